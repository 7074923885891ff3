"""A comparison of two point sets in words and in tables."""

import numpy as np
import pandas as pd

from ...estimators.fine_run import FINE_RUN
from ...rates.gain import variance_gain
from ...support.words import counted
from .compare import BEYOND_CHANCE, PathComparison
from .film import Film
from .picture import Picture
from .truth import Truth

# With fewer replicates a ratio of variances is mostly chance.
_LEAST_FOR_GAIN = 8
SIDES = ("left", "right")


def _times(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio < 10 or ratio >= 1e7 else f"{float(f'{ratio:.2g}'):,.0f}"


def verdict(result: PathComparison) -> str:
    """The variance gain of the second point set over the first, in a sentence."""
    iid, chosen = result.estimates
    if any(result.exploded):
        return "The particles blow up with these time steps, so there is nothing to compare."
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


def _name(truth: Truth) -> str:
    return FINE_RUN if truth.reference and truth.reference.method == FINE_RUN else "true value"


def cautions(result: PathComparison) -> list[str]:
    """Why an estimate should not be believed: unstable steps, poor points, or a missed truth."""
    found = [caution for estimate in result.estimates for caution in estimate.cautions]
    if result.progress == 1:
        found += _misses(result)
    return list(dict.fromkeys(found))


def _misses(result: PathComparison) -> list[str]:
    """Which bars miss the truth, and the likely cause."""
    reference, picture = result.truth.reference, result.picture
    missed = [side for side in result.misses() if not result.exploded[side]]
    if not (reference and missed):
        return []
    gaps = [abs(each.value - reference.value) for each in result.estimates]
    which = "Both bars miss" if len(missed) > 1 else f"The bar on the {SIDES[missed[0]]} misses"
    by = " and ".join(f"{gaps[side]:.2g}" for side in missed)
    said = f"{which} the {_name(result.truth)} by {by}."
    particles = counted(picture.particles, "particle")
    sizes = f"{counted(picture.steps, 'step')} and {particles}"
    iid, chosen = result.estimates
    apart = abs(chosen.value - iid.value) > BEYOND_CHANCE * np.hypot(*result.half_widths)
    if any(result.instabilities):
        return [said]
    if not result.misses(BEYOND_CHANCE):
        cause = f"One bar in 20 does so by chance, and {sizes} also leave a bias."
    elif (apart or chosen.cautions) and gaps[1] > gaps[0]:
        cause = (
            f"I.i.d. points come closer with the same {sizes}, so these points seem at fault. "
            "Choose others, or use more particles."
        )
    elif result.enough_particles:
        cause = f"This model amplifies noise, so a system of {particles} is far from its limit."
    else:
        cause = (
            f"A bar allows for chance, but not for the bias of {sizes}. Use more of them, or type "
            "a tolerance."
        )
    return [f"{said} {cause}"]


def notes(result: PathComparison) -> list[str]:
    """Why something is missing from the plots, or looks wrong in them and is not."""
    truth, picture, found = result.truth, result.picture, []
    reference, is_run = truth.reference, _name(truth) == FINE_RUN
    if reference and is_run:
        found.append(
            f"This model has no exact reference. A {FINE_RUN} stands in for the truth "
            f"({reference.resolution})"
            + (", and the grey band is its error." if truth.curve else ".")
        )
    if truth.no_density and truth.no_density == truth.no_reference:
        found.append(f"No true density or value is shown. {truth.no_density}")
    else:
        found += [f"No true density is shown. {truth.no_density}"] * bool(truth.no_density)
        found += [f"No true value is shown. {truth.no_reference}"] * bool(truth.no_reference)
    if reference and not truth.curve and len(result.times) > 1:
        found.append(
            f"The {_name(truth)} at the end is {reference.value:.6g}, but the true mean could "
            "not be followed over time."
        )
    elif truth.curve and not (is_run or truth.curve.converged):
        found.append(f"Before the end, the truth is only known to {truth.curve.error.max():.0e}.")
    found += [result.left_out] * bool(result.left_out)
    if truth.density and not truth.density.converged:
        found.append("The true density is only approximate: it has very fine detail.")
    if reference and reference.error > result.half_widths[1] / 10 > 0:
        found += [reference.message] * bool(reference.message and not is_run)
    if isinstance(picture, Picture):
        inside = min(cloud.histogram[-1] @ np.diff(picture.edges) for cloud in picture.clouds)
        if inside < 1 - 1e-9:
            found.append(f"Up to {100 * (1 - inside):.2g} % of the particles end beyond the axis.")
    return found


def tables(result: PathComparison, phases: bool) -> dict[str, pd.DataFrame]:
    """The data of every plot, in long form."""
    picture, truth = result.picture, result.truth
    labels = result.labels
    sides = list(zip(labels, result.estimates, strict=True))
    estimates = [
        (name, e.value, e.std_error, half_width, e.replicates)
        for (name, e), half_width in zip(sides, result.half_widths, strict=True)
    ]
    if truth.reference:
        estimates.append((_name(truth), truth.reference.value, np.nan, truth.reference.error, 0))
    parts = {
        "estimates": [
            pd.DataFrame(estimates, columns=["points", "value", "std_error", "error", "replicates"])
        ],
        "replicates": [
            pd.DataFrame({"points": label, "replicate": range(e.replicates), "value": e.samples})
            for label, e in sides
        ],
        "means": [
            _in_time(label, result.times, {"replicate": np.arange(len(curves)), "mean": curves.T})
            for label, curves in zip(labels, result.curves, strict=True)
        ],
    }
    if curve := truth.curve:
        columns = {"mean": curve.value.T, "error": curve.error.T}
        name = FINE_RUN if curve.method == FINE_RUN else "true means"
        parts[name] = [_in_time(None, result.times, columns)]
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


def _of_picture(picture: Picture, truth: Truth, phases: bool) -> dict[str, list[pd.DataFrame]]:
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
