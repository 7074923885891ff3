"""The thresholds at which a law is estimated: close enough to interpolate, and around each atom."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ...formula.outputs import SAME_PLACE, Outputs
from ...support.arrays import Flags, Floats
from ..smoothing.pilot import Pilot
from .distribution import Distribution

MOST_KNOTS = 4096
# A value is an atom if so many particles have it. Two may have it by a lattice's symmetry.
_ATOM_PARTICLES, _MOST_ATOMS = 4, 1024
# An atom that moves with the steps or the points is taken to lie within so many times its range.
_ATOM_MARGIN = 3.0
# That range is from runs with so many times the pilot's steps.
_REFINEMENTS = (4, 4, 8, 8)
# A normal law's error bound between knots that are h deviations apart is about this times h⁴.
_NORMAL_ERROR = 0.55 * 16 / 384 / 3
# Beyond the pilot's particles, each of these knots lies four times as far out as the one before.
_OUTER_KNOTS = 9
# An interval is split into at most so many parts at once.
_MOST_PARTS = 4


@dataclass(frozen=True, eq=False)
class Knots:
    """`places` is (times, knots), and `is_atom` has an entry for each interval between them."""

    places: Floats
    is_atom: Flags

    @classmethod
    def first(cls, pilot: Pilot, allowed: float) -> "Knots":
        """Those that would interpolate a normal law to the `allowed` error, bent to the pilot's."""
        again = [_sorted_values(pilot)]
        times, most = pilot.problem.outputs.times, pilot.problem.equation.coordinates.most_steps
        if any(len(_atoms(row)) for t, row in zip(times, again[0], strict=True) if t):
            finer = (replace(pilot, steps=min(each * pilot.steps, most)) for each in _REFINEMENTS)
            again = [_sorted_values(each, number) for number, each in enumerate(finer)]
        elif times[0] == 0 and len(_atoms(again[0][0])):
            # A formula may hold means, which differ between replicates even at the start.
            again += [_sorted_values(pilot, number) for number in range(1, len(_REFINEMENTS))]
        return cls.evened([_first_knots(runs, allowed) for runs in np.swapaxes(again, 0, 1)])

    def on(self, outputs: Outputs) -> Outputs:
        return replace(outputs, thresholds=tuple(map(tuple, self.places.tolist())))

    def refined(self, errors: Floats, allowed: float) -> "Knots":
        """With more knots wherever the `errors` of the intervals are too large, while they fit."""
        rows = []
        for places, is_atom, error in zip(self.places, self.is_atom, errors, strict=True):
            parts = np.clip(np.ceil((error / allowed) ** (1 / 3)), 1, _MOST_PARTS).astype(int)
            parts[~_can_split(places, is_atom)] = 1
            order = np.argsort(-error)
            parts[order[np.cumsum(parts[order] - 1) > MOST_KNOTS - len(places)]] = 1
            rows.append(_split(places, is_atom, parts))
        return self.evened(rows)

    def distributions(self, values: Floats, bounds: Floats) -> list[Distribution]:
        """From `values` and `bounds` (times, 2, knots) of probabilities and densities."""
        rows = zip(self.places, values, bounds, self.is_atom, strict=True)
        return [Distribution.through(*row) for row in rows]

    @classmethod
    def evened(cls, rows: Sequence[tuple[Floats, Flags]]) -> "Knots":
        """All times need equally many. Those that have too few get more where they cost least."""
        count, evened = max(len(places) for places, _ in rows), []
        for places, is_atom in rows:
            # Beyond the last knot there is next to nothing, and a threshold there takes no root.
            further = places[-1] + (places[-1] - places[-2]) * np.arange(1, count - len(places) + 1)
            evened.append((np.append(places, further), np.pad(is_atom, (0, len(further)))))
        return cls(*map(np.array, zip(*evened, strict=True)))


