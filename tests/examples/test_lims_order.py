import base64
import hashlib
import json
import runpy
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from threading import Thread

import httpx
import pytest
from standardwebhooks import Webhook
from typer.testing import CliRunner

import mfdp
from service.cli import app
from tests.harness.processes import environment

EXAMPLE = Path(__file__).parents[2] / "examples" / "lims_order.py"
SECRET = "whsec_" + base64.b64encode(b"a secret for this test alone").decode()


def test_an_order_is_imported_once_by_polling_or_by_webhook(start_stack, tmp_path):
    stack = start_stack(api_keys="lims:key-1", callback_hosts="127.0.0.1", webhook_secret=SECRET)
    export, database = tmp_path / "order.csv", tmp_path / "lims.sqlite"
    CliRunner().invoke(app, ["simulate", str(export), "--signal", "-1.5", "--shape", "30", "40"])
    expected = mfdp.analyze(mfdp.read(export))

    def run(order_id, *flags):
        settings = environment({"url": stack.url, "api_key": "key-1", "webhook_secret": SECRET})
        command = [sys.executable, EXAMPLE, order_id, export, database, *flags]
        done = subprocess.run(command, env=settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert f"Imported {expected.discoveries} cells" in run("ORD-17")
    assert "imported before" in run("ORD-17")
    assert "Received the signed webhook" in run("ORD-18", "--listen", "0")

    jobs = stack.http.get("/v1/jobs", params={"metadata": "samples:S007"}).json()["jobs"]
    assert [job["name"] for job in jobs] == ["ORD-18", "ORD-17"]
    with closing(sqlite3.connect(database)) as lims:
        for job in jobs:
            query = "SELECT difference FROM findings WHERE job_id = ?"
            differences = [value for (value,) in lims.execute(query, [job["id"]])]
            assert differences == pytest.approx(expected.difference[expected.selected], rel=1e-12)
            assert min(differences) < 0
        provenance = json.loads(lims.execute("SELECT provenance FROM analyses").fetchone()[0])
    assert (
        provenance["input"]["files"][0]["sha256"] == hashlib.sha256(export.read_bytes()).hexdigest()
    )


def test_the_receiver_takes_only_what_was_signed():
    body, now = json.dumps({"data": {"id": "job-1"}}), datetime.now(UTC)
    headers = {
        "webhook-id": "message-1",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(SECRET).sign("message-1", now, body),
    }
    with runpy.run_path(str(EXAMPLE))["WebhookReceiver"](0, SECRET) as receiver:

        def send(content, headers):
            thread = Thread(target=receiver.handle_request)
            thread.start()
            response = httpx.post(receiver.url, content=content, headers=headers, trust_env=False)
            thread.join()
            return response.status_code

        assert send(body, {}) == 401
        assert send(body.replace("job-1", "job-2"), headers) == 401
        assert send(body, headers) == 204
        assert receiver.ended == {"job-1"}
