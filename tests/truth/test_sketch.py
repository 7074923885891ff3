"""The quick solution behind a picture, against closed forms and the thorough references."""

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.support.work import finish
from mvqmc_explore.truth.sketch import sketch_work
from mvqmc_explore.truth.work import Memory

TIMES = tuple(np.linspace(0, 1, 9).tolist())


def test_a_grid_gives_the_lognormal_mean_and_law_within_their_errors():
    model = mv.Model(drift="0.3*x", diffusion="0.25*x", initial="exp(0.2*norminv(u))")
    model = model.replace(observable="log(x)^2")
    curve, law = finish(sketch_work(model.equation(), TIMES, TIMES))
    times = np.array(TIMES)
    mean, variance = (0.3 - 0.25**2 / 2) * times, 0.04 + 0.25**2 * times
    assert (np.abs(curve.value[0] - (mean**2 + variance)) <= curve.error[0]).all()
    x = np.linspace(0.3, 4, 50)
    truth = stats.lognorm.cdf(x, np.sqrt(variance)[:, None], scale=np.exp(mean)[:, None])
    assert law.cdf(x) == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize(
    "model",
    [mv.Kuramoto(K=3, sigma=0.2), mv.DoubleWell(), mv.CoxIngersollRoss(), mv.Burgers()],
    ids=lambda model: model.slug,
)
def test_the_error_of_a_sketch_holds_the_reference(model):
    times = tuple(model.horizon * time for time in TIMES)
    curve = finish(sketch_work(model.equation(), times, times)).curve
    assert abs(curve.value[0, -1] - mv.reference(model).value) < curve.error[0, -1] < 5e-4


@pytest.mark.parametrize(
    "model",
    [mv.KineticLangevin(), mv.OrnsteinUhlenbeck(initial="tan(pi*(u - 0.5))")],
    ids=["system", "heavy tails"],
)
def test_what_cannot_be_sketched_is_refused(model):
    with pytest.raises(mv.NoReference):
        finish(sketch_work(model.equation(), TIMES, TIMES))


def test_work_that_another_caller_finishes_is_dropped():
    def work(slices, answer):
        yield from [0.5] * slices
        return answer

    memory = Memory(2)
    slow = memory.recall("key", work(1000, "slow"))
    next(slow)
    assert finish(memory.recall("key", work(1, "quick"))) == finish(slow) == "quick"
