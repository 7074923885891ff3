"""Find unstable time steps in an experiment, also where only one of its replicates explodes.

Steps that fail most particles show in a small trial system. Those that fail a rare one are found
by running the most extreme replicates again with shorter steps.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..formula.build import call, chain
from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..formula.tree import Name
from ..solver import stability
from ..solver.errors import BlowUp
from ..solver.grid import EQUAL_STEPS, TimeGrid
from ..solver.run import System
from ..solver.schemes import TimeScheme
from ..support.arrays import Floats
from ..support.limits import MAX_STEPS
from .experiment import Experiment

# A replicate is run again if it lies this many median deviations from the median. For a normal
# law that is eight standard deviations, so an ordinary run pays nothing.
_OUTLIER = 12.0
# With fewer replicates the median deviation may be small by chance, and the threshold rises.
_ENOUGH_FOR_MEDIAN = 16
_MOST_FOR_MEDIAN = 256
# By the cost model, the most that is spent on looking at the particles behind the observable.
_MOST_AUDIT_SECONDS = 0.5


@dataclass(frozen=True)
class Instability:
    """N = `steps` are unstable. If `exploded`, a replicate of the run itself was seen to explode.

    `enough` steps are stable; it is None if no number within the limits is.
    """

    steps: int
    exploded: bool
    enough: int | None

    @property
    def symptom(self) -> str:
        if self.exploded:
            return "particles are thrown far out in at least one replicate"
        return "shorter steps move the particles quite differently"

    def advice(self, remedy: str = "Use at least {:,} steps.") -> str:
        if self.enough is None:
            return "Shorten the horizon or weaken the drift."
        return remedy.format(self.enough)

    def __str__(self) -> str:
        return (
            f"The time steps are unstable with N = {self.steps:,}: {self.symptom}, so the result "
            f"may be far off, however small its error bar. {self.advice()}"
        )


def safe_steps(
    equation: Equation, scheme: TimeScheme, fewest: int, most: int, grid: TimeGrid = EQUAL_STEPS
) -> int | None:
    """The first of `fewest`, twice as many, … `most` steps that suits even extreme particles.

    If no number suits those, it is the first that suits the others.
    """
    stable = steps = stability.stable_steps(equation, scheme, fewest, most, grid)
    while steps and not stability.holds_the_tails(equation, scheme, steps, grid):
        steps = stability.stable_steps(equation, scheme, 2 * steps, most, grid)
    return steps or stable


def instability_at(experiment: Experiment, steps: int, exploded: bool) -> Instability:
    """The finding that one of the experiment's systems, which takes `steps`, is unstable."""
    equation, scheme = experiment.equation, experiment.problem.scheme
    most = min(MAX_STEPS, equation.coordinates.most_steps)
    enough = safe_steps(equation, scheme, 2 * steps, most, experiment.problem.grid)
    return Instability(steps, exploded, enough)


def worst(found: Iterable[Instability | None]) -> Instability | None:
    """One finding that covers all of these."""
    unstable = [each for each in found if each]
    if not unstable:
        return None
    finest = max(unstable, key=lambda each: each.steps)
    return replace(finest, exploded=any(each.exploded for each in unstable))


class StabilityCheck:
    """Follows an experiment as its replicates come in: call it with all its values so far.

    The values have a row for each replicate, and columns of any meaning. The answer depends on
    them alone, and not on the portions in which they came.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._values, self._sizes = _Extremes(), _Extremes()
        self._thrown: dict[int, set[int]] = {}

    def __call__(self, values: Floats) -> Instability | None:
        experiment = self._experiment
        model = experiment.equation, experiment.problem.scheme
        counts = {experiment.steps // system.stride for system in experiment.systems}
        grid = experiment.problem.grid
        unstable = {n for n in counts if not stability.follows_the_particles(*model, n, grid)}
        rows = values.reshape(len(values), -1)
        self._values.add(rows[self._values.count :])
        suspects = self._values.outliers(rows[:_MOST_FOR_MEDIAN])
        if unstable or not stability.holds_the_tails(*model, min(counts), grid):
            suspects |= self._furthest(len(rows))
        thrown = {steps for replicate in suspects for steps in self._thrown_in(replicate)}
        if not (unstable or thrown):
            return None
        return instability_at(experiment, max(unstable | thrown), bool(thrown))

    def _furthest(self, count: int) -> set[int]:
        """The replicates whose particles end furthest out, which a bounded observable hides."""
        experiment, done = self._experiment, self._sizes.count
        count = min(count, int(_MOST_AUDIT_SECONDS / experiment.seconds))
        if count > done:
            sizes = [("+", call("abs", Name(name))) for name in experiment.equation.component_names]
            outputs = Outputs(
                ("size",), (chain(sizes),), experiment.problem.outputs.times[-1:], True
            )
            measuring = replace(
                experiment, problem=replace(experiment.problem, outputs=outputs, smoothing=None)
            )
            self._sizes.add(measuring.run(done, count - done))
        return self._sizes.largest()

    def _thrown_in(self, replicate: int) -> set[int]:
        """The numbers of steps of the systems that explode in this replicate."""
        if replicate not in self._thrown:
            experiment = self._experiment
            self._thrown[replicate] = {
                experiment.steps // system.stride
                for system in experiment.systems
                if _explodes(experiment, replicate, system)
            }
        return self._thrown[replicate]


def _explodes(experiment: Experiment, replicate: int, system: System) -> bool:
    model = experiment.equation, experiment.problem.scheme
    if not stability.can_replay(experiment.equation, experiment.particles, experiment.steps):
        try:
            ends = np.atleast_3d(experiment.paths(replicate, experiment.steps, system.stride))
        except BlowUp:
            return True
        # Without a second run to compare with, only a far wider range counts.
        ranges = np.ptp(ends, axis=(0, 1)) / 1000
        return stability.is_far_out(*model, experiment.steps // system.stride, ranges)
    points, weights = experiment.points(replicate), experiment.weights(replicate)
    parts = (slice(0, None, 2), slice(1, None, 2)) if system.halved else (slice(None),)
    return any(
        stability.throws_particles(
            *model,
            points[part],
            experiment.sampler.construction,
            system.stride,
            weights[part] if experiment.is_weighted else None,
            experiment.problem.grid,
        )
        for part in parts
    )


class _Extremes:
    """The least and the largest value of each column so far, each with its row."""

    def __init__(self) -> None:
        self.count = 0
        self._records: dict[tuple[int, int], tuple[float, int]] = {}

    def add(self, rows: Floats) -> None:
        for column, values in enumerate(rows.T if len(rows) else ()):
            for sign, row in ((1, values.argmax()), (-1, values.argmin())):
                known = self._records.get((column, sign))
                if known is None or sign * values[row] > sign * known[0]:
                    self._records[column, sign] = float(values[row]), self.count + int(row)
        self.count += len(rows)

    def largest(self) -> set[int]:
        return {row for (_, sign), (_, row) in self._records.items() if sign > 0}

    def outliers(self, first_rows: Floats) -> set[int]:
        centres = np.median(first_rows, axis=0)
        spreads = np.median(np.abs(first_rows - centres), axis=0) + 1e-12 * np.abs(centres)
        threshold = _OUTLIER * max(1, _ENOUGH_FOR_MEDIAN / len(first_rows)) ** 2
        return {
            row
            for (column, _), (value, row) in self._records.items()
            if abs(value - centres[column]) > threshold * spreads[column]
        }
