"""Results that one can keep: their common attributes, their files, and damaged files."""

import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import mvqmc_explore as mv

pytestmark = pytest.mark.filterwarnings("ignore")
# Written by the release in each name, and never changed.
SAMPLES = Path(__file__).parent / "saved"
MODEL, OWN = mv.Kuramoto(K=1.5), mv.Model(drift="-30*tanh(x)", observable="1/x")
RUNS = {
    "single": lambda: mv.single_level(MODEL, mv.Sobol(), 16, 4, 3, 2**70, exact_sum=True),
    "multilevel": lambda: mv.multilevel(MODEL, mv.Lattice(spreads=[1.2]), 2, replicates=5, seed=5),
    "unstable": lambda: mv.multilevel(OWN, mv.IID(), 1, replicates=3),
    "estimate": lambda: mv.estimate(MODEL, tol=3e-3, method="multilevel"),
    "declined": lambda: mv.estimate(OWN),
    "curves": lambda: mv.observe(MODEL, {'=größe "<b>': "x", "b": "x^2"}, 3, particles=8, steps=2),
    "bounded curves": lambda: mv.observe(MODEL, times=[0, 0.3], tol=1e-2),
    "system": lambda: mv.observe(mv.CuckerSmale(), ["v^2"], particles=4, steps=2, replicates=2),
}


def public_values(thing):
    names = (name for name in dir(thing) if name[0] != "_")
    return {name: value for name in names if not callable(value := getattr(thing, name))}


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_result_comes_back_whole(name, tmp_path):
    result, path = RUNS[name](), tmp_path / "r.json"
    result.save(path)
    json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)
    for copy in (mv.load(str(path)), pickle.loads(pickle.dumps(result))):
        assert (type(copy), repr(copy)) == (type(result), repr(result))
        assert isinstance(copy, mv.Result)
        assert copy.table().equals(result.table())
        before, after = public_values(result), public_values(copy)
        assert after.pop("model").equation() == before.pop("model").equation()
        assert after.pop("sampler").to_dict() == before.pop("sampler").to_dict()
        for values in (before, after):
            values["levels"] = list(map(public_values, values.get("levels", ())))
        np.testing.assert_equal(after, before)
    mv.load(path).save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


def test_a_result_keeps_its_model_and_seed_and_so_can_be_run_again():
    model = mv.Kuramoto(K=1.5)
    result = mv.single_level(model, mv.IID(), 16, 4, 3, seed=9)
    model.K = result.model.K = 0
    assert isinstance(result.model, mv.Kuramoto)
    again = mv.single_level(result.model, result.sampler, 16, 4, 3, seed=result.seed)
    assert float(again) == result.value
    row = {
        "observable": model.observable,
        "t": 1,
        "value": again.value,
        "std_error": again.std_error,
    }
    assert result.table().to_dict("records") == [row]


@pytest.mark.parametrize(
    "path", sorted(SAMPLES.glob("0.[12].0-*.json")), ids=lambda path: path.name
)
def test_the_released_answers_of_the_command_open(path, tmp_path):
    answer = json.loads(path.read_text(encoding="utf-8"))
    mv.load(path).save(tmp_path / "kept.json")
    for result in (mv.load(path), mv.load(tmp_path / "kept.json")):
        assert (float(result), result.std_error) == (answer["value"], answer["std_error"])
        assert (result.error, result.converged) == (answer.get("error"), answer.get("converged"))
        assert result.model.constants == answer["model"]["constants"]
        assert result.seed == answer["settings"]["seed"]
        assert result.sampler.to_dict() == answer["sampler"]
        assert answer["package_version"] in repr(result)
        assert ("error" in result.table()) == ("error" in answer)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("result-*.json")), ids=lambda path: path.name)
def test_files_of_every_version_open(path):
    rows = json.loads(path.read_text(encoding="utf-8"))["table"]
    assert mv.load(path).table().to_dict("records") == list(map(pytest.approx, rows))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_an_answer_redirected_on_windows_opens(encoding, tmp_path):
    text = (SAMPLES / "0.2.0-single.json").read_text(encoding="utf-8")
    (tmp_path / "r.json").write_text(text, encoding=encoding, newline="\r\n")
    assert mv.load(tmp_path / "r.json").value == json.loads(text)["value"]


def places(data, before=()):
    items = data.items() if isinstance(data, dict) else enumerate(data[:1])
    for key, value in items:
        yield (*before, key)
        if isinstance(value, dict | list):
            yield from places(value, (*before, key))


@pytest.mark.parametrize("name", ["unstable", "bounded curves"])
def test_any_change_gives_a_clear_error_or_the_same_numbers(name, tmp_path):
    result, path = RUNS[name](), tmp_path / "r.json"
    result.save(path)
    text = path.read_text(encoding="utf-8")
    for *parents, key in places(json.loads(text)):
        for junk in (..., None, "x", -1, 0.123, [], [[1], 2], {}):
            data = part = json.loads(text)
            for parent in parents:
                part = part[parent]
            part.pop(key) if junk is ... else part.__setitem__(key, junk)
            path.write_text(json.dumps(data), encoding="utf-8")
            try:
                loaded = mv.load(path)
            except ValueError as error:
                assert "r.json" in str(error)  # noqa: PT017
            else:
                assert repr(loaded)
                np.testing.assert_array_equal(loaded.value, result.value)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: "", "empty"),
        (lambda text: "[" * 10**5, "saved result"),
        (lambda text: "\0\1\2", "not a text file"),
        (lambda text: '[model]\npreset = "kuramoto"', "mv.Study.from_file"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade"),
        (lambda text: text.replace('"samples": [0.', '"samples": [1.'), "does not agree"),
        (lambda text: text.replace("sin(", "__import__("), "damaged: In drift"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(change, cause, tmp_path):
    path = tmp_path / "r.json"
    RUNS["single"]().save(path)
    path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(ValueError, match=cause):
        mv.load(path)


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("earlier")
    result = RUNS["single"]()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "r.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
