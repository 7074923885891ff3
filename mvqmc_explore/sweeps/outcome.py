"""What a case found, as plain data."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

# A number that the case could not find is left out. With observables or times, each number is a
# list in the order of the table's rows, in which None stands for one that is left out.
CaseOutcome = dict[str, Any]
NUMBERS = ("value", "std_error", "error", "gain", "gain_low", "gain_high")


def outcome_of(result: Any) -> CaseOutcome:
    outcome: CaseOutcome = {"value": result.value, "std_error": result.std_error}
    if getattr(result, "converged", None) is not None:
        outcome |= {"error": result.error, "converged": bool(result.converged)}
        if not result.converged:
            outcome["reason"] = result.reason
    if result.cautions:
        outcome["caution"] = " ".join(result.cautions)
    for name in (name for name in NUMBERS if name in outcome):
        # A run that stops short of its tolerance may have no bound at all.
        numbers = [n if math.isfinite(n) else None for n in np.ravel(outcome[name]).tolist()]
        if None in numbers:
            outcome.setdefault("reason", f"The {name} is too large to hold: rescale the model.")
        outcome[name] = numbers if np.ndim(outcome[name]) else numbers[0]
    return with_instability_named({k: v for k, v in outcome.items() if v is not None})


def is_unstable(words: str) -> bool:
    """Whether a caution or a reason says that unstable steps may have spoilt the estimate.

    It goes by the words, which are all that a table or a results file holds of a caution.
    """
    return "steps are unstable" in words and "may be far off" in words


def with_instability_named(outcome: CaseOutcome) -> CaseOutcome:
    """A table has no column for cautions, so this one goes into `reason`."""
    caution, reason = outcome.get("caution", ""), outcome.get("reason", "")
    if caution and is_unstable(caution) and not is_unstable(reason):
        return outcome | {"reason": f"{caution} {reason}".rstrip()}
    return outcome


def entries_of(outcome: CaseOutcome) -> Iterator[CaseOutcome]:
    """An outcome of single numbers for each row of the table."""
    if not isinstance(outcome.get("value"), list):
        yield outcome
        return
    for index in range(len(outcome["value"])):
        row = {k: v[index] if k in NUMBERS else v for k, v in outcome.items()}
        yield {name: value for name, value in row.items() if value is not None}
