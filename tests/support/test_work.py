import inspect
import pickle
from types import SimpleNamespace

import pytest

import mvqmc_explore as mv
from mvqmc_explore.support.interrupt import StopFlag, Stopped, stoppable
from mvqmc_explore.support.work import Running, finish, in_slices, relay, results

DRAFT = SimpleNamespace(progress=0.5)


def drafting():
    yield 0.25
    yield DRAFT
    yield 0.75
    return "final"


def test_the_latest_result_outlasts_reports_without_one():
    assert list(results(drafting())) == [DRAFT, DRAFT, "final"]
    assert list(Running(drafting())) == [0.25, 0.5, 0.75]


def test_a_part_reports_through_its_whole():
    def whole():
        return (yield from relay(drafting(), lambda share: share / 2)).upper()

    running = Running(whole())
    assert list(running) == [0.125, 0.25, 0.375]
    assert (running.result, running.progress) == ("FINAL", 1)


def test_work_ends_at_the_next_slice_once_it_is_not_wanted():
    with stoppable(StopFlag()) as flag:
        flag.set()
        with pytest.raises(Stopped):
            finish(drafting())


def test_a_long_call_is_an_ordinary_function_with_its_own_signature():
    signature = inspect.signature(mv.single_level)
    assert signature.return_annotation.__name__ == "SingleLevelResult"
    assert signature.parameters["particles"].default == 1024
    assert pickle.loads(pickle.dumps(mv.single_level)) is mv.single_level
    with pytest.raises(ValueError, match="particles"):
        in_slices(mv.single_level)(mv.Kuramoto(), mv.IID(), particles=0)


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match="unstable") as caught:
        mv.single_level(mv.Model(drift="-40*x"), mv.IID(), 16, 8, 2)
    assert caught[0].filename == __file__
