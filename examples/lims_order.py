"""One order's way from a LIMS to mfdp and back. A SQLite file stands in for the LIMS.

    mfdp simulate order.csv --subjects 20 20 --shape 30 40
    python examples/lims_order.py ORD-17 order.csv lims.sqlite

The service's address and key come from MFDP_URL and MFDP_API_KEY. With --listen PORT the script
waits for the webhook, and verifies it with MFDP_WEBHOOK_SECRET. docs/lims.md explains each step.
"""

import argparse
import csv
import json
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from standardwebhooks import Webhook, WebhookVerificationError

from mfdp.client import Client, ServiceError

TABLES = """
CREATE TABLE IF NOT EXISTS analyses (
    job_id TEXT PRIMARY KEY, order_id TEXT, discoveries INTEGER, estimated_fdp REAL,
    warnings TEXT, provenance TEXT);
CREATE TABLE IF NOT EXISTS findings (
    job_id TEXT REFERENCES analyses, row_index INTEGER, column_index INTEGER, row_label TEXT,
    column_label TEXT, difference REAL, p_value REAL);
"""


def submit(client, order_id, export, callback_url=None):
    """The order's id is the idempotency key, so running this again gives the same job."""
    with export.open(encoding="utf-8-sig", newline="") as file:
        sample_ids = sorted({line["subject"] for line in csv.DictReader(file)})
    return client.submit(
        export,
        target_fdp=0.05,
        name=order_id,
        metadata={"order": order_id, "samples": sample_ids},
        idempotency_key=f"order-{order_id}",
        callback_url=callback_url,
    )


class WebhookReceiver(HTTPServer):
    """Collects the ids of ended jobs from messages that carry the service's signature."""

    timeout = 30

    def __init__(self, port, secret):
        super().__init__(("127.0.0.1", port), WebhookHandler)
        self.url = f"http://127.0.0.1:{self.server_port}/mfdp"
        self.webhook = Webhook(secret)
        self.ended = set()


class WebhookHandler(BaseHTTPRequestHandler):
    timeout = 10

    def do_POST(self):
        try:
            # The signature covers the bytes as sent: verify before parsing.
            body = self.rfile.read(min(int(self.headers.get("Content-Length", 0)), 2**24))
            message = self.server.webhook.verify(body, dict(self.headers))
        except (WebhookVerificationError, ValueError):
            self.send_response(401)
        else:
            self.server.ended.add(message["data"]["id"])
            self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def wait_for_webhook(client, receiver, job):
    """Asks for the job between messages too, so that a lost webhook loses no result."""
    while not job.ended:
        receiver.handle_request()
        if job.id in receiver.ended:
            print(f"Received the signed webhook for job {job.id}.")
            return
        job = client.job(job)


def import_result(database, order_id, job, result):
    """All of a result or none of it, and only once: a webhook may come twice."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "cells.csv")
        result.save(table, cells="selected")  # the same as GET .../result.csv?cells=selected
        with table.open(encoding="utf-8", newline="") as file:
            findings = [line | {"job_id": job.id} for line in csv.DictReader(file)]
    warnings = json.dumps([warning.model_dump() for warning in result.warnings])
    analysis = (job.id, order_id, result.discoveries, result.estimated_fdp, warnings)
    with closing(sqlite3.connect(database)) as lims, lims:
        lims.executescript(TABLES)
        is_new = lims.execute(
            "INSERT OR IGNORE INTO analyses VALUES (?, ?, ?, ?, ?, ?)",
            (*analysis, json.dumps(result.provenance)),
        ).rowcount
        if is_new:
            lims.executemany(
                "INSERT INTO findings VALUES "
                "(:job_id, :row, :column, :row_label, :column_label, :difference, :p_value)",
                findings,
            )
    return is_new


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("order_id")
    parser.add_argument("export", type=Path, help="a long table as CSV, with a subject column")
    parser.add_argument("database", type=Path)
    parser.add_argument("--listen", type=int, metavar="PORT", help="wait for the webhook here")
    given = parser.parse_args()
    secret = os.environ.get("MFDP_WEBHOOK_SECRET")
    if given.listen is not None and not secret:
        parser.error("--listen needs MFDP_WEBHOOK_SECRET, as the service has it")

    with Client() as client:
        if given.listen is None:
            job = submit(client, given.order_id, given.export)
        else:
            with WebhookReceiver(given.listen, secret) as receiver:
                job = submit(client, given.order_id, given.export, receiver.url)
                wait_for_webhook(client, receiver, job)
        result = client.result(job)  # polls until the job ends; raises if it failed

    if import_result(given.database, given.order_id, job, result):
        print(f"Imported {result.discoveries} cells, estimated FDP {result.estimated_fdp:.1%}.")
    else:
        print(f"Job {job.id} was imported before.")
    for warning in result.warnings:
        print(f"Warning: {warning.message}")


if __name__ == "__main__":
    try:
        main()
    except ServiceError as error:
        sys.exit(f"{error.code}: {error}")
