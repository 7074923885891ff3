import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators import replicates
from mvqmc_explore.support import cores, work
from mvqmc_explore.support.interrupt import StopFlag, Stopped, enclosing_flag, stoppable
from mvqmc_explore.sweeps import runner, serial

# This timeout has always run out by the end of the first stage, on any machine.
AT_ONCE = 1e-9


def cut_short(**settings):
    return mv.Study(mv.Kuramoto(), {"K": [0.5, 1]}, tol=1e-5, timeout=AT_ONCE, **settings)


@pytest.mark.parametrize("outputs", [{}, {"times": [0.5, 1]}])
def test_each_case_that_the_timeout_cuts_short_has_its_bound_and_reason(outputs):
    table = mv.sweep(mv.Kuramoto(), {"K": [0.5, 1]}, tol=1e-5, timeout=AT_ONCE, **outputs)
    assert not table["converged"].any()
    assert table["reason"].str.contains("timeout of 1e-09 s").all()
    assert table["error"].between(1e-5, 0.1).all()


def test_a_timeout_that_is_not_reached_changes_no_number():
    given = mv.Kuramoto(), {"K": [0.5, 1]}
    assert mv.sweep(*given, tol=1e-3, timeout=1e6).equals(mv.sweep(*given, tol=1e-3))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"timeout": 1}, "timeout limits a run to a"), ({"tol": 1, "timeout": 0}, "timeout must be")],
)
def test_a_timeout_needs_a_tolerance_and_a_length(settings, message):
    with pytest.raises(ValueError, match=message):
        mv.Study(mv.Kuramoto(), {"K": [1]}, **settings)


def test_only_a_study_with_a_timeout_needs_the_second_version():
    assert mv.Study(mv.Kuramoto(), {"K": [1]}, tol=1, max_seconds=1).to_dict()["version"] == 1
    opened = mv.Study.from_toml(cut_short().to_toml())
    assert (opened.to_dict()["version"], opened.settings.timeout) == (2, AT_ONCE)


def test_resuming_keeps_a_case_that_was_cut_short_even_by_another_version(tmp_path):
    path = tmp_path / "cut.jsonl"
    cut_short().run(path, workers=1)
    header, first, _ = map(json.loads, path.read_text().splitlines())
    lines = header | {"package_version": "0.2.9"}, first | {"value": 0.125}
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    table = cut_short().run(path)
    assert table["value"][0] == 0.125
    assert table["reason"].str.contains("timeout").all()
    assert mv.load_results(path).table.equals(table)


def test_a_sweep_shares_out_its_cores_and_no_more(monkeypatch):
    def shares(count, **where):
        study = mv.Study(mv.Kuramoto(), {"K": range(count)})
        return study.run(**where)["value"].tolist()

    monkeypatch.setattr(runner, "solve_case", lambda _: {"value": float(cores.free_cores())})
    assert shares(2, workers=6) == [3, 3]
    assert shares(4, workers=6) == [1] * 4
    with cores.granting(4):
        assert shares(1) == [4]
    with ThreadPoolExecutor(1) as pool:
        assert shares(1, executor=pool) == [1]
        assert pool.submit(shares, 1).result() == [1]


def test_the_dashboard_s_limit_stops_a_case_in_the_middle_of_a_replicate():
    study = mv.Study(mv.Kuramoto(), {"K": [1]}, particles=2**18, steps=2**14, replicates=2)
    with pytest.raises(ValueError, match="ran out after 0 of 1 case"):
        work.finish(serial.study_work(study, timeout=0.05))


def test_the_flag_of_a_later_slice_stops_replicates_in_a_pool():
    flag, was_stopped = StopFlag(), threading.Event()

    class Stuck:
        seconds = 1.0

        def run(self, first, count):
            while first and not enclosing_flag().is_set():
                was_stopped.wait(0.001)
            if first:
                was_stopped.set()
            return np.zeros((count, 1))

    run = replicates.run_replicates([Stuck()], 4, workers=2)
    next(run)
    flag.set()
    with stoppable(flag), pytest.raises(Stopped):
        next(run)
    assert was_stopped.wait(30)
