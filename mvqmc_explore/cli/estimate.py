"""mvqmc estimate: one question from flags."""

import json
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..estimators.saved.printed import PRINTED_FORMAT, PRINTED_VERSION
from ..models.model import PRESETS, Model
from ..models.spelled_out import spelled_out
from ..points.catalogue import sampler_from_dict
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..solver.errors import BlowUp
from ..support.spreadsheet import to_csv
from ..support.textfile import replace_file
from ..support.work import finish
from ..sweeps.case import estimator_work
from ..sweeps.outcome import outcome_of
from ..sweeps.settings import SIZES, Settings, checked_settings
from ..version import __version__
from .cluster import computing
from .console import NOT_CONVERGED, Failure, check_format, check_output, say
from .formulas import formulas_of, observables_of, times_of

TUNED = "tuned"
_SETTINGS = (*SIZES, "tol", "method", "max_seconds", "timeout", "seed", "scheme", "tune")


def main(options: Namespace) -> int:
    if options.tol is not None:
        # As in mv.estimate, what was left open is chosen for speed.
        has_points = options.vector or options.no_tent or options.construction
        options.sampler = options.sampler or (None if has_points else TUNED)
        options.scheme = options.scheme or "auto"
    options.tune = options.sampler == TUNED or None
    model, sampler = _model(options), _sampler(options)
    outputs: dict[str, Any] = {"observables": observables_of(options), "times": times_of(options)}
    outputs["derivative"] = next(iter(options.derivative), None)
    settings = checked_settings({name: getattr(options, name) for name in _SETTINGS} | outputs)
    settings = replace(settings, derivative=tuple(options.derivative) or None)
    if options.output is not None:
        check_format(options.output, [".json", ".csv"], "Name a .json or a .csv file.")
        check_output(options.output, ".csv" if _is_csv(options.output) else ".json")
    if not options.quiet:
        lines = model.formulas().plain_lines(model.constants, model.horizon)
        # The last line names the model's own observable and horizon.
        say("\n".join(lines[:-1] if settings.is_observed else lines))
    with computing(options) as where:
        work = estimator_work(model, sampler, settings, **where)
        try:
            result = finish(work, quiet=options.quiet, command=True)
        except BlowUp as error:
            raise Failure(str(error)) from None
    outcome = outcome_of(result)
    for caution in result.cautions:
        say(f"mvqmc estimate: warning: {caution}")
    if options.csv:
        sys.stdout.flush()
        sys.stdout.buffer.write(to_csv(result.table()).encode())
    elif options.json:
        print(_as_json(result, model, settings))
    else:
        print(result)
    if options.output is not None:
        _save(result, options.output)
    if not outcome.get("converged", True):
        say(f"mvqmc estimate: the tolerance was not reached. {outcome['reason']}{result._wait}")
        return NOT_CONVERGED
    return 0


def _as_json(result: Any, model: Model, settings: Settings) -> str:
    if settings.is_observed:
        return result._json().rstrip()
    answer = {"format": PRINTED_FORMAT, "version": PRINTED_VERSION, "package_version": __version__}
    answer |= outcome_of(result)
    answer["settings"] = {k: value for k, value in settings.to_dict().items() if k in _SETTINGS}
    answer |= {"model": spelled_out(model), "sampler": result.sampler.to_dict()}
    return json.dumps(answer | {"scheme": result.scheme}, indent=2, allow_nan=False)


def _is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def _save(result: Any, path: Path) -> None:
    if _is_csv(path):
        replace_file(path, to_csv(result.table()).encode())
    else:
        result.save(path)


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
