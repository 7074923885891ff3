"""Arithmetic that is recorded once and then repeated quickly, for other inputs each time."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


class Tape:
    """Its first values are the `inputs`. Each operation on them adds a step and a value."""

    def __init__(self, inputs: int) -> None:
        self._values: list[float] = [0.0] * inputs
        self._steps: list[tuple[Callable[..., Any], list[int], int]] = []
        self._known: dict[tuple[Any, ...], Recorded] = {}
        self.inputs = [Recorded(self, place) for place in range(inputs)]

    def place_of(self, value: "Coefficient") -> int:
        if isinstance(value, Recorded):
            return value.place
        self._values.append(value)
        return len(self._values) - 1

    def record(self, function: Callable[..., Any], *operands: "Coefficient") -> "Recorded":
        if (key := (function, *operands)) not in self._known:
            result = self._known[key] = Recorded(self, self.place_of(0.0))
            self._steps.append((function, [*map(self.place_of, operands)], result.place))
        return self._known[key]

    def replay(self, inputs: list[float]) -> list[float]:
        """The value at every place."""
        values = inputs + self._values[len(inputs) :]
        for function, operands, place in self._steps:
            values[place] = function(*[values[each] for each in operands])
        return values


@dataclass(frozen=True)
class Recorded:
    """A number that is only known when its tape is replayed."""

    tape: Tape
    place: int

    def __add__(self, other: "Coefficient") -> "Recorded":
        return self if other == 0 else self.tape.record(operator.add, self, other)

    def __mul__(self, other: "Coefficient") -> "Recorded":
        return self if other == 1 else self.tape.record(operator.mul, self, other)

    __radd__, __rmul__ = __add__, __mul__


Coefficient = float | Recorded


def apply(function: Callable[..., Any], *operands: Coefficient) -> Coefficient:
    """The function's value, or its record if that is not yet known."""
    for operand in operands:
        if isinstance(operand, Recorded):
            return operand.tape.record(function, *operands)
    with np.errstate(all="ignore"):
        return float(function(*operands))
