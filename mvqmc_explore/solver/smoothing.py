"""Integrate one coordinate out of each point, so that jumps and kinks cost a lattice nothing.

A point's normals split into z, their part along one direction, and a rest that is independent of
it. Beside each particle run copies without weight, which share its rest and have z at Chebyshev
nodes. They feel the mean field and do not change it. A polynomial through their values gives the
particle's observable as a function of z. Its integral against the law of z is smooth in the rest,
whatever jumps the observable has. This is preintegration, and for densities it is the conditional
density estimation of L'Ecuyer, Puchhammer and Ben Abdellah (arXiv:1906.04607).
"""

import functools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..formula.piecewise import Piecewise, piecewise
from ..formula.tree import Moment, Name, Node, rewrite
from ..support.arrays import Floats
from .codegen import SIGNATURE, Program
from .compiled import CompiledEquation, linked, stages_of, write, write_means
from .kernels import copies
from .kernels.elementary import TILE
from .kernels.mean_readout import DECISION_SIZE, PIECEWISE_SIZE
from .kernels.path import Timing, whole_paths
from .lanes import WEIGHT
from .program_cache import compiled_program
from .schemes import EULER, TimeScheme
from .stages import Stage

# So many terms give the normal density to rounding, out to the largest reach.
_DENSITY_TERMS = 56
_READING = "state, stride, size, groups, scratch, constants, t, after, stop"


@dataclass(frozen=True)
class Smoothing:
    """z is the product of a point's normals with the unit vector `direction`, whose entries belong
    to the coordinates of the Brownian bridge. Its `nodes` span z from −`reach` to
    `reach`. With a reach of 0, the direction is one drawn coordinate, and they span its uniform u.

    The interpolation and the cut at the reach are meant to add at most `allowed_bias` to an output.
    """

    direction: tuple[float, ...]
    nodes: int
    reach: float
    allowed_bias: float = field(default=math.inf, compare=False)

    def within(self, dimension: int) -> "Smoothing":
        """The nearest that needs only so many coordinates."""
        kept = np.array(self.direction[:dimension])
        if len(kept) == len(self.direction):
            return self
        return replace(self, direction=tuple((kept / np.linalg.norm(kept)).tolist()))


@functools.lru_cache(maxsize=128)
def split_outputs(
    equation: Equation, observables: tuple[Node, ...]
) -> tuple[tuple[Node, ...], dict[Name, Piecewise]]:
    """The observables' means with a name for each formula that can be integrated, and those."""
    names: dict[Piecewise, Name] = {}

    def named(node: Node) -> Node | None:
        if type(node) is Moment and (found := piecewise(node.of, equation.variables)):
            return Moment(names.setdefault(found, Name(f"·integral {len(names)}")))
        return None

    (observe,) = stages_of(equation, EULER, observables)[-1]
    means = tuple(rewrite(mean, named) for mean in observe.formulas)
    return means, {name: found for found, name in names.items()}


@dataclass(frozen=True)
class Readout:
    """What the driver runs for smoothed outputs, or for a law that is counted."""

    equation: Equation
    scheme: TimeScheme
    outputs: Outputs
    smoothing: Smoothing | None
    is_weighted: bool
    interpolate: bool

    def compiled(
        self, timing: Timing, tiles: int, singly: Floats | None
    ) -> tuple[CompiledEquation, Floats]:
        """It belongs to one run. Also returns the direction in that run's coordinates."""
        equation, outputs, smoothing = self.equation, self.outputs, self.smoothing
        nodes, motions = smoothing.nodes if smoothing else 0, equation.coordinates.per_step
        model, first_row = _linked(
            equation, self.scheme, outputs.observables, bool(outputs.thresholds), nodes > 0,
            self.is_weighted, self.interpolate,
        )  # fmt: skip
        entries, table = self._table()
        arrays = {copies.TIMES: np.array(outputs.times), copies.TABLE: table, copies.SINGLY: singly}
        plan, direction = np.zeros(copies.PLAN_SIZE), np.empty(0)
        if smoothing:
            direction, shifts = _on_path(smoothing, equation, timing)
            places, to_series, to_integral = _matrices(nodes, smoothing.reach)
            plan[copies.REACH], plan[copies.INTEGRAL_TERMS] = smoothing.reach, len(to_integral)
            lanes = motions * (1 + nodes) * tiles * TILE
            arrays |= {
                copies.PLACES: places, copies.DIRECTION: direction, copies.SHIFTS: shifts,
                copies.INCREMENTS: np.empty(lanes), copies.ZEROS: np.zeros(lanes),
                copies.TO_SERIES: to_series, copies.TO_INTEGRAL: to_integral,
            }  # fmt: skip
        for entry, array in arrays.items():
            plan[entry] = 0 if array is None else array.ctypes.data
        for number, (address, row) in enumerate(zip(model.addresses, model.constants, strict=True)):
            plan[copies.PROGRAMS + number], plan[copies.CONSTANTS + number] = (
                address,
                row.ctypes.data,
            )
        plan[copies.NODES], plan[copies.MOTIONS], plan[copies.ENTRIES] = nodes, motions, entries
        plan[copies.DRAWN], plan[copies.FIRST_ROW] = len(equation.variables), first_row
        plan[copies.IS_WEIGHTED] = self.is_weighted

        wrappers = [compiled_program(source) for source in self._wrappers()]
        addresses = model.addresses[:3].copy()
        constants = np.zeros((3, max(len(plan), model.constants.shape[1])))
        constants[:, : model.constants.shape[1]] = model.constants[:3]
        for number, wrapper in enumerate(wrappers, 3 - len(wrappers)):
            addresses[number], constants[number, : len(plan)] = wrapper.address, plan
        kept = model, arrays, *wrappers
        rows = (1 + nodes) * model.state_rows
        return CompiledEquation(addresses, constants, rows, model.scratch_rows, kept), direction

    def _wrappers(self) -> list[str]:
        """The sources of the driver's last programs, which call the model's own."""
        if not self.smoothing:
            return [_calling("law_readout", "counted_law", _READING)]
        shared = "state, stride, size, groups, scratch, constants"
        is_law = bool(self.outputs.thresholds)
        reader = (
            ("law_readout", "integrated_law") if is_law else ("mean_readout", "integrated_means")
        )
        return [
            _calling("copies", "start_copies", f"{shared}, stop"),
            _calling("copies", "step_copies", f"{shared}, t, dt, before, after, stop"),
            _calling(*reader, _READING),
        ]

    def _table(self) -> tuple[int, Floats]:
        """How many numbers a particle gives at one time, and what defines them."""
        outputs = self.outputs
        if outputs.thresholds:
            table = np.hstack([outputs.thresholds, outputs.density_factors])
            return table.shape[1], table
        formulas = split_outputs(self.equation, outputs.observables)[1].values()
        heads, start = [], PIECEWISE_SIZE * len(formulas)
        for formula in formulas:
            heads.append((len(formula.switches), len(formula.branches), start))
            start += DECISION_SIZE * len(formula.decisions)
        parts = [heads, *(formula.decisions for formula in formulas)]
        return len(formulas), np.concatenate(parts, axis=None, dtype=float)


