"""What a legend calls a result, and how far its bar reaches."""

from collections.abc import Sequence
from typing import Any

from ..estimators.intervals import margin, margin_of_sum
from ..estimators.multilevel import MultilevelResult
from ..estimators.result import Result
from ..solver.schemes import EULER, TimeScheme
from ..sweeps.outcome import is_unstable
from .style import distinct

_MOST_DIFFERENCES = 3


def set_up_label(sampler: str, scheme: TimeScheme) -> str:
    return sampler if scheme.name == EULER.name else f"{sampler}, {scheme.short_label}"


def margin_of(result: Any) -> Any:
    """Half the width of the 95 % interval of each value. With a tolerance it includes the bias."""
    if getattr(result, "error", None) is not None:
        return result.error
    if isinstance(result, MultilevelResult):
        return margin_of_sum(result.levels)
    return margin(result.std_error, result.replicates or 0)


def result_labels(results: Sequence[Result]) -> list[str]:
    """Each one's points and scheme, what else sets it apart, and any doubt about it."""
    facts = list(map(_facts, results))
    set_ups = [set_up_label(each.sampler.label, each._problem.scheme) for each in results]
    shared = [name for name in facts[0] if all(name in own for own in facts)] if facts else []
    telling = [name for name in shared if len({own[name] for own in facts}) > 1]
    labels = []
    for result, set_up, own in zip(results, set_ups, facts, strict=True):
        parts = [set_up, *(own[name] for name in telling[:_MOST_DIFFERENCES])]
        parts += ["multilevel"] * isinstance(result, MultilevelResult)
        parts += ["bias included"] * (getattr(result, "converged", None) is not None)
        parts += ["tolerance not met"] * (getattr(result, "converged", None) is False)
        parts += ["unstable steps"] * any(map(is_unstable, result.cautions))
        labels.append(", ".join(parts))
    return distinct(labels)


def _facts(result: Result) -> dict[str, str]:
    """The settings that a user chose, each as a legend would give it."""
    facts = {name: f"{name} = {value:g}" for name, value in result._problem.equation.constants}
    sizes = {"tol": "tol"} if getattr(result, "tol", None) else {"particles": "P", "steps": "N"}
    for name, symbol in sizes.items():
        if size := getattr(result, name, None):
            facts[f"the {name}"] = f"{symbol} = {size:.7g}"
    return facts
