"""One convergence study for set-ups that differ in their time schemes too."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...points.sampler import Sampler
from ..set_up import SetUp, suits
from .measure import convergence_seconds, stream_convergence
from .plan import ConvergencePlan
from .result import ConvergenceComparison


def set_ups_seconds(plan: ConvergencePlan, set_ups: Mapping[str, SetUp]) -> float:
    """The cost model's time for `stream_set_ups`, on one core."""
    return sum(
        convergence_seconds(own, len(group))
        for own, group in _by_scheme(plan, set_ups)
        if suits(own.scheme, plan.equation)
    )


def stream_set_ups(
    plan: ConvergencePlan, set_ups: Mapping[str, SetUp]
) -> Iterator[ConvergenceComparison]:
    """The studies of all schemes advance in turn. One that blows up leaves the others running."""
    groups = _by_scheme(plan, set_ups)
    streams = [_or_refused(own, group) for own, group in groups]
    parts = [ConvergenceComparison(own, 0.0) for own, _ in groups]
    while (least := min(part.progress for part in parts)) < 1:
        behind = [part.progress for part in parts].index(least)
        parts[behind] = next(streams[behind])
        refused = {label: why for part in parts for label, why in part.refused.items()}
        if len(refused) == len(set_ups):
            raise ValueError(refused[next(iter(set_ups))])
        found = {label: result for part in parts for label, result in part.results.items()}
        # Nothing is shown until every scheme can be: a lone first curve would flash by.
        ready = all(part.results or part.progress == 1 for part in parts)
        yield ConvergenceComparison(
            plan,
            sum(part.progress for part in parts) / len(parts),
            {label: found[label] for label in set_ups if ready and label in found},
            refused,
            tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        )


def _by_scheme(
    plan: ConvergencePlan, set_ups: Mapping[str, SetUp]
) -> list[tuple[ConvergencePlan, dict[str, Sampler]]]:
    groups: dict[str, dict[str, Sampler]] = {}
    for label, (sampler, scheme) in set_ups.items():
        groups.setdefault(scheme, {})[label] = sampler
    return [(replace(plan, scheme=scheme), group) for scheme, group in groups.items()]


def _or_refused(
    plan: ConvergencePlan, samplers: Mapping[str, Sampler]
) -> Iterator[ConvergenceComparison]:
    try:
        yield from stream_convergence(plan, samplers)
    except ValueError as error:
        yield ConvergenceComparison(plan, 1.0, refused=dict.fromkeys(samplers, str(error)))
