"""Whatever NumPy takes as a source of randomness, as the one whole number that a run records."""

import numpy as np

from .limits import whole_number

# A drawn seed stays below 2^53, so that every reader of JSON holds it exactly.
_MOST_DRAWN = 2**53 - 1


def checked_seed(seed: object, name: str = "seed", most: int | None = None) -> int:
    """Return the whole number that stands for `seed`, and that repeats the run.

    A SeedSequence always gives the same number. A Generator, BitGenerator or RandomState is drawn
    from and so gives another each time: call this once for a run, and pass the number on.
    """
    if isinstance(seed, np.random.SeedSequence):
        word = int(seed.generate_state(1, np.uint64)[0])
    elif isinstance(seed, np.random.BitGenerator):
        return checked_seed(np.random.Generator(seed), name, most)
    elif isinstance(seed, np.random.Generator | np.random.RandomState):
        word = int.from_bytes(seed.bytes(8), "little")
    else:
        return whole_number(name, seed, 0, most)
    return word % (1 + (_MOST_DRAWN if most is None else min(most, _MOST_DRAWN)))
