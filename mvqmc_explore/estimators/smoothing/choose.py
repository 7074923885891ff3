"""Choose the direction to integrate out, and its number of nodes, by trying them."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...formula.functions import function_of
from ...formula.separate import interaction
from ...formula.tree import Call, names, walk
from ...points.lattice import Lattice
from ...solver.errors import BlowUp
from ...solver.smoothing import Smoothing
from ...support.arrays import Floats, PerEntry
from .. import statistics
from ..experiment import Experiment
from ..problem import Problem
from .directions import candidates, switches_of
from .pilot import Pilot

# The particles and replicates of a trial. Where pairs are summed, small systems cost far less.
_SIZES, _PAIRWISE_SIZES = (256, 8), (64, 16)
_NODES = (2, 4, 8, 12, 16, 24, 32, 48)
_SCREENING_NODES = 8
# The interpolation may take this share of the tolerance, and the cut at the reach a tenth of that.
_SHARE = 0.1
# A run keeps the pilot's nodes until their bias is so many times that.
_LENIENCE = 2.0
# Further out, a uniform number near 1 no longer tells normal numbers apart.
_REACH = (4.0, 6.5)
_FURTHER = 0.5
# A direction must leave at most this share of the scatter, or it does not move the jump.
_USEFUL = 0.7
# No further direction is tried after so many seconds of work.
_MOST_SECONDS = 2.0
# Counts seldom get below this tolerance, and a tighter one is loosened in steps of this factor.
_COUNTS_REACH, _LOOSENING = 3e-5, 30.0
_POINTS = functools.cache(Lattice)


class Choice(NamedTuple):
    """The best `smoothing`, if there is one, and the `seconds` of work that found it."""

    smoothing: Smoothing | None
    seconds: float


def smoothed(problem: Problem, tol: float) -> Problem:
    """The problem with a smoothing that is good to a tenth of `tol`, if one helps its outputs."""
    return replace(
        problem, smoothing=_choose(Pilot.of(replace(problem, smoothing=None)), tol).smoothing
    )


def choose(problem: Problem, tol: float) -> Choice:
    """If none is good enough for a tight tolerance, one for a looser still beats counting."""
    pilot = Pilot.of(replace(problem, smoothing=None))
    found = _choose(pilot, tol)
    while not found.smoothing and tol < _COUNTS_REACH:
        tol = min(max(_LOOSENING * tol, _COUNTS_REACH / _LOOSENING**2), _COUNTS_REACH)
        looser = _choose(pilot, tol)
        found = looser._replace(seconds=found.seconds + looser.seconds)
    return found


def refined(problem: Problem, tol: float) -> Smoothing | None:
    """The problem's own direction with the nodes and the reach for `tol`, if any suffice."""
    own = problem.smoothing
    assert own is not None
    trials = _Trials(Pilot.of(replace(problem, smoothing=None)), _SHARE * tol)
    return trials.with_enough_nodes(replace(own, reach=own.reach and _REACH[1]), math.inf)


def choosing_seconds(problem: Problem) -> float:
    """About what `choose` takes, or infinity if the outputs have nothing to smooth."""
    if not switches_of(problem):
        return math.inf
    particles, replicates = _sizes(problem)
    return 16 * _SCREENING_NODES * replicates * Pilot.of(problem).experiment(particles).seconds


def interpolation_bias(problem: Problem, steps: int) -> tuple[PerEntry, float]:
    """A bound on what the problem's smoothing adds to each entry, and the seconds of work for it.

    It is twice the gap to twice the nodes over a wider reach, on the same points. That suffices
    even where the gaps fall only as 1/nodes.
    """
    points = _POINTS(construction=problem.sampler.construction)
    return _bias(replace(problem, sampler=points, seed=0), steps)


def suited_to(problem: Problem, steps: int) -> tuple[Problem, PerEntry, float]:
    """The problem with more nodes if these steps need them, its `interpolation_bias`, and the work.

    Other steps than the pilot's give other paths, which may be more curved.
    """
    own, (bias, seconds) = problem.smoothing, interpolation_bias(problem, steps)
    assert own is not None
    for nodes in (nodes for nodes in _NODES if nodes > own.nodes):
        if np.max(bias) <= _LENIENCE * own.allowed_bias:
            break
        finer = replace(problem, smoothing=replace(own, nodes=nodes))
        smaller, more = interpolation_bias(finer, steps)
        seconds += more
        if np.max(smaller) > np.max(bias) / 2:
            break
        problem, bias = finer, smaller
    return problem, bias, seconds


