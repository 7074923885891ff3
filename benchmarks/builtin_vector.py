"""How the built-in vector does: variance slopes on every preset, and the multilevel rate β."""

import numpy as np

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.models.model import PRESETS
from mvqmc_explore.points.sampler import Sampler
from mvqmc_explore.rates.fit import fit_rate, measure_variance

SIZES = [2**m for m in range(4, 12)]
REPLICATES = 2048
SAMPLERS = (mv.IID(), mv.Lattice(tent=False), mv.Lattice(), mv.Sobol())


def slope(sizes: list[int], samples: list[np.ndarray], sign: int = 1) -> str:
    variances = [measure_variance(values) for values in samples]
    rate = fit_rate(sizes, variances)
    if rate is None or variances[-1].status == "zero":
        return "rounding"
    return f"{sign * rate.slope:.2f} [{rate.error:.2f}]".replace("-", "−")


def variance_slope(model: mv.Model, sampler: Sampler, replicates: int) -> str:
    runs = [Experiment(Problem.of(model, sampler), size, 32, stream=size) for size in SIZES]
    samples = [run.run(0, replicates)[:, 0] for run in runs]
    return f"{slope(SIZES, samples)} ({samples[SIZES.index(1024)].var():.1e})"


def beta(model: mv.Model, sampler: Sampler) -> str:
    """Extrapolated corrections on levels 1 to 7, from 4 particles and 2 steps on level 0."""
    levels = mv.multilevel(model, sampler, levels=7, replicates=REPLICATES).levels[1:]
    sizes = [level.particles for level in levels]
    return slope(sizes, [level.samples for level in levels], sign=-1)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    print_row("Variance slope (variance at P = 1024)", *(sampler.label for sampler in SAMPLERS))
    print_row(*["---"] * (1 + len(SAMPLERS)))
    for slug, preset in PRESETS.items():
        if len(preset().components) > 1:
            continue  # components.py measures these.
        replicates = REPLICATES // 16 if slug == "opinions" else REPLICATES  # it is pairwise
        print_row(slug, *(variance_slope(preset(), sampler, replicates) for sampler in SAMPLERS))
    print_row("β, kuramoto", *(beta(mv.Kuramoto(), sampler) for sampler in SAMPLERS))


if __name__ == "__main__":
    main()
