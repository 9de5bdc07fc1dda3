import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

from service.cli import app
from tests.harness.jobs import study


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in a folder that holds study.npz, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MFDP_API_KEY", raising=False)
    np.savez("study.npz", **study())

    def run(line, exit_code=0):
        done = CliRunner().invoke(app, shlex.split(line), prog_name="mfdp", catch_exceptions=False)
        assert done.exit_code == exit_code, done.output
        return done

    return run
