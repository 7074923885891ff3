"""The settings of a convergence study, and what all its kinds have in common."""

import functools
from collections.abc import Collection, Generator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...estimators.combination import Bundle, G, N, extrapolated
from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.problem import Problem
from ...estimators.replicates import Replicable
from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...points.iid import IID
from ...points.sampler import Sampler
from ...solver.errors import BlowUp
from ...solver.schemes import scheme_named
from ...solver.simulate import simulate
from ...support.arrays import Floats
from ...support.work import Running
from ..fit import OVERFLOW, Curve, Measurement, is_measurable

# Yields the share of the preparation that is done.
Preparation = Generator[float, None, Any]
THREE_GRIDS = Bundle(G(N), G(2 * N), G(4 * N))


@dataclass(frozen=True)
class ConvergencePlan:
    """A study, apart from its samplers. `particles` or `steps` gives way to `sizes`."""

    equation: Equation
    kind: str
    sizes: tuple[int, ...]
    particles: int
    steps: int
    replicates: int
    seed: int
    scheme: str = "euler"


@functools.lru_cache(maxsize=64)
def typical_sizes(equation: Equation, steps: int, scheme: str = "euler") -> tuple[float, float]:
    """The mean magnitudes of the final positions and of the observable, in a small run.

    They say what is rounding. The estimate itself cannot, since it may be zero by symmetry.
    """
    constants, points = (
        dict(equation.constants),
        IID().points(32, equation.coordinates.dimension(steps)),
    )
    try:
        ends = np.atleast_3d(simulate(equation, points, "increments", scheme=scheme))[-1]
    except BlowUp:
        # The study's own runs may survive, and will speak for themselves if not.
        return 0.0, 0.0
    values: dict[str, Any] = {
        **constants,
        **equation.coordinates.draw(points),
        **dict(zip(equation.component_names, ends.T, strict=True)),
        "t": equation.horizon,
    }
    observed = np.abs(evaluate(equation.observable, values))
    return float(np.abs(ends).mean()), float(observed[np.isfinite(observed)].sum() / len(ends))


class Kind:
    """One run of a study. Once it is `prepared`, `read` its experiments as they advance."""

    title: ClassVar[str]
    size_name: ClassVar[str] = "particles"
    default_sizes: ClassVar[tuple[int, ...]] = (16, 32, 64, 128, 256, 512, 1024, 2048)
    bundle: ClassVar[Bundle] = Bundle(G(N))
    # The settings to raise when values are lost in noise, or lie below the floor.
    against_noise: ClassVar[tuple[str, ...]] = ("replicates",)

    def __init__(self, plan: ConvergencePlan) -> None:
        self.plan = plan
        self.scheme = scheme_named(plan.scheme, plan.equation)
        self.extrapolated = extrapolated(G, self.scheme.weak_order)
        self.notes: list[str] = []
        self.position_scale = self.scale = 0.0
        self._preparation = Running(self.prepare())
        self._failure: ValueError | None = None

    def shape(self, size: int) -> tuple[int, int]:
        """Particles and steps."""
        return size, self.plan.steps

    def experiment(self, sampler: Sampler, size: int) -> Experiment:
        """The systems at one size. Each size has a stream of its own, as the fit assumes."""
        problem = Problem.of(self.plan.equation, sampler, self.plan.seed, self.plan.scheme)
        return Experiment(problem, *self.shape(size), self.bundle.systems, stream=size)

    def seconds(self, size: int) -> float:
        sizes = *self.shape(size), self.bundle.systems
        return replicate_seconds(self.plan.equation, *sizes, self.scheme)

    def preparation_seconds(self) -> float:
        return 0.0

    def prepare(self) -> Preparation:
        steps = self.shape(self.plan.sizes[-1])[1]
        self.position_scale, self.scale = typical_sizes(self.plan.equation, steps, self.plan.scheme)
        yield from ()

    def prepared(self) -> Preparation:
        """`prepare` once, however many samplers wait for it. If it fails, it fails for each."""
        while not self._failure:
            try:
                self._preparation.advance()
            except ValueError as error:
                self._failure = error
                break
            if self._preparation.done:
                return
            yield self._preparation.progress
        raise self._failure

    @property
    def columns(self) -> int:
        """How many numbers a replicate gives."""
        return len(self.bundle.systems)

    def runnable(self, experiment: Experiment) -> Replicable:
        """What is run in place of `experiment`, once the study is prepared."""
        return experiment

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        """Each quantity at one size, the main one first."""
        raise NotImplementedError

    def read(
        self, label: str, samples: Mapping[int, Floats], unstable: Collection[int] = ()
    ) -> dict[str, Curve]:
        """The curves through the `samples` of each size. The `unstable` sizes are not fitted."""
        rows = {}
        for size, values in samples.items():
            if size not in unstable:
                rows[size] = self.measure(values)
            elif is_measurable(values):
                rows[size] = {name: each.unstable() for name, each in self.measure(values).items()}
        names = next(iter(rows.values()), None) or self.measure(np.zeros((2, self.columns)))
        return {
            name: Curve(
                label,
                tuple(samples),
                tuple(rows[size][name] if size in rows else OVERFLOW for size in samples),
            )
            for name in names
        }
