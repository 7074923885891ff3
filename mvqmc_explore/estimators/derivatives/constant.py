"""A constant to differentiate in: which values it may take, and what it reaches."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...formula.equation import Equation
from ...formula.functions import function_of
from ...formula.masks import factors
from ...formula.tokens import plain_name
from ...formula.tree import PRIME, Call, Node, Number, children, names
from ...models.model import Model
from ...support import limits
from ..problem import Constants, Problem
from ..tolerance.time_dependence import following_switches, time_dependence

# A node follows its switch over at most this share of the steps beside it.
_FURTHEST_MOVE = 0.4


@dataclass(frozen=True)
class Constant:
    """The `model`, if there is one, knows the constant's range."""

    name: str
    equation: Equation
    model: Model | None

    @property
    def value(self) -> float:
        return dict(self.equation.constants)[self.name]

    def moved(self, change: float) -> Constants:
        """All the constants, with a change to this one."""
        return tuple((dict(self.equation.constants) | {self.name: self.value + change}).items())

    def may_move(self, change: float, problem: Problem) -> bool:
        """Whether the new value is in range, and the grid can follow it."""
        try:
            if self.model is not None:
                self.model.replace(constants={self.name: self.value + change})
        except ValueError:
            return False
        if not self.moves_a_switch:
            return True
        changed = replace(self.equation, constants=self.moved(change))
        before, after = time_dependence(self.equation).switches, time_dependence(changed).switches
        if len(before) != len(after):
            return False
        if (before == after).all():
            return True
        grid, horizon = problem.grid, self.equation.horizon
        nodes = np.array(grid.coarsest)
        moves = np.array(following_switches(grid, self.equation, changed).coarsest) - nodes
        pinned = grid.places(np.r_[0, problem.outputs.times, horizon] / horizon, grid.fewest_steps)
        return bool(
            len(grid.switches) == len(before)
            and not moves[pinned].any()
            and (np.abs(np.diff(moves)) < _FURTHEST_MOVE * np.diff(nodes)).all()
        )

    @property
    def moves_a_switch(self) -> bool:
        """Whether it says when the dynamics jump or bend in t."""
        fixed = dict(self.equation.constants).keys()
        found = (names(part) for each in self.equation.dynamics for part in _switching(each))
        return any(self.name in used and used - fixed == {"t"} for used in found)

    def meets_a_jump(self, observables: Iterable[Node]) -> bool:
        """Whether a change may carry particles across a jump, in the model or these observables.

        Each particle's own derivative then misses a part of the mean's.
        """
        return any(
            function_of(part).smoothness != "kink" and self._crosses(part)
            for formula in self._formulas(observables)
            for part in _switching(formula, with_closed=False)
        )

    def meets_a_kink(self, observable: Node) -> bool:
        """Whether each particle's own derivative may jump."""
        parts = (part for formula in self._formulas([observable]) for part in _switching(formula))
        return any(names(part) - {"t", *dict(self.equation.constants)} for part in parts)

    def _formulas(self, observables: Iterable[Node]) -> list[Node]:
        laws = (law for _, law in self.equation.coordinates.laws)
        return [*laws, *self.equation.dynamics, *observables]

    def _crosses(self, switch: Call) -> bool:
        used = _unprimed(switch)
        is_shared = used <= {"t", *dict(self.equation.constants)}
        return not is_shared and bool(used & self._reached())

    def _reached(self) -> set[str]:
        """The constant, and each variable of a particle that depends on it."""
        causes = {name: _unprimed(law) - {"u"} for name, law in self.equation.coordinates.laws}
        for each in self.equation.components:
            causes[each.name].update(*map(_unprimed, (each.drift, *each.noise)))
        reached = {self.name}
        while more := {name for name, used in causes.items() if used & reached} - reached:
            reached |= more
        return reached


def checked_constants(model: Model | Equation, wanted: object) -> tuple[str, ...]:
    """Each wanted name once."""
    known = list(model.constants if isinstance(model, Model) else dict(model.constants))
    if isinstance(wanted, str):
        wanted = [wanted]
    if not isinstance(wanted, Iterable) or isinstance(wanted, bytes | Mapping | set | frozenset):
        raise ValueError(f'constants must be a name or a list such as ["K"], not {wanted!r:.60}.')
    choice = (
        f" The model has {', '.join(known)}."
        if known
        else " The model has none: name a number in a formula, and give it in constants={...}."
    )
    chosen = [plain_name(name) if isinstance(name, str) else name for name in wanted]
    for name in chosen:
        if not isinstance(name, str) or name not in known:
            advice = limits.nearest_name(name, known) or choice
            raise ValueError(f"{name!r:.60} is not a constant of the model.{advice}")
    if not chosen:
        raise ValueError(f"constants is empty: name at least one.{choice}")
    return tuple(dict.fromkeys(chosen))


def _unprimed(node: Node) -> set[str]:
    return {name.removesuffix(PRIME) for name in names(node)}


def _switching(node: Node, with_closed: bool = True) -> Iterator[Call]:
    """The calls that jump or bend. A jump is closed by a factor that vanishes there, as in
    (x > c)*(x - c)."""
    parts = [part for part, _ in factors(node)]
    others = {part for part, power in factors(node) if power > 0}
    for part in parts:
        if (
            isinstance(part, Call)
            and (switch := function_of(part).switch)
            and (with_closed or not _zeros(switch(*part.arguments)) & others)
        ):
            yield part
        for child in children(part):
            yield from _switching(child, with_closed)


def _zeros(switch: Node) -> set[Node]:
    """Ways to write what vanishes at a switch."""
    match switch:
        case Call("-", (left, Number(0))):
            return {switch, left}
        case Call("-", (left, right)):
            return {switch, Call("-", (right, left))}
    return {switch}
