"""Programs, files and links from every release keep working. `release.py` records a release."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import release

import mvqmc_explore as mv
from mvqmc_explore.cli import main
from mvqmc_explore.dashboard import State

RELEASED = Path(__file__).parent / "released"
FIRST, SECOND = RELEASED / "0.1.0", RELEASED / "0.2.0"
PROMISES = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(RELEASED.glob("*/promises.json"))
}


def promised(section):
    cases = [(v, name) for v, promises in PROMISES.items() for name in promises[section]]
    return pytest.mark.parametrize(
        ("name", "before"),
        [pytest.param(name, PROMISES[v][section][name], id=f"{v} {name}") for v, name in cases],
    )


@promised("arguments")
def test_a_public_name_takes_the_arguments_that_it_took(name, before):
    now = release.arguments_of(release.public_objects()[name])
    order, earlier_order = (
        [n for n, kind, _ in rows if kind == "positional"] for rows in (now, before)
    )
    assert order[: len(earlier_order)] == earlier_order
    defaults, earlier = ({n: default for n, _, default in reversed(rows)} for rows in (now, before))
    assert set(earlier) <= set(defaults)
    assert {n for n, default in defaults.items() if default == "required"} <= {
        n for n, default in earlier.items() if default == "required"
    }
    kept = {n: default for n, default in earlier.items() if default != "required"}
    # The number of threads changes no result, so its default may follow the machine.
    kept.pop("workers", None)
    assert {n: defaults[n] for n in kept} == kept


@promised("flags")
def test_a_command_has_the_flags_that_it_had(name, before):
    assert set(before) <= set(release.flags()[name])


@promised("numbers")
def test_a_seeded_run_at_fixed_sizes_gives_the_same_numbers(name, before):
    np.testing.assert_allclose(release.numbers_of(name), before, rtol=1e-9, atol=1e-12)


@promised("estimate_json")
def test_the_json_of_an_estimate_keeps_its_fields(name, before):
    now = release.estimate_json()[name]
    assert {key: type(now[key]) for key in before} == {k: type(v) for k, v in before.items()}
    if name != "tolerance":
        assert now["value"] == pytest.approx(before["value"], abs=1e-9)


def assert_is_the_released_table(text, folder):
    rows, expected = (
        list(csv.reader(io.StringIO(table)))
        for table in (text, (folder / "expected.csv").read_text(encoding="utf-8-sig"))
    )
    assert rows[0] == expected[0]
    assert [row[:2] + row[4:] for row in rows] == [row[:2] + row[4:] for row in expected]
    numbers, wanted = (np.array([row[2:4] for row in t[1:]], float) for t in (rows, expected))
    np.testing.assert_allclose(numbers, wanted, rtol=0, atol=1e-9)


@pytest.mark.parametrize("version", PROMISES)
def test_released_results_open_whole(version):
    folder = RELEASED / version
    results = mv.load_results(folder / "finished.results.jsonl")
    assert (results.progress, results.package_version) == (1, version)
    assert results.study.to_toml() == mv.Study.from_file(folder / "study.toml").to_toml()
    assert_is_the_released_table(results.to_csv(), folder)


@pytest.mark.parametrize("version", PROMISES)
@pytest.mark.parametrize("start", [None, "half.results.jsonl"])
def test_the_released_study_runs_or_resumes_to_the_released_table(version, start, tmp_path):
    folder, output = RELEASED / version, tmp_path / "results.jsonl"
    if start:
        shutil.copy(folder / start, output)
    assert main(["run", str(folder / "study.toml"), "-o", str(output), "--quiet"]) == 0
    assert_is_the_released_table(mv.load_results(output).to_csv(), folder)


def test_released_links_open_whole():
    first, second, packed = map(State.from_link, (FIRST / "links.txt").read_text().split())
    assert [state.notice for state in (first, second, packed)] == ["", "", ""]

    assert (first.view, first.particles, first.steps, first.seed) == ("convergence", 256, 16, 1)
    assert first.model.equation() == mv.DoubleWell(sigma=0.7).equation()
    assert [s.label for s in (first.sampler, *first.pinned)] == ["lattice", "Sobol'"]

    typed = mv.Model(
        drift="a*E[y - x] - b*x", diffusion="0.5", initial="uniform(-1, 2)", observable="x^2",
        random={"b": "uniform(0, 1)"}, horizon=0.5, constants={"a": 1.25},
    )  # fmt: skip
    assert second.model.equation() == typed.equation()
    assert (second.sampler.label, second.dark, second.replicates) == ("Sobol', PCA", True, 16)

    vector = packed.sampler.vector
    assert (packed.view, len(vector), vector[1], vector.sum()) == ("points", 400, 468443, 101149878)


def test_a_released_link_with_a_system_schemes_and_weights_opens_whole():
    state = State.from_link((SECOND / "links.txt").read_text().strip())
    assert (state.notice, state.scheme, state.options) == ("", "tamed", {"paths": {"up": "x"}})
    assert state.model.equation() == mv.Study.from_file(SECOND / "study.toml").model.equation()
    assert (list(state.sampler.leading), list(state.sampler.spreads)) == ([1, 75], [1.5, 1.25])
    assert [(one.label, scheme) for one, scheme in state.pinned] == [("Sobol'", "second-order")]
