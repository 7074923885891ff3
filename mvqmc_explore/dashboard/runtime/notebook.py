"""Get a view's changes into a notebook without losing any."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import panel as pn
import param
from panel.io.notebook import block_comm, push

from .internals import notebook_connections


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel, and not a page that is being served."""
    document = pn.state.curdoc
    if "IPython" not in sys.modules or (document and document.session_context):
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class Arrival(pn.custom.JSComponent):
    """Tells whether a browser shows a notebook's output as the kernel has it.

    Updates sent before the browser has drawn the output are dropped. A reloaded page draws the
    output as it first was, and cannot follow later changes. It then asks to run the cell again.
    """

    greeting = param.String(doc="From the browser: the output's id, and a mark of this drawing.")
    answer = param.String(doc="The greeting of the drawing that is kept up to date, if any.")

    _esm = Path(__file__).with_name("client").joinpath("arrival.js").read_text(encoding="utf-8")

    def __init__(self, on_change: Callable[[bool], None]) -> None:
        super().__init__(margin=0, sizing_mode="stretch_width")
        self._on_change = on_change
        self._drawn: set[str] = set()

    @param.depends("greeting", watch=True)
    def _reply(self) -> None:
        output = self.greeting.partition(" ")[0]
        self.answer = "" if output in self._drawn else self.greeting
        self._drawn.add(output)
        self._on_change(bool(self.answer))


@contextlib.contextmanager
def as_one_notebook_message() -> Iterator[None]:
    """Collect the block's changes and then send them.

    Left to itself, Panel sends each array as a message, and Jupyter allows 1,000 a second.
    """
    if not in_notebook() or notebook_connections() is None:
        yield
        return
    try:
        with block_comm():
            yield
    finally:
        for document, comm in notebook_connections() or ():
            push(document, comm, binary=False)
