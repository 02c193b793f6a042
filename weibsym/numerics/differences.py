"""Objectives whose derivatives come from differences, for the same optimiser."""

from collections.abc import Callable
from typing import Any

import numpy as np

from weibsym.numerics.optimiser import maximise

_STEP = 2e-3


def best_on_line(objective: Callable[[Any, Any], Any], size: int, grid: Any) -> tuple[Any, Any]:
    """Each sample's highest maximum in one coordinate, and whether it has one within the grid.

    `objective` takes coordinates and the indices of their samples.
    """
    everyone = np.arange(size)
    values = np.array([objective(np.full(size, u), everyone) for u in grid])
    values[~np.isfinite(values)] = -np.inf

    def evaluate(point: Any, rows: Any) -> Any:
        far_below, below, here, above, far_above = (
            objective(point[0] + k * _STEP, rows) for k in range(-2, 3)
        )
        slope = (8 * (above - below) - (far_above - far_below)) / (12 * _STEP)
        return np.array([here, slope, (above + below - 2 * here) / _STEP**2])

    climb = maximise(evaluate, grid[values.argmax(axis=0)][None])
    best = climb.point[0]
    return best, climb.converged & (best > grid[0]) & (best < grid[-1])
