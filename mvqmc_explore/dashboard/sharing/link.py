"""The link that holds a whole state, in a small versioned encoding of its own.

A link is a query string: `?v=1&view=levels&particles=256&model={"preset":"kuramoto"}&…`, with
JSON for the model, the samplers and the views' options. One too long for an HTTP request, because
it holds a generating vector, is compressed into the fragment instead: `#v=1&z=…`.
"""

import base64
import binascii
import json
import re
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from ...models.model import Model
from ...models.spelled_out import is_of_first_release
from ...points.catalogue import sampler_from_dict
from ...points.own import Points
from ...points.sampler import Sampler
from ...rates.set_up import SetUp
from ...solver.schemes import SCHEMES
from ...support import limits
from ..choices import MAX_PINNED, SIZES, VIEW_NAMES, Choices, as_pin
from ..lessons import LESSONS

# A link has the first version unless its model holds something that came later, such as a table.
VERSIONS = ("1", "2")
# Mail programs and proxies cut or refuse longer addresses, but leave fragments alone.
_LONGEST_QUERY = 2000
# Room for five vectors of the greatest length.
_LONGEST_LINK = 2**21
_LONGEST_MODEL = 2**20
_TOO_MUCH_DATA = "too-large"
TOO_LARGE = (
    "The model has too much data for a link, which holds about 90,000 numbers. Share it as a study "
    "file or a script."
)
_MOST_FIELDS = 40
_DEEPEST_JSON = 8
_FLAG = {"1": True, "0": False}

Report = Callable[[str], None]


def encode(state: Choices) -> str:
    """What follows the page's address, from the ? or # on."""
    model = state.model.to_dict()
    version = VERSIONS[not is_of_first_release(model)]
    fields: dict[str, Any] = {"v": version, "view": state.view}
    # Sizes are written even at their defaults, which a later release may change.
    fields |= {name: getattr(state, name) for name in SIZES}
    fields |= {"model": _json(model), "sampler": _json(_plain(state.sampler))}
    optional = {
        # A link without a scheme means Euler's, for good.
        "scheme": state.scheme != "euler" and state.scheme,
        "adapt": state.adapt and "1",
        "tuned": state.tuned and "1",
        "pinned": state.pinned and _json(list(map(_plain_pin, state.pins()))),
        "options": state.options and _json(state.options),
        "lesson": state.lesson,
        "theme": state.dark and "dark",
        "present": state.presenting and "1",
    }
    fields |= {name: value for name, value in optional.items() if value}
    if len(fields["model"]) > _LONGEST_MODEL:
        # The address bar must still be kept up to date. Whoever opens this is told what it lacks.
        fields["model"] = _TOO_MUCH_DATA
    query = urlencode(fields, quote_via=quote, safe=":,")
    if len(query) <= _LONGEST_QUERY:
        return f"?{query}"
    packed = base64.urlsafe_b64encode(zlib.compress(query.encode(), 1)).decode().rstrip("=")
    return f"#v={version}&z={packed}"


def fits_a_link(model: Model) -> bool:
    return len(_json(model.to_dict())) <= _LONGEST_MODEL


def decode(link: str) -> tuple[dict[str, Any], list[str]]:
    """The settings of a `State` that a link holds, and what is wrong with its other parts."""
    try:
        fields = _fields(link)
    except ValueError as error:
        return {}, [str(error)]
    problems: list[str] = []
    if fields.pop("v", VERSIONS[0]) not in VERSIONS:
        problems.append("The link is from another version; what this one understands is applied.")
    settings = {}
    for name, text in fields.items():
        if name in _READERS:
            setting, read = _READERS[name]
            try:
                settings[setting] = read(text, partial(_complain, problems, name))
            except ValueError as error:
                _complain(problems, name, str(error))
        elif not name.startswith(("bokeh-", "utm_")):
            advice = limits.nearest_name(name[:40], _READERS)
            problems.append(f"The link has no setting {name[:40]!r}.{advice}")
    return settings, problems


def _complain(problems: list[str], name: str, problem: str) -> None:
    problems.append(f"In the link's {name}, this was left out: {problem[:300]}")


def _json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"))


def _plain(sampler: Sampler) -> dict[str, Any]:
    data = sampler.to_dict()
    # No run can reach components beyond these.
    return data | {"vector": data["vector"][: limits.MAX_DIMENSION]} if "vector" in data else data


def _plain_pin(pin: SetUp) -> dict[str, Any]:
    return _plain(pin.sampler) | ({} if pin.scheme == "euler" else {"scheme": pin.scheme})


def _fields(link: str) -> dict[str, str]:
    address, _, fragment = link.partition("#")
    query = fragment if "=" in fragment else address.partition("?")[2]
    fields = _parse(query)
    if "z" not in fields:
        return fields
    packed, unpacker = fields.pop("z"), zlib.decompressobj()
    try:
        data = unpacker.decompress(base64.urlsafe_b64decode(f"{packed}==="), _LONGEST_LINK + 1)
    except (binascii.Error, zlib.error, ValueError):
        data = b""
    if len(data) <= _LONGEST_LINK and not unpacker.eof:
        raise ValueError("The link is cut off or damaged: copy the whole of it again.")
    return _parse(data.decode(errors="replace")) | fields


