"""A study as the sidebar's settings plus the Study view's options, and back."""

import hashlib
import json
import math
import re
from collections.abc import Sequence
from typing import Any

from ....models.model import Model
from ....points.iid import IID
from ....points.sampler import Sampler
from ....solver.schemes import SCHEMES
from ....support import limits
from ....sweeps.grid import as_sampler, spaced
from ....sweeps.sameness import essence
from ....sweeps.settings import SWEPT_SETTINGS
from ....sweeps.study import Study
from ...choices import as_pin
from ...state import State
from .values import MOST_CASES, parse_values, text_pairs, values_text

SIDEBAR_SETTINGS = ("particles", "steps", "replicates", "seed")
USUAL_VALUES = {
    "particles": "16, 32, 64, ..., 2048",
    "steps": "2, 4, 8, ..., 128",
    "replicates": "4, 8, 16, ..., 256",
    "levels": "1, 2, ..., 5",
    "tol": "0.01, 0.003, 0.001",
    "sampler": "",
    "scheme": ", ".join(SCHEMES),
}
# Sizes that may adapt are halved, in this order, until a study is no longer than one likes to wait.
_LEAST_ADAPTED = {"steps": 32, "replicates": 8}
_ADAPTED_SECONDS = 8.0
Options = dict[str, Any]


def sweepable(model: Model) -> list[str]:
    return list(dict.fromkeys([*model.constants, "horizon", *USUAL_VALUES]))


def usual_values(model: Model, name: str) -> str:
    """Round numbers across the slider of a constant, or the sizes that one usually tries."""
    if name in USUAL_VALUES:
        return USUAL_VALUES[name]
    low, high = model.param[name].get_soft_bounds()
    low = min(max(low or 0.0, -1e100), 1e100)
    high = min(high if high is not None and high > low else low + abs(low) + 1, 1e101)
    unit = 10.0 ** math.floor(math.log10((high - low) / 20))
    step = next(unit * size for size in (1, 2, 2.5, 5, 10) if (high - low) / (unit * size) < 20.5)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return values_text(spaced(first * step, last * step, last - first + 1))


def chosen_axes(model: Model, axes: list[Any]) -> list[tuple[str, str]]:
    """The swept names that this model has, each with the text of its values."""
    names = sweepable(model)
    axes = text_pairs(axes)
    kept = {name: text for name, text in axes or [(names[0], ""), ("sampler", "")] if name in names}
    if axes and axes[0][0] not in names:
        kept = {next((name for name in names if name not in kept), names[0]): ""} | kept
    return [(name, text.strip() or usual_values(model, name)) for name, text in kept.items()]


def build_study(state: State, options: Options) -> Study:
    grid: dict[str, list[Any]] = {}
    for name, text in chosen_axes(state.model, options["axes"]):
        grid[name] = _samplers(state, options) if name == "sampler" else swept_values(name, text)
        require_few_cases(math.prod(map(len, grid.values())))
    settings = {name: _setting(state, options["stand_ins"], name) for name in SIDEBAR_SETTINGS}
    if options["tol"] or "tol" in grid:
        settings = {"seed": settings["seed"]}
        settings |= {name: options[name] for name in ("tol", "method", "max_seconds", "timeout")}
    else:
        settings["levels"] = options["levels"]
    scheme = _setting(state, options["stand_ins"], "scheme")
    # Only a run to a tolerance can choose its scheme.
    if "scheme" not in grid and (scheme != "auto" or "tol" in settings):
        settings["scheme"] = None if scheme == "euler" else scheme
    settings |= {"shared": options["shared"], "tune": options["tune"] or None}
    settings["gain"] = options["quantity"] == "gain"
    if options["quantity"] == "derivative":
        settings["derivative"] = derivative_in(state.model, options["axes"], options["constant"])
        if not settings["derivative"]:
            raise ValueError(
                "This model has no constant to take a derivative in. Write a letter such as K "
                "into one of its formulas, or show the estimate."
            )
    if "derivative" in settings or is_observed(options["observables"], options["times"]):
        # The controls of what serves only one number are not on show then.
        settings |= {"levels": None, "method": None, "gain": False, "times": options["times"]}
        settings["observables"] = dict(text_pairs(options["observables"])) or None
    words = current_words(state.model, next(iter(grid)), options["words"])
    study = Study(state.model, grid, state.sampler, **words, **settings)
    for name, least in _LEAST_ADAPTED.items():
        if state.adapt and name in settings and name not in grid:
            while study.seconds() > _ADAPTED_SECONDS and settings[name] >= 2 * least:
                settings[name] //= 2
                study = Study(state.model, grid, state.sampler, **words, **settings)
    return study


def derivative_in(model: Model, axes: list[Any], chosen: str) -> str:
    """The `chosen` constant, or else the first that is swept, or else any of the model's."""
    swept = (name for name, _ in chosen_axes(model, axes))
    return next((n for n in (chosen, *swept, *model.constants) if n in model.constants), "")


def is_observed(observables: list[Any], times: object) -> bool:
    return bool(observables) or times is not None


def swept_values(name: str, text: str) -> list[Any]:
    """The values of one swept name, as they were typed."""
    if name != "scheme":
        return parse_values(text)
    words = re.findall(r"[\w-]+", text.lower().replace("second order", "second-order"))
    return [limits.one_of("A scheme", word, [*SCHEMES, "auto"]) for word in words]


