"""Fit a regression by maximum likelihood."""

from collections.abc import Mapping
from typing import Unpack

import pandas as pd

from weibsym.data.read import ReadOptions, Source, read_table
from weibsym.data.sample import Sample
from weibsym.errors import FormulaError
from weibsym.estimation.objective.link import link_of
from weibsym.estimation.objective.model import Model
from weibsym.estimation.regression.design import design_of, variables
from weibsym.estimation.regression.regression_fit import RegressionFit, fit_design
from weibsym.estimation.regression.response import read_with_covariates
from weibsym.families.family import FamilyLike


def regress(
    family: FamilyLike,
    table: Source,
    formula: str,
    *,
    fixed: Mapping[str, float] | None = None,
    **options: Unpack[ReadOptions],
) -> RegressionFit:
    """Fit a model in which the log of the scale of a `family` is linear in covariates.

    `table` is a DataFrame or a file, and `options` are those of `read`. The `formula` is
    formulaic's. It runs as Python, so never take it from a source that you do not trust. `fixed`
    holds some of the family's other parameters at given values.

    >>> table = {"hours": [90, 150, 210, 30, 50, 70], "load": [0, 0, 0, 1, 1, 1]}
    >>> ws.regress("weibull", table, "hours ~ load").params["load"]  # log(1/3)
    -1.0986...
    """
    if not isinstance(formula, str):
        raise FormulaError(f"The model formula must be text, not {formula!r:.60}.")
    response, formula = split_response(formula)
    options.setdefault("time", response)
    table = pd.DataFrame(table) if isinstance(table, Mapping) else table
    sample, columns = read_with_covariates(
        lambda names: read_table(table, covariates=names, **options),
        variables(formula),
        options,
        can_reread=not hasattr(table, "read"),
    )
    return regress_sample(Model.of(family, fixed), sample, columns, formula)


def split_response(formula: str) -> tuple[str | None, str]:
    """The time column, where the formula names one before a tilde, and the rest."""
    response, tilde, terms = formula.partition("~")
    return (response.strip(" `") or None, terms.strip()) if tilde else (None, formula)


def regress_sample(
    model: Model, sample: Sample, table: pd.DataFrame, formula: str
) -> RegressionFit:
    link = link_of(model)
    design, kept, warnings = design_of(formula, table)
    whole = sample if kept.all() else sample.take(kept).noting(sample.notes)
    return fit_design(link, whole, design, [*sample.warnings, *warnings])
