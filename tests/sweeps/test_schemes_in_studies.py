import pytest

import mvqmc_explore as mv

SIZES = {"particles": 64, "steps": 4, "replicates": 4}


def test_a_swept_scheme_gives_the_numbers_of_single_level_and_survives_saving(tmp_path):
    schemes = ["euler", "second-order"]
    mv.Study(mv.Kuramoto(), {"scheme": schemes}, **SIZES).save(tmp_path / "study.toml")
    mv.Study.from_file(tmp_path / "study.toml").run(tmp_path / "results.jsonl")
    table = mv.load_results(tmp_path / "results.jsonl").table
    alone = [mv.single_level(mv.Kuramoto(), mv.Lattice(), **SIZES, scheme=s).value for s in schemes]
    assert (table["scheme"].tolist(), table["value"].tolist()) == (schemes, alone)
    assert alone[0] != alone[1]


@pytest.mark.parametrize("scheme", [None, "auto"])
def test_a_study_to_a_tolerance_means_euler_unless_it_says_otherwise(scheme):
    table = mv.sweep(mv.Kuramoto(), {"K": [-1]}, tol=5e-5, scheme=scheme)
    alone = mv.estimate(mv.Kuramoto(), mv.Lattice(), 5e-5, scheme=scheme or "euler")
    assert table["value"].tolist() == [alone.value]
    assert alone.scheme == ("second-order" if scheme else "euler")


@pytest.mark.parametrize(("scheme", "message"), [("auto", "needs tol"), ("eular", "mean 'euler'")])
def test_a_scheme_that_cannot_be_is_named(scheme, message):
    with pytest.raises(ValueError, match=message):
        mv.sweep(mv.Kuramoto(), {"K": [0]}, scheme=scheme)


def test_a_study_tunes_the_built_in_lattice_to_each_case_and_no_other_points(tmp_path):
    sizes = {"particles": 1024, "steps": 4, "replicates": 4}
    grid = {"sampler": [mv.Lattice(), mv.Sobol()]}
    mv.Study(mv.OrnsteinUhlenbeck(), grid, tune=True, **sizes).save(tmp_path / "study.toml")
    table = mv.Study.from_file(tmp_path / "study.toml").run()
    tuned = mv.tune(mv.OrnsteinUhlenbeck(), 1024, 4)
    alone = [mv.single_level(mv.OrnsteinUhlenbeck(), s, **sizes).value for s in (tuned, mv.Sobol())]
    assert not tuned.is_builtin
    assert table["value"].tolist() == alone
