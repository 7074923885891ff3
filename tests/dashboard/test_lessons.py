"""Each lesson shows what its text says, and every view can be taken out of the page."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import mvqmc_explore as mv
from mvqmc_explore.dashboard import Explorer, State
from mvqmc_explore.dashboard.choices import VIEW_NAMES
from mvqmc_explore.dashboard.controls.points.chooser import PointControls
from mvqmc_explore.dashboard.explorer import VIEWS
from mvqmc_explore.dashboard.lessons import LESSONS
from mvqmc_explore.dashboard.sharing import exports


def shown(lesson, more=""):
    state = State.from_link(f"?lesson={lesson}{more}")
    result = VIEWS[state.view](state).wait(200)
    assert not state.notice
    return result


def slopes(lesson):
    """Of i.i.d. points, the chosen ones and the pinned ones."""
    return [result.slope for result in shown(lesson).results.values()]


def test_even_points_beat_dice():
    errors, quadrupled = (
        np.array([estimate.std_error for estimate in shown("dice", more).estimates])
        for more in ("", "&particles=1024")
    )
    assert 7 < errors[0] / errors[1] < 14
    iid, lattice = errors / quadrupled
    assert 1.5 < iid < 2.7 < lattice


def test_only_the_lattices_vortex_stays_in_its_place():
    state = State.from_link("?lesson=plasma")
    shape = state.particles, state.model.equation().coordinates.dimension(state.steps)

    def offset(sampler, seed):
        """The vortex is a hole, opposite to where the particles gather."""
        paths = mv.simulate(state.model, sampler.points(*shape, seed), scheme=state.scheme)
        x = paths[3 * state.steps // 4, :, 0]
        return abs(np.angle(-np.exp(1j * x).mean()))

    iid, lattice = ([offset(s, seed) for seed in range(16)] for s in (mv.IID(), state.sampler))
    assert max(lattice) < 0.15
    assert np.mean(iid) > 0.4


def test_a_product_of_four_components_loses_the_gain_that_their_sum_keeps():
    state = State.from_link("?lesson=dimensions")

    def gain():
        iid, lattice = VIEWS[state.view](state).wait(200).results.values()
        return np.mean(iid.values[-2:] / lattice.values[-2:])

    assert gain() < 4
    state.model = state.model.replace(observable=state.model.observable.replace(")*", ") + "))
    assert gain() > 12


def test_a_lattice_and_smoothing_gain_far_more_together_than_either_alone():
    view = VIEWS["law"](State.from_link("?lesson=jump"))
    counted, *alone, both = view.tables(view.wait(200))["scatter"].scatter
    assert all(1 < counted / each < 12 for each in alone)
    assert min(alone) > 5 * both


def test_the_bridge_keeps_the_lead_that_increments_lose():
    iid, bridge, increments = shown("bridge").results.values()
    assert bridge.slope < increments.slope - 0.3
    assert 10 * bridge.values[-1] < increments.values[-1] < iid.values[-1]


def test_the_bad_lattice_lies_on_lines_and_its_discrepancy_stays():
    result = shown("bad-lattice")
    points = result.projections[1].points
    assert np.ptp((points[:, 1] - points[:, 0]) % 1) < 1e-9
    iid, bad = (curve.values for curve in result.discrepancies)
    assert bad[-1] > max(bad[0] / 2, 2 * iid[-1])


def test_the_tent_map_steepens_the_slope():
    _, tent, plain = slopes("tent")
    assert tent == pytest.approx(-2, abs=0.2)
    assert plain > tent + 0.25


def test_each_half_is_the_lattice_of_half_the_size():
    projection = shown("halves").projections[1]
    even, odd = (projection.points[projection.numbers % 2 == half] for half in (0, 1))
    vector = mv.Lattice().vector[[VIEWS["points"].across - 1, VIEWS["points"].up - 1]]
    smaller = KDTree(np.outer(np.arange(64), vector) % 64 / 64, boxsize=1)
    for half in (even, odd):
        distances, places = smaller.query((half - half[0]) % 1)
        assert distances.max() < 1e-9
        assert len(set(places)) == 64


def test_multilevel_pays_for_the_lattice_and_draws_for_iid_points():
    result = shown("multilevel")
    iid, lattice = result.tables.values()
    assert result.equal_work["lattice"].allocation.coarsest == 6
    assert iid.gamma == pytest.approx(2, abs=0.35)
    assert iid.beta == pytest.approx(2, abs=0.35)
    assert lattice.beta > 2.9


def test_second_order_steps_leave_less_bias_than_eight_times_as_many_of_eulers():
    results = shown("schemes").results
    euler, second = results["Euler"], results["Second order"]
    assert euler.slope == pytest.approx(-1, abs=0.2)
    assert second.slope == pytest.approx(-2, abs=0.3)
    at_8, at_64 = (list(euler.sizes).index(steps) for steps in (8, 64))
    assert abs(second.values[at_8]) < abs(euler.values[at_64])


def test_the_tuned_lattice_leaves_the_built_in_one_far_behind():
    state = State.from_link("?lesson=tuning")
    PointControls(state).wait(200)
    _, tuned, builtin = VIEWS[state.view](state).wait(200).results.values()
    assert tuned.sizes[-1] == 2048
    assert 10 * tuned.values[-1] < builtin.values[-1]


def test_a_lesson_resets_what_it_does_not_set_and_its_link_keeps_later_changes():
    state = State(model=mv.DoubleWell(), seed=9, pinned=[mv.Sobol()])
    state.follow_link("?lesson=bridge")
    assert (state.seed, state.model.slug, len(state.pinned)) == (0, "kuramoto", 1)
    state.pinned = []
    again = State.from_link(state.to_link())
    assert (again.lesson, again.pinned) == ("bridge", [])
    assert len(LESSONS) == 11


def test_the_page_builds_only_the_views_that_are_opened_and_only_one_is_visible():
    assert tuple(VIEWS) == VIEW_NAMES
    explorer = Explorer(State(particles=16, steps=4))
    paths = explorer.view
    explorer.state.view = "points"
    pages = [view.__panel__() for view in (paths, explorer.view)]
    assert [page.visible for page in pages] == [False, True]
    assert pages == explorer._stage.objects


@pytest.mark.parametrize("name", ["paths", "law", "levels"])
def test_a_view_exports_its_tables_and_every_visible_plot(name):
    view = VIEWS[name](State(particles=16, steps=4, levels=3, replicates=4))
    with pytest.raises(ValueError, match="nothing to export"):
        exports.Snapshot.of(view)
    view.wait(200)
    snapshot = exports.Snapshot.of(view)
    files = exports.csv_files(snapshot)
    assert len(files) == len(snapshot.tables) > 0
    for data, table in zip(files.values(), snapshot.tables.values(), strict=True):
        numbers = table.select_dtypes("number")
        read = pd.read_csv(io.BytesIO(data))
        np.testing.assert_allclose(read[numbers.columns], numbers, rtol=1e-12)
    assert len(exports.figure_files(snapshot, "svg")) == sum(plot.visible for plot in view.plots)
    # The old numbers must not go out under new settings.
    view.state.seed = 12345
    with pytest.raises(ValueError, match="nothing to export"):
        exports.Snapshot.of(view)
