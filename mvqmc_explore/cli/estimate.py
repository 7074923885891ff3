"""mvqmc estimate: one question from flags."""

import json
from argparse import Namespace
from typing import Any

from ..models.model import PRESETS, Model
from ..points.catalogue import sampler_from_dict
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..solver.errors import BlowUp
from ..sweeps.case import outcome_of, stream_estimates
from ..sweeps.settings import SIZES, checked_settings
from ..sweeps.study_file import spelled_out
from ..version import __version__
from .cluster import computing
from .console import NOT_CONVERGED, Failure, last_with_progress, say
from .formulas import formulas_of

FORMAT = "mvqmc-estimate"
VERSION = 1
TUNED = "tuned"


def main(options: Namespace) -> int:
    if options.tol is not None:
        # As in mv.estimate, what was left open is chosen for speed.
        has_points = options.vector or options.no_tent or options.construction
        options.sampler = options.sampler or (None if has_points else TUNED)
        options.scheme = options.scheme or "auto"
    options.tune = options.sampler == TUNED or None
    model, sampler = _model(options), _sampler(options)
    names = (*SIZES, "tol", "method", "max_seconds", "seed", "scheme", "tune")
    settings = checked_settings({name: getattr(options, name) for name in names})
    if not options.quiet:
        say("\n".join(model.formulas().plain_lines(model.constants, model.horizon)))
    with computing(options) as where:
        stream = stream_estimates(model, sampler, settings, **where)
        try:
            result = last_with_progress(stream, options.quiet, delay=2.0)
        except BlowUp as error:
            raise Failure(str(error)) from None
    outcome = outcome_of(result)
    for caution in result.cautions:
        say(f"mvqmc estimate: warning: {caution}")
    if options.json:
        answer = {"format": FORMAT, "version": VERSION, "package_version": __version__, **outcome}
        answer["settings"] = {
            key: value for key, value in settings.to_dict().items() if key in names
        }
        answer |= {"model": spelled_out(model), "sampler": result.sampler.to_dict()}
        answer["scheme"] = result.scheme
        print(json.dumps(answer, indent=2, allow_nan=False))
    else:
        print(result)
    if not outcome.get("converged", True):
        say(f"mvqmc estimate: the tolerance was not reached. {outcome['reason']}")
        return NOT_CONVERGED
    return 0


def _model(options: Namespace) -> Model:
    given = {"preset": options.preset, **formulas_of(options), "horizon": options.horizon}
    data: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if "preset" not in data and "drift" not in data:
        raise ValueError(
            "Give --drift, --diffusion, --initial and --observable, or name a preset: "
            f"{', '.join(PRESETS)}."
        )
    if options.random:
        data["random"] = _pairs("--random", options.random, "nu=uniform(0,1)")
    if options.set:
        texts = _pairs("--set", options.set, "K=1.5")
        data["constants"] = {name: _number(name, text) for name, text in texts.items()}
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


def _sampler(options: Namespace) -> Sampler:
    if options.tune:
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
