import re
from pathlib import Path

import nbclient
import nbformat
import pytest

pytestmark = pytest.mark.slow

COURSE = Path(__file__).parents[2] / "notebooks"
# What each notebook's prose tells the reader to see, checked in its own namespace.
LESSONS = {
    "1": "dice.std_error > 5 * lattice.std_error and abs(result.value - truth) < 2e-4",
    "2": "-1.1 < slope < -0.7",
    "3": "variances['lattice, bridge, tent'].slope < study.slope < variances['i.i.d.'].slope",
    "4": "better.std_error < lattice.std_error / 10",
    "5": "abs(result.value - truth.value) < 2e-3 and table['value'].notna().all()",
    "6": "model.param.update(K=1.0) and any("
    "'true value 0.836354' in part.label for part in app[1]._pane.object.traverse())",
    "7": "gains['sum'].min() > 10 and gains['product'][6] < 2 and neurons[2] > 10 * neurons[80] "
    "and -1.9 < studies['sum'][1].slope < studies['product'][1].slope",
    "8": "(abs(fit.x - [1.5, 0.8]) < errors).all() and (errors < 0.1).all() and fit.nfev < 15 "
    "and check.converged and abs(check.value - curve(fit.x).value).max() < noise / 2",
    "9": "(abs(fit.x - [1.2, 0.7]) < errors).all() and (errors < 0.1).all() and check.converged "
    "and abs(check.value - curves(fit.x).value).max() < noise / 2 "
    "and fitted.to_dict() == at(fit.x).to_dict()",
}


@pytest.mark.parametrize("number", LESSONS)
def test_a_notebook_runs_and_shows_what_it_says(number, tmp_path):
    (path,) = COURSE.glob(f"{number}-*.ipynb")
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    text = "\n".join(cell.source for cell in notebook.cells)
    assert set(re.findall(r"mvqmc_explore[.\w]*", text)) <= {
        "mvqmc_explore",
        "mvqmc_explore.dashboard",
    }
    for link in re.findall(r"\]\((\S+\.(?:ipynb|md))\)", text):
        assert (COURSE / link).exists()

    notebook.cells.append(nbformat.v4.new_code_cell(f"assert {LESSONS[number]}"))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [str(output.get("data", "")) for output in outputs]
    assert any("data:image/png" in data or "Figure" in data for data in shown)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
