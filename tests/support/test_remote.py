"""A cluster on loopback under interruptions, other versions and the loss of its last worker."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import mvqmc_explore as mv
from mvqmc_explore.support import remote

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

OU = mv.OrnsteinUhlenbeck()
SMALL = {"particles": 16, "steps": 4, "replicates": 4}
CALLS = {
    "sweep": lambda **where: mv.sweep(OU, {"kappa": [1, 2]}, **SMALL, **where).value.tolist(),
    "single": lambda **where: mv.single_level(OU, mv.Lattice(), **SMALL, **where).value,
    "tolerance": lambda **where: mv.estimate(OU, mv.Lattice(), 1e-2, **where).value,
    "rate": lambda **where: mv.convergence(OU, mv.IID(), sizes=[4, 8, 16], **where).slope,
}


@pytest.fixture(scope="module")
def client():
    places = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
    with (
        distributed.LocalCluster(**places, **sizes, silence_logs=50) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_a_rerun_right_after_an_interruption_shares_no_task_with_it(client, monkeypatch):
    study, keys, submit = mv.Study(OU, {"kappa": range(24)}, **SMALL), [], client.submit

    def recording(*arguments, **options):
        future = submit(*arguments, **options)
        keys.append(future.key)
        return future

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    monkeypatch.setattr(client, "submit", recording)
    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            study.run(executor=client.get_executor(), progress=interrupt)
        assert study.run(executor=client.get_executor()).equals(study.run())
        CALLS["single"](executor=client.get_executor())
    assert len(set(keys)) == len(keys) > 4 * 24


@pytest.mark.parametrize("call", CALLS)
def test_every_kind_of_work_checks_the_workers_version(client, monkeypatch, call):
    monkeypatch.setattr(remote, "__version__", "9.9")
    with ThreadPoolExecutor(1) as pool:
        for executor in (pool, client.get_executor()):
            with pytest.raises(ValueError, match=r"A worker has mvqmc-explore .* uses 9\.9"):
                CALLS[call](executor=executor)


def test_the_check_reaches_a_worker_without_this_module(client, monkeypatch):
    import cloudpickle

    monkeypatch.setattr(executor := client.get_executor(), "submit", lambda *sent: sent)
    assert b"support.remote" not in cloudpickle.dumps(remote.Remote(executor).submit(abs, 1))


@pytest.mark.parametrize("call", ["sweep", "single"])
def test_an_empty_cluster_is_announced_and_a_new_worker_finishes(client, monkeypatch, call):
    monkeypatch.setattr(remote, "ROLL_CALL_SECONDS", 0.2)
    client.cluster.scale(0)
    client.cluster.sync(client.cluster._correct_state)
    heard = []

    def start_a_worker(message, *_):
        if "no workers" in str(message):
            heard.append(message)
            client.cluster.scale(1)

    with warnings.catch_warnings():
        warnings.simplefilter("default")
        warnings.showwarning = start_a_worker
        assert CALLS[call](executor=client.get_executor()) == CALLS[call]()
    assert len(heard) == 1
