"""Starts for a regression: least squares, and plain fits to the times and to their residuals."""

from collections.abc import Iterator, Sequence

import numpy as np

from weibsym.arrays import Floats, Values
from weibsym.estimation.objective.batch import Batch, Classified, Selection
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.link import ScaleLink
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import single
from weibsym.estimation.regression.predictor import RegressionProblem
from weibsym.estimation.regression.regression_model import Predictor, RegressionModel
from weibsym.estimation.search.components.parts import parts_of
from weibsym.estimation.search.optimum import has_one_maximum, optimum

_PILOT_ROWS = 3000  # enough for a start
_OTHER_SHAPES = 1.5  # how far from the pilot's coordinates more starts lie
_ANY = 0.1  # a coordinate of an ordinary member; at 0 a formula may be a special case
_SCATTERED, _SCATTERED_IF_MULTIMODAL = 2, 12  # pairs of starts in random directions


def set_up(
    regression: RegressionModel, rows: Classified, weights: Floats | None
) -> tuple[RegressionProblem, Floats]:
    """The problem in the units of a pilot estimate, and its starts."""
    if isinstance(regression.link, ScaleLink):
        return _on_scale(regression, regression.link, rows, weights)
    plain = RegressionProblem(regression, regression.predictors, rows, weights)
    guesses = [nearest(plain, member) for member in _guessed_members(plain)]
    points = np.hstack([plain.points(guess) for guess in guesses])
    best = int(np.argmax(np.nan_to_num(plain.value(points, single(points)), nan=-np.inf)))
    problem = RegressionProblem.around(regression, rows, weights, guesses[best])
    starts = np.hstack([problem.points(guess) for guess in guesses])
    steps = _steps(problem)
    return problem, np.hstack([starts, starts[:, [best]] + steps, starts[:, [best]] - steps])


def _on_scale(
    regression: RegressionModel, link: ScaleLink, rows: Classified, weights: Floats | None
) -> tuple[RegressionProblem, Floats]:
    model, (plain,) = link.model, regression.predictors
    if any(model.moving_ends):
        pilot = _pilot(model, Batch.of(rows, weights))
    else:
        pilot = [v[0] for v in model.probes(count=1, reach=0.0)]
    fitted = _least_squares(plain, link.to_axis(_times(rows), pilot))
    if any(model.moving_ends):
        fitted -= fitted.mean()
    else:
        pilot = _residual_pilot(model, rows, weights, fitted, link.is_shift)
    lower, middle, upper = link.quartiles(pilot)
    scaled = plain.scaled(float(upper - lower) if 0 < upper - lower < np.inf else 1.0)
    scaled = scaled._replace(centre=scaled.nearest(fitted + middle))
    problem = RegressionProblem(regression, [scaled], rows, weights)

    # The pilot, and where there may be several maxima other shapes with the same median.
    baseline = link.member(0.0, link.inverse(pilot)[1])
    others = problem.parameterisation.from_parameters(problem.scaling, baseline).reshape(-1, 1)
    if not has_one_maximum(LIKELIHOOD, model, problem.batch.pattern):
        steps = _OTHER_SHAPES * np.eye(len(others))
        others = np.hstack([others, others + steps, others - steps, np.zeros_like(others)])
    medians = link.quartiles(problem.member(others, single(others)))[1] + np.zeros(others.shape[1])
    constant = plain.basis.mean(axis=1) / problem.predictors[0].unit
    return problem, np.vstack([-constant[:, None] * medians, others])


def _guessed_members(plain: RegressionProblem) -> Iterator[Sequence[Values]]:
    """By row: the fit with no covariates, and one that follows a trend in the times."""
    model, rows, weights = plain.model, plain.rows, plain.weights
    pooled = _residual_pilot(model, rows, weights, np.zeros(len(plain.regression.matrix)), True)
    yield from _relabelled(model, pooled)
    for action, is_shift in ((model.symmetry.shift, True), (model.symmetry.stretch, False)):
        moved = [own for own in plain.predictors if action and own.parameter in action.moved]
        moved = [own for own in moved if own.parameter in plain.link.linked]
        if action and moved and (is_shift or np.isfinite(model.outer_support[0])):
            times = _times(rows) if is_shift else np.log(_times(rows) - model.outer_support[0])
            own = moved[0]._replace(offset=np.zeros(len(times)))
            fitted = _least_squares(own, times)
            fitted -= fitted.mean()
            pilot = _residual_pilot(model, rows, weights, fitted, is_shift)
            yield from (action(member, fitted) for member in _relabelled(model, pilot))


