"""Logs on standard error, a line an event, each with the request and job it belongs to."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from worker.settings import Settings

_context: ContextVar[dict[str, object] | None] = ContextVar("log_context", default=None)
_BUILT_IN = {*logging.makeLogRecord({}).__dict__, "message", "color_message", "data"}


@contextmanager
def log_context(**fields: object) -> Iterator[None]:
    """Add these fields to every line logged inside."""
    previous = _context.set((_context.get() or {}) | fields)
    try:
        yield
    finally:
        _context.reset(previous)


def add_to_log_context(**fields: object) -> None:
    """Add fields for the rest of the enclosing `log_context`."""
    if (current := _context.get()) is not None:
        current.update(fields)


class _Formatter(logging.Formatter):
    def __init__(self, part: str, as_json: bool) -> None:
        super().__init__()
        self._part = part
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        extra = {name: value for name, value in vars(record).items() if name not in _BUILT_IN}
        fields = {k: v for k, v in ((_context.get() or {}) | extra).items() if v is not None}
        time = datetime.fromtimestamp(record.created, UTC)
        level, message = record.levelname.lower(), record.getMessage()
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            stamp = time.isoformat(timespec="milliseconds")
            line = {"time": stamp, "level": level, "part": self._part, "message": message}
            return json.dumps(line | fields | ({"traceback": trace} if trace else {}), default=str)
        pairs = "".join(f" {name}={value!r}" for name, value in fields.items())
        text = f"{time:%H:%M:%S} {level:7} {self._part:6} {message}{pairs}"
        return f"{text}\n{trace}" if trace else text


def set_up_logs(settings: Settings, part: str) -> None:
    wanted = settings.log_format
    handler = logging.StreamHandler()
    as_json = wanted == "json" or (wanted == "auto" and not sys.stderr.isatty())
    handler.setFormatter(_Formatter(part, as_json))
    # Libraries log only their warnings: at lower levels they quote URLs, which can hold secrets.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for package in ("service", "worker"):
        logging.getLogger(package).setLevel(settings.log_level.upper())
