"""The sizes of a study that a view runs: quick by the cost model, and stable for the model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...formula.equation import Equation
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
# From 32 replicates at seven sizes, a variance's slope is known to ± 0.14. Four times as many halve
# that. A slope in P hardly depends on the steps, so a quarter of those pay for them.
_TRADING_KINDS, _TRADE = ("variance", "strong"), 4
_FEWEST_TRADED_STEPS = 32
# Beyond these seconds for one sampler, an adapted study in P gives up further steps. The strong
# error compares particles on the same steps, so it can do with very few.
_MODEST_SECONDS, _FEWEST_STRONG_STEPS = 3.0, 4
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
    # No size has fewer steps.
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
        steps = max(self.steps, self.fewest_steps)
        if self.adapt and not self.in_time:
            # Judged at the usual replicates and sizes, so that raising those keeps the steps.
            usual = replace(self, replicates=_USUAL_REPLICATES // 2, largest=0)
            fewest = _FEWEST_STRONG_STEPS if self.kind == "strong" else _FEWEST_TRADED_STEPS
            while steps // 2 >= max(fewest, self.fewest_steps) and (
                convergence_seconds(usual._with_steps(steps)) > _MODEST_SECONDS
            ):
                steps //= 2
        return self._with_steps(steps)

    def _with_steps(self, steps: int) -> ConvergencePlan:
        if self.kind == "wasserstein":
            halvings = range(min(_DISTANCE_SIZES, self.particles.bit_length() - 1))
            return self._plan(
                [self.particles >> shift for shift in halvings], steps, self.replicates
            )
        sizes = self._quick_sizes(steps)
        # Chosen before `largest` is, so that more sizes only add points to the same curve.
        if self.adapt and self.kind in _TRADING_KINDS:
            fewer = max(steps // _TRADE, min(steps, _FEWEST_TRADED_STEPS), self.fewest_steps)
            multiple = min(max(steps // fewer, self._room(sizes, fewer)), _TRADE)
            steps = fewer
        else:
            multiple = min(self._room(sizes, steps), _MOST_MULTIPLES.get(self.kind, 1))
        if self.largest:
            first = min(sizes[0], self.largest >> (_LEAST_SIZES - 1))
            sizes = [2**power for power in range(21) if first <= 2**power <= self.largest]
        return self._plan(sizes, steps, multiple * self.replicates)

    def stabilised(self, schemes: Iterable[str]) -> tuple["ConvergenceSettings", str]:
        """These settings with steps that are stable for all schemes, and why, if they differ."""
        plan = self.plan()
        given = KINDS[self.kind].default_sizes[0] // 2 if self.in_time else plan.steps
        # In time, the sizes start at twice the stable steps, and the least number must still fit.
        most = self.most_steps >> _LEAST_SIZES * self.in_time
        safe = safe_for_all(self.equation, schemes, given, most)
        if safe == given:
            return self, ""
        why = f"Steps can be unstable up to N = {safe // 2:,}, so"
        if not self.in_time:
            return replace(self, fewest_steps=safe), f"{why} {safe:,} are taken."
        # Steps that are only just stable do not yet show their order.
        later = replace(self, fewest_steps=2 * safe)
        if (first := later.plan().sizes[0]) < max(safe, 2 * plan.sizes[0]):
            return self, ""
        return later, f"{why} the sizes start at {first:,}."

    def _quick_sizes(self, steps: int) -> list[int]:
        sizes = list(KINDS[self.kind].default_sizes)
        if self.in_time:
            later = (size * max(self.fewest_steps // sizes[0], 1) for size in sizes)
            sizes = [size for size in later if size <= self.most_steps]
        while len(sizes) > _LEAST_SIZES and self._seconds(sizes, steps) > _SIZE_SECONDS:
            sizes.pop()
        return sizes if self._seconds(sizes, steps) <= _AMPLE_SECONDS else sizes[:_AMPLE_SIZES]

    def _room(self, sizes: list[int], steps: int) -> int:
        """The power of two by which the replicates can be multiplied and still be quick."""
        return 2 ** int(math.log2(max(_REPLICATE_SECONDS / self._seconds(sizes, steps), 1)))

    def _plan(self, sizes: list[int], steps: int, replicates: int) -> ConvergencePlan:
        fixed = self.particles, steps, replicates
        return make_plan(self.equation, self.kind, sizes, *fixed, self.seed, scheme=self.scheme)

    def _seconds(self, sizes: list[int], steps: int) -> float:
        usual = self._plan(sizes, steps, _USUAL_REPLICATES)
        return convergence_seconds(usual) - convergence_seconds(usual, samplers=0)
