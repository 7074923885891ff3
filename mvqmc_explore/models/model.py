"""A McKean–Vlasov equation as a few formulas."""

import keyword
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, ClassVar, Self, cast

import param

from ..formula.equation import Equation
from ..formula.latex import name_latex, number_latex
from ..formula.tokens import plain_name
from ..support.limits import nearest_name
from .formulas import Formulas, read_formulas
from .inputs import by_name, check_bounds, finite_number, formula_text
from .layout import clean_formulas, layout_of

FORMULAS = ("drift", "diffusion", "initial", "observable")
# The built-in models by slug, in the order of the menu. `presets.py` fills this in.
PRESETS: dict[str, type["Model"]] = {}
_FIELDS = ("drift", "diffusion", "initial", "random", "observable", "horizon")


class PerComponent(param.String):
    """A formula, or a table with one for each component. The model checks which will do."""

    def __init__(self, default: str | dict[str, Any], **settings: Any) -> None:
        super().__init__(default, instantiate=True, **settings)  # type: ignore[call-overload]

    def _validate_value(self, value: object, allow_None: bool) -> None:
        if not isinstance(value, dict):
            super()._validate_value(value, allow_None)


class Model(param.Parameterized):
    """dX = drift dt + diffusion dW up to `horizon`; wanted is the mean of `observable` there.

    In a formula x is this particle, t is time, and E[...] is the mean over another particle, y.
    Each of `constants` becomes a Param parameter. Every change is checked, and one that is
    refused leaves the model as it was.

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

    drift = PerComponent("0", doc="A formula in x, t and means E[...] over y.")
    diffusion = PerComponent("1", doc="The factor of dW, written like the drift.")
    initial = PerComponent("normal(0, 1)", doc="A named law, a number, or a formula in u.")
    random = param.Dict({}, doc="The law of each coefficient that is drawn once per particle.")
    observable = param.String("x", doc="The function whose mean at the horizon is wanted.")
    horizon = param.Number(
        1.0,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        softbounds=(0.25, 5),
        step=0.25,
        doc="The final time T.",
    )

    title = "Your own equation"
    story = ""
    slug: ClassVar[str] = ""
    phases: ClassVar[bool] = False  # whether positions are angles, best seen on a circle
    whole_story: ClassVar[float] = 0  # a horizon by which all that `story` tells has happened
    # A model with constants of its own gets a subclass to hold them, of the class named here.
    _declared: ClassVar[type["Model"] | None] = None
    # Param sets the arguments one by one, and they need make sense only together.
    _complete = False

    def __init_subclass__(cls) -> None:
        for name in _FIELDS:
            if name in vars(cls) and not isinstance(vars(cls)[name], param.Parameter):
                # A plain value would hide the parameter, and its watchers would never fire.
                kind = "String" if name in FORMULAS else type(Model.param[name]).__name__
                raise ValueError(f"In a subclass of Model, write {name} = param.{kind}(...).")

    def __new__(cls, /, *arguments: object, **settings: Any) -> Self:
        if arguments:
            raise ValueError('Name each argument of a model, as in Model(drift="-x").')
        given = by_name("constants", settings.get("constants"))
        added = tuple(name for name in given if name not in _constant_names(cls))
        kind: Any = cls
        return object.__new__(_with_constants(kind, added) if added else kind)

    def __init__(self, /, **settings: Any) -> None:
        values = by_name("constants", settings.pop("constants", None))
        for key, value in settings.items():
            name = self._known(key, "name")
            if name in values:
                raise ValueError(f"'{name}' is given twice: leave out one of them.")
            values[name] = value
        if isinstance(drift := values.get("drift"), Mapping) and isinstance(type(self).drift, str):
            # The defaults of a scalar model mean nothing to a system.
            first = next(iter(drift), "x")
            values = {"diffusion": {}, "initial": {}, "observable": first} | values
        super().__init__(**{name: self._checked(name, value) for name, value in values.items()})
        self._complete = True
        self.equation()
        if unused := self._unused_additions():
            advice = nearest_name(unused[0], _constant_names(self._kind()))
            raise ValueError(f"No formula uses the constant '{unused[0]}'.{advice}")
        for name in self._additions():
            self.param[name].softbounds = slider_range(getattr(self, name))
        self._retitle()

    def __setattr__(self, name: str, value: object) -> None:
        if not self._complete or name.startswith("_") or name in ("name", "title", "story"):
            super().__setattr__(name, value)
            return
        if name == "constants":
            raise ValueError("Set one constant, as in model.K = 2, or call model.replace(...).")
        name = self._known(name)
        value = self._checked(name, value)
        self._equation({name: value})
        super().__setattr__(name, value)
        if name in ("drift", "diffusion"):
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
        for key, value in changes.items():
            name = plain_name(key)
            (constants if name in constants else settings)[name] = value
        if self._is_preset() and self._additions():
            gone = set(self._additions()) - _read(settings, constants).names() - set(given)
            constants = {name: value for name, value in constants.items() if name not in gone}
        return cast(Self, self._kind()(**settings | {"constants": constants}))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON or TOML. A preset gives its slug and only what was changed."""
        if self._is_preset():
            return {"preset": self.slug, **self._changes()}
        return {name: value for name, value in self._settings().items() if value != {}}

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
        return f"mv.{self._call(self._kind() if self._is_preset() else Model)}"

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

    def _checked(self, name: str, value: object) -> Any:
        """A clean copy of the value. Param would word a refusal for programmers."""
        value, parameter = _clean(name, value), type(self).param[name]
        if isinstance(parameter, param.Number) and parameter.bounds:
            check_bounds(name, value, parameter.bounds, parameter.inclusive_bounds)
        return value

    def _formulas(self, changes: Mapping[str, Any]) -> Formulas:
        settings = {name: changes.get(name, getattr(self, name)) for name in _FIELDS}
        return _read(settings, _constant_names(type(self)))

    def _equation(self, changes: Mapping[str, Any]) -> Equation:
        constants = {name: changes.get(name, value) for name, value in self.constants.items()}
        horizon = float(changes.get("horizon", self.horizon))
        return self._formulas(changes).equation(constants, horizon)

    def _settings(self) -> dict[str, Any]:
        unused = self._unused_additions()
        constants = {name: value for name, value in self.constants.items() if name not in unused}
        return {name: _clean(name, getattr(self, name)) for name in _FIELDS} | {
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

    def _call(self, kind: type["Model"]) -> str:
        everything = self._settings()
        constants = everything.pop("constants")
        settings = {n: v for n, v in everything.items() if v != {}}
        if kind is not Model:
            settings = {n: v for n, v in self._changes().items() if n != "constants"}
        named = [name for name in _constant_names(kind) if not keyword.iskeyword(name)]
        settings = {name: constants.pop(name) for name in named} | settings
        if constants:
            settings["constants"] = constants
        return f"{kind.__name__}({', '.join(f'{n}={v!r}' for n, v in settings.items())})"

    def _retitle(self) -> None:
        """A preset with other dynamics must not pass for the original in a plot or a report."""
        if self._is_preset():
            kind = self._kind()
            edited = (self.drift, self.diffusion) != (kind.drift, kind.diffusion)
            self.title = kind.title + " (edited)" * edited


def slider_range(value: float) -> tuple[float, float]:
    """A range for a constant of which only its present value is known."""
    reach = min(2 * abs(value), 1e308) or 1.0
    return (0.0 if value > 0 else -reach), reach


def _clean(name: str, value: object) -> Any:
    if name in FORMULAS:
        return (formula_text if name == "observable" else clean_formulas)(name, value)
    if name == "random":
        laws = by_name("random", value)
        return {key: formula_text(f"The law of {key}", law) for key, law in laws.items()}
    return value if name == "name" else finite_number(name, value)


def _read(settings: Mapping[str, Any], constants: Iterable[str]) -> Formulas:
    texts = {name: _clean(name, settings[name]) for name in FORMULAS}
    random = tuple(_clean("random", settings["random"]).items())
    observable = texts.pop("observable")
    return read_formulas(layout_of(**texts), observable, random, tuple(constants))


def _constant_names(kind: type[Model]) -> tuple[str, ...]:
    parameters = kind.param.objects(instance=False)
    return tuple(n for n, p in parameters.items() if isinstance(p, param.Number) and n != "horizon")


@lru_cache(maxsize=256)
def _with_constants(kind: type[Model], added: tuple[str, ...]) -> Any:
    """Param keeps parameters on classes, so added constants need a class of their own."""
    for name in added:
        # Saved models may have a constant of this name, which then hides the property.
        if (hasattr(kind, name) and name != "components") or name in ("preset", "self", "cls"):
            raise ValueError(f"'{name}' cannot name a constant, as models use it: rename it.")
    members = {name: param.Number(1.0, doc=f"The constant {name}.") for name in added}
    inherited = {"__module__": kind.__module__, "__doc__": kind.__doc__}
    return type(kind.__name__, (kind,), members | inherited | {"_declared": kind._declared or kind})


def _rebuild(kind: type[Model], settings: dict[str, Any]) -> Model:
    return kind(**settings)


def _stacked(*lines: str) -> str:
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"
