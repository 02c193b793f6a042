"""The method of moments."""

from functools import partial

from weibsym.estimation.estimators import Estimator
from weibsym.estimation.estimators.matching import match

ESTIMATOR = Estimator(partial(match, False), uses_ranks=True, order=3)
