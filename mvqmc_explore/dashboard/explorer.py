"""The whole page: a sidebar of controls, the equation, and a tab for each view."""

from functools import partial
from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as pmui
import param

from ..models.model import Model
from . import theme
from .choices import LOOKS, VIEW_NAMES, Choices
from .controls.model.chooser import ModelControls
from .controls.model.typeset import FLOW_CSS, PINNED_CSS, typeset_source
from .controls.points.chooser import PointControls
from .controls.points.pins import PinControls
from .controls.sizes import SizeControls
from .lesson_card import LessonCard, lesson_menu
from .runtime.client.template import page_template
from .runtime.extension import is_served, load_extension
from .runtime.internals import QuietPage
from .runtime.page_loop import PageLoop
from .runtime.scheduler import checked_budget, shared_scheduler
from .sharing.browser import Browser
from .sharing.link import encode
from .sharing.share import ShareMenu
from .state import State
from .views import view_class
from .views.base import View, serve_copies
from .widgets import Text, column

TITLE = "McKean–Vlasov QMC explorer"
VIEWS: dict[str, type[View]] = {slug: view_class(slug) for slug in VIEW_NAMES}


class Explorer(pn.viewable.Viewer):
    """The dashboard for one visitor.

    It opens in `state`, or else in the state that the visitor's link holds. `budget` sets the
    seconds of work that one request may take, for every page of this process.
    """

    state = param.ClassSelector(class_=State, constant=True)

    def __init__(self, state: State | None = None, *, budget: float | None = None) -> None:
        load_extension()
        if budget is not None:
            shared_scheduler().budget = checked_budget(budget)
        by_link = state is None
        state = state or State.from_link(_requested_link())
        super().__init__(state=state)
        self._views: dict[str, View] = {}
        self._served, self._loop = is_served(), PageLoop()
        self._browser = Browser(
            self._follow_link,
            owns_page=self._served,
            opened_by_link=by_link,
            phone_query=theme.NARROW,
            width=0,
            height=0,
            margin=0,
        )
        self._sizes = SizeControls(state)
        # A notebook has no MathJax of ours, and gets the formulas as text.
        typeset = partial(pn.pane.LaTeX, renderer="mathjax") if self._served else pn.pane.Str
        self._equation = typeset(**theme.EQUATION)
        self._equation.stylesheets = [*self._equation.stylesheets, FLOW_CSS, PINNED_CSS]
        self._models = ModelControls(state)
        self._model, self._points = self._models.__panel__(), PointControls(state).__panel__()
        self._notice = Text(kind="caution")
        self._notice_row = pn.Row(self._notice, sizing_mode="stretch_width")
        self._tabs = pmui.TabMenu(
            items=[VIEWS[name].title for name in VIEW_NAMES],
            active=VIEW_NAMES.index(state.view),
            **theme.TABS,
        )
        self._stage = column()
        self._present = pmui.Button(
            on_click=self._toggle_presenting, stylesheets=[theme.WIDE_ONLY], **theme.HEADER_BUTTON
        )
        self._share = ShareMenu(lambda: self.view, self._browser)
        self._main = column(
            *(self._notice_row, LessonCard(state), self._equation, self._models.desk),
            *(self._tabs, self._stage, self._browser),
        )
        self._main.stylesheets = [theme.MAIN_CSS]
        self._page = QuietPage(
            title=TITLE,
            header=[pn.HSpacer(), lesson_menu(state), self._share, self._present],
            sidebar=[self._model, self._points, PinControls(state), self._sizes],
            main=[self._main],
            dark_theme=state.dark,
            template=page_template() if self._served else None,
            **theme.PAGE,
        )
        self._connect()

    def __panel__(self) -> pmui.Page:
        return self._page

    def show(self, **settings: Any) -> Any:
        """Serve this state from a script, with a copy for each page; see `panel.serve`."""
        return serve_copies(type(self), self.state, settings)

    @property
    def view(self) -> View:
        """The view that is open."""
        name = self.state.view
        if name not in self._views:
            self._views[name] = VIEWS[name](self.state)
        return self._views[name]

    def _connect(self) -> None:
        state = self.state
        self._open_view()
        for follow, settings in (
            (self._show_equation, [state.param.model]),
            (self._show_notice, [state.param.notice]),
            (self._show_mode, [state.param.presenting, self._browser.param.on_phone]),
            (self._fit_plots, [state.param.presenting, state.param.lesson]),
        ):
            param.bind(follow, *settings, watch=True)()
        linked = [name for name in Choices.param if name not in ("name", "notice")]
        # After the views, which may still mend the options.
        state.param.watch(self._update_link, linked, precedence=1)
        state.param.watch(lambda _event: self._browser.keep_place(encode(state)), "leaving")
        param.bind(self._page.param.update, dark_theme=state.param.dark, watch=True)
        param.bind(state.param.update, dark=self._page.param.dark_theme, watch=True)
        param.bind(state.param.update, presenting=self._browser.param.presenting, watch=True)
        param.bind(self._choose_view, self._tabs.param.active, watch=True)
        param.bind(self._make_room_to_edit, self._models.param.editing, watch=True)

    # Param calls this before any view's watchers, so that a view being left starts no new work.
    @param.depends("state.view", watch=True)
    def _follow_view(self) -> None:
        self._loop.soon(self._open_view)

    def _choose_view(self, tab: int) -> None:
        self.state.view = VIEW_NAMES[tab]

    def _follow_link(self, link: str, returning: bool) -> None:
        self._loop.soon(partial(self.state.follow_link, link, keep=LOOKS if returning else ()))

    def _make_room_to_edit(self, editing: bool) -> None:
        self._equation.css_classes = ["pinned"] * editing
        if editing and self._browser.on_phone:
            self._page.sidebar_open = False
        self._dim_unused()

    def _open_view(self) -> None:
        view = self.view
        for other in self._views.values():
            if other is not view:
                other.__panel__().visible = False
                other.set_shown(False)
        page = view.__panel__()
        if page in self._stage.objects:
            page.visible = True
            view.set_shown(True)
        else:
            self._stage.append(page)
            view.param.watch(lambda *_events: self._dim_unused(), list(view.param))
        self._tabs.active = VIEW_NAMES.index(self.state.view)
        self._dim_unused()

    def _dim_unused(self) -> None:
        used = self.view.uses
        self._equation.visible = "model" in used or self._models.editing
        parts = {"model": self._model, "sampler": self._points, **self._sizes.widgets}
        for name, part in parts.items():
            part.styles = part.styles | {"opacity": "1" if name in used else "0.5"}

    def _show_equation(self, model: Model) -> None:
        self._equation.object = typeset_source(model) if self._served else repr(model)

    def _show_notice(self, notice: str) -> None:
        self._notice.show(notice)
        self._notice_row.visible = bool(notice)
        if notice and len(self._notice_row) == 1:
            self._notice_row.append(
                pmui.Button(
                    label="Dismiss",
                    variant="text",
                    size="small",
                    on_click=lambda _event: self.state.param.update(notice=""),
                )
            )

    def _toggle_presenting(self, _event: Any) -> None:
        self.state.presenting = not self.state.presenting

    def _show_mode(self, presenting: bool, on_phone: bool) -> None:
        self._browser.presenting = presenting
        self._page.sidebar_open = not (presenting or on_phone)
        self._share.__panel__().visible = not presenting
        # A phone has no room for the button, but no Escape key either; and has "Controls" already.
        self._present.param.update(
            label=("Stop presenting" if on_phone else "Controls") if presenting else "Present",
            icon="tune" if presenting else "slideshow",
            css_classes=[] if presenting else ["wide-only"],
        )

    def _fit_plots(self, presenting: bool, lesson: str) -> None:
        styles = theme.main_styles(presenting, bool(lesson))
        self._main.styles = self._main.styles | styles

    def _update_link(self, *_events: Any) -> None:
        self._browser.link = encode(self.state)


def _requested_link() -> str:
    return "?" + urlencode(pn.state.session_args or {}, doseq=True)
