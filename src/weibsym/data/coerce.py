"""Accept any of the forms in which users hold data."""

import sys
from os import PathLike
from typing import Any

import numpy as np

from weibsym.data.sample import Sample


def as_sample(data: Any) -> Sample:
    """A Sample from a Sample, list, array, Series, DataFrame, path or SciPy CensoredData."""
    if isinstance(data, Sample):
        return data
    if isinstance(data, np.ndarray | list):
        return Sample(data)
    if isinstance(data, str | PathLike) or _is_a(data, "pandas", "DataFrame"):
        from weibsym.data.read import read

        return read(data)
    if _is_a(data, "scipy.stats", "CensoredData"):
        # SciPy has no public accessor for these four arrays.
        exact, left, right, between = data._uncensored, data._left, data._right, data._interval
        return Sample.intervals(
            np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]]),
            np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]]),
        )
    return Sample(data)


def _is_a(value: Any, module: str, name: str) -> bool:
    """isinstance, without importing a module that the caller has not."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
