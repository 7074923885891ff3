"""A plot's legend as HTML, so that it wraps under the plot and never covers data."""

from html import escape

from .colours import ColourScale, as_hex
from .scene import Layer, Scene

_MARKERS = {
    "square": "M8 3h8v8h-8z",
    "triangle": "M12 2l5 9h-10z",
    "inverted_triangle": "M12 12l5-9h-10z",
    "diamond": "M12 1l4.5 6-4.5 6-4.5-6z",
    "hex": "M7 7l2.5-4.3h5l2.5 4.3-2.5 4.3h-5z",
    "star": "M12 1l3.5 11-9-7h11l-9 7z",
    "x": "M8 3l8 8m0-8l-8 8",
}
_CIRCLE = "M8 7a4 4 0 1 0 8 0a4 4 0 1 0-8 0"
_DASHES = {"solid": "none", "dotted": "2 3"}


def legend_html(scene: Scene) -> str:
    """The entries of the legend, and the colour scale if there is one."""
    entries = [
        f'<svg width="24" height="14" aria-hidden="true">{"".join(map(_swatch, layers))}</svg>'
        + escape(label)
        for label, layers in scene.legend().items()
    ]
    if scene.scale:
        entries.append(_colour_bar(scene.scale))
    return "".join(f'<span class="entry">{entry}</span>' for entry in entries)


def _swatch(layer: Layer) -> str:
    fill, stroke = as_hex(layer.fill[0]), as_hex(layer.stroke[0])
    if layer.kind == "lines":
        # One of many faint paths would be invisible on its own.
        dash = _DASHES.get(layer.dash, "5 3")
        return (
            f'<path d="M0 7h24" stroke="{stroke[:7]}" stroke-dasharray="{dash}" '
            f'stroke-width="{max(layer.width, 1.5)}"/>'
        )
    outline = "M2 1h20v12h-20z"
    if layer.kind == "markers":
        outline = _MARKERS.get(layer.marker, _CIRCLE)
    return f'<path d="{outline}" fill="{fill}" stroke="{stroke}" stroke-width="1.5"/>'


def _colour_bar(scale: ColourScale) -> str:
    last = len(scale.palette) - 1
    stops = ",".join(scale.palette[round(last * step / 8)] for step in range(9))
    return (
        f"{escape(scale.label)}{' (log scale)' if scale.log else ''}: {scale.low:.3g}"
        f'<span class="bar" style="background:linear-gradient(90deg,{stops})"></span>'
        f"{scale.high:.3g}"
    )
