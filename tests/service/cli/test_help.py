import subprocess
import sys

from typer.testing import CliRunner

import mfdp
from service.cli import app

SLOW_TO_IMPORT = {"celery", "fastapi", "httpx", "matplotlib", "numpy", "polars", "redis", "rich"}


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "service", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.stdout.startswith("Usage: mfdp")
    assert "typer" in imported
    assert not imported & SLOW_TO_IMPORT


def test_version():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"mfdp {mfdp.__version__}\n"
