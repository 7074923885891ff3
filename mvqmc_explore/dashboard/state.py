"""Everything that one visitor has chosen."""

from dataclasses import dataclass
from typing import Any

import param

from ..models.model import Model
from ..models.presets import Kuramoto
from ..plots.style import IID_COLOUR, PINNED_COLOURS, QMC_COLOUR
from ..points.iid import IID
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..support import limits
from .lessons import LESSONS

VIEW_NAMES = ("paths", "points", "convergence", "levels", "cost", "claims", "study")
SIZES = ("particles", "steps", "levels", "replicates", "seed")
MAX_PINNED = len(PINNED_COLOURS)


@dataclass(frozen=True)
class Compared:
    """A set-up as it appears in a plot."""

    label: str
    colour: str
    sampler: Sampler


class State(param.Parameterized):
    """The settings that controls change, views follow, and a link holds.

    Assign a new model or sampler rather than changing one in place: running work may hold the old
    one. `state.param.update(...)` makes several changes as one.
    """

    model = param.ClassSelector(class_=Model, doc="The equation; Kuramoto's by default.")
    sampler = param.ClassSelector(class_=Sampler, doc="The points set beside i.i.d. points.")
    pinned = param.List(
        default=[],
        item_type=Sampler,
        bounds=(0, MAX_PINNED),
        doc="Earlier samplers that stay in the Convergence and Levels views.",
    )
    particles = param.Integer(1024, bounds=(4, limits.MAX_PARTICLES), doc="Particles in a system.")
    steps = param.Integer(32, bounds=(1, limits.MAX_STEPS), doc="Time steps up to the horizon.")
    levels = param.Integer(6, bounds=(1, 12), doc="The finest level of a multilevel estimate.")
    replicates = param.Integer(64, bounds=(2, 2**16), doc="Independent randomisations.")
    seed = param.Integer(0, bounds=(0, 2**32 - 1), doc="Equal seeds give equal numbers.")
    view = param.Selector(objects=list(VIEW_NAMES), doc="The view that is open.")
    options = param.Dict(
        default={}, doc="For each view, by name, those of its options that are not the default."
    )
    dark = param.Boolean(False, doc="Whether the page is dark.")
    presenting = param.Boolean(False, doc="Whether the controls are hidden.")
    lesson = param.String("", doc="The name of the lesson on show, if any.")
    notice = param.String("", doc="A message for the visitor, such as what was wrong in a link.")

    def __init__(self, **settings: Any) -> None:
        known = [name for name in type(self).param if name != "name"]
        for name in settings:
            if name not in known:
                raise ValueError(
                    f"State has no setting {name!r}." + limits.nearest_name(name, known)
                )
        settings["model"] = settings.get("model") or Kuramoto()
        settings["sampler"] = settings.get("sampler") or Lattice()
        super().__init__(**settings)

    def to_link(self) -> str:
        """What to append to the dashboard's address for it to open in this state."""
        from .sharing.link import encode

        return encode(self)

    @classmethod
    def from_link(cls, link: str) -> "State":
        """The state in a link. Whatever is wrong with it is left out and named in `notice`."""
        state = cls()
        state.follow_link(link)
        return state

    def follow_link(self, link: str) -> None:
        """Take every setting from a link, or from the lesson it names, or else the default."""
        from .sharing.link import decode

        settings, problems = decode(link)
        # A link that the page wrote is complete; one that only names a lesson opens it.
        if "lesson" in settings and "model" not in settings:
            settings = LESSONS[settings["lesson"]].settings() | settings
        values = type(self)(**settings, notice="\n".join(problems)).param.values()
        self.param.update({name: value for name, value in values.items() if name != "name"})

    def compared(self, pinned: bool = True) -> tuple[Compared, ...]:
        """I.i.d. points, the sampler and then the pinned ones, each once and under its own name."""
        samplers = [IID(), self.sampler, *(self.pinned if pinned else ())]
        found: dict[str, Compared] = {}
        for sampler, colour in zip(
            samplers, (IID_COLOUR, QMC_COLOUR, *PINNED_COLOURS), strict=False
        ):
            taken = sum(other.sampler.label == sampler.label for other in found.values())
            label = f"{sampler.label} ({taken + 1})" if taken else sampler.label
            found.setdefault(sampler.key(), Compared(label, colour, sampler))
        return tuple(found.values())

    def pin(self) -> None:
        """Keep the sampler in the comparison when another is chosen."""
        if self.sampler.key() in {sampler.key() for sampler in self.pinned}:
            raise ValueError("These points are pinned already: change them, then pin again.")
        if len(self.pinned) == MAX_PINNED:
            raise ValueError(f"At most {MAX_PINNED} set-ups can be pinned: remove one first.")
        self.pinned = [*self.pinned, self.sampler.replace()]

    def report(self, problem: str) -> None:
        """Add a line to the notice."""
        if problem not in self.notice:
            self.notice = f"{self.notice}\n{problem}".strip()
