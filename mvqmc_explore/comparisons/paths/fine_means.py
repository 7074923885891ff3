"""The mean of the observable over time from a fine particle run, for models with no reference."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.fine_run import FINE_RUN
from ...estimators.problem import Problem
from ...formula.equation import Equation
from ...formula.separate import split_equation
from ...points.lattice import Lattice
from ...solver.schemes import valid_schemes
from ...support.arrays import Floats
from ...truth.work import Memory, NoReference, Work
from .means import INTERVALS, TrueMeans, mean_curves, observing_seconds
from .picture import kept_nodes

_SECONDS = 1.0
_REPLICATES = 8
_FIRST_PARTICLES, _FIRST_STEPS = 128, 32
_MOST_PARTICLES, _MOST_STORED = 2**14, 2**24
# The replicates that are compared with the run must not share its randomness.
_SEED = 2**31 - 61
# What twice the particles usually leave of a lattice's error.
_LEFT_BY_DOUBLING = 0.55

_fine_means: Memory[TrueMeans] = Memory(size=256)


class _Curve(NamedTuple):
    """Means, with their errors from chance and the particles, and from the time steps."""

    values: Floats
    of_particles: Floats
    of_steps: Floats


def fine_means_work(equation: Equation, steps: int) -> Work[TrueMeans]:
    """Stands in for `true_means_work`. Raises NoReference if no run within the budget is stable."""
    nodes = kept_nodes(steps, INTERVALS)
    nodes = nodes // np.gcd.reduce(nodes)
    return _fine_means.recall((equation, tuple(nodes)), _FineRun(equation, nodes).solve())


class _FineRun:
    """A pilot measures both errors, and the budget then goes to the larger."""

    def __init__(self, equation: Equation, nodes: np.ndarray) -> None:
        self.equation, self.nodes, self.grid = equation, nodes, int(nodes[-1])
        self.observable = split_equation(equation).observable
        lattice = Lattice(construction="bridge" if self.grid.bit_count() == 1 else "increments")
        scheme = "second-order" if "second-order" in valid_schemes(equation) else "euler"
        self.problem = Problem.of(equation, lattice, _SEED, scheme)

    def solve(self) -> Work[TrueMeans]:
        particles = _FIRST_PARTICLES
        steps = self.grid << max(math.ceil(math.log2(_FIRST_STEPS / self.grid)), 1)
        while True:
            curve = yield from self._run(particles, steps)
            is_settled = curve and np.nanmax(curve.of_steps) <= 4 * np.nanmax(curve.of_particles)
            if is_settled or not self._affords(particles, 2 * steps, share=0.25):
                break
            steps *= 2
        if curve and (sizes := self._best_sizes(particles, steps, curve)) != (particles, steps):
            particles, steps = sizes
            curve = yield from self._run(particles, steps)
        if curve is None:
            raise NoReference(f"Not even a {FINE_RUN} of {steps:,} steps gives a finite mean.")
        errors = curve.of_particles + curve.of_steps
        size = f"{particles:,} particles, {steps:,} steps, {_REPLICATES} replicates"
        return TrueMeans(curve.values, float(errors[-1]), True, FINE_RUN, size, errors)

    def _best_sizes(self, particles: int, steps: int, pilot: _Curve) -> tuple[int, int]:
        of_particles, of_steps = np.nanmax(pilot.of_particles), np.nanmax(pilot.of_steps)
        while True:
            if 2 * of_steps > of_particles and self._affords(particles, 2 * steps):
                steps, of_steps = 2 * steps, of_steps / 2**self.problem.scheme.weak_order
            elif 2 * of_particles > of_steps and self._affords(2 * particles, steps):
                particles, of_particles = 2 * particles, _LEFT_BY_DOUBLING * of_particles
            else:
                return particles, steps

    def _affords(self, particles: int, steps: int, share: float = 1) -> bool:
        equation, scheme = self.equation, self.problem.scheme
        stored = self.grid * particles * len(equation.components)
        if particles > _MOST_PARTICLES or stored > _MOST_STORED:
            return False
        seconds = sum(
            replicate_seconds(equation, *sizes, scheme=scheme)
            + observing_seconds(equation, sizes[0])
            for sizes in ((particles, steps), (particles, steps // 2), (particles // 2, steps // 2))
        )
        return steps <= equation.coordinates.most_steps and _REPLICATES * seconds < share * _SECONDS

    def _run(self, particles: int, steps: int) -> Generator[float, None, _Curve | None]:
        """None if it blows up. Runs with half the steps and particles show the two biases."""
        curves = np.empty((3, _REPLICATES, len(self.nodes)))
        nodes = self.nodes * (steps // self.grid)
        for kind, (size, stride) in enumerate(
            ((particles, 1), (particles, 2), (particles // 2, 2))
        ):
            for number in range(_REPLICATES):
                try:
                    experiment, one = (
                        Experiment(self.problem, size, steps),
                        range(number, number + 1),
                    )
                    curves[kind, one] = mean_curves(experiment, self.observable, one, nodes, stride)
                except ValueError:
                    return None
                yield 0.0
        if not np.abs(curves[..., -1]).max() < 1e150:
            return None
        fine, coarse, halved = curves.mean(axis=1)
        chance = stdtrit(_REPLICATES - 1, 0.975) * curves[0].std(axis=0, ddof=1) / _REPLICATES**0.5
        # Twice what the scheme's order predicts, since the steps may be too long for it to hold.
        of_steps = 2 * np.abs(fine - coarse) / (2**self.problem.scheme.weak_order - 1)
        return _Curve(fine, chance + np.abs(coarse - halved), of_steps)
