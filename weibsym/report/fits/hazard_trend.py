"""The sentence on the hazard. It draws a conclusion only from a bound, which it then quotes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.special import expit

from weibsym.arrays import Floats, Seed
from weibsym.caching import cached_property
from weibsym.data.wording import is_life
from weibsym.errors import WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.families.family import Distribution
from weibsym.inference.intervals.interval import Intervals
from weibsym.inference.intervals.targets import Target
from weibsym.inference.significance.distances import probability_since_entry
from weibsym.numerics import transforms
from weibsym.report.documents import Covariates
from weibsym.report.text.amounts import amount

_PROBABILITIES = expit(np.linspace(-7, 7, 141))  # from 0.1% to 99.9% failed
_NOISE = 1e-9  # in the log of the hazard
_NEARLY_FLAT = 0.01  # the same, for a family that has a constant hazard only as a limit
_LEAST_LEVEL = 0.8  # a bound at a lower level is too weak to conclude from
_TAIL = 1e-12  # a probability nearer to 0 or 1 has no accurate quantile in floats
_OVERFLOW = 1e3  # stands for an infinite log hazard, so that differences are defined
_BESIDE = 1e-6  # ages this near a break, on both sides, show a jump
_MOVES = np.array([-8, -4, -2, -1, -0.3, 0.3, 1, 2, 4, 8])  # along a parameter's range


@dataclass(frozen=True)
class TrendEvidence:
    """Where bounds come from. With rounded times, each of `refits` must bear them out too."""

    intervals: Intervals
    refits: Sequence[Fit] = ()
    nsim: int | None = None
    seed: Seed = 0
    is_rejected: bool = False  # by the test of fit

    @property
    def level(self) -> float:
        return max(self.intervals.level, _LEAST_LEVEL)

    def bound(self, target: Target, at: Covariates | None, is_lower: bool) -> float:
        own, level = self.intervals, self.level
        # Choosing the side after seeing the estimate would double the chance of error.
        side = own.side if own.side == ("lower" if is_lower else "upper") else "both"
        if (side, level) != (own.side, own.level):
            own = Intervals(own.fit, level, side, own.method, self.nsim, self.seed)
        others = [Intervals(f, level, side, "auto", self.nsim, self.seed) for f in self.refits]
        found = [own.reconciled(target), *(intervals(target.text, at) for intervals in others)]
        lows, highs = [f.low for f in found], [f.high for f in found]
        return float(np.min(lows) if is_lower else np.max(highs))


class Trend:
    """A monotone hazard, which is judged by its ratio at a late and an early age of the data."""

    def __init__(
        self, fit: Fit, dist: Distribution, at: Covariates | None, seen: Floats, goes: str
    ) -> None:
        self.fit, self.dist, self.at, self.goes = fit, dist, at, goes
        self.sign = 1 if goes == "rises" else -1
        self.chances = seen[0] + np.array([0.1, 0.9]) * (seen[1] - seen[0])
        self.early, self.late = dist.ppf(self.chances).tolist()

    @cached_property
    def least(self) -> float:
        return _least_trend(self.fit.model, self.dist, self.chances, self.sign)

    @cached_property
    def ratio(self) -> Target:
        return Target(self.fit, f"hazard({self.late!r}) / hazard({self.early!r})", self.at)

    def is_assumed(self, method: str) -> bool:
        # A constant hazard at the edge of a family can be weighed only by a likelihood ratio, and
        # only if another parameter keeps the lives to their size on the way there.
        weighs_edge = method == "profile" and len(self.fit.model.free) > 1
        return not self.least < (_NEARLY_FLAT if weighs_edge else -_NOISE)


def ratio_to_bound(trend: Trend | str, intervals: Intervals) -> list[Target]:
    """The target, if there is one, whose profile bound the sentence will ask of these intervals."""
    is_usual = intervals.side == "both" and intervals.level >= _LEAST_LEVEL
    if isinstance(trend, Trend) and is_usual and intervals.method == "profile":
        with suppress(WeibsymError):  # the sentence then says that there is no bound
            if trend.early < trend.late and not trend.is_assumed(intervals.method):
                return [trend.ratio]
    return []


def hazard_trend(fit: Fit) -> Trend | str:
    """Or the whole sentence, where that rests on no bound."""
    if not is_life(fit.sample.quantity):
        return ""  # only a life has an age, and can wear out
    if isinstance(fit, RegressionFit) and not fit.is_accelerated:
        return ""  # the hazard's shape differs from row to row, so no one sentence holds for all
    dist, at, seen = _typical_member(fit)
    ages = _ages(dist, seen)
    with np.errstate(all="ignore"):
        logs = np.clip(np.log(dist.hazard(ages)), -_OVERFLOW, _OVERFLOW)
    ages, changes = ages[~np.isnan(logs)], np.diff(logs[~np.isnan(logs)])
    moving = np.flatnonzero(np.abs(changes) > _NOISE)
    if not len(moving):
        if not _with_values(dist, dist.family.law.hazard).has(dist.family.x):
            return "The hazard is constant, as this model assumes."
        return "The fitted hazard is constant over the ages of the data." * bool(len(changes))
    first, last = dist.ppf(seen)
    turns = moving[1:][np.diff(np.sign(changes[moving])) != 0]
    goes, then = ("rises", "falls") if changes[moving[0]] > 0 else ("falls", "rises")
    if len(turns) > 1:
        return f"The fitted hazard first {goes}, and then turns {len(turns)} times."
    if len(turns):
        age = ages[turns[0]]
        if not first <= age <= last:
            where = "before the first failure" if age < first else "beyond the ages of the data"
            return f"The fitted hazard {goes}, and then {then}; it turns {where}."
        when = "" if at is not None else f" until about {amount(age, fit.sample.unit, 3)}"
        return f"The fitted hazard {goes}{when}, and then {then}."
    if first < last and not ((ages[moving + 1] > first) & (ages[moving] < last)).any():
        return f"The fitted hazard is constant over the ages of the data, and {goes} outside them."
    return Trend(fit, dist, at, seen, goes)


def hazard_sentence(trend: Trend | str, evidence: TrendEvidence | None) -> str:
    if isinstance(trend, str):
        return trend
    goes, sign, at, early, late = trend.goes, trend.sign, trend.at, trend.early, trend.late
    fitted = f"The fitted hazard {goes} with age"
    unbounded = f"{fitted}, but there is no bound to show that the data support this."
    if evidence is None or not early < late:
        return unbounded
    if trend.is_assumed(evidence.intervals.method):
        return f"{fitted}, as this model assumes; that is no finding about the data."
    try:
        bound = evidence.bound(trend.ratio, at, sign > 0)
    except WeibsymError:
        return unbounded
    level = f"{100 * evidence.level:g}%"
    with np.errstate(all="ignore"):
        is_shown = sign * np.log(bound) > (_NEARLY_FLAT if trend.least > -_NOISE else 0)
    if not is_shown:
        rounded = ", given their rounding" * bool(evidence.refits)
        return f"{fitted}, but at {level} the data do not rule out a constant one{rounded}."
    meaning, side = ("wear-out", "at least") if sign > 0 else ("early failures", "at most")
    digits = max(3, int(2 - np.log10(min(abs(bound - 1), 1))))
    ages = "late in the data as early"
    if at is None:
        unit = evidence.intervals.fit.sample.unit
        ages = f"at {amount(late, unit)} as at {amount(early, unit)}"
    return (
        f"The hazard {goes} with age, which points to {meaning}"
        f"{' if the model holds' * evidence.is_rejected}: with {level} confidence it is {side} "
        f"{bound:.{digits}g} times as high {ages}."
    )


def _typical_member(fit: Fit) -> tuple[Distribution, Covariates | None, Floats]:
    """A member, its covariates, and its cdf at the first failure and at the last time seen.

    Covariates only stretch or shift time, so one row's hazard has the shape of every row's.
    """
    sample, values = fit.sample, fit.members_at()
    if isinstance(fit, RegressionFit):
        own = map(float, fit.members(fit.design.matrix[0]))
        dist = Distribution(fit.family, dict(zip(fit.family.params, own, strict=True)))
        at = {name: column.iloc[0] for name, column in fit.design.covariates.items()}
    else:
        dist, at = fit.dist, None
    last_seen = np.where(sample.right_censored, sample.lower, sample.upper)
    chances = probability_since_entry(fit.family.compiled, values, last_seen, None)
    is_used = sample.weights > 0
    first = chances[is_used & sample.event].min(initial=1)
    last = chances[is_used].max()
    return dist, at, np.clip([min(first, last), last], _TAIL, 1 - _TAIL)


def _ages(dist: Distribution, seen: Floats) -> Floats:
    """Over most of the law and the data, and out to the formula's own constants and breaks."""
    ages = dist.ppf(np.r_[_PROBABILITIES, np.linspace(seen[0], seen[1], 41)])
    formula = _with_values(dist, dist.family.declaration.formula)
    sizes = [abs(float(n)) for n in dist.family.declaration.formula.atoms(sp.Number) if n.is_finite]
    far = [size for size in sizes if size and not 0.1 < size < 10]
    switches = [s.lhs - s.rhs for s in formula.atoms(sp.Rel)]
    switches += [s.args[0] - s.args[1] for s in formula.atoms(sp.Min, sp.Max)]
    x = dist.family.x
    breaks = [-s.subs(x, 0) / s.diff(x) for s in switches if s.diff(x).is_number and s.has(x)]
    sides = np.outer([float(b) for b in breaks], [0.5, 1 - _BESIDE, 1 + _BESIDE, 2])
    around = np.outer([*far, *(1 / size for size in far)], np.geomspace(0.1, 10, 5))
    ages, (low, high) = np.unique(np.r_[ages, sides.ravel(), around.ravel()]), dist.support()
    return ages[(ages > low) & (ages < high)]


