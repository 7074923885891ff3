import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvqmc_explore as mv
from mvqmc_explore.sweeps.study import Study
from mvqmc_explore.sweeps.study_file import example_names

# Files like this one are in people's hands: it must open for ever.
VERSION_1 = """\
version = 1
title = "Größe von σ"  # a comment

[model]
drift = "a*E[y − x] + nu"
diffusion = "σ"
initial = "normal(0, 1)"
observable = "x^2"
horizon = 2
random = { nu = "uniform(0, 1)" }
constants = { a = 1, sigma = 0.5 }

[sampler]
kind = "lattice"
vector = [1, 5, 7, 3, 11, 13]
tent = false

[sweep]
a = { from = 0, to = 1, count = 3 }
particles = { from = 16, to = 64, count = 3, log = true }
sigma = [0.1, 1]

[settings]
steps = 4
replicates = 8
seed = 7
shared = false
gain = true
"""


def test_a_version_1_file_opens():
    study = Study.from_toml(VERSION_1)
    assert study.title == "Größe von σ"
    assert study.grid == {"a": (0, 0.5, 1), "particles": (16, 32, 64), "sigma": (0.1, 1)}
    assert (study.sampler.vector.tolist(), study.sampler.tent) == ([1, 5, 7, 3, 11, 13], False)
    assert (study.model.horizon, study.model.random) == (2, {"nu": "uniform(0, 1)"})
    expected = {"steps": 4, "replicates": 8, "seed": 7, "shared": False, "gain": True}
    assert study.to_dict()["settings"] == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_from_windows_editors_give_the_same_study(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    assert Study.from_file(path).to_dict() == Study.from_toml(VERSION_1).to_dict()


def test_a_legacy_code_page_is_not_guessed():
    with pytest.raises(ValueError, match=r"Line 2.*UTF-8"):
        Study.from_toml(VERSION_1.encode("cp1253", errors="replace"))


def test_a_saved_study_holds_its_formulas_and_vector(tmp_path):
    vector = (2 * np.arange(3000) + 1).tolist()
    samplers = [mv.Lattice(vector=vector), mv.IID(), mv.Sobol(construction="pca")]
    title = 'Quotes ", a list [\n    1,\n] and a \\'
    study = Study(mv.Kuramoto(K=2), {"sampler": samplers, "sigma": [0.1, 1e-7]}, title=title)
    study.save(tmp_path / "saved.toml")
    text = (tmp_path / "saved.toml").read_text(encoding="utf-8")
    data = tomllib.loads(text)
    assert data["model"]["drift"] == "nu + K*E[sin(y - x)]"
    assert data["sweep"]["sampler"][0]["vector"] == vector
    assert len(text.splitlines()) < 300
    assert Study.from_file(tmp_path / "saved.toml").to_dict() == study.to_dict()


@pytest.mark.parametrize("preset", [mv.Kuramoto(random={}, drift="-x"), mv.Burgers(), mv.Model()])
def test_models_survive_the_file(preset):
    opened = Study.from_toml(Study(preset, {"horizon": [1, 2]}).to_toml()).model
    assert (opened.equation(), opened.title) == (preset.equation(), preset.title)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("title", "titel", "'titel'. Did you mean 'title'"),
        ("[settings]", "[setings]", "'setings'. Did you mean 'settings'"),
        ("replicates", "replicats", "'replicats'. Did you mean 'replicates'"),
        ("drift", "drfit", r"\[model\].*'drfit'. Did you mean 'drift'"),
        ("tent", "tnet", r"\[sampler\].*'tnet'. Did you mean 'tent'"),
        ("sigma = [", "sigam = [", "'sigam'. Did you mean 'sigma'"),
        ("count = 3 }", "cuont = 3 }", "'cuont'. Did you mean 'count'"),
        ("version = 1", "verison = 1", "Did you mean 'version'"),
        ("version = 1", "", "version = 1"),
        ("version = 1", "version = 3\nnew = 1", "upgrade"),
        ("version = 1", "version = 1\nseed = 3", r"under \[settings\]"),
        ("[settings]\n", "", r"steps has one value.*\[settings\]"),
        ("horizon = 2", "horizon = 2,5", "line 9.*with a point"),
        ("horizon = 2", "horizon = .5", "both sides"),
        ('"x^2"', "“x^2”", "straight quotation"),
        ('"x^2"', "x^2", "in quotation marks"),
        ("gain = true", "gain = True", "lower case"),
        ("gain = true", 'gain = "no"', "true or false"),
        ("from = 16", "from = 0", "above zero"),
        ('"x^2"', "\"__import__('os')\"", r"In \[model\]"),
        ("seed = 7", "seed = " + "[" * 2000, "nested|TOML"),
        ("seed = 7", "#" * 6_000_000, "5 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(ValueError, match=message):
        Study.from_toml(VERSION_1.replace(old, new, 1))


VALUES = ["1", "-1", "1e400", "nan", "true", '"a"', "[]", "[[1]]", "{}", "[{}]", "1979-05-27"]
VALUES += ["9" * 400, "{ a = [] }", '["a"]', "{ from = -1e308, to = 1e308, count = 2 }"]


@settings(derandomize=True, max_examples=250, deadline=None)
@given(st.integers(0, VERSION_1.count("\n") - 1), st.sampled_from(VALUES))
def test_any_value_anywhere_opens_or_is_refused(number, value):
    lines = VERSION_1.split("\n")
    lines[number] = f"{lines[number].split('=')[0].strip('[] ')} = {value}"
    try:
        study = Study.from_toml("\n".join(lines))
    except ValueError:
        return
    assert Study.from_toml(study.to_toml()).to_dict() == study.to_dict()


def test_the_study_file_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
    table = Study.from_toml(manual.split("```toml")[1].split("```")[0]).run()
    assert table.value.notna().tolist() == [True] * 30


def test_the_examples_are_listed():
    assert example_names() == ["double-well-transition", "kuramoto-synchronisation"]
    with pytest.raises(ValueError, match="Did you mean 'kuramoto-synchronisation'"):
        Study.example("kuramoto-synchronization")
