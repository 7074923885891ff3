"""What a release promises, as plain data: names, signatures, flags and seeded numbers.

`python tests/release.py > tests/released/VERSION/promises.json` records them for a new release.
Only the public interface is used. Each release is held to the entries that it recorded.
"""

import contextlib
import inspect
import io
import json
import re
import warnings

import numpy as np

import mvqmc_explore as mv
from mvqmc_explore import dashboard
from mvqmc_explore.cli import main

SAMPLER_METHODS = ("points", "replace", "to_dict", "to_python", "label", "weights")
MODEL_METHODS = ("replace", "to_dict", "from_dict", "to_python", "latex", "constants", "components")
MEMBERS = {
    "Model": MODEL_METHODS,
    **dict.fromkeys(("IID", "Sobol", "Halton"), SAMPLER_METHODS),
    "Lattice": (*SAMPLER_METHODS, "bad", "from_file", "from_text", "to_lddata", "extended"),
    "Study": ("from_file", "from_toml", "example", "to_toml", "save", "run"),
    "dashboard.State": ("to_link", "from_link", "follow_link", "pin"),
}


def public_objects():
    found = {name: getattr(mv, name) for name in mv.__all__ if name != "__version__"}
    found |= {f"dashboard.{name}": getattr(dashboard, name) for name in dashboard.__all__}
    for owner, members in MEMBERS.items():
        found |= {f"{owner}.{member}": getattr(found[owner], member) for member in members}
    return found


def arguments_of(thing):
    """[name, kind, default] for each named argument. A Param class adds its parameters."""
    if isinstance(thing, property) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return []
    rows = [
        [name, "keyword" if p.kind is p.KEYWORD_ONLY else "positional", _default(p.default)]
        for name, p in inspect.signature(
            getattr(thing, "__init__", thing) if isinstance(thing, type) else thing
        ).parameters.items()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and name != "self"
    ]
    if hasattr(thing, "param") and thing.__name__ in (*mv.__all__, "State"):
        rows += [[name, "keyword", "optional"] for name in thing.param if name != "name"]
    return rows


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if isinstance(value, int | float | str) else "optional"


def printed_by(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(list(arguments))
    return text.getvalue()


def flags():
    """The flags in the help of each command."""
    commands = re.findall(r"^    (\w+)\s", printed_by("--help").split("commands:")[1], re.MULTILINE)
    flag = re.compile(r"(?:^  |, )(--?[a-z][a-z-]*)", re.MULTILINE)
    return {name: sorted(set(flag.findall(printed_by(name, "--help")))) for name in commands}


TYPED = {
    "drift": "a*E[tanh(y - x)] - b*x + sin(3*t) + E[y < x]",
    "diffusion": "0.3*sqrt(1 + E[y^2]) + 0.1*cos(x)",
    "initial": "lognormal(0, 0.3)",
    "random": {"b": "uniform(0, 1)"},
    "constants": {"a": 1.25},
    "observable": "max(x - E[y], 0)",
    "horizon": 0.75,
}
PRESETS = (
    "Kuramoto", "OrnsteinUhlenbeck", "MeanFieldODE", "DoubleWell", "Opinions", "SystemicRisk",
    "SpreadDiffusion", "CoxIngersollRoss", "Burgers", "CuckerSmale", "PlaneFlock",
    "FitzHughNagumo", "KineticLangevin", "TwoStream", "Vortices",
)  # fmt: skip
SAMPLERS = {
    "lattice": mv.Lattice(),
    "no tent": mv.Lattice(tent=False),
    "korobov": mv.Lattice(korobov=75),
    "random vector": mv.Lattice(random_seed=3),
    "pca": mv.Lattice(construction="pca"),
    "increments": mv.Lattice(construction="increments"),
    "iid": mv.IID(),
    "sobol": mv.Sobol(),
    "halton": mv.Halton(),
    "widened": mv.Lattice(leading=[1, 75], spreads=[1.5, 1.25]),
}


def _single(model, sampler, particles=64, **choices):
    return lambda: mv.single_level(model, sampler, particles, 16, 3, 5, **choices).samples


def _multilevel(sampler, extrapolate):
    def run():
        result = mv.multilevel(mv.Kuramoto(), sampler, 3, 4, 2, 3, extrapolate, 5)
        return [[level.samples, level.fine_samples] for level in result.levels]

    return run


def _convergence(kind):
    sizes = [2, 4, 8] if kind == "time" else [8, 16, 32]
    settings = {"sizes": sizes, "steps": 8, "replicates": 8, "seed": 5}
    return lambda: mv.convergence(mv.DoubleWell(), mv.Lattice(), kind, **settings).values


SEEDED_RUNS = {
    **{f"preset {name}": _single(getattr(mv, name)(), mv.Lattice()) for name in PRESETS},
    **{f"sampler {name}": _single(mv.Kuramoto(), s, 512) for name, s in SAMPLERS.items()},
    **{f"points {name}": (lambda s=s: s.points(4, 3, 5, 2)) for name, s in SAMPLERS.items()},
    **{
        f"multilevel {name} {extrapolate}": _multilevel(SAMPLERS[name], extrapolate)
        for name in ("lattice", "iid", "sobol")
        for extrapolate in (True, False)
    },
    **{
        f"convergence {kind}": _convergence(kind)
        for kind in ("variance", "weak", "weak-direct", "strong", "time", "wasserstein")
    },
    **{
        f"scheme {scheme} {model.slug}": _single(model, mv.Lattice(), scheme=scheme)
        for scheme in ("milstein", "tamed", "second-order")
        for model in (mv.Kuramoto(), mv.CoxIngersollRoss(), mv.FitzHughNagumo())
    },
    "interpolated sum": _single(mv.Opinions(), mv.Lattice(), 1024),
    "typed model": _single(mv.Model(**TYPED), mv.Sobol()),
    "simulate": lambda: mv.simulate(mv.Kuramoto(), mv.Lattice().points(4, 2 + 4, 5)),
    "sweep": lambda: mv.sweep(
        mv.Kuramoto(), {"K": [0, 1]}, particles=16, steps=4, replicates=4, seed=5, shared=False
    )["value"],
}


def numbers_of(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.ravel(SEEDED_RUNS[name]()).tolist()


def estimate_json():
    """The answer of `mvqmc estimate --json`, at fixed sizes and to a tolerance."""
    requests = {"single": [], "multilevel": ["--levels", "2"], "tolerance": ["--tol", "0.01"]}
    return {
        name: json.loads(printed_by("estimate", "kuramoto", "--json", "--quiet", *more))
        for name, more in requests.items()
    }


if __name__ == "__main__":
    promises = {
        "arguments": {name: arguments_of(thing) for name, thing in public_objects().items()},
        "flags": flags(),
        "numbers": {name: numbers_of(name) for name in SEEDED_RUNS},
        "estimate_json": estimate_json(),
    }
    sections = (
        f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(data)}" for name, data in section.items())
        + "\n }"
        for title, section in promises.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
