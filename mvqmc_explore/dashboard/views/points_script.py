"""The Points view as a script."""

from ...comparisons.points.compare import RANDOMISATIONS, PointStudy
from ...comparisons.points.measures import is_folded
from ...points.lattice import Lattice

_FOLD = """\
def fold(u):
    return np.where({}, 1 - abs(2 * u - 1), u)


"""
_LATTICE_MERIT = """\
def merit(size, coordinates, weights):
    return mv.p2_merit(sampler.vector[coordinates], size, weights)
"""
_GENERAL_MERIT = """\
def merit(size, coordinates, weights):
    u = sampler.points(size, max(coordinates) + 1, seed)[:, coordinates]
    gaps = (abs(u - point) for point in u)
    kernels = (1 + weights * 2 * np.pi**2 * (gap**2 - gap + 1 / 6) for gap in gaps)
    return np.mean([kernel.prod(axis=1).mean() for kernel in kernels]) - 1
"""


def points_script(study: PointStudy) -> str:
    sampler = study.points.sampler
    is_lattice = isinstance(sampler, Lattice)
    shifted, finished, fold = "shifted(sampler)", "project(sampler, size, r)", ""
    if isinstance(sampler, Lattice):
        # Evenness is that of the uniform points, before any of them is widened.
        fold = _FOLD.format([is_folded(sampler, k) for k in study.pair])
        sampler, finished = sampler.replace(spreads=(), tent=False), f"fold({finished})"
        if study.step == 1:
            shifted = "np.outer(np.arange(particles), sampler.vector[pair]) % particles / particles"
        elif study.step == 3:
            shifted = f"fold({shifted})"
    return f"""\
import numpy as np

import mvqmc_explore as mv

sampler = {sampler.to_python()}
particles, seed, shift = {study.particles}, {study.seed}, {study.shift!r}
pair = {list(study.pair)}  # counted from 0


def project(points, size, replicate=0):
    return points.points(size, max(pair) + 1, seed, replicate)[:, pair]


def shifted(points):
    return (project(points, particles) + shift) % 1


{fold}def mean_discrepancies(size):
    sets = [(project(mv.IID(), size, r), {finished}) for r in range({RANDOMISATIONS})]
    return [np.mean([mv.discrepancy(points) for points in side]) for side in zip(*sets)]


{_LATTICE_MERIT if is_lattice else _GENERAL_MERIT}

def iid_merit(size, weights):
    return (np.prod(1 + weights * np.pi**2 / 3) - 1) / size


scatters = [shifted(mv.IID()), {shifted}]
stars = [mv.discrepancy(points) for points in scatters]
print("star discrepancy of i.i.d. points and of the sampler:", stars)

mapped = {study.mapped_particles}
pair_ratio = merit(mapped, pair, np.ones(2)) / iid_merit(mapped, np.ones(2))
print("the pair's cell in the heat map:", pair_ratio)

discrepancies = {{size: mean_discrepancies(size) for size in {list(study.sizes)}}}
j = np.arange(1, {study.merit_dimension} + 1)
weights = np.maximum(0.5 / j**2, 0.05 / j)
merits = {{
    size: [iid_merit(size, weights), merit(size, j - 1, weights)]
    for size in {list(study.merit_sizes)}
}}
for name, curves in (("discrepancy", discrepancies), ("merit", merits)):
    for size, (iid, own) in curves.items():
        print(f"{{name}} at P = {{size}}: i.i.d. {{iid:.6g}}, sampler {{own:.6g}}")
"""
