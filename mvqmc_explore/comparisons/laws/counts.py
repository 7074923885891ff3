"""The law as particles give it without any smoothing: by counting them."""

from dataclasses import dataclass

import numpy as np

from ...estimators.experiment import Experiment
from ...support.arrays import Floats
from ...support.work import Work
from ..paths.picture import positions


@dataclass(frozen=True, eq=False)
class Counts:
    """`positions` (replicates, times, particles), and their `weights` (replicates, particles)."""

    positions: Floats
    weights: Floats

    def below(self, row: int, threshold: float) -> Floats:
        """Each replicate's share of particles at or below the threshold, at one of the times."""
        return np.asarray(((self.positions[:, row] <= threshold) * self.weights).sum(axis=1))

    def histogram(self, row: int, edges: Floats) -> Floats:
        """The density of replicate 0 in each bin."""
        masses, _ = np.histogram(self.positions[0, row], edges, weights=self.weights[0])
        return np.asarray(masses / np.diff(edges))


def counts_work(
    experiment: Experiment, component: str, nodes: np.ndarray, replicates: int
) -> Work[Counts]:
    """One component at some `nodes` of the time grid."""
    column, kept = experiment.equation.component_names.index(component), []
    for replicate in range(replicates):
        kept.append(positions(experiment, nodes, replicate)[:, :, column].copy())
        yield replicate / replicates
    return Counts(np.array(kept), np.array(list(map(experiment.weights, range(replicates)))))
