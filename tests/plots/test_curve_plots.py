"""`mv.plot` of curves over time."""

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvqmc_explore as mv

MODEL = mv.Model(drift="-a*x", diffusion="1", initial="1", constants={"a": 1})
WANTED, TIMES = {"mean": "x", "square": "x^2"}, [0, 0.3, 1]


def observed(model=MODEL, sampler=None, wanted=WANTED, times=TIMES, **sizes):
    sizes = {"particles": 16, "steps": 8, "replicates": 4} | sizes
    return mv.observe(model, wanted, times, sampler or mv.Lattice(), **sizes)


def layers(panel, kind):
    return {each.label: each for each in panel if type(each) is kind}


def test_each_observable_has_a_plot_with_students_bands_and_the_true_curve():
    runs = [observed(sampler=sampler) for sampler in (mv.Lattice(), mv.IID())]
    mean, square = mv.plot(*runs, mv.reference(MODEL, observables=WANTED, times=TIMES)).values()
    assert list(layers(mean, hv.Curve)) == ["lattice", "i.i.d.", "true value"]
    assert_allclose(layers(mean, hv.Curve)["true value"]["value"], np.exp(-np.array(TIMES)))
    samples, band = runs[1].samples[:, 1, 1:], layers(square, hv.Area)["i.i.d."]
    low, high = stats.t.interval(0.95, 3, samples.mean(axis=0), stats.sem(samples))
    assert_allclose(band.array()[1:], np.c_[TIMES[1:], high, low])
    assert hv.render(square, backend="bokeh").title.text == "square: mean of x^2"


def test_a_loaded_run_to_a_tolerance_is_drawn_with_its_bound(tmp_path):
    result = mv.observe(MODEL, "x^2", TIMES, tol=0.01)
    result.save(tmp_path / "curves.json")
    (band,) = layers(mv.plot(mv.load(tmp_path / "curves.json")), hv.Area).values()
    assert "bias included" in band.label
    assert_array_equal(band["value"], (result.value + result.error)[0])


def test_the_legend_says_what_sets_results_apart():
    runs = [observed(MODEL.replace(a=a), wanted="x", particles=p) for a, p in ((1, 16), (2, 32))]
    with pytest.warns(UserWarning, match="unstable"):
        runs.append(observed(MODEL.replace(a=100), wanted="x"))
    assert list(layers(mv.plot(*runs), hv.Curve)) == [
        "lattice, a = 1, P = 16",
        "lattice, a = 2, P = 32",
        "lattice, a = 100, P = 16, unstable steps",
    ]


def test_one_number_stands_at_its_horizon_and_a_true_one_needs_its_time():
    single = mv.single_level(MODEL, mv.IID(), 16, 8, 4)
    plot = mv.plot(observed(wanted="x"), single)
    assert layers(plot, hv.Scatter)["i.i.d."].array().tolist() == [[1, single.value]]
    with pytest.raises(ValueError, match="times="):
        mv.plot(observed(), mv.reference(MODEL))
