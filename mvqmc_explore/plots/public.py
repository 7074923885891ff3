"""`plot`, `plot_points` and `plot_paths`: results in, ordinary HoloViews objects out."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..claims.result import Claims
from ..comparisons.paths.film import MOST_FILMED, Film, FilmedCloud, take_film
from ..comparisons.paths.picture import DENSITY_ACCURACY, MOST_PATHS, TrueDensity, take_picture
from ..comparisons.points.compare import half_names, halves_are_consecutive, project
from ..comparisons.points.measures import some_columns
from ..estimators.experiment import Experiment
from ..estimators.laws.result import LawResult
from ..estimators.multilevel import MultilevelResult
from ..estimators.observe_result import ObserveResult
from ..estimators.problem import Problem, checked_sampler, warn_of
from ..estimators.result import Result
from ..models.model import Model
from ..points.quality.discrepancy import StarDiscrepancy
from ..points.sampler import Sampler
from ..rates.convergence.result import Convergence
from ..rates.cost import COSTS, CostCurves
from ..rates.levels import MultilevelTable, multilevel_table
from ..solver.schemes import scheme_named
from ..support import limits
from ..sweeps.results import Results
from ..sweeps.study import Study
from ..truth.curves import ReferenceCurves
from ..truth.law import TrueLaw, true_law
from ..truth.value import NoReference, Reference
from .backends import arranged, for_both_backends
from .claims import claim_plot
from .clouds import cloud_plots
from .convergence import convergence_plots
from .cost import cost_plot
from .curves import mean_of
from .estimates import Bar, estimates_plot
from .laws import law_plots
from .layers import axes_of, frame, line
from .levels import mean_plot, variance_plot
from .naming import margin_of, result_labels, set_up_label
from .observed import observed_plots
from .paths import paths_plot
from .points import projection_plot
from .study import study_plots
from .style import colours_for, distinct, drawing, hv

_ADVICE = {
    Sampler: "Use mv.plot_points(sampler) for a sampler.",
    StarDiscrepancy: "It holds no points: use mv.plot_points(sampler, box=True).",
    Model: "Use mv.plot_paths(model, sampler) for a model.",
    Study: "Run the study first: mv.plot(study.run()).",
    list | tuple | dict: "Give several results as separate arguments: mv.plot(*results).",
}


def plot(result: Any, *more: Any) -> hv.Overlay | hv.Layout:
    """A result as a HoloViews object, with options for both Bokeh and Matplotlib.

    Parameters
    ----------
    result
        What `single_level`, `multilevel`, `estimate`, `observe`, `sensitivity`, `law`, `load`,
        `reference`, `true_law`, `simulate`, `convergence`, `multilevel_table`, `cost_curves`,
        `check_claims`, `sweep` or `load_results` returned.
    more
        Further results of the same kind, for the same axes. Estimates and references can be mixed,
        and so can laws and true laws.

    Returns
    -------
    An Overlay, or a Layout of them where a result has several plots.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> runs = [mv.single_level(mv.Kuramoto(), s, 64, 8) for s in (mv.IID(), mv.Lattice())]
    >>> mv.plot(*runs).get(0).dimensions(label="name")
    ['place', 'value']
    """
    results = (result, *more)
    for each in results:
        if not any(isinstance(each, kind) for kind, _ in _PLOTTERS):
            advice = next((text for kind, text in _ADVICE.items() if isinstance(each, kind)), "")
            raise ValueError(
                f"mv.plot cannot draw a {type(each).__name__}. "
                + (advice or "It takes a result, such as that of mv.convergence or mv.estimate.")
            )
    # A law is a Result too, but shares no axes with the others.
    has_law = any(isinstance(each, LawResult) for each in results)
    for kind, plotter in _PLOTTERS:
        if all(isinstance(each, kind) for each in results) and (
            plotter is law_plots or not has_law
        ):
            with drawing():
                return arranged(plotter(results))
    kinds = " and ".join(dict.fromkeys(type(each).__name__ for each in results))
    raise ValueError(f"{kinds} have no axes in common: plot each alone, and join the plots by +.")


def plot_points(
    sampler: Sampler,
    particles: int = 256,
    coordinates: Sequence[int] = (0, 1),
    seed: int = 0,
    *,
    halves: bool = False,
    box: bool = False,
) -> hv.Overlay:
    """Two coordinates of a sampler's points, with their star discrepancy in the title.

    Parameters
    ----------
    sampler, particles, seed
        The points are those of `sampler.points`, before any widening. Of more than 4,096, a
        detail is drawn.
    coordinates
        The columns across and up, counted from 0.
    halves
        Tell apart the two halves that the multilevel estimator uses.
    box
        Draw the box in which the number of points is furthest from its share.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> len(mv.plot_points(mv.Lattice(tent=False), 128).get(0))
    128
    """
    sampler = checked_sampler(sampler)
    if np.shape(coordinates) != (2,):
        raise ValueError(
            f"coordinates must be two columns, such as (0, 2), not {coordinates!r:.60}."
        )
    last = limits.MAX_DIMENSION - 1
    across, up = (limits.whole_number("Each of coordinates", k, 0, last) for k in coordinates)
    if across == up:
        raise ValueError(f"coordinates must be two different columns, not {across} twice.")
    halves, box = limits.true_or_false("halves", halves), limits.true_or_false("box", box)
    points = sampler.points(particles, max(across, up) + 1, seed)[:, [across, up]]
    if getattr(sampler, "spreads", ()):
        # Widened points are uneven on purpose, and their weights make up for it.
        points = some_columns(sampler, particles, (across, up), seed)
    if halves and halves_are_consecutive(sampler):
        points = np.stack(np.array_split(points[: len(points) // 2 * 2], 2), 1).reshape(-1, 2)
    axes = axes_of(*((f"u{k}", f"coordinate {k}") for k in (across, up)))
    (colour,) = colours_for([sampler.label])
    with drawing():
        shown = project(sampler.label, points)
        names = half_names(sampler) if halves else None
        return for_both_backends(projection_plot(shown, colour, axes, box=box, halves=names))


def plot_paths(
    model: Model,
    sampler: Sampler,
    particles: int = 256,
    steps: int = 64,
    seed: int = 0,
    *,
    scheme: str = "euler",
    components: Sequence[str] | None = None,
) -> hv.Overlay:
    """Paths of one particle system, with its final histogram and any true density on their side.

    A model with several components is drawn as a cloud at the horizon, with short trails.

    Parameters
    ----------
    model, sampler, particles, steps, seed, scheme
        The system is replicate 0 of `single_level` with these arguments. Up to 64 paths are
        drawn, at up to 33 times; the histogram holds all particles. A cloud has up to 1,024.
    components
        The names of a cloud's two components, across and up. By default they are the first two.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> mv.plot_paths(mv.Kuramoto(), mv.Lattice()).get(0).dimensions(label="name")
    ['t', 'x']
    >>> flock = mv.plot_paths(mv.CuckerSmale(), mv.Lattice(), components=("v", "x"))
    >>> flock.get(0).dimensions(label="name")
    ['v', 'x']
    """
    experiment = Experiment(Problem.of(model, sampler, seed, scheme), particles, steps)
    warn_of(experiment.cautions)
    (colour,) = colours_for([sampler.label])
    names = experiment.equation.component_names
    if len(names) > 1 or components is not None:
        pair = _checked_pair(names[:2] if components is None else components, names)
        film = take_film([experiment])
        with drawing():
            return for_both_backends(cloud_plots(film, pair, [colour])[0].plot)
    picture, density = take_picture([experiment]), None
    with suppress(NoReference):
        law = true_law(experiment.equation, picture.times, DENSITY_ACCURACY)
        density = TrueDensity.beside(picture, law)
    with drawing():
        return for_both_backends(paths_plot(picture, 0, colour, density, sampler.label).plot)


def _checked_pair(pair: Any, names: tuple[str, ...]) -> Sequence[str]:
    if len(names) == 1:
        raise ValueError("This model has one component, so leave out components.")
    if not isinstance(pair, list | tuple) or len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(
            f"components must be two different names, such as {names[:2]}, not {pair!r:.60}."
        )
    return [limits.one_of("Each of components", name, names) for name in pair]


def _name(problem: Problem) -> str:
    return set_up_label(problem.sampler.label, problem.scheme)


def _by_label(labels: list[str], results: Sequence[Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The results and their colours, by labels that differ."""
    labels = distinct(labels)
    colours = colours_for(labels)
    return dict(zip(labels, results, strict=True)), dict(zip(labels, colours, strict=True))


