"""The one progress bar of long work, in a terminal and in Jupyter."""

import contextvars
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from .interrupt import enclosing_flag

# 0 switches all bars off, and 1 shows them even in a log file.
SWITCH = "MVQMC_PROGRESS"
DELAY_SECONDS = 2.0
_REDRAW_SECONDS = 0.25
_LOG_SECONDS = 10.0
# So small a fraction only says that the work has begun, and forecasts nothing.
_BARELY_BEGUN = 1e-5
_LAYOUT = "{percentage:3.0f}%|{bar:15}| {desc}"


class Tracker:
    """How far some work has come, and when it should end."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._fraction, self._note = 0.0, ""
        self._start = (self._began, 0.0)
        self._end: float | None = None
        self._is_measured, self._unreported = False, 0.0

    def resume(self, fraction: float, note: str = "") -> None:
        """This much was done earlier, so it says nothing of the pace."""
        self._start, self._fraction, self._note = (time.monotonic(), fraction), fraction, note

    def advance(self, fraction: float, note: str = "") -> None:
        self._note = note
        if fraction > max(self._fraction, _BARELY_BEGUN):
            since, initial = self._start
            self._end = since + (time.monotonic() - since) * (1 - initial) / (fraction - initial)
            self._fraction, self._is_measured = fraction, True

    def count(self, done: int, total: int) -> None:
        """Report cases. The first report gives those that were done earlier."""
        report = self.advance if self._note else self.resume
        report(done / total, f"{done:,}/{total:,} cases")

    def expect(self, seconds: float, done: float = 0.0) -> None:
        """A forecast of the time left, which stands until the work has results to report."""
        if not self._is_measured:
            self._end, self._unreported = time.monotonic() + seconds, done

    def status(self) -> tuple[float, str]:
        """The fraction done, and the words beside the bar."""
        now = time.monotonic()
        fraction = self._fraction if self._is_measured else max(self._fraction, self._unreported)
        words = [self._note, f"{_duration(now - self._began)} so far"]
        if fraction < 1 and self._end is not None:
            left = self._end - now
            late = "longer than expected"
            words.append(f"about {_duration(max(left, 1))} left" if left > -2 else late)
        return fraction, ", ".join(filter(None, words))


_OUTERMOST: contextvars.ContextVar[Tracker | None] = contextvars.ContextVar("bar", default=None)


@contextmanager
def tracking(
    quiet: bool = False, command: bool = False, delay: float | None = None
) -> Iterator[Tracker]:
    """Show the tracker's bar once the block has run for a while, if anybody is watching.

    Work inside the block shows no bar of its own. A `command` leaves its last bar on the screen,
    and shows it even if its answer is piped.
    """
    tracker = Tracker()
    if _OUTERMOST.get() is not None:
        yield tracker
        return
    screen, ended = None if quiet else _screen(command), threading.Event()
    painter = None
    if screen is not None:
        # A thread draws, since one replicate may keep this one busy for minutes. The context
        # tells Jupyter which cell the bar belongs to.
        wait = DELAY_SECONDS if delay is None else delay
        arguments = (_paint, tracker, screen, ended, wait, command)
        painter = threading.Thread(
            target=contextvars.copy_context().run, args=arguments, daemon=True
        )
        painter.start()
    token = _OUTERMOST.set(tracker)
    try:
        yield tracker
    finally:
        _OUTERMOST.reset(token)
        ended.set()
        if painter:
            painter.join()


def expect(seconds: float, done: float = 0.0) -> None:
    """Give the enclosing bar, if there is one, a forecast, and the fraction that is done."""
    if tracker := _OUTERMOST.get():
        tracker.expect(seconds, done)


def _screen(command: bool) -> TextIO | None:
    switch = os.environ.get(SWITCH, "").strip().lower()
    in_background = threading.current_thread() is not threading.main_thread() or enclosing_flag()
    if switch in ("0", "false", "no", "off") or in_background or _user_has_a_bar():
        return None
    if _is_notebook(sys.stdout):
        return sys.stdout  # Jupyter paints standard error red.
    is_watched = _is_terminal(sys.stderr) and (command or _is_terminal(sys.stdout))
    return sys.stderr if is_watched or switch == "1" else None


def _user_has_a_bar() -> bool:
    # tqdm has no public list of its bars. Without this one, it stacks ours below the user's.
    return "tqdm" in sys.modules and bool(getattr(sys.modules["tqdm"].tqdm, "_instances", ()))


def _is_notebook(stream: object) -> bool:
    return any(kind.__module__.startswith("ipykernel") for kind in type(stream).__mro__)


def _is_terminal(stream: Any) -> bool:
    try:
        return bool(stream.isatty())
    except (AttributeError, ValueError):
        return False


def _paint(
    tracker: Tracker, screen: TextIO, ended: threading.Event, delay: float, leave: bool
) -> None:
    if delay and ended.wait(delay):
        return
    from tqdm import tqdm

    is_terminal = _is_terminal(screen)
    interval = _REDRAW_SECONDS if is_terminal or _is_notebook(screen) else _LOG_SECONDS
    # Some terminals give their size as zero, at which tqdm would draw nothing.
    columns = 80
    with suppress(OSError, ValueError):
        columns = (is_terminal and os.get_terminal_size(screen.fileno()).columns) or columns
    fraction, words = tracker.status()
    layout = {"bar_format": _LAYOUT, "ncols": min(columns - 1, 100), "nrows": 20, "leave": leave}
    # A screen that has gone away must not disturb the work.
    with (
        suppress(OSError, ValueError),
        tqdm(desc=words, total=1.0, initial=fraction, file=screen, **layout) as bar,
    ):
        while not ended.is_set():
            ended.wait(interval)
            bar.n, bar.desc = tracker.status()
            bar.refresh()
        bar.n, bar.desc = tracker.status()


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.0f} s"
