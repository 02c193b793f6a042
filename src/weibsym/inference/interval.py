"""Confidence intervals for any function of a fit's parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.result import Fit
from weibsym.inference import pivots
from weibsym.inference.bounds import Bounds, simulated_bounds
from weibsym.inference.profile import profile_bounds
from weibsym.inference.simulation import (
    Replicator,
    checked_count,
    checked_fit,
    failure_warnings,
    generator,
)
from weibsym.inference.surface import surface_of
from weibsym.inference.table import Results
from weibsym.inference.targets import Target

METHODS = ("auto", "exact", "profile", "wald", "bootstrap")
BOOTSTRAP_NSIM = 2000
# With more failures than this, profile bounds are within the Monte Carlo error of exact ones.
AUTO_EXACT_FAILURES = 5000

Method = Callable[[Target, Any], Bounds]


@dataclass(frozen=True)
class Interval:
    """A side that is open, or that the data do not bound, is the end of the target's range."""

    target: str
    estimate: float
    low: float
    high: float
    level: float
    side: str
    method: str
    mc_error: tuple[float, float]  # of low and high; 0 where nothing was simulated
    nsim: int
    failed: int  # simulated samples that had no estimate
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        bounds = f"{100 * self.level:g}% {self.method} bounds [{self.low:.6g}, {self.high:.6g}]"
        notes = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([f"{self.target} = {self.estimate:.6g}, {bounds}", *notes])


def interval(
    fit: Fit,
    target: str | Sequence[str],
    level: float = 0.95,
    side: str = "both",
    method: str = "auto",
    at: Any = None,
    nsim: int | None = None,
    rng: Any = None,
) -> Any:
    """Confidence bounds on a target, such as "shape", "quantile(0.1)", "sf(720)" or "mean".

    A list of targets gives a dict of intervals, all from one simulation. `side` is "both",
    "lower" or "upper", and `at` gives the covariates in a regression.
    """
    intervals = Intervals(checked_fit(fit), level, side, method, nsim, rng)
    if isinstance(target, list | tuple):
        return Results({text: intervals(text, at) for text in target})
    return intervals(target, at)  # type: ignore[arg-type]


class Intervals:
    """Intervals for one fit by one method, which simulates at most once."""

    def __init__(
        self,
        fit: Fit,
        level: float = 0.95,
        side: str = "both",
        method: str = "auto",
        nsim: int | None = None,
        rng: Any = None,
    ) -> None:
        if not isinstance(level, float | np.floating) or not 0 < level < 1:
            raise WeibsymError(f"level is {level!r}; it must lie between 0 and 1, such as 0.95.")
        sides = {"both": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}
        for name, value, known in (("side", side, sides), ("method", method, METHODS)):
            if value not in list(known):
                raise WeibsymError(f"{name} is {value!r}; use one of {', '.join(known)}.")
        self.fit, self.level, self.side = fit, float(level), side
        self._probabilities = np.array(sides[side])
        self._nsim = None if nsim is None else checked_count(nsim, "nsim", 1)
        self._rng, self._replicator = generator(rng), Replicator(fit)
        self.method = self._chosen(method)
        self._bounds = cache(getattr(self, f"_{self.method}"))

    def __call__(self, text: str, at: Any = None) -> Interval:
        target = Target(self.fit, text, at)
        found = self._bounds()(target, self._probabilities)
        ends, errors = list(map(float, target.range)), [0.0, 0.0]
        for i, place in enumerate({"both": (0, 1), "lower": (0,), "upper": (1,)}[self.side]):
            ends[place] = float(np.clip(found.values[i], *target.range))
            errors[place] = 0.0 if found.mc_errors is None else float(found.mc_errors[i])
        return Interval(
            text,
            target.estimate,
            ends[0],
            ends[1],
            self.level,
            self.side,
            self.method,
            (errors[0], errors[1]),
            found.nsim,
            found.failed,
            found.warnings,
        )

    def _chosen(self, method: str) -> str:
        fit, objection = self.fit, pivots.objection(self._replicator)
        is_regular = not np.isnan(list(fit.se.values())).any() and len(fit.fixed) < len(fit.params)
        fallback = "profile" if is_regular else "bootstrap"
        if method == "auto":
            is_large = is_regular and fit.sample.failures > AUTO_EXACT_FAILURES
            return fallback if objection or is_large else "exact"
        if method == "exact" and objection:
            raise WeibsymError(
                f"Exact bounds are not valid here: {objection}. Use the method {fallback}."
            )
        if method in ("profile", "wald") and not is_regular:
            raise WeibsymError(
                f"The method {method} rests on the theory of a smooth, interior maximum of the "
                "likelihood, "
                f"which this fit is not. Use the method {'bootstrap' if objection else 'exact'}."
            )
        return method

    def _exact(self) -> Method:
        return pivots.Pivots(
            self._replicator, self._nsim or self._replicator.affordable(pivots.NSIM), self._rng
        ).bounds

    def _profile(self) -> Method:
        with np.errstate(all="ignore"):
            surface = surface_of(self.fit)
        return self._asymptotic(lambda target, p: profile_bounds(surface, target, p))

    def _wald(self) -> Method:
        def bounds(target: Target, probabilities: Any) -> Bounds:
            centre, gradient = target.unbounded(np.array(list(self.fit.params.values())))
            errors = np.array(list(self.fit.se.values()))
            moves = np.where(errors == 0, 0.0, gradient) * errors
            error = np.sqrt(moves @ self.fit.corr @ moves)
            return Bounds(target.from_unbounded(centre + ndtri(probabilities) * error))

        return self._asymptotic(bounds)

    def _asymptotic(self, method: Method) -> Method:
        doubts = tuple(w for w in self.fit.warnings if "not supported by theory" in w)

        def bounds(target: Target, probabilities: Any) -> Bounds:
            if not target.range[0] < target.estimate < target.range[1] and target.node.variables:
                raise NoEstimateError(
                    f"The estimate of {target.text} is {target.estimate:g}, an end of its range, "
                    f"where the method {self.method} has no bounds. Use the bootstrap."
                )
            found = method(target, probabilities)
            return Bounds(found.values, warnings=found.warnings + doubts)

        return bounds

    def _bootstrap(self) -> Method:
        """Efron's bias-corrected percentiles."""
        nsim = self._nsim or self._replicator.affordable(BOOTSTRAP_NSIM)
        estimates = self._replicator.estimates(nsim, self._rng)
        irregular = "The bootstrap is not reliable for a boundary estimate."

        def bounds(target: Target, probabilities: Any) -> Bounds:
            values = target(estimates)
            usable = int(np.sum(~np.isnan(values)))
            warnings = failure_warnings(usable, nsim) + [irregular] * bool(self.fit.boundary)
            simulated_bounds(values, probabilities, nsim, warnings)  # refuses too small an nsim
            below = (
                np.sum(values < target.estimate) + np.sum(values == target.estimate) / 2 + 0.5
            ) / (usable + 1)
            corrected = ndtr(2 * ndtri(below) + ndtri(probabilities))
            edge = 1 / (usable + 1)
            if ((corrected < edge) | (corrected > 1 - edge)).any():
                warnings.append(
                    f"A bound on {target.text} is the most extreme simulated value; raise nsim."
                )
            return simulated_bounds(values, np.clip(corrected, edge, 1 - edge), nsim, warnings)

        return bounds
