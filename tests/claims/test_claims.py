import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import ks_2samp

import mvqmc_explore as mv
from mvqmc_explore.claims.catalogue import SETUPS
from mvqmc_explore.claims.sizes import most_coordinates, trials
from mvqmc_explore.claims.trials import Run, law_distance
from mvqmc_explore.plots.claims import claim_plot
from mvqmc_explore.points.lattice import TooFewDimensions
from mvqmc_explore.support.work import in_slices, results

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stream():
    return list(results(in_slices(mv.check_claims)(quick=True, workers=2)))


@pytest.fixture(scope="module")
def found(stream):
    return {row.claim.key: row.findings for row in stream[-1].rows}


def test_rows_fill_in_as_the_progress_rises_to_one(stream):
    progress = [claims.progress for claims in stream]
    assert progress == sorted(progress)
    assert 0 < progress[0] <= progress[-2] < progress[-1] == 1
    filled = {sum(bool(row.findings) for row in claims.rows) for claims in stream}
    assert filled == set(range(len(stream[-1].rows) + 1))
    for row in stream[-1].rows:
        assert row.verdict is not None
        assert all(finding.curve for finding in row.findings.values()), row.claim.key


@pytest.mark.parametrize(
    ("key", "slope"),
    [
        ("extrapolation-variance", -1),
        ("ode-strong", -1),
        ("ode-weak", -1),
        ("ode-variance", -1),
        ("euler", -1),
        ("ou-weak", -1),
        ("kuramoto-variance", -1),
        ("kuramoto-weak", -1),
        ("kuramoto-strong", -0.5),
        ("level-variance", -2),
        ("mc-work", -4),
        ("mlmc-work", -3),
    ],
)
def test_iid_points_show_their_proven_rates(found, key, slope):
    rate = found[key]["iid"].rate
    assert rate.slope == pytest.approx(slope, abs=0.05 + 2 * rate.margin)
    assert rate.margin < 0.3


def test_the_iid_bias_matches_its_closed_form_and_extrapolation_removes_it(found):
    finding = found["extrapolation-bias"]["iid"]
    decay = (1 - 1 / 16) ** 2
    euler_variance = decay**16 + 0.25 / 16 * (1 - decay**16) / (1 - decay)
    expected = (1 + 0.25 - euler_variance) / np.array(finding.rival.sizes)
    assert (np.abs(finding.rival.values - expected) < 4 * finding.rival.errors).all()
    assert (finding.measured, finding.verdict) == ("no bias left", "does not hold")


@pytest.mark.parametrize(
    "key", ["bridge", "limit", "ode-strong", "ode-weak", "ode-variance", "split"]
)
def test_what_is_proven_or_well_known_holds_for_both_lattices(found, key):
    assert [found[key][setup].verdict for setup in ("paper", "default")] == ["holds"] * 2


def test_the_tent_map_is_what_brings_the_variance_to_second_order(found):
    for key in ("ou-variance", "kuramoto-variance"):
        assert found[key]["paper"].rate.slope > -1.8 > found[key]["default"].rate.slope
    assert found["ou-weak"]["default"].measured == "zero to rounding"


def test_the_bound_drawn_for_the_ode_is_the_largest_squared_discrepancy_over_shifts(stream):
    row = next(row for row in stream[-1].rows if row.claim.bounded)
    (bound,) = (layer for layer in claim_plot(row) if "Δ*²" in layer.label)
    sizes, heights = (bound.dimension_values(axis) for axis in (0, 1))
    assert len(sizes) >= 3
    for size, height in zip(sizes.astype(int), heights, strict=True):
        grid = np.arange(size)[:, None] / size
        shifts = np.linspace(1e-9, 1 - 1e-9, 9) / size
        largest = max(float(mv.discrepancy(grid + shift, "star")) for shift in shifts)
        assert height == pytest.approx(largest**2)


def test_a_row_is_the_same_alone_with_one_worker_and_through_convergence(found):
    alone = mv.check_claims(quick=True, only=["kuramoto-variance"]).rows[0].findings
    assert alone == found["kuramoto-variance"]
    curve = alone["paper"].curve
    study = mv.convergence(mv.Kuramoto(), mv.Lattice(tent=False), sizes=curve.sizes, replicates=128)
    assert study.values.tolist() == curve.values.tolist()
    assert mv.check_claims(quick=True, only=["kuramoto-variance"], seed=1).rows[0].findings != alone


