"""Accept any of the forms in which users hold data."""

import sys
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from weibsym.data.missing_codes import code_warnings, ends_in_code, outlier_warnings
from weibsym.data.sample import Sample
from weibsym.errors import DataError
from weibsym.spelling import for_read

if TYPE_CHECKING:
    import pandas as pd
    from scipy.stats import CensoredData

    from weibsym.data.read import Source

DataLike: TypeAlias = (
    "Sample | ArrayLike | str | PathLike[str] | Mapping[str, ArrayLike]"
    " | pd.DataFrame | pd.Series | CensoredData"
)
_FRAMES = ("DataFrame", "LazyFrame")


def as_sample(data: DataLike) -> Sample:
    """A Sample from a Sample, list, array, Series, DataFrame, dict, path or SciPy CensoredData."""
    if isinstance(data, Sample):
        return data
    if isinstance(data, list) or (isinstance(data, np.ndarray) and not data.dtype.names):
        return _of_times(data)
    if isinstance(data, str | PathLike | Mapping | np.ndarray):
        return _of_table(data)
    if _is_a(data, "pandas", "DataFrame") or any(_is_a(data, "polars", k) for k in _FRAMES):
        return _of_table(data)
    if _is_a(data, "scipy.stats", "CensoredData"):
        return _of_censored(data)
    return _of_times(data)


def _of_censored(data: "CensoredData") -> Sample:
    # SciPy has no public accessor for these four arrays.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    return Sample.intervals(
        np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]]),
        np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]]),
    )


def _of_times(times: "ArrayLike | pd.Series") -> Sample:
    sample = Sample(times)
    if not ends_in_code(*sample.extent):
        return sample
    told = code_warnings(sample.lower, "the data") + outlier_warnings(sample.lower, "the data")
    return sample.noting(warnings=tuple(told))


def _of_table(table: "Source") -> Sample:
    from weibsym.data.read import read

    try:
        sample = read(table)
    except DataError as error:
        raise DataError(for_read(str(error))) from None
    sample.__dict__["warnings"] = tuple(map(for_read, sample.warnings))
    return sample


def _is_a(value: object, module: str, name: str) -> bool:
    """isinstance, without importing a module that the caller has not."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
