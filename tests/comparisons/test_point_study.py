import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.comparisons.points import measures
from mvqmc_explore.comparisons.points.compare import MOST_DRAWN, PointStudy
from mvqmc_explore.comparisons.points.measures import Keyed
from mvqmc_explore.points.builtin import bridge_weights
from mvqmc_explore.solver.simulate import brownian_paths
from mvqmc_explore.support.work import finish


def finished(sampler, particles=64, dimension=6, pair=(0, 1), **settings):
    return finish(PointStudy(Keyed.of(sampler), particles, dimension, pair, **settings).work())


@pytest.mark.parametrize("sampler", [mv.IID(), mv.Lattice(), mv.Sobol(), mv.Halton()], ids=repr)
def test_the_columns_are_those_that_drive_the_particles(sampler):
    expected = sampler.points(128, 9, seed=3, replicate=2)[:, [8, 2]]
    columns = measures.some_columns(sampler, 128, (8, 2), 3, 2)
    if isinstance(sampler, mv.Sobol | mv.Halton):
        columns = np.r_[columns[::2], columns[1::2]]
    assert np.array_equal(columns, expected)


def test_the_shift_comes_before_the_tent_map():
    plain = (mv.Lattice(tent=False).points(64, 2) + 0.3) % 1
    shown = finished(mv.Lattice(), shift=0.3).projections[1]
    np.testing.assert_allclose(shown.points, 1 - abs(2 * plain - 1))
    assert shown.discrepancy == mv.discrepancy(shown.points)


def test_a_bridge_coordinate_is_named_after_the_node_it_moves_most():
    equation = mv.Kuramoto().equation()
    names = [equation.coordinates.role(k, "bridge") for k in range(10)]
    assert names[:6] == ["initial value", "coefficient ν", "W(T)", "W(T/2)", "W(T/4)", "W(3T/4)"]
    nodes = brownian_paths(0.5 + 0.4 * np.eye(8), 1.0, "bridge").argmax(axis=0)
    assert nodes.tolist() == [8, 4, 2, 6, 1, 3, 5, 7]
    assert names[6:] == ["W(T/8)", "W(3T/8)", "W(5T/8)", "W(7T/8)"]
    assert equation.coordinates.role(4, "increments") == "noise in step 3"


def test_the_heat_map_holds_each_pairs_merit_over_the_iid_one():
    vector = [1, 27, 37, 6, 19, 11]
    ratios = finished(mv.Lattice(vector)).pairs.ratios
    iid = ((1 + np.pi**2 / 3) ** 2 - 1) / 64
    for i, j in zip(*np.triu_indices(6, 1), strict=True):
        expected = mv.p2_merit([vector[i], vector[j]], 64, 1) / iid
        assert [ratios[i, j], ratios[j, i]] == pytest.approx([expected] * 2)
    assert np.nanargmax(ratios[1]) == 2  # 27 and 37 collide


def test_in_many_dimensions_the_map_moves_to_the_chosen_pair():
    pairs = finished(mv.Lattice(), dimension=1026, pair=(70, 1025)).pairs
    cell = pairs.ratios[pairs.up.index(1025), pairs.across.index(70)]
    iid = ((1 + np.pi**2 / 3) ** 2 - 1) / 64
    assert cell == pytest.approx(mv.p2_merit(mv.Lattice().vector[[70, 1025]], 64, 1) / iid)


def test_the_merit_of_other_points_is_the_sum_over_all_their_pairs():
    u = mv.Halton().points(21, 4)
    x = (u[:, None] - u) % 1
    expected = (1 + bridge_weights(4) * 2 * np.pi**2 * (x * x - x + 1 / 6)).prod(axis=2).mean() - 1
    assert measures.merit(Keyed.of(mv.Halton()), 21, 4, 0) == pytest.approx(expected)


def test_the_lattice_beats_the_iid_rates_and_the_bad_one_does_not():
    good, bad = finished(mv.Lattice(), 4096), finished(mv.Lattice.bad(), 4096)
    assert good.discrepancies[0].rate.slope == pytest.approx(-0.5, abs=0.06)
    assert good.merits[0].rate.slope == pytest.approx(-1)
    assert good.discrepancies[1].rate.slope < -0.75
    assert good.merits[1].rate.slope < -1.3
    assert bad.discrepancies[1].rate.slope > -0.15


def test_of_a_large_set_a_detail_around_the_worst_corner_is_drawn():
    for projection in finished(mv.Lattice(), 2**15).projections:
        left, bottom, side = projection.window
        x, y = projection.box.corner
        assert left <= x <= left + side
        assert bottom <= y <= bottom + side
        assert len(projection.points) == pytest.approx(MOST_DRAWN, rel=0.1)
