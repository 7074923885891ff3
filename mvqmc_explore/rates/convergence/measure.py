"""Measure how fast a variance or an error falls with the particles or the steps."""

import functools
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

from ...estimators.experiment import Experiment, cautions_of
from ...estimators.problem import checked_sampler
from ...estimators.replicates import Samples, check_workers, run_replicates
from ...formula.equation import Equation
from ...models.model import Model
from ...points.iid import IID
from ...points.sampler import Sampler
from ...solver.errors import BlowUp
from ...solver.run import equation_of
from ...solver.schemes import SCHEMES
from ...support import limits
from ...support.seeds import checked_seed
from ...support.work import Running, Work, converted, long_call, relay
from ..fit import LEAST_FIT_POINTS
from .kinds import KINDS
from .plan import ConvergencePlan, Kind
from .result import Convergence
from .unstable import CheckedSize, advice, size_cautions

MOST_SIZES = 64


@long_call
def convergence(
    model: Model | Equation,
    sampler: Sampler,
    kind: str = "variance",
    *,
    sizes: Iterable[int] | None = None,
    particles: int = 256,
    steps: int = 32,
    replicates: int = 256,
    extrapolate: bool = False,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheme: str = "euler",
) -> Work[Convergence]:
    """Measure a quantity at several sizes, and fit the rate at which it falls.

    Parameters
    ----------
    kind
        "variance": of one replicate. "weak": bias(P) − bias(P/2), from coupled differences.
        "weak-direct": the particle bias, against the reference. "strong": the root mean square
        distance from mean-field particles with the same noise. "wasserstein": the distance from
        the true law at the horizon. All these vary the particles, at fixed `steps`.
        "time": bias(N) − bias(2N). "strong-time": the root mean square distance between N and 2N
        steps on the same paths. These two vary the steps, at fixed `particles`.
    sizes
        The particle counts: by default 16, 32, …, 2048, or 2, 4, …, 256 for "weak-direct".
        For the kinds in time they are step counts, by default 2, 4, …, 64.
    replicates
        Independent randomisations at each size.
    extrapolate
        For "time": measure the extrapolated scheme, such as 2 G(2N) − G(N) for Euler's.
    scheme
        The time scheme: "euler", "milstein", "tamed" or "second-order".

    Warns
    -----
    UserWarning
        If the time steps are unstable at some sizes, which are then left out of the fit.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> round(mv.convergence(mv.Kuramoto(), mv.Lattice()).slope)
    -2
    """
    plan = make_plan(model, kind, sizes, particles, steps, replicates, seed, scheme=scheme)
    if sizes is None:
        plan = at_sizes_of(checked_sampler(sampler), plan)
    if limits.true_or_false("extrapolate", extrapolate) and kind != "time":
        raise ValueError(f"extrapolate applies to kind='time', not to kind={kind!r}.")
    work = convergence_work(KINDS[kind](plan), sampler, None, workers, executor)
    if not extrapolate:
        return work
    return converted(
        work, lambda found: replace(found, curves=dict(reversed([*found.curves.items()])))
    )


def make_plan(
    model: Model | Equation,
    kind: str = "variance",
    sizes: Iterable[int] | None = None,
    particles: int = 256,
    steps: int = 32,
    replicates: int = 256,
    seed: int = 0,
    *,
    scheme: str = "euler",
) -> ConvergencePlan:
    """The checked, hashable settings of a study; see `convergence`."""
    in_time = KINDS[limits.one_of("kind", kind, KINDS)].size_name == "steps"
    if sizes is None:
        sizes = KINDS[kind].default_sizes
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise ValueError(f"sizes must be a list, such as [16, 64, 256], not {sizes!r:.60}.")
    most = limits.MAX_STEPS // 4 if in_time else limits.MAX_PARTICLES
    counts = sorted({limits.whole_number("Each of sizes", size, 1, most) for size in sizes})
    if not 1 <= len(counts) <= MOST_SIZES:
        raise ValueError(f"sizes must hold 1 to {MOST_SIZES} numbers, not {len(counts):,}.")
    particles = limits.whole_number("particles", particles, 1, limits.MAX_PARTICLES)
    steps = limits.whole_number("steps", steps, 1, limits.MAX_STEPS)
    return ConvergencePlan(
        equation=equation_of(model),
        kind=kind,
        sizes=tuple(counts),
        # What is varied is no setting, and must not tell two equal plans apart.
        particles=particles if in_time else 0,
        steps=0 if in_time else steps,
        replicates=limits.whole_number("replicates", replicates, 2, limits.MAX_REPLICATES),
        seed=checked_seed(seed),
        scheme=limits.one_of("scheme", scheme, SCHEMES),
    )


def at_sizes_of(sampler: Sampler, plan: ConvergencePlan) -> ConvergencePlan:
    """The plan with numbers of particles that a user's function gives."""
    if KINDS[plan.kind].size_name == "steps":
        return plan
    used = plan.equation.coordinates.used(plan.steps)
    return replace(plan, sizes=sampler.sizes_near(plan.sizes, used))


def convergence_seconds(plan: ConvergencePlan, samplers: int = 1) -> float:
    """The cost model's time for the whole study, on one core."""
    preparation, replicate = _seconds(plan)
    return preparation + samplers * plan.replicates * replicate


# Choosing a view's sizes and menus asks for the same plans many times.
@functools.lru_cache(maxsize=256)
def _seconds(plan: ConvergencePlan) -> tuple[float, float]:
    kind = KINDS[plan.kind](plan)
    return kind.preparation_seconds(), sum(map(kind.seconds, plan.sizes))


def convergence_work(
    kind: Kind,
    sampler: Sampler,
    label: str | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> Work[Convergence]:
    """The study for one sampler, whose curves get the `label`. Bad arguments raise at the call."""
    sampler, workers = checked_sampler(sampler), check_workers(workers, executor)
    # The largest comes first, so that a refusal names all that the points must serve.
    experiments = [kind.experiment(sampler, size) for size in reversed(kind.plan.sizes)][::-1]
    return _work(kind, experiments, label or sampler.label, workers, executor)


def _work(
    kind: Kind,
    experiments: list[Experiment],
    label: str,
    workers: int | None,
    executor: Executor | None,
) -> Work[Convergence]:
    plan = kind.plan
    preparing = kind.preparation_seconds() / convergence_seconds(plan)
    yield from relay(kind.prepared(), lambda share: preparing * max(share, 0.01))
    sizes = {
        size: CheckedSize(kind, experiment)
        for size, experiment in zip(plan.sizes, experiments, strict=True)
    }

    def result(samples: Samples) -> Convergence:
        ready = {n: v for n, v in zip(sizes, samples.values, strict=True) if len(v) > 1}
        unstable = {n: found for n in ready if (found := sizes[n].instability(ready[n]))}
        overflows = [each.overflow for each in sizes.values() if each.overflow]
        if overflows and len(sizes) - len(unstable) < LEAST_FIT_POINTS:
            raise BlowUp(f"{overflows[-1]} {advice(kind, unstable)}")
        return Convergence(
            plan,
            label,
            kind.read(label, ready, unstable),
            tuple(kind.notes),
            (*size_cautions(kind, unstable), *cautions_of(experiments)),
            isinstance(experiments[0].sampler, IID),
            1 - (1 - preparing) * (1 - samples.progress),
        )

    runs = [each.runnable for each in sizes.values()]
    run = Running(run_replicates(runs, plan.replicates, workers, executor))
    for progress in run:
        if run.latest and max(map(len, run.latest.values)) > 1:
            yield result(run.latest)
        else:
            yield preparing + (1 - preparing) * progress
    return result(run.result)
