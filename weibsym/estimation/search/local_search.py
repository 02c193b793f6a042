"""Climbs from given starts, and the tests that an end must pass to count as a maximum."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import DataScaling, Parameterisation
from weibsym.numerics.optimiser import SearchEnd, holding, maximise
from weibsym.numerics.stopping import Limits

SHALLOW = 1e-3
_LEVEL = 1e-6  # a standard error of 1,000 in the log of a parameter
_ITERATIONS = 200


class Problem(Protocol):
    """An objective for each sample of a batch, in the coordinates of a chart."""

    model: Model
    batch: Batch
    parameterisation: Parameterisation
    scaling: DataScaling
    searched: list[int]

    def evaluate(self, function: str, point: Any, samples: Any) -> Any:
        """One of a `Kernel`'s functions, each column of points being for the given sample."""


def climb(
    problem: Problem,
    start: Any,
    samples: Any,
    floor: Any,
    tolerance: float,
    iterations: int,
    held: Any = None,
    compete: bool = False,
) -> SearchEnd:
    """One row for each start. If they `compete`, a row far behind its sample's best gives up."""

    def evaluate(point: Any, rows: Any) -> Any:
        found = problem.evaluate("newton", point, samples[rows])
        return found if held is None else holding(found, held[:, rows])

    def doubt(point: Any, rows: Any) -> Any:
        return problem.evaluate("doubt", point, samples[rows])

    limits = Limits(samples if compete else np.arange(len(samples)), floor[:, samples], doubt)
    return maximise(evaluate, np.maximum(start, limits.floor), limits, tolerance, iterations)


@dataclass(frozen=True)
class LocalMaxima:
    """Arrays with one climb to a column."""

    owner: Any  # its sample
    start: Any
    point: Any
    value: Any
    doubt: Any  # a bound on the rounding error of the value
    curvature: Any  # the least, where it is a maximum
    at_floor: Any
    confirmed: Any

    @classmethod
    def of(
        cls, problem: Problem, start: Any, owner: Any, floor: Any, tolerance: float = 1e-7
    ) -> LocalMaxima:
        ends = climb(problem, start, owner, floor, tolerance, _ITERATIONS, compete=True)
        point = ends.point
        doubt = problem.evaluate("doubt", point, owner)[0]
        # A bound that overflows, as where a sum has underflowed, leaves only a summit standing.
        doubt = np.where(
            np.isfinite(doubt), doubt, np.where(ends.converged | np.isnan(doubt), 0, 1e300)
        )
        # Near its floor, a threshold that is still moving is as good as on it.
        at_floor = point < floor[:, owner] + np.where(ends.converged, 1e-6, 12)
        rows = np.flatnonzero(ends.converged)
        curvature = np.zeros(len(owner))
        if not len(rows):
            return cls(owner, start, point, ends.value, doubt, curvature, at_floor, ends.converged)
        # Just beside a curved ridge the surface seems to bend along it. That goes with one step.
        before = _principal(ends.evaluation[:, rows], at_floor[:, rows])[0]
        after, axes = _principal(
            problem.evaluate("newton", point[:, rows], owner[rows]), at_floor[:, rows]
        )
        curvature[rows] = np.where(np.abs(after - before) < 0.1 * after, after, 0)
        confirmed = (curvature > 30 * doubt + _LEVEL) & (doubt < 1e-4 + 1e-9 * np.abs(ends.value))
        # Rounding can pass for a summit on level ground. A true one is found again from nearby.
        shallow = confirmed[rows] & (after < SHALLOW)
        if shallow.any():
            rows, way = rows[shallow], axes[:, shallow]
            away = point[:, rows] + np.copysign(0.5, (way * point[:, rows]).sum(axis=0)) * way
            again = climb(problem, away, owner[rows], floor, 1e-5, 60)
            confirmed[rows] = np.abs(again.point - point[:, rows]).max(axis=0) < 0.05
        return cls(owner, start, point, ends.value, doubt, curvature, at_floor, confirmed)

    def __add__(self, other: LocalMaxima) -> LocalMaxima:
        names = [field.name for field in fields(self)]
        return LocalMaxima(
            *(np.hstack([getattr(self, name), getattr(other, name)]) for name in names)
        )


def _principal(evaluation: Any, held: Any) -> tuple[Any, Any]:
    """The least curvature of each row, and its direction."""
    p = len(held)
    hessians = np.nan_to_num(holding(evaluation, held)[1 + p :], posinf=0, neginf=0)
    curvatures, axes = np.linalg.eigh(-hessians.T.reshape(-1, p, p))
    return curvatures[:, 0], axes[:, :, 0].T
