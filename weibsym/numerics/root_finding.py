"""Roots of many functions at once, where there are no derivatives. With them, see `inversion`.

`bisect` needs a bracket and only a sign, so it also finds jumps. `secant` needs no bracket, and
ends in one step on a straight line.
"""

from collections.abc import Callable

import numpy as np

from weibsym.arrays import Bools, Floats

_ITERATIONS = 40
_LONGEST_STEP = 3.0  # coordinates are logs, so a longer step may overflow
_TOLERANCE = 1e-12  # relative; the functions themselves are no more accurate
_ACCEPTED = 1e-6  # the largest miss that counts as a root, where rounding stalls the steps


def bisect(
    is_before: Callable[[Floats], Bools], below: Floats, above: Floats, rounds: int, parts: int = 2
) -> tuple[Floats, Floats]:
    """Narrow each bracket to where a condition first fails, cutting it in so many parts each round.

    `is_before` takes points of shape (brackets, parts - 1).
    """
    rows = np.arange(len(below))
    for _ in range(rounds):
        points = np.linspace(below, above, parts + 1, axis=1)
        passed = np.logical_and.accumulate(is_before(points[:, 1:-1]), axis=1).sum(axis=1)
        below, above = points[rows, passed], points[rows, passed + 1]
    return below, above


def secant(function: Callable[[Floats], Floats], target: Floats, start: Floats) -> Floats:
    """Where a function that is 0 at 0 meets each target, or NaN."""
    old, old_miss, new = np.zeros_like(target), -target, start
    for _ in range(_ITERATIONS):
        miss = function(new) - target
        moving = (np.abs(miss) > _TOLERANCE * (1 + np.abs(target))) & (miss != old_miss)
        if not moving.any():
            break
        step = np.where(moving, miss * (new - old) / (old_miss - miss), 0.0)
        old, old_miss, new = new, miss, new + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    return np.where(np.abs(miss) < _ACCEPTED, new, np.nan)
