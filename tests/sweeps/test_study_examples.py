"""The example studies against the stationary self-consistency equations of their models."""

import math

import numpy as np
import pytest

import mvqmc_explore as mv

pytestmark = pytest.mark.slow


def fixed_point(update):
    value = 1.0
    for _ in range(400):
        value = update(value)
    return value


def stationary_mean(sigma):
    """In the double well, the density is exp(-2V/σ²) with V = x⁴/4 - x²/2 + (x - mean)²/2."""
    x = np.linspace(-5, 5, 2001)
    return fixed_point(lambda m: np.average(x, weights=np.exp((2 * m * x - x**4 / 2) / sigma**2)))


def stationary_order(coupling, sigma=0.4):
    """Each oscillator's first Fourier mode is a continued fraction in the mean field."""
    frequencies = (np.arange(200) + 0.5) / 200 - 0.5

    def update(order):
        field, ratio = coupling * order / 2, 0
        for mode in range(40, 0, -1):
            ratio = field / (mode * sigma**2 / 2 + 1j * frequencies + field * ratio)
        return ratio.real.mean()

    return fixed_point(update)


def test_the_oscillators_synchronise_at_the_threshold():
    table = mv.Study.example("kuramoto-synchronisation").run().set_index("K")
    threshold = 1 / math.atan(1 / 0.4**2)
    assert threshold == pytest.approx(0.7, abs=0.01)
    assert (table.value[table.index < threshold - 0.05] < 0.08).all()
    for coupling, order in table.value[table.index > threshold + 0.05].items():
        assert order == pytest.approx(stationary_order(coupling), abs=0.02)


def test_the_double_well_loses_its_mean_at_the_threshold():
    table = mv.Study.example("double-well-transition").run().set_index("sigma")
    assert stationary_mean(0.94) > 0.2 > 0.01 > stationary_mean(0.97)
    # Euler's steps act like slightly more noise, and a finite horizon rounds the corner off.
    for sigma, mean in table.value.items():
        assert stationary_mean(sigma + 0.03) - 0.01 < mean < stationary_mean(sigma) + 0.03
