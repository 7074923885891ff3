"""`mv.plot`, `mv.plot_points` and `mv.plot_paths`, as a user of HoloViews meets them."""

import io
import subprocess
import sys
from functools import cache

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.rates.convergence.kinds import KINDS

MODEL, PAIR = mv.OrnsteinUhlenbeck(), (mv.IID(), mv.Lattice())
SMALL = {"particles": 16, "steps": 4, "replicates": 4, "workers": 1}
HOSTILE = r"<b>{x} $\alpha^^$"


def studies(kind):
    samplers = PAIR if kind == "variance" else PAIR[:1]
    sizes = {"sizes": [4, 8, 16, 32], "steps": 4, "particles": 16, "replicates": 16}
    return [mv.convergence(MODEL, sampler, kind, **sizes) for sampler in samplers]


RESULTS = {
    "single": lambda: [mv.single_level(MODEL, sampler, 32, 4, 8) for sampler in PAIR],
    "multilevel": lambda: [mv.multilevel(MODEL, sampler, 3, replicates=16) for sampler in PAIR],
    "table": lambda: [mv.multilevel_table(each) for each in results("multilevel")],
    "estimate": lambda: [mv.estimate(MODEL, mv.Lattice(), 1e-2)],
    "reference": lambda: [mv.reference(MODEL)],
    "mixed": lambda: [
        results(name)[-1] for name in ("single", "multilevel", "estimate", "reference")
    ],
    "law": lambda: [mv.true_law(MODEL, [0, 1])],
    "laws": lambda: [mv.law(MODEL, [0.5, 1], **SMALL), mv.true_law(MODEL, [0.5, 1])],
    "array": lambda: [mv.simulate(MODEL, mv.Lattice().points(128, 5))],
    **{kind: (lambda kind=kind: studies(kind)) for kind in KINDS},
    "cost": lambda: [mv.cost_curves(MODEL, mv.Lattice(), [0.1, 1e-4], max_seconds=0.01)],
    "claims": lambda: [mv.check_claims(quick=True, only=["split", "ode-variance"])],
    "curves": lambda: [mv.sweep(MODEL, {"kappa": [2, 0, 1], "sampler": PAIR}, **SMALL)],
    "observed": lambda: [
        *(mv.observe(MODEL, ["x", "x^2"], 5, sampler, **SMALL) for sampler in PAIR),
        mv.reference(MODEL, observables=["x", "x^2"], times=5),
    ],
    "map": lambda: [mv.sweep(MODEL, {"kappa": [0, 1, 2], "sigma": [0.1, 0.5]}, **SMALL)],
}
PLOTS = {name: (lambda name=name: mv.plot(*results(name))) for name in RESULTS} | {
    "points": lambda: mv.plot_points(mv.Lattice(), 64, halves=True, box=True),
    "paths": lambda: mv.plot_paths(MODEL, mv.Lattice(), 64, 8),
}


@cache
def results(name):
    return RESULTS[name]()


def layers(plot, kind):
    return plot.traverse(specs=[lambda part: type(part) is kind])


@pytest.fixture
def on_matplotlib():
    mv.plot  # noqa: B018  (Loads both back ends.)
    before = hv.Store.current_backend
    hv.Store.set_current_backend("matplotlib")
    yield
    assert hv.Store.current_backend == "matplotlib"
    hv.Store.set_current_backend(before)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PLOTS)
def test_both_back_ends_show_the_same_titles_labels_and_scales(name, on_matplotlib, caplog):
    plot = PLOTS[name]()
    for each in plot.traverse(specs=[hv.Overlay]):
        screen, paper = hv.render(each, "bokeh"), hv.render(each, "matplotlib").axes[0]
        assert screen.title.text == paper.get_title() != ""
        assert screen.xaxis[0].axis_label == paper.get_xlabel() != "x"
        assert screen.yaxis[0].axis_label == paper.get_ylabel() != "y"
        logs = [type(scale).__name__ == "LogScale" for scale in (screen.x_scale, screen.y_scale)]
        assert logs == [paper.get_xscale() == "log", paper.get_yscale() == "log"]
        assert logs[0] == (name in (*KINDS, "multilevel", "table", "cost", "claims")) or (
            screen.xaxis[0].axis_label == "time t"
        )
        legend = paper.get_legend()
        names = {layer.label for layer in each if layer.label}
        assert {text.get_text() for text in legend.get_texts()} == names if legend else not names
    assert not caplog.records


