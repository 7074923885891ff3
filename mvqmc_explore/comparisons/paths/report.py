"""A comparison of two point sets in words and in tables."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...estimators.single import SingleLevelResult
from ...rates.gain import variance_gain
from .compare import PathComparison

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
    if truth.no_density and truth.no_density == truth.no_reference:
        found.append(f"No true density or value is shown. {truth.no_density}")
    else:
        found += [f"No true density is shown. {truth.no_density}"] * bool(truth.no_density)
        found += [f"No true value is shown. {truth.no_reference}"] * bool(truth.no_reference)
    if truth.reference and not truth.true_means and truth.curves.size:
        found.append(
            f"The true value at the end is {truth.reference.value:.6g}, but the true mean could "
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
        found += [truth.reference.message] * bool(truth.reference.message)
    if truth.reference and result.progress == 1:
        chosen = result.estimates[1]
        gap = abs(chosen.value - truth.reference.value)
        if gap > half_width(chosen) + truth.reference.error + 1e-12:
            found.append(
                f"The bar on the right misses the true value by {gap:.2g}. It allows for chance "
                f"(19 times in 20), not for the bias of {picture.steps:,} steps and "
                f"{picture.particles:,} particles. Use more of them, or type a tolerance."
            )
    inside = min(cloud.histogram[-1] @ np.diff(picture.edges) for cloud in picture.clouds)
    if inside < 1 - 1e-9:
        found.append(f"Up to {100 * (1 - inside):.2g} % of the particles end beyond the axis.")
    return [*found, *result.estimates[1].cautions]


def tables(result: PathComparison, phases: bool) -> dict[str, pd.DataFrame]:
    """The data of every plot, in long form."""
    picture, truth = result.picture, result.context
    times, clouds = picture.times, picture.clouds
    sides = list(zip(clouds, result.estimates, strict=True))

    def in_time(label: str | None, at: np.ndarray = times, **columns: np.ndarray) -> pd.DataFrame:
        arrays = np.broadcast_arrays(at[:, None], *columns.values())
        data = {name: array.ravel() for name, array in zip(["t", *columns], arrays, strict=True)}
        return pd.DataFrame(data if label is None else {"points": label} | data)

    estimates = [
        (cloud.label, estimate.value, estimate.std_error, half_width(estimate), estimate.replicates)
        for cloud, estimate in sides
    ]
    if truth.reference:
        estimates.append(("true value", truth.reference.value, np.nan, truth.reference.error, 0))
    low, high = picture.edges[:-1], picture.edges[1:]
    parts = {
        "estimates": [
            pd.DataFrame(estimates, columns=["points", "value", "std_error", "error", "replicates"])
        ],
        "replicates": [
            pd.DataFrame({"points": c.label, "replicate": range(e.replicates), "value": e.samples})
            for c, e in sides
        ],
        "paths": [in_time(c.label, particle=c.shown, x=c.paths) for c in clouds],
    }
    parts["histograms"] = [
        in_time(c.label, low=low, high=high, density=c.histogram) for c in clouds
    ]
    parts["means"] = [
        in_time(cloud.label, truth.times, replicate=np.arange(len(curves)), mean=curves.T)
        for cloud, curves in zip(clouds, truth.curves, strict=True)
    ]
    if truth.true_means:
        parts["true means"] = [in_time(None, truth.times, mean=truth.true_means.values[:, None])]
    if truth.density:
        parts["true density"] = [in_time(None, x=truth.density.x, density=truth.density.values)]
    if phases:
        parts["order parameter"] = [
            in_time(c.label, r=np.abs(c.order)[:, None], phase=np.angle(c.order)[:, None])
            for c in clouds
        ]
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
