"""An export is what was on screen."""

import base64
import io
import json
import re
import subprocess
import sys
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.sharing import exports
from mvqmc_explore.dashboard.views.convergence import ConvergenceView
from mvqmc_explore.dashboard.views.levels import LevelsView
from mvqmc_explore.dashboard.views.paths import PathsView
from mvqmc_explore.dashboard.views.study.files import read_upload
from mvqmc_explore.dashboard.views.study.view import StudyView

SMALL = {"particles": 16, "steps": 8, "replicates": 4}


def snapshot_of(view):
    view.wait(120)
    return exports.Snapshot.of(view)


@pytest.mark.slow
def test_saved_figures_have_the_colours_and_legends_of_the_screen():
    """In a process of its own, since any other test may have called hv.extension."""
    script = Path(__file__).parents[1] / "saved_figures.py"
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    assert int(run.stdout) >= 25


@pytest.mark.parametrize(
    ("settings", "stated", "unused"),
    [
        ({"tol": 0.05}, ["tol = 0.05"], ["particles", "steps", "replicates"]),
        ({"levels": 2}, ["levels = 2", "particles = 4", "steps = 2", "replicates = 96"], []),
    ],
)
def test_a_study_states_the_settings_that_ran(settings, stated, unused):
    view = StudyView(State(**SMALL))
    view.open(mv.Study(mv.OrnsteinUhlenbeck(sigma=0.3), {"kappa": [1, 2]}, **settings))
    snapshot = snapshot_of(view)
    page = exports.html_files(snapshot)["study.html"].decode()
    figure = exports.figure_files(snapshot, "svg")["study.svg"].decode()
    phrases = snapshot.description.split("; ")
    assert {*stated, "kappa swept over 1.0, 2.0", "sigma = 0.3"} <= set(phrases)
    assert not {phrase.split(" = ")[0] for phrase in phrases} & {"kappa", *unused}
    assert all(phrase in page and phrase in unescape(figure) for phrase in stated)


def test_a_study_of_horizons_does_not_state_the_sidebars():
    snapshot = snapshot_of(StudyView(State(**SMALL), axes=[["horizon", "2, 3"]]))
    assert "horizon swept over 2.0, 3.0" in snapshot.description
    assert "T = " not in snapshot.equation
    assert snapshot.equation.endswith(r"\mathcal{U}\left(0, 1\right) \end{aligned}$$")


def test_levels_state_the_steps_that_suited_the_model():
    state = State(model=mv.FitzHughNagumo(), scheme="second-order", levels=2, adapt=True)
    view = LevelsView(state)
    description = snapshot_of(view).description
    assert view.result.plan.steps > view.first_steps
    assert f"first_steps = {view.result.plan.steps}." in description


def test_a_view_states_its_pins_and_the_replicates_that_it_took():
    view = ConvergenceView(State(**SMALL, pinned=[mv.Sobol()]), kind="weak", largest=64)
    description = snapshot_of(view).description
    assert f"replicates = {view.result.plan.replicates};" in description
    assert "Sobol" in description


@pytest.mark.parametrize(
    ("model", "rows"),
    [
        (mv.Kuramoto(), [["iid-errors", "chosen-errors"], ["iid", "chosen"]]),
        (mv.CuckerSmale(), [["iid", "chosen"], ["iid-errors", "chosen-errors"]]),
    ],
    ids=["paths", "clouds"],
)
def test_the_page_of_paths_keeps_its_pairs_together(model, rows):
    page = exports.html_files(snapshot_of(PathsView(State(model=model, **SMALL))))["paths.html"]
    item = json.loads(re.search(r"embed_item\((\{.*\})\)</script>", page.decode())[1])
    parts = item["doc"]["roots"][0]["attributes"]["children"]
    columns = [part["attributes"]["children"] for part in parts if part["name"] == "Row"]
    figures = [[each["attributes"]["children"][1] for each in row] for row in columns]
    assert [[figure["attributes"]["name"] for figure in row] for row in figures] == rows


@pytest.mark.slow
def test_the_report_states_its_models_and_holds_its_data():
    claims = mv.check_claims(quick=True, only=["ou-variance", "ode-variance"])
    page = unescape(exports.report_files(claims)["claims.html"].decode())
    for model in (mv.OrnsteinUhlenbeck(), mv.MeanFieldODE()):
        assert all(f"{name} = {value:g}" in page for name, value in model.constants.items())
    assert "Kuramoto" not in page
    files = dict(re.findall(r'download="(.*?)" href="data:text/csv;base64,(.*?)"', page))
    points = pd.read_csv(io.BytesIO(base64.b64decode(files["measurements.csv"])))
    assert points["value"].tolist() == pytest.approx(claims.measurements()["value"].tolist())
    assert len(pd.read_csv(io.BytesIO(base64.b64decode(files["claims.csv"])))) == 6


@pytest.mark.parametrize("data", [b"", b" \r\n", b"\xef\xbb\xbf", b"\xff\xfe"])
def test_an_empty_study_file_is_called_empty(data):
    with pytest.raises(ValueError, match="empty"):
        read_upload(data)


def test_a_study_of_derivatives_says_so_in_every_export():
    view = StudyView(State(model=mv.OrnsteinUhlenbeck(), **SMALL), quantity="derivative")
    snapshot = snapshot_of(view)
    (table,), (page,) = exports.csv_files(snapshot).values(), exports.html_files(snapshot).values()
    assert b"derivative_in" in table
    assert b"The derivative is largest in size at kappa = 0" in page
    assert "∂/∂kappa".encode() in b"".join(exports.figure_files(snapshot, "svg").values())
    assert "derivative='kappa'" in view.script()
