"""The server against its own OpenAPI document."""

import subprocess
import sys

from tests.harness.jobs import WAIT, accepted, run

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_the_example_in_the_docs_runs(stack):
    body = stack.http.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]["requestBody"]
    (example,) = body["content"]["application/json"]["examples"].values()
    job = accepted(stack.http.post("/v1/jobs", json=example["value"], headers=WAIT))
    cells = stack.http.get(job["links"]["result"]).json()["selected_cells"]
    assert {(cell["row_label"], cell["column_label"]) for cell in cells} >= {
        ("Cz", "100"),
        ("Pz", "200"),
    }


def test_schemathesis_finds_no_server_error_and_no_violation(start_stack, tmp_path):
    stack = start_stack(api_keys="fuzz:secret", max_permutations=200)
    # Generated ids would all be 404s, so reading routes get a real job.
    job = run(stack.http, permutations=50)
    config = tmp_path / "schemathesis.toml"
    config.write_text(
        f'[[operations]]\ninclude-method = "GET"\nparameters = {{ "path.id" = "{job["id"]}" }}\n'
    )
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", config, "run"]
    command += [f"{stack.url}/openapi.json", "--header", "X-API-Key: secret", "--seed", "1"]
    command += ["--checks", ",".join(CHECKS), "--max-examples", "15", "--request-timeout", "120"]
    command += ["--phases", "examples,fuzzing", "--generation-database", "none"]
    command += ["--suppress-health-check", "all"]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stdout[-6000:] + outcome.stderr[-2000:]
    answered = {
        (event["message"], event["status"]) for event in stack.events() if "status" in event
    }
    assert {("GET /v1/jobs/{id}/result", 200), ("POST /v1/jobs", 422)} <= answered
    assert "traceback" not in stack.log
