"""Which names a server answers to. Every server here listens on loopback; only headers vary."""

import asyncio
import contextlib
import http.client
import socket
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from browsing import Dashboard, Server
from commands import MVQMC, PATIENCE, running
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import WebSocketClosedError, websocket_connect

from mvqmc_explore.dashboard.runtime.hosts import admits, checked_origin, names_of


@pytest.mark.parametrize(
    ("address", "host", "origin", "admitted"),
    [
        ("127.0.0.1", "localhost:5006", None, True),
        ("::1", "[::1]:5006", None, True),
        ("127.0.0.1", "foreign.test:5006", None, False),
        ("127.0.0.1", "127.0.0.1.foreign.test:5006", None, False),
        ("127.0.0.1", "laptop:5006", None, False),
        ("127.0.0.1", "127.0.0.1:5006", "http://foreign.test:5006", False),
        ("127.0.0.1", "127.0.0.1:5006", "http://192.0.2.7:5006", False),
        ("127.0.0.1", "127.0.0.1:5006", "null", False),
        ("127.0.0.1", "127.0.0.1:5006", "http://[", False),
        ("127.0.0.1", "127.0.0.1:5006", "https://hub.test", True),
        ("127.0.0.1", "hub.test:443", "https://hub.test", True),
        ("0.0.0.0", "192.0.2.7:5006", None, True),
        ("0.0.0.0", "Laptop.local:5006", None, True),
        ("0.0.0.0", "laptop.campus.test:5006", None, True),
        ("0.0.0.0", "foreign.test:5006", None, False),
    ],
)
def test_who_is_admitted(monkeypatch, address, host, origin, admitted):
    monkeypatch.setattr(socket, "gethostname", lambda: "Laptop")
    monkeypatch.setattr(socket, "getfqdn", lambda: "laptop.campus.test")
    server = SimpleNamespace(
        websocket_origins={"hub.test:80"}, settings={"own_names": names_of(address)}
    )
    headers = {"Host": host, "Origin": origin or f"http://{host}", "Upgrade": "websocket"}
    assert admits(server, SimpleNamespace(headers=headers)) == admitted


def test_an_origin_may_be_copied_from_the_address_bar():
    given = ["https://Hub.test/", "hub.test:443", "http://hub.test:8000"]
    assert list(map(checked_origin, given)) == ["hub.test", "hub.test", "hub.test:8000"]


@contextlib.contextmanager
def serving(*flags):
    with running(*MVQMC, "serve", "--port", 0, *flags) as process:
        line = process.stdout.readline()
        assert line, process.stderr.read()
        yield line.split()[-1]


def get(url, **headers):
    parts = urlsplit(url)
    with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=PATIENCE)) as server:
        server.request("GET", url.partition(parts.netloc)[2] or "/", headers=headers)
        return server.getresponse()


def talk(url, name=None):
    """How far a page under this name gets: "refused", "closed" or "answered"."""
    host = name or urlsplit(url).netloc
    headers = {"Host": host, "Origin": f"http://{host}"}

    async def ask():
        request = HTTPRequest(f"ws{url[4:].rstrip('/')}/ws", headers=headers)
        token = generate_jwt_token(generate_session_id())
        try:
            connection = await websocket_connect(request, subprotocols=["bokeh", token])
        except HTTPClientError as error:
            return "refused" if error.code == 403 else error
        await connection.read_message()
        for frame in ('{"msgid": "1", "msgtype": "PULL-DOC-REQ"}', "{}", "{}"):
            with contextlib.suppress(WebSocketClosedError):
                await connection.write_message(frame)
        while (reply := await connection.read_message()) and "PULL-DOC-REPLY" not in str(reply):
            pass
        connection.close()
        return "answered" if reply else "closed"

    # Playwright may be running an event loop in this thread.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, asyncio.wait_for(ask(), PATIENCE)).result()


@pytest.mark.slow
def test_mvqmc_serve_on_a_free_ipv6_port_answers_only_to_its_names():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("Needs IPv6 on loopback.")
    with serving("--address", "::1") as url:
        assert url.startswith("http://[::1]:")
        assert (get(url).status, get(url, Host="foreign.test").status) == (200, 403)


def test_mvqmc_serve_under_a_prefix_and_a_proxys_name(browser):
    with serving("--prefix", "user/a@b.c/", "--allow-websocket-origin", "hub.test") as url:
        assert url.endswith("/user/a@b.c/")
        assert (talk(url, "foreign.test"), talk(url, "hub.test")) == ("refused", "answered")
        assert get(url, Host="foreign.test").status == 403
        assert get(f"{url}explorer?steps=4").getheader("Location") == "./?steps=4"
        visitor = Dashboard(browser, url).open(particles=16, steps=4, replicates=4)
        visitor.nudge("K")
        assert not visitor.problems
        visitor.close()


@pytest.mark.slow
def test_panel_serve_does_not_listen_to_a_foreign_name_even_as_its_first_visitor():
    with Server() as server:
        visits = [talk(server.url, name) for name in ("foreign.test", "foreign.test", None)]
    assert visits[0] in ("closed", "refused")
    assert visits[1:] == ["refused", "answered"]
