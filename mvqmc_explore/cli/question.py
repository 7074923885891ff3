"""The model and the points that the flags ask about."""

from argparse import Namespace
from typing import Any

from ..models.model import PRESETS, Model
from ..points.catalogue import sampler_from_dict
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from .arguments import FORMULAS
from .data import definitions_of, initial_of
from .formulas import formulas_of

TUNED = "tuned"


def model_of(options: Namespace) -> Model:
    given = {"preset": options.preset, **formulas_of(options), "horizon": options.horizon}
    data: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if "preset" not in data and "drift" not in data:
        *flags, last = (f"--{name}" for name in FORMULAS if name in options)
        raise ValueError(
            f"Give {', '.join(flags)} and {last}, or name a preset: {', '.join(PRESETS)}."
        )
    if options.random:
        data["random"] = _pairs("--random", options.random, "nu=uniform(0,1)")
    if options.set:
        texts = _pairs("--set", options.set, "K=1.5")
        data["constants"] = {name: _number(name, text) for name, text in texts.items()}
    if define := definitions_of(options):
        data["define"] = define
    if options.stratonovich:
        data["stratonovich"] = True
    if options.start:
        data["initial"] = initial_of(options, data)
    return Model.from_dict(data)


def _pairs(flag: str, words: list[str], example: str) -> dict[str, str]:
    pairs = {}
    for word in words:
        name, _, value = (part.strip() for part in word.partition("="))
        if not (name and value):
            raise ValueError(f"{flag} takes a name and a value, such as {example}, not {word!r}.")
        pairs[name] = value
    return pairs


def _number(name: str, text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise ValueError(f"--set {name} needs a number, such as 1.5, not {text!r}.") from None


def sampler_of(options: Namespace) -> Sampler:
    if options.sampler == TUNED:
        if options.vector or options.no_tent or options.construction:
            raise ValueError(
                "--sampler tuned starts from the built-in lattice: leave out --vector, --no-tent "
                "and --construction."
            )
        return Lattice()
    sampler = sampler_from_dict({"kind": options.sampler or "lattice"})
    if (options.vector or options.no_tent) and not isinstance(sampler, Lattice):
        raise ValueError(f"--vector and --no-tent are for lattices, not for {options.sampler}.")
    if options.vector:
        sampler = Lattice.from_file(options.vector)
    if options.no_tent:
        sampler = sampler.replace(tent=False)
    if options.construction is not None:
        sampler = sampler.replace(construction=options.construction)
    return sampler
