"""A comparison of laws in words and in tables."""

import numpy as np
import pandas as pd

from ...estimators.fine_run import FINE_RUN
from ...estimators.intervals import with_bar
from ...estimators.single import sizes_text
from ...rates.verdict import times_text
from ...support.words import counted
from ...truth.law import TrueLaw
from .compare import QUANTILES, LawComparison
from .plan import FEWEST_REPLICATES
from .section import Section

# One run's errors are a matter of luck, so a smaller ratio says nothing.
_CLEAR = 2
_ROUNDING = 1e-13
# The true distribution function is linear between its points, which costs about this much.
_TABULATED = 2e-6
# A true probability that is less sure than this is not given.
_USABLE = 0.01


def standard_name(found: LawComparison) -> str:
    """A run of particles must not pass for the truth."""
    return "truth" if found.truth else FINE_RUN


def run_names(found: LawComparison) -> tuple[str, str]:
    """Of the histogram and of the curve."""
    how = "smoothed" if found.curve.is_smoothed else "counted"
    is_same = found.labels[0] == found.labels[1] and how == "counted"
    return f"{found.labels[0]}, counted", f"{found.labels[1]}, {how}" + " again" * is_same


def verdict(found: LawComparison, section: Section) -> str:
    """How far the two runs on show lie from the truth."""
    if found.standard is None:
        return ""
    rough, fine = section.histogram.largest_error, section.curve.largest_error
    said = (
        f"The orange histogram is off by up to {rough:.2g}, and the blue "
        f"{'curve' if found.curve.is_smoothed else 'one'} by up to {fine:.2g}"
    )
    if max(rough, fine) <= _ROUNDING * section.histogram.values.max():
        return f"Both runs agree with the {standard_name(found)}."
    if max(rough, fine) < section.doubt:
        return (
            f"The {FINE_RUN} may be off by {section.doubt:.2g} in the density, which is too much "
            "to tell how far off these two runs are."
        )
    if min(rough, fine) < section.doubt:
        return f"{said}, but the {FINE_RUN} may itself be off by {section.doubt:.2g}."
    if min(rough, fine) == 0:
        return f"{said}."
    if max(rough, fine) < _CLEAR * min(rough, fine):
        return f"{said}: about as much."
    return f"{said}: {times_text(rough / fine)} times {'less' if fine < rough else 'more'}."


def probability(found: LawComparison, threshold: float) -> pd.DataFrame:
    """The estimate of P(component ≤ threshold) with its 95 % bound, and then any true value."""
    row, at = found.row, [threshold]
    run, own = (found.bounded, 0) if found.bounded else (found.chosen, row)
    source = FINE_RUN if found.bounded else f"{found.labels[1]}, without the biases"
    rows = [(source, run.cdf(at)[own, 0], run.cdf_error(at)[own, 0])]
    if found.truth and (unsure := _error_of_truth(found.truth, row, threshold)) < _USABLE:
        rows.append(("truth", found.truth.cdf(at)[row, 0], unsure))
    table = pd.DataFrame(rows, columns=["source", "probability", "error"])
    return table.assign(t=found.time, threshold=threshold)


def _error_of_truth(truth: TrueLaw, row: int, threshold: float) -> float:
    """That of a probability, from the law's own error, which is a mean distance."""
    lower, upper = truth.quantile([0.25, 0.75])[row]
    if truth.converged:
        return _TABULATED + (truth.error / (upper - lower) if upper > lower else 0.0)
    # At most 1/k of the mass is misplaced by more than k times the error.
    reaches = truth.error * np.geomspace(10, 1e6, 16)
    nearby = truth.cdf(threshold + reaches)[row] - truth.cdf(threshold - reaches)[row]
    return float(np.min(nearby + truth.error / reaches))


def statement(table: pd.DataFrame, name: str) -> str:
    """The estimate in a table from `probability`."""
    first = table.iloc[0]
    threshold = f"{first.threshold:.12g}".replace("-", "−")
    return f"P({name} ≤ {threshold}) = {with_bar(first.probability, first.error)}"


