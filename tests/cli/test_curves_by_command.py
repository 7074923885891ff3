"""mvqmc estimate with observables and times, and its files."""

import io
from pathlib import Path

import pandas as pd
import pytest

import mvqmc_explore as mv

OU = ("estimate", "ornstein-uhlenbeck", "--particles", 16, "--steps", 4, "--replicates", 4)
SMALL = {"sampler": mv.Lattice(), "particles": 16, "steps": 4, "replicates": 4}


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, rtol=1e-14, atol=0, check_dtype=False)


@pytest.mark.parametrize(
    ("flags", "observables", "times"),
    [
        ("--observable mean=x --observable up=x>=0 --times 3", {"mean": "x", "up": "x>=0"}, 3),
        ("--observable x --observable x<=1 --times 0 0.3", ["x", "x<=1"], [0, 0.3]),
        ("--times 0,0.3,1", None, [0, 0.3, 1]),
        ("--times 1", None, [1]),
        ("--observable mean=x", {"mean": "x"}, None),
    ],
)
def test_the_table_is_that_of_observe_printed_or_saved(mvqmc, flags, observables, times):
    expected = mv.observe(mv.OrnsteinUhlenbeck(), observables, times, **SMALL).table()
    run = mvqmc(*OU, *flags.split(), "--csv", "-o", "saved.json")
    assert run.code == 0
    assert_same(pd.read_csv(io.StringIO(run.out)), expected)
    Path("printed.json").write_text(mvqmc(*OU, *flags.split(), "--json", "-o", "saved.csv").out)
    assert_same(pd.read_csv("saved.csv"), expected)
    for name in ("saved.json", "printed.json"):
        assert_same(mv.load(name).table(), expected)


def test_one_number_is_saved_and_its_json_is_drawn(mvqmc):
    Path("printed.json").write_text(mvqmc(*OU, "--json", "-o", "saved.json").out)
    expected = mv.single_level(mv.OrnsteinUhlenbeck(), **SMALL)
    for loaded in map(mv.load, ("saved.json", "printed.json")):
        assert float(loaded) == expected.value
        assert [each.label for each in mv.plot(loaded)][-1] == mv.plot(expected).values()[-1].label


def test_without_names_or_times_the_last_observable_counts_and_that_is_said(mvqmc):
    run = mvqmc(*OU, "--observable", "x", "--observable", "x^4", "--csv")
    assert pd.read_csv(io.StringIO(run.out)).observable.tolist() == ["x^4"]
    assert "only the last" in run.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--times 0,5", "one time or two"),
        ("--times 0 2", "horizon"),
        ("--times soon", "needs a number"),
        ("--times 3 --levels 2", "leave out levels"),
        ("--observable a=x --observable a=x^2", "twice"),
        ("-o out.xlsx", ".json or a .csv"),
        ("-o nowhere/out.json", "does not exist"),
    ],
)
def test_a_mistake_is_named(mvqmc, flags, words):
    run = mvqmc(*OU, *flags.split())
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_derivatives_are_those_of_sensitivity(mvqmc):
    flags = "--derivative", "K", "--derivative", "σ", "--times", "3", "--output", "d.json"
    answer = mvqmc("estimate", "kuramoto", *flags)
    assert "∂(exp(-x^2/2))/∂sigma" in answer.out
    sizes = {"particles": 256, "steps": 32, "replicates": 16}
    expected = mv.sensitivity(mv.Kuramoto(), ["K", "sigma"], times=3, **sizes)
    assert mv.load("d.json").table().equals(expected.table())
    assert "not a constant" in mvqmc("estimate", "kuramoto", "--derivative", "nu").err
