"""Models with several components, from flags and from study files."""

import json

import pandas as pd
import pytest

import mvqmc_explore as mv

MODEL = mv.Model(
    drift={"x": "v", "v": "K*E[v' - v]"},
    diffusion={"v": {"W": "0.5", "B": "0.1"}, "x": {"B": "0.2"}},
    initial={"x": "0", "v": "u"},
    constants={"K": 1},
    observable="x*v",
)
STUDY = """
version = 1
[model]
observable = "x*v"
drift = { x = "v", v = "K*E[v' - v]" }
initial = { x = 0, v = "u" }
constants = { K = 1 }
[model.diffusion]
v = { W = 0.5, B = 0.1 }
x = { B = 0.2 }
[sweep]
K = [1, 2]
"""


def test_flags_name_the_components(mvqmc):
    flags = ["--drift", "x=v", "--drift", "v = K*E[v' - v]", "--set", "K=1", "--observable", "x*v"]
    flags += ["--diffusion", "v.W=0.5", "--diffusion", "v.B=0.1", "--diffusion", "x.B=0.2"]
    answer = json.loads(mvqmc("estimate", *flags, "--initial=x=0", "--initial=v=u", "--json").out)
    assert answer["value"] == mv.single_level(MODEL, mv.Lattice(), 256, 32, 16).value
    assert mv.Model.from_dict(answer["model"]).equation() == MODEL.equation()


def test_a_flag_changes_one_component_of_a_preset(mvqmc):
    answer = json.loads(mvqmc("estimate", "kinetic-langevin", "--initial", "v=1", "--json").out)
    assert answer["model"]["initial"] == {"x": "normal(1, 0.5)", "v": "1"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--drift", "x=v", "--drift", "v=0"], "x has no initial law"),
        (["--drift", "x=v", "--drift", "-x"], "needs its component"),
        (["--drift", "x=v", "--drift", "x=1"], "twice for x"),
        (["--drift", "dx = -x"], "only the right-hand side"),
    ],
)
def test_flags_that_make_no_system_are_refused(mvqmc, flags, message):
    run = mvqmc("estimate", *flags)
    assert (run.code, message in run.err) == (2, True)


def test_a_study_file_runs_and_is_saved_in_the_same_order(mvqmc, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    assert mvqmc("run", "study.toml").code == 0
    results = mv.load_results(tmp_path / "study.results.jsonl")
    results.study.save(tmp_path / "again.toml")
    assert mv.Study.from_file(tmp_path / "again.toml").model.equation() == MODEL.equation()
    pd.testing.assert_series_equal(results.table["value"], mv.sweep(MODEL, {"K": [1, 2]})["value"])