def _levels(results: Sequence[MultilevelResult | MultilevelTable]) -> list[hv.Overlay]:
    tables = [r if isinstance(r, MultilevelTable) else multilevel_table(r) for r in results]
    named = _by_label([_name(table.result._problem) for table in tables], tables)
    if all(isinstance(each, MultilevelResult) for each in results):
        return [variance_plot(*named)]
    return [variance_plot(*named), mean_plot(*named)]


def _estimates(results: Sequence[Any]) -> list[hv.Overlay]:
    truths = [each for each in results if isinstance(each, Reference)]
    if any(isinstance(each, ObserveResult | ReferenceCurves) for each in results):
        if truths:
            raise ValueError(
                "Beside curves, a true value needs its observable and time: use "
                "mv.reference(model, observables=..., times=...)."
            )
        return observed_plots(results)
    estimates = [each for each in results if isinstance(each, Result)]
    bars = [
        Bar(label, float(each), margin_of(each), getattr(each, "samples", None))
        for each, label in zip(estimates, result_labels(estimates), strict=True)
    ]
    names = {name for each in estimates for name in each._problem.outputs.names}
    title = f"{mean_of(*names)} at the horizon" if len(names) == 1 else "Estimates"
    return [estimates_plot(bars, truths, title=title if bars else "The true value")]


