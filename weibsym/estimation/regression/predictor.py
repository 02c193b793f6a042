"""The likelihood of a regression, for one response or for many on the same design.

A row's term depends on the coefficients only through its linear predictors, so the chain rule gives
the gradient as X'g and each block of the Hessian as X'diag(h)Z. A parameter with no design has
X = 1. Where the rows come in long runs with the same covariates, as in groups, a run's terms are
added up first, and its design is one row.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import accumulate, combinations_with_replacement, pairwise

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.numpy_program import BLOCK
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative, rounding_error
from weibsym.compiler.graph import const, var
from weibsym.compiler.range_map import RangeMap
from weibsym.compiler.rewriting.saddle_point import saddle_point_of
from weibsym.estimation.objective.batch import Batch, Classified
from weibsym.estimation.objective.criterion import (
    LIKELIHOOD,
    TIGHT,
    Likelihood,
    Route,
    group_of,
    log_likelihood,
)
from weibsym.estimation.objective.kinds import Kind
from weibsym.estimation.objective.link import Link, ScaleLink
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.regression.regression_model import LINE, Predictor, RegressionModel
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import Compiled
from weibsym.numerics.quadratic_model import stacked

_LONG_RUN = 1000  # rows with the same covariates; on fewer, a block's overhead is the greater


class RegressionProblem(Problem):
    """A point holds each predictor's coordinates, and then those of the link's `others`."""

    def __init__(
        self,
        regression: RegressionModel,
        predictors: Sequence[Predictor],
        rows: Classified,
        weights: Floats | None,
    ) -> None:
        self.regression, self.predictors, self.link = regression, predictors, regression.link
        self.model, self.parameterisation = self.link.model, self.link.parameterisation
        # A unit is about the spread of the residuals. A large order moves a log by far more.
        is_tight = [p.unit < TIGHT and self.model.bounds[p.parameter] != LINE for p in predictors]
        self._criterion = LIKELIHOOD
        if any(is_tight) and saddle_point_of(self.model.law.law):
            self._criterion = Likelihood(is_tight=True)
            self.predictors = predictors = [
                p.scaled(1 / p.unit)._replace(centre=p.centre * p.unit) if own else p
                for p, own in zip(predictors, is_tight, strict=True)
            ]
        ends = list(accumulate((len(own.places) for own in predictors), initial=0))
        self.parts = [slice(*pair) for pair in pairwise(ends)]  # of a point, by predictor
        self.coefficients, self.searched = ends[-1], list(self.link.others)
        self.rows, self.weights, self.batch = rows, weights, Batch.of(rows, weights)
        self.scaling = self.parameterisation.scaling(self.batch, self.link.held)
        self._blocks = []
        has_runs = len(regression.matrix) >= _LONG_RUN * (len(regression.changes) + 1)
        for kind, (chosen, columns) in rows.items():
            counts = np.atleast_2d(chosen) * (1.0 if weights is None else weights)
            used = np.flatnonzero(np.atleast_2d(chosen).any(axis=0))
            cuts = np.arange(0, len(used), BLOCK)
            if has_runs:
                cuts = np.union1d(cuts, np.searchsorted(used, regression.changes))
            for block in filter(len, np.split(used, cuts)):
                own, at = counts[:, block], block[:1] if has_runs else block
                x = [np.atleast_2d(column[..., block]) for column in columns]
                designs = [p.basis[:, at] for p in predictors]
                origins = [p.centre @ p.basis[:, at] + p.offset[at] for p in predictors]
                self._blocks.append((kind, x, None if (own == 1).all() else own, designs, origins))

    @classmethod
    def around(
        cls, regression: RegressionModel, rows: Classified, weights: Floats | None, at: Floats
    ) -> RegressionProblem:
        """Centred on some parameters, with each predictor in a unit that suits the law there."""
        link, plain = regression.link, regression.predictors
        if isinstance(link, ScaleLink):
            reported = list(at[regression.matrix.shape[1] :])
            low, _, high = link.quartiles(link.member(0.0, reported))
            units = [float(high - low)]
        else:
            units = cls(regression, plain, rows, weights)._units(at)
        scaled = [own.scaled(unit) for own, unit in zip(plain, units, strict=True)]
        centred = [
            own._replace(centre=own.coordinates(at[own.places, None])[:, 0]) for own in scaled
        ]
        return cls(regression, centred, rows, weights)

    def parameters(self, points: Floats, samples: Ints) -> Floats:
        values = self.regression.held[:, None] + np.zeros(len(samples))
        for own, part in zip(self.predictors, self.parts, strict=True):
            values[own.places] = own.coefficients(points[part])
        member = self.member(points[self.coefficients :], samples)
        for i in self.searched:
            values[self.regression.place(i)] = member[i]
        return values

    def points(self, parameters: Floats | Sequence[Values]) -> Floats:
        p = self.regression.matrix.shape[1]
        table = np.array(np.broadcast_arrays(*parameters)).reshape(len(parameters), -1)
        own = [row for each in self.predictors for row in each.coordinates(table[each.places])]
        others = super().points(self.link.member(0.0, list(parameters[p:])))
        return np.array(np.broadcast_arrays(np.zeros(self.batch.size), *own, *others)[1:])

    def jacobian(self, point: Floats) -> Floats:
        """Of the parameters by the coordinates, at one point of a single sample."""
        p, jacobian = self.coefficients, np.zeros((len(self.regression.held), len(point)))
        for own, part in zip(self.predictors, self.parts, strict=True):
            slope = transforms.slope(own.coefficients(point[part, None]), *own.span)
            jacobian[own.places, part] = slope * own.to_coefficients
        slopes = self.link.slopes(*self.scaling.constants, *point[p:])
        places, q = [self.regression.place(i) for i in self.searched], len(self.searched)
        jacobian[places, p:] = np.reshape(slopes, (q, q))
        return jacobian

    def members(self, point: Floats) -> list[Floats]:
        """The family's parameters for each row, at one point of a single sample."""
        parameters = self.parameters(point[:, None], np.zeros(1, int))[:, 0]
        found = self.regression.members(self.regression.matrix, parameters)
        return [value + np.zeros(len(self.regression.matrix)) for value in found]

    def declared(self, parameters: Floats, route: Route = log_likelihood) -> float:
        return self.of_members(self.regression.members(self.regression.matrix, parameters), route)

    def of_members(self, members: Sequence[Floats], route: Route = log_likelihood) -> float:
        """The log-likelihood, from the family's parameters for each row."""
        total = 0.0
        for kind, group in self.batch.groups.items():
            own = [value[self.rows[kind].chosen] if np.ndim(value) else value for value in members]
            total += float(route(self.model.law, Batch({kind: group}), own))
        return total

    def rounding(self, points: Floats, samples: Ints) -> Floats:
        blocks = self._by_row(points, samples, rounding=True)
        return np.sum([bounds.sum(axis=1) for _, (bounds,) in blocks], axis=0)

    def derivatives(self, points: Floats, samples: Ints) -> Floats:
        m, count = points.shape
        value, gradient, hessian = totals = [np.zeros((*[m] * order, count)) for order in range(3)]
        places = [*self.parts, *range(self.coefficients, m)]  # of each variable
        for designs, terms in self._by_row(points, samples):
            for by, term in zip(_orders(len(places)), terms, strict=True):
                own = [designs[i] for i in by if i < len(designs)]
                totals[len(by)][tuple(places[i] for i in by)] += _summed(term, own)
        is_below = np.tri(m, k=-1, dtype=bool)[:, :, None]
        return stacked(value, gradient, np.where(is_below, hessian.transpose(1, 0, 2), hessian))

    def _units(self, at: Floats) -> list[float]:
        """For each predictor, about the change that one row of the first sample could show."""
        point, first = self.points(at)[:, :1], np.zeros(1, int)
        squares, count = np.zeros(len(self.predictors)), 0
        for _, (_, *scores) in self._by_row(point, first, is_weighted=False):
            own = np.vstack(scores[: len(squares)])
            squares += np.where(np.isfinite(own), own**2, 0.0).sum(axis=1)
            count += own.shape[1]
        units = np.sqrt(count / np.where((squares > 0) & (squares < np.inf), squares, count))
        # A log or a logit has a unit of its own, which a flat likelihood must not stretch.
        is_real = [self.model.bounds[own.parameter] == LINE for own in self.predictors]
        return list(np.where(is_real, units, np.minimum(units, 1.0)))

    def _by_row(
        self, points: Floats, samples: Ints, rounding: bool = False, is_weighted: bool = True
    ) -> Iterator[tuple[list[Floats], list[Floats]]]:
        """For each block of rows: each predictor's design, and the outputs by point and row."""
        p, own = self.coefficients, np.zeros(1, int) if self.batch.is_single else samples
        constants = [c[samples] if np.ndim(c) == 2 else c for c in self.scaling.constants]
        for kind, x, weights, designs, origins in self._blocks:
            each = zip(self.parts, designs, origins, strict=True)
            linear = [points[part].T @ design + origin for part, design, origin in each]
            inputs = *constants, *(column[own] for column in x), *linear, *points[p:, :, None]
            outputs = _row_terms(self._criterion, self.link, kind, rounding)(*inputs)
            terms = [np.broadcast_to(output, (len(samples), x[0].shape[1])) for output in outputs]
            if weights is not None:
                counts = weights[own] if is_weighted else 1.0
                terms = [np.where(weights[own] > 0, counts * term, 0.0) for term in terms]
            yield designs, terms


