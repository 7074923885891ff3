"""The mean of any observable under a normal law in several variables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...formula.build import ZERO, call
from ...formula.equation import Component, Equation
from ...formula.evaluate import evaluate
from ...formula.tree import Mean, MomentBelow, Name, Node, Number, rewrite, substitute, walk
from ...support.work import Work
from ..numerics.structure import has_mean
from ..problem import TrueMean
from ..work import NeedsParticles
from .polynomials import Algebra, NoPolynomial, degree, times

# Gives the mean of a scalar equation's observable.
ScalarMean = Callable[[Equation], Work[TrueMean]]
# Nodes in each direction, by the number of directions.
_NODES = {0: 8, 1: 160, 2: 160, 3: 64, 4: 24, 5: 13, 6: 9}
_TOO_LARGE = "The observable's mean needs too large a sum."

_hermite_rule = cache(np.polynomial.hermite_e.hermegauss)


class Measured(NamedTuple):
    value: float
    error: float
    scale: float


def normal_mean(
    equation: Equation, observable: Node, algebra: Algebra, of_scalar: ScalarMean
) -> Work[Measured]:
    """`observable` has its means split, and `algebra` knows the first and second moments."""
    if any(isinstance(part, Mean | MomentBelow) for part in walk(observable)):
        raise NeedsParticles(_TOO_LARGE)
    forms: dict[Node, Name] = {}

    def named_form(node: Node) -> Node | None:
        try:
            polynomial = algebra.read(node)
        except NoPolynomial:
            return None
        if degree(polynomial) == 0:
            return Number(polynomial[algebra.one])
        return forms.setdefault(node, Name(f"·{len(forms)}")) if degree(polynomial) == 1 else None

    # The observable sees the law only through these linear forms, often in a single direction.
    observable = rewrite(observable, named_form)
    polynomials = [algebra.read(form) for form in forms]
    means = np.array([algebra.mean(each) for each in polynomials])
    for each, mean in zip(polynomials, means, strict=True):
        each[algebra.one] = each.get(algebra.one, 0.0) - mean
    covariance = np.array([[algebra.mean(times(a, b)) for a in polynomials] for b in polynomials])
    covariance = covariance.reshape(len(forms), len(forms))
    # A smaller variance is what rounding leaves of zero.
    varies = covariance.diagonal() > 1e-15 * means**2
    sizes = np.sqrt(np.where(varies, covariance.diagonal(), 1.0))
    shares, axes = np.linalg.eigh(covariance * np.outer(varies / sizes, varies / sizes))
    loads = (sizes[:, None] * axes * np.sqrt(np.abs(shares)))[:, shares > 1e-11]
    directions = loads.shape[1]
    if directions not in _NODES:
        raise NeedsParticles(_TOO_LARGE)

    if directions == 1 and not has_mean(observable):
        # In one variable, kinks and jumps can be located.
        in_x: dict[Node, Node] = {
            name: call("+", Number(float(mean)), call("*", Number(float(load)), Name("x")))
            for name, mean, (load,) in zip(forms.values(), means, loads, strict=True)
        }
        still = Component("x", ZERO, (ZERO,), call("norminv", Name("u")))
        scalar = replace(equation, components=(still,), observable=substitute(observable, in_x))
        mean = yield from of_scalar(scalar)
        return Measured(mean.value, mean.error, mean.magnitude)

    found = []
    for fewer in range(4):
        nodes, masses = _hermite_rule(_NODES[directions] - fewer)
        places = np.indices([len(nodes)] * directions).reshape(directions, len(nodes) ** directions)
        weights = (masses / masses.sum())[places].prod(axis=0)
        rows = means[:, None] + loads @ nodes[places]
        values = {name.name: row for name, row in zip(forms.values(), rows, strict=True)}
        observed = evaluate(observable, values, values, weights)
        found.append((np.sum(weights * observed), np.sum(weights * np.abs(observed))))
        yield 1.0
    values_found, scales = np.array(found).T
    # Across a kink or a jump the rules scatter about the mean, and converge slowly.
    return Measured(float(values_found.mean()), 2 * float(np.ptp(values_found)), float(scales[0]))
