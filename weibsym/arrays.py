"""Names for the kinds of array. An array's shape stands in the docstring that mentions it."""

from collections.abc import Iterable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]
# One number or an array of them, which broadcast together.
Values = Floats | np.float64 | float
Seed = int | np.random.Generator | np.random.SeedSequence | None
_Array = TypeVar("_Array", bound=np.ndarray)


def floats(values: ArrayLike) -> Floats:
    """An array of floats, or one NumPy float for one number. That divides by 0 without raising."""
    return np.asarray(values, dtype=float)[()]


def subset(values: Iterable[_Array], chosen: Bools | Ints) -> list[_Array]:
    """Each array at the chosen places; a number stands for all places."""
    return [cast(_Array, value[chosen]) if np.ndim(value) else value for value in values]
