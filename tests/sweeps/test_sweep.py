import math
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import mvqmc_explore as mv
from mvqmc_explore.sweeps.grid import spaced
from mvqmc_explore.sweeps.study import Study

OU = mv.OrnsteinUhlenbeck
SMALL = {"particles": 16, "steps": 4, "replicates": 4}


def second_moment(kappa, sigma, horizon=1.0):
    stationary = sigma**2 / (2 * kappa)
    return stationary + (1 - stationary) * math.exp(-2 * kappa * horizon)


def test_each_row_is_the_single_estimate_of_its_case():
    grid = {"kappa": [0.5, 2], "horizon": [1, 0.5], "particles": [16, 32]}
    table = mv.sweep(OU(sigma=0.3), grid, mv.Lattice(), steps=4, replicates=4, seed=5)
    assert list(table) == ["kappa", "horizon", "particles", "value", "std_error", "reason"]
    assert table.particles.tolist() == [16, 32] * 4
    assert table.kappa.tolist() == [0.5] * 4 + [2] * 4
    for row in table.itertuples():
        model = OU(sigma=0.3, kappa=row.kappa, horizon=row.horizon)
        alone = mv.single_level(
            model, mv.Lattice(), particles=row.particles, steps=4, replicates=4, seed=5
        )
        assert (row.value, row.std_error, row.reason) == (alone.value, alone.std_error, "")


def test_a_sweep_to_a_tolerance_covers_the_closed_form():
    table = mv.sweep(OU(), {"kappa": [0.5, 1, 2], "σ": np.array([0.2, 0.8])}, tol=2e-3)
    assert table.converged.all()
    assert (table.error <= 2e-3).all()
    exact = [second_moment(row.kappa, row.sigma) for row in table.itertuples()]
    assert (abs(table.value - exact) <= 2e-3).all()


def test_a_case_short_of_its_tolerance_keeps_its_value_and_says_why():
    table = mv.sweep(OU(), {"tol": [0.05, 1e-8]}, mv.IID(), max_seconds=0.05)
    assert table.converged.tolist() == [True, False]
    assert table.reason[1]
    assert abs(table.value[1] - second_moment(1, 0.5)) < table.error[1] < 0.05


def test_a_samplers_caution_is_passed_on_once():
    with pytest.warns(UserWarning, match="even") as heard:
        mv.sweep(OU(), {"kappa": [1, 2]}, mv.Lattice(vector=[1, 2, 3, 5, 7]), **SMALL)
    assert len(heard) == 1


def test_levels_make_each_case_a_multilevel_estimate():
    table = mv.sweep(OU(), {"levels": [1, 2]}, replicates=8)
    for row in table.itertuples():
        alone = mv.multilevel(OU(), mv.Lattice(), levels=row.levels, replicates=8)
        assert (row.value, row.std_error) == (alone.value, alone.std_error)


def test_samplers_get_distinct_names():
    table = mv.sweep(OU(), {"sampler": [mv.IID(), "sobol", mv.Sobol()]}, **SMALL)
    assert table.sampler.tolist() == ["i.i.d.", mv.Sobol().label, f"{mv.Sobol().label} (2)"]
    assert table.value[1] == table.value[2] != table.value[0]


def test_shared_randomisation_makes_curves_smooth():
    grid = {"sigma": np.linspace(0.4, 0.6, 21)}
    shared, apart = (mv.sweep(OU(), grid, mv.IID(), shared=s, **SMALL) for s in (True, False))
    assert np.abs(np.diff(shared.value, 2)).max() < np.abs(np.diff(apart.value, 2)).max() / 100


def test_gain_is_the_ratio_of_variances():
    sizes = {"particles": 128, "steps": 8, "replicates": 32}
    table = mv.sweep(OU(), {"sampler": ["lattice", "iid"]}, gain=True, **sizes)
    lattice, iid = (mv.single_level(OU(), s, **sizes).samples for s in (mv.Lattice(), mv.IID()))
    assert table.gain.tolist() == pytest.approx([np.var(iid) / np.var(lattice), 1])
    assert 1 < table.gain_low[0] < table.gain[0] < table.gain_high[0]


def test_the_interval_of_the_gain_covers_a_known_ratio():
    # One-point lattices are i.i.d. points, so the true gain is 1.
    model = OU(initial="normal(10, 1)")
    grid = {"sigma": [0.5] * 200}
    table = mv.sweep(model, grid, particles=1, steps=1, replicates=16, gain=True, shared=False)
    assert 0.90 <= ((table.gain_low < 1) & (table.gain_high > 1)).mean() <= 0.995


