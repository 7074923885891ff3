"""What a run records, and when. The dynamics do not depend on it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np

from ..support import limits
from ..support.arrays import Flags, Floats
from .definitions import Scope
from .equation import Equation
from .errors import FormulaError
from .parse import parse
from .plain import plain
from .tree import Call, Node, Number

Observables = str | Iterable[str] | Mapping[str, str] | None
Times = int | float | Iterable[float] | None

# A time may pass the horizon by this share, as 3 * 0.1 passes 0.3.
_ROUNDING = 1e-12
# Rounding over many steps may move a position by this share of its size.
SAME_PLACE = 1e-9


@dataclass(frozen=True)
class Outputs:
    """The means of `observables` at increasing `times`. They have `names`, and came as `texts`.

    Each pair of an observable and a time is an entry. Arrays of entries have the axes `shape`:
    (observables, times), or none at all if just one number `is_wanted_alone`.

    With `thresholds`, which hold equally many increasing ones for each time, the law of the one
    observable is wanted. The axes are then (2, thresholds, times): first the probabilities up to
    the thresholds, and then the densities there, each times its factor in `density_factors`.
    """

    names: tuple[str, ...]
    observables: tuple[Node, ...]
    times: tuple[float, ...]
    is_wanted_alone: bool = False
    texts: tuple[str, ...] = ()
    thresholds: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def final(cls, equation: Equation, name: str = "") -> "Outputs":
        """The one number that an equation asks for: its observable at its horizon."""
        name = name or plain(equation.as_typed(equation.observable))
        return cls((name,), (equation.observable,), (equation.horizon,), True, (name,))

    @classmethod
    def of(
        cls, equation: Equation, observables: Observables, times: Times, name: str = ""
    ) -> "Outputs":
        """Check a user's arguments. By default it is the equation's observable, called `name`."""
        own = replace(cls.final(equation, name), is_wanted_alone=False)
        if observables is not None:
            texts = observable_texts(observables)
            trees = tuple(_parsed(equation, *named) for named in texts.items())
            own = replace(own, names=tuple(texts), observables=trees, texts=tuple(texts.values()))
        return own if times is None else replace(own, times=checked_times(times, equation.horizon))

    @property
    def shape(self) -> tuple[int, ...]:
        if self.thresholds:
            return 2, len(self.thresholds[0]), len(self.times)
        return () if self.is_wanted_alone else (len(self.names), len(self.times))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def density_factors(self) -> Floats:
        """(times, thresholds). They make a density a small part of a probability between two
        thresholds, so that a tolerance that is meant for probabilities can apply to all entries."""
        places = np.array(self.thresholds)
        widths = np.where(are_one_place(places), np.inf, np.diff(places))
        widths = np.pad(widths, ((0, 0), (1, 1)), "edge")
        return np.minimum(widths[:, 1:], widths[:, :-1]) / 8

    def entries(self) -> Iterator[tuple[str, float]]:
        """The name and the time of each entry, in the order of a flattened array."""
        return ((name, time) for name in self.names for time in self.times)

    def entry(self, index: int) -> "Outputs":
        """One entry, wanted alone. A density gives way to the probability at its threshold."""
        row, column = divmod(index, len(self.times))
        if self.thresholds:
            threshold = Number(self.thresholds[column][row % self.shape[1]])
            below = Call("<=", (self.observables[0], threshold))
            return Outputs(self.names, (below,), (self.times[column],), True)
        return Outputs((self.names[row],), (self.observables[row],), (self.times[column],), True)


def are_one_place(thresholds: Floats) -> Flags:
    """Whether each threshold and the next differ by no more than rounding might."""
    return np.diff(thresholds) <= SAME_PLACE * np.abs(thresholds[..., 1:]) + 1e-200


def observable_texts(observables: object) -> dict[str, str]:
    """Each formula by its name. Without a name, a formula is called by its text."""
    if isinstance(observables, str):
        observables = [observables]
    if isinstance(observables, Mapping):
        named = list(observables.items())
    elif isinstance(observables, Iterable) and not isinstance(observables, bytes | set | frozenset):
        named = [(text, text) for text in observables]
    else:
        raise ValueError(
            'observables must be a formula, a list of formulas or a table such as {"mean": "x"}, '
            f"not {observables!r:.60}."
        )
    if not 1 <= len(named) <= limits.MAX_OBSERVABLES:
        raise ValueError(
            f"observables must have 1 to {limits.MAX_OBSERVABLES} formulas, not {len(named):,}."
        )
    for name, text in named:
        if not isinstance(text, str):
            raise ValueError(f'An observable must be a formula, such as "x^2", not {text!r:.60}.')
        if name is not text and not (isinstance(name, str) and name.strip()):
            raise ValueError(f"The name of an observable must be a word, not {name!r:.60}.")
    return dict(named)


def checked_times(times: object, horizon: float) -> tuple[float, ...]:
    """Each time once, in increasing order. A whole number counts times from 0 to the horizon."""
    if getattr(times, "shape", None) == ():
        times = times.item()  # type: ignore[attr-defined]
    if isinstance(times, Integral) and not isinstance(times, bool):
        if not 2 <= (count := int(times)) <= limits.MAX_TIMES:
            raise ValueError(
                f"times={count} counts evenly spaced times from 0 to the horizon, and must be "
                f"from 2 to {limits.MAX_TIMES:,}. For a single time, write a list: times=[{count}]."
            )
        return tuple((horizon * (np.arange(count) / (count - 1))).tolist())
    is_list = isinstance(times, Iterable) and not isinstance(times, str | bytes | Mapping)
    found: set[float] = set()
    for time in times if is_list else [times]:  # type: ignore[attr-defined]
        found.add(_checked_time(time, horizon))
        if len(found) > limits.MAX_TIMES:
            raise ValueError(f"times may hold at most {limits.MAX_TIMES:,} different times.")
    if not found:
        raise ValueError("times is empty: give at least one time.")
    return tuple(sorted(found))


def _checked_time(time: object, horizon: float) -> float:
    if isinstance(time, bool) or not isinstance(time, Real) or time != time:
        raise ValueError(f"times must be numbers, or a count of times, but it holds {time!r:.60}.")
    if not 0 <= time <= horizon * (1 + _ROUNDING):  # type: ignore[operator]
        advice = " Raise the model's horizon." * (0 < time < math.inf)  # type: ignore[operator]
        raise ValueError(
            f"times must lie between 0 and the horizon {horizon:g}, but it holds {time}.{advice}"
        )
    return min(abs(float(time)), horizon)


def _parsed(equation: Equation, name: str, text: str) -> Node:
    random = dict(equation.random)
    components = equation.component_names if equation.is_multivariate else ()
    try:
        known = (*dict(equation.constants), *random)
        return parse(text, known, random, True, components, Scope(equation.definitions))
    except FormulaError as error:
        field = f"the observable {name!r:.60}"
        raise FormulaError(error.problem, error.text, error.position, field) from None
