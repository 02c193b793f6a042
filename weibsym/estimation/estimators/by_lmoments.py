"""The method of L-moments (Hosking, 1990, JRSS B 52, 105-124)."""

from functools import partial

from weibsym.estimation.estimators import Estimator
from weibsym.estimation.estimators.matching import match

ESTIMATOR = Estimator(partial(match, True), uses_ranks=True, order=4)
