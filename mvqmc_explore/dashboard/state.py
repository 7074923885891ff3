"""Everything that one visitor has chosen."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import param

from ..models.presets import Kuramoto
from ..plots.style import IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, distinct
from ..points.iid import IID
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..rates.set_up import SetUp
from ..support import limits
from .choices import MAX_PINNED, SCHEME_LABELS, SIZES, Choices, as_pin
from .lessons import LESSONS
from .sharing.link import TOO_LARGE, decode, encode, fits_a_link


@dataclass(frozen=True)
class Compared:
    """A set-up as it appears in a plot."""

    label: str
    colour: str
    set_up: SetUp

    @property
    def sampler(self) -> Sampler:
        return self.set_up.sampler


class State(Choices):
    """The settings that controls change, views follow, and a link holds.

    Assign a new model or sampler rather than changing one in place: running work may hold the old
    one. `state.param.update(...)` makes several changes as one.
    """

    leaving = param.Event(doc="Fires before a change from which the Back button should return.")

    def __init__(self, **settings: Any) -> None:
        known = [name for name in type(self).param if name not in ("name", "leaving")]
        for name in settings:
            if name not in known:
                raise ValueError(
                    f"State has no setting {name!r}." + limits.nearest_name(name, known)
                )
        settings["model"] = settings.get("model") or Kuramoto()
        settings["sampler"] = settings.get("sampler") or Lattice()
        settings.setdefault("adapt", settings.keys().isdisjoint({*SIZES} - {"seed"}))
        limits.one_of("scheme", settings.get("scheme", "euler"), SCHEME_LABELS)
        super().__init__(**settings)
        self.pins()  # Refuses what is no set-up.

    @param.depends("sampler", watch=True, on_init=True)
    def _stop_tuning_other_points(self) -> None:
        if self.tuned and not _could_be_tuned(self.sampler):
            self.tuned = False

    def to_link(self) -> str:
        """What to append to the dashboard's address for it to open in this state.

        A model with more data than an address can hold raises a ValueError.
        """
        if not fits_a_link(self.model):
            raise ValueError(TOO_LARGE)
        return encode(self)

    def copy(self) -> "State":
        """A state that shares nothing with this one, also where a link could not hold the model."""
        copied = State.from_link(encode(self))
        copied.param.update(model=self.model.replace(), notice="")
        return copied

    @classmethod
    def from_link(cls, link: str) -> "State":
        """The state in a link. Whatever is wrong with it is left out and named in `notice`."""
        state = cls()
        state.follow_link(link)
        return state

    def follow_link(self, link: str, *, keep: Collection[str] = ()) -> None:
        """Take every setting from a link, or from the lesson it names, or else the default.

        The settings named in `keep` stay as they are.
        """
        settings, problems = decode(link)
        # A link that the page wrote is complete; one that only names a lesson opens it.
        if "lesson" in settings and "model" not in settings:
            settings = LESSONS[settings["lesson"]].settings() | settings
        linked = type(self)(**settings, notice="\n".join(problems))
        names = (name for name in Choices.param if name not in ("name", *keep))
        self.param.update({name: getattr(linked, name) for name in names})

    @property
    def set_up(self) -> SetUp:
        return SetUp(self.sampler, self.scheme)

    def compared(self) -> tuple[Compared, ...]:
        """I.i.d. points, the sampler and then the pinned ones, each once and under its own name.

        The first two share their scheme, so that the comparison is fair.
        """
        set_ups = [SetUp(IID(), self.scheme), self.set_up, *self.pins()]
        schemes_differ = len({each.scheme for each in set_ups}) > 1
        found: dict[tuple[str, str], Compared] = {}
        labels: list[str] = []
        for each, colour in zip(set_ups, (IID_COLOUR, QMC_COLOUR, *PINNED_COLOURS), strict=False):
            if each.key() not in found:
                scheme = f", {SCHEME_LABELS[each.scheme]}" * schemes_differ
                labels.append(each.sampler.label + scheme)
                found[each.key()] = Compared(distinct(labels)[-1], colour, each)
        return tuple(found.values())

    @property
    def is_pinned(self) -> bool:
        return self.set_up.key() in {each.key() for each in self.pins()}

    def pin(self) -> None:
        """Keep the sampler and the scheme in the comparison when others are chosen."""
        if self.is_pinned:
            raise ValueError(
                "These points are pinned already: change them or the scheme, then pin again."
            )
        if len(self.pinned) == MAX_PINNED:
            raise ValueError(f"At most {MAX_PINNED} set-ups can be pinned: remove one first.")
        self.pinned = [*self.pinned, as_pin(self.sampler.replace(), self.scheme)]

    def report(self, problem: str) -> None:
        """Add a line to the notice."""
        if problem not in self.notice:
            self.notice = f"{self.notice}\n{problem}".strip()


def _could_be_tuned(sampler: Sampler) -> bool:
    if not (isinstance(sampler, Lattice) and sampler.tent and sampler.construction == "bridge"):
        return False
    return sampler.leading is not None or (sampler.is_builtin and not sampler.spreads)
