import numpy as np
import pytest
from scipy import special

import mvqmc_explore as mv

U = np.random.default_rng(0).random((300, 2))


@pytest.mark.slow
def test_the_rarer_functions_compile_to_numpys_values():
    drift = (
        "erfc(x) + 2log10(x^2) + 3log2(x^2) + cot(x) + atan2(x, -2) + asinh(x) + acosh(1 + x^2)"
        " + atanh(x/4) + floor(x) + mod(x, 0.7) + mod(x, -0.4) + log1p(x/4) + expm1(x)"
    )
    x, moved = mv.simulate(mv.Model(drift=drift, diffusion=0, initial="uniform(-3, 3)"), U)
    expected = special.erfc(x) + 2 * np.log10(x**2) + 3 * np.log2(x**2) + 1 / np.tan(x)
    expected += np.arctan2(x, -2) + np.arcsinh(x) + np.arccosh(1 + x**2) + np.arctanh(x / 4)
    expected += np.floor(x) + x % 0.7 + x % -0.4 + np.log1p(x / 4) + np.expm1(x)
    np.testing.assert_allclose(moved - x, expected, rtol=1e-12, atol=1e-12)
