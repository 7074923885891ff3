"""A McKean–Vlasov equation as a few formulas."""

import inspect
import keyword
import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, ClassVar, Self, cast

import numpy as np
import param

from ..formula.equation import Equation
from ..formula.latex import name_latex, number_latex
from ..formula.tokens import plain_name
from ..support.limits import nearest_name
from .data_laws import with_data_as_tables
from .define import clean_definitions, definitions_of, definitions_python, plain_definitions
from .following import is_reference, present_value
from .formulas import Formulas, read_formulas
from .inputs import by_name, check_bounds, finite_number, formula_text
from .layout import clean_formulas, layout_of

FORMULAS = ("drift", "diffusion", "initial", "observable")
# The built-in models by slug, in the order of the menu. `presets.py` fills this in.
PRESETS: dict[str, type["Model"]] = {}
_FIELDS = (
    "drift",
    "diffusion",
    "initial",
    "random",
    "observable",
    "horizon",
    "define",
    "stratonovich",
)
# Settings that came after the first release, with their defaults. A saved model may have a constant
# of such a name, which then takes the setting's place.
_LATER_FIELDS: dict[str, Any] = {"define": {}, "stratonovich": False}
# These are texts in a scalar model, and tables in one with named components.
_PER_COMPONENT = ("drift", "diffusion", "initial")


class _ModelType(type(param.Parameterized)):  # type: ignore[misc]
    @property
    def __signature__(cls) -> inspect.Signature | None:
        """What `help` and editors show: each constant and setting, with this class's default."""
        if cls.__init__ is not Model.__init__:  # type: ignore[misc]
            return None
        named = (name for name in (*_constant_names(cls), *_FIELDS) if not keyword.iskeyword(name))
        defaults = {name: getattr(cls, name) for name in named} | {"constants": None}
        return inspect.Signature(
            [
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
                for name, default in defaults.items()
            ]
        )


