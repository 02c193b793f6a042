"""Samples that have a maximum, though it is very flat or lies at the ends of the floats."""

from math import inf

import numpy as np
import pytest
from mpmath import mp
from scipy import stats

import weibsym as ws
from weibsym.numerics.special import log_betainc

POSITIVE = (0, inf)
LEVELS = (np.arange(30) + 0.5) / 30
LIVES = stats.gamma(3, scale=2).ppf(LEVELS)


def wald_estimate(x):
    return {"mu": x.mean(), "shape": 1 / np.mean(1 / x - 1 / x.mean())}


@pytest.mark.parametrize("least", [1e-12, 1e-100])
def test_a_closed_form_stands_however_flat_its_peak(least):
    x = np.r_[least, LIVES]
    assert ws.fit("inverse_gaussian", x).params == pytest.approx(wald_estimate(x), rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-199, 1e199])
def test_a_ratio_of_squares_in_any_unit(unit):
    pdf = "2*m^m/(gamma(m)*s^(2*m)) * x^(2*m-1) * exp(-m*x^2/s^2)"
    fit = ws.fit(
        ws.declare("nakagami", pdf=pdf, params={"m": POSITIVE, "s": POSITIVE}), LIVES * unit
    )
    m, _, scale = stats.gamma.fit(LIVES**2, floc=0)
    s = np.sqrt(m * scale)
    assert fit.params == pytest.approx({"m": m, "s": s * unit}, rel=1e-7, abs=0)
    expected = stats.nakagami(m, scale=s).logpdf(LIVES) - np.log(unit)
    assert fit.dist.logpdf(LIVES * unit) == pytest.approx(expected, abs=1e-6)


def test_a_row_that_is_not_confirmed_leaves_the_others_alone():
    rows = [LIVES, LIVES * 1e200, LIVES * 1e-200, np.r_[1e-300, LIVES[1:]], LIVES**15]
    many = ws.fit_many("inverse_gaussian", rows)
    for i in (0, 1, 2, 4):
        found = {name: values[i] for name, values in many.params.items()}
        assert found == pytest.approx(wald_estimate(rows[i]), rel=1e-9, abs=0)
    assert not any("has no maximum" in error for error in many.errors.values())


@pytest.mark.parametrize(("b", "is_censored"), [(1e10, True), (1e12, True), (1e10, False)])
def test_a_beta_of_tiny_shares_is_its_gamma_limit(b, is_censored):
    pdf = "x^(a-1) * (1-x)^(b-1) / B(a, b)"
    beta = ws.declare("beta", pdf=pdf, params={"a": POSITIVE, "b": POSITIVE}, support=(0, 1))
    failed = (0.5 if is_censored else 1) > LEVELS
    x = np.where(failed, LIVES, np.median(LIVES))
    fit, limit = ws.fit(beta, ws.Sample(x / b, failed)), ws.fit("gamma", ws.Sample(x, failed))
    a, _, scale = stats.gamma.fit(stats.CensoredData.right_censored(x, ~failed), floc=0)
    assert fit.params == pytest.approx({"a": a, "b": b / scale}, rel=1e-4)
    assert fit.se["a"] == pytest.approx(limit.se["shape"], rel=1e-6)


def test_an_incomplete_beta_next_to_one_keeps_its_digits():
    with mp.workdps(40):
        expected = mp.log(1 - mp.betainc(2, 1e10, 0, 1 / (1 + mp.exp(21.5)), regularized=True))
    assert log_betainc(1e10, 2.0, 21.5) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.slow
def test_a_branch_that_leaves_the_data_has_its_limit_named():
    """Scollnik's (2007) lognormal body with a Pareto tail, on lives with a light tail."""
    family = ws.declare(
        "composite",
        pdf="Piecewise((r*phi((log(x/t) + a*s^2)/s)/(x*s*Phi(a*s)), x < t),"
        " ((1 - r)*a*t^a/x^(a + 1), True))",
        define={"K": "sqrt(2*pi)*a*s*Phi(a*s)*exp((a*s)^2/2)", "r": "K/(1 + K)"},
        params=dict.fromkeys("sta", POSITIVE),
    )
    with pytest.raises(ws.NoEstimateError, match="simpler model lognormal") as error:
        ws.fit(family, LIVES)
    logs = np.log(LIVES)
    assert error.value.simpler.params == pytest.approx({"mu": logs.mean(), "sigma": logs.std()})


@pytest.mark.slow
def test_a_search_goes_on_to_the_top_of_a_long_wall():
    """For a tiny shape, each unit adds log(shape) / 2, and the first takes shape / (2 x) away."""
    sample = ws.Sample(np.r_[1e-100, LIVES], np.arange(31) < 30)
    fit = ws.fit("inverse_gaussian", sample, fixed={"mu": 5})
    assert fit.params["shape"] == pytest.approx(31e-100, rel=1e-7, abs=0)
    with pytest.raises(ws.NoEstimateError) as error:
        ws.fit("inverse_gaussian", sample)
    assert "shape runs to 0" not in str(error.value)
