"""Results files that were sorted, joined, lost under a run, or begun by another version."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mvqmc_explore as mv
from mvqmc_explore.sweeps import journal, results_file, runner

RELEASED = Path(__file__).parents[1] / "released" / "0.1.0"
GRID = {"sigma": [0.1, 0.2, 0.3], "kappa": [1, 2]}


def small_study(grid=GRID, model=None, **changes):
    settings = {"particles": 16, "steps": 4, "replicates": 4} | changes
    return mv.Study(model or mv.OrnsteinUhlenbeck(), grid, **settings)


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def write(path, lines, **options):
    path.write_text("".join(json.dumps(line, **options) + "\n" for line in lines))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


@pytest.fixture
def solved(monkeypatch):
    """The cases that were computed."""
    cases, solve = [], runner.solve_case
    monkeypatch.setattr(runner, "solve_case", lambda case: cases.append(case) or solve(case))
    return cases


def test_sorted_keys_are_read_rightly_and_resumed(path):
    laws = {"z": "uniform(0, 1)", "a": "normal(0, 1)"}
    model = mv.Model(drift="a - z*kappa*x", diffusion="sigma", random=laws,
                     constants={"sigma": 1, "kappa": 1})  # fmt: skip
    study = small_study(model=model, shared=False)
    table = study.run(path)
    write(path, records(path)[:-2], sort_keys=True)
    assert list(mv.load_results(path).study.model.random) == ["z", "a"]
    assert_same(study.run(path), table)
    assert_same(mv.load_results(path).table, table)


def test_sorted_keys_without_a_record_of_their_order_are_refused(path):
    small_study().run(path, workers=1)
    header, *cases = records(path)
    del header["order"]
    write(path, [header, *cases], sort_keys=True)
    with pytest.raises(ValueError, match=r"Line 3 does not belong.*keys were sorted"):
        mv.load_results(path)


@pytest.mark.parametrize("cut", [None, -1, -30])
@pytest.mark.parametrize("with_header", [True, False])
@pytest.mark.parametrize(
    "other",
    [{"grid": GRID | {"kappa": [3, 4]}}, {"seed": 1}, {"steps": 8}, {"grid": {"kappa": range(9)}}],
)
def test_joined_files_of_two_studies_are_refused(path, tmp_path, other, with_header, cut):
    small_study().run(path)
    small_study(**other).run(second := tmp_path / "second.jsonl")
    lines = second.read_bytes().splitlines(keepends=True)
    path.write_bytes(joined := path.read_bytes()[:cut] + b"".join(lines[not with_header :]))
    for use in (mv.load_results, small_study().run):
        with pytest.raises(ValueError, match=r"Line \d+ (begins another|does not belong|gives)"):
            use(path)
    assert path.read_bytes() == joined


def test_joined_parts_of_one_study_are_one(path):
    table = small_study().run(path)
    header, *cases = records(path)
    write(path, [header, *cases[:4], header, *cases[2:]])
    assert_same(mv.load_results(path).table, table)


MISHAPS = {
    "deleted": lambda path: path.unlink(),
    "moved": lambda path: path.rename(path.with_name("elsewhere")),
    "replaced": lambda path: os.replace(shutil.copy(path, path.with_name("copy")), path),
    "emptied": lambda path: path.write_text(""),
    "overwritten": lambda path: path.write_text("notes\n" * 1000),
}


@pytest.mark.parametrize("when", [2, 6])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_file_lost_under_a_run_stops_it_and_loses_no_case(path, mishap, when):
    study, left_behind = small_study(), []

    def meddle(done, total):
        if done == when:
            MISHAPS[mishap](path)
            left_behind.append(path.exists() and path.read_bytes())

    with pytest.raises(OSError, match=r"deleted, moved or replaced.*study\.rescued-1\.jsonl"):
        study.run(path, progress=meddle)
    assert left_behind == [path.exists() and path.read_bytes()]
    rescued = path.with_name("study.rescued-1.jsonl")
    assert len(mv.load_results(rescued).outcomes) == min(when + 1, 6)
    assert_same(study.run(rescued), study.run())


def test_an_interruption_does_not_hide_a_lost_file(path):
    def delete_and_interrupt(done, total):
        if done:
            path.unlink()
            raise KeyboardInterrupt

    with pytest.raises(OSError, match="rescued-1"):
        small_study().run(path, progress=delete_and_interrupt)


def begun_by(version, path, study, count):
    study.run(path, workers=1)
    header, *cases = records(path)
    return [header | {"package_version": version}, *cases[:count]]


def test_the_released_half_is_continued_by_a_later_version(path, monkeypatch):
    for module in (journal, results_file):
        monkeypatch.setattr(module, "__version__", "7.1.0")
    shutil.copy(RELEASED / "half.results.jsonl", path)
    table = mv.Study.from_file(RELEASED / "study.toml").run(path)
    expected = pd.read_csv(RELEASED / "expected.csv")
    assert table.value.tolist() == pytest.approx(expected.value.tolist(), abs=1e-9)
    assert [line.get("package_version") for line in records(path)[1:]] == [None] * 4 + ["7.1.0"] * 4


def test_a_few_cases_are_computed_again_and_only_once(path, solved):
    study = small_study({"kappa": range(30)}, gain=True)
    lines = begun_by("0.0.1", path, study, 20)
    lines[1]["value"] *= 1 + 1e-13
    write(path, lines)
    solved.clear()
    study.run(path)
    assert len(solved) == 3 + 10
    write(path, records(path)[:-1])
    solved.clear()
    study.run(path)
    assert len(solved) == 1


@pytest.mark.parametrize("column", ["value", "std_error"])
@pytest.mark.parametrize("changed", ["lattice", "i.i.d.", "Sobol'"])
def test_other_numbers_from_any_sampler_keep_the_file_and_say_why(path, changed, column):
    study = small_study({"kappa": range(4), "sampler": ["lattice", "iid", "sobol"]})
    lines = begun_by("0.0.1", path, study, 7)
    for line in lines[1:]:
        line[column] *= 1 + 1e-7 * (line["at"]["sampler"] == changed)
    write(path, lines)
    before = path.read_bytes()
    with pytest.raises(
        ValueError, match=rf"by mvqmc-explore 0\.0\.1.*case \d+: {column} .* against"
    ):
        study.run(path)
    assert path.read_bytes() == before


def test_what_an_earlier_version_named_otherwise_or_lacked_is_no_obstacle(path):
    study = small_study({"sampler": ["iid", "sobol"], "kappa": [1, -1e200]})
    header, first, second = begun_by("0.0.1", path, study, 2)
    del header["study"]["settings"]["gain"]
    first["at"]["sampler"], second["reason"] = "Monte Carlo", "It went wrong."
    write(path, [header, first, second])
    assert study.run(path).value.equals(study.run().value)


def test_a_file_without_cases_becomes_this_versions(path):
    write(path, begun_by("0.0.1", path, small_study(), 0))
    small_study().run(path)
    assert mv.load_results(path).package_version == mv.__version__
