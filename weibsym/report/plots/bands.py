"""Pointwise confidence bands: `interval` at a few places, and a smooth curve through them."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import CubicSpline
from scipy.special import expit, logit
from sympy import Integral

from weibsym.arrays import Floats, Ints, Seed, Values
from weibsym.cautions import Cause, caused_by
from weibsym.errors import NoEstimateError
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.interval import AUTO_EXACT_FAILURES, Intervals, tail_probabilities
from weibsym.inference.intervals.quantity import Span
from weibsym.numerics import transforms
from weibsym.report.documents import Covariates
from weibsym.report.plots.style import band_style
from weibsym.report.plots.subjects import Subject, same_data, share_data

KNOTS = 13  # each costs an interval, and a band bends little between them
_SIMULATED_ROWS = 20_000  # beyond, a band by simulation or profile is too slow for a plot
_MAX_BANDS = 4  # more would hide one another
_LEAST_SHARE = 1e-4  # of the failures shown: no bounds on the cdf in a smaller tail


@dataclass(frozen=True)
class Confidence:
    """How bounds are to be found. Each fit is simulated at most once."""

    level: float | None  # between the two edges of a band
    words: str  # the confidence as it was asked for
    method: str
    nsim: int | None
    rng: Seed
    _made: dict[Fit, Intervals] = field(default_factory=dict)
    _generalised: set[Fit] = field(default_factory=set)

    @classmethod
    def of(cls, level: float | None, side: str, method: str, nsim: int | None, rng: Seed) -> Self:
        """The edges pass through the bounds asked for: one-sided 95% is two-sided 90%."""
        if level is None:
            return cls(None, "", method, nsim, rng)
        tail_probabilities(level, side)  # which refuses what is no level or side
        if side == "both":
            return cls(level, f"{100 * level:g}%", method, nsim, rng)
        return cls(abs(2 * level - 1) or None, f"one-sided {100 * level:g}%", method, nsim, rng)

    def suits(self, subjects: list[Subject]) -> bool:
        """Rival fits to one sample, or many groups, would hide each other under their bands."""
        if len(subjects) == 1 or len(subjects) > _MAX_BANDS:
            return len(subjects) == 1
        pairs = combinations({subject.fit for subject in subjects}, 2)
        return not (share_data(subjects) or any(same_data(a.sample, b.sample) for a, b in pairs))

    def bounds(self, fit: Fit, targets: Sequence[tuple[str, Covariates | None]]) -> Floats | None:
        """Rows of low, estimate and high, for targets with their covariates. None for no band."""
        if self.level is None or fit.sample.is_shares or len(fit.fixed) == len(fit.params):
            return None
        try:
            if fit not in self._made:
                self._made[fit] = self._affordable(fit, self.level)
            found = list(map(self._made[fit].of, self._made[fit].prepared(targets)))
        except NoEstimateError as error:
            warnings.warn(f"The plot has no confidence bounds. {_short(str(error))}", stacklevel=2)
            return None
        told = [w for one in found for w in one.warnings if w not in fit.warnings]
        if generalised := caused_by(Cause.GENERALISED_PIVOT, told):
            self._generalised.add(fit)
        if told := [w for w in told if w not in generalised]:
            warnings.warn(f"Of the plot's confidence bounds: {_short(told[0])}", stacklevel=2)
        return np.array([[one.low, one.estimate, one.high] for one in found]).T

    def label(self, fit: Fit) -> str:
        method = "nearly exact" if fit in self._generalised else self._made[fit].method
        return f"{self.words} pointwise bounds ({method})"

    def _affordable(self, fit: Fit, level: float) -> Intervals:
        """A band needs many bounds, so "auto" takes Wald's where it is near slower ones."""
        is_long, method = len(fit.sample) > _SIMULATED_ROWS, self.method
        is_intricate = len(fit.model.free) > 2
        is_integral = fit.family.law.sf.has(Integral)
        is_irregular = bool(caused_by(Cause.IRREGULAR_MODEL, fit.warnings))
        is_slow = is_long or fit.sample.failures > AUTO_EXACT_FAILURES
        if method == "auto" and fit.estimator.maximises_likelihood and not fit.boundary:
            chosen = Intervals(fit, level, "both", method, self.nsim, self.rng)
            is_slow = is_slow or (is_integral and not is_irregular)
            if chosen.method == "profile" and is_intricate and not (is_slow or is_irregular):
                is_slow = chosen.profile.is_one_bounded_piece
            if not is_slow or chosen.method == "bootstrap":
                return chosen
            method = "wald"
        elif method == "auto" and is_long and self.nsim is None:
            raise NoEstimateError("To simulate so large a sample, give nsim= (--nsim).")
        return Intervals(fit, level, "both", method, self.nsim, self.rng)