def _calling(module: str, function: str, arguments: str) -> str:
    found = f"from mvqmc_explore.solver.kernels.{module} import {function}\n"
    return f"{found}{SIGNATURE}    return {function}({arguments})\n"


@functools.lru_cache(maxsize=128)
def _linked(
    equation: Equation,
    scheme: TimeScheme,
    observables: tuple[Node, ...],
    is_law: bool,
    has_copies: bool,
    is_weighted: bool,
    interpolate: bool,
) -> tuple[CompiledEquation, int]:
    """The programs that start, step, assign what is read, and average; and the first row read."""
    start, step, (observe,) = stages_of(equation, scheme, observables)
    # The driver's weight and z come first. Among the copies another weight counts.
    own = (WEIGHT if is_weighted else "·no weight", "·z", "·share")
    added = ("·own weight", "·z", WEIGHT) if has_copies else (WEIGHT,) * is_weighted
    variables = equation.variables + added
    means, formulas = ((), {}) if is_law else split_outputs(equation, observables)
    read = [part for each in formulas.values() for part in (*each.switches, *each.branches)]
    read = read or [mean.of for mean in observe.formulas if isinstance(mean, Moment)]
    assigned = Stage.of({Name(f"·read {number}"): part for number, part in enumerate(read)})
    integrals = tuple(name.name for name in formulas)
    programs: list[Program] = [
        write(variables, start), write(variables, step), write(variables + integrals, (assigned,)),
    ]  # fmt: skip
    if means:
        programs.append(write_means(equation.variables + own + integrals, means))
    return linked(programs, equation, interpolate), len(variables)


def _on_path(smoothing: Smoothing, equation: Equation, timing: Timing) -> tuple[Floats, Floats]:
    """The direction in the path's own coordinates, and how far W moves with z: (nodes, motions)."""
    coordinates, steps = equation.coordinates, len(timing.nodes) - 1
    drawn, motions = coordinates.first_noise, coordinates.per_step
    direction = np.array(
        smoothing.within(coordinates.dimension(1 << int(math.log2(steps)))).direction
    )
    shifts = np.zeros((steps + 1, motions))
    if len(direction) == drawn:
        return direction, shifts
    # Where the bridge's finer coordinates are zero, the path is straight.
    normals = direction[drawn:].reshape(-1, motions)
    places = np.linspace(0, steps, len(normals) + 1)
    coarse = Timing(np.interp(places, np.arange(steps + 1), timing.nodes), timing.dt, True)
    for motion, path in enumerate(whole_paths(normals.view(np.uint64), coarse).T):
        shifts[:, motion] = np.interp(timing.nodes, coarse.nodes, path)
    if timing.bridge:
        return direction, shifts
    increments = np.diff(shifts, axis=0) / np.sqrt(np.diff(timing.nodes) * timing.dt)[:, None]
    direction = np.append(direction[:drawn], increments)
    length = np.linalg.norm(direction)
    return direction / length, shifts / length


@functools.lru_cache(maxsize=64)
def _matrices(nodes: int, reach: float) -> tuple[Floats, Floats, Floats]:
    """The nodes; and from values there to a series, and to that of its integral against the law."""
    places = chebyshev.chebpts1(nodes)
    to_series = np.linalg.inv(chebyshev.chebvander(places, nodes - 1))
    terms = nodes + (_DENSITY_TERMS if reach else 2)
    fine = chebyshev.chebpts1(terms - 1)
    density = np.full(len(fine), 0.5)
    if reach:
        mass = math.sqrt(2 * math.pi) * math.erf(reach / math.sqrt(2)) / reach
        density = np.exp(-0.5 * (reach * fine) ** 2) / mass
    products = density[:, None] * chebyshev.chebvander(fine, nodes - 1) @ to_series
    series = np.linalg.solve(chebyshev.chebvander(fine, terms - 2), products)
    to_integral = chebyshev.chebint(series, lbnd=-1)
    return places, np.ascontiguousarray(to_series), np.ascontiguousarray(to_integral)
