"""The one field for typed text and numbers: an entry applies, or stays marked with its reason.

seed = WholeNumberField.from_param(state.param.seed)
weights = TypedField(label="Weights", value="1/j", read=checked_weights)
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent
from panel.widgets import WidgetBase

from ...support import limits
from .numbers import number_text, read_number, read_whole_number

_HERE = Path(__file__)
TEXT_BOX_JS = _HERE.with_name("text_box.js").read_text(encoding="utf-8")


class TypedField(JSComponent, WidgetBase):
    """Enter or leaving applies the text, and Escape brings back the value in use.

    `read` turns the text into the value, or raises a ValueError that says what is wrong.
    `write` turns a value into its text.
    """

    label = param.String()
    value = param.Parameter(None, doc="The last entry that was accepted.")
    entered = param.Event(doc="Fires when the visitor's entry is accepted.")
    text = param.String(doc="What the box holds.")
    problem = param.String(doc="Why the text is not in use, if it is not.")
    placeholder = param.String()
    hint = param.String(doc="A line under the box, while there is no problem.")
    rows = param.Integer(1, doc="With several rows, Enter starts a new line.")
    max_length = param.Integer(limits.MAX_FORMULA_LENGTH)
    step = param.Integer(0, doc="What the arrow keys and buttons add to a whole number.")
    answered = param.Integer(0, doc="The serial number of the browser's last message.")

    # These stay on the server.
    _rename: ClassVar[Mapping[str, None]] = dict.fromkeys(
        ["value", "entered", "start", "end", "holds"]
    )
    _esm = TEXT_BOX_JS + _HERE.with_suffix(".js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [_HERE.with_suffix(".css").read_text(encoding="utf-8")]

    def __init__(
        self, read: Callable[[str], Any] = str, write: Callable[[Any], str] = str, **settings: Any
    ) -> None:
        self._read_text, self._write = read, write
        super().__init__(**settings)

    def enter(self, text: str) -> None:
        """Take a text as if it had been typed."""
        try:
            self.value = value = self._read(text)
        except ValueError as error:
            self.param.update(text=text, problem=self._refusal(error))
        else:
            # A watcher may have put another value in its place.
            shown = text if self.value == value else self._written()
            self.param.update(text=shown, problem="")
            self.entered = True

    def on_entry(self, callback: Callable[[Any], Any]) -> None:
        """Call back with each value that the visitor enters, but with none that the code sets."""
        self.param.watch(lambda _event: callback(self.value), "entered")

    def checked(self) -> Any:
        """The value, for a button that must not go ahead with an older one."""
        if self.problem:
            raise ValueError(f"Correct “{self.label}” first.")
        return self.value

    @param.depends("value", watch=True, on_init=True)
    def revert(self) -> None:
        """Show the value in use."""
        self.param.update(text=self._written(), problem="")

    def _read(self, text: str) -> Any:
        return self._read_text(text)

    def _written(self) -> str:
        return "" if self.value is None else self._write(self.value)

    def _refusal(self, error: ValueError) -> str:
        return str(error)

    def _handle_msg(self, message: Any) -> None:
        try:
            self._obey(message)
        finally:
            self.answered = int(message["serial"])

    def _obey(self, message: dict[str, Any]) -> None:
        if "revert" in message:
            self.revert()
        elif "text" in message:
            self.enter(str(message["text"])[: self.max_length])


class NumberField(TypedField):
    """A number from `start` to `end`. With a `placeholder` it may be empty, which gives None."""

    start = param.Number(None)
    end = param.Number(None)
    holds = param.Boolean(True, doc="Whether a mistake leaves the value in use.")

    _number = staticmethod(read_number)

    def __init__(self, **settings: Any) -> None:
        super().__init__(self._number, number_text, **settings)

    def _read(self, text: str) -> Any:
        if self.placeholder and not text.strip():
            return None
        number = super()._read(text)
        if self.start is not None and number < self.start:
            raise ValueError(f"The least is {self._bound(self.start)}.")
        if self.end is not None and number > self.end:
            raise ValueError(f"The most is {self._bound(self.end)}.")
        return number

    def _bound(self, number: float) -> str:
        return f"{number:g}"

    def _refusal(self, error: ValueError) -> str:
        in_use = self.holds and self._written()
        return f"{error} Still in use: {in_use}." if in_use else str(error)


class WholeNumberField(NumberField):
    """A whole number, which the arrow keys and two buttons raise and lower."""

    step = param.Integer(1)

    _number = staticmethod(read_whole_number)

    def _bound(self, number: float) -> str:
        return f"{number:,}"

    def _obey(self, message: dict[str, Any]) -> None:
        super()._obey(message)
        if "steps" in message and not ("text" in message and self.problem):
            self._step_by(self.step if message["steps"] > 0 else -self.step)

    def _step_by(self, change: int) -> None:
        least = self.start or 0
        if self.value is None:
            self.enter(str(least) if change > 0 else "")
        elif self.value + change < least:
            self.enter("" if self.placeholder else self._written())
        elif self.end is None or self.value + change <= self.end:
            self.enter(str(self.value + change))