class Model(param.Parameterized, metaclass=_ModelType):
    """dX = drift dt + diffusion dW up to `horizon`; wanted is the mean of `observable` there.

    In a formula x is this particle, t is time, and E[...] is the mean over another particle, y.
    Every change is checked, and one that is refused leaves the model as it was. Any setting or
    constant may be given as a widget or another of Param's references, and then follows it.

    Parameters
    ----------
    drift, diffusion
        Formulas in x, t, constants, random coefficients and means E[...].
    initial
        The law of X(0): a named law such as "normal(0, 1)", a number, or a formula in u; or a
        sample, a frozen `scipy.stats` law, or a DataFrame whose rows are joint starts. A law may
        use the random coefficients, and the components before its own.
    random
        The law of each coefficient that is drawn once for each particle, by name.
    observable
        The formula whose mean is wanted.
    horizon
        The final time T.
    constants
        The value of each other name in the formulas. Each becomes a Param parameter.
    define
        Names for all formulas: subexpressions such as "gap": "y - x", functions such as
        "k(d)": "d*exp(-d^2)", and functions from data such as "F": Table(times, values).
    stratonovich
        Whether the noise is meant in Stratonovich's sense, and not in Itô's.

    Examples
    --------
    >>> model = Model(drift="K*E[y - x]", diffusion="0.5", constants={"K": 1}, observable="x^2")
    >>> model.K = 2
    >>> model.constants
    {'K': 2.0}

    For several components, `drift`, `diffusion` and `initial` are tables by name, and a prime marks
    the other particle. Each component in `diffusion` has a Brownian motion of its own, unless it
    has a table of named motions, which components may share.

    >>> flock = Model(
    ...     drift={"x": "v", "v": "E[(v' - v)/(1 + (x' - x)^2)]"},
    ...     diffusion={"v": 0.3},
    ...     initial={"x": "normal(0, 1)", "v": "normal(0, 1)"},
    ...     observable="v^2",
    ... )
    >>> flock.components
    ('x', 'v')
    """

    drift = param.String("0", doc="A formula in the state, t and means E[...].", allow_refs=True)
    diffusion = param.String("1", doc="The factor of dW, written like the drift.", allow_refs=True)
    initial = param.String(
        "normal(0, 1)", doc="A named law, a number, or a formula in u.", allow_refs=True
    )
    random = param.Dict(
        {}, doc="The law of each coefficient that is drawn once per particle.", allow_refs=True
    )
    observable = param.String(
        "x", doc="The function whose mean at the horizon is wanted.", allow_refs=True
    )
    define = param.Dict({}, doc="Subexpressions, functions and tables by name.", allow_refs=True)
    stratonovich = param.Boolean(
        False, doc="Whether the noise is meant in Stratonovich's sense.", allow_refs=True
    )
    # Zero is refused in `_checked`. At an open bound, Panel's slider would refuse its own left end.
    horizon = param.Number(
        1.0,
        bounds=(0, None),
        softbounds=(0.25, 5),
        step=0.25,
        doc="The final time T.",
        allow_refs=True,
    )

    title = "Your own equation"
    story = ""
    slug: ClassVar[str] = ""
    phases: ClassVar[bool] = False  # whether positions are angles, best seen on a circle
    whole_story: ClassVar[float] = 0  # a horizon by which all that `story` tells has happened
    # A model with parameters of its own gets a subclass to hold them, of the class named here.
    _declared: ClassVar[type["Model"] | None] = None
    # Param sets the arguments one by one, and they need make sense only together.
    _complete = False

    def __init_subclass__(cls) -> None:
        for name in _FIELDS:
            if name in vars(cls) and not isinstance(vars(cls)[name], param.Parameter):
                # A plain value would hide the parameter, and its watchers would never fire.
                kind = "String" if name in FORMULAS else type(Model.param[name]).__name__
                raise ValueError(f"In a subclass of Model, write {name} = param.{kind}(...).")
        for name, constant in vars(cls).items():
            if isinstance(constant, param.Number) and name != "horizon":
                constant.allow_refs = True
                # Param's own label would make k and K look alike.
                constant.label = constant.label or name

    def __new__(cls, /, *arguments: object, **settings: Any) -> Self:
        if arguments:
            raise ValueError('Name each argument of a model, as in Model(drift="-x").')
        given = by_name("constants", settings.get("constants"))
        added = tuple(name for name in given if name not in _constant_names(cls))
        is_multivariate = isinstance(
            present_value(settings.get("drift", cls.drift), cls.drift), Mapping
        )
        wrong = param.String if is_multivariate else param.Dict
        retyped = tuple(name for name in _PER_COMPONENT if isinstance(cls.param[name], wrong))
        kind: Any = cls
        return object.__new__(_extended(kind, added, retyped) if added or retyped else kind)

    def __init__(self, /, **settings: Any) -> None:
        values = by_name("constants", settings.pop("constants", None))
        for key, value in settings.items():
            name = self._known(key, "name")
            if name in values:
                raise ValueError(f"'{name}' is given twice: leave out one of them.")
            values[name] = value
        kind = self._kind()
        defaults = {name: getattr(kind, name) for name in _PER_COMPONENT}
        drift = present_value(values.get("drift", kind.drift), kind.drift)
        if isinstance(drift, Mapping) and isinstance(kind.drift, str):
            # The defaults of a scalar model mean nothing to a system.
            defaults = {"diffusion": {}, "initial": {}, "observable": next(iter(drift), "x")}
        present = {name: getattr(kind, name) for name in self._fields()}
        super().__init__(**self._accepted(with_data_as_tables(present, defaults | values)))
        self._complete = True
        if unused := self._unused_additions():
            advice = nearest_name(unused[0], _constant_names(self._kind()))
            raise ValueError(f"No formula uses the constant '{unused[0]}'.{advice}")
        self._fit_sliders()
        self._retitle()

    def __setattr__(self, name: str, value: object) -> None:
        if not self._complete or name.startswith("_") or name in ("name", "title", "story"):
            super().__setattr__(name, value)
            return
        if name == "constants":
            raise ValueError("Set one constant, as in model.K = 2, or call model.replace(...).")
        name = self._known(name)
        changes = self._with_tables({name: value})
        if len(changes) == 1:
            super().__setattr__(name, self._accepted(changes)[name])
        else:
            # A law and its tables make sense only together.
            with param.parameterized.batch_call_watchers(self):
                for key, accepted in self._accepted(changes).items():
                    super().__setattr__(key, accepted)
        if name in ("drift", "diffusion", "stratonovich"):
            self._retitle()

    @property
    def constants(self) -> dict[str, float]:
        """A copy of the constants' present values."""
        return {name: float(getattr(self, name)) for name in _constant_names(type(self))}

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the components, in the order of `drift`. A scalar model's is x."""
        return tuple(component.name for component in self.formulas().components)

    def equation(self) -> Equation:
        """The model at this moment: frozen, hashable and picklable."""
        return self._equation({})

    def formulas(self) -> Formulas:
        """The formulas as read, with the laws still named."""
        return self._formulas({})

    def replace(self, /, **changes: Any) -> Self:
        """A copy with other formulas, horizon or constants; `constants` may also add new ones."""
        settings = self._settings()
        given = by_name("constants", changes.pop("constants", None))
        constants = settings["constants"] | given
        for key, value in self._with_tables(changes).items():
            name = plain_name(key)
            (constants if name in constants else settings)[name] = value
        if self._is_preset() and self._additions():
            now = {
                name: present_value(settings[name], getattr(self, name)) for name in self._fields()
            }
            gone = set(self._additions()) - _read(now, constants).names() - set(given)
            constants = {name: value for name, value in constants.items() if name not in gone}
        return cast(Self, self._kind()(**settings | {"constants": constants}))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON or TOML. A preset gives its slug and only what was changed."""
        if self._is_preset():
            data = {"preset": self.slug, **self._changes()}
        else:
            data = {name: value for name, value in self._settings().items() if _is_set(value)}
        return data | ({"define": plain_definitions(data["define"])} if "define" in data else {})

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Model":
        """The model that `to_dict` described, checked like any other input."""
        if not isinstance(data, Mapping):
            raise ValueError(f"A model must be a table of settings, not {data!r:.60}.")
        settings = {str(key): value for key, value in data.items()}
        if "preset" not in settings:
            for key in settings.keys() - {*_FIELDS, "constants"}:
                if advice := nearest_name(key, [*_FIELDS, "constants", "preset"]):
                    raise ValueError(f"A model has no setting {key!r:.60}.{advice}")
            return Model(**settings)
        slug, known = settings.pop("preset"), PRESETS
        if not isinstance(slug, str) or slug not in known:
            advice = nearest_name(str(slug), known) or f" Choose from {', '.join(known)}."
            raise ValueError(f"There is no preset {slug!r:.60}.{advice}")
        return known[slug](**settings)

    def to_python(self) -> str:
        """An expression that rebuilds the model after `import mvqmc_explore as mv`."""
        return f"mv.{self._call(self._kind() if self._is_preset() else Model, in_full=True)}"

    def latex(self) -> str:
        """The equation, its laws and the wanted mean, on lines of their own, without delimiters."""
        return _stacked(*self.formulas().latex_lines(self.horizon))

    def __repr__(self) -> str:
        return self._call(self._kind())

    __str__ = __repr__

    def _repr_latex_(self) -> str:
        values = (f"{name_latex(n)} = {number_latex(v)}" for n, v in self.constants.items())
        lines = (*self.formulas().latex_lines(self.horizon), r",\quad ".join(values))
        return f"$${_stacked(*filter(None, lines))}$$"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._kind(), self._settings())

    def _kind(self) -> type["Model"]:
        return self._declared or type(self)

    def _fields(self) -> list[str]:
        return [name for name in _FIELDS if name not in _constant_names(type(self))]

    def _with_tables(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        return with_data_as_tables({name: getattr(self, name) for name in self._fields()}, changes)

    def _is_preset(self) -> bool:
        return self._kind().__module__ == f"{__package__}.presets"

    def _additions(self) -> list[str]:
        return [name for name in self.constants if name not in _constant_names(self._kind())]

    def _unused_additions(self) -> list[str]:
        """On a preset, an added constant that nothing uses is a misspelt one."""
        added = self._additions() if self._is_preset() else []
        return [name for name in added if name not in self.formulas().names()]

    def _known(self, key: str, *more: str) -> str:
        name, choices = plain_name(key), [*_FIELDS, *_constant_names(type(self))]
        if name not in (*choices, *more):
            advice = nearest_name(name, [*choices, "constants"]) or (
                f" It has {', '.join(choices)}; a new constant goes into constants={{...}}."
            )
            raise ValueError(f"{type(self).__name__} has no setting {key!r:.60}.{advice}")
        return name

    def _accepted(self, changes: Mapping[str, object]) -> dict[str, Any]:
        """What to hand to Param, once the changes make sense together: references, or copies."""
        values = {
            name: self._checked(name, present_value(value, getattr(self, name)))
            for name, value in changes.items()
        }
        if self._equation(values).is_multivariate and values.get("diffusion") == "0":
            values["diffusion"] = {}
        return values | {name: value for name, value in changes.items() if is_reference(value)}

    def _checked(self, name: str, value: object) -> Any:
        """A clean copy of the value. Param would word a refusal for programmers."""
        parameter = type(self).param[name]
        value = (finite_number if isinstance(parameter, param.Number) else _clean)(name, value)
        if name == "horizon":
            check_bounds(name, value, (0, None), (False, True))
        if isinstance(parameter, param.Number) and parameter.bounds:
            check_bounds(name, value, parameter.bounds, parameter.inclusive_bounds)
        return value

    def _formulas(self, changes: Mapping[str, Any]) -> Formulas:
        settings = {name: changes.get(name, getattr(self, name)) for name in self._fields()}
        return _read(settings, _constant_names(type(self)))

    def _equation(self, changes: Mapping[str, Any]) -> Equation:
        constants = {name: changes.get(name, value) for name, value in self.constants.items()}
        horizon = float(changes.get("horizon", self.horizon))
        return self._formulas(changes).equation(constants, horizon)

    def _settings(self) -> dict[str, Any]:
        unused = self._unused_additions()
        constants = {name: value for name, value in self.constants.items() if name not in unused}
        return {name: _clean(name, getattr(self, name)) for name in self._fields()} | {
            "constants": constants
        }

    def _changes(self) -> dict[str, Any]:
        """The settings that differ from the class's defaults."""
        defaults = {name: self._kind().param[name].default for name in self._kind().param}
        settings = self._settings()
        constants = {n: v for n, v in settings.pop("constants").items() if v != defaults.get(n)}
        # Compared as text, since the order of random coefficients assigns their coordinates.
        changed = {n: v for n, v in settings.items() if repr(v) != repr(_clean(n, defaults[n]))}
        return changed | ({"constants": constants} if constants else {})

    def _call(self, kind: type["Model"], in_full: bool = False) -> str:
        everything = self._settings()
        constants = everything.pop("constants")
        settings = {n: v for n, v in everything.items() if _is_set(v)}
        if kind is not Model:
            settings = {n: v for n, v in self._changes().items() if n != "constants"}
        named = [name for name in _constant_names(kind) if not keyword.iskeyword(name)]
        settings = {name: constants.pop(name) for name in named} | settings
        if constants:
            settings["constants"] = constants
        texts = {name: repr(value) for name, value in settings.items()}
        if in_full and isinstance(settings.get("define"), dict):
            texts["define"] = definitions_python(settings["define"])
        return f"{kind.__name__}({', '.join(f'{name}={text}' for name, text in texts.items())})"

    def _fit_sliders(self) -> None:
        """Give each added constant a range, and widen a range that does not hold its value."""
        additions = self._additions()
        for name, value in {**self.constants, "horizon": self.horizon}.items():
            low, high = type(self).param[name].softbounds or (None, None)
            if name in additions:
                self.param[name].softbounds = ends = slider_range(value)
                self.param[name].step = slider_step(*ends)
            elif low is not None and high is not None and not low <= value <= high:
                self.param[name].softbounds = min(low, value), max(high, value)

    def _retitle(self) -> None:
        """A preset with other dynamics must not pass for the original in a plot or a report."""
        if self._is_preset():
            kind = self._kind()
            edited = (self.drift, self.diffusion) != (kind.drift, kind.diffusion)
            edited |= self.stratonovich is True
            self.title = kind.title + " (edited)" * edited


