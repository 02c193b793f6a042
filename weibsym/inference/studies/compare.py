"""Rank families, or methods, on one sample."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias, TypeVar, Unpack, cast

import numpy as np

from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.keywords import refuse_unknown
from weibsym.data.read import ReadOptions, Source, read
from weibsym.data.sample import Sample
from weibsym.errors import WeibsymError
from weibsym.estimation.estimators import estimator_named, method_names
from weibsym.families.family import Family, FamilyLike, as_family
from weibsym.families.registry import catalog
from weibsym.inference.studies.candidates import Contest
from weibsym.inference.studies.ranking import Ranking, ranked
from weibsym.progress import counted, watched

if TYPE_CHECKING:
    import pandas as pd

    from weibsym.estimation.regression.design import Formulas

T = TypeVar("T")
Families: TypeAlias = FamilyLike | Iterable[FamilyLike] | None
Methods: TypeAlias = str | Iterable[str] | None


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
        return compare_regressions(*found, families, methods).table()
    sample = read(cast("Source", data), **options) if options else as_sample(cast(DataLike, data))
    return compare_sample(sample, families, methods).table()


@watched("comparing")
def compare_sample(
    sample: Sample, families: Families, methods: Methods, with_kls: bool = True
) -> Ranking:
    is_all = isinstance(methods, str) and methods == "all"
    names = method_names() if is_all else as_list(methods, ["mle"])
    candidates = candidates_of("weibull" if families is None and methods is not None else families)
    for method in names:
        estimator_named(method)
    pairs = [(family, method) for family in candidates for method in names]
    contest = Contest(sample, with_kls)
    rows = [
        contest.candidate(family, method)
        for family, method in counted(pairs, "fit", lambda pair: f"{pair[0].name}, {pair[1]}")
    ]
    return ranked(rows, by_error=len(candidates) == 1 and len(names) > 1)


@watched("comparing")
def compare_regressions(
    sample: Sample, columns: pd.DataFrame, formula: Formulas, families: Families, methods: Methods
) -> Ranking:
    """A fault of the formula or of its covariates is an error, and not each family's reason."""
    from weibsym.estimation.regression.design import design_of
    from weibsym.estimation.regression.existence import refuse_response
    from weibsym.estimation.regression.regress import regress_family

    if as_list(methods, ["mle"]) != ["mle"]:
        raise WeibsymError("A regression is fitted by mle, so a formula takes no other method.")
    design, kept, _ = design_of(formula, columns)
    refuse_response(design, sample if kept.all() else sample.take(kept))
    fitted = partial(regress_family, fixed=None, sample=sample, table=columns, formula=formula)
    contest = Contest(sample, with_kls=False)
    rows = [
        contest.entered(family, "mle", partial(fitted, family))
        for family in counted(candidates_of(families), "family", lambda family: family.name)
    ]
    return ranked(rows)._replace(formula=design.formula)


def candidates_of(families: Families) -> list[Family]:
    default: list[FamilyLike] = [*catalog]
    return [as_family(family) for family in as_list(families, default)]


def as_list(given: T | Iterable[T] | None, default: Sequence[T]) -> list[T]:
    """One item, several, or the default for None."""
    if given is None:
        return list(default)
    items = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not items:
        raise WeibsymError("An empty list was given where at least one item is needed.")
    return cast(list[T], items)
