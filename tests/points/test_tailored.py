"""Leading components for given profiles, against sums over all points."""

import math

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.points.vectors.profiles import folded_profile, profile_at, widened_profile
from mvqmc_explore.points.vectors.tailored import TailoredSearch, lifted

WEIGHTS = np.array([0.1, 0.5, 0.02, 0.004])
# These make the variance of the product model equal to the P₂ merit.
ROUGH = [folded_profile(weight * math.pi**2 / 3, 1.0) for weight in WEIGHTS]


def test_rough_profiles_give_the_p2_merit():
    n, vector = 256, [1, 75, 23, 101]
    factors = [1 + profile_at(p, np.arange(n), z, n) for p, z in zip(ROUGH, vector, strict=True)]
    merit = np.prod(factors, axis=0).mean() - 1
    assert merit == pytest.approx(mv.p2_merit(vector, n, WEIGHTS), rel=1e-3)


@pytest.mark.parametrize("spread", [1.3, 2.0])
def test_a_widened_profile_holds_the_variance_of_its_weight(spread):
    variance = spread**2 / math.sqrt(2 * spread**2 - 1) - 1
    assert widened_profile(0.0, spread)[0] == pytest.approx(variance, rel=0.01)


@pytest.mark.parametrize("n", [256, 4096])
def test_the_search_is_nearly_as_good_as_one_for_a_single_size(n):
    search, order = TailoredSearch(n, 4, np.empty(0)), np.argsort(-WEIGHTS)
    least = mv.p2_merit(mv.cbc(n, 4, WEIGHTS[order]), n, WEIGHTS[order])
    vectors = [search.components(ROUGH, rank) for rank in (0, 5)]
    assert all(mv.p2_merit(vector, n, WEIGHTS) < 1.4 * least for vector in vectors)
    assert not np.array_equal(*vectors)


def test_lifting_keeps_the_lattice_and_beats_random_bits():
    n, rng = 1024, np.random.default_rng(0)
    vector = TailoredSearch(n, 4, np.empty(0)).components(ROUGH)
    longer = lifted(vector, n, ROUGH)
    assert np.array_equal(longer % n, vector)
    assert longer.max() < 2**20
    others = [
        mv.p2_merit(vector + n * rng.integers(16, size=4), 16 * n, WEIGHTS) for _ in range(40)
    ]
    assert mv.p2_merit(longer, 16 * n, WEIGHTS) < np.quantile(others, 0.25)


def test_leading_components_replace_the_first_built_in_ones():
    lattice, builtin = mv.Lattice(leading=[3, 75]), mv.Lattice().vector
    assert lattice.vector.tolist() == [3, 75, *builtin[2:]]
    assert repr(lattice) == "Lattice(leading=[3, 75])"
    assert not lattice.is_builtin
    assert lattice.replace(tent=False).leading == (3, 75)
    assert lattice.replace(korobov=5).leading is None
    assert "collide" in mv.Lattice(leading=[3, 3]).check(64, 4)[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"leading": [1, 4]}, "must be odd"),
        ({"leading": []}, "empty"),
        ({"leading": "1, 3"}, "flat list"),
        ({"leading": [1.5]}, "whole number"),
        ({"leading": [1] * 65}, "at most 64"),
        ({"leading": [1], "korobov": 3}, "one vector"),
    ],
)
def test_bad_leading_components_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        mv.Lattice(**settings)
