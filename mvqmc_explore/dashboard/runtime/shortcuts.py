"""Spares Bokeh and Panel two kinds of work whose outcome is known.

Each saves more than a tenth of what a page costs the server, which `benchmarks/shortcuts.py`
measures. Neither changes what a browser receives. Other versions of Bokeh run as they are.
"""

import functools
from typing import Any

import bokeh
import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import Model
from panel.io.resources import Resources

_KNOWN_BOKEH = ("3.9.", "3.10.")
_IMMUTABLE = (type(None), bool, int, float, str)
_UNKNOWN = object()


def take_shortcuts() -> None:
    """Change the libraries for the rest of this process."""
    if bokeh.__version__.startswith(_KNOWN_BOKEH):
        remember_defaults()
        remember_resources()


def remember_defaults() -> None:
    """Bokeh works out a property's default anew, and validates it, whenever it is read."""
    has_props: Any = HasProps
    descriptor: Any = PropertyDescriptor
    has_props.themed_values = lambda model: model.__dict__.get("__themed_values__")
    overridden: Any = functools.cache(has_props._overridden_defaults.__func__)
    has_props._overridden_defaults = classmethod(overridden)
    get_default, is_unstable = descriptor._get_default, descriptor.has_unstable_default
    defaults: dict[tuple[type, str], Any] = {}
    unstable: dict[tuple[type, str], bool] = {}

    def has_unstable_default(self: Any, model: HasProps) -> bool:
        key = type(model), self.name
        if key not in unstable:
            unstable[key] = is_unstable(self, model)
        return unstable[key]

    def remembered_default(self: Any, model: HasProps) -> Any:
        if self.name in (model.themed_values() or ()):
            return get_default(self, model)
        key = type(model), self.name
        default = defaults.get(key, _UNKNOWN)
        if default is _UNKNOWN:
            default = get_default(self, model)
            if type(default) in _IMMUTABLE and not self.has_unstable_default(model):
                defaults[key] = default
        return default

    descriptor._get_default = remembered_default
    descriptor.has_unstable_default = has_unstable_default


def remember_resources() -> None:
    """For each page, Panel looks on the disk for the files of some 200 classes of components."""
    resources: Any = Resources
    look_up = resources.extra_resources
    found: dict[tuple, list[str]] = {}

    def add_remembered(self: Any, files: list[str], kind: str) -> None:
        if kind != "_bundle_css" or self.mode != "server":
            return look_up(self, files, kind)
        key = (pn.state.rel_path, len(Model.model_class_reverse_map))
        if key not in found:
            look_up(self, found.setdefault(key, []), kind)
        files += [file for file in found[key] if file not in files]
        return None

    resources.extra_resources = add_remembered
