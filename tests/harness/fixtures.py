"""Fixtures of running services, for every test folder."""

import shutil
from contextlib import ExitStack
from itertools import count

import pytest

from tests.harness.processes import Command, RedisServer, Stack, serving


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One `mfdp serve` with default settings, shared by all: `.url`, `.http`, `.data_dir`."""
    with serving(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture
def start_stack(tmp_path_factory):
    """Starts an `mfdp serve` for this test alone, as in `start_stack(api_keys="lab:secret")`."""
    with ExitStack() as cleanup:

        def start(**settings):
            running = Stack(tmp_path_factory.mktemp("stack"), **{"workers": 1} | settings)
            cleanup.callback(running.kill_all)
            return running.start()

        yield start


@pytest.fixture
def start_part(tmp_path):
    """Starts `mfdp api` or `mfdp worker`, which share a data folder unless told otherwise."""
    numbers = count()
    with ExitStack() as cleanup:

        def start(name, **settings):
            arguments = ["api", "--port", "0"] if name == "api" else [name]
            settings = {"data_dir": tmp_path / "data", "workers": 1} | settings
            part = Command(tmp_path / f"{name}-{next(numbers)}", *arguments, **settings).start()
            cleanup.callback(part.kill_all)
            return part.connect() if name == "api" else part

        yield start


@pytest.fixture
def start_redis(tmp_path_factory):
    """Starts the system's redis-server, with these options in place of the durable ones."""
    if shutil.which("redis-server") is None:
        pytest.skip("redis-server is not installed")
    with ExitStack() as cleanup:

        def start(*options, folder=None):
            server = RedisServer(folder or tmp_path_factory.mktemp("redis"), *options)
            cleanup.callback(server.kill)
            return server.start()

        yield start


@pytest.fixture
def redis_server(start_redis):
    """The system's redis-server, with its `.url`."""
    return start_redis()
