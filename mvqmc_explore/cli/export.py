"""mvqmc export: a results file as CSV."""

import sys
from argparse import Namespace

from ..support.textfile import replace_file
from ..sweeps.results import load_results
from .console import check_output, say


def main(options: Namespace) -> int:
    results = load_results(options.results)
    data = results.to_csv().encode()
    if options.output is None:
        sys.stdout.buffer.write(data)
    else:
        check_output(options.output, ".csv")
        if options.output.exists() and options.output.samefile(options.results):
            raise ValueError(f"{options.output} is the results file itself: choose another name.")
        replace_file(options.output, data)
    if left := len(results.study) - len(results.outcomes):
        say(f"{left:,} of {len(results.study):,} cases are not run yet; their rows say so.")
    return 0
