"""Serving the dashboard from an installed package."""

import panel as pn

from .. import limits
from .explorer import TITLE, Explorer
from .scheduler import checked_budget, shared_scheduler

_LOOPBACK = ("127.0.0.1", "localhost")


def serve(
    address: str = "127.0.0.1", port: int = 5006, show: bool = False, budget: float | None = None
) -> None:
    """Serve the dashboard until interrupted.

    The default address is reachable from this computer only; "0.0.0.0" lets a class in.
    `budget` is the seconds of work allowed for one request. `show` opens a browser.
    """
    port = limits.whole_number("port", port, 1, 65535)
    shared_scheduler().budget = checked_budget(budget)
    # Visitors from other computers know this one by names that it cannot list.
    origins = [f"127.0.0.1:{port}", f"localhost:{port}"] if address in _LOOPBACK else ["*"]
    pn.serve(
        lambda: Explorer().__panel__(),
        address=address,
        port=port,
        show=show,
        title=TITLE,
        websocket_origin=origins,
    )
