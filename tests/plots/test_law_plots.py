"""mv.plot of laws from particles, against a normal law that is known in closed form."""

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mvqmc_explore as mv

BROWNIAN = mv.Model(drift="-x", diffusion="1", initial="0")
SIZES = {"particles": 256, "steps": 64, "replicates": 8, "scheme": "second-order"}
TIMES = [0.25, 0.5, 1]


def exact(time):
    return stats.norm(0, np.sqrt((1 - np.exp(-2 * time)) / 2))


def layers(plot, kind):
    return {each.label: each for each in plot if type(each) is kind}


@pytest.fixture(scope="module")
def law():
    return mv.law(BROWNIAN, TIMES, **SIZES)


def test_each_time_has_its_curve_and_its_band_beside_the_truth(law):
    density, cdf, _ = mv.plot(law, mv.true_law(BROWNIAN, TIMES))
    for plot, name, method in ((density, "density", "pdf"), (cdf, "cdf", "cdf")):
        curves, bands = layers(plot, hv.Curve), layers(plot, hv.Area)
        assert list(curves) == ["t = 0.25", "t = 0.5", "t = 1", "true law"]
        for row, time in enumerate(TIMES):
            curve, band = curves[f"t = {time}"], bands[f"t = {time}"]
            x = curve["x"]
            assert_allclose(curve[name], getattr(exact(time), method)(x), atol=0.02)
            error = getattr(law, f"{name}_error")(x)[row]
            assert_allclose((band[name] - curve[name])[100:300], error[100:300], atol=1e-12)
        true = curves["true law"][name]
        assert_allclose(true[-len(x) :], getattr(exact(1), method)(x), atol=1e-3)


def test_the_fan_has_five_quantiles_over_time(law):
    curve = layers(mv.plot(law).values()[2], hv.Curve)["lattice, Second-order splitting"]
    levels = [[0.05], [0.25], [0.5], [0.75], [0.95]]
    assert_allclose(
        curve.dframe().dropna()["quantile"], exact(np.array(TIMES)).ppf(levels).ravel(), atol=0.01
    )


def test_several_laws_are_compared_at_their_last_time(law):
    iid = mv.law(BROWNIAN, None, None, mv.IID(), **SIZES)
    density = mv.plot(iid, law).values()[0]
    assert list(layers(density, hv.Curve)) == [
        f"{points}, Second-order splitting" for points in ("i.i.d.", "lattice")
    ]
    assert hv.render(density, "bokeh").title.text == "Density of x at t = 1"
    assert len(mv.plot(iid)) == 2


def test_a_true_law_at_other_times_is_refused(law):
    with pytest.raises(ValueError, match=r"none of the times on show \(0.25, 0.5, 1\)"):
        mv.plot(law, mv.true_law(BROWNIAN, [0.3]))
    with pytest.raises(ValueError, match="no axes in common"):
        mv.plot(law, mv.reference(BROWNIAN))


def test_a_saved_law_that_starts_at_one_point_is_drawn_on_paper(tmp_path):
    mv.law(BROWNIAN, 9, **SIZES).save(tmp_path / "law.json")
    plot = mv.plot(mv.load(tmp_path / "law.json"))
    assert layers(plot.values()[0], hv.Curve)["t = 0.125"]["density"].max() < 1.3
    hv.save(plot, tmp_path / "law.pdf", backend="matplotlib")
    assert (tmp_path / "law.pdf").read_bytes().startswith(b"%PDF")
