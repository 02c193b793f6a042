"""Derivatives by differences along each point's own axes, which suit a narrow ridge."""

from collections.abc import Callable
from functools import cache

import numpy as np

from weibsym.arrays import Floats


def with_differences(
    function: Callable[[Floats], Floats], points: Floats, axes: Floats, steps: Floats
) -> Floats:
    """The value, gradient and Hessian, stacked as the optimiser takes them, from one call.

    Points are (p, rows), their orthogonal axes (rows, p, p), and the steps along those (rows, p).
    """
    (p, rows), (i, j) = points.shape, np.triu_indices(len(points), 1)
    around = points[:, :, None] + np.einsum("rij,jk->irk", axes * steps[:, None], _offsets(p))
    values = function(around.reshape(p, -1)).reshape(rows, -1)
    above, below = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    bends = above + below
    hessian = bends[:, :p, None] * np.eye(p)
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, p:] - bends[:, i] - bends[:, j]) / 2
    back = axes / steps[:, None]
    gradient = np.einsum("rij,rj->ir", back, (above - below)[:, :p] / 2)
    hessian = back @ hessian @ back.transpose(0, 2, 1)
    return np.vstack([values[:, 0], gradient, hessian.reshape(rows, -1).T])


@cache
def _offsets(p: int) -> Floats:
    """No step, a step along each axis and each pair of axes, and then the same backward."""
    unit, (i, j) = np.eye(p), np.triu_indices(p, 1)
    forward = np.hstack([unit, unit[:, i] + unit[:, j]])
    return np.hstack([np.zeros((p, 1)), forward, -forward])


def promise(evaluation: Floats, p: int) -> Floats:
    """About what a step of at most 1 along each principal axis would gain."""
    evaluation = np.nan_to_num(evaluation, posinf=0, neginf=0)
    curvatures, axes = np.linalg.eigh(-evaluation[1 + p :].T.reshape(-1, p, p))
    slopes = np.abs(np.einsum("rij,ir->rj", axes, evaluation[1 : 1 + p]))
    return (slopes * np.fmin(slopes / np.abs(curvatures), 1)).sum(axis=1)
