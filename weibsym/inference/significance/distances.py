"""Distances between a sample and a fitted distribution, on the scale of the fitted cdf.

Under right censoring the sample's curve is Kaplan-Meier's, and the integrals stop where it does.
With intervals it is the empirical cdf that the fit expects, given the data: each unit is spread
over its interval as the fitted law would spread it. For the statistics, see D'Agostino and Stephens
(1986), Goodness-of-Fit Techniques, chapter 4.
"""

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, floats
from weibsym.data.empirical import Ranked
from weibsym.estimation.objective.kinds import Recorded
from weibsym.families.evaluation.axis_density import at_places
from weibsym.families.evaluation.compiled_law import LOOSE, CompiledLaw
from weibsym.inference.simulation.scheme import log_tails_to_end
from weibsym.language.levels import Level
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import ParameterValues
from weibsym.numerics.hermite import TABLE_FROM, interpolated
from weibsym.numerics.special import log1mexp

_POINT = 1e-9  # an interval with less probability is a step, since its slope would drown the others
_EDGE = 1e-15  # keeps the weight of A² finite
_NARROW = (
    1e-3  # over so small a part of u, the exact integral cancels and Simpson's rule is as good
)
_DEAR = (sp.Integral, sp.Sum, sp.lowergamma, sp.uppergamma, sp.betainc_regularized, sp.hyper, Level)


def ranked_hazards(
    law: CompiledLaw, values: ParameterValues, data: Recorded, weights: Floats | None
) -> Ranked:
    """Each unit's fitted cumulative hazard, given its truncation: exponential, if the fit holds."""
    hazard = _hazard_as_seen(law, values, data.lower, data.entry, data.cutoff)
    failed = data.lower == data.upper
    if data.cutoff is not None:
        # A failure at its very cutoff, as of a record that ends with one, would make A² infinite.
        # It is put where the last of so many is expected.
        units = failed.shape[-1] if weights is None else weights.sum()
        hazard = np.where(data.lower == data.cutoff, np.log1p(units), hazard)
    if weights is None and failed.all():
        n = hazard.shape[-1]
        is_ordered = (hazard[..., 1:] >= hazard[..., :-1]).all()
        return Ranked(hazard if is_ordered else np.sort(hazard), np.ones(n), np.arange(n, 0.0, -1))
    counts = np.ones(hazard.shape) * (1 if weights is None else weights)
    if hazard.ndim == 2:
        # Simulated: a failure is one unit, and precedes any suspension at its time.
        order = (
            np.argsort(hazard, kind="stable") + np.arange(0, hazard.size, len(hazard[0]))[:, None]
        )
        at_risk = np.cumsum(counts.take(order[:, ::-1]), axis=1)[:, ::-1]
        return Ranked(hazard.take(order), (counts * failed).take(order), at_risk)
    return Ranked.of((hazard, counts * failed), (hazard, counts * ~failed))


def distances(ranked: Ranked) -> dict[str, Floats]:
    """Kolmogorov-Smirnov's D, Cramér-von Mises's W² and Anderson-Darling's A²."""
    hazard, n = ranked.time, ranked.at_risk[..., 0]
    if ranked.event.ndim == 1 and ranked.event.all():
        return _of_complete(hazard)
    after = np.broadcast_to(1 - ranked.survival(), hazard.shape)

    def shifted(values: Floats, first: float) -> Floats:
        return np.concatenate([np.full((*hazard.shape[:-1], 1), first), values[..., :-1]], axis=-1)

    with np.errstate(all="ignore"):
        cdf, log_cdf, level = -np.expm1(-hazard), log1mexp(-hazard), shifted(after, 0)
        start = shifted(cdf, 0)
        ks = np.maximum(np.abs(cdf - level), np.abs(cdf - after)).max(axis=-1)
        last, first = cdf - level, start - level
        cvm = (np.vecdot(last * last, last) - np.vecdot(first * first, first)) / 3
        below = np.where(level > 0, level**2 * (log_cdf - shifted(log_cdf, 0)), 0)
        above = np.where(level < 1, (1 - level) ** 2 * (hazard - shifted(hazard, 0)), 0)
        ad = (below + above).sum(axis=-1) - cdf[..., -1]
        # Where the last unit failed, the sample's curve is known to be 1 from there on.
        ends, rest = after[..., -1] == 1, np.exp(-hazard[..., -1])
        cvm, ad = cvm + ends * rest**3 / 3, ad - np.where(ends, rest + log_cdf[..., -1], 0)
    return {"ks": ks, "cvm": n * cvm, "ad": n * np.where(np.isnan(ad), np.inf, ad)}


def _of_complete(hazard: Floats) -> dict[str, Floats]:
    """By the usual sums over the ordered sample, which take a third of the time."""
    n = hazard.shape[-1]
    middles = (np.arange(n) + 0.5) / n
    with np.errstate(all="ignore"):
        cdf = -np.expm1(-hazard)
        gaps = cdf - middles
        ad = -n - 2 * (np.vecdot(np.log(cdf), middles) - np.vecdot(hazard, 1 - middles))
    return {
        "ks": np.maximum(gaps.max(axis=-1), -gaps.min(axis=-1)) + 0.5 / n,
        "cvm": np.vecdot(gaps, gaps) + 1 / (12 * n),
        "ad": np.where(np.isnan(ad), np.inf, ad),
    }


