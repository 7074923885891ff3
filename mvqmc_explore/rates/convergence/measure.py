"""Measure how fast a variance or an error falls, for one sampler or for several side by side."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from ...estimators.experiment import Experiment, cautions_of
from ...estimators.problem import checked_sampler, warn_of
from ...estimators.refine import check_workers, refine
from ...formula.equation import Equation
from ...models.model import Model
from ...points.sampler import Sampler
from ...solver.run import equation_of
from ...solver.schemes import SCHEMES
from ...support import limits
from ...support.seeds import checked_seed
from ...support.streams import last
from .kinds import KINDS
from .plan import ConvergencePlan, Kind
from .result import Convergence, ConvergenceComparison

MOST_SIZES = 64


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
    workers: int = 1,
    executor: Executor | None = None,
    scheme: str = "euler",
) -> Convergence:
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

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> round(mv.convergence(mv.Kuramoto(), mv.Lattice()).slope)
    -2
    """
    plan = make_plan(model, kind, sizes, particles, steps, replicates, seed, scheme=scheme)
    if limits.true_or_false("extrapolate", extrapolate) and kind != "time":
        raise ValueError(f"extrapolate applies to kind='time', not to kind={kind!r}.")
    label = checked_sampler(sampler).label
    stream = stream_convergence(plan, {label: sampler}, workers, executor)
    result = last(stream).results[label]
    warn_of(result.cautions)
    if extrapolate:
        return replace(result, curves=dict(reversed(list(result.curves.items()))))
    return result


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


def convergence_seconds(plan: ConvergencePlan, samplers: int = 1) -> float:
    """The cost model's time for the whole study, on one core."""
    kind = KINDS[plan.kind](plan)
    replicate = sum(kind.seconds(size) for size in plan.sizes)
    return kind.preparation_seconds() + samplers * plan.replicates * replicate


def stream_convergence(
    plan: ConvergencePlan,
    samplers: Mapping[str, Sampler],
    workers: int = 1,
    executor: Executor | None = None,
) -> Iterator[ConvergenceComparison]:
    """Ever better results for `samplers`, which are given by their labels.

    A sampler's numbers do not depend on its company. One that cannot run the study is listed in
    `refused`; if none can, this call raises the first one's reason.
    """
    kind = KINDS[plan.kind](plan)
    workers = check_workers(workers, executor)
    experiments, errors = {}, {}
    for label, given in samplers.items():
        sampler = checked_sampler(given)
        try:
            experiments[label] = [kind.experiment(sampler, size) for size in plan.sizes]
        except ValueError as error:
            errors[label] = error
    if not experiments:
        raise next(iter(errors.values()), ValueError("Give at least one sampler."))
    refused = {label: str(error) for label, error in errors.items()}
    return _stream(kind, experiments, refused, workers, executor)


def _stream(
    kind: Kind,
    experiments: Mapping[str, list[Experiment]],
    refused: Mapping[str, str],
    workers: int,
    executor: Executor | None,
) -> Iterator[ConvergenceComparison]:
    plan = kind.plan
    preparing = kind.preparation_seconds() / convergence_seconds(plan, len(experiments))
    for share in kind.prepare():
        yield ConvergenceComparison(plan, preparing * max(share, 0.01), refused=refused)

    notes = tuple(kind.notes)
    cautions = {label: cautions_of(row) for label, row in experiments.items()}
    runs = [kind.runnable(each) for row in experiments.values() for each in row]
    for samples in refine(runs, plan.replicates, workers=workers, executor=executor):
        results = {}
        for index, label in enumerate(experiments):
            own = zip(plan.sizes, samples.values[index * len(plan.sizes) :], strict=False)
            if ready := {size: values for size, values in own if len(values) > 1}:
                curves = kind.read(label, ready)
                results[label] = Convergence(plan, label, curves, notes, cautions[label])
        progress = 1 - (1 - preparing) * (1 - samples.progress)
        yield ConvergenceComparison(plan, progress, results, refused, notes)
