import os
import subprocess
import sys
import threading

import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.solver import program_cache
from mvqmc_explore.solver.compiled import compile_equation, programs_of
from mvqmc_explore.support.compilation import cache_folder
from mvqmc_explore.support.interrupt import StopFlag, Stopped, stoppable

FRESH_PROCESS = """
import sys
from numba.core import event
import mvqmc_explore as mv
with event.install_recorder("numba:run_pass") as passes:
    value = mv.single_level(mv.Kuramoto(K=0.25), mv.Lattice(), 64, 8).value
print(value, len(passes.buffer), sorted({"panel", "pandas", "scipy.stats"} & set(sys.modules)))
"""


def program_returning(number):
    return f"def program(a, b, c, d, e, f, g, h, i, j, k):\n    return {number}\n"


def test_a_new_process_compiles_nothing_and_imports_no_dashboard():
    value = mv.single_level(mv.Kuramoto(K=0.25), mv.Lattice(), 64, 8).value
    run = subprocess.run([sys.executable, "-c", FRESH_PROCESS], capture_output=True, text=True)
    assert run.stdout.strip() == f"{value} 0 []", run.stderr


def test_other_constants_and_other_names_reuse_the_machine_code():
    renamed = mv.Model(
        drift="speed + pull*E[sin(y - x)]",
        diffusion="0.7",
        initial="normal(0, 2)",
        random={"speed": "uniform(0, 1)"},
        constants={"pull": 3},
        observable="exp(-x^2/5)",
    )
    expected = compile_equation(mv.Kuramoto().equation()).callbacks
    for model in (mv.Kuramoto(K=2, sigma=0), renamed):
        assert compile_equation(model.equation()).callbacks == expected


def test_no_name_or_number_of_a_user_reaches_the_source():
    model = mv.Model(
        drift="breakpoint*x + 0.123*quit", constants={"breakpoint": 1}, random={"quit": "u"}
    )
    source = "".join(program.source for program in programs_of(model.equation()))
    assert not any(word in source for word in ("breakpoint", "quit", "0.123"))


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(program_cache, "cache_folder", lambda: tmp_path)
    return tmp_path / "programs"


def test_the_disk_keeps_only_the_programs_used_last(own_cache, monkeypatch):
    monkeypatch.setattr(program_cache, "PROGRAMS_ON_DISK", 2)
    for number in (1, 2, 1, 3):
        program_cache._compile(program_returning(number))
        for path in own_cache.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 60))
    assert len(list(own_cache.iterdir())) == 2
    assert [program_cache._compile(program_returning(n)).cache_hits for n in (1, 3, 2)] == [1, 1, 0]


def test_without_a_cache_folder_programs_compile_in_memory(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MVQMC_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(program_cache, "cache_folder", cache_folder.__wrapped__)
    assert program_cache.cache_folder() is None
    compiled = program_cache._compile(program_returning(9))
    assert compiled.ctypes(None, 0, 0, 0, None, None, 0, 0, *[None] * 3) == 9


@pytest.mark.parametrize(("model", "steps"), [(mv.Kuramoto(), 2**14), (mv.Opinions(), 1)])
def test_another_thread_can_stop_a_replicate_that_would_take_minutes(model, steps):
    Experiment(Problem.of(model, mv.IID()), 4, 1).run(0, 1)
    flag = StopFlag()
    threading.Timer(0.05, flag.set).start()
    with stoppable(flag), pytest.raises(Stopped):
        Experiment(Problem.of(model, mv.IID(), exact_sum=True), 2**20, steps).run(0, 1)