def test_convergence_is_drawn_at_its_values_under_named_dimensions():
    iid, lattice = results("variance")
    for dots, study in zip(layers(mv.plot(iid, lattice), hv.Scatter), (iid, lattice), strict=True):
        assert_array_equal(dots["particles"], study.sizes)
        assert_array_equal(dots["value"], study.values)
        assert len(dots.dataset) == len(dots.dframe()) == 4
        assert dots.label.startswith(study.sampler)


@pytest.mark.slow
def test_plots_overlay_take_options_join_a_layout_and_save(tmp_path):
    iid, lattice = (mv.plot(study) for study in results("variance"))
    both = iid * lattice
    figure = hv.render(both, "bokeh")
    assert type(figure.y_scale).__name__ == "LogScale"
    assert figure.title.text == "Variance against particles"
    assert figure.y_range.start < results("variance")[1].values.min()
    assert hv.render(both, "matplotlib").axes[0].get_yscale() == "log"
    mine = hv.render(iid.opts(title="Mine", width=333, backend="bokeh"), "bokeh")
    assert (mine.title.text, mine.width) == ("Mine", 333)
    assert pn.Row(lattice).get_root().children

    for name, plot in (("one", lattice), ("two", mv.plot(*results("table")))):
        hv.save(plot, tmp_path / f"{name}.html", backend="bokeh")
        hv.save(plot, tmp_path / f"{name}.svg", backend="matplotlib")
        assert "slope" in (tmp_path / "one.svg").read_text(encoding="utf-8")
        assert (tmp_path / f"{name}.html").stat().st_size > 1000


def test_restyling_one_plot_leaves_the_next_alone():
    mv.plot_points(mv.IID(), 8).opts(hv.opts.Scatter(color="red", backend="bokeh"))
    assert hv.render(mv.plot_points(mv.IID(), 8), "bokeh").renderers[0].glyph.fill_color != "red"


def test_labels_and_guides_follow_the_scheme():
    sizes = {"sizes": [2, 4, 8], "particles": 4096, "replicates": 32}
    runs = [
        mv.convergence(MODEL, PAIR[1], "time", **sizes, scheme=s) for s in ("euler", "second-order")
    ]
    assert [text.text.strip() for text in layers(mv.plot(*runs), hv.Text)] == ["N⁻¹", "N⁻²"]
    assert any(layer.label.startswith("lattice, Second-order") for layer in mv.plot(*runs))
    drawn = mv.plot_paths(MODEL, PAIR[1], 16, 4, scheme="second-order").get(0)["x"]
    expected = mv.simulate(MODEL, PAIR[1].points(16, 5), scheme="second-order")
    assert_array_equal(drawn[~np.isnan(drawn)], expected.T.ravel())


def test_an_estimate_has_students_interval_and_its_replicates():
    run = results("single")[0]
    bar, (dots, _) = layers(mv.plot(run), hv.Curve)[0], layers(mv.plot(run), hv.Scatter)
    expected = stats.t.interval(0.95, 7, run.samples.mean(), stats.sem(run.samples))
    assert_allclose(bar.range("value"), expected)
    assert_array_equal(dots["value"], run.samples)


def test_the_true_law_is_the_normal_density():
    start = mv.plot(*results("law")).get(0)
    assert_allclose(start["density"], stats.norm.pdf(start["x"]), atol=1e-3)


def test_a_table_is_drawn_whatever_its_order_and_so_are_saved_results(tmp_path):
    (table,) = results("curves")
    chosen = table[table.sampler == "lattice"].sort_values("kappa")
    for rows in (table, table.iloc[::-1], chosen):
        [dots] = [each for each in layers(mv.plot(rows), hv.Scatter) if each.label == "lattice"]
        assert_array_equal(dots["kappa"], [0, 1, 2])
        assert_array_equal(dots["value"], chosen.value)
    assert len(layers(mv.plot(chosen, chosen), hv.Scatter)) == 2

    grid = {"kappa": [0, 1, 2], "sigma": [0.1, 0.5], "horizon": [1, 2]}
    table = mv.Study(MODEL, grid, particles=16, steps=4).run(tmp_path / "a.jsonl", workers=1)
    for source in (table, mv.load_results(tmp_path / "a.jsonl")):
        _, later = layers(mv.plot(source), hv.QuadMesh)
        assert_array_equal(later.data["value"].T.ravel(), table[table.horizon == 2].value)


