"""Why a run ended with a number that is not finite."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.masks import masked
from ..formula.plain import plain
from ..formula.separate import split_means
from ..formula.tree import GUARD, Call, Mean, Moment, Name, Node, Peak, free_names, walk
from ..support.arrays import Floats
from .errors import BlowUp, Undefined
from .kernels import driver

# The particles of one system: their positions x and their random coefficients, by name.
Particles = dict[str, Floats]

# Beyond this, whatever fails does so because the particles have exploded.
_LARGEST_MODERATE = 1e8
_GROWING = ("+", "-", "*", "/", "^", "exp", "expm1", "sinh", "cosh")
_LONGEST_TERM = 120


class _Fault(NamedTuple):
    """The innermost `term` that is not finite at `values`, and its `operands`, which are."""

    term: Node
    operands: list[float]
    values: Mapping[str, float]
    result: float

    @property
    def overflows(self) -> bool:
        if not isinstance(self.term, Call):
            return True
        pole = self.term.function in ("/", "^") and 0 in self.operands
        return self.term.function in _GROWING and bool(np.isinf(self.result)) and not pole


def explain_failure(
    equation: Equation, program: int, start: float, end: float, systems: Sequence[Particles]
) -> BlowUp:
    """`program` failed between the times `start` and `end`, in one of `systems` as at `start`."""
    if program == driver.START:
        return _failed_draw(equation, systems)
    observing = program == driver.OBSERVE
    fields = ("observable",) if observing else ("drift", "diffusion")
    constants = dict(equation.constants)
    for particles in systems:
        exploded = start > 0 and not np.abs(particles["x"]).max() < _LARGEST_MODERATE
        for field in () if exploded else fields:
            opening = f"The {field} is not finite at t = {start:.6g}:"
            tree, shared = getattr(equation, field), {**constants, "t": start}
            if (fault := _find_fault(tree, shared, particles)) is None:
                if _is_beyond_rescaling(tree, shared, particles):
                    return Undefined(
                        f"{opening} the exponents in {_shown(tree)} are too large for the ratio "
                        "of means to be rescaled. Keep the largest of them below 1e7 in size."
                    )
            elif not fault.overflows or observing or start == 0:
                return Undefined(f"{opening} {_describe(fault)}")
    if observing:
        return BlowUp(
            f"The observable is not finite at t = {end:.6g}: the particles blew up, or its values "
            "are too large to be summed."
        )
    if problem := _undefined_within_step(equation, start, end, systems):
        return Undefined(problem)
    return BlowUp(
        f"The particles blew up at t = {end:.6g}: a position is no longer finite. Use more steps "
        "or a shorter horizon, or check that the equation has a solution up to that time."
    )


def _undefined_within_step(
    equation: Equation, start: float, end: float, systems: Sequence[Particles]
) -> str:
    """A scheme with several stages also takes the formulas where one step may lead."""
    constants, length = dict(equation.constants), end - start
    trees = {"drift": equation.drift, "diffusion": equation.diffusion}
    for particles, spread in product(systems, (0, -1, 1, -5, 5)):
        values: dict[str, float | Floats] = {**constants, "t": start, **particles}
        drift, noise = (evaluate(split_means(tree, constants), values) for tree in trees.values())
        with np.errstate(all="ignore"):
            x = particles["x"] + drift * length + spread * noise * length**0.5
        for field, tree in trees.items() if np.abs(x).max() < _LARGEST_MODERATE else ():
            fault = _find_fault(tree, {**constants, "t": end}, {**particles, "x": x})
            if fault and not fault.overflows:
                return f"The {field} is not finite in the step to t = {end:.6g}: {_describe(fault)}"
    return ""


def _failed_draw(equation: Equation, systems: Sequence[Particles]) -> Undefined:
    laws = equation.coordinates.laws
    name, law = next(
        (pair for pair in laws if not all(np.isfinite(s[pair[0]]).all() for s in systems)), laws[0]
    )
    what = "The initial law" if name == "x" else f"The law of {name}"
    return Undefined(
        f"{what}, {_shown(law)}, is not finite at t = 0 for some particle. "
        "It needs a finite value for every u between 0 and 1."
    )


def _find_fault(tree: Node, shared: Mapping[str, float], particles: Particles) -> _Fault | None:
    finite = np.isfinite(evaluate(split_means(tree, shared), {**shared, **particles}))
    if finite.all():
        return None
    own = {name: float(row[finite.argmin()]) for name, row in particles.items()}
    return next(_faults(masked(tree), {**shared, **own}, particles["x"]), None)


def _faults(node: Node, values: Mapping[str, float], cloud: Floats) -> Iterator[_Fault]:
    """Follow a value that is not finite down to where it arises, which comes first."""
    if np.isfinite(result := float(evaluate(node, values, cloud))):
        return
    operands = []
    if isinstance(node, Mean):
        finite = np.isfinite(evaluate(node.kernel, {**values, "y": cloud}, cloud))
        yield from _faults(node.kernel, {**values, "y": float(cloud[finite.argmin()])}, cloud)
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


def _describe(fault: _Fault) -> str:
    term, operands = _shown(fault.term), fault.operands
    used = [name for name in ("x", "y") if name in free_names(fault.term) & fault.values.keys()]
    place = " and ".join(f"{name} = {fault.values[name]:.6g}" for name in used)
    place = f" at {place}" if place else ""
    if fault.overflows or not isinstance(fault.term, Call):
        return f"{term} overflows{place}. Rescale the formula, or its constants."
    function, last = fault.term.function, fault.term.arguments[-1]
    if function in ("/", "log", "log2", "log10") and operands[-1] == 0:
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
        return f"{term} {problem}{place}." + remedy * (len(condition) < _LONGEST_TERM)
    given = " and ".join(f"{operand:.6g}" for operand in operands)
    if not (place and isinstance(last, Name)):
        place += f", where it is taken of {given}"
    return (
        f"{term} is undefined{place}. Say what should hold there, "
        "with max, abs or an indicator, as in sqrt(max(x, 0)) or (x > 0)*log(x)."
    )


def _shown(node: Node) -> str:
    text = plain(node)
    return text if len(text) <= _LONGEST_TERM else text[:_LONGEST_TERM] + "…"
