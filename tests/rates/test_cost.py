import sys
from types import SimpleNamespace

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard.runtime.scene import scene_of
from mvqmc_explore.estimators.tolerance.estimate import estimate_work
from mvqmc_explore.plots.cost import cost_plot
from mvqmc_explore.support.work import finish, in_slices, results

KURAMOTO = 0.640156550016
TOLERANCES = (1e-2, 1e-3, 1e-4)
LIMIT = 0.02


@pytest.fixture(scope="module")
def stream():
    return list(
        results(
            in_slices(mv.cost_curves)(mv.Kuramoto(), mv.Lattice(), TOLERANCES, max_seconds=LIMIT)
        )
    )


def test_every_method_has_a_point_for_every_tolerance_and_cost(stream):
    progress = [curves.progress for curves in stream]
    assert progress == sorted(progress)
    assert 0 < progress[0] <= progress[-2] < progress[-1] == 1
    table = stream[-1].table()
    assert len(table.groupby(["method", "cost", "tol"])) == len(table) == 4 * 2 * 3


def test_finished_runs_meet_their_tolerance_and_the_others_are_marked(stream):
    table = stream[-1].table()
    assert set(table["projected"]) == {False, True}
    assert ((table["error"] > table["tol"]) == table["projected"]).all()
    covered = (table["value"] - KURAMOTO).abs() <= table["error"]
    assert covered.mean() >= 0.85
    seconds = table.query("cost == 'seconds'")
    assert ((seconds["work"] > LIMIT) == seconds["projected"]).all()


def test_the_methods_rank_as_the_paper_says(stream):
    work = (
        stream[-1].table().query("cost == 'pairwise' and tol == 1e-4").set_index("method")["work"]
    )
    assert work["MC"] > 10 * max(work["MLMC"], work["QMC"])
    assert min(work["MLMC"], work["QMC"]) > 10 * work["MLQMC"]


def test_a_projection_is_near_the_work_of_the_run_that_it_stands_for():
    short, full = (
        mv.cost_curves(mv.Kuramoto(), mv.Lattice(), [1.5e-3], max_seconds=limit).table()
        for limit in (0.01, 5)
    )
    assert short["projected"].sum() >= 2
    assert not full["projected"].any()
    assert np.abs(np.log(short["work"] / full["work"])).max() < np.log(4)


def test_extrapolation_changes_all_but_mlqmc_which_always_has_it(stream):
    both = mv.cost_curves(mv.Kuramoto(), mv.Lattice(), [1e-3], extrapolate=True, max_seconds=LIMIT)
    paper = stream[-1].table().query("tol == 1e-3").reset_index()
    assert ((paper["value"] == both.table()["value"]) == (paper["method"] == "MLQMC")).all()


def test_projected_points_and_only_those_are_drawn_hollow(stream):
    layers = scene_of(cost_plot(stream[-1], "pairwise")).layers
    markers = [layer for layer in layers if layer.kind == "markers"]
    for projected in (False, True):
        own = [layer.y for layer in markers if (layer.fill[0] & 0xFF == 0) == projected]
        drawn = np.concatenate(own)
        table = stream[-1].table().query("cost == 'pairwise' and projected == @projected")
        assert np.sort(drawn[np.isfinite(drawn)]) == pytest.approx(np.sort(table["work"]))


def test_a_method_that_cannot_run_is_left_out_with_its_reason():
    curves = mv.cost_curves(mv.Kuramoto(), mv.Halton(), [1e-2, 5e-3], max_seconds=LIMIT)
    assert set(curves.table()["method"]) == {"MC", "MLMC", "QMC"}
    (note,) = curves.notes
    assert note.startswith("MLQMC")
    assert "telescope" in note


