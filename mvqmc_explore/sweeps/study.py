"""A parameter study: a model, a grid of cases, and how to estimate each."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimators.problem import warn_of
from ..estimators.replicates import MAX_SAMPLE_BYTES, MAX_WORKERS
from ..formula.equation import Equation
from ..formula.outputs import checked_times
from ..models.model import Model
from ..models.spelled_out import spelled_out
from ..points.catalogue import SAMPLERS
from ..points.sampler import Sampler
from ..support.cores import free_cores
from ..support.limits import whole_number
from ..support.pace import MACHINE
from ..support.progress import expect, tracking
from ..support.textfile import replace_file
from . import study_file
from .case import Case, estimator_work, fixed_size_seconds
from .grid import MAX_CASES, as_sampler, axis_labels, checked_grid, count_cases, grid_point
from .journal import open_journal
from .outcome import CaseOutcome
from .runner import run_cases
from .settings import SIZES, SWEPT_SETTINGS, Settings, checked_settings
from .table import DERIVATIVE_IN, build_table, outcome_columns
from .toml_text import write_toml

if TYPE_CHECKING:
    import pandas as pd

# What Python spends on a case, however small.
CASE_SECONDS = 1e-3
# Up to this many cases, the first may take much of the time, so the bar starts from a forecast.
_FEW_CASES = 100
_MOST_LISTED = 8


class Study:
    """A sweep that can be saved, opened and resumed.

    Parameters
    ----------
    model, grid, sampler
        As for `sweep`. The study keeps copies of them.
    title, description
        Words for plots and files, which change no number.
    **settings
        The sizes, or the tolerance with `max_seconds` and `timeout` for each case; `scheme`,
        `tune`, `seed`, `shared`, `gain`, `observables`, `times` and `derivative`. All are as for
        `sweep`.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> study = mv.Study(mv.Kuramoto(), {"K": [0, 1, 2]}, particles=256, steps=32, replicates=16)
    >>> study.save("coupling.toml")
    >>> table = mv.Study.from_file("coupling.toml").run("coupling.results.jsonl")
    """

    def __init__(
        self,
        model: Model,
        grid: Mapping[str, Iterable[Any]],
        sampler: Sampler | None = None,
        *,
        title: str = "",
        description: str = "",
        **settings: Any,
    ) -> None:
        if not isinstance(model, Model):
            raise ValueError(f"model must be a Model, such as Kuramoto(), not {model!r}.")
        if not (isinstance(title, str) and isinstance(description, str)):
            raise ValueError("The title and the description must be text, in quotation marks.")
        self.title, self.description = title, description
        # Copies, so that a later change to the caller's objects does not reach a running study.
        self.model = model.replace()
        self.sampler = as_sampler("lattice" if sampler is None else sampler)
        self.grid = checked_grid(self.model, grid)
        first = {name: self.grid[name][0] for name in SWEPT_SETTINGS if name in self.grid}
        self.settings = checked_settings(settings | first)
        for name in self.grid.keys() & outcome_columns(self.settings):
            raise ValueError(f"The table has a column {name!r} of its own: rename that constant.")
        self._labels = {name: tuple(axis_labels(self.grid, name)) for name in self.grid}
        self._formulas, self._constants = self.model.formulas(), self.model.constants
        self._refuse_if_no_case_can_run()
        if len(self) * (self.entries or 1) > MAX_CASES:
            raise ValueError(
                f"A study's table may have {MAX_CASES:,} rows, not {len(self):,} cases times "
                f"{self.entries:,} entries: use fewer values, observables or times."
            )

    def __len__(self) -> int:
        return count_cases(self.grid)

    def __repr__(self) -> str:
        axes = " × ".join(f"{len(values):,} {name}" for name, values in self.grid.items())
        return f"<Study {self.title or self.model.title!r}: {axes}>"

    @classmethod
    def from_file(cls, path: str | os.PathLike) -> "Study":
        """Open a study file."""
        try:
            return cls.from_toml(study_file.read_bounded(path))
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None

    @classmethod
    def from_toml(cls, text: str | bytes) -> "Study":
        """Read the contents of a study file."""
        return cls.from_dict(study_file.parse_toml(text))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Study":
        return cls(**study_file.study_arguments(data))

    @classmethod
    def example(cls, name: str) -> "Study":
        """An example: "kuramoto-synchronisation" or "double-well-transition"."""
        return cls.from_toml(study_file.example_text(name))

    def to_dict(self) -> dict[str, Any]:
        words = {"title": self.title, "description": self.description}
        model = spelled_out(self.model)
        data = {
            "version": study_file.version_for(self.settings.to_dict(), model),
            **{key: text for key, text in words.items() if text},
            "model": model,
            "sweep": {
                name: [value.to_dict() if name == "sampler" else value for value in values]
                for name, values in self.grid.items()
            },
            "settings": self.unswept_settings(),
        }
        return data if "sampler" in self.grid else data | {"sampler": self.sampler.to_dict()}

    def to_toml(self) -> str:
        """The study file's text, with the formulas and any generating vector inside."""
        text = write_toml(self.to_dict())
        if study_file.is_too_large(text.encode()):
            raise ValueError(
                f"A study file may hold {study_file.SIZE_LIMIT}, so this study could not be "
                "opened again: use fewer values, or fewer or shorter generating vectors."
            )
        for sampler in self.grid.get("sampler", [self.sampler]):
            if getattr(SAMPLERS.get(sampler.kind), "source", None) is not type(sampler).source:
                raise ValueError(
                    f"A study file cannot hold the code of {type(sampler).__name__}, so it would "
                    "open with other points: run this study from Python."
                )
        return text

    def save(self, path: str | os.PathLike) -> None:
        """Write the study file. If that fails, an earlier file stays as it was."""
        replace_file(path, self.to_toml().encode())

    def run(
        self,
        results: str | os.PathLike | None = None,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> "pd.DataFrame":
        """Run the cases, and return the table that `sweep` describes.

        Parameters
        ----------
        results
            A file to which each finished case is added at once. The cases that it already holds
            are not run again, even if the timeout cut them short. If another version began it, a
            few are, and it is continued only if their numbers are the same.
        workers, executor
            As for `sweep`.
        progress
            Called as `progress(done, total)` at the start and after each case, instead of a bar.
        """
        if workers is not None:
            workers = whole_number("workers", workers, 1, MAX_WORKERS)
        if executor is not None and not isinstance(executor, Executor):
            raise ValueError(
                "executor must be a concurrent.futures.Executor; Dask's is client.get_executor()."
            )
        if executor is None:
            workers = min(workers or free_cores(), self._most_side_by_side())

        def solve(indices: Sequence[int]) -> Generator[tuple[int, CaseOutcome], None, None]:
            cases = ((index, self.case(index)) for index in indices)
            return run_cases(cases, len(indices), workers, executor)

        with ExitStack() as stack:
            tracker, journal = stack.enter_context(tracking(quiet=progress is not None)), None
            if results is not None:
                journal = stack.enter_context(open_journal(results, self, solve))
            outcomes = journal.done if journal else {}
            keep = journal.add if journal else outcomes.__setitem__
            report = progress or tracker.count
            report(len(outcomes), len(self))
            left = [index for index in range(len(self)) if index not in outcomes]
            if executor is None and self.settings.tol is None and 0 < len(left) <= _FEW_CASES:
                expect(MACHINE.on_the_clock(self._seconds_of(left), workers or 1))
            for index, outcome in stack.enter_context(closing(solve(left))):
                keep(index, outcome)
                report(len(outcomes), len(self))
        warn_of(cautions_in(outcomes))
        return self.table(outcomes)

    @property
    def is_repeatable(self) -> bool:
        """With a timeout, the sizes of a case depend on the machine."""
        return self.settings.timeout is None

    def unswept_settings(self) -> dict[str, Any]:
        swept = self.grid.keys() & SWEPT_SETTINGS
        return {key: value for key, value in self.settings.to_dict().items() if key not in swept}

    @property
    def observables(self) -> dict[str, str]:
        """The formula of each observable, by its name."""
        return dict(self.settings.observables or [(self.model.observable,) * 2])

    def times_at(self, horizon: float) -> tuple[float, ...]:
        """The times of a case with this horizon."""
        times = self.settings.times
        return (horizon,) if times is None else checked_times(times, horizon)

    @cached_property
    def entries(self) -> int | None:
        """The length of each list of numbers in an outcome, or None if they stand alone."""
        count = len(self.observables) * len(self.times_at(self._equation().horizon))
        return count if self.settings.is_observed else None

    def facts(self) -> dict[str, Any]:
        """What a plot needs beside the table's columns."""
        facts = {
            "sampler": self.sampler.label,
            "replicates": self.settings.replicates,
            DERIVATIVE_IN: self.settings.derivative,
        }
        fixed = {name: fact for name, fact in facts.items() if fact and name not in self.grid}
        return fixed | {"observables": self.observables}

    def described(self) -> list[str]:
        """All that decides the numbers, in short phrases for a caption."""
        fixed = self._constants | {"horizon": self.model.horizon, "sampler": self.sampler}
        fixed |= self.settings.to_dict() | {"scheme": self.settings.scheme_name}
        fixed |= {"observables": self.observables}
        swept = [f"{name} swept over {_listed(values)}" for name, values in self._labels.items()]
        return swept + [f"{name} = {v!r}" for name, v in fixed.items() if name not in self.grid]

    def case(self, index: int) -> Case:
        point = grid_point(self.grid, index)
        sizes = {name: point[name] for name in SWEPT_SETTINGS if name in point}
        return Case(
            self._formulas,
            {name: point.get(name, value) for name, value in self._constants.items()},
            point.get("horizon", self.model.horizon),
            point.get("sampler", self.sampler),
            replace(self.settings, seed=_case_seed(self.settings, index), **sizes),
            self.model if self.settings.derivative else None,
        )

    def case_model(self, index: int) -> Model:
        case = self.case(index)
        return self.model.replace(constants=case.constants, horizon=case.horizon)

    def labels(self) -> Mapping[str, tuple[Any, ...]]:
        """The grid as a table shows it, with samplers by name."""
        return self._labels

    def place(self, index: int) -> dict[str, Any]:
        """The swept values and the seed of a case, as a results file gives them."""
        return {"at": grid_point(self._labels, index), "seed": _case_seed(self.settings, index)}

    def table(self, outcomes: Mapping[int, CaseOutcome]) -> "pd.DataFrame":
        entries = cache(lambda horizon: list(product(self.observables, self.times_at(horizon))))

        def entries_at(point: Mapping[str, Any]) -> list[tuple[str, float]]:
            return entries(point.get("horizon", self.model.horizon))

        columns = outcome_columns(self.settings)
        table = build_table(self._labels, columns, outcomes, entries_at if self.entries else None)
        if self.settings.derivative:
            table[DERIVATIVE_IN] = self.settings.derivative
        table.attrs = self.facts()
        return table

    def seconds(self) -> float:
        """The cost model's time on one core. Work to a tolerance is not known, and not counted."""
        seconds = len(self) * CASE_SECONDS
        if self.settings.tol is None:
            equation, variants = self._equation(), list(self._samplers_and_sizes())
            for variant in variants:
                with suppress(ValueError):
                    seconds += fixed_size_seconds(equation, *variant) * len(self) / len(variants)
        return seconds

    def _equation(self) -> Equation:
        """The model with the shortest of its horizons, within which all times must lie."""
        horizon = min(self.grid.get("horizon", [self.model.horizon]))
        return self._formulas.equation(self._constants, horizon)

    def _seconds_of(self, indices: Iterable[int]) -> float:
        equation, seconds = self._equation(), 0.0
        for case in map(self.case, indices):
            with suppress(ValueError):
                seconds += fixed_size_seconds(equation, case.sampler, case.settings)
        return seconds

    def _most_side_by_side(self) -> int:
        """How many of the largest cases may hold their samples in memory at once."""
        replicates, levels = (
            max(self.grid.get(name, [getattr(self.settings, name) or 0]))
            for name in ("replicates", "levels")
        )
        # A level has up to four particle systems.
        columns = self.entries or 4 * (levels + 1)
        return max(1, MAX_SAMPLE_BYTES // (8 * max(replicates, 1) * columns))

    def _refuse_if_no_case_can_run(self) -> None:
        """Sizes that suit none of the samplers are a mistake in the study, not a result."""
        equation, first_problem = self._equation(), None
        for variant in self._samplers_and_sizes():
            try:
                estimator_work(equation, *variant)
                return
            except ValueError as problem:
                first_problem = first_problem or problem
        raise ValueError(str(first_problem))

    def _samplers_and_sizes(self) -> Iterator[tuple[Sampler, Settings]]:
        names = [name for name in (*SIZES, "scheme") if name in self.grid]
        for sampler in self.grid.get("sampler", [self.sampler]):
            for sizes in product(*(self.grid[name] for name in names)):
                yield sampler, replace(self.settings, **dict(zip(names, sizes, strict=True)))


def cautions_in(outcomes: Mapping[int, CaseOutcome]) -> list[str]:
    """The first few different cautions."""
    cautions = (outcomes[index].get("caution") for index in sorted(outcomes))
    return list(dict.fromkeys(filter(None, cautions)))[:3]


def _listed(values: tuple[Any, ...]) -> str:
    if len(values) <= _MOST_LISTED:
        return ", ".join(map(str, values))
    return f"{len(values):,} values from {values[0]} to {values[-1]}"


def _case_seed(settings: Settings, index: int) -> int:
    if settings.shared:
        return settings.seed
    # The offset keeps apart the cases of studies whose seeds are neighbours.
    offset = int(np.random.SeedSequence(settings.seed).generate_state(1)[0]) % 10**9
    return offset + index
