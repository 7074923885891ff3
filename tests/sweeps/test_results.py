import json

import pandas as pd
import pytest

import mvqmc_explore as mv
from mvqmc_explore.sweeps.results import Results, load_results
from mvqmc_explore.sweeps.study import Study
from mvqmc_explore.version import __version__

# Files like this one are in people's hands: it must open for ever.
VERSION_1 = b"""\
{"format": "mvqmc-results", "version": 1, "package_version": "0.1.0", "study": {"version": 1, \
"model": {"drift": "-a*x", "diffusion": "1", "initial": "0", "observable": "x^2", "horizon": 1.0, \
"random": {}, "constants": {"a": 1.0}}, "sweep": {"a": [1.0, 2.0, 3.0]}, "settings": {"tol": 0.01, \
"method": "auto", "seed": 4, "shared": true, "gain": false}, "sampler": {"kind": "iid", \
"construction": "bridge"}}}
{"case": 2, "at": {"a": 3.0}, "seed": 4, "reason": "=It blew up."}
{"case": 0, "at": {"a": 1.0}, "seed": 4, "value": 0.43, "std_error": 0.002, "error": 0.009, \
"converged": true}
"""


def small_study(model=None, grid=None, **changes):
    settings = {"particles": 16, "steps": 4, "replicates": 4} | changes
    grid = grid or {"kappa": [1, -1e200], "sigma": [0.1, 0.2]}
    return Study(model or mv.OrnsteinUhlenbeck(), grid, **settings)


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.results.jsonl"


def test_a_version_1_file_opens(path):
    path.write_bytes(VERSION_1)
    results = load_results(path)
    assert (results.package_version, results.progress) == ("0.1.0", 2 / 3)
    assert (results.study.settings.seed, results.study.model.drift) == (4, "-a*x")
    assert results.to_csv().splitlines() == [
        "a,value,std_error,error,converged,reason",
        "1.0,0.43,0.002,0.009,True,",
        "2.0,,,,False,Not run yet.",
        "3.0,,,,False,'=It blew up.",
    ]


def test_results_reopen_with_the_same_bits_and_their_provenance(path):
    study = small_study(seed=3, gain=True)
    table = study.run(path)
    results = load_results(path)
    assert_same(results.table, table)
    assert_same(Results.from_bytes(results.to_bytes()).table, table)
    assert (results.study.to_dict(), results.package_version) == (study.to_dict(), __version__)
    assert {json.loads(line)["seed"] for line in path.read_text().splitlines()[1:]} == {3}


def test_each_case_is_in_the_file_when_it_is_reported(path):
    seen = []
    small_study().run(path, progress=lambda *_: seen.append(len(load_results(path).outcomes)))
    assert seen == [0, 1, 2, 3, 4]


def test_a_file_cut_off_anywhere_is_resumed_to_the_same_bytes(path):
    study = small_study()
    study.run(path, workers=1)
    whole = path.read_bytes()
    line_ends = [place for place, byte in enumerate(whole) if byte == ord("\n")]
    cuts = {*range(0, len(whole), 29), *(end + step for end in line_ends for step in (-1, 0, 1))}
    for cut in cuts:
        path.write_bytes(whole[:cut])
        reports = []
        study.run(path, workers=1, progress=lambda done, total, to=reports: to.append(done))
        assert path.read_bytes() == whole
        assert reports[0] == sum(end <= cut for end in line_ends[1:])


@pytest.mark.parametrize(
    "damage", [b"\0" * 40, b'{"case": 0, "value": NaN, "std_error": 1.0}', b'{"case": 0}', b"\xff["]
)
def test_a_damaged_line_is_computed_again(path, damage):
    study = small_study()
    table = study.run(path, workers=1)
    header, _, *rest = path.read_bytes().split(b"\n")
    path.write_bytes(b"\n".join([header, damage, *rest]))
    with pytest.warns(UserWarning, match="Line 2 of the results is damaged"):
        assert load_results(path).table.reason[0] == "Not run yet."
    study.run(path)
    assert_same(load_results(path).table, table)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"seed": 1}, "settings.seed"),
        ({"sampler": mv.Lattice(tent=False)}, "sampler.tent"),
        ({"model": mv.OrnsteinUhlenbeck(observable="x")}, "model.observable"),
        ({"grid": {"kappa": [1, 2], "sigma": [0.1, 0.2]}}, "sweep.kappa"),
        ({"grid": {"sigma": [0.1, 0.2], "kappa": [1, -1e200]}}, "order within sweep"),
    ],
)
def test_another_studys_results_are_left_alone(path, changes, named):
    small_study().run(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"another study's results: (the )?{named} differs"):
        small_study(**changes).run(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "content",
    [b"notes", b"\n", b'{"a": 1}', b"\x89PNG\0\1", VERSION_1.replace(b'n": 1', b'n": 2', 1)],
    ids=["text", "blank", "json", "binary", "newer"],
)
def test_any_other_file_is_left_alone(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match="Choose another name"):
        small_study().run(path)
    assert path.read_bytes() == content


def test_a_change_that_reaches_no_number_is_the_same_study(path):
    table = small_study().run(path)
    before = path.read_bytes()
    assert_same(small_study(mv.OrnsteinUhlenbeck(kappa=7), title="Renamed").run(path), table)
    assert path.read_bytes() == before


def test_a_second_run_is_refused_while_the_first_is_writing(path):
    study = small_study()

    def intrude(done, total):
        with pytest.raises(ValueError, match="Another run is writing"):
            study.run(path)

    assert_same(study.run(path, progress=intrude), load_results(path).table)
    assert len(path.read_text().splitlines()) == 5


@pytest.mark.parametrize("line_end", [b"\r\n", b"\r"])
def test_results_with_other_line_ends_are_resumed(path, line_end):
    table = small_study().run(path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", line_end)[:-20])
    small_study().run(path)
    assert_same(load_results(path).table, table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_results_saved_again_by_a_windows_editor_open(path, encoding):
    table = small_study().run(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert_same(load_results(path).table, table)
