import io
import json
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import MVQMC

import mvqmc_explore as mv
from mvqmc_explore.sweeps.study import Study

STUDY = """\
version = 1
[model]
preset = "ornstein-uhlenbeck"
[sweep]
kappa = [1, -1e200, 2]
[settings]
particles = 16
steps = 4
"""
# Scripts read these keys: version 1 must keep them all.
VERSION_1 = {
    "format": "mvqmc-estimate",
    "version": 1,
    "settings": {"particles": 16, "steps": 4, "replicates": 16, "seed": 3},
    "model": {
        "preset": "ornstein-uhlenbeck",
        "drift": "kappa*E[y - x]",
        "diffusion": "sigma",
        "initial": "normal(0, 1)",
        "observable": "x^2",
        "horizon": 1.0,
        "random": {},
        "constants": {"kappa": -0.5, "sigma": 0.5},
    },
    "sampler": {"kind": "sobol", "construction": "pca"},
}


@pytest.mark.parametrize(
    "name", ["serve", "estimate", "run", "export", "example", "notebooks", "reproduce"]
)
def test_each_command_has_help_with_examples(mvqmc, name):
    assert name in mvqmc("--help").out
    answer = mvqmc(name, "--help")
    assert (answer.code, answer.err) == (0, "")
    assert f"examples:\n  mvqmc {name} " in answer.out


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *MVQMC[1:], "estimate", "--help"]
    answer = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "mvqmc_explore.cli" in answer.stderr
    assert "numpy" not in answer.stderr


def test_estimate_as_json_is_the_librarys_number(mvqmc):
    flags = "--set kappa=-0.5 --sampler sobol --construction pca --particles 16 --steps 4 --seed 3"
    answer = mvqmc("estimate", "ornstein-uhlenbeck", *flags.split(), "--json")
    model, sampler = mv.OrnsteinUhlenbeck(kappa=-0.5), mv.Sobol(construction="pca")
    expected = mv.single_level(model, sampler, particles=16, steps=4, replicates=16, seed=3)
    numbers = {"value": expected.value, "std_error": expected.std_error}
    assert answer.code == 0
    assert json.loads(answer.out).items() >= (VERSION_1 | numbers).items()
    assert json.loads(answer.out)["package_version"] == mv.__version__


def test_estimate_from_formulas_and_a_vector_file(mvqmc):
    Path("vector.txt").write_text("1\n5\n7\n3\n11\n13\n")
    flags = """--drift -a*x --diffusion σ --set σ=0.3 --random 'a=uniform(0, 1)' --initial -1
        --observable -x --horizon 2 --vector vector.txt --no-tent --particles 32 --steps 4"""
    formulas = {"drift": "-a*x", "diffusion": "σ", "initial": "-1", "observable": "-x"}
    model = mv.Model(**formulas, constants={"sigma": 0.3}, random={"a": "uniform(0, 1)"}, horizon=2)
    lattice = mv.Lattice.from_file("vector.txt", tent=False)
    expected = mv.single_level(model, lattice, particles=32, steps=4, replicates=16)
    answer = mvqmc("estimate", *shlex.split(flags))
    assert (answer.code, answer.out) == (0, f"{expected}\n")


def test_estimate_to_a_tolerance_covers_the_closed_form(mvqmc):
    answer = json.loads(mvqmc("estimate", "ornstein-uhlenbeck", "--tol", "1e-3", "--json").out)
    assert answer["converged"]
    assert abs(answer["value"] - 0.243418372832) <= answer["error"] <= 1e-3


def test_an_estimate_short_of_its_tolerance_says_so_and_has_code_3(mvqmc):
    flags = "--sampler iid --tol 1e-7 --max-seconds 0.05 --json"
    answer = mvqmc("estimate", "ornstein-uhlenbeck", *flags.split())
    found = json.loads(answer.out)
    assert (answer.code, found["converged"]) == (3, False)
    assert found["reason"] in answer.err
    assert found["error"] > 1e-7


@pytest.mark.parametrize("outputs", [[], ["--times", "3"]])
def test_an_estimate_that_its_timeout_cuts_short_prints_its_bound_and_has_code_3(mvqmc, outputs):
    answer = mvqmc("estimate", "kuramoto", "--tol", "1e-5", "--timeout", "1e-9", *outputs)
    assert (answer.code, "±" in answer.out) == (3, True)
    assert "timeout of 1e-09 s" in answer.err
    assert mvqmc("estimate", "kuramoto", "--timeout", "1", *outputs).code == 2


