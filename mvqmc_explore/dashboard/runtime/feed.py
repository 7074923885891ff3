"""Brings the results of a view's current request to its page, at a pace the server can keep."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

from .page_loop import PACE, PageLoop
from .scheduler import Request, Scheduler, Ticket, Update

# Drawing costs as much as a light request itself. So an unfinished result is drawn only after so
# many seconds of computing, the first time and later, and a light request is drawn just once.
_WORK_BEFORE_FIRST, _WORK_BETWEEN = 0.2, 0.3
# However busy the server is, a change shows something after this long.
_FIRST_DRAWING_AT_LATEST = 1.0


class Feed:
    """Follows one request at a time, and calls `deliver` with its news on the page's loop."""

    def __init__(
        self, scheduler: Scheduler, loop: PageLoop, deliver: Callable[[Update], None]
    ) -> None:
        self._scheduler, self._loop, self._deliver = scheduler, loop, deliver
        self._ticket: Ticket | None = None
        self._delivered: Update | None = None
        self._since = self._work_due = 0.0
        self._next_look = math.inf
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
            # A slider that is being dragged lets nothing finish, and its plot must still follow.
            is_dragged = old and not old.update.done
            self._work_due = 0.0 if is_dragged else _WORK_BEFORE_FIRST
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
        else:
            self._plan(self._moment(ticket.update))

    def _moment(self, update: Update) -> float:
        """When an unfinished result is worth drawing, on the monotonic clock. It may be never."""
        if update.result is None:
            return math.inf
        moment = PACE.free_at if update.seconds >= self._work_due else math.inf
        return moment if self._delivered else min(moment, self._since + _FIRST_DRAWING_AT_LATEST)

    def _plan(self, moment: float) -> None:
        if moment < self._next_look:
            self._next_look = moment
            self._loop.later(max(moment - time.monotonic(), 0), partial(self._look, moment))

    def _look(self, planned: float) -> None:
        if planned == self._next_look:
            self._next_look = math.inf
            if self._ticket and not self._ticket.paused:
                self._hand_over()

    def _hand_over(self, hurried: bool = False) -> None:
        update = self._ticket.update if self._ticket else None
        if update is None or update is self._delivered:
            return
        if not update.done:
            if update.result is None:
                return
            if not hurried and (moment := self._moment(update)) > time.monotonic():
                return self._plan(moment)
        self._delivered, self._work_due = update, update.seconds + _WORK_BETWEEN
        began = time.monotonic()
        self._deliver(update)
        PACE.spent(time.monotonic() - began)
