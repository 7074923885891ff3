import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.dashboard.views.points import PointsView


@pytest.mark.parametrize(
    ("sampler", "step"),
    [
        *((mv.Lattice(), step) for step in (0, 1, 2)),
        *((other, 0) for other in (mv.Lattice(tent=False), mv.Lattice(spreads=[2]), mv.Sobol())),
    ],
    ids=repr,
)
def test_the_script_reproduces_the_numbers(sampler, step):
    state = State(sampler=sampler, particles=64, steps=4, seed=3)
    view = PointsView(state, up=5, shift=0.25, step=step)
    result, found = view.wait(), {}
    exec(view.script(), found)
    assert found["stars"] == pytest.approx([each.discrepancy for each in result.projections])
    assert found["pair_ratio"] == pytest.approx(result.pairs.ratios[4, 0])
    for name in ("discrepancies", "merits"):
        shown = np.transpose([curve.values for curve in getattr(result, name)])
        np.testing.assert_allclose(list(found[name].values()), shown)


def test_the_plots_show_the_points_their_halves_and_their_worst_box():
    view = PointsView(State(particles=64), across=3, up=4, halves=True, step=3)
    view.wait()
    scene, points = view.plots[1].scene, mv.Lattice().points(64, 4)[:, 2:]
    even, odd, box = scene.layers
    assert (scene.x.label, scene.y.label) == ("3: W(T)", "4: W(T/2)")
    np.testing.assert_allclose(np.c_[even.x, even.y], points[::2], atol=1e-14)
    np.testing.assert_allclose(np.c_[odd.x, odd.y], points[1::2], atol=1e-14)
    assert (box.x.max(), box.y.max()) == pytest.approx(mv.discrepancy(points).box.corner)
    assert all(plot.scene for plot in view.plots)


def test_it_opens_on_the_bare_lattice_which_is_then_shifted_and_folded():
    view = PointsView(State(sampler=mv.Lattice([1, 5, 19, 7]), particles=64, steps=2))
    bare = view.wait().projections[1].points
    assert (64 * bare).tolist() == [[k, 19 * k % 64] for k in range(64)]
    view.step = 2
    shifted = view.wait().projections[1].points
    np.testing.assert_allclose(shifted, (bare + shifted[0]) % 1, atol=1e-12)
    view.step = 3
    folded = view.wait().projections[1].points
    np.testing.assert_allclose(folded, view.state.sampler.points(64, 3)[:, [0, 2]], atol=1e-12)
    assert view.plots[1].scene.legend()["point 0"][0].x == folded[0, 0]


def test_every_plot_has_its_table():
    view = PointsView(State(particles=64, steps=4))
    sizes = {name: len(table) for name, table in view.tables(view.wait()).items()}
    assert sizes == {"points": 128, "worst-boxes": 2, "pairs": 30, "discrepancy": 16, "merit": 16}


def test_with_fewer_steps_the_last_coordinates_stand_in():
    view = PointsView(State(steps=2), across=20, up=30)
    view.wait()
    assert (view.plots[1].scene.x.label, view.plots[1].scene.y.label) == ("3: W(T)", "4: W(T/2)")


def test_a_short_vector_shows_the_coordinates_it_has():
    assert PointsView(State(sampler=mv.Lattice([1, 75]))).wait().pairs.ratios.shape == (2, 2)
    with pytest.raises(ValueError, match="too few dimensions"):
        PointsView(State(sampler=mv.Lattice([1]))).wait()


def test_a_model_without_noise_needs_no_coordinates_for_its_steps():
    model, short = mv.TwoStream(horizon=1), mv.Lattice(mv.Lattice().vector[:2])
    for run, sizes in ((mv.single_level, {"steps": 64}), (mv.multilevel, {"levels": 2})):
        own, builtin = (
            run(model, sampler, particles=16, replicates=4, **sizes).value
            for sampler in (short, mv.Lattice())
        )
        assert own == builtin
    view = PointsView(State(model=model, sampler=short, particles=64))
    view.wait()
    scene = view.plots[1].scene
    assert (scene.x.label, scene.y.label) == ("1: initial x", "2: initial v")


@pytest.mark.parametrize(
    ("state", "options", "said"),
    [
        ({}, {}, "times smaller than for the i.i.d. points. All 15 pairs"),
        (
            {"sampler": mv.Lattice.bad()},
            {},
            "larger than for the i.i.d. points. Of 15 pairs on the map, 15 are",
        ),
        ({}, {"across": 3}, "diagonal"),
        ({"model": mv.Model(initial="1")}, {}, "Coordinate 1 drives nothing"),
        ({"model": mv.Model(drift="-x", diffusion="0")}, {}, "the first coordinate alone"),
    ],
)
def test_the_sentences_come_from_the_result(state, options, said):
    view = PointsView(State(particles=256, steps=4, **state), **options)
    view.wait()
    assert said in view._findings.text
