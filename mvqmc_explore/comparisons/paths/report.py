"""A comparison of two point sets in words and in tables."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...estimators.fine_run import FINE_RUN
from ...estimators.single import SingleLevelResult
from ...rates.gain import variance_gain
from .compare import Context, PathComparison
from .film import Film
from .picture import Picture

# With fewer replicates a ratio of variances is mostly chance.
_LEAST_FOR_GAIN = 8


def half_width(estimate: SingleLevelResult) -> float:
    """Half the 95 % confidence interval of an estimate."""
    return float(stdtrit(estimate.replicates - 1, 0.975)) * estimate.std_error


def _times(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio < 10 or ratio >= 1e7 else f"{float(f'{ratio:.2g}'):,.0f}"


def verdict(result: PathComparison) -> str:
    """The variance gain of the second point set over the first, in a sentence."""
    iid, chosen = result.estimates
    if np.array_equal(iid.samples, chosen.samples) and iid.std_error > 1e-13 * abs(iid.value):
        return "Both sides have the same points. Choose a lattice to see what it gains."
    if min(iid.replicates, chosen.replicates) < _LEAST_FOR_GAIN:
        return f"Comparing the variances takes at least {_LEAST_FOR_GAIN} replicates."
    try:
        variance_gain(iid, chosen)
    except ValueError:
        if iid.std_error <= 1e-13 * abs(iid.value):
            return "Even i.i.d. points give the same value every time: there is no variance to cut."
        return "On the right the replicates agree to rounding: no variance is left at all."
    gain = variance_gain(chosen, iid)
    ratio, low, high = gain["gain"], gain["gain_low"], gain["gain_high"]
    if low > 1:
        return (
            f"{_times(ratio)} times less variance than i.i.d. points "
            f"(95 % interval: {_times(low)} to {_times(high)})."
        )
    if high < 1:
        return (
            f"These points do worse: {_times(1 / ratio)} times more variance than i.i.d. points "
            f"(95 % interval: {_times(1 / high)} to {_times(1 / low)})."
        )
    return (
        "No clear gain over i.i.d. points: the ratio of the variances lies between "
        f"{_times(low)} and {_times(high)}."
    )


def notes(result: PathComparison) -> list[str]:
    """Why something is missing from the plots, or looks wrong in them and is not."""
    truth, picture, found = result.context, result.picture, []
    is_run = bool(truth.reference and truth.reference.method == FINE_RUN)
    name = FINE_RUN if is_run else "true value"
    if truth.reference and is_run:
        found.append(
            f"This model has no exact reference. A {FINE_RUN} stands in for the truth "
            f"({truth.reference.resolution}), and the grey band is its error."
        )
    if truth.no_density and truth.no_density == truth.no_reference:
        found.append(f"No true density or value is shown. {truth.no_density}")
    else:
        found += [f"No true density is shown. {truth.no_density}"] * bool(truth.no_density)
        found += [f"No true value is shown. {truth.no_reference}"] * bool(truth.no_reference)
    if truth.reference and not truth.true_means and truth.curves.size:
        found.append(
            f"The {name} at the end is {truth.reference.value:.6g}, but the true mean could "
            "not be followed over time."
        )
    elif truth.true_means and truth.reference and not truth.true_means.converged:
        found.append(f"Before the end, the truth is only known to {truth.true_means.error:.0e}.")
    if truth.progress and not truth.curves.size:
        found.append("Replicates are shown at the end only: g sums over all pairs of particles.")
    if np.isnan(truth.curves).any():
        found.append("Curves have gaps at the times when g is undefined or infinite.")
    if truth.density and not truth.density.converged:
        found.append("The true density is only approximate: it has very fine detail.")
    if truth.reference and truth.reference.error > half_width(result.estimates[1]) / 10 > 0:
        found += [truth.reference.message] * bool(truth.reference.message and not is_run)
    if truth.reference and result.progress == 1:
        chosen = result.estimates[1]
        gap = abs(chosen.value - truth.reference.value)
        if gap > half_width(chosen) + truth.reference.error + 1e-12:
            found.append(
                f"The bar on the right misses the {name} by {gap:.2g}. It allows for chance "
                f"(19 times in 20), not for the bias of {picture.steps:,} steps and "
                f"{picture.particles:,} particles. Use more of them, or type a tolerance."
            )
    if isinstance(picture, Picture):
        inside = min(cloud.histogram[-1] @ np.diff(picture.edges) for cloud in picture.clouds)
        if inside < 1 - 1e-9:
            found.append(f"Up to {100 * (1 - inside):.2g} % of the particles end beyond the axis.")
    return [*found, *result.estimates[1].cautions]


def tables(result: PathComparison, phases: bool) -> dict[str, pd.DataFrame]:
    """The data of every plot, in long form."""
    picture, truth = result.picture, result.context
    labels = result.labels
    sides = list(zip(labels, result.estimates, strict=True))
    estimates = [(name, e.value, e.std_error, half_width(e), e.replicates) for name, e in sides]
    if truth.reference:
        name = FINE_RUN if truth.reference.method == FINE_RUN else "true value"
        estimates.append((name, truth.reference.value, np.nan, truth.reference.error, 0))
    parts = {
        "estimates": [
            pd.DataFrame(estimates, columns=["points", "value", "std_error", "error", "replicates"])
        ],
        "replicates": [
            pd.DataFrame({"points": label, "replicate": range(e.replicates), "value": e.samples})
            for label, e in sides
        ],
        "means": [
            _in_time(label, truth.times, {"replicate": np.arange(len(curves)), "mean": curves.T})
            for label, curves in zip(labels, truth.curves, strict=True)
        ],
    }
    if (means := truth.true_means) and means.errors is not None:
        columns = {"mean": means.values[:, None], "error": means.errors[:, None]}
        parts[FINE_RUN] = [_in_time(None, truth.times, columns)]
    elif means:
        parts["true means"] = [_in_time(None, truth.times, {"mean": means.values[:, None]})]
    parts |= _of_film(picture) if isinstance(picture, Film) else _of_picture(picture, truth, phases)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}


def _of_film(film: Film) -> dict[str, list[pd.DataFrame]]:
    # No component can have a name with a bracket, so none hides another column.
    names = [f"{name}(t)" if name in ("points", "particle") else name for name in film.names]
    frames = []
    for label, shown, paths in film.clouds:
        columns = dict(zip(names, np.moveaxis(paths, 2, 0), strict=True))
        frames.append(_in_time(label, film.times, {"particle": shown} | columns))
    return {"paths": frames}


def _of_picture(picture: Picture, truth: Context, phases: bool) -> dict[str, list[pd.DataFrame]]:
    times, clouds = picture.times, picture.clouds
    bins = {"low": picture.edges[:-1], "high": picture.edges[1:]}
    parts = {
        "paths": [_in_time(c.label, times, {"particle": c.shown, "x": c.paths}) for c in clouds],
        "histograms": [_in_time(c.label, times, bins | {"density": c.histogram}) for c in clouds],
    }
    if truth.density:
        columns = {"x": truth.density.x, "density": truth.density.values}
        parts["true density"] = [_in_time(None, times, columns)]
    if phases:
        parts["order parameter"] = [
            _in_time(
                c.label, times, {"r": abs(c.order)[:, None], "phase": np.angle(c.order)[:, None]}
            )
            for c in clouds
        ]
    return parts


def _in_time(label: str | None, times: np.ndarray, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    arrays = np.broadcast_arrays(times[:, None], *columns.values())
    data = {name: array.ravel() for name, array in zip(["t", *columns], arrays, strict=True)}
    return pd.DataFrame(data if label is None else {"points": label} | data)
