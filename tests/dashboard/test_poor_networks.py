"""`mvqmc serve` behind a network that is slow to carry bytes, or fails."""

import gzip
import http.client
import re

import numpy as np
import pytest
from browsing import Dashboard, OwnServer, Server
from playwright.sync_api import expect
from relay import Relay

expect.set_options(timeout=60_000)
QUICK = {"particles": 64, "steps": 8, "replicates": 8}


@pytest.fixture(scope="module")
def own_server():
    with OwnServer(["--prefix", "/class"]) as server:
        server.url += "class/"
        yield server
        assert "Traceback" not in server.log()


@pytest.fixture
def network(own_server):
    with Relay(own_server) as relay:
        yield relay


@pytest.fixture
def visitor(browser, network):
    visitor = Dashboard(browser, network.url)
    yield visitor
    visitor.close()
    assert not [problem for problem in visitor.problems if "page error" in problem]


def banner(visitor):
    return visitor.page.locator("#connection")


def change_something(visitor):
    visitor.nudge("Particles")
    visitor.page.wait_for_function("location.search.includes('particles=128')")
    return visitor.plotted()


def assert_back_with(visitor, plotted):
    expect(banner(visitor)).to_contain_text("Connected again")
    visitor.page.locator("#loader").wait_for(state="hidden")
    expect(visitor.page.get_by_text("Particles P: 128")).to_be_visible()
    assert np.array_equal(visitor.settle().plotted(), plotted)
    visitor.nudge("Steps")
    assert not np.array_equal(visitor.plotted(), plotted)


def test_a_first_visit_takes_under_two_and_a_half_megabytes_and_the_next_a_tenth(visitor, network):
    # Playwright turns the cache off while it watches for outside requests.
    visitor.context.unroute_all()
    visitor.open()
    first = network.received
    visitor.open("?seed=1")
    assert 1e6 < first < 2.5e6
    assert network.received - first < 0.25e6
    assert not visitor.problems


def test_a_cut_connection_is_said_and_mended(visitor, network):
    plotted = change_something(visitor.open(**QUICK))
    network.cut()
    expect(banner(visitor)).to_contain_text("No connection")
    visitor.page.get_by_role("tab", name="Levels").click()
    visitor.page.get_by_role("slider", name="Particles").press("End")
    expect(visitor.page.get_by_role("tab", selected=True)).to_have_text("Paths")
    expect(visitor.page.get_by_text("Particles P: 128")).to_be_visible()
    visitor.page.get_by_role("button", name="Try now").click()
    expect(banner(visitor)).to_contain_text("Still no answer")
    network.mend()
    assert_back_with(visitor, plotted)


def test_silence_is_noticed_and_a_late_answer_keeps_the_page(visitor, network):
    plotted = change_something(visitor.open(**QUICK))
    visitor.page.evaluate("window.samePage = true")
    network.stall()
    expect(banner(visitor)).to_contain_text("No connection")
    network.mend(websockets_too=True)
    expect(banner(visitor)).to_have_text("Connected again.")
    assert visitor.page.evaluate("window.samePage")

    network.stall()
    expect(banner(visitor)).to_contain_text("No connection")
    network.mend()
    assert_back_with(visitor, plotted)


def test_a_proxy_without_websockets_is_named_and_not_tried_for_ever(visitor, network):
    network.passes_websockets = False
    visitor.page.goto(network.url)
    expect(banner(visitor)).to_contain_text("blocking websockets")
    network.passes_websockets = True
    visitor.page.get_by_role("button", name="Try now").click()
    expect(banner(visitor)).to_contain_text("Connected again")


def test_a_page_with_a_state_of_its_own_outlives_its_server(browser, tmp_path):
    app = tmp_path / "own.py"
    app.write_text(
        "from mvqmc_explore.dashboard import Explorer, State\n"
        f"Explorer(State(**{QUICK})).servable()"
    )
    server = Server(app)
    visitor = Dashboard(browser, server.url)
    with server:
        plotted = change_something(visitor.open())
    expect(banner(visitor)).to_contain_text("No connection")
    with server:
        expect(banner(visitor)).to_contain_text("Connected again")
        visitor.page.wait_for_function("mvqmc.status()?.[2] > 1")
        assert_back_with(visitor, plotted)
    visitor.close()


def get(server, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    connection.request("GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
    body = response.read()
    connection.close()
    return response, body


@pytest.mark.slow
def test_scripts_come_compressed_to_those_who_accept_it(own_server):
    page = get(own_server, "/class/")[1].decode()
    path = "/class/" + re.search(r'static/extensions/panel/panel\.min\.js[^"]*', page)[0]
    plain, text = get(own_server, path)
    packed, data = get(own_server, path, Accept_Encoding="gzip, br")
    assert plain.getheader("Content-Encoding") is None
    assert gzip.decompress(data) == text
    assert len(data) < len(text) / 2
    assert "max-age" in packed.getheader("Cache-Control")
    known = {"Accept_Encoding": "gzip", "If_None_Match": packed.getheader("Etag")}
    assert get(own_server, path, **known)[0].status == 304


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "js/missing.js",
        "extensions/missing/panel.min.js",
        "extensions/panel/../dist/panel.min.js",
        "extensions/panel/%2e%2e%2fdist/panel.min.js",
        "js/%00.js",
    ],
)
def test_only_files_inside_the_libraries_folders_are_served(own_server, name):
    assert get(own_server, f"/class/static/{name}")[0].status == 404
