"""An open interval laid out along the whole real line, and searches along that line."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from weibsym.verification.oracle import special_values
from weibsym.verification.oracle.context import (
    LONG,
    Number,
    UnresolvedError,
    budget,
    exact_sum,
    mp,
    trusted,
)

Curve = Callable[[Number], Number]


@dataclass(frozen=True)
class Axis:
    """t is the log of the distance to a finite end, so that a power law there is smooth in t."""

    low: Number
    high: Number

    def at(self, t: Number) -> tuple[Number, Number]:
        """The point at t, and its derivative by t."""
        low, high = self.low, self.high
        if mp.isinf(low) and mp.isinf(high):
            return (special_values.exp(t) - special_values.exp(-t)) / 2 if abs(t) > 1 else mp.sinh(
                t
            ), mp.cosh(t)
        if mp.isinf(high):
            gap = special_values.exp(t)
            return _beside(low, gap), gap
        if mp.isinf(low):
            gap = special_values.exp(-t)
            return _beside(high, -gap), gap
        odds = special_values.exp(-abs(t))
        gap = (high - low) * odds / (1 + odds)
        return _beside(low, gap) if t < 0 else _beside(high, -gap), gap / (1 + odds)

    def point(self, t: Number) -> Number:
        return self.at(mp.mpf(t))[0]

    def position(self, x: Number) -> Number:
        below = mp.zero if mp.isinf(self.low) else mp.ln(x - self.low)
        above = mp.zero if mp.isinf(self.high) else mp.ln(self.high - x)
        return mp.asinh(x) if mp.isinf(self.low) and mp.isinf(self.high) else below - above


def _beside(end: Number, gap: Number) -> Number:
    if abs(gap) >= abs(end):
        return end + gap
    # An end such as scale/shape is itself rounded, to about LONG / 2 bits.
    length = end._mpf_[3]
    return (
        exact_sum(end, gap, length - trusted())
        if LONG // 2 < length < LONG
        else exact_sum(end, gap)
    )


def crossing(curve: Curve, a: Number, b: Number, at_a: Number, at_b: Number) -> Number:
    """Where the curve changes sign between a and b: secant steps, and halving when they stall."""
    previous, latest, stalled = (a, at_a), (b, at_b), 0
    for _ in range(4 * mp.prec):
        budget.step()
        (s, at_s), (t, at_t) = previous, latest
        if not at_t:
            return t
        tolerance = mp.ldexp(abs(t) + 1, -trusted() - 8)
        smooth = stalled < 3 and at_s != at_t and mp.isfinite(at_s - at_t)
        step = at_t * (s - t) / (at_t - at_s) if smooth else mp.inf
        if abs(b - a) < tolerance:
            return t
        if abs(step) < tolerance and abs(s - t) < mp.ldexp(abs(t) + 1, -trusted() // 3):
            return t + step
        trial = t + step if min(a, b) < t + step < max(a, b) else (a + b) / 2
        value = curve(trial)
        stalled = stalled + 1 if smooth and abs(value) > abs(at_t) / 4 else 0
        if (value < 0) == (at_a < 0):
            a, at_a = trial, value
        else:
            b = trial
        previous, latest = latest, (trial, value)
    raise UnresolvedError("a root was not found")


def rising_crossing(curve: Curve) -> Number:
    """Where a rising curve passes zero, however far out that is."""
    t, value = mp.zero, curve(mp.zero)
    step = -mp.one if value > 0 else mp.one
    for _ in range(60):
        further = curve(t + step)
        if not further or (further < 0) != (value < 0):
            return crossing(curve, t, t + step, value, further)
        t, value, step = t + step, further, 2 * step
    raise UnresolvedError("a root was not found")


def scan_positions(reach: int) -> list[Number]:
    """Positions that are close together near 0 and far apart beyond, none of them round."""
    steps = [0.37, 1.1, 1.9, 2.9, 4.3, 6.7, *(1.23 * 2**k for k in range(3, reach))]
    return [mp.mpf(t) for t in sorted([*steps, *(-0.93 * t for t in steps)])]


def summit(height: Curve, left: Number, t: Number, right: Number) -> tuple[Number, Number]:
    """Near the top of a log-height that is no lower at t than on either side, and its width.

    The width is that of the steeper side. A plateau, on which any point would do, ends at its
    edge, because the edge is what quadrature has to resolve.
    """
    top, sides = height(t), {left: height(left), right: height(right)}
    for _ in range(150):
        budget.step()
        steep = [s for s in (left, right) if not top - sides[s] < 1.5]
        if not steep:
            break
        side = max(steep, key=lambda s: abs(s - t))
        trial = t + (side - t) * 0.41
        value = height(trial)
        if value > top - 0.02:
            sides[t] = top
            left, right = (t, right) if trial > t else (left, t)
            t, top = trial, value
        else:
            sides[trial] = value
            left, right = (left, trial) if trial > t else (trial, right)
    widths = [abs(s - t) / math.sqrt(min(max(top - sides[s], 0.2), 1.5)) for s in (left, right)]
    return t, min(widths)
