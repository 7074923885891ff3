"""What may go wrong when a generating vector is used with a given number of points."""

import numpy as np

from ...support.arrays import Integers
from ...support.words import counted
from ..components import first_collision

# Under the bridge, about this many drive the initial values and the coarse shape of the path.
_LEADING = 8


def size_cautions(vector: Integers, sizes: tuple[int, int] | None, particles: int) -> list[str]:
    """Say if the vector was built for other sizes. Up to 4 points, all odd vectors are alike."""
    if particles <= 4:
        return []
    if sizes is None:
        largest = int(vector.max())
        if largest > 1 and particles > 16 * largest:
            return [
                f"No component is above {largest:,}, so this vector was probably built for far "
                f"fewer than {particles:,} points, and may gain little from more."
            ]
        return []
    low, high = sizes
    usable = [2**m for m in range(high.bit_length()) if 2**m >= low]
    if particles in usable:
        return []
    built = counted(high, "point") if low == high else f"{low:,} to {high:,} points"
    if usable:
        nearest = min(usable, key=lambda size: abs(size - particles))
        advice = f"The nearest size it was built for is {nearest:,}."
    else:
        advice = "Lattices here have a power of two of points: build a vector for one."
    return [f"This vector was built for {built}, and may be poor with {particles:,}. {advice}"]


def component_cautions(components: Integers, particles: int) -> list[str]:
    """Say if some of the components in use are even, or collide when they need not."""
    cautions = []
    even = np.flatnonzero(components % 2 == 0)
    if even.size and particles > 1:
        component = int(components[even[0]])
        values = particles // int(np.gcd(component, particles))
        others = f" In all, {even.size:,} components are even." if even.size > 1 else ""
        cautions.append(
            f"Component {even[0] + 1} ({component}) is even, so its coordinate takes only "
            f"{values:,} of {particles:,} possible values: use odd components.{others}"
        )
    # Up to sign there are only P/4 odd components, so later coordinates must share.
    collision = first_collision(components[: particles // 4], particles)
    if collision:
        first, second = collision
        advice = (
            "They are among those that matter most: change one of them."
            if second < _LEADING
            else "The later they come, the less it matters."
        )
        cautions.append(
            f"Components {first + 1} and {second + 1} collide: {components[first]} and "
            f"{components[second]} are equal up to sign modulo {particles:,}, so in these two "
            f"coordinates the points lie on a few lines. {advice}"
        )
    return cautions
