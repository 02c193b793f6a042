"""An integral with one moving end, such as a cdf, built up from the values it already has."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache

from mpmath.calculus.quadrature import GaussLegendre

from weibsym.verification.axis import Axis, Curve
from weibsym.verification.precision import (
    Number,
    UnresolvedError,
    budget,
    magnitude,
    mp,
    trusted,
)
from weibsym.verification.quadrature import integrate


class Running:
    """Inside another integral this takes a few dozen evaluations a value, not a few hundred."""

    def __init__(self, function: Curve, anchor: Number, cuts: Sequence[Number]) -> None:
        self.function, self.anchor, self.cuts = function, anchor, cuts
        self.ends: list[Number] = []
        self.values: list[Number] = []

    def __call__(self, x: Number) -> Number:
        """The integral from the anchor to x."""
        place = bisect_left(self.ends, x)
        if place < len(self.ends) and self.ends[place] == x:
            return self.values[place]
        # Only from the anchor's side: adding keeps the relative accuracy of a far tail.
        near = place - 1 if x > self.anchor else place
        value = None
        if 0 <= near < len(self.ends) and mp.isfinite(x):
            value = self._extended(self.ends[near], self.values[near], x)
        if value is None:
            value = integrate(self.function, self.anchor, x, self.cuts)
        self.ends.insert(place, x)
        self.values.insert(place, value)
        return value

    def _extended(self, start: Number, known: Number, x: Number) -> Number | None:
        origin = mp.zero if mp.isinf(self.anchor) else self.anchor
        low, high = sorted((start, x))
        if not mp.isfinite(start + known) or any(low <= cut <= high for cut in self.cuts):
            return None
        if low <= origin <= high:
            return None
        axis = Axis(origin, mp.inf) if low > origin else Axis(-mp.inf, origin)
        a, b = axis.position(start), axis.position(x)
        if not 1e-9 < abs(b - a):
            return None
        previous = None
        for degree in range(2, 6):
            try:
                part = (b - a) / 2 * mp.fdot(self._samples(axis, (a + b) / 2, (b - a) / 2, degree))
            except UnresolvedError:
                return None
            if previous is not None:
                own = magnitude(part - previous) - magnitude(part)
                share = magnitude(part) - magnitude(known + part)
                # Twice the nodes give twice the digits, and a small part needs fewer of them.
                if share < 8 and own < -10 and 1.7 * own + share < -trusted():
                    return known + part
            previous = part
        return None

    def _samples(
        self, axis: Axis, middle: Number, half: Number, degree: int
    ) -> list[tuple[Number, Number]]:
        samples = []
        for node, weight in _gauss(degree, mp.prec):
            budget.step()
            x, slope = axis.at(middle + half * node)
            samples.append((weight * slope, self.function(x)))
        return samples


@lru_cache(maxsize=64)
def _gauss(degree: int, precision: int) -> list[tuple[Number, Number]]:
    with mp.workprec(precision):
        return GaussLegendre(mp).calc_nodes(degree, precision)
