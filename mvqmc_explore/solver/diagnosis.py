"""Why a run ended with a number that is not finite."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.functions import function_of
from ..formula.masks import masked
from ..formula.plain import plain
from ..formula.separate import split_means
from ..formula.tabulated import Tabulated, stopping
from ..formula.tree import (
    GUARD,
    PRIME,
    Call,
    Mean,
    Moment,
    Name,
    Node,
    Peak,
    free_names,
    names,
    partners,
    walk,
)
from ..formula.vocabulary import OTHERS_MEAN
from ..support.arrays import Floats
from .errors import BeyondTable, BlowUp, Undefined
from .kernels import driver

# The particles of one system: their components and their random coefficients, by name.
Particles = dict[str, Floats]

# Beyond this, whatever fails does so because the particles have exploded.
_LARGEST_MODERATE = 1e8
_LONGEST_TERM = 120
_EXTREME_DRAWS = [{"u": u} for power in range(1, 17) for u in (0.1**power, 1 - 0.1**power)]


class _Fault(NamedTuple):
    """The innermost `term` that is not finite at `values`, and its `operands`, which are."""

    term: Node
    operands: list[float]
    values: Mapping[str, float]
    result: float

    @property
    def table(self) -> Tabulated | None:
        function = self.term.function if isinstance(self.term, Call) else None
        return function if isinstance(function, Tabulated) else None

    def error(self, message: str) -> Undefined:
        return (BeyondTable if self.table else Undefined)(message)

    @property
    def overflows(self) -> bool:
        if not isinstance(self.term, Call):
            return True
        function = function_of(self.term)
        at_pole = function.pole is not None and 0 in self.operands
        return function.overflows and bool(np.isinf(self.result)) and not at_pole


def explain_failure(
    equation: Equation, program: int, start: float, end: float, systems: Sequence[Particles]
) -> BlowUp:
    """`program` failed between the times `start` and `end`, in one of `systems` as at `start`."""
    if program == driver.START:
        return _failed_draw(equation, systems)
    equation = equation.rewritten(stopping)
    observing = program == driver.OBSERVE
    fields = [("observable", equation.observable)] if observing else _fields(equation)
    constants = dict(equation.constants)
    for particles in systems:
        exploded = start > 0 and not _is_moderate(equation, particles)
        for field, tree in () if exploded else fields:
            opening = f"The {field} is not finite at t = {start:.6g}:"
            shared = {**constants, "t": start}
            if (fault := _find_fault(tree, shared, particles)) is None:
                if _is_beyond_rescaling(tree, shared, particles):
                    return Undefined(
                        f"{opening} the exponents in {_shown(equation.as_typed(tree))} are too "
                        "large for the ratio of means to be rescaled. Keep the largest of them "
                        "below 1e7 in size."
                    )
            elif not fault.overflows or observing or start == 0:
                return fault.error(f"{opening} {_describe(fault, equation)}")
    if observing:
        return BlowUp(
            f"The observable is not finite at t = {end:.6g}: the particles blew up, or its values "
            "are too large to be summed."
        )
    if error := _undefined_within_step(equation, start, end, systems):
        return error
    return BlowUp(
        f"The particles blew up at t = {end:.6g}: a position is no longer finite. Use more steps "
        "or a shorter horizon, or check that the equation has a solution up to that time."
    )


def _fields(equation: Equation) -> list[tuple[str, Node]]:
    """Each formula of the dynamics, with what a message calls it."""
    fields = []
    for name, drift, noise, _ in equation.components:
        whose = f" of {name}" * equation.is_multivariate
        fields += [(f"drift{whose}", drift), *((f"diffusion{whose}", factor) for factor in noise)]
    return fields


def _is_moderate(equation: Equation, particles: Particles) -> bool:
    return all(
        np.abs(particles[name]).max() < _LARGEST_MODERATE for name in equation.component_names
    )


def _undefined_within_step(
    equation: Equation, start: float, end: float, systems: Sequence[Particles]
) -> Undefined | None:
    """A scheme with several stages also takes the formulas where one step may lead."""
    constants, length = dict(equation.constants), end - start
    for particles, spread in product(systems, (0, -1, 1, -5, 5)):
        values: dict[str, float | Floats] = {**constants, "t": start, **particles}
        moved = dict(particles)
        for name, drift, noise, _ in equation.components:
            rate, *sizes = (evaluate(split_means(f, constants), values) for f in (drift, *noise))
            with np.errstate(all="ignore"):
                moved[name] = particles[name] + rate * length + spread * sum(sizes) * length**0.5
        for field, tree in _fields(equation) if _is_moderate(equation, moved) else ():
            fault = _find_fault(tree, {**constants, "t": end}, moved)
            if fault and not fault.overflows:
                cause = _describe(fault, equation)
                opening = f"The {field} is not finite in the step to t = {end:.6g}:"
                return fault.error(f"{opening} {cause}")
    return None


def _failed_draw(equation: Equation, systems: Sequence[Particles]) -> Undefined:
    laws = [pair for each in equation.coordinates.rounds() for pair in each.items()]
    name, law = next(
        (pair for pair in laws if not all(np.isfinite(s[pair[0]]).all() for s in systems)), laws[0]
    )
    what = f"The law of {name}"
    if name in equation.component_names:
        what = "The initial law" + f" of {name}" * equation.is_multivariate
    for values in () if names(law) & {*equation.variables} else _EXTREME_DRAWS:
        shared = {**dict(equation.constants), **values}
        if (fault := next(_faults(stopping(law), shared, {}), None)) and fault.table:
            return BeyondTable(f"{what} is not finite: {_describe(fault, equation)}")
    return Undefined(
        f"{what}, {_shown(law)}, is not finite at t = 0 for some particle. "
        "It needs a finite value for every u between 0 and 1."
    )


def _find_fault(tree: Node, shared: Mapping[str, float], particles: Particles) -> _Fault | None:
    finite = np.isfinite(evaluate(split_means(tree, shared), {**shared, **particles}))
    if finite.all():
        return None
    own = {name: float(row[finite.argmin()]) for name, row in particles.items()}
    return next(_faults(masked(tree), {**shared, **own}, particles), None)


def _faults(node: Node, values: Mapping[str, float], cloud: Particles) -> Iterator[_Fault]:
    """Follow a value that is not finite down to where it arises, which comes first."""
    if np.isfinite(result := float(evaluate(node, values, cloud))):
        return
    operands = []
    if isinstance(node, Mean):
        others = {name + PRIME: row for name, row in cloud.items()}
        failing = np.flatnonzero(~np.isfinite(evaluate(node.kernel, {**values, **others}, cloud)))
        if node.others_only:
            # The particle itself comes last. It is to blame only if another is just like it.
            is_itself = np.all(
                [row[failing] == values[name] for name, row in cloud.items()], axis=0
            )
            failing = failing[np.argsort(is_itself)]
        for partner in failing[:1]:
            pair = {name: float(row[partner]) for name, row in others.items()}
            yield from _faults(node.kernel, {**values, **pair}, cloud)
    elif isinstance(node, Call):
        for argument in node.arguments[node.function == GUARD :]:
            yield from _faults(argument, values, cloud)
            operands.append(float(evaluate(argument, values, cloud)))
    yield _Fault(node, operands, values, result)


def _is_beyond_rescaling(tree: Node, shared: Mapping[str, float], particles: Particles) -> bool:
    """Whether the solver's search for a largest exponent misses it by more than exp can bear."""
    values: dict[str, float | Floats] = {**shared, **particles}
    return any(
        not np.abs(np.subtract(evaluate(part, values), evaluate(Moment(part.of), values))).max()
        < 700
        for part in set(walk(split_means(tree, shared)))
        if isinstance(part, Peak)
    )


