"""The times that are fitted must not be among the covariates."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from weibsym.data.files import names
from weibsym.data.files.table import option
from weibsym.data.sample import Sample
from weibsym.errors import DataError


def refuse_response(covariates: pd.DataFrame, sample: Sample) -> None:
    """The times explain themselves perfectly, and the other coefficients then mean nothing."""
    for name, column in covariates.select_dtypes(["int64", "float64"]).items():
        is_time = any(np.array_equal(column, end) for end in (sample.lower, sample.upper))
        if is_time and column.nunique() > 1:
            raise DataError(
                f"The column {name!r} holds the times that are being fitted, so it cannot also be "
                "a covariate. Leave it out of the model formula."
            )


def refuse_displaced_times(
    table: pd.DataFrame, covariates: Collection[str], options: Mapping[str, object]
) -> None:
    """A covariate is never read as the times, so some other column would be in its place."""
    if any(options.get(role) is not None for role in ("time", "lower", "upper")):
        return
    columns = list(map(str, table.columns))
    others = [name for name in columns if name not in covariates]
    if any(names.role(n) in ("time", "lower", "upper") or names.hints_at_time(n) for n in others):
        return
    for name in covariates:
        if name in columns and names.role(name) == "time" and names.bare(name) != "age":
            raise DataError(
                f"The column {name!r} seems to hold the times, so it cannot also be a covariate. "
                "Leave it out of the model formula, or name another column of times with "
                f"{option('time')}."
            )
