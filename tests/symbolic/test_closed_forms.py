"""Formulas from the papers and textbooks, which must come out closed and with no hint."""

import threading
from math import inf

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy import EulerGamma, gamma, log, pi

import weibsym as ws
from tests.symbolic.zoo import ZOO, family
from weibsym.numerics.cpu_limit import within
from weibsym.symbolic.quantities import derivation

r = sp.Symbol("r")
DATA = [0.7, 1.1, 1.9, 2.3, 4.2]


def value(f, formula, *values):
    return float(formula.subs(dict(zip(f.params.values(), values, strict=True))))


def assert_same(derived, printed):
    """Closed, no longer than in print but for a few signs, and equal at an arbitrary point."""
    assert not derived.has(sp.Integral)
    assert sp.count_ops(derived) <= sp.count_ops(printed) + 6
    symbols = sorted(printed.free_symbols, key=str)
    point = {s: sp.Rational(3 + 2 * i, 17) for i, s in enumerate(symbols)}
    assert abs((derived / printed).subs(point).evalf(30) - 1) < 1e-25


def with_data(f, formula):
    data = {f.sample.x[i + 1]: x for i, x in enumerate(DATA)}
    return formula.subs(f.sample.n, len(DATA)).doit().subs(data)


def test_one_parameter_weibull_of_alexopoulos():
    f = ws.catalog["weibull1d"]
    x, L, w = f.x, log(f.params["w"]), f.params["w"]
    assert_same(f.cdf, 1 + w**x * (2 + L * (x * (x + 1) * L - 2 * x - 1)) / (L - 2))
    assert_same(f.moment(r).args[0].expr, gamma(r + 2) * (L - r - 2) / ((-L) ** r * (L - 2)))
    assert f.moment(r).args[0].cond == (r > -2)
    assert_same(f.mean, 2 * (L - 3) / (-L * (L - 2)))
    assert_same(f.variance, 2 * (6 - 6 * L + L**2) / (L**2 * (L - 2) ** 2))
    assert f.quantile(0.5) is None


def test_fractional_exponential_moments():
    f = ws.catalog["fractional_exponential"]
    alpha, rate = f.params.values()
    printed = gamma(1 - r / (alpha - 2)) * (rate / gamma(3 - alpha)) ** (r / (alpha - 2))
    assert_same(f.moment(r).args[0].expr, printed)


def test_whole_moments_of_the_three_parameter_weibull():
    f, n = ws.catalog["weibull3"], sp.Symbol("n", integer=True, positive=True)
    k, s, m = f.params.values()
    printed = sum(
        sp.binomial(4, i) * m**i * s ** (4 - i) * gamma(1 + (4 - i) / k) for i in range(5)
    )
    assert_same(f.moment(4), printed)
    assert isinstance(f.moment(n), sp.Sum)
    assert_same(f.moment(n).subs(n, 4).doit(), printed)


@pytest.mark.parametrize("name", ["weibull", "weibull_pdf", "weibull_hazard"])
def test_weibull_however_it_is_declared(name):
    f = family(name)
    x, (k, s) = f.x, f.params.values()
    assert f.sf == sp.exp(-((x / s) ** k))
    assert f.hazard == k / s * (x / s) ** (k - 1)
    assert f.quantile(r) == s * (-log(1 - r)) ** (1 / k)
    assert f.mean == s * gamma(1 + 1 / k)
    assert_same(f.entropy, EulerGamma * (1 - 1 / k) + log(s / k) + 1)
    assert_same(f.fisher[0, 0], ((1 - EulerGamma) ** 2 + pi**2 / 6) / k**2)
    assert float(f.bias[k.name] / k) == pytest.approx(1.3795307, abs=1e-7)
    assert not f.fallbacks.keys() & {"mean", "entropy", "fisher", "bias"}


@pytest.mark.slow
def test_which_cdfs_stay_integrals():
    unclosed = {name for name in ZOO if family(name).cdf.has(sp.Integral)}
    assert unclosed == {"quartic"}


def test_likelihood_equations_hold_at_scipys_estimate():
    f = ws.catalog["gamma"]
    shape, _, scale = stats.gamma.fit(DATA, floc=0)
    equations = f.likelihood_equations
    assert equations["scale"].lhs == f.params["scale"]
    assert not equations["shape"].has(f.params["scale"])
    assert value(f, with_data(f, equations["scale"].rhs), shape, 1) == pytest.approx(scale)
    assert value(f, with_data(f, equations["shape"].lhs), shape, 1) == pytest.approx(0, abs=1e-9)
    loglik = stats.gamma.logpdf(DATA, shape, scale=scale).sum()
    assert value(f, with_data(f, f.loglik), shape, scale) == pytest.approx(loglik)


def test_the_root_inside_the_parameters_range_is_chosen():
    f, mean = ws.catalog["weibull1d"], np.mean(DATA)
    expected = np.exp((mean - 1 - np.sqrt(mean**2 + 4 * mean + 1)) / mean)  # Alexopoulos, eq. 16
    assert float(with_data(f, f.likelihood_equations["w"].rhs)) == pytest.approx(expected)


def test_an_end_of_the_support_stops_at_the_data():
    f = family("pareto")
    assert f.likelihood_equations["s"].rhs == f.sample.x[1]
    assert f.bias["s"] is sp.nan
    assert "does not apply" in f.fallbacks["bias"]


@pytest.mark.slow
def test_a_threshold_has_a_bias_only_where_it_is_regular():
    f = ws.catalog["weibull3"]
    assert np.isnan(value(f, f.bias["shape"], 3, 1, 0))
    assert np.isfinite(value(f, f.bias["shape"], 3.5, 1, 0))


