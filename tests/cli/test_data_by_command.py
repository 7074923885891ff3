import json

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.cli import main

SMALL = ["--particles", "64", "--steps", "4", "--replicates", "2", "--json", "-q"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rain.csv").write_text("Rain\n\nday;wind;rain\n1;9;2,5\n0;8;0,5\n")
    (tmp_path / "herd.csv").write_text("name,x,speed\na,1,4\nb,2,3\nc,3,2\nd,6,1\n")


def answer(capsys, *flags):
    assert main(["estimate", *flags, *SMALL]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_table_a_definition_and_a_start_reach_the_answer(capsys):
    table = "F=rain.csv,x=day,y=rain,kind=step"
    flags = ["--drift", "twice(F(t))", "--diffusion", "0", "--define", "twice(a)=2*a"]
    found = answer(capsys, *flags, "--table", table, "--start", "herd.csv")
    assert found["value"] == pytest.approx(3 + 2 * 0.5)


def test_components_start_from_the_same_row(capsys):
    flags = ["--drift", "x=0", "--drift", "v=0", "--drift", "w=0", "--initial", "w=1"]
    found = answer(capsys, *flags, "--observable", "x*v*w", "--start", "herd.csv,x=x,v=speed")
    assert found["value"] == pytest.approx((4 + 6 + 6 + 6) / 4)


def test_stratonovich_adds_its_drift(capsys):
    flags = ["--drift", "0", "--diffusion", "0.1*x", "--initial", "1", "--stratonovich"]
    assert answer(capsys, *flags)["value"] == pytest.approx(np.exp(0.005), abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--table", "F=rain.csv"], "Write --table F=rain.csv,x=COLUMN,y=COLUMN."),
        (["--table", "rain.csv"], "takes a name too"),
        (["--table", "F=rain.csv,knid=step"], "Did you mean 'kind'?"),
        (["--start", "rain.csv"], "Write --start rain.csv,x=COLUMN."),
        (["--start", "none.csv"], "none.csv cannot be read"),
        (["--start", "herd.csv,x=name"], "Row 2 has 'a' under 'name'"),
        (["--start", "herd.csv", "--initial", "0"], "x is given two starts"),
    ],
)
def test_bad_data_are_bad_input(capsys, flags, message):
    assert main(["estimate", "kuramoto", *flags]) == 2
    assert message in capsys.readouterr().err


def test_python_reads_the_same_files():
    assert mv.Table.from_csv("rain.csv", "day", 3) == mv.Table([0, 1], [0.5, 2.5])
    assert mv.read_csv("rain.csv", "rain").to_dict() == {"rain": {4: 2.5, 5: 0.5}}
    assert list(mv.read_csv("herd.csv")) == ["x", "speed"]
