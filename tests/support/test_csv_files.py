import io

import numpy as np
import pandas as pd
import pytest

from mvqmc_explore.support.csv_files.file import MAX_ROWS, CsvFile, UnclearColumns

CURVE = [[0, 0.5, 1], [1.5, -2.25, 1234.5]]
SAMPLE = [[1.5, -2.25, 1234.5]]


def read(text, **settings):
    return CsvFile(text if isinstance(text, bytes) else text.encode(), "a.csv", **settings)


@pytest.mark.parametrize(
    "text",
    [
        "t,F\n0,1.5\n0.5,-2.25\n1,1234.5",
        "0,1.5\n0.5,-2.25\n1,1234.5\n",
        "t;F\r\n0;1,5\r\n0,5;-2,25\r\n1;1.234,5\r\n",
        "0;1,5\n0,5;−2,25\n1;1\u202f234,5\n",
        't,F\n0,"1,5"\n"0,5","-2,25"\n1,"1234,5"\n',
        't,F\n0,1.5\n.5,-2.25\n1,"1,234.5"\n',
        "sep=;\nt;F\n0;1,5\n0,5;-2,25\n1;1,2345E+03\n",
        "Versuch 3, März 2024;;\n;;\nt;F;\ns;N;\n0;1,5;\n;;\n0,5;-2,25;\n1;1234,5;\n".encode(
            "cp1252"
        ),
        "t\tF\r\n0\t1,5\r\n0,5\t-2,25\r\n1\t1234,5\r\n".encode("utf-16"),
        "\ufefft,F\r0,1.5\r0.5,-2.25\r1,1234.5\r",
        "Rate,100\nYear,2024\n\nt,F\n0,1.5\n0.5,-2.25\n1,1234.5\nTotal,1233.75\n\nSource: us\n",
        ",,\n,t,F\n,0,1.5\n,0.5,-2.25\n,t,F\n,1,1234.5\n",
        "# t F\n  0.0   1.5\n  0.5  -2.25\n  1.0   1.2345D3\n",
        '"t" "F"\n"1" 0 1.5\n"2" 0.5 -2.25\n"3" 1 1234.5\n',
        't,note,F\n0,"a, b",1.5\n0.5,"two\nlines",-2.25\n1,,1234.5\n',
        "t,F\n1,1234.5\n0,1.5\n0.5,-2.25\n0,1.5\n",
        "t,2024\n0,1.5\n0.5,-2.25\n1,1234.5\n",
        pd.DataFrame(np.transpose(CURVE)).to_csv(),
        pd.DataFrame(np.transpose(CURVE), columns=["t", "F"]).to_csv(sep=";", decimal=","),
    ],
)
def test_a_curve_is_read_however_it_was_saved(text):
    assert read(text).curve().values.tolist() == CURVE


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2.25\n1234.5\n",
        "Heights of 2024\n\nh\n[m]\n1,5\n-2,25\n\n1234,5\n",
        "name,day,h\nAnn,2024-01-05,1.5\nBo,2024-01-06,-2.25\nCy,2024-01-07,1234.5\n",
        pd.Series(SAMPLE[0]).to_csv(),
        "who,h\n#1,1.5\n#2,-2.25\nMax,1234.5\n",
        "who,h\na,1.5\nb,-2.25\nc,1234.5\nMin,-2.25\nMax,1234.5\n",
    ],
)
def test_a_sample_is_read_however_it_was_saved(text):
    assert read(text).sample().values.tolist() == SAMPLE


def test_a_lone_comma_follows_the_header():
    assert read("a,b\n1,5\n2,25\n").numbers().values.tolist() == [[1, 2], [5, 25]]
    assert read("a\n1,5\n2,25\n").numbers().values.tolist() == [[1.5, 2.25]]
    assert read("1,5\n2,25\n", decimal=",").numbers().values.tolist() == [[1.5, 2.25]]
    assert read("1,5\n2,25\n", decimal=".").numbers().values.tolist() == [[1, 2], [5, 25]]


def test_blanks_part_columns_unless_the_header_has_one():
    assert read("t F\n1 100\n2 200\n").numbers().values.tolist() == [[1, 2], [100, 200]]
    assert read("h\n1 100\n2 200\n").numbers().values.tolist() == [[1100, 2200]]


