import numpy as np

import mvqmc_explore as mv


def legends(dashboard):
    return [entry for plot in dashboard.plots().values() for entry in plot["legend"]]


def test_convergence_follows_the_points_the_pins_and_the_kind(dashboard):
    dashboard.open(view="convergence", particles=64, steps=8, replicates=16)
    [plot] = dashboard.plots().values()
    assert plot["log"] == [True, True]
    slope = mv.convergence(mv.Kuramoto(), mv.Lattice(), steps=8, replicates=16).slope
    assert plot["legend"][1].startswith(f"lattice: slope −{-slope:.2f}")

    with dashboard.changing() as page:
        page.get_by_role("button", name="Pin for comparison").click()
    dashboard.choose("Point set", "Halton")
    assert [entry.split(":")[0] for entry in legends(dashboard)[:3]] == [
        "i.i.d.",
        "Halton",
        "lattice",
    ]
    assert plot["legend"][1] in legends(dashboard)

    dashboard.choose("Measure", "Weak error in P, coupled")
    dashboard.page.get_by_text("Halton is not shown.").wait_for()
    assert [entry.split(":")[0] for entry in legends(dashboard)[:2]] == ["i.i.d.", "lattice"]

    for kind, titles in (
        (
            "Distance from the true law",
            ["In: the points", "On the way, P = 64", "Out: the particles"],
        ),
        ("Weak error in N", ["Euler steps", "Extrapolated in time"]),
        ("Strong error in P", ["Distance from mean-field twins"]),
        ("Weak error in P, direct", ["The estimate minus the true value"]),
    ):
        dashboard.choose("Measure", kind)
        assert sorted(plot["title"] for plot in dashboard.plots().values()) == titles
        assert dashboard.error() == ""
    assert "noise floor" in legends(dashboard)


def test_levels_follow_their_controls_and_name_what_cannot_run(dashboard):
    dashboard.open(view="levels", levels=3, replicates=16, pinned=[mv.Halton(), mv.Sobol()])
    dashboard.page.get_by_text("Halton is not shown.").wait_for()
    assert sum("β = " in entry for entry in legends(dashboard)) == 3
    assert "true value 0.640157" in legends(dashboard)
    rows = dashboard.page.locator("table:visible tr")
    assert rows.count() == 3 * 5

    dashboard.nudge("Levels")
    assert rows.count() == 3 * 6
    before = dashboard.plotted()
    with dashboard.changing() as page:
        page.get_by_label("Extrapolate in time").click()
    assert not np.array_equal(dashboard.plotted(), before)


def test_the_menus_follow_the_model_and_the_switch_mends_unstable_steps(dashboard):
    def offered(label):
        dashboard.page.get_by_role("combobox", name=label).click()
        entries = dashboard.page.locator("[role=menuitem], [role=option]")
        entries.first.wait_for()
        texts = entries.all_inner_texts()
        dashboard.page.keyboard.press("Escape")
        entries.first.wait_for(state="hidden")
        return texts

    options = {"convergence": {"kind": "wasserstein"}}
    dashboard.open(view="convergence", particles=256, steps=8, replicates=32, options=options)
    dashboard.choose("Equation", "FitzHugh")
    assert dashboard.error() == ""
    assert [plot["title"] for plot in dashboard.plots().values()] == ["Variance against particles"]
    assert "Distance from the true law" not in offered("Measure")

    dashboard.choose("Measure", "Strong error in N, every scheme")
    assert offered("Most steps")[-1] == "4,096"
    assert "unstable steps, not fitted" in legends(dashboard)
    with dashboard.changing() as page:
        page.get_by_label("Adapt sizes").click()
    page.get_by_text("the sizes start at 8").wait_for()
    assert "unstable steps, not fitted" not in legends(dashboard)
    page.wait_for_url("**adapt=1**")
