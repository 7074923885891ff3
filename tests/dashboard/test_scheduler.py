import gc
import itertools
import threading
import time
import weakref
from dataclasses import dataclass

import numpy as np
import pytest

from mvqmc_explore.dashboard.runtime.footprint import footprint
from mvqmc_explore.dashboard.runtime.scheduler import OverBudget, Request, Scheduler, Update, _Job
from mvqmc_explore.support import pace
from mvqmc_explore.support.interrupt import Stopped, enclosing_flag

PATIENCE = 30


@dataclass(frozen=True)
class Step:
    value: object
    progress: float


@pytest.fixture
def scheduler():
    made = Scheduler(workers=1, budget=100, cache_bytes=2**20)
    yield made
    made.close()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def submit(scheduler, key, start, seconds=1):
    return scheduler.submit(Request(key, seconds, start), lambda: None)


def finish(ticket):
    until(lambda: ticket.update.done)
    return ticket.update


def endless(log):
    for count in itertools.count():
        log.append(count)
        time.sleep(0.002)
        yield Step(count, 0.5)


def test_equal_requests_are_computed_once_while_running_and_after(scheduler):
    starts, go = [], threading.Event()

    def work():
        starts.append(1)
        go.wait(PATIENCE)
        yield Step(42, 1)

    tickets = [submit(scheduler, "same", work) for _ in range(30)]
    go.set()
    assert {finish(ticket).result.value for ticket in tickets} == {42}
    assert submit(scheduler, "same", work).update.done
    assert len(starts) == 1


def test_work_reports_its_progress_and_ends_with_what_it_returns(scheduler):
    seen, go = [], threading.Event()

    def work():
        go.wait(PATIENCE)
        yield 0.25
        yield Step("rough", 0.5)
        yield 0.75
        return Step("fine", 1)

    ticket = scheduler.submit(Request("work", 1, work), lambda: seen.append(ticket.update))
    go.set()
    until(lambda: len(seen) == 4)
    assert [(each.result and each.result.value, each.progress, each.done) for each in seen] == [
        (None, 0.25, False),
        ("rough", 0.5, False),
        ("rough", 0.75, False),
        ("fine", 1, True),
    ]


def test_a_result_that_is_not_repeatable_is_computed_again(scheduler):
    counts = itertools.count()

    def work():
        yield 0.5
        return Step(next(counts), 1)

    request = Request("timed", 1, work, is_repeatable=lambda step: step.value > 0)
    values = [finish(scheduler.submit(request, lambda: None)).result.value for _ in range(3)]
    assert values == [0, 1, 1]


def test_a_request_shows_as_done_only_once_it_is_put_away(scheduler, monkeypatch):
    tickets, seen = [], []
    remember = scheduler._remember

    def watched(*entry):
        remember(*entry)
        seen.append((tickets[0].update.done, scheduler.unfinished))

    def work():
        until(lambda: tickets)
        yield Step(1, 1)

    monkeypatch.setattr(scheduler, "_remember", watched)
    tickets.append(submit(scheduler, "k", work))
    finish(tickets[0])
    assert seen == [(False, 0)]


def test_short_requests_finish_beside_an_endless_one_which_still_advances(scheduler):
    log = []
    heavy = submit(scheduler, "heavy", lambda: endless(log), seconds=99)
    until(lambda: len(log) > 20)
    short = [submit(scheduler, n, lambda n=n: iter([Step(0, 0.5), Step(n, 1)])) for n in range(20)]
    assert [finish(ticket).result.value for ticket in short] == list(range(20))
    reached = len(log)
    until(lambda: len(log) > reached + 3)
    assert not heavy.update.done


def test_first_results_go_first_then_light_jobs_as_they_came_and_nothing_starves():
    def job(seconds, came, since, spent):
        update = Update(Step(0, 0.5) if spent else None)
        return _Job(Request(came, seconds, list), update, spent=spent, came=came, since=since)

    in_order = [
        job(99, came=0, since=75, spent=4),
        job(0.3, came=100, since=100, spent=0),
        job(0.3, came=90, since=99.9, spent=0.4),
        job(0.3, came=97, since=97, spent=0.1),
        job(99, came=50, since=95, spent=4),
    ]
    scores = [job.score(100) for job in in_order]
    assert scores == sorted(set(scores))