def test_three_digits_after_a_mark_follow_the_rest_of_the_file():
    assert read("t;F\n0,5;1.234\n1;2.500\n").curve().values[1].tolist() == [1234, 2500]
    assert read("t;F\n0.5;1.234\n1;2.500\n").curve().values[1].tolist() == [1.234, 2.5]
    assert read("t,F\n0,1.234\n1,2.500\n").curve().values[1].tolist() == [1.234, 2.5]
    assert read("t;F\n0;1,234\n1;2,500\n", decimal=",").curve().values[1].tolist() == [1.234, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,F\n0,1\n\n1,\n2,3\n", "Row 4 has no value under 'F'"),
        ("t,F\n0,1..5\n1,2\n2,3\n", "Row 2 has '1..5' under 'F'"),
        ("t,F\n0,1\n1,2\n2,#N/A\n", "Row 4 has #N/A under 'F'"),
        ("t,F\n0,1\n1,1e999\n", "Row 3 has '1e999'"),
        ("t,F\n0,1\n1,2\n0,3\n", "Rows 2 and 4 give different values at t = 0"),
        ("t,F\n0,1\n0,5,1,5\n2,3\n", "Row 3 has 4 cells"),
        ("t;F\n0;1,234\n1;2,500\n", "Row 2 has '1,234' under 'F', which may mean 1.234 or 1234"),
        ("t;F\n0;1.234\n1;2.500\n", "may mean 1.234 or 1234"),
        ("1,5\n2,25\n", "Row 1 has '1,5', which may be one number or two"),
        ('t,F,note\n0,1,"a\n1,2,b\n2,3,c\n', "Row 2 has a quotation mark"),
        ("day,F\n2024-01-05,1\n2024-01-06,2\n", "Turn dates and times into numbers"),
        ("t,F\n", "no numbers"),
        ("\n\n", "empty"),
        (b"PK\x03\x04\x14\x00", "save the sheet as CSV"),
    ],
)
def test_what_is_unclear_is_refused_by_its_row(text, message):
    with pytest.raises(ValueError, match=f"^a.csv: .*{message}"):
        read(text).curve()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Weight, kg\n61,5\n80\n", "Row 2 has '61,5', which may be one number or two"),
        ("h\nabout 1.5\n2\n3\n", "Row 2 has 'about 1.5'"),
        ("h\ninf\n1.5\n2\n", "Row 2 has inf"),
        ("h\n1.5\n2\noops\n", "Row 4 has 'oops'"),
        ("h\n1.5\nabout 2\n3\n4\n", "Row 3 has 'about 2'"),
        ("who,h\na,1\nSubtotal,1\nb,2\n", "Row 3 is a summary"),
        (pd.Series([0.5, 1, 2, 3]).to_csv(index=False), "heading that pandas writes"),
    ],
)
def test_no_row_of_a_sample_is_dropped_or_added_silently(text, message):
    with pytest.raises(ValueError, match=message):
        read(text).sample()


def test_columns_are_chosen_by_name_or_number_and_never_guessed():
    file = read("Time (s);a;b\n0;1;5\n1;2;6\n2;3;\n")
    assert file.curve("time", 2).values.tolist() == [[0, 1, 2], [1, 2, 3]]
    assert file.sample("b").values.tolist() == [[5, 6]]
    for unclear in (file.sample, file.curve, read("F,t\n1,0\n2,1\n").curve):
        with pytest.raises(UnclearColumns, match="Choose"):
            unclear()
    with pytest.raises(ValueError, match="no column 'c'"):
        file.sample("c")


def test_every_digit_that_numpy_wrote_comes_back():
    values, text = np.random.default_rng(0).standard_cauchy((1000, 3)), io.StringIO()
    np.savetxt(text, values, delimiter=",", header="a,b,c")
    numbers = read(text.getvalue()).numbers()
    assert numbers.names == ["a", "b", "c"]
    assert (numbers.values == values.T).all()


def test_too_many_rows_are_refused_before_they_are_read():
    with pytest.raises(ValueError, match=f"limit of {MAX_ROWS:,}"):
        read(b"oops\n" * (MAX_ROWS + 2000))
