import numpy as np
import pytest

from mvqmc_explore.claims.verdicts import (
    Finding,
    Slope,
    observed,
    same_law,
    steeper_than_rival,
    survives_extrapolation,
    vanishes,
)
from mvqmc_explore.rates.fit import Curve, Measurement, measure

SIZES = (4, 8, 16, 32, 64, 128)


def curve(values, errors):
    return Curve("", SIZES, tuple(map(measure, values, errors)))


def power_law(slope, noise=0.01, rng=None):
    values = np.array(SIZES, float) ** slope
    drawn = values * np.exp(noise * rng.normal(size=len(SIZES))) if rng else values
    return curve(drawn, noise * drawn)


def beside(main, rival):
    return Finding("", rate=main.rate, curve=main, rival=rival)


@pytest.mark.parametrize(
    ("rule", "slope", "noise", "verdict"),
    [
        (Slope(-2), -2, 0.01, "holds"),
        (Slope(-2), -5, 0.01, "holds"),
        (Slope(-2), -1.85, 0.01, "holds"),
        (Slope(-2), -1.75, 0.01, "does not hold"),
        (Slope(-2), -1.85, 0.2, "undecided"),
        (Slope(-2), -1.75, 0.2, "undecided"),
        (Slope(3), 3.2, 0.01, "holds"),
        (Slope(3), 3.4, 0.01, "does not hold"),
        (Slope(-3, "at least"), -2, 0.01, "holds"),
        (Slope(-3, "at least"), -3.4, 0.01, "does not hold"),
        (Slope(-1, "exactly"), -1, 0.01, "holds"),
        (Slope(-1, "exactly"), -2, 0.01, "does not hold"),
        (Slope(-1, "exactly"), -0.5, 0.01, "does not hold"),
    ],
)
def test_a_slope_is_judged_by_its_whole_interval(rule, slope, noise, verdict):
    assert rule(observed(power_law(slope, noise))).verdict == verdict


def test_a_claim_that_needs_the_allowance_says_so():
    assert "Without the allowance" in Slope(-2)(observed(power_law(-1.85))).reason
    assert "Without the allowance" not in Slope(-2)(observed(power_law(-2.1))).reason


def test_a_true_claim_is_hardly_ever_refuted_and_a_false_one_hardly_ever_upheld():
    rng = np.random.default_rng(1)

    def verdicts(slope):
        return [Slope(-2)(observed(power_law(slope, 0.2, rng))).verdict for _ in range(300)]

    assert verdicts(-2).count("does not hold") == 0
    # On the very edge of the allowance, a 95 % interval errs one time in forty.
    assert verdicts(-1.799).count("holds") <= 15


def test_zeros_meet_a_bound_but_no_exact_rate_and_are_not_fitted():
    points = tuple(measure(value, zero=1e-15) for value in (1e-1, 1e-3, 1e-9, 0, 1e-17, 0))
    finding = observed(Curve("", SIZES, points))
    assert (finding.measured, finding.rate, finding.curve.rate) == ("falls to rounding", None, None)
    assert Slope(-2)(finding).verdict == "holds"
    assert "from size 32" in Slope(-2)(finding).reason
    assert Slope(-1, "exactly")(finding).verdict == "does not hold"


def test_one_zero_on_the_way_does_not_excuse_a_slow_rate():
    points = tuple(measure(0 if size == 8 else 1 / size, zero=1e-15) for size in SIZES)
    assert Slope(-2)(observed(Curve("", SIZES, points))).verdict == "does not hold"


def test_noise_decides_nothing():
    finding = Slope(-2)(observed(curve([1e-4] * 6, [1e-3] * 6)))
    assert (finding.measured, finding.verdict) == ("noise", "undecided")


@pytest.mark.parametrize(
    ("rival", "verdict"), [(-1.2, "holds"), (-1.59, "undecided"), (-2, "does not hold")]
)
def test_one_curve_against_another(rival, verdict):
    finding = beside(power_law(-1.6, 0.05), power_law(rival, 0.05))
    assert steeper_than_rival(finding).verdict == verdict


def test_a_bias_counts_as_gone_only_where_the_noise_is_well_below_it():
    plain = power_law(-1)
    gone, hidden = (curve([0] * 6, [error] * 6) for error in (1e-5, 1e-2))
    assert survives_extrapolation(beside(gone, plain)).verdict == "does not hold"
    assert survives_extrapolation(beside(hidden, plain)).verdict == "undecided"
    assert survives_extrapolation(beside(plain, plain)).verdict == "holds"


def test_an_error_must_be_seen_to_vanish():
    assert vanishes(observed(power_law(-1))).verdict == "holds"
    wrong_limit = curve([0.05 + 1 / size for size in SIZES], [1e-3] * 6)
    assert vanishes(observed(wrong_limit)).verdict == "does not hold"
    assert (
        vanishes(observed(curve([1 / size for size in SIZES], [0.03] * 6))).verdict == "undecided"
    )


def test_equal_laws_need_a_test_that_can_tell_unequal_ones():
    def distances(gap):
        point = Measurement(gap, 0, gap, gap, "resolved" if gap > 0.1 else "noise", floor=0.1)
        return Curve("", SIZES, (point,) * 6)

    near, far = distances(0.05), distances(0.4)
    assert same_law(beside(near, far)).verdict == "holds"
    assert same_law(beside(far, far)).verdict == "does not hold"
    assert same_law(beside(near, near)).verdict == "undecided"
