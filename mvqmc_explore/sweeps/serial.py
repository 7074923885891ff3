"""A study as work in short slices, case after case, for a plot that fills in."""

import math
import time
from collections.abc import Iterator

from ..support.interrupt import Stopped, enclosing_flag, stopping_after
from ..support.words import counted
from ..support.work import Work
from .case import case_work
from .outcome import CaseOutcome
from .results import Results
from .study import Study

_SLICE_SECONDS = 0.03


def study_work(study: Study, timeout: float = math.inf) -> Work[Results]:
    """Run the cases in turn, and give up once the slices have taken `timeout` on the clock.

    A case that is cut off is dropped, so the results hold only what the study itself gives.
    """
    outcomes: dict[int, CaseOutcome] = {}

    def all_steps() -> Iterator[object]:
        for index in range(len(study)):
            yield None
            outcomes[index] = yield from case_work(study.case(index))

    steps, results, left = all_steps(), Results(study, {}), timeout
    while left > 0:
        began = time.perf_counter()
        try:
            with stopping_after(left):
                for _ in steps:
                    if time.perf_counter() - began >= _SLICE_SECONDS:
                        break
        except Stopped:
            if (flag := enclosing_flag()) and flag.is_set():
                raise
            left = 0
        left -= time.perf_counter() - began
        if len(outcomes) == len(study):
            return Results(study, outcomes)
        if len(outcomes) > len(results.outcomes):
            results = Results(study, dict(outcomes))
        yield results
    raise ValueError(
        f"The work limit of {timeout:g} s ran out after {len(outcomes):,} of "
        f"{counted(len(study), 'case')}. Ask for less, or save the study and use mvqmc run."
    )
