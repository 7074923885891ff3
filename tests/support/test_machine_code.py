"""The cache of machine code, on a tiny kernel. These fail too if Numba's private names change."""

import os
import random
import subprocess
import sys
import types

import numba
import numpy as np
import pytest

from mvqmc_explore.support import compilation, machine_code

SCALE = 3
TABLE = np.array([0, 0])
settings = types.ModuleType("mvqmc_explore.settings")
settings.OFFSET = 0


def plus_one(x):
    return x + 1


def plus_two(x):
    return x + 2


helper = numba.njit(plus_one)


def tiny(x):
    return SCALE * helper(x) + TABLE[1] + settings.OFFSET


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Makes the kernel anew, as a new process does. Gives its value and whether it was loaded."""
    monkeypatch.setattr(compilation, "cache_folder", lambda: tmp_path)

    def call(x=1):
        compiled = compilation.kernel(tiny)
        return compiled(x), bool(compiled.stats.cache_hits)

    return call


def test_each_signature_is_compiled_once(run):
    assert [run(), run(0.5), run(), run(0.5)] == [(6, False), (4.5, False), (6, True), (4.5, True)]


def test_damage_anywhere_costs_one_compilation(run, tmp_path):
    run()
    (entry,) = tmp_path.iterdir()
    good = entry.read_bytes()
    damaged = [b"", good[:-1], good + b"\0", good[:1024] + bytes(4096) + good[5120:]]
    for place in random.Random(0).sample(range(len(good)), 4):
        damaged.append(good[:place] + bytes([good[place] ^ 1]) + good[place + 1 :])
    for content in damaged:
        entry.write_bytes(content)
        assert [run(), run()] == [(6, False), (6, True)]


def test_one_entry_cannot_pass_for_another(run, tmp_path, monkeypatch):
    run()
    (first,) = tmp_path.iterdir()
    monkeypatch.setitem(globals(), "SCALE", 5)
    run()
    (second,) = set(tmp_path.iterdir()) - {first}
    second.write_bytes(first.read_bytes())
    assert run() == (10, False)


def test_a_change_to_anything_that_is_compiled_in_is_noticed(run, monkeypatch):
    run()
    monkeypatch.setitem(globals(), "helper", numba.njit(plus_two))
    assert run() == (9, False)
    monkeypatch.setitem(globals(), "TABLE", np.array([0, 10]))
    assert run() == (19, False)
    monkeypatch.setattr(settings, "OFFSET", 100)
    assert run() == (119, False)


def test_another_processor_has_entries_of_its_own(run, tmp_path, monkeypatch):
    run()
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "CPU_NAME", "another")
        assert run() == (6, False)
    assert run() == (6, True)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_failed_write_leaves_nothing_behind(run, tmp_path, monkeypatch):
    def full_disk(*_arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    assert [run(), run()] == [(6, False)] * 2
    assert not list(tmp_path.iterdir())


def test_without_numbas_private_names_kernels_compile_in_memory(run, monkeypatch):
    run()
    monkeypatch.delattr(machine_code.compiler.CompileResult, "_rebuild")
    monkeypatch.delattr(machine_code.compiler.CompileResult, "_reduce")
    assert run() == (6, False)


def test_paths_leave_room_for_a_long_home_folder_on_windows(tmp_path, monkeypatch):
    drafts = []
    monkeypatch.setenv("MVQMC_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "replace", lambda draft, _path: drafts.append(str(draft)))
    compiled = numba.njit(plus_one)
    machine_code.keep_on_disk(compiled, compilation.cache_folder.__wrapped__() / "programs")
    compiled(1)
    assert len(drafts[0]) - len(str(tmp_path)) < 260 - 140


def test_inlined_parts_count_no_references():
    allocate = compilation.inlined(lambda: np.zeros(1))
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: allocate())()


@pytest.mark.slow
def test_a_disabled_compiler_is_named():
    command = [sys.executable, "-m", "mvqmc_explore", "estimate", "kuramoto"]
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    answer = subprocess.run(command, env=env, capture_output=True, text=True)
    assert answer.returncode == 2
    assert "error: NUMBA_DISABLE_JIT is set" in answer.stderr
