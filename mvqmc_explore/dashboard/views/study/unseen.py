"""What shapes a study but has no control, mostly because it came from a study file."""

from collections.abc import Iterator
from typing import NamedTuple

from ....points.iid import IID
from ....sweeps.study import Study
from ...choices import SCHEME_LABELS
from ...state import State
from .setup import Options, chosen_axes, own_samplers, stand_in_for


class Unseen(NamedTuple):
    """A sentence, and the label of a button that makes these changes to the options."""

    text: str
    action: str
    changes: Options


def unseen_settings(state: State, options: Options, study: Study) -> Iterator[Unseen]:
    if "sampler" in study.grid:
        if own := own_samplers(state, options):
            labels = ", ".join(sampler.label for sampler in own[:6]) + ", …" * (len(own) > 6)
            text = f"The study has point sets of its own, and leaves out any pins: {labels}."
            yield Unseen(text, "Use the sidebar's", {"samplers": []})
        elif "scheme" not in study.grid:
            yield from _pinned_schemes(state, options)
    for name in options["stand_ins"]:
        meant = stand_in_for(state, options["stand_ins"], name)
        if meant is not None and meant == getattr(study.settings, name, None):
            rest = {other: pair for other, pair in options["stand_ins"].items() if other != name}
            text = f"The study has {name} = {meant}, not the sidebar's {getattr(state, name)}."
            yield Unseen(text, "Use the sidebar's", {"stand_ins": rest})
    if options["tol"] or "tol" in study.grid:
        if study.settings.method not in (None, "auto"):
            text = f"The study has method = {options['method']}."
            yield Unseen(text, "Let each case choose", {"method": "auto"})
        if options["max_seconds"] is not None:
            text = f"The study limits each case to {options['max_seconds']:g} s of work."
            yield Unseen(text, "Drop the limit", {"max_seconds": None})
        if options["timeout"] is not None:
            text = f"The study gives each case {options['timeout']:g} s on the clock."
            yield Unseen(text, "Drop the timeout", {"timeout": None})


def _pinned_schemes(state: State, options: Options) -> Iterator[Unseen]:
    """A study is a grid, so a point set cannot bring a scheme of its own."""
    schemes = list(dict.fromkeys([state.scheme, *(pin.scheme for pin in state.pins())]))
    if len(schemes) == 1:
        return
    axes = [list(axis) for axis in chosen_axes(state.model, options["axes"])]
    samplers = [each.sampler for each in state.compared() if not isinstance(each.sampler, IID)]
    if len({sampler.key() for sampler in samplers}) == 1:
        axes = [axis for axis in axes if axis[0] != "sampler"]
    others = " or ".join(SCHEME_LABELS[scheme] for scheme in schemes[1:])
    yield Unseen(
        f"Every case uses the sidebar's scheme, {SCHEME_LABELS[state.scheme]}, and none the "
        f"pinned {others}.",
        "Compare the schemes",
        {"axes": [*axes, ["scheme", ", ".join(schemes)]]},
    )