def test_no_variance_gives_a_reason_instead_of_a_gain():
    table = mv.sweep(OU(initial="1"), {"sigma": [0, 1]}, gain=True, **SMALL)
    assert table.value[0] == 1
    assert table.gain.isna().tolist() == [True, False]
    assert "no variance" in table.reason[0]


def test_failed_cases_are_rows_with_their_reasons():
    table = mv.sweep(OU(), {"kappa": [1, -1e200], "particles": [16, 100]}, steps=4)
    assert table.value.notna().tolist() == [True, False, False, False]
    assert "power of two" in table.reason[1]
    assert "t = " in table.reason[2]


def test_constants_that_only_fail_together_fail_their_own_case():
    model = OU(initial="uniform(a, b)", constants={"a": 0, "b": 1})
    table = mv.sweep(model, {"a": [0, 2], "b": [1, 3]}, **SMALL)
    assert table.value.isna().tolist() == [False, False, True, False]
    assert "initial" in table.reason[2].lower()


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({}, {}, "at least one thing"),
        ({"kapa": [1]}, {}, "Did you mean 'kappa'"),
        ({"kappa": []}, {}, "no values"),
        ({"kappa": 1}, {}, "must be a list"),
        ({"kappa": ["1"]}, {}, "finite number"),
        ({"kappa": [math.nan]}, {}, "finite number"),
        ({"sigma": [1, -1]}, {}, "at least 0"),
        ({"sigma": [1], "σ": [2]}, {}, "twice"),
        ({"horizon": [0]}, {}, "positive"),
        ({"steps": [2.5]}, {}, "whole number"),
        ({"kappa": [1]}, {"particles": 100}, "nearest is 128"),
        ({"kappa": [1]}, {"tol": 0.1, "steps": 4}, "leave out tol or steps"),
        ({"tol": [0.1]}, {"gain": True}, "equal sizes"),
        ({"kappa": [1]}, {"method": "single"}, "needs tol"),
        ({"sampler": ["halton"]}, {"levels": 2}, "Halton"),
        ({"kappa": [1]}, {"workers": 0}, "workers"),
        ({"kappa": [1]}, {"executor": "tcp://x"}, "get_executor"),
        ({"kappa": range(1001), "sigma": range(1000)}, {}, "1,000,000 cases"),
    ],
)
def test_bad_input_is_refused_before_any_work(grid, options, message):
    with pytest.raises(ValueError, match=message):
        mv.sweep(OU(), grid, **options)


def test_a_constant_may_not_hide_a_column():
    model = OU(diffusion="value", constants={"value": 1})
    with pytest.raises(ValueError, match="rename"):
        mv.sweep(model, {"value": [1, 2]})


def test_a_study_ignores_later_changes_to_its_model():
    model = OU(kappa=2)
    study = Study(model, {"sigma": [0.1]}, **SMALL)
    model.kappa = 3
    assert study.case_model(0).constants == {"kappa": 2, "sigma": 0.1}


def test_ranges_hold_the_numbers_one_would_type():
    assert spaced(-0.3, 0.4, 8) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4]
    assert spaced(16, 2**20, 17, log=True) == [2**k for k in range(4, 21)]


def test_threads_and_executors_give_the_same_bits():
    grid = {"kappa": np.linspace(0, 2, 25)}
    with ThreadPoolExecutor(3) as pool:
        tables = [
            mv.sweep(OU(), grid, shared=False, **SMALL, **where)
            for where in ({"workers": 1}, {"workers": 4}, {"executor": pool})
        ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


class SlowExecutor(Executor):
    """Answers its tasks, newest first, only when the sweep has paused for a moment."""

    def __init__(self):
        self.waiting, self.most, self.submitted = [], 0, 0
        self.closed = threading.Event()
        self.thread = threading.Thread(target=self._answer)
        self.thread.start()

    def submit(self, task, case):
        self.submitted += 1
        self.waiting.append((future := Future(), case))
        self.most = max(self.most, len(self.waiting))
        return future

    def _answer(self):
        while not self.closed.wait(0.002):
            for _ in range(len(self.waiting)):
                future, case = self.waiting.pop()
                if future.set_running_or_notify_cancel():
                    future.set_result({"value": case.constants["kappa"], "std_error": 0.0})

    def shutdown(self, wait=True):
        self.closed.set()
        self.thread.join()


def test_ten_thousand_cases_keep_few_tasks_in_flight():
    with SlowExecutor() as executor:
        table = mv.sweep(OU(), {"kappa": range(10_000)}, executor=executor)
    assert table.value.tolist() == list(range(10_000))
    assert 1 < executor.most <= 128


def test_an_interruption_submits_nothing_more():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with SlowExecutor() as executor, pytest.raises(KeyboardInterrupt):
        Study(OU(), {"kappa": range(1000)}).run(executor=executor, workers=2, progress=interrupt)
    assert executor.submitted <= 8
