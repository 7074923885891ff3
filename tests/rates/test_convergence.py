from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.rates.convergence.comparison import compare_work
from mvqmc_explore.rates.convergence.kinds import KINDS, OVER_TIME
from mvqmc_explore.rates.convergence.measure import make_plan
from mvqmc_explore.rates.set_up import SetUp
from mvqmc_explore.support.work import Running, finish

OU = mv.OrnsteinUhlenbeck()
SMALL = {"sizes": [4, 8, 16], "particles": 16, "steps": 4, "replicates": 6}


def euler_variance(steps):
    """Of the default Ornstein–Uhlenbeck model in the mean-field limit, after Euler's steps."""
    variance = 1.0
    for _ in range(steps):
        variance = (1 - 1 / steps) ** 2 * variance + 0.25 / steps
    return variance


def compared(plan, samplers):
    return finish(compare_work(plan, {label: SetUp(each) for label, each in samplers.items()}))


def assert_covers(result, expected):
    assert np.abs((result.values - expected) / result.errors).max() < 4
    # Wide error bars would cover anything.
    assert np.abs(result.errors / expected).max() < 0.15


def test_iid_variance_is_that_of_a_sum_of_chi_squares():
    # The particles' mean is normal(0, 1.25/P), and independent of their spread about it.
    result = mv.convergence(OU, mv.IID(), sizes=[2, 8, 32], steps=8, replicates=8000)
    sizes = result.sizes
    assert_covers(result, 2 * (1.25**2 + (sizes - 1) * euler_variance(8) ** 2) / sizes**2)


@pytest.mark.parametrize(("kind", "sign"), [("weak", -1), ("weak-direct", 1)])
def test_iid_particle_bias_is_the_closed_form_without_the_time_bias(kind, sign):
    # With 4 steps the time bias is −0.015: a quarter of the particle bias at P = 16.
    result = mv.convergence(OU, mv.IID(), kind, sizes=[2, 4, 16], steps=4, replicates=20000)
    assert_covers(result, sign * (1.25 - euler_variance(4)) / result.sizes)
    assert result.slope == pytest.approx(-1, abs=0.08)


def test_the_time_bias_does_not_pass_for_particle_bias():
    # Antithetic points leave this model no particle bias, so anything resolved would be false.
    result = mv.convergence(OU, mv.Lattice(), "weak-direct", sizes=[256, 512, 1024], steps=8)
    assert abs(euler_variance(8) - mv.reference(OU).value) > 10 * result.errors.max()
    assert list(result.table().status) == ["noise"] * 3
    assert result.slope is result.slope_error is None


@pytest.mark.parametrize("kind", ["weak", "strong"])
def test_antithetic_points_give_zeros_and_no_slope(kind):
    result = mv.convergence(OU, mv.Lattice(), kind, **SMALL)
    assert list(result.table().status) == ["zero"] * 3
    assert result.slope is None
    assert "zero to rounding" in repr(result)


def test_an_estimate_that_is_zero_by_symmetry_has_no_variance_slope():
    result = mv.convergence(OU.replace(observable="x"), mv.Lattice(), **SMALL)
    assert list(result.table().status) == ["zero"] * 3


@pytest.mark.parametrize("construction", ["bridge", "increments", "pca"])
def test_iid_strong_error_is_the_closed_form(construction):
    # Every particle misses its twin by the same amount: the noise in the mean, less its decay.
    steps, sampler = 4, mv.IID(construction=construction)
    missed = 1 - (1 - 1 / steps) ** np.arange(steps + 1)
    variance = missed[-1] ** 2 + 0.25 / steps * np.sum(missed[:-1] ** 2)
    result = mv.convergence(OU, sampler, "strong", sizes=[4, 16, 64], steps=steps, replicates=400)
    assert_covers(result, np.sqrt(variance / result.sizes))


@pytest.mark.parametrize("extrapolate", [False, True])
def test_time_error_is_eulers_in_closed_form(extrapolate):
    def value(steps):
        plain = euler_variance(steps)
        return 2 * euler_variance(2 * steps) - plain if extrapolate else plain

    result = mv.convergence(
        OU, mv.Lattice(), "time", sizes=[2, 4, 8], replicates=2000, extrapolate=extrapolate
    )
    assert_covers(result, np.array([value(n) - value(2 * n) for n in result.sizes]))


def test_a_lattice_stays_closer_to_the_true_law_at_every_time():
    plan = make_plan(mv.Kuramoto(), "wasserstein", [16, 64, 256], steps=16, replicates=24)
    found = compared(plan, {"iid": mv.IID(), "lattice": mv.Lattice()})
    iid, lattice = (result.curves for result in found.results.values())
    assert iid[OVER_TIME].sizes == tuple(np.arange(17) / 16)
    assert (lattice[OVER_TIME].values < iid[OVER_TIME].values).all()
    assert (lattice["discrepancy"].values < iid["discrepancy"].values).all()
    assert iid[OVER_TIME].values[-1] == iid["distance"].values[-1]
    assert iid["distance"].rate.slope == pytest.approx(-0.5, abs=0.12)


