"""The true mean over time and the true law from one quick solution: enough for a picture.

A reference takes three resolutions or more, and a law has a solution of its own. Here two
resolutions serve both. They may take the same time steps, whose error their difference would then
not show, so the tolerance of those steps is added to it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..support.work import Work, relay
from .curves import ReferenceCurves, curves_work
from .law import TrueLaw, law_of
from .problem import LawProblem, Resolution, Solution
from .scalar import beyond_one_variable
from .work import Budget, Memory, NoReference

# The accuracy that the solver is set to, and those that the means and the law must then reach.
_SETTING, _MEANS_ACCURACY, _LAW_ACCURACY = 2e-6, 2e-4, 2e-3
# A model that needs more work is left to the thorough methods.
_SECONDS = 0.4
_MEANS, _LAW = range(2)


class Sketch(NamedTuple):
    curve: ReferenceCurves
    law: TrueLaw


_sketches: Memory[Sketch] = Memory(size=64)


def sketch_work(
    equation: Equation, mean_times: tuple[float, ...], law_times: tuple[float, ...]
) -> Work[Sketch]:
    """Both kinds of times increase. Raises NoReference unless both results are soon had."""
    key = (equation, mean_times, law_times)
    return _sketches.recall(key, _solve(equation, mean_times, law_times))


def _solve(
    equation: Equation, mean_times: tuple[float, ...], law_times: tuple[float, ...]
) -> Work[Sketch]:
    # SciPy's linear algebra is slow to import, and estimates do not need it.
    from .readout.distribution import largest_distance, read_law
    from .readout.existence import check_start
    from .readout.mean import read_mean
    from .refinement import Goal, Reading, solve_to_accuracy

    if beyond_one_variable(equation):
        raise NoReference("Only a law in one variable can be sketched.")
    later = tuple(sorted({*mean_times, *law_times} - {0.0}))
    problem = LawProblem.of(equation, later, [equation.observable])
    check_start(problem)
    columns = [later.index(time) for time in mean_times if time > 0]
    step_error = 2 * Resolution(1, _SETTING).step_tolerance

    # A goal has one accuracy, relative to each reading's scale. So the scales are stretched.
    def read(solution: Solution, entry: int, budget: Budget) -> Reading[Any]:
        if entry == _LAW:
            law = read_law(problem, solution, budget)
            return Reading(law.result, law.scale * _LAW_ACCURACY / _SETTING, law.truncation)
        means = [read_mean(problem.until(n), 0, solution.until(n), budget) for n in columns]
        scale, missing = np.max([(m.scale, m.truncation + m.tails) for m in means], axis=0)
        values = np.array([mean.result[0] for mean in means])
        return Reading(values, scale * _MEANS_ACCURACY / _SETTING, missing + step_error * scale)

    def distance(new: Any, old: Any) -> float:
        is_law = isinstance(new, list)
        return largest_distance(new, old) if is_law else float(np.abs(new - old).max())

    goal = Goal(read, distance, _SETTING, _SECONDS, whole_law=True, entries=2)
    means, law = yield from solve_to_accuracy(problem, goal)
    if not (means.converged and law.converged):
        raise NoReference(f"The law could not be sketched: {means.cause}.")

    outputs = Outputs.of(equation, None, mean_times)
    value, error = means.reading.result, np.full(len(columns), means.error)
    if mean_times[0] == 0:
        at_start = curves_work(equation, Outputs.of(equation, None, [0]), _MEANS_ACCURACY)
        start = yield from relay(at_start, lambda _share: 0.99)
        value, error = np.r_[start.value[0], value], np.r_[start.error[0], error]
    curve = ReferenceCurves(
        outputs.names, np.array(mean_times), value[None], error[None], means.method, means.size,
        converged=True, message="",
    )  # fmt: skip
    return Sketch(curve, law_of(problem, law_times, law))
