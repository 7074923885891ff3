"""Send a view's changes to a notebook: in order, and each update as one message.

Left to itself, Panel sends every array as a message of its own, which Jupyter drops past 1,000 a
second, and it reorders whatever changes before the browser has drawn the cell.
"""

import asyncio
import contextlib
import sys
from collections.abc import Iterator

import panel as pn
from panel.io.notebook import block_comm, push

_RETRY_SECONDS = 0.2
_retry: asyncio.TimerHandle | None = None


@contextlib.contextmanager
def as_one_notebook_message() -> Iterator[None]:
    """Collect the block's changes and then send them. It must run on the kernel's event loop."""
    if "ipykernel" not in sys.modules:
        yield
        return
    try:
        with block_comm():
            yield
    finally:
        _send_collected()


def _send_collected() -> None:
    global _retry
    if _retry is not None:
        _retry.cancel()
    waiting = False
    for _, _, document, comm in list(pn.state._views.values()):
        if comm and comm._comm:
            push(document, comm, binary=False)
        elif comm:
            waiting = True
    if waiting:
        _retry = asyncio.get_running_loop().call_later(_RETRY_SECONDS, _send_collected)
