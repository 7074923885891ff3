import numpy as np
import pandas as pd
import pytest

import mvqmc_explore as mv
from mvqmc_explore.plots.study import StudyPicture
from mvqmc_explore.plots.study_sheet import Sheet

SMALL = {"particles": 16, "steps": 4, "replicates": 4}
WAVE = mv.Model(drift="b*sin(c)", diffusion="0", initial="0", constants={"c": 1, "b": 1})


def caption(table):
    return StudyPicture(Sheet.of(table)).caption()


def test_each_case_is_sensitivity_also_at_an_edge():
    table = mv.sweep(mv.SpreadDiffusion(), {"c": [0, 1]}, derivative="c", **SMALL)
    alone = [float(mv.sensitivity(mv.SpreadDiffusion(c=c), "c", **SMALL)) for c in (0, 1)]
    assert table.value.tolist() == alone
    assert list(table) == ["c", "observable", "t", "value", "std_error", "derivative_in", "reason"]
    assert table.derivative_in.tolist() == ["c", "c"]


def test_a_study_of_derivatives_is_saved_and_resumed_as_such(tmp_path):
    study = mv.Study(WAVE, {"c": [0, 1]}, derivative="b", tol=1e-3)
    assert study.to_dict()["version"] == 2
    table = mv.Study.from_toml(study.to_toml()).run(tmp_path / "r.jsonl")
    assert table.value.tolist() == pytest.approx(np.sin([0, 1]), abs=1e-8)
    pd.testing.assert_frame_equal(mv.load_results(tmp_path / "r.jsonl").table, table)
    with pytest.raises(ValueError, match="derivative"):
        mv.Study(WAVE, {"c": [0, 1]}, derivative="c", tol=1e-3).run(tmp_path / "r.jsonl")


def test_the_title_and_the_caption_come_from_the_table():
    grid = {"c": [0.5, 1, 2, 3, 4, 5]}
    table = mv.sweep(WAVE, grid, derivative="c", **SMALL)
    assert mv.plot(table).opts.get().kwargs["title"] == "∂/∂c of the mean of x at t = 1"
    assert "largest in size at c = 3: −0.98999" in caption(table)
    assert "between c = 1 and 2, where the mean has a maximum, and between" in caption(table)
    assert "In every case, a larger c lowers the mean" in caption(table[table.c.between(2, 4)])
    assert "maximum" not in caption(mv.sweep(WAVE, grid, derivative="b", **SMALL))
    assert "told from zero" in caption(table.assign(std_error=1.0))
    assert caption(mv.sweep(WAVE, grid, **SMALL)) == ""


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"derivative": "z"}, "not a constant"),
        ({"derivative": ["b", "c"]}, "one constant"),
        ({"derivative": "c", "gain": True}, "leave out gain, or derivative"),
    ],
)
def test_what_does_not_go_with_a_derivative_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        mv.Study(WAVE, {"c": [0, 1]}, **settings)
