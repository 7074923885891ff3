"""The way from a worker thread back to a visitor's page, and how often to take it."""

import asyncio
import time
from collections.abc import Callable

import panel as pn
from panel.io.document import unlocked
from panel.io.state import set_curdoc

from .notebook import as_one_notebook_message

# Unfinished results may take up this share of the server's time, over all visitors.
_DRAWING_SHARE = 0.2
_LOOK_AGAIN = 0.05


class PageLoop:
    """Calls functions where they may change the page that was being built when it was made."""

    def __init__(self) -> None:
        document = pn.state.curdoc
        server = getattr(getattr(document, "session_context", None), "server_context", None)
        self._document = document if hasattr(server, "application_context") else None
        self._loop: asyncio.AbstractEventLoop | None
        if server and self._document:
            self._loop = server.application_context.io_loop.asyncio_loop
        else:
            try:
                self._loop = asyncio.get_running_loop()
            except RuntimeError:
                self._loop = None

    @property
    def running(self) -> bool:
        """False in a plain script, where nothing would call back."""
        return self._loop is not None

    def later(self, delay: float, callback: Callable[[], None]) -> None:
        """Call back after `delay` seconds. Any thread may ask."""
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._loop.call_later, delay, self._call, callback)

    def soon(self, callback: Callable[[], None]) -> None:
        """Call back next, or at once in a plain script.

        Panel runs a widget's watchers without the page's lock, which Bokeh's models need.
        """
        if self.running:
            self.later(0, callback)
        else:
            callback()

    def on_close(self, callback: Callable[[], None]) -> None:
        """Call back when the server discards the page."""
        if self._document:
            self._document.on_session_destroyed(lambda _context: callback())

    def abandoned(self) -> bool:
        """Whether the browser has left, which the server takes half a minute more to act on."""
        if not (self._document and self._document.session_context):
            return False
        session = self._document.session_context.session
        return bool(pn.state.loaded and session and not session.connection_count)

    def _call(self, callback: Callable[[], None]) -> None:
        if self._document is None:
            with as_one_notebook_message():
                callback()
            return
        context = self._document.session_context
        if context is None or context.destroyed:
            return
        if context.session is None:
            # Newer servers build a page in a thread, and this one is not finished.
            self.later(_LOOK_AGAIN, callback)
            return

        async def in_one_message(document: object) -> None:
            with set_curdoc(document):
                if context.session.connection_count and not pn.state.loaded:
                    # Panel loses changes made between a browser's fetching a page and showing it.
                    self.later(_LOOK_AGAIN, callback)
                else:
                    with unlocked():
                        callback()

        task = asyncio.ensure_future(context.with_locked_document(in_one_message))
        _tasks.add(task)
        task.add_done_callback(_tasks.discard)


# The event loop keeps only weak references to its tasks.
_tasks: set[asyncio.Future] = set()


class DrawingPace:
    """Spaces out the drawing of unfinished results, by what drawing has lately cost."""

    def __init__(self) -> None:
        # When there is time to spare again, on the monotonic clock.
        self.free_at = 0.0

    def spent(self, seconds: float) -> None:
        """Record some drawing."""
        now = time.monotonic()
        self.free_at = min(max(self.free_at, now) + seconds / _DRAWING_SHARE, now + 2)


PACE = DrawingPace()
