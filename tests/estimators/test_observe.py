"""Several observables at several times, against closed forms and plain NumPy."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.estimators import replicates

pytestmark = pytest.mark.filterwarnings("error")
LINEAR = mv.Model(drift="0.5*E[y] - x", diffusion="0.8", initial="normal(1, 0.5)", horizon=1.5)
WANTED = {"mean": "x", "var": "E[(y - E[y])^2]", "cos": "cos(x)"}
OFF_GRID = [0, 0.1, 1 / 3, np.pi / 3, 1.5]


def linear_curves(times):
    """The law stays normal."""
    times = np.asarray(times)
    mean, variance = np.exp(-times / 2), 0.32 + (0.25 - 0.32) * np.exp(-2 * times)
    return np.array([mean, variance, np.cos(mean) * np.exp(-variance / 2)])


@pytest.mark.parametrize("scheme", ["euler", "second-order"])
@pytest.mark.parametrize(
    "sampler", [mv.IID(), mv.Lattice(spreads=[1.2, 1.1]), mv.Halton(construction="pca")], ids=repr
)
def test_on_equal_steps_the_outputs_are_the_means_of_the_simulated_particles(sampler, scheme):
    sizes = {"particles": 32, "steps": 8, "replicates": 11, "scheme": scheme, "seed": 3}
    result = mv.observe(LINEAR, WANTED, 5, sampler, **sizes)
    u, weights = sampler.points(32, 9, 3, 10), sampler.weights(32, 9, 3, 10)
    x = mv.simulate(LINEAR, u, sampler.construction, weights=weights, scheme=scheme)[::2]
    mean = x @ weights
    expected = [mean, (x - mean[:, None]) ** 2 @ weights, np.cos(x) @ weights]
    np.testing.assert_allclose(result.samples[10], expected, atol=1e-12)
    final = mv.single_level(LINEAR, sampler, **sizes)
    np.testing.assert_allclose(result.samples[:, 0, -1], final.samples, atol=1e-13)
    np.testing.assert_allclose(result.std_error, stats.sem(result.samples), atol=1e-15)


def test_uneven_steps_follow_a_plain_numpy_bridge():
    model = mv.Model(drift="E[sin(y - x)] + t", diffusion="1 + 0.2*cos(x)", initial="normal(0, 1)")
    result = mv.observe(model, "x^2 + t", [0.1, 0.3, 1], particles=64, steps=4, replicates=2)
    t, z = np.array([0, 0.1, 0.3, 0.65, 1]), stats.norm.ppf(mv.Lattice().points(64, 5, 0, 1)).T
    w = {0: 0 * z[1], 4: z[1]}
    for (s, m, e), normal in zip([(0, 2, 4), (0, 1, 2), (2, 3, 4)], z[2:], strict=True):
        share = (t[m] - t[s]) / (t[e] - t[s])
        w[m] = w[s] + share * (w[e] - w[s]) + np.sqrt(share * (t[e] - t[m])) * normal
    x, means = z[0], []
    for n in range(4):
        drift = np.sin(x[None] - x[:, None]).mean(axis=1) + t[n]
        x = x + drift * (t[n + 1] - t[n]) + (1 + 0.2 * np.cos(x)) * (w[n + 1] - w[n])
        means.append((x**2).mean() + t[n + 1])
    np.testing.assert_allclose(result.samples[1, 0], np.array(means)[[0, 1, 3]], atol=1e-12)


@pytest.mark.parametrize("scheme", ["euler", "second-order"])
def test_any_times_are_hit_exactly(scheme):
    clock = mv.Model(drift="1", diffusion="0", initial="0", horizon=7)
    rng = np.random.default_rng(0)
    for _ in range(30):
        times = 7 * rng.random(rng.integers(1, 40)) ** rng.choice([1, 30])
        times = np.r_[times, np.nextafter(times[0], 7)]
        steps = 2 ** rng.integers(0, 7)
        result = mv.observe(clock, ["x", "t"], times, particles=1, steps=steps, scheme=scheme)
        assert result.times.tolist() == sorted(set(times))
        np.testing.assert_allclose(result.value, [result.times] * 2, rtol=2e-9)
        assert steps <= result.steps <= max(steps, 4 * len(times) + 4)


@pytest.mark.parametrize("construction", ["bridge", "increments", "pca"])
def test_the_noise_on_uneven_steps_is_a_brownian_motion(construction):
    brownian, times = mv.Model(diffusion="1", initial="0"), [1e-6, 0.02, 0.3, 0.31, 0.9]
    sampler = mv.Lattice(construction=construction)
    result = mv.observe(brownian, "x^2", times, sampler, particles=4096, steps=8)
    np.testing.assert_allclose(result.value[0], times, rtol=5e-3)


@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("second-order", 2)])
def test_a_scheme_keeps_its_order_on_uneven_steps(scheme, order):
    sizes = {"particles": 2**15, "replicates": 8, "scheme": scheme}
    model = mv.Model(drift="-4*x", diffusion="1", initial="0")
    times = np.array([0.3, 0.77])
    errors = [
        mv.observe(model, "x^2", times, steps=steps, **sizes).value[0] + np.expm1(-8 * times) / 8
        for steps in (8, 32)
    ]
    np.testing.assert_allclose(np.log2(errors[0] / errors[1]) / 2, order, atol=0.45)


@pytest.mark.parametrize(
    ("sampler", "tol"), [(None, 2e-4), (mv.IID(), 5e-3), (mv.Sobol(), 1e-3), (mv.Halton(), 2e-3)]
)
def test_every_entry_meets_the_tolerance_and_its_bound_holds(sampler, tol):
    results = [mv.observe(LINEAR, WANTED, OFF_GRID, sampler, tol=tol, seed=n) for n in range(6)]
    assert all(result.converged and result.error.max() <= tol for result in results)
    holds = [np.abs(result.value - linear_curves(OFF_GRID)) <= result.error for result in results]
    assert np.mean(holds) >= 0.9
    np.testing.assert_allclose(results[0].samples.mean(axis=0), results[0].value, atol=1e-14)


def test_one_output_is_the_estimate():
    estimate, observed = mv.estimate(mv.Kuramoto(), seed=4), mv.observe(mv.Kuramoto(), seed=4)
    assert float(observed) == pytest.approx(estimate.value, abs=1e-14)
    assert observed.error[0, 0] == pytest.approx(estimate.error)
    assert observed.observables == (mv.Kuramoto().observable,)


def test_a_system_with_a_pairwise_observable():
    """v is an Ornstein–Uhlenbeck process, and two particles' difference has twice its variance."""
    model = mv.Model(drift={"x": "v", "v": "-v"}, diffusion={"v": 1}, initial={"x": 0, "v": 1})
    times = np.array([0.2, 0.7])
    result = mv.observe(model, ["x", "E[abs(v' - v)]"], times, tol=5e-3)
    truth = [-np.expm1(-times), np.sqrt(-2 * np.expm1(-2 * times) / np.pi)]
    assert result.converged
    assert (np.abs(result.value - truth) <= result.error).all()


