"""Whether two studies are the same, and whether two outcomes are."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .grid import RESERVED
from .outcome import CaseOutcome, entries_of

MOST_RECOMPUTED = 16
# What seeded runs keep between versions and processors. A gain divides by a tiny variance, which
# magnifies rounding.
_PRECISION = {
    **dict.fromkeys(("value", "std_error", "error"), 1e-9),
    **dict.fromkeys(("gain", "gain_low", "gain_high"), 1e-5),
}


def essence(study: dict[str, Any]) -> dict[str, Any]:
    """A study's data without what changes no number: its words, and values that it sweeps over."""

    def without(table: object, names: Any) -> dict[str, Any]:
        return {k: v for k, v in table.items() if k not in names} if isinstance(table, dict) else {}

    swept = without(study.get("sweep"), ())
    model = without(study.get("model"), swept)
    model["constants"] = without(model.get("constants"), swept)
    return without(study, ("title", "description")) | {"model": model}


def first_difference(old: dict[str, Any], new: dict[str, Any]) -> str:
    """What first sets the numbers of two studies' data apart, or "" if nothing does."""
    return next(_differences(essence(old), essence(json.loads(json.dumps(new))), ()), "")


def is_ordered(path: tuple[str, ...]) -> bool:
    """The order of swept names numbers the cases, that of the observables their numbers, and that
    of a model's tables the coordinates."""
    of_model = len(path) > 1 and path[0] == "model" and path[1] != "constants"
    return of_model or path in (("sweep",), ("settings", "observables"))


def _differences(old: dict[str, Any], new: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    for key in new | old:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from _differences(old[key], new[key], (*path, key))
        elif old.get(key) != new.get(key):
            yield ".".join((*path, key))
    if is_ordered(path) and list(old) != list(new):
        yield f"the order within {'.'.join(path)}"


def disagreement(old: CaseOutcome, new: CaseOutcome) -> str:
    """The first number that differs by more than rounding, or "". Words may differ."""
    pairs = zip(entries_of(old), entries_of(new), strict=False)
    return next(filter(None, (_disagreement(*pair) for pair in pairs)), "")


def _disagreement(old: CaseOutcome, new: CaseOutcome) -> str:
    rounding = 1e-12 * max(abs(old.get("value", 0.0)), old.get("std_error", 0.0))
    for name, precision in (_PRECISION | {"converged": 0.0}).items():
        before, now = old.get(name), new.get(name)
        if before == now:
            continue
        # A value near zero is a difference of larger numbers, whose size its error shows.
        slack = 1e-9 * old.get("std_error", 0.0) + rounding if not name.startswith("gain") else 0.0
        if None in (before, now) or not math.isclose(
            old[name], new[name], rel_tol=precision, abs_tol=slack * (name != "converged")
        ):
            return f"{name} {old.get(name, 'missing')} against {new.get(name, 'missing')}"
    return ""


def telling_cases(
    outcomes: Mapping[int, CaseOutcome], point_of: Callable[[int], Mapping[str, Any]]
) -> list[int]:
    """A few of the saved cases, which between them should show any change in the method.

    These are the first, middle and last that have a value, and then one for each kind of outcome,
    each sampler and each swept size or tolerance.
    """
    order = sorted(outcomes)
    valued = [index for index in order if "value" in outcomes[index]] or order
    chosen = dict.fromkeys((valued[0], valued[len(valued) // 2], valued[-1]))
    seen: set[tuple[str, Any]] = set()
    for index in (*chosen, *order):
        outcome = outcomes[index]
        kind = ("value" in outcome, outcome.get("converged"))
        traits = {
            (name, (value, kind[0]))
            for name, value in point_of(index).items()
            if name in RESERVED and name != "horizon"
        } | {("outcome", kind)}
        if traits - seen:
            seen |= traits
            chosen[index] = None
        if len(chosen) == MOST_RECOMPUTED:
            break
    return list(chosen)
