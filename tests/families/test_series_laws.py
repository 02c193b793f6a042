"""Laws whose formulas cancel toward an end, against SciPy and their known moments."""

from functools import cache
from math import inf, log, pi, sqrt

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import weibsym as ws
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.errors import FormulaError
from weibsym.numerics.quadrature import over_rules

POSITIVE = (0, inf)
KOLMOGOROV = "cdf", "1 - 2*Sum((-1)^(k-1)*exp(-2*k^2*(x/s)^2), (k, 1, oo))"
ITS_PDF = "pdf", "8*x/s^2*Sum((-1)^(k-1)*k^2*exp(-2*k^2*(x/s)^2), (k, 1, oo))"
ITS_DUAL = "cdf", "sqrt(2*pi)/(x/s)*Sum(exp(-(2*k-1)^2*pi^2/(8*(x/s)^2)), (k, 1, oo))"
KUIPER = "sf", "2*Sum((4*k^2*(x/s)^2 - 1)*exp(-2*k^2*(x/s)^2), (k, 1, oo))"
EXIT_TIME = "sf", "4/pi*Sum((-1)^n/(2*n+1)*exp(-(2*n+1)^2*pi^2*x/(8*s)), (n, 0, oo))"
THETA = "sf", "2*Sum((-1)^(k-1)*exp(-k^2*x/s), (k, 1, oo))"
HALF_LOGISTIC = "sf", "2*Sum((-1)^(j-1)*exp(-j*x/s), (j, 1, oo))"
KOLMOGOROV_MOMENTS = sqrt(pi / 2) * log(2), pi**2 / 12


@cache
def family(kind, formula):
    return ws.declare("series", params={"s": POSITIVE}, **{kind: formula})


@pytest.mark.parametrize(
    ("law", "mean", "second"),
    [
        (KOLMOGOROV, *KOLMOGOROV_MOMENTS),
        (ITS_PDF, *KOLMOGOROV_MOMENTS),
        pytest.param(ITS_DUAL, *KOLMOGOROV_MOMENTS, marks=pytest.mark.slow),
        pytest.param(KUIPER, sqrt(pi / 2), pi**2 / 6, marks=pytest.mark.slow),
        (EXIT_TIME, 1, 5 / 3),
        (THETA, pi**2 / 6, 7 * pi**4 / 180),
        (HALF_LOGISTIC, 2 * log(2), pi**2 / 3),
    ],
)
def test_moments(law, mean, second):
    s = np.array([1e-4, 1, 1e6])
    member = family(*law)(s=s)
    assert member.mean() / s == pytest.approx(mean, rel=1e-9)
    assert member.var() / s**2 == pytest.approx(second - mean**2, rel=1e-9)


@pytest.mark.parametrize("law", [KOLMOGOROV, ITS_PDF])
@pytest.mark.parametrize("s", [1e-6, 1e6])
def test_quantiles_in_any_unit(law, s):
    p = [0.05, 0.5, 0.99]
    assert family(*law)(s=s).ppf(p) / s == pytest.approx(stats.kstwobign.ppf(p), rel=1e-9)


@pytest.mark.slow
def test_values_where_the_series_cancels():
    x, member = np.array([1e-9, 0.01, 0.1, 0.2, 1]), family(*KOLMOGOROV)(s=1)
    assert member.cdf(x) == pytest.approx(stats.kstwobign.cdf(x), rel=1e-10, abs=0)
    assert member.pdf(x) == pytest.approx(stats.kstwobign.pdf(x), rel=1e-10, abs=0)
    assert member.entropy() == pytest.approx(stats.kstwobign.entropy(), abs=1e-8)


def test_a_long_alternating_series():
    x, member = np.array([1e-9, 1e-3, 0.2, 5]), family(*HALF_LOGISTIC)(s=1)
    assert member.cdf(x) == pytest.approx(np.tanh(x / 2), rel=1e-10, abs=0)
    assert member.pdf(x) == pytest.approx(stats.halflogistic.pdf(x), rel=1e-10)


@pytest.mark.slow
def test_a_wrong_constant_is_still_refused():
    with pytest.raises(FormulaError, match=r"integrates to 0\.5,"):
        family("pdf", ITS_PDF[1].replace("8*x", "4*x"))


@pytest.mark.slow
def test_no_number_rests_on_a_stretch_that_has_no_value():
    # The half-logistic again, but with a sign that hides its pattern: 0.8% is out of reach.
    member = family("pdf", "2/s*Sum((2*j - 4*floor(j/2) - 1)*j*exp(-j*x/s), (j, 1, oo))")(s=1)
    assert member.sf(3) == pytest.approx(stats.halflogistic.sf(3), rel=1e-10)
    assert np.isnan([member.mean(), member.var(), member.cdf(1)]).all()


