"""The flags and the help of the mvqmc command. Nothing here imports NumPy, so help is instant."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..support.limits import nearest_name
from ..version import __version__
from .values import constant, finite, number, one_pair_each, positive, times, whole

FORMULAS = {
    "drift": "such as 'K*E[sin(y - x)]': x is this particle, y another, E[...] the mean over y. "
    "For several components, repeat it as NAME=FORMULA, where a prime marks the other particle",
    "diffusion": "such as 0.5 or 'sigma*sqrt(1 + x^2)'; v=0.5 for a component, and v.W=0.5 for a "
    "motion W that components share",
    "initial": "normal(mean, sd), uniform(a, b), a number, or a formula in u; v=LAW in a system",
    "observable": "the g of E g(X(T)), such as 'x^2'. For several from the same particles, "
    "repeat it as NAME=FORMULA",
}
EXIT_CODES = """\
exit codes:
  0    done
  1    the work failed: a blow-up, a full disk, a lost cluster
  2    bad input
  3    an estimate stopped at its work limit or timeout, short of its tolerance
  130  interrupted
"""


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    words = _with_values_attached(arguments)
    options, unknown = parser.parse_known_args(words)
    used = getattr(options, "parser", parser)
    if options.command in ("estimate", "law"):
        _refuse_stray_pairs(used, words)
    if options.command is None and not unknown:
        parser.print_help()
        parser.exit(2)
    if unknown:
        word = next((word for word in unknown if word.startswith("--")), unknown[0])
        flags = re.findall(r"--[\w-]+", used.format_help())
        hint = nearest_name(word.split("=")[0], flags) if word.startswith("--") else ""
        used.error(f"unknown argument {word!r}.{hint or ' Quote a formula that has spaces.'}")
    return options


def _refuse_stray_pairs(parser: argparse.ArgumentParser, words: list[str]) -> None:
    """argparse would take the second pair in `--set K=1 sigma=0.2` for the name of a preset."""
    for flag, first, second in zip(words, words[1:], words[2:], strict=False):
        if flag in ("--set", "--random") and re.match(r"\w*=", second):
            if "=" in first.rstrip("=") and not second.startswith("="):
                parser.error(f"{flag} {one_pair_each(flag, [first.rstrip(',;'), second])}")
            parser.error(f"{flag} takes a name and a value without spaces, such as K=1.5.")


def _with_values_attached(arguments: Sequence[str]) -> list[str]:
    """argparse would take the values in `--drift -x` and `--tol -1e-3` for flags."""
    joined: list[str] = []
    for word in arguments:
        flag = joined[-1] if joined and re.fullmatch(r"--[\w-]+", joined[-1]) else ""
        if re.match(r"-\.?\d", word) and _last_flag(joined) == "--at":
            # A list cannot be attached, but `number` also reads a typeset minus.
            joined.append(f"−{word[1:]}")
        elif (flag[2:] in (*FORMULAS, "of") and word[:2] != "--") or (
            flag and re.match(r"-\.?\d", word)
        ):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _last_flag(words: list[str]) -> str:
    return next((word for word in reversed(words) if word.startswith("-")), "")


def _parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(
        prog="mvqmc",
        description="Quasi-Monte Carlo for McKean-Vlasov equations. For more: mvqmc COMMAND --help",
        epilog=EXIT_CODES,
        **style,
    )
    parser.add_argument("--version", action="version", version=f"mvqmc-explore {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, summary: str, details: str, *examples: str) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.\n{details}",
            epilog="examples:\n" + "".join(f"  mvqmc {name} {line}\n" for line in examples),
            **style,
        )
        added.set_defaults(parser=added)
        return added

    for add in (
        _add_serve,
        _add_estimate,
        _add_law,
        _add_run,
        _add_export,
        _add_example,
        _add_notebooks,
        _add_reproduce,
    ):
        add(command)
    return parser


Command = Callable[..., argparse.ArgumentParser]
Group = argparse._ArgumentGroup


def _add_serve(command: Command) -> None:
    parser = command(
        "serve",
        "start the dashboard",
        "Only this computer can reach it, unless --address says otherwise.",
        "--show",
        "--address 0.0.0.0 --budget 10 --num-procs 2",
        "--allow-websocket-origin qmc.example.org --prefix /class",
    )
    parser.add_argument(
        "--address", default="127.0.0.1", help="0.0.0.0 lets in the network (default: %(default)s)"
    )
    parser.add_argument(
        "--port", type=whole, default=5006, help="0 picks a free one (default: %(default)s)"
    )
    parser.add_argument("--show", action="store_true", help="open it in a browser")
    parser.add_argument(
        "--budget", type=number, metavar="SECONDS", help="refuse requests that would take longer"
    )
    parser.add_argument(
        "--allow-websocket-origin",
        action="append",
        default=[],
        metavar="NAME[:PORT]",
        help="also answer to this name, such as a proxy's; repeat for more",
    )
    parser.add_argument("--prefix", default="", metavar="PATH", help="serve under this path")
    parser.add_argument(
        "--num-procs",
        type=whole,
        default=1,
        metavar="N",
        help="share the visitors among N processes; 0 is one for each core (default: %(default)s)",
    )


def _add_estimate(command: Command) -> None:
    parser = command(
        "estimate",
        "estimate one expectation, or several over time",
        "Name a preset, give formulas, or both: the formulas then replace the preset's.",
        "kuramoto --set K=1 --tol 1e-4",
        "double-well --sampler sobol --particles 1024 --steps 64 --json",
        """ornstein-uhlenbeck --observable mean=x --observable "square=x^2" --times 9 --csv""",
        '--drift "E[y - x]" --diffusion 0.5 --initial "normal(0, 1)" --observable "x^2"',
        """--drift x=v --drift "v=E[v' - v]" --diffusion v=0.3 --initial x=0 --initial v=u""",
    )
    _add_model(parser, list(FORMULAS)).add_argument(
        "--derivative",
        metavar="NAME",
        action="append",
        default=[],
        help="give derivatives in this constant; repeat for more",
    )
    _add_points(parser)
    sizes = parser.add_argument_group("fixed sizes (defaults with --levels in brackets)")
    sizes.add_argument("--particles", type=whole, metavar="P", help="default: 256 [4]")
    sizes.add_argument("--steps", type=whole, metavar="N", help="default: 32 [2]")
    sizes.add_argument("--replicates", type=whole, metavar="R", help="default: 16 [96]")
    sizes.add_argument("--levels", type=whole, metavar="L", help="multilevel, with levels 0 to L")
    tolerance = parser.add_argument_group("or a tolerance")
    tolerance.add_argument(
        "--tol", type=number, help="the 95%% error bound to reach, bias included"
    )
    tolerance.add_argument("--method", help="auto (default), single, multilevel")
    _add_limits(tolerance)
    _add_answer(parser)


def _add_law(command: Command) -> None:
    parser = command(
        "law",
        "estimate a distribution function and its density",
        "The model is given as for mvqmc estimate. Without sizes, the tolerance is 1e-4.",
        "double-well --times 0.5 1 -o law.csv",
        "systemic-risk --at -2 -0.7 --tol 1e-6",
        'cucker-smale --of "x + v" --particles 1024 --steps 64 --csv',
    )
    model = _add_model(parser, ["drift", "diffusion", "initial"])
    model.add_argument(
        "--of", metavar="FORMULA", help="a component or a formula in them (default: the first)"
    )
    _add_points(parser)
    sizes = parser.add_argument_group("fixed sizes, whose bounds hold no bias")
    sizes.add_argument("--particles", type=whole, metavar="P", help="default: 1024")
    sizes.add_argument("--steps", type=whole, metavar="N", help="default: 64")
    sizes.add_argument("--replicates", type=whole, metavar="R", help="default: 32")
    tolerance = parser.add_argument_group("or a tolerance")
    tolerance.add_argument(
        "--tol", type=number, help="the 95%% bound on the distribution function, bias included"
    )
    _add_limits(tolerance)
    _add_answer(parser).add_argument(
        "--at",
        type=finite,
        nargs="+",
        action="extend",
        metavar="X",
        help="the places in the table (default: points that cover the law)",
    )


def _add_model(parser: argparse.ArgumentParser, formulas: list[str]) -> Group:
    model = parser.add_argument_group("model")
    model.add_argument(
        "preset", nargs="?", help="such as kuramoto; with no model at all, they are all listed"
    )
    for name in formulas:
        model.add_argument(f"--{name}", metavar="FORMULA", help=FORMULAS[name], action="append")
    pairs: dict[str, Any] = {"action": "append", "default": []}
    model.add_argument(
        "--set", type=constant, metavar="NAME=NUMBER", help="a constant; repeat for more", **pairs
    )
    model.add_argument(
        "--random", metavar="NAME=LAW", help="a coefficient drawn once per particle", **pairs
    )
    model.add_argument(
        "--define",
        metavar="NAME=FORMULA",
        help="a part of a formula, such as 'gap=y - x', or a function, such as 'k(d)=exp(-d^2)'",
        **pairs,
    )
    model.add_argument(
        "--table",
        metavar="NAME=FILE",
        help="a function from two columns of a CSV file. Settings may follow, as in "
        "F=forcing.csv,x=day,y=rain,kind=cubic,outside=hold",
        **pairs,
    )
    model.add_argument(
        "--start",
        metavar="FILE",
        help="draw the initial values from the rows of a CSV file. Each component's column may "
        "follow, as in herd.csv,x=position,v=speed",
        **pairs,
    )
    model.add_argument(
        "--stratonovich", action="store_true", help="read the equation as Stratonovich's"
    )
    model.add_argument("--horizon", type=positive, metavar="T", help="the final time")
    model.add_argument(
        "--times",
        type=times,
        nargs="+",
        metavar="T",
        help="the times at which to observe, such as 0 0.3 1; a whole number alone, such as 33, "
        "counts times from 0 to the horizon (default: the horizon)",
    )
    return model


def _add_points(parser: argparse.ArgumentParser) -> None:
    points = parser.add_argument_group("points")
    points.add_argument(
        "--sampler", help="lattice, tuned, iid, sobol, halton (default: lattice; tuned with --tol)"
    )
    points.add_argument("--vector", type=Path, metavar="FILE", help="a lattice's generating vector")
    points.add_argument("--no-tent", action="store_true", help="a lattice without the tent map")
    points.add_argument("--construction", metavar="NAME", help="bridge (default), increments, pca")
    points.add_argument("--seed", type=whole, default=0, help="(default: %(default)s)")

    parser.add_argument(
        "--scheme", help="euler, milstein, tamed, second-order (default: euler; auto with --tol)"
    )


def _add_limits(tolerance: Group) -> None:
    tolerance.add_argument(
        "--max-seconds", type=number, metavar="S", help="limit of modelled work (default: 60)"
    )
    tolerance.add_argument(
        "--timeout", type=number, metavar="S", help="limit in seconds on the clock (default: none)"
    )


def _add_answer(parser: argparse.ArgumentParser) -> Group:
    answer = parser.add_argument_group("the answer")
    printed = answer.add_mutually_exclusive_group()
    printed.add_argument("--json", action="store_true", help="print it as JSON")
    printed.add_argument("--csv", action="store_true", help="print its table as CSV")
    answer.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="also save it: .json for mv.load, or .csv"
    )
    _add_computing(parser)
    return answer


def _add_run(command: Command) -> None:
    parser = command(
        "run",
        "run a study file",
        "Each finished case is saved at once. After any interruption the same command resumes.\n"
        "For a study file to start from, see: mvqmc example --help",
        "study.toml",
        "study.toml --scheduler tcp://127.0.0.1:8786",
    )
    parser.add_argument("study", type=Path, help="a TOML file")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: STUDY.results.jsonl, beside it"
    )
    _add_computing(parser)


def _add_export(command: Command) -> None:
    parser = command(
        "export",
        "write a study's results as CSV",
        "Text that a spreadsheet would run as a formula gets an apostrophe in front.",
        "study.results.jsonl -o study.csv",
    )
    parser.add_argument("results", type=Path, help="a file written by mvqmc run")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: print it")


def _add_example(command: Command) -> None:
    parser = command(
        "example",
        "print an example study file",
        "Without a name, list the examples.",
        "kuramoto-synchronisation > study.toml",
    )
    parser.add_argument("name", nargs="?", help="the example")


def _add_notebooks(command: Command) -> None:
    parser = command(
        "notebooks",
        "write the course's notebooks into a folder",
        "A notebook that is already there is never overwritten.",
        "course",
    )
    parser.add_argument("folder", type=Path, help="it is made if need be")


def _add_reproduce(command: Command) -> None:
    parser = command(
        "reproduce",
        "check the paper's claims",
        "Measures each rate that the paper states, prints the table, and writes an HTML report.\n"
        "It takes about a minute. The exit code does not depend on the verdicts.",
        "--quick -o claims.html",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="claims.html",
        metavar="FILE",
        help="default: %(default)s",
    )
    parser.add_argument("--quick", action="store_true", help="smaller runs, with wider intervals")
    parser.add_argument(
        "--only", action="append", metavar="CLAIM", help="run this claim only; repeat for more"
    )
    parser.add_argument("--vector", type=Path, metavar="FILE", help="another generating vector")
    parser.add_argument("--seed", type=whole, default=0, help="(default: %(default)s)")
    _add_computing(parser)


def _add_computing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-q", "--quiet", action="store_true", help="show no progress bar and no equation"
    )
    where = parser.add_argument_group("where to compute (the numbers are the same)")
    either = where.add_mutually_exclusive_group()
    either.add_argument(
        "--workers", type=whole, metavar="N", help="local threads (default: all cores)"
    )
    either.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
