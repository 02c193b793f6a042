"""Fit a regression by maximum likelihood."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Unpack

import pandas as pd

from weibsym.data.keywords import refuse_unknown
from weibsym.data.read import ReadOptions, Source, read_table
from weibsym.data.sample import Sample
from weibsym.errors import FormulaError, NoEstimateError, WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.regression.design import Design, Formulas, design_of, variables
from weibsym.estimation.regression.no_maximum import SearchEnded
from weibsym.estimation.regression.regression_fit import RegressionFit, fit_design
from weibsym.estimation.regression.response import read_with_covariates
from weibsym.estimation.result import Fit, fit_model
from weibsym.families.family import Family, FamilyLike, as_family
from weibsym.language.parser import suggestion
from weibsym.language.vocabulary import spelled
from weibsym.progress import watched


@watched("fitting")
def regress(
    family: FamilyLike,
    table: Source,
    formula: Formulas,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    **options: Unpack[ReadOptions],
) -> RegressionFit:
    """Fit a model in which the parameters of a `family` depend on covariates.

    A `formula` that is text acts on the log of the scale. A dict gives a formula to each of some
    parameters, through the link that its range calls for: log, logit or none. Formulas are
    formulaic's. They run as Python, so never take one from a source that you do not trust. `table`
    is a DataFrame or a file, and `options` are those of `read`. `fixed` holds coefficients, or the
    family's other parameters, at given values. `start`, with a value for each free one of the
    fit's `params`, asks for the local maximum above that point.

    >>> table = {"hours": [90, 150, 210, 30, 50, 70], "load": [0, 0, 0, 1, 1, 1]}
    >>> ws.regress("weibull", table, "hours ~ load").params["load"]  # log(1/3)
    -1.0986...
    >>> list(ws.regress("weibull", table, {"scale": "load", "shape": "load"}).params)
    ['scale:Intercept', 'scale:load', 'shape:Intercept', 'shape:load']
    """
    family = as_family(family)
    return regress_family(family, fixed, *read_for(table, formula, **options), start)


def read_for(
    table: Source, formula: Formulas, **options: Unpack[ReadOptions]
) -> tuple[Sample, pd.DataFrame, Formulas]:
    """The sample, the columns of its table, and the formula without the name of the times."""
    refuse_unknown(options)
    response, formula = split_response(formula)
    options.setdefault("time", response)
    table = pd.DataFrame(table) if isinstance(table, Mapping) else table
    sample, columns = read_with_covariates(
        lambda names: read_table(table, covariates=names, **options),
        variables(formula),
        options,
        can_reread=not hasattr(table, "read"),
    )
    return sample, columns, formula


def split_response(formula: Formulas) -> tuple[str | None, Formulas]:
    """The time column, where a formula names one before a tilde, and the rest."""
    if isinstance(formula, str):
        return _split(formula)
    texts = [*formula, *formula.values()] if isinstance(formula, Mapping) else []
    if not texts or not all(isinstance(text, str) for text in texts):
        raise FormulaError(
            "The model formula must be text, or a dict with text for each of some parameters, "
            f'such as {{"shape": "batch"}}; not {formula!r:.60}.'
        )
    parts = {name: _split(text) for name, text in formula.items()}
    responses = sorted({response for response, _ in parts.values() if response})
    if len(responses) > 1:
        raise FormulaError(f"The formulas name different times: {' and '.join(responses)}.")
    return next(iter(responses), None), {name: terms for name, (_, terms) in parts.items()}


def parameter_named(family: Family, name: str) -> str | None:
    """The declared name, for which `lambda_` and `λ` may stand."""
    known = {spelled(own) + end: own for end in ("_", "") for own in family.params}
    return known.get(spelled(name.strip()))


@watched("fitting")
def regress_family(
    family: Family,
    fixed: Mapping[str, float] | None,
    sample: Sample,
    table: pd.DataFrame,
    formula: Formulas,
    start: Mapping[str, float] | None = None,
) -> RegressionFit:
    """`fixed` may name coefficients as well as the family's parameters."""
    formula = formula if isinstance(formula, str) else _by_declared_name(family, formula)
    design, kept, warnings = design_of(formula, table)
    model, held = _held(family, design, fixed)
    whole = sample if kept.all() else sample.take(kept)
    told = [*dict.fromkeys([*sample.warnings, *warnings])]

    def simpler(other: Model, left: Formulas) -> Fit:
        noted = whole.stating(warnings=tuple(told))
        if not left:
            return fit_model(other, noted, "mle", {})
        # A formula that has gone must not bring back the rows that it lacked values for.
        own, rows = other.fixed_by_name | held, table if kept.all() else table[kept]
        return regress_family(other.family, own, noted, rows, left)

    def refused(ended: SearchEnded) -> NoEstimateError:
        from weibsym.estimation.regression.simpler_regression import refusal  # seldom needed

        return refusal(ended, formula, simpler)

    def refuse_edge(ended: SearchEnded) -> None:
        if (error := refused(ended)).simpler is not None:
            raise error

    try:
        return fit_design(model, whole, design, held, told, start, refuse_edge)
    except NoEstimateError as error:
        if not isinstance(ended := error.args[0], SearchEnded):
            raise
    raise refused(ended)


def regress_sample(
    model: Model, sample: Sample, table: pd.DataFrame, formula: Formulas
) -> RegressionFit:
    return regress_family(model.family, model.fixed_by_name, sample, table, formula)


def _split(formula: str) -> tuple[str | None, str]:
    response, tilde, terms = formula.partition("~")
    return (response.strip(" `") or None, terms.strip()) if tilde else (None, formula)


def _by_declared_name(family: Family, formulas: Mapping[str, str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for given, terms in formulas.items():
        if (name := parameter_named(family, given)) is None:
            raise FormulaError(
                f"{family.name} has no parameter {given!r}.{suggestion(given, family.params)} "
                f"It has {', '.join(family.params)}."
            )
        if name in found:
            raise FormulaError(f"{name} has two formulas. Join their terms with +.")
        found[name] = terms
    return found


def _held(
    family: Family, design: Design, fixed: Mapping[str, float] | None
) -> tuple[Model, dict[str, float]]:
    """The family with its own fixed parameters, and the fixed coefficients."""
    if not isinstance(fixed, Mapping):
        return Model.of(family, fixed), {}
    held, listing = dict[str, float](), ", ".join(design.names)
    for name, value in fixed.items():
        if name in design.names:
            if not (isinstance(value, Real) and isfinite(value)):
                raise WeibsymError(f"{name} can be fixed only at a finite number, not {value!r}.")
            held[name] = float(value)
        elif (own := parameter_named(family, str(name))) is None:
            raise WeibsymError(
                f"{family.name} has no parameter {name!r}, and the regression no such coefficient."
                f"{suggestion(str(name), [*design.names, *family.params])} The parameters are "
                f"{', '.join(family.params)}, and the coefficients {listing}."
            )
        elif own in design.parameters:
            raise WeibsymError(
                f"{own} has a formula, so it cannot also be fixed. Leave out its formula, or fix "
                f"some of the coefficients: {listing}."
            )
    return Model.of(family, {k: value for k, value in fixed.items() if k not in held}), held
