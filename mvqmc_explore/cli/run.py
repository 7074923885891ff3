"""mvqmc run: a study file in, a results file out."""

from argparse import Namespace
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..sweeps.study import Study
from .cluster import computing
from .console import Failure, check_output, progress_bar, say

RESUME = "The finished cases are saved, and the same command resumes."
REASONS_SHOWN = 3


def main(options: Namespace) -> int:
    study = Study.from_file(options.study)
    output: Path = options.output or options.study.with_suffix(".results.jsonl")
    if output.suffix.lower() == ".csv":
        raise ValueError("Results are JSON lines: name a .jsonl file, then use mvqmc export.")
    # Whether an existing file may be continued is decided by its contents.
    check_output(output, output.suffix.lower())

    bar: Any = None
    with ExitStack() as stack:

        def report(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                if done and not options.quiet:
                    say(f"{output} already holds {done:,} of {total:,} cases.")
                quiet = options.quiet or done == total
                bar = stack.enter_context(
                    progress_bar(quiet, total=total, initial=done, unit="case")
                )
            bar.update(done - bar.n)

        where = stack.enter_context(computing(options))
        try:
            table = study.run(output, progress=report, **where)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(RESUME) from None
        except OSError as error:
            if error.filename is None:
                raise
            raise Failure(f"Cannot write {output}: {error.strerror}. {RESUME}") from None

    print(f"{len(table):,} cases are in {output}. For CSV, see mvqmc export.")
    reasons = Counter(reason for reason in table["reason"] if reason)
    if reasons:
        say(f"{reasons.total():,} of them blew up or fell short. Each row has its reason, such as:")
        for reason, _ in reasons.most_common(REASONS_SHOWN):
            say(f"  {reason}")
    if table["value"].isna().all():
        raise Failure("No case gave a value.")
    return 0
