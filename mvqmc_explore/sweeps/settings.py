"""How each case of a study is estimated: at fixed sizes, or to a tolerance."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from ..estimators.tolerance.estimate import METHODS
from ..formula.outputs import checked_times, observable_texts
from ..formula.tokens import plain_name
from ..solver.schemes import EULER, SCHEMES
from ..support.limits import (
    MAX_PARTICLES,
    MAX_REPLICATES,
    MAX_STEPS,
    nearest_name,
    one_of,
    positive_number,
    whole_number,
)
from ..support.seeds import checked_seed

# The least and the most of each size. An error bar needs two replicates.
SIZES = {
    "particles": (1, MAX_PARTICLES),
    "steps": (1, MAX_STEPS),
    "replicates": (2, MAX_REPLICATES),
    "levels": (0, MAX_STEPS.bit_length() - 1),
}
SWEPT_SETTINGS = (*SIZES, "tol", "scheme")
_OBSERVING = ("observables", "times", "derivative")
_LIMITS = ("max_seconds", "timeout")
SINGLE_LEVEL_SIZES = {"particles": 256, "steps": 32, "replicates": 16}
MULTILEVEL_SIZES = {"particles": 4, "steps": 2, "replicates": 96}
# The largest whole number that TOML holds.
MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Settings:
    """Either `tol` and `method` are set, or the sizes are (`levels` for a multilevel estimate)."""

    particles: int | None = None
    steps: int | None = None
    replicates: int | None = None
    levels: int | None = None
    tol: float | None = None
    method: str | None = None
    max_seconds: float | None = None
    seed: int = 0
    shared: bool = True
    gain: bool = False
    # None is Euler's, also with a tolerance, so that a saved study never changes its meaning.
    scheme: str | None = None
    tune: bool | None = None
    # Pairs of a name and a formula, and a count of times or the times themselves.
    observables: tuple[tuple[str, str], ...] | None = None
    times: int | tuple[float, ...] | None = None
    timeout: float | None = None
    # The constant in which to differentiate. The command may name several.
    derivative: str | tuple[str, ...] | None = None

    @property
    def is_observed(self) -> bool:
        """Whether a case has a number for each observable and time, as `observe` gives."""
        return any(getattr(self, name) is not None for name in _OBSERVING)

    def arguments(self) -> dict[str, Any]:
        """The keywords of the estimator."""
        own = ("shared", "gain", "tune", "derivative", *(["method"] if self.is_observed else []))
        given = {name: value for name, value in self.to_dict().items() if name not in own}
        return given | {"scheme": self.scheme_name}

    def sizes(self) -> dict[str, Any]:
        return {name: size for name in SIZES if (size := getattr(self, name)) is not None}

    @property
    def scheme_name(self) -> str:
        return self.scheme or EULER.name

    def to_dict(self) -> dict[str, Any]:
        data = {name: value for name, value in vars(self).items() if value is not None}
        if self.observables:
            data["observables"] = dict(self.observables)
        return data | ({"times": list(self.times)} if isinstance(self.times, tuple) else {})


SETTING_NAMES = tuple(field.name for field in fields(Settings))


def checked_settings(given: Mapping[str, Any]) -> Settings:
    """Check the settings one by one and against each other, and fill in the defaults."""
    refuse_unknown(given, SETTING_NAMES, "setting")
    chosen = {
        name: checked_setting(name, value) for name, value in given.items() if value is not None
    }
    if chosen.keys() & _OBSERVING:
        _refuse_what_needs_one_number(chosen)
    if "tol" not in chosen:
        if "method" in chosen:
            raise ValueError("method needs tol. For a multilevel run at fixed sizes, give levels.")
        for limit in filter(chosen.get, _LIMITS):
            raise ValueError(f"{limit} limits a run to a tolerance: give tol, or leave it out.")
        if chosen.get("scheme") == "auto":
            raise ValueError("scheme 'auto' needs tol. At fixed sizes, name a scheme.")
        defaults = MULTILEVEL_SIZES if "levels" in chosen else SINGLE_LEVEL_SIZES
        return Settings(**{**defaults, **chosen})
    if sizes := [name for name in SIZES if name in chosen]:
        raise ValueError(f"With tol the sizes are chosen for you: leave out tol or {sizes[0]}.")
    if chosen.get("gain"):
        raise ValueError("The gain compares variances at equal sizes: give sizes instead of tol.")
    return Settings(**{"method": METHODS[0], **chosen})


def _refuse_what_needs_one_number(chosen: Mapping[str, Any]) -> None:
    asked = {
        "levels": "levels" in chosen,
        "method": chosen.get("method", METHODS[0]) != METHODS[0],
        "gain": chosen.get("gain"),
    }
    others = "derivative" if "derivative" in chosen else "observables and times"
    for name in filter(asked.get, asked):
        raise ValueError(
            f"{name} is for the model's own observable at the horizon: leave out {name}, or "
            f"{others}."
        )


def checked_setting(name: str, value: Any) -> Any:
    if name in SIZES:
        return whole_number(name, value, *SIZES[name])
    if name == "seed":
        return checked_seed(value, most=MAX_SEED)
    if name in ("tol", *_LIMITS):
        return positive_number(name, value)
    if name == "scheme":
        return one_of(name, value, ("auto", *SCHEMES))
    if name == "method":
        return one_of(name, value, METHODS)
    if name == "observables":
        return tuple(observable_texts(value).items())
    if name == "derivative":
        if not isinstance(value, str):
            raise ValueError(f'derivative must name one constant, such as "K", not {value!r:.60}.')
        return plain_name(value)
    if name == "times":
        # Whether they fit the horizon is the estimator's to say.
        is_count = isinstance(value, Integral)
        times = checked_times(value, 1.0 if is_count else math.inf)
        return len(times) if is_count else times
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}.")
    return value


def refuse_unknown(given: Iterable[object], known: Collection[str], what: str) -> None:
    for key in given:
        if key not in known:
            hint = nearest_name(str(key), known) or f" Choose from: {', '.join(known)}."
            raise ValueError(f"Unknown {what} {key!r}.{hint}")
