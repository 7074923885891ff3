"""The Study view's buttons that save and open studies and results."""

import io
from functools import partial
from typing import Any, NamedTuple, Protocol

import panel_material_ui as pmui

from ....support.limits import MAX_FILE_BYTES
from ....support.textfile import decode_text
from ....support.work import Work
from ....sweeps.results import Results
from ....sweeps.study import Study
from ...controls.points.upload import Upload
from ...runtime.feed import Feed
from ...runtime.page_loop import PageLoop
from ...runtime.scheduler import Request, Scheduler, Update

_BUTTON = {"size": "small", "variant": "outlined", "margin": (8, 5, 4, 5)}


class _Read(NamedTuple):
    contents: Study | Results
    progress: float = 1.0


def read_upload(data: bytes) -> Study | Results:
    """A study file or a results file, told apart by their contents."""
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"An upload may hold {MAX_FILE_BYTES // 2**20} MB; this is larger.")
    if data.startswith(b"{") or decode_text(data).lstrip().startswith("{"):
        return Results.from_bytes(data)
    return Study.from_toml(data)


class SavedView(Protocol):
    """What the buttons need of their view."""

    @property
    def result(self) -> Any: ...
    def study(self) -> Study: ...
    def open(self, opened: Study | Results) -> None: ...
    def tell(self, problem: str) -> None: ...


class StudyFiles:
    def __init__(self, view: SavedView, scheduler: Scheduler) -> None:
        self._view, self._name = view, ""
        self._feed = Feed(scheduler, PageLoop(), self._on_read)
        self._upload = Upload(
            label="Open study or results",
            uploaded_label="Open study or results",
            accept=".toml,.jsonl,.txt",
            **_BUTTON,
        )
        self._upload.param.watch(self._on_upload, "value", onlychanged=False)
        self._upload.param.watch(lambda event: view.tell(event.new), "refusal")
        self._save_study = pmui.FileDownload(
            label="Save study", filename="study.toml", callback=self._study_file, **_BUTTON
        )
        self._save_results = pmui.FileDownload(
            label="Save results", filename="study.results.jsonl", callback=self._results, **_BUTTON
        )
        self.widgets = [self._upload, self._save_study, self._save_results]

    def enable(self, study: bool, results: bool) -> None:
        self._save_study.disabled, self._save_results.disabled = not study, not results

    def _study_file(self) -> io.BytesIO:
        try:
            return io.BytesIO(self._view.study().to_toml().encode())
        except ValueError as error:
            # The download has no way of its own to say why it gave nothing.
            self._view.tell(f"The study was not saved. {error}")
            raise

    def _results(self) -> io.BytesIO:
        return io.BytesIO(self._view.result.to_bytes())

    def _on_upload(self, event: Any) -> None:
        if event.new is not None:
            self._name = str(self._upload.filename)[:80]
            # Reading a large file would hold up every visitor's page.
            self._feed.follow(Request(object(), 0.0, partial(_reading, event.new)))

    def _on_read(self, update: Update) -> None:
        if not update.done:
            return
        try:
            if update.error:
                raise ValueError(update.error)
            self._view.open(update.result.contents)
        except ValueError as error:
            self._view.tell(f"{self._name} was not opened. {error}")


def _reading(data: bytes) -> Work[_Read]:
    yield 0.0
    return _Read(read_upload(data))
