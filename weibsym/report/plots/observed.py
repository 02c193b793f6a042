"""What the data say without the model, thinned to what a page can show."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, expit

from weibsym.arrays import Floats, Ints
from weibsym.data.empirical import POSITIONS, kaplan_meier, risk_table
from weibsym.data.sample import Sample
from weibsym.data.turnbull import Masses, turnbull
from weibsym.report.plots.subjects import Subject

MAX_POINTS = 2000  # more cannot be told apart, and only swell the file
_UNSEEN = 1e-3  # a smaller cumulative hazard before the first entry does not show
_MAX_BOUNDS = 300  # distinct interval ends in a large sample


@dataclass(frozen=True)
class PlottingPoints:
    time: Floats
    hazard: Floats  # cumulative, since it keeps its digits in both tails
    label: str


def thinned(count: int, limit: int = MAX_POINTS) -> Ints:
    """Indices that keep both tails whole, and lie evenly on probability paper between them."""
    if count <= limit:
        return np.arange(count)
    reach = np.log(2.0 * count)
    places = count * expit(np.linspace(-reach, reach, limit))
    return np.unique(places.astype(int).clip(0, count - 1))


def plotting_points(subject: Subject, nelson: bool) -> PlottingPoints:
    """Each failure at its adjusted rank (Johnson), or at Nelson's cumulative hazard."""
    sample, unseen = subject.sample, _unseen_hazard(subject)
    if sample.has_intervals:
        found = masses(subject)
        # The estimate is determined only between its intervals, so a point marks each such gap.
        ends = np.append(found.low[1:], max(sample.lower.max(), found.high.max(initial=-np.inf)))
        time, alive = found.high / 2 + ends / 2, found.survival > 0
        return PlottingPoints(time[alive], -np.log(found.survival[alive]), curve_label(subject))
    times, failed, at_risk = risk_table(sample)
    units, passed = thinned(sample.failures), np.cumsum(failed)
    row = np.searchsorted(passed, units, "right")
    place = units + 1 - (passed - failed)[row]  # among the failures at one time

    def step(count: Floats, risk: Floats) -> Floats:
        if nelson:
            return digamma(risk + 1) - digamma(risk + 1 - count)
        return -np.log1p(-count / (risk + 1))

    hazard = np.append(0, np.cumsum(step(failed, at_risk)))[row] + step(place, at_risk[row])
    if nelson or sample.entry is not None:
        name = "Nelson" if nelson else "mean ranks"
        return PlottingPoints(times[row], hazard + unseen, _label(subject, name))
    positions = subject.fit.options.get("positions", "median")
    offset, size = POSITIONS[positions], sample.n + 1
    cdf = (-size * np.expm1(-hazard) - offset) / (size - 2 * offset)
    name = f"{'' if sample.is_complete else 'adjusted '}{positions} ranks"
    return PlottingPoints(times[row], -np.log1p(-cdf), _label(subject, name))


def masses(subject: Subject) -> Masses:
    """Where the failures lie, by Turnbull's estimate or Kaplan and Meier's."""
    sample, seen = subject.sample, np.exp(-_unseen_hazard(subject))
    if sample.has_intervals:
        found = turnbull(_coarsened(sample))
        least = min(subject.dist.support()[0], found.high.min(initial=np.inf))
        low = np.where(found.low == -np.inf, least, found.low)
        return Masses(low, found.high, found.survival * seen)
    steps = kaplan_meier(sample)
    drops = np.diff(steps.survival, prepend=1) < 0
    return Masses(steps.time[drops], steps.time[drops], steps.survival[drops] * seen)


def curve_label(subject: Subject) -> str:
    sample = subject.sample
    name = "empirical" if sample.is_complete else "Kaplan–Meier"
    return _label(subject, "Turnbull" if sample.has_intervals else name)


def first_seen(subject: Subject) -> tuple[float, float]:
    """The age at which observation began, and the fitted survival there."""
    entry = subject.sample.entry
    return -np.inf if entry is None else entry.min(), np.exp(-_unseen_hazard(subject))


def time_range(subjects: list[Subject], above: float = -np.inf) -> tuple[float, float]:
    """The least and greatest time in the data."""
    samples = {id(subject.sample): subject.sample for subject in subjects}.values()
    times = np.concatenate([x[s.weights > 0] for s in samples for x in (s.lower, s.upper)])
    times = times[(times > above) & (times < np.inf)]
    return times.min(), times.max()


def _unseen_hazard(subject: Subject) -> float:
    """Truncated data say nothing of ages before the first entry, so the fit stands in there."""
    entry = subject.sample.entry
    return 0.0 if entry is None else float(subject.dist.cumhazard(entry.min()))


def _label(subject: Subject, estimate: str) -> str:
    joined = ", from the fit at first entry" if _unseen_hazard(subject) > _UNSEEN else ""
    return f"{subject.data_label} ({estimate}{joined})"


def _coarsened(sample: Sample) -> Sample:
    """Very many distinct bounds are rounded to a grid of them, which the eye cannot tell."""
    bounds = np.unique(np.concatenate([sample.lower, sample.upper]))
    bounds = bounds[np.isfinite(bounds)]
    if len(bounds) <= MAX_POINTS:
        return sample
    even = np.linspace(0, len(bounds) - 1, _MAX_BOUNDS // 2).astype(int)
    grid = bounds[np.union1d(thinned(len(bounds), _MAX_BOUNDS // 2), even)]
    middles = grid[1:] / 2 + grid[:-1] / 2

    def rounded(x: Floats) -> Floats:
        return np.where(np.isfinite(x), grid[np.searchsorted(middles, x)], x)

    if sample.entry is None:
        return Sample.intervals(rounded(sample.lower), rounded(sample.upper), sample.count)
    entry = np.where(sample.entry < grid[0], sample.entry, rounded(sample.entry))
    lower = np.maximum(rounded(sample.lower), entry)
    return Sample.intervals(lower, rounded(sample.upper), sample.count, entry)
