"""Real processes, really stopped. The same command must then end with the same numbers."""

import signal
import sys

import numpy as np
import pandas as pd
import pytest
from commands import MVQMC, PATIENCE, running, saved_cases, wait_until

import mvqmc_explore as mv

pytestmark = pytest.mark.slow

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals and limits.")
# A shell's background jobs ignore Ctrl-C, and their children inherit that.
INTERRUPTIBLE = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}


def test_a_study_survives_a_full_disk_ctrl_c_and_a_kill(mvqmc, tmp_path):
    import resource

    grid = {"kappa": np.linspace(0, 2, 300)}
    study = mv.Study(mv.OrnsteinUhlenbeck(), grid, particles=1024, steps=64, shared=False)
    study.save("study.toml")
    expected, results = study.run(), tmp_path / "study.results.jsonl"
    command = (*MVQMC, "run", "study.toml", "--workers", 1)

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (7000, 7000))

    with running(*command, preexec_fn=fill_the_disk) as process:
        _, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, results.stat().st_size) == (1, 7000)
    assert "the same command resumes" in errors
    assert "Traceback" not in errors

    for stop, code in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        before = saved_cases(results)
        with running(*command, **INTERRUPTIBLE) as process:
            wait_until(lambda before=before: saved_cases(results) > before + 3, process)
            process.send_signal(stop)
            _, errors = process.communicate(timeout=PATIENCE)
        assert process.returncode == code
        assert f"already holds {before} of 300" in errors
        assert "Traceback" not in errors

    assert 0 < saved_cases(results) < 300
    assert mvqmc("run", "study.toml").code == 0
    assert saved_cases(results) == 300
    pd.testing.assert_frame_equal(mv.load_results(results).table, expected, check_exact=True)


def test_ctrl_c_stops_a_case_that_would_take_hours(mvqmc, tmp_path):
    grid = {"steps": [1, 2**14]}
    mv.Study(mv.OrnsteinUhlenbeck(), grid, particles=2**16, replicates=200).save("study.toml")
    with running(*MVQMC, "run", "study.toml", "--workers", 2, **INTERRUPTIBLE) as process:
        wait_until(lambda: saved_cases(tmp_path / "study.results.jsonl"), process)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == 130