def test_a_blow_up_is_a_failure_with_its_time(mvqmc):
    answer = mvqmc("estimate", "ornstein-uhlenbeck", "--set", "kappa=-1e200", "--json")
    assert (answer.code, answer.out) == (1, "")
    assert "t = " in answer.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", ""),
        ("estimat", "invalid choice"),
        ("estimate", "kuramoto, ornstein-uhlenbeck"),
        ("estimate kuramato", "Did you mean 'kuramoto'"),
        ("estimate kuramoto --particle 4", "Did you mean '--particles'"),
        ("estimate kuramoto --particles many", "needs a whole number"),
        ("estimate kuramoto --particles 100", "nearest is 128"),
        ("estimate kuramoto --tol nan", "positive number"),
        ("estimate kuramoto --tol 0.1 --steps 4", "leave out"),
        ("estimate kuramoto --set K", "K=1.5"),
        ("estimate kuramoto --set K=1,5", "write a decimal point"),
        ("estimate kuramoto --set sigam=1", "Did you mean 'sigma'"),
        ("estimate kuramoto --sampler sobl", "Did you mean 'sobol'"),
        ("estimate kuramoto --sampler iid --no-tent", "for lattices"),
        ("estimate kuramoto --vector absent.txt", "absent.txt"),
        ("estimate kuramoto --workers 0", "--workers"),
        ("estimate kuramoto --scheduler nonsense://", "tcp://"),
        ("estimate kuramoto --scheduler ''", "tcp://"),
        ("estimate --drift 'sni(x)'", "sin"),
        ("run absent.toml", "absent.toml"),
        ("run .", "Cannot read"),
        ("run study.toml -o absent/results.jsonl", "does not exist"),
        ("run study.toml -o study.toml", "not a results file"),
        ("run study.toml -o table.csv", "mvqmc export"),
        ("export study.toml", "not a results file"),
        ("run study.toml -o table.xlsx", "mvqmc export"),
        ("export study.toml -o out.xlsx", "use -o out.csv"),
        ("export study.toml -o out.JSON", "Cannot write a .JSON file"),
        ("export study.toml -o out.csv.gz", "use -o out.csv."),
        ("reproduce -o report.pdf", "name a .html file"),
        ("example double-well", "double-well-transition"),
        ("serve --port 70000", "--port"),
        ("serve --budget -1", "--budget"),
        ("reproduce -o absent/report.html", "does not exist"),
        ("reproduce -o study.toml", "not a .html file"),
    ],
)
def test_bad_input_gets_a_message_and_code_2(mvqmc, arguments, message):
    Path("study.toml").write_text(STUDY)
    answer = mvqmc(*shlex.split(arguments))
    assert answer.code == 2
    assert message in answer.err
    assert [path.read_text() for path in Path().iterdir()] == [STUDY]


def test_run_then_export(mvqmc, monkeypatch):
    monkeypatch.setenv("MVQMC_PROGRESS", "1")
    Path("study.toml").write_text(STUDY)
    answer = mvqmc("run", "study.toml")
    assert answer.code == 0
    assert "3/3" in answer.err
    assert "1 of them blew up" in answer.err
    assert "already holds 3 of 3" in mvqmc("run", "study.toml").err

    assert mvqmc("export", "study.results.jsonl", "-o", "study.csv").code == 0
    text = mvqmc("export", "study.results.jsonl").out
    assert Path("study.csv").read_bytes() == text.encode()
    table = pd.read_csv(io.StringIO(text))
    expected = Study.from_toml(STUDY).run()
    assert table.value.tolist() == pytest.approx(expected.value.tolist(), nan_ok=True, rel=1e-14)
    assert table.reason[1] == expected.reason[1]
    assert mvqmc("export", "study.results.jsonl", "-o", "study.results.jsonl").code == 2


def test_export_says_what_an_unusual_name_holds(mvqmc):
    Study.from_toml(STUDY).run("study.jsonl")
    answer = mvqmc("export", "study.jsonl", "-o", "table.dat")
    assert (answer.code, "holds CSV" in answer.err) == (0, True)
    assert pd.read_csv("table.dat").kappa.tolist() == [1, -1e200, 2]


def test_a_run_whose_results_are_deleted_does_not_claim_them(mvqmc, monkeypatch):
    Path("study.toml").write_text(STUDY)
    monkeypatch.setattr(
        "mvqmc_explore.support.progress.Tracker.count",
        lambda _, done, total: done == total and Path("study.results.jsonl").unlink(),
    )
    answer = mvqmc("run", "study.toml")
    assert (answer.code, answer.out) == (1, "")
    assert "study.results.rescued-1.jsonl" in answer.err


def test_a_run_without_any_value_fails(mvqmc):
    Path("study.toml").write_text(STUDY.replace("[1, -1e200, 2]", "[-1e200]"))
    assert mvqmc("run", "study.toml").code == 1


def test_each_listed_example_is_a_study_file(mvqmc):
    names = mvqmc("example").out.split()
    assert len(names) == 2
    for name in names:
        assert len(Study.from_toml(mvqmc("example", name).out)) > 10


def test_serve_stays_on_loopback_unless_told_otherwise(mvqmc, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "mvqmc_explore.dashboard.runtime.server.serve", lambda **given: calls.append(given)
    )
    assert mvqmc("serve").code == 0
    assert [(call["address"], call["port"], call["origins"]) for call in calls] == [
        ("127.0.0.1", 5006, [])
    ]


@pytest.mark.slow
def test_serve_names_a_port_that_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        answer = subprocess.run([*MVQMC, "serve", "--port", port], capture_output=True, text=True)
    assert answer.returncode == 1
    assert f"port {port}" in answer.stderr
    assert "Traceback" not in answer.stderr


def test_reproduce_prints_the_table_and_writes_the_report(mvqmc, monkeypatch):
    monkeypatch.setenv("MVQMC_PROGRESS", "1")
    answer = mvqmc("reproduce", "--quick", "--only", "kuramoto-variance")
    assert answer.code == 0
    assert "100%" in answer.err
    assert "Kuramoto" in answer.out
    assert "Kuramoto" in Path("claims.html").read_text(encoding="utf-8")


def test_estimate_echoes_the_equation_beside_its_json(mvqmc):
    flags = ["ornstein-uhlenbeck", "--drift", r"\kappa\,\mathbb{E}[Y_t - x(t)]", "--json"]
    answer = mvqmc("estimate", *flags, "--particles", "16", "--steps", "2")
    assert "dx = kappa*E[y - x] dt + sigma dW  (Itô)" in answer.err
    assert "x(0) ~ normal(0, 1), kappa = 1, sigma = 0.5" in answer.err
    assert json.loads(answer.out)["value"] > 0
