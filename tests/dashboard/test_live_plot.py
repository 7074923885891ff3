"""Live plots draw what HoloViews would, and the same plots go on paper."""

from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from mvqmc_explore.dashboard.runtime.live_plot import LivePlot
from mvqmc_explore.dashboard.runtime.scene import scene_of
from mvqmc_explore.plots import layers
from mvqmc_explore.plots.export import figure_bytes, to_svg
from mvqmc_explore.plots.style import hv

X, Y = np.array([1.0, 2, 4]), np.array([3.0, 1, 2])
AXES, RED = layers.axes_of(("a", "across"), ("b", "up")), "#FF0000"
HOSTILE = r"<img src=x> & $\alpha^^$ $$x$$ {label}"


def heat_map():
    values, name = np.array([[1, 100], [np.nan, 2]]), layers.dimension("v")
    scale = {"cmap": ["#000000", "#FFFFFF"], "clim": (1, 100), "logz": True}
    return layers.cells(AXES, [3, 4], [0, 1], values, name, **scale)


def data(plot, kind):
    return next(r for r in plot.figure.renderers if r.name == kind).data_source.data


@pytest.mark.parametrize("element", [layers.boxes(AXES, (X, Y, 2 * X, 3 * Y), RED), heat_map()])
def test_cells_lie_where_holoviews_own_renderer_puts_them(element):
    renderer = hv.render(element, backend="bokeh").renderers[0]
    fields = [getattr(renderer.glyph, name) for name in ("left", "right", "bottom", "top")]
    theirs = np.transpose([renderer.data_source.data[field] for field in fields])
    (layer,) = scene_of(element).layers
    assert_allclose(sorted(np.c_[layer.x, layer.y].tolist()), sorted(theirs.tolist()))


def test_a_heat_map_colours_the_cell_that_holds_each_value():
    (layer,) = scene_of(heat_map()).layers
    found = {(*x, *y): fill for x, y, fill in zip(layer.x, layer.y, layer.fill, strict=True)}
    assert found == {
        (2.5, 3.5, -0.5, 0.5): 0x000000FF,
        (3.5, 4.5, -0.5, 0.5): 0xFFFFFFFF,
        (2.5, 3.5, 0.5, 1.5): 0,
        (3.5, 4.5, 0.5, 1.5): 0x000000FF,
    }


def test_zeros_neither_blank_nor_stretch_a_log_axis():
    scene = scene_of(layers.frame([layers.dots(AXES, X, [1e-3, 0, 1e-5], RED)], logy=True))
    assert 1e-6 < scene.y.start < 1e-5
    assert_array_equal(scene.layers[0].y, [1e-3, np.nan, 1e-5])


def test_a_live_plot_follows_ranges_scales_and_layers_without_new_models():
    plot = LivePlot("test")
    plot.show(hv.Scatter((X, Y), label="one") * hv.Curve((X, Y)))
    models = plot.model.references()
    plot.show(hv.Scatter((X, 100 * Y), label="one") * hv.Scatter((X, 50 * Y), label="two"))
    assert plot.model.references() == models
    assert data(plot, "markers")["y"] == [*100 * Y, *50 * Y]
    assert data(plot, "lines")["y"] == [[]]
    assert 0 < plot.figure.y_range.start < 50 < 300 < plot.figure.y_range.end
    plot.show(hv.Curve((X, Y)).opts(logy=True, backend="bokeh"))
    assert type(plot.figure.y_scale).__name__ == "LogScale"


def test_many_paths_reach_the_screen_whole_in_a_few_strokes():
    paths = np.random.default_rng(0).random((100, 33, 2))
    plot = LivePlot("test")
    plot.show(layers.line(AXES, paths[..., 0], paths[..., 1], RED))
    strokes = data(plot, "lines")["y"]
    sent = np.concatenate(strokes)
    assert len(strokes) <= 10
    assert_array_equal(sent[~np.isnan(sent)], paths[..., 1].ravel())


def test_every_element_draws_on_screen_and_on_paper():
    everything = layers.frame(
        [
            heat_map(),
            layers.line(AXES, X, Y, RED, "curve", alpha=0.2),
            layers.dots(AXES, X, Y, RED, "curve", hollow=True),
            layers.band(AXES, X, Y, 2 * Y, RED, "band"),
            layers.boxes(AXES, (X, Y, 2 * X, 3 * Y), RED),
            layers.text(AXES, 1, 1, "words", "left", "top"),
        ]
    )
    plot = LivePlot("test")
    plot.show(everything)
    assert list(plot.scene.legend()) == ["curve", "band"]
    assert data(plot, "lines")["stroke"] == [0xFF000033]
    assert data(plot, "areas")["y"] == [[*Y, *2 * Y[::-1]]]
    assert "words" in to_svg(everything)
    assert to_svg(everything) == to_svg(everything)
    assert figure_bytes(everything, "pdf").startswith(b"%PDF")
    assert not pyplot.get_fignums()
    with pytest.raises(TypeError, match="Bars"):
        plot.show(hv.Bars((X, Y)))


def test_text_stays_text_on_screen_and_on_paper():
    axes = layers.axes_of(("a", f"{HOSTILE}."), ("b", "up"))
    curve = layers.frame([layers.line(axes, X, Y, RED, HOSTILE)], HOSTILE)
    plot = LivePlot("test")
    plot.show(curve)
    title, _, legend = plot.model.children
    assert plot.scene.title == HOSTILE
    assert "&lt;img" in title.text
    assert "&lt;img" in legend.text
    assert "<img" not in title.text + legend.text
    assert "$$" not in plot.figure.xaxis[0].axis_label
    tags = {node.tag.split("}")[1] for node in ElementTree.fromstring(to_svg(curve)).iter()}
    assert "path" in tags
    assert "img" not in tags
