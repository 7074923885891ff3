"""Time schemes. Extrapolation, bias bounds, costs and labels all derive from these objects.

All take the same Brownian increments, one for each step and motion. `tests/twin.py` has them
in plain NumPy.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..formula.build import ONE, ZERO, call
from ..formula.equation import Component, Equation
from ..formula.tree import Name, Node, Number
from ..support import limits
from .noise import clash, driven_by, is_additive
from .stages import NOISES, STEP_LENGTH, Stage, felt_at, later

Stages = tuple[Stage, ...]
Components = Sequence[Component]
_HALF, _QUARTER = Number(0.5), Number(0.25)
_ROOT_OF_STEP = call("sqrt", STEP_LENGTH)


@dataclass(frozen=True)
class TimeScheme:
    """`stages` makes one step from the formulas of the components.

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
    stages: Callable[[Components], Stages]
    staggered: bool = False

    @property
    def short_label(self) -> str:
        return self.label.partition("–")[0]


def _sum(*terms: Node) -> Node:
    kept = [term for term in terms if term != ZERO] or [ZERO]
    return functools.reduce(functools.partial(call, "+"), kept)


def _product(*factors: Node) -> Node:
    return ZERO if ZERO in factors else functools.reduce(functools.partial(call, "*"), factors)


def _extra(role: str, component: Component) -> Name:
    """A further variable that a scheme keeps for a component."""
    return Name(f"·{role} {component.name}")


def _move(component: Component) -> Node:
    return call("*", component.drift, STEP_LENGTH)


def _noise(component: Component) -> Node:
    return _sum(*map(_product, component.noise, NOISES))


def _euler_step(component: Component) -> Node:
    return _sum(Name(component.name), _move(component), _noise(component))


def _euler(components: Components) -> Stages:
    return (Stage.of({Name(each.name): _euler_step(each) for each in components}),)


def _tamed(components: Components) -> Stages:
    """The drift moves a particle by m/√(1 + |m|²), where Euler's step would move it by m.

    The usual m/(1 + |m|) has a kink, and adds to the first-order bias. This form does neither.
    """
    damping = call("sqrt", _sum(ONE, *(_product(_move(each), _move(each)) for each in components)))
    steps = {
        Name(each.name): _sum(Name(each.name), call("/", _move(each), damping), _noise(each))
        for each in components
    }
    return (Stage.of(steps),)


class _Supports:
    """Positions at which the noise is probed: a `centre`, and a step of each motion to each side.

    `assignments` are those that the probes so far have needed.
    """

    def __init__(self, components: Components, centre: Mapping[str, Node]) -> None:
        self.components, self.centre = components, centre
        self.assignments: dict[Name, Node] = {}

    def probe(self, factor: Node, motion: int | None = None, side: str = "+") -> Node:
        position = {}
        for each in self.components:
            place, name = self.centre[each.name], _extra("centre", each)
            if motion is not None and each.noise[motion] != ZERO:
                place = call(side, place, _product(each.noise[motion], _ROOT_OF_STEP))
                name = _extra(f"{side}{motion}", each)
            if place != Name(each.name) and felt_at(factor, {Name(each.name): name}) != factor:
                position[Name(each.name)], self.assignments[name] = name, place
        return felt_at(factor, position)

    def across(self, factor: Node) -> dict[int, tuple[Node, Node]]:
        """The factor to both sides, for each motion that changes it."""
        found = {}
        for motion in range(len(self.components[0].noise)):
            moved = {Name(c.name): _extra("any", c) for c in driven_by(self.components, motion)}
            if felt_at(factor, moved) != factor:
                found[motion] = self.probe(factor, motion, "+"), self.probe(factor, motion, "-")
        return found


def _milstein_term(component: Component, supports: _Supports) -> Node:
    """½σσ′(ΔW² − Δt), from the central difference of σ between the supporting positions.

    It stays finite where σ′ does not, and a one-sided difference would add a bias of N^-1.5.
    Two different motions have ΔW₁ΔW₂ in the bracket, which is right for commutative noise.
    """
    terms = []
    for own, factor in enumerate(component.noise):
        for other, sides in supports.across(factor).items():
            excess = _product(NOISES[own], NOISES[other])
            excess = call("-", excess, STEP_LENGTH) if own == other else excess
            terms.append(_product(call("/", _QUARTER, _ROOT_OF_STEP), call("-", *sides), excess))
    return _sum(*terms)


