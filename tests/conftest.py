"""Fixtures that all tests share: a kernel cache of their own, a server and a browser."""

import os
import shutil
import tempfile

import pytest
from browsing import Dashboard, Server, find_chromium, launched_chromium


def pytest_configure(config):
    # Before any test module is imported, since kernels choose their folder on import.
    if "MVQMC_CACHE_DIR" not in os.environ:
        folder = os.environ["MVQMC_CACHE_DIR"] = tempfile.mkdtemp(prefix="mvqmc-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium_path" in item.fixturenames:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def chromium_path():
    path = find_chromium()
    if path is None and os.environ.get("MVQMC_REQUIRE_BROWSER") == "1":
        pytest.fail("MVQMC_REQUIRE_BROWSER=1, but there is no Chromium on PATH.")
    return path or pytest.skip("Browser tests need Chromium on PATH.")


@pytest.fixture(scope="module")
def browser(chromium_path):
    """Playwright's browser. It keeps an event loop running, so it must not outlive its module."""
    with launched_chromium() as chromium:
        yield chromium


@pytest.fixture(scope="session")
def server(chromium_path):
    """`panel serve apps/explorer.py` on loopback."""
    with Server() as running:
        yield running


@pytest.fixture
def new_visitor(browser, server):
    """Makes visitors, none of whom may cause a console error, an outside request or a traceback."""
    visitors, logged = [], len(server.log())

    def make(**window):
        visitors.append(Dashboard(browser, server.url, **window))
        return visitors[-1]

    yield make
    problems = [problem for visitor in visitors for problem in visitor.problems]
    log = server.log()[logged:]
    for visitor in visitors:
        visitor.close()
    assert not problems
    assert "Traceback" not in log, log


@pytest.fixture
def dashboard(new_visitor):
    """One visitor: `dashboard.open(view="levels", particles=64)`, then see browsing.Dashboard."""
    return new_visitor()
