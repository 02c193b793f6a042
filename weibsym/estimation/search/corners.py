"""The maximum of an objective that has corners, as a Laplace likelihood has at each value.

Newton's method cannot stop on a corner, so a search by values alone has the last word: by
differential evolution, and then along the profile of each change point.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.compiled_objective import Output
from weibsym.estimation.objective.criterion import Criterion
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import SummedProblem
from weibsym.estimation.search.change_points import Profiled, along_change_points
from weibsym.estimation.search.diagnosis import explain_corner
from weibsym.estimation.search.end_estimates import estimates_at, searched_estimates
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.global_search import TIE
from weibsym.estimation.search.local_search import NEAR_BOUND
from weibsym.estimation.search.thinning import carried, long_search, thinned
from weibsym.numerics.evolution import evolve

CORNER_WARNING = (
    "The maximum is at a corner, where the objective has no derivatives. It has no standard errors "
    "of the usual kind, and a neighbouring value may fit equally well."
)
SPIKE_WARNING = (
    "The objective grows without bound as a change point closes in on an outermost observation. "
    "That spike is ignored."
)
PARTIAL_WARNING = (
    "Not every place for the change points could be tried, so a higher maximum may exist. To "
    "compare other places, hold them with fixed= (--fix)."
)
_REACH = 30.0  # of the box that is searched; a point in its outer half is running away
_POPULATION, _WIDTH = 40, 1.5  # points for each coordinate, scattered as other starts are
_CLOUD, _ERRORS = 10, 5.0  # likewise round a thinned sample's best, in its 1/sqrt(rows)
_FALL = 1e-6  # the least drop, one unit away, that is not rounding
_LOST = 1.0  # a rounding error that leaves a value meaningless, as where two corners have met
_CELLS = 65_536  # observations in a batch; each is the start of four searches


def among_corners(criterion: Criterion, model: Model, batch: Batch, smooth: Estimates) -> Estimates:
    """The `smooth` estimates, except where a search by values finds better."""
    estimates, everyone = smooth, np.arange(batch.size)
    for cut in [slice(None)] if batch.is_single else batch.slices(_CELLS):
        samples, part = everyone[cut], batch.take(cut)
        with long_search(batch):
            problem = SummedProblem(criterion, model, part, True, profiled=False)
        few = thinned(model, part)
        guide = SummedProblem(criterion, model, few, True, profiled=False) if few else None
        known = np.where(smooth.ok[samples], problem.points(smooth.values[:, samples]), np.nan)
        (points, has_spike, is_partial), ok = _highest_points(problem, guide, known)
        solution = problem.solution(points, np.arange(part.size), Output.ESTIMATE)
        found = estimates_at(problem, solution, ok)
        is_higher = ~(found.objective <= smooth.objective[samples] + TIE)
        if len(rows := np.flatnonzero(ok & (is_higher | ~smooth.ok[samples]))):
            polished = _polished(problem, found, rows)
            estimates = estimates.updated(batch, samples[rows], polished)
        if len(rows := np.flatnonzero(~ok & is_higher & np.isfinite(found.objective))):
            reason = partial(explain_corner, problem, found.values[:, rows])
            estimates = estimates.updated(
                batch, samples[rows], replace(found.take(rows), reason=reason)
            )
        is_partial &= CORNER_WARNING in estimates.warnings
        for warning, applies in ((SPIKE_WARNING, has_spike), (PARTIAL_WARNING, is_partial)):
            if applies and warning not in estimates.warnings:
                estimates = replace(estimates, warnings=(*estimates.warnings, warning))
    return estimates


def _polished(problem: SummedProblem, found: Estimates, rows: Ints) -> Estimates:
    """The estimates of these samples, by Newton's method where they are between corners."""
    found, batch = found.take(rows), problem.batch.take(rows)
    if batch.size < problem.batch.size:
        problem = SummedProblem(problem.criterion, problem.model, batch, True, profiled=False)
    polished = searched_estimates(problem, problem.points(found.values))[0]
    corners = np.flatnonzero(~(polished.ok & (polished.objective > found.objective - TIE)))
    if not len(corners):
        return polished
    at_corners = replace(found.take(corners), warnings=(CORNER_WARNING,))
    return polished.updated(batch, corners, at_corners)


def _highest_points(
    problem: SummedProblem, guide: SummedProblem | None = None, known: Floats | None = None
) -> tuple[Profiled, Bools]:
    """Each sample's point and whether it is a maximum.

    A `guide` is the problem of the same sample, thinned. `known` has the smooth maxima, or NaN.
    """
    p, size, lower = len(problem.searched), problem.batch.size, problem.lower_bounds
    log_unit = np.log(problem.scaling.unit) * (not problem.parameterisation.scale) + np.zeros(size)
    reach, rng = _REACH + np.abs(log_unit), np.random.default_rng(0)
    if guide:
        centre = carried(_highest_points(guide)[0].points, guide, problem)
        spread = rng.normal(0, _ERRORS / np.sqrt(problem.batch.width), (p, 1, _CLOUD * p))
        population = centre[..., None] + spread * (np.arange(_CLOUD * p) > 0)
    else:
        powers = rng.integers(-1, 2, (p, 1, _POPULATION * p))
        population = log_unit[:, None] * powers + rng.normal(0, _WIDTH, powers.shape)

    def is_near(points: Floats, samples: Ints) -> Bools:
        return (np.abs(points) < reach[samples] - _REACH / 2).all(axis=0)

    def is_lost(points: Floats, samples: Ints) -> Bools:
        lost = ~is_near(points, samples)
        if len(far := np.flatnonzero(lost)):
            lost[far] = problem.rounding(points[:, far], samples[far]) > _LOST
        return lost

    high = np.broadcast_to(reach, lower.shape)
    evolved, has_agreed = evolve(
        problem.value, population, np.maximum(lower, -reach), high, known, is_lost
    )
    points = (profiled := along_change_points(problem, evolved, guide)).points
    is_settled = has_agreed | (points != evolved).any(axis=0)
    is_inside = is_near(points, np.arange(size)) & (lower + NEAR_BOUND < points).all(axis=0)
    around = points[..., None] + np.c_[np.zeros(p), np.eye(p), -np.eye(p)][:, None]
    values = problem.value(around.reshape(p, -1), np.arange(size).repeat(2 * p + 1))
    values = np.where(np.isfinite(values), values, -np.inf).reshape(size, -1)
    falls = (values[:, 1:] < values[:, :1] - _FALL).all(axis=1)
    return profiled, is_settled & is_inside & falls
