import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard import ConvergenceView, LevelsView, State
from mvqmc_explore.dashboard.views.convergence_text import MENU
from mvqmc_explore.rates.convergence.kinds import KINDS


def small_state(**settings):
    return State(
        **{"particles": 32, "steps": 4, "levels": 3, "replicates": 4, "seed": 5} | settings
    )


def run_script(view):
    namespace = {}
    exec(view.script(), namespace)
    return namespace["results"]


def test_every_kind_is_in_the_menu():
    assert set(MENU.values()) == {*KINDS, "time-schemes", "strong-time-schemes"}


@pytest.mark.parametrize("kind", KINDS)
def test_plot_table_and_script_hold_the_same_numbers(kind):
    view = ConvergenceView(small_state(pinned=[mv.Halton()]), kind=kind, largest=32)
    result = view.wait()
    table, scripted = view.tables(result)[kind], run_script(view)
    assert list(scripted) == ["i.i.d.", "lattice", "Halton"][: 2 if kind == "weak" else 3]
    for label, found in scripted.items():
        assert list(table[table.sampler == label].value) == list(found.table().value)
    shown = [plot.scene for plot in view.plots if plot.visible]
    drawn = {y for scene in shown for layer in scene.layers for y in layer.y}
    resolved = table[table.status == "resolved"].value.abs()
    assert len(resolved) > 2
    assert set(resolved) <= drawn


def test_the_default_study_is_the_papers_and_a_pairwise_model_gets_a_smaller_one():
    def request(**settings):
        view = ConvergenceView(State(**{"steps": 32} | settings))
        view.layout()
        return view.request()

    plan = request().key[0]
    assert (plan.sizes[0], plan.sizes[-1], plan.steps) == (16, 2048, 32)
    assert request(steps=256).key[0].sizes[-1] == 1024
    pairwise = request(model=mv.Model(drift="E[abs(sin(y - x))]"))
    assert pairwise.key[0].sizes[-1] < 2048
    assert pairwise.seconds < 3


def test_the_sentence_tells_a_gain_from_a_loss():
    def sentence(sampler):
        view = ConvergenceView(small_state(sampler=sampler, replicates=128), largest=256)
        return view.wait().gain()

    assert "times less variance" in sentence(mv.Lattice())
    assert "the same variance" in sentence(mv.IID(construction="increments"))
    assert "times more variance" in sentence(mv.Lattice(vector=[256] * 6, tent=False))
    assert sentence(mv.IID()) == ""


@pytest.mark.parametrize("extrapolate", [True, False])
def test_the_levels_script_and_tables_agree(extrapolate):
    state = small_state(pinned=[mv.Halton(), mv.Sobol()])
    view = LevelsView(state, extrapolate=extrapolate, first_particles=8, first_steps=1)
    tables, scripted = view.tables(view.wait()), run_script(view)
    assert list(scripted) == list(tables["estimates"].sampler) == ["i.i.d.", "lattice", "Sobol'"]
    assert [result.value for result in scripted.values()] == list(tables["estimates"].value)
    levels = [level for result in scripted.values() for level in result.levels]
    assert [level.variance for level in levels] == list(tables["levels"].variance)
    assert (levels[0].particles, levels[0].steps) == (8, 1)
    assert scripted["lattice"].extrapolate is extrapolate
    exec(view.script(), script := {})
    assert [run.value for run in script["equal_work"].values()] == list(tables["equal work"].value)


def test_at_equal_work_the_lattices_bar_is_far_shorter_and_both_hold_the_truth():
    view = LevelsView()
    iid, lattice = view.wait().equal_work.values()
    assert iid.seconds == pytest.approx(lattice.seconds, rel=0.05)
    assert iid.result.std_error > 4 * lattice.result.std_error
    for run in (iid, lattice):
        assert abs(run.result.value - 0.640156550016) < 4 * run.result.std_error + 1e-4
        assert (run.result.levels[-1].particles, run.result.levels[-1].steps) == (256, 128)
    assert "times shorter" in view._verdicts.text
