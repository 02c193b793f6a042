"""Functions of a point and of any number of parameters, all of which broadcast together."""

from collections.abc import Callable, Sequence
from typing import Concatenate

import numpy as np
from numpy.typing import ArrayLike

from weibsym.arrays import Floats, Values, floats

ParameterValues = Sequence[Values] | Floats  # a number or an array for each parameter, in order
Parametric = Callable[Concatenate[Floats, ...], Floats]  # f(points, *parameters)
Compiled = Callable[..., tuple[Floats, ...]]  # a graph's outputs, from one array for each input


def flattened(
    x: ArrayLike, values: ParameterValues
) -> tuple[Floats, list[Floats], tuple[int, ...]]:
    """Both in one dimension, and their common shape.

    Single values stay numbers, so that the integrals of one member can share their work.
    """
    x = np.asarray(x, dtype=float)
    shape = np.broadcast(x, *values).shape
    flat = [np.broadcast_to(v, shape).ravel() if np.ndim(v) else floats(v) for v in values]
    return np.broadcast_to(x, shape).ravel(), flat, shape
