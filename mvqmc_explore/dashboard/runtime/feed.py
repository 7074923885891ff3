"""Brings the results of a view's current request to its page, at a pace the server can keep."""

import threading
import time
from collections.abc import Callable

from .page_loop import PACE, PageLoop
from .scheduler import Request, Scheduler, Ticket, Update

# A quick request finishes within this, and is then drawn once rather than twice.
_FIRST_DRAWING = 0.025
# However busy the server is, a change shows something after this long.
_FIRST_DRAWING_AT_LATEST = 0.3
_BETWEEN_DRAWINGS = 0.25


class Feed:
    """Follows one request at a time, and calls `deliver` with its news on the page's loop."""

    def __init__(
        self, scheduler: Scheduler, loop: PageLoop, deliver: Callable[[Update], None]
    ) -> None:
        self._scheduler, self._loop, self._deliver = scheduler, loop, deliver
        self._ticket: Ticket | None = None
        self._delivered: Update | None = None
        self._since = 0.0
        self._due = False
        self._news = threading.Event()

    @property
    def paused(self) -> bool:
        """Whether there is unfinished work that rests."""
        return bool(self._ticket and self._ticket.paused and not self._ticket.update.done)

    def follow(self, request: Request) -> None:
        """Drop the work in hand for this request, unless they are the same."""
        old = self._ticket
        if old and old.key == request.key and not old.update.error:
            old.pause(False)
        else:
            self.drop()
            self._ticket = self._scheduler.submit(request, self._notify)
            self._since = time.monotonic()
        self._delivered = None
        self._hand_over(hurried=self._ticket is old)

    def pause(self, paused: bool = True) -> None:
        """Let the work rest, or go on."""
        if self._ticket:
            self._ticket.pause(paused)

    def drop(self) -> None:
        """Cancel the work in hand."""
        if self._ticket:
            self._ticket.cancel()
            self._ticket = None

    def wait(self, timeout: float | None) -> None:
        """Block until the request is done, and deliver it."""
        deadline = None if timeout is None else time.monotonic() + timeout
        self.pause(False)
        while self._ticket and not self._ticket.update.done:
            if not self._news.wait(deadline and max(deadline - time.monotonic(), 0)):
                raise TimeoutError(f"The view has not finished after {timeout} s.")
            self._news.clear()
        self._hand_over()

    def _notify(self) -> None:
        """Runs in a worker thread."""
        self._news.set()
        ticket = self._ticket
        if ticket is None or ticket.update.done:
            self._loop.later(0, self._hand_over)
        elif not self._due:
            self._look_again(self._delay())

    def _delay(self) -> float:
        waited = time.monotonic() - self._since
        if self._delivered is None:
            return min(max(_FIRST_DRAWING - waited, PACE.wait()), _FIRST_DRAWING_AT_LATEST - waited)
        return max(_BETWEEN_DRAWINGS - waited, PACE.wait())

    def _look_again(self, delay: float) -> None:
        self._due = True
        self._loop.later(max(delay, 0), self._look)

    def _look(self) -> None:
        self._due = False
        if self._ticket and not self._ticket.paused:
            self._hand_over()

    def _hand_over(self, hurried: bool = False) -> None:
        update = self._ticket.update if self._ticket else None
        if update is None or update is self._delivered:
            return
        if not update.done:
            if update.result is None:
                return
            if not hurried and (delay := self._delay()) > 0.005:
                if not self._due:
                    self._look_again(delay)
                return
        self._delivered = update
        began = time.monotonic()
        self._deliver(update)
        self._since = time.monotonic()
        PACE.spent(self._since - began)
