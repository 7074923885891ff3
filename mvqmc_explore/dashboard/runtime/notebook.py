"""Get a view's changes into a notebook without losing any."""

import contextlib
import sys
from collections.abc import Iterator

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
    """Counts the times that a browser has drawn it. Updates sent before that are dropped."""

    count = param.Integer(0)

    _esm = "export function render({model}) { setTimeout(() => { model.count += 1 }) }"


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