def test_a_model_that_no_method_can_run_raises():
    model = mv.Model(drift="x^2", diffusion="0", initial="50", observable="x")
    with pytest.raises(ValueError, match="t = "):
        mv.cost_curves(model, mv.Lattice(), [1e-2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tolerances": 1e-3}, "must be a list"),
        ({"tolerances": []}, "1 to 32"),
        ({"tolerances": [1e-3, 0]}, "Each of tolerances"),
        ({"max_seconds": float("nan")}, "max_seconds"),
        ({"extrapolate": "yes"}, "extrapolate"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(arguments, message):
    with pytest.raises(ValueError, match=message):
        in_slices(mv.cost_curves)(mv.Kuramoto(), mv.Lattice(), **arguments)


@pytest.mark.slow
def test_points_that_do_not_fill_the_cube_end_their_curve():
    with pytest.warns(UserWarning, match="collide"):
        curves = mv.cost_curves(mv.Kuramoto(), mv.Lattice.bad(), [3e-2, 1e-4])
    assert "QMC" not in set(curves.table().query("tol == 1e-4")["method"])
    assert any(note.startswith("QMC") and "fill the cube" in note for note in curves.notes)


def test_kernel_evaluations_count_every_stage_of_a_step():
    def work(scheme):
        run = mv.multilevel(mv.Kuramoto(), mv.IID(), 0, 8, 4, 2, extrapolate=False, scheme=scheme)
        return run.levels[0].pairwise_work

    assert work("euler") == work("milstein") == 4 * 8**2
    # N split steps evaluate the drift 4(N + 1) times.
    assert work("second-order") == 4 * (4 + 1) * 8**2


def test_nothing_is_projected_from_a_run_that_exploded():
    # However short the steps, a few particles have a rate b that is too fast for them.
    model = mv.Model(
        drift="E[y] - b*x", random={"b": "lognormal(0, 1)"}, diffusion="0.5", observable="x^2"
    )
    curves = mv.cost_curves(model, mv.Lattice(), [1e-2], max_seconds=LIMIT)
    assert any("No error bound is left to project from" in note for note in curves.notes)
    # The methods that have met no such particle have ordinary bounds, which agree.
    table = curves.table()
    assert (table["value"] - table["error"]).max() <= (table["value"] + table["error"]).min() < 1
    assert table["error"].max() < 0.1


def test_runs_for_which_the_timeout_leaves_no_time_are_projected(monkeypatch):
    module, timeouts = sys.modules[mv.cost_curves.__module__], []
    estimate_work = module.estimate_work

    def slowly(*arguments, timeout, **settings):
        timeouts.append(timeout)
        return estimate_work(*arguments, **settings)

    monkeypatch.setattr(module, "estimate_work", slowly)
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: len(timeouts)))
    curves = mv.cost_curves(mv.OrnsteinUhlenbeck(), mv.Lattice(), [1e-1, 1e-3], timeout=8)
    assert timeouts == [8, 7, 6, 5, 4, 3, 2, 1]
    loose, tight = curves.points[:8], curves.points[8:]
    assert [point.projected for point in curves.points] == [False] * 8 + [True] * 8
    assert all(late.work >= early.work for early, late in zip(loose, tight, strict=True))
    assert tight[0].work > 100 * loose[0].work
    assert "timeout of 8 s ran out" in repr(curves)


def test_a_timeout_too_short_for_any_run_says_so_and_a_bad_one_is_refused():
    curves = mv.cost_curves(mv.Kuramoto(), mv.Lattice(), timeout=1e-12)
    assert curves.table().empty
    assert "timeout of 1e-12 s" in repr(curves)
    with pytest.raises(ValueError, match="timeout must be a positive"):
        mv.cost_curves(mv.Kuramoto(), mv.Lattice(), timeout=-1)


@pytest.mark.slow
def test_small_systems_that_agree_on_a_wrong_value_give_no_point():
    curves = mv.cost_curves(mv.TwoStream(), mv.Lattice(), [3e-3], scheme="second-order")
    run = curves.table().query("not projected")
    # Fine lattice runs give 0.0269.
    assert ((run["value"] - 0.0269).abs() <= 2 * run["error"]).all()
    assert any(note.startswith("MLMC") for note in curves.notes)


def test_second_order_levels_without_extrapolation_bound_the_first_order_particle_bias():
    # The variance of P independent particles falls short by exactly 1/P of itself.
    model = mv.Model(drift="-x", diffusion="0", observable="E[(y - E[y])^2]", horizon=0.1)
    settings = {"scheme": "second-order", "extrapolate": False, "minimise": "pairwise"}
    run = finish(estimate_work(model.equation(), mv.IID(), 1e-2, "multilevel", **settings))
    assert run.time_bias + run.particle_bias > np.exp(-0.2) / run.particles
