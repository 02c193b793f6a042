"""The design matrix of a model formula, by formulaic."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula

from weibsym.errors import DataError, FormulaError
from weibsym.symbolic.parser import suggestion

_NAME = re.compile(r"""`([^`]+)`|Q\(\s*["']([^"']+)["']|(?<![\w.])([^\W\d]\w*)\b(?!\s*[(=.])""")


@dataclass(frozen=True, eq=False)
class Design:
    formula: str
    covariates: pd.DataFrame  # the columns that the formula uses, for the rows that were kept
    matrix: Any
    spec: Any

    @property
    def names(self) -> list[str]:
        return list(self.spec.column_names)

    def levels(self) -> dict[str, list[Any]]:
        """The levels of each covariate that is used as a category."""
        factors = self.spec.factor_contrasts.items()
        named = ((variables(str(factor)), list(state.levels)) for factor, state in factors)
        return {n: levels for names, levels in named for n in names if n in self.covariates}

    def typed(self, at: Mapping[str, str]) -> dict[str, Any]:
        """Covariate values given as text, with numbers where the data hold numbers."""
        typed: dict[str, Any] = dict(at)
        for name, text in at.items():
            if name not in self.covariates:
                raise DataError(
                    f"{name!r} is not among the covariates: {', '.join(self.covariates)}."
                )
            if pd.api.types.is_numeric_dtype(self.covariates[name]):
                with suppress(ValueError):
                    typed[name] = int(text) if text.isdecimal() else float(text)
        return typed

    def row(self, at: Any) -> Any:
        """The row of the matrix for one value of each covariate."""
        needed = list(self.covariates)
        if isinstance(at, pd.DataFrame) and len(at) == 1:
            at = {name: column.iloc[0] for name, column in at.items()}
        at = at.to_dict() if isinstance(at, pd.Series) else at
        if not isinstance(at, Mapping) or any(n not in at or np.ndim(at[n]) for n in needed):
            raise DataError(f"at= (--at) must give one value for each of: {', '.join(needed)}.")
        table = pd.DataFrame({name: [at[name]] for name in needed}, index=[0])
        for name in needed:
            is_numeric = pd.api.types.is_numeric_dtype
            if is_numeric(self.covariates[name]) and not is_numeric(table[name]):
                raise DataError(f"{name} is a number in the data, but at= gives {at[name]!r}.")
        matrix, complaints = _built(lambda: self.spec.get_model_matrix(table, context={}))
        if complaints or not np.isfinite(matrix).all():
            levels = "".join(f" {n} has the levels {v}." for n, v in self.levels().items())
            raise DataError(f"The model cannot be evaluated at {dict(at)}.{levels}")
        return np.asarray(matrix, dtype=float)[0]


def variables(formula: str) -> list[str]:
    """The names in a formula that may be columns."""
    return list(dict.fromkeys("".join(match) for match in _NAME.findall(formula)))


def design_of(formula: str, table: pd.DataFrame) -> tuple[Design, Any, list[str]]:
    """The design, which rows it keeps, and what the user must be told."""
    parsed, _ = _built(lambda: Formula(formula))
    if not isinstance(parsed, SimpleFormula):
        raise FormulaError(
            f"The model formula {formula!r} must list covariates only, as in 'a + b'."
        )
    columns = [str(name) for name in table.columns]
    for name in sorted(set(map(str, parsed.required_variables)) & set(variables(formula))):
        if name not in columns:
            raise DataError(
                f"The table has no column {name!r}.{suggestion(name, columns)} "
                f"Its columns are: {', '.join(columns)}."
            )
    used = table[[name for name in variables(formula) if name in table]].reset_index(drop=True)
    missing = used.isna()
    kept, told = ~missing.any(axis=1).to_numpy(), []
    if not kept.any():
        raise DataError("Every row has a missing covariate, so none is left to fit.")
    if not kept.all():
        where = ", ".join(name for name in used if missing[name].any())
        count = np.count_nonzero(~kept)
        told.append(f"{count} of {len(kept)} rows were left out for a missing covariate ({where}).")
        used = used[kept].reset_index(drop=True)
    for name in used.select_dtypes("category"):
        used[name] = used[name].cat.remove_unused_categories()
    _refuse_stray_text(used, formula)
    matrix, complaints = _built(
        lambda: parsed.get_model_matrix(used, context={}, na_action="ignore", output="numpy")
    )
    design = Design(formula, used, np.asarray(matrix, dtype=float), matrix.model_spec)
    if not design.names:
        raise FormulaError("The model formula has no terms; use '1' for an intercept alone.")
    return design, kept, told + complaints


def _refuse_stray_text(used: pd.DataFrame, formula: str) -> None:
    """One mistyped cell would silently turn a measurement into a category."""
    for name in used.select_dtypes(exclude=["number", "bool", "category", "datetime"]):
        is_text = pd.to_numeric(used[name], errors="coerce").isna()
        if 0 < is_text.mean() < 0.2 and not re.search(rf"C\(\s*`?{re.escape(name)}", formula):
            raise DataError(
                f"The column {name!r} holds numbers but also {used[name][is_text].iloc[0]!r}. "
                f"Correct that cell, or write C({name}) if the values are categories."
            )


def _built(build: Callable[[], Any]) -> tuple[Any, list[str]]:
    """The result of a call into formulaic, and the warnings that it gave."""
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        try:
            result = build()
        except Exception as error:  # a formula runs Python, which may raise anything
            plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
            raise FormulaError(f"The model formula cannot be evaluated: {plain}") from None
    for_users = (
        w for w in caught if not issubclass(w.category, DeprecationWarning | FutureWarning)
    )
    return result, [str(warning.message) for warning in for_users]