@functools.lru_cache(maxsize=64)
def _bias(problem: Problem, steps: int) -> tuple[PerEntry, float]:
    own = problem.smoothing
    assert own is not None
    values, seconds = _run(problem, steps)
    reach, bounds = own.reach and own.reach + _FURTHER, []
    for factor in (2, 3, 4) if _has_corners(problem) else (2,):
        finer = replace(own, nodes=factor * max(own.nodes, _SCREENING_NODES // 2), reach=reach)
        others, more = _run(replace(problem, smoothing=finer), steps)
        gaps, seconds = values - others, seconds + more
        bounds.append(np.abs(gaps.mean(axis=0)) + 2 * statistics.std_error(gaps))
    # Of a law, all of them miss what lies beyond the wider reach.
    beyond = ndtr(-reach) if reach and problem.outputs.thresholds else 0.0
    return 2 * (np.max(bounds, axis=0) + beyond), seconds


def _has_corners(problem: Problem) -> bool:
    """Whether paths may bend at a corner. Two numbers of nodes can then agree by chance."""
    equation = problem.equation
    formulas = (*equation.dynamics, *(law for _, law in equation.coordinates.laws))
    return any(
        isinstance(part, Call)
        and function_of(part).smoothness != "smooth"
        and names(part) - {"t", *dict(equation.constants)}
        for formula in (*formulas, *switches_of(problem))
        for part in walk(formula)
    )


def _sizes(problem: Problem) -> tuple[int, int]:
    return _PAIRWISE_SIZES if interaction(problem.equation) == "pairwise" else _SIZES


def _run(problem: Problem, steps: int) -> tuple[Floats, float]:
    particles, replicates = _sizes(problem)
    experiment = Experiment(problem, particles, steps)
    values = experiment.run(0, replicates)[:, 0]
    statistics.require_moderate(values, problem.equation.horizon)
    return values, replicates * experiment.seconds


@functools.lru_cache(maxsize=32)
def _choose(pilot: Pilot, tol: float) -> Choice:
    if not switches_of(pilot.problem):
        return Choice(None, 0.0)
    trials = _Trials(pilot, _SHARE * tol)
    reach = float(np.clip(-ndtri(_SHARE**2 * tol / 2), *_REACH))
    screened = {
        each: trials.scatter(each)
        for direction, is_normal in candidates(pilot)
        for each in [Smoothing(direction, _SCREENING_NODES, reach * is_normal)]
    }
    best, least, counted = None, math.inf, trials.scatter(None)
    for each, scatter in sorted(screened.items(), key=lambda item: item[1]):
        # Where the pilot's counts do not vary, it has not met the event.
        if scatter >= (_USEFUL * counted or math.inf) or trials.seconds > _MOST_SECONDS:
            break
        if found := trials.with_enough_nodes(each, most_cost=least / max(scatter, 1e-300)):
            best, least = found, scatter * trials.cost(found)
    return Choice(best, trials.seconds)


class _Trials:
    """Runs of one pilot with different smoothings. `seconds` counts their work."""

    def __init__(self, pilot: Pilot, allowed_bias: float) -> None:
        self._pilot, self._allowed, self.seconds = pilot, allowed_bias, 0.0

    def cost(self, smoothing: Smoothing) -> float:
        return self._with(smoothing).seconds(_sizes(self._pilot.problem)[0], self._pilot.steps)

    def scatter(self, smoothing: Smoothing | None) -> float:
        """Of the outputs themselves, whatever differences are taken, and not of densities."""
        problem = replace(self._with(smoothing), differences=())
        try:
            values, seconds = _run(problem, self._pilot.steps)
        except BlowUp:
            return math.inf
        self.seconds += seconds
        variances = statistics.variance(values[:, 0] if problem.outputs.thresholds else values)
        return math.sqrt(np.sum(np.where(_is_smoothed(problem), variances, 0.0)))

    def with_enough_nodes(self, smoothing: Smoothing, most_cost: float) -> Smoothing | None:
        biases: dict[int, float] = {}
        for nodes in _NODES:
            if self.cost(trial := replace(smoothing, nodes=nodes)) >= most_cost:
                return None
            try:
                bias, seconds = _bias(self._with(trial), self._pilot.steps)
            except BlowUp:
                return None
            self.seconds += seconds
            biases[nodes] = largest = float(np.max(bias))
            if largest <= self._allowed:
                return replace(trial, allowed_bias=self._allowed)
            # Give up if even a geometric fall, at its present pace, would come too late.
            if nodes >= 2 * _SCREENING_NODES and (earlier := biases.get(nodes // 2)):
                pace = math.log(largest / earlier) / (nodes / 2)
                if math.log(largest / self._allowed) + 1.5 * pace * (_NODES[-1] - nodes) > 0:
                    return None
        return None

    def _with(self, smoothing: Smoothing | None) -> Problem:
        return replace(self._pilot.problem, smoothing=smoothing)


def _is_smoothed(problem: Problem) -> PerEntry:
    outputs = problem.outputs
    if outputs.thresholds or outputs.is_wanted_alone:
        return True
    rows = range(0, outputs.size, len(outputs.times))
    return np.array([[bool(switches_of(replace(problem, outputs=outputs.entry(n))))] for n in rows])
