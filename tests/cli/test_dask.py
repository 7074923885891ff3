"""A real scheduler and two worker processes, on loopback."""

import contextlib
import json
import socket
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from browsing import free_port
from commands import MVQMC, PATIENCE, running, saved_cases, wait_until

import mvqmc_explore as mv

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
TYPED = mv.Model(
    drift="nu + λ*E[y - x]", random={"nu": "normal(0, 1)"}, constants={"λ": 1}, observable="x^2"
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The last tests of this file kill a worker, and then the scheduler."""
    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))

        def start(role, *flags):
            command = (sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *flags)
            return stack.enter_context(running(*command, cwd=folder, stdout=log, stderr=log))

        scheduler = start("scheduler", "--port", port)
        flags = (address, "--no-nanny", "--nthreads", 1, "--local-directory", folder)
        workers = [start("worker", *flags) for _ in range(2)]
        with distributed.Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster.address, set_as_default=False) as connected:
        yield connected


def tasks_run(client):
    return np.array([*client.run(lambda dask_worker: dask_worker.state.executed_count).values()])


def test_a_system_has_the_local_numbers(client):
    model = mv.KineticLangevin()
    remote = mv.single_level(model, mv.Lattice(), executor=client.get_executor())
    assert remote.value == mv.single_level(model, mv.Lattice()).value


def test_a_sweep_of_curves_has_the_local_numbers(client):
    settings = {"observables": {"mean": "x", "square": "x^2"}, "times": [0, 0.3], "particles": 32}
    remote = mv.sweep(TYPED, {"lambda": [0.5, 1]}, **settings, executor=client.get_executor())
    local = mv.sweep(TYPED, {"lambda": [0.5, 1]}, **settings)
    pd.testing.assert_frame_equal(remote, local, check_exact=True)
    assert remote.value.notna().sum() == 8


def test_a_sweep_of_a_typed_model_has_the_local_numbers(client):
    grid = {"lambda": [0.5, 0.5, -1e200], "sampler": [mv.Lattice(korobov=75), mv.Sobol(), mv.IID()]}
    remote = mv.sweep(TYPED, grid, particles=32, steps=4, executor=client.get_executor())
    local = mv.sweep(TYPED, grid, particles=32, steps=4)
    pd.testing.assert_frame_equal(remote, local, check_exact=True)
    assert remote.value.notna().sum() == 6
    assert tasks_run(client).sum() >= 6


def test_one_large_estimate_spreads_its_replicates(client):
    sizes = {"particles": 4096, "steps": 128, "replicates": 256}
    before = tasks_run(client)
    remote = mv.single_level(TYPED, mv.Lattice(), **sizes, executor=client.get_executor())
    assert (tasks_run(client) > before).all()
    assert remote.samples.tolist() == mv.single_level(TYPED, mv.Lattice(), **sizes).samples.tolist()


def test_the_estimate_command_has_the_local_numbers(mvqmc, cluster, client):
    command = ("estimate", "ornstein-uhlenbeck", "--tol", "1e-3", "--json")
    before = tasks_run(client).sum()
    remote = mvqmc(*command, "--scheduler", cluster.address)
    assert tasks_run(client).sum() > before
    assert json.loads(remote.out) == json.loads(mvqmc(*command).out)


def test_an_absent_scheduler_is_a_failure_with_a_message(mvqmc, monkeypatch):
    monkeypatch.setattr("mvqmc_explore.cli.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        answer = mvqmc("estimate", "kuramoto", "--scheduler", address)
    assert answer.code == 1
    assert "No Dask scheduler answers" in answer.err


def test_a_study_outlives_a_killed_worker(cluster, client, tmp_path):
    study = mv.Study(TYPED, {"lambda": np.linspace(0, 2, 100)}, particles=1024, steps=64)
    study.save(tmp_path / "study.toml")
    results, before = tmp_path / "study.results.jsonl", tasks_run(client)
    with running(*MVQMC, "run", tmp_path / "study.toml", "--scheduler", cluster.address) as run:
        wait_until(lambda: (tasks_run(client) > before + 2).all(), run)
        cluster.workers[0].kill()
        assert saved_cases(results) < 90
        _, errors = run.communicate(timeout=PATIENCE)
    assert run.returncode == 0, errors
    assert len(client.nthreads()) == 1
    pd.testing.assert_frame_equal(mv.load_results(results).table, study.run(), check_exact=True)


def test_a_lost_scheduler_is_a_failure_that_keeps_the_finished_cases(cluster, tmp_path):
    mv.Study(TYPED, {"lambda": np.linspace(0, 2, 5000)}).save(tmp_path / "study.toml")
    results = tmp_path / "study.results.jsonl"
    with running(*MVQMC, "run", tmp_path / "study.toml", "--scheduler", cluster.address) as run:
        wait_until(lambda: saved_cases(results), run)
        cluster.scheduler.kill()
        _, errors = run.communicate(timeout=PATIENCE)
    assert run.returncode == 1
    assert "The cluster failed" in errors
    assert "Traceback" not in errors
    assert set(mv.load_results(results).table.reason) == {"", "Not run yet."}
