"""Has Bokeh remember the defaults of its properties, which it works out anew at every read.

This saves more than a tenth of what a page costs the server, as `benchmarks/shortcuts.py` measures,
and does not change what a browser receives. Other versions of Bokeh run as they are.
"""

import functools
from typing import Any

import bokeh
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor

_KNOWN_BOKEH = ("3.9.", "3.10.")
_IMMUTABLE = (type(None), bool, int, float, str)
_UNKNOWN = object()


def remember_defaults() -> None:
    """Change Bokeh for the rest of this process."""
    if not bokeh.__version__.startswith(_KNOWN_BOKEH):
        return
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
