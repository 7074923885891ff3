"""Serving the dashboard from an installed package."""

import contextlib
import os
import re
import webbrowser
from collections.abc import Sequence

import panel as pn
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.process import task_id
from tornado.web import RedirectHandler

from ...support import limits
from ...support.cores import all_cores
from ..explorer import TITLE, Explorer
from ..views.paths import PathsView
from .hosts import checked_origin, names_of
from .process import dedicate_process
from .scheduler import checked_budget, shared_scheduler, workers_for
from .static_files import compress_static_files

MOST_PROCESSES = 64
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
    processes: int = 1,
) -> None:
    """Serve the dashboard until interrupted.

    The default address is reachable from this computer only; "0.0.0.0" lets a class in.
    `budget` is the seconds of work allowed for one request. `show` opens a browser.
    Port 0 picks a free one. `origins` are further names to answer to, such as a proxy's, and
    `prefix` is the path to serve under. `processes` share the visitors; 0 is one for each core.
    """
    address, port = address.strip("[] "), limits.whole_number("port", port, 0, 65535)
    if not re.fullmatch(r"[\w.~@%/-]*", prefix, re.ASCII):
        raise ValueError(f"--prefix takes only a path, such as /class/qmc, not {prefix!r}.")
    processes = limits.whole_number("--num-procs", processes, 0, MOST_PROCESSES) or all_cores()
    if processes > 1 and not hasattr(os, "fork"):
        raise ValueError("--num-procs must be 1 here, since this system cannot fork a process.")
    shared_scheduler().budget = checked_budget(budget)
    shared_scheduler().workers = workers_for(processes)
    dedicate_process()
    parent = os.getpid()
    # With several processes, this returns in each of them, and the parent only waits.
    server = pn.serve(
        _page,
        address=address,
        port=port,
        prefix=prefix,
        title=TITLE,
        websocket_origin=[checked_origin(origin) for origin in origins],
        own_names=names_of(address),
        extra_patterns=[_OLD_ADDRESS, _ICON],
        websocket_compression_level=1,
        num_procs=processes,
        start=False,
        show=False,
        verbose=False,
    )
    compress_static_files(server)
    # Start on the opening example, so that it is ready for the first visitor.
    PathsView().__panel__()
    if not task_id():
        print(f"Launching server at {_url(address, server.port, server.prefix)}", flush=True)
        if show:
            url = _url(_REACHED_AT.get(address, address), server.port, server.prefix)
            server.io_loop.add_callback(webbrowser.open, url)
    server.start()
    if processes == 1:
        server.io_loop.start()
    else:
        _run_while_alive(parent, server.io_loop)


def _page() -> pn.viewable.Viewable:
    dedicate_process()
    return Explorer().__panel__()


def _run_while_alive(parent: int, loop: IOLoop) -> None:
    """A process that outlived its parent would keep the port. Only the parent reports a Ctrl-C."""

    def stop_if_orphaned() -> None:
        if os.getppid() != parent:
            loop.stop()

    PeriodicCallback(stop_if_orphaned, 500).start()
    with contextlib.suppress(KeyboardInterrupt):
        loop.start()


def _url(address: str, port: int, prefix: str) -> str:
    host = f"[{address}]" if ":" in address else address
    return f"http://{host}:{port}{prefix and prefix + '/'}"
