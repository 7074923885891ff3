import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.runtime.scheduler import DEFAULT_BUDGET
from mvqmc_explore.dashboard.views.claims import ClaimsView
from mvqmc_explore.dashboard.views.cost import CostView
from mvqmc_explore.support.work import finish


def test_the_cost_script_gives_the_numbers_on_show():
    state = State(model=mv.Kuramoto(K=1), sampler=mv.Lattice(tent=False), seed=3)
    view = CostView(state, tightest=1e-3, limit=0.05, extrapolate=True)
    shown = view.tables(view.wait())["cost"]
    exec(view.script(), names := {})
    tables = (table.drop(columns="clock_seconds") for table in (shown, names["curves"].table()))
    assert_frame_equal(*tables, check_exact=True)


def test_the_claims_script_asks_for_the_same_work_as_the_view(monkeypatch):
    """Both are cut down to one row."""
    view = ClaimsView(State(sampler=mv.Lattice(random_seed=1), seed=3))
    shown = finish(view.request().start(only=["ou-variance"]))
    check = mv.check_claims
    monkeypatch.setattr(mv, "check_claims", lambda *a, **k: check(*a, **k, only=["ou-variance"]))
    with pytest.warns(UserWarning, match="collide"):
        exec(view.script(), names := {})
    assert names["claims"] == shown
    assert "random lattice 1" in shown.legend


def test_only_the_vector_of_the_sampler_matters_to_the_claims():
    def key(sampler):
        return ClaimsView(State(sampler=sampler)).request().key

    assert key(mv.Lattice()) == key(mv.Lattice(tent=False)) == key(mv.Sobol())
    assert key(mv.Lattice()) != key(mv.Lattice(korobov=75))


def test_the_dearest_options_fit_the_default_budget():
    for view in (ClaimsView(effort="full"), CostView(tightest=1e-6, limit=1.0)):
        assert view.request().seconds <= DEFAULT_BUDGET


def test_claims_fill_in_and_a_chosen_row_is_plotted(dashboard):
    page = dashboard.open(view="claims", settle=False).page
    last = page.get_by_role("row").filter(has_text="MLQMC: work")
    dashboard.settle()
    last.filter(has_text="±").wait_for()
    assert page.locator("td.does-not-hold", has_text="no bias left").is_visible()
    iid, paper, _ = (
        page.get_by_role("row").filter(has_text="Kuramoto: variance").locator("small").all()
    )
    assert (iid.inner_text(), paper.inner_text()) == ("claim: slope ≤ −1", "claim: slope ≤ −2")
    assert dashboard.plots()["claim"]["title"] == "The bridge beats plain increments"

    with dashboard.changing():
        page.get_by_role("button", name="Euler's weak error").click()
    drawn = dashboard.plots()["claim"]["markers"]
    row = mv.check_claims(quick=True, only=["euler"]).measurements()
    np.testing.assert_allclose(drawn["y"], row["value"].abs(), rtol=1e-5)
    page.get_by_text("(Conjecture 1)").wait_for()

    with dashboard.changing():
        page.get_by_role("button", name="Even and odd points").press("Enter")
    assert "what chance allows" in dashboard.plots()["claim"]["legend"]
    page.wait_for_url("**split**")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download the whole report").click()
    report = download.value.path().read_text(encoding="utf-8")
    assert "no bias left" in report
    assert report.count("<img") == page.locator("tbody tr").count() == 21


def test_cost_marks_projections_and_follows_its_switches(dashboard):
    page = dashboard.open(view="cost", options={"cost": {"tightest": 1e-3, "limit": 0.05}}).page
    plots = dashboard.plots()
    for name in ("cost-pairwise", "cost-seconds"):
        methods = [entry.split(":")[0] for entry in plots[name]["legend"]]
        assert methods == ["MC", "MLMC", "QMC", "MLQMC", "projected, not run to the end"]
    assert "(projected)" in page.get_by_role("row").filter(has_text="TOL⁻⁴").inner_text()

    before = dashboard.plotted()
    with dashboard.changing():
        page.get_by_label("Extrapolate all four").click()
    assert dashboard.plotted().max() < before.max()
    with dashboard.changing():
        page.get_by_label("Show measured times").click()
    assert "by the clock" in dashboard.plots()["cost-seconds"]["legend"]
