import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvqmc_explore.support.spreadsheet import to_csv


def cells(frame):
    return list(csv.reader(io.StringIO(to_csv(frame), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x^3", "@SUM(A1)", "  =1", "＝1", "\u200b=1"])
def test_formula_signs_are_disarmed_in_cells_and_headers(text):
    assert cells(pd.DataFrame({text: [text]})) == [["'" + text], ["'" + text]]


@pytest.mark.parametrize("text", ["x - 1", "σ", 'a "b", c', "two\nlines", "a; b", ""])
def test_other_text_is_unchanged(text):
    assert cells(pd.DataFrame({"a": [text], "b": [1]}))[1] == [text, "1"]


def test_numbers_stay_exact_numbers():
    rng = np.random.default_rng(0)
    values = rng.normal(size=200) * 10.0 ** rng.integers(-300, 300, 200)
    frame = pd.DataFrame({"value": values, "count": -(2**62) - np.arange(200)})
    read = pd.read_csv(io.StringIO(to_csv(frame)), converters={"value": float})
    pd.testing.assert_frame_equal(read, frame, check_exact=True)


def test_mixed_and_missing_values():
    frame = pd.DataFrame(
        {
            "mixed": [-1.5, "-1.5", None],
            "count": pd.array([1, None, -3], dtype="Int64"),
            "flag": [True, False, True],
            "value": [np.nan, 0.1, -2.0],
        }
    )
    assert cells(frame)[1:] == [
        ["-1.5", "1", "True", ""],
        ["'-1.5", "", "False", "0.1"],
        ["", "-3", "True", "-2.0"],
    ]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text(alphabet='=+-@;\t\r\n" a', max_size=12))
def test_no_cell_starts_a_formula_whatever_the_list_separator(text):
    written = to_csv(pd.DataFrame({"a": [text]}))
    for piece in re.split(r"[,;\t\r\n]", written):
        assert not piece.lstrip(' "').startswith(tuple("=+-@"))
    assert cells(pd.DataFrame({"a": [text]}))[1][0].replace("'", "") == text