def _relabelled(model: Model, member: list[Floats]) -> Iterator[list[Floats]]:
    """Covariates tell like components apart, so each may have to take the other's place."""
    yield member
    if parts := parts_of(model):
        column = np.reshape(member, (-1, 1))
        yield from (list(parts.swapped(column, *pair)[:, 0]) for pair in parts.like_pairs())


def nearest(plain: RegressionProblem, member: Sequence[Values]) -> Floats:
    """The regression's parameters that come nearest to these members."""
    regression, link = plain.regression, plain.link
    values, (predictors, reported) = regression.held.copy(), link.inverse(member)
    for own, wanted in zip(plain.predictors, predictors, strict=False):
        values[own.places] = own.coefficients(own.nearest(np.nan_to_num(wanted))[:, None])[:, 0]
    for i, value in zip(link.reported, reported, strict=True):
        if i in link.model.free:
            values[regression.place(i)] = np.median(value)
    return values


def _steps(problem: RegressionProblem) -> Floats:
    """From the best guess to more starts: each parameter moved in all rows, and random moves."""
    p, model = problem.coefficients, problem.model
    size, count = p + len(problem.searched), _SCATTERED
    if model.may_be_multimodal:
        count = _SCATTERED_IF_MULTIMODAL
    scattered = np.random.default_rng(0).normal(size=(size, count))
    level = np.zeros((size, len(problem.parts)))
    for j, (own, part) in enumerate(zip(problem.predictors, problem.parts, strict=True)):
        level[part, j] = own.basis.mean(axis=1) / own.unit
        scattered[part] /= np.sqrt(max(len(own.places), 1))
    return np.hstack([_OTHER_SHAPES * level, _OTHER_SHAPES * np.eye(size)[:, p:], scattered])


def _times(rows: Classified) -> Floats:
    """A time for each row, or NaN."""
    times = np.full(len(next(iter(rows.values())).chosen), np.nan)
    for kind in sorted(rows, key=lambda kind: not kind.is_truncation):  # a row's own time last
        times = np.where(rows[kind].chosen, rows[kind].columns[-1], times)
    return times


def _least_squares(predictor: Predictor, t: Floats) -> Floats:
    t = np.where(np.isfinite(t), t, np.median(t[np.isfinite(t)]))
    return predictor.by_row(predictor.nearest(t))


def _residual_pilot(
    model: Model, rows: Classified, weights: Floats | None, fitted: Floats, is_shift: bool
) -> list[Floats]:
    return _pilot(model, residuals(model, rows, weights, fitted, is_shift))


def residuals(
    model: Model, rows: Classified, weights: Floats | None, fitted: Floats, is_shift: bool
) -> Batch:
    """The times, less what was `fitted` to them or to their logs."""
    low, some = model.outer_support[0], slice(None, None, len(fitted) // _PILOT_ROWS + 1)
    origin, own = low if np.isfinite(low) else 0.0, fitted[some]
    if any(model.moving_ends):  # the support must hold every row
        some, own = slice(None), fitted

    def residual(x: Floats) -> Floats:
        return x[some] - own if is_shift else origin + (x[some] - origin) / np.exp(own)

    thinned = {
        kind: Selection(chosen[some], [*map(residual, columns)])
        for kind, (chosen, columns) in rows.items()
    }
    return Batch.of(thinned, None if weights is None else weights[some])


def _pilot(model: Model, batch: Batch) -> list[Floats]:
    found = optimum(LIKELIHOOD, model, batch)
    if found.ok[0] and not found.boundary:
        return list(found.values[:, 0])
    # No estimate without the covariates: any member that holds the data will do.
    constants = model.parameterisation.scaling(batch, model.held).constants
    return list(model.parameterisation.to_parameters(*constants, *np.full(len(model.free), _ANY)))
