"""The survey of derivatives: the same tail samples, differenced as the replicates are.

A derivative may lie in rarer events than its output does, and it jumps where that has a kink.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...formula.tree import Node
from ...support.arrays import Floats
from ..problem import Constants, Problem
from ..tolerance.candidates import survey_of
from ..tolerance.survey.cloud import SurveyCloud, largest
from ..tolerance.survey.findings import EntrySurvey, SampledEntries, Survey, sampled_times
from ..tolerance.survey.jumps import widest_gap
from ..tolerance.survey.tail_samples import TailSamples, shared_tails
from ..tolerance.survey.tails import Tails, is_too_heavy
from ..tolerance.time_dependence import following_switches
from .stencil import Stencil

# The tail samples' own steps are rounded by up to this share of their values.
_ROUNDING = 1e-12


def survey_of_derivatives(stencils: Sequence[Stencil], problem: Problem) -> Survey:
    """The problem's differences begin with the stencils' estimates. Their checks need no survey."""
    found = survey_of(replace(problem, differences=()))
    outputs, without_mean = problem.outputs, found.without_mean
    numbers = sampled_times(outputs)
    clouds = {number: found.cloud.until(outputs.times[number]) for number in numbers}
    sampled = []
    for stencil in stencils:
        by_time = {n: _entries(stencil, cloud, outputs.observables) for n, cloud in clouds.items()}
        sampled.append(SampledEntries(problem.equation, outputs, by_time))
        for number, entries in by_time.items():
            for name, entry in zip(outputs.names, entries, strict=True):
                if not without_mean and is_too_heavy(entry.tail_samples):
                    without_mean = f"d({name})/d{stencil.constant.name}", outputs.times[number]

    def stacked(arrays: list[Floats]) -> Floats:
        return np.stack(arrays + [0 * arrays[0]] * (len(problem.differences) - len(arrays)))

    gains = np.array([sum(abs(factor) for factor, _ in terms) for terms in problem.differences])
    return replace(
        found,
        jump=stacked([each.per_entry(lambda entry, _: entry.jump) for each in sampled]),
        reach=gains[:, None, None] * found.reach,
        tails=lambda spreads: Tails(stacked([each.tails(spreads).unseen for each in sampled])),
        without_mean=without_mean,
    )


def _entries(
    stencil: Stencil, cloud: SurveyCloud, observables: Sequence[Node]
) -> list[EntrySurvey]:
    terms = stencil.difference(stencil.estimate)
    changed = [_with_constants(cloud, constants) for _, constants in terms]
    entries = []
    for observable in observables:
        view = replace(cloud, equation=replace(cloud.equation, observable=observable))
        ends, weights, normals = shared_tails(view, changed)
        pairs = zip(changed, ends, strict=True)
        with np.errstate(all="ignore"):
            values = np.array([each.felt(observable, each.steps, {**far}) for each, far in pairs])
            factors = np.array([factor for factor, _ in terms])
            observed = factors @ values
            kept = np.flatnonzero(np.isfinite(observed))
        order = kept[np.argsort(-observed[kept])]
        samples = TailSamples({}, observed[order], weights[order], normals[order])
        if largest(np.diff(samples.observed)) < _ROUNDING * np.abs(factors).sum() * largest(values):
            samples = replace(samples, observed=np.zeros(len(order)))
        # A wide difference counts the particles between values, and may be one out at either end.
        jumps = 2 if stencil.is_wide else stencil.constant.meets_a_kink(observable)
        entries.append(EntrySurvey(samples, None, jumps * widest_gap(samples)))
    return entries


def _with_constants(cloud: SurveyCloud, constants: Constants) -> SurveyCloud:
    """The cloud on the same points and the same steps."""
    equation = replace(cloud.equation, constants=constants)
    grid = following_switches(cloud.grid, cloud.equation, equation)
    return SurveyCloud.of(equation, cloud.scheme, cloud.steps, grid)
