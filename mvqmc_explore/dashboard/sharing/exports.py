"""A view as files: its data, its plots, and one page that needs no server."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import panel as pn
from bokeh import models
from bokeh.embed import json_item
from bokeh.resources import Resources

from ...claims.result import Claims
from ...models.model import Model
from ...support.spreadsheet import to_csv
from ...sweeps.results import Results
from ...version import __version__
from ..runtime.live_plot import LivePlot
from ..views.base import View
from ..views.options import option_names

if TYPE_CHECKING:
    import pandas as pd

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">{scripts}</head>
<body><div id="view"></div><script>Bokeh.embed.embed_item({item})</script></body></html>
"""


_WIDE = {"sizing_mode": "stretch_width"}
_PLAIN = _WIDE | {"disable_math": True}


class _Words(NamedTuple):
    """A text or a table, as escaped HTML with its style sheets."""

    html: str
    stylesheets: list[str]


class _Picture(NamedTuple):
    """A plot, with the room that it takes in its row and the shape that its view gave it."""

    name: str
    plot: Any
    room: dict[str, str]
    shape: dict[str, str]
    has_axes: bool
    has_grid: bool

    @classmethod
    def of(cls, live: LivePlot) -> "_Picture":
        figure = live.figure
        parts = (figure.below[0].visible, figure.center[0].visible)
        return cls(live.name, live.plot, dict(live.model.styles), dict(figure.styles), *parts)


@dataclass(frozen=True)
class Snapshot:
    """What a view shows at one moment, to be written out while the view moves on."""

    name: str
    title: str
    description: str
    equation: str
    # From the top of the view to its foot: its texts, and its rows of plots.
    parts: list[_Words | list[_Picture]]
    tables: "dict[str, pd.DataFrame]"
    script: str
    result: Any

    @classmethod
    def of(cls, view: View) -> "Snapshot":
        if not view.up_to_date:
            raise ValueError(
                "There is nothing to export until the view has a result for these settings."
            )
        model = view.state.model if "model" in view.uses else None
        described = _settings_that_ran(view)
        if view.result.progress < 1:
            described.append(f"unfinished: {view.result.progress:.0%} of the work")
        plots = {live.__panel__(): live for live in view.plots if live.visible and live.scene}
        return cls(
            name=view.slug,
            title=f"{view.title}: {model.title}" if model else view.title,
            description=f"{'; '.join(described)}. Made with mvqmc-explore {__version__}.",
            equation=f"$${_latex(model, view.result)}$$" if model else "",
            parts=list(_parts(view.__panel__(), plots)),
            tables=view.tables(view.result),
            script=view.script(),
            result=view.result,
        )

    @property
    def plots(self) -> dict[str, Any]:
        """The HoloViews overlays, by name."""
        rows = (part for part in self.parts if isinstance(part, list))
        return {picture.name: picture.plot for row in rows for picture in row}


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
        _file_name(snapshot, name, extension): figure_bytes(plot, extension, snapshot.description)
        for name, plot in snapshot.plots.items()
    }


def html_files(snapshot: Snapshot) -> dict[str, bytes]:
    """One page with the equation, the plots, the numbers and the script, and all its JavaScript."""
    if isinstance(snapshot.result, Claims):
        return report_files(snapshot.result)
    page = models.Column(
        children=[
            models.Div(text=f"<h1>{escape(snapshot.title)}</h1>", **_PLAIN),
            models.Div(text=snapshot.equation, styles={"font-size": "15px"}, **_WIDE),
            *map(_model_of, snapshot.parts),
            models.Div(text=escape(snapshot.description), **_PLAIN),
            models.Div(
                text="<details><summary>Python</summary>"
                f'<pre style="white-space:pre-wrap">{escape(snapshot.script)}</pre></details>',
                **_PLAIN,
            ),
        ],
        # No header takes room here, so plots may be taller than in the dashboard.
        styles={"max-width": "1200px", "margin": "0 auto", "padding": "0 16px"},
        stylesheets=[":host { --mvqmc-chrome: 200px; --mvqmc-tallest: 420px; }"],
        **_WIDE,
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


def report_files(claims: Claims) -> dict[str, bytes]:
    """The view shows one claim at a time, and its page has them all."""
    from ...plots.report import report_html

    return {"claims.html": report_html(claims).encode()}


def _latex(model: Model, result: Any) -> str:
    """A study may ask for other means, or at other times, than its model does."""
    study = result.study if isinstance(result, Results) else None
    if study and ("horizon" in study.grid or study.settings.is_observed):
        return re.sub(r"(,\\quad )?\\text\{wanted: \}.*(?= \\end)", "", model.latex())
    return model.latex()


def _settings_that_ran(view: View) -> list[str]:
    """A result that knows its own settings overrules the sidebar."""
    if isinstance(view.result, Results):
        return view.result.study.described()
    asked = {name: getattr(view.state, name) for name in view.uses}
    asked |= {name: getattr(view, name) for name in option_names(view)}
    plan = getattr(view.result, "plan", None)
    # A plan of levels has the sizes of the first as its own.
    ran = {name: getattr(plan, name.removeprefix("first_"), value) for name, value in asked.items()}
    return [f"{name} = {value!r}" for name, value in ran.items() if value not in (None, "", [])]


def _parts(item: Any, plots: dict[Any, LivePlot]) -> Iterator[_Words | list[_Picture]]:
    if not item.visible:
        return
    if item in plots:
        yield [_Picture.of(plots[item])]
    elif isinstance(item, pn.pane.HTML) and item.object and isinstance(item.object, str):
        yield _Words(item.object, [sheet for sheet in item.stylesheets if isinstance(sheet, str)])
    # A view may change the order of its parts by CSS.
    inner = sorted(getattr(item, "objects", ()), key=lambda part: int(part.styles.get("order", 0)))
    if isinstance(item, pn.Row) and (row := [part for part in inner if part in plots]):
        yield [_Picture.of(plots[part]) for part in row]
        inner = [part for part in inner if part not in plots]
    for part in inner:
        yield from _parts(part, plots)


def _model_of(part: _Words | list[_Picture]) -> models.UIElement:
    if isinstance(part, _Words):
        return models.Div(text=part.html, stylesheets=part.stylesheets, **_PLAIN)
    row = []
    for picture in part:
        live = LivePlot(picture.name)
        live.show(picture.plot)
        live.model.styles, live.figure.styles = picture.room, picture.shape
        live.figure.axis.visible, live.figure.grid.visible = picture.has_axes, picture.has_grid
        row.append(live.model)
    return models.Row(children=row, styles={"flex-wrap": "wrap", "align-items": "start"}, **_WIDE)


def _file_name(snapshot: Snapshot, name: str, extension: str) -> str:
    words = re.findall(r"[a-z0-9]+", f"{snapshot.name} {name}".lower().removesuffix(".csv"))
    return f"{'-'.join(words[1:] if words[1:2] == words[:1] else words)}.{extension}"
