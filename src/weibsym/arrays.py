"""Names for the kinds of array. An array's shape stands in the docstring that mentions it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]


def floats(values: ArrayLike) -> Floats:
    """An array of floats, or one NumPy float for one number. That divides by 0 without raising."""
    return np.asarray(values, dtype=float)[()]
