"""Maxima that plain arithmetic would hide: tight samples, tiny intervals and overflows."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from mpmath import mp
from scipy import optimize, stats

import weibsym as ws
from benchmarks.stress.judge import judge
from benchmarks.stress.problems import problem
from weibsym.estimation.objective.model import Model
from weibsym.families.family import as_family

POSITIVE = (0, inf)


def measured(n, variation):
    return 0.25 * (1 + variation * stats.norm.ppf((np.arange(n) + 0.5) / n))


def gamma_maximum(*groups):
    """The common shape and the log-likelihood, with a scale for each group, by mpmath."""
    with mp.workdps(50):
        n, logs = sum(map(len, groups)), mp.fsum(mp.log(v) for x in groups for v in x.tolist())
        means = mp.fsum(len(x) * mp.log(mp.fsum(x.tolist()) / len(x)) for x in groups)
        gap = (means - logs) / n
        a = mp.findroot(lambda a: (mp.log(a) - mp.digamma(a)) / gap - 1, 1 / (2 * gap))
        return float(a), float(n * (a * mp.log(a) - a - mp.loggamma(a) - a * gap) - logs)


@pytest.mark.parametrize(
    ("n", "variation"),
    [pytest.param(20000, 1.6e-3, marks=pytest.mark.slow), (500, 1e-4), (10, 1e-6)],
)
def test_a_tight_gamma(n, variation):
    x = measured(n, variation)
    fit, (shape, loglik) = ws.fit("gamma", x), gamma_maximum(x)
    assert fit.params["shape"] == pytest.approx(shape, rel=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.se["shape"] == pytest.approx(shape * np.sqrt(2 / n), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pdf", "power"),
    [
        ("2*a^a/(gamma(a)*b^a)*x^(2*a - 1)*exp(-a*x^2/b)", 2),
        ("b^a/gamma(a)*x^(-a - 1)*exp(-b/x)", -1),
    ],
)
def test_a_declared_power_of_a_tight_gamma(pdf, power):
    x = measured(200, 1e-5)
    fit = ws.fit(ws.declare("mine", pdf=pdf, params={"a": POSITIVE, "b": POSITIVE}), x)
    shape, loglik = gamma_maximum(x**power)
    assert fit.params["a"] == pytest.approx(shape, rel=1e-6)
    assert fit.loglik == pytest.approx(loglik + np.log(abs(power) * x ** (power - 1)).sum(), 1e-9)


@pytest.mark.slow
def test_a_tight_beta():
    x, params = measured(200, 1e-5), {"a": POSITIVE, "b": POSITIVE}
    pdf = "x^(a - 1)*(1 - x)^(b - 1)/beta(a, b)"
    fit = ws.fit(ws.declare("mine", pdf=pdf, params=params, support=(0, 1)), x)
    total = x.mean() * (1 - x.mean()) / x.var()  # so tight a law is all but normal
    assert fit.estimates == pytest.approx([total * x.mean(), total * (1 - x.mean())], rel=1e-5)
    assert fit.loglik == pytest.approx(stats.norm(x.mean(), x.std()).logpdf(x).sum(), abs=1e-6)


@pytest.mark.slow
def test_a_tight_censored_gamma_is_all_but_normal():
    x, end = measured(60, 1e-5), 0.25 * (1 + 0.5e-5)
    z = (x / 0.25 - 1) / 1e-5
    spread = 1e-5 * stats.norm.fit(stats.CensoredData(z[x < end], right=[0.5] * sum(x >= end)))[1]
    fit = ws.fit("gamma", ws.Sample(np.minimum(x, end), x < end))
    assert fit.params["shape"] == pytest.approx(spread**-2, rel=1e-3)


@pytest.mark.slow
def test_a_tight_gamma_regression_and_the_bounds_of_a_tight_gamma():
    x = measured(20, 1e-4)
    table = pd.DataFrame({"time": np.r_[x, 2 * x], "load": np.repeat([0, 1], 20)})
    fit, (shape, loglik) = ws.regress("gamma", table, "load"), gamma_maximum(x, 2 * x)
    assert [fit.params["load"], fit.params["shape"]] == pytest.approx([np.log(2), shape], rel=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    # The profile of so large a shape is that of a normal's precision.
    found = ws.interval(ws.fit("gamma", x), "shape", method="profile")
    ratios = np.array([found.low, found.high]) / shape
    assert 20 * (ratios - 1 - np.log(ratios)) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "law", "far"),
    [
        ("gumbel_max", stats.gumbel_r, -1e9),
        pytest.param("gumbel_min", stats.gumbel_l, 1e9, marks=pytest.mark.slow),
        pytest.param("normal", stats.norm, 1e12, marks=pytest.mark.slow),
    ],
)
def test_spacings_with_one_far_value(family, law, far):
    x = np.r_[np.random.default_rng(0).gumbel(0, 1, 50), far]

    def loss(point):  # beside the far value the others are one point, and their gaps densities
        own = law(point[0], np.exp(point[1]))
        low, high = sorted([0, np.sign(far)])
        tails = own.logcdf(low) + own.logsf(high)
        return -49 * own.logpdf(0) - tails - np.log(own.sf(low) - own.sf(high))

    tolerances = {"xatol": 1e-7, "fatol": 1e-10}
    best = optimize.minimize(
        loss, [0.1 * np.sign(far), -1], method="Nelder-Mead", options=tolerances
    )
    expected = abs(far) * np.array([best.x[0], np.exp(best.x[1])])
    assert ws.fit(family, x, method="mps").estimates == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_rounded_values_with_one_far_value():
    x = np.r_[np.arange(30.0), 1e13]
    fit = ws.fit("normal", ws.Sample.intervals(x - 0.25, x + 0.25))
    assert fit.estimates == pytest.approx([x.mean(), x.std()])
    logs = stats.norm(x.mean(), x.std()).logpdf(x) + np.log(0.5)
    assert fit.loglik == pytest.approx(logs.sum(), abs=1e-6)


@pytest.mark.slow
def test_spacings_of_a_heavy_tail_with_one_far_value():
    x = np.sort(np.r_[np.random.default_rng(0).gumbel(0, 1, 50), 1e9])

    def loss(point):
        sf = stats.genextreme.sf(x, -point[2], *point[:2])
        return -np.log(-np.diff([1, *sf, 0])).sum()

    best = optimize.minimize(loss, [0, 2, 0.8], method="Nelder-Mead")
    assert ws.fit("gev", x, method="mps").estimates == pytest.approx(best.x, abs=1e-3)


@pytest.mark.slow
def test_a_risk_whose_cumulative_hazard_overflows_by_the_cutoff():
    assert judge(6001142, share=0).kinds[0] == "fitted"


@pytest.mark.slow
def test_a_truncated_gev_rises_past_its_local_maximum_to_a_power_law():
    case = problem(6000014)
    x, cutoff, start = case.rows.lower, case.rows.cutoff[0], -5e-11
    power = -1 / np.log((x - start) / (cutoff - start)).mean()
    local = stats.genextreme(0.715974, 2.22911e-11, 1.80006e-11)
    limit = stats.powerlaw(power, start, cutoff - start)
    assert limit.logpdf(x).sum() > (local.logpdf(x) - local.logcdf(cutoff)).sum() + 0.03
    [finding] = judge(6000014, case).findings
    assert finding.kind == "no maximum"
    assert "There is a lower, local maximum at mu = 2.22911e-11" in finding.detail


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "member"),
    [("cure(exponential)", [1e-15, 0.1]), ("prentice_gamma", [-3.3, 3e-3, -4e6])],
)
def test_a_tiny_fraction_or_a_step_does_not_call_for_a_search_by_quadrature(family, member):
    assert not Model.of(as_family(family)).has_lossy_cdf(np.c_[member])
