"""Refuse a design whose coefficients the data cannot fix, and name its columns."""

from __future__ import annotations

from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from weibsym.arrays import Floats
from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError
from weibsym.estimation.objective.batch import Classified
from weibsym.estimation.regression.predictor import triangular_factor

if TYPE_CHECKING:
    from weibsym.estimation.regression.design import Design

_TINY = 1e-300  # keeps a divisor off 0
_SINGULAR = 1e-11  # a singular value that is this part of the largest is rounding
_NEGLIGIBLE = 1e-6  # a gain, or a part of a direction, within the linear program's tolerance


def refuse_response(design: Design, sample: Sample) -> None:
    """The times explain themselves perfectly, and the other coefficients then mean nothing."""
    for name, column in design.covariates.select_dtypes(["int64", "float64"]).items():
        is_time = any(np.array_equal(column, end) for end in (sample.lower, sample.upper))
        if is_time and column.nunique() > 1:
            raise DataError(
                f"The column {name!r} holds the times that are being fitted, so it cannot also be "
                "a covariate. Leave it out of the model formula."
            )


def triangle_of(design: Design, sample: Sample) -> Floats:
    """The R of the design's QR decomposition, once it is seen to have full rank."""
    matrix, names = design.matrix, design.names
    if not np.isfinite(matrix).all():
        column = int(np.argmin(np.isfinite(matrix).all(axis=0)))
        problem = f"the term {names[column]} is {{}}; correct the row or the formula"
        sample.require(np.isfinite(matrix[:, column]), matrix[:, column], problem)
    triangle = triangular_factor(matrix)
    null = _null_space(triangle / np.maximum(np.linalg.norm(triangle, axis=0), _TINY))
    if null.size:
        raise DataError(
            f"The design is rank-deficient: the columns {_involved(names, null)} are linearly "
            "dependent, so their coefficients cannot be told apart. Remove one of their terms."
        )
    return triangle


def check_failures(design: Design, rows: Classified) -> None:
    """No maximum exists if the coefficients can raise the probability of every censored row.

    That is a linear program, as for separation in logistic regression (Silvapulle and Burridge,
    1986, JRSS B 48, 100-106).
    """
    failed, survived = np.zeros((2, len(design.matrix)), bool)
    for kind, (chosen, _) in rows.items():
        failed, survived = failed | chosen & kind.is_failure, survived | chosen & kind.is_survival
    pinned, later, earlier = failed & survived, survived & ~failed, failed & ~survived
    if pinned.all():
        return
    matrix, null = design.matrix / np.linalg.norm(design.matrix, axis=0), np.eye(len(design.names))
    if pinned.any():
        null = _null_space(triangular_factor(matrix[pinned]))
    if not null.size:
        return
    from scipy.optimize import linprog

    gains = np.vstack([matrix[later], -matrix[earlier]]) @ null.T
    gains = np.unique(gains.round(12), axis=0) * np.sqrt(len(matrix))
    way = linprog(-gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1))
    if way.success and way.fun < -_NEGLIGIBLE:
        empty = [
            f"{name} = {level}"
            for name, levels in design.levels().items()
            for level in levels
            if later[(design.covariates[name] == level).to_numpy()].all()
        ]
        cause = "the censored rows can be set apart from the failures"
        if empty:
            cause = f"there are no failures at {', '.join(empty)}"
        raise NoEstimateError(
            f"The likelihood has no maximum: {cause}, so the coefficients of "
            f"{_involved(design.names, (way.x @ null)[None])} run away. Merge such a level with "
            "another, leave its rows out, or remove the term."
        )


def _null_space(triangle: Floats) -> Floats:
    _, sizes, directions = np.linalg.svd(triangle)
    return directions[np.count_nonzero(sizes > _SINGULAR * sizes[0]) :]


def _involved(names: list[str], directions: Floats) -> str:
    parts = np.abs(directions).max(axis=0)
    return ", ".join(compress(names, parts > _NEGLIGIBLE * parts.max()))
