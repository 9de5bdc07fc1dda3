"""The main job through the real stack: Valkey, a Celery process and the API."""

import hashlib
import io
import json

import numpy as np
import pytest

import mfdp
from tests.harness.jobs import WAIT, accepted, is_right, npy, npz, post, problem, run, study


@pytest.mark.parametrize("method", ["sandwich", "noodle"])
def test_the_eeg_study(stack, real_data, method):
    data = (real_data / "arrays" / "eeg_alcohol.npz").read_bytes()
    response = stack.http.post(
        "/v1/jobs",
        files={"data": ("eeg_alcohol.npz", data)},
        data={"method": method, "threshold": "0.001"},
        headers=WAIT,
    )
    job = accepted(response)
    assert response.headers["location"] == job["links"]["self"]
    assert (job["status"], job["progress"], job["summary"]["discoveries"]) == ("succeeded", 1, 412)

    document = stack.http.get(job["links"]["result"]).json()
    assert document["method_used"] == method
    assert document["discoveries"] == len(document["selected_cells"]) == 412
    assert document["estimated_false_discoveries"] == pytest.approx(10.36, abs=0.005)
    assert document["provenance"]["job_id"] == job["id"]
    assert hashlib.sha256(data).hexdigest() in str(document["provenance"])

    arrays = np.load(io.BytesIO(stack.http.get(job["links"]["npz"]).content), allow_pickle=False)
    assert arrays["selected"].sum() == arrays["discoveries"] == 412
    assert arrays["estimated_false_discoveries"] == pytest.approx(10.36, abs=0.005)
    np.testing.assert_array_equal(arrays["p_values"], document["p_values"])


def test_every_way_in_gives_the_same_result(stack):
    arrays = study(1)
    lists = {name: group.tolist() for name, group in arrays.items()}
    requests = [
        {"files": {"data": ("study.npz", npz(arrays))}},
        {"files": {name: (f"{name}.npy", npy(group)) for name, group in arrays.items()}},
        {"files": {"data": ("study.json", json.dumps(lists))}},
        {"json": lists},
    ]
    for request in requests:
        job = accepted(stack.http.post("/v1/jobs", headers=WAIT, **request))
        assert is_right(stack.http, job, arrays)
    canonical = json.dumps(lists, sort_keys=True, separators=(",", ":")).encode()
    assert hashlib.sha256(canonical).hexdigest() in stack.http.get(job["links"]["result"]).text


def test_options_and_labels_in_a_json_body(stack):
    arrays = study(2, shape=(2, 3))
    body = {name: group.tolist() for name, group in arrays.items()} | {
        "row_labels": ["Cz", "Pz"],
        "method": "bh",
        "threshold": 1,
        "name": "Zoë's pilot",
        "metadata": {"samples": ["S-1", 2]},
    }
    job = accepted(stack.http.post("/v1/jobs", json=body, headers=WAIT))
    assert (job["name"], job["metadata"]) == (body["name"], body["metadata"])
    assert is_right(stack.http, job, arrays, method="bh", threshold=1)
    cells = stack.http.get(job["links"]["result"]).json()["selected_cells"]
    assert {cell["row_label"] for cell in cells} == {"Cz", "Pz"}


@pytest.mark.parametrize("rule", [{"threshold": 0.2}, {"target_fdp": 0.4}, {"threshold": 0}])
def test_selecting_again_needs_no_new_job(stack, rule):
    arrays = study(3)
    job = run(stack.http, arrays)
    expected = mfdp.analyze(**arrays, **rule)
    assert expected.discoveries != job["summary"]["discoveries"]
    document = stack.http.get(job["links"]["result"], params=rule).json()
    assert document["discoveries"] == expected.discoveries
    brief = stack.http.get(job["links"]["result"], params=rule | {"matrices": False}).json()
    assert "p_values" not in brief
    assert brief == {name: document[name] for name in [*brief, "selected_cells"]}
    served = mfdp.load_result(io.BytesIO(stack.http.get(job["links"]["npz"], params=rule).content))
    np.testing.assert_array_equal(served.selected, expected.selected)


def test_data_from_keeps_the_reading_but_no_analysis_option_and_outlives_its_source(stack):
    arrays = study(4)
    stored = {name: np.moveaxis(group, 0, -1) for name, group in arrays.items()}
    source = run(stack.http, stored, subject_axis="last", method="bh", threshold=0.3)
    job = accepted(stack.http.post("/v1/jobs", json={"data_from": source["id"]}, headers=WAIT))
    assert stack.http.delete(source["links"]["self"]).status_code == 204
    assert is_right(stack.http, job, arrays)
    again = accepted(stack.http.post("/v1/jobs", data={"data_from": job["id"]}, headers=WAIT))
    assert is_right(stack.http, again, arrays)
    problem(stack.http.post("/v1/jobs", json={"data_from": source["id"]}), 404, "job_not_found")


def test_a_constant_cell_is_null_with_a_warning(stack):
    arrays = study(5)
    for group in arrays.values():
        group[:, 4, 5] = 0.04
    job = accepted(post(stack.http, arrays, WAIT))
    document = stack.http.get(job["links"]["result"]).json()
    assert document["p_values"][4][5] is None
    assert any("constant" in warning["code"] for warning in document["warnings"])
