"""A function of one number that is given by data."""

import copy
import hashlib
import os
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from ..support.columns import column_from_data, column_to_data, number_column
from ..support.csv_files.file import Choice, CsvFile
from ..support.limits import nearest_name, one_of
from .sampling import sampled

KINDS = ("linear", "cubic", "step")
# An argument may pass an end by this share of the range, as a sum of time steps passes the horizon.
_ROUNDING = 1e-11
_SHOWN_IN_FULL = 8


class Table:
    """A function through the points (x, y), for a model's `define`. It cannot be changed.

    Parameters
    ----------
    x, y
        Equally many finite numbers, in any order. A stepwise table may have one more x than y,
        which then ends the last step.
    kind
        "linear" joins the points, "cubic" lays a not-a-knot spline through them, and "step" keeps
        each y until the next x.
    outside
        Beyond the first and the last x, a run will "stop" with a message, or "hold" the end values.

    Examples
    --------
    >>> forcing = Table([0, 1, 3], [0, 2, 1])
    >>> forcing([0.5, 2])
    array([1. , 1.5])
    """

    def __init__(
        self, x: ArrayLike, y: ArrayLike, kind: str = "linear", *, outside: str = "stop"
    ) -> None:
        self._kind = one_of("kind", kind, KINDS)
        self._outside = one_of("outside", outside, ("stop", "hold"))
        self._x, self._y = _sorted_points(x, y, kind)
        self._x.flags.writeable = self._y.flags.writeable = False
        digest = hashlib.sha256(f"{kind} {outside}".encode())
        digest.update(self._x.data)
        digest.update(self._y.data)
        # It stands for the numbers wherever a table is hashed or compared.
        self.digest = digest.hexdigest()[:32]

    @classmethod
    def of(
        cls, function: Callable[..., Any], low: float, high: float, *, outside: str = "stop"
    ) -> "Table":
        """A cubic table that follows a Python function to about 1e-10 of its largest value.

        The function may take arrays or single numbers. It is called now, and is not kept.

        >>> round(float(Table.of(np.exp, 0, 2)(1)), 9)
        2.718281828
        """
        return cls(*sampled(function, low, high), "cubic", outside=outside)

    @classmethod
    def from_csv(
        cls,
        path: str | os.PathLike[str],
        x: Choice | None = None,
        y: Choice | None = None,
        kind: str = "linear",
        *,
        outside: str = "stop",
        decimal: str | None = None,
    ) -> "Table":
        """A table from two columns of a file, which is read as by `mv.read_csv`.

        `x` and `y` are names, or numbers from 1. A file with just two columns needs neither.
        """
        argument, value = CsvFile.open(path, decimal).curve(x, y).values
        return cls(argument, value, kind, outside=outside)

    @property
    def x(self) -> Floats:
        return self._x

    @property
    def y(self) -> Floats:
        return self._y

    @property
    def kind(self) -> str:
        return self._kind

    @property
    def outside(self) -> str:
        return self._outside

    def __call__(self, at: ArrayLike) -> Floats:
        at = np.asarray(at, float)
        if (is_refused := ~self.allows(at)).any():
            raise ValueError(f"The table {self.refusal(at[is_refused].flat[0])}")
        return self.held(at)[()]

    def held(self, at: ArrayLike) -> Floats:
        """The values, with those of the ends beyond them."""
        at = np.asarray(at, float)
        if self.kind == "linear":
            return np.asarray(np.interp(at, self.x, self.y))
        at = np.clip(at, self.x[0], self.x[-1])
        piece = self.x.searchsorted(at, "right") - 1
        offset = at - self.x[piece]
        value = 0 * offset
        for coefficients in self.polynomials[::-1]:
            value = value * offset + coefficients[piece]
        return np.asarray(value)

    @property
    def limits(self) -> tuple[float, float]:
        """Between these it has a value."""
        if self.outside == "hold":
            return -np.inf, np.inf
        low, high = float(self.x[0]), float(self.x[-1])
        slack = _ROUNDING * (high - low) + 4 * float(np.spacing(max(-low, high)))
        return low - slack, high + slack

    def allows(self, at: Floats) -> Any:
        return (at >= self.limits[0]) & (at <= self.limits[1])

    def refusal(self, at: float) -> str:
        """What follows the table's name in the message about an argument beyond its ends."""
        ends = f"{self.x[0]:.6g}", f"{self.x[-1]:.6g}"
        digits = 14 if f"{at:.6g}" in ends else 6
        return (
            f"has no value at {at:.{digits}g}: it runs from {self.x[0]:.{digits}g} to "
            f'{self.x[-1]:.{digits}g}. Extend it, or give it outside="hold" to keep its end values.'
        )

    @cached_property
    def polynomials(self) -> Floats:
        """(powers, points): the coefficients in the distance from each x, up to the next one."""
        if self.kind == "step":
            return self.y[None]
        if self.kind == "linear":
            return np.array([self.y, np.append(np.diff(self.y) / np.diff(self.x), 0.0)])
        from scipy.interpolate import CubicSpline  # slow to import

        return np.column_stack([CubicSpline(self.x, self.y).c[::-1], [self.y[-1], 0, 0, 0]])

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON or TOML."""
        x, y = map(copy.copy, self._plain_columns)
        return {"kind": self.kind, "outside": self.outside, "x": x, "y": y}

    @cached_property
    def _plain_columns(self) -> tuple[list[float] | str, ...]:
        """Every run notes its model, and packing a long table would take longer than the run."""
        return column_to_data(self.x), column_to_data(self.y)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Table":
        """The table that `to_dict` described, checked like any other input."""
        known = ("x", "y", "kind", "outside")
        for key in data:
            if key not in known:
                advice = nearest_name(key, known) or f" It has {', '.join(known)}."
                raise ValueError(f"A table has no setting {key!r:.60}.{advice}")
        if "x" not in data or "y" not in data:
            raise ValueError("A table needs both x and y.")
        x, y = (column_from_data(f"The table's {name}", data[name]) for name in "xy")
        return cls(x, y, data.get("kind", "linear"), outside=data.get("outside", "stop"))

    def to_python(self) -> str:
        """An expression that rebuilds the table after `import mvqmc_explore as mv`."""
        return f"mv.Table({self.x.tolist()}, {self.y.tolist()}{self._options()})"

    def __repr__(self) -> str:
        if len(self.x) <= _SHOWN_IN_FULL:
            return self.to_python().removeprefix("mv.")
        points = f"{len(self.x):,} points from {self.x[0]:g} to {self.x[-1]:g}"
        return f"Table(<{points}, #{self.digest[:6]}>{self._options()})"

    def _options(self) -> str:
        kind = f", kind={self.kind!r}" * (self.kind != "linear")
        return kind + f", outside={self.outside!r}" * (self.outside != "stop")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __deepcopy__(self, memo: object) -> "Table":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        columns = {"x": self.x, "y": self.y, "kind": self.kind, "outside": self.outside}
        return Table.from_dict, (columns,)


def _sorted_points(given_x: object, given_y: object, kind: str) -> tuple[Floats, Floats]:
    if callable(given_x) or callable(given_y):
        raise ValueError("To sample a Python function, write mv.Table.of(function, low, high).")
    x, y = number_column("The table's x", given_x), number_column("The table's y", given_y)
    if kind == "step" and len(x) == len(y) + 1 and (np.diff(x) > 0).all():
        y = np.append(y, y[-1:])
    if len(x) != len(y):
        raise ValueError(f"A table needs as many x as y, but has {len(x):,} and {len(y):,}.")
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    is_repeat = x[1:] == x[:-1]
    for at in np.flatnonzero(is_repeat & (y[1:] != y[:-1]))[:1]:
        raise ValueError(
            f"The table has two values at x = {x[at]:.12g}, in rows {order[at] + 1} and "
            f"{order[at + 1] + 1} (counted from 1). Keep one of them, or their mean."
        )
    if len(x) - is_repeat.sum() < 2:
        raise ValueError("A table needs at least two different x.")
    x, y = x[np.r_[True, ~is_repeat]], y[np.r_[True, ~is_repeat]]
    with np.errstate(all="ignore"):
        slopes = np.diff(y) / np.diff(x) if kind != "step" else 0.0
        if not (0 < 1 / (x[-1] - x[0]) < 1e290 and np.isfinite(slopes).all()):
            raise ValueError("The table's range or its slopes are too extreme: rescale x or y.")
    return x, y
