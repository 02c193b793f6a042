"""Where a target's formula breaks down: the edges of its functions' domains, and its poles."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor, inf, pi

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.inference.intervals.quantity import LINE, Quantity, Span, ranges_of
from weibsym.language.function_table import entry_of
from weibsym.numerics import transforms

# Poles at a first place, and then at every multiple of a period from it.
_PERIODIC = {sp.tan: (pi / 2, pi), sp.sec: (pi / 2, pi), sp.cot: (0.0, pi), sp.csc: (0.0, pi)}
_APPROACH = np.array([1e-2, 1e-4, 1e-6])  # parts of the way from a critical value to the estimate
_UNDIMINISHED = 0.9  # a logarithm gains as much in each stage; what has a limit gains ever less
_ROUNDING = 1e-6  # relative; a smaller gain is no sign of a pole
_LEAST_SIZE = 1e-3  # stands for the standard error of an estimate near 0 that has none
_ITERATIONS, _TOLERANCE = 40, 1e-3  # of Newton's method; the tolerance is a part of the last stage


@dataclass(frozen=True)
class Critical:
    """A value of a part of the formula, at which the whole may be infinite, turn, or cease."""

    part: Quantity
    value: float
    is_edge: bool  # of a domain, so that the formula has no value beyond it

    def runs_off(self, target: Quantity) -> set[int]:
        """The ways, -1 and 1, in which the target goes to an end of its range at this value."""
        ways = set()
        for side in (1,) if self.is_edge else (1, -1):
            goals = self.value + side * _APPROACH * (self.part.estimate - self.value)
            heights = target.coordinate(_reaching(self.part, goals))
            with np.errstate(invalid="ignore"):
                first, second = np.diff(heights)
            least = max(_UNDIMINISHED * abs(first), _ROUNDING * abs(heights[0]))
            if first * second > 0 and abs(second) > least:
                ways.add(int(np.sign(second)))
        return ways


def argument_of(call: sp.Expr) -> tuple[int, Span]:
    """The place of the argument that can make a call fail, and the range in which it is real."""
    if call.is_Pow:
        return 0, LINE if call.exp.is_integer else (0.0, inf)
    if call.func.__name__ == "quantile":
        return 0, (0.0, 1.0)
    if call.func is sp.besseli and not call.args[0].is_integer:
        return 1, (0.0, inf)
    low, high = entry_of(call.func).domain
    return len(call.args) - 1, (float(low), float(high))


def has_criticals(call: sp.Basic) -> bool:
    if call.is_Pow:
        return not (call.exp.is_odd and call.exp.is_positive)
    is_singular = call.func in (*_PERIODIC, sp.gamma, sp.polygamma, sp.coth, sp.csch, sp.Abs)
    return is_singular or (call.is_Function and argument_of(call)[1] != LINE)


def poles_of(call: sp.Expr, estimate: float) -> Iterator[float]:
    """The values of its argument, nearest to the estimate, at which a call may be singular."""
    if not np.isfinite(estimate):
        return
    if call.func in _PERIODIC:
        first, period = _PERIODIC[call.func]
        below = first + period * floor((estimate - first) / period)
        yield from (below, below + period)
    elif call.func in (sp.gamma, sp.polygamma) and estimate < 0:
        yield from (floor(estimate), ceil(estimate))
    else:
        yield 0.0


def _reaching(part: Quantity, goals: Floats) -> Floats:
    """Parameters near the estimates at which the part has these values, or else the estimates."""
    fit, ranges = part.fit, ranges_of(part.fit)
    is_free = np.array([[name not in fit.fixed] for name in fit.params])
    errors = np.array(list(fit.se.values()))
    sizes = np.where(errors > 0, errors, np.abs(part.estimates) + _LEAST_SIZE)[:, None]
    points = np.repeat(part.estimates[:, None], len(goals), axis=1)
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):  # Newton's method, by the shortest step in standard errors
            t, gradient = part.unbounded(points)
            slope = transforms.slope(part.from_unbounded(t), *part.range)
            slopes = np.where(is_free, gradient * sizes, 0) * slope
            moved = points + sizes * slopes * (goals - part(points)) / (slopes**2).sum(axis=0)
            moved = np.clip(moved, (points + ranges[:, :1]) / 2, (points + ranges[:, 1:]) / 2)
            if not np.isfinite(moved).all():
                break
            points = moved
            if (np.abs(part(points) - goals) < _TOLERANCE * abs(goals[-1] - goals[-2])).all():
                return points
    return part.estimates[:, None] + 0 * goals
