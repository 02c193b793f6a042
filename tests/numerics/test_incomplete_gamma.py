"""The incomplete gamma functions, against mpmath's own series."""

import numpy as np
import pytest
from mpmath import mp

import weibsym as ws
from weibsym.language.incomplete_gamma import lowergamma, uppergamma
from weibsym.numerics.special import log_gammainc, log_gammaincc


@pytest.mark.parametrize("bits", [70, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("ratio", [0.3, 0.34, 0.97, 1 - 1e-12, 1, 1.004, 1.99, 2.01])
def test_a_large_order_keeps_the_working_precision(bits, ratio):
    a = mp.mpf(10_000.5)
    z = a * ratio
    with mp.workprec(bits):
        found = lowergamma(a, z), uppergamma(a, z)
    with mp.workprec(bits + 5000):  # so that the complement keeps its digits
        lower = z**a * mp.exp(-z) / a * mp.hyp1f1(1, a + 1, z, maxterms=10**6)
        for own, expected in zip(found, (lower, mp.gamma(a) - lower), strict=True):
            assert abs(own / expected - 1) < mp.ldexp(1, -bits)


@pytest.mark.parametrize("a", [2e5, 3e5, 1e7, pytest.param(1e8, marks=pytest.mark.slow)])
def test_the_lower_tail_of_a_gamma_with_a_large_shape(a):
    """SciPy's series stops short from 4.5 standard deviations below the mean."""
    x = a - np.array([4.6, 8]) * a**0.5
    with mp.workprec(120):
        expected = [
            mp.exp(a * mp.log(z) - z - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, z, maxterms=10**6)
            for z in x
        ]
    found = ws.catalog["gamma"](shape=a, scale=1).cdf(x)
    expected = np.array(expected, float)
    assert found == pytest.approx(expected, rel=1e-11, abs=0)
    assert np.exp(log_gammainc(a, np.log(x))) == pytest.approx(expected, rel=1e-9, abs=0)
    assert -log_gammaincc(a, np.log(x)) == pytest.approx(-np.log1p(-expected), rel=1e-9, abs=0)


@pytest.mark.parametrize("a", [1e-6, 0.05, 0.9, 3, 40])
def test_the_log_of_the_upper_share_keeps_its_digits_on_each_route(a):
    log_z = np.array([-800, -200, -17, -3, -0.2, 0.09, 0.1, 1, 3.6, 3.8, 7])
    with np.errstate(all="ignore"):
        found = log_gammaincc(a, log_z)
    with mp.workprec(80):
        expected = [
            mp.log(mp.gammainc(a, z, regularized=True))
            if z > max(a, 1)
            else mp.log1p(-mp.gammainc(a, 0, z, regularized=True))
            for z in map(mp.exp, log_z)
        ]
    assert found == pytest.approx(np.array(expected, float), rel=2e-13, abs=1e-310)
