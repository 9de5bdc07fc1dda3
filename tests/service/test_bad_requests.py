"""Bad input is a 4xx problem or a failed job, in words that name the cause."""

import io
import zipfile

import numpy as np
import pytest

from tests.harness.jobs import WAIT, accepted, npy, npz, post, problem, run, study

GOOD = study()


def changed(**arrays):
    return npz(GOOD | arrays)


def with_value(value):
    control = GOOD["control"].copy()
    control[7, 4, 5] = value
    return changed(control=control)


def overstated_header():
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 1000, 1000)}
    np.lib.format.write_array_header_1_0(header, claim)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for group in GOOD:
            archive.writestr(f"{group}.npy", header.getvalue() + bytes(64))
    return stream.getvalue()


SUBJECTS_LAST = {"treatment": np.ones((6, 8, 12)), "control": np.ones((6, 8, 11))}
BAD_FILES = {
    "shapes": (changed(control=GOOD["control"][:, :5, :7]), ["12 x 5 x 7"]),
    "2-D": (npz({name: group[0] for name, group in GOOD.items()}), ["6 x 8"]),
    "one subject": (changed(control=GOOD["control"][:1]), ["control", "subject"]),
    "NaN": (with_value(np.nan), ["control", "7", "4", "5", "missing"]),
    "infinity": (with_value(np.inf), ["control", "7", "4", "5", "infinit"]),
    "pickled": (changed(control=GOOD["control"].astype(object)), ["control", "object"]),
    "complex": (changed(control=GOOD["control"] * 1j), ["complex"]),
    "text": (changed(control=GOOD["control"].astype(str)), ["text"]),
    "empty": (b"", ["empty"]),
    "truncated": (npz(GOOD)[:5000], ["cut short"]),
    "header": (overstated_header(), ["cut short"]),
}


@pytest.mark.parametrize(("content", "words"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_fails_its_job(stack, content, words):
    job = accepted(stack.http.post("/v1/jobs", files={"data": ("s.npz", content)}, headers=WAIT))
    assert (job["status"], job["error"]["status"], job["attempts"]) == ("failed", 422, 1)
    for word in words:
        assert word in job["error"]["detail"].lower()
    refusal = problem(stack.http.get(f"/v1/jobs/{job['id']}/result"), 409, "job_failed")
    assert job["error"]["detail"] in refusal["detail"]


def test_subjects_on_the_last_axis_are_recognised(stack):
    job = accepted(post(stack.http, SUBJECTS_LAST, WAIT))
    assert job["error"]["option"] == "subject_axis"
    assert "last" in job["error"]["choices"]


def test_a_pickle_is_never_loaded(stack, tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    content = npy(np.full((2, 1, 1), Touch()), allow_pickle=True)
    files = {group: (f"{group}.npy", content) for group in GOOD}
    assert accepted(stack.http.post("/v1/jobs", files=files, headers=WAIT))["status"] == "failed"
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("fields", "code", "word"),
    [
        ({"treshold": "0.1"}, "unknown_option", "Did you mean threshold?"),
        ({"threshold": "0.1", "target_fdp": "0.1"}, "conflicting_options", "Give one"),
        ({"threshold": "nan"}, "invalid_option", "threshold"),
        ({"method": "soup"}, "invalid_option", "sandwich"),
        ({"method": ["bh", "pfa"]}, "conflicting_options", "twice"),
        ({"subject_axis": "sideways"}, "invalid_option", "last"),
        ({"metadata": "[1]"}, "invalid_option", "metadata"),
        ({"metadata": '{"a": NaN}'}, "invalid_option", "NaN"),
        ({"metadata": "{"}, "unreadable_file", "metadata"),
        ({"data_from": "abc"}, "conflicting_options", "data_from"),
        ({"treatment": "patients.npy"}, "invalid_option", "treatment=@"),
        ({"callback_url": "ftp://127.0.0.1/"}, "invalid_option", "callback_url"),
    ],
)
def test_a_bad_field_is_refused_at_once(stack, fields, code, word):
    assert word in problem(post(stack.http, **fields), 422, code)["detail"]


JSON = "application/json"
FORM = "multipart/form-data; boundary=b"
PART = b'--b\r\nContent-Disposition: form-data; name="data"; filename="a.npz"\r\n\r\n'


@pytest.mark.parametrize(
    ("kind", "body", "status", "code"),
    [
        (JSON, b"", 422, "unreadable_file"),
        (JSON, b"[]", 422, "invalid_input"),
        (JSON, b"{}", 422, "no_data"),
        (JSON, b"\xff\xfe{}", 422, "unreadable_file"),
        (JSON, b'{"data_from": "a", "threshold": NaN}', 422, "invalid_option"),
        (JSON, b'{"data_from": "a", "name": "\\ud800"}', 422, "invalid_option"),
        (JSON, b'{"\\ud800": 1}', 422, "unknown_option"),
        (JSON, b'{"data_from": "../../etc"}', 404, "job_not_found"),
        (JSON, b"[" * 100_000, 422, "limit_exceeded"),
        (FORM, PART + b"no closing boundary", 400, "malformed_request"),
        (FORM, b"--b\r\nnonsense\r\n\r\n\r\n--b--\r\n", 400, "malformed_request"),
        ("multipart/form-data", PART, 400, "malformed_request"),
        ("application/octet-stream", b"PK", 415, "unsupported_media_type"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_body(stack, kind, body, status, code):
    problem(stack.http.post("/v1/jobs", content=body, headers={"content-type": kind}), status, code)


def test_a_misplaced_or_misspelt_option_is_never_ignored(stack):
    files = {"data": ("study.npz", npz(GOOD))}
    problem(stack.http.post("/v1/jobs?threshold=0.1", files=files), 422, "unknown_option")
    problem(stack.http.post("/v1/jobs", files={"file": files["data"]}), 422, "unknown_option")
    result = run(stack.http)["links"]["result"]
    problem(stack.http.get(f"{result}?treshold=0.1"), 422, "unknown_option")
    problem(stack.http.get(f"{result}?threshold=nan"), 422, "invalid_option")
    problem(stack.http.get(f"{result}?threshold=0.1&target_fdp=0.1"), 422, "conflicting_options")
    problem(stack.http.get(f"{result}?threshold=0.1&threshold=0.2"), 422, "conflicting_options")
    problem(stack.http.get("/v1/jobs?state=failed"), 422, "unknown_option")


def test_unknown_routes_and_methods_are_problems_too(stack):
    problem(stack.http.get("/v2/jobs"), 404, "not_found")
    problem(stack.http.get("/v1/jobs/nothing"), 404, "job_not_found")
    problem(stack.http.put("/v1/jobs"), 405, "method_not_allowed")


def test_a_file_name_never_becomes_a_path(stack, tmp_path):
    names = [f"../../../../../../../..{tmp_path}/up.npz", f"{tmp_path}/root.npz"]
    for name in names:
        files = {"data": (name, npz(GOOD))}
        job = accepted(stack.http.post("/v1/jobs", files=files, headers=WAIT))
        stored = {path.name for path in (stack.data_dir / "jobs" / job["id"]).glob("input*")}
        assert stored == {"input-0", "input.json"}
    assert not list(tmp_path.iterdir())