def _sorted_values(pilot: Pilot, replicate: int = 0) -> Floats:
    """(times, particles). A run raises the error that explains any value that is not finite."""
    outputs = pilot.problem.outputs
    values = pilot.values(outputs.observables, replicate)[0]
    if not np.isfinite(values).all():
        pilot.experiment(pilot.many_particles).run(replicate, 1)
    return np.sort(values)


def _atoms(values: Floats) -> Floats:
    """The values that hold point masses. In a law of little else, so do the rare ones."""
    distinct, counts = np.unique(values, return_counts=True)
    is_common = counts >= _ATOM_PARTICLES
    is_atom = is_common | (counts[is_common].sum() > 0.99 * len(values))
    heaviest = np.argsort(-counts)[:_MOST_ATOMS]
    return np.sort(distinct[heaviest[is_atom[heaviest]]])


def _brackets(runs: Floats) -> Floats:
    """(atoms, 2): an interval for each atom of the first run, which holds it in all the runs."""
    brackets: list[list[float]] = []
    for atom in _atoms(runs[0]):
        middle = (runs[0].searchsorted(atom) + runs[0].searchsorted(atom, "right")) // 2
        places = [atom if atom in run else run[min(middle, len(run) - 1)] for run in runs]
        margin = max(_ATOM_MARGIN * np.ptp(places), SAME_PLACE / 4 * abs(atom), 1e-250)
        low, high = min(places) - margin, max(places) + margin
        while brackets and brackets[-1][1] >= low:
            earlier = brackets.pop()
            low, high = min(earlier[0], low), max(earlier[1], high)
        brackets.append([low, high])
    return np.reshape(brackets, (-1, 2))


def _first_knots(runs: Floats, allowed: float) -> tuple[Floats, Flags]:
    brackets = _brackets(runs)

    def is_free(x: Floats) -> Flags:
        return np.asarray(((x < brackets[:, :1]) | (brackets[:, 1:] < x)).all(axis=0))

    spread = runs[0][is_free(runs[0])]
    inner = _along_the_ranks(spread, allowed) if len(spread) > 1 else spread
    known = np.concatenate([inner, brackets.ravel()])
    scale = np.ptp(known) if len(inner) > 1 or len(brackets) > 1 else max(np.abs(known).max(), 1.0)
    outer = scale / 16 * 4.0 ** np.arange(_OUTER_KNOTS)
    inner = np.concatenate([known.min() - outer, inner, known.max() + outer])
    places = np.union1d(inner[is_free(inner)], brackets)
    return places, np.isin(places[:-1], brackets[:, 0])


def _along_the_ranks(values: Floats, allowed: float) -> Floats:
    """The quantiles at normal scores that lie as close as a normal law's curvature demands."""
    scores = np.linspace(-1, 1, 201) * min(-ndtri(allowed), 7.0)
    closeness = (
        np.exp(-(scores**2) / 2) * (1 + np.abs(scores) ** 3 / 2) * _NORMAL_ERROR / allowed
    ) ** 0.25
    counted = np.cumsum(closeness) * (scores[1] - scores[0])
    chosen = np.interp(
        np.linspace(counted[0], counted[-1], max(int(counted[-1]), 8)), counted, scores
    )
    # The few outermost particles scatter too much, so the tails go on in a straight line.
    last = float(ndtri(1 - min(4 / len(values), 0.1)))
    inner, outer = (np.quantile(values, ndtr([-score, score])) for score in (last / 2, last))
    slopes = np.abs(outer - inner) / (last / 2)
    clipped = np.clip(chosen, -last, last)
    return np.quantile(values, ndtr(clipped)) + (chosen - clipped) * np.where(chosen < 0, *slopes)


def _can_split(places: Floats, is_atom: Flags) -> Flags:
    return ~is_atom & (np.diff(places) > 1e-13 * np.abs(places[1:]) + 1e-200)


def _split(places: Floats, is_atom: Flags, parts: np.ndarray) -> tuple[Floats, Flags]:
    ends = np.r_[0, np.cumsum(parts)]
    return np.interp(np.arange(ends[-1] + 1), ends, places), np.repeat(is_atom, parts)
