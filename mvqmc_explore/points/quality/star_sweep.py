"""The exact star discrepancy in the plane, in O(n log² n).

A sweep moves the box's right edge x across the points. For each height y, the excess of the box
is a line in x, and passing a point raises the lines above it by one. A kinetic tournament tree
keeps the highest line: each node holds the winner of its two children, and the x at which that
match, or one below it, must be played again.
"""

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats
from ...support.compilation import inlined, kernel

_SLOPE, _OFFSET, _RAISED, _EXPIRY, _HEIGHT = range(5)


def worst_corner(x: Floats, y: Floats, closed: bool) -> tuple[float, float]:
    """The corner of the closed box with most excess points, or the open one that lacks most."""
    x, y = np.append(x, 1.0), np.append(y, 1.0)
    order = np.argsort(x, kind="stable")
    heights = np.sort(y)
    first_raised = np.searchsorted(heights, y[order], side="left" if closed else "right")
    leaves = 1 << heights.size.bit_length()  # a spare leaf, for points that raise no line
    sign = 1.0 if closed else -1.0
    tree = np.zeros((2 * leaves, 5))
    tree[leaves:, _EXPIRY] = np.inf
    tree[leaves : leaves + heights.size, _SLOPE] = -sign * (x.size - 1) * heights
    tree[leaves : leaves + heights.size, _HEIGHT] = heights
    tree[leaves + heights.size :, _OFFSET] = -1e300
    return _sweep(tree, x[order], first_raised + leaves, sign)


@inlined
def _play(tree: Floats, node: int, x: float) -> None:
    winner, loser = 2 * node, 2 * node + 1
    lead = tree[winner, _OFFSET] - tree[loser, _OFFSET]
    gain = tree[loser, _SLOPE] - tree[winner, _SLOPE]
    if lead < gain * x:
        winner, loser, lead, gain = loser, winner, -lead, -gain
    overtaken = max(lead / gain, x) if gain > 0 else np.inf
    tree[node, _SLOPE] = tree[winner, _SLOPE]
    tree[node, _OFFSET] = tree[winner, _OFFSET] + tree[node, _RAISED]
    tree[node, _HEIGHT] = tree[winner, _HEIGHT]
    tree[node, _EXPIRY] = min(overtaken, min(tree[winner, _EXPIRY], tree[loser, _EXPIRY]))


@kernel
def _sweep(
    tree: Floats, edges: Floats, first_raised: NDArray[np.intp], sign: float
) -> tuple[float, float]:
    for node in range(len(tree) // 2 - 1, 0, -1):
        _play(tree, node, 0.0)
    most, corner = -np.inf, (1.0, 1.0)
    for point in range(len(edges)):
        x = edges[point]
        node = 1
        while tree[1, _EXPIRY] < x:
            if tree[2 * node, _EXPIRY] < x:
                node = 2 * node
            elif tree[2 * node + 1, _EXPIRY] < x:
                node = 2 * node + 1
            else:
                _play(tree, node, x)
                node //= 2
        # A closed box holds the point on its edge and an open one does not. With ties, the
        # boxes in between only score less.
        passed = point if sign > 0 else point - 1
        if 0 <= passed < len(edges) - 1:
            node = first_raised[passed]
            tree[node, _OFFSET] += sign
            while node > 1:
                if node % 2 == 0:
                    tree[node + 1, _OFFSET] += sign
                    tree[node + 1, _RAISED] += sign
                node //= 2
                _play(tree, node, x)
        excess = tree[1, _OFFSET] + tree[1, _SLOPE] * x
        if excess > most:
            most, corner = excess, (x, tree[1, _HEIGHT])
    return corner
