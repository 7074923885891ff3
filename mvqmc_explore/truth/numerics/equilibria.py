"""Notice when a law leaves an unstable equilibrium.

The true law stays at such an equilibrium, but a computed one is pushed off it by its own tiny
errors. Every resolution then ends in the same wrong place, so their agreement proves nothing.
What gives it away is the time of leaving, which differs from one resolution to the next.
"""

import numpy as np

from ...formula.tree import Mean, Moment, Name, names, walk
from ..problem import LawProblem
from ..work import Budget, NoReference
from .structure import Values, size, values_of

# A mean's departure from its first value is timed at these shares of its natural size.
_MARKS = np.log([1e-4, 1e-3, 1e-2])
_X = Name("x")
# Growth by more powers of e than this, up to the last mark, began at the size of rounding errors.
_FROM_ROUNDING = 25
UNSTABLE = (
    "the law starts at an unstable equilibrium, which the smallest rounding error makes it leave. "
    "Start a little away from it, or shorten the horizon"
)


class MeanHistory:
    """The means that drive an equation, noted at each time step."""

    def __init__(self, problem: LawProblem, budget: Budget) -> None:
        self.constants: Values = problem.constants
        self.budget = budget
        parts = [part for node in (problem.drift, problem.diffusion) for part in walk(node)]
        averaged = [part.of for part in parts if isinstance(part, Moment)]
        averaged += [part.kernel for part in parts if isinstance(part, Mean)]
        known = {"x", "x'", "t", *problem.constants}
        self.averaged = [node for node in dict.fromkeys([_X, *averaged]) if names(node) <= known]
        self.probe: float | None = None
        self.entries: dict[float, list[tuple[float, float]]] = {}

    def note(self, time: float, x: np.ndarray, masses: np.ndarray) -> None:
        """Note each mean and its natural size, the mean of the absolute value."""
        if self.probe is None:
            self.probe = float(np.sum(x * masses))
        self.entries[time] = []
        for node in self.averaged:
            self.budget.spend(size(node), len(x))
            # A kernel in x and y is watched from one place, the initial mean.
            own = self.probe if "x'" in names(node) else x
            values = {**self.constants, "t": time, "x": own, "x'": x}
            terms = np.nan_to_num(values_of(node, values, x, masses) * masses)
            self.entries[time].append((terms.sum(), np.abs(terms).sum()))

    def departure(self) -> float:
        """When a mean left its first value by exponential growth, or 0 if none did."""
        if not self.entries:
            return 0.0
        times = np.array(list(self.entries))
        found = [0.0]
        for means, sizes in np.array(list(self.entries.values())).transpose(1, 2, 0):
            distance = np.abs(means - means[0]) / (np.maximum.accumulate(sizes) + 1e-300)
            growth = np.log(np.maximum.accumulate(distance) + 1e-300)
            # The growth must be seen at several steps, unlike a force that is switched on.
            seen = np.sum((growth > _MARKS[0] - 3) & (growth < _MARKS[-1]))
            if growth[-1] > _MARKS[-1] and seen >= 3:
                first, second, third = np.interp(_MARKS, growth, times)
                if 0.75 * (second - first) < third - second < 1.3 * (second - first):
                    rate = (_MARKS[2] - _MARKS[1]) / (third - second)
                    if rate * third > _FROM_ROUNDING:
                        raise NoReference(f"The true law cannot be followed: {UNSTABLE}.")
                    if rate * first > 3:
                        found.append(float(third))
        return max(found)
