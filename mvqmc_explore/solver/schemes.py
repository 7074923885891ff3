"""Time schemes. Extrapolation, bias bounds, costs and labels all derive from these objects.

All take the same Brownian increments, one for each step. `tests/twin.py` has them in plain NumPy.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

from ..formula.build import ONE, ZERO, call
from ..formula.equation import Equation
from ..formula.tree import Mean, Name, Node, Number, walk
from ..support import limits
from .stages import NOISE, STEP_LENGTH, Stage, X, felt_at, later

Stages = tuple[Stage, ...]
# The two supporting positions at which the diffusion is probed, and a step's partial sums.
ABOVE, BELOW, _START, _SUM = Name("·above"), Name("·below"), Name("·start"), Name("·sum")
_HALF, _QUARTER = Number(0.5), Number(0.25)
_ROOT_OF_STEP = call("sqrt", STEP_LENGTH)


@dataclass(frozen=True)
class TimeScheme:
    """`stages` makes one step from the formulas of the drift and the diffusion.

    With N steps, the bias of a smooth problem is O(N^-weak_order), and O(N^-extrapolated_order)
    after one extrapolation. `cost` counts the evaluations of the coefficients in one step.

    A `staggered` scheme keeps its particles half a step behind the noise. Its first step is half
    as long, and a further half step without noise brings them to a node.
    """

    name: str
    label: str
    weak_order: int
    extrapolated_order: int
    cost: int
    stages: Callable[[Node, Node], Stages]
    staggered: bool = False

    @property
    def short_label(self) -> str:
        return self.label.partition("–")[0]


def _sum(*terms: Node) -> Node:
    return functools.reduce(functools.partial(call, "+"), (t for t in terms if t != ZERO))


def _product(*factors: Node) -> Node:
    return ZERO if ZERO in factors else functools.reduce(functools.partial(call, "*"), factors)


def euler_step(drift: Node, diffusion: Node) -> Node:
    return _sum(X, call("*", drift, STEP_LENGTH), _product(diffusion, NOISE))


def _euler(drift: Node, diffusion: Node) -> Stages:
    return (Stage.of({X: euler_step(drift, diffusion)}),)


def _tamed(drift: Node, diffusion: Node) -> Stages:
    """The drift moves a particle by m/√(1 + m²), where Euler's step would move it by m.

    The usual m/(1 + |m|) has a kink, and adds to the first-order bias. This form does neither.
    """
    move = _product(drift, STEP_LENGTH)
    bounded = call("/", move, call("sqrt", _sum(ONE, _product(move, move))))
    return (Stage.of({X: _sum(X, bounded, _product(diffusion, NOISE))}),)


def _supports(centre: Node, diffusion: Node) -> dict[Name, Node]:
    reach = _product(diffusion, _ROOT_OF_STEP)
    return {ABOVE: call("+", centre, reach), BELOW: call("-", centre, reach)}


def _milstein_term(diffusion: Node) -> Node:
    """½σσ′(ΔW² − Δt), from the central difference of σ between the supporting positions.

    It stays finite where σ′ does not, and a one-sided difference would add a bias of N^-1.5.
    """
    above, below = felt_at(diffusion, ABOVE), felt_at(diffusion, BELOW)
    if above == below:
        return ZERO
    excess = call("-", _product(NOISE, NOISE), STEP_LENGTH)
    return _product(call("/", _QUARTER, _ROOT_OF_STEP), call("-", above, below), excess)


def _milstein(drift: Node, diffusion: Node) -> Stages:
    if (term := _milstein_term(diffusion)) == ZERO:
        return _euler(drift, diffusion)
    return (
        Stage.of({_SUM: euler_step(drift, diffusion), **_supports(X, diffusion)}),
        Stage.of({X: _sum(_SUM, term)}),
    )


def _platen(drift: Node, diffusion: Node) -> Stages:
    """Platen's explicit scheme, with the law as a part of the coefficients' change in time.

    The second stage needs the law at the step's end to O(Δt²), which Euler's prediction has. So
    all its means are over that cloud. A cloud of supporting positions would not do: it is shifted
    by σ√Δt, where the true one has spread.
    """
    move, noise = _product(drift, STEP_LENGTH), _product(diffusion, NOISE)
    predict = {
        _SUM: _sum(X, _product(_HALF, _sum(move, noise))),
        X: _sum(X, move, noise),
        **_supports(_sum(X, move), diffusion),
    }
    probes = _sum(felt_at(diffusion, ABOVE), felt_at(diffusion, BELOW))
    rest = _sum(_product(_HALF, move), _product(_QUARTER, probes, NOISE), _milstein_term(diffusion))
    return Stage.of(predict), Stage.of({X: _sum(_SUM, later(rest))})


def _splitting(drift: Node, diffusion: Node) -> Stages:
    """The drift's flow by Runge–Kutta 4, and then the whole increment of the noise.

    Staggered, this is Strang's splitting with neighbouring half steps merged. It is symmetric in
    time, so its bias has no term in N^-3.
    """
    delay, share, ahead = Name("·delay"), Name("·share"), Name("·ahead")
    tableau = {
        delay: (0.0, 0.5, 0.5, 1.0),
        share: (1 / 6, 1 / 3, 1 / 3, 1 / 6),
        ahead: (0.5, 0.5, 1.0, 0.0),
    }
    move = call("*", later(drift, _product(delay, STEP_LENGTH)), STEP_LENGTH)
    probe = {_SUM: _sum(_SUM, _product(share, move)), X: _sum(_START, _product(ahead, move))}
    return (
        Stage.of({_START: X, _SUM: X}),
        Stage.of(probe, tableau),
        Stage.of({X: _sum(_SUM, _product(later(diffusion), NOISE))}),
    )


EULER = TimeScheme("euler", "Euler–Maruyama", 1, 2, cost=1, stages=_euler)
MILSTEIN = TimeScheme("milstein", "Milstein", 1, 2, cost=2, stages=_milstein)
TAMED = TimeScheme("tamed", "Tamed Euler", 1, 2, cost=1, stages=_tamed)
PLATEN = TimeScheme("second-order", "Second-order Platen", 2, 3, cost=2, stages=_platen)
SPLITTING = TimeScheme(
    "second-order", "Second-order splitting", 2, 4, cost=4, stages=_splitting, staggered=True
)
_BY_NAME = {scheme.name: scheme for scheme in (EULER, MILSTEIN, TAMED, PLATEN)}
SCHEMES = tuple(_BY_NAME)


def scheme_named(name: object, equation: Equation) -> TimeScheme:
    """The cheapest variant of one of SCHEMES that has its order on this equation."""
    scheme = _BY_NAME[limits.one_of("scheme", name, SCHEMES)]
    is_additive = not any(part == X or isinstance(part, Mean) for part in walk(equation.diffusion))
    return SPLITTING if scheme is PLATEN and is_additive else scheme
