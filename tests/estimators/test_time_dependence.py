"""Events in time, the choice of a stable scheme, and the limit on the clock."""

import contextlib
import math
import threading

import numpy as np
import pytest
from scipy import integrate

import mvqmc_explore as mv
from mvqmc_explore.estimators import replicates
from mvqmc_explore.estimators.tolerance import clock
from mvqmc_explore.estimators.tolerance.time_dependence import time_dependence
from mvqmc_explore.support import cores, work
from mvqmc_explore.support.interrupt import StopFlag, Stopped, stoppable, stopping_after

pytestmark = pytest.mark.filterwarnings("ignore:The tolerance")


@pytest.mark.parametrize(
    ("formula", "switches"),
    [
        ("t > 0.3", [0.3]),
        ("t >= 0.5", [0.5]),
        ("abs(t - 0.7) < 1e-7", [0.7 - 1e-7, 0.7, 0.7 + 1e-7]),
        ("mod(t + 0.1, 0.4)", [0.3, 0.7]),
        ("max(sin(5*t), 0)", [0, math.pi / 5]),
        ("x > t", []),
    ],
)
def test_switches_in_t_are_nodes(formula, switches):
    grid = time_dependence(mv.Model(drift=formula).equation()).grid()
    times = np.array(grid.coarsest)[list(grid.switches)] / grid.fewest_steps
    np.testing.assert_allclose(times, switches, atol=1e-12)


@pytest.mark.parametrize("scheme", ["euler", "second-order"])
@pytest.mark.parametrize("diffusion", ["0", "1e-30*x"])
def test_a_stage_sees_a_switch_from_its_own_side(scheme, diffusion):
    """With a rate that is constant on each piece, every scheme is exact."""
    drift = "(t > 0.3) + 10*(t <= 0.45) + 100*(t >= 0.8) + floor(3*t) + (t > 0)"
    model = mv.Model(drift=drift, diffusion=diffusion, initial="0")
    result = mv.estimate(model, tol=1e-10, scheme=scheme)
    assert result.converged
    assert result.value == pytest.approx(0.7 + 4.5 + 20 + 1 + 1, abs=1e-11)


def test_no_window_is_stepped_over():
    rng = np.random.default_rng(0)
    drift, start = {"c": "-(0.15 + 0.5*(a < t < a + w))*c", "auc": "c"}, {"c": 100, "auc": 0}
    model = mv.Model(
        drift=drift, initial=start, observable="auc", horizon=168, constants={"a": 1, "w": 1}
    )
    for start, width in zip(rng.uniform(0, 25, 12), 10 ** rng.uniform(-2, 1, 12), strict=True):
        left = math.exp(-0.15 * start)
        during = left * -math.expm1(-0.65 * width) / 0.65
        after = left * math.exp(-0.65 * width) * -math.expm1(-0.15 * (168 - start - width)) / 0.15
        result = mv.estimate(model.replace(a=start, w=width), tol=0.1)
        assert result.converged
        assert abs(result.value - 100 * ((1 - left) / 0.15 + during + after)) <= result.error


def test_smooth_forcing_does_not_inflate_the_time_bias():
    model = mv.Model(drift="cos(2*pi*t) - x", diffusion="0", initial="1", horizon=3)
    truth = integrate.quad(lambda t: math.cos(2 * math.pi * t) * math.exp(t - 3), 0, 3)[0]
    result = mv.estimate(model, tol=1e-6)
    error = abs(result.value - truth - math.exp(-3))
    assert error <= result.error <= min(10 * error, 1e-6)


def test_curves_hold_across_a_switch():
    model = mv.Model(drift="(t > 0.3) - x", diffusion="0.3", initial="0")
    times = np.array([0.1, 0.3, 0.35, 0.9])
    result = mv.observe(model, "x", times, tol=1e-7)
    assert result.converged
    assert (abs(result.value[0] + np.expm1(-np.maximum(times - 0.3, 0))) <= result.error).all()


def test_switches_beyond_the_steps_are_declined_for_that():
    result = mv.estimate(mv.Model(drift="sign(sin(20000*t))"), tol=0.1)
    assert not result.is_trusted
    assert "switch or oscillate in t" in result.reason


def test_a_given_scheme_that_fails_is_told_which_would_do():
    far = mv.Model(drift="-x^5", diffusion="0.001", initial="30")
    with pytest.raises(mv.BlowUp, match="'tamed' is stable"):
        mv.estimate(far, tol=1e-2, scheme="euler")
    springs = mv.Model(drift={"x": "v", "v": "-x"}, initial={"x": 1, "v": 0}, horizon=300)
    assert "'second-order' is stable" in mv.estimate(springs, tol=1e-2, scheme="euler").reason


