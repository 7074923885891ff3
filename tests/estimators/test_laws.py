"""`law`, and the smoothing that `estimate` and `observe` choose, against known laws."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, stats

import mvqmc_explore as mv
from mvqmc_explore.estimators.laws.distribution import Distribution

BROWNIAN = mv.Model(drift="0", diffusion="1", initial="0")
LEVELS = np.array([0.001, 0.05, 0.3, 0.5, 0.8, 0.999])


def banks_at(t):
    return stats.norm(0, np.sqrt(0.5 - 0.41 * np.exp(-2 * t)))


def assert_holds(found, truth, row=-1, slack=1.5):
    """A 95 % bound may miss by a little."""
    x = truth.ppf(np.linspace(0.0005, 0.9995, 199))
    assert (abs(found.cdf(x)[row] - truth.cdf(x)) <= slack * found.cdf_error(x)[row]).all()
    assert np.mean(abs(found.density(x)[row] - truth.pdf(x)) <= found.density_error(x)[row]) > 0.8
    missed = abs(found.quantile(LEVELS)[row] - truth.ppf(LEVELS))
    assert (missed <= slack * found.quantile_error(LEVELS)[row]).all()


@pytest.fixture(scope="module")
def banks():
    return mv.law(mv.SystemicRisk(), [0, 0.3, 1], tol=1e-5)


def test_the_law_at_several_times_meets_its_tolerance(banks):
    assert banks.converged
    assert banks.is_smoothed
    assert banks.error <= 1e-5
    for row, t in enumerate(banks.times):
        assert_holds(banks, banks_at(t), row)
    assert banks.density_error(0.1).max() < 1e-3
    assert banks.quantile_error(0.05).max() < 1e-4


@pytest.mark.parametrize(
    ("model", "of", "truth"),
    [
        (BROWNIAN, "x^2", stats.chi2(1)),
        (mv.Model(drift="0", diffusion="x", initial="1"), None, stats.lognorm(1, 0, np.exp(-0.5))),
        (
            mv.Model(drift="-x", diffusion="0", initial="uniform(0, 1)"),
            None,
            stats.uniform(0, 1 / np.e),
        ),
        (mv.SystemicRisk(), "2*(x - E[y]) + t", stats.norm(1, 2 * banks_at(1).std())),
        (
            mv.Model(drift={"x": "v", "v": "0"}, diffusion={"v": 1}, initial={"x": 0, "v": 1}),
            "x - v",
            stats.norm(0, 3**-0.5),
        ),
    ],
    ids=["two roots", "curved", "no noise", "a mean", "a system"],
)
def test_other_laws_are_smoothed_too(model, of, truth):
    found = mv.law(model, of=of, tol=2e-4)
    assert found.converged
    assert found.is_smoothed
    assert_holds(found, truth)


@pytest.mark.parametrize(
    ("model", "modes"), [(mv.DoubleWell(), 1), (mv.DoubleWell(K=0, horizon=1.5), 2)]
)
def test_a_law_with_one_mode_or_two_lies_on_the_reference(model, modes):
    found, truth = mv.law(model, tol=5e-4), mv.true_law(model)
    x = np.linspace(-2, 2, 81)
    assert len(signal.find_peaks(truth.density(x)[0], prominence=0.02)[0]) == modes
    assert found.converged
    assert np.abs(found.cdf(x) - truth.cdf(x)).max() <= found.error
    assert np.abs(found.density(x) - truth.density(x)).max() < 5e-3


def test_an_atom_is_counted_and_said_to_be():
    found = mv.law(BROWNIAN, of="max(x, 0)", tol=1e-3)
    assert found.converged
    assert not found.is_smoothed
    assert "point mass" in found.method
    x = np.array([-1e-9, 0, 1e-9, 0.5, 2])
    assert np.abs(found.cdf(x)[0] - stats.norm.cdf(x) * (x >= 0)).max() <= found.error
    assert found.quantile(0.25) == pytest.approx(0, abs=1e-12)
    assert found.density(1.0) == pytest.approx(stats.norm.pdf(1), abs=found.density_error(1.0)[0])


def test_a_start_from_a_point_is_exact_beside_smooth_times():
    found = mv.law(BROWNIAN, [0, 1])
    assert found.converged
    assert found.is_smoothed
    assert found.cdf([-1e-12, 0])[0].tolist() == [0, 1]


def test_an_atom_whose_place_is_uncertain_is_not_called_met():
    with pytest.warns(RuntimeWarning, match="point mass whose place"):
        found = mv.law(mv.Model(drift="-x", diffusion="0", initial="1"), tol=1e-3)
    assert not found.converged
    assert abs(found.quantile(0.5) - 1 / np.e) <= found.quantile_error(0.5) < 0.02
    assert found.cdf([0.3, 0.4]).tolist() == [[0, 1]]


def test_at_fixed_sizes_a_lattice_scatters_far_less_than_counts():
    found = mv.law(mv.SystemicRisk(), particles=256, steps=64, replicates=8)
    assert found.converged is None
    assert (found.particles, found.steps, found.replicates) == (256, 64, 8)
    each = [found.replicate(n).cdf(-0.7)[0] for n in range(8)]
    assert np.mean(each) == pytest.approx(found.cdf(-0.7)[0], abs=1e-9)
    p = banks_at(1).cdf(-0.7)
    assert np.std(each) < np.sqrt(p * (1 - p) / 256) / 100
    # What is left is Euler's bias.
    assert found.cdf(-0.7) == pytest.approx(p, abs=2e-3)


def test_a_law_is_saved_whole_and_damage_shows(banks, tmp_path):
    banks.save(path := tmp_path / "law.json")
    again = mv.load(path)
    assert again.table().equals(banks.table())
    assert list(again.table([0.0, 1.0])) == [
        "t",
        "x",
        "cdf",
        "cdf_error",
        "density",
        "density_error",
    ]
    assert (again.of, again.error, again.method) == ("x", banks.error, banks.method)
    assert repr(again) == repr(banks)
    for damage in (lambda r: r["knots"][0].pop(), lambda r: r["values"][1][0].reverse()):
        data = json.loads(banks._json())
        damage(data["result"])
        path.write_text(json.dumps(data))
        with pytest.raises(ValueError, match="damaged"):
            mv.load(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"of": "q"}, "'q'"),
        ({"of": ["x", "x^2"]}, "one component or formula"),
        ({"times": 200}, "129 times at most"),
        ({"tol": 0}, "tol"),
        ({"tol": 1e-3, "particles": 64}, "either tol or particles"),
        ({"of": "log(x)", "tol": 1e-2}, "log"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((ValueError, mv.BlowUp), match=message):
        mv.law(BROWNIAN, **arguments)


def test_bad_values_are_refused_and_the_ends_are_not_nan(banks):
    for call, value in ((banks.cdf, [np.nan]), (banks.quantile, 1.5), (banks.density, "a")):
        with pytest.raises(ValueError, match=r"number|between 0 and 1"):
            call(value)
    assert banks.cdf([-np.inf, np.inf]).tolist() == [[0, 1]] * 3
    assert np.isinf(banks.quantile_error([0, 1])).all()
    assert np.isfinite(banks.quantile([0, 1])).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_between_knots_holds_for_uneven_knots_and_kinks(seed):
    random = np.random.default_rng(seed)
    truth = (stats.norm(), stats.laplace(), stats.uniform(-1, 2), stats.expon(-1))[seed % 4]
    knots = np.linspace(-30, 30, 400) + random.uniform(-0.04, 0.04, 400)
    values = np.array([truth.cdf(knots), truth.pdf(knots) * (seed % 3 > 0)])
    found = Distribution.through(knots, values, 0 * values + 1e-14, np.zeros(399, bool))
    x = np.linspace(-5, 5, 5001)
    assert (np.diff(found.cdf(x)) >= -1e-15).all()
    assert np.mean(abs(found.cdf(x) - truth.cdf(x)) <= found.cdf_error(x)) > 0.99
    assert np.abs(found.cdf(x) - truth.cdf(x)).max() <= found.error


def test_estimate_smooths_a_probability_by_itself():
    result = mv.estimate(mv.SystemicRisk(), tol=1e-6, max_seconds=1)
    assert result.converged
    assert abs(result.value - banks_at(1).cdf(-0.7)) <= 1.5 * result.error


def test_a_rare_event_gets_three_digits():
    level = banks_at(1).ppf(1e-5)
    result = mv.estimate(mv.SystemicRisk(observable=f"x < {level}"), tol=1e-8, max_seconds=5)
    assert result.converged
    assert abs(result.value - 1e-5) <= 1.5 * result.error


def test_independent_points_and_levels_are_smoothed_too():
    result = mv.estimate(mv.SystemicRisk(), mv.IID(), 4e-4, "multilevel", max_seconds=2)
    assert result.converged
    assert result._problem.smoothing
    assert abs(result.value - banks_at(1).cdf(-0.7)) <= 1.5 * result.error


def test_observe_smooths_a_kink_beside_a_smooth_observable():
    result = mv.observe(mv.SystemicRisk(), ["max(x, 0)", "x^2"], [0.5, 1], tol=2e-5)
    deviations = np.array([banks_at(t).std() for t in result.times])
    assert result.converged
    truths = [deviations / np.sqrt(2 * np.pi), deviations**2]
    assert (abs(result.value - truths) <= 1.5 * result.error).all()


def test_the_bound_holds_where_only_the_copies_meet_a_corner():
    model = mv.Model(
        drift="-x - 20*max(x - 2.5, 0)", diffusion="1", initial="0", observable="x > 2.55"
    )
    result = mv.estimate(model, tol=1e-6)
    assert result.converged
    assert abs(result.value - mv.reference(model).value) <= result.error


def test_a_start_from_data_has_each_value_as_an_atom():
    sample = np.random.default_rng(1).gamma(2, size=500)
    found = mv.law(mv.Model(drift="0", diffusion="1", initial=sample), [0, 1], tol=1e-3)
    assert found.converged
    x = np.sort(sample)
    assert np.abs(found.cdf(x)[0] - np.arange(1, 501) / 500).max() <= found.error
    assert (
        np.abs(found.cdf(x)[1] - stats.norm.cdf(x[:, None] - x).mean(axis=1)).max() <= found.error
    )


def test_no_kernel_uses_memory_that_it_has_freed():
    """With these settings glibc unmaps a block when it is freed, so that any use of it crashes."""
    script = (
        "import mvqmc_explore as mv\n"
        "mv.law(mv.SystemicRisk(), particles=16, steps=4, replicates=2)\n"
        "mv.law(mv.SystemicRisk(), of='max(x, 0)', particles=16, steps=4, replicates=2)\n"
        "mv.estimate(mv.SystemicRisk(), tol=1e-5)"
    )
    settings = {
        "MALLOC_MMAP_THRESHOLD_": "1024",
        "MALLOC_TOP_PAD_": "0",
        "MALLOC_TRIM_THRESHOLD_": "0",
    }
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | settings).returncode == 0
