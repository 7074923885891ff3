"""A view as files: its data, its plots, and one page that needs no server."""

import json
import re
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn
from bokeh import models
from bokeh.embed import json_item
from bokeh.resources import Resources

from ...support.spreadsheet import to_csv
from ...version import __version__
from ..runtime.live_plot import LivePlot
from ..views.base import View

if TYPE_CHECKING:
    import pandas as pd

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">{scripts}</head>
<body><div id="view"></div><script>Bokeh.embed.embed_item({item})</script></body></html>
"""


@dataclass(frozen=True)
class Snapshot:
    """What a view shows at one moment, to be written out while the view moves on."""

    name: str
    title: str
    description: str
    equation: str
    # HoloViews overlays, by name.
    plots: dict[str, Any]
    # The view's own texts and tables, as escaped HTML with its style sheets.
    blocks: list[tuple[str, list[str]]]
    tables: "dict[str, pd.DataFrame]"
    script: str

    @classmethod
    def of(cls, view: View) -> "Snapshot":
        if not view.up_to_date:
            raise ValueError(
                "There is nothing to export until the view has a result for these settings."
            )
        state = view.state
        used = {name: getattr(state, name) for name in view.uses if name != "pinned"}
        described = [f"{name} = {value!r}" for name, value in used.items()]
        if view.result.progress < 1:
            described.append(f"unfinished: {view.result.progress:.0%} of the work")
        return cls(
            name=view.slug,
            title=f"{view.title}: {state.model.title}" if "model" in used else view.title,
            description=f"{'; '.join(described)}. Made with mvqmc-explore {__version__}.",
            equation=f"$${state.model.latex()}$$" if "model" in used else "",
            plots={live.name: live.plot for live in view.plots if live.visible and live.scene},
            blocks=_blocks(view.__panel__()),
            tables=view.tables(view.result),
            script=view.script(),
        )


def csv_files(snapshot: Snapshot) -> dict[str, bytes]:
    """One CSV file for each of the view's tables."""
    return {
        _file_name(snapshot, name, "csv"): to_csv(table).encode()
        for name, table in snapshot.tables.items()
    }


def figure_files(snapshot: Snapshot, extension: str) -> dict[str, bytes]:
    """One "svg" or "pdf" file for each of the view's plots."""
    from ...plots.export import figure_bytes

    if not snapshot.plots:
        raise ValueError("This view shows no plot at the moment.")
    return {
        _file_name(snapshot, name, extension): figure_bytes(plot, extension)
        for name, plot in snapshot.plots.items()
    }


def html_files(snapshot: Snapshot) -> dict[str, bytes]:
    """One page with the equation, the plots, the numbers and the script, and all its JavaScript."""
    plots = []
    for name, plot in snapshot.plots.items():
        plots.append(LivePlot(name, height=380, min_width=340))
        plots[-1].show(plot)
    wide = {"sizing_mode": "stretch_width"}
    plain = wide | {"disable_math": True}
    page = models.Column(
        children=[
            models.Div(text=f"<h1>{escape(snapshot.title)}</h1>", **plain),
            models.Div(text=snapshot.equation, styles={"font-size": "15px"}, **wide),
            models.Row(
                children=[plot.model for plot in plots], styles={"flex-wrap": "wrap"}, **wide
            ),
            *(models.Div(text=text, stylesheets=css, **plain) for text, css in snapshot.blocks),
            models.Div(text=escape(snapshot.description), **plain),
            models.Div(
                text="<details><summary>Python</summary>"
                f'<pre style="white-space:pre-wrap">{escape(snapshot.script)}</pre></details>',
                **plain,
            ),
        ],
        styles={"max-width": "1200px", "margin": "0 auto", "padding": "0 16px"},
        **wide,
    )
    # Bokeh's own page would link to the scripts of every Panel widget that has been imported.
    scripts = Resources(mode="inline", components=["bokeh", "bokeh-widgets", "bokeh-mathjax"])
    item = json_item(page, "view")
    item["doc"].pop("defs", None)
    html = _PAGE.format(
        title=escape(snapshot.title),
        scripts="".join(f"<script>{script}</script>" for script in scripts.js_raw),
        item=json.dumps(item).replace("<", "\\u003c"),
    )
    return {f"{snapshot.name}.html": html.encode()}


def _blocks(item: pn.viewable.Viewable) -> list[tuple[str, list[str]]]:
    if not item.visible:
        return []
    if isinstance(item, pn.pane.HTML):
        sheets = [sheet for sheet in item.stylesheets if isinstance(sheet, str)]
        return [(item.object, sheets)] if item.object and isinstance(item.object, str) else []
    return [block for part in getattr(item, "objects", ()) for block in _blocks(part)]


def _file_name(snapshot: Snapshot, name: str, extension: str) -> str:
    words = re.findall(r"[a-z0-9]+", f"{snapshot.name} {name}".lower().removesuffix(".csv"))
    return f"{'-'.join(words[1:] if words[1:2] == words[:1] else words)}.{extension}"
