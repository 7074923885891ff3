"""How to share replicates between the levels of a multilevel estimate."""

import numpy as np

from ..support.arrays import Floats


def optimal_replicates(variances: Floats, costs: Floats, target: Floats | float) -> Floats:
    """The cheapest replicates M, not yet rounded, with which Σ V/M is the `target` variance.

    By Lagrange's rule, M_ℓ = √(V_ℓ/C_ℓ) · Σ √(V C) / target. The last axis runs over the levels,
    and one without variance gets no replicates.
    """
    with np.errstate(all="ignore"):
        effort = np.sqrt(variances * costs).sum(axis=-1, keepdims=True)
        return np.where(variances > 0, np.sqrt(variances / costs) * effort / target, 0.0)
