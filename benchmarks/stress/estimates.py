"""Judge an estimate, its standard errors, or the refusal to give one."""

from collections.abc import Iterable
from math import inf

import numpy as np

from benchmarks.stress import arbiter
from benchmarks.stress.combinations import is_regular
from benchmarks.stress.findings import Finding, miss, shown
from benchmarks.stress.rival import Quadratic, Rival, climb, quadratic_at
from weibsym.arrays import Floats
from weibsym.errors import WeibsymError
from weibsym.estimation.result import Fit

_ERROR_TOLERANCE = 0.01
_LARGEST_ERROR = 10.0  # of a coordinate; a flatter surface is not well conditioned


def settled(rival: Rival, values: dict[str, float]) -> float:
    return arbiter.loglik(rival.problem.law, rival.problem.rows, values)


def _maxima(rival: Rival) -> list[Floats]:
    """Where components compete or ends move, there are spikes: only regular maxima count."""
    law, surface, points = rival.problem.law, rival.surface, rival.maxima()
    if not (law.components or law.moving_ends):
        return points
    points.append(climb(surface, rival.truth, 100))
    if law.components:
        rows = surface.likelihood.rows
        columns = rows.lower, rows.upper, rows.count
        points = [p for p in points if is_regular(law, *columns, surface.values(p))]
    else:
        points += [climb(surface, p, 50) for p in rival.scattered(rival.truth, 0.5)[:6]]
        points = [p for p in points if not surface.is_at_spike(p[None])[0]]
    by_height = {round(surface.height(p), 7): p for p in points}
    return [p for p in by_height.values() if rival.is_maximum(p)]


def judge_fit(rival: Rival, fit: Fit) -> Finding:
    surface, tolerance = rival.surface, 1e-5 + 1e-9 * abs(fit.loglik)
    said = f"the fit has {fit.loglik:.9g} at {shown(fit.params)}"
    if not abs(surface.likelihood(fit.params) - fit.loglik) <= 10 * tolerance:
        actual = settled(rival, fit.params)
        if not abs(actual - fit.loglik) <= 10 * tolerance:
            return miss("wrong likelihood", f"{said}; mpmath has {actual:.9g}", fit.warnings)
    points = _maxima(rival)
    for point in sorted(points, key=surface.height, reverse=True):
        if surface.height(point) > fit.loglik + tolerance:
            values = surface.values(point)
            height = settled(rival, values)
            if height > max(fit.loglik, settled(rival, fit.params)) + tolerance:
                detail = f"{said}; mpmath has {height:.9g} at {shown(values)}"
                # That a spurious maximum was passed over is no excuse for missing a regular one.
                return miss("beaten", detail, [] if surface.law.components else fit.warnings)
    return Finding("fitted", f"{said}; {_best(rival, points)}")


def judge_refusal(rival: Rival, error: WeibsymError) -> Finding:
    surface, points = rival.surface, _maxima(rival)
    detail = f"{error} | {_best(rival, points)}"
    best = max(points, key=surface.height, default=None)
    if best is not None and (simpler := getattr(error, "simpler", None)):
        if surface.height(best) < simpler.loglik + 1e-4:
            return Finding("no maximum", detail)
        if settled(rival, surface.values(best)) > simpler.loglik + 1e-4:
            return Finding("beaten", f"the simpler model is not the highest: {detail}")
    if best is None or not rival.is_maximum(best):
        return Finding("no maximum", detail)
    # It may be a local maximum below a slope that never ends. One up to a spike is no excuse.
    beyond = rival.far_maxima(best)
    if surface.law.moving_ends:
        beyond = [p for p in beyond if _is_truly_higher(rival, p, best)]
    far = max(beyond, key=surface.height, default=best)
    if surface.height(far) > surface.height(best) - 1e-5 and not rival.is_maximum(far):
        return Finding("no maximum", f"{detail}, and {_best(rival, [far])}")
    if abs(settled(rival, surface.values(best)) - surface.height(best)) > 1e-5:
        return Finding("unsettled", f"mpmath does not confirm the rival: {detail}")
    return Finding("refused", detail)


def _is_truly_higher(rival: Rival, point: Floats, other: Floats) -> bool:
    """Far out, floats may lose the place of an end, and so hide that it is on a spike."""
    surface, height = rival.surface, rival.surface.height(point)
    if not height > surface.height(other) or surface.is_at_spike(point[None])[0]:
        return False
    return abs(settled(rival, surface.values(point)) - height) < 1e-5


def curvature(rival: Rival, fit: Fit) -> Quadratic | None:
    """The rival's Hessian at the estimate, if it is well conditioned and free of its step."""
    point = rival.surface.point(fit.params)
    fine, coarse = (quadratic_at(rival.surface, point, length) for length in (2e-3, 6e-3))
    if fit.boundary or not (fine and coarse and fine.is_definite and coarse.is_definite):
        return None
    errors, others = (np.sqrt(near.covariance.diagonal()) for near in (fine, coarse))
    is_steady = np.allclose(errors, others, rtol=_ERROR_TOLERANCE / 10, atol=0)
    # Off the very top, the Hessian depends on the coordinates.
    is_top = np.abs(fine.ascent).max() < _ERROR_TOLERANCE / 10
    return fine if is_steady and is_top and errors.max() < _LARGEST_ERROR else None


def judge_errors(rival: Rival, fit: Fit, near: Quadratic) -> Finding:
    surface = rival.surface
    point, given = surface.point(fit.params), np.array([fit.se[n] for n in surface.law.names])
    if np.isnan(given).any():
        return Finding("bounds refused", f"no standard errors at a smooth maximum: {fit.warnings}")
    ahead, behind = (np.array([*surface.values(point + h).values()]) for h in (1e-4, -1e-4))

    def errors(near: Quadratic) -> Floats:
        return np.abs(ahead - behind) / 2e-4 * np.sqrt(near.covariance.diagonal())

    def heights(points: Floats) -> Floats:
        return np.array([settled(rival, surface.values(point)) for point in points])

    if not np.allclose(given, errors(near), rtol=_ERROR_TOLERANCE, atol=0):
        # On a curved ridge a difference is too steep, until its step is short.
        rough, precise = (Quadratic.through(heights, point, near.steps / k) for k in (4, 8))
        if not (rough and precise and np.allclose(errors(precise), errors(rough), 1e-3, 0)):
            return Finding("unsettled", "mpmath does not settle the Hessian")
        if np.allclose(given, errors(precise), rtol=_ERROR_TOLERANCE, atol=0):
            return Finding("errors agree", f"{given}; mpmath has {errors(precise)}")
        detail = f"{given} at {shown(fit.params)}; mpmath has {errors(precise)}"
        return miss("wrong error", detail, fit.warnings)
    return Finding("errors agree", f"{given}; the rival has {errors(near)}")


def _best(rival: Rival, points: Iterable[Floats]) -> str:
    best = max(points, key=rival.surface.height, default=None)
    if best is None or rival.surface.height(best) == -inf:
        return "the rival has no point"
    return f"the rival has {rival.surface.height(best):.9g} at {shown(rival.surface.values(best))}"
