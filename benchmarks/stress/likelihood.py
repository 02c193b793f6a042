"""The rival's log-likelihood, and coordinates that cover the parameters' ranges."""

from math import inf

import numpy as np
from scipy.special import expit, logit

from benchmarks.stress.curves import log1mexp
from benchmarks.stress.law import Law, Parameter, Values
from benchmarks.stress.problems import Rows
from weibsym.arrays import Floats

_ROUNDING = 1e-15  # of each term; it is taken off, so that a search does not chase noise
_LARGEST_EXPONENT = 1e7  # beyond it, floats leave a term fewer than eight digits
_REMOTE = 1e200


class Likelihood:
    def __init__(self, law: Law, rows: Rows) -> None:
        self.law, self.rows = law, rows.take(rows.count > 0)
        rows, exact = self.rows, self.rows.lower == self.rows.upper
        self._times, index = np.unique(rows.lower[exact], return_inverse=True)
        self._failures = np.bincount(index, rows.count[exact])
        late = np.isfinite(rows.entry)
        self._counts, self._late = rows.count[~exact], rows.count[late]
        ends = [rows.lower[~exact], rows.upper[~exact], rows.entry[late]]
        self._ends, index = np.unique(np.concatenate(ends), return_inverse=True)
        self._lower, self._upper, self._entry = np.split(index, np.cumsum([len(ends[0])] * 2))
        self._has_intervals = bool(np.isfinite(ends[1]).any())

    def __call__(self, values: Values) -> Floats:
        """For parameters that are numbers, or columns of them."""
        terms = []
        if len(self._times):
            terms.append((self.law.logpdf(self._times, values), self._failures))
        if len(self._ends):
            logcdf, logsf = self.law.tails(self._ends, values)
            within = logsf[..., self._lower]
            if self._has_intervals:
                below = logcdf[..., self._upper]
                within = np.where(
                    below < within,
                    below + log1mexp(logcdf[..., self._lower] - below),
                    within + log1mexp(logsf[..., self._upper] - within),
                )
            terms += [(within, self._counts), (-logsf[..., self._entry], self._late)]
        return sum((term - _ROUNDING * np.abs(term)) @ count for term, count in terms)

    def thinned(self, size: int) -> "Likelihood":
        """Like this one, from fewer rows: the extremes, the counted ones, and some of the rest."""
        rows = self.rows.take(np.lexsort([self.rows.lower, np.isinf(self.rows.upper)]))
        step = -(-len(rows.lower) // size)
        is_kept = rows.count > 1
        is_kept[[np.argmin(rows.upper), np.argmax(rows.lower)]] = True
        is_chosen = ~is_kept & (np.arange(len(is_kept)) % step == step // 2)
        count = np.where(is_kept, rows.count, step * is_chosen)
        return Likelihood(self.law, Rows(rows.lower, rows.upper, count, rows.entry))


class Surface:
    """The log-likelihood over unbounded coordinates. A threshold's is its log-gap to the data."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.law, rows = likelihood, likelihood.law, likelihood.rows
        seen = np.r_[rows.lower, rows.upper]
        seen = seen[np.isfinite(seen)]
        self.width = np.median(np.abs(seen - seen.min())) or np.ptp(seen) or abs(seen[0]) or 1.0
        self._middle = np.median(seen)
        names = self.law.names
        self.gap = next((i for i, name in enumerate(names) if name in self.law.support), None)
        self._is_below = self.law.support[0] in names
        self._nearest = rows.upper.min() if self._is_below else rows.lower.max()

    def __call__(self, points: Floats) -> Floats:
        """One height for each row of `points`; -inf where floats cannot give it."""
        values = self.values(points.T[..., None])
        found = self.likelihood(values)
        for p in self.law.parameters:
            high = min(p.high, _LARGEST_EXPONENT if p.is_exponent else inf)
            found = np.where(
                (values[p.name][:, 0] > p.low) & (values[p.name][:, 0] < high), found, -inf
            )
        return np.where(np.isfinite(found), found, -inf)

    def height(self, point: Floats) -> float:
        return float(self(point[None])[0])

    def is_remote(self, point: Floats) -> bool:
        """Whether the point is near the limits of floats, which may have stopped a search."""
        values = self.values(point)
        return any(
            abs(values[p.name]) > (_LARGEST_EXPONENT / 10 if p.is_exponent else _REMOTE)
            or 0 <= values[p.name] - p.low < 1 / _REMOTE
            for p in self.law.parameters
        )

    def values(self, point: Floats) -> dict[str, Floats]:
        return {p.name: self._value(i, p, point[i]) for i, p in enumerate(self.law.parameters)}

    def point(self, values: Values) -> Floats:
        parameters = enumerate(self.law.parameters)
        return np.array([self._coordinate(i, p, values[p.name]) for i, p in parameters])

    def _value(self, i: int, p: Parameter, u: Floats) -> Floats:
        if i == self.gap:
            if self._is_below and p.low == 0:
                return self._nearest * expit(-u)
            return self._nearest + self.width * np.exp(u) * (-1 if self._is_below else 1)
        if p.is_location:
            return self._middle + self.width * np.sinh(u)
        if p.low == -inf:
            return u if p.high == inf else p.high - np.exp(u)
        return p.low + (np.exp(u) if p.high == inf else (p.high - p.low) * expit(u))

    def _coordinate(self, i: int, p: Parameter, value: float) -> float:
        if i == self.gap:
            unit = value if self._is_below and p.low == 0 else self.width
            return np.log(max(abs(self._nearest - value) / unit, 1e-14))
        if p.is_location:
            return np.arcsinh((value - self._middle) / self.width)
        if p.low == -inf:
            return value if p.high == inf else np.log(p.high - value)
        return np.log(value - p.low) if p.high == inf else logit((value - p.low) / (p.high - p.low))
