"""What `weibsym fit` tells of a fit, as data for each of its renderings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from weibsym.errors import NoEstimateError
from weibsym.estimation.result import Fit
from weibsym.families.distribution import Distribution
from weibsym.inference.gof import FitTest, gof
from weibsym.inference.interval import Interval, Intervals
from weibsym.inference.simulation import as_regression

LIVES = {"B10": "B10 life", "median": "median life", "mean": "mean life"}
TESTS = {"ad": "Anderson-Darling", "cvm": "Cramér-von Mises", "ks": "Kolmogorov-Smirnov"}
_HAZARD_RATIO = "hazard(quantile(0.9)) / hazard(quantile(0.1))"
_SIMULATED_UP_TO = 100_000


@dataclass(frozen=True)
class Request:
    """What to compute beyond the estimates."""

    quick: bool = False
    level: float = 0.95
    side: str = "both"
    method: str = "auto"
    targets: Sequence[str] = ()
    at: Mapping[str, Any] | None = None
    nsim: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Summary:
    fit: Fit
    request: Request
    intervals: dict[str, Interval] = field(default_factory=dict)  # by target
    tests: dict[str, FitTest] = field(default_factory=dict)
    hazard: str = ""
    notes: tuple[str, ...] = ()

    @property
    def warnings(self) -> list[str]:
        results: list[Any] = [*self.intervals.values(), *self.tests.values()]
        told = [w for result in results for w in result.warnings if w not in self.notes]
        return list(dict.fromkeys([*self.fit.warnings, *told]))

    def document(self) -> dict[str, Any]:
        fit, regression = self.fit, as_regression(self.fit)
        fields = (
            "method",
            "params",
            "se",
            "loglik",
            "aic",
            "aicc",
            "bic",
            "fixed",
            "boundary",
            "n",
        )
        return {
            "family": fit.family.name,
            **({"formula": regression.formula, "at": self.request.at} if regression else {}),
            **{name: getattr(fit, name) for name in fields},
            "failures": fit.sample.failures,
            "suspensions": fit.n - fit.sample.failures,
            "intervals": {target: asdict(found) for target, found in self.intervals.items()},
            "gof": {name: asdict(test) for name, test in self.tests.items()},
            "hazard": self.hazard,
            "notes": [*fit.sample.notes, *self.notes],
            "warnings": self.warnings,
        }


def summarise(fit: Fit, request: Request) -> Summary:
    if request.quick:
        return Summary(fit, request)
    regression, notes = as_regression(fit), []
    targets = [name for name in fit.params if name not in fit.fixed]
    if regression and request.at is None:
        notes.append("For B10, median and mean life, give the covariates with --at NAME=VALUE.")
    else:
        targets += LIVES
    intervals = Intervals(
        fit, request.level, request.side, request.method, request.nsim, request.seed
    )
    found: dict[str, Interval] = {}
    if intervals.method == "bootstrap" and fit.n > _SIMULATED_UP_TO and request.nsim is None:
        notes.append("No bootstrap intervals for so large a sample; ask for them with --nsim.")
    else:
        for target in dict.fromkeys([*targets, *request.targets]):
            try:
                found[target] = intervals(target, request.at)
            except NoEstimateError as error:
                notes.append(str(error))
    notes += [
        w for interval in found.values() for w in interval.warnings if "generalised pivotal" in w
    ]

    tests: dict[str, FitTest] = {}
    if fit.sample.has_intervals:
        notes.append("No test of fit: the tests need exact or right-censored times.")
    elif fit.n > _SIMULATED_UP_TO and request.nsim is None:
        notes.append("No test of fit for so large a sample; ask for it with --nsim.")
    else:
        try:
            tests = gof(fit, request.nsim, request.seed)
        except NoEstimateError as error:
            notes.append(f"No test of fit: {error}")
    at = regression.design.covariates.iloc[:1] if regression else None
    dist = regression.at(at) if regression else fit.dist
    sentence = _hazard_sentence(dist, intervals if found else None, at)
    return Summary(fit, request, found, tests, sentence, tuple(dict.fromkeys(notes)))


def _hazard_sentence(dist: Distribution, intervals: Intervals | None, at: Any) -> str:
    """From the fitted hazard between the 0.1% and 99.9% quantiles."""
    ages = dist.ppf(1 / (1 + np.exp(-np.linspace(-7, 7, 141))))
    with np.errstate(all="ignore"):
        changes = np.diff(np.log(dist.hazard(ages)))
    moving = np.flatnonzero(np.abs(changes) > 1e-9)
    if not len(moving):
        return "The hazard is constant: a unit is as likely to fail at any age."
    turns = moving[1:][np.diff(np.sign(changes[moving])) != 0]
    first, then = ("rises", "falls") if changes[moving[0]] > 0 else ("falls", "rises")
    if len(turns) > 1:
        return f"The hazard first {first}, and then turns {len(turns)} times."
    if len(turns):
        when = "" if at is not None else f" until about {ages[turns[0]]:.3g}"
        return f"The hazard {first}{when}, and then {then}."
    meaning = "wear-out" if first == "rises" else "early failures"
    try:
        ratio = intervals(_HAZARD_RATIO, at) if intervals and intervals.side == "both" else None
    except NoEstimateError:
        ratio = None
    if ratio and ratio.low < 1 < ratio.high:
        return f"The fitted hazard {first} with age, but the data do not rule out a constant one."
    return f"The hazard {first} with age, which points to {meaning}."
