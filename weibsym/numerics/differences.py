"""Derivatives by central differences, for functions that have no graph to differentiate.

The weights are those of Fornberg (1988), Mathematics of Computation 51, 699-706.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from weibsym.arrays import Bools, Floats, Ints, floats
from weibsym.numerics.optimiser import maximise
from weibsym.numerics.quadratic_model import Evaluation, stacked

_WEIGHTS = {2: (1 / 2,), 4: (2 / 3, -1 / 12), 6: (3 / 4, -3 / 20, 1 / 60)}  # by order of accuracy
_STEP = 2e-3  # at fourth order, truncation and rounding then both err by about 1e-12


def slope_per_step(after: Callable[[int], Floats], order: int = 2) -> Floats:
    """The derivative times the step, from a function's values after whole numbers of steps."""
    return floats(sum(w * (after(k) - after(-k)) for k, w in enumerate(_WEIGHTS[order], 1)))


def with_differences(
    function: Callable[[Floats], Floats], points: Floats, axes: Floats, steps: Floats
) -> Evaluation:
    """The value, gradient and Hessian from one call, along axes that can follow a narrow ridge.

    Points are (p, rows), their orthogonal axes (rows, p, p), and the steps along those (rows, p).
    """
    p, rows = points.shape
    i, j = _pairs(p)
    around = points[:, :, None] + np.einsum("rij,jk->irk", axes * steps[:, None], _offsets(p))
    values = function(around.reshape(p, -1)).reshape(rows, -1)
    above, below = (values[:, 1:] - values[:, :1]).reshape(rows, 2, -1).swapaxes(0, 1)
    bends = above + below
    hessian = bends[:, :p, None] * np.eye(p)
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, p:] - bends[:, i] - bends[:, j]) / 2
    back = axes / steps[:, None]
    gradient = np.einsum("rij,rj->ir", back, (above - below)[:, :p] / 2)
    hessian = back @ hessian @ back.transpose(0, 2, 1)
    return stacked(values[:, 0], gradient, hessian.transpose(1, 2, 0))


@cache
def _pairs(p: int) -> tuple[Ints, ...]:
    return np.triu_indices(p, 1)


@cache
def _offsets(p: int) -> Floats:
    """No step, a step along each axis and each pair of axes, and then the same backward."""
    unit, (i, j) = np.eye(p), _pairs(p)
    forward = np.hstack([unit, unit[:, i] + unit[:, j]])
    return np.hstack([np.zeros((p, 1)), forward, -forward])


def best_on_line(
    objective: Callable[[Floats, Ints], Floats], size: int, grid: Floats
) -> tuple[Floats, Bools]:
    """Each sample's highest maximum in one coordinate, and whether it has one within the grid.

    `objective` takes coordinates and the indices of their samples.
    """
    values = np.array([objective(np.full(size, u), np.arange(size)) for u in grid])
    values[~np.isfinite(values)] = -np.inf

    def evaluate(point: Floats, rows: Ints) -> Evaluation:
        at = {k: objective(point[0] + k * _STEP, rows) for k in range(-2, 3)}
        slope = slope_per_step(at.__getitem__, 4) / _STEP
        curvature = (at[1] + at[-1] - 2 * at[0]) / _STEP**2
        return stacked(at[0], slope[None], curvature[None, None])

    end = maximise(evaluate, grid[values.argmax(axis=0)][None])
    best = end.point[0]
    return best, end.converged & (best > grid[0]) & (best < grid[-1])
