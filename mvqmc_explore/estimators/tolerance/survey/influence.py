"""What a far particle does to the answer through the means that all the others feel.

Under attraction to the mean, a particle from a heavy tail is soon pulled in, so the tail samples
end nearer than they began. But it has dragged every other particle towards itself.
"""

from dataclasses import replace

import numpy as np

from ....points.lattice import Lattice
from ....solver.brownian import given_source
from ....solver.errors import BlowUp
from ....solver.run import batch_size, run_systems
from ....solver.table_ends import holding_ends
from ....support.arrays import Flags, Floats
from .cloud import SurveyCloud
from .scatter import means_in_the_dynamics
from .tail_samples import TailSamples

_COMPANY = 32
# No tail sample of a normal law gets further from the middle than six interquartile ranges.
_HEAVY_REACH = 12
# Halving stable steps changes what a sample adds by less than this factor.
_MOST_CHANGE = 4


def with_influence(cloud: SurveyCloud, tail_samples: TailSamples) -> TailSamples | None:
    """The samples, observed by what each adds to a whole system. None if that tells nothing new."""
    if not (means_in_the_dynamics(cloud) and _go_far(cloud, tail_samples)):
        return None
    from scipy.special import ndtr

    points = np.clip(ndtr(tail_samples.normals), 1e-16, 1 - 1e-16)
    batches = np.split(points, range(0, len(points), batch_size(_COMPANY))[1:])
    finest = min(4 * cloud.steps, cloud.equation.coordinates.most_steps)
    # Tail samples of like value share a batch, so a blow-up loses only those at the very end.
    *coarser, influence = (
        np.concatenate([_COMPANY * _system_means(cloud, batch, steps) for batch in batches])
        for steps in (finest // 4, finest // 2, finest)
    )
    # Two runs may explode alike by chance, but hardly three.
    kept = np.flatnonzero(np.all([_agree(coarse, influence) for coarse in coarser], axis=0))
    order = kept[np.argsort(-influence[kept])]
    return replace(
        tail_samples,
        positions={name: row[order] for name, row in tail_samples.positions.items()},
        observed=influence[order],
        weights=tail_samples.weights[order],
        normals=tail_samples.normals[order],
    )


def _agree(coarse: Floats, fine: Floats) -> Flags:
    """A sample that makes the steps unstable adds something quite different with shorter ones."""
    is_finite = np.isfinite(coarse) & np.isfinite(fine)
    if not is_finite.any():
        return is_finite
    sizes = [np.abs(row - np.median(row[is_finite])) for row in (coarse, fine)]
    usual = np.median(sizes[1][is_finite])
    return is_finite & (np.maximum(*sizes) <= _MOST_CHANGE * (np.minimum(*sizes) + usual))


def _go_far(cloud: SurveyCloud, tail_samples: TailSamples) -> bool:
    """Whether any law, or any component's end, has much heavier tails than a normal one."""
    from scipy.special import ndtr

    coordinates = cloud.equation.coordinates
    drawn = coordinates.draw(np.clip(ndtr(tail_samples.normals), 1e-16, 1 - 1e-16))
    pairs = [(drawn[name], usual) for name, usual in coordinates.draw(cloud.points).items()]
    pairs += [(far, cloud.path(name)[-1]) for name, far in tail_samples.positions.items()]
    for far, usual in pairs:
        low, middle, high = np.quantile(usual, [0.25, 0.5, 0.75])
        if np.abs(far - middle).max(initial=0) > _HEAVY_REACH * (high - low) > 0:
            return True
    return False


def _system_means(cloud: SurveyCloud, leading: Floats, steps: int) -> Floats:
    """For each row of leading coordinates, the mean of one small system whose first point it is."""
    coordinates, batch = cloud.equation.coordinates, batch_size(_COMPANY)
    columns = np.repeat(Lattice().points(_COMPANY, coordinates.dimension(steps)).T, batch, axis=1)
    columns[: leading.shape[1], : len(leading)] = leading.T[: len(columns)]
    source = given_source(columns, coordinates.first_noise, "bridge")
    try:
        means = run_systems(
            holding_ends(cloud.equation), source, _COMPANY, steps, True, count=batch, batch=batch,
            scheme=cloud.scheme, grid=cloud.grid,
        )  # fmt: skip
    except BlowUp:
        return np.full(len(leading), np.nan)
    return means[: len(leading), 0]
