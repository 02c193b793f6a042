"""Rank families, or methods, on one sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, TypeAlias, TypeVar, Unpack, cast

import numpy as np

from weibsym.arrays import Floats
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.keywords import refuse_unknown
from weibsym.data.read import ReadOptions, Source, read
from weibsym.data.sample import Sample
from weibsym.errors import WeibsymError
from weibsym.estimation.estimators import estimator_named, method_names
from weibsym.estimation.fit import fit as fit_one
from weibsym.estimation.result import Fit
from weibsym.families.divergences import kls
from weibsym.families.family import Family, FamilyLike, as_family
from weibsym.families.registry import catalog
from weibsym.inference.significance.distances import distances, ranked_hazards
from weibsym.inference.studies.equivalence import equivalents
from weibsym.progress import counted, watched

if TYPE_CHECKING:
    import pandas as pd

    from weibsym.estimation.regression.design import Formulas

T = TypeVar("T")
Families: TypeAlias = FamilyLike | Iterable[FamilyLike] | None
Methods: TypeAlias = str | Iterable[str] | None
Row: TypeAlias = dict[str, object]
_CRITERIA = ["aicc", "delta_aicc", "aic", "bic", "loglik"]
_MEASURES = [*_CRITERIA, "ks", "cvm", "ad", "kls", "aic_rss", "mse"]


@watched("comparing")
def compare(
    data: DataLike | Source,
    families: Families = None,
    methods: Methods = None,
    *,
    formula: Formulas | None = None,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Fit each of the `families` to the `data` by each of the `methods` (or "all"), best first.

    Several methods for one family are ranked by `mse`, the mean squared error of the cdf; anything
    else by `aicc`. By default the catalogue is fitted by maximum likelihood, and if only methods
    are given, the Weibull. A candidate that cannot be fitted comes last, with its `reason`. With a
    `formula`, as for `regress`, each is a regression. `options` are those of `read`. A family that
    is another in other parameters follows it, and names it under `same_as`.

    >>> ws.compare("examples/bearings.csv", ["exponential", "weibull"])["family"].tolist()
    ['weibull', 'exponential']
    """
    refuse_unknown(options)
    if formula is not None:
        from weibsym.estimation.regression.regress import read_for

        found = read_for(cast("Source", data), formula, **options)
        return compare_regressions(*found, families, methods)
    sample = read(cast("Source", data), **options) if options else as_sample(cast(DataLike, data))
    return compare_sample(sample, families, methods)


@watched("comparing")
def compare_sample(
    sample: Sample, families: Families, methods: Methods, with_kls: bool = True
) -> pd.DataFrame:
    """KLS takes several quadratures for each fit, so it may be left out where it is not shown."""
    is_all = isinstance(methods, str) and methods == "all"
    names = method_names() if is_all else as_list(methods, ["mle"])
    candidates = candidates_of("weibull" if families is None and methods is not None else families)
    for method in names:
        estimator_named(method)
    pairs = [(family, method) for family in candidates for method in names]
    rows = [
        row_of(family, method, sample, with_kls)
        for family, method in counted(pairs, "fit", lambda pair: f"{pair[0].name}, {pair[1]}")
    ]
    return ranked(rows, by_error=len(candidates) == 1 and len(names) > 1)


def row_of(family: Family, method: str, sample: Sample, with_kls: bool) -> Row:
    return _row(family, method, partial(fit_one, family, sample, method), with_kls)


@watched("comparing")
def compare_regressions(
    sample: Sample, columns: pd.DataFrame, formula: Formulas, families: Families, methods: Methods
) -> pd.DataFrame:
    """A fault of the formula or of its covariates is an error, and not each family's reason."""
    from weibsym.estimation.regression.design import design_of
    from weibsym.estimation.regression.existence import refuse_response
    from weibsym.estimation.regression.regress import regress_family

    if as_list(methods, ["mle"]) != ["mle"]:
        raise WeibsymError("A regression is fitted by mle, so a formula takes no other method.")
    design, kept, _ = design_of(formula, columns)
    refuse_response(design, sample if kept.all() else sample.take(kept))
    fitted = partial(regress_family, fixed=None, sample=sample, table=columns, formula=formula)
    rows = [
        _row(family, "mle", partial(fitted, family), with_kls=False)
        for family in counted(candidates_of(families), "family", lambda family: family.name)
    ]
    table = ranked(rows)
    table.attrs["formula"] = design.formula
    return table


def candidates_of(families: Families) -> list[Family]:
    default: list[FamilyLike] = [*catalog]
    return [as_family(family) for family in as_list(families, default)]


def ranked(
    rows: list[Row], by_error: bool = False, quantiles: Mapping[Fit, Floats] = {}
) -> pd.DataFrame:
    """The table. `quantiles` has the `marking_quantiles` of any fits for which they are known."""
    import pandas as pd

    columns = ["family", "method", *_MEASURES, "params", "warnings", "reason", "same_as", "fit"]
    rows = [row | {"same_as": ""} for row in rows]
    fits = [cast("Fit | None", row["fit"]) for row in rows]
    for twin, first in equivalents(fits, quantiles).items():
        # Or the last digits of two searches would decide their order.
        shared = {name: rows[first][name] for name in _CRITERIA if name in rows[first]}
        rows[twin] |= shared | {"same_as": rows[first]["family"]}
    rows.sort(key=lambda row: bool(row["same_as"]))
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_MEASURES, float))
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    by = "mse" if by_error and table["mse"].notna().any() else "aicc"
    if by == "aicc" and any(fit and fit.sample.is_shares for fit in table["fit"]):
        by = "loglik"  # of one observation: with no number of units there is no penalty
    table = table.sort_values(
        [by, "aic"], ascending=[by != "loglik", True], kind="stable", ignore_index=True
    )
    table.attrs["ranked_by"] = by
    return table


def as_list(given: T | Iterable[T] | None, default: Sequence[T]) -> list[T]:
    """One item, several, or the default for None."""
    if given is None:
        return list(default)
    items = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not items:
        raise WeibsymError("An empty list was given where at least one item is needed.")
    return cast(list[T], items)


def _row(family: Family, method: str, fitted: Callable[[], Fit], with_kls: bool) -> Row:
    row: Row = {
        "family": family.name,
        "method": method,
        "warnings": "",
        "reason": "",
        "fit": None,
    }
    try:
        fit = fitted()
    except WeibsymError as error:
        return row | {"reason": str(error), "params": {}}
    criteria = {name: getattr(fit, name) for name in ("aicc", "aic", "bic", "loglik", "params")}
    row |= {"warnings": " ".join(fit.warnings), "fit": fit}
    return row | criteria | _distances(fit, with_kls)


def _distances(fit: Fit, with_kls: bool) -> dict[str, float]:
    """Those that the sample's censoring and the family allow."""
    sample = fit.sample
    if sample.has_intervals or sample.is_shares or not sample.failures:
        return {}
    hazards = ranked_hazards(fit.family.compiled, fit.members_at(), sample, sample.count)
    found = {name: float(value) for name, value in distances(hazards).items()}
    errors = (-np.expm1(-hazards.time) - hazards.positions())[hazards.event > 0]
    found["mse"] = float(np.mean(errors**2))
    with np.errstate(divide="ignore"):
        found["aic_rss"] = 2 * len(fit.params) + len(errors) * float(np.log(found["mse"]))
    has_kls = with_kls and sample.cutoff is None
    if has_kls and fit.dist.support()[0] >= 0 and sample.lower.min() >= 0:
        with suppress(WeibsymError):  # as where some units never fail, and it has no value
            found["kls"] = float(kls(sample, fit.dist))
    return found