def _milstein(components: Components) -> Stages:
    supports = _Supports(components, {each.name: Name(each.name) for each in components})
    ends = {
        Name(each.name): _sum(_extra("sum", each), _milstein_term(each, supports))
        for each in components
    }
    if not supports.assignments:
        return _euler(components)
    steps = {_extra("sum", each): _euler_step(each) for each in components}
    return Stage.of(steps | supports.assignments), Stage.of(ends)


def _platen(components: Components) -> Stages:
    """Platen's explicit scheme, with the law as a part of the coefficients' change in time.

    The second stage needs the law at the step's end to O(Δt²), which Euler's prediction has. So
    all its means are over that cloud. A cloud of supporting positions would not do: it is shifted
    by σ√Δt, where the true one has spread.
    """
    supports = _Supports(components, {c.name: _sum(Name(c.name), _move(c)) for c in components})

    def twice_expected(factor: Node) -> Node:
        """Twice the factor's mean at the step's end: the centre's, and each motion's curvature."""
        sides = [side for pair in supports.across(factor).values() for side in pair]
        if len(sides) == 2 or factor == ZERO:
            return _sum(*sides)
        return _sum(*sides, _product(Number(2.0 - len(sides)), supports.probe(factor)))

    predict, correct = {}, {}
    for each in components:
        name, half = Name(each.name), _extra("sum", each)
        predict[half] = _sum(name, _product(_HALF, _sum(_move(each), _noise(each))))
        predict[name] = _euler_step(each)
        probes = zip(map(twice_expected, each.noise), NOISES, strict=False)
        noise = _sum(*(_product(_QUARTER, probe, increment) for probe, increment in probes))
        rest = _sum(_product(_HALF, _move(each)), noise, _milstein_term(each, supports))
        correct[name] = _sum(half, later(rest))
    return Stage.of(predict | supports.assignments), Stage.of(correct)


def _splitting(components: Components) -> Stages:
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
    begin: dict[Name, Node] = {}
    probe, finish = {}, {}
    for each in components:
        name, start, total = Name(each.name), _extra("start", each), _extra("sum", each)
        move = later(_move(each), _product(delay, STEP_LENGTH))
        begin |= {start: name, total: name}
        probe[total] = _sum(total, _product(share, move))
        probe[name] = _sum(start, _product(ahead, move))
        finish[name] = _sum(total, later(_noise(each)))
    return Stage.of(begin), Stage.of(probe, tableau), Stage.of(finish)


EULER = TimeScheme("euler", "Euler–Maruyama", 1, 2, cost=1, stages=_euler)
MILSTEIN = TimeScheme("milstein", "Milstein", 1, 2, cost=2, stages=_milstein)
TAMED = TimeScheme("tamed", "Tamed Euler", 1, 2, cost=1, stages=_tamed)
PLATEN = TimeScheme("second-order", "Second-order Platen", 2, 3, cost=2, stages=_platen)
SPLITTING = TimeScheme(
    "second-order", "Second-order splitting", 2, 4, cost=4, stages=_splitting, staggered=True
)
_BY_NAME = {scheme.name: scheme for scheme in (EULER, MILSTEIN, TAMED, PLATEN)}
SCHEMES = tuple(_BY_NAME)


def valid_schemes(equation: Equation) -> tuple[str, ...]:
    """Those of SCHEMES that have their order with this equation's noise."""
    return (EULER.name, TAMED.name) if clash(equation) else SCHEMES


def scheme_named(name: object, equation: Equation) -> TimeScheme:
    """The cheapest variant of one of SCHEMES that has its order on this equation."""
    scheme = _BY_NAME[limits.one_of("scheme", name, SCHEMES)]
    if scheme in (MILSTEIN, PLATEN) and (reason := clash(equation)):
        raise ValueError(
            f"The scheme {name!r} needs commutative noise, but {reason}. The scheme would need "
            "the Lévy areas of these motions, which the points do not hold. Use 'euler' or 'tamed'."
        )
    return SPLITTING if scheme is PLATEN and is_additive(equation) else scheme
