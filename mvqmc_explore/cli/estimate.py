"""mvqmc estimate: one question from flags."""

import json
from argparse import Namespace
from dataclasses import replace
from typing import Any

from ..estimators.saved.printed import PRINTED_FORMAT, PRINTED_VERSION
from ..models.model import Model
from ..models.spelled_out import spelled_out
from ..sweeps.case import estimator_work
from ..sweeps.outcome import outcome_of
from ..sweeps.settings import SIZES, Settings, checked_settings
from ..version import __version__
from .answer import check_answer_file, computed, give, show_model
from .cluster import computing
from .formulas import observables_of, times_of
from .question import TUNED, model_of, sampler_of

_SETTINGS = (*SIZES, "tol", "method", "max_seconds", "timeout", "seed", "scheme", "tune")


def main(options: Namespace) -> int:
    if options.tol is not None:
        # As in mv.estimate, what was left open is chosen for speed.
        has_points = options.vector or options.no_tent or options.construction
        options.sampler = options.sampler or (None if has_points else TUNED)
        options.scheme = options.scheme or "auto"
    options.tune = options.sampler == TUNED or None
    model, sampler = model_of(options), sampler_of(options)
    outputs: dict[str, Any] = {"observables": observables_of(options), "times": times_of(options)}
    outputs["derivative"] = next(iter(options.derivative), None)
    settings = checked_settings({name: getattr(options, name) for name in _SETTINGS} | outputs)
    settings = replace(settings, derivative=tuple(options.derivative) or None)
    check_answer_file(options)
    show_model(options, model, with_observable=not settings.is_observed)
    with computing(options) as where:
        result = computed(options, estimator_work(model, sampler, settings, **where))
    return give(options, result, result.table, lambda: _as_json(result, model, settings))


def _as_json(result: Any, model: Model, settings: Settings) -> str:
    if settings.is_observed:
        return result._json()
    answer = {"format": PRINTED_FORMAT, "version": PRINTED_VERSION, "package_version": __version__}
    answer |= outcome_of(result)
    answer["settings"] = {k: value for k, value in settings.to_dict().items() if k in _SETTINGS}
    answer |= {"model": spelled_out(model), "sampler": result.sampler.to_dict()}
    return json.dumps(answer | {"scheme": result.scheme}, indent=2, allow_nan=False)
