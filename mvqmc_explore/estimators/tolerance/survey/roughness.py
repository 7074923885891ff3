"""How smooth the drift and the diffusion are where the particles go.

A scheme has its order only if they are smooth. The slow part of a rough model's bias hides in the
noise of the gaps between step counts long after it has outgrown the tolerance, so the roughness is
measured on the coefficients, where there is no noise.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ....formula.build import ZERO
from ....formula.tree import Node
from ....support.arrays import Floats
from .cloud import SurveyCloud, largest
from .tail_samples import TailSamples

_CELLS = 2048
# Each narrows the grid eightfold.
_MOST_ZOOMS = 4
# Second differences over h fall as h^α: α is 2 for a smooth function, 1 at a kink, ½ at a root,
# 0 at a jump, and negative at a pole. A grid measures α to about a third.
_SMOOTH, _LIPSCHITZ, _BOUNDED = 1.6, 0.75, -0.3


def highest_order(
    cloud: SurveyCloud, tail_samples: TailSamples, observables: Sequence[Node]
) -> float:
    """The weak order that no scheme or extrapolation can be trusted to exceed on this model."""
    drift, diffusion = (
        min(
            (
                _exponent(cloud, tail_samples, node, name)
                for node in nodes
                for name in cloud.read_by(node)
            ),
            default=2.0,
        )
        for nodes in (cloud.equation.drifts, cloud.equation.diffusions)
    )
    if diffusion < _LIPSCHITZ or drift < _BOUNDED:
        return 0.5
    if drift < _SMOOTH and _reads_the_past(cloud, tail_samples, observables):
        return 0.5
    return 1.0 if min(drift, diffusion) < _SMOOTH else math.inf


def _reads_the_past(
    cloud: SurveyCloud, tail_samples: TailSamples, observables: Sequence[Node]
) -> bool:
    """Whether a component records a noisy path's crossings, and a formula asks if there was one.

    Steps miss the crossings between their nodes, which are a share of order ½.
    """

    def is_rough(formula: Node, component: str) -> bool:
        is_read = component in cloud.read_by(formula)
        return is_read and _exponent(cloud, tail_samples, formula, component) < _SMOOTH

    components, readers = cloud.equation.components, (*observables, *cloud.equation.dynamics)
    noisy = [each.name for each in components if {*each.noise} - {ZERO}]
    return any(
        any(is_rough(each.drift, name) for name in noisy)
        and any(is_rough(formula, each.name) for formula in readers)
        for each in components
        if each.name not in noisy
    )


def _exponent(
    cloud: SurveyCloud, tail_samples: TailSamples, formula: Node, component: str
) -> float:
    """The lowest α along a component at the start, in the middle and at the end of the run."""
    # Where one of a billion particles may go, and the survey cloud's own range.
    paths = cloud.path(component)
    reached = np.r_[tail_samples.positions[component][tail_samples.weights > 1e-9], paths[-1]]
    reached = reached[np.isfinite(reached)]
    with np.errstate(all="ignore"):
        return min(
            _on_grid(
                cloud.along(component, formula, node),
                _grid(paths[node : node + 2].ravel(), reached),
            )
            for node in (0, cloud.steps // 2, cloud.steps - 1)
        )


def _on_grid(function: Callable[[Floats], Floats], x: Floats, zooms: int = _MOST_ZOOMS) -> float:
    values = function(x)
    wide, middle, narrow = (largest(_bends(values, cells)) for cells in (64, 8, 1))
    # Straight lines bend by rounding alone.
    if not (narrow > 1e-11 * largest(values) and middle > 0):
        return 2.0
    exponent = min(2.0, math.log(middle / narrow, 8), math.log(wide / middle + 1e-9, 8) + 0.5)
    # A wave looks rough on a grid that spans too many of its periods, but then it does everywhere.
    if exponent < _SMOOTH and zooms and np.median(np.abs(_bends(values, 8))) > middle / 4:
        centre, reach = x[len(x) // 2], (x[-1] - x[0]) / 16
        return _on_grid(function, np.linspace(centre - reach, centre + reach, len(x)), zooms - 1)
    return exponent


def _grid(near: Floats, reached: Floats) -> Floats:
    """All that particles reach, but not so far into a tail that the bulk shrinks to a point."""
    bulk_low, bulk_high = np.quantile(near, [0.1, 0.9])
    margin = 4 * max(bulk_high - bulk_low, float(np.ptp(np.quantile(reached, [0.4, 0.6]))))
    everywhere = np.r_[near, reached]
    low, high = max(everywhere.min(), bulk_low - margin), min(everywhere.max(), bulk_high + margin)
    return np.linspace(low, high, _CELLS + 1)


def _bends(values: Floats, cells: int) -> Floats:
    return values[2 * cells :] - 2 * values[cells:-cells] + values[: -2 * cells]
