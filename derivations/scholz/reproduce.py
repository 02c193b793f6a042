"""Scholz's lecture slides on the Weibull distribution build exact inference from the equivariance
of the maximum-likelihood estimate (MLE). They write α for the scale and β for the shape, and u =
log α and b = 1/β for the location and scale of the log lifetimes. Our copy has no slide numbers or
figures.
"""

from derivations.report import Report
from derivations.scholz import likelihood, pivots, regression


def reproduce(report: Report) -> None:
    likelihood.moments_and_minima(report)
    likelihood.equations(report, likelihood.log_lifetime(report))
    likelihood.examples(report)
    likelihood.equivariance(report)
    pivots.printed_bounds(report)
    pivots.full_table(report)
    regression.bound_curves(report)
    regression.coverage(report)
    regression.k_samples(report)
    regression.tests_of_fit(report)
