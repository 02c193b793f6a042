"""Confidence intervals for any function of a fit's parameters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, overload

import numpy as np
from scipy.special import ndtri

from weibsym.arrays import Bools, Floats, Seed
from weibsym.caching import cached_property
from weibsym.cautions import Cause, caused_by
from weibsym.errors import WeibsymError
from weibsym.estimation.result import Fit
from weibsym.inference.intervals import pivots
from weibsym.inference.intervals.approximate import across, bootstrap_bounds, turns, wald_bounds
from weibsym.inference.intervals.bounds import Bounds, from_draws
from weibsym.inference.intervals.consistency import EarlierBounds, Inconsistent, checked
from weibsym.inference.intervals.profile import Profile
from weibsym.inference.intervals.quantity import Quantity
from weibsym.inference.intervals.targets import Target
from weibsym.inference.named_results import NamedResults
from weibsym.inference.simulation.replicator import (
    Replicator,
    checked_count,
    checked_fit,
    generator,
)
from weibsym.progress import watched

if TYPE_CHECKING:
    from weibsym.estimation.regression.design import Setting

METHODS = ("auto", "exact", "profile", "wald", "bootstrap")
BOOTSTRAP_NSIM = 2000  # 50 refits then lie beyond each 95% bound
# With more failures than this, profile bounds are within the Monte Carlo error of exact ones.
AUTO_EXACT_FAILURES = 5000


@dataclass(frozen=True)
class Interval:
    """Bounds `low` and `high` on a `target`, and the `level`, `side` and `method` that gave them.

    A side that was not asked for, or that the data do not bound, is the end of the target's range.
    `mc_error` has the Monte Carlo standard errors of `low` and `high`, which are 0 if nothing was
    simulated. `failed` counts those of the `nsim` simulated samples that had no estimate.
    """

    target: str
    estimate: float
    low: float
    high: float
    level: float
    side: str
    method: str
    mc_error: tuple[float, float]
    nsim: int
    failed: int
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        bounds = f"{100 * self.level:g}% {self.method} bounds [{self.low:.6g}, {self.high:.6g}]"
        notes = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([f"{self.target} = {self.estimate:.6g}, {bounds}", *notes])


@overload
def interval(
    fit: Fit,
    target: str,
    level: float = 0.95,
    side: str = "both",
    method: str = "auto",
    at: Setting | None = None,
    nsim: int | None = None,
    rng: Seed = None,
) -> Interval: ...
@overload
def interval(
    fit: Fit,
    target: list[str] | tuple[str, ...],
    level: float = 0.95,
    side: str = "both",
    method: str = "auto",
    at: Setting | None = None,
    nsim: int | None = None,
    rng: Seed = None,
) -> NamedResults[Interval]: ...
@watched("finding bounds")
def interval(
    fit: Fit,
    target: str | list[str] | tuple[str, ...],
    level: float = 0.95,
    side: str = "both",
    method: str = "auto",
    at: Setting | None = None,
    nsim: int | None = None,
    rng: Seed = None,
) -> Interval | NamedResults[Interval]:
    """Confidence bounds on a `target` of a `fit`: "shape", "quantile(0.1)", "sf(720)", "mean"...

    A list of targets gives a dict of intervals, all from one simulation of `nsim` samples seeded by
    `rng`. `side` is "both", "lower" or "upper", at the confidence `level`. `method` is exact,
    profile, wald, bootstrap, or auto for the best that is valid. `at` gives a regression's
    covariates. An interval has `estimate`, `low`, `high` and `warnings`.

    >>> ws.interval(ws.fit("weibull", "examples/bearings.csv"), "shape", method="wald")
    shape = 2.10..., 95% wald bounds [1.54..., 2.85...]
    """
    intervals = Intervals(checked_fit(fit), level, side, method, nsim, rng)
    if isinstance(target, list | tuple):
        targets = intervals.prepared((text, at) for text in target)
        return NamedResults({one.text: intervals.reconciled(one) for one in targets})
    return intervals(target, at)


def tail_probabilities(level: float, side: str) -> Floats:
    """The probability below each bound."""
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise WeibsymError(f"level is {level!r}; it must lie between 0 and 1, such as 0.95.")
    sides = {"both": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}
    if side not in list(sides):
        raise WeibsymError(f"side is {side!r}; use one of {', '.join(sides)}.")
    return np.array(sides[side])


class Intervals:
    """Intervals for one fit. It simulates, or explores the likelihood, at most once."""

    def __init__(
        self,
        fit: Fit,
        level: float = 0.95,
        side: str = "both",
        method: str = "auto",
        nsim: int | None = None,
        rng: Seed = None,
    ) -> None:
        fit.sample.require_size("bounds")
        self._probabilities = tail_probabilities(level, side)
        if method not in METHODS:
            known = ", ".join(METHODS)
            raise WeibsymError(f"The intervals' method is {method!r}; use one of {known}.")
        self.fit, self.level, self.side = fit, float(level), side
        self._nsim = None if nsim is None else checked_count(nsim, "nsim", 1)
        self._seed, self._rng, self._replicator = rng, generator(rng), Replicator(fit)
        self._ways = np.array({"both": [-1, 1], "lower": [-1], "upper": [1]}[side])
        errors = list(fit.se.values())
        self._is_regular = not np.isnan(errors).any() and len(fit.fixed) < len(fit.params)
        self.method, self._may_change = self._chosen(method), method == "auto"
        self._earlier = EarlierBounds()

    def __call__(self, text: str, at: Setting | None = None) -> Interval:
        return self.reconciled(Target(self.fit, text, at))

    def prepared(
        self, wanted: Iterable[tuple[str, Setting | None]], later: Iterable[Target] = ()
    ) -> list[Target]:
        """Targets from their texts and covariates, with any searches for their bounds made.

        Those for the `later` targets go in step with them.
        """
        targets = [Target(self.fit, text, at) for text, at in wanted]
        if self.method == "profile":
            plain = [t for t in (*targets, *later) if not (t.is_constant or t.criticals)]
            if len(plain) > 1:
                self.profile.prepare(plain, self._probabilities)
        return targets

    def reconciled(self, target: Target) -> Interval:
        """An interval that agrees with those given before it."""
        method, found = self._checked(target)
        is_sharp = method == self.method == "profile"
        found = self._earlier.reconciled(found, target, self._ways, is_sharp)
        return self._interval(target, method, found)

    def of(self, target: Target) -> Interval:
        """One by itself, as for a band, which makes its many bounds agree."""
        return self._interval(target, *self._checked(target))

    def _interval(self, target: Target, method: str, found: Bounds) -> Interval:
        ends, errors, given = np.array(target.range, float), np.zeros(2), (self._ways > 0) * 1
        ends[given] = np.clip(found.values, *target.range)
        mc_errors = np.nan_to_num(found.mc_errors, nan=np.inf, posinf=np.inf)
        errors[given] = np.where(np.isfinite(found.values), mc_errors, 0)
        (low, high), (low_error, high_error) = ends.tolist(), errors.tolist()
        return Interval(
            target.text,
            target.estimate,
            low,
            high,
            self.level,
            self.side,
            method,
            (low_error, high_error),
            found.nsim,
            found.failed,
            tuple(dict.fromkeys(found.warnings)),
        )

    def _checked(self, target: Target) -> tuple[str, Bounds]:
        """By the chosen method, or under "auto" by the profile where that one fails its checks."""
        try:
            return self.method, self._suited(target, self.method)
        except Inconsistent as error:
            if not self._is_regular or self.method == "profile":
                raise
            if not self._may_change:
                raise Inconsistent(
                    f"{error} Use the method profile (--interval profile)."
                ) from None
        return "profile", self._suited(target, "profile")

    def _suited(self, target: Target, method: str) -> Bounds:
        """The method's bounds, with what the form of the target does to them."""
        if target.is_constant:
            return Bounds(np.full(len(self._ways), target.estimate))
        is_open, warnings = self._breakdowns(target, method)
        is_turning = False
        if method != "profile" and not is_open.all() and (target.is_formula or target.has_moment):
            root = float(np.abs(ndtri(self._probabilities[0])))
            line = across(target, root, None if method == "wald" else self._draws(method))
            if method == "wald" and np.isinf(line).any() and not is_open.any():
                warnings.append(
                    f"{target.text} is infinite for parameters that the data allow, which Wald's "
                    "bounds do not show. Use the method profile (--interval profile)."
                )
            if is_turning := target.is_formula and turns(line):
                turning = f"{target.text} rises and falls among the parameters that the data allow"
                if self._is_regular and (self._may_change or method == "wald"):
                    raise Inconsistent(f"{turning}, so it has no {method} bounds.")
                warnings.append(f"{turning}, so the {method} bounds are only rough.")
        values = self._ends(target)
        errors, found = np.zeros(len(values)), Bounds(values)
        if not is_open.all():
            found = self._bounds(target, method, self._probabilities[~is_open], is_turning)
            values[~is_open] = found.values
            errors[~is_open] = found.mc_errors
        found = replace(
            found, values=values, mc_errors=errors, warnings=(*warnings, *found.warnings)
        )
        return checked(found, target, method, self._probabilities, self._ways)

    def _breakdowns(self, target: Target, method: str) -> tuple[Bools, list[str]]:
        """The bounds that a pole leaves open, and what to say of poles and of undefined parts."""
        is_open, warnings = np.zeros(len(self._ways), bool), []
        tail = min(self._probabilities[0], 1 - self._probabilities[0])
        for critical in target.criticals:
            part, way = critical.part, np.sign(critical.value - critical.part.estimate)
            bound = self._bounds(part, method, np.array([1 - tail if way > 0 else tail])).values[0]
            if way * bound < way * critical.value:
                continue
            place = f"{part.text} = {critical.value:.6g}, which the data allow"
            runs_off = np.isin(np.sign(self._probabilities - 0.5), list(critical.runs_off(target)))
            if np.isinf(self._ends(target)[runs_off]).any():
                warnings.append(f"{target.text} is unbounded: it has a pole at {place}.")
            if critical.is_edge:
                warnings.append(
                    f"{target.text} has no value beyond {place}. The bounds take it to stay at "
                    "its limit there."
                )
            is_open |= runs_off
        return is_open, warnings

    def _bounds(
        self, quantity: Quantity, method: str, probabilities: Floats, is_turning: bool = False
    ) -> Bounds:
        if method == "exact":
            return from_draws(self._pivots.bounds, quantity, probabilities, self._pivots.draws)
        if method == "bootstrap":
            bounds = partial(bootstrap_bounds, *self._refits, not is_turning)
            return from_draws(bounds, quantity, probabilities, self._refits[0])
        found = (wald_bounds if method == "wald" else self.profile.bounds)(quantity, probabilities)
        irregular = caused_by(Cause.IRREGULAR_MODEL, self.fit.warnings)
        return replace(found, warnings=(*found.warnings, *irregular))

    def _ends(self, target: Target) -> Floats:
        """The end of the target's range toward which each bound lies."""
        return np.array(target.range, float)[(self._probabilities > 0.5).astype(int)]

    def _draws(self, method: str) -> Floats:
        return self._pivots.draws if method == "exact" else self._refits[0]

    def _chosen(self, method: str) -> str:
        fit, objection = self.fit, pivots.objection(self._replicator)
        fallback = "profile" if self._is_regular else "bootstrap"
        if method == "auto":
            is_large = self._is_regular and fit.sample.failures > AUTO_EXACT_FAILURES
            return fallback if objection or is_large else "exact"
        if method == "exact" and objection:
            raise WeibsymError(
                f"Exact bounds are not valid here: {objection}. "
                f"Use the method {fallback} (--interval {fallback})."
            )
        if method in ("profile", "wald") and not self._is_regular:
            other = "bootstrap" if objection else "exact"
            raise WeibsymError(
                f"The method {method} rests on the theory of a smooth, interior maximum of the "
                "likelihood, which this fit is not. "
                f"Use the method {other} (--interval {other})."
            )
        return method

    @cached_property
    def _pivots(self) -> pivots.Pivots:
        nsim = self._nsim or self._replicator.affordable(pivots.NSIM)
        return pivots.Pivots(self._replicator, nsim, self._seed)

    @cached_property
    def _refits(self) -> tuple[Floats, int]:
        nsim = self._nsim or self._replicator.affordable(BOOTSTRAP_NSIM)
        return self._replicator.estimates(nsim, self._rng), nsim

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.fit, float(ndtri(self._probabilities[0]) ** 2 / 2))
