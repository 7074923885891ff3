"""Estimates over a grid of constants, sizes or samplers."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from ..formula.outputs import Observables, Times
from ..models.model import Model
from ..points.sampler import Sampler
from .study import Study

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    model: Model,
    grid: Mapping[str, Iterable[Any]],
    sampler: Sampler | None = None,
    *,
    particles: int | None = None,
    steps: int | None = None,
    replicates: int | None = None,
    levels: int | None = None,
    tol: float | None = None,
    method: str | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    shared: bool = True,
    gain: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    scheme: str | None = None,
    tune: bool = False,
    observables: Observables = None,
    times: Times = None,
    timeout: float | None = None,
    derivative: str | None = None,
) -> "pd.DataFrame":
    """Estimate the model's observable for every combination of the values in `grid`.

    Parameters
    ----------
    model
        The equation and its observable.
    grid
        Values by name: any constant of the model, "horizon", "sampler", "particles", "steps",
        "replicates", "levels", "tol" or "scheme". They replace the argument of the same name.
    sampler
        The built-in lattice unless given.
    particles, steps, replicates, levels
        Each case is `single_level` at these sizes (256, 32 and 16 unless given). With `levels`
        it is `multilevel`, and the sizes are those of level 0 (4, 2 and 96 unless given).
    tol, method, max_seconds, timeout
        Instead of sizes: each case is `estimate` with these arguments, so both limits are for
        each case. One that is cut short has its best bound and a reason.
    scheme
        The time scheme: "euler" unless given. With `tol`, it may be "auto".
    tune
        Tune the built-in lattice to each case: at its sizes, or with `tol` when that pays.
    observables, times
        Each case is then `observe` with these arguments, at fixed sizes or to `tol`. They do not
        go with `levels`, `method` or `gain`.
    derivative
        The name of a constant, swept or not. Each case is then `sensitivity` in it, with the same
        limits as for `observables`.
    seed
        Fixes every number of the table.
    shared
        Whether all cases use the same randomisation, which makes curves smooth and their errors
        correlated. Otherwise each case has its own.
    gain
        Also run each case with i.i.d. points, and report the ratio of the variances.
    workers, executor
        Cases run on `workers` threads (all free cores unless given), or on any
        `concurrent.futures.Executor`, with the same numbers. Four tasks per worker are in flight;
        an executor counts as 32 workers unless `workers` says otherwise.

    Returns
    -------
    One row per case, the last name varying fastest: the swept names, `value` and `std_error`;
    with `tol` also `error` and `converged`; with `gain` also `gain` and its 95 % interval
    `gain_low` to `gain_high`; and `reason`, which is empty unless the case blew up, had
    unstable steps or fell short. With `observables` or `times`, a case has a row for each pair of
    them, and the columns `observable` and `t` follow the swept names. With `derivative` it has
    those too, `value` is the derivative, and `derivative_in` names the constant.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> len(mv.sweep(mv.Kuramoto(), {"K": [0, 1, 2], "sigma": [0.2, 0.4]}, mv.Lattice()))
    6
    """
    study = Study(
        model,
        grid,
        sampler,
        particles=particles,
        steps=steps,
        replicates=replicates,
        levels=levels,
        tol=tol,
        method=method,
        max_seconds=max_seconds,
        seed=seed,
        shared=shared,
        gain=gain,
        scheme=scheme,
        tune=tune or None,
        observables=observables,
        times=times,
        timeout=timeout,
        derivative=derivative,
    )
    return study.run(workers=workers, executor=executor)