def test_a_rare_event_is_allowed_for_at_every_time():
    times = np.linspace(0, 1, 13)[1:]
    result = mv.observe(mv.Model(diffusion="1", initial="0"), "x > 3", times, tol=2e-4)
    assert (np.abs(result.value[0] - stats.norm.sf(3 / np.sqrt(times))) <= result.error).all()


def test_a_mean_that_does_not_exist_at_one_time_is_named():
    passing = mv.Model(drift="1", diffusion="0", initial="uniform(-0.47, -0.43)")
    with pytest.warns(RuntimeWarning, match="'inverse' at t = 0.45 has a pole"):
        result = mv.observe(passing, {"mean": "x", "inverse": "1/x"}, 21)
    assert not result.converged
    assert "cannot be trusted" in repr(result)


def test_an_observable_without_a_value_is_named_with_its_time():
    with pytest.raises(mv.BlowUp, match=r"'log'.* at t = 0.75: log\(x\) is undefined"):
        mv.observe(
            mv.Model(drift="-1", diffusion="0", initial="0.6"),
            {"mean": "x", "log": "log(x)"},
            5,
            particles=4,
            scheme="second-order",
        )


def test_unstable_steps_are_named():
    with pytest.warns(UserWarning, match="unstable with N = 8"):
        mv.observe(mv.Model(drift="-30*tanh(x)"), "x > 0", [0.3, 1], particles=16, steps=8)


def test_threads_and_executors_change_no_bit(monkeypatch):
    monkeypatch.setattr(replicates, "SLICE_SECONDS", 1e-4)
    alone = mv.observe(LINEAR, WANTED, OFF_GRID, tol=1e-3)
    with ThreadPoolExecutor(2) as pool:
        for where in ({"workers": 3}, {"executor": pool}):
            shared = mv.observe(LINEAR, WANTED, OFF_GRID, tol=1e-3, **where)
            assert shared.table().equals(alone.table())


def test_memory_does_not_grow_with_particles_times_times():
    def peak(times):
        tracemalloc.start()
        mv.observe(LINEAR, WANTED, times, particles=2**14, steps=256, replicates=2, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(3)
    assert peak(257) < 1.1 * peak(3)


def test_the_table_is_tidy():
    result = mv.observe(LINEAR, ["x", "x^2"], [1, 0, 1], particles=16)
    table = result.table()
    assert list(table) == ["observable", "t", "value", "std_error"]
    assert table[["observable", "t"]].values.tolist() == [
        ["x", 0],
        ["x", 1],
        ["x^2", 0],
        ["x^2", 1],
    ]
    assert table["value"].tolist() == result.value.ravel().tolist()
    with pytest.raises(TypeError, match="4 values"):
        float(result)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": [2]}, "horizon 1.5, but it holds 2"),
        ({"times": [-0.1]}, "between 0"),
        ({"times": [np.nan]}, "must be numbers"),
        ({"times": "0, 1"}, "must be numbers"),
        ({"times": []}, "empty"),
        ({"times": 1}, r"times=\[1\]"),
        ({"times": 10**9}, "from 2 to 4,097"),
        ({"times": 4000}, "fewer times, or give fixed sizes"),
        ({"observables": []}, "1 to 32"),
        ({"observables": {"a": "x +"}}, "In the observable 'a'"),
        ({"observables": ["speed"]}, "speed"),
        ({"observables": [np.cos]}, "must be a formula"),
        ({"observables": {1: "x"}}, "name of an observable"),
        ({"tol": 1e-3, "steps": 8}, "either tol or steps"),
        ({"tol": 0}, "positive"),
        ({"steps": 12}, "power of two"),
        ({"replicates": 1}, "at least 2"),
        ({"times": 4097, "steps": 4096, "replicates": 10**6}, "GB of memory"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mv.observe(LINEAR, **arguments)
