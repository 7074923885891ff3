"""What the Convergence and Levels views say."""

from collections.abc import Container, Iterable, Mapping, Sequence

from ...rates.convergence.kinds import KINDS
from ...rates.convergence.result import ConvergenceComparison
from ..state import Compared

MENU = {
    "Variance": "variance",
    "Weak error in P, coupled": "weak",
    "Weak error in P, direct": "weak-direct",
    "Strong error in P": "strong",
    "Weak error in N": "time",
    "Strong error in N": "strong-time",
    "Weak error in N, every scheme": "time-schemes",
    "Strong error in N, every scheme": "strong-time-schemes",
    "Distance from the true law": "wasserstein",
}

HINTS = {
    "variance": "Steeper is better. Doubling the i.i.d. particles halves the variance (slope −1). "
    "Look whether even points come close to quartering it (slope −2).",
    "weak": "One system of P particles minus its two halves: most noise cancels, and the change in "
    "bias stays. Look for slope −1 with i.i.d. points, and a steeper one with even points.",
    "weak-direct": "The estimate minus the true value. Look how soon it sinks below the dashed "
    "noise floor: from there on it shows chance, not bias. The coupled measure sees further.",
    "strong": "Each particle has a twin with the same noise that feels the exact mean field. Look "
    "how fast they close in: slope −½ with i.i.d. points, and up to −1 with even ones.",
    "time": "What halving the time step changes, on the same Brownian paths. For Euler, look for "
    "slope −1, whatever the points, and for −2 once extrapolation has removed the leading error.",
    "time-schemes": "What halving the time step changes in the mean, for each scheme. Slope −1 is "
    "first order, and −2 second. Hollow points are lost in noise: add particles to see further.",
    "strong-time-schemes": "How far halving the time step moves each particle, for each scheme. If "
    "the noise depends on the position, Euler's slope is only −½, while Milstein's stays at −1.",
    "strong-time": "How far halving the time step moves each particle, on the same Brownian path. "
    "Look for slope −1, or with Euler's steps for −½ if the noise depends on the position.",
    "wasserstein": "Even points go in, and the dynamics carry their evenness forward. Look whether "
    "the points with less discrepancy also stay closer to the true law, at every time.",
}

_GAINS = {
    "variance": "variance",
    "weak": "change in bias",
    "strong": "error",
    "wasserstein": "distance",
}


def gain_sentence(comparison: ConvergenceComparison) -> str:
    """The second sampler against i.i.d. points, at the largest size at which both stand clear."""
    noun = _GAINS.get(comparison.plan.kind)
    if noun is None or len(comparison.results) < 2:
        return ""
    baseline, other, *_ = (result.curve for result in comparison.results.values())
    if not baseline.label.startswith("i.i.d."):
        return ""
    if other.sizes_with("zero")[-1:] == [other.sizes[-1]] and baseline.sizes_with("resolved"):
        return f"At P = {other.sizes[-1]:,}, “{other.label}” has no {noun} above rounding."
    shared = set(baseline.sizes_with("resolved")) & set(other.sizes_with("resolved"))
    size = max(shared, default=0)
    # The smallest systems say little about a rate.
    if size < other.sizes[len(other.sizes) // 2]:
        return ""
    theirs, ours = (curve.measurements[curve.sizes.index(size)] for curve in (baseline, other))
    start = f"At P = {size:,}, “{other.label}” has about"
    if ours.low <= theirs.high and theirs.low <= ours.high:
        return f"{start} the same {noun} as i.i.d."
    ratio = abs(theirs.value / ours.value)
    times = float(f"{max(ratio, 1 / ratio):.2g}")
    return f"{start} {times:,g} times {'less' if ratio > 1 else 'more'} {noun} than i.i.d."


def zero_sentence(comparison: ConvergenceComparison) -> str:
    """Why other points may give zeros where i.i.d. points do not."""
    baseline, *others = (result.curve.sizes_with("zero") for result in comparison.results.values())
    if baseline or not any(others) or KINDS[comparison.plan.kind].size_name == "steps":
        return ""
    return (
        "Zeros are no fault: the tent map pairs each point with its mirror image, which cancels "
        "some errors exactly, and a lattice integrates smooth periodic functions to rounding."
    )


def refusals(refused: Mapping[str, str], cautions: Mapping[str, Sequence[str]]) -> str:
    """A line for each set-up that is missing from the plots, and for each caution."""
    lines = [f"{label} is not shown. {reason}" for label, reason in refused.items()]
    lines += [f"{label}: {text}" for label, texts in cautions.items() for text in texts]
    return "\n".join(lines)


def set_ups_source(compared: Iterable[Compared], refused: Container[str]) -> str:
    """Python for a dictionary of the samplers and schemes that can run, by their labels."""
    lines = (
        f"    {each.label!r}: ({each.sampler.to_python()}, {each.set_up.scheme!r}),\n"
        for each in compared
        if each.label not in refused
    )
    return f"{{\n{''.join(lines)}}}"
