"""An objective's value, gradient and Hessian at many points, and the steps that they suggest.

An `Evaluation` stacks them in one array of shape (1 + p + p * p, points), so that a search can keep
or drop points in one operation. In one dimension the third derivative may follow, for Halley's
step, and then anything that the caller wants back. Row 0 is the value.
"""

import numpy as np

from weibsym.arrays import Bools, Floats

Evaluation = Floats
FLATTEST = 1e-8  # less curvature than this cannot be told from a slope that levels off
LOST_PIVOT = 1e-13  # a pivot that is this part of its diagonal entry is rounding error
LOST_CURVATURE = 1e-15  # and so is a curvature that is this part of the largest
SADDLE = 1e6  # times that rounding error: the surface clearly curves upward
ESCAPE = 0.5  # the least step out of a saddle, in coordinates that are of order 1
LEAST_DIVISOR = 0.5  # far from the maximum, Halley's step is kept to twice Newton's
TINY = 1e-300  # keeps a divisor off 0


def stacked(value: Floats, gradient: Floats, hessian: Floats) -> Evaluation:
    """From the shapes (points,), (p, points) and (p, p, points)."""
    return np.concatenate([value[None], gradient, hessian.reshape(len(gradient) ** 2, -1)])


def gradient_of(evaluation: Evaluation, p: int) -> Floats:
    """A view of shape (p, points)."""
    return evaluation[1 : 1 + p]


def hessian_of(evaluation: Evaluation, p: int) -> Floats:
    """A view of shape (p, p, points), or (p, p) for a single column."""
    return evaluation[1 + p : 1 + p + p * p].reshape(p, p, *evaluation.shape[1:])


def finite_or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def principal_axes(evaluation: Evaluation, p: int) -> tuple[Floats, Floats, Floats]:
    """The downward curvatures (points, p), least first; their axes; and the slopes along those."""
    if p == 1:
        return -evaluation[2][:, None], np.ones((evaluation.shape[1], 1, 1)), evaluation[1][:, None]
    curvatures, axes = np.linalg.eigh(-hessian_of(evaluation, p).transpose(2, 0, 1))
    return curvatures, axes, np.einsum("rij,ir->rj", axes, gradient_of(evaluation, p))


def least_curvature(evaluation: Evaluation, p: int) -> Floats:
    """The first of those curvatures."""
    if p != 2:
        return principal_axes(evaluation, p)[0][:, 0]
    a, b, _, d = hessian_of(evaluation, p).reshape(4, -1)
    # The shift of a Jacobi rotation, which keeps the digits of a small curvature.
    half = np.abs(a - d) / 2
    return -np.maximum(a, d) - b * (b / (half + np.hypot(half, b) + TINY))


def holding(evaluation: Evaluation, held: Bools) -> Evaluation:
    """The evaluation with the held coordinates, of shape (p, points), taken out of play."""
    p = len(held)
    hessian = hessian_of(evaluation, p) * ~(held[:, None] | held[None])
    hessian -= np.eye(p)[:, :, None] * held
    return stacked(evaluation[0], gradient_of(evaluation, p) * ~held, hessian)


def linear_gain(evaluation: Evaluation, step: Floats) -> Floats:
    """The gain that the gradient predicts for a step."""
    if len(step) == 1:
        return step[0] * evaluation[1]
    return (step * gradient_of(evaluation, len(step))).sum(axis=0)


def remaining_gain(evaluation: Evaluation, p: int) -> Floats:
    """About what a step of at most 1 along each principal axis would gain."""
    curvatures, _, slopes = principal_axes(finite_or_zero(evaluation), p)
    return (np.abs(slopes) * np.fmin(np.abs(slopes / curvatures), 1)).sum(axis=1)


def newton_step(evaluation: Evaluation, p: int, flattest: float = FLATTEST) -> tuple[Floats, Bools]:
    """The step to the stationary point, and whether that point is a clear maximum."""
    if p == 1:
        step = evaluation[1:2] / -evaluation[2]
        if len(evaluation) > 3:
            step /= np.maximum(1 + step * evaluation[3] / (2 * evaluation[2]), LEAST_DIVISOR)
        return step, evaluation[2] < -flattest
    step, matrix = gradient_of(evaluation, p).copy(), -hessian_of(evaluation, p)
    least = np.maximum(LOST_PIVOT * matrix.diagonal().T, flattest)
    for i in range(p - 1):  # Gaussian elimination, whose pivots are positive just at a maximum
        factors = matrix[i + 1 :, i] / matrix[i, i]
        matrix[i + 1 :, i + 1 :] -= factors[:, None] * matrix[i, i + 1 :]
        step[i + 1 :] -= factors * step[i]
    for i in range(p - 1, -1, -1):
        step[i] /= matrix[i, i]
        step[:i] -= matrix[:i, i] * step[i]
    return step, np.logical_and.reduce(least < matrix.diagonal().T)


def bounded_step(
    evaluation: Evaluation, p: int, radius: Floats, skip_flattest: bool = False
) -> Floats:
    """An uphill step, cut to the radius along each principal axis separately."""
    if p == 1:
        return np.clip(evaluation[1] / np.maximum(-evaluation[2], TINY), -radius, radius)[None]
    curvature, axes, slope = principal_axes(evaluation, p)
    least = LOST_CURVATURE * np.abs(curvature).max(axis=1, keepdims=True) + TINY
    length = slope / np.maximum(np.abs(curvature), least)
    # Where the surface curves upward, leave even a level saddle.
    is_upward = curvature < -SADDLE * least
    length = np.where(is_upward, np.copysign(np.abs(length) + ESCAPE, slope), length)
    length = np.minimum(np.maximum(length, -radius[:, None]), radius[:, None])
    if skip_flattest:
        length[np.arange(len(length)), np.abs(curvature).argmin(axis=1)] = 0
    return np.einsum("rij,rj->ir", axes, length)
