"""A curvature that corners or rounding have spoilt gives no standard errors."""

from math import inf, isnan

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import weibsym as ws
from weibsym.estimation.standard_errors import RIDGE_WARNING, ROUGH_WARNING

pytestmark = pytest.mark.slow
LINE, POSITIVE = (-inf, inf), (0, inf)
GENERALISED_NORMAL = ws.declare(
    "generalised_normal",
    pdf="b/(2*s*gamma(1/b))*exp(-(abs(x - m)/s)^b)",
    params={"m": LINE, "s": POSITIVE, "b": POSITIVE},
    support=LINE,
)


def draw(seed, shape=1.2):
    return stats.gennorm.rvs(shape, size=300, random_state=seed)


def test_an_error_of_location_is_near_that_of_the_expected_information_or_is_withheld():
    """Seed 49 ends beside an observation, where the curvature alone would give 4e-5."""
    b = 1.2
    expected = np.sqrt(special.gamma(1 / b) / (300 * b * b * special.gamma(2 - 1 / b)))
    fits = {seed: ws.fit(GENERALISED_NORMAL, draw(seed)) for seed in range(44, 54)}
    given = [fit.se["m"] for fit in fits.values() if not isnan(fit.se["m"])]
    assert len(given) >= 5 and all(expected / 2 < se < 2 * expected for se in given)
    assert fits[49].warnings == [ROUGH_WARNING] and isnan(fits[49].se["m"])


def test_a_regression_withholds_them_too():
    z = np.linspace(-1, 1, 300)
    table = pd.DataFrame({"time": 20 + z + draw(0), "z": z})
    fit = ws.regress(GENERALISED_NORMAL, table, {"m": "z"}, fixed={"b": 1.2})
    assert ROUGH_WARNING in fit.warnings and isnan(fit.se["m:z"]) and fit.se["b"] == 0


def test_a_corner_that_leaves_the_likelihood_smooth_keeps_them():
    x = draw(0, shape=2)
    fit = ws.fit(GENERALISED_NORMAL, x, fixed={"b": 2})
    assert not fit.warnings and fit.se["m"] == pytest.approx(x.std() / np.sqrt(300), rel=1e-6)


@pytest.mark.parametrize("variation", [1e-2, 1e-3, 3e-4, 2e-5])
def test_the_error_along_a_narrow_ridge_is_right_or_withheld(variation):
    """mpmath gives 0.3423 of the order. At 2e-5, differences by the orders gave a tenth of that."""
    pdf = "x^(a - 1)*(1 + x)^(-a - b)*gamma(a + b)/(gamma(a)*gamma(b))"
    family = ws.declare("beta_prime", pdf=pdf, params={"a": POSITIVE, "b": POSITIVE})
    x = 0.3 * (1 + variation * np.random.default_rng(3).normal(size=25))
    end = np.sort(x)[18]
    try:
        fit = ws.fit(family, ws.Sample(np.minimum(x, end), x <= end))
    except ws.NoEstimateError:  # rounding decides whether the search of the tightest ends well
        assert variation < 1e-4
    else:
        if variation < 1e-4 and RIDGE_WARNING in fit.warnings:
            assert isnan(fit.se["a"])
        else:
            assert fit.se["a"] / fit.params["a"] == pytest.approx(0.3423, rel=0.06)
