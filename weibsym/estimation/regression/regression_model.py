"""What a regression estimates: a link, a design for each predictor, and any fixed coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats, Ints, Values, floats
from weibsym.caching import cached_property
from weibsym.estimation.objective.link import Link
from weibsym.numerics import transforms

LINE = (-np.inf, np.inf)


class Predictor(NamedTuple):
    """One linear predictor. Its coordinates are in an orthogonal basis, from a centre."""

    parameter: int  # its place among the family's
    places: list[int]  # of its free coefficients among the fit's params
    basis: Floats  # (free coefficients, rows), each of the size of one `unit`
    offset: Floats  # by row: what its fixed coefficients add
    to_coefficients: Floats
    centre: Floats
    unit: float = 1.0
    span: tuple[float, float] = LINE  # a parameter that all rows share is listed in its own range

    def scaled(self, unit: float) -> Predictor:
        basis, to_coefficients = self.basis * unit, self.to_coefficients * unit
        return self._replace(basis=basis, to_coefficients=to_coefficients, unit=self.unit * unit)

    def coefficients(self, coordinates: Floats) -> Floats:
        linear = self.to_coefficients @ (coordinates + self.centre[:, None])
        return transforms.point(linear, *self.span)

    def coordinates(self, coefficients: Floats) -> Floats:
        linear = transforms.coordinate(coefficients, *self.span)
        return floats(np.linalg.solve(self.to_coefficients, linear)) - self.centre[:, None]

    def nearest(self, values: Values) -> Floats:
        """The coordinates at which it comes nearest to these values by row, by least squares."""
        return self.basis @ (values - self.offset) / (len(self.offset) * self.unit**2) - self.centre

    def by_row(self, coordinates: Floats) -> Floats:
        return (coordinates + self.centre) @ self.basis + self.offset


@dataclass(frozen=True, eq=False)
class RegressionModel:
    """Its parameters are the coefficients, one for each column, and then the link's `reported`."""

    link: Link
    matrix: Floats  # (rows, coefficients): the designs of the predictors, side by side
    widths: Sequence[int]
    fixed: Mapping[int, float]  # by column

    @property
    def columns(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(accumulate(self.widths, initial=0))]

    @property
    def free_columns(self) -> list[list[int]]:
        return [[j for j in range(c.start, c.stop) if j not in self.fixed] for c in self.columns]

    def take(self, rows: Ints) -> RegressionModel:
        """Itself if the design is the same, so that its basis is not found again."""
        matrix = self.matrix[rows]
        return self if np.array_equal(matrix, self.matrix) else replace(self, matrix=matrix)

    @cached_property
    def changes(self) -> Ints:
        """The rows whose covariates differ from those of the row before."""
        return np.flatnonzero((self.matrix[1:] != self.matrix[:-1]).any(axis=1)) + 1

    def place(self, index: int) -> int:
        """Of one of the family's parameters that has no covariates."""
        return self.matrix.shape[1] + self.link.reported.index(index)

    def linear(self, matrix: Floats, parameters: Floats) -> list[Floats]:
        """Each predictor for rows of a design; each column of `parameters` gives a row."""
        return [(matrix[..., own] @ parameters[own]).T for own in self.columns]

    def members(self, matrix: Floats, parameters: Floats) -> list[Floats]:
        reported = parameters[self.matrix.shape[1] :]
        reported = reported[:, :, None] if reported.ndim == 2 else reported
        return self.link.members(self.linear(matrix, parameters), list(reported))

    @cached_property
    def held(self) -> Floats:
        """The parameters, with NaN for each that is free."""
        values = np.full(self.matrix.shape[1] + len(self.link.reported), np.nan)
        values[list(self.fixed)] = list(self.fixed.values())
        for i, value in self.link.model.fixed:
            values[self.place(i)] = value
        return values

    @cached_property
    def predictors(self) -> list[Predictor]:
        """Those of the linked parameters and then of the common ones, in units of 1, from 0."""
        n, link, found = len(self.matrix), self.link, []
        offsets = self.linear(self.matrix, np.nan_to_num(self.held))
        for i, places, offset in zip(link.linked, self.free_columns, offsets, strict=True):
            own = self.matrix[:, places]
            inverse = np.linalg.inv(triangular_factor(own)) * np.sqrt(n)
            centre = np.zeros(len(places))
            found.append(Predictor(i, places, inverse.T @ own.T, offset, inverse, centre))
        shared = np.ones((1, n)), np.zeros(n), np.eye(1), np.zeros(1)
        for i in link.common:
            found.append(Predictor(i, [self.place(i)], *shared, span=link.model.bounds[i]))
        return found


def triangular_factor(matrix: Floats) -> Floats:
    """The R of its QR decomposition."""
    return floats(np.linalg.qr(matrix, mode="r"))
