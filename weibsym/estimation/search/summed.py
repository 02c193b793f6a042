"""A criterion that sums over observations, ready to be evaluated on a batch."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.compiled_objective import kernel_of
from weibsym.estimation.objective.criterion import Criterion
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.diagnosis import explain
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.global_search import HighestMaximum

_CELLS = 32_768


class SummedProblem:
    def __init__(
        self, criterion: Criterion, model: Model, batch: Batch, careful: bool, profiled: bool = True
    ) -> None:
        self.criterion, self.model, self.parameterisation = criterion, model, model.parameterisation
        self.batch = batch
        self.scaling = self.parameterisation.scaling(
            batch, [value for _, value in model.fixed], robust=careful
        )
        batch = batch if self.parameterisation.scale else criterion.without_unit(batch)
        profiled &= not model.is_general
        self.kernel = kernel = kernel_of(
            criterion, self.parameterisation, batch.pattern, careful, profiled
        )
        self.searched, self._program = kernel.searched, kernel.program
        self.prepared = self._program.prepare(list(batch.groups.values()), self.scaling.constants)
        self._step = max(_CELLS // min(batch.width, 8192), 1)

    def evaluate(self, function: str, point: Any, samples: Any) -> Any:
        step, run = self._step, self._program.run
        if len(samples) <= step:
            return run(function, self.prepared.take(samples), point)
        parts = (slice(start, start + step) for start in range(0, len(samples), step))
        return np.hstack(
            [run(function, self.prepared.take(samples[p]), point[:, p]) for p in parts]
        )

    def evaluate_once_each(self, function: str, point: Any, samples: Any = None) -> Any:
        """For a batch small enough to go in one piece, with no sample taken twice."""
        whole = samples is None or len(samples) == self.batch.size
        return self._program.run(
            function, self.prepared if whole else self.prepared.take(samples), point
        )


def estimates_of(
    problem: SummedProblem, output: Any, ok: Any, summit: HighestMaximum | None = None
) -> Estimates:
    """From the output of the kernel's `estimate` or `information`."""
    model, batch, parameterisation = problem.model, problem.batch, problem.parameterisation
    k, p = len(model.names), len(model.free)
    values, objective = output[1 : 1 + k], output[0]
    if parameterisation.scale:
        objective = objective - batch.count("exact") * np.log(problem.scaling.unit)
    ok = ok & model.contains(values) & np.isfinite(objective)
    estimates = Estimates(values, ok, objective)
    free = list(range(p))
    boundary: tuple[int, ...] = ()
    if summit:
        boundary = _snap_to_data(problem, summit, values)
        free = [j for j in free if model.free[j] not in boundary]

        def reason(sample: int) -> str:
            return explain(problem, problem.criterion.name, summit, sample)

        estimates = replace(estimates, reason=reason, boundary=boundary)
    if batch.is_single and ok[0] and len(output) > 1 + k:
        hessian, jacobian = output[1 + k + 2 * p :, 0].reshape(2, p, p)
        if boundary:
            hessian, jacobian = hessian[np.ix_(free, free)], jacobian[:, free]
        estimates = replace(estimates, curvature=(hessian, jacobian))
    return estimates


def _snap_to_data(problem: SummedProblem, summit: HighestMaximum, values: Any) -> tuple[int, ...]:
    """Put each threshold that reached its observation exactly there, and name those."""
    model, snapped = problem.model, []
    for i, on_floor in zip(problem.searched, summit.at_floor & summit.found, strict=True):
        if on_floor.any():
            side = problem.parameterisation.thresholds[i][0]
            extreme = problem.scaling.extremes[side]
            if model.family.support[side] == model.law.symbols[i]:
                close = np.abs(values[i] - extreme) <= 1e-9 * (
                    np.abs(extreme) + problem.scaling.unit
                )
                values[i] = np.where(on_floor & close, extreme, values[i])
            snapped.append(i)
    return tuple(snapped)
