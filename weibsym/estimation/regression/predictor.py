"""The likelihood of a regression, for one response or for many on the same design.

A row's term depends on the coefficients only through its linear predictor, so the chain rule gives
the gradient as X'g and the Hessian as X'diag(h)X. A parameter with no design has X = 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats, Ints, Values, floats
from weibsym.compiler.backends.staging import BLOCK
from weibsym.estimation.objective.batch import Batch, Classified
from weibsym.estimation.objective.criterion import LIKELIHOOD, Route, log_likelihood
from weibsym.estimation.objective.criterion_terms import CriterionTerms, row_terms
from weibsym.estimation.objective.link import Link
from weibsym.estimation.objective.problem import Problem
from weibsym.numerics.quadratic_model import stacked


class Predictor(NamedTuple):
    """A parameter's link and design. Its coordinates are in an orthogonal basis, from a centre."""

    link: Link
    matrix: Floats  # (rows, coefficients)
    basis: Floats  # (coefficients, rows), each of the size of one unit of the predictor
    to_coefficients: Floats
    centre: Floats

    @classmethod
    def of(cls, link: Link, matrix: Floats, triangle: Floats, unit: float) -> Predictor:
        inverse = np.linalg.inv(triangle) * np.sqrt(len(matrix)) * unit
        return cls(link, matrix, inverse.T @ matrix.T, inverse, np.zeros(len(triangle)))

    @classmethod
    def around(cls, link: Link, matrix: Floats, parameters: Floats) -> Predictor:
        """Centred on a fit's parameters, with the quartile range there as its unit."""
        coefficients, others = np.split(parameters, [matrix.shape[1]])
        low, _, high = link.quartiles(link.member(0.0, list(others)))
        found = cls.of(link, matrix, triangular_factor(matrix), float(high - low))
        return found._replace(centre=floats(np.linalg.solve(found.to_coefficients, coefficients)))


class RegressionProblem(Problem):
    """A point holds the predictor's coordinates, and then those of the other parameters."""

    def __init__(self, predictor: Predictor, rows: Classified, weights: Floats | None) -> None:
        self.predictor, self.link, self._rows = predictor, predictor.link, rows
        self.model, self.parameterisation = self.link.model, self.link.parameterisation
        self.coefficients, self.searched = len(predictor.centre), list(self.link.others)
        self.batch = Batch.of(rows, weights)
        self.scaling = self.parameterisation.scaling(self.batch, self.link.held)
        self._terms = CriterionTerms(LIKELIHOOD, self.parameterisation, (self.link,))
        self._blocks = []
        for kind, (chosen, columns) in rows.items():
            counts = np.atleast_2d(chosen) * (1.0 if weights is None else weights)
            used, basis = np.flatnonzero(np.atleast_2d(chosen).any(axis=0)), predictor.basis
            for block in np.split(used, range(BLOCK, len(used), BLOCK)):
                own = counts[:, block]
                x = [np.atleast_2d(column[..., block]) for column in columns]
                self._blocks.append((kind, x, None if (own == 1).all() else own, basis[:, block]))

    def parameters(self, points: Floats, samples: Ints) -> Floats:
        p, own = self.coefficients, self.predictor
        member = self.member(points[p:], samples)
        others = [member[i] + np.zeros(len(samples)) for i in self.link.reported]
        return np.vstack([own.to_coefficients @ (points[:p] + own.centre[:, None]), *others])

    def points(self, parameters: Floats | Sequence[Values]) -> Floats:
        p, own = self.coefficients, self.predictor
        coefficients = np.array(parameters[:p]).reshape(p, -1)
        coordinates = np.linalg.solve(own.to_coefficients, coefficients) - own.centre[:, None]
        others = super().points(self.link.member(0.0, list(parameters[p:])))
        return np.array(np.broadcast_arrays(np.zeros(self.batch.size), *coordinates, *others)[1:])

    def jacobian(self, point: Floats) -> Floats:
        """Of the parameters by the coordinates, at one point of a single sample."""
        p, link = self.coefficients, self.link
        jacobian = np.zeros((p + len(link.reported), len(point)))
        jacobian[:p, :p] = self.predictor.to_coefficients
        for j, slope in enumerate(link.slopes(*self.scaling.constants, *point[p:])):
            jacobian[p + link.reported.index(link.others[j]), p + j] = slope
        return jacobian

    def declared(self, parameters: Floats, route: Route = log_likelihood) -> float:
        p, total = self.coefficients, 0.0
        members = self.link.member(self.predictor.matrix @ parameters[:p], list(parameters[p:]))
        for kind, group in self.batch.groups.items():
            own = [value[self._rows[kind].chosen] if np.ndim(value) else value for value in members]
            total += float(route(self.model.law, Batch({kind: group}), own))
        return total

    def rounding(self, points: Floats, samples: Ints) -> Floats:
        blocks = self._by_row(points, samples, rounding=True)
        return np.sum([bounds.sum(axis=1) for _, (bounds,) in blocks], axis=0)

    def derivatives(self, points: Floats, samples: Ints) -> Floats:
        (m, count), orders = points.shape, self._terms.orders
        value, gradient, hessian = totals = [np.zeros((*[m] * order, count)) for order in range(3)]
        places = [slice(self.coefficients), *range(self.coefficients, m)]  # of each variable
        for designs, terms in self._by_row(points, samples):
            for by, term in zip(orders, terms, strict=True):
                own = [designs[i] for i in by if i < len(designs)]
                totals[len(by)][tuple(places[i] for i in by)] += _summed(term, own)
        is_below = np.tri(m, k=-1, dtype=bool)[:, :, None]
        return stacked(value, gradient, np.where(is_below, hessian.transpose(1, 0, 2), hessian))

    def _by_row(
        self, points: Floats, samples: Ints, rounding: bool = False
    ) -> Iterator[tuple[list[Floats], list[Floats]]]:
        """For each block of rows: each link's design, and weighted outputs by point and row."""
        p, own = self.coefficients, np.zeros(1, int) if self.batch.is_single else samples
        coordinates = (points[:p] + self.predictor.centre[:, None]).T
        constants = [c[samples] if np.ndim(c) == 2 else c for c in self.scaling.constants]
        for kind, x, weights, design in self._blocks:
            predictor = coordinates @ design
            inputs = *constants, *(column[own] for column in x), predictor, *points[p:, :, None]
            outputs = row_terms(self._terms, kind, rounding)(*inputs)
            terms = [np.broadcast_to(output, predictor.shape) for output in outputs]
            if weights is not None:
                terms = [np.where(weights[own] > 0, weights[own] * term, 0.0) for term in terms]
            yield [design], terms


def triangular_factor(matrix: Floats) -> Floats:
    """The R of its QR decomposition."""
    return floats(np.linalg.qr(matrix, mode="r"))


def _summed(terms: Floats, designs: list[Floats]) -> Floats:
    """The sum over rows of each point's terms, times a column of each of up to two designs."""
    if len(designs) < 2:
        return designs[0] @ terms.T if designs else terms.sum(axis=1)
    left, right = designs
    if len(terms) > len(left):
        return (left[:, None] * right) @ terms.T
    return np.stack([(left * term) @ right.T for term in terms], axis=-1)