def test_a_distance_that_the_time_steps_explain_is_not_fitted():
    result = mv.convergence(
        OU, mv.Lattice(), "wasserstein", sizes=[256, 512, 1024], steps=2, replicates=4
    )
    assert result.curve.sizes_with("noise") == [256, 512, 1024]


@pytest.mark.parametrize("model", [OU, mv.Kuramoto()], ids=["ornstein-uhlenbeck", "kuramoto"])
@pytest.mark.slow
def test_the_variance_rates_of_both_paper_models(model):
    sizes = [2**power for power in range(4, 12)]
    lattice, iid = (
        mv.convergence(model, sampler, sizes=sizes, steps=32, replicates=2048)
        for sampler in (mv.Lattice(), mv.IID())
    )
    assert lattice.slope <= -1.8
    assert -1.25 < iid.slope < -0.9


def test_sizes_are_independent_of_each_other():
    # With shared random numbers the two estimates would be correlated by 0.7.
    kind = KINDS["variance"](make_plan(OU, sizes=[8, 16], steps=4))
    small, large = (kind.experiment(mv.IID(), size).run(0, 2000)[:, 0] for size in (8, 16))
    assert abs(np.corrcoef(small, large)[0, 1]) < 0.1


@pytest.mark.parametrize("kind", KINDS)
def test_numbers_depend_on_the_seed_and_not_on_company_or_scheduling(kind):
    model, sampler = mv.Kuramoto(), mv.Sobol()
    alone = mv.convergence(model, sampler, kind, **SMALL)
    with ThreadPoolExecutor(2) as executor:
        assert (
            mv.convergence(model, sampler, kind, executor=executor, **SMALL)
            .table()
            .equals(alone.table())
        )
    set_ups = {"a": SetUp(mv.IID()), "b": SetUp(sampler)}
    running = Running(compare_work(make_plan(model, kind, **SMALL), set_ups))
    progress = [*running, running.result.progress]
    assert running.result.results["b"].table().equals(alone.table())
    assert progress == sorted(progress)
    assert 0 < progress[0] <= progress[-1] == 1
    assert (mv.convergence(model, sampler, kind, seed=1, **SMALL).values != alone.values).all()


def test_halton_is_refused_the_coupled_kind_while_others_run():
    with pytest.raises(ValueError, match="Halton"):
        mv.convergence(OU, mv.Halton(), "weak")
    plan = make_plan(OU, "weak", **SMALL)
    found = compared(plan, {"halton": mv.Halton(), "iid": mv.IID()})
    assert (list(found.results), list(found.refused)) == (["iid"], ["halton"])


@pytest.mark.parametrize("kind", KINDS)
def test_steps_and_sizes_need_not_be_powers_of_two_without_bridge_or_lattice(kind):
    sampler = mv.IID(construction="increments")
    result = mv.convergence(OU, sampler, kind, sizes=[6, 10], particles=7, steps=5, replicates=4)
    assert list(result.sizes) == [6, 10]
    assert np.isfinite(result.values).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "varience"}, "Did you mean 'variance'"),
        ({"sizes": 64}, "must be a list"),
        ({"sizes": []}, "must hold 1 to"),
        ({"sizes": [16, 0]}, "at least 1"),
        ({"sizes": [100]}, "nearest is 128"),
        ({"kind": "time", "sizes": [5]}, "not 5"),
        ({"replicates": 1}, "at least 2"),
        ({"extrapolate": True}, "applies to kind='time'"),
        ({"kind": "strong", "sizes": [2**20], "steps": 2**10}, "memory"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mv.convergence(OU, mv.Lattice(), **arguments)


def test_a_result_shows_its_numbers_and_keeps_text_as_text():
    found = compared(make_plan(OU, **SMALL), {"<b>": mv.IID()})
    result = found.results["<b>"]
    assert f"{result.values[0]:.3e}" in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    assert list(result.table().particles) == [4, 8, 16]
    assert list(result.table().steps) == [4] * 3


@pytest.mark.slow
def test_the_direct_kind_shows_the_lasting_bias_of_a_bad_lattice():
    with pytest.warns(UserWarning, match="collide"):
        direct, coupled = [
            mv.convergence(
                mv.Kuramoto(),
                mv.Lattice.bad(),
                kind,
                sizes=[32, 64, 128],
                steps=4,
                replicates=100_000,
            )
            for kind in ("weak-direct", "weak")
        ]
    assert list(direct.table().status) == ["resolved"] * 3
    assert abs(direct.slope) < 0.3
    assert abs(coupled.values[-1]) < abs(direct.values[-1]) / 10
