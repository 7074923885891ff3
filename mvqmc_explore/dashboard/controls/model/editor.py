"""The form in which a visitor types an equation."""

import base64
from collections import deque
from collections.abc import Callable, Iterable, Mapping, MutableSequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from ....formula.errors import FormulaError
from ....formula.separate import interaction
from ....models.model import Model
from ....support.limits import MAX_COMPONENTS, MAX_FILE_BYTES
from ...typed.field import TEXT_BOX_JS
from .attachments import Attachment, attached, attachments_of, card, chosen, detached
from .components import followed_through, with_component, without_component
from .text import edited_model, is_scalar, model_texts, symbol, used_constants, with_constants

_NUMERIC = {"constants", "horizon"}
_COSTS = {
    "none": "No interaction: a step costs O(P).",
    "separable": "The interaction separates: a step costs O(P).",
    "sorted": "The interaction is summed by sorting: a step costs O(P log P).",
    "pairwise": "The interaction needs all pairs: a step costs O(P²).",
}
_SCALAR = "x is this particle, t is time, and E[…] is the mean over another, y."
_SYSTEM = "t is time, and E[…] is the mean over another particle, which has primes: E[{0}' - {0}]."
# Characters on each side of the caret that fit a phone.
_POINTER_CONTEXT = 20
_MOST_UNDOS = 100
_MOST_ATTACHMENTS = 16
# Older changes are forgotten once the files that they keep alive are this large.
_MOST_BYTES_TO_UNDO = 8 * MAX_FILE_BYTES
_HERE = Path(__file__)


class EquationForm(JSComponent):
    """The fields, which send all their texts with each edit. The browser lays them out."""

    sheet = param.Dict(doc="The texts by field, help, a report, and what can be undone.")
    openings = param.Integer(0, doc="Counts up whenever the form should scroll into sight.")
    most = param.Integer(MAX_COMPONENTS, doc="The most components.")
    most_bytes = param.Integer(MAX_FILE_BYTES, doc="The largest file.")

    _esm = TEXT_BOX_JS + _HERE.with_suffix(".js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [_HERE.with_suffix(".css").read_text(encoding="utf-8")]

    def __init__(self, receive: Callable[[Any], None], **layout: Any) -> None:
        super().__init__(**layout)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)


@dataclass(frozen=True)
class Draft:
    """What the fields hold, and the last good model, which they may not describe yet."""

    model: Model
    texts: dict[str, str]
    # Each row's place among the model's components, or None if it was added since.
    origins: tuple[int | None, ...]
    # Constants that are listed, but that no formula uses.
    spare: dict[str, float]
    report: dict[str, Any]
    attachments: tuple[Attachment, ...]

    @classmethod
    def of(cls, model: Model, spare: Mapping[str, float] = {}) -> "Draft":
        rows = tuple(range(len(model.components)))
        return cls(model, model_texts(model, spare), rows, dict(spare), {}, attachments_of(model))


