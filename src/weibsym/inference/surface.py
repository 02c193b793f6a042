"""A fit's log-likelihood, in unconstrained coordinates around its maximum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.estimation.criterion import LIKELIHOOD
from weibsym.estimation.model import Model
from weibsym.estimation.result import Fit
from weibsym.estimation.search import floors
from weibsym.estimation.summed import SummedProblem
from weibsym.inference.simulation import as_regression


@dataclass(frozen=True)
class Surface:
    """Points are columns. The log-likelihood may differ from the fit's by a constant."""

    summit: Any
    floor: Any
    evaluate: Callable[[str, Any], Any]  # "newton" or "doubt"
    parameters: Callable[[Any], Any]  # in the order of the fit's params


def surface_of(fit: Fit) -> Surface:
    """Call it, and use it, where floating-point warnings are off."""
    model, values = Model.of(fit.family, fit.fixed), np.array(list(fit.params.values()))

    def only_sample(point: Any) -> Any:
        return np.zeros(point.shape[1], int)

    if regression := as_regression(fit):
        from weibsym.estimation.regression.regress import problem_around

        cells, matrix = model.cells(fit.sample), regression.design.matrix
        linear, summit = problem_around(regression.link, matrix, values, cells, fit.sample.count)
        return Surface(
            summit,
            linear.floor,
            lambda function, point: linear.evaluate(function, point, only_sample(point)),
            lambda point: linear.parameters(point, only_sample(point)),
        )
    problem = SummedProblem(LIKELIHOOD, model, model.batch(fit.sample), True, profiled=False)
    chart, constants = problem.chart, problem.frame.constants
    return Surface(
        chart.from_parameters(problem.frame, list(values)),
        floors(problem),
        lambda function, point: problem.evaluate(function, point, only_sample(point)),
        lambda point: np.array(np.broadcast_arrays(*chart.to_parameters(*constants, *point))),
    )
