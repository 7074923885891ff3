"""Serving the dashboard from an installed package."""

import re
import webbrowser
from collections.abc import Sequence

import panel as pn
from tornado.web import RedirectHandler

from ...support import limits
from ..explorer import TITLE, Explorer
from ..views.paths import PathsView
from .hosts import checked_origin, guard_servers, names_of
from .scheduler import checked_budget, shared_scheduler
from .static_files import compress_static_files

_REACHED_AT = {"0.0.0.0": "127.0.0.1", "::": "::1"}
# Links that were made under `panel serve apps/explorer.py` open here too.
_OLD_ADDRESS = ("/explorer", RedirectHandler, {"url": "./", "permanent": False})
# Newer Panels ask for the icon under the prefix, where they do not serve it.
_ICON = ("/favicon.ico", RedirectHandler, {"url": "static/extensions/panel/images/favicon.ico"})


def serve(
    address: str = "127.0.0.1",
    port: int = 5006,
    show: bool = False,
    budget: float | None = None,
    *,
    origins: Sequence[str] = (),
    prefix: str = "",
) -> None:
    """Serve the dashboard until interrupted.

    The default address is reachable from this computer only; "0.0.0.0" lets a class in.
    `budget` is the seconds of work allowed for one request. `show` opens a browser.
    Port 0 picks a free one. `origins` are further names to answer to, such as a proxy's, and
    `prefix` is the path to serve under.
    """
    address, port = address.strip("[] "), limits.whole_number("port", port, 0, 65535)
    if not re.fullmatch(r"[\w.~@%/-]*", prefix, re.ASCII):
        raise ValueError(f"--prefix takes only a path, such as /class/qmc, not {prefix!r}.")
    shared_scheduler().budget = checked_budget(budget)
    guard_servers()
    server = pn.serve(
        lambda: Explorer().__panel__(),
        address=address,
        port=port,
        prefix=prefix,
        title=TITLE,
        websocket_origin=[checked_origin(origin) for origin in origins],
        own_names=names_of(address),
        extra_patterns=[_OLD_ADDRESS, _ICON],
        websocket_compression_level=1,
        start=False,
        show=False,
        verbose=False,
    )
    compress_static_files(server)
    # Start on the opening example, so that it is ready for the first visitor.
    PathsView().__panel__()
    print(f"Launching server at {_url(address, server.port, server.prefix)}", flush=True)
    if show:
        url = _url(_REACHED_AT.get(address, address), server.port, server.prefix)
        server.io_loop.add_callback(webbrowser.open, url)
    server.start()
    server.io_loop.start()


def _url(address: str, port: int, prefix: str) -> str:
    host = f"[{address}]" if ":" in address else address
    return f"http://{host}:{port}{prefix and prefix + '/'}"
