"""The means of observables over time, with their 95 % bands and beside their true curves."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..estimators.derivatives.result import SensitivityResult
from ..estimators.result import Result
from ..truth.curves import ReferenceCurves
from .curves import banded_line, derivative_of, mean_of
from .layers import axes_of, band, dots, frame, line
from .naming import margin_of, result_labels
from .style import GUIDE_COLOUR, colours_for, hv

_TIME = ("t", "time t")


def observed_plots(results: Sequence[Result | ReferenceCurves]) -> list[hv.Overlay]:
    """A plot for each observable and each derivative, with a curve for each result that has it."""
    estimates = [each for each in results if isinstance(each, Result)]
    axes = axes_of(_TIME, ("value", "estimate, with 95 % band" if estimates else "true value"))
    panels: dict[tuple[str, str], list[hv.Element]] = {}
    formulas: dict[str, set[str]] = {}
    labels = result_labels(estimates)
    for result, label, colour in zip(estimates, labels, colours_for(labels), strict=True):
        outputs = result._problem.outputs
        named = zip(outputs.names, outputs.texts, strict=True)
        constants = result.constants if isinstance(result, SensitivityResult) else ("",)
        values, reaches = (
            np.reshape(each, (-1, len(outputs.times)))
            for each in (result.table()["value"].to_numpy(), margin_of(result))
        )
        rows = zip(product(constants, named), values, reaches, strict=True)
        for (constant, (name, formula)), value, reach in rows:
            # A run that stops short of its tolerance may have no bound.
            reach = np.where(np.isfinite(reach), reach, np.nan)
            heights = value, value - reach, value + reach
            curve = banded_line(axes, np.array(outputs.times), heights, colour, label)
            panels.setdefault((name, constant), []).extend(curve)
            formulas.setdefault(name, set()).add(formula)
    for truth in (each for each in results if isinstance(each, ReferenceCurves)):
        label = "true value" if truth.converged else "true value, with its error"
        for name, value, error in zip(truth.observables, truth.value, truth.error, strict=True):
            layers = panels.setdefault((name, ""), [])
            if not truth.converged:
                ends = value - error, value + error
                layers.append(band(axes, truth.times, *ends, GUIDE_COLOUR, label))
            if len(value) > 1:
                layers.append(
                    line(axes, truth.times, value, GUIDE_COLOUR, label, width=1.5, dash="dashed")
                )
            else:
                layers.append(dots(axes, truth.times, value, GUIDE_COLOUR, label, marker="x"))
    return [
        frame(
            layers,
            derivative_of(_title(name, formulas.get(name, set())), constant),
            xlim=_time_limits(layers),
        )
        for (name, constant), layers in panels.items()
    ]


def _title(name: str, formulas: set[str]) -> str:
    """True curves do not hold their formulas, and results may use one name for different ones."""
    return mean_of(name, *formulas) if len(formulas) == 1 else name


def _time_limits(layers: Sequence[hv.Element]) -> tuple[float, float]:
    times = np.concatenate([layer.dimension_values(0) for layer in layers])
    first, last = np.nanmin(times), np.nanmax(times)
    margin = 0.03 * (last - first) or last / 2 or 0.5
    return first - margin, last + margin
