"""The menu of lessons, and the card that shows one above the plots."""

from functools import cache
from html import escape

import panel as pn
import panel_material_ui as pmui
import param

from ..formula.equation import Equation
from . import theme
from .choices import LOOKS
from .lessons import LESSONS
from .state import State
from .widgets import SHRINKS

_CARD = {"background": "#0072B216", "border-radius": "8px"}
# On a phone, the text is cut short until it is asked for, which leaves room for the plot.
_TEXT_CSS = f"""
div {{ display: flex; flex-direction: column; gap: 2px; line-height: 1.45;
  font-size: calc(14px * var(--mvqmc-zoom, 1)); }}
p {{ margin: 0; }}
em {{ padding-left: 8px; font-style: normal; border-left: 4px solid #E69F00; }}
details {{ display: none; order: 1; color: var(--mui-palette-primary-main); }}
summary {{ width: fit-content; padding: 6px 16px 0 0; cursor: pointer; }}
{theme.ON_PHONE} {{
  details {{ display: block; }}
  details:not([open]) + p {{ overflow: hidden; white-space: nowrap; text-overflow: ellipsis; }}
}}
"""
_BUTTONS_CSS = theme.on_phone("position: absolute; right: 0; bottom: -2px; flex-direction: row")
_NO_ROOM = theme.on_phone("display: none")
_CHANGED = "<em>The model has changed: the lesson's text is about the one that it opened with.</em>"


@cache
def _equation_of(lesson: str) -> Equation:
    return State(**LESSONS[lesson].settings()).model.equation()


def open_lesson(state: State, name: str) -> None:
    """Prepare the state for a lesson, leaving the theme and the mode as they are."""
    state.leaving = True
    state.follow_link(f"?lesson={name}", keep=LOOKS)


def lesson_menu(state: State) -> pmui.MenuButton:
    """A button that lists the lessons by their questions."""
    items = [
        {"label": f"{number}. {lesson.question}", "lesson": name}
        for number, (name, lesson) in enumerate(LESSONS.items(), 1)
    ]
    return pmui.MenuButton(
        label="Lessons",
        icon="school",
        items=items,
        on_click=lambda item: open_lesson(state, item["lesson"]),
        **theme.HEADER_BUTTON,
    )


class LessonCard(pn.viewable.Viewer):
    """The question and text of the state's lesson; nothing while there is none."""

    state = param.ClassSelector(class_=State, constant=True)

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._card = pn.Row(sizing_mode="stretch_width", margin=(8, 10, 0, 10), styles=_CARD)
        self._show()

    def __panel__(self) -> pn.Row:
        return self._card

    @param.depends("state.lesson", "state.model", watch=True)
    def _show(self) -> None:
        name = self.state.lesson
        if name and not self._card.objects:
            self._build()
        if name:
            number = list(LESSONS).index(name) + 1
            changed = self.state.model.equation() != _equation_of(name)
            self._text.object = (
                f"<strong>{number}. {escape(LESSONS[name].question)}</strong>"
                + _CHANGED * changed
                + "<details><summary>Read on</summary></details>"
                + f"<p>{escape(LESSONS[name].text)}</p>"
            )
            self._again.visible = changed
            self._next.visible = number < len(LESSONS)
        self._card.visible = bool(name)

    def _build(self) -> None:
        self._text = pn.pane.HTML(
            disable_math=True,
            sizing_mode="stretch_width",
            margin=(8, 12),
            styles=dict(SHRINKS),
            stylesheets=[_TEXT_CSS],
        )
        look: dict[str, object] = {
            "variant": "text",
            "size": "small",
            "margin": (2, 4),
            "width": 104,
        }
        look["sx"] = {theme.ON_PHONE: {"fontSize": "14px", "whiteSpace": "nowrap"}}
        self._next = pmui.Button(label="Next lesson", on_click=self._open_next, **look)
        self._again = pmui.Button(
            label="Start again", on_click=self._start_again, stylesheets=[_NO_ROOM], **look
        )
        close = pmui.Button(
            label="Close", on_click=lambda _event: self.state.param.update(lesson=""), **look
        )
        buttons = pn.Column(
            self._again, self._next, close, align="center", stylesheets=[_BUTTONS_CSS]
        )
        self._card.objects = [self._text, buttons]

    def _start_again(self, _event: object) -> None:
        open_lesson(self.state, self.state.lesson)

    def _open_next(self, _event: object) -> None:
        names = list(LESSONS)
        open_lesson(self.state, names[(names.index(self.state.lesson) + 1) % len(names)])
