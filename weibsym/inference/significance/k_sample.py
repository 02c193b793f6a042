"""A test that several samples of a common shape have the same scale, with a simulated null law.

The statistic is Lawless's: the weighted sum of squares of the samples' fitted locations.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from weibsym.arrays import Floats, Seed
from weibsym.compiler.backends.numpy_source import ArrayFunction, compile_function
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import POSITION
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.sample import Sample
from weibsym.errors import DataError, WeibsymError
from weibsym.estimation.objective.link import Link, link_of
from weibsym.estimation.objective.model import Model
from weibsym.estimation.regression.regress import regress_sample
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.expectations import expectation
from weibsym.families.family import FamilyLike
from weibsym.inference.intervals import pivots
from weibsym.inference.significance.gof import default_nsim
from weibsym.inference.simulation.replicator import (
    Replicator,
    checked_count,
    failure_warnings,
    generator,
)
from weibsym.inference.simulation.scheme import ByGroup, Draws
from weibsym.numerics.broadcasting import ParameterValues
from weibsym.progress import watched


@dataclass(frozen=True)
class KSampleTest:
    """A test of one scale, from `nsim` simulated sets of samples. `failed` sets had no estimate.

    `null` holds the simulated statistics, from which `pvalue` comes. `chi2_pvalue` is the
    large-sample approximation on `df` degrees of freedom, which is too small for small samples.
    `method` is "exact" or "bootstrap", or "chi-squared" if nothing was simulated.
    """

    statistic: float
    pvalue: float
    chi2_pvalue: float
    df: int
    method: str
    nsim: int
    failed: int
    warnings: tuple[str, ...]
    null: Floats = field(repr=False, compare=False)


@watched("comparing the samples")
def k_sample(
    family: FamilyLike,
    samples: Iterable[DataLike] | Mapping[str, DataLike],
    nsim: int | None = None,
    rng: Seed = None,
    *,
    fixed: Mapping[str, float] | None = None,
) -> KSampleTest:
    """Test for a common scale in a list or dict of `samples` of a `family`.

    They share their other parameters, of which some may be `fixed`. The p-value is from `nsim`
    simulations seeded by `rng`.

    >>> ws.k_sample("weibull", [[12, 19, 25, 31], [48, 66, 90, 104]], rng=1).pvalue < 0.05
    True
    """
    model = Model.of(family, fixed)
    listed = enumerate(samples) if np.iterable(samples) else ()
    named: dict[str | int, DataLike] = dict(
        samples.items() if isinstance(samples, Mapping) else listed
    )
    if len(named) < 2:
        raise DataError("k_sample needs a list of at least two samples.")
    parts = {str(name): _checked(model, name, data) for name, data in named.items()}
    return lawless_test(model, parts, None if nsim is None else checked_count(nsim, "nsim", 1), rng)


def lawless_test(
    model: Model, samples: Mapping[str, Sample], nsim: int | None, rng: Seed
) -> KSampleTest:
    """With an `nsim` of 0, the p-value is chi-squared's."""
    if len(samples) < 2:
        raise DataError("A test for a common scale needs at least two groups.")
    fit, parts, k = with_own_scales(model, samples), list(samples.values()), len(samples)
    whole, table = pooled(parts), fit.design.covariates
    own, failures = fit.estimates, np.array([part.failures for part in parts])
    observed = float(_statistic(fit.link, own[:, None], failures[:, None])[0])
    chi2_pvalue, told = float(chdtrc(k - 1, observed)), [w for p in parts for w in p.warnings]
    if nsim == 0:
        return KSampleTest(
            observed, chi2_pvalue, chi2_pvalue, k - 1, "chi-squared", 0, 0, (*told,), np.zeros(0)
        )
    group = table["sample"].cat.codes.to_numpy()
    scheme = ByGroup(whole, [np.flatnonzero(group == i) for i in range(k)])
    replicator = Replicator(fit, scheme)
    is_exact = pivots.objection(replicator) is None
    nsim = default_nsim(whole.n, is_exact) if nsim is None else nsim
    if is_exact:
        truth = np.r_[np.full(k, np.average(own[:k], weights=failures)), own[k:]]
    else:
        common = list(regress_sample(model, whole, table, "1").params.values())
        truth = np.r_[np.full(k, common[0]), common[1:]]
    membership = np.eye(k)[group[scheme.rows]]

    def of_block(draws: Draws, estimates: Floats) -> Floats:
        counts = np.where(draws.upper < np.inf, np.asarray(draws.weights), 0) @ membership
        return _statistic(fit.link, estimates, counts.T)

    null = np.concatenate([[], *replicator.in_blocks(of_block, nsim, generator(rng), truth)])
    warnings = (*told, *failure_warnings(len(null), nsim))
    pvalue = (1 + int(np.sum(null >= observed))) / (1 + len(null))
    method = "exact" if is_exact else "bootstrap"
    failed = nsim - len(null)
    return KSampleTest(observed, pvalue, chi2_pvalue, k - 1, method, nsim, failed, warnings, null)


def with_own_scales(model: Model, samples: Mapping[str, Sample]) -> RegressionFit:
    """The fit in which the samples share all but their scale."""
    parts = list(samples.values())
    for part in parts:
        part.require_size("tests")
    try:
        link_of(model)
    except WeibsymError:  # whose advice is about formulas, and the user has given none
        raise WeibsymError(
            f"A test for a common scale needs a free scale that moves no end of the support, and "
            f"{model.family.name} has none. Instead, fit regressions with and without the group in "
            "the formula of one parameter, and compare their likelihoods (lr_test)."
        ) from None
    group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    table = pd.DataFrame({"sample": pd.Categorical.from_codes(group, list(samples))})
    return regress_sample(model, pooled(parts), table, "0 + sample")


def _checked(model: Model, name: str | int, data: DataLike) -> Sample:
    try:
        sample = as_sample(data)
        sample.require_size("tests")
        model.rows(sample)
    except DataError as error:
        raise DataError(f"Sample {name}: {error}") from None
    return sample


def pooled(parts: list[Sample]) -> Sample:
    entries = [np.full(len(part), -np.inf) if part.entry is None else part.entry for part in parts]
    cutoffs = [np.full(len(p), np.inf) if p.cutoff is None else p.cutoff for p in parts]
    return Sample.intervals(
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
        np.concatenate([part.weights for part in parts]),
        np.concatenate(entries) if any(part.entry is not None for part in parts) else None,
        np.concatenate(cutoffs),
    )


def _statistic(link: Link, parameters: Floats, failures: Floats) -> Floats:
    """The spread of the groups' locations, in units of one failure's information about them."""
    locations, others = np.split(parameters, [len(failures)])
    centre = (failures * locations).sum(axis=0) / failures.sum(axis=0)
    law, location_scale = link.model.law, link.model.location_scale
    members = link.member(np.zeros(len(centre)), list(others))
    if location_scale and location_scale.is_group:
        spread = location_scale.line(members)[1]
        information = _information(law, location_scale.reference) / spread**2
    else:
        information = _information(law, members)
    return information * (failures * (locations - centre) ** 2).sum(axis=0)


def _information(law: CompiledLaw, values: ParameterValues) -> Floats:
    """1 / b^2 for an extreme-value or a normal law of spread b."""
    score = _score(law)
    return expectation.expectation(law, values, lambda t, *values: score(t, *values)[0] ** 2)


@lru_cache(maxsize=64)
def _score(law: CompiledLaw) -> ArrayFunction:
    return compile_function([POSITION, *law.variables], [Derivative(POSITION)(law.axis_graphs[0])])
