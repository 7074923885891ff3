import json
import pickle
import tomllib

import numpy as np
import pytest
import tomli_w

import mvqmc_explore as mv
from mvqmc_explore.points.builtin import bridge_weights
from mvqmc_explore.points.catalogue import sampler_from_dict
from mvqmc_explore.points.lattice import Lattice, TooFewDimensions
from mvqmc_explore.support import limits

SAMPLERS = [
    Lattice(),
    Lattice(tent=False, construction="pca"),
    Lattice(korobov=75),
    Lattice(random_seed=0),
    Lattice.bad(),
    Lattice([1, 75, 23]),
    Lattice([1, 75, 23], sizes=(8, 256), origin="it's mine"),
    mv.IID(),
    mv.Sobol(construction="increments"),
    mv.Halton(),
]


def test_points_are_a_shifted_lattice_and_the_tent_map_folds_them():
    vector = [1, 75, 2**40 + 23]
    plain = Lattice(vector, tent=False).points(256, 3, seed=5, replicate=2)
    expected = (np.outer(np.arange(256), vector) % 256 / 256 + plain[0]) % 1
    np.testing.assert_allclose(plain, expected, atol=1e-15)
    folded = Lattice(vector).points(256, 3, seed=5, replicate=2)
    np.testing.assert_allclose(folded, 1 - abs(2 * plain - 1), atol=1e-15)


def test_recipes_give_their_components():
    assert Lattice(korobov=75).vector[:50].tolist() == [pow(75, j, 2**20) for j in range(50)]
    assert set(Lattice.bad().vector) == {1}
    random = Lattice(random_seed=1).vector
    assert (random % 2 == 1).all()
    assert random.size == limits.MAX_DIMENSION
    assert not np.array_equal(random, Lattice(random_seed=2).vector)


def test_the_vector_cannot_change_behind_the_lattice():
    given = np.array([1, 75])
    lattice = Lattice(given)
    given[1] = 3
    assert lattice.vector.tolist() == [1, 75]
    with pytest.raises(ValueError, match="read-only"):
        lattice.vector[0] = 3


@pytest.mark.filterwarnings("ignore:Components")
@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_every_saved_form_gives_the_same_points(sampler):
    twins = [
        sampler_from_dict(json.loads(json.dumps(sampler.to_dict()))),
        sampler_from_dict(tomllib.loads(tomli_w.dumps(sampler.to_dict()))),
        eval(sampler.to_python(), {"mv": mv}),
        pickle.loads(pickle.dumps(sampler)),
        sampler.replace(),
    ]
    for twin in twins:
        assert (twin.key(), twin.label) == (sampler.key(), sampler.label)
        assert np.array_equal(twin.points(16, 3), sampler.points(16, 3))
    assert len(sampler.key()) < 150


def test_saved_recipes_keep_their_meaning():
    random = sampler_from_dict({"kind": "lattice", "random_seed": 0})
    assert random.vector[:4].tolist() == [1, 841703, 113225, 287771]
    typed = sampler_from_dict({"kind": "lattice", "vector": [1, 75], "tent": False})
    assert typed.label == "z = (1, 75), no tent"


def test_replacing_the_vector_drops_what_described_the_old_one():
    lattice = Lattice([1, 75], sizes=(8, 256), origin="mine", tent=False)
    assert lattice.replace(korobov=3).key() == Lattice(korobov=3, tent=False).key()
    assert lattice.replace(tent=True).sizes == (8, 256)
    assert lattice.replace(vector=None).is_builtin


def test_a_name_cannot_bring_markup_into_a_legend_or_lines_into_a_file():
    lattice = Lattice([1, 75], origin="<b>$$x$$</b>\n7" + "long" * 50)
    assert not set(lattice.label) & set("<>$\n")
    assert len(lattice.label) <= 28
    assert Lattice.from_text(lattice.to_lddata()).vector.tolist() == [1, 75]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "table of settings"),
        ({"knid": "lattice"}, "needs a kind"),
        ({"kind": "latice"}, "Did you mean 'lattice'"),
        ({"kind": "lattice", "tnet": True}, "Did you mean 'tent'"),
        ({"kind": "lattice", "self": 1}, "no setting"),
        ({"kind": "lattice", "tent": "false"}, "true or false"),
        ({"kind": "lattice", "vector": "file.txt"}, "flat list"),
        ({"kind": "lattice", "vector": [[1, 2], [3, 4]]}, "flat list"),
        ({"kind": "lattice", "vector": []}, "empty"),
        ({"kind": "lattice", "vector": [1, 7.5]}, "Component 2 .* whole number"),
        ({"kind": "lattice", "vector": [1, True]}, "Component 2 .* whole number"),
        ({"kind": "lattice", "vector": [1, -3]}, "at least 0"),
        ({"kind": "lattice", "vector": [2**64]}, "at most"),
        ({"kind": "lattice", "vector": [1], "korobov": 3}, "not both"),
        ({"kind": "lattice", "vector": [1], "sizes": [64, 8]}, "at least 64"),
        ({"kind": "lattice", "vector": [1], "origin": 3}, "must be text"),
        ({"kind": "lattice", "sizes": [8, 64]}, "give vector too"),
        ({"kind": "lattice", "random_seed": -1}, "at least 0"),
        ({"kind": "sobol", "tent": True}, "no setting 'tent'"),
    ],
)
def test_bad_settings_are_named(data, cause):
    with pytest.raises(ValueError, match=cause):
        sampler_from_dict(data)


def test_sizes_that_cannot_work_are_refused_with_the_way_out():
    with pytest.raises(ValueError, match="nearest is 1024"):
        Lattice().points(1000, 2)
    with pytest.raises(TooFewDimensions, match=r"3, where 34 are needed.*extend it by CBC"):
        Lattice([1, 75, 23]).points(256, 34)


@pytest.mark.parametrize(
    ("lattice", "particles", "caution"),
    [
        (Lattice([1, 76, 23]), 256, "Component 2 (76) is even, so its coordinate takes only 64 of"),
        (Lattice([1, 75, 181]), 256, "Components 2 and 3 collide"),
        (Lattice([1, 75, 23], sizes=(8, 256)), 512, "nearest size it was built for is 256"),
        (Lattice([1, 75, 23], sizes=(1024, 4096)), 512, "nearest size it was built for is 1,024"),
        (Lattice([1, 75, 23], sizes=(251, 251)), 256, "power of two"),
        (Lattice([1, 75, 23]), 2**14, "probably built for far fewer"),
    ],
)
def test_cautions_say_what_is_wrong(lattice, particles, caution):
    (only,) = lattice.check(particles, 3)
    assert caution in only


def test_sound_lattices_get_no_caution():
    assert Lattice([1, 75, 23, 2], sizes=(8, 256)).check(256, 3) == []
    assert not any(Lattice().check(2**m, limits.MAX_DIMENSION) for m in range(21))


def test_extending_keeps_the_components_and_beats_random_ones():
    short = Lattice([1, 275, 167], sizes=(1024, 1024), tent=False, origin="mine")
    longer = short.extended(20)
    assert longer.vector[:3].tolist() == [1, 275, 167]
    assert (longer.vector.size, longer.label) == (20, "mine + CBC, no tent")
    assert longer.extended(5) is longer
    tails = np.random.default_rng(0).integers(0, 512, (20, 17)) * 2 + 1
    weights = bridge_weights(20)
    random = [mv.p2_merit([1, 275, 167, *tail], 1024, weights) for tail in tails]
    assert mv.p2_merit(longer.vector, 1024, weights) < min(random)
