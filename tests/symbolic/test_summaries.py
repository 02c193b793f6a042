"""Shape, mode, generating function, residual life, Rényi entropy and order statistics."""

from math import exp, inf, log

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import weibsym as ws

slow = pytest.mark.slow
MEMBERS = {
    "weibull": ((1.7, 2), stats.weibull_min(1.7, scale=2)),
    "gamma": ((2.5, 0.5), stats.gamma(2.5, scale=0.5)),
    "normal": ((1, 2), stats.norm(1, 2)),
    "gpd": ({"sigma": 2, "xi": 0.1}, stats.genpareto(0.1, scale=2)),
    "exponentiated_weibull": ((1.5, 2, 3), stats.exponweib(3, 1.5, scale=2)),
}


def at(expr, family, values, x=1):
    named = values if isinstance(values, dict) else dict(zip(family.params, values, strict=True))
    return float(expr.subs({family.x: x} | {family.params[k]: v for k, v in named.items()}))


@pytest.mark.parametrize(
    "name", ["gamma", *(pytest.param(n, marks=slow) for n in MEMBERS if n != "gamma")]
)
def test_against_scipy(name):
    family, (values, law) = ws.catalog[name], MEMBERS[name]
    skewness, excess = law.stats("sk")
    power = integrate.quad(lambda x: law.pdf(x) ** 2.5, *law.support())[0]
    expected = [
        (family.skewness, skewness),
        (family.kurtosis, excess + 3),
        (family.mrl, integrate.quad(law.sf, 1, inf)[0] / law.sf(1)),
        (family.mgf(-0.5), integrate.quad(lambda x: exp(law.logpdf(x) - x / 2), *law.support())[0]),
        (family.renyi(2.5), log(power) / -1.5),
        (family.renyi("g").subs(sp.Symbol("g", real=True), 1), law.entropy()),
    ]
    for formula, value in expected:
        assert at(formula, family, values) == pytest.approx(value, rel=1e-6, abs=1e-9)
    member = family(**values) if isinstance(values, dict) else family(*values)
    assert (member.skewness(), member.kurtosis()) == pytest.approx((skewness, excess + 3), abs=1e-6)


def test_what_does_not_exist_is_infinite():
    loglogistic, weibull = ws.catalog["loglogistic"], ws.catalog["weibull"]
    assert at(loglogistic.skewness, loglogistic, (2.5, 1)) == inf
    assert loglogistic([0.9, 1.5, 2.5], 1).skewness().tolist() == [inf] * 3
    assert at(loglogistic.mrl, loglogistic, (0.9, 1)) == inf
    assert ws.catalog["lognormal"].mgf(0.01) is sp.oo
    assert [at(weibull.mgf(0.6), weibull, v) for v in ((0.99, 1), (1, 2))] == [inf, inf]
    assert at(weibull.mgf(0.25), weibull, (1, 2)) == pytest.approx(2)
    assert at(weibull.renyi(3), weibull, (0.5, 1)) == -inf
    assert ws.cure("exponential").mrl is ws.cure("exponential").skewness is sp.oo


def test_the_mode_has_its_cases():
    weibull = ws.catalog["weibull"]
    assert [at(weibull.mode, weibull, (k, 3)) for k in (0.5, 1)] == [0, 0]
    assert at(weibull.mode, weibull, (2, 3)) == pytest.approx(3 / 2**0.5)
    positive = {"a": (0, inf), "b": (0, inf)}
    beta = ws.declare("b", pdf="x^(a-1)*(1-x)^(b-1)/beta(a, b)", params=positive, support=(0, 1))
    pairs = [(3, 2), (0.5, 2), (1, 2), (2, 0.5), (2, 1), (0.5, 1), (0.5, 0.5), (1, 1)]
    modes = [at(beta.mode, beta, pair) for pair in pairs]
    np.testing.assert_allclose(modes, [2 / 3, 0, 0, 1, 1, 0, np.nan, np.nan])


def test_a_mode_that_is_not_proved_is_none():
    for family in ws.catalog["uniform"], ws.mixture("normal", "normal"):
        assert family.mode is None
        assert "no closed form" in family.fallbacks["mode"]


@pytest.mark.parametrize("k", [1, 2, 5])
def test_order_statistics(k):
    family = ws.catalog["weibull"].order_statistic(k, 5)
    x = np.array([0.01, 1, 4])
    law, parent = family(1.5, 2), stats.weibull_min(1.5, scale=2)
    assert law.cdf(x) == pytest.approx(stats.binom.sf(k - 1, 5, parent.cdf(x)), rel=1e-10)
    assert law.sf(x) == pytest.approx(stats.binom.sf(5 - k, 5, parent.sf(x)), rel=1e-10)


@slow
def test_an_order_statistic_fits_verifies_and_is_saved(tmp_path):
    family = ws.catalog["weibull"].order_statistic(2, 5)
    draws = np.sort(2 * np.random.default_rng(1).weibull(1.5, (2000, 5)))[:, 1]
    assert list(ws.fit(family, draws).params.values()) == pytest.approx([1.5, 2], rel=0.05)
    (tmp_path / "f.toml").write_text(family.to_toml())
    assert ws.load(tmp_path / "f.toml")(1.5, 2).sf(1) == family(1.5, 2).sf(1)
    assert ws.verify("mean", "(1/5 + 1/4)/rate", ws.catalog["exponential"].order_statistic(2, 5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.order_statistic(3, 2), "1 <= k <= n"),
        (lambda f: f.order_statistic(1.5, 2), "whole numbers"),
        (lambda f: f.renyi(0), "positive"),
        (lambda f: f.mgf("x"), "another letter"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ws.FormulaError, match=message):
        call(ws.catalog["exponential"])


@slow
@pytest.mark.parametrize("word", ["mode", "skewness", "renyi(2)", "mrl(x)"])
def test_they_correct_a_refuted_claim(word):
    gamma = ws.catalog["gamma"]
    expected = {"renyi(2)": gamma.renyi(2), "mrl(x)": gamma.mrl}.get(word) or getattr(gamma, word)
    correct = ws.verify(word, "scale", gamma).correct
    assert at(correct, gamma, (2.5, 3)) == pytest.approx(at(expected, gamma, (2.5, 3)))


@slow
def test_the_information_of_the_gev_closes_also_at_the_gumbel():
    gev = ws.catalog["gev"]
    assert not gev.fisher.has(sp.Integral)
    # The Gumbel's E[(z^2 (1 - exp(-z))/2 - z)^2], by SciPy's quadrature.
    expected = stats.gumbel_r.expect(lambda z: (z**2 * (1 - exp(-z)) / 2 - z) ** 2, lb=-6)
    found = at(gev.fisher[2, 2], gev, {"mu": 1, "sigma": 2, "xi": 0})
    assert found == pytest.approx(expected, rel=1e-6)
