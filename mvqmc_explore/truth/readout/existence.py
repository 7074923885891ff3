"""Whether the means within a model's formulas exist, and how much of them the tails hide.

A sum over a grid is always finite, and the two sides of a pole or of a heavy tail may even cancel.
So each mean is also taken of absolute values, and looked at near its poles and far out.
"""

import numpy as np

from ...formula.tree import Mean, Node, names
from ..numerics.fields import weighted
from ..numerics.integration import integrand
from ..numerics.quadrature import quantiles, score_rule
from ..numerics.structure import name_parts, size, values_of
from ..problem import LawProblem, Solution
from ..work import Budget, NoReference
from .tails import beyond_cut

# A pole with less mass than this around it is taken to lie outside the law.
NEGLIGIBLE = 1e-10


def check_start(problem: LawProblem) -> None:
    """Refuse an equation whose means do not exist under the initial law."""
    scores, masses = score_rule(256)
    x = quantiles(problem.initial, problem.constants, scores)
    for kernel in problem.driving:
        if _missing(kernel, problem, 0.0, x[None, :], masses[None, :], 1e-15) == np.inf:
            raise NoReference(
                "A mean E[...] in the equation does not exist: the initial law has heavy tails."
            )


def missing_from_means(
    problem: LawProblem, solution: Solution, budget: Budget, observed: tuple[Node, ...] = ()
) -> float:
    """The largest share of any mean E[...] that lies in the final law's cut-off tails.

    The means are those of the equation, and those of the kernels `observed`.
    """
    x, masses = solution.last_positions, solution.masses[-1]
    if solution.on_fixed_grid:
        x, masses = x[None, :], masses.sum(axis=0, keepdims=True)
    shares = [0.0]
    for kernel in dict.fromkeys(problem.driving + observed):
        budget.spend(size(kernel) + 30, masses.size)
        shares.append(_missing(kernel, problem, problem.times[-1], x, masses, solution.cut))
    return max(shares)


def _missing(
    kernel: Node, problem: LawProblem, time: float, x: np.ndarray, masses: np.ndarray, cut: float
) -> float:
    """The share of the kernel's mean that lies beyond the cut, for a particle in mid-law."""
    cloud, weights = x.ravel(), masses.ravel()
    order = np.argsort(cloud)
    own = np.interp(0.618, np.cumsum(np.abs(weights[order])), cloud[order])
    random = {
        name: quantiles(law, problem.constants, np.array(0.3))
        for name, law in problem.random.items()
    }
    values = {**problem.constants, **random, "t": time, "x": own}
    kernel, inner = name_parts(kernel, lambda part: isinstance(part, Mean), "mean")
    values |= {name: values_of(mean, values, cloud, weights) for name, mean in inner.items()}
    if "x'" not in names(kernel):
        return 0.0
    table = integrand(kernel, values | {"x'": x}, masses.shape, jumps=False)
    plain = np.broadcast_to(values_of(kernel, values | {"x'": x}), masses.shape)
    if masses[np.isinf(table) & np.isfinite(plain)].sum() > NEGLIGIBLE:
        raise NoReference(
            "A mean E[...] does not exist: what it averages has a pole where the law has mass. "
            "Smooth the pole, as in z/(z^2 + 0.01) for 1/z."
        )
    terms = weighted(plain, masses)
    terms = np.where(np.isfinite(terms), terms, 0)
    total = np.abs(terms).sum()
    return beyond_cut(terms, masses, cut) / total if total else 0.0
