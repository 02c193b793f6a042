"""Confirm a regression from its reported parameters, its design and the declared formula."""

from collections.abc import Callable

import numpy as np

from weibsym.arrays import Floats
from weibsym.estimation.objective.batch import Batch, Cells, selected
from weibsym.estimation.objective.criterion import log_likelihood
from weibsym.estimation.regression.problem import RegressionProblem
from weibsym.estimation.search.confirmation import literal_log_likelihood, slack_of

# In standard errors. At a maximum the likelihood falls by 2e-6 over it, well clear of rounding.
_STEP = 2e-3


def is_confirmed(
    problem: RegressionProblem, point: Floats, matrix: Floats, cells: Cells, weights: Floats | None
) -> bool:
    """Whether the log-likelihood is as found, and falls both ways along a line askew to all axes.

    Call it where floating-point warnings are off.
    """
    m, link = len(point), problem.link
    found = problem.evaluate("newton", point, np.zeros(1, int))[:, 0]
    curvatures, axes = np.linalg.eigh(-found[1 + m :].reshape(m, m))
    askew = np.sqrt(np.arange(2.0, m + 2))
    step = _STEP * axes @ (askew / np.linalg.norm(askew) / np.sqrt(curvatures))
    line = problem.parameters(point + np.outer(step, [0, 1, -1]), np.zeros(3, int))
    groups = {kind: Batch({kind: selected(*cell, weights=weights)}) for kind, cell in cells.items()}

    def agrees(route: Callable[..., float], slack: float) -> bool:
        heights = np.zeros(3)
        for j, parameters in enumerate(line.T):
            coefficients, others = np.split(parameters, [matrix.shape[1]])
            members = link.member(matrix @ coefficients, list(others))
            for kind, group in groups.items():
                own = [value[cells[kind][0]] if np.ndim(value) else value for value in members]
                heights[j] += route(link.model.law, group, own)
        return abs(heights[0] - found[0]) <= slack and heights[1:].max() <= heights[0] + slack

    if agrees(literal_log_likelihood, slack_of(found[0])):
        return True
    doubt = problem.evaluate("doubt", point, np.zeros(1, int))[0, 0]
    return agrees(log_likelihood, slack_of(found[0], 30 * doubt))
