"""A study as work in short slices, case after case, for a plot that fills in."""

import time
from collections.abc import Iterator

from ..support.words import counted
from ..support.work import Work
from .case import case_work
from .outcome import CaseOutcome
from .results import Results
from .study import Study

_SLICE_SECONDS = 0.03


def study_work(study: Study, most_seconds: float = float("inf")) -> Work[Results]:
    """Run the cases in turn, in this thread, and give up after `most_seconds` of its time."""
    outcomes: dict[int, CaseOutcome] = {}

    def steps() -> Iterator[object]:
        for index in range(len(study)):
            yield None
            outcomes[index] = yield from case_work(study.case(index))

    results, spent, began = Results(study, {}), 0.0, time.thread_time()
    for _ in steps():
        if (lately := time.thread_time() - began) < _SLICE_SECONDS:
            continue
        if len(outcomes) > len(results.outcomes):
            results = Results(study, dict(outcomes))
        yield results
        if (spent := spent + lately) > most_seconds:
            raise ValueError(
                f"The work limit of {most_seconds:g} s ran out after {len(outcomes):,} of "
                f"{counted(len(study), 'case')}. Ask for less, or save the study and use mvqmc run."
            )
        # The next slice may run in another thread, with a clock of its own.
        began = time.thread_time()
    return Results(study, outcomes)