@lru_cache(maxsize=64)
def _orders(variables: int) -> list[tuple[int, ...]]:
    """The variables that a term is differentiated by: none, each, and each pair."""
    return [by for n in range(3) for by in combinations_with_replacement(range(variables), n)]


@lru_cache(maxsize=1024)
def _row_terms(criterion: Likelihood, link: Link, kind: Kind, rounding: bool) -> Compiled:
    """From the constants, a row's columns and the variables, to one output for each of `_orders`.

    With `rounding`, the one output is instead a bound on the rounding error of the term.
    """
    own, law = link.parameterisation, link.model.law
    predictors = {i: var(f"predictor{i}") for i in (*link.linked, *link.common)}
    values, columns = own.parameters(), group_of(law, kind).columns
    for i in link.common:
        ends = (const(end) if np.isfinite(end) else None for end in link.model.bounds[i])
        values[i] = RangeMap(*ends).point(predictors[i])
    member = link.graph([predictors[i] for i in link.linked], [values[i] for i in link.reported])
    term = link.guarded(criterion.term(law, kind, columns, member), kind, columns, member)
    variables = [*predictors.values(), *own.coordinates.values()]
    if rounding:
        outputs = [rounding_error(term)]
    else:
        by = [Derivative(v) for v in variables]
        outputs = [reduce(lambda node, i: by[i](node), order, term) for order in _orders(len(by))]
    return compile_function([*own.constants, *columns, *variables], outputs)


def _summed(terms: Floats, designs: list[Floats]) -> Floats:
    """The sum over rows of each point's terms, times a column of each of up to two designs."""
    if designs and designs[0].shape[1] == 1:
        terms = terms.sum(axis=1, keepdims=True)
    if len(designs) < 2:
        return designs[0] @ terms.T if designs else terms.sum(axis=1)
    left, right = designs
    if len(terms) > len(left):
        return (left[:, None] * right) @ terms.T
    return np.stack([(left * term) @ right.T for term in terms], axis=-1)
