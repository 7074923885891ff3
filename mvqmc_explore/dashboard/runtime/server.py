"""Serving the dashboard from an installed package."""

import socket

import panel as pn

from ...support import limits
from ..explorer import TITLE, Explorer
from ..views.paths import PathsView
from .scheduler import checked_budget, shared_scheduler

_LOOPBACK = ("127.0.0.1", "localhost")


def serve(
    address: str = "127.0.0.1", port: int = 5006, show: bool = False, budget: float | None = None
) -> None:
    """Serve the dashboard until interrupted.

    The default address is reachable from this computer only; "0.0.0.0" lets a class in.
    `budget` is the seconds of work allowed for one request. `show` opens a browser.
    Port 0 picks a free one.
    """
    port = limits.whole_number("port", port, 0, 65535) or _free_port(address)
    shared_scheduler().budget = checked_budget(budget)
    # Visitors from other computers know this one by names that it cannot list.
    origins = [f"127.0.0.1:{port}", f"localhost:{port}"] if address in _LOOPBACK else ["*"]
    # Start on the opening example, so that it is ready for the first visitor.
    PathsView().__panel__()
    pn.serve(
        lambda: Explorer().__panel__(),
        address=address,
        port=port,
        show=show,
        title=TITLE,
        websocket_origin=origins,
    )


def _free_port(address: str) -> int:
    with socket.create_server((address, 0)) as probe:
        return probe.getsockname()[1]
