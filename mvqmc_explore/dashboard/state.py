"""Everything that one visitor has chosen."""

from dataclasses import dataclass
from typing import Any

from ..models.presets import Kuramoto
from ..plots.style import IID_COLOUR, PINNED_COLOURS, QMC_COLOUR
from ..points.iid import IID
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..support import limits
from .choices import MAX_PINNED, Choices
from .lessons import LESSONS
from .sharing.link import decode, encode


@dataclass(frozen=True)
class Compared:
    """A set-up as it appears in a plot."""

    label: str
    colour: str
    sampler: Sampler


class State(Choices):
    """The settings that controls change, views follow, and a link holds.

    Assign a new model or sampler rather than changing one in place: running work may hold the old
    one. `state.param.update(...)` makes several changes as one.
    """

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
        return encode(self)

    @classmethod
    def from_link(cls, link: str) -> "State":
        """The state in a link. Whatever is wrong with it is left out and named in `notice`."""
        state = cls()
        state.follow_link(link)
        return state

    def follow_link(self, link: str) -> None:
        """Take every setting from a link, or from the lesson it names, or else the default."""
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
