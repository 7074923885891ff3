import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.support.seeds import checked_seed

SOURCES = [np.random.default_rng, np.random.SeedSequence, np.random.MT19937, np.random.RandomState]
SIZES = {"particles": 16, "steps": 4, "replicates": 4}
MODEL, POINTS = mv.Kuramoto(), mv.Lattice()
RUNS = {
    "points": lambda seed: POINTS.points(8, 3, seed).tolist(),
    "random vector": lambda seed: mv.Lattice(random_seed=seed).vector[:4].tolist(),
    "single level": lambda seed: mv.single_level(MODEL, POINTS, **SIZES, seed=seed).value,
    "multilevel": lambda seed: mv.multilevel(MODEL, POINTS, 2, **SIZES, seed=seed).value,
    "tolerance": lambda seed: mv.estimate(MODEL, POINTS, 0.05, seed=seed).value,
    "sweep": lambda seed: list(mv.sweep(MODEL, {"K": [0, 1]}, **SIZES, seed=seed)["value"]),
}


@pytest.mark.parametrize("source", SOURCES)
def test_equal_sources_give_equal_seeds_that_json_holds(source):
    seeds = [checked_seed(source(number)) for number in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]
    assert all(type(seed) is int and float(seed) == seed >= 0 for seed in seeds)


def test_a_generator_moves_on_and_spawned_sequences_differ():
    generator, parent = np.random.default_rng(0), np.random.SeedSequence(0)
    sources = [generator] * 500 + [parent, *parent.spawn(499)]
    assert len({checked_seed(source) for source in sources}) == 1000
    assert max(checked_seed(source, most=9) for source in sources) == 9


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_a_run_from_a_generator_is_repeated_by_its_number(run):
    assert run(np.random.default_rng(5)) == run(checked_seed(np.random.default_rng(5))) != run(5)


def test_a_result_shows_the_number():
    result = mv.single_level(MODEL, POINTS, **SIZES, seed=np.random.SeedSequence(3))
    assert str(checked_seed(np.random.SeedSequence(3))) in repr(result)


@pytest.mark.parametrize("seed", [-1, 0.5, "1", None, True])
def test_other_things_are_refused(seed):
    with pytest.raises(ValueError, match="seed must be"):
        checked_seed(seed)
