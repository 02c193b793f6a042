"""Refits of a mixture or a minimum that ended at a spurious maximum, as no fit is allowed to."""

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.batch import Batch, classified
from weibsym.estimation.regression.predictor import RegressionProblem
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.regression.row_evidence import row_evidence
from weibsym.estimation.result import Fit
from weibsym.estimation.search.components.parts import Parts
from weibsym.estimation.search.components.regularity import NARROW, Evidence, evidence
from weibsym.inference.simulation.scheme import Draws

# One sample shows roughly what the components of all the refits account for. Those that come
# within these factors of being spurious there are judged on their own samples.
_COUNTS, _SPREADS = 5, 2


def is_spurious(fit: Fit, parts: Parts, draws: Draws, rows: Ints, estimates: Floats) -> Bools:
    """For each sample of `draws`, of the fit's `rows`, and its column of `estimates`."""

    def shown(sample: int, values: Floats) -> Evidence:
        one = draws.take(sample)
        kinds = classified(one, one.weights, fit.model.outer_support)
        if not isinstance(fit, RegressionFit):
            return evidence(parts, Batch.of(kinds, one.weights), values)
        own = fit.regression.take(rows)
        return row_evidence(
            parts, RegressionProblem(own, own.predictors, kinds, one.weights), values
        )

    found = np.zeros(estimates.shape[1], bool)
    with np.errstate(all="ignore"):
        rough = shown(0, estimates)
        is_suspect = rough._replace(cluster=rough.cluster / _COUNTS).is_spurious(NARROW / _SPREADS)
        for i in np.flatnonzero(is_suspect).tolist():
            found[i] = shown(i, estimates[:, [i]]).is_spurious()[0]
    return found
