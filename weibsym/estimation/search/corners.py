"""The maximum of an objective that has corners, as a Laplace likelihood has at each value.

It is sought by values alone, with differential evolution (Storn and Price, 1997), and then along
the profile of each change point.
"""

import numpy as np
from scipy.optimize import differential_evolution

from weibsym.arrays import Bools, Floats
from weibsym.estimation.objective.problem import Problem, single
from weibsym.estimation.search.change_points import along_change_points
from weibsym.estimation.search.local_search import HUGE, NEAR_BOUND

CORNER_WARNING = (
    "The maximum is at a corner, where the objective has no derivatives. It has no standard errors "
    "of the usual kind, and a neighbouring value may fit equally well."
)
SPIKE_WARNING = (
    "The objective grows without bound as a change point closes in on an outermost observation. "
    "That spike is ignored."
)
_REACH = 30.0  # of the box that is searched; a point in its outer half is running away
_POPULATION, _WIDTH = 40, 1.5  # points for each coordinate, scattered as other starts are
_AGREEMENT, _GENERATIONS = 1e-11, 400  # values must agree closely, as no Newton step follows
_FALL = 1e-6  # the least drop, one unit away, that is not rounding


def highest_point(problem: Problem) -> tuple[Floats, Bools, bool]:
    """Of a single sample: the point, whether it is a maximum, and whether a spike was ignored."""
    p, lower, rng = len(problem.searched), problem.lower_bounds[:, 0], np.random.default_rng(0)

    def loss(points: Floats) -> Floats:
        values = problem.value(points, single(points))
        return np.where(np.isfinite(values), -values, HUGE)

    log_unit = np.log(problem.scaling.unit) * (not problem.parameterisation.scale)
    size = log_unit * rng.integers(-1, 2, (_POPULATION * p, p))
    reach = _REACH + np.abs(size).max()
    best = differential_evolution(
        loss,
        [(max(low, -reach), reach) for low in lower],
        init=size + rng.normal(0, _WIDTH, size.shape),
        tol=0,
        atol=_AGREEMENT,
        maxiter=_GENERATIONS,
        rng=rng,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    point, has_spike = along_change_points(problem, best.x[:, None])
    is_settled = best.success or (point[:, 0] != best.x).any()
    around = point + np.hstack([np.eye(p), -np.eye(p)])
    is_inside = ((np.abs(point.T) < reach - _REACH / 2) & (lower + NEAR_BOUND < point.T)).all()
    falls = (loss(around) > loss(point) + _FALL).all()
    return point, np.array([is_settled and is_inside and falls]), has_spike