def _describe(fault: _Fault, equation: Equation) -> str:
    typed = equation.as_typed(fault.term)
    term, operands = _shown(typed), fault.operands
    spoken = [name + prime for name in equation.component_names for prime in ("", PRIME)]
    used = [name for name in spoken if name in free_names(fault.term) & fault.values.keys()]
    place = " and ".join(
        f"{plain(equation.as_typed(Name(name)))} = {fault.values[name]:.6g}" for name in used
    )
    place = f" at {place}" if place else ""
    if table := fault.table:
        is_plain = isinstance(typed, Call) and isinstance(typed.arguments[0], Name)
        needed = f"{term} is needed{place}, but " * (not is_plain)
        return f"{needed}the table {table.name} {table.table.refusal(operands[0])}"
    if fault.overflows or not isinstance(typed, Call):
        return f"{term} overflows{place}. Rescale the formula, or its constants."
    function, last = typed.function, typed.arguments[-1]
    pole = function_of(typed).pole
    if pole and pole(*typed.arguments) == last and operands[-1] == 0:
        calls = {part.function for part in walk(last) if isinstance(part, Call)}
        if "exp" in calls and not calls & {"<", "<=", ">", ">=", "step"}:
            return (
                f"{term} is undefined{place}, because {_shown(last)} is 0. If it underflows, add "
                "to the exponent what brings its largest value near 0, and make up for it outside."
            )
    if function in ("/", "mod"):
        problem = "is 0/0" if operands[0] == 0 and function == "/" else "divides by zero"
        condition = plain(last) + " != 0"
        remedy = f" If it should count as 0 there, multiply it by ({condition})."
        remedy *= len(condition) < _LONGEST_TERM
        if partners(used) and not any(_is_over_others(tree) for tree in equation.dynamics):
            remedy += f" To leave a particle out of its own mean, write {OTHERS_MEAN}[...]."
        return f"{term} {problem}{place}.{remedy}"
    given = " and ".join(f"{operand:.6g}" for operand in operands)
    if not (place and isinstance(last, Name)):
        place += f", where it is taken of {given}"
    return (
        f"{term} is undefined{place}. Say what should hold there, "
        "with max, abs or an indicator, as in sqrt(max(x, 0)) or (x > 0)*log(x)."
    )


def _is_over_others(tree: Node) -> bool:
    return any(isinstance(part, Mean) and part.others_only for part in walk(tree))


def _shown(node: Node) -> str:
    text = plain(node)
    return text if len(text) <= _LONGEST_TERM else text[:_LONGEST_TERM] + "…"
