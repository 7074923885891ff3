"""Spares Bokeh and Panel work whose outcome is known, which is half the cost of a page.

Bokeh works out a property's default anew, and validates it, whenever it is read; and it reads every
property whenever it looks for models or sends one. None of this changes what a browser receives,
which tests/dashboard/test_shortcuts.py checks. Other versions of them run as they are.
"""

import copy
import functools
from collections.abc import Callable, MutableMapping, MutableSequence, MutableSet
from typing import Any

import bokeh
import panel as pn
import param
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.wrappers import PropertyValueContainer
from bokeh.core.serialization import Serializer
from bokeh.model import Model, util
from bokeh.settings import settings
from panel.io.resources import Resources

_KNOWN_BOKEH = ("3.9.", "3.10.")
_KNOWN_PARAM = ("2.5.",)
_IMMUTABLE = (type(None), bool, int, float, str)
_UNKNOWN = object()


@functools.cache
def take_shortcuts() -> None:
    """Change the libraries for the rest of this process."""
    # Bokeh's advice to developers costs a pass over every new page, and a look at every callback.
    settings.perform_document_validation = False
    settings.perform_error_diagnostics = False
    if bokeh.__version__.startswith(_KNOWN_BOKEH):
        _remember_defaults()
        _skip_unset_properties()
        _remember_resources()
        _send_words_as_they_are()
    if param.__version__.startswith(_KNOWN_PARAM):
        _copy_parameters_directly()


def _remember_defaults() -> None:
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


def _skip_unset_properties() -> None:
    has_props: Any = HasProps
    visit_value = util.visit_value_and_its_immediate_references
    query_all = has_props.query_properties_with_values

    def visit_references(value: Any, visitor: Callable) -> None:
        if not isinstance(value, HasProps):
            return visit_value(value, visitor)
        given, made = value._property_values, value._unstable_default_values
        themed = value.themed_values() or ()
        # A default that holds a model is made for each owner, and so is among these.
        for name in value.properties_with_refs():
            if name in themed:
                visit_value(getattr(value, name), visitor)
                continue
            held = given[name] if name in given else made.get(name)
            is_empty = isinstance(held, (list, dict)) and not held
            if not (is_empty or type(held) in _IMMUTABLE):
                visit_value(held, visitor)
        return None

    def query_set(model: Any, query: Callable, **how: bool) -> dict[str, Any]:
        if how.get("include_defaults", True) or how.get("include_undefined"):
            return query_all(model, query, **how)
        given, made = model._property_values, model._unstable_default_values
        themed = model.themed_values() or ()
        found = {}
        for name in model.properties(_with_props=True):
            if (name in given or name in made or name in themed) and query(model.lookup(name)):
                value = model.lookup(name).get_value(model)
                untouched = name in made and isinstance(value, PropertyValueContainer)
                if name in themed or not untouched:
                    found[name] = value
        return found

    util.visit_immediate_value_references = visit_references
    has_props.query_properties_with_values = query_set


def _send_words_as_they_are() -> None:
    serializer: Any = Serializer
    encode, plain = serializer.encode, {str, bool, type(None)}
    serializer.encode = lambda self, value: value if type(value) in plain else encode(self, value)


def _copy_parameters_directly() -> None:
    """Each widget gets copies of some fifty parameters, which Param makes as if by pickling."""
    module: Any = param.parameterized
    read, write = object.__getattribute__, object.__setattr__
    is_mutable: Any = functools.cache(
        lambda kind: issubclass(kind, MutableSequence | MutableSet | MutableMapping)
    )

    def instantiate(parameter: Any, owner: Any = None) -> Any:
        own = object.__new__(type(parameter))
        for slot in type(parameter)._all_slots_:
            value = read(parameter, slot)
            is_shared = slot == "default" or not is_mutable(type(value))
            write(own, slot, value if is_shared else copy.copy(value))
        write(own, "owner", owner)
        write(own, "watchers", {})
        return own

    module._instantiate_param_obj = instantiate


def _remember_resources() -> None:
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
