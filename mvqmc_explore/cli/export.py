"""mvqmc export: a results file as CSV."""

import sys
from argparse import Namespace

from ..support.textfile import replace_file
from ..support.words import counted
from ..sweeps.results import load_results
from .console import check_format, check_output, say


def main(options: Namespace) -> int:
    output = options.output
    if output is not None:
        advice = f"The table is CSV, which spreadsheets and pandas open: use -o {output.stem}.csv."
        check_format(output, [".csv"], advice.replace(".csv.csv", ".csv"))
        check_output(output, ".csv")
    results = load_results(options.results)
    data = results.to_csv().encode()
    if output is None:
        sys.stdout.buffer.write(data)
    elif output.exists() and output.samefile(options.results):
        raise ValueError(f"{output} is the results file itself: choose another name.")
    else:
        replace_file(output, data)
        if output.suffix.lower() not in ("", ".csv"):
            say(f"{output} holds CSV, whatever its name suggests.")
    if left := len(results.study) - len(results.outcomes):
        cases = counted(len(results.study), "case")
        say(f"{left:,} of {cases} {'is' if left == 1 else 'are'} not run yet; the rows say so.")
    return 0