def _short(message: str) -> str:
    """The places along a band are passed as text, with all their digits."""
    long = r"(?<=\()-?\d+\.\d{6,}(e[+-]?\d+)?(?=\))"
    return re.sub(long, lambda found: f"{float(found[0]):.4g}", message)


def smooth(
    knots: Floats | Ints, rows: Floats, places: Floats | Ints, centre: Values, span: Span
) -> Floats:
    """The low and high curves at `places`, where the estimate is `centre`, within `span`.

    What is interpolated is each bound's distance from the estimate, with `span` mapped onto the
    whole line: it varies slowly even where the estimate does not.
    """
    low, middle, high = transforms.coordinate(np.clip(rows, *span), *span)
    curves = []
    for offset, way in ((low - middle, -1), (high - middle, 1)):
        if np.isfinite(offset).all():
            between = CubicSpline(knots, offset)(places)
        else:  # a bound is open somewhere, and a spline would swing
            between = np.interp(places, knots, np.where(np.isfinite(offset), offset, way * 1e300))
        curves.append(transforms.point(transforms.coordinate(centre, *span) + between, *span))
    return np.array(curves)


def quantile_band(subject: Subject, confidence: Confidence, logits: Floats) -> Floats | None:
    """Two rows of bounds on the quantiles at increasing logits. Read upward, they bound the cdf."""
    # Knots crowd toward the middle, where a band has its waist.
    first, last = np.arcsinh(logits[[0, -1]] / 2)
    knots = 2 * np.sinh(np.linspace(first, last, KNOTS))
    targets = [(f"quantile({p:.17g})", subject.at) for p in expit(knots)]
    rows = confidence.bounds(subject.fit, targets)
    if rows is None:
        return None
    origin = subject.dist.support()[0]
    if not rows[0].min() > origin or subject.fit.family.support[0].free_symbols:
        origin = 0.0 if rows[0].min() >= 0 and origin >= 0 else -np.inf
    return _rising(*smooth(knots, rows, logits, subject.dist.ppf(expit(logits)), (origin, np.inf)))


def cdf_band(subject: Subject, confidence: Confidence, x: Floats) -> tuple[Floats, Floats] | None:
    """Some of the times, and two rows of bounds on the cdf there.

    This is for a law that levels off, where a quantile leaps or has no finite bound.
    """
    cdf = subject.dist.cdf(x)
    x = x[(cdf > _LEAST_SHARE * cdf.max()) & (cdf < 1 - _LEAST_SHARE)]
    if len(x) < KNOTS:
        return None
    cdf, steps = subject.dist.cdf(x), np.linspace(0, 1, len(x))
    # Knots are spread both along the axis and up the curve, which keeps some on its level part.
    places = steps + (logit(cdf) - logit(cdf[0])) / (np.ptp(logit(cdf)) or 1)
    picks = np.unique(np.searchsorted(places, np.linspace(0, places[-1], KNOTS)))
    rows = confidence.bounds(subject.fit, [(f"cdf({age:.17g})", subject.at) for age in x[picks]])
    if rows is None:
        return None
    rows[[0, 2]] = _rising(*rows[[0, 2]])
    return x, _rising(*smooth(places[picks], rows, places, cdf, (0, 1)))


def _rising(low: Floats, high: Floats) -> Floats:
    """Bounds can bend back, but one on a rising curve holds for the places beyond it too."""
    return np.array([np.fmax.accumulate(low), np.fmin.accumulate(high[::-1])[::-1]])


def shade(ax: Axes, y: Floats, band: Floats, index: int, label: str | None) -> None:
    """Fill between two curves of x. A side that is open runs off the axes."""
    low, high = ax.get_xlim()
    limits = (low / 2, high * 2) if ax.get_xscale() == "log" else (2 * low - high, 2 * high - low)
    ax.fill_betweenx(y, *np.clip(band, *limits), label=label, **band_style(index))