def answer(found: LawComparison, table: pd.DataFrame, name: str) -> tuple[str, bool]:
    """A table from `probability` in sentences, and whether its estimate misses the truth."""
    (estimate, *truths), plan = table.itertuples(), found.plan
    said = f"{statement(table, name)} at t = {estimate.t:.4g}. "
    if found.bounded:
        said += "This 95 % bound, from a separate run, includes the biases."
    else:
        said += (
            "This 95 % bound allows for chance only, and not for the bias of "
            f"{counted(plan.steps, 'step')} and {counted(plan.particles, 'particle')}."
        )
    if not truths:
        return said, False
    (truth,) = truths
    gap = abs(estimate.probability - truth.probability)
    value = f"{truth.probability:.{max(int(-np.log10(truth.error)), 1)}f}"
    if gap <= estimate.error + truth.error:
        return f"{said} It agrees with the true value, {value}.", False
    chance = ", as one such bound in 20 may" * bool(found.bounded and gap < 2 * estimate.error)
    return f"{said} It misses the true value, {value}, by {gap:.2g}{chance}.", True


def scatter_cells(table: pd.DataFrame) -> list[list[str]]:
    """A row for each point set and a column for each way, compared with counting i.i.d. points."""
    rows: list[list[str]] = []
    for each in table.itertuples():
        first, varies = table.scatter[0], each.scatter > _ROUNDING
        cell = f"{each.scatter:.2g}" if varies else "none seen"
        if each.Index and varies and first > _ROUNDING:
            times, more = times_text(first / each.scatter), each.scatter > first
            cell += " (the same)" if times == "1" else f" ({times}× {'more' if more else 'less'})"
        if each.way == "counted":
            rows.append([each.points])
        rows[-1].append(cell)
    return rows


def cautions(found: LawComparison) -> list[str]:
    lines = list(found.chosen.cautions)
    if not found.curve.is_smoothed:
        lines.append(f"Both runs are histograms. {found.chosen.method.partition('. ')[0]}.")
    return lines


def notes(found: LawComparison) -> list[str]:
    """How the curve was made, and why anything is missing."""
    plan, lines = found.plan, [found.chosen.method] * found.curve.is_smoothed
    if found.standard:
        lines.append(
            f"Errors are those of the density's mean over a bin. They hold chance and the bias of "
            f"{counted(plan.steps, 'step')} and {counted(plan.particles, 'particle')}."
        )
    if found.no_truth and found.bounded:
        sizes = sizes_text(found.bounded.particles, found.bounded.steps, found.bounded.replicates)
        lines.append(
            f"This model has no true law to show, so a {FINE_RUN} stands in ({sizes}). Its "
            f"distribution function is within {found.bounded.error:.1e}."
        )
    elif found.no_truth and found.no_bound:
        lines.append(f"No errors are shown. {found.no_truth}")
    if found.truth and not found.truth.converged:
        lines.append("The true law is only approximate: it has very fine detail.")
    if found.no_bound:
        lines.append(f"No {FINE_RUN} could bound the biases.")
    if found.scatter:
        lines.append("A scatter is a standard deviation, and is compared with the first.")
    elif found.progress == 1:
        lines.append(
            f"The scatter of the runs is compared only with at least {FEWEST_REPLICATES} "
            "replicates, stable steps, and few enough particles to keep them all."
        )
    return lines


def tables(found: LawComparison, section: Section, threshold: float) -> dict[str, pd.DataFrame]:
    """The data of every plot, in long form."""
    names, standard, times = run_names(found), standard_name(found), found.plan.times
    densities = []
    drawn = (section.histogram, section.curve, section.standard)
    for name, each in zip((*names, standard), drawn, strict=True):
        if each:
            columns = {"low": each.edges[:-1], "high": each.edges[1:], "density": each.values}
            errors = {} if each.true is None else {"error": each.errors}
            densities.append(pd.DataFrame({"source": name, "t": found.time} | columns | errors))
    grid = {"t": np.repeat(times, len(QUANTILES)), "level": np.tile(QUANTILES, len(times))}
    sources = {names[1]: found.quantiles}
    sources |= {standard: found.truth.quantile(QUANTILES)} if found.truth else {}
    quantiles = [
        pd.DataFrame({"source": name} | grid | {"quantile": values.ravel()})
        for name, values in sources.items()
    ]
    return {
        "density": pd.concat(densities, ignore_index=True),
        "quantiles": pd.concat(quantiles, ignore_index=True),
        "probability": probability(found, threshold),
    } | ({"scatter": found.scatter.table(threshold)} if found.scatter else {})
