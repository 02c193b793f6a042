"""A density typed as a hazard times its survival has that survival."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import weibsym as ws

POSITIVE = (0, np.inf)
X = np.array([1e-9, 0.3, 2.0, 40.0])


def test_competing_risks_written_as_a_density():
    sf = "(1 - 2*atan(x/s)/pi)"
    pdf = f"(k*x^(k - 1) + 2/(pi*s*(1 + (x/s)^2)*{sf})) * exp(-x^k) * {sf}"
    family = ws.declare("risks", pdf=pdf, params={"k": POSITIVE, "s": POSITIVE})
    assert not family.law.sf.has(sp.Integral)
    log_sf = np.log1p(-stats.halfcauchy.cdf(X, scale=3)) - X**1.5
    assert family(k=1.5, s=3).sf(X) == pytest.approx(np.exp(log_sf), rel=1e-11, abs=0)
    assert family(k=1.5, s=3).cdf(X) == pytest.approx(-np.expm1(log_sf), rel=1e-11, abs=0)


@pytest.mark.slow
def test_a_sum_that_is_not_the_hazard_stays_an_integral():
    sf = "(1 - 2*atan(x)/pi)"
    pdf = f"(k + 3/(pi*(1 + x^2)*{sf})) * exp(-k*x) * {sf}"
    family = ws.declare("other", pdf=pdf, params={"k": POSITIVE}, normalize=True)
    assert family.law.integral_to_x(family.law.formula).has(sp.Integral)
