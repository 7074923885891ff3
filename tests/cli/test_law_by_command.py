"""mvqmc law and its files."""

import io
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mvqmc_explore as mv

OU = ("law", "ornstein-uhlenbeck", "--particles", 16, "--steps", 4, "--replicates", 4)


def test_the_table_is_that_of_the_call_printed_or_saved(mvqmc):
    law = mv.law(mv.OrnsteinUhlenbeck(), [0.5, 1], "2*x", particles=16, steps=4, replicates=4)
    flags = (*OU, "--times", 0.5, 1, "--of", "2*x")
    run = mvqmc(*flags, "--csv", "-o", "saved.json")
    assert run.code == 0
    Path("printed.json").write_text(mvqmc(*flags, "--json", "-o", "saved.csv").out)
    tables = [pd.read_csv(io.StringIO(run.out)), pd.read_csv("saved.csv")]
    for table in (*tables, mv.load("saved.json").table(), mv.load("printed.json").table()):
        pd.testing.assert_frame_equal(table, law.table(), rtol=1e-12, check_dtype=False)


def test_a_typed_model_meets_its_tolerance_at_the_places_asked_for(mvqmc):
    flags = ("--drift", "1", "--diffusion", "2", "--initial", "0", "--of", "-x", "--tol", 1e-3)
    run = mvqmc("law", *flags, "--at", -2, "0.5", "--csv")
    table = pd.read_csv(io.StringIO(run.out))
    assert (run.code, table.x.tolist()) == (0, [-2, 0.5])
    assert_allclose(table.cdf, stats.norm.cdf([-2, 0.5], -1, 2), atol=1e-3)
    assert (table.cdf_error <= 1e-3).all()
    assert "cdf_error" in mvqmc("law", *flags, "--at", -2).out


def test_a_tolerance_that_is_not_met_has_its_exit_code(mvqmc):
    run = mvqmc("law", "kuramoto", "--tol", 1e-9, "--max-seconds", 0.05)
    assert run.code == 3
    assert "mvqmc law: the tolerance was not reached" in run.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tol 1e-3", "either tol or"),
        ("--of v", "'v'"),
        ("--times 0 2", "horizon"),
        ("--at nan", "finite"),
        ("--at 0,5", "comma"),
        ("--sampler tuned", "for a tolerance"),
        ("--max-seconds 3", "fixed sizes have none"),
        ("--observable x", "unknown argument"),
        ("--set kappa=1 sigma=2", "repeat --set"),
        ("-o out.xlsx", ".json or a .csv"),
    ],
)
def test_a_mistake_is_named(mvqmc, flags, words):
    run = mvqmc(*OU, *flags.split())
    assert (run.code, run.out) == (2, "")
    assert words in run.err
