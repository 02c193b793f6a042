"""Map an interval onto the whole line, so that searches and integrals meet no edge."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from weibsym.numeric import ops
from weibsym.numeric.graph import ZERO, Node


@dataclass(frozen=True)
class Axis:
    """The map as graphs. An end that is None is infinite."""

    low: Node | None
    high: Node | None

    def point(self, t: Node) -> Node:
        if self.low is None:
            return t if self.high is None else self.high - ops.exp(-t)
        if self.high is None:
            return self.low + ops.exp(t)
        return self.low + (self.high - self.low) * ops.EXPIT(t)

    def coordinate(self, x: Node) -> Node:
        if self.low is None and self.high is None:
            return x
        above = ZERO if self.low is None else ops.log(x - self.low)
        return above if self.high is None else above - ops.log(self.high - x)

    def log_slope(self, t: Node) -> Node:
        """log dx/dt"""
        if self.low is None:
            return ZERO if self.high is None else -t
        if self.high is None:
            return t
        return ops.log(self.high - self.low) - ops.SOFTPLUS(t) - ops.SOFTPLUS(-t)


def point(t: Any, low: Any, high: Any) -> Any:
    """`Axis.point` for arrays. An end must be finite for all of them, or for none."""
    if np.isinf(low).all():
        return t if np.isinf(high).all() else high - np.exp(-t)
    if np.isinf(high).all():
        return low + np.exp(t)
    return np.where(t < 0, low + (high - low) * expit(t), high - (high - low) * expit(-t))


def coordinate(x: Any, low: Any, high: Any) -> Any:
    """`Axis.coordinate` for arrays."""
    if np.isinf(low).all():
        return x if np.isinf(high).all() else -np.log(high - x)
    return np.log(x - low) - (0 if np.isinf(high).all() else np.log(high - x))


def slope(x: Any, low: Any, high: Any) -> Any:
    """dx/dt at x."""
    if np.isinf(low).all():
        return np.ones_like(x) if np.isinf(high).all() else high - x
    return x - low if np.isinf(high).all() else (x - low) * (high - x) / (high - low)
