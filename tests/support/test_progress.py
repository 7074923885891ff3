import io
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from tqdm import tqdm

import mvqmc_explore as mv
from mvqmc_explore.estimators import replicates
from mvqmc_explore.estimators.replicates import run_replicates
from mvqmc_explore.support import pace, progress
from mvqmc_explore.support.interrupt import StopFlag, stoppable
from mvqmc_explore.support.work import finish

OU = mv.OrnsteinUhlenbeck()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shown(monkeypatch):
    """Calls a function in a terminal, where bars appear at once, and returns what was drawn."""
    monkeypatch.delenv(progress.SWITCH, raising=False)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.01)

    def call(work, out=Terminal, err=Terminal):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out())
            patch.setattr(sys, "stderr", err())
            work()
            assert sys.stdout.getvalue() == ""
            return sys.stderr.getvalue()

    return call


def brief(**options):
    return finish((share for share in [0.5]), **options)


@pytest.mark.parametrize(
    "work",
    [
        lambda: mv.single_level(OU, mv.Lattice(), 16, 4),
        lambda: mv.multilevel(OU, mv.Lattice(), 1),
        lambda: mv.sweep(OU, {"kappa": [1, 2]}),
        lambda: mv.cbc(64, 3, 0.5),
        lambda: mv.best_korobov(64, 3, 0.5),
        lambda: mv.Lattice([1, 3], sizes=(8, 64)).extended(4),
    ],
)
def test_public_calls_draw_a_bar_and_clear_it(shown, work):
    *frames, blank, end = shown(work).split("\r")
    assert "so far" in frames[-1]
    assert (blank.strip(), end) == ("", "")


def test_short_work_shows_nothing(shown):
    assert shown(lambda: brief(delay=60)) == ""


def test_the_bar_is_silent_where_nobody_wants_it(shown, monkeypatch):
    def inside(context):
        with context:
            brief()

    assert shown(brief)
    assert shown(brief, out=io.StringIO) == shown(brief, err=io.StringIO) == ""
    assert shown(lambda: brief(command=True), err=io.StringIO) == ""
    assert "100%" in shown(lambda: brief(command=True), out=io.StringIO)
    with ThreadPoolExecutor(1) as pool:
        assert shown(lambda: pool.submit(brief).result()) == ""
    assert shown(lambda: inside(stoppable(StopFlag()))) == ""
    assert shown(lambda: inside(progress.tracking(quiet=True))) == ""
    assert shown(lambda: inside(tqdm(file=io.StringIO()))) == ""
    monkeypatch.setenv("MVQMC_PROGRESS", "0")
    assert shown(brief) == shown(lambda: brief(command=True)) == ""
    monkeypatch.setenv("MVQMC_PROGRESS", "1")
    assert shown(brief, err=io.StringIO)


def test_a_huge_replicate_has_an_expected_time_before_it_ends(shown, monkeypatch):
    monkeypatch.setattr(pace, "_FIRST_GUESS", 3.0)
    monkeypatch.setattr(replicates, "MACHINE", pace.Pace())

    class Huge:
        seconds = 600

        def run(self, first, count):
            deadline = time.monotonic() + 30
            while "left" not in sys.stderr.getvalue() and time.monotonic() < deadline:
                time.sleep(0.005)
            return np.zeros((count, 1))

    assert re.search(
        r" 0%[^\r]*about 60 min left", shown(lambda: finish(run_replicates([Huge()], 2)))
    )


def test_the_expected_time_counts_only_this_runs_cases(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(progress, "time", clock)
    now = 0
    tracker = progress.Tracker()
    tracker.count(50, 100)
    now = 10
    tracker.count(60, 100)
    now = 15
    assert tracker.status() == (0.6, "60/100 cases, 15 s so far, about 35 s left")
    now = 100
    assert tracker.status()[1].endswith("longer than expected")


@pytest.mark.slow
def test_jupyter_shows_the_bar_in_the_cell_that_works(monkeypatch):
    nbclient, v4 = pytest.importorskip("nbclient"), pytest.importorskip("nbformat").v4
    monkeypatch.delenv(progress.SWITCH, raising=False)
    cells = [
        "import time, tqdm\nfrom mvqmc_explore.support.progress import tracking",
        "with tracking(delay=0.1) as tracker:\n    tracker.advance(0.5)\n    time.sleep(1)",
    ]
    notebook = v4.new_notebook(cells=[*map(v4.new_code_cell, cells)])
    nbclient.NotebookClient(notebook, timeout=120).execute()
    outputs = notebook.cells[1].outputs
    assert {output.name for output in outputs} == {"stdout"}
    assert re.search(r"50%.*about \d+ s left", "".join(output.text for output in outputs))
