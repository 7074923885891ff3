"""Chebyshev sums on [−1, 1]. A number of terms is always a multiple of four."""

import math

import numba
import numpy as np

from ...support.arrays import Floats
from ...support.compilation import kernel
from .elementary import TILE

# These sums may be added up in any order, which lets them vectorise.
_unordered = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"})
_TAIL = 4


@_unordered
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def nodes_of(count: int) -> Floats:
    nodes = np.empty(count)
    for index in range(count):
        nodes[index] = math.cos(math.pi * (index + 0.5) / count)
    return nodes


@_unordered
def moments_of(points: Floats, weights: Floats, count: int) -> Floats:
    """The sums of weight·T_k(point), each times the factor that turns it into a coefficient."""
    sums, older, newer = np.zeros(count), np.empty(TILE), np.empty(TILE)
    for start in range(0, len(points), TILE):
        part, masses = points[start : start + TILE], weights[start : start + TILE]
        for lane in range(len(part)):
            older[lane], newer[lane] = masses[lane] * part[lane], masses[lane]
        for order in range(0, count, 4):
            sum0 = sum1 = sum2 = sum3 = 0.0
            for lane in range(len(part)):
                twice, term0 = 2.0 * part[lane], newer[lane]
                term1 = twice * term0 - older[lane]
                term2 = twice * term1 - term0
                term3 = twice * term2 - term1
                older[lane], newer[lane] = term3, twice * term3 - term2
                sum0, sum1, sum2, sum3 = sum0 + term0, sum1 + term1, sum2 + term2, sum3 + term3
            for offset, total in enumerate((sum0, sum1, sum2, sum3)):
                sums[order + offset] += total * (2.0 if order + offset else 1.0) / count
    return sums


@_unordered
def series_at(coefficients: Floats, points: Floats) -> Floats:
    """The sum of coefficient·T_k at each point, by Clenshaw's recurrence."""
    values, older, newer = np.empty(len(points)), np.empty(TILE), np.empty(TILE)
    for start in range(0, len(points), TILE):
        part, results = points[start : start + TILE], values[start : start + TILE]
        for lane in range(TILE):
            older[lane] = newer[lane] = 0.0
        for order in range(len(coefficients) - 4, -1, -4):
            c0, c1 = coefficients[order], coefficients[order + 1]
            c2, c3 = coefficients[order + 2], coefficients[order + 3]
            for lane in range(len(part)):
                twice = 2.0 * part[lane]
                term3 = c3 - older[lane] + twice * newer[lane]
                term2 = c2 - newer[lane] + twice * term3
                term1 = c1 - term3 + twice * term2
                older[lane], newer[lane] = term1, c0 - term2 + twice * term1
        for lane in range(len(part)):
            results[lane] = newer[lane] - part[lane] * older[lane]
    return values


@kernel
def is_resolved(table: Floats, count: int, tolerance: float) -> bool:
    """Whether the last coefficients of each row and each column of a table on nodes are small."""
    wave, columns = np.empty(count), np.empty(count)
    for from_end in range(_TAIL, 0, -1):
        for index in range(count):
            # At the nodes, T_(m − r) is ± sin(r·angle).
            sine = math.sin(from_end * math.pi * (index + 0.5) / count)
            wave[index], columns[index] = (2.0 - 4.0 * (index & 1)) * sine / count, 0.0
        for index in range(count):
            row, factor = table[index * count : (index + 1) * count], wave[index]
            if not abs(dot(row, wave)) <= tolerance:
                return False
            for column in range(count):
                columns[column] += factor * row[column]
        for column in range(count):
            if not abs(columns[column]) <= tolerance:
                return False
    return True
