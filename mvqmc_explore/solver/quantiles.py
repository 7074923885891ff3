"""SciPy's quantiles of the beta and gamma laws, for compiled programs."""

import functools
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address, overload_method


@functools.cache
def link_quantiles() -> None:
    """Give numbers in compiled code the methods `gamma_quantile` and `beta_quantile`.

    As methods they need no import in a program. They are linked by name, not by address, so
    that a program can be kept on disk.
    """
    gamma, beta = _linked("gammaincinv", 2), _linked("betaincinv", 3)

    @overload_method(types.Float, "gamma_quantile")
    def gamma_quantile(u, shape):  # type: ignore[no-untyped-def]
        return lambda u, shape: gamma(shape, u, np.int32(0))

    @overload_method(types.Float, "beta_quantile")
    def beta_quantile(u, a, b):  # type: ignore[no-untyped-def]
        return lambda u, a, b: beta(a, b, u, np.int32(0))


def _linked(name: str, count: int) -> Any:
    from scipy.special import cython_special  # slow to import, and most models do without

    # A function with a version for each precision has a prefix, so its C signature decides.
    exported = next(
        key
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.endswith(name) and '"double (double' in repr(capsule)
    )
    address = get_cython_function_address(cython_special.__name__, exported)
    binding.add_symbol(f"mvqmc_{name}", address)
    # Cython adds a last argument, which these functions ignore.
    signature = types.float64(*[types.float64] * count, types.int32)
    return types.ExternalFunction(f"mvqmc_{name}", signature)