def slider_range(value: float) -> tuple[float, float]:
    """A range for a constant of which only its present value is known."""
    reach = min(2 * abs(value), 1e308) or 1.0
    return (0.0 if value > 0 else -reach), reach


def slider_step(low: float, high: float) -> float:
    """The power of ten that gives a slider 20 to 200 steps."""
    return 10.0 ** math.floor(math.log10(max(high / 20 - low / 20, 1e-300)))


def _is_set(value: object) -> bool:
    return value != {} and value is not False


def _clean(name: str, value: object) -> Any:
    if name == "stratonovich":
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"stratonovich must be True or False, not {value!r:.60}.")
        return bool(value)
    if name in FORMULAS:
        return (formula_text if name == "observable" else clean_formulas)(name, value)
    if name == "define":
        return clean_definitions(value)
    if name == "random":
        laws = by_name("random", value)
        return {key: formula_text(f"The law of {key}", law) for key, law in laws.items()}
    return value if name == "name" else finite_number(name, value)


def _read(settings: Mapping[str, Any], constants: Iterable[str]) -> Formulas:
    settings = {**_LATER_FIELDS, **settings}
    definitions = definitions_of(clean_definitions(settings["define"]))
    texts = {name: _clean(name, settings[name]) for name in FORMULAS}
    random = tuple(_clean("random", settings["random"]).items())
    observable = texts.pop("observable")
    sense = _clean("stratonovich", settings["stratonovich"])
    return read_formulas(
        layout_of(**texts), observable, random, tuple(constants), definitions, sense
    )


