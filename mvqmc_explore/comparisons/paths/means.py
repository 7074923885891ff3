"""The mean of the observable over time: in each replicate, and under the true law."""

from dataclasses import dataclass, replace

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.stand_in import SCREEN_ACCURACY
from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...formula.separate import OWN_SHARE, split_equation
from ...formula.tree import PRIME, Mean, Moment, MomentBelow, Node, names, walk
from ...points.lattice import Lattice
from ...solver.schemes import TimeScheme
from ...support.arrays import Floats
from ...truth.problem import LawProblem, Solution
from ...truth.scalar import beyond_one_variable
from ...truth.value import USABLE, reference_work
from ...truth.work import Budget, Memory, NoReference, Work
from .picture import at_nodes, kept_nodes, spacing

MOST_CURVES = 64
INTERVALS = 16
_TRUTH_SECONDS = 2.0
# Beyond this much work on a point set's curves, fewer are drawn.
_CURVES_SECONDS = 1.5
_FEWEST_CURVES = 4
_SECONDS_PER_TERM = 2e-8


@dataclass(frozen=True, eq=False)
class TrueMeans:
    """The true mean of the observable at some times. `error` is for the worst of them.

    A fine particle run has `errors` at every time instead, and `error` is the last of those.
    """

    values: Floats
    error: float
    converged: bool
    method: str
    resolution: str
    errors: Floats | None = None


_true_means: Memory[TrueMeans] = Memory(size=256)


def mean_times(equation: Equation, steps: int) -> Floats:
    return equation.horizon * (kept_nodes(steps, INTERVALS) / steps)


def curve_plan(
    equation: Equation, particles: int, steps: int, replicates: int, scheme: TimeScheme
) -> tuple[int, float]:
    """How many replicates of a point set get a curve, and the seconds that they take."""
    pairwise = _has(split_equation(equation).observable, Mean)
    observing = observing_seconds(equation, particles)
    # NumPy sums over pairs far more slowly than the solver, which observes only at the end.
    if observing * _FEWEST_CURVES > _CURVES_SECONDS and pairwise:
        return 0, 0.0
    seconds = replicate_seconds(equation, particles, steps, scheme=scheme) + observing
    count = min(replicates, MOST_CURVES, max(int(_CURVES_SECONDS / seconds), _FEWEST_CURVES))
    return count, count * seconds


def observing_seconds(equation: Equation, particles: int) -> float:
    """The time for one replicate's curve, once its paths are known."""
    pairwise = _has(split_equation(equation).observable, Mean)
    return _SECONDS_PER_TERM * (INTERVALS + 1) * particles ** (1 + pairwise)


def mean_curves(
    experiment: Experiment,
    observable: Node,
    replicates: range,
    nodes: np.ndarray | None = None,
    stride: int = 1,
) -> Floats:
    """Each replicate's weighted mean of the separated `observable`, by default at `mean_times`.

    By default, each curve also ends in the solver's own mean: its replicate's sample.
    """
    equation, carried, observe = experiment.equation, {}, nodes is None
    nodes = kept_nodes(experiment.steps, INTERVALS) if nodes is None else nodes
    if {name.removesuffix(PRIME) for name in names(observable)} & dict(equation.random).keys():
        drawn = [equation.coordinates.draw(experiment.points(each)) for each in replicates]
        carried = {name: np.array([[one[name]] for one in drawn]) for name, _ in equation.random}
    recorded, samples = experiment.all_paths(replicates, spacing(nodes), stride, observe)
    paths = np.moveaxis(at_nodes(recorded, nodes), 3, 0)
    carried |= dict(zip(equation.component_names, paths, strict=True))
    times = equation.horizon * (nodes / experiment.steps)
    weights = np.array([[experiment.weights(each)] for each in replicates])
    curves = _means(equation, observable, carried | {"t": times[:, None]}, weights)
    if observe:
        curves[:, -1] = samples
    return curves


