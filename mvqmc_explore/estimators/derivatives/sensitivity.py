"""Derivatives of any outputs in any constants, all from the same points."""

import math
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ...formula.equation import Equation
from ...formula.outputs import Observables, Outputs, Times
from ...models.model import Model
from ...points.sampler import Sampler
from ...solver.grid import TimeGrid
from ...support.work import Work, converted, long_call
from ..experiment import Experiment
from ..observe import TOLERANCE, fixed_sizes, observing, until_last_time
from ..observe_result import ObserveResult
from ..problem import Problem
from ..single import SingleLevelResult, single_level_work
from ..smoothing.choose import interpolation_bias
from ..tolerance.candidates import survey_of
from ..tolerance.estimate import open_problem, tolerance_work
from ..tolerance.time_dependence import time_dependence
from .constant import Constant, checked_constants
from .increment import IncrementPilot
from .jumps import still_jumping, with_enough_nodes, without_jumps
from .result import SensitivityResult, checks_in, differences_of
from .stages import Stages
from .stencil import Stencil

# With few steps, a jump in the dynamics makes an output a staircase in the constant.
_PILOT_STEPS_AT_A_JUMP = 256
# What choosing an increment takes, for each value of the constant that the run then needs.
_PILOT_SECONDS = 2e-3
# At fixed sizes, a smoothing is chosen as for this tolerance.
_SMOOTHED_TO = 1e-5
# It commonly makes a run this many times as long.
_COPIES = 6


