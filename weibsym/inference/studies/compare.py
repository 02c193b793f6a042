"""Rank families, or methods, on one sample."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.sample import Sample
from weibsym.errors import WeibsymError
from weibsym.estimation.estimators import estimator_named, method_names
from weibsym.estimation.fit import fit as fit_one
from weibsym.estimation.result import Fit
from weibsym.families.divergences import kls
from weibsym.families.family import Family, FamilyLike, as_family
from weibsym.families.registry import catalog
from weibsym.inference.significance.distances import distances, ranked_hazards

T = TypeVar("T")
_CRITERIA = ["aicc", "delta_aicc", "aic", "bic", "loglik"]
_MEASURES = [*_CRITERIA, "ks", "cvm", "ad", "kls", "aic_rss", "mse"]


def compare(
    data: DataLike,
    families: FamilyLike | Iterable[FamilyLike] | None = None,
    methods: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Fit each of the `families` to the `data` by each of the `methods` (or "all"), best first.

    Several methods for one family are ranked by `mse`, the mean squared error of the cdf; anything
    else by `aicc`. By default the whole catalogue is fitted by maximum likelihood, and if only
    methods are given, the Weibull. A candidate that cannot be fitted comes last, with its `reason`.

    >>> ws.compare("examples/bearings.csv", ["exponential", "weibull"])["family"].tolist()
    ['weibull', 'exponential']
    """
    sample = as_sample(data)
    is_all = isinstance(methods, str) and methods == "all"
    names = method_names() if is_all else as_list(methods, ["mle"])
    default: list[FamilyLike] = [*catalog] if methods is None else ["weibull"]
    candidates = [as_family(family) for family in as_list(families, default)]
    for method in names:
        estimator_named(method)
    rows = [_row(sample, family, method) for family in candidates for method in names]
    columns = ["family", "method", *_MEASURES, "params", "warnings", "reason", "fit"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_MEASURES, float))
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    by = "mse" if len(candidates) == 1 and len(names) > 1 and table["mse"].notna().any() else "aicc"
    table = table.sort_values([by, "aic"], kind="stable", ignore_index=True)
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


def _row(sample: Sample, family: Family, method: str) -> dict[str, object]:
    row: dict[str, object] = {
        "family": family.name,
        "method": method,
        "warnings": "",
        "reason": "",
        "fit": None,
    }
    try:
        fit = fit_one(family, sample, method)
    except WeibsymError as error:
        return row | {"reason": str(error), "params": {}}
    criteria = {name: getattr(fit, name) for name in ("aicc", "aic", "bic", "loglik", "params")}
    return row | criteria | _distances(fit) | {"warnings": " ".join(fit.warnings), "fit": fit}


def _distances(fit: Fit) -> dict[str, float]:
    """Those that the sample's censoring and the family allow."""
    sample = fit.sample
    if sample.has_intervals or not sample.failures:
        return {}
    ranked = ranked_hazards(fit.family.compiled, fit.members_at(), sample, sample.count)
    found = {name: float(value) for name, value in distances(ranked).items()}
    errors = (-np.expm1(-ranked.time) - ranked.positions())[ranked.event > 0]
    found["mse"] = float(np.mean(errors**2))
    with np.errstate(divide="ignore"):
        found["aic_rss"] = 2 * len(fit.params) + len(errors) * float(np.log(found["mse"]))
    if fit.dist.support()[0] >= 0 and sample.lower.min() >= 0:
        found["kls"] = float(kls(sample, fit.dist))
    return found
