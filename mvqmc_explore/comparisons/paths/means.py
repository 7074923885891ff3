"""The mean of the observable over time: in each replicate, and under the true law."""

from dataclasses import dataclass

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.stand_in import SCREEN_ACCURACY
from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...formula.outputs import Outputs
from ...formula.separate import OWN_SHARE, split_equation
from ...formula.tree import PRIME, Mean, Moment, MomentBelow, Node, names, walk
from ...solver.schemes import TimeScheme
from ...support.arrays import Floats
from ...truth.curves import curves_work
from ...truth.work import Work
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
    outputs = Outputs.of(equation, None, mean_times(equation, steps))
    found = yield from curves_work(equation, outputs, SCREEN_ACCURACY, _TRUTH_SECONDS)
    worst = float(found.error.max())
    return TrueMeans(found.value[0], worst, found.converged, found.method, found.resolution)
