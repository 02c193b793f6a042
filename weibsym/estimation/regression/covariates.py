"""Covariates in a few plain types, so that a model does not depend on how a table stores them."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from weibsym.errors import DataError
from weibsym.estimation.regression.factors import Code

_LARGEST_EXACT = 2**53  # beyond it a float would merge neighbouring serial numbers
_STRAY_SHARE = 0.2  # less text than this in a column of numbers is taken for a slip


def plain(column: pd.Series, uses: Sequence[Code]) -> pd.Series:
    """A column with no missing value as bool, int64, float64, text, a category or dates."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        is_arithmetic = not any(use.is_column or use.is_category for use in uses)
        if not (is_arithmetic and column.cat.categories.dtype.kind in "iuf"):
            return column.cat.remove_unused_categories()
    elif column.dtype.kind in "mM":
        if any(use.is_column for use in uses):
            raise DataError(advice_on_times(column.to_frame()))
        return column
    kind = column.dtype.kind
    if kind not in "biuf":
        column = column.astype(object)
        kinds = {"boolean": "b", "integer": "i", "floating": "f", "mixed-integer-float": "f"}
        kind = (kinds | {"decimal": "f"}).get(pd.api.types.infer_dtype(column), "O")
    if kind == "O" and not any(use.is_category for use in uses):
        _refuse_stray_text(column)
    if kind in "iu":
        return column.astype("int64" if column.max() < 2**63 else float)
    return column.astype({"b": bool, "f": float, "O": object}[kind])


def advice_on_times(table: pd.DataFrame) -> str:
    """How to make numbers of a column of dates or durations; empty if there is none."""
    for name, column in table.items():
        if column.dtype.kind in "mM":
            word = str(name) if str(name).isidentifier() else f"`{name}`"
            held, unit, span = "durations", "days", word
            if column.dtype.kind == "M":
                held, unit, span = "dates", "days since the first", f"({word} - {word}.min())"
            return (
                f"The column {name!r} holds {held}, which are not numbers until they have a unit. "
                f"For {unit}, write I({span}.dt.total_seconds()/86400) in its place."
            )
    return ""


def floatable(table: pd.DataFrame, codes: Sequence[Code]) -> list[str]:
    """The columns to compute with as floats: integers overflow, and have no negative powers."""
    # Code such as `v.astype(str)` chooses a type itself, and there 2.0 is not 2.
    cast = {name for code in codes if code.reads("astype") for name in code.names}
    whole = table.select_dtypes("int64")
    return [n for n in whole if n not in cast and whole[n].abs().max() <= _LARGEST_EXACT]


def like(values: pd.Series, fitted: pd.Series) -> pd.Series:
    """New values of a covariate in the type that it had in the fit."""
    name, kind = fitted.name, fitted.dtype.kind
    values = values.astype(object)
    if kind in "biuf":
        for value in values:
            if not isinstance(value, Real | Decimal | np.bool_):
                raise DataError(f"{name} is a number in the data, but at= gives {value!r}.")
        is_kept = {"b": values.isin([0, 1]).all(), "i": all(map(_is_whole, values))}
        return values.astype(fitted.dtype if is_kept.get(kind) else float)
    if kind in "mM":
        try:
            return values.astype(fitted.dtype)
        except (TypeError, ValueError):
            raise DataError(
                f"{name} is a date or duration in the data, but at= gives {values.iloc[0]!r}."
            ) from None
    refuse_unknown(str(name), values, fitted.unique().tolist())
    return values.astype(fitted.dtype)


def from_text(text: str, fitted: pd.Series) -> str | float:
    """The value of a covariate that a command line means."""
    if fitted.dtype.kind == "b" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if fitted.dtype.kind == "O":
        levels = {str(level): level for level in fitted.unique().tolist()}
        if text in levels or all(isinstance(level, str) for level in levels.values()):
            return levels.get(text, text)
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def refuse_unknown(name: str, values: pd.Series, levels: Sequence[object]) -> None:
    """formulaic would give a value that is not among the levels the row of the first level."""
    known = set(levels)
    for value in values.unique().tolist():
        if value not in known:
            raise DataError(f"{name} has no level {value!r}: its levels are {list(levels)}.")


def _is_whole(value: float) -> bool:
    return abs(value) < 2**63 and value % 1 == 0


def _refuse_stray_text(column: pd.Series) -> None:
    """One mistyped cell would silently turn a measurement into a category."""
    is_text = pd.to_numeric(column, errors="coerce").isna()
    if 0 < is_text.mean() < _STRAY_SHARE:
        raise DataError(
            f"The column {column.name!r} holds numbers but also {column[is_text].iloc[0]!r}. "
            f"Correct that cell, or write C({column.name}) if the values are categories."
        )
