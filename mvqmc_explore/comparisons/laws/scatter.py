"""How much one run's probability scatters: counted and smoothed, on each of two point sets."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...estimators.laws.result import LawResult
from ...points.sampler import Sampler
from ...solver.errors import BlowUp
from ...support.work import Work, relay
from .counts import Counts, counts_work
from .plan import LawPlan

COLUMNS = ["points", "way", "probability", "scatter", "replicates", "steps"]


@dataclass(frozen=True, eq=False)
class Scatter:
    """For each point set, its label, its counts, and the law of each replicate if smoothed."""

    plan: LawPlan
    sides: tuple[tuple[str, Counts, tuple[LawResult, ...]], ...]

    def table(self, threshold: float) -> pd.DataFrame:
        """The standard deviation over the replicates, for each way to the probability."""
        rows = []
        for label, counts, laws in self.sides:
            ways = {"counted": counts.below(0, threshold)}
            if laws:
                ways["smoothed"] = np.array([each.cdf(threshold)[0] for each in laws])
            for way, values in ways.items():
                numbers = values.mean(), values.std(ddof=1), len(values), self.plan.steps
                rows.append((label, way, *numbers))
        return pd.DataFrame(rows, columns=COLUMNS)


def scatter_work(plans: list[LawPlan], samplers: tuple[Sampler, ...]) -> Work[Scatter | None]:
    """By the first plan whose steps are stable, if there is one."""
    for plan in plans:
        with suppress(BlowUp):
            return (yield from _scatter(plan, samplers))
    return None


def _scatter(plan: LawPlan, samplers: tuple[Sampler, ...]) -> Work[Scatter]:
    sides: list[tuple[str, Counts, tuple[LawResult, ...]]] = []
    for sampler in samplers:
        work = plan.smoothed_work(sampler, None)
        run = yield from relay(work, lambda share: (len(sides) + share) / len(samplers))
        if unstable := [caution for caution in run.cautions if "steps are unstable" in caution]:
            raise BlowUp(unstable[0])
        last = np.array([plan.steps])
        counting = counts_work(plan.experiment(sampler), plan.component, last, plan.replicates)
        counts = yield from relay(counting, lambda _share: (len(sides) + 1) / len(samplers))
        laws = tuple(map(run.replicate, range(plan.replicates))) if run.is_smoothed else ()
        sides.append((sampler.label, counts, laws))
    return Scatter(plan, tuple(sides))
