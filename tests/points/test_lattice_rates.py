"""Lattices at work in the solver. benchmarks/builtin_vector.py has the long runs."""

from pathlib import Path

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem

VECTORS = Path(__file__).parents[3] / "shared" / "vectors"
KURAMOTO = 0.640156550016


def samples(sampler, particles, replicates, steps=32):
    return Experiment(Problem.of(mv.Kuramoto(), sampler), particles, steps).run(0, replicates)[:, 0]


def test_the_bad_lattice_gains_nothing_from_more_points():
    few, many = (samples(mv.Lattice.bad(), particles, 256).var() for particles in (64, 1024))
    assert many > few / 2
    assert many > 10 * samples(mv.IID(), 1024, 256).var()


def drives_a_simulation_or_says_why_not(lattice):
    if lattice.vector.size < 66:
        with pytest.raises(ValueError, match="too few dimensions"):
            samples(lattice, 4096, 2, steps=64)
        lattice = lattice.replace(sizes=(4096, 4096)).extended(66)
    values = samples(lattice, 4096, 16, steps=64)
    assert values.mean() == pytest.approx(KURAMOTO, abs=3e-3)  # Euler's bias is about 1e-3
    assert values.var() < samples(mv.IID(), 4096, 16, steps=64).var()


@pytest.mark.parametrize("length", [10, 80])
def test_a_vector_from_a_file_drives_a_simulation(tmp_path, length):
    np.savetxt(tmp_path / "z.txt", mv.cbc(4096, length, 0.1 / np.arange(1, length + 1)))
    drives_a_simulation_or_says_why_not(mv.Lattice.from_file(tmp_path / "z.txt"))


@pytest.mark.skipif(not VECTORS.is_dir(), reason="the published vectors are not here")
def test_every_published_vector_drives_a_simulation():
    paths = list(VECTORS.glob("*.txt"))
    assert paths
    for path in paths:
        drives_a_simulation_or_says_why_not(mv.Lattice.from_file(path))
