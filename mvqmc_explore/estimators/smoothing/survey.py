"""The survey of smoothed outputs, whose jumps and tails are no longer those of the observable.

Tail samples run through the solver, without weight beside a small cloud, and each gives its own
integrals. If the direction does not move a jump after all, their values still show it.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ...formula.tree import Moment
from ...points.columns import GIVEN, PointSource
from ...solver.brownian import norminv
from ...solver.errors import BlowUp
from ...solver.kernels.elementary import TILE
from ...solver.run import run_systems
from ...solver.smoothing import split_outputs
from ...support.arrays import Floats
from ..problem import Problem
from ..tolerance.survey.cloud import largest
from ..tolerance.survey.findings import Survey
from ..tolerance.survey.jumps import widest_gap
from ..tolerance.survey.tail_samples import TailSamples, widened_normals
from ..tolerance.survey.tails import COUNTS, Tails, tails_of
from .directions import gradients
from .pilot import Pilot

# Far too small a weight to matter, yet one whose products stay clear of subnormal numbers.
_LOG_NO_WEIGHT = -200.0
_MOST_NUMBERS = 2**22
# Beyond so many entries the samples are not kept, and widened points get no credit for their reach.
_MOST_KEPT = 256
# Values that differ by this share of their size differ by rounding.
_ROUNDING = 1e-12


def with_smoothing(found: Survey, problem: Problem) -> Survey:
    """`found` is the survey without the problem's smoothing. It stands if far copies blow up."""
    try:
        jumps, unseen, kept = _sampled(Pilot.of(problem))
    except BlowUp:
        return found
    is_own = ~np.isnan(jumps)

    def tails(spreads: Sequence[float]) -> Tails:
        own = unseen.copy()
        for entry, samples in kept.items() if len(spreads) else ():
            own[entry] = tails_of(samples, spreads).unseen
        return Tails(np.where(is_own[..., None], own, found.tails(spreads).unseen))

    return replace(found, jump=np.where(is_own, jumps, found.jump), tails=tails)


@functools.lru_cache(maxsize=8)
def _sampled(pilot: Pilot) -> tuple[Floats, Floats, dict[tuple[int, ...], TailSamples]]:
    """Each entry's jump, or NaN if the samples say nothing of it; its tails; and the samples."""
    problem = pilot.problem
    table, weights, normals = _points(pilot)
    jumps, unseen, kept = np.full(problem.shape, np.nan), np.zeros((*problem.shape, COUNTS)), {}
    for entry, values in _entries(pilot, table):
        # An event that no sample has met, nor come near, may still be met by many particles.
        if problem.outputs.thresholds or np.any(values != values[0].round()):
            if np.ptp(values) == 0:
                jumps[entry] = 0.0
                continue
            order = np.argsort(-values)
            samples = TailSamples({}, values[order], weights[order], normals[order])
            jumps[entry], unseen[entry] = widest_gap(samples), tails_of(samples).unseen
            if problem.size <= _MOST_KEPT:
                kept[entry] = samples
    return jumps, unseen, kept


def _points(pilot: Pilot) -> tuple[Floats, Floats, Floats]:
    """The solver's table of a tile of cloud and then the samples; their weights and normals."""
    coordinates, smoothing = pilot.problem.equation.coordinates, pilot.problem.smoothing
    assert smoothing is not None
    drawn, fits = coordinates.first_noise, gradients(pilot.changed(smoothing=None))[0]
    width = max(fits.shape[1], len(smoothing.direction))
    own = np.pad(smoothing.direction, (0, width - len(smoothing.direction)))
    # What matters now is the rest of each gradient, beside the direction that is integrated out.
    rests = np.vstack([np.pad(fits, ((0, 0), (0, width - fits.shape[1]))), np.eye(width)[:drawn]])
    rests -= np.outer(rests @ own, own)
    lengths = np.linalg.norm(rests, axis=1)
    rests = rests[lengths > 1e-3] / lengths[lengths > 1e-3, None]
    random = np.random.default_rng(0)
    normals, weights = widened_normals(rests if len(rests) else own[None], random)

    cloud = norminv(pilot.experiment(TILE).points(0))
    far = random.standard_normal((len(normals), cloud.shape[1]))
    far[:, :width] = normals
    table = np.ascontiguousarray(np.vstack([cloud, far]).T)
    table[:drawn] = np.clip(ndtr(table[:drawn]), 1e-16, 1 - 1e-16)
    return table, weights, normals


def _entries(pilot: Pilot, table: Floats) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """The samples' values, for each entry that is the mean of one integral."""
    problem, outputs = pilot.problem, pilot.problem.outputs
    rows: dict[tuple[int, ...], int]
    if outputs.thresholds:
        rows = {entry: row for row, entry in enumerate(np.ndindex(outputs.shape[:-1]))}
        count = len(rows)
    else:
        means, formulas = split_outputs(problem.equation, outputs.observables)
        integrals, count = [Moment(name) for name in formulas], len(formulas)
        rows = {(n,): integrals.index(mean) for n, mean in enumerate(means) if mean in integrals}
    at_once = max(_MOST_NUMBERS // (count * table.shape[1]), 1)
    for first in range(0, len(outputs.times) if rows else 0, at_once):
        part = slice(first, first + at_once)
        some = replace(outputs, times=outputs.times[part], thresholds=outputs.thresholds[part])
        each = _singly(pilot.changed(outputs=some), table, count)
        for *difference, time in np.ndindex(each.shape[:-2]):
            for place, row in rows.items():
                within = () if outputs.is_wanted_alone else (*place, first + time)
                yield (*difference, *within), each[(*difference, time, row)]


def _singly(pilot: Pilot, table: Floats, count: int) -> Floats:
    """(differences if there are any, times, integrals, samples)."""
    problem, lanes, values = pilot.problem, table.shape[1], {}
    log_weights = np.where(np.arange(lanes) < TILE, 0.0, _LOG_NO_WEIGHT)
    for equation in problem.equations:
        singly = np.empty((len(problem.outputs.times), count, lanes))
        run_systems(
            equation, PointSource(GIVEN, table.view(np.uint64)), lanes, pilot.steps, True,
            scheme=problem.scheme, grid=problem.grid_of(equation), outputs=problem.outputs,
            log_weights=log_weights, smoothing=problem.smoothing, singly=singly,
        )  # fmt: skip
        values[equation.constants] = singly[..., TILE:]
    sums = []
    for terms in problem.differences:
        total = np.sum([factor * values[at] for factor, at in terms], axis=0)
        rounding = _ROUNDING * sum(abs(factor) * largest(values[at]) for factor, at in terms)
        is_level = np.ptp(total, axis=-1, keepdims=True) < rounding
        sums.append(np.where(is_level, total[..., :1], total))
    return np.stack(sums) if sums else values[problem.equation.constants]
