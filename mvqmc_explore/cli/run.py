"""mvqmc run: a study file in, a results file out."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from ..support.progress import tracking
from ..support.words import counted
from ..sweeps.journal import ResultsLost
from ..sweeps.study import Study
from .cluster import computing
from .console import Failure, check_format, check_output, say

RESUME = "The finished cases are saved, and the same command resumes."
REASONS_SHOWN = 3


def main(options: Namespace) -> int:
    study = Study.from_file(options.study)
    output: Path = options.output or options.study.with_suffix(".results.jsonl")
    # Whether an existing file may be continued is decided by its contents.
    if not output.exists():
        advice = "Results are JSON lines: name a .jsonl file, then use mvqmc export."
        check_format(output, [".jsonl", ".json"], advice)
    check_output(output, output.suffix.lower())

    has_begun = False
    with computing(options) as where, tracking(options.quiet, command=True, delay=0) as tracker:

        def report(done: int, total: int) -> None:
            nonlocal has_begun
            if done and not (has_begun or options.quiet):
                say(f"{output} already holds {done:,} of {counted(total, 'case')}.")
            has_begun = True
            tracker.count(done, total)

        try:
            table = study.run(output, progress=report, **where)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(RESUME) from None
        except ResultsLost as error:
            raise Failure(str(error)) from None
        except OSError as error:
            if error.filename is None:
                raise
            raise Failure(f"Cannot write {output}: {error.strerror}. {RESUME}") from None

    cases = counted(len(study), "case")
    print(f"{cases} {'is' if len(study) == 1 else 'are'} in {output}. For CSV, see mvqmc export.")
    reasons = Counter(filter(None, table["reason"][:: study.entries or 1]))
    if reasons:
        say(f"{reasons.total():,} of them blew up or fell short. Each row has its reason, such as:")
        for reason, _ in reasons.most_common(REASONS_SHOWN):
            say(f"  {reason}")
    if table["value"].isna().all():
        raise Failure("No case gave a value.")
    return 0
