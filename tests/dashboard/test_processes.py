"""Who may tune a process, and servers of several processes."""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from browsing import PATIENCE, Dashboard, OwnServer, Server
from light_visitor import LightVisitor

from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.runtime.server import serve

pytestmark = pytest.mark.slow
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="Needs fork.")
SMALL = "?particles=16&steps=4&replicates=4"

# A user's own server. It compares its interpreter's settings, and every function of the libraries.
HOST = """
import gc, inspect, sys, urllib.request
import bokeh.server.views.ws, bokeh.settings, panel as pn, panel_material_ui

def functions():
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("bokeh", "panel", "panel_material_ui", "param", "tornado"):
            for owner in (module, *filter(inspect.isclass, list(vars(module).values()))):
                if getattr(owner, "__module__", name) == name:
                    yield from (getattr(each, "__func__", each) for each in vars(owner).values())

def traces():
    ours = [each for each in functions() if inspect.isfunction(each)
            and "mvqmc_explore" in each.__code__.co_filename]
    validates = bokeh.settings.settings.perform_document_validation()
    return gc.get_freeze_count(), gc.get_threshold(), sys.getswitchinterval(), validates, len(ours)

def visit(server, port):
    while not server.server_id or server.server_id not in pn.state._servers:
        pass
    with urllib.request.urlopen(f"http://localhost:{port}") as page:
        assert page.status == 200
    server.stop()

before = traces()
from browsing import free_port
from mvqmc_explore.dashboard import Explorer, PathsView, State
from mvqmc_explore.dashboard.runtime.process import dedicate_process

built, state = [], State(particles=16, steps=4, replicates=4)

def app():
    built.append(pn.Column("Mine", PathsView(state), Explorer()))
    return built[-1]

settings = {"threaded": True, "show": False, "address": "localhost"}
visit(pn.serve(app, port=(port := free_port()), **settings), port)
visit(PathsView(state).show(port=(port := free_port()), **settings), port)
assert built and traces() == before, (traces(), before)

dedicate_process()
assert all(new != old for new, old in zip(traces(), before)), (traces(), before)
"""


def test_a_view_in_somebody_elses_app_leaves_the_process_alone():
    script = f"import sys; sys.path = {sys.path!r}\n{HOST}"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr[-2000:]


async def move_a_slider(url):
    visitor = await LightVisitor().open(url + SMALL)
    await visitor.move("K", 1.5)
    visitor.close()
    assert visitor.status()[1] == "done"
    assert State.from_link(visitor.link()).model.K == 1.5


def each_process_draws(server):
    """Stops one process at a time, so that the other must serve. Returns both."""
    with ThreadPoolExecutor(1) as thread:  # Playwright may be running an event loop in this one.
        thread.submit(asyncio.run, move_a_slider(server.url)).result()
        processes = psutil.Process(server.process.pid).children()
        assert len(processes) == 2
        for other in processes:
            other.suspend()
            try:
                thread.submit(asyncio.run, move_a_slider(server.url)).result()
            finally:
                other.resume()
    assert "Traceback" not in server.log()
    return processes


@forks
def test_panel_serve_draws_in_processes_that_it_forks_after_warming_up():
    with Server(flags=("--warm", "--num-procs", "2")) as server:
        try:
            each_process_draws(server)
        finally:
            parent = psutil.Process(server.process.pid)
            # The parent would replace a child that ends.
            parent.suspend()
            for child in parent.children():
                child.kill()


@forks
def test_mvqmc_serve_shares_a_page_between_processes_which_end_with_it(browser):
    with OwnServer(["--num-procs", "2"]) as server:
        first, second = each_process_draws(server)
        assert server.log().count("Launching server") == 1

        # One process sends the page and dies, so another gets its websocket.
        def change_over(route):
            if first.is_running():
                first.kill()
                first.wait()
                second.resume()
            route.continue_()

        second.suspend()
        visitor = Dashboard(browser, server.url)
        visitor.page.route("**/static/**", change_over)
        try:
            before = visitor.open(SMALL).plotted()
            visitor.nudge("K")
            assert "4 replicates" in visitor.plots()["chosen-errors"]["legend"]
            assert visitor.plotted().tolist() != before.tolist()
            assert not visitor.problems
        finally:
            visitor.close()
            second.resume()
        children = psutil.Process(server.process.pid).children()
        server.process.send_signal(signal.SIGTERM)
        deadline = time.monotonic() + PATIENCE
        while any(map(is_alive, children)):
            assert time.monotonic() < deadline
            time.sleep(0.1)


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("processes", [-1, 1000, 1.5])
def test_a_number_of_processes_that_cannot_be_is_refused(processes):
    with pytest.raises(ValueError, match="--num-procs"):
        serve(processes=processes)
