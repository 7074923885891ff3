"""Quadrature for laws that are given by a formula in a uniform variable u."""

from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import ndtr, ndtri

from ...formula.build import ZERO
from ...formula.mixtures import is_mixed
from ...formula.tabulated import Tabulated, tables_in
from ...formula.tree import Call, Name, Node, names, substitute, walk
from ..populations import few_values
from ..problem import LAST_SCORE, Resolution
from ..work import Budget, NeedsParticles, NoReference
from .stencils import unit_gauss
from .structure import Values, crossing, cut_at_zeros, in_one_variable, switches, values_of

Rule = tuple[np.ndarray, np.ndarray]
_NODES, _WEIGHTS = unit_gauss(8)
# A mixture has four for each of its laws.
_MOST_SWITCHES = 64
_MOST_STEPS, _SMALL_SAMPLE = 2**15, 2**10
# The last score at which u is still below 1.
_FARTHEST = 8.2


def quantiles(law: Node, constants: Values, scores: np.ndarray) -> np.ndarray:
    values = np.broadcast_to(values_of(law, {**constants, "u": ndtr(scores)}), scores.shape)
    if not np.isfinite(values).all():
        raise NoReference(
            "The initial law or a random coefficient is not finite for every u in (0, 1)."
        )
    return values


def is_point(law: Node, constants: Values) -> bool:
    return "u" not in names(law) or np.ptp(fine_rule(law, constants)[0]) == 0


def score_rule(count: int, last: float = LAST_SCORE) -> Rule:
    """The midpoint rule for a standard normal variable, which is spectrally accurate."""
    scores = last * ((2 * np.arange(count) + 1) / count - 1)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def fine_rule(law: Node, constants: Values, panels: int = 128, last: float = LAST_SCORE) -> Rule:
    """Many values and weights that stand for the law itself, whatever jumps it has."""
    scores, weights = fine_scores(law, constants, panels, last)
    return quantiles(law, constants, scores), weights


