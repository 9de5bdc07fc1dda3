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

CONFIG = """
seed = 1
request-timeout = 120
suppress-health-check = ["all"]
generation = { max-examples = 15, database = "none" }
phases.stateful.enabled = false

# Generated ids would all be 404s, so the routes that read get a real job.
[[operations]]
include-method = "GET"
parameters = { "path.id" = "JOB" }

[[operations]]
include-path-regex = "report|figures|result[.]"
phases.coverage.enabled = false
generation.max-examples = 4

# Schemathesis 4.32 crashes when it fuzzes invalid values for a list of files ("Unsupported type:
# 'Binary'"). For these two routes the invalid bodies come from its coverage phase.
[[operations]]
include-name-regex = "POST /v1/(jobs|inspect)$"
phases.fuzzing.generation = { mode = "positive", max-examples = 40 }
"""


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
    stack = start_stack(max_permutations=200)
    config = tmp_path / "schemathesis.toml"
    config.write_text(CONFIG.replace("JOB", run(stack.http, permutations=50)["id"]))
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", config, "run"]
    command += [f"{stack.url}/openapi.json", "--checks", ",".join(CHECKS)]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stdout[-6000:] + outcome.stderr[-2000:]
    answered = {
        (event["message"], event["status"]) for event in stack.events() if "status" in event
    }
    assert {
        ("GET /v1/jobs/{id}/result", 200),
        ("POST /v1/jobs", 202),
        ("POST /v1/jobs", 415),
    } <= answered
    assert "traceback" not in stack.log
