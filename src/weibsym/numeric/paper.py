"""Probability paper: a family whose members are all t = location + spread * z, for one law of z.

t is x, or log(x - origin). The test is that the members' quantiles lie on straight lines.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.special import expit

from weibsym.numeric import axis
from weibsym.numeric.compiled import LOOSE, UNCHECKED, CompiledLaw
from weibsym.numeric.symmetry import Symmetry, symmetry_of

Fixed = tuple[tuple[int, float], ...]
_PROBABILITIES = np.array([0.25, 0.75, 0.003, 0.05, 0.5, 0.93, 0.998])[:, None]


@dataclass(frozen=True, eq=False)
class Paper:
    law: CompiledLaw
    free: tuple[int, ...]
    origin: float | None  # None where t is x itself
    reference: tuple[Any, ...]  # the member that has location 0 and spread 1

    def to_axis(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return x if self.origin is None else np.log(np.maximum(x - self.origin, 0))

    def from_axis(self, t: Any) -> Any:
        with np.errstate(over="ignore"):
            return t if self.origin is None else self.origin + np.exp(t)

    def standard(self, p: Any) -> Any:
        """The quantile of z."""
        return self.to_axis(self.law.quantile(p, self.reference))

    def standard_logpdf(self, z: Any) -> Any:
        return self.law.logpdf(self.from_axis(z), self.reference) + (self.origin is not None) * z

    def line(self, values: Sequence[Any]) -> tuple[Any, Any]:
        """The location and spread of members."""
        low, high = (
            self.to_axis(self.law.quantile(p, values, False, UNCHECKED)) for p in (0.25, 0.75)
        )
        with np.errstate(all="ignore"):
            spread = (high - low) / (self._quartiles[1] - self._quartiles[0])
            return low - spread * self._quartiles[0], spread

    def member(self, location: Any, spread: Any) -> list[Any]:
        """The parameters on a given line. With one free parameter, the line must be a member's."""
        symmetry = symmetry_of(self.law, self.free)
        move = symmetry.shift if self.origin is None else symmetry.scale
        location, spread = np.broadcast_arrays(np.float64(location), np.float64(spread))
        with np.errstate(all="ignore"):
            if len(self.free) == 1:
                if self.direction[1]:
                    return self._solve(self.free[0], 1, np.log(spread))
                if move:
                    return move(self.reference, location)
                return self._solve(self.free[0], 0, location)
            assert move is not None
            if self.origin is None and symmetry.scale:
                return move(symmetry.scale(self.reference, np.log(spread)), location)
            values = self._solve(
                next(i for i in self.free if i not in move.moved), 1, np.log(spread)
            )
            return move(values, location - self.line(values)[0])

    @cached_property
    def direction(self) -> tuple[float, float]:
        """With one free parameter, the way in which (location, spread) leaves (0, 1)."""
        location, spread = self.line(self._varied(self.free[0], 0.3))
        return (1.0, 0.0) if abs(spread - 1) < 1e-9 else (float(location / (spread - 1)), 1.0)

    @cached_property
    def is_group(self) -> bool:
        """Whether the lines are all lines, or parallel, or share a point. Then pivots are exact."""
        if len(self.free) == 2:
            return True
        location, spread = self.line(self._varied(self.free[0], np.array([-0.7, 0.9])))
        across, up = self.direction
        return np.allclose(location * up, (spread - 1) * across, rtol=0, atol=1e-8)

    @cached_property
    def is_log_concave(self) -> bool:
        """If so, a sample's likelihood is concave in (location / spread, 1 / spread)."""
        z = self.standard(expit(np.linspace(-20, 20, 161)))
        with np.errstate(all="ignore"):
            slopes = np.diff(self.standard_logpdf(z)) / np.diff(z)
            return bool((np.diff(slopes) < 1e-7).all())

    @cached_property
    def standard_moments(self) -> tuple[float, float]:
        """The mean and standard deviation of z, roughly, as a small sample would show them."""
        z = self.standard((np.arange(100) + 0.5) / 100)
        return float(z.mean()), float(z.std())

    @cached_property
    def weibull_line(self) -> tuple[float, float] | None:
        """Where the reference member is a Weibull: the log of its scale, and 1 / its shape."""
        p = _PROBABILITIES[:, 0]
        w, z = np.log(-np.log1p(-p)), self.standard(p)
        slope = (z[1] - z[0]) / (w[1] - w[0])
        intercept = z[0] - slope * w[0]
        is_straight = np.allclose(z, intercept + slope * w, rtol=0, atol=1e-9)
        return (intercept, slope) if is_straight and self.origin is not None else None

    @cached_property
    def _quartiles(self) -> Any:
        return self.standard(np.array([0.25, 0.75]))

    def _varied(self, i: int, step: Any) -> list[Any]:
        bounds = self.law.law.declaration.parameters[i].bounds
        moved = axis.point(axis.coordinate(self.reference[i], *bounds) + step, *bounds)
        return [moved if j == i else value for j, value in enumerate(self.reference)]

    def _solve(self, i: int, which: int, target: Any) -> list[Any]:
        """Move one parameter until the location (0) or log-spread (1) is met, by secant steps."""

        def reading(step: Any) -> Any:
            line = self.line(self._varied(i, step))
            return np.log(line[1]) if which else line[0]

        old, old_miss = np.zeros_like(target), -target
        new = target * (0.1 / reading(0.1))
        for _ in range(40):
            miss = reading(new) - target
            moving = (np.abs(miss) > 1e-12 * (1 + np.abs(target))) & (miss != old_miss)
            if not moving.any():
                break
            step = np.where(moving, miss * (new - old) / (old_miss - miss), 0.0)
            old, old_miss, new = new, miss, new + np.clip(step, -3, 3)
        return self._varied(i, np.where(np.abs(miss) < 1e-6, new, np.nan))


@lru_cache(maxsize=512)
def paper_of(law: CompiledLaw, fixed: Fixed = ()) -> Paper | None:
    """The paper on which the members with these fixed values are straight lines, if any."""
    free = tuple(i for i in range(len(law.symbols)) if i not in dict(fixed))
    if not 1 <= len(free) <= 2:
        return None
    values = law.probes(5, 0.6, dict(fixed))
    if len(values[0]) < 5:
        return None
    quantiles = law.quantile(_PROBABILITIES, values, tolerance=LOOSE / 100)
    low = np.broadcast_to(law.support(values)[0], 5)
    origins = [float(low[0])] * bool(np.isfinite(low[0]) and np.ptp(low) == 0)
    origins += [0.0] * bool(law.law.x.is_positive and origins != [0.0])
    for origin in [*origins, None]:
        paper = Paper(law, free, origin, tuple(value[0] for value in values))
        t = paper.to_axis(quantiles)
        with np.errstate(all="ignore"):
            z = (t - t[0]) / (t[1] - t[0])
            if not np.allclose(z, z[:, :1], rtol=0, atol=1e-8):
                continue
        if len(free) == 1 or _can_reach_any_line(symmetry_of(law, free), origin):
            return paper
    return None


def _can_reach_any_line(symmetry: Symmetry, origin: float | None) -> bool:
    move = symmetry.shift if origin is None else symmetry.scale
    if move is None or symmetry.confounded:
        return False
    return len(move.moved) == 1 or (origin is None and symmetry.scale is not None)