def probability_since_entry(
    law: CompiledLaw,
    values: ParameterValues,
    time: Floats,
    entry: Floats | None,
    cutoff: Floats | None = None,
) -> Floats:
    """The fitted cdf of a unit that failed between entry and cutoff: uniform, if the fit holds."""
    return -np.expm1(-_hazard_as_seen(law, values, time, entry, cutoff))


def _hazard_as_seen(
    law: CompiledLaw,
    values: ParameterValues,
    time: Floats,
    entry: Floats | None,
    cutoff: Floats | None,
) -> Floats:
    """The cumulative hazard of the truncated law."""

    def since_entry(age: Floats) -> Floats:
        hazard = -_log_survival(law, values, age)
        if entry is None:
            return hazard
        return np.fmax(hazard + law.log_tails(entry, values, LOOSE)[1], 0)

    with np.errstate(all="ignore"):
        hazard = since_entry(time)
        if cutoff is None:
            return hazard
        last = since_entry(cutoff)
        share = np.fmin(np.expm1(-hazard) / np.expm1(-last), 1)
        return np.where(last == np.inf, hazard, -np.log1p(-share))


def _log_survival(law: CompiledLaw, values: ParameterValues, time: Floats) -> Floats:
    """Long simulated samples take a dear survival from a table of each one's member."""
    is_long = np.ndim(time) == 2 and time.shape[1] >= TABLE_FROM
    is_long = is_long and all(np.shape(v) in ((), (len(time), 1)) for v in values)
    if not (is_long and law.law.sf.has(*_DEAR)):
        return _computed(law, values, time)
    members = np.reshape([np.broadcast_to(v, (len(time), 1)) for v in values], (-1, len(time))).T
    return np.array([_from_table(law, list(own), x) for own, x in zip(members, time, strict=True)])


def _from_table(law: CompiledLaw, values: ParameterValues, time: Floats) -> Floats:
    """The curve is the log of the cumulative hazard, which keeps the digits of both tails."""
    ends = law.axis(values)

    def curve(t: Floats) -> tuple[Floats, Floats, float]:
        x = transforms.point(t, *ends)
        hazard = -_computed(law, values, x)
        rate = np.exp(law.logpdf(x, values, LOOSE) + hazard) * transforms.slope(x, *ends)
        return np.log(hazard), rate / hazard, LOOSE

    t = transforms.coordinate(time, *ends)
    if not np.isfinite(t).all():
        return _computed(law, values, time)
    log_sf = -np.exp(interpolated(curve, t))
    if (is_lost := np.isnan(log_sf)).any():
        log_sf[is_lost] = _computed(law, values, time[is_lost])
    return log_sf


def _computed(law: CompiledLaw, values: ParameterValues, time: Floats) -> Floats:
    """From the survival's formula alone, wherever its rounding leaves the digits of both tails."""
    if law.operation or law.is_series or law.law.cdf.has(sp.Integral):
        return log_tails_to_end(law, values, time)[1]
    low, high = law.support(values)
    log_sf, error = law.sides[1].with_error(floats(time), *map(floats, values))
    size = np.minimum(-log_sf, 1)
    is_lost = ~((error < LOOSE * size) & (time > low) & (time < high))
    if is_lost.any():
        ages, *own = at_places(is_lost, [time, *values])
        log_sf[is_lost] = log_tails_to_end(law, own, ages)[1]
    return log_sf


def interval_distances(start: Floats, end: Floats, weights: Floats | None) -> dict[str, Floats]:
    """D, W² and A² of units that lie between these fitted probabilities, along the last axis."""
    weights = np.ones(start.shape[-1]) if weights is None else weights
    n = weights.sum(axis=-1)
    share = np.broadcast_to(weights / n[..., None], start.shape)
    is_point = end - start < _POINT
    slope = np.where(is_point, 0, share / np.maximum(end - start, _POINT))
    zero, one = (np.full((*start.shape[:-1], 1), value) for value in (0.0, 1.0))
    u = np.concatenate([zero, start, end, one], axis=-1)
    bends = np.concatenate([zero, slope, -slope, zero], axis=-1)
    steps = np.concatenate([zero, share * is_point, 0 * share, zero], axis=-1)
    order = np.argsort(u, axis=-1, kind="stable")
    u, bends, steps = (np.take_along_axis(a, order, -1) for a in (u, bends, steps))
    # Between two neighbouring ends, the gap between the curves is linear.
    left, right = u[..., :-1], u[..., 1:]
    change = (np.cumsum(bends, axis=-1)[..., :-1] - 1) * (right - left)
    last = np.cumsum(steps[..., :-1] + change, axis=-1)
    first = last - change
    ad = _over_u(left, right, first, last) + _over_u(1 - right, 1 - left, last, first)
    return {
        "ks": np.maximum(np.abs(first), np.abs(last)).max(axis=-1),
        "cvm": n * ((right - left) * (first**2 + first * last + last**2)).sum(axis=-1) / 3,
        "ad": n * ad.sum(axis=-1),
    }


def _over_u(left: Floats, right: Floats, first: Floats, last: Floats) -> Floats:
    """The integral of g² / u, where g is linear from `first` at `left` to `last` at `right`."""
    left, right = np.maximum(left, _EDGE), np.maximum(right, _EDGE)
    width = right - left
    with np.errstate(all="ignore"):
        slope = (last - first) / width
        at_zero = first - slope * left
        whole = at_zero**2 * np.log(right / left) + (last - first) * (at_zero + (first + last) / 2)
    narrow = (first**2 / left + 2 * (first + last) ** 2 / (left + right) + last**2 / right) / 6
    return np.where(width > _NARROW * left, whole, narrow * width)
