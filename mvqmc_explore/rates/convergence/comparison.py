"""One convergence study for several set-ups, and what comparing them shows."""

import contextlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from ...support.work import Work, converted
from ..set_up import SetUp, suits
from ..side_by_side import Comparison, side_by_side
from ..verdict import times_text
from .kinds import KINDS
from .measure import at_sizes_of, convergence_seconds, convergence_work
from .plan import ConvergencePlan, Kind
from .result import Convergence
from .sizes import ConvergenceSettings

_GAINS = {
    "variance": "variance",
    "weak": "change in bias",
    "strong": "error",
    "wasserstein": "distance",
}


@dataclass(frozen=True, kw_only=True)
class ConvergenceComparison(Comparison[Convergence]):
    plan: ConvergencePlan
    # Why the plan has other steps than were asked for, if it has.
    adaptation: str = ""

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [note for found in self.results.values() for note in found.notes]
        return tuple(dict.fromkeys(filter(None, [self.adaptation, *notes, self._zeros()])))

    def gain(self) -> str:
        """The second set-up against i.i.d. points, at the largest size where both stand clear."""
        noun, found = _GAINS.get(self.plan.kind), list(self.results.values())
        if noun is None or len(found) < 2 or not found[0].is_iid:
            return ""
        baseline, other = found[0].curve, found[1].curve
        if other.sizes_with("zero")[-1:] == [other.sizes[-1]] and baseline.sizes_with("resolved"):
            return f"At P = {other.sizes[-1]:,}, “{other.label}” has no {noun} above rounding."
        shared = set(baseline.sizes_with("resolved")) & set(other.sizes_with("resolved"))
        size = max(shared, default=0)
        # The smallest systems say little about a rate.
        if size < other.sizes[len(other.sizes) // 2]:
            return ""
        theirs, ours = (curve.measurements[curve.sizes.index(size)] for curve in (baseline, other))
        start = f"At P = {size:,}, “{other.label}” has"
        if ours.low <= theirs.high and theirs.low <= ours.high:
            return f"{start} the same {noun} as i.i.d., as far as the bands can tell."
        ratio = abs(theirs.value / ours.value)
        how = "less" if ratio > 1 else "more"
        return f"{start} about {times_text(ratio)} times {how} {noun} than i.i.d."

    def _zeros(self) -> str:
        """Why other points may give zeros where i.i.d. points do not."""
        with_zeros = {r.is_iid for r in self.results.values() if r.curve.sizes_with("zero")}
        if with_zeros != {False} or KINDS[self.plan.kind].size_name == "steps":
            return ""
        return (
            "Zeros are no fault: the tent map pairs each point with its mirror image, which "
            "cancels some errors exactly, and a lattice integrates smooth periodic functions to "
            "rounding."
        )


def comparison_seconds(plan: ConvergencePlan, set_ups: Mapping[str, SetUp]) -> float:
    """The cost model's time for `compare_work`, on one core."""
    counts = Counter(scheme for _, scheme in set_ups.values() if suits(scheme, plan.equation))
    return sum(convergence_seconds(replace(plan, scheme=s), count) for s, count in counts.items())


def compare_work(
    plan: ConvergencePlan, set_ups: Mapping[str, SetUp], adaptation: str = ""
) -> Work[ConvergenceComparison]:
    """A set-up's numbers do not depend on its company. Those of a scheme share its preparation."""
    kinds: dict[str, Kind] = {}
    for each in set_ups.values():
        # Points that serve no size at all say so beside the others' curves.
        with contextlib.suppress(ValueError):
            plan = at_sizes_of(each.sampler, plan)

    def start(label: str) -> Work[Convergence]:
        sampler, scheme = set_ups[label]
        if scheme not in kinds:
            kinds[scheme] = KINDS[plan.kind](replace(plan, scheme=scheme))
        return convergence_work(kinds[scheme], sampler, label)

    def with_plan(found: Comparison[Convergence]) -> ConvergenceComparison:
        return ConvergenceComparison(**vars(found), plan=plan, adaptation=adaptation)

    return converted(side_by_side({label: partial(start, label) for label in set_ups}), with_plan)


def adapted_work(
    settings: ConvergenceSettings, set_ups: Mapping[str, SetUp], most_seconds: float
) -> Work[ConvergenceComparison]:
    """The comparison, on stable steps if the settings may adapt and that takes no longer."""
    if settings.adapt:
        stable, why = settings.stabilised(scheme for _, scheme in set_ups.values())
        if why and comparison_seconds(stable.plan(), set_ups) <= most_seconds:
            return (yield from compare_work(stable.plan(), set_ups, why))
    return (yield from compare_work(settings.plan(), set_ups))
