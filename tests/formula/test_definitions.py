"""A model's `define`: names are written out when it is read, and typeset as they were typed."""

import json
import pickle
import time
from dataclasses import replace

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.formula.separate import interaction


def written_out(**settings):
    return replace(mv.Model(**settings).equation(), definitions=())


@pytest.mark.parametrize(
    ("drift", "define", "meant"),
    [
        ("E[k(gap)]", {"k(d)": "d*exp(-d^2)", "gap": "y - x"}, "E[(y - x)*exp(-(y - x)^2)]"),
        ("2*s^2", {"s": "x + 1"}, "2*(x + 1)^2"),
        ("E[K(y, x)]", {"K(x, y)": "sin(y - 2*x)"}, "E[sin(x - 2*y)]"),
        ("F(2*t)", {"F(t)": "t + x"}, "2*t + x"),
        ("f(f(x))", {"f(x)": "1 + x^2"}, "1 + (1 + x^2)^2"),
        ("f(1)", {"f(x)": "x*g", "g": "x"}, "1*x"),
        ("E[(y - m)^2]", {"m": "E[y]"}, "E[(y - E[y])^2]"),
        ("E[w'*y]/E[w']", {"w": "exp(-x^2)"}, "E[exp(-y^2)*y]/E[exp(-y^2)]"),
        (r"\gamma(x) + floor(x)", {"γ(z)": "z^3", "floor(z)": "2*z"}, "x^3 + 2*x"),
        ("E[f(X_t)]", {"f(z)": "z^2"}, "E[y^2]"),
        ("E[f(x)]", {"f(z)": "z*y"}, "E[x*y]"),
        ("1_{near}", {"near": "abs(x) < 1"}, "abs(x) < 1"),
        ("c*x", {"c": 2}, "2*x"),
    ],
)
def test_a_definition_is_its_formula_written_out(drift, define, meant):
    assert written_out(drift=drift, define=define) == written_out(drift=meant)


def test_definitions_serve_laws_systems_and_later_observables():
    define = {"r2": "(x' - x)^2", "V(x)": "x^2/2", "width": "1/2", "energy": "V(x) + V(v)"}
    initial = {"x": "normal(0, width)", "v": "V(u)"}
    model = mv.Model(drift={"x": "v", "v": "E[r2] - V(v)"}, initial=initial, define=define)
    assert replace(model.equation(), definitions=()) == written_out(
        drift={"x": "v", "v": "E[(x' - x)^2] - v^2/2"},
        initial={"x": "normal(0, 1/2)", "v": "u^2/2"},
    )
    start = mv.observe(model, "energy", [0], particles=4096, steps=1, replicates=4)
    assert start.value.item() == pytest.approx(1 / 8 + 1 / 40, abs=1e-3)


def test_a_kernel_that_separates_still_does():
    model = mv.Model(drift="E[k(gap)]", define={"k(d)": "sin(d) - d^3", "gap": "y - x"})
    assert interaction(model.equation()) == "separable"


def test_a_model_is_typeset_as_it_was_written():
    define = {"k(d)": "exp(-d)", "gap": "y - x", "F": mv.Table([0, 2], [1, 3])}
    shown = mv.Model(drift="F(t) + E[k(gap)]", define=define).latex()
    assert r"F\!\left(t\right) + \mathbb{E}_Y\!\left[k\!\left(\mathrm{gap}\right)\right]" in shown
    assert r"k\!\left(d\right) = \exp\!\left(-d\right)" in shown
    assert r"\mathrm{gap} = Y_t - X_t" in shown
    assert "a linear table of 2 points from 0 to 2" in shown


@pytest.mark.parametrize(
    ("drift", "define", "message"),
    [
        ("x", {"a": "b + 1", "b": "2*a"}, "a → b → a"),
        ("f(x)", {"f(z)": "f(z - 1)"}, "f → f"),
        ("gap", {"gap": "y - x"}, "only inside a mean.*comes from gap"),
        ("x", {"f(z)": "z + q"}, r"define\['f\(z\)'\]: Unknown name 'q'"),
        ("x", {"a": ""}, "empty"),
        ("f(x, 1)", {"f(z)": "z"}, "takes one argument"),
        ("f*x", {"f(z)": "z"}, "needs brackets"),
        ("a(t)", {"a": "sin(t)"}, "takes no argument"),
        ("forcng(t)", {"forcing(t)": "t"}, "Did you mean 'forcing'"),
        ("E[m(y)]", {"m(a)": "E[a*y]"}, "a third"),
        ("x", {"sin(z)": "z"}, "already has a meaning"),
        ("x", {"f": "1", "f(z)": "z"}, "given twice"),
        ("x", {"f(z, z)": "z"}, "different arguments"),
        ("x", {"f(z": "z"}, "neither like"),
        ("x", {"K": "1"}, "both a constant and a definition"),
        ("x", {"f": np.sin}, r"mv\.Table\.of"),
        (lambda x: -x, {}, r"mv\.Table\.of"),
        ("x", {"f": [1, 2]}, r"mv\.Table\(x, y\)"),
        ("x", {"f(a, b)": mv.Table([0, 1], [0, 1])}, "one argument"),
        ("x", "f = 1", "must be a dictionary"),
    ],
)
def test_a_mistake_is_named(drift, define, message):
    with pytest.raises(ValueError, match=message):
        mv.Model(drift=drift, define=define, constants={"K": 1})


@pytest.mark.parametrize(
    "define",
    [
        {"a0": "x"} | {f"a{n + 1}": f"a{n} + a{n}" for n in range(60)},
        {"f0(z)": "z*z"} | {f"f{n + 1}(z)": f"f{n}(f{n}(z))" for n in range(60)},
        {"f(z)": "z*z*z*z", "g": "f(" * 30 + "x" + ")" * 30},
        # The tree stays small here, and only the work of reading doubles.
        {"f0(z)": "1"} | {f"f{n + 1}(z)": f"f{n}(f{n}(z))" for n in range(30)},
    ],
)
def test_exploding_definitions_are_refused_at_once(define):
    start = time.process_time()
    with pytest.raises(ValueError, match="too large"):
        mv.Model(define=define)
    assert time.process_time() - start < 2


def test_definitions_survive_every_copy_and_are_checked_when_changed():
    define = {"pull(d)": "K*tanh(d)", "F": mv.Table(np.arange(9), np.arange(9) / 7, "cubic")}
    model = mv.Kuramoto(drift="F(t) + E[pull(y - x)]", define=define)
    copies = [
        mv.Model.from_dict(json.loads(json.dumps(model.to_dict()))),
        pickle.loads(pickle.dumps(model)),
        eval(model.to_python()),
        model.replace(),
    ]
    assert all(each.equation() == model.equation() for each in copies)
    with pytest.raises(ValueError, match="Unknown function 'F'"):
        model.define = {"pull(d)": "d"}
    assert model.define == define


def test_a_constant_may_still_be_called_define():
    model = mv.Model(drift="define*x", constants={"define": 2}).replace(define=3)
    assert mv.Model.from_dict(model.to_dict()).constants == {"define": 3}
    assert eval(model.to_python()).constants == {"define": 3}
