"""Linear systems, whose moments up to any degree solve a closed set of differential equations.

By Itô's formula, d E[f] = E[a·∇f + ½ σσᵀ : ∇²f] dt. If a and σ are linear in the variables, the
right side has no higher degree than f. Their coefficients may depend on time and on moments.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from ...formula.equation import Equation
from ...formula.separate import OWN_SHARE, split_equation
from ...formula.tree import Call, Name, Node, names
from ...support.arrays import Floats, Integers
from ...support.work import Work
from ..numerics.quadrature import fine_rule
from ..scalar import beyond_one_variable
from ..work import NeedsParticles, NoReference
from .closed_form import affine
from .normal import Measured, ScalarMean, normal_mean
from .polynomials import Algebra, Monomial, NoPolynomial, Polynomial, degree, plus, times

_MOST_MOMENTS = 3003
_MOST_STEPS = 3000
_NORMAL = Call("norminv", (Name("u"),))


class _Effort(NamedTuple):
    """The gap between the results of two efforts is the estimate of the error."""

    tolerance: float
    least_steps: int
    panels: int
    last_score: float


_EFFORTS = _Effort(1e-11, 13, 64, 7.6), _Effort(1e-13, 32, 128, 8.1)


class LinearMean(NamedTuple):
    value: float
    error: float
    scale: float
    size: str


def linear_mean(equation: Equation, of_scalar: ScalarMean) -> Work[LinearMean]:
    """The mean of a polynomial observable, or of any other if the law is normal."""
    system = _MomentEquations(equation)
    results = []
    for effort in _EFFORTS:
        moments = yield from system.solve(effort)
        results.append((yield from system.observe(moments, of_scalar)))
    (rough, _, _), (value, error, scale) = results
    if not math.isfinite(value):
        raise NoReference("The observable has no finite mean.")
    error += abs(value - rough) + 1e-13 * scale
    return LinearMean(value, error, scale, f"{len(system.monomials) - 1} moments")


class _MomentEquations:
    def __init__(self, equation: Equation) -> None:
        self.typed, self.split = equation, split_equation(equation)
        used = set().union(*map(names, (*self.split.dynamics, self.split.observable)))
        laws = equation.coordinates.laws
        self.laws = {n: law for n, law in laws if n in used or n in equation.component_names}
        self.highest = 2
        reason = beyond_one_variable(equation)
        for name, drift, noise, _ in self.split.components:
            for field, formulas in (("drift", [drift]), ("diffusion", noise)):
                if max(map(self._degree, formulas), default=0) > 1:
                    raise NeedsParticles(
                        f"A model that {reason} has a reference only if it is linear, and the "
                        f"{field} of {name} is not."
                    )
        self.is_polynomial = self._degree(self.split.observable) < math.inf
        if not (self.is_polynomial or self._is_normal()):
            raise NeedsParticles(
                "The observable is no polynomial of low degree, and the law is not normal, so "
                "moments do not give its mean."
            )
        if self.is_polynomial:
            self.highest = max(self.highest, int(self._degree(self.split.observable)))
        count = len(self.laws)
        if math.comb(count + self.highest, count) > _MOST_MOMENTS:
            raise NeedsParticles("This model has too many moments to follow.")
        choices = itertools.combinations_with_replacement(range(count + 1), self.highest)
        self.monomials = {
            tuple(map(choice.count, range(1, count + 1))): n for n, choice in enumerate(choices)
        }
        self.derivative = functools.cache(self._derivative)

    def solve(self, effort: _Effort) -> Work[Floats]:
        """The moments at the horizon."""
        start, horizon = self._start(effort), self.split.horizon
        with np.errstate(all="ignore"):
            if not np.isfinite(self._rates(0.0, start)).all():
                raise NoReference("A coefficient of the equation is not finite at t = 0.")
            solver = DOP853(
                self._rates, 0.0, start, horizon, max_step=horizon / effort.least_steps,
                rtol=effort.tolerance, atol=effort.tolerance / 1000,
            )  # fmt: skip
        for _ in range(_MOST_STEPS):
            with np.errstate(all="ignore"):
                solver.step()
            if solver.status == "failed" or not np.abs(solver.y).max() < 1e200:
                raise NoReference(f"The moments blow up near t = {solver.t:.3g}.")
            if solver.status == "finished":
                return solver.y
            yield (_EFFORTS.index(effort) + solver.t / horizon) / (len(_EFFORTS) + 1)
        raise NoReference("The moment equations are too stiff, or the horizon is too long.")

    def observe(self, moments: Floats, of_scalar: ScalarMean) -> Work[Measured]:
        algebra = self._algebra(self.split.horizon, functools.partial(self._mean, moments))
        if not self.is_polynomial:
            scalar = replace(self.typed, random=())
            return (yield from normal_mean(scalar, self.split.observable, algebra, of_scalar))
        observable = algebra.read(self.split.observable)
        scale = self._mean(np.abs(moments), {key: abs(size) for key, size in observable.items()})
        return Measured(algebra.mean(observable), 0.0, scale)

    def _algebra(self, time: float, mean: Callable[[Polynomial], float]) -> Algebra:
        values = {**dict(self.split.constants), "t": time, OWN_SHARE.name: 0.0}
        return Algebra(list(self.laws), values, mean)

    def _degree(self, formula: Node) -> float:
        """Its degree, or inf. The degrees of its moments are noted on the way."""

        def note(averaged: Polynomial) -> float:
            self.highest = max(self.highest, degree(averaged))
            return 1.0

        try:
            return degree(self._algebra(0.0, note).read(formula))
        except NoPolynomial:
            return math.inf

    def _is_normal(self) -> bool:
        constants = dict(self.split.constants)
        are_normal = all(affine(law, _NORMAL, constants) is not None for law in self.laws.values())
        return are_normal and not any(map(self._degree, self.split.diffusions))

    def _mean(self, moments: Floats, polynomial: Polynomial) -> float:
        return float(sum(size * moments[self.monomials[key]] for key, size in polynomial.items()))

    def _start(self, effort: _Effort) -> Floats:
        """The laws are independent, so a moment is a product of theirs."""
        moments, constants = np.ones(len(self.monomials)), dict(self.split.constants)
        powers = np.array(list(self.monomials)).T
        for (name, law), own in zip(self.laws.items(), powers, strict=True):
            values, weights = fine_rule(law, constants, effort.panels, effort.last_score)
            terms = weights * values ** np.arange(self.highest + 1)[:, None]
            sizes, ends = np.abs(terms[-1]), len(values) // 32
            if not sizes[:ends].sum() + sizes[-ends:].sum() <= 0.01 * sizes.sum():
                raise NoReference(f"The law of {name} has too heavy tails for moment equations.")
            moments *= terms.sum(axis=1)[own]
        return moments

    def _rates(self, time: float, moments: Floats) -> Floats:
        algebra = self._algebra(time, functools.partial(self._mean, moments))
        components = self.split.components
        terms = {(n,): algebra.read(each.drift) for n, each in enumerate(components)}
        noise = [[algebra.read(factor) for factor in each.noise] for each in components]
        for i, j in itertools.combinations_with_replacement(range(len(noise)), 2):
            covariance = functools.reduce(plus, map(times, noise[i], noise[j]), {algebra.one: 0.0})
            terms[i, j] = times(covariance, {algebra.one: 0.5 if i == j else 1.0})  # type: ignore[index]
        rates = np.zeros_like(moments)
        for by, coefficient in terms.items():
            for monomial, size in coefficient.items():
                if size:
                    factors, places = self.derivative(by, monomial)
                    rates += size * factors * moments[places]
        return rates

    def _derivative(self, by: tuple[int, ...], monomial: Monomial) -> tuple[Floats, Integers]:
        """Each monomial differentiated `by` these variables and multiplied by this one: the factor
        that it gains, and the place of what it becomes."""
        powers, factors = np.array(list(self.monomials)), np.ones(len(self.monomials))
        for variable in by:
            factors *= powers[:, variable]
            powers[:, variable] -= 1
        keys = map(tuple, (powers + monomial).tolist())
        return factors, np.array([self.monomials.get(key, 0) for key in keys])