def test_a_stretch_without_values_matters_only_beside_mass():
    def log_f(t, end):
        return np.where(t < end, -t, np.nan)

    ends = np.array([3.0, 40.0])
    gaps = over_rules(lambda rule, _: [rule.has_gap(1e-9)], log_f, 0, 50, [ends])[0]
    assert gaps.tolist() == [True, False]


def test_an_exponential_whose_argument_has_lost_its_digits():
    member = family("sf", "exp(x/s)*erfc(sqrt(x/s))")(s=1)  # Mittag-Leffler's, of order 1/2
    assert member.pdf(1e37) == pytest.approx(1e37**-1.5 / (2 * sqrt(pi)), rel=1e-10, abs=0)
    assert member.mean() == member.var() == inf


def test_a_pole_under_a_maximum():
    ranges = {"s": POSITIVE, "xi": (-inf, inf)}
    pareto = ws.declare("pareto", sf="max(1 + xi*x/s, 0)^(-1/xi)", params=ranges)
    for xi in (-0.5, 0, 1e-12, 0.25):
        assert pareto(s=2, xi=xi).mean() == pytest.approx(2 / (1 - xi), rel=1e-9)
    assert pareto(s=2, xi=-0.5).sf(5) == 0


def test_the_hazard_of_a_mixture_with_a_loose_end():
    values = {"weight_1": 0.5, "sigma_1": 1, "xi_1": 0.5, "shape_2": 2, "scale_2": 3}
    parts = stats.genpareto(0.5), stats.weibull_min(2, scale=3)
    expected = sum(part.pdf(1) for part in parts) / sum(part.sf(1) for part in parts)
    assert ws.mixture("gpd", "weibull")(**values).hazard(1.0) == pytest.approx(expected, rel=1e-11)


def test_a_censored_fit_of_a_density_that_cancels():
    lower, upper = np.array([0, 0.7, 0.9, 1.3, 0.8]), np.array([0.6, 0.7, 0.9, 1.3, 1.1])

    def deviance(s):
        law, exact = stats.kstwobign(scale=s), lower == upper
        masses = law.cdf(upper[~exact]) - law.cdf(lower[~exact])
        return -2 * (law.logpdf(lower[exact]).sum() + np.log(masses).sum())

    best = optimize.minimize_scalar(deviance, bracket=(0.8, 1, 1.2))
    fit = ws.fit(family(*ITS_PDF), ws.Sample.intervals(lower, upper))
    assert (fit.params["s"], fit.loglik) == pytest.approx((best.x, -best.fun / 2), rel=1e-6)


def kolmogorov_sample(limit):
    x = stats.kstwobign.ppf((np.arange(200) + 0.5) / 200)
    return x, ws.Sample.intervals(np.r_[0, x], np.r_[limit, x])


@pytest.mark.slow
def test_a_fit_censored_where_the_density_has_lost_half_its_digits():
    x, sample = kolmogorov_sample(0.24)

    def deviance(s):
        return -2 * (stats.kstwobign.logpdf(x, scale=s).sum() + stats.kstwobign.logcdf(0.24 / s))

    best = optimize.minimize_scalar(deviance, bracket=(0.8, 1, 1.2))
    fit = ws.fit(family(*ITS_PDF), sample)
    assert (fit.params["s"], fit.loglik) == pytest.approx((best.x, -best.fun / 2), rel=1e-6)


@pytest.mark.slow
def test_a_fit_censored_where_the_density_has_lost_them_all():
    with pytest.raises(ws.NoEstimateError, match=r"its Sum cancels at the observation 0\.09"):
        ws.fit(family(*ITS_PDF), kolmogorov_sample(0.09)[1])


def test_a_compiled_integral_does_not_count_a_stretch_without_values_as_empty():
    # The half-logistic density, whose sum is out of reach below about 0.01.
    t, x, j = *sp.symbols("t x", positive=True), sp.Symbol("j", integer=True, positive=True)
    pdf = 2 * sp.Sum((2 * j - 4 * sp.floor(j / 2) - 1) * j * sp.exp(-j * t), (j, 1, sp.oo))
    at = var("x", 1)
    rewriter = Rewriter({x: at}, (x, sp.S.Zero, sp.oo))
    tails = [rewriter.log(sp.Integral(pdf, (t, *ends))) for ends in ((0, x), (x, sp.oo))]
    with np.errstate(all="ignore"):
        below, above = compile_function([at], tails)(np.float64(1))
    assert np.isnan(below)
    assert above == pytest.approx(stats.halflogistic.logsf(1), rel=1e-11)


@pytest.mark.slow
def test_sums_for_members_by_observations():
    pdf = "exp(-(s+x)/2)*Sum((s/2)^j/factorial(j)*(x/2)^(j+1/2)/gamma(j+3/2), (j, 0, oo))/2"
    s, x = np.c_[[0.01, 4, 90, 3000]], np.geomspace(1e-3, 4000, 12)
    found = family("pdf", pdf)(s=s).logpdf(x)
    assert found == pytest.approx(stats.ncx2.logpdf(x, 3, s), rel=1e-11)
