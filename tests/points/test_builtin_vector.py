import hashlib
import itertools

import numpy as np
import pytest

from mvqmc_explore.points.builtin import BUILTIN_FILE, bridge_weights, builtin_vector
from mvqmc_explore.points.components import first_collision
from mvqmc_explore.points.lattice import Lattice
from mvqmc_explore.points.quality.merit import p2_merit
from mvqmc_explore.points.rebuild import LEADING, beam_search
from mvqmc_explore.points.vectors.cbc import cbc
from mvqmc_explore.support import limits


def test_it_never_changes():
    digest = hashlib.sha256(builtin_vector().astype("<i8").tobytes()).hexdigest()
    assert digest == "045faa6d47afb8f38975436e1f2c5fc057a0fb48698d39b6df5ecdac4a7600d6"


def test_it_serves_every_dimension_with_distinct_odd_components():
    vector = builtin_vector()
    assert vector.size == limits.MAX_DIMENSION
    assert (vector % 2 == 1).all()
    assert first_collision(vector, limits.MAX_PARTICLES) is None


def test_the_data_file_is_valid_lddata():
    read = Lattice.from_file(BUILTIN_FILE)
    assert np.array_equal(read.vector, builtin_vector())
    assert read.sizes == (8, 2**20)


def test_cbc_rebuilds_a_prefix_from_the_leading_components():
    start = builtin_vector()[:LEADING]
    rebuilt = cbc(2**20, 48, bridge_weights(48), embedded_from=8, start=start)
    assert np.array_equal(rebuilt, builtin_vector()[:48])


def test_a_beam_wide_enough_finds_the_best_of_all_vectors():
    weights = bridge_weights(4)

    def score(vector):
        return sum(np.log(p2_merit(vector, n, weights)) for n in (8, 16, 32))

    best = min(score([1, *rest]) for rest in itertools.product(range(1, 16, 2), repeat=3))
    assert score(beam_search(32, 8, weights, width=64)) == pytest.approx(best, abs=1e-10)


@pytest.mark.parametrize("n", [2**m for m in range(3, 19)])
def test_it_is_within_twice_the_merit_of_a_vector_built_for_one_size(n):
    weights = bridge_weights(34)
    tailored = p2_merit(cbc(n, 34, weights), n, weights)
    assert p2_merit(builtin_vector()[:34], n, weights) < 2 * tailored
