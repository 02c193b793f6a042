"""The independent search: differential evolution, with none of the fitter's derivatives or starts.

It evaluates the compiled pdf and sf. Any point that it offers as better is evaluated again by the
functions that guard their accuracy.
"""

from itertools import product

import numpy as np
from scipy.special import expit, logit
from scipy.stats import invgauss

# Ranges of a threshold's log-gap to the data, searched one by one so that no spike hides a maximum.
_GAP_BANDS = [(-16, -6), (-7, -2), (-3, 14)]


class Rival:
    def __init__(self, problem, rng):
        self.family, self.sample, self.rng = problem.family, problem.sample, rng
        self.parameters = problem.family.declaration.parameters
        sample = self.sample
        keep = sample.weights > 0
        self.lower, self.upper, self.weights = (
            sample.lower[keep],
            sample.upper[keep],
            sample.weights[keep],
        )
        self.entry = None if sample.entry is None else sample.entry[keep]
        seen = np.r_[self.lower, self.upper]
        seen = seen[np.isfinite(seen)]
        self.width = np.median(np.abs(seen - seen.min())) or np.ptp(seen) or abs(seen[0]) or 1.0
        self.middle = np.median(seen)
        ends = self.family.support
        self.gap = next((i for i, p in enumerate(self.parameters) if p.symbol in ends), None)
        self.from_below = self.gap is not None and self.parameters[self.gap].symbol == ends[0]
        self.nearest = self.upper.min() if self.from_below else self.lower.max()
        self.truth = self.coordinates(problem.truth.values())

    def loglik(self, values, guarded=False):
        """For parameters that are columns of numbers, or single numbers."""
        law = self.family.compiled
        low, high = law.support(values)

        def logpdf(x):
            return law.logpdf(x, values) if guarded else law.density.plain(x, *values)

        def logsf(x):
            if guarded:
                return law.log_tails(x, values)[1]
            if self.family.name == "inverse_gaussian":  # SciPy's closed form is the quicker
                return invgauss.logsf(x, values[0] / values[1], scale=values[1])
            return np.where(
                x <= low, 0, np.where(x >= high, -np.inf, law.sides[1].plain(x, *values))
            )

        exact, total = self.lower == self.upper, 0.0
        if exact.any():
            total = total + logpdf(self.lower[exact]) @ self.weights[exact]
        if not exact.all():
            before, upper = logsf(self.lower[~exact]), self.upper[~exact]
            if np.isfinite(upper).any():
                before = before + np.log(-np.expm1(logsf(upper) - before))
            total = total + before @ self.weights[~exact]
        if self.entry is not None and np.isfinite(self.entry).any():
            late = np.isfinite(self.entry)
            total = total - logsf(self.entry[late]) @ self.weights[late]
        return total

    def values(self, point):
        return [self._value(i, u) for i, u in enumerate(point)]

    def _value(self, i, u):
        low, high = self.parameters[i].bounds
        if i == self.gap:
            if self.from_below and low == 0:
                return self.nearest * expit(-u)
            return self.nearest + self.width * np.exp(u) * (-1 if self.from_below else 1)
        if np.isinf(low):
            if np.isfinite(high):
                return high - np.exp(u)
            return (
                np.sinh(u) if self.family.x.is_positive else self.middle + self.width * np.sinh(u)
            )
        return low + np.exp(u) if np.isinf(high) else low + (high - low) * expit(u)

    def coordinates(self, values):
        point = []
        for i, value in enumerate(values):
            low, high = self.parameters[i].bounds
            if i == self.gap:
                gap = abs(self.nearest - value) / (
                    value if self.from_below and low == 0 else self.width
                )
                point.append(np.log(max(gap, 1e-14)))
            elif np.isinf(low) and np.isinf(high):
                point.append(
                    np.arcsinh(
                        value if self.family.x.is_positive else (value - self.middle) / self.width
                    )
                )
            elif np.isinf(low) or np.isinf(high):
                point.append(np.log(abs(value - (low if np.isinf(high) else high))))
            else:
                point.append(logit((value - low) / (high - low)))
        return np.array(point)

    def height(self, points):
        found = self.loglik([v[:, None] for v in self.values(points.T)]) + np.zeros(len(points))
        return np.where(np.isfinite(found), found, -np.inf)

    def summits(self):
        """The best point of each search, leaving out a threshold's spike."""
        if self.gap is None:
            return [
                self._evolve(None, reach)
                for reach in ((1.0, 4.0) if len(self.lower) < 300 else (1.0,))
            ]
        found = [(band, self._evolve(band, 1.5)) for band in _GAP_BANDS]
        highest = _GAP_BANDS[-1][1]
        return [
            p
            for (low, high), p in found
            if p[self.gap] > low + 0.3 and (p[self.gap] < high - 0.3 or high == highest)
        ]

    def far_summits(self, start):
        """The profile of each coordinate in turn, followed far out from a local maximum."""
        found = []
        for held, way in product(range(len(start)), (1, -1)):
            point, move = start, way * np.eye(len(start))[held]
            for _ in range(5) if held != self.gap or way > 0 else ():
                point, before = self._evolve(None, 1.0, point + 2 * move, held), point
                move = (point - before) / 2
                found.append(point)
        return [point for point in found if self.gap is None or point[self.gap] > _GAP_BANDS[0][0]]

    def _evolve(self, band, reach, centre=None, held=None):
        rng, p = self.rng, len(self.truth)
        size = 7 * p + 3
        moves = reach * rng.standard_normal((size, p)) * 10 ** rng.uniform(-2, 0.3, (size, 1))
        points = (self.truth if centre is None else centre) + moves * (np.arange(p) != held)
        if band:
            points[:, self.gap] = rng.uniform(band[0], min(band[1], 3), size)
        heights = self.height(points)
        for _ in range(70 * p + 20):
            best = np.argsort(-heights)[rng.integers(0, 4, size)]
            others = rng.integers(0, size, (2, size))
            trial = points + rng.uniform(0.4, 1.0, (size, 1)) * (
                points[best] - points + points[others[0]] - points[others[1]]
            )
            if band:
                trial[:, self.gap] = np.clip(trial[:, self.gap], *band)
            new = self.height(trial)
            better = new > heights
            points[better], heights[better] = trial[better], new[better]
            if np.ptp(heights) < 3e-7:
                break
        return points[np.argmax(heights)]

    def is_maximum(self, point):
        """Whether a quadratic through the points around this one has its summit here."""
        p, basis = len(point), 1e-4 * np.eye(len(point))
        for _ in range(4):  # each round takes its steps along the axes that the last one found
            signs = [(a, b) for a in (1, -1) for b in (1, -1)]
            around = [
                point + a * basis[i] + b * basis[j]
                for i in range(p)
                for j in range(p)
                for a, b in signs
            ]
            h = self.height(np.array(around)).reshape(p, p, 4)
            if not np.isfinite(h).all():
                return False
            curvature, axes = np.linalg.eigh(-(h[..., 0] - h[..., 1] - h[..., 2] + h[..., 3]) / 4)
            slope = axes.T @ (h[..., 0] - h[..., 3]).diagonal() / 4
            basis = axes.T @ basis
            lengths = np.linalg.norm(basis, axis=1)
            bends, basis = (
                curvature / lengths**2,
                basis * np.minimum(1e-3 / np.sqrt(np.abs(curvature)), 0.02 / lengths)[:, None],
            )
        if not ((bends > 1e-5).all() and (np.abs(slope / curvature) * lengths < 0.02).all()):
            return False
        # A ridge that levels off looks the same close up, so follow the flattest way for a while.
        way = basis[np.argmin(bends)]
        held = np.argmax(np.abs(way))
        along = [self._evolve(None, 0.3, point + s * way / way[held], held) for s in (1, -1)]
        return bool(self.height(np.array(along)).max() < self.height(point[None])[0] - 1e-5)
