"""Typed numbers are read rightly, or refused with the reason."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.controls.points.requests import typed_weights
from mvqmc_explore.dashboard.typed.field import NumberField, WholeNumberField
from mvqmc_explore.dashboard.typed.numbers import number_text, read_number, read_whole_number
from mvqmc_explore.dashboard.views.study.values import parse_values


@pytest.mark.parametrize(
    ("number", "texts"),
    [
        (1e-5, ["1e-5", "1E−05", "10^-5", "10**(-5)", "10⁻⁵", "1×10^-5", "1e-5 ", "0,00001"]),
        (-0.5, ["-0,5", "−.5", "-1/2"]),
        (1.5e-3, ["1,5e-3", "1,5×10^-3"]),
        (1e6, ["1,000,000", "10^6"]),
        (math.pi / 2, ["pi/2", "π/2"]),
    ],
)
def test_ways_to_write_a_number(number, texts):
    assert [read_number(text) for text in texts] == [number] * len(texts)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1,000", "write 1000 or 1"),
        *((text, "1e-5 or 10\\^-5") for text in ("1 e-5", "1e", "10−5", "1e - 5")),
        *((text, "not a number") for text in ("abc", "1,2,3", "5%", "E[y]", "1 2", "<b>")),
        *((text, "not a finite") for text in ("nan", "inf", "1/0", "9^9^9", "1e400")),
        ("", "empty"),
    ],
)
def test_an_unclear_number_is_refused(text, reason):
    with pytest.raises(ValueError, match=reason):
        read_number(text)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_survives_its_text(number):
    assert read_number(number_text(number)) == number


def test_whole_numbers():
    texts = ["1024", "1,024", "1 024", "2^10", "1.024e3"]
    assert {read_whole_number(text) for text in texts} == {1024}
    assert read_whole_number(str(2**63 - 1)) == 2**63 - 1
    for text, reason in (("1.024", "two ways"), ("2,5", "whole"), ("1/3", "whole")):
        with pytest.raises(ValueError, match=reason):
            read_whole_number(text)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,5; 1,5", [0.5, 1.5]),
        ("0; 0,5; ...; 1,5", [0, 0.5, 1, 1.5]),
        ("1,2,3", [1, 2, 3]),
        ("0.5,1", [0.5, 1]),
        ("1,2, ... ,4", [1, 2, 3, 4]),
        ("1 2...4", [1, 2, 3, 4]),
        ("10^-2, 1/2, pi", [0.01, 0.5, math.pi]),
    ],
)
def test_lists(text, values):
    assert parse_values(text) == values


@pytest.mark.parametrize(
    "text", ["0,5", "0,5 1,5", "0,5, 1,5", "500,1,000", "1,000; 2,000", "1 000, 2 000", "2 - 1"]
)
def test_an_unclear_list_is_refused(text):
    with pytest.raises(ValueError, match=r"two ways|not a number"):
        parse_values(text)


def test_weights_are_read_like_any_list():
    assert typed_weights("1; 0,5", 3).tolist() == [1, 0.5, 0.5]
    assert typed_weights("1 / 4", 2).tolist() == [0.25, 0.25]


def test_a_field_applies_or_stays_marked_until_its_value_changes():
    state = State(seed=5)
    field = WholeNumberField.from_param(state.param.seed)
    field.enter("-3")
    assert (state.seed, field.text, field.problem) == (5, "-3", "The least is 0. Still in use: 5.")
    with pytest.raises(ValueError, match="Correct “Seed” first"):
        field.checked()
    field.enter("2^3")
    assert (state.seed, field.text, field.problem) == (8, "2^3", "")
    field.enter("x")
    state.seed = 9
    assert (field.text, field.problem) == ("9", "")


def test_only_a_field_with_a_placeholder_may_be_emptied():
    fields = NumberField(value=1.0, placeholder="none"), NumberField(value=1.0)
    for field in fields:
        field.enter(" ")
    assert [(field.value, bool(field.problem)) for field in fields] == [(None, False), (1, True)]
