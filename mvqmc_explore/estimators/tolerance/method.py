"""The two ways to a tolerance: what each level runs, and which differences measure its bias."""

import functools
from dataclasses import dataclass

from ...solver.schemes import TimeScheme
from ..combination import Combination, Estimator, G, H, N
from ..levels import LevelDesign, level_design, whole_and_halves


@dataclass(frozen=True, eq=False)
class Method:
    """`base` is level 0, and `correction` every level above it, if the method has any.
    Together they have the mean of the `estimator` at the finest level's steps.

    On the finest level, `time_gaps` are the changes from halving the steps once, twice and so on,
    and `particle_gap` is the change from halving the particles. The time bias of a smooth problem
    is O(N^-order).
    """

    name: str
    estimator: Estimator
    base: LevelDesign
    correction: LevelDesign | None
    order: int
    time_gaps: tuple[Combination, ...]
    particle_gap: Combination

    @functools.cached_property
    def unprobed(self) -> LevelDesign:
        """Level 0 without the systems that only measure its bias."""
        return LevelDesign(self.base.fine, self.base.coarse)

    def designs(self, top: int, is_probed: bool = True) -> list[LevelDesign]:
        if not is_probed:
            return [self.unprobed]
        return [self.base] + [self.correction or self.base] * top

    def path_steps(self, steps: int) -> int:
        return self.base.bundle.path_factor * steps


@functools.cache
def single_level_method(scheme: TimeScheme, extrapolate: bool) -> Method:
    """One level, with coarser systems beside it that measure its bias."""
    whole, _ = whole_and_halves(scheme, extrapolate)
    time_gaps = (whole(N) - whole(N / 2), whole(N / 2) - whole(N / 4))
    particle_gap = G(N / 2) - H(N / 2)
    base = LevelDesign(whole(N), Combination(), *time_gaps, particle_gap)
    return Method("single", whole, base, None, _order(scheme, extrapolate), time_gaps, particle_gap)


@functools.cache
def multilevel_method(scheme: TimeScheme, extrapolate: bool) -> Method:
    """Levels whose bias is read off the systems that the finest corrections run anyway."""
    base, correction = (level_design(level, scheme, extrapolate) for level in (0, 1))
    order = _order(scheme, extrapolate)
    # Where both biases are of first order, the correction measures their sum.
    particle_gap = G(N) - H(N) if order > 1 else Combination()
    time_gap = correction.fine - correction.coarse - particle_gap
    correction = LevelDesign(correction.fine, correction.coarse, particle_gap)
    whole, _ = whole_and_halves(scheme, extrapolate)
    return Method("multilevel", whole, base, correction, order, (time_gap,), particle_gap)


def _order(scheme: TimeScheme, extrapolate: bool) -> int:
    return scheme.extrapolated_order if extrapolate else scheme.weak_order


METHOD_NAMED = {"single": single_level_method, "multilevel": multilevel_method}