def _convergence(results: Sequence[Convergence]) -> list[hv.Overlay]:
    if len(kinds := {each.plan.kind for each in results}) > 1:
        names = " and ".join(map(repr, sorted(kinds)))
        raise ValueError(f"The kinds {names} measure different things: plot each alone.")
    schemes = (scheme_named(each.scheme, each.plan.equation) for each in results)
    named = _by_label(list(map(set_up_label, (each.sampler for each in results), schemes)), results)
    return list(convergence_plots(*named, main_only=True).values())


def _claims(results: Sequence[Claims]) -> list[hv.Overlay]:
    rows: dict[str, list] = {}
    for row in (row for each in results for row in each.rows):
        rows.setdefault(row.claim.key, []).append(row)
    return [claim_plot(*same, title=same[0].claim.statement) for same in rows.values()]


def _costs(results: Sequence[CostCurves]) -> list[hv.Overlay]:
    return [cost_plot(results[0], cost, *results[1:]) for cost in COSTS]


def _paths(arrays: Sequence[np.ndarray]) -> list[hv.Overlay]:
    axes, layers = axes_of(("step", "time step"), ("x", "position")), []
    labels = [f"system {number + 1}" * (len(arrays) > 1) for number in range(len(arrays))]
    for paths in arrays:
        if (
            paths.ndim not in (2, 3)
            or paths.dtype.kind not in "fiu"
            or min(len(paths) - 1, paths.size) < 1
        ):
            raise ValueError(
                "An array must hold paths as mv.simulate gives them, numbers in the shape "
                "(steps + 1, particles) or (steps + 1, particles, components), "
                f"not {paths.dtype} in the shape {paths.shape}."
            )
    if any(np.atleast_3d(paths).shape[2] > 1 for paths in arrays):
        return _clouds(arrays)
    flat = [np.atleast_3d(paths)[:, :, 0] for paths in arrays]
    for paths, label, colour in zip(flat, labels, colours_for(labels), strict=True):
        shown = paths[:, :MOST_PATHS].T
        if paths.shape[1] > MOST_PATHS:
            ranks = np.linspace(0, paths.shape[1] - 1, MOST_PATHS).round().astype(int)
            shown = paths[:, np.argsort(paths[-1])[ranks]].T
        layers.append(line(axes, np.arange(len(paths)), shown, colour, label, width=1, alpha=0.5))
    some = any(paths.shape[1] > MOST_PATHS for paths in arrays)
    return [frame(layers, f"{MOST_PATHS} of the paths" if some else "Paths")]


def _clouds(arrays: Sequence[np.ndarray]) -> list[hv.Overlay]:
    """The first two components of each array, in plots with the same axes."""
    if len(shapes := {paths.shape for paths in arrays}) > 1:
        listed = " and ".join(map(str, sorted(shapes)))
        raise ValueError(f"Clouds share their axes only if they have one shape, not {listed}.")
    if not all(np.isfinite(paths).all() for paths in arrays):
        raise ValueError("A cloud's positions must all be finite.")
    nodes, particles, _ = arrays[0].shape
    shown = np.arange(0, particles, -(-particles // MOST_FILMED))
    labels = [f"system {number + 1}" for number in range(len(arrays))]
    clouds = tuple(
        FilmedCloud(label, shown, paths[:, shown, :2].astype(float))
        for label, paths in zip(labels, arrays, strict=True)
    )
    film = Film(
        np.arange(nodes, dtype=float), clouds, ("component 0", "component 1"), particles, nodes - 1
    )
    return [each.plot for each in cloud_plots(film, film.names, colours_for(labels))]


# The first kind that all the results are of draws them.
_PLOTTERS: tuple[tuple[Any, Callable[[Any], list[hv.Overlay]]], ...] = (
    (MultilevelResult | MultilevelTable, _levels),
    (LawResult | TrueLaw, law_plots),
    (Result | Reference | ReferenceCurves, _estimates),
    (Convergence, _convergence),
    (CostCurves, _costs),
    (Claims, _claims),
    (Results | pd.DataFrame, study_plots),
    (np.ndarray, _paths),
)
