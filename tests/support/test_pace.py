import numba
import numpy as np
import pytest

from mvqmc_explore.estimators import replicates
from mvqmc_explore.support import pace, work


class Watch:
    now = 0.0

    def perf_counter(self):
        return self.now


@pytest.fixture
def watch(monkeypatch):
    monkeypatch.setattr(pace, "time", watch := Watch())
    monkeypatch.setattr(pace, "all_cores", lambda: 2)
    return watch


def test_the_pace_follows_the_latest_work_and_is_shared_by_the_cores(watch):
    machine = pace.Pace()
    for slowness in (7, 0.5):
        for _ in range(200):
            with machine.measuring(0.05):
                watch.now += 0.05 * slowness
        assert machine.on_the_clock(10) == pytest.approx(10 * slowness, rel=0.01)
    assert machine.on_the_clock(10, 2) == machine.on_the_clock(10, 64) == machine.on_the_clock(5)


def test_compilation_failures_and_tiny_pieces_say_nothing_of_the_pace(watch):
    machine = pace.Pace()
    guess = machine.on_the_clock(1)
    with machine.measuring(1.0):
        watch.now += 100 + numba.njit(lambda: 1)()
    with machine.measuring(1e-6):
        watch.now += 100
    with pytest.raises(ZeroDivisionError), machine.measuring(1.0):
        watch.now += 1 / 0
    assert machine.on_the_clock(1) == guess


def test_more_threads_than_cores_do_not_make_the_machine_look_slower(watch):
    machine = pace.Pace()
    with machine.measuring(0), machine.measuring(0), machine.measuring(0), machine.measuring(1e4):
        watch.now += 6e4
    assert machine.on_the_clock(1) == pytest.approx(3, rel=0.01)


def test_replicates_teach_the_pace_and_the_next_bar_starts_from_it(watch, monkeypatch):
    class Slow:
        seconds = 0.1

        def run(self, first, count):
            watch.now += 0.9 * count
            return np.zeros((count, 1))

    forecasts = []
    monkeypatch.setattr(replicates, "MACHINE", pace.Pace())
    work.finish(replicates.run_replicates([Slow()], 20))
    monkeypatch.setattr(replicates, "expect", lambda seconds, *_: forecasts.append(seconds))
    work.finish(replicates.run_replicates([Slow()], 20))
    assert forecasts[0] == pytest.approx(18, rel=0.01)
