"""What a reference says about itself, and when there is none."""

import pickle
from math import pi, sqrt

import pytest

import mvqmc_explore as mv
from mvqmc_explore.support.work import finish
from mvqmc_explore.truth import curves, value
from mvqmc_explore.truth.value import NoReference, Reference, reference_work
from mvqmc_explore.truth.work import Memory


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(curves, "BUDGET_SECONDS", 0.3)
    monkeypatch.setattr(value, "_references", Memory(4))


def test_a_missed_accuracy_is_flagged_and_the_error_still_holds():
    with pytest.warns(RuntimeWarning, match="only accurate to about") as caught:
        result = mv.reference(mv.Burgers(sigma=0))
    assert not result.converged
    assert result.message == str(caught[0].message)
    # Without noise each particle keeps its rank: X(1) = X(0) + F(X(0)).
    assert 1e-8 < abs(result.value - (1 / 4 + 1 / 3 + 0.5 / sqrt(pi))) < result.error < 1e-4
    assert result.message in str(result)


@pytest.mark.usefixtures("small_budget")
def test_work_that_is_cut_short_gives_its_best_result():
    with pytest.warns(RuntimeWarning):
        result = mv.reference(mv.Kuramoto())
    assert abs(result.value - 0.640156550016) < result.error < 1e-2


MANY = dict.fromkeys("abcdfghkmnpqrs", "uniform(0, 1)")


@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize(
    ("formulas", "reason"),
    [
        ({"drift": "x^2", "initial": "normal(2, 1)"}, "blows up near t = 0.2"),
        ({"drift": "x^2", "diffusion": "0", "initial": "uniform(1, 2)"}, "near t = 0.5"),
        ({"observable": "log(x)"}, "observable is undefined"),
        ({"observable": "exp(x^2)"}, "heavy tails"),
        ({"initial": "tan(pi*(u - 0.5))", "observable": "x^2"}, "heavy tails"),
        ({"drift": "log(x)"}, "undefined"),
        ({"diffusion": "sqrt(t - 2)", "initial": "0", "observable": "x > 1"}, "undefined"),
        ({"drift": "2000x"}, "blows up"),
        ({"drift": "sin(x) + " + "+".join(MANY), "random": MANY}, "too many random coefficients"),
        ({"drift": "sin(1000x*t) + E[tan(x*y*t)]"}, "out of reach|blows up"),
    ],
)
def test_no_reference_says_why(formulas, reason):
    model = mv.Model(**{"drift": "0", "diffusion": "1"} | formulas)
    for _ in range(2):  # The second refusal is remembered.
        with pytest.raises(NoReference, match=reason):
            mv.reference(model)


def test_only_a_model_has_a_reference():
    with pytest.raises(ValueError, match="model"):
        mv.reference("kuramoto")


def test_a_reference_is_computed_in_slices_and_only_once():
    model = mv.DoubleWell(sigma=0.55)
    abandoned = reference_work(model)
    next(abandoned)
    abandoned.close()
    shares = list(reference_work(model))
    assert len(shares) > 10
    assert shares == sorted(shares)
    assert list(reference_work(model.equation())) == []
    assert mv.reference(model) is mv.reference(mv.DoubleWell(sigma=0.55))


def test_the_memory_keeps_only_the_latest():
    def work(result):
        yield 0.0
        return result

    memory = Memory(2)
    found = [finish(memory.recall(key, work(turn))) for turn, key in enumerate("abacab")]
    assert found == [0, 1, 0, 3, 0, 5]


def test_a_reference_shows_its_provenance_and_only_the_digits_it_has():
    result = Reference(0.123456789, 3e-5, "characteristics", "96 curves", False, "Too <rough>.")
    assert (
        str(result) == "Reference 0.123457 ± 3.0e-05, by characteristics (96 curves). Too <rough>."
    )
    assert "Too &lt;rough&gt;." in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == result
