"""mvqmc reproduce: the paper's claims, measured."""

from argparse import Namespace

from ..claims.check import stream_claims
from ..plots.report import write_report
from ..points.lattice import Lattice
from .cluster import computing
from .console import check_format, check_output, last_with_progress, say


def main(options: Namespace) -> int:
    check_output(options.output, ".html")
    check_format(options.output, [".html", ".htm"], "The report is a web page: name a .html file.")
    lattice = None if options.vector is None else Lattice.from_file(options.vector)
    with computing(options) as where:
        stream = stream_claims(
            lattice, quick=options.quick, seed=options.seed, only=options.only, **where
        )
        claims = last_with_progress(stream, options.quiet)
    print(claims)
    write_report(options.output, claims)
    say(f"The report is in {options.output}.")
    return 0
