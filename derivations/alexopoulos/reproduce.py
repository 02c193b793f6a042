"""A. Alexopoulos, *One-Parameter Weibull-Type Distribution, Its Relative Entropy with Respect to
Weibull and a Fractional Two-Parameter Exponential Distribution*, offers the one-parameter
1D-Weibull as a stand-in for the Weibull (of shape k and scale λ), and extends the exponential by a
fractional derivative of order α.
"""

from derivations.alexopoulos import applications, entropy, fractional, weibull1d
from derivations.report import Report


def reproduce(report: Report) -> None:
    weibull1d.densities(report)
    weibull1d.estimator(report)
    weibull1d.sampler(report)
    entropy.equation_40(report)
    entropy.figure_4(report)
    entropy.frechet_trial(report)
    fractional.as_a_weibull(report, fractional.transform(report))
    fractional.beyond_two(report)
    fractional.noncentral_f(report)
    applications.data_sets(report)
    applications.units(report)
    applications.wind(report)
