"""Censored fits through incomplete gamma and beta functions, against SciPy's likelihoods."""

from math import inf

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import weibsym as ws
from weibsym.estimation.objective.batch import Batch, Observations
from weibsym.estimation.objective.kinds import BETWEEN
from weibsym.estimation.objective.pooling import pooled

POSITIVE, REAL = (0, inf), (-inf, inf)
SHARE = "(q^-2, exp(q*(log(x) - mu)/sigma)/q^2)"
TYPED = [
    f"Piecewise((gammainc{SHARE}, q > 0), (gammaincc{SHARE}, True))",
    f"Piecewise((1 - gammainc{SHARE}, q < 0), (gammainc{SHARE}, q > 0),"
    " (Phi((log(x) - mu)/sigma), True))",
]


@pytest.fixture(scope="module")
def student():
    pdf = "gamma((n+1)/2)/(sqrt(pi*n)*gamma(n/2)*s)*(1 + ((x - m)/s)^2/n)^(-(n+1)/2)"
    params = {"n": POSITIVE, "m": REAL, "s": POSITIVE}
    return ws.declare("student", pdf=pdf, params=params, support=REAL)


def check_maximum(fit, loglik):
    """The likelihood's value, and its slopes and curvatures over a hundredth of an error."""
    assert fit.loglik == pytest.approx(loglik(*fit.estimates), abs=1e-8)
    for step in 0.01 * np.linalg.cholesky(np.asarray(fit.cov)).T:
        above, below = (loglik(*(fit.estimates + way * step)) - fit.loglik for way in (1, -1))
        assert (above, below) == pytest.approx((-5e-5, -5e-5), rel=0.05)


@pytest.mark.parametrize("spread", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_student_with_suspensions(student, spread):
    rng = np.random.default_rng(1)
    life, end = stats.t(5, 10, 2).rvs(200, rng), rng.normal(11, spread, 200)
    fit = ws.fit(student, ws.Sample(np.minimum(life, end), life < end))

    def loglik(*values):
        return np.where(
            life < end, stats.t.logpdf(life, *values), stats.t.logsf(end, *values)
        ).sum()

    check_maximum(fit, loglik)


@pytest.mark.slow
def test_student_centred_on_an_inspection(student):
    """Each branch of the cdf has a singular slope there."""
    edges, counts = np.array([-inf, -4, -2, -1, 0, 1, 2, 4, inf]), [4, 10, 20, 66, 66, 20, 10, 4]
    fit = ws.fit(student, ws.Sample.intervals(edges[:-1], edges[1:], count=counts))
    assert fit.params["m"] == pytest.approx(0, abs=1e-8)
    check_maximum(fit, lambda *values: np.log(np.diff(stats.t.cdf(edges, *values))) @ counts)


def test_both_tails_of_student(student):
    x = np.array([-1e12, -9, 1, 1 + 1e-9, 4, 1e12])
    assert not student.law.sf.has(sp.Integral)
    assert student(3.5, 1, 2).cdf(x) == pytest.approx(stats.t.cdf(x, 3.5, 1, 2), rel=1e-12, abs=0)
    assert student(3.5, 1, 2).sf(x) == pytest.approx(stats.t.sf(x, 3.5, 1, 2), rel=1e-12, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("cdf", [None, *TYPED])
@pytest.mark.parametrize("q", [-0.6, 0.0])
def test_an_order_that_passes_through_infinity(cdf, q):
    def member(mu, sigma, q):
        return stats.gengamma(q**-2, q / sigma, scale=np.exp(mu + 2 * sigma * np.log(abs(q)) / q))

    def loglik(mu, sigma, q):
        a, u = q**-2, q * (np.log(time) - mu) / sigma
        density = stats.loggamma.logpdf(u + np.log(a), a) + np.log(abs(q) / sigma / time)
        tail = stats.gamma.logsf if q > 0 else stats.gamma.logcdf
        return np.where(life < end, density, tail(a * np.exp(u), a)).sum()

    params = {"mu": REAL, "sigma": POSITIVE, "q": REAL}
    family = ws.declare("typed", cdf=cdf, params=params) if cdf else ws.catalog["prentice_gamma"]
    assert not family.law.sf.has(sp.Integral)
    rng, law = np.random.default_rng(2), member(1, 0.5, q) if q else stats.lognorm(0.5, 0, np.e)
    life, end = law.rvs(300, rng), 1.4 * law.rvs(300, rng)
    time = np.minimum(life, end)
    check_maximum(ws.fit(family, ws.Sample(time, life < end)), loglik)
    x = np.array([0.02, 3, 400])
    if cdf is None or "Phi" in cdf:
        assert family(1, 0.5, 0).sf(x) == pytest.approx(stats.lognorm.sf(x, 0.5, 0, np.e), 1e-10, 0)
    assert family(1, 0.5, -1e-13).cdf(x) == pytest.approx(
        stats.lognorm.cdf(x, 0.5, 0, np.e), 1e-10, 0
    )


@pytest.mark.slow
def test_a_branch_that_is_not_taken_may_have_an_infinite_order():
    family = ws.declare("typed", cdf=TYPED[1], params={"mu": REAL, "sigma": POSITIVE, "q": REAL})
    z, member = np.array([-50.0, -9, 9, 20, 37, 50]), family(0, 1, 0)
    assert member.logsf(np.exp(z)) == pytest.approx(stats.norm.logsf(z), rel=1e-11, abs=0)
    assert member.logcdf(np.exp(z)) == pytest.approx(stats.norm.logcdf(z), rel=1e-11, abs=0)


def test_equal_rows_of_each_sample_are_pooled(student):
    starts, stops = np.array([[1.0, 2, 1, 1], [3, 3, 3, 3]]), np.array([[5.0, 5, 5, 6], [4] * 4])
    weights = np.array([[1.0, 2, 4, 8], [1, 1, 1, 0]])
    rows = pooled(student.law, Batch({BETWEEN: Observations([starts, stops], weights)})).groups[
        BETWEEN
    ]
    assert rows.first.tolist() == [[1, 2, 1], [3, 3, 3]]
    assert rows.last.tolist() == [[5, 5, 6], [4, 4, 4]]
    assert rows.weights.tolist() == [[5, 2, 8], [3, 0, 0]]
