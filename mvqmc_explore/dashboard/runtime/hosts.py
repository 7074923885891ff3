"""The names that a server answers to.

Any web page can point a name of its own at 127.0.0.1, and then looks like one of ours: its Origin
equals its Host, and Tornado no longer asks Bokeh's list of allowed origins. Nobody can redirect
"localhost" or a numeric address, so these need no listing.
"""

import contextlib
import functools
import ipaddress
import re
import socket
from typing import Any
from urllib.parse import urlsplit

from bokeh.server.tornado import BokehTornado
from bokeh.server.util import check_allowlist, match_host
from bokeh.server.views.ws import WSHandler
from bokeh.settings import settings
from tornado.httputil import HTTPServerRequest, split_host_and_port
from tornado.web import RequestHandler

_ORIGIN = re.compile(r"(?:https?://)?([a-z0-9_*.-]+)(?::(\d{1,5}))?/?")
_POLICY_VIOLATION = 1008


def checked_origin(origin: str) -> str:
    """An origin in Bokeh's spelling, from a name or from what an address bar shows."""
    parts = _ORIGIN.fullmatch(origin.strip().lower())
    if not parts:
        raise ValueError(
            "--allow-websocket-origin takes a name and perhaps a port, such as hub.example.org or "
            f"laptop:5006, not {origin!r}. A path goes into --prefix."
        )
    name, port = parts.groups()
    # Browsers leave out the usual ports.
    return name if port in (None, "80", "443") else f"{name}:{port}"


def names_of(address: str) -> frozenset[str]:
    """The names by which visitors know a server that listens on `address`."""
    names = {address}
    if _is_numeric(address) and not ipaddress.ip_address(address).is_loopback:
        own = socket.gethostname()
        names |= {own, own.partition(".")[0], f"{own.partition('.')[0]}.local", socket.getfqdn()}
    return frozenset(name.lower() for name in names)


def admits(application: Any, request: HTTPServerRequest) -> bool:
    """Whether to answer. Pages are checked only on a server with the setting `own_names`."""
    listed = list(settings.allowed_ws_origin() or application.websocket_origins)
    own_names = application.settings.get("own_names")
    host = request.headers.get("Host", "").lower()
    name = split_host_and_port(host)[0].strip("[]")
    is_own = name == "localhost" or _is_numeric(name) or name in (own_names or ())
    # A proxy may drop or change the port.
    is_listed = any(match_host(name, pattern.partition(":")[0]) for pattern in listed)
    if own_names is not None and not (is_own or is_listed):
        return False
    if "Upgrade" not in request.headers or "Origin" not in request.headers:
        return True
    with contextlib.suppress(ValueError):
        origin = urlsplit(request.headers["Origin"]).netloc.lower()
        return (is_own and origin == host) or check_allowlist(origin, listed)
    return False


def _is_numeric(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(
            "This server was not told to answer to this name. Use its numeric address, or start "
            "it with --allow-websocket-origin NAME:PORT, as the address bar shows them.\n"
        )


@functools.cache
def guard_servers() -> None:
    """Put `admits` before every Bokeh server of this process.

    The classes are changed because an app under `panel serve` has no way to its server.
    """
    find_handler, on_message = BokehTornado.find_handler, WSHandler.on_message

    def find_if_admitted(application: Any, request: HTTPServerRequest, **more: Any) -> Any:
        if not admits(application, request):
            return application.get_handler_delegate(request, _Refusal)
        # Panel fails on the colons of an IPv6 address. It learns the true one from the browser.
        request.host = re.sub(r"^\[.*\]", "localhost", request.host)
        return find_handler(application, request, **more)

    def hear_if_admitted(handler: Any, message: Any) -> Any:
        # Under `panel serve`, the very first websocket can open before any code of ours has run.
        if admits(handler.application, handler.request):
            return on_message(handler, message)
        return handler.close(_POLICY_VIOLATION)

    BokehTornado.find_handler, WSHandler.on_message = find_if_admitted, hear_if_admitted
    WSHandler.check_origin = lambda handler, _origin: admits(handler.application, handler.request)
