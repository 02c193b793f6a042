"""Read a saved fit, and confirm its result against its own declaration and data."""

from collections.abc import Mapping
from math import isclose, isnan
from os import PathLike
from typing import Any

import numpy as np

from weibsym.errors import FormulaError, WeibsymError
from weibsym.estimation.estimators import prepared
from weibsym.estimation.objective.criterion import log_likelihood
from weibsym.estimation.result import Fit
from weibsym.estimation.saving.columns import loaded_sample, loaded_table, loaded_warnings
from weibsym.estimation.saving.document import damaged, read_document
from weibsym.families.family import family_from
from weibsym.progress import watched

# A search's own log-likelihood and the declared formula's differ by less, at a threshold too.
_RELATIVE, _ABSOLUTE = 1e-8, 1e-4


class UntrustedFormulaError(FormulaError):
    """A saved model formula would have to run as Python, and nobody has asked for that."""


@watched("loading the fit")
def load_fit(path: str | PathLike[str], *, trust: bool = False) -> Fit:
    """The fit that `fit.save` or `weibsym fit --save` wrote to the file at `path`.

    Nothing is fitted again, and no code from the file is run. A regression's model formula may hold
    columns, arithmetic and the usual transforms; any other Python in it needs `trust=True`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ws.fit("weibull", "examples/bearings.csv").save(f"{folder}/fit.json")
    ...     ws.load_fit(f"{folder}/fit.json").params
    {'shape': 2.10..., 'scale': 81.8...}
    """
    document = read_document(path)
    try:
        fit = _fit_of(document, trust is True)
        _confirm(fit)
    except UntrustedFormulaError as error:
        raise UntrustedFormulaError(f"{path}: {error}") from None
    except KeyError as error:
        raise damaged(path, f"it has no {error}") from None
    except (ValueError, TypeError, AttributeError, LookupError, ArithmeticError) as error:
        raise damaged(path, str(error)) from None
    return fit


def _fit_of(document: Mapping[str, Any], trust: bool) -> Fit:
    result, sample = document["result"], loaded_sample(document["data"])
    fields: dict[str, Any] = {
        "family": family_from(document["family"]),
        "method": result["method"],
        "sample": sample,
        **{key: _numbers(result[key]) for key in ("params", "se", "fixed")},
        "corr": np.array(result["corr"], float),
        "loglik": float(np.array(result["loglik"], float)),
        "warnings": loaded_warnings(result["warnings"]),
        "boundary": tuple(result["boundary"]),
        "options": dict(result["options"]),
    }
    if "regression" not in document:
        return Fit(**fields)
    from weibsym.estimation.loading.harmless import unproven_part
    from weibsym.estimation.regression.design import design_of
    from weibsym.estimation.regression.regression_fit import RegressionFit

    formula = document["regression"]["formula"]
    table = loaded_table(document["regression"]["covariates"], len(sample))
    for text in formula.values() if isinstance(formula, Mapping) else [formula]:
        if not trust and (part := unproven_part(text, table)) is not None:
            raise UntrustedFormulaError(
                f"Its model formula holds {part!r:.200}, which would run as Python and is not "
                "known to be harmless. If you trust the file, load it with trust=True."
            )
    design = design_of(formula, table)[0]
    if list(fields["params"])[: len(design.names)] != design.names:
        raise WeibsymError(f"its coefficients are not those of its formula, {design.names}")
    return RegressionFit(**fields, design=design)


def _numbers(saved: Mapping[str, object]) -> dict[str, float]:
    return dict(zip(saved, np.array(list(saved.values()), float).tolist(), strict=True))


def _confirm(fit: Fit) -> None:
    names, model = list(fit.params), fit.model
    prepared(fit.method, model, fit.options)
    is_whole = list(fit.se) == names and fit.corr.shape == (len(names), len(names))
    is_held = all(fit.params.get(name, value) == value for name, value in fit.fixed.items())
    if not (is_whole and is_held and set(fit.boundary) <= set(names)):
        raise WeibsymError("its estimates, standard errors and fixed values do not belong together")
    with np.errstate(all="ignore"):
        if fit.covariate_model() is not None:
            found = fit.likelihood().declared(fit.estimates)
        elif names != list(fit.dist.params):
            raise WeibsymError(f"its estimates are not in the order of {fit.family!r}")
        else:
            found = float(log_likelihood(model.law, model.batch(fit.sample), list(fit.estimates)))
    found = found / fit.n if fit.sample.is_shares else found
    is_same = isclose(found, fit.loglik, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    if not (is_same or (isnan(found) and isnan(fit.loglik))):
        raise WeibsymError(
            f"its result does not match its data and declaration, which give a log-likelihood of "
            f"{found:.10g} at the estimates, not {fit.loglik:.10g}"
        )
