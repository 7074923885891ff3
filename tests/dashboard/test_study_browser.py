from pathlib import Path

import pandas as pd
import pytest

import mvqmc_explore as mv

SMALL = {"particles": 16, "steps": 4, "replicates": 4}


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return Path(download.value.path())


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.locator("input[type=file][accept*='.toml']").set_input_files(file)


def test_sweep_two_names_save_both_files_and_open_a_case(dashboard):
    dashboard.open(view="study", **SMALL)
    assert dashboard.plots()["study"]["legend"] == ["i.i.d.", "lattice"]
    with dashboard.changing() as page:
        page.get_by_label("Values", exact=True).fill("0, 0.4, ..., 2")
        page.keyboard.press("Enter")
    dashboard.choose("And", "sigma")
    expected = mv.Study.from_file(saved(page, "Save study")).run()
    assert expected.K.unique().tolist() == [0, 0.4, 0.8, 1.2, 1.6, 2]
    cells = pytest.approx(expected.sort_values(["sigma", "K"]).value.tolist())
    assert dashboard.plots()["study"]["cells"]["value"] == cells
    pd.testing.assert_frame_equal(mv.load_results(saved(page, "Save results")).table, expected)

    with dashboard.changing():
        dashboard.click_plot("study", 5, 7)
    assert dashboard.status()[0] == "paths"
    assert float(page.get_by_role("slider", name="K").first.input_value()) == 2
    dashboard.show_view("Study")
    assert dashboard.plots()["study"]["cells"]["value"] == cells


def test_open_a_misspelt_study_a_mended_one_results_and_an_example(dashboard, tmp_path):
    page = dashboard.open(view="study", **SMALL).page
    before = dashboard.plotted().tolist()
    study = mv.Study(mv.Kuramoto(), {"K": [0, 1]}, **SMALL)
    upload(page, "mine.toml", study.to_toml().replace("steps", "stpes").encode("utf-16"))
    page.get_by_text("Did you mean 'steps'").wait_for()
    dashboard.wait_for_upload("mine.toml")
    assert dashboard.plotted().tolist() == before

    with dashboard.changing():
        upload(page, "mine.toml", study.to_toml().encode("utf-16"))
    assert dashboard.plots()["study"]["markers"]["x"] == [0, 1]

    study = mv.Study(mv.Kuramoto(), {"K": [0, 1, 2]}, title="<img src=x>", **SMALL)
    table = study.run(tmp_path / "results.jsonl")
    with dashboard.changing():
        upload(page, "results.jsonl", (tmp_path / "results.jsonl").read_bytes())
    assert dashboard.plots()["study"]["markers"]["y"] == pytest.approx(table.value.tolist())
    assert page.get_by_text("<img src=x>").is_visible()
    assert not dashboard.error()

    with dashboard.changing():
        page.get_by_role("button", name="Examples").click()
        page.get_by_role("menuitem", name="Kuramoto").click()
    order = dashboard.plots()["study"]["markers"]["y"]
    assert order[0] < 0.05 < 0.9 < order[-1]


def test_show_the_derivative_along_the_sweep_and_follow_its_link(dashboard):
    page = dashboard.open(view="study", model=mv.OrnsteinUhlenbeck(), **SMALL).page
    dashboard.choose("And", "nothing else")
    dashboard.choose("Show", "derivative")
    assert page.get_by_text("a larger kappa lowers the mean").is_visible()
    dashboard.choose("Derivative in", "sigma")
    study = mv.Study.from_file(saved(page, "Save study"))
    assert study.settings.derivative == "sigma"
    expected = pytest.approx(study.run().value.tolist())
    assert dashboard.plots()["study"]["markers"]["y"] == expected

    dashboard.open("?" + page.url.partition("?")[2])
    assert dashboard.plots()["study"]["markers"]["y"] == expected
    dashboard.choose("Sweep", "sigma")
    dashboard.choose("Sweep", "kappa")
    assert mv.Study.from_file(saved(page, "Save study")).settings.derivative == "kappa"
