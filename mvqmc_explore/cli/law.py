"""mvqmc law: the distribution function and the density, as a table."""

from argparse import Namespace
from functools import partial

from ..estimators.laws.law import law
from ..support.work import in_slices
from .answer import check_answer_file, computed, give, show_model
from .cluster import computing
from .formulas import times_of
from .question import TUNED, model_of, sampler_of

_SIZES = ("particles", "steps", "replicates")
_SETTINGS = (*_SIZES, "tol", "max_seconds", "timeout", "seed", "scheme")


def main(options: Namespace) -> int:
    settings = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    is_fixed = not settings.keys().isdisjoint(_SIZES)
    if is_fixed and options.sampler == TUNED:
        raise ValueError("--sampler tuned is for a tolerance: leave out the sizes, or the sampler.")
    if is_fixed and options.max_seconds is not None:
        raise ValueError("--max-seconds limits a run to a tolerance, and fixed sizes have none.")
    model, sampler = model_of(options), sampler_of(options)
    has_points = options.sampler or options.vector or options.no_tent or options.construction
    # As in mv.law, points that were left open are chosen for speed.
    points = sampler if has_points and options.sampler != TUNED else None
    check_answer_file(options)
    with computing(options) as where:
        work = in_slices(law)(model, times_of(options), options.of, points, **settings, **where)
        show_model(options, model, with_observable=False)
        result = computed(options, work)
    table = partial(result.table, options.at)

    def in_words(_result: object) -> str:
        return f"{result}\n\n{table().to_string(index=False)}" if options.at else str(result)

    return give(options, result, table, result._json, in_words)