@pytest.mark.parametrize("start", [30, 100, 300])
def test_the_tamed_scheme_is_not_credited_with_an_order_that_it_lacks(start):
    model = mv.Model(drift="-x^3", diffusion="0.001", initial=str(start))
    result = mv.estimate(model, tol=1e-3, scheme="tamed")
    assert abs(result.value - (start**-2 + 2) ** -0.5) <= result.error < 5e-3


def test_taming_does_not_hide_an_explosion():
    with pytest.raises(mv.BlowUp):
        mv.estimate(mv.Model(drift="x^2", diffusion="0.1", initial="3", observable="x > 0"))


def test_an_explosion_in_a_few_particles_is_no_part_of_an_estimate():
    model = mv.Model(drift="-b*x", random={"b": "lognormal(0, 1)"}, diffusion="0", initial="1")
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    truth = weights @ np.exp(-np.exp(nodes)) / weights.sum()
    result = mv.estimate(model, tol=1e-3)
    assert result.converged
    assert abs(result.value - truth) <= result.error


class Watch:
    """Stands in for the clock: a second passes with each hundredth of modelled work."""

    def __init__(self, monkeypatch):
        self.now, self.alarm, run = 0.0, math.inf, replicates._run

        @contextlib.contextmanager
        def stopping_after(seconds):
            self.alarm = self.now + seconds
            yield

        def slowly(piece):
            if self.now > self.alarm:
                raise Stopped
            self.now += 100 * piece.size * piece.experiment.seconds
            return run(piece)

        monkeypatch.setattr(replicates, "_run", slowly)
        monkeypatch.setattr(clock, "time", self)
        monkeypatch.setattr(clock, "stopping_after", stopping_after)

    def perf_counter(self):
        return self.now


@pytest.mark.parametrize("call", [mv.estimate, mv.observe])
def test_a_timeout_gives_the_best_bound_so_far_with_its_reason(call, monkeypatch):
    watch = Watch(monkeypatch)
    result = call(mv.Kuramoto(), tol=1e-7, timeout=40, workers=1)
    assert 10 < watch.now < 48
    assert (result.converged, result.is_trusted) == (False, True)
    assert "timeout of 40 s" in result.reason
    assert abs(result.value - 0.640156550016) <= result.error < 1e-4


def test_the_timer_stops_a_kernel_in_the_middle_of_a_replicate():
    with stopping_after(0.0), pytest.raises(Stopped):
        mv.single_level(mv.Kuramoto(), mv.Lattice(), 2**18, 2**14, 2)


def test_a_timeout_that_is_not_reached_changes_nothing():
    assert mv.estimate(mv.Kuramoto(), timeout=1e6).value == mv.estimate(mv.Kuramoto()).value
    assert math.isfinite(mv.estimate(mv.Kuramoto(), timeout=1e-9).error)
    with pytest.raises(ValueError, match="timeout must be a positive"):
        mv.estimate(mv.Kuramoto(), timeout=0)


def test_work_with_a_timeout_can_still_be_stopped_from_outside():
    running = work.Running(work.in_slices(mv.estimate)(mv.Kuramoto(), tol=1e-7, timeout=1e6))
    running.advance()
    with stoppable(StopFlag()) as flag:
        flag.set()
        with pytest.raises(Stopped):
            list(running)


def test_only_long_work_in_the_main_thread_takes_all_cores(monkeypatch):
    names, run = set(), replicates._run
    monkeypatch.setattr(cores, "all_cores", lambda: 3)
    monkeypatch.setattr(cores.multiprocessing, "parent_process", lambda: None)
    monkeypatch.setattr(
        replicates, "_run", lambda piece: names.add(threading.current_thread().name) or run(piece)
    )

    def threads(particles, **where):
        names.clear()
        mv.single_level(mv.Kuramoto(), mv.Lattice(), particles, 64, 32, **where)
        return names.copy()

    here = threading.current_thread()
    monkeypatch.setattr(cores.threading, "main_thread", lambda: here)
    assert threads(64) == threads(2**14, workers=1) == {here.name}
    assert len(threads(2**14)) > 1
    worker = threading.Thread(target=threads, args=[2**14], name="of a pool")
    worker.start()
    worker.join()
    assert names == {"of a pool"}
