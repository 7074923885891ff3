"""The settings of a page, with their defaults and bounds."""

import param

from ..models.model import Model
from ..plots.style import PINNED_COLOURS
from ..points.sampler import Sampler
from ..rates.set_up import SetUp
from ..solver.schemes import SCHEMES
from ..support import limits
from .views import REGISTERED

VIEW_NAMES = tuple(REGISTERED)
SIZES = ("particles", "steps", "levels", "replicates", "seed")
# How the page looks, which neither a lesson nor the Back button changes.
LOOKS = ("dark", "presenting")
MAX_PINNED = len(PINNED_COLOURS)
SCHEME_LABELS = dict(
    zip(SCHEMES, ("Euler", "Milstein", "Tamed Euler", "Second order"), strict=True)
)


class Choices(param.Parameterized):
    """What a link holds. `State` adds what can be done with it."""

    model = param.ClassSelector(class_=Model, doc="The equation; Kuramoto's by default.")
    sampler = param.ClassSelector(class_=Sampler, doc="The points set beside i.i.d. points.")
    tuned = param.Boolean(False, doc="Whether the sidebar keeps the sampler tuned to the model.")
    scheme = param.Selector(objects=list(SCHEMES), doc="The time scheme; Euler's by default.")
    pinned = param.List(
        default=[],
        item_type=(Sampler, tuple),
        bounds=(0, MAX_PINNED),
        doc="Earlier set-ups that stay in the Convergence and Levels views: pairs of a sampler and "
        "a scheme, or a sampler alone, which means Euler's.",
    )
    # At these sizes the bias of the opening model is a fifth of the lattice's error bar.
    particles = param.Integer(256, bounds=(4, limits.MAX_PARTICLES), doc="Particles in a system.")
    steps = param.Integer(256, bounds=(1, limits.MAX_STEPS), doc="Time steps up to the horizon.")
    levels = param.Integer(6, bounds=(1, 12), doc="The finest level of a multilevel estimate.")
    replicates = param.Integer(32, bounds=(2, 2**16), doc="Independent randomisations.")
    adapt = param.Boolean(
        False, doc="Whether views adapt the sizes to the model. On if no size is given."
    )
    seed = param.Integer(0, bounds=(0, 2**32 - 1), doc="Equal seeds give equal numbers.")
    view = param.Selector(objects=list(VIEW_NAMES), doc="The view that is open.")
    options = param.Dict(
        default={}, doc="For each view, by name, those of its options that are not the default."
    )
    dark = param.Boolean(False, doc="Whether the page is dark.")
    presenting = param.Boolean(False, doc="Whether the controls are hidden.")
    lesson = param.String("", doc="The name of the lesson on show, if any.")
    notice = param.String("", doc="A message for the visitor, such as what was wrong in a link.")

    def pins(self) -> list[SetUp]:
        """Each of `pinned` with its scheme."""
        return list(map(_set_up, self.pinned))


def _set_up(pin: Sampler | tuple) -> SetUp:
    match pin:
        case Sampler():
            return SetUp(pin)
        case (Sampler() as sampler, scheme):
            return SetUp(sampler, limits.one_of("A pinned scheme", scheme, SCHEMES))
    raise ValueError(f"Pin a sampler, or a pair such as (mv.Sobol(), 'tamed'), not {pin!r:.60}.")


def as_pin(sampler: Sampler, scheme: str) -> Sampler | SetUp:
    """The shortest entry of `pinned` that means this set-up."""
    return sampler if scheme == "euler" else SetUp(sampler, scheme)
