"""Measure the paper's claims, for its own recipe and for this package's default."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial

from ..estimators.replicates import check_workers
from ..points.iid import IID
from ..points.lattice import Lattice, TooFewDimensions
from ..points.sampler import Sampler
from ..solver.errors import BlowUp
from ..support import limits
from ..support.seeds import checked_seed
from ..support.work import Work, long_call, relay
from .catalogue import CLAIMS, SETUPS, Claim
from .result import Claims, Example, Row
from .sizes import most_coordinates, trials
from .trials import Curves, Run
from .verdicts import Finding

# For a trial and a set-up: the curves, or why there are none.
Found = dict[tuple[str, str], Curves | str]


@long_call
def check_claims(
    lattice: Lattice | None = None,
    *,
    quick: bool = False,
    only: Sequence[str] | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Work[Claims]:
    """Run the experiments of Ben Rached, Haji-Ali, Tempone and Wilkosz (arXiv:2409.09821).

    Each claim is measured with i.i.d. points, with the paper's recipe (a shifted lattice, the
    Brownian bridge and no tent map) and with `Lattice()`, and judged by a fixed rule. A row's
    numbers do not depend on which other rows are run.

    Parameters
    ----------
    lattice
        Supplies the generating vector of the paper's recipe; the built-in one by default.
    quick
        Fewer sizes and replicates: a sixth of the work, and wider intervals.
    only
        The keys of the claims to run, such as ["kuramoto-variance"].

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> mv.check_claims(only=["euler"], quick=True).table()["verdict"].tolist()
    ['holds', 'holds', 'holds']
    """
    recipe, chosen = paper_recipe(lattice), _chosen(only)
    seed, workers = checked_seed(seed), check_workers(workers, executor)
    samplers: dict[str, Sampler] = {"iid": IID(), "paper": recipe, "default": Lattice()}
    runs = {
        setup: Run(SETUPS[setup], sampler, seed, workers, executor)
        for setup, sampler in samplers.items()
    }
    start = Claims(
        rows=tuple(_empty_row(claim, bool(quick)) for claim in chosen),
        vector="the built-in vector" if recipe.is_builtin else f"the vector “{recipe.title}”",
        quick=limits.true_or_false("quick", quick),
        seed=seed,
        cautions=_cautions(recipe),
    )
    return _measured(start, runs)


def claims_seconds(quick: bool = False, only: Sequence[str] | None = None) -> float:
    """The cost model's time for `check_claims` on one core."""
    return sum(_seconds(_chosen(only), quick).values())


def paper_recipe(lattice: Lattice | None) -> Lattice:
    """The lattice with the bridge and without the tent map."""
    if lattice is not None and not isinstance(lattice, Lattice):
        raise ValueError(
            f"lattice must be a lattice, such as mv.Lattice.from_file(path), not {lattice!r:.60}."
        )
    return (lattice or Lattice()).replace(tent=False, construction="bridge")


def _chosen(only: Sequence[str] | None) -> tuple[Claim, ...]:
    if only is None:
        return CLAIMS
    keys = [claim.key for claim in CLAIMS]
    if isinstance(only, str):
        only = [only]
    if not isinstance(only, Sequence) or not only:
        raise ValueError(f"only must list one or more of {', '.join(keys)}, not {only!r:.60}.")
    wanted = {limits.one_of("Each of only", key, keys) for key in only}
    return tuple(claim for claim in CLAIMS if claim.key in wanted)


def _empty_row(claim: Claim, quick: bool) -> Row:
    own = [trials(quick)[name] for name in claim.trials]
    sizes = "; ".join(dict.fromkeys(trial.sizes_text() for trial in own))
    examples = dict.fromkeys(Example.of(model) for trial in own for model in trial.models)
    return Row(claim, sizes, examples=tuple(examples))


def _cautions(recipe: Lattice) -> tuple[str, ...]:
    """What the vector has against it at the small end of the experiments in P."""
    return tuple(recipe.check(16, min(recipe.vector.size, 34)))


def _seconds(claims: Sequence[Claim], quick: bool) -> dict[tuple[str, str], float]:
    return {
        (name, setup): _trial_seconds(name, quick)
        for claim in claims
        for name in claim.trials
        for setup in claim.setups
    }


@cache
def _trial_seconds(name: str, quick: bool) -> float:
    return trials(quick)[name].seconds()


def _measured(claims: Claims, runs: Mapping[str, Run]) -> Work[Claims]:
    seconds = _seconds([row.claim for row in claims.rows], claims.quick)
    # The margin keeps the progress below 1 until the last row is judged.
    total, spent = 1.001 * sum(seconds.values()), 0.0
    found: Found = {}

    def report(whole: float, share: float) -> Claims:
        nonlocal claims
        claims = replace(claims, progress=max((spent + share * whole) / total, claims.progress))
        return claims

    # The empty table can be shown while the first kernel compiles.
    yield claims
    for index, row in enumerate(claims.rows):
        claim, findings = row.claim, {}
        claims = replace(claims, running=claim.statement)
        for setup in claim.setups:
            for name in claim.trials:
                if (name, setup) in found:
                    continue
                work = trials(claims.quick)[name].work(runs[setup])
                try:
                    found[name, setup] = yield from relay(
                        work, partial(report, seconds[name, setup])
                    )
                except (TooFewDimensions, BlowUp) as error:
                    found[name, setup] = str(error)
                    if isinstance(error, TooFewDimensions):
                        claims = replace(claims, needed=most_coordinates(claims.quick))
                spent += seconds[name, setup]
            findings[setup] = _judged(claim, setup, found)
            yield claims
        rows = list(claims.rows)
        rows[index] = replace(row, findings=findings)
        claims = replace(claims, rows=tuple(rows))
    return replace(claims, progress=1.0, running="")


def _judged(claim: Claim, setup: str, found: Found) -> Finding:
    rule = claim.rules.get(setup)
    results = [found[name, setup] for name in claim.trials]
    try:
        if refusal := next((result for result in results if isinstance(result, str)), ""):
            raise ValueError(refusal)
        finding = claim.read([result for result in results if not isinstance(result, str)])
    except ValueError as error:
        return Finding("not measured", "undecided" if rule else None, str(error))
    return rule(finding) if rule else finding
