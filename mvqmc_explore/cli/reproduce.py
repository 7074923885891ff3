"""mvqmc reproduce: the paper's claims, measured."""

from argparse import Namespace

from ..claims.check import check_claims
from ..plots.report import write_report
from ..points.lattice import Lattice
from ..support.work import finish, in_slices
from .cluster import computing
from .console import check_format, check_output, say


def main(options: Namespace) -> int:
    check_output(options.output, ".html")
    check_format(options.output, [".html", ".htm"], "The report is a web page: name a .html file.")
    lattice = None if options.vector is None else Lattice.from_file(options.vector)
    with computing(options) as where:
        work = in_slices(check_claims)(
            lattice, quick=options.quick, seed=options.seed, only=options.only, **where
        )
        claims = finish(work, quiet=options.quiet, command=True, delay=0)
    print(claims)
    write_report(options.output, claims)
    say(f"The report is in {options.output}.")
    return 0