def _values_text(name: str, values: Sequence[Any]) -> str:
    if name == "sampler":
        return ""
    return ", ".join(values) if name == "scheme" else values_text(values)


def current_words(model: Model, first_name: str, words: dict[str, Any]) -> dict[str, Any]:
    """An opened study's title and description, while they are still about what is shown."""
    if words.get("about") != _subject(model, first_name):
        return {}
    return {key: str(words.get(key, "")) for key in ("title", "description")}


def require_few_cases(count: int) -> None:
    if count > MOST_CASES:
        raise ValueError(
            f"The dashboard shows up to {MOST_CASES:,} cases, not {count:,}: use fewer values, or "
            "run the study with mvqmc run."
        )


def study_key(study: Study) -> str:
    """Equal for studies with equal estimates, whatever the sliders of the swept names say."""
    data = essence(study.to_dict())
    # Said or left out, a default is the same study.
    scheme = None if "scheme" in study.grid else study.settings.scheme_name
    usual = {"gain": None, "scheme": scheme, "tune": bool(study.settings.tune)}
    return _digest(data | {"settings": sorted((data["settings"] | usual).items())})


def opening_study(study: Study) -> tuple[dict[str, Any], Options]:
    """The changes to the state and to the options after which `build_study` gives this study."""
    settings, samplers = study.settings, study.grid.get("sampler", ())
    wanted = {name: getattr(settings, name) for name in SIDEBAR_SETTINGS if name not in study.grid}
    wanted = {name: value for name, value in wanted.items() if value is not None}
    if "scheme" not in study.grid:
        wanted["scheme"] = settings.scheme_name
    changes: dict[str, Any] = {name: _in_bounds(name, value) for name, value in wanted.items()}
    options = {
        "axes": [[name, _values_text(name, values)] for name, values in study.grid.items()],
        "samplers": [sampler.to_dict() for sampler in samplers],
        "stand_ins": {n: [changes[n], value] for n, value in wanted.items() if changes[n] != value},
        "quantity": "gain"
        if settings.gain
        else "derivative"
        if settings.derivative
        else "estimate",
        "constant": settings.derivative or "",
        "shared": settings.shared,
        "tune": bool(settings.tune),
        "method": settings.method or "auto",
        "max_seconds": settings.max_seconds,
        "timeout": settings.timeout,
        "observables": [list(pair) for pair in settings.observables or ()],
        "times": settings.to_dict().get("times"),
        **{
            name: None if name in study.grid else getattr(settings, name)
            for name in ("tol", "levels")
        },
        "words": {
            "title": study.title,
            "description": study.description,
            "about": _subject(study.model, next(iter(study.grid))),
        },
        "section": 0,
    }
    shown = sorted(samplers, key=lambda sampler: isinstance(sampler, IID)) or [study.sampler]
    changes |= {"model": study.model.replace(), "sampler": shown[0]}
    return changes | {"tuned": False, "adapt": False}, options


def opening_case(state: State, options: Options, study: Study, index: int) -> tuple[dict, Options]:
    """The changes that put one case into the sidebar and leave the study as it is."""
    case = study.case(index)
    changes: dict[str, Any] = {"model": study.case_model(index), "view": "paths"}
    for name in SWEPT_SETTINGS:
        value = getattr(case.settings, name)
        was_lowered = name in _LEAST_ADAPTED and value is not None and state.adapt
        if was_lowered or (name in study.grid and name in State.param):
            changes[name] = _in_bounds(name, value)
    changes["seed"] = _in_bounds("seed", case.settings.seed)
    kept: Options = {}
    if changes["seed"] != study.settings.seed:
        kept["stand_ins"] = options["stand_ins"] | {"seed": [changes["seed"], study.settings.seed]}
    # The other views show i.i.d. points in any case.
    if not isinstance(case.sampler, IID) and case.sampler.key() != state.sampler.key():
        changes |= {"sampler": case.sampler, "tuned": False}
        if not own_samplers(state, options):
            # A pinned sampler changes places with the sidebar's, so that the study loses neither.
            changes["pinned"] = [
                as_pin(state.sampler if sampler.key() == case.sampler.key() else sampler, scheme)
                for sampler, scheme in state.pins()
            ]
    return changes, kept


def own_samplers(state: State, options: Options) -> list[Sampler]:
    """An opened study's own list, until the sidebar picks points that are not in it."""
    own = [as_sampler(data) for data in options["samplers"][:100]]
    return own if state.sampler.key() in {sampler.key() for sampler in own} else []


def _samplers(state: State, options: Options) -> list[Sampler]:
    compared = {each.sampler.key(): each.sampler for each in state.compared()}
    return own_samplers(state, options) or list(compared.values())


def stand_in_for(state: State, stand_ins: dict[str, Any], name: str) -> Any:
    """The study's value for a setting, while the sidebar shows another in its place."""
    match stand_ins.get(name):
        case [shown, meant] if shown == getattr(state, name, None):
            return meant
    return None


def _setting(state: State, stand_ins: dict[str, Any], name: str) -> Any:
    meant = stand_in_for(state, stand_ins, name)
    return getattr(state, name) if meant is None else meant


def _in_bounds(name: str, value: Any) -> Any:
    """The nearest value that the sidebar can hold."""
    if name == "scheme":
        return value if value in SCHEMES else "euler"
    least, most = State.param[name].bounds
    return min(max(value, least), most)


def _subject(model: Model, first_name: str) -> str:
    return _digest([model.drift, model.diffusion, model.observable, first_name])[:8]


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
