"""Requests that stop halfway, which an HTTP client will not send."""

import json
import socket
from contextlib import contextmanager
from http.client import HTTPResponse
from urllib.parse import urlsplit

from tests.harness.processes import PATIENCE

FILE_START = b'--b\r\nContent-Disposition: form-data; name="data"; filename="a.npz"\r\n\r\n'


@contextmanager
def unfinished_upload(url, length, sent=b""):
    """A connection that has announced `length` bytes and sent only `sent`."""
    address = urlsplit(url)
    head = (
        f"POST /v1/jobs HTTP/1.1\r\nHost: {address.netloc}\r\nContent-Length: {length}\r\n"
        "Content-Type: multipart/form-data; boundary=b\r\n\r\n"
    )
    with socket.create_connection((address.hostname, address.port), PATIENCE) as connection:
        connection.sendall(head.encode() + sent)
        yield connection


def refusal(connection):
    """The status and code of the problem that answers it."""
    with HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read())["code"]
