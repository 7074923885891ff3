"""What HoloViews' options cannot ask of Matplotlib, as hooks that run when a plot is drawn."""

import textwrap
from typing import Any

import matplotlib as mpl
from holoviews.plotting.mpl import MPLRenderer
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.legend_handler import HandlerLine2D, HandlerPathCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, offset_copy

from .style import hv

# Embedded TrueType, which journals accept, and the same bytes for the same plot.
_FILE_SETTINGS: Any = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "mvqmc",
    "savefig.bbox": "tight",
}
# From the back of a plot to its front, as on screen. The grid lies at 0.5 and the frame at 2.5.
_DEPTHS = {hv.QuadMesh: 0.6, hv.Rectangles: 0.6, hv.Area: 0.7, hv.Curve: 0.8, hv.Scatter: 0.9}
_NOTE_SIZE = 8.5
# For HoloViews' own legend, which stays where a user overlays our plots.
LEGEND_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "frameon": False}
# In inches: the room for the labels on the left of a plot in a row, a colour bar, and a title.
_LEFT, _SCALE, _ABOVE = 0.7, 0.7, 0.5
# In units of the font's size: the mean width of a letter, and that of a legend's swatch and gap.
_LETTER, _SWATCH = 0.56, 4.5


class FileCanvas(FigureCanvasAgg):
    """Saves with our settings, which Matplotlib otherwise takes only for the whole process."""

    def print_figure(self, *arguments: Any, **options: Any) -> Any:
        # HoloViews remembers outlines by id, and so may hand over that of a figure that has gone.
        if options.get("bbox_inches") is MPLRenderer.drawn.get(id(self.figure), ...):
            options["bbox_inches"] = "tight"
        with mpl.rc_context(_FILE_SETTINGS):
            return super().print_figure(*arguments, **options)


def finish_layer(plot: Any, layer: hv.Element) -> None:
    """This goes with each layer, and so also serves where a user combines our plots."""
    figure, axes = plot.handles["fig"], plot.handles["axis"]
    axes.set_axisbelow(True)
    # Minor ticks would crowd our own. Unlike a locator, this outlasts a change of scale.
    axes.tick_params("x", which="minor", length=0, labelcolor="none")
    if isinstance(layer, hv.Text):
        for note in plot.handles["annotations"]:
            note.set(fontsize=_NOTE_SIZE, zorder=1)
        return
    artist = plot.handles["artist"]
    artist.set_zorder(_DEPTHS[type(layer)])
    if isinstance(layer, hv.QuadMesh):
        # HoloViews' own colour bar would stay behind when the axes are moved.
        bar = figure.colorbar(artist, cax=axes.inset_axes((1.04, 0, 0.045, 1)))
        bar.set_label(plot.clabel, size=axes.xaxis.label.get_size())
        bar.ax.tick_params(which="both", labelsize=axes.xaxis.label.get_size() - 1)
    # Closing gives a figure another canvas, so that comes first. One for a window stays open.
    if not isinstance(figure.canvas, FileCanvas) and getattr(plot, "_close_figures", True):
        pyplot.close(figure)
        FileCanvas(figure)


def finish_frame(plot: Any, overlay: hv.Overlay, in_rows: bool = False) -> None:
    """Give the axes their shape, and fit the title and the legend to their width."""
    figure, axes = plot.handles["fig"], plot.handles["axis"]
    if isinstance(plot.aspect, int | float):
        # HoloViews misjudges the shape where only one axis is logarithmic.
        axes.set_aspect("auto")
        axes.set_box_aspect(1 / plot.aspect)
    if plot.xticks is None and not plot.logx:
        axes.locator_params("x", nbins=6)
    columns = axes.get_subplotspec().get_geometry()[1] if plot.subplot else 1
    room = 72 * figure.get_figwidth() / columns * (0.9 if plot.subplot else 1)
    if plot.subplot:
        axes.title.set_text(_wrapped(axes.get_title(), room / axes.title.get_size()))
        if in_rows:
            _place_in_row(axes, columns)
    if axes.get_legend():
        _draw_legend(plot, overlay, room)


def _place_in_row(axes: Any, columns: int) -> None:
    """Each row begins where the tallest legend of the row above it ends."""
    figure, spec = axes.figure, axes.get_subplotspec()
    above = [each for each in figure.axes if each.get_subplotspec().rowspan[0] < spec.rowspan[0]]
    bottom = min((each.get_tightbbox().y0 for each in above[-columns:]), default=figure.bbox.y1)
    drop, cell = (figure.bbox.y1 - bottom) / figure.dpi + _ABOVE, figure.get_figwidth() / columns
    left = spec.colspan[0] * cell + _LEFT
    size = cell - _LEFT - (_SCALE if axes.child_axes else 0.1), 0.6 * cell

    def locate(*_given: Any) -> Bbox:
        # HoloViews changes the figure's height afterwards.
        box = Bbox.from_bounds(left, figure.get_figheight() - drop - size[1], *size)
        return box.transformed(figure.dpi_scale_trans - figure.transFigure)

    axes.set_anchor("N")
    axes.set_axes_locator(locate)


def _draw_legend(plot: Any, overlay: hv.Overlay, room: float) -> None:
    """An entry shows all the layers of its label, where HoloViews would show only the first."""
    axes, entries = plot.handles["axis"], dict[str, list]()
    for key, part in plot.subplots.items():
        if label := overlay.data[key].label:
            entries.setdefault(label, []).append(part.handles["artist"])
    old = axes.get_legend()
    size = old.get_texts()[0].get_size()
    labels = [plot.legend_labels.get(label, label) for label in entries]
    if plot.subplot:
        labels = [_wrapped(label, room / size - _SWATCH) for label in labels]
    widest = size * (_LETTER * max(map(len, labels)) + _SWATCH)
    # Under the ticks and the axis' label, whatever the height of the axes.
    drop = 3.2 * axes.xaxis.label.get_size()
    place = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": offset_copy(axes.transAxes, axes.figure, y=-drop, units="points"),
        "ncols": plot.legend_cols or max(1, min(int(room / widest), 3)),
    }
    if plot.legend_opts != LEGEND_BELOW or plot.legend_position != "inner":
        # The user has placed it.
        place = plot.legend_opts | plot.legend_specs[plot.legend_position]
    legend = axes.legend(
        [tuple(artists) for artists in entries.values()],
        labels,
        # One of many faint paths, or of many tiny dots, would be invisible on its own.
        handler_map={
            Line2D: HandlerLine2D(update_func=_copy_opaque),
            PathCollection: HandlerPathCollection(sizes=[3.5 * size], yoffsets=[0.5]),
        },
        **{"fontsize": size, "frameon": False, "columnspacing": 1.5} | place,
    )
    extra = plot.handles["bbox_extra_artists"]
    extra[extra.index(old)] = plot.handles["legend"] = legend


def _copy_opaque(swatch: Any, line: Any) -> None:
    swatch.update_from(line)
    swatch.set(alpha=1, linewidth=max(line.get_linewidth(), 1.1))


def _wrapped(words: str, width: float) -> str:
    return textwrap.fill(words, max(int(width / _LETTER), 10), break_on_hyphens=False)
