"""How an integrand depends on one coordinate, in the form that a search for a vector needs.

A shifted lattice's variance is the integrand's power summed over the dual lattice. If that power
is a product over the coordinates, the variance is the mean over the points of Π(1 + ω(xⱼ)), less
one, where ω has a coordinate's relative power as its Fourier coefficients. A profile is such an
ω, tabulated on [0, 1]. The P₂ merit is the case in which every profile is a multiple of B₂.
"""

import functools
import math
from statistics import NormalDist

import numpy as np

from ...support.arrays import Floats, Integers
from ...support.compilation import kernel

_CELLS = 4096
# The power of a widened coordinate falls fast, so fewer samples give all of it that counts.
_SAMPLES = 512
_HERMITE_DEGREES = 6
# Each degree of an integrand's Hermite series is taken to have this share of the last one's power.
_HERMITE_DECAY = 0.55
# A little roughness is allowed for even when widened: the integrand may have kinks.
_WIDENED_ROUGHNESS = 0.01


def folded_profile(weight: float, roughness: float) -> Floats:
    """A coordinate under the tent map, with the total power `weight`.

    Its power at frequency h falls as h⁻⁴ if the integrand is smooth up to the faces of the cube.
    The share `roughness` falls as h⁻², as it does for jumps and for the tails of a normal law.
    """
    rough, smooth = _folded_parts()
    return weight * roughness * rough + weight * (1 - roughness) * smooth


def widened_profile(weight: float, spread: float) -> Floats:
    """A widened coordinate. Its importance weight has power even if the integrand has none."""
    of_weight, of_integrand = _widened_parts(spread)
    return of_weight + weight * (of_integrand + _WIDENED_ROUGHNESS * _folded_parts()[0])


@kernel
def profile_at(profile: Floats, residues: Integers, component: int, n: int) -> Floats:
    """The profile at each residue·component/n modulo 1, interpolated. n is a power of two."""
    values, scale = np.empty(len(residues)), _CELLS / n
    for point in range(len(residues)):
        place = (residues[point] * component & (n - 1)) * scale
        cell = int(place)
        left, right = profile[np.uint64(cell)], profile[np.uint64((cell + 1) & (_CELLS - 1))]
        values[point] = left + (place - cell) * (right - left)
    return values


@functools.cache
def _folded_parts() -> tuple[Floats, Floats]:
    """The Bernoulli polynomials B₂ and B₄, scaled to 1 at 0."""
    x = np.arange(_CELLS) / _CELLS
    rough, smooth = 1 - 6 * x * (1 - x), 1 - 30 * (x * (1 - x)) ** 2
    return rough - rough.mean(), smooth - smooth.mean()


@functools.lru_cache(maxsize=64)
def _widened_parts(spread: float) -> tuple[Floats, Floats]:
    normals = _normal_grid()
    weights = np.exp(-0.5 * (spread**2 - 1) * normals**2)
    hermite = np.polynomial.hermite_e.hermevander(spread * normals, _HERMITE_DEGREES).T
    power = np.abs(np.fft.rfft(hermite * (weights / weights.sum()))) ** 2
    power[:, 0] = 0
    of_integrand = sum(
        (1 - _HERMITE_DECAY) * _HERMITE_DECAY ** (degree - 1) / math.factorial(degree) * row
        for degree, row in enumerate(power[1:], start=1)
    )
    return _CELLS * np.fft.irfft(power[0], _CELLS), _CELLS * np.fft.irfft(of_integrand, _CELLS)


@functools.cache
def _normal_grid() -> Floats:
    quantile = NormalDist().inv_cdf
    return np.array([quantile((cell + 0.5) / _SAMPLES) for cell in range(_SAMPLES)])
