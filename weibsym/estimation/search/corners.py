"""The maximum of an objective that has corners, as a Laplace likelihood has at each value."""

from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from weibsym.estimation.search.global_search import floors
from weibsym.estimation.search.local_search import Problem

CORNER_WARNING = (
    "The maximum is at a corner, where the objective has no derivatives. It has no standard errors "
    "of the usual kind, and a neighbouring value may fit equally well."
)
_REACH = 30.0


def highest_point(problem: Problem) -> tuple[Any, Any]:
    """Of a lone sample: the point, and whether the objective falls all around it."""
    p, floor = len(problem.searched), floors(problem)[:, 0]

    def depth(points: Any) -> Any:
        values = problem.evaluate("value", points, np.zeros(points.shape[1], int))[0]
        return np.where(np.isfinite(values), -values, 1e300)

    rng = np.random.default_rng(0)
    size = (
        np.log(problem.scaling.unit)
        * (not problem.parameterisation.scale)
        * rng.integers(-1, 2, (40 * p, p))
    )
    reach = _REACH + np.abs(size).max()
    best = differential_evolution(
        depth,
        [(max(low, -reach), reach) for low in floor],
        init=size + rng.normal(0, 1.5, size.shape),
        tol=0,
        atol=1e-11,
        maxiter=400,
        rng=rng,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    point = best.x[:, None]
    around = point + np.hstack([np.eye(p), -np.eye(p)])
    is_inside = (np.abs(best.x) < reach - 15).all() and (best.x > floor + 12).all()
    return point, np.array([best.success and is_inside and (depth(around) > best.fun + 1e-6).all()])
