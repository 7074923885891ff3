"""Verdicts on curves and estimates whose truth is known, and unstable sizes in fits."""

import warnings

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.intervals import margin_of_sum
from mvqmc_explore.rates.fit import Curve, measure
from mvqmc_explore.rates.level_comparison import LevelPlan, compare_levels_work
from mvqmc_explore.rates.level_verdicts import judge_estimate
from mvqmc_explore.rates.mean_field import enough_particles
from mvqmc_explore.rates.set_up import SetUp
from mvqmc_explore.rates.verdict import Verdict, judge_slope
from mvqmc_explore.support.work import finish

SIZES = 2.0 ** np.arange(4, 12)
OU = mv.OrnsteinUhlenbeck()
CUBIC = mv.Model(drift="-x^3", diffusion="1", initial="normal(0, 1.3)", observable="x^2")


def curve(values, relative_error=0.02):
    return Curve("a", tuple(SIZES), tuple(measure(v, relative_error * v) for v in values))


@pytest.mark.parametrize(
    ("values", "theory", "outcome", "words"),
    [
        (1 / SIZES, (-1,), "agrees", "−1.00 ± 0.01, as predicted (−1)"),
        (SIZES**-0.9, (-1,), "agrees", "close to the predicted −1"),
        (
            1 / SIZES + 200 / SIZES**2,
            (-1,),
            "differs",
            "steeper than the predicted −1 and not settled",
        ),
        (1 / (SIZES + 300), (-1,), "differs", "shallower than the predicted −1 and not settled"),
        (SIZES**0.5, (-0.5,), "differs", "it grows, where the predicted slope is −½"),
        (SIZES**-1.5, (-2, -1), "agrees", "short of the best case, −2"),
        (SIZES**-3, (-2, -1), "agrees", "steeper even than the predicted −2"),
        (1 / SIZES, (-2, -1), "differs", "not clearly steeper than the −1"),
        (SIZES**-0.1, (-2, -1), "differs", "shallower than the −1"),
        (np.tile([1, 20], 4) / SIZES, (-1,), "open", "too uncertain"),
    ],
)
def test_a_slope_is_judged_by_its_interval(values, theory, outcome, words):
    verdict = judge_slope(curve(values), *theory)
    assert verdict.outcome == outcome
    assert words in verdict.finding


def test_a_fall_to_rounding_gets_no_slope_and_no_advice():
    found = mv.convergence(mv.MeanFieldODE(), mv.Lattice(), replicates=32)
    assert found.values[-1] < 1e-28
    assert found.verdict == "falls to rounding, faster than a power."


def test_advice_names_the_first_remedy_that_has_a_control():
    verdict = Verdict("differs", "It misses", ("levels", "particles"))
    assert verdict.sentence() == "It misses: raise levels."
    assert verdict.sentence({"particles": "P"}) == "It misses: raise P."
    assert verdict.sentence({}) == "It misses."


def test_a_preset_shows_eulers_strong_order_of_one_half_and_another_says_why_it_does_not():
    def study(model, scheme="euler"):
        return mv.convergence(model, mv.Lattice(), "strong-time", replicates=8, scheme=scheme)

    assert study(mv.WealthExchange()).slope == pytest.approx(-0.5, abs=0.04)
    assert study(mv.WealthExchange(), "milstein").slope == pytest.approx(-1, abs=0.05)
    assert "steeper than the predicted −½ and not settled" in study(mv.CoxIngersollRoss()).verdict


def test_a_size_that_explodes_is_named_and_left_out_of_the_fit():
    with pytest.warns(UserWarning, match="unstable with N = 2: .* stable from N = 4"):
        found = mv.convergence(
            mv.FitzHughNagumo(), mv.Lattice(), "strong-time", replicates=32, scheme="second-order"
        )
    assert found.values[0] > 1e6
    assert list(found.table().status) == ["unstable"] + ["resolved"] * 5
    assert found.slope == pytest.approx(
        np.polyfit(*np.log([found.sizes, found.values])[:, 1:], 1)[0]
    )
    assert found.slope == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize("kind", ["time", "strong-time"])