def test_kls_objective_and_its_profiled_scale():
    f, x, n, m, s = ws.catalog["weibull"], np.array(DATA), len(DATA), 1.7, 2.2
    level, g = 1 - np.arange(1, n) / n, float(gamma(1 + 1 / m))
    power_sum = np.sum(x ** (m + 1)) / (n * (m + 1))
    eq10 = level * np.log(level) @ np.diff(x) + power_sum / s**m - x.mean() + s * g
    assert value(f, with_data(f, f.kls_objective), m, s) == pytest.approx(eq10)
    scale = value(f, with_data(f, f.kls_equations["scale"].rhs), m, s)
    assert scale ** (m + 1) == pytest.approx(m * power_sum / g)


@pytest.mark.parametrize(
    ("name", "g", "values", "expected"),
    [
        ("frechet", "x^2", (2, 1), inf),
        ("frechet", "x^2", (1.5, 1), inf),
        ("exponential", "exp(x)", (1,), inf),
        ("exponential", "log(x)/x", (1,), -inf),
        ("exponential", "(1 - exp(-x))/x", (1,), np.log(2)),  # each term alone diverges
        ("exponential", "(1 - exp(-x^2))/x^2 - 1", (1e-30,), -1),
        ("exponential", "min(x, 2)", (1,), 1 - np.exp(-2)),
        ("uniform", "1/(x - 1)^2", (2,), inf),
        ("uniform", "1/(x - 1)^2", (0.5,), 2),
        ("normal", "1/x^2", (1, 1), inf),
        ("weibull", "-cosh(x)", (0.4, 2), -inf),
        ("gumbel_min", "x*(1 - exp(-x)) + atan(x)", (1.3, 2), inf),
        ("exponential", "exp(-x)*(exp(2*x) + atan(x))", (1,), inf),
        ("cauchy", "x", (0, 1), inf),
        ("lognormal", "exp(x/1000)", (0, 0.1), inf),
    ],
)
def test_what_does_not_exist_is_infinite(name, g, values, expected):
    f = family(name)
    assert value(f, f.expect(g), *values) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("weibull", (0.05, 1e-12), stats.weibull_min(0.05, scale=1e-12).mean()),
        ("weibull", (500.0, 1e12), stats.weibull_min(500, scale=1e12).mean()),
        ("weibull3", (0.2, 2.0, 1.3), 241.3),
        ("normal", (1e6, 1e-3), 1e6),
        ("lognormal", (30, 0.001), np.exp(30 + 5e-7)),
        ("frechet", (1.001, 2), 2 * float(gamma(sp.Rational(1, 1001)))),
        ("frechet", (1.0, 2), inf),
        ("beta", (0.01, 0.03), 0.25),
    ],
)
def test_an_unevaluated_mean_finds_its_mass(name, values, expected):
    f = family(name)
    integral = f.derivation.density.unevaluated(f.x)
    assert value(f, integral, *values) == pytest.approx(expected, rel=1e-11)


def test_a_formula_that_is_zero_over_zero_gives_way():
    f = ws.declare("reciprocal", pdf="1/(x*log(b))", params={"b": (1, inf)}, support=(1, "b"))
    assert value(f, f.moment(r).subs(r, 0), 3) == pytest.approx(1)
    assert value(f, f.moment(r).subs(r, 1), 3) == pytest.approx(2 / np.log(3))


def test_a_users_own_symbols_are_matched_by_name_or_left_free():
    f, (x, t) = ws.catalog["gamma"], sp.symbols("x t")
    generating = f.expect(sp.exp(t * x))
    assert value(f, generating.subs(t, 0.25), 3, 2) == pytest.approx(8)
    assert value(f, generating.subs(t, 0.5), 3, 2) == inf


def test_a_normal_quantile_keeps_a_far_tail():
    f = ws.catalog["normal"]
    assert value(f, f.quantile(1e-30), 0, 1) == pytest.approx(stats.norm.ppf(1e-30), rel=1e-13)
    assert value(f, f.quantile(r).subs(r, 0.3), 0, 1) == pytest.approx(stats.norm.ppf(0.3))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: f.moment(0.5), "negative values"),
        (lambda f: f.moment("x"), "order of a moment"),
        (lambda f: f.quantile(2), "from 0 to 1"),
        (lambda f: f.expect("y"), "Unknown name"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ws.FormulaError, match=words):
        call(ws.catalog["normal"])


def test_the_time_limit_holds_off_the_main_thread():
    def endless():
        while True:
            pass

    def work():
        with pytest.raises(TimeoutError):
            within(0.01, lambda: within(60, endless))
        outcomes.append(within(60, lambda: "finished"))

    outcomes = []
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(60)
    assert outcomes == ["finished"]


def test_a_derivation_out_of_time_says_so_and_still_evaluates(monkeypatch):
    def expired(seconds, work):
        raise TimeoutError

    monkeypatch.setattr(derivation, "within", expired)
    f = ws.declare("hurried", sf="exp(-(x/b)^a)", params={"a": (0, inf), "b": (0, inf)})
    assert value(f, f.variance, 2, 3) == pytest.approx(stats.weibull_min(2, scale=3).var())
    assert value(f, f.fisher[1, 1], 2, 3) == pytest.approx(4 / 9)
    assert "time limit" in f.fallbacks["variance"]


def test_a_name_stays_text_in_a_notebook():
    f = ws.declare(r"a}$\input{b}<i>", sf="exp(-a*x)", params={"a": (0, inf)})
    assert r"\text{a input b i: } S(x) = \mathrm{e}^{- a\,x}" in f._repr_latex_()
