"""Retries and errors, with a faulty proxy between the client and a real stack."""

import json
import socket
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

import mfdp
from mfdp import client as remote
from mfdp.client import Client, connection
from tests.harness.jobs import study


class FaultyProxy(BaseHTTPRequestHandler):
    """Passes requests on, after committing the server's `faults`, one for each request."""

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.faults.pop(0) if self.server.faults else None
        self.server.paths.append(self.path)
        if isinstance(fault, tuple):
            return self.answer(*fault)
        headers = {k: v for k, v in self.headers.items() if k != "Host"}
        path = self.path.removeprefix("/lab") + self.server.added_query
        real = self.server.stack.http.request(self.command, path, content=body, headers=headers)
        if fault != "lose the answer":
            self.answer(real.status_code, real.content, {}, cut=fault == "cut the answer")
        return None

    def do_POST(self):
        self.do_GET()

    def answer(self, status, body, headers, cut=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy(stack):
    with HTTPServer(("127.0.0.1", 0), FaultyProxy) as server:
        server.stack, server.faults, server.paths, server.added_query = stack, [], [], ""
        server.url = f"http://127.0.0.1:{server.server_port}/lab"
        thread = Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(connection, "sleep", taken.append)
    return taken


def problem(status, code, **headers):
    return status, json.dumps({"code": code, "detail": "As it says."}).encode(), headers


def test_a_lost_answer_to_a_submission_makes_no_second_job(proxy, pauses):
    name = str(uuid.uuid4())
    proxy.faults += ["lose the answer", (502, b"<html>", {}), "cut the answer"]
    with Client(proxy.url) as client:
        job = client.submit(**study(), name=name)
        assert [found.id for found in client.jobs(name=name)] == [job.id]
    assert len(pauses) == 3
    assert pauses[0] < pauses[1] < pauses[2]


def test_a_broken_download_starts_again(proxy, pauses):
    with Client(proxy.url) as client:
        job = client.wait(client.submit(**study()))
        proxy.faults.append("cut the answer")
        assert client.result(job).discoveries == mfdp.analyze(**study()).discoveries
    assert len(pauses) == 1


def test_the_list_follows_its_pages(proxy):
    name = str(uuid.uuid4())
    with Client(proxy.url) as client:
        ids = [client.submit(**study(), name=name).id for _ in range(3)]
        proxy.added_query = "&limit=2"
        assert [job.id for job in client.jobs(name=name)] == ids[::-1]
    assert "cursor=" in proxy.paths[-1]


def test_a_busy_service_sets_the_pause(proxy, pauses):
    proxy.faults += [problem(429, "queue_full", **{"Retry-After": 7})] * 3
    with Client(proxy.url, retries=2) as client, pytest.raises(remote.UnavailableError) as error:
        client.submit(**study())
    assert (error.value.code, error.value.status, pauses) == ("queue_full", 429, [7, 7])


@pytest.mark.parametrize(
    ("answer", "kind", "code"),
    [
        (problem(401, "unauthorized"), remote.AccessDeniedError, "unauthorized"),
        (problem(507, "disk_full"), remote.ServiceError, "disk_full"),
        ((413, b"<html>Too large</html>", {}), remote.BadInputError, "unexpected_answer"),
        ((302, b"", {"Location": "/login"}), remote.ServiceError, "unexpected_answer"),
        ((200, b"<html>Welcome</html>", {}), remote.ServiceError, "unexpected_answer"),
    ],
)
def test_other_refusals_are_typed_and_not_repeated(proxy, answer, kind, code):
    proxy.faults.append(answer)
    with Client(proxy.url) as client, pytest.raises(kind) as error:
        client.submit(**study())
    assert (type(error.value), error.value.code, len(proxy.paths)) == (kind, code, 1)


def test_no_service_there(pauses):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        with (
            Client(f"http://me:hunter2@{address}", timeout=1) as client,
            pytest.raises(remote.UnavailableError, match=f"http://{address} ") as error,
        ):
            client.job("any")
    assert (error.value.code, len(pauses)) == ("unreachable", 5)
    assert "hunter2" not in str(error.value)


def test_this_machine_is_not_reached_through_a_proxy(proxy, stack, monkeypatch):
    monkeypatch.setenv("http_proxy", proxy.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MFDP_URL", stack.url)
    with Client() as client:
        assert list(client.jobs(name=str(uuid.uuid4()))) == []
    assert proxy.paths == []


@pytest.mark.parametrize(
    "arguments", [["localhost:8000"], ["http://"], ["http://localhost", "a b"]]
)
def test_a_bad_address_or_key_is_refused_at_once(arguments):
    with pytest.raises(mfdp.InputError):
        Client(*arguments)