@pytest.mark.parametrize("workers", [1, 2])
def test_sizes_that_overflow_leave_the_others_as_they_are(kind, workers):
    settings = {"particles": 64, "replicates": 64, "workers": workers}
    with pytest.warns(UserWarning, match="unstable with N = 2, 4 and 8"):
        found = mv.convergence(CUBIC, mv.Lattice(), kind, sizes=[2, 4, 8, 32, 64, 128], **settings)
    stable = mv.convergence(CUBIC, mv.Lattice(), kind, sizes=[32, 64, 128], **settings)
    assert list(found.table().status[:3]) == ["unstable"] * 3
    assert (list(found.values[3:]), found.slope) == (list(stable.values), stable.slope)
    assert "unstable steps, not fitted" in repr(found)
    assert mv.plot(found)


def test_unstable_steps_give_no_rate_in_the_particles():
    with pytest.warns(UserWarning, match="All sizes are left out"):
        found = mv.convergence(mv.SystemicRisk(a=100), mv.IID(), steps=16, replicates=4)
    assert found.slope is None


def test_the_table_shows_no_number_of_a_level_that_exploded():
    with pytest.warns(UserWarning, match="Levels 0 and 1"):
        result = mv.multilevel(
            mv.FitzHughNagumo(),
            mv.IID(),
            4,
            replicates=[2048, 1024, 64, 64, 64],
            scheme="second-order",
        )
    levels = mv.multilevel_table(result)
    rows = levels.table()[2:]
    assert abs(result.value) > 1e6
    assert levels.beta == pytest.approx(-np.polyfit(rows.level, np.log2(rows.variance), 1)[0])
    assert "e+" not in repr(levels)
    assert [note for note in levels.notes if "coarse" not in note] == list(result.cautions)


def test_the_margin_of_a_sum_of_levels_holds_95_percent_with_few_replicates():
    # Without interaction or drift, every level is exact, and the mean of x is zero.
    model = mv.Model(drift="0.5*sin(x)", diffusion="1", observable="x")
    results = [mv.multilevel(model, mv.IID(), 1, replicates=4, seed=seed) for seed in range(400)]
    covered = np.mean([abs(each.value) <= margin_of_sum(each.levels) for each in results])
    assert 0.92 < covered < 0.98
    assert np.mean([abs(each.value) <= 1.96 * each.std_error for each in results]) < 0.9


def test_a_miss_is_put_down_to_coarse_levels_or_to_the_points_and_the_advice_cures_it():
    def judged(model, sampler, levels, replicates):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = mv.multilevel(model, sampler, levels, replicates=replicates)
        return judge_estimate(result, mv.reference(model)), result

    coarse, result = judged(OU, mv.IID(), 1, 2048)
    assert coarse.sentence().endswith("The finest level is too coarse: raise levels.")
    assert "too coarse" in mv.multilevel_table(result).notes[-1]
    assert judged(OU, mv.IID(), 6, 128)[0].outcome == "agrees"
    bad, _ = judged(mv.Kuramoto(), mv.Lattice.bad(), 5, [2**17, 2**15, 2**13, 2**11, 512, 512])
    assert ("fault lies with the points" in bad.cause, bad.remedies) == (True, ())


def test_a_set_up_that_blows_up_is_named_and_the_others_go_on():
    plan = LevelPlan(CUBIC.equation(), 3, 4, 8, (256, 64, 16, 16), True, 0)
    set_ups = {"plain": SetUp(mv.IID()), "tamed": SetUp(mv.Lattice(), "tamed")}
    found = finish(compare_levels_work(plan, set_ups))
    assert (list(found.refused), list(found.equal_work)) == (["plain"], ["tamed"])
    assert "steps on level 0" in found.refused["plain"]
    adapted = finish(compare_levels_work(plan, set_ups, most_seconds=60))
    assert (adapted.refused, [table.cautions for table in adapted.tables.values()]) == (
        {},
        [(), ()],
    )
    assert f"takes {adapted.plan.steps} steps" in adapted.adaptation


def test_only_a_model_that_amplifies_noise_asks_for_more_particles():
    def enough(model):
        return enough_particles(model.equation(), 256, 2048)

    assert enough(mv.TwoStream()) == 2048
    # Beams this fast are stable.
    assert (
        enough(mv.TwoStream(c=1.5, horizon=1, observable="cos(x)"))
        == enough(mv.SystemicRisk())
        == enough(OU)
        == 256
    )
