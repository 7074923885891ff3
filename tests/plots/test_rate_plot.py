import numpy as np
import pytest

from mvqmc_explore.dashboard.runtime.scene import scene_of
from mvqmc_explore.plots.export import figure_bytes, to_svg
from mvqmc_explore.plots.layers import axes_of
from mvqmc_explore.plots.rates import power_guide, rate_plot
from mvqmc_explore.rates.fit import Curve, measure

SIZES = (4, 8, 16, 32, 64)
FALLING = Curve("falling", SIZES, tuple(measure(-(size**-1.5), 0.01 / size**2) for size in SIZES))
MIXED = Curve(
    "mixed",
    SIZES,
    (measure(0.2, 0.01), measure(1e-9, 0.01), measure(0.0, 0.01), *[measure(0.0)] * 2),
)
ZERO = Curve("nothing", SIZES, (measure(0.0),) * 5)


def plot_of(*curves, **options):
    guides = [power_guide("P", -1), power_guide("P", -2)]
    return rate_plot(
        curves, axes=axes_of(("particles", "P"), ("error", "error")), guides=guides, **options
    )


def test_magnitudes_are_drawn_with_their_fit_and_the_slope_is_in_the_legend():
    scene = scene_of(plot_of(FALLING))
    [points] = scene.legend()["falling: slope −1.50 ± 0.00"]
    assert points.y == pytest.approx(np.array(SIZES) ** -1.5)
    [fit] = [layer for layer in scene.layers if layer.kind == "lines" and layer.dash == "solid"]
    assert fit.y[:2] == pytest.approx([4**-1.5, 64**-1.5])


def test_guides_have_their_slopes_and_start_clear_of_the_data():
    [guides] = scene_of(plot_of(FALLING)).legend()["guides, not data"]
    x, y = (values[np.isfinite(values)].reshape(2, 2) for values in (guides.x, guides.y))
    assert (np.diff(np.log(y)) / np.diff(np.log(x))).ravel() == pytest.approx([-1, -2])
    assert y[0, 0] > 2 * 4**-1.5 > 4 * y[1, 0]
    assert guides.dash == "dotted"


def test_the_upper_guide_clears_a_curve_that_falls_more_slowly():
    slow = Curve("slow", SIZES, tuple(measure(size**-0.6, 1e-4) for size in SIZES))
    [guides] = scene_of(plot_of(slow)).legend()["guides, not data"]
    assert guides.y[1] == pytest.approx(2 * 64**-0.6)


def test_a_guides_label_makes_way_for_a_marker():
    def lower_label(*more):
        labels = [each for each in scene_of(plot_of(FALLING, *more)).layers if each.kind == "texts"]
        return labels[-1].x[-1], labels[-1].y[-1]

    x, y = lower_label()
    beneath = Curve("noise", (round(x / 1.2),), (measure(y / 1.3, y),))
    assert lower_label(beneath)[0] < x / 2


def test_noise_and_zeros_stay_on_a_log_axis_without_stretching_it():
    scene = scene_of(plot_of(FALLING, MIXED, ZERO, floors=True))
    legend = scene.legend()
    [noise], [some, others] = legend["noise, not fitted"], legend["zero to rounding"]
    assert (list(noise.x), len({*some.x, *others.x})) == ([8, 16], 7)
    assert 1e-5 < scene.y.start < min(*noise.y, *some.y, *others.y)
    assert {"nothing: zero to rounding", "noise floor"} < set(legend)


def test_curves_with_one_name_keep_an_entry_each():
    assert sum("falling" in entry for entry in scene_of(plot_of(FALLING, FALLING)).legend()) == 2


@pytest.mark.parametrize("curves", [(FALLING, MIXED), (ZERO,)])
def test_it_goes_on_paper(curves):
    assert "zero to rounding" in to_svg(plot_of(*curves))
    assert figure_bytes(plot_of(*curves), "pdf").startswith(b"%PDF")
