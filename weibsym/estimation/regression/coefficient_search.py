"""Find a regression's maximum, from least squares and a plain fit to its residuals."""

import numpy as np

from weibsym.arrays import Floats
from weibsym.errors import NoEstimateError
from weibsym.estimation.objective.batch import Batch, Classified, Selection
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import single
from weibsym.estimation.regression.predictor import Predictor, RegressionProblem
from weibsym.estimation.search.confirmation import falls_along_line, unconfirmed_reason
from weibsym.estimation.search.diagnosis import listed
from weibsym.estimation.search.local_search import LocalMaxima
from weibsym.estimation.search.optimum import has_one_maximum, optimum
from weibsym.estimation.search.runaway import drift_of
from weibsym.numerics import transforms

_PILOT_ROWS = 3000  # enough for a start
_OTHER_SHAPES = 1.5  # how far from the pilot's coordinates more starts lie
_ANY = 0.1  # a coordinate of an ordinary member; at 0 a formula may be a special case
_TIE = 1e-6  # a search that found no maximum must beat one that did by more than the tolerance


def highest_maximum(
    plain: Predictor, rows: Classified, weights: Floats | None
) -> tuple[RegressionProblem, Floats]:
    """The problem and its confirmed maximum, if no search that found none went higher."""
    problem, starts = _set_up(plain, rows, weights)
    ends, model = LocalMaxima.of(problem, starts, single(starts)), problem.model
    pole = np.asarray(ends.at_bound.any(axis=0))
    heights = np.where(ends.confirmed, ends.value + _TIE, ends.value - ends.rounding)
    row = int(np.argmax(heights if pole.all() else np.where(pole, -np.inf, heights)))
    point = ends.point[:, [row]]
    if ends.confirmed[row] and not pole[row]:
        if not falls_along_line(problem, point):
            raise NoEstimateError(unconfirmed_reason(model, "maximum of the regression"))
        return problem, point
    p, drift = problem.coefficients, drift_of(problem, starts[:, row], point[:, 0], 0)
    is_lost = ends.at_bound[:, row] if pole[row] else (drift.way != 0) | drift.is_level
    lost = [model.names[i] for i, flag in zip(problem.searched, is_lost[p:], strict=True) if flag]
    lost = lost or ["the coefficients"] * bool(is_lost[:p].any())
    cause = f"the data do not fix {listed(lost)}" if lost else "the cause is not known"
    raise NoEstimateError(
        f"No maximum of the likelihood of this {model.family.name} regression was found: {cause}. "
        "Try fewer terms, a simpler family, or holding a parameter with fixed= (--fix)."
    )


def _set_up(
    plain: Predictor, rows: Classified, weights: Floats | None
) -> tuple[RegressionProblem, Floats]:
    """The problem in the units of a pilot estimate, and its starts."""
    link, model, n = plain.link, plain.link.model, len(plain.matrix)
    if any(model.moving_ends):
        pilot = _pilot(model, Batch.of(rows, weights))
    else:
        pilot = [v[0] for v in model.probes(count=1, reach=0.0)]
    t = np.full(n, np.nan)
    for kind in sorted(rows, key=lambda kind: not kind.is_truncation):  # a row's own time last
        t = np.where(rows[kind].chosen, link.to_axis(rows[kind].columns[-1], pilot), t)
    t = np.where(np.isfinite(t), t, np.median(t[np.isfinite(t)]))
    fitted = plain.basis @ t / n @ plain.basis
    if any(model.moving_ends):
        fitted -= fitted.mean()
    else:
        low, some = model.outer_support[0], slice(None, None, n // _PILOT_ROWS + 1)
        origin, own = low if np.isfinite(low) else 0.0, fitted[some]

        def residual(x: Floats) -> Floats:
            return x[some] - own if link.is_shift else origin + (x[some] - origin) / np.exp(own)

        thinned = {
            kind: Selection(chosen[some], [*map(residual, columns)])
            for kind, (chosen, columns) in rows.items()
        }
        pilot = _pilot(model, Batch.of(thinned, None if weights is None else weights[some]))
    lower, middle, upper = link.quartiles(pilot)
    unit = float(upper - lower) if 0 < upper - lower < np.inf else 1.0
    centre = plain.basis @ (fitted + middle) / (n * unit)
    scaled = Predictor(link, plain.matrix, plain.basis * unit, plain.to_coefficients * unit, centre)
    problem = RegressionProblem(scaled, rows, weights)
    return problem, _starts(problem, pilot, plain.basis.mean(axis=1) / unit)


def _pilot(model: Model, batch: Batch) -> list[Floats]:
    found = optimum(LIKELIHOOD, model, batch)
    if found.ok[0] and not found.boundary:
        return list(found.values[:, 0])
    # No estimate without the covariates: any member that holds the data will do.
    constants = model.parameterisation.scaling(batch, model.held).constants
    return list(model.parameterisation.to_parameters(*constants, *np.full(len(model.free), _ANY)))


def _starts(problem: RegressionProblem, pilot: list[Floats], constant: Floats) -> Floats:
    """The pilot, and where there may be several maxima other shapes with the same median."""
    link, model = problem.link, problem.model
    bounds = model.bounds[link.pivot]
    pivots = (link.action(pilot, amount)[link.pivot] for amount in (0, 1))
    here, moved = (transforms.coordinate(pivot, *bounds) for pivot in pivots)
    amount = (transforms.coordinate(link.reference, *bounds) - here) / (moved - here)
    baseline = link.action(pilot, np.nan_to_num(amount) * (len(link.action.moved) > 1))
    baseline[link.pivot] = np.array(link.reference)
    others = problem.parameterisation.from_parameters(problem.scaling, baseline).reshape(-1, 1)
    if not has_one_maximum(LIKELIHOOD, model, problem.batch.pattern):
        steps = _OTHER_SHAPES * np.eye(len(others))
        others = np.hstack([others, others + steps, others - steps, np.zeros_like(others)])
    medians = link.quartiles(problem.member(others, single(others)))[1] + np.zeros(others.shape[1])
    return np.vstack([-constant[:, None] * medians, others])
