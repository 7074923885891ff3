import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.rates.equal_work import best_allocation, work_of
from mvqmc_explore.rates.level_comparison import LevelPlan, compare_levels_work
from mvqmc_explore.rates.set_up import SetUp
from mvqmc_explore.support.work import results

OU = mv.OrnsteinUhlenbeck()


@pytest.fixture(scope="module")
def result():
    return mv.multilevel(OU, mv.IID(), levels=5, replicates=2000, extrapolate=False)


def test_the_table_holds_the_statistics_of_the_samples(result):
    table = mv.multilevel_table(result).table()
    samples = np.array([level.samples for level in result.levels])
    assert table["mean"].tolist() == pytest.approx(samples.mean(axis=1))
    assert table.variance.tolist() == pytest.approx(samples.var(axis=1, ddof=1))
    assert table["kurtosis"].tolist() == pytest.approx(stats.kurtosis(samples, 1, fisher=False))
    assert table.particles.tolist() == [4, 8, 16, 32, 64, 128]
    assert (table.consistency < 1).all()


def test_the_rates_are_fitted_from_level_one(result):
    levels = mv.multilevel_table(result)
    table = levels.table()[1:]
    for rate, column in (
        (-levels.alpha, "mean"),
        (-levels.beta, "variance"),
        (levels.gamma, "seconds"),
    ):
        assert rate == pytest.approx(np.polyfit(table.level, np.log2(table[column].abs()), 1)[0])
    assert levels.alpha == pytest.approx(1, abs=0.1)
    assert 0 < levels.alpha_error < 0.05
    assert levels.gamma == pytest.approx(2, abs=0.25)


def test_the_best_replicates_keep_the_error_and_beat_other_choices(result):
    table = mv.multilevel_table(result).table()
    variance = (table.variance / table.best_replicates).sum()
    assert 0.95 < variance / result.std_error**2 <= 1
    least = variance * (table.seconds * table.best_replicates).sum()
    for factors in np.random.default_rng(0).lognormal(0, 0.7, (50, len(table))):
        counts = table.best_replicates * factors
        assert (table.variance / counts).sum() * (table.seconds * counts).sum() > least


@pytest.mark.parametrize("model", [OU, mv.Kuramoto()], ids=["ornstein-uhlenbeck", "kuramoto"])
@pytest.mark.slow
def test_the_level_variance_falls_faster_with_the_lattice(model):
    lattice, iid = (
        mv.multilevel_table(mv.multilevel(model, sampler, levels=7, replicates=512))
        for sampler in (mv.Lattice(), mv.IID())
    )
    assert lattice.beta >= 3
    assert iid.beta == pytest.approx(2, abs=0.3)


def test_levels_at_rounding_are_not_fitted():
    levels = mv.multilevel_table(mv.multilevel(OU.replace(observable="x"), mv.Lattice(), levels=4))
    assert (levels.alpha, levels.beta, levels.beta_error) == (None, None, None)
    assert "β: zero to rounding" in repr(levels)
    assert levels.notes == ()


def test_a_level_made_of_rare_events_is_pointed_out():
    rare = mv.multilevel(mv.SystemicRisk(D=-3.0), mv.IID(), levels=1, replicates=20000)
    assert "kurtosis" in mv.multilevel_table(rare).notes[0]
    assert "a few replicates" in mv.multilevel_table(rare)._repr_html_()


def test_anything_but_a_multilevel_result_is_refused():
    with pytest.raises(ValueError, match=r"what mv\.multilevel returns"):
        mv.multilevel_table(mv.single_level(OU, mv.IID(), 4, 2, 2))


def test_a_comparison_names_what_cannot_run_and_ends_with_the_true_value():
    plan = LevelPlan(OU.equation(), 2, 4, 2, (32, 16, 8), True, 3)
    samplers = {"halton": mv.Halton(), "pca": mv.Lattice(construction="pca"), "own": mv.Lattice()}
    *earlier, found = results(
        compare_levels_work(plan, {name: SetUp(each) for name, each in samplers.items()})
    )
    assert "bridge" in found.refused["pca"]
    assert "Halton" in found.refused["halton"]
    alone = mv.multilevel(OU, mv.Lattice(), levels=2, replicates=[32, 16, 8], seed=3)
    assert found.tables["own"].result.value == alone.value
    assert found.reference.value == pytest.approx(0.243418372832)
    assert max(each.progress for each in earlier) < found.progress == 1
    assert all(each.tables.keys() == found.tables.keys() for each in earlier)


@pytest.mark.parametrize("sampler", [mv.IID(), mv.Lattice()], ids=repr)
def test_no_other_use_of_the_same_work_has_less_variance(sampler):
    pilot = mv.multilevel(mv.Kuramoto(), sampler, levels=3, replicates=64)
    seconds = 20 * work_of(pilot)

    def variances_and_costs(coarsest):
        first, *finer = pilot.levels[coarsest:]
        alone = mv.multilevel(mv.Kuramoto(), sampler, 0, first.particles, first.steps, 2).levels[0]
        rows = [(level.variance, level.seconds) for level in finer]
        return np.transpose([(np.var(first.fine_samples, ddof=1), alone.seconds), *rows])

    best = best_allocation(pilot, seconds)
    variances, costs = variances_and_costs(best.coarsest)
    assert 0.99 * seconds < costs @ best.replicates <= seconds
    # By Cauchy and Schwarz, no allocation has a variance below (Σ √(V C))² over the work.
    bounds = [np.sqrt(np.prod(variances_and_costs(k), axis=0)).sum() ** 2 for k in range(4)]
    assert (variances / best.replicates).sum() == pytest.approx(min(bounds) / seconds, rel=0.01)
