"""Linear systems, whose moments up to any degree solve a closed set of differential equations.

By Itô's formula, d E[f] = E[a·∇f + ½ σσᵀ : ∇²f] dt. If a and σ are linear in the variables, the
right side has no higher degree than f. Their coefficients may depend on time and on moments.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...formula.equation import Equation
from ...formula.outputs import Outputs
from ...formula.separate import OWN_SHARE, split_equation
from ...formula.tree import Call, Name, Node, names
from ...support.arrays import Floats, Integers
from ...support.work import Work, relay
from ..numerics.quadrature import fine_scores, is_point, quantiles
from ..numerics.structure import jump_times
from ..problem import TrueMean
from ..scalar import beyond_one_variable
from ..work import NeedsParticles, NoReference
from .closed_form import affine
from .normal import Measured, ScalarMean, normal_mean
from .polynomials import Algebra, Monomial, NoPolynomial, Polynomial, degree, plus, times
from .start import JointStart
from .tape import Coefficient, Recorded, Tape

_MOST_MOMENTS = 3003
# Steps times moments: for a scalar model, about 1,500 periods of a forcing.
_MOST_UPDATES = 120_000
_LEAST_STEPS_ALLOWED = 3000
# After so many steps, their pace shows whether the horizon can be reached.
_STEPS_PER_CHECK = 1000
_ROUGH = "the observable is rough in several directions"
_SENSITIVE = "the initial laws have long tails, or the equation amplifies small errors"
_NORMAL = Call("norminv", (Name("u"),))


class _Effort(NamedTuple):
    """The gap between the results of two efforts is the estimate of the error.

    `tolerance` is a share of the accuracy. `nudge` is a rounding error in the initial laws, which
    shows if an unstable equilibrium amplifies it.
    """

    tolerance: float
    least_steps: int
    panels: int
    last_score: float
    nudge: float


_EFFORTS = _Effort(1e-3, 13, 64, 7.6, 4e-16), _Effort(1e-5, 32, 128, 8.1, 0.0)


def _joint_start(equation: Equation, variables: Iterable[str]) -> JointStart | None:
    """None if these variables are drawn independently."""
    coordinates, needed = equation.coordinates, set(variables)
    if not any(map(coordinates.needs, needed)):
        return None
    laws = [pair for each in coordinates.rounds() for pair in each.items()]
    for name, _ in reversed(laws):
        needed |= coordinates.needs(name) if name in needed else set()
    return JointStart({n: law for n, law in laws if n in needed}, dict(equation.constants))


class MomentEquations:
    """They give the mean of a polynomial observable, or of any other if the law is normal."""

    def __init__(self, equation: Equation, outputs: Outputs) -> None:
        typed = [replace(equation, observable=each) for each in outputs.observables]
        self.typed, self.split, self.outputs = equation, split_equation(typed[0]), outputs
        self.observables = [split_equation(each).observable for each in typed]
        used = set().union(*map(names, (*self.split.dynamics, *self.observables)))
        laws = equation.coordinates.laws
        self.laws = {n: law for n, law in laws if n in used or n in equation.component_names}
        self.joint = _joint_start(equation, self.laws)
        self.highest = 2
        reason = max(map(beyond_one_variable, typed))
        for name, drift, noise, _ in self.split.components:
            for field, formulas in (("drift", [drift]), ("diffusion", noise)):
                if max(map(self._degree, formulas), default=0) > 1:
                    raise NeedsParticles(
                        f"A model that {reason} has a reference only if it is linear, and the "
                        f"{field} of {name} is not."
                    )
        self.degrees = {each: self._degree(each) for each in self.observables}
        for name, observable in zip(outputs.names, self.observables, strict=True):
            if self.degrees[observable] < math.inf:
                self.highest = max(self.highest, int(self.degrees[observable]))
            elif not self._is_normal():
                raise NeedsParticles(
                    f"The observable{f' {name}' * (len(typed) > 1)} is no polynomial of low "
                    "degree, and the law is not normal, so moments do not give its mean."
                )
        count = len(self.laws)
        if math.comb(count + self.highest, count) > _MOST_MOMENTS:
            raise NeedsParticles("This model has too many moments to follow.")
        choices = itertools.combinations_with_replacement(range(count + 1), self.highest)
        self.monomials = {
            tuple(map(choice.count, range(1, count + 1))): n for n, choice in enumerate(choices)
        }
        self.starts = [self._start(effort) for effort in _EFFORTS]

    def means(self, accuracy: float, of_scalar: ScalarMean) -> Work[list[list[TrueMean]]]:
        """A row for each observable, and in it a mean for each time."""
        first, second = (
            self._solve(start, effort, accuracy)
            for start, effort in zip(self.starts, _EFFORTS, strict=True)
        )
        rough = yield from relay(first, lambda share: share / 3)
        fine = yield from relay(second, lambda share: (1 + share) / 3)
        rows: list[list[TrueMean]] = [[] for _ in self.observables]
        for entry, (name, time) in enumerate(self.outputs.entries()):
            row, column = divmod(entry, len(self.outputs.times))
            done, results = (2 + entry / self.outputs.size) / 3, []
            for moments in (rough[column], fine[column]):
                work = self._observe(self.observables[row], time, moments, of_scalar)
                results.append((yield from relay(work, lambda _, done=done: done)))  # type: ignore[misc]
            value, error, scale = results[1]
            if not math.isfinite(value):
                which = f" {name} at t = {time:g}" * (self.outputs.size > 1)
                raise NoReference(f"The observable{which} has no finite mean.")
            gap = abs(value - results[0].value)
            cause = _ROUGH if error > gap else _SENSITIVE
            error += gap + 1e-13 * scale
            cause *= not error <= accuracy * max(scale, 1)
            size = f"{len(self.monomials) - 1} moments"
            rows[row].append(TrueMean(value, error, scale, "moment equations", size, cause))
            yield done
        return rows

    def _solve(self, start: Floats, effort: _Effort, accuracy: float) -> Work[list[Floats]]:
        """The moments at each time. Dense output gives those that lie within a step."""
        times, tolerance = self.outputs.times, effort.tolerance * accuracy
        found = [start] if times[0] == 0 else []
        steps_left, checked = max(_MOST_UPDATES // len(start), _LEAST_STEPS_ALLOWED), 0.0
        for count, solver in enumerate(self._steps(start, tolerance, effort.least_steps), 1):
            if reached := times[len(found) : bisect.bisect_right(times, solver.t)]:
                with np.errstate(all="ignore"):
                    found += [*solver.dense_output()(reached).T]
            if count % _STEPS_PER_CHECK == 0:
                steps_left -= _STEPS_PER_CHECK
                # The error of a step is of order 8, so the last effort takes so many more of them.
                growth = (effort.tolerance / _EFFORTS[-1].tolerance) ** (1 / 8)
                pace, checked = (solver.t - checked) / _STEPS_PER_CHECK / growth, solver.t
                if solver.t + pace * steps_left < times[-1]:
                    raise NeedsParticles(
                        "The moment equations are too stiff, or the horizon is too long: "
                        f"{count:,} steps only reach t = {solver.t:.3g}."
                    )
            yield solver.t / times[-1]
        return found

    def _steps(self, moments: Floats, tolerance: float, least_steps: int) -> Iterator[Any]:
        """SciPy's solver after each of its steps, none of which crosses a jump in time."""
        from scipy.integrate import DOP853  # slow to import, and most models do without

        horizon = self.outputs.times[-1]
        jumps = jump_times(self.split.dynamics, dict(self.split.constants), horizon)
        for begin, end in itertools.pairwise(np.union1d(jumps, [0, horizon])):
            # Coefficients are read on this side of the jumps at both ends.
            inside = begin + 1e-14 * horizon * (begin > 0), end - 1e-14 * horizon

            def rates(time: float, state: Floats, inside: tuple[float, float] = inside) -> Floats:
                return self._rates(min(max(time, inside[0]), inside[1]), state)

            with np.errstate(all="ignore"):
                if not np.isfinite(rates(begin, moments)).all():
                    raise NoReference(
                        f"A coefficient of the equation is not finite at t = {begin:.3g}."
                    )
                solver = DOP853(
                    rates, begin, moments, end, max_step=horizon / least_steps,
                    rtol=tolerance, atol=tolerance / 1000,
                )  # fmt: skip
            while solver.status == "running":
                with np.errstate(all="ignore"):
                    solver.step()
                if solver.status == "failed" or not np.abs(solver.y).max() < 1e200:
                    raise NoReference(f"The moments blow up near t = {solver.t:.3g}.")
                yield solver
            moments = solver.y

    def _observe(
        self, observable: Node, time: float, moments: Floats, of_scalar: ScalarMean
    ) -> Work[Measured]:
        algebra = self._algebra(time, lambda polynomial: float(self._mean(moments, polynomial)))
        if self.degrees[observable] == math.inf:
            scalar = replace(self.typed, random=())
            return (yield from normal_mean(scalar, observable, algebra, of_scalar))
        polynomial = algebra.read(observable)
        scale = self._mean(np.abs(moments), {key: abs(size) for key, size in polynomial.items()})
        return Measured(algebra.mean(polynomial), 0.0, float(scale))

    def _algebra(self, time: Coefficient, mean: Callable[[Polynomial], Coefficient]) -> Algebra:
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
        if self.joint:
            are_normal = self.joint.is_normal(list(self.laws))
        return are_normal and not any(map(self._degree, self.split.diffusions))

    def _mean(self, moments: Floats | list[Recorded], polynomial: Polynomial) -> Any:
        return sum(size * moments[self.monomials[key]] for key, size in polynomial.items())

    def _start(self, effort: _Effort) -> Floats:
        """If the laws are independent, a moment is a product of theirs."""
        if self.joint:
            rule = effort.panels, effort.last_score
            moments = self.joint.moments(list(self.laws), list(self.monomials), *rule)
            first = [sum(monomial) == 1 for monomial in self.monomials]
            squares = [2 in monomial and sum(monomial) == 2 for monomial in self.monomials]
            moments[first] += effort.nudge * np.sqrt(moments[squares])
            return moments
        moments, constants = np.ones(len(self.monomials)), dict(self.split.constants)
        powers = np.array(list(self.monomials)).T
        for (name, law), own in zip(self.laws.items(), powers, strict=True):
            scores, weights = fine_scores(law, constants, effort.panels, effort.last_score)
            values = quantiles(law, constants, scores)
            if is_point(law, constants):
                scores, values, weights = np.zeros(1), values[:1], np.ones(1)
            else:
                values = values + effort.nudge * np.sum(weights * np.abs(values))
            terms = weights * values ** np.arange(self.highest + 1)[:, None]
            sizes, outer = np.abs(terms[-1]), np.abs(scores) > effort.last_score * 15 / 16
            if not sizes[outer].sum() <= 0.01 * sizes.sum():
                raise NoReference(f"The law of {name} has too heavy tails for moment equations.")
            moments *= terms.sum(axis=1)[own]
        return moments

    @functools.cached_property
    def _rates(self) -> Callable[[float, Floats], Floats]:
        """The moments' derivatives, as a function of the time and the moments."""
        tape = Tape(1 + len(self.monomials))
        time, *unknown = tape.inputs
        algebra = self._algebra(time, functools.partial(self._mean, unknown))
        components = self.split.components
        terms = {(n,): algebra.read(each.drift) for n, each in enumerate(components)}
        noise = [[algebra.read(factor) for factor in each.noise] for each in components]
        for i, j in itertools.combinations_with_replacement(range(len(noise)), 2):
            covariance = functools.reduce(plus, map(times, noise[i], noise[j]), {algebra.one: 0.0})
            terms[i, j] = times(covariance, {algebra.one: 0.5 if i == j else 1.0})  # type: ignore[index]
        # The first term is zero, and keeps the arrays in shape if there is no other.
        parts = [(tape.place_of(0.0), *self._derivative((), algebra.one))] + [
            (tape.place_of(size), *self._derivative(by, monomial))
            for by, coefficient in terms.items()
            for monomial, size in coefficient.items()
            if size
        ]
        sizes, factors, places = map(np.array, zip(*parts, strict=True))

        def rates(time: float, moments: Floats) -> Floats:
            values = np.array(tape.replay([time, *moments.tolist()]))
            return np.einsum("k,km->m", values[sizes], factors * moments[places])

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
