import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.tolerance import clock
from mvqmc_explore.support.pace import duration


@pytest.mark.parametrize("call", [mv.estimate, mv.observe])
def test_the_warning_and_the_repr_add_this_machine_s_time_to_a_repeatable_reason(call, monkeypatch):
    settings = {"sampler": mv.IID(), "tol": 3e-5, "max_seconds": 0.02}
    work = mv.estimate(mv.Kuramoto(), **settings).projected_seconds
    reasons = set()
    for pace in (0.5, 400):
        monkeypatch.setattr(clock.Clock, "pace", pace)
        wait = f"On this machine, the tolerance would take about {duration(pace * work)}."
        with pytest.warns(RuntimeWarning, match=wait):
            result = call(mv.Kuramoto(), **settings)
        assert wait in repr(result)
        reasons.add(result.reason)
    (reason,) = reasons
    assert "modelled seconds" in reason
