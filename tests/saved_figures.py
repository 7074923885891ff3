"""Compare saved figures with the screen, and print how many. It never calls `hv.extension`.

The screen is the dashboard's scene, or Bokeh's glyphs for `mv.plot`. A saved figure is read both
from Matplotlib's artists and from the text of its SVG file.
"""

import base64
import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import holoviews as hv
import matplotlib as mpl
from matplotlib.colors import to_hex

import mvqmc_explore as mv

SVG = "{http://www.w3.org/2000/svg}"
# The paper, the axes with their words, and the grid.
FURNITURE = {"#ffffff", "#000000", "#e4e4e4"}
SMALL = {"particles": 16, "steps": 8, "replicates": 8}


def colours_in(node):
    styles = " ".join(each.get("style", "") for each in node.iter())
    return set(re.findall(r"#[0-9a-f]{6}", styles))


def legend_in(svg):
    """Each entry's words, with the colours of the swatches that stand before them."""
    builder = ElementTree.TreeBuilder(insert_comments=True)
    root = ElementTree.fromstring(svg, ElementTree.XMLParser(target=builder))
    entries, colours = {}, set()
    for legend in root.iterfind(f".//{SVG}g[@id='legend_1']"):
        for part in legend:
            if part.get("id", "").startswith("text"):
                entries[part[0].text.strip()], colours = colours, set()
            elif part.tag != f"{SVG}defs":
                colours |= colours_in(part)
    return entries, colours_in(root) - FURNITURE


def compare(svg, layers):
    """`layers` are the label and the colour of each layer on screen, or None for a heat map's."""
    expected = {}
    for label, colour in layers:
        if label:
            expected.setdefault(label, set()).add(colour)
    legend, colours = legend_in(svg)
    assert list(legend.items()) == list(expected.items()), (legend, expected)
    shown = {colour for _, colour in layers} - FURNITURE
    assert colours == shown or (None in shown and shown - {None} <= colours), (colours, shown)


def on_screen(scene):
    def colour(layer):
        return f"#{int(layer.fill[0]) >> 8:06x}" if len(layer.fill) == 1 else None

    return [(each.label, colour(each)) for each in scene.layers if each.label or each.x.size]


def on_bokeh(plot):
    figure = hv.render(plot, backend="bokeh")
    labels = {id(r): item.label.value for item in figure.legend[0].items for r in item.renderers}

    def colour(glyph):
        names = ("text_color", "fill_color", "line_color")
        return to_hex(next(getattr(glyph, name) for name in names if hasattr(glyph, name)))

    return [(labels.get(id(each), ""), colour(each.glyph)) for each in figure.renderers]


def saved(plot, folder, extension):
    hv.save(plot, path := folder / f"plot.{extension}", backend="matplotlib")
    return path.read_bytes()


def public_plots(folder):
    model, pair = mv.OrnsteinUhlenbeck(), (mv.Lattice(), mv.IID())
    studies = [mv.convergence(model, each, sizes=[4, 8, 16], **SMALL) for each in pair]
    table = mv.sweep(model, {"kappa": [0, 1, 2], "sampler": pair}, workers=1, **SMALL)
    plots = [mv.plot(*studies), mv.plot(table), mv.plot_points(pair[0], 16, halves=True, box=True)]
    plots.append(mv.plot(*(mv.observe(model, "x", 5, each, **SMALL) for each in pair)))
    plots.append(
        mv.plot(mv.law(model, [0.5, 1], **SMALL), mv.true_law(model, [0.5, 1])).values()[0]
    )
    settings = mpl.rcParams["pdf.fonttype"], mpl.rcParams["savefig.bbox"]
    for backend in ("bokeh", "matplotlib"):
        hv.Store.set_current_backend(backend)
        for plot in plots:
            compare(saved(plot, folder, "svg"), on_bokeh(plot))
            axes = hv.render(plot, backend="matplotlib").axes[0]
            lowest = min(each.get_zorder() for each in (*axes.lines, *axes.collections))
            assert max(axes.xaxis.get_zorder(), axes.yaxis.get_zorder()) < lowest
            yield
    hv.Store.set_current_backend("bokeh")
    for plot in (plots[1], plots[0] + plots[1], plots[1] * plots[1]):
        pdf = saved(plot, folder, "pdf")
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
        yield
    assert settings == (mpl.rcParams["pdf.fonttype"], mpl.rcParams["savefig.bbox"])

    claims = mv.check_claims(quick=True, only=["ou-variance"])
    mv.write_report(folder / "report.html", claims)
    page = (folder / "report.html").read_text(encoding="utf-8")
    (picture,) = re.findall(r'svg\+xml;base64,(.*?)"', page)
    compare(base64.b64decode(picture), on_bokeh(mv.plot(claims)))
    yield


def views():
    from mvqmc_explore.dashboard import Explorer, State
    from mvqmc_explore.dashboard.sharing import exports

    options = {
        "convergence": {"largest": 64},
        "cost": {"tightest": 1e-3, "limit": 0.05},
        "study": {"axes": [["K", "0, 1, 2"], ["sampler", ""]]},
        "paths": {"circle": True},
    }
    state = State(**SMALL, levels=3, pinned=[mv.Sobol()], options=options)
    explorer = Explorer(state)
    for state.view in ("paths", "law", "points", "convergence", "levels", "cost", "study"):
        explorer.view.wait(300)
        snapshot = exports.Snapshot.of(explorer.view)
        scenes = {live.name: live.scene for live in explorer.view.plots}
        files = exports.figure_files(snapshot, "svg").values()
        for name, svg in zip(snapshot.plots, files, strict=True):
            compare(svg, on_screen(scenes[name]))
            yield
    for pdf in exports.figure_files(snapshot, "pdf").values():
        width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72
        assert b"/Type3" not in pdf
        assert 4 < width < 6.5, width
        yield


def refuse_extension(*_arguments, **_settings):
    raise AssertionError("hv.extension was called.")


if __name__ == "__main__":
    hv.extension = refuse_extension
    with tempfile.TemporaryDirectory() as name:
        print(len([*public_plots(Path(name)), *views()]))
