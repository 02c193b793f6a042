"""Map an interval onto the whole line, so that searches and integrals meet no edge."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit


def point(t: Any, low: Any, high: Any) -> Any:
    """The x at t. An end must be finite for all of them, or for none."""
    if np.isinf(low).all():
        return t if np.isinf(high).all() else high - np.exp(-t)
    if np.isinf(high).all():
        return low + np.exp(t)
    return np.where(t < 0, low + (high - low) * expit(t), high - (high - low) * expit(-t))


def coordinate(x: Any, low: Any, high: Any) -> Any:
    """The t at x."""
    if np.isinf(low).all():
        return x if np.isinf(high).all() else -np.log(high - x)
    return np.log(x - low) - (0 if np.isinf(high).all() else np.log(high - x))


def slope(x: Any, low: Any, high: Any) -> Any:
    """dx/dt at x."""
    if np.isinf(low).all():
        return np.ones_like(x) if np.isinf(high).all() else high - x
    return x - low if np.isinf(high).all() else (x - low) * (high - x) / (high - low)
