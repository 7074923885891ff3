"""The menu of lessons, and the card that shows one above the plots."""

from html import escape

import panel as pn
import panel_material_ui as pmui

from . import theme
from .lessons import LESSONS
from .state import State
from .widgets import SHRINKS

_CARD = {"background": "#0072B216", "border-radius": "8px"}
# On a phone, the text is cut short until it is asked for, which leaves room for the plot.
_TEXT_CSS = f"""
div {{ display: flex; flex-direction: column; gap: 2px; line-height: 1.45;
  font-size: calc(14px * var(--mvqmc-zoom, 1)); }}
p {{ margin: 0; }}
details {{ display: none; order: 1; color: var(--mui-palette-primary-main); }}
summary {{ width: fit-content; padding: 6px 16px 0 0; cursor: pointer; }}
{theme.ON_PHONE} {{
  details {{ display: block; }}
  details:not([open]) + p {{ overflow: hidden; white-space: nowrap; text-overflow: ellipsis; }}
}}
"""
_BUTTONS_CSS = theme.on_phone("position: absolute; right: 0; bottom: -2px; flex-direction: row")


def open_lesson(state: State, name: str) -> None:
    """Prepare the state for a lesson, leaving the theme and the mode as they are."""
    theme_name = "dark" if state.dark else "light"
    state.follow_link(f"?lesson={name}&theme={theme_name}&present={int(state.presenting)}")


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

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._card = pn.Row(sizing_mode="stretch_width", margin=(8, 10, 0, 10), styles=_CARD)
        state.param.watch(lambda _event: self._show(), "lesson")
        self._show()

    def __panel__(self) -> pn.Row:
        return self._card

    def _show(self) -> None:
        name = self._state.lesson
        if name and not self._card.objects:
            self._build()
        if name:
            number = list(LESSONS).index(name) + 1
            self._text.object = (
                f"<strong>{number}. {escape(LESSONS[name].question)}</strong>"
                f"<details><summary>Read on</summary></details><p>{escape(LESSONS[name].text)}</p>"
            )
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
        close = pmui.Button(
            label="Close", on_click=lambda _event: self._state.param.update(lesson=""), **look
        )
        buttons = pn.Column(self._next, close, align="center", stylesheets=[_BUTTONS_CSS])
        self._card.objects = [self._text, buttons]

    def _open_next(self, _event: object) -> None:
        names = list(LESSONS)
        open_lesson(self._state, names[(names.index(self._state.lesson) + 1) % len(names)])
