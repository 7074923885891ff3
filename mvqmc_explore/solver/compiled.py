"""An equation as three compiled programs: draw the particles, take a step, observe."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.separate import split_equation
from ..formula.tabulated import stopping
from ..formula.tree import Moment, Name, Node, substitute
from ..support.arrays import Floats, Integers
from .codegen import INTERPOLATOR, Program, write_observer, write_program
from .kernels.tables import packed
from .lanes import WEIGHT, AddressOf
from .operations import without_dividing_powers
from .program_cache import compiled_program
from .schemes import EULER, TimeScheme
from .stages import Stage
from .step import stages_of_step

write = functools.lru_cache(maxsize=512)(write_program)
write_means = functools.lru_cache(maxsize=512)(write_observer)


@dataclass(frozen=True)
class CompiledEquation:
    """`addresses` and the rows of `constants` belong to START, STEP and OBSERVE.

    `callbacks` keeps alive the machine code and the tables to which these point.
    """

    addresses: Integers
    constants: Floats
    state_rows: int
    scratch_rows: int
    callbacks: tuple[Any, ...]


def stages_of(
    equation: Equation, scheme: TimeScheme, observables: tuple[Node, ...] | None = None
) -> list[tuple[Stage, ...]]:
    """What START, STEP and OBSERVE compute. By default the equation's observable is observed."""
    split = split_equation(equation).rewritten(without_dividing_powers)
    # Each variable's row starts out holding its coordinate, u.
    start = tuple(
        Stage.of({Name(n): substitute(law, {Name("u"): Name(n)}) for n, law in laws.items()})
        for laws in equation.coordinates.rounds()
    )
    observe = {}
    for number, formula in enumerate([equation.observable] if observables is None else observables):
        separated = split_equation(replace(equation, observable=formula)).observable
        observe[Name(f"·mean {number}")] = Moment(without_dividing_powers(separated))
    return [start, stages_of_step(split, scheme), (Stage.of(observe),)]


def programs_of(
    equation: Equation,
    scheme: TimeScheme = EULER,
    weighted: bool = False,
    observables: tuple[Node, ...] | None = None,
) -> list[Program]:
    """Without any observables there is no third program, which saves its compilation."""
    variables = equation.variables + (WEIGHT,) * weighted
    start, step, (observe,) = stages_of(equation, scheme, observables)
    programs = [write(variables, start), write(variables, step)]
    if observe.formulas:
        programs.append(write_means(variables, tuple(observe.formulas)))
    return programs


@functools.lru_cache(maxsize=128)
def compile_equation(
    equation: Equation,
    scheme: TimeScheme = EULER,
    weighted: bool = False,
    interpolate: bool = False,
    observables: tuple[Node, ...] | None = None,
) -> CompiledEquation:
    """Constants are arguments, so an equation with other values finds its programs ready."""
    return linked(programs_of(equation, scheme, weighted, observables), equation, interpolate)


def linked(programs: Sequence[Program], equation: Equation, interpolate: bool) -> CompiledEquation:
    """The programs' machine code, each with a row of the values that it reads."""
    callbacks = [compiled_program(program.source) for program in programs]
    addresses = np.array([callback.address for callback in callbacks], np.int64)
    width = 1 + max(len(program.constants) + len(program.kernels) for program in programs)
    constants, values = np.zeros((len(programs), width)), dict(equation.constants)

    def number(node: Node) -> Any:
        if not isinstance(node, AddressOf):
            return evaluate(stopping(node), values)
        callbacks.append(packed(node.name.table, node.name.at_ends == "hold"))
        return callbacks[-1].ctypes.data

    for row, program in zip(constants, programs, strict=True):
        numbers = [number(node) for node in program.constants]
        if interpolate and program.kernels:
            for source in (INTERPOLATOR, *(kernel.source for kernel in program.kernels)):
                callbacks.append(compiled_program(source))
                # An address has fewer than 53 bits, so a float holds it exactly.
                numbers.append(callbacks[-1].address)
        row[: len(numbers)] = numbers
    return CompiledEquation(
        addresses=addresses,
        constants=constants,
        state_rows=max(program.state_rows for program in programs),
        scratch_rows=max(program.scratch_rows for program in programs),
        callbacks=tuple(callbacks),
    )