def test_a_bad_vector_overturns_only_the_verdict_of_the_recipe(found):
    with pytest.warns(UserWarning, match="collide"):
        claims = mv.check_claims(mv.Lattice.bad(), quick=True, only=["kuramoto-strong"])
    findings = claims.rows[0].findings
    assert findings["paper"].verdict == "does not hold"
    assert findings["default"] == found["kuramoto-strong"]["default"]
    assert "bad lattice" in str(claims)


def test_a_short_vector_is_refused_row_by_row():
    short = mv.Lattice(mv.Lattice().vector[:40])
    claims = mv.check_claims(short, quick=True, only=["ou-variance", "euler"])
    euler, variance = claims.rows
    assert claims.needed == most_coordinates(quick=True)
    assert (euler.findings["paper"].measured, euler.verdict) == ("not measured", "undecided")
    assert "too few dimensions" in euler.findings["paper"].reason
    assert variance.findings["paper"].rate is not None


@pytest.mark.parametrize("quick", [True, False])
def test_the_length_that_is_asked_for_serves_every_trial_and_no_less_does(quick):
    needed = most_coordinates(quick)

    def refusals(length):
        run, count = Run("", mv.Lattice(mv.Lattice().vector[:length]), 0, 1, None), 0
        for trial in trials(quick).values():
            try:
                next(trial.work(run))
            except StopIteration:
                pass
            except TooFewDimensions:
                count += 1
        return count

    assert refusals(needed) == 0 < refusals(needed - 1)


def test_advice_and_legends_come_from_the_findings(stream):
    claims = stream[-1]
    decided = tuple(row for row in claims.rows if row.verdict != "undecided")
    assert bool(claims.advice) == (len(decided) < len(claims.rows))
    assert replace(claims, rows=decided).advice == ""
    for row in claims.rows:
        labels = (layer.label for layer in claim_plot(row))
        own = next(label for label in labels if label.startswith(SETUPS[row.claim.about]))
        assert own.endswith(f"({row.verdict})")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lattice": mv.Sobol()}, "must be a lattice"),
        ({"only": ["eulr"]}, "euler"),
        ({"only": []}, "one or more"),
        ({"only": 3}, "one or more"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"quick": "no"}, "quick"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(arguments, message):
    with pytest.raises(ValueError, match=message):
        in_slices(mv.check_claims)(**arguments)


def test_the_distance_between_laws_agrees_with_scipy_ties_included():
    first, second = np.random.default_rng(0).integers(0, 9, (2, 50))
    assert law_distance(first, second + 1) == pytest.approx(ks_2samp(first, second + 1).statistic)


def test_the_tables_hold_what_was_found(stream, found):
    table = stream[-1].table().set_index(["key", "setup"])
    rate = found["euler"]["default"].rate
    assert table.loc[("euler", "default"), ["low", "high"]].tolist() == list(rate.interval)
    points = stream[-1].measurements().query("key == 'bridge' and setup == 'default'")
    bridge = found["bridge"]["default"]
    assert points["value"].tolist() == [*bridge.curve.values, *bridge.rival.values]


def test_the_report_is_one_file_with_a_plot_for_every_row(stream, tmp_path):
    mv.write_report(tmp_path / "report.html", stream[-1])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "url(" not in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith(("#", "data:")) for link in links)
    assert all(f'id="{link[1:]}"' in page for link in links if link.startswith("#"))
    plots = [base64.b64decode(link.split(",")[1]) for link in links if "svg" in link[:20]]
    assert len(set(plots)) == len(stream[-1].rows)
    assert all(ElementTree.fromstring(plot).tag.endswith("svg") for plot in plots)
    assert stream[-1].headline in page


def test_the_name_of_a_vector_stays_text(tmp_path):
    lattice = mv.Lattice(mv.Lattice().vector[:40], origin="<img src=x> | $a$")
    claims = mv.check_claims(lattice, quick=True, only=["ou-variance"])
    mv.write_report(tmp_path / "report.html", claims)
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), claims._repr_html_()):
        assert "img src=x" in page
        assert "<img src=x" not in page


def test_a_report_needs_claims_and_leaves_the_file_alone_without_them(tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(ValueError, match="check_claims"):
        mv.write_report(tmp_path / "report.html", None)
    assert (tmp_path / "report.html").read_text() == "earlier"
