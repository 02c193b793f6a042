"""Refuse a design whose coefficients the data cannot fix, and name its columns."""

from typing import Any

import numpy as np

from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError
from weibsym.estimation.objective.batch import Cells
from weibsym.estimation.regression.design import Design


def triangle_of(design: Design, sample: Sample) -> Any:
    """The R of the design's QR decomposition, once it is seen to have full rank."""
    matrix, names = design.matrix, design.names
    if not np.isfinite(matrix).all():
        column = int(np.argmin(np.isfinite(matrix).all(axis=0)))
        problem = f"the term {names[column]} is {{}}; correct the row or the formula"
        sample.require(np.isfinite(matrix[:, column]), matrix[:, column], problem)
    triangle = np.linalg.qr(matrix, mode="r")
    null = _null_space(triangle)
    if null.size:
        raise DataError(
            f"The design is rank-deficient: the columns {_involved(names, null)} are linearly "
            "dependent, so their coefficients cannot be told apart. Remove one of their terms."
        )
    return triangle


def check_failures(design: Design, cells: Cells) -> None:
    """No maximum exists if the coefficients can move every censored row the way it would like."""
    rows = {kind: cell[0] for kind, cell in cells.items()}
    nobody = np.zeros(len(design.matrix), bool)
    pinned = rows.get("exact", nobody) | rows.get("between", nobody)
    if pinned.all():
        return
    matrix = design.matrix / np.linalg.norm(design.matrix, axis=0)
    null = (
        _null_space(np.linalg.qr(matrix[pinned], mode="r"), scaled=False)
        if pinned.any()
        else np.eye(matrix.shape[1])
    )
    if not null.size:
        return
    from scipy.optimize import linprog

    wishes = (
        np.vstack([matrix[rows.get("right", nobody)], -matrix[rows.get("left", nobody)]]) @ null.T
    )
    wishes = np.unique(wishes.round(12), axis=0) * np.sqrt(len(matrix))
    way = linprog(-wishes.sum(axis=0), A_ub=-wishes, b_ub=np.zeros(len(wishes)), bounds=(-1, 1))
    if way.success and way.fun < -1e-6:
        failed = ~rows.get("right", nobody)
        empty = [
            f"{name} = {level}"
            for name, levels in design.levels().items()
            for level in levels
            if not failed[(design.covariates[name] == level).to_numpy()].any()
        ]
        cause = (
            f"there are no failures at {', '.join(empty)}"
            if empty
            else "the censored rows can be set apart from the failures"
        )
        raise NoEstimateError(
            f"The likelihood has no maximum: {cause}, so the coefficients of "
            f"{_involved(design.names, (way.x @ null)[None])} run away. Merge such a level with "
            "another, leave its rows out, or remove the term."
        )


def _null_space(triangle: Any, scaled: bool = True) -> Any:
    if scaled:
        triangle = triangle / np.maximum(np.linalg.norm(triangle, axis=0), 1e-300)
    _, sizes, directions = np.linalg.svd(triangle)
    return directions[np.count_nonzero(sizes > 1e-11 * sizes[0]) :]


def _involved(names: list[str], directions: Any) -> str:
    parts = np.abs(directions).max(axis=0)
    return ", ".join(n for n, part in zip(names, parts, strict=True) if part > 1e-6 * parts.max())