def _with_values(dist: Distribution, formula: sp.Expr) -> sp.Expr:
    symbols = dist.family.declaration.symbols
    numbers = {symbols[k]: sp.S.One if v == 1 else sp.Float(v) for k, v in dist.params.items()}
    return formula.xreplace(numbers)


def _least_trend(model: Model, dist: Distribution, chances: Floats, sign: int) -> float:
    """The least trend among other members, at these ages and at their own: below 0 if reversed."""
    own, members = np.array(list(dist.params.values()), float), []
    for i in model.free:
        bounds = model.family.declaration.parameters[i].bounds
        moved = transforms.point(transforms.coordinate(own[i], *bounds) + _MOVES, *bounds)
        for value in (*moved, -own[i], own[i] / 1000):
            members.append(np.where(np.arange(len(own)) == i, value, own))
    columns = np.transpose([own, *members])
    values, law = list(columns[:, model.contains(columns)]), model.law
    with np.errstate(all="ignore"):
        own_ages = law.quantile(chances[:, None], values, False, UNCHECKED)
        ages = (dist.ppf(chances)[:, None], own_ages)
        trends = [sign * np.diff(law.log_hazard(x, values, UNCHECKED), axis=0) for x in ages]
    return max(np.nanmin(trend, initial=np.inf) for trend in trends)