@long_call
def sensitivity(
    model: Model | Equation,
    constants: str | Iterable[str],
    observables: Observables = None,
    times: Times = None,
    sampler: Sampler | None = None,
    *,
    tol: float | None = None,
    particles: int | None = None,
    steps: int | None = None,
    replicates: int | None = None,
    scheme: str = "auto",
    seed: int = 0,
    max_seconds: float = 60.0,
    timeout: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Work[SensitivityResult]:
    """Estimate the derivatives, in some constants, of what `observe` estimates.

    They are differences between runs on the same points, with an increment that is chosen by
    measuring. At the edge of a constant's range the derivative is one-sided.

    Parameters
    ----------
    constants
        A name or a list of names. A constant may stand anywhere in the model or the observables.
    tol
        Every derivative gets its own 95 % bound within it, which includes the biases of the steps,
        the particles and the increment. With neither it nor sizes, it is 1e-4.
    model, observables, times, sampler, particles, steps, replicates, scheme
        As for `observe`.
    seed, max_seconds, timeout, workers, executor
        As for `observe`.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> model = mv.Model(drift="-k*x", diffusion="s", initial="1", constants={"k": 1, "s": 0.5})
    >>> result = mv.sensitivity(model, ["k", "s"], ["x", "x^2"], tol=1e-3)
    >>> result.converged, result.value[:, :, 0].round(2).tolist()
    (True, [[-0.37, -0.34], [0.0, 0.43]])
    >>> list(result.table())
    ['constant', 'observable', 't', 'value', 'std_error', 'error']
    """
    problem = open_problem(model, sampler, seed, scheme)
    names = checked_constants(model, constants)
    outputs = Outputs.of(problem.equation, observables, times, *problem.outputs.names)
    ranges = model.replace() if isinstance(model, Model) else None
    if sizes := fixed_sizes(tol, timeout, particles=particles, steps=steps, replicates=replicates):
        experiment = observing(problem, outputs, sizes["particles"], sizes["steps"])
        varied = [Constant(name, experiment.equation, ranges) for name in names]
        run = partial(
            single_level_work, replicates=sizes["replicates"], workers=workers, executor=executor
        )
        # This checks the arguments now. The work itself begins with the first slice.
        run(experiment)
        return _at_fixed_sizes(run, experiment, varied)

    problem, tol = until_last_time(problem, outputs), TOLERANCE if tol is None else tol
    problem = replace(problem, grid=time_dependence(problem.equation).grid(outputs.times))
    start = partial(
        tolerance_work, workers=workers, executor=executor, may_change_scheme=scheme == "auto",
        may_tune=sampler is None,
    )  # fmt: skip
    start(problem, tol, max_seconds, timeout=timeout)

    def to_tolerance() -> Work[SensitivityResult]:
        deadline = time.monotonic() + (timeout or math.inf)
        varied = [Constant(name, problem.equation, ranges) for name in names]
        cloud = survey_of(problem).cloud
        fewest = max(cloud.steps, problem.grid.fewest_steps)
        if any(constant.meets_a_jump([]) for constant in varied):
            most = problem.equation.coordinates.most_steps
            fewest = max(fewest, min(_PILOT_STEPS_AT_A_JUMP, most))
        stable = without_jumps(replace(problem, scheme=cloud.scheme), varied, tol)
        stencils = yield from _stencils(stable, fewest, varied, tol)
        # Wide increments need no smoothing, so the run itself sees whether one pays.
        smooth = problem
        if not all(stencil.is_wide for stencil in stencils):
            stable = replace(stable, differences=differences_of(stencils))
            smooth = replace(problem, smoothing=with_enough_nodes(stable, fewest, tol).smoothing)
        stages = Stages(start, smooth, stencils, float(tol), max_seconds, deadline)
        return (yield from stages.work())

    return to_tolerance()


def derivative_seconds(
    equation: Equation, outputs: Outputs, constants: str | Iterable[str], one_run: float
) -> float:
    """A forecast at fixed sizes, if the outputs themselves take `one_run`."""
    varied = (Constant(name, equation, None) for name in checked_constants(equation, constants))
    runs = [
        5 if each.meets_a_jump([]) else 2 * _COPIES if each.meets_a_jump(outputs.observables) else 2
        for each in varied
    ]
    return sum(runs) * (one_run + _PILOT_SECONDS)


def _stencils(
    problem: Problem, steps: int, constants: Sequence[Constant], tol: float
) -> Work[list[Stencil]]:
    stencils, jumping = [], still_jumping(problem)
    for constant in constants:
        stencils.append(
            IncrementPilot(problem, steps, constant).stencil(constant.meets_a_jump(jumping), tol)
        )
        yield 0.0
    return stencils


def _at_fixed_sizes(
    run: "partial[Work[SingleLevelResult]]", experiment: Experiment, constants: Sequence[Constant]
) -> Work[SensitivityResult]:
    problem = experiment.problem
    if any(constant.moves_a_switch for constant in constants):
        problem = replace(problem, grid=_through_switches(problem, experiment.steps))
    steps = problem.grid.fewest_steps
    problem = without_jumps(problem, constants, _SMOOTHED_TO)
    stencils = yield from _stencils(problem, steps, constants, math.inf)
    problem = replace(problem, differences=differences_of(stencils))
    if problem.smoothing:
        biases = zip(stencils, np.asarray(interpolation_bias(problem, steps)[0]), strict=False)
        stencils = [replace(each, bias=each.bias + more) for each, more in biases]

    def result(samples: SingleLevelResult) -> SensitivityResult:
        found = ObserveResult.at_fixed_sizes(samples)
        cautions = [stencil.doubt for stencil in stencils if stencil.doubt]
        for number, checks in checks_in(stencils, found).items():
            stencil, bias = stencils[number], stencils[number].sure_bias(*checks)
            if not stencil.doubt and (bias > found.std_error[number]).any():
                cautions.append(
                    f"The derivative in {stencil.constant.name} needs a wide increment, which may "
                    f"leave a bias of {bias.max():.1e} beyond its error bar. Give a tolerance to "
                    "bound that too."
                )
        return SensitivityResult.of(stencils, replace(found, cautions=(*found.cautions, *cautions)))

    return (yield from converted(run(Experiment(problem, experiment.particles, steps)), result))


def _through_switches(problem: Problem, steps: int) -> TimeGrid:
    dependence = time_dependence(problem.equation)
    nodes = np.union1d(problem.outputs.times, dependence.switches).tolist()
    return dependence.marked(TimeGrid.through(nodes, problem.equation.horizon, steps))
