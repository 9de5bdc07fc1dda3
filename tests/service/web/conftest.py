"""A real browser. Every page is watched for errors and for requests to other hosts."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness.processes import PATIENCE
from tests.service.web.visitor import Visitor

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Without these, Chromium calls its maker's servers at every start.
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# Playwright keeps an event loop running in this thread, which other folders' tests must not find.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if path is None:
        pytest.skip("no Chromium on PATH (on Debian: apt install chromium)")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield running
        running.close()


@pytest.fixture
def visit(browser):
    """Opens a service's page in a new browser profile, as in `visit(stack, "#/jobs")`."""
    visitors = []

    def open_page(service, address="", width=1200):
        context = browser.new_context(viewport={"width": width, "height": 800})
        context.set_default_timeout(PATIENCE * 1000)
        visitors.append(Visitor(context, service.url))
        return visitors[-1].go(address)

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    for visitor in visitors:
        assert visitor.faults == []
        assert visitor.foreign_requests() == []
