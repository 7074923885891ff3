"""Whether particle systems approach one mean field.

If they do, the means inside the drift and the diffusion differ less and less between replicates as
P grows. At an unstable equilibrium every system leaves in a direction of its own instead. All sizes
then agree on a value that is not the equation's, and comparing P with P/2 shows nothing.
"""

import numpy as np

from ....formula.evaluate import evaluate
from ....formula.tree import PRIME, Mean, names, walk
from ...experiment import Experiment
from .cloud import SurveyCloud

_MOMENTS_IN_TIME = 4


def means_in_the_dynamics(cloud: SurveyCloud) -> list[Mean]:
    parts = (part for formula in cloud.equation.dynamics for part in walk(formula))
    return [part for part in dict.fromkeys(parts) if isinstance(part, Mean)]


def scatter(cloud: SurveyCloud, experiment: Experiment, replicates: int) -> float:
    """The deviation of the means between replicates, in units of their kernels' own spread.

    For P independent particles it is 1/√P. The means are those that three particles of the survey
    cloud would feel.
    """
    means, equation = means_in_the_dynamics(cloud), cloud.equation
    reads_drawn = any(name + PRIME in names(mean) for mean in means for name in cloud.coefficients)
    moments = min(_MOMENTS_IN_TIME, experiment.steps, cloud.steps)
    nodes = range(0, cloud.steps + 1, cloud.steps // moments)
    three = np.argsort(cloud.paths[-1, :, 0])[[len(cloud.points) // 6 * k for k in (1, 3, 5)]]
    centres, variances = np.zeros((2, replicates, len(means), len(nodes), len(three)))
    for replicate in range(replicates):
        paths = np.atleast_3d(experiment.paths(replicate, every=experiment.steps // moments))
        drawn = equation.coordinates.draw(experiment.points(replicate)) if reads_drawn else {}
        weights = experiment.weights(replicate)
        for moment, (node, state) in enumerate(zip(nodes, paths, strict=True)):
            others = drawn | dict(zip(equation.component_names, state.T, strict=True))
            values = {
                name: value[three, None] if isinstance(value, np.ndarray) else value
                for name, value in cloud.values(node).items()
            }
            values |= {name + PRIME: row for name, row in others.items()}
            for number, mean in enumerate(means):
                kernel = evaluate(mean.kernel, values, others, weights)
                with np.errstate(all="ignore"):
                    centre = centres[replicate, number, moment] = kernel @ weights
                    variance = np.square(kernel - centre[:, None]) @ weights
                    variances[replicate, number, moment] = variance
    with np.errstate(all="ignore"):
        between = np.sqrt(centres.var(axis=0, ddof=1).mean(axis=-1)).max(axis=-1)
        within = np.sqrt(variances.mean(axis=(0, -1))).max(axis=-1)
        rounding = 1e-9 * np.abs(centres).max(axis=(0, 2, 3))
        return float(np.nan_to_num(between / (within + rounding)).max(initial=0.0))
