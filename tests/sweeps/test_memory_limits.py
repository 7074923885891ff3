"""What would fill the memory is refused before it takes any."""

import itertools
import threading
import tracemalloc

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.replicates import run_replicates
from mvqmc_explore.support.work import in_slices, results
from mvqmc_explore.sweeps import results_file, runner

NAMES = [f"a{n}" for n in range(60)]
WIDE = mv.Model(drift="a0", constants=dict.fromkeys(NAMES, 1))
MILLION = {"from": 0, "to": 1, "count": 10**6}
OU = mv.OrnsteinUhlenbeck()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: mv.multilevel(OU, mv.Lattice(), replicates=10**8), "use at most"),
        (lambda: mv.convergence(OU, mv.Lattice(), replicates=10**8), "use at most"),
        (lambda: mv.sweep(OU, {"kappa": [1]}, levels=3, replicates=10**8), "use at most"),
        (lambda: mv.Study(WIDE, dict.fromkeys(NAMES, MILLION)), r"not about 10\^360"),
        (lambda: mv.Study(WIDE, dict.fromkeys(NAMES, range(10**6))), "1,000,000 cases"),
        (lambda: mv.Study(WIDE, {n: iter(range(2000)) for n in NAMES}), "not at least"),
        (lambda: mv.Study(OU, {"sampler": [{"kind": "lattice", "korobov": 3}] * 50_000}), "4,096"),
        (lambda: mv.Study(OU, {"sampler": itertools.repeat("iid")}), "4,096 samplers"),
    ],
)
def test_too_much_is_refused_at_once(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
    # The first call also imports and compiles.
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            ask()
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


def test_a_single_level_still_takes_the_most_replicates():
    assert next(results(in_slices(mv.single_level)(OU, mv.Lattice(), 4, 1, 10**8))).replicates >= 2


def test_work_of_unknown_width_is_refused_after_its_first_slice():
    class Wide:
        seconds = 1e-3

        def run(self, first, count):
            return np.zeros((count, 50))

    with pytest.raises(ValueError, match="use at most 2,684,354 replicates"):
        next(run_replicates([Wide()], 10**7))


def test_cases_that_fill_the_memory_run_one_at_a_time(monkeypatch):
    threads = set()

    def solve(case):
        threads.add(threading.current_thread())
        threading.Event().wait(0.01)
        return {"reason": "Skipped."}

    monkeypatch.setattr(runner, "solve_case", solve)
    mv.sweep(OU, {"kappa": range(4)}, replicates=10**8, workers=4)
    assert len(threads) == 1


def test_a_results_file_has_limits(tmp_path, monkeypatch):
    path = tmp_path / "results.jsonl"
    mv.Study(OU, {"kappa": [1]}).run(path)
    whole = path.read_bytes()
    with path.open("ab") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(ValueError, match="may hold 1 GB"):
        mv.load_results(path)
    monkeypatch.setattr(results_file, "MAX_LINES", 100)
    path.write_bytes(whole + b"x\n" * 100)
    with pytest.raises(ValueError, match="this is larger"):
        mv.load_results(path)