def fine_scores(law: Node, constants: Values, panels: int, last: float) -> Rule:
    """Normal scores and their weights, from Gauss rules between the law's jumps and kinks."""
    if (steps := steps_of(law)) is not None:
        return ndtri((steps[1:] + steps[:-1]) / 2).clip(-_FARTHEST, _FARTHEST), np.diff(steps)
    # The steps of a table are far more than the panels, and are found below.
    tables = _step_tables(law)
    own = {each for table in tables for each in switches(table, None)[-1:]}
    found = [each for each in switches(law, _MOST_SWITCHES) if each not in own]
    in_u = in_one_variable(found, "u", constants)
    even = np.linspace(-last, last, panels + 1)
    edges = cut_at_zeros([lambda z, switch=switch: switch(ndtr(z)) for switch in in_u], even)
    if is_mixed(law):
        # The tails of the inner laws lie at the cuts, so the panels shrink towards those.
        cuts = np.setdiff1d(edges, even)
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > 1e-13]
        gaps = np.geomspace(1e-13, 1, panels // 3)
        near = (cuts[:, None] + np.r_[-gaps, gaps]).ravel()
        edges = np.union1d(edges, near[np.abs(near) < last])
    for table in tables:
        for argument in in_one_variable([*table.arguments], "u", constants):
            edges = _cut_at_levels(argument, tables_in(table)[0].table.x, edges)
    widths = np.diff(edges)[:, None]
    scores = (edges[:-1, None] + widths * _NODES).ravel()
    weights = (widths * _WEIGHTS).ravel() * np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _step_tables(law: Node) -> list[Call]:
    calls = (part for part in dict.fromkeys(walk(law)) if isinstance(part, Call))
    return [
        part
        for part in calls
        if isinstance(part.function, Tabulated) and part.function.table.kind == "step"
    ]


def has_steps(law: Node) -> bool:
    return bool(_step_tables(law))


def steps_of(law: Node) -> np.ndarray | None:
    """If a law reads u only through stepwise tables, the u between which it is constant."""
    tables = [part for part in _step_tables(law) if part.arguments == (Name("u"),)]
    if not tables or "u" in names(substitute(law, dict.fromkeys(tables, ZERO))):
        return None
    knots = [tables_in(part)[0].table.x for part in tables]
    return np.unique(np.concatenate([[0, 1], *knots]).clip(0, 1))


def _cut_at_levels(function: Callable, levels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The scores `edges`, with those between them where a monotone function of u passes a level."""
    inset = np.minimum(np.diff(edges) / 4, 1e-13)
    low, high = edges[:-1] + inset, edges[1:] - inset
    first, past = np.sort(levels.searchsorted(function(ndtr([low, high])), "right"), axis=0)
    panel = np.repeat(np.arange(len(low)), past - first)
    if len(panel) > _MOST_STEPS:
        raise NeedsParticles(f"A law mixes or transforms more than {_MOST_STEPS:,} values.")
    passed = levels[np.arange(len(panel)) + (past - np.cumsum(past - first))[panel], None]
    return np.union1d(
        edges, crossing(lambda z: function(ndtr(z)) - passed, low[panel], high[panel])
    )


@lru_cache(maxsize=256)
def has_long_tails(law: Node, constants: tuple[tuple[str, float], ...]) -> bool:
    """Whether the law reaches much further from its middle than an exponential one does."""
    values = np.sort(quantiles(law, dict(constants), np.array([-7, -2, 2, 7])))
    return bool(values[3] - values[0] > 12 * (values[2] - values[1]) > 0)


def _rule(law: Node, constants: Values, count: int, last: float) -> Rule:
    """A rule for the law, with `count` nodes or a small multiple of that."""
    key = tuple(constants.items())
    if few := few_values(law, key):
        # Gauss nodes would miss them by rounding, and `kind > 0` would then hold for 0.
        return np.array(list(few)), np.array(list(few.values()))
    if not has_long_tails(law, key):
        return gauss_rule(law, key, count, last)
    # Gauss nodes would all go to the far tail, to get high moments right that nobody asked for.
    if switches(law):
        return fine_rule(law, constants, count, last)
    scores, weights = score_rule(5 * count, last)
    return quantiles(law, constants, scores), weights


@lru_cache(maxsize=256)
def gauss_rule(
    law: Node, constants: tuple[tuple[str, float], ...], count: int, last: float
) -> Rule:
    """The law's own Gauss rule, by Lanczos' method; shorter if the law has fewer values."""
    values, weights = fine_rule(law, dict(constants), last=last)
    basis = np.sqrt(weights)[None, :]
    diagonal, beside = [], []
    for _ in range(count):
        vector = values * basis[-1]
        diagonal.append(np.sum(vector * basis[-1]))
        before = np.sqrt(np.sum(vector**2))
        for _ in range(2):  # Once is not enough to keep the basis orthogonal.
            vector = vector - np.einsum("k,kp->p", np.einsum("kp,p->k", basis, vector), basis)
        length = np.sqrt(np.sum(vector**2))
        if not length > 1e-12 * before:
            break
        beside.append(length)
        basis = np.vstack([basis, vector / length])
    if not np.isfinite(diagonal).all():
        raise NoReference("The initial law or a random coefficient takes values too large to add.")
    nodes, vectors = eigh_tridiagonal(np.array(diagonal), np.array(beside[: len(diagonal) - 1]))
    return nodes, vectors[0] ** 2


def _own_values(law: Node, constants: Values, resolution: Resolution) -> Rule:
    values, weights = fine_rule(law, constants, resolution.scaled(12), resolution.last_score)
    values, places = np.unique(values, return_inverse=True)
    return values, np.bincount(places, weights)


def is_small_sample(law: Node) -> bool:
    return (steps := steps_of(law)) is not None and len(steps) <= _SMALL_SAMPLE + 1


def product_rule(
    laws: dict[str, Node],
    constants: Values,
    resolution: Resolution,
    columns: int,
    budget: Budget,
    sharp: Collection[str] = (),
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """All combinations of the laws' Gauss nodes, one a row, and their weights as a column.

    Each row will carry `columns` unknowns, and too many are refused before any is stored.
    A jump in one of the `sharp` variables could lie beyond the Gauss nodes of every resolution. If
    such a variable has a sample or a mixture as its law, that law's own values are the nodes.
    """
    count, last = resolution.gauss_nodes(len(laws)), resolution.last_score
    budget.spend(8 * count * len(laws), 200 * count)
    rules = [
        _own_values(law, constants, resolution)
        if name in sharp and (has_steps(law) or is_mixed(law))
        else _rule(law, constants, count, last)
        for name, law in laws.items()
    ]
    budget.spend(500, columns * np.prod([float(len(nodes)) for nodes, _ in rules]))
    weights = np.ones(1)
    for _, factor in rules:
        weights = np.outer(weights, factor).ravel()
    grids = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
    nodes = {name: grid.reshape(-1, 1) for name, grid in zip(laws, grids, strict=True)}
    return nodes, weights[:, None]