class ModelEditor:
    """Applies the fields together, so that a mistake in one keeps the last good model.

    It hands each model that it makes to `use`, and calls `close` when the visitor is done.
    """

    def __init__(self, model: Model, use: Callable[[Model], Any], close: Callable[[], Any]) -> None:
        self._use, self._close = use, close
        self.form = EquationForm(self._receive, sizing_mode="stretch_width", margin=(4, 10))
        self._earlier: deque[Draft] = deque(maxlen=_MOST_UNDOS)
        self._undone: list[Draft] = []
        self._show(Draft.of(model))

    @property
    def texts(self) -> dict[str, str]:
        return self._draft.texts

    @property
    def report(self) -> dict[str, Any]:
        return self._draft.report

    @property
    def has_mistake(self) -> bool:
        return self.report.get("error", False)

    def follow(self, model: Model) -> None:
        """A moved slider changes only its own number, and leaves the rest as it was typed."""
        draft = self._draft
        if model is draft.model:
            return
        before, after = (model_texts(each, draft.spare) for each in (draft.model, model))
        if any(before.get(name) != after.get(name) for name in {*before, *after} - _NUMERIC):
            self.start_from(model)
            return
        moved = dict(used_constants(model).items() - draft.model.constants.items())
        texts = draft.texts | {"constants": with_constants(draft.texts["constants"], moved)}
        if model.horizon != draft.model.horizon:
            texts["horizon"] = after["horizon"]
        report = draft.report if self.has_mistake else {}
        self._show(replace(draft, model=model, texts=texts, report=report))
        if report.get("field") in _NUMERIC:
            self.enter({}, report["field"])  # The slider may have mended it.

    def start_from(self, model: Model) -> None:
        """Drop what the fields hold, in a way that can be undone."""
        self._change(Draft.of(model))

    def enter(self, typed: Mapping[str, str], edited: str) -> None:
        """Take the texts of some fields. A mistake of no known place is blamed on `edited`."""
        texts = self.texts | {name: typed[name] for name in self.texts if name in typed}
        self._apply(texts, self._draft.origins, edited)

    def add(self) -> None:
        try:
            texts = with_component(self.texts, self._draft.model)
        except ValueError as error:
            self._show(replace(self._draft, report=_report(str(error), error=self.has_mistake)))
        else:
            self._apply(texts, (*self._draft.origins, None))

    def remove(self, row: int) -> None:
        origins = self._draft.origins
        if 0 <= row < len(origins) > 1:
            self._apply(without_component(self.texts, row), origins[:row] + origins[row + 1 :])

    def upload(self, role: str, name: str, content: bytes | str) -> None:
        """Make a table or a start from a file's bytes. A text says why there are none."""
        others = self._draft.attachments
        if len(others) >= _MOST_ATTACHMENTS:
            problem = f"The editor holds {_MOST_ATTACHMENTS} files at most: remove one first."
            self._show(replace(self._draft, report=_report(problem, error=self.has_mistake)))
            return
        texts, new = attached(self.texts, others, role, name, content)
        self._apply(texts, self._draft.origins, attachments=(*others, new))

    def choose(self, token: str, menu: str, value: str) -> None:
        texts, attachments = self.texts, list(self._draft.attachments)
        for place, each in enumerate(attachments):
            if each.token == token:
                texts, attachments[place] = chosen(texts, each, menu, value)
        self._apply(texts, self._draft.origins, attachments=tuple(attachments))

    def detach(self, token: str) -> None:
        for each in self._draft.attachments:
            if each.token == token:
                others = tuple(other for other in self._draft.attachments if other is not each)
                self._apply(detached(self.texts, each), self._draft.origins, attachments=others)

    def undo(self) -> None:
        self._move(self._earlier, self._undone)

    def redo(self) -> None:
        self._move(self._undone, self._earlier)

    def finish(self) -> None:
        """Close, unless that would hide a mistake and leave the old model in use."""
        if self.has_mistake:
            self._show(replace(self._draft, report=self.report | {"blocks": True}))
            self.form.openings += 1
        else:
            self._close()

    def _receive(self, message: Any) -> None:
        match message:
            case {"texts": dict(typed), "edited": str(edited)}:
                self.enter({name: str(text) for name, text in typed.items()}, edited)
            case {"remove": int(row)}:
                self.remove(row)
            case {"upload": "table" | "start" as role, "name": str(name), "size": int(size)}:
                self.upload(role, name, _content(name, size, message.get("base64")))
            case {"data": str(token), "menu": str(menu), "value": str(value)}:
                self.choose(token, menu, value)
            case {"detach": str(token)}:
                self.detach(token)
            case "add" | "undo" | "redo" | "finish":
                getattr(self, message)()
            case "discard":
                self.start_from(self._draft.model)
                self._close()

    def _apply(
        self,
        texts: dict[str, str],
        origins: tuple[int | None, ...],
        edited: str = "",
        attachments: tuple[Attachment, ...] | None = None,
    ) -> None:
        draft, start = self._draft, self._draft.model
        is_about_data = attachments is not None
        attachments = draft.attachments if attachments is None else attachments
        tables = {token: table for each in attachments for token, table in each.tables.items()}
        unread = next((_report(each.problem) for each in attachments[::-1] if each.problem), {})
        try:
            meant = followed_through(texts, origins, start)
            model, made_up, spare = edited_model(start, meant, tables)
        except ValueError as error:
            report = unread if unread and is_about_data else _mistake(error, edited)
            self._change(Draft(start, texts, origins, draft.spare, report, attachments))
        else:
            news = f"New: {', '.join(map(symbol, made_up))}, set to 1 and given a slider."
            report = _report(news, edited, error=False) if made_up else {}
            new = replace(Draft.of(model, spare), report=unread or report, attachments=attachments)
            # A model does not know which files its tables came from.
            self._change(replace(new, texts=new.texts | {"define": meant["define"]}))
            self._use(model)

    def _change(self, draft: Draft) -> None:
        if (draft.texts, draft.attachments) != (self.texts, self._draft.attachments):
            self._earlier.append(self._draft)
            self._undone.clear()
            while _bytes_in(self._earlier) > _MOST_BYTES_TO_UNDO and len(self._earlier) > 1:
                self._earlier.popleft()
        self._show(draft)

    def _move(self, source: MutableSequence[Draft], target: MutableSequence[Draft]) -> None:
        if source:
            target.append(self._draft)
            model = self._draft.model
            self._show(source.pop())
            if self._draft.model is not model:
                self._use(self._draft.model)

    def _show(self, draft: Draft) -> None:
        self._draft = draft
        scalar = is_scalar(draft.texts)
        language = _SCALAR if scalar else _SYSTEM.format(symbol(draft.model.components[0]))
        self.form.sheet = {
            "texts": draft.texts,
            "scalar": scalar,
            "data": [card(each, draft.texts) for each in draft.attachments],
            "help": f"{language} {_COSTS[interaction(draft.model.equation())]}",
            "report": draft.report,
            "undo": bool(self._earlier),
            "redo": bool(self._undone),
        }


def _content(name: str, size: int, encoded: object) -> bytes | str:
    """The bytes of an upload, or the reason that there are none."""
    try:
        content = base64.b64decode(encoded, validate=True) if isinstance(encoded, str) else None
    except ValueError:
        content = None
    if max(size, len(content or b"")) > MAX_FILE_BYTES:
        return (
            f"{name:.60} is larger than the {MAX_FILE_BYTES >> 20} MB that this page takes. "
            "Thin it out, or read it in Python with mv.read_csv."
        )
    return f"The browser could not read {name:.60}." if content is None else content


def _bytes_in(drafts: Iterable[Draft]) -> int:
    attachments = [each for draft in drafts for each in draft.attachments]
    sizes = {id(each.content): len(each.content or b"") for each in attachments}
    sizes |= {id(t): 2 * t.x.nbytes for each in attachments for t in each.tables.values()}
    return sum(sizes.values())


def _mistake(error: ValueError, edited: str) -> dict[str, Any]:
    if not isinstance(error, FormulaError):
        return _report(str(error), edited)
    pointer = error.pointer(_POINTER_CONTEXT) if error.text.strip() else ""
    return _report(error.problem, error.field or edited, pointer)


def _report(text: str, field: str = "", pointer: str = "", error: bool = True) -> dict[str, Any]:
    lines = (line.removeprefix("  ") for line in pointer.split("\n"))
    return {"text": text, "field": field, "pointer": "\n".join(lines), "error": error}
