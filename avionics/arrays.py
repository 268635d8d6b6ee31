"""Names for the array types in signatures, and a check on their contents."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Vector = tuple[float, float, float]


def are_finite(*arrays: Floats) -> bool:
    """For small arrays, on which NumPy's own reductions take longer."""
    return math.isfinite(sum([sum(array.ravel().tolist()) for array in arrays]))
