"""Scenes, and the screen and the paper that they are drawn on."""

from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mvqmc_explore.dashboard.runtime.live_plot import LivePlot
from mvqmc_explore.plots.export import figure_of, to_pdf, to_svg
from mvqmc_explore.plots.scene import scene_of
from mvqmc_explore.plots.style import hv

X, Y = np.array([1.0, 2, 4]), np.array([3.0, 1, 2])
HOSTILE = r"<img src=x> & $\alpha$ $$x$$"


def every_element():
    return [
        hv.Curve((X, Y), label="curve"),
        hv.Path([np.c_[X, Y], np.c_[X, 2 * Y]]),
        hv.Scatter((X, Y), label="curve").opts(marker="square"),
        hv.Points((X, Y, Y), vdims="v").opts(color="v", cmap="viridis", colorbar=True),
        hv.Area((X, Y, 2 * Y), vdims=["low", "high"], label="band"),
        hv.Spread((X, Y, Y / 10)),
        hv.ErrorBars((X, Y, Y / 10)),
        hv.Segments((X, Y, X + 1, Y + 1)),
        hv.Histogram(([0.0, 1, 2, 3], Y)),
        hv.Rectangles([(0, 0, 1, 2)]),
        hv.Bounds((0, 0, 1, 2)),
        hv.Polygons([{"x": X, "y": Y}]),
        hv.Labels((X, Y, ["a", "b", "c"]), vdims="text"),
        hv.HeatMap([(0, 0, 1.0), (1, 0, 2.0), (0, 1, np.nan), (1, 1, 4.0)]),
        hv.Image(np.eye(3)),
        hv.QuadMesh((X, X, np.eye(3))),
        *(hv.HLine(1), hv.VLine(1), hv.HSpan(0, 1), hv.VSpan(0, 1), hv.Text(1, 1, "text")),
    ]


def data(plot, kind):
    return next(r for r in plot.figure.renderers if r.name == kind).data_source.data


@pytest.mark.parametrize(
    ("element", "columns"),
    [
        (hv.Histogram(([0.0, 1, 3, 4], Y)), ("left", "right", "bottom", "top")),
        (hv.Rectangles([(0.0, 1, 2, 3), (4, 5, 6, 7)]), ("left", "right", "bottom", "top")),
    ],
    ids=["histogram", "rectangles"],
)
def test_cells_lie_where_holoviews_own_renderer_puts_them(element, columns):
    renderer = hv.render(element, backend="bokeh").renderers[0]
    fields = [getattr(renderer.glyph, name) for name in columns]
    theirs = [renderer.data_source.data.get(field, field) for field in fields]
    (layer,) = scene_of(element).layers
    for ours, expected in zip((*layer.x.T, *layer.y.T), theirs, strict=True):
        assert_allclose(ours, expected)


def test_each_path_keeps_its_own_colour():
    paths = [{"x": X, "y": Y * k, "c": c} for k, c in enumerate(["red", "#0000FF", "red"], 1)]
    red, blue = scene_of(hv.Path(paths, vdims="c").opts(color="c", alpha=0.2)).layers
    assert (red.stroke[0], blue.stroke[0]) == (0xFF000033, 0x0000FF33)
    assert_array_equal(red.y[~np.isnan(red.y)], [*Y, *3 * Y])
    assert_array_equal(blue.y[~np.isnan(blue.y)], 2 * Y)


def test_a_heat_map_colours_the_cell_that_holds_each_value():
    cells = hv.HeatMap([(0, 0, 1.0), (2, 0, 100.0), (0, 1, np.nan), (2, 1, 2.0)])
    (layer,) = scene_of(cells.opts(cmap=["black", "white"], logz=True)).layers
    found = {(*x, *y): fill for x, y, fill in zip(layer.x, layer.y, layer.fill, strict=True)}
    assert found == {
        (-1, 1, -0.5, 0.5): 0x000000FF,
        (1, 3, -0.5, 0.5): 0xFFFFFFFF,
        (-1, 1, 0.5, 1.5): 0,
        (1, 3, 0.5, 1.5): 0x000000FF,
    }


def test_zeros_neither_blank_nor_stretch_a_log_axis():
    values = np.array([1e-3, 0, 1e-5])
    plot = hv.Scatter((X, values)) * hv.ErrorBars((X[:1], values[:1], [2e-3]))
    scene = scene_of(plot.opts(logy=True))
    assert 1e-6 < scene.y.start < 1e-5
    assert 3e-3 < scene.y.end < 1e-2
    assert_array_equal(scene.layers[0].y, [1e-3, np.nan, 1e-5])
    assert_allclose(scene.layers[1].y[:2], [scene.y.start, 3e-3])


def test_a_live_plot_follows_ranges_scales_and_layers_without_new_models():
    plot = LivePlot("test")
    plot.show(hv.Scatter((X, Y), label="one") * hv.Curve((X, Y)))
    models = plot.model.references()
    plot.show(hv.Scatter((X, 100 * Y), label="one") * hv.Scatter((X, 50 * Y), label="two"))
    assert plot.model.references() == models
    assert data(plot, "markers")["y"] == [*100 * Y, *50 * Y]
    assert data(plot, "lines")["y"] == [[]]
    assert 0 < plot.figure.y_range.start < 50 < 300 < plot.figure.y_range.end
    plot.show(hv.Curve((X, Y)).opts(logy=True))
    assert type(plot.figure.y_scale).__name__ == "LogScale"


def test_many_paths_reach_the_screen_whole_in_a_few_strokes():
    paths = np.random.default_rng(0).random((100, 33, 2))
    plot = LivePlot("test")
    plot.show(hv.Path(list(paths)))
    strokes = data(plot, "lines")["y"]
    sent = np.concatenate(strokes)
    assert len(strokes) <= 10
    assert_array_equal(sent[~np.isnan(sent)], paths[..., 1].ravel())


def test_every_element_draws_on_screen_and_on_paper():
    everything = hv.Overlay(every_element())
    plot = LivePlot("test")
    plot.show(everything)
    assert len(plot.scene.layers) == len(everything)
    assert list(plot.scene.legend()) == ["curve", "band"]
    axes = figure_of(plot.scene).axes[0]
    assert_array_equal(axes.lines[0].get_ydata(), Y)
    assert axes.get_xlim() == (plot.figure.x_range.start, plot.figure.x_range.end)
    assert to_pdf(everything).startswith(b"%PDF")
    with pytest.raises(TypeError, match="Bars"):
        plot.show(hv.Bars((X, Y)))


def test_text_stays_text_on_screen_and_on_paper():
    curve = hv.Curve((X, Y), label=HOSTILE).opts(title=HOSTILE, xlabel=HOSTILE)
    plot = LivePlot("test")
    plot.show(curve)
    title, _, legend = plot.model.children
    assert "&lt;img" in title.text
    assert "&lt;img" in legend.text
    assert "<img" not in title.text + legend.text
    assert "$$" not in plot.figure.xaxis[0].axis_label
    tags = {node.tag.split("}")[1] for node in ElementTree.fromstring(to_svg(curve)).iter()}
    assert "path" in tags
    assert "img" not in tags
