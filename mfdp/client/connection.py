"""HTTP requests to the service, repeated while it is away or busy."""

import io
import logging
import random
import re
from time import sleep
from typing import IO, Any

import httpx

import mfdp
from mfdp.client.errors import ServiceError, UnavailableError, refusal
from mfdp.errors import InputError

_log = logging.getLogger("mfdp.client")

_FIRST_PAUSE = 0.5
_LONGEST_PAUSE = 60.0


class Connection:
    def __init__(self, url: str, api_key: str | None, retries: int, timeout: float) -> None:
        address = _parse_url(url)
        # For messages: the address may hold a proxy's password.
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        headers = {"User-Agent": f"mfdp/{mfdp.__version__}"}
        if api_key:
            if not re.fullmatch(r"[!-~]+", api_key.strip()):
                raise InputError(
                    "The API key holds a space or a character outside ASCII. Give the secret "
                    "exactly as it stands after the colon in the service's MFDP_API_KEYS.",
                    code="invalid_option",
                )
            headers["X-API-Key"] = api_key.strip()
        # Many labs set HTTP_PROXY with no exception for this machine, which a proxy cannot reach.
        local = address.scheme == "http" and address.host in ("localhost", "127.0.0.1", "::1")
        self._http = httpx.Client(
            base_url=address,
            headers=headers,
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            trust_env=not local,
        )

    def close(self) -> None:
        self._http.close()

    def send(self, method: str, path: str, **request: Any) -> bytes:
        body = io.BytesIO()
        self.receive(body, method, path, **request)
        return body.getvalue()

    def receive(self, body: IO[bytes], method: str, path: str, **request: Any) -> None:
        """Stream the answer into `body`. Every request of this API is safe to repeat."""
        attempt = 0
        while True:
            body.seek(0)
            body.truncate()
            pause = min(_FIRST_PAUSE * 2**attempt, _LONGEST_PAUSE) * random.uniform(0.75, 1)
            try:
                with self._http.stream(method, path, **request) as response:
                    if response.is_success:
                        body.writelines(response.iter_bytes())
                        return
                    response.read()
                error = self._refusal(response)
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = min(float(asked), _LONGEST_PAUSE)
            except httpx.RequestError as cause:
                error = UnavailableError(
                    f"No answer from {self.url} ({str(cause) or type(cause).__name__}). Check the "
                    "address, and that the service runs: `mfdp serve` starts one.",
                    code="unreachable",
                )
                error.__cause__ = cause
            if not isinstance(error, UnavailableError) or attempt >= self._retries:
                raise error
            _log.warning(
                "%s is not available (%s); retrying in %.1f s", self.url, error.code, pause
            )
            sleep(pause)
            attempt += 1

    def not_the_service(self, answer: str) -> ServiceError:
        return ServiceError(self._foreign(answer), code="unexpected_answer")

    def _refusal(self, response: httpx.Response) -> ServiceError:
        try:
            problem = response.json()
        except ValueError:
            problem = None
        if not isinstance(problem, dict) or not {"code", "detail"} <= problem.keys():
            answer = f"{response.status_code} {response.reason_phrase}"
            if response.is_redirect:
                answer += f" to {response.headers.get('Location')}"
            problem = {"code": "unexpected_answer", "detail": self._foreign(answer)}
        return refusal(response.status_code, problem)

    def _foreign(self, answer: str) -> str:
        return (
            f"{self.url} answered with {answer}, which did not come from an mfdp service. Check "
            "the address, and any proxy in between."
        )


def _parse_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(
            "The service's address must look like http://localhost:8000 or https://host/path.",
            code="invalid_option",
        )
    return address
