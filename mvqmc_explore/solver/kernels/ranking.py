"""A stable sort for particles, which are spread smoothly enough to be dealt into bins first."""

import numpy as np

from ...support.arrays import Floats, Integers
from ...support.compilation import kernel

# The bins span so many values, taken at even strides, so that a rare outlier does not stretch them.
_SAMPLED = 61
# A bin with more values than this is sorted by merging, which bounds the work by O(P log P).
_CROWDED = 48


@kernel
def stable_order(values: Floats) -> Integers:
    """The same as np.argsort(values, kind="stable") if none is NaN, and usually in O(P)."""
    count = values.size
    if count <= _CROWDED:
        order = np.arange(count)
        _insert_in_order(order, values.copy())
        return order

    low, high = np.inf, -np.inf
    for index in range(0, count, count // _SAMPLED | 1):
        low, high = min(low, values[index]), max(high, values[index])
    margin = (high - low) / 8
    first, per_unit = low - margin, count / (high - low + 2 * margin + 1e-300)

    bins, ends = np.empty(count, np.int32), np.zeros(count + 1, np.int32)
    for index in range(count):
        position = (values[index] - first) * per_unit
        bins[index] = int(min(position, count - 1)) if position > 0 else 0
        ends[bins[index] + 1] += 1
    for number in range(count):
        ends[number + 1] += ends[number]
    order, dealt = np.empty(count, np.int64), np.empty(count)
    for index in range(count):
        rank = ends[bins[index]]
        order[rank], dealt[rank] = index, values[index]
        ends[bins[index]] += 1

    start = 0
    for end in ends[:count]:
        if end - start > _CROWDED:
            within = np.argsort(dealt[start:end], kind="mergesort")
            unsorted = order[start:end].copy()
            for rank in range(start, end):
                order[rank] = unsorted[within[rank - start]]
                dealt[rank] = values[order[rank]]
        start = end
    _insert_in_order(order, dealt)
    return order


@kernel
def _insert_in_order(order: Integers, values: Floats) -> None:
    """Insertion sort, which is quick if no value has far to go."""
    for rank in range(1, values.size):
        value, index, hole = values[rank], order[rank], rank
        while hole > 0 and values[hole - 1] > value:
            values[hole], order[hole] = values[hole - 1], order[hole - 1]
            hole -= 1
        values[hole], order[hole] = value, index
