"""Profile bounds leave out a spurious maximum: here, a risk for the deaths at 991 and 999 days."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import weibsym as ws
from tests.veteran import DAYS, DIED


@pytest.fixture(scope="module")
def fit():
    return ws.fit("minimum(lognormal, weibull)", ws.Sample(DAYS, DIED))


def log_sf(x, u):
    return special.log_ndtr((u[0] - np.log(x)) / u[1]) - (x / np.exp(u[3])) ** u[2]


def loglik(u):
    z = (np.log(DAYS) - u[0]) / u[1]
    first = np.exp(-z * z / 2 - special.log_ndtr(-z)) / np.sqrt(2 * np.pi) / u[1]
    hazard = (first + u[2] * (DAYS / np.exp(u[3])) ** u[2]) / DAYS
    return np.log(hazard[DIED]).sum() + log_sf(DAYS, u).sum()


def regular_deviance(fit, x, share):
    """Of the laws with that share surviving x, and a Weibull that is not narrow."""
    mu, sigma, shape, scale = fit.params.values()
    found = optimize.minimize(
        lambda u: -loglik(u),
        [mu, sigma, shape, np.log(scale)],
        method="SLSQP",
        bounds=[(3, 12), (0.8, 6), (0.3, 6), (4, 9)],
        constraints={"type": "eq", "fun": lambda u: log_sf(x, u) - np.log(share)},
        tol=1e-9,
    )
    return 2 * (fit.loglik + found.fun)


@pytest.mark.slow
def test_bounds_are_those_around_the_regular_maximum(fit):
    life, share = ws.interval(fit, ["quantile(0.9)", "sf(900)"]).values()
    assert (life.low, life.high) == pytest.approx((264, 441), abs=0.5)
    assert not life.warnings and not share.warnings
    for x, p in (life.low, 0.1), (life.high, 0.1), (900, share.low), (900, share.high):
        assert regular_deviance(fit, x, p) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_a_bound_that_stops_at_the_spurious_part_says_so(fit):
    found = ws.interval(fit, "shape_2")
    assert 5 < found.high < 12  # the spurious maximum has a shape of 302
    assert "upper bound on shape_2 is rough" in found.warnings[0]
