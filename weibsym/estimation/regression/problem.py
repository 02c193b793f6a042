"""The likelihood of a regression, for one response or for many on the same design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from weibsym.caching import cached_property
from weibsym.estimation.objective.batch import Batch, Cells
from weibsym.estimation.regression.link import Link
from weibsym.estimation.search.global_search import floors

_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class Basis:
    """The design with orthogonal columns, each of the size of one `unit` of the predictor."""

    columns: Any  # (coefficients, rows)
    to_coefficients: Any

    @classmethod
    def of(cls, matrix: Any, triangle: Any, unit: float) -> Basis:
        """`triangle` is the R of the matrix's QR decomposition."""
        inverse = solve_triangular(triangle, np.eye(len(triangle))) * np.sqrt(len(matrix)) * unit
        return cls(inverse.T @ matrix.T, inverse)

    def point(self, coefficients: Any) -> Any:
        return solve_triangular(self.to_coefficients, coefficients)


class RegressionProblem:
    """A point holds coordinates in the basis, measured from `centre`, and then the others."""

    def __init__(self, link: Link, basis: Basis, centre: Any, cells: Cells, weights: Any) -> None:
        self.link, self.basis, self.centre, self.parameterisation = (
            link,
            basis,
            centre,
            link.parameterisation,
        )
        self.model, self.searched = link.model, list(link.others)
        self.batch = Batch.of_cells(cells, weights)
        self.scaling = self.parameterisation.scaling(self.batch, link.held)
        self._blocks = []
        for kind, (chosen, *columns) in cells.items():
            used = np.flatnonzero(np.atleast_2d(chosen).any(axis=0))
            for start in range(0, len(used), _BLOCK):
                rows = used[start : start + _BLOCK]
                mask = np.atleast_2d(
                    chosen[..., rows] * (1.0 if weights is None else weights[rows])
                )
                x = [np.atleast_2d(column[..., rows]) for column in columns]
                self._blocks.append(
                    (kind, x, None if (mask == 1).all() else mask, basis.columns[:, rows])
                )

    @cached_property
    def floor(self) -> Any:
        return np.vstack([np.full((len(self.centre), self.batch.size), -np.inf), floors(self)])

    def constants(self, samples: Any) -> list[Any]:
        return [c[samples] if np.ndim(c) == 2 else c for c in self.scaling.constants]

    def parameters(self, point: Any, samples: Any) -> Any:
        """The coefficients and then the reported parameters, one column for each point."""
        p = len(self.centre)
        values = self.parameterisation.to_parameters(*self.constants(samples), *point[p:, :, None])
        others = [np.ravel(values[i]) + np.zeros(len(samples)) for i in self.link.reported]
        return np.vstack([self.basis.to_coefficients @ (point[:p] + self.centre[:, None]), *others])

    def point(self, parameters: Any) -> Any:
        """The inverse of `parameters`, for one set of them and every sample."""
        p = len(self.centre)
        others = self.parameterisation.from_parameters(
            self.scaling, self.link.member(0.0, list(parameters[p:]))
        )
        coordinates = (self.basis.point(parameters[:p]) - self.centre)[:, None]
        return np.vstack(
            [np.repeat(coordinates, self.batch.size, 1), others.reshape(-1, self.batch.size)]
        )

    def evaluate(self, function: str, point: Any, samples: Any) -> Any:
        p, (m, count) = len(self.centre), point.shape
        q = m - p + 1  # the terms are functions of the predictor and the other coordinates
        value, gradient, hessian = np.zeros(count), np.zeros((m, count)), np.zeros((m, m, count))
        coordinates, constants = (point[:p] + self.centre[:, None]).T, self.constants(samples)
        own = np.zeros(1, int) if self.batch.is_single else samples
        for kind, x, weights, design in self._blocks:
            predictor = coordinates @ design
            arguments = (*constants, *(column[own] for column in x), predictor, *point[p:, :, None])
            terms = [
                np.broadcast_to(t, predictor.shape)
                for t in self.link.term(kind, function)(*arguments)
            ]
            if weights is not None:
                terms = [np.where(weights[own] > 0, weights[own] * term, 0.0) for term in terms]
            value += terms[0].sum(axis=1)
            if function != "newton":
                continue
            gradient[:p] += design @ terms[1].T
            hessian[:p, :p] += _weighted_squares(design, terms[1 + q])
            for i in range(1, q):
                gradient[p + i - 1] += terms[1 + i].sum(axis=1)
                hessian[:p, p + i - 1] += design @ terms[1 + q + i].T
                for j in range(1, q):
                    hessian[p + i - 1, p + j - 1] += terms[1 + q + i * q + j].sum(axis=1)
        hessian[p:, :p] = hessian[:p, p:].transpose(1, 0, 2)
        return np.vstack([value, gradient, hessian.reshape(m * m, count)])


def _weighted_squares(design: Any, weights: Any) -> Any:
    """design diag(w) design' for each row w of the weights, along the last axis."""
    if len(weights) > len(design):
        return (design[:, None] * design) @ weights.T
    return np.stack([(design * w) @ design.T for w in weights], axis=-1)
