"""The steps of `quadratic_model` for one point, whose evaluation is a list of finite floats."""

from math import copysign, hypot, isfinite

import numpy as np

from weibsym.numerics import quadratic_model as model
from weibsym.numerics.quadratic_model import FLATTEST, LOST_PIVOT, TINY

Vector = list[float]


def halley_step(evaluation: Vector) -> float | None:
    """In one coordinate; Newton's, without a third derivative. None unless to a clear maximum."""
    curvature = evaluation[2]
    if not curvature < -FLATTEST:
        return None
    step = evaluation[1] / -curvature
    if len(evaluation) > 3:
        step /= max(1 + step * evaluation[3] / (2 * curvature), model.LEAST_DIVISOR)
    return step


def newton_step(evaluation: Vector, p: int) -> Vector | None:
    """The step to the stationary point, or None unless that is a clear maximum."""
    if p == 1:
        only = halley_step(evaluation)
        return None if only is None else [only]
    step = _step_in_two(evaluation) if p == 2 else _eliminated(evaluation, p)
    return step if step and isfinite(sum(step)) else None


def _step_in_two(evaluation: Vector) -> Vector | None:
    _, first, second, a, b, c, d = evaluation
    if not a < -FLATTEST:
        return None
    factor = c / a
    pivot = factor * b - d
    if not (pivot > FLATTEST and pivot > -LOST_PIVOT * d):
        return None
    second = (second - factor * first) / pivot
    return [(first + b * second) / -a, second]


def _eliminated(evaluation: Vector, p: int) -> Vector | None:
    step, matrix = evaluation[1 : 1 + p], evaluation[1 + p :]
    for i in range(p):  # the upper triangle is enough, as the Hessian is symmetric
        row = i * p
        pivot = matrix[row + i]
        if not (pivot < -FLATTEST and pivot < LOST_PIVOT * evaluation[1 + p + row + i]):
            return None
        for j in range(i + 1, p):
            factor = matrix[row + j] / pivot
            step[j] -= factor * step[i]
            for k in range(j, p):
                matrix[j * p + k] -= factor * matrix[row + k]
    for i in range(p - 1, -1, -1):
        step[i] /= -matrix[i * p + i]
        for j in range(i):
            step[j] += matrix[j * p + i] * step[i]
    return step


def holding(evaluation: Vector, p: int, held: list[int]) -> Vector:
    """The evaluation with these coordinates taken out of play."""
    found = evaluation[: 1 + p + p * p]
    for i in held:
        row = 1 + p + i * p
        found[row : row + p] = found[1 + p + i :: p] = [0.0] * p
        found[1 + i], found[row + i] = 0.0, -1.0
    return found


def bounded_step(evaluation: Vector, p: int, radius: float, skip_flattest: bool = False) -> Vector:
    """An uphill step, cut to the radius along each principal axis separately."""
    if p == 1:
        return [min(max(evaluation[1] / max(-evaluation[2], TINY), -radius), radius)]
    if p == 2:
        return _bounded_in_two(evaluation, radius, skip_flattest)
    curvatures, axes = np.linalg.eigh(np.negative(evaluation[1 + p :]).reshape(p, p))
    bends, slopes = curvatures.tolist(), np.dot(evaluation[1 : 1 + p], axes).tolist()
    sizes = list(map(abs, bends))
    least = model.LOST_CURVATURE * max(sizes) + TINY
    lengths = [_length(*own, least, radius) for own in zip(slopes, bends, strict=True)]
    if skip_flattest:
        lengths[sizes.index(min(sizes))] = 0.0
    return axes.dot(lengths).tolist()


def _bounded_in_two(evaluation: Vector, radius: float, skip_flattest: bool) -> Vector:
    """The axes are found by a Jacobi rotation."""
    _, first, second, a, b, _, d = evaluation
    tangent = 0.0
    if b:
        cotangent = (d - a) / (2 * b)  # of twice the angle
        tangent = copysign(1 / (abs(cotangent) + hypot(cotangent, 1)), cotangent)
    cosine = 1 / hypot(tangent, 1)
    sine, a, d = tangent * cosine, tangent * b - a, -tangent * b - d
    is_flatter = abs(a) <= abs(d)
    least = model.LOST_CURVATURE * abs(d if is_flatter else a) + TINY
    along = _length(cosine * first - sine * second, a, least, radius)
    across = _length(sine * first + cosine * second, d, least, radius)
    if skip_flattest:
        along, across = (0.0, across) if is_flatter else (along, 0.0)
    return [along * cosine + across * sine, across * cosine - along * sine]


def _length(slope: float, curvature: float, least: float, radius: float) -> float:
    """Of a step along an axis with this downward curvature."""
    length = abs(slope / (least if abs(curvature) < least else curvature))
    if curvature < -model.SADDLE * least:
        length += model.ESCAPE
    return copysign(radius if length > radius else length, slope)
