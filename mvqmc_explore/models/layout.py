"""Which text belongs to which component and Brownian motion."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..formula.vocabulary import RESERVED
from ..support.limits import MAX_COMPONENTS, MAX_MOTIONS, nearest_name
from .inputs import by_name, formula_text

# In a system, x and y are names like any other, and u has its meaning only in laws.
NO_COMPONENTS = RESERVED - {"x", "y", "u"}


class TypedComponent(NamedTuple):
    """`noise` pairs each motion that is listed for the component with the text of its factor."""

    name: str
    drift: str
    noise: tuple[tuple[str, str], ...]
    initial: str


@dataclass(frozen=True)
class Layout:
    """The components in the order of the drift, and the motions in order of first appearance."""

    components: tuple[TypedComponent, ...]
    motions: tuple[str, ...]
    is_multivariate: bool

    def field(self, setting: str, component: str, motion: str = "") -> str:
        """What a message calls a formula: the way to it through the model's tables."""
        if not self.is_multivariate:
            return setting
        return f"{setting}[{component!r}]" + f"[{motion!r}]" * (motion not in ("", _own(component)))


def clean_formulas(setting: str, value: object) -> Any:
    """A copy of a drift, a diffusion or an initial law: a text, or a table of them."""
    if not isinstance(value, Mapping):
        return formula_text(setting, value)
    table: dict[str, Any] = {}
    for name, entry in by_name(setting, value, NO_COMPONENTS).items():
        place = f"{setting}[{name!r}]"
        if setting == "diffusion" and isinstance(entry, Mapping):
            factors = by_name(place, entry, reserved=["t"]).items()
            table[name] = {by: formula_text(f"{place}[{by!r}]", text) for by, text in factors}
        else:
            table[name] = formula_text(place, entry)
    return table


def layout_of(drift: Any, diffusion: Any, initial: Any) -> Layout:
    """From what `clean_formulas` made of the three settings."""
    if isinstance(drift, str):
        if not (isinstance(diffusion, str) and isinstance(initial, str)):
            raise ValueError(
                "If diffusion or initial is a table of components, drift must be one too, such as "
                """drift={"x": "v", "v": "-x"}."""
            )
        return Layout((TypedComponent("x", drift, (("W", diffusion),), initial),), ("W",), False)
    if not 1 <= len(drift) <= MAX_COMPONENTS:
        raise ValueError(f"A model can have 1 to {MAX_COMPONENTS} components, not {len(drift)}.")
    diffusion = {} if diffusion == "0" else diffusion
    _check_table("diffusion", diffusion, list(drift), "0.5")
    _check_table("initial", initial, list(drift), "normal(0, 1)")
    for name in drift:
        if name not in initial:
            raise ValueError(
                f"The component {name} has no initial law. Add one to initial, such as "
                f'"{name}": "normal(0, 1)" or "{name}": 0.'
            )
    noise = _noise_by_motion(diffusion)
    motions = tuple(dict.fromkeys(motion for factors in noise.values() for motion in factors))
    if len(motions) > MAX_MOTIONS:
        raise ValueError(f"A model can have {MAX_MOTIONS} Brownian motions, not {len(motions)}.")
    components = (
        TypedComponent(name, text, tuple(noise.get(name, {}).items()), initial[name])
        for name, text in drift.items()
    )
    return Layout(tuple(components), motions, True)


def _check_table(setting: str, table: object, components: list[str], example: str) -> None:
    if not isinstance(table, Mapping):
        raise ValueError(
            f"drift is a table of components, so {setting} must be one too, such as "
            f'{setting}={{"{components[-1]}": "{example}"}}.'
        )
    for name in table:
        if name not in components:
            raise ValueError(
                f"{setting} has an unknown component '{name}'. The components are those of drift: "
                f"{', '.join(components)}.{nearest_name(name, components)}"
            )


def _noise_by_motion(diffusion: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """A component with a lone formula gets a motion of its own."""
    named = {motion for entry in diffusion.values() if isinstance(entry, dict) for motion in entry}
    for name, entry in diffusion.items():
        if isinstance(entry, str) and _own(name) in named:
            raise ValueError(
                f"{_own(name)} is the motion that {name} has to itself. To share it, write "
                f'"{name}": {{"{_own(name)}": ...}} in diffusion; or else rename the other.'
            )
    return {
        name: {_own(name): entry} if isinstance(entry, str) else entry
        for name, entry in diffusion.items()
    }


def _own(component: str) -> str:
    return f"W_{component}"
