"""What the views say agrees with their numbers. benchmarks/every_view.py runs the whole grid."""

import pytest
from proofreading import Page, cases, convergence_faults, levels_faults, proofread

import mvqmc_explore as mv
from mvqmc_explore.dashboard import ConvergenceView, LevelsView, State
from mvqmc_explore.dashboard.explorer import VIEWS
from mvqmc_explore.dashboard.runtime.scheduler import DEFAULT_BUDGET, Scheduler
from mvqmc_explore.dashboard.views.cost import CostView
from mvqmc_explore.models.model import PRESETS

QUICK_COST = {"limit": 0.05, "tightest": 1e-3}
SAMPLE = [
    ("kuramoto", "euler", "convergence", {"kind": "variance"}),
    ("kuramoto", "tamed", "points", {}),
    ("ornstein-uhlenbeck", "euler", "convergence", {"kind": "weak"}),
    ("ornstein-uhlenbeck", "euler", "paths", {}),
    ("ornstein-uhlenbeck", "euler", "cost", QUICK_COST),
    ("double-well", "euler", "law", {"time": 0.7}),
    ("mean-field-ode", "second-order", "convergence", {"kind": "time"}),
    ("double-well", "tamed", "levels", {}),
    ("systemic-risk", "euler", "convergence", {"kind": "wasserstein"}),
    ("cox-ingersoll-ross", "euler", "convergence", {"kind": "strong-time-schemes"}),
    ("wealth-exchange", "milstein", "convergence", {"kind": "strong-time"}),
    ("fitzhugh-nagumo", "second-order", "levels", {}),
    ("two-stream", "euler", "levels", {}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("slug", "scheme", "view", "options"), SAMPLE, ids=str)
def test_a_sample_of_the_grid_opens_without_fault(slug, scheme, view, options):
    assert proofread(State(model=PRESETS[slug](), scheme=scheme), view, **options) == []


def test_the_grid_has_every_scheme_and_view_that_a_model_allows():
    scalar, system = list(cases("kuramoto")), list(cases("two-stream"))
    assert {view for _, view, _ in scalar} == {
        "paths",
        "law",
        "points",
        "convergence",
        "levels",
        "cost",
        "study",
    }
    assert len({scheme for scheme, _, _ in scalar}) == 4
    assert len(scalar) - len(system) == 4


def test_the_proofreader_catches_false_words():
    state = State(model=mv.OrnsteinUhlenbeck(), steps=8, levels=1, replicates=256)
    for view, faults, true, false in (
        (
            ConvergenceView(state, largest=128),
            convergence_faults,
            "too uncertain to confirm −2",
            "as predicted (−2)",
        ),
        (LevelsView(state), levels_faults, "misses", "agrees with"),
    ):
        tables, page = view.tables(view.wait()), Page(view)
        assert list(faults(view, page, tables)) == []
        page.lines = [line.replace(true, false) for line in page.lines]
        assert list(faults(view, page, tables))


def test_at_released_sizes_unstable_levels_are_named_with_the_control_that_mends_them():
    state = State(model=mv.FitzHughNagumo(), scheme="second-order", levels=6)
    view = LevelsView(state)
    assert view.wait().plan.steps == 2
    page = Page(view)
    assert "Raise the steps on level 0 to at least 4" in page.cautions
    assert "e+" not in page.text
    assert max(y for plot in view.plots for layer in plot.scene.layers for y in layer.y) < 2
    view.first_steps = 4
    view.wait()
    assert "unstable" not in Page(view).text


def test_a_released_link_keeps_its_sizes_and_a_new_page_adapts_them():
    link = "?v=1&view=convergence&particles=256&steps=8&levels=6&replicates=32&seed=0"
    assert ConvergenceView(State.from_link(link), largest=64).wait().plan.replicates == 32
    view = ConvergenceView(State(model=mv.SystemicRisk(a=100), steps=8, adapt=True), largest=64)
    plan = view.wait().plan
    # Euler's steps are stable once a·dt < 2.
    assert 100 / 2 < plan.steps <= 4 * 100 / 2
    assert (Page(view).cautions.count("unstable"), plan.replicates) == (0, 128)
    assert f"steps={plan.steps}, replicates=128" in view.script()
    view.state.adapt = False
    assert view.wait().plan.steps == 8
    assert "Use at least" in Page(view).cautions


def test_the_true_law_is_not_offered_for_a_system():
    view = ConvergenceView(State(particles=32, steps=4, replicates=4), kind="wasserstein")
    view.wait()
    view.state.model = mv.KineticLangevin()
    assert view.wait().plan.kind == view.kind == "variance"
    assert "wasserstein" not in view._kind.values
    assert "2 components" in view.state.notice


@pytest.mark.parametrize("kind", ["variance", "strong", "time", "strong-time-schemes"])
def test_the_menu_of_sizes_ends_at_the_limits_and_at_the_budget(kind):
    for budget in (5, 1e9):
        view = ConvergenceView(State(), scheduler=Scheduler(budget=budget), kind=kind)
        view.layout()
        view.request()
        view.largest = max(view._largest.values)
        assert view.request().seconds <= budget
    assert view.largest == (4096 if "time" in kind else 65536)


def test_a_size_that_was_chosen_for_particles_gives_way_in_time():
    view = ConvergenceView(State(), largest=65536)
    view.kind = "time"
    assert view.largest == 0


def test_levels_offer_only_first_sizes_within_the_limits_and_advise_only_what_can_be_raised():
    view = LevelsView(State(levels=10, replicates=2), scheduler=Scheduler(budget=1e9))
    view.layout()
    view.request()
    assert view._menus["steps"].values == [1, 2, 4, 8]
    assert "levels" in view._controls_to_raise(view._plan())
    view.first_steps = 8
    assert "levels" not in view._controls_to_raise(view._plan())


@pytest.mark.parametrize(
    ("kind", "options"),
    [(LevelsView, {}), (ConvergenceView, {"largest": 32}), (CostView, QUICK_COST)],
)
def test_a_short_vector_leaves_the_others_on_show_beside_a_button_to_extend_it(kind, options):
    sampler = mv.Lattice(vector=[1, 75, 19, 47])
    view = kind(State(sampler=sampler, steps=8, levels=2, replicates=8), **options)
    assert view.wait().needed_dimension > 4
    assert view._extender.button is not None
    assert "extend it" in Page(view).cautions
    assert all(plot.scene.layers for plot in view.plots if plot.visible)


@pytest.mark.slow
def test_cost_adds_looser_tolerances_only_where_mc_finishes_no_run():
    cheap, dear = (
        CostView(State(model=m), limit=0.05).wait() for m in (mv.Kuramoto(), mv.Opinions())
    )
    assert len(cheap.tolerances) == 5 < len(dear.tolerances)
    assert not dear.curve("MC", "seconds")[0].projected


@pytest.mark.slow
@pytest.mark.parametrize("lesson", ["bridge", "tent", "multilevel", "schemes", "dimensions"])
def test_a_lesson_on_rates_opens_without_a_caution(lesson):
    state = State.from_link(f"?lesson={lesson}")
    view = VIEWS[state.view](state)
    view.wait(200)
    assert Page(view).cautions == ""


@pytest.mark.parametrize("scheme", ["euler", "second-order"])
def test_every_measure_on_offer_for_a_costly_model_fits_the_budget(scheme):
    view = ConvergenceView(State(model=mv.PlaneFlock(), scheme=scheme))
    view.layout()
    view.request()
    assert "strong" in view._kind.values
    for kind in view._kind.values:
        view.kind = kind
        assert view.request().seconds < DEFAULT_BUDGET
    view.kind, view.state.adapt = "variance", False
    view.request()
    assert "strong" not in view._kind.values
