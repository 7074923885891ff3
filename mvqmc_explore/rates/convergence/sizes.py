"""The sizes of a study that a view runs: quick by the cost model, and stable for the model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...formula.equation import Equation
from ...support import limits
from ..set_up import safe_for_all
from .kinds import KINDS
from .measure import convergence_seconds, make_plan
from .plan import ConvergencePlan

# Sizes are chosen for this many replicates, so that the number that was asked for still counts.
_USUAL_REPLICATES = 64
# Seconds for each sampler, within which sizes are kept and replicates are added.
_SIZE_SECONDS = 1.2
_REPLICATE_SECONDS = 0.6
_LEAST_SIZES = 4
# A size costs as much as all before it, so past this many it is only added if that is very little.
_AMPLE_SIZES, _AMPLE_SECONDS = 7, 0.1
# A mean that is small beside its scatter needs many more replicates than a variance does.
_MOST_MULTIPLES = {"weak": 16, "weak-direct": 64, "time": 16}
# From 32 replicates at seven sizes, a variance's slope is known to ± 0.14. This halves that.
_ADAPTED_MULTIPLES = {"variance": 4, "strong": 4}
_DISTANCE_SIZES = 5


@dataclass(frozen=True)
class ConvergenceSettings:
    """What the controls ask for. With `largest` = 0, as many sizes are run as are quick."""

    equation: Equation
    kind: str
    particles: int
    steps: int
    replicates: int
    seed: int
    scheme: str
    largest: int = 0
    adapt: bool = False
    # A study in time starts at no fewer steps.
    fewest_steps: int = 1

    @property
    def in_time(self) -> bool:
        return KINDS[self.kind].size_name == "steps"

    @property
    def most_steps(self) -> int:
        """The limit of N. A study in time also runs up to 4N steps."""
        return self.equation.coordinates.most_steps // (4 if self.in_time else 1)

    def essential(self) -> "ConvergenceSettings":
        """Without the setting that the sizes replace, which must not tell equal studies apart."""
        if self.kind == "wasserstein":
            return self
        return replace(self, steps=1) if self.in_time else replace(self, particles=1)

    def plan(self) -> ConvergencePlan:
        if self.kind == "wasserstein":
            halvings = range(min(_DISTANCE_SIZES, self.particles.bit_length() - 1))
            return self._plan([self.particles >> shift for shift in halvings], self.replicates)
        sizes = list(KINDS[self.kind].default_sizes)
        sizes = [size * max(self.fewest_steps // sizes[0], 1) for size in sizes]
        if self.in_time:
            sizes = [size for size in sizes if size <= self.most_steps]
        while len(sizes) > _LEAST_SIZES and self._seconds(sizes) > _SIZE_SECONDS:
            sizes.pop()
        if self._seconds(sizes) > _AMPLE_SECONDS:
            del sizes[_AMPLE_SIZES:]
        most, seconds = _MOST_MULTIPLES.get(self.kind, 1), _REPLICATE_SECONDS
        if self.adapt and self.kind in _ADAPTED_MULTIPLES:
            # A costly model gives up its largest sizes for the replicates.
            most, seconds = _ADAPTED_MULTIPLES[self.kind], 2 * _SIZE_SECONDS
            while len(sizes) > _LEAST_SIZES + 1 and most * self._seconds(sizes) > seconds:
                sizes.pop()
        # Chosen before `largest` is, so that more sizes only add points to the same curve.
        multiple = min(2 ** int(math.log2(max(seconds / self._seconds(sizes), 1))), most)
        if self.largest:
            first = min(sizes[0], self.largest >> (_LEAST_SIZES - 1))
            sizes = [2**power for power in range(21) if first <= 2**power <= self.largest]
        return self._plan(sizes, multiple * self.replicates)

    def stabilised(self, schemes: Iterable[str]) -> tuple["ConvergenceSettings", str]:
        """These settings with steps that are stable for all schemes, and why, if they differ."""
        given = KINDS[self.kind].default_sizes[0] // 2 if self.in_time else self.steps
        # In time, the sizes start at twice the stable steps, and the least number must still fit.
        most = self.most_steps >> _LEAST_SIZES * self.in_time
        safe = safe_for_all(self.equation, schemes, given, most)
        if safe == given:
            return self, ""
        why = f"Steps can be unstable up to N = {safe // 2:,}, so"
        if not self.in_time:
            return replace(self, steps=safe), f"{why} {safe:,} are taken."
        # Steps that are only just stable do not yet show their order.
        later = replace(self, fewest_steps=2 * safe)
        if (first := later.plan().sizes[0]) < max(safe, 2 * self.plan().sizes[0]):
            return self, ""
        return later, f"{why} the sizes start at {first:,}."

    def _plan(self, sizes: list[int], replicates: int) -> ConvergencePlan:
        fixed = self.particles, self.steps, min(replicates, limits.MAX_REPLICATES)
        return make_plan(self.equation, self.kind, sizes, *fixed, self.seed, scheme=self.scheme)

    def _seconds(self, sizes: list[int]) -> float:
        usual = self._plan(sizes, _USUAL_REPLICATES)
        return convergence_seconds(usual) - convergence_seconds(usual, samplers=0)