def _parse(query: str) -> dict[str, str]:
    if len(query) > _LONGEST_LINK or query.count("&") > _MOST_FIELDS:
        raise ValueError("The link is longer than any that this page writes, and was not used.")
    return dict(parse_qsl(query))


def _loads(text: str, kind: type, depth: int = _DEEPEST_JSON) -> Any:
    try:
        data = json.loads(text)
        # A lone surrogate is valid JSON, but could not be sent to a page or written to a file.
        json.dumps(data, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        raise ValueError(f"{text[:40]!r} is cut off or is not valid JSON.") from None
    if not isinstance(data, kind) or _is_deeper(data, depth):
        raise ValueError(f"{text[:40]!r} is not the {kind.__name__} of settings that belongs here.")
    return data


def _is_deeper(data: Any, depth: int) -> bool:
    if not isinstance(data, dict | list):
        return False
    parts = data.values() if isinstance(data, dict) else data
    return depth == 0 or any(_is_deeper(part, depth - 1) for part in parts)


def _salvaged(build: Callable[[dict], Any], data: dict, essential: str, report: Report) -> Any:
    """Build from all the settings or, failing that, from as many as are good."""
    try:
        return build(data)
    except ValueError:
        if essential not in data or len(data) > _MOST_FIELDS:
            raise
    good = {essential: data[essential]}
    built = build(good)
    constants = data.get("constants")
    trials = [(name, value) for name, value in data.items() if name != "constants"]
    if isinstance(constants, dict) and len(constants) <= _MOST_FIELDS:
        trials += [("constants", {name: value}) for name, value in constants.items()]
    elif "constants" in data:
        trials.append(("constants", constants))
    for name, value in trials:
        merged = good[name] | value if name == "constants" and name in good else value
        try:
            built = build(good | {name: merged})
            good[name] = merged
        except ValueError as error:
            report(str(error))
    return built


def _model(text: str, report: Report) -> Model:
    if text == _TOO_MUCH_DATA:
        raise ValueError(TOO_LARGE)
    return _salvaged(Model.from_dict, _loads(text, dict), "preset", report)


def _sampler(text: str, report: Report) -> Sampler:
    return _salvaged(_built_in, _loads(text, dict), "kind", report)


def _built_in(data: dict[str, Any]) -> Sampler:
    if isinstance(data, dict) and data.get("kind") == Points.kind:
        raise ValueError("points from somebody's own function, since a link holds no code.")
    return sampler_from_dict(data)


def _pinned(text: str, report: Report) -> list[Sampler | SetUp]:
    entries, pinned = _loads(text, list), []
    if len(entries) > MAX_PINNED:
        report(f"the set-ups after the first {MAX_PINNED}.")
    for entry in entries[:MAX_PINNED]:
        try:
            scheme = entry.pop("scheme", "euler") if isinstance(entry, dict) else "euler"
            pinned.append(as_pin(_built_in(entry), limits.one_of("scheme", scheme, SCHEMES)))
        except ValueError as error:
            report(str(error))
    return pinned


def _options(text: str, report: Report) -> dict[str, dict]:
    """Each view checks its own options when it opens."""
    options = {}
    for view, own in list(_loads(text, dict).items())[:_MOST_FIELDS]:
        if view in VIEW_NAMES and isinstance(own, dict) and len(own) <= _MOST_FIELDS:
            options[view] = own
        else:
            report(f"{view[:40]!r}, which is no view with options.")
    return options


def _size(name: str, text: str, _report: Report) -> int:
    number = int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else text[:40]
    return limits.whole_number(name, number, *Choices.param[name].bounds)


def _choice(name: str, meanings: Mapping[str, Any], text: str, _report: Report) -> Any:
    return meanings[limits.one_of(name, text[:40], meanings)]


def _lesson(text: str, _report: Report) -> str:
    return limits.one_of("lesson", text[:40], LESSONS)


_READERS: dict[str, tuple[str, Callable[[str, Report], Any]]] = {
    **{name: (name, partial(_size, name)) for name in SIZES},
    "view": ("view", partial(_choice, "view", {name: name for name in VIEW_NAMES})),
    "model": ("model", _model),
    "sampler": ("sampler", _sampler),
    **{name: (name, partial(_choice, name, _FLAG)) for name in ("adapt", "tuned")},
    "scheme": ("scheme", partial(_choice, "scheme", {name: name for name in SCHEMES})),
    "pinned": ("pinned", _pinned),
    "options": ("options", _options),
    "lesson": ("lesson", _lesson),
    "theme": ("dark", partial(_choice, "theme", {"dark": True, "light": False, "default": False})),
    "present": ("presenting", partial(_choice, "present", _FLAG)),
}
