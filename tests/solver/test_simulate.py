import numpy as np
import pytest
import twin
from scipy import special
from scipy.special import ndtri
from twin import pairs

import mvqmc_explore as mv
from mvqmc_explore.formula.separate import interaction
from mvqmc_explore.solver.simulate import brownian_paths

# The model, how its interaction is summed, and the twin's initial law, drift and diffusion.
CASES = {
    "separable": (
        mv.Kuramoto(K=1.5, horizon=2.0),
        "separable",
        lambda u: np.sqrt(0.2) * ndtri(u),
        lambda x, t, u: u[:, 1] + 1.5 * pairs(lambda x, y: np.sin(y - x), x),
        lambda x, t, u: 0.4,
    ),
    "pairwise": (
        mv.Opinions(),
        "pairwise",
        ndtri,
        lambda x, t, u: 2 * pairs(lambda x, y: (y - x) * np.exp(-((y - x) ** 2)), x),
        lambda x, t, u: 0.3,
    ),
    "pairwise, even and lopsided": (
        mv.Model(drift="E[1/(1 + (x - y)^2)] - E[tanh(2*x - y)]", diffusion="1"),
        "pairwise",
        ndtri,
        lambda x, t, u: pairs(lambda x, y: 1 / (1 + (x - y) ** 2) - np.tanh(2 * x - y), x),
        lambda x, t, u: 1.0,
    ),
    "interaction in the diffusion": (
        mv.Model(
            drift="cos(t)*E[(y - x)^3]/10 - b*x",
            diffusion="sqrt(0.1 + E[y^2]) + E[sin(a*x*y)]",
            initial="uniform(-1, 2)",
            random={"a": "normal(1, 0.5)", "b": "u^2"},
        ),
        "pairwise",
        lambda u: 3 * u - 1,
        lambda x, t, u: np.cos(t) * pairs(lambda x, y: (y - x) ** 3, x) / 10 - u[:, 2] ** 2 * x,
        lambda x, t, u: (
            np.sqrt(0.1 + np.mean(x**2))
            + pairs(lambda x, y: np.sin((1 + 0.5 * ndtri(u[:, 1:2])) * x * y), x)
        ),
    ),
    "sorted, with ties": (
        mv.Model(drift="E[step(x - y)] - E[y*(y < x)]", diffusion="0.3*(x > 0)", initial="u > 0.5"),
        "sorted",
        lambda u: 1.0 * (u > 0.5),
        lambda x, t, u: pairs(lambda x, y: np.heaviside(x - y, 0.5) - y * (y < x), x),
        lambda x, t, u: 0.3 * (x > 0),
    ),
    "every function": (
        mv.Model(
            drift="tan(x/9) + asin(tanh(x)/2) - acos(cos(x)/2) + atan(x) - sinh(x/4)/cosh(x/4)"
            " + log(1 + x^2) + abs(x)^1.3/9 - sign(x) + erf(x) + min(x, t) - max(x, 0)",
            diffusion="(2 + x^2)^-2 + norminv(1/(2 + x^2))/9 + (1 + x^2)^0.5/9 + (x <= 1)*(x >= 0)",
        ),
        "none",
        ndtri,
        lambda x, t, u: (
            (np.tan(x / 9) + np.arcsin(np.tanh(x) / 2) - np.arccos(np.cos(x) / 2) + np.arctan(x))
            + (-np.tanh(x / 4) + np.log(1 + x**2) + np.abs(x) ** 1.3 / 9 - np.sign(x))
            + (special.erf(x) + np.minimum(x, t) - np.maximum(x, 0))
        ),
        lambda x, t, u: (
            (2 + x**2) ** -2.0
            + ndtri(1 / (2 + x**2)) / 9
            + np.sqrt(1 + x**2) / 9
            + ((x <= 1) & (x >= 0))
        ),
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("particles", "steps"), [(1, 1), (7, 4), (256, 16), (601, 8)])
def test_simulate_agrees_with_a_plain_numpy_system(case, particles, steps):
    model, kind, *functions = CASES[case]
    assert interaction(model.equation()) == kind
    drawn = 1 + len(model.random)
    u = np.random.default_rng(particles).random((particles, drawn + steps))
    expected = twin.euler(u, *functions, drawn=drawn, horizon=model.horizon)
    np.testing.assert_allclose(mv.simulate(model, u), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("case", ["pairwise", "sorted, with ties", "interaction in the diffusion"])
@pytest.mark.parametrize("particles", [3, 16, 100])
def test_replicates_that_share_a_tile_do_not_interact(case, particles):
    model, _, *functions = CASES[case]
    drawn = 1 + len(model.random)
    result = mv.single_level(model.replace(observable="x^2"), mv.IID(), particles, 4, 5, seed=2)
    for replicate, sample in enumerate(result.samples):
        u = mv.IID().points(particles, drawn + 4, 2, replicate)
        assert sample == pytest.approx(
            np.mean(twin.euler(u, *functions, drawn)[-1] ** 2), abs=1e-11
        )


def test_mirrored_lattice_points_are_used_only_for_odd_components():
    sampler = mv.Lattice(vector=[1, 75, 23, 6, 101, 256])
    with pytest.warns(UserWarning, match="even"):
        samples = mv.single_level(mv.Kuramoto(), sampler, 512, 4, 2).samples
    with pytest.warns(UserWarning, match="even"):
        u = sampler.points(512, 6, 0, 1)
    assert samples[1] == pytest.approx(twin.kuramoto_mean(u), abs=1e-13)


def _linear_map(steps, horizon, construction):
    """The matrix that takes normals to the path: particle k has only normal k, equal to one."""
    return brownian_paths(special.ndtr(np.eye(steps)), horizon, construction)[1:]


@pytest.mark.parametrize(
    ("construction", "steps"),
    [("bridge", 1), ("bridge", 64), ("increments", 12), ("pca", 1), ("pca", 12), ("pca", 64)],
)
def test_paths_have_the_covariance_of_brownian_motion(construction, steps):
    matrix = _linear_map(steps, 2.5, construction)
    times = 2.5 * np.arange(1, steps + 1) / steps
    np.testing.assert_allclose(matrix @ matrix.T, np.minimum.outer(times, times), atol=1e-13)


def test_pca_coordinates_carry_the_eigenvalues_in_falling_order():
    matrix = _linear_map(16, 1.0, "pca")
    eigenvalues = np.linalg.eigvalsh(matrix @ matrix.T)[::-1]
    np.testing.assert_allclose(matrix.T @ matrix, np.diag(eigenvalues), atol=1e-13)


def test_a_coarse_path_is_exactly_the_fine_path_at_the_coarse_nodes():
    u = np.random.default_rng(0).random((300, 64))
    fine = brownian_paths(u, 0.7)
    for stride in (2, 8, 64):
        np.testing.assert_array_equal(brownian_paths(u[:, : 64 // stride], 0.7), fine[::stride])


def test_a_blow_up_is_reported_with_its_time():
    # x = 1e100 squares to 1e200 in the first step, and overflows in the second.
    model = mv.Model(drift="x^2", diffusion="0", initial="1e100", horizon=4)
    with pytest.raises(ValueError, match=r"blew up at t = 2\b"):
        mv.simulate(model, mv.IID().points(5, 1 + 4))
    with pytest.raises(ValueError, match=r"blew up at t = 2\b"):
        mv.single_level(model, mv.IID(), 5, 4)


def test_values_that_are_no_numbers_never_reach_a_result():
    with pytest.raises(ValueError, match="observable is not finite"):
        mv.single_level(mv.OrnsteinUhlenbeck(observable="log(x)"), mv.IID(), 64, 4)
    with pytest.raises(ValueError, match="blew up by t = 1"):
        mv.single_level(mv.OrnsteinUhlenbeck(initial="normal(0, 1e100)"), mv.IID(), 64, 4)


def test_unused_lanes_cannot_blow_up():
    # The lanes past the third particle hold filler, for which these formulas are undefined.
    model = mv.Model(drift="E[log(x*y)]", diffusion="0", initial="1 + log(u)/9")
    assert np.isfinite(mv.simulate(model, np.full((3, 2), 0.5))).all()


@pytest.mark.parametrize(
    ("u", "message"),
    [
        (np.full(5, 0.5), "shape"),
        (np.full((4, 2), 0.5), "needs 2 for its initial value"),
        (np.full((4, 8), 0.5), "power of two.*nearest is 4"),
        (np.full((0, 4), 0.5), "at least 1"),
        ([[0.5, 0.5, 0.0]], r"u\[0, 2\] is 0.0"),
        ([[0.5, np.nan, 0.5]], r"u\[0, 1\] is nan"),
        ("points", "array of numbers"),
        (np.broadcast_to(0.5, (2**20, 2 + 2**10)), "GB of memory"),
    ],
)
def test_unusable_points_are_refused_with_the_cause(u, message):
    with pytest.raises(ValueError, match=message):
        mv.simulate(mv.Kuramoto(), u)


@pytest.mark.parametrize("particles", [7, 300])
def test_kernels_of_every_parity_share_their_loops_correctly(particles):
    model = mv.Model(
        drift="E[(y-x)*exp(-(y-x)^2)] / E[exp(-(y-x)^2)] + E[tanh(y-2x)] * E[cos(x*y+y)]",
        diffusion="E[exp(-(y-x)^2)]",
        initial="uniform(-1, 1)",
    )

    def weight(x, *_):
        return twin.pairs(lambda x, y: np.exp(-((y - x) ** 2)), x)

    def drift(x, t, u):
        pull = twin.pairs(lambda x, y: (y - x) * np.exp(-((y - x) ** 2)), x)
        skew = twin.pairs(lambda x, y: np.tanh(y - 2 * x), x)
        return pull / weight(x) + skew * twin.pairs(lambda x, y: np.cos(x * y + y), x)

    u = mv.IID().points(particles, 1 + 4, replicate=1)
    expected = twin.euler(u, lambda first: 2 * first - 1, drift, weight)
    np.testing.assert_allclose(mv.simulate(model, u), expected, rtol=0, atol=1e-11)
    batched = mv.single_level(model, mv.IID(), particles, 4, replicates=2)
    assert batched.samples[1] == pytest.approx(expected[-1].mean(), abs=1e-11)
