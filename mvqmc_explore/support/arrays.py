"""The array types of annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]
# A number for each entry of a run's outputs: an array (observables, times), or one number alone.
PerEntry = Any
