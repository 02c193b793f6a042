"""The search, for a likelihood that has at most one maximum: Newton's method, with halving.

A curvature of the wrong sign is turned over (Nocedal and Wright, Numerical Optimization, 2006,
section 3.4).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.many_starts import is_clear
from weibsym.exporting.python.runtime.runaways import EDGE, no_maximum

if TYPE_CHECKING:
    from weibsym.exporting.python.runtime.censored_likelihood import ScaledLikelihood
    from weibsym.exporting.python.runtime.many_starts import Found

STARTS = 12  # ever farther out, as the likelihood may overflow at the first
TRIALS, LONGEST, SHORTEST = 2000, 2, 1e-7  # steps; the coordinates are mostly logs
FALL = 1e-12  # the relative fall of the likelihood that is only rounding


def only_maximum(surface: ScaledLikelihood) -> Found:
    family = surface.family
    ways = np.random.default_rng(0).normal(size=(STARTS, len(family.ranges)))
    u = max(np.arange(STARTS)[:, None] * ways, key=lambda start: surface(start)[0])
    (value, gradient, second), share = surface(u), 1.0
    for _ in range(TRIALS):
        if value == -np.inf or np.abs(u).max() > EDGE:
            break
        sizes = np.sqrt(np.abs(second.diagonal())) + FALL
        bends, axes = np.linalg.eigh(second / sizes / sizes[:, None])
        step = axes @ (gradient / sizes @ axes / np.maximum(np.abs(bends), FALL)) / sizes
        if np.abs(step).max() < SHORTEST and step @ gradient < FALL * (1 + abs(value)):
            if family.has_bounds and not is_clear(surface, u):
                break
            return surface, u + step
        trial = u + share * step / max(1, np.abs(step).max() / LONGEST)
        if (there := surface(trial))[0] >= value - FALL * (1 + abs(value)):
            u, (value, gradient, second), share = trial, there, 1.0
        else:
            share /= 2
    raise no_maximum(surface, u)
