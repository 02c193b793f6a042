"""What a test with few failures, or none, demonstrates when one parameter is free.

On the scale of their cumulative hazard, the r failures of any family come as a Poisson process of
rate 1. So twice the units' total is below a chi-squared quantile with 2r + 2 degrees of freedom.
For a Weibull of known shape this is Nelson's bound (1985, Journal of Quality Technology 17,
140-146). Where all units ran equally long r is binomial, and Clopper and Pearson's bound (1934,
Biometrika 26, 404-413) holds. With no failures the two agree.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import overload

import numpy as np
from scipy.special import betaincinv, gammaincinv

from weibsym.arrays import Floats
from weibsym.caching import cached_property
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit, fit_model
from weibsym.families.family import FamilyLike
from weibsym.inference.intervals.interval import Interval
from weibsym.inference.intervals.targets import Target
from weibsym.inference.named_results import NamedResults
from weibsym.inference.planning.checks import checked_share
from weibsym.inference.planning.weakest_member import (
    Allowed,
    allowed_by,
    cumulative_hazards,
    departures,
    require_one_free,
)
from weibsym.progress import watched

CHI_SQUARED, BINOMIAL = "chi-squared", "binomial"
_SHARES = np.array([1e-6, 1e-3, 0.1, 0.5, 0.9, 0.999])  # of failures, at whose ages hazards compare
_PROPORTIONAL = 1e-8  # the spread in the log of a ratio that counts as constant
_COMPARED = [0, -9, -6]  # among the allowed members: apart, but within the reach of floats


@dataclass(frozen=True, repr=False)
class Bound(Interval):
    """An interval with one open side. With no failures there is no `estimate`, and it is NaN."""

    @property
    def value(self) -> float:
        return self.low if self.side == "lower" else self.high

    def __repr__(self) -> str:
        way = "least" if self.side == "lower" else "most"
        told = f"{self.target} is at {way} {self.value:.6g} ({100 * self.level:g}% {self.method})"
        return "\n".join([told, *(f"Warning: {warning}" for warning in self.warnings)])


@overload
def demonstrate(
    family: FamilyLike,
    data: DataLike,
    target: str,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.9,
    method: str = "auto",
) -> Bound: ...
@overload
def demonstrate(
    family: FamilyLike,
    data: DataLike,
    target: list[str] | tuple[str, ...],
    fixed: Mapping[str, float] | None = None,
    level: float = 0.9,
    method: str = "auto",
) -> NamedResults[Bound]: ...
@watched("finding bounds")
def demonstrate(
    family: FamilyLike,
    data: DataLike,
    target: str | list[str] | tuple[str, ...],
    fixed: Mapping[str, float] | None = None,
    level: float = 0.9,
    method: str = "auto",
) -> Bound | NamedResults[Bound]:
    """The one-sided bound on a `target` that `data` with few failures, or none, show at a `level`.

    All parameters of the `family` but one must be `fixed`. A target is as in `interval`, and a list
    gives a dict. Life and reliability are bounded by `low`; a rate or a chance of failure by
    `high`. `method` is "chi-squared", "binomial" (for units that ran equally long) or "auto".

    >>> survivors = ws.Sample([1500], event=[0], count=[20])
    >>> ws.demonstrate("weibull", survivors, "sf(1000)", fixed={"shape": 2})
    sf(1000) is at least 0.950119 (90% chi-squared)
    """
    shown = Demonstration(Model.of(family, fixed), as_sample(data), level, method)
    if isinstance(target, list | tuple):
        return NamedResults({text: shown.bound(text) for text in target})
    return shown.bound(target)


def binomial_limit(units: int, failures: int, level: float) -> float:
    """The cumulative hazard at which so few failures, or fewer, have the chance 1 - level."""
    return float(-np.log1p(-betaincinv(failures + 1, units - failures, level)))


class Demonstration:
    """One test's outcome, which serves every target."""

    def __init__(self, model: Model, sample: Sample, level: float, method: str = "auto") -> None:
        self.model, self.sample, self.level = model, sample, checked_share(level, "level")
        if method not in ("auto", CHI_SQUARED, BINOMIAL):
            raise WeibsymError(f"The method is {method!r}; use auto, {CHI_SQUARED} or {BINOMIAL}.")
        require_one_free(model)
        self.free = model.names[model.free[0]]
        sample.require_size("bound")
        model.rows(sample)  # refuses a row that the family does not allow
        self._rows = model.without_idle_entry(sample).take(sample.weights > 0)
        if self._rows.cutoff is not None:
            raise DataError(
                "These data hold only units that failed by a cutoff, and a demonstration rests on "
                "those that did not. Add the survivors and give no cutoff, or fit the data."
            )
        if method == BINOMIAL and self.duration is None:
            raise DataError(
                "The binomial method needs a test that stopped at one age for all units, with at "
                f"least one survivor. Use the method {CHI_SQUARED}."
            )
        may_count = method == "auto" and self.duration is not None and sample.failures > 0
        self.method = BINOMIAL if may_count or method == BINOMIAL else CHI_SQUARED
        self.allowed = self._allowed()
        if may_count and not self._rows.has_intervals and self.is_proportional:
            self.method = CHI_SQUARED  # the total of the hazard then holds all that the data say
            self.allowed = self._allowed()

    @cached_property
    def duration(self) -> float | None:
        """The age at which the test stopped, if all units began and would have ended together."""
        rows = self._rows
        ends = rows.lower[rows.right_censored]
        if not len(ends) or np.ptp(ends) or (rows.upper[rows.event] > ends[0]).any():
            return None
        return None if rows.entry is not None and np.ptp(rows.entry) else float(ends[0])

    @cached_property
    def is_proportional(self) -> bool:
        """Whether the free parameter multiplies the cumulative hazard, in the test and beyond.

        This is not proved, but confirmed at every age that the bound will use.
        """
        rows, members = self._rows, self.allowed.members
        if members.shape[1] <= -min(_COMPARED):  # too few to tell, so the general method stays
            return False
        entries = () if rows.entry is None else rows.entry
        ages = np.concatenate([rows.lower, entries, self.allowed.weakest.ppf(_SHARES)])
        members = members[:, _COMPARED]
        with np.errstate(all="ignore"):
            hazards = cumulative_hazards(self.model, np.unique(ages[np.isfinite(ages)]), members)
            logs = np.log(hazards[:, hazards.any(axis=0)])
            return bool(logs.size and (np.ptp(logs[1:] - logs[0], axis=1) < _PROPORTIONAL).all())

    @property
    def warnings(self) -> tuple[str, ...]:
        told = (
            "A unit that failed between inspections is credited only with the age at which it was "
            "last seen working, so the bound errs on the safe side."
        )
        is_cautious = self.method == CHI_SQUARED and self._rows.has_intervals
        return (*self.sample.warnings, *[told] * is_cautious)

    def target(self, text: str) -> Target:
        return Target(self._at_weakest, text)

    def bound(self, text: str) -> Bound:
        target, free = self.target(text), self.free
        values = target(self.allowed.members)
        rises, falls = departures(values)
        if rises and falls:
            raise NoEstimateError(
                f"{text} both rises and falls with {free}, so the test gives it no one-sided bound."
            )
        if not rises and not falls:
            raise NoEstimateError(
                f"{text} is {values[0]:.6g} for every {free} that the test allows, so there is "
                "nothing to bound."
            )
        low, high = (values[0], target.range[1]) if rises else (target.range[0], values[0])
        estimate = float(target(self._fit.estimates)) if self._fit else np.nan
        side = "lower" if rises else "upper"
        ends = float(low), float(high)
        return Bound(
            text, estimate, *ends, self.level, side, self.method, (0, 0), 0, 0, self.warnings
        )

    def _allowed(self) -> Allowed:
        rows, model = self._rows, self.model
        ages, entry, weights = rows.lower, rows.entry, rows.weights
        limit = float(gammaincinv(rows.failures + 1, self.level))
        if self.method == BINOMIAL:
            ages, weights = np.array([self.duration]), np.ones(1)
            entry = None if entry is None else entry[:1]
            limit = binomial_limit(rows.n, rows.failures, self.level)

        def exposure(members: Floats) -> Floats:
            if entry is None:
                return cumulative_hazards(model, ages, members) @ weights
            last = cumulative_hazards(model, np.maximum(ages, entry), members)
            first = cumulative_hazards(model, entry, members)
            return np.where(last == np.inf, np.inf, last - first) @ weights

        return allowed_by(model, exposure, limit)

    @cached_property
    def _at_weakest(self) -> Fit:
        """A target is read against a fit, for which the weakest member stands."""
        model, params = self.model, self.allowed.weakest.params
        errors, corr = dict.fromkeys(params, np.nan), np.eye(len(params))
        held = model.fixed_by_name
        return Fit(model.family, "mle", self._rows, params, errors, corr, np.nan, held, [])

    @cached_property
    def _fit(self) -> Fit | None:
        with suppress(NoEstimateError):
            return fit_model(self.model, self._rows, "mle", {}) if self._rows.failures else None
        return None