def _means(
    equation: Equation, observable: Node, carried: dict[str, Floats], weights: Floats
) -> Floats:
    """Means along the last axis, that of the particles. NaN where g is undefined or infinite."""
    weights, *arrays = np.broadcast_arrays(weights, *carried.values())
    carried, fixed = dict(zip(carried, arrays, strict=True)), dict(equation.constants)
    if _has(observable, Mean, Moment, MomentBelow):
        terms = np.empty(weights.shape)
        for row in np.ndindex(weights.shape[:-1]):
            cloud = {name: values[row] for name, values in carried.items() if name != "t"}
            own = {"t": carried["t"][row][0], OWN_SHARE.name: weights[row]}
            terms[row] = evaluate(observable, fixed | own | cloud, cloud, weights[row])
    else:
        terms = evaluate(observable, fixed | {OWN_SHARE.name: weights} | carried, cloud=())
    with np.errstate(all="ignore"):
        means = (terms * weights).sum(axis=-1)
    return np.where(np.isfinite(means), means, np.nan)


def _has(node: Node, *kinds: type) -> bool:
    return any(isinstance(part, kinds) for part in walk(node))


def true_means_work(equation: Equation, steps: int) -> Work[TrueMeans]:
    """The truth at `mean_times`, in short slices. Raises NoReference if there is none to use."""
    later = tuple(mean_times(equation, steps)[1:].tolist())
    solve = _solve_each if beyond_one_variable(equation) else _solve
    return _true_means.recall((equation, later), solve(equation, later))


def _solve_each(equation: Equation, later: tuple[float, ...]) -> Work[TrueMeans]:
    """Moment equations are cheap enough to be solved anew for each time."""
    found = []
    for time in later:
        found.append((yield from reference_work(replace(equation, horizon=time), SCREEN_ACCURACY)))
    start = _initial_mean(equation, split_equation(equation).observable)
    return TrueMeans(
        np.array([start, *(each.value for each in found)]),
        max(each.error for each in found),
        all(each.converged for each in found),
        found[-1].method,
        found[-1].resolution,
    )


def _solve(equation: Equation, later: tuple[float, ...]) -> Work[TrueMeans]:
    # SciPy's linear algebra is slow to import, and the first picture does not need it.
    from ...truth.existence import check_start
    from ...truth.ladder import Goal, Reading, climb
    from ...truth.reading import read_mean

    problem = LawProblem.of(equation, later, equation.observable)
    check_start(problem)
    stages = [replace(problem, times=later[:count]) for count in range(1, len(later) + 1)]

    def read(solution: Solution, budget: Budget) -> Reading[Floats]:
        each = [read_mean(stage, _until(solution, len(stage.times)), budget) for stage in stages]
        worst = np.max([(one.scale, one.truncation, one.tails) for one in each], axis=0)
        return Reading(np.array([one.result[0] for one in each]), *worst.tolist())

    def distance(new: Floats, old: Floats) -> float:
        return float(np.abs(new - old).max())

    found = yield from climb(problem, Goal(read, distance, SCREEN_ACCURACY, _TRUTH_SECONDS, False))
    if found.error > USABLE * np.abs(found.reading.result).max() and not found.converged:
        raise NoReference("The true mean could not be resolved at every time.")
    values = np.r_[
        _initial_mean(equation, split_equation(equation).observable), found.reading.result
    ]
    return TrueMeans(values, found.error, found.converged, found.method, found.size)


def _until(solution: Solution, count: int) -> Solution:
    """The solution at its first `count` times."""
    return replace(
        solution,
        positions=solution.positions if solution.on_fixed_grid else solution.positions[:count],
        masses=solution.masses[:count],
        shifts=None if solution.shifts is None else solution.shifts[:count],
        coarser=solution.coarser and _until(solution.coarser, count),
    )


def _initial_mean(equation: Equation, observable: Node) -> float:
    """At time 0 the mean is an integral over a few coordinates, which a large lattice settles."""
    count, coordinates = 2**10 if _has(observable, Mean) else 2**14, equation.coordinates
    # Widened, the lattice also gets the tails of the initial law right.
    lattice, shape = Lattice(spreads=[2]), (count, coordinates.first_noise)
    drawn, weights = coordinates.draw(lattice.points(*shape)), lattice.weights(*shape)
    return float(_means(equation, observable, drawn | {"t": np.zeros(1)}, weights))
