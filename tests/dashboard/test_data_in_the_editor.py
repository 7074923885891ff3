"""Definitions, tables and starts in the editor, in links and in exports."""

import numpy as np
import pandas as pd
import pytest
from browsing import PATIENCE
from playwright.sync_api import expect

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.controls.model.chooser import ModelControls
from mvqmc_explore.dashboard.sharing.link import encode

RAIN = b"Rain\n\nday;rain\n0;0,5\n2;1,5\n9;1\n"
WEATHER = b"day,wind,rain\n0,7,0.5\n2,,1.5\n9,5,1\n"
HERD = b"name,place,speed\na,1,4\nb,2,3\nc,3,2\nd,6,1\n"
TABLE = mv.Table([0, 2, 9], [0.5, 1.5, 1])


def editing(model):
    controls = ModelControls(State(model=model))
    controls.editing = True
    return controls.state, controls.editor


def enter(editor, field, text):
    editor.enter({field: text}, field)


def at_start(model, formula):
    return mv.observe(model, {"g": formula}, [0], particles=64, steps=16, replicates=2).value.item()


def test_definitions_bring_constants_and_follow_new_components():
    state, editor = editing(mv.Model(drift="-x"))
    enter(editor, "define", "gap = y - x, k(d, a) = max(d, a)*c")
    enter(editor, "drift 0", "E[k(gap, 0)]")
    assert state.model.constants == {"c": 1}
    editor.add()
    enter(editor, "name 0", "z")
    assert state.model.define == {"gap": "z' - z", "k(d, a)": "max(d, a)*c"}
    assert state.model.drift["z"] == "E[k(gap, 0)]"


@pytest.mark.parametrize(
    ("text", "field", "message"),
    [
        ("gap = y -", "define", ""),
        ("gap", "define", "Write each one like"),
        ("gap = y; gap = x", "define", "given twice"),
        ("gap = y; F = [rain.csv]", "define", "no data called"),
        ("", "drift 0", "gap, which is no longer defined"),
    ],
)
def test_a_mistake_in_the_definitions_stays_marked(text, field, message):
    model = mv.Model(drift="E[gap]", define={"gap": "y - x"})
    state, editor = editing(model)
    enter(editor, "define", text)
    assert (state.model, editor.texts["define"], editor.report["field"]) == (model, text, field)
    assert editor.has_mistake
    assert message in editor.report["text"]


def test_the_switch_for_stratonovich_can_be_undone():
    state, editor = editing(mv.SpreadDiffusion())
    enter(editor, "stratonovich", "yes")
    enter(editor, "horizon", "2")
    assert state.model.stratonovich
    editor.undo()
    editor.undo()
    assert not state.model.stratonovich


def test_a_table_mends_the_formula_that_waits_for_it():
    state, editor = editing(mv.Kuramoto())
    enter(editor, "drift 0", "rain(t) - K*x")
    editor.upload("table", "rain.csv", RAIN)
    assert (state.model.drift, state.model.define) == ("rain(t) - K*x", {"rain": TABLE})
    editor.choose("[rain.csv]", "kind", "step")
    assert state.model.define["rain"].kind == "step"
    editor.detach("[rain.csv]")
    assert (editor.texts["define"], editor.report["field"]) == ("", "drift 0")
    editor.undo()
    editor.undo()
    assert (editor.has_mistake, state.model.define) == (False, {"rain": TABLE})


def test_unclear_columns_wait_for_a_choice():
    state, editor = editing(mv.Kuramoto())
    editor.upload("table", "w.csv", WEATHER)
    editor.choose("[w.csv]", "x", "1")
    enter(editor, "horizon", "2")
    assert editor.has_mistake
    assert "Choose" in editor.report["text"]
    editor.choose("[w.csv]", "y", "2")
    assert "Row 3 has no value under 'wind'" in editor.report["text"]
    assert state.model.define == {}
    editor.choose("[w.csv]", "y", "3")
    assert (editor.has_mistake, state.model.define) == (False, {"F": TABLE})


def test_a_joint_start_keeps_its_rows_and_leaves_no_trace():
    state, editor = editing(mv.KineticLangevin())
    editor.upload("start", "herd.csv", HERD)
    editor.choose("[herd.csv]", "x", "2")
    editor.choose("[herd.csv]", "v", "3")
    assert at_start(state.model, "x*v") == pytest.approx((4 + 6 + 6 + 6) / 4)
    editor.detach("[herd.csv]")
    assert state.model.to_dict() == {"preset": "kinetic-langevin"}


def with_data(rows):
    rng = np.random.default_rng(0)
    return mv.Model(
        drift={"x": "F(t) + v", "v": "E[k(x' - x)]"},
        diffusion={"v": "0.2*cos(v)"},
        define={"F": TABLE, "k(d)": "d/2"},
        initial=pd.DataFrame(rng.normal(size=(rows, 2)), columns=["x", "v"]),
        stratonovich=True,
    )


@pytest.mark.parametrize("rows", [5, 10_000])
def test_data_survive_the_editor_a_link_and_a_script(rows):
    model = with_data(rows)
    state, editor = editing(model)
    enter(editor, "horizon", "2")
    linked = State.from_link(state.to_link())
    wanted = model.replace(horizon=2).equation()
    assert (linked.notice, linked.model.equation()) == ("", wanted)
    assert eval(state.model.to_python(), {"mv": mv}).equation() == wanted


def test_a_model_too_large_for_a_link_is_never_cut_silently():
    state = State(model=with_data(100_000), seed=7)
    with pytest.raises(ValueError, match="too much data for a link"):
        state.to_link()
    opened = State.from_link(encode(state))
    assert opened.seed == 7
    assert "too much data" in opened.notice
    assert state.copy().model.equation() == state.model.equation()


def test_uploads_in_a_browser(dashboard):
    expect.set_options(timeout=1000 * PATIENCE)
    page = dashboard.open(particles=16, steps=4, replicates=4).page

    def upload(button, name, content):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name=button).click()
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})

    def wait_for(condition):
        page.wait_for_url(lambda url: condition(State.from_link(url).model), wait_until="commit")

    page.get_by_role("button", name="Edit the equation").click()
    page.get_by_role("textbox", name="Definitions").press_sequentially("k(d) = d/2")
    upload("Table from CSV", "w.csv", WEATHER)
    expect(page.get_by_role("alert")).to_contain_text("Choose the argument and the value")
    page.get_by_label("Argument in [w.csv]").select_option(label="day")
    page.get_by_label("Value in [w.csv]").select_option(label="rain")
    page.get_by_role("checkbox", name="Stratonovich").check()
    wait_for(lambda model: model.define == {"k(d)": "d/2", "F": TABLE} and model.stratonovich)

    upload("Start from CSV", "one.csv", b"<b>h</b>\n1,5\n2,5\n")
    wait_for(lambda model: "sample" in model.initial)
    expect(page.get_by_label("Start of x in [one.csv]")).to_contain_text("<b>h</b>")
    page.get_by_role("button", name="Remove [one.csv]").click()
    wait_for(lambda model: model.initial == mv.Kuramoto().initial)
    page.get_by_role("button", name="Undo").click()
    wait_for(lambda model: "sample" in model.initial)

    upload("Table from CSV", "huge.csv", b"1,2\n" * 2**21)
    expect(page.get_by_role("alert")).to_contain_text("larger than the 5 MB")