def test_a_slice_that_never_yields_does_not_hold_up_the_others(scheduler):
    began, release = threading.Event(), threading.Event()

    def compiling():
        began.set()
        release.wait(PATIENCE)
        yield Step("slow", 1)

    slow = submit(scheduler, "slow", compiling)
    began.wait(PATIENCE)
    assert finish(submit(scheduler, "quick", lambda: iter([Step(1, 1)]))).result.value == 1
    assert not slow.update.done
    release.set()


def test_work_is_interrupted_only_when_its_last_visitor_leaves(scheduler):
    flags, stopped = [], threading.Event()

    def kernel():
        flags.append(enclosing_flag())
        until(flags[0].is_set)
        stopped.set()
        raise Stopped
        yield

    first, second = submit(scheduler, "k", kernel), submit(scheduler, "k", kernel)
    until(lambda: flags)
    first.cancel()
    assert not flags[0].is_set()
    second.cancel()
    assert stopped.wait(PATIENCE)
    assert scheduler.unfinished == 0
    # The interrupted run is not mistaken for the answer.
    assert finish(submit(scheduler, "k", lambda: iter([Step(7, 1)]))).result.value == 7


def test_paused_work_rests_and_resumes_where_it_was(scheduler):
    log, other = [], []
    ticket = submit(scheduler, "paused", lambda: endless(log))
    until(lambda: len(log) > 3)
    ticket.pause()
    reached = len(log)
    submit(scheduler, "clock", lambda: endless(other))
    until(lambda: len(other) > 30)
    assert len(log) <= reached + 1
    ticket.pause(False)
    until(lambda: len(log) > reached + 5)
    assert log == sorted(set(log))


def test_an_error_keeps_the_last_result_and_is_not_cached(scheduler):
    def failing():
        yield Step(1, 0.5)
        raise ValueError("It blew up at t = 0.5.")

    update = finish(submit(scheduler, "f", failing))
    assert (update.result.value, update.error) == (1, "It blew up at t = 0.5.")
    assert not finish(submit(scheduler, "f", lambda: iter([Step(2, 1)]))).error


def test_a_fault_is_reported_and_logged_and_the_pool_lives_on(scheduler, caplog):
    for key in range(10):
        assert "ZeroDivisionError" in finish(submit(scheduler, key, lambda: 1 / 0)).error
    assert "Unexpected error" in caplog.text


def test_the_cache_is_bounded_by_bytes_and_frees_the_oldest(scheduler):
    def large():
        yield Step(np.zeros(2**15), 1)

    kept = [weakref.ref(finish(submit(scheduler, key, large)).result) for key in range(10)]
    # A worker holds its job for a moment after the result is out.
    scheduler.close()
    gc.collect()
    assert [reference() is not None for reference in kept] == [False] * 7 + [True] * 3


def test_footprint_counts_arrays_inside_results():
    result = Step({"a": [np.zeros(1000)] * 100, "b": (np.zeros(10**5)[:2],)}, 1)
    assert footprint(result) == pytest.approx(1.6e6, rel=0.01)


def test_a_request_over_the_budget_is_refused_with_its_cost(scheduler, monkeypatch):
    monkeypatch.setattr(pace.MACHINE, "on_the_clock", lambda seconds: 4 * seconds)
    words = r"about 12 hours on this machine.* about 3 hours .* limit here is 100 s"
    with pytest.raises(OverBudget, match=words):
        submit(scheduler, "big", pytest.fail, seconds=3 * 3600)
    assert scheduler.unfinished == 0


def test_the_budget_comes_from_the_argument_or_the_environment(monkeypatch):
    monkeypatch.setenv("MVQMC_WORK_BUDGET", "2.5")
    assert (Scheduler().budget, Scheduler(budget=7).budget) == (2.5, 7)
    for bad in ("soon", "-1", "nan"):
        monkeypatch.setenv("MVQMC_WORK_BUDGET", bad)
        with pytest.raises(ValueError, match="MVQMC_WORK_BUDGET must be a positive number"):
            Scheduler()
