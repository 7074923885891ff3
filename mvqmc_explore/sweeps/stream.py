"""A study as a stream of ever fuller results, for a plot that fills in."""

import time
from collections.abc import Iterator

from .case import case_work
from .outcome import CaseOutcome
from .results import Results
from .study import Study

_SLICE_SECONDS = 0.03


def stream_study(study: Study, most_seconds: float = float("inf")) -> Iterator[Results]:
    """Run the cases in turn, in this thread, and give up after `most_seconds` of its time."""
    outcomes: dict[int, CaseOutcome] = {}

    def work() -> Iterator[object]:
        for index in range(len(study)):
            yield None
            outcomes[index] = yield from case_work(study.case(index))

    results, spent, began = Results(study, {}), 0.0, time.thread_time()
    for _ in work():
        if (lately := time.thread_time() - began) < _SLICE_SECONDS:
            continue
        if len(outcomes) > len(results.outcomes):
            results = Results(study, dict(outcomes))
        yield results
        if (spent := spent + lately) > most_seconds and len(outcomes) < len(study):
            raise ValueError(
                f"The work limit of {most_seconds:g} s ran out after {len(outcomes):,} of "
                f"{len(study):,} cases. Ask for less, or save the study and use mvqmc run."
            )
        # The next slice may run in another thread, with a clock of its own.
        began = time.thread_time()
    yield Results(study, outcomes)