def _constant_names(kind: type[Model]) -> tuple[str, ...]:
    parameters = kind.param.objects(instance=False)
    return tuple(n for n, p in parameters.items() if isinstance(p, param.Number) and n != "horizon")


@lru_cache(maxsize=256)
def _extended(kind: type[Model], added: tuple[str, ...], retyped: tuple[str, ...]) -> Any:
    """Param keeps parameters on classes, so added constants need a class of their own.

    So do texts that become tables, and the reverse, since a parameter's type chooses its widget.
    """
    for name in added:
        # Saved models may have a constant of this name, which then hides the property.
        is_taken = hasattr(kind, name) and name not in ("components", *_LATER_FIELDS)
        if is_taken or name in ("preset", "self", "cls"):
            raise ValueError(f"'{name}' cannot name a constant, as models use it: rename it.")
    members: dict[str, Any] = {n: param.Number(1.0, doc=f"The constant {n}.") for n in added}
    for name in retyped:
        is_text = isinstance(kind.param[name], param.String)
        members[name] = param.Dict({}) if is_text else param.String("")
    inherited = {"__module__": kind.__module__, "__doc__": kind.__doc__}
    return type(kind.__name__, (kind,), members | inherited | {"_declared": kind._declared or kind})


def _rebuild(kind: type[Model], settings: dict[str, Any]) -> Model:
    return kind(**settings)


def _stacked(*lines: str) -> str:
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"
