"""What the Points view says: how its points are made, and what was measured on them."""

import numpy as np

from ...comparisons.points.compare import PairMap, PointQuality
from ...formula.coordinates import Coordinates
from ...formula.tree import names
from ...points.halton import Halton
from ...points.lattice import Lattice
from ...points.own import Points
from ...points.sampler import Sampler
from ...support.words import counted

_STEPS = {
    1: "Step 1: point k is k·z/P, wrapped around the square.",
    2: "Step 2: one random shift moves all points alike, and each replicate has its own.",
    3: "Step 3: the tent map u → 1 − |2u − 1| folds the square.",
}
_WEIGHTED_STEP = "Step 3: the tent map folds every coordinate that is not spread into the tails."
# The discrepancies of two draws of i.i.d. points often differ by this factor.
_CLEAR_FACTOR = 1.5


def points_hint(sampler: Sampler, step: int, shift: float, halves: bool) -> str:
    """What is drawn, whatever the result."""
    if halves and isinstance(sampler, Halton):
        return (
            "Look at one colour alone: the multilevel estimator needs it to be a point set of the "
            "same kind and half the size. Halves of Halton points are not."
        )
    if halves and isinstance(sampler, Points) and sampler.halves is None:
        return (
            "Look at one colour alone: the multilevel estimator needs it to be a point set of the "
            "same kind and half the size. It is not known how these points split."
        )
    if halves:
        return (
            "Look at one colour alone: it is a point set of the same kind and half the size. "
            "That is why the multilevel estimator can run the two halves as its coarse level."
        )
    sentences = ["Each dot is one particle's randomness."]
    if isinstance(sampler, Lattice):
        sentences.append(_WEIGHTED_STEP if sampler.spreads and step == 3 else _STEPS[step])
        if step == 2 + sampler.tent and not (shift or sampler.spreads):
            sentences.append("These points drive the particles.")
    return " ".join([*sentences, "D* is the error in the worst box. Click the map for a pair."])


def points_findings(result: PointQuality, pair: tuple[int, int], coordinates: Coordinates) -> str:
    """How the chosen pair and the map's pairs compare with i.i.d. points."""
    if pair[0] == pair[1]:
        sentences = ["Both axes show the same coordinate, so all points lie on the diagonal."]
    else:
        sentences = [_pair_finding(*(each.discrepancy for each in result.projections))]
    if result.pairs:
        sentences.append(_map_finding(result.pairs))
    for k, (name, law) in enumerate(coordinates.laws):
        if k in pair and "u" not in names(law):
            reason = "follows from other draws" if coordinates.needs(name) else "is fixed"
            role = coordinates.role(k, "bridge")
            sentences.append(f"Coordinate {k + 1} drives nothing, since the {role} {reason}.")
    if not coordinates.has_noise and max(pair) >= coordinates.first_noise:
        sentences.append("The model has no noise, and uses the first coordinate alone.")
    return " ".join(sentences)


def _pair_finding(iid: float, own: float) -> str:
    factor = max(iid / own, own / iid)
    if factor < _CLEAR_FACTOR:
        return "In this pair, D* is about that of the i.i.d. points."
    how = "smaller" if own < iid else "larger"
    return (
        f"In this pair, D* is {float(f'{factor:.2g}'):,g} times {how} than for the i.i.d. points."
    )


def _map_finding(pairs: PairMap) -> str:
    # A map of coordinates against themselves shows each pair twice.
    ratios = (
        pairs.ratios[np.triu_indices(len(pairs.up), 1)]
        if pairs.across == pairs.up
        else pairs.ratios
    )
    ratios = ratios[np.isfinite(ratios)]
    poor = int((ratios > 1).sum())
    if ratios.size == 1:
        return "It is the only pair."
    if not poor:
        return f"All {ratios.size:,} pairs on the map are more even than i.i.d. points on average."
    verb = "is" if poor == 1 else "are"
    return (
        f"Of {counted(ratios.size, 'pair')} on the map, {poor:,} {verb} purple: less even than "
        "i.i.d. points on average."
    )
