"""Standard errors from the observed information, by the delta method."""

from math import hypot, inf, sqrt

import numpy as np

from weibsym.arrays import Floats, Values
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import log_likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem, single
from weibsym.estimation.search.estimates import Estimates
from weibsym.numerics.quadratic_model import hessian_of

ROUGH_WARNING = (
    "Corners of the density make the likelihood rough near its maximum, so its curvature there "
    "gives no standard errors. Bounds come from simulation instead."
)
RIDGE_WARNING = (
    "The likelihood has a narrow ridge, along which it falls more slowly than its computed "
    "curvature says, so there are no standard errors. Bounds come from simulation instead."
)
_RIDGE = 0.9999  # a correlation at which an error in the Hessian grows 5,000 times in its inverse
_SHORT, _SHORTFALL, _NOISE = 0.1, 0.9, 1e-5  # a step along it; the least part of the fall; rounding
_STEP, _FACTOR = 0.5, 2.0  # so few standard errors away, a smooth likelihood is nowhere so far off
_TINY = 1e-320  # keeps a divisor off 0, and is below any parameter


def standard_errors(model: Model, estimates: Estimates | None) -> tuple[Floats, Floats]:
    """With the correlations, for all the parameters. Only a likelihood's `estimates` have any."""
    k, free = len(model.names), list(model.free)
    own: tuple[Values, Values] = (np.nan, np.nan)
    if estimates and estimates.curvature:
        own = found = errors_of(*estimates.curvature)
        if len(free) == k and not estimates.boundary:
            return found
    se, corr = np.zeros(k), np.zeros((k, k))
    se[free], corr[np.ix_(free, free)] = own
    se[list(estimates.boundary if estimates else ())] = np.nan
    return se, corr


def is_understated(model: Model, sample: Batch, values: Floats, se: Floats, corr: Floats) -> bool:
    """Whether the declared likelihood shows the errors along a narrow ridge to be too small.

    A ridge that bends falls faster along a straight line, so errors that are too large cannot show.
    """
    if len([r for r in corr.ravel().tolist() if abs(r) > _RIDGE]) <= len(model.free):
        return False
    with np.errstate(all="ignore"):
        way = se * corr[(np.abs(corr) > _RIDGE).sum(axis=1).argmax()]
        sizes = np.where([variable.sign for variable in model.law.variables], np.abs(values), inf)
        step = _SHORT * min(1.0, *(sizes / np.abs(way)))  # at most a tenth of a positive parameter
        line = values[:, None] + np.outer(way, [0, step, -step])
        if not model.contains(line).all():
            return False
        top, *beside = log_likelihood(model.law, sample, list(line[:, :, None]), _NOISE / 4)
        return bool(2 * top - sum(beside) < _SHORTFALL * step**2 - _NOISE)


def is_rough(problem: Problem, point: Floats) -> bool:
    """Whether the curvature at a maximum misleads about the fall along some coordinate.

    It misses the corners between observations, and beside a cusp such as |x|^1.2 it has no bound.
    """
    with np.errstate(all="ignore"):
        top = problem.derivatives(point, single(point))[:, 0]
        steps = np.diag(_STEP / np.sqrt(-hessian_of(top, len(point)).diagonal()))
        beside = point + np.c_[steps, -steps]
        falls = (top[0] - problem.value(beside, single(beside))).reshape(2, -1).sum(axis=0)
    ratios = falls[np.isfinite(falls)] / _STEP**2  # past an end of the support nothing is learnt
    return bool(((ratios < 1 / _FACTOR) | (ratios > _FACTOR)).any())


def errors_of(hessian: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """Standard errors and correlations, without squaring a parameter that may be huge or tiny."""
    if hessian.shape == jacobian.shape == (1, 1) and hessian.item() < 0:
        return np.abs(jacobian[0]) / sqrt(-hessian.item()), np.ones((1, 1))
    if hessian.shape == jacobian.shape == (2, 2) and (found := _errors_of_two(hessian, jacobian)):
        return found
    sizes = np.maximum.reduce(np.abs(jacobian), axis=1, initial=_TINY)
    unit = jacobian / sizes[:, None]
    cov = unit.dot(np.linalg.solve(-hessian, unit.T))
    roots = np.sqrt(cov.diagonal())
    return sizes * roots, cov / (roots[:, None] * roots + _TINY)


def _errors_of_two(hessian: Floats, jacobian: Floats) -> tuple[Floats, Floats] | None:
    """By Cholesky's factor in plain floats, since NumPy would take a tenth of a small fit."""
    a, b, _, d = hessian.ravel().tolist()
    if not (a < 0 and (rest := b * b / a - d) > 0):
        return None
    (p, q), (r, s) = ((u / sqrt(-a), (v - u * b / a) / sqrt(rest)) for u, v in jacobian.tolist())
    first, second = hypot(p, q), hypot(r, s)
    if not (0 < first < inf and 0 < second < inf):
        return None
    corr = p / first * (r / second) + q / first * (s / second)
    return np.array([first, second]), np.array([[1.0, corr], [corr, 1.0]])
