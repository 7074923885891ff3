"""An equation as three compiled programs: draw the particles, take a step, observe."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.separate import split_equation
from ..formula.tree import Moment, Name, substitute
from ..support.arrays import Floats, Integers
from .codegen import WEIGHT, Program, write_program
from .program_cache import compiled_program
from .schemes import EULER, TimeScheme
from .stages import Stage, X

_write = functools.lru_cache(maxsize=512)(write_program)


@dataclass(frozen=True)
class CompiledEquation:
    """`addresses` and the rows of `constants` belong to START, STEP and OBSERVE."""

    addresses: Integers
    constants: Floats
    state_rows: int
    scratch_rows: int
    callbacks: tuple[Any, ...]


def stages_of(equation: Equation, scheme: TimeScheme) -> list[tuple[Stage, ...]]:
    """What START, STEP and OBSERVE compute."""
    split = split_equation(equation)
    # Each variable's row starts out holding its coordinate, u.
    start = {
        Name(name): substitute(law, {Name("u"): Name(name)})
        for name, law in equation.coordinates.laws
    }
    step = scheme.stages(split.drift, split.diffusion)
    return [(Stage.of(start),), step, (Stage.of({X: Moment(split.observable)}),)]


def programs_of(
    equation: Equation, scheme: TimeScheme = EULER, weighted: bool = False
) -> list[Program]:
    variables = tuple(name for name, _ in equation.coordinates.laws) + (WEIGHT,) * weighted
    return [_write(variables, stages) for stages in stages_of(equation, scheme)]


@functools.lru_cache(maxsize=128)
def compile_equation(
    equation: Equation, scheme: TimeScheme = EULER, weighted: bool = False
) -> CompiledEquation:
    """Constants are arguments, so an equation with other values finds its programs ready."""
    programs = programs_of(equation, scheme, weighted)
    callbacks = tuple(compiled_program(program.source) for program in programs)
    constants = np.zeros((len(programs), 1 + max(len(program.constants) for program in programs)))
    values = dict(equation.constants)
    for row, program in zip(constants, programs, strict=True):
        row[: len(program.constants)] = [evaluate(node, values) for node in program.constants]
    return CompiledEquation(
        addresses=np.array([callback.address for callback in callbacks], np.int64),
        constants=constants,
        state_rows=max(program.state_rows for program in programs),
        scratch_rows=max(program.scratch_rows for program in programs),
        callbacks=callbacks,
    )
