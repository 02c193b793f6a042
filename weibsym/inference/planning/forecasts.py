"""Failures to come among the units that are still running.

The interval is from a predictive distribution: the law of the count, averaged over bootstrap
estimates (Tian, Meng, Nordman and Meeker, 2022, JASA 117, 1296-1310). With few failures those are
biased as the estimate is, so they are weighed as in Efron's bias-corrected percentile method.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from weibsym.arrays import Floats, Ints, Seed
from weibsym.data.sample import as_floats
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.estimation.result import Fit
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.inference.planning.checks import checked_share
from weibsym.inference.planning.refits import refits
from weibsym.inference.simulation.replicator import (
    as_regression,
    checked_count,
    checked_fit,
    generator,
)
from weibsym.progress import watched

if TYPE_CHECKING:
    import pandas as pd

MOST_PERIODS = 500
_FUTURES = 20_000  # simulated counts: their own noise is then small beside that of the refits
_DRAWS = 4e6  # binomial draws for one period, beyond which each refit gets fewer futures
_CELLS = 1_000_000  # chances that are held in memory at once


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The failures `expected` within the `horizon`, among the units still `running`.

    `low` to `high` is the prediction interval, from `nsim` refits by the bootstrap that `method`
    names. With several horizons these are arrays of running totals, and `periods` is the forecast
    for each stretch between two horizons.
    """

    horizon: float | Floats
    expected: float | Floats
    low: float | Floats
    high: float | Floats
    level: float
    side: str
    running: int
    method: str
    nsim: int
    warnings: tuple[str, ...]
    periods: "Forecast | None" = None

    def table(self) -> "pd.DataFrame":
        """One row for each horizon, as a DataFrame."""
        import pandas as pd

        parts = {"": self, **({"period_": self.periods} if self.periods else {})}
        columns = {
            prefix + name: np.atleast_1d(getattr(part, name))
            for prefix, part in parts.items()
            for name in ("expected", "low", "high")
        }
        return pd.DataFrame(columns, pd.Index(np.atleast_1d(self.horizon), name="horizon"))

    def __repr__(self) -> str:
        rows = np.column_stack([self.horizon, self.expected, self.low, self.high])
        lines = [
            f"within {horizon:g}: {expected:.5g} of {self.running:,} expected to fail, "
            f"{100 * self.level:g}% prediction interval [{low:.0f}, {high:.0f}]"
            for horizon, expected, low, high in rows
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


@watched("forecasting")
def forecast(
    fit: Fit,
    horizon: ArrayLike,
    level: float = 0.9,
    rng: Seed = None,
    *,
    side: str = "both",
    nsim: int | None = None,
) -> Forecast:
    """The failures among a `fit`'s suspended units, if each runs for a further `horizon`.

    Units that a file shows to have been removed from service are not counted.

    The result has `expected`, and the prediction interval `low` to `high` at the `level`, which
    allows for chance and for the estimate's error. `side` is "both", "lower" or "upper". It rests
    on `nsim` refits, seeded by `rng`; with 0 there is no interval. A rising list of horizons gives
    running totals, and the count between each two in `periods`.

    >>> fleet = ws.Sample([1, 2, 3, 1, 2, 3], [1, 1, 1, 0, 0, 0], count=[9, 7, 5, 146, 134, 89])
    >>> ws.forecast(ws.fit("weibull", fleet), 1, rng=0)
    within 1: 28.592 of 369 expected to fail, 90% prediction interval [1..., ...]
    """
    running, horizons = _Running(checked_fit(fit)), _checked_horizons(horizon)
    level, rng = checked_share(level, "level"), generator(rng)
    tails = {"both": [(1 - level) / 2] * 2, "lower": [1 - level, 0], "upper": [0, 1 - level]}
    if side not in list(tails):
        raise WeibsymError(f"side is {side!r}; use one of {', '.join(tails)}.")
    nsim = None if nsim is None else checked_count(nsim, "nsim", 0)
    edges = np.append(0, horizons)
    # Each span is a pair of edges: the running totals, and then the periods after the first.
    spans = [(0, j) for j in range(1, len(edges))] + [(j - 1, j) for j in range(2, len(edges))]
    expected = np.array([running.expected(fit.estimates[:, None], *edges[[*s]])[0] for s in spans])
    if np.isnan(expected).any():
        raise NoEstimateError("The fitted chance of failure could not be computed at these ages.")
    ends, method, warnings = np.full((2, len(spans)), np.nan), "none", list[str]()
    if nsim != 0:
        estimates, method, nsim, warnings = refits(fit, nsim, rng)
        for i, (span, mean) in enumerate(zip(spans, expected, strict=True)):
            ends[:, i] = running.interval(estimates, edges[[*span]], mean, tails[side], rng)
    k, total = len(horizons), int(running.counts.sum())
    ends[:, :k] = np.maximum.accumulate(ends[:, :k], axis=1)  # a total cannot fall, noise apart
    found, rest = np.vstack([expected, ends]), (level, side, total, method, nsim, tuple(warnings))
    if not np.ndim(horizon):
        mean, low, high = found[:, 0].tolist()
        return Forecast(float(horizons[0]), mean, low, high, *rest)
    totals, each = (
        Forecast(horizons, rows[0], rows[1], rows[2], *rest)
        for rows in (found[:, :k], np.delete(found, np.s_[1:k], 1))
    )
    return replace(totals, periods=each)


def _checked_horizons(horizon: ArrayLike) -> Floats:
    horizons = np.atleast_1d(as_floats(horizon, "horizon"))
    if horizons.ndim > 1 or not 0 < len(horizons) <= MOST_PERIODS:
        raise WeibsymError(f"The horizon must be a number, or a list of 1 to {MOST_PERIODS}.")
    if not (horizons >= 0).all():
        raise WeibsymError(
            f"The horizon is {horizons.min():g}; it must be the further time that each unit runs."
        )
    if not (horizons[1:] > horizons[:-1]).all():
        raise WeibsymError("Each horizon counts from now, so list them in rising order.")
    return horizons


class _Running:
    """The suspended units, with those of one age and one setting of the covariates together."""

    def __init__(self, fit: Fit) -> None:
        sample = fit.sample
        sample.require_size("forecast")
        if sample.cutoff is not None:
            raise DataError(
                "Data with a cutoff leave out units that have not failed, so it is not known how "
                "many are still running. Add them as suspensions, and give no cutoff."
            )
        rows = np.flatnonzero(sample.right_censored & (sample.weights > 0))
        if sample.removed is not None:
            rows = rows[~sample.removed[rows]]
        if not len(rows):
            fate = "failed or been removed" if sample.failures < sample.n else "failed"
            raise DataError(
                f"Every unit in these data has {fate}, so none is left to forecast. Add the units "
                "that are still running, as suspensions at their present ages."
            )
        regression = as_regression(fit)
        keys = [sample.lower[rows], *([regression.design.matrix[rows]] if regression else [])]
        _, first, group = np.unique(
            np.column_stack(keys), axis=0, return_index=True, return_inverse=True
        )
        self.fit, self.rows, self.ages = fit, rows[first], sample.lower[rows[first]]
        self.counts: Ints = np.bincount(group.ravel(), sample.weights[rows]).astype(int)

    def chances(self, estimates: Floats, start: float, end: float) -> Floats:
        """Of failing between two further times, in the shape (estimates, rows)."""
        with np.errstate(all="ignore"):
            law, members = self.fit.family.compiled, self.fit.members_at(self.rows, estimates)
            logs = {t: law.log_tails(self.ages + t, members, LOOSE)[1] for t in {0, start, end}}
            now, first, last = logs[0], logs[start], logs[end]
            chances = np.where(first == -np.inf, 0, np.exp(first - now) * -np.expm1(last - first))
        # A unit that is past the end of a refit's support fails at once.
        return np.where(now == -np.inf, float(start == 0 < end), np.clip(chances, 0, 1))

    def expected(self, estimates: Floats, start: float, end: float) -> Floats:
        return self.chances(estimates, start, end) @ self.counts

    def interval(
        self, estimates: Floats, span: Floats, expected: float, tails: list[float], rng: Generator
    ) -> tuple[float, float]:
        """The counts that leave at most the `tails` below and above them."""
        size, width = estimates.shape[1], len(self.rows)
        repeats = max(int(min(_FUTURES, _DRAWS / width) / size), 1)
        means, counts = [], []
        for block in np.array_split(estimates, min(size * width * repeats // _CELLS + 1, size), 1):
            chances = self.chances(block, *span)
            chances = chances[~np.isnan(chances).any(axis=1)]
            means.append(chances @ self.counts)
            counts.append(rng.binomial(self.counts, chances, (repeats, *chances.shape)).sum(axis=2))
        weights = _bias_corrected(np.concatenate(means), expected)
        if len(weights) * min(filter(None, tails)) < 1:
            needed = int(np.ceil(1 / min(filter(None, tails))))
            raise WeibsymError(
                f"This level needs at least {needed:,} simulated samples, by nsim= (--nsim)."
            )
        futures = np.hstack(counts).ravel()
        order = np.argsort(futures)
        below = np.cumsum(np.tile(weights, repeats)[order]) / (repeats * weights.sum())
        places = np.searchsorted(below, [tails[0], 1 - tails[1]]).clip(max=len(order) - 1)
        low, high = futures[order[places]]
        return low if tails[0] else 0, high if tails[1] else self.counts.sum()


def _bias_corrected(means: Floats, expected: float) -> Floats:
    """Weights under which the quantiles of the refits' `means` are Efron's corrected ones."""
    size, is_same = len(means), np.isclose(means, expected, LOOSE, 0)
    below = np.sum((means < expected) & ~is_same) + is_same.sum() / 2
    bias = ndtri((below + 0.5) / (size + 1))
    weights = np.empty(size)
    weights[np.argsort(means)] = np.diff(ndtr(ndtri(np.linspace(0, 1, size + 1)) - 2 * bias))
    return weights
