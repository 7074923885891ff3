"""Laws from samples, rows and SciPy; mixtures; and laws that use earlier draws."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import mvqmc_explore as mv

RNG = np.random.default_rng(0)
DATA = RNG.gamma(2, size=500).round(2)
ROWS = pd.DataFrame({"x": DATA, "v": RNG.normal(-DATA, 0.5), "m": RNG.random(500)})
GLIDING = {"x": "v", "v": "0"}
# Under dX = -X dt + dW, X(1) is KEPT*X(0) plus a normal number of this variance.
KEPT, VARIANCE = np.exp(-1), -np.expm1(-2) / 2


def drawn(model, u):
    """What the model draws when all its coordinates are u."""
    coordinates = model.equation().coordinates
    return coordinates.draw(np.repeat(np.array(u)[:, None], coordinates.first_noise, axis=1))


def even(count):
    return (np.arange(count) + 0.5) / count


def assert_found(model, exact, tol=2e-3):
    reference = mv.reference(model)
    assert reference.value == pytest.approx(exact, abs=1e-7)
    assert mv.estimate(model, tol=tol, seed=0).value == pytest.approx(exact, abs=2 * tol)


@pytest.mark.parametrize("sample", [DATA, list(DATA), pd.Series(DATA), ROWS, ROWS[["x"]], [3, 3]])
def test_a_sample_is_drawn_as_its_empirical_law(sample):
    values = sample["x"] if isinstance(sample, pd.DataFrame) else sample
    found = drawn(mv.Model(initial=sample), even(len(values)))["x"]
    assert np.array_equal(found, np.sort(values))


def test_a_start_from_data_has_its_means_and_its_law():
    model = mv.Model(drift="-x", initial=DATA, observable="x^2")
    assert_found(model, KEPT**2 * np.mean(DATA**2) + VARIANCE)
    x = np.array([0.505, 1.005, 3.005])[:, None]
    start, end = mv.true_law(model, [0, 1]).cdf(x.ravel())
    assert start == pytest.approx((x >= DATA).mean(axis=1), abs=1e-12)
    assert end == pytest.approx(ndtr((x - KEPT * DATA) / VARIANCE**0.5).mean(axis=1), abs=1e-5)
    without_noise = mv.reference(model.replace(drift="-x^3", diffusion=0))
    assert without_noise.value == pytest.approx(np.mean(DATA**2 / (1 + 2 * DATA**2)), abs=1e-8)


@pytest.mark.parametrize("level", [0.305, 1.005, 4.005])
def test_references_see_a_jump_near_the_edge_of_a_sample(level):
    model = mv.Model(drift="-x", diffusion=0, initial=DATA, observable=f"x > {level * KEPT}")
    share = np.mean(level < DATA)
    assert mv.reference(model).value == pytest.approx(share)
    assert mv.true_law(model).cdf(level * KEPT) == pytest.approx(1 - share)
    pushed = mv.Model(drift=f"a > {level}", diffusion=0, initial=0, random={"a": DATA})
    assert mv.reference(pushed).value == pytest.approx(share)


def test_rows_stay_together_and_are_drawn_equally_often():
    model = mv.Model(drift=GLIDING, initial=ROWS, random=ROWS, observable="x*m")
    found = pd.DataFrame(drawn(model, even(500)))[["x", "v", "m"]]
    assert sorted(found.to_numpy().tolist()) == sorted(ROWS.to_numpy().tolist())
    assert_found(model, ((ROWS.x + ROWS.v) * ROWS.m).mean())


def test_some_components_can_share_rows():
    initial = {("x", "v"): ROWS[["x", "v"]].to_numpy(), "w": "x*v"}
    model = mv.Model(drift=GLIDING | {"w": "0"}, initial=initial, observable="w")
    assert mv.reference(model).value == pytest.approx((ROWS.x * ROWS.v).mean())


@pytest.mark.parametrize(
    "law",
    [
        stats.t(1.5, 3, 2), stats.pareto(1.1), stats.gamma(0.3), stats.beta(2, 0.3),
        stats.weibull_max(2), stats.laplace(), stats.triang(0.3, scale=1e-6), stats.norm(1, 2),
        stats.lognorm(0.5, scale=2), stats.expon(scale=3), stats.uniform(1, 2), stats.cauchy(1, 2),
        stats.Normal(mu=1, sigma=2), stats.Uniform(a=1, b=2), stats.poisson(300),
        stats.binom(10, 0.3, loc=0.5), stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.3, 0.5])),
        stats.rv_histogram(np.histogram(DATA, 20)),
    ],
)  # fmt: skip
def test_a_scipy_law_has_its_quantiles_far_into_the_tails(law):
    u = np.r_[1e-13, 1e-6, even(37)[::2] + 1e-4, 1 - 2.0**-20, 1 - 2.0**-40]
    expected = (getattr(law, "ppf", None) or law.icdf)(u)
    found = drawn(mv.Model(initial=law), u)["x"]
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-9 * np.ptp(expected[2:-2]))


def test_a_scipy_coefficient_reaches_the_solver():
    model = mv.Model(drift="-a*x", diffusion=0, initial=1, random={"a": stats.gamma(2.5)})
    assert_found(model, 2**-2.5)


def test_a_multivariate_normal_keeps_its_covariance():
    law = stats.multivariate_normal([1, 2], [[1, -0.5], [-0.5, 2]])
    model = mv.Model(drift=GLIDING, initial=law, observable="x > 4")
    assert mv.reference(model).value == pytest.approx(ndtr(-1 / np.sqrt(2)))


def test_laws_use_earlier_draws_and_keep_their_coordinates():
    model = mv.Model(
        drift={"x": "0", "v": "0"},
        initial={"x": "normal(b, 1)", "v": "normal(0.8*x + a, 0.6)"},
        random={"a": "uniform(0, 1)", "b": "uniform(a, 2)"},
        observable="x*v",
    )
    lattice = mv.Lattice()
    u = lattice.points(64, 5, seed=0)
    a, b = u[:, 2], u[:, 2] + (2 - u[:, 2]) * u[:, 3]
    x = b + ndtri(u[:, 0])
    v = 0.8 * x + a + 0.6 * ndtri(u[:, 1])
    run = mv.single_level(model, lattice, particles=64, steps=1, replicates=2, seed=0)
    assert run.samples[0] == pytest.approx(np.mean(x * v))
    assert model.equation().coordinates.draw(u)["v"] == pytest.approx(v)
    # E[b²] is 16/9, and E[ab] is 2/3.
    assert mv.reference(model).value == pytest.approx(0.8 * (1 + 16 / 9) + 2 / 3)


def test_a_correlated_start_has_its_probabilities():
    initial = {"x": "normal(0, 1)", "v": "normal(0.8*x, 0.6)"}
    model = mv.Model(drift=GLIDING, initial=initial, observable="x > 1")
    assert_found(model, ndtr(-1 / np.sqrt(3.6)), tol=1e-4)
    with pytest.raises(mv.NoReference, match="depend on one another"):
        mv.reference(model.replace(initial=initial | {"v": "sin(x + u)"}))


@pytest.mark.parametrize("noise", [0, 1])
def test_populations_keep_their_own_start_and_their_own_drift(noise):
    model = mv.Model(
        drift="-x + (kind > 0)",
        diffusion=noise,
        initial="normal(3*kind - 1, 0.5)",
        random={"kind": "u < 0.3"},
        observable="cos(x)",
    )
    variance = noise * VARIANCE + KEPT**2 / 4
    exact = (0.3 * np.cos(1 + KEPT) + 0.7 * np.cos(KEPT)) * np.exp(-variance / 2)
    assert_found(model, exact)
    below = 0.3 * ndtr(-(1 + KEPT) / variance**0.5) + 0.7 * ndtr(KEPT / variance**0.5)
    assert mv.true_law(model).cdf(0) == pytest.approx(below, abs=1e-4)
    with pytest.raises(mv.NoReference, match="populations"):
        mv.true_law(model.replace(random={"kind": "normal(0, 1)"}))


@pytest.mark.parametrize(
    "initial",
    [
        "mixture(3, normal(2, 0.5), 6, uniform(-1, 0), 1, 5, 0, cauchy(0, 1))",
        [(0.3, stats.norm(2, 0.5)), (0.6, "-u"), (0.1, [5, 5])],
    ],
)
def test_a_mixture_draws_each_law_by_its_weight(initial):
    model, x = mv.Model(drift="-x", initial=initial), np.linspace(-2, 6, 16)
    cdf = 0.3 * ndtr(2 * (x - 2)) + 0.6 * np.clip(x + 1, 0, 1) + 0.1 * (x >= 5)
    found = drawn(model, even(10_000))["x"]
    assert (found <= x[:, None]).mean(axis=1) == pytest.approx(cdf, abs=3e-4)
    assert mv.true_law(model, [0]).cdf(x)[0] == pytest.approx(cdf, abs=2e-4)
    assert mv.reference(model).value == pytest.approx(0.8 * KEPT, abs=1e-9)


def test_a_mixture_of_data_has_its_mean():
    model = mv.Model(drift="-x", initial=[(0.4, DATA), (0.6, stats.t(5, loc=-3))])
    assert_found(model, KEPT * (0.4 * DATA.mean() - 1.8))


def test_the_heaviest_tails_of_a_mixture_are_seen():
    model = mv.Model(initial="mixture(0.45, normal(0, 1), 0.1, cauchy(0, 1), 0.45, normal(3, 1))")
    assert np.abs(drawn(model, [1e-9, 1 - 1e-9])["x"]).min() > 1e6
    with pytest.raises(mv.NoReference, match="no mean"):
        mv.reference(model)


def test_a_law_brings_its_tables_and_takes_them_away():
    model, seen = mv.Model(drift=GLIDING, initial=ROWS, define={"gap": "x - v"}), []
    model.param.watch(lambda *_: seen.append(model.equation()), ["initial", "define", "random"])
    assert set(model.replace(define={}, random={}).define) == {"column_x", "column_v"}
    model.initial = {"x": DATA, "v": 0}
    model.initial = {"x": [1, 2], "v": 0}
    assert (set(model.define), model.random, len(seen)) == ({"gap", "sample_x"}, {}, 2)
    assert drawn(model, [0.2, 0.7])["x"].tolist() == [1, 2]
    assert model.replace(initial={"x": 0, "v": 0}).define == {"gap": "x - v"}


def test_data_laws_are_plain_data():
    model = mv.Kuramoto(initial=stats.t(4), random={"nu": even(5000) ** 2})
    copies = (
        mv.Model.from_dict(json.loads(json.dumps(model.to_dict()))),
        pickle.loads(pickle.dumps(model)),
        eval(model.to_python(), {"mv": mv}),
    )
    assert all(copy.equation() == model.equation() for copy in copies)
    assert "5,000 different values" in model.latex()


def everything():
    return mv.Model(
        drift="a*E[y - x]",
        diffusion="x/4",
        stratonovich=True,
        initial=[(1, DATA), (1, "normal(a, 1)")],
        random={"a": stats.beta(2, 3)},
    )


def test_results_and_studies_keep_the_laws(tmp_path):
    model = everything()
    mv.single_level(model, mv.Lattice(), 64, 4, 4).save(tmp_path / "result.json")
    assert mv.load(tmp_path / "result.json").model.equation() == model.equation()
    mv.Study(model, {"horizon": [0.5, 1]}, particles=64).save(tmp_path / "study.toml")
    assert mv.Study.from_file(tmp_path / "study.toml").model.equation() == model.equation()


@pytest.mark.slow
def test_the_laws_reach_dask_workers():
    distributed = pytest.importorskip("distributed")
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    run = everything(), mv.Lattice(), 64, 4, 4
    with distributed.Client(processes=False, n_workers=1, **local) as client:
        found = mv.single_level(*run, executor=client.get_executor())
    assert found.samples.tolist() == mv.single_level(*run).samples.tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"initial": []}, "has 0 values"),
        ({"initial": [1, np.nan]}, "empty in row 2"),
        ({"initial": np.zeros(2**21)}, "limit"),
        ({"initial": ROWS[["v", "m"]]}, "no column called x"),
        ({"random": DATA}, "must name each law"),
        ({"drift": GLIDING, "initial": DATA}, "a column for each"),
        ({"drift": GLIDING, "initial": ROWS, "random": ROWS[["m"]]}, "one table only"),
        ({"initial": stats.gamma}, "Give its parameters"),
        ({"initial": stats.norm(0, -1)}, "valid number"),
        ({"initial": stats.zipf(1.5)}, "values that matter"),
        ({"initial": stats.gaussian_kde(DATA)}, "large sample"),
        ({"initial": "mixture(1, normal(0, 1))"}, "two or more laws"),
        ({"initial": "mixture(-1, 0, 2, 1)"}, "weights of at least 0"),
        ({"initial": "mixture(1, normal(0, -1), 2, 1)"}, "standard deviation"),
        ({"initial": "normal(0, a)", "random": {"a": "normal(0, 1)"}}, "when a = -"),
        ({"random": {"a": "b", "b": "u"}}, "cannot depend on b"),
    ],
)
def test_what_is_no_law_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        mv.Model(**settings)