@pytest.mark.parametrize("sampler", [mv.Lattice(), mv.Sobol()], ids=repr)
def test_points_are_the_samplers_own_and_each_half_is_even(sampler):
    points = sampler.points(64, 4, seed=2)
    assert_array_equal(mv.plot_points(sampler, 64, (3, 1), 2).get(0).array(), points[:, [3, 1]])
    half = mv.plot_points(sampler, 64, seed=2, halves=True).get(0).array()
    assert_array_equal(half, points[:32, :2] if sampler.kind == "sobol" else points[::2, :2])


def test_paths_are_those_of_simulate():
    drawn = mv.plot_paths(MODEL, mv.Lattice(), 16, 4, seed=1).get(0)["x"]
    expected = mv.simulate(MODEL, mv.Lattice().points(16, 5, seed=1))
    assert_array_equal(drawn[~np.isnan(drawn)], expected.T.ravel())


def test_a_users_text_stays_text():
    table = results("curves")[0].replace("lattice", HOSTILE).rename(columns={"kappa": "$^^$"})
    # Typeset as mathematics, these would raise.
    paper = hv.render(mv.plot(table), "matplotlib")
    paper.savefig(io.BytesIO(), format="svg")
    assert hv.render(mv.plot(table), "bokeh").legend[0].items[1].label.value == HOSTILE


@pytest.mark.slow
def test_several_cost_curves_and_claims_share_their_plots():
    one, two = (mv.plot(*results("cost") * count) for count in (1, 2))
    assert len(one) == len(two) == 2
    assert sum(layer.label.startswith("MLQMC") for layer in two.values()[0]) == 2
    assert len(mv.plot(*results("claims") * 2)) == 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mv.plot(mv.Lattice()), "plot_points"),
        (lambda: mv.plot(MODEL), "plot_paths"),
        (lambda: mv.plot(results("single")), r"\*results"),
        (lambda: mv.plot(0.5), "cannot draw a float"),
        (lambda: mv.plot(*results("single"), *results("law")), "no axes in common"),
        (lambda: mv.plot(*results("variance"), *results("time")), "different things"),
        (lambda: mv.plot(np.zeros(3)), "shape"),
        (lambda: mv.plot(pd.DataFrame({"a": [1]})), "mv.sweep"),
        (lambda: mv.plot(results("map")[0].iloc[:0]), "at least one row"),
        (lambda: mv.plot(pd.concat(results("map") * 2)), "one row for each case"),
        (lambda: mv.plot_points(MODEL), "must be a sampler"),
        (lambda: mv.plot_points(mv.IID(), coordinates=(1, 1)), "different"),
        (lambda: mv.plot_points(mv.IID(), coordinates=3), "two columns"),
        (lambda: mv.plot_paths(mv.IID(), mv.IID()), "must be a model"),
        (lambda: mv.plot_paths(MODEL, mv.Lattice(), 100), "power of two"),
    ],
)
def test_what_cannot_be_drawn_says_what_to_do(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.slow
def test_holoviews_loads_on_first_use_and_keeps_the_users_back_end():
    script = """
import sys
import mvqmc_explore as mv
assert not {"holoviews", "panel"} & set(sys.modules)
import holoviews as hv
hv.extension("matplotlib")
plot = mv.plot_points(mv.IID(), 8).opts(fig_size=200)
assert hv.Store.current_backend == "matplotlib"
assert hv.render(plot).axes[0].get_title().startswith("i.i.d.")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_a_script_that_chooses_no_back_end_gets_bokeh():
    script = """
import holoviews as hv
import mvqmc_explore as mv
plot = mv.plot_points(mv.IID(), 8).opts(width=333).opts(hv.opts.Scatter(color="red"))
figure = hv.render(plot)
assert (figure.width, figure.renderers[0].glyph.fill_color) == (333, "red")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_weighted_lattice_is_drawn_before_its_widening():
    drawn = mv.plot_points(mv.Lattice(spreads=[2, 2]), 64).get(0).array()
    np.testing.assert_allclose(drawn, mv.Lattice(tent=False).points(64, 2), atol=1e-14)
