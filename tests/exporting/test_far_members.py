"""Exported Python far from the origin, next to an end, past an overflow, and on a centre."""

from functools import cache
from math import exp, inf, log, log1p, pi, sqrt

import pytest
from scipy import special, stats

import weibsym as ws
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import with_derivatives
from weibsym.exporting.export import exported
from weibsym.exporting.special_points import off_centre

P, R = (0, inf), (-inf, inf)
BETWEEN = {"params": {"a": R, "b": ("a", inf)}, "support": ("a", "b")}
ABOVE = {"params": {"m": R, "s": P}, "support": "x > m"}
DECLARED = {
    "parabola": {"pdf": "6*(x-a)*(b-x)/(b-a)^3", **BETWEEN},
    "wearing": {"hazard": "1 + s*(x-m)^2", **ABOVE},
    "erlang": {"pdf": "(x-m)^2/(2*s^3)*exp(-(x-m)/s)", **ABOVE},
    "triangle": {
        "pdf": "Piecewise((2*(x-a)/((b-a)*(c-a)), x<c), (2*(b-x)/((b-a)*(b-c)), True))",
        "params": {"a": R, "b": ("a", inf), "c": ("a", "b")},
        "support": ("a", "b"),
    },
    "frail": {"hazard": "exp(b*x)/(1 + s/b*(exp(b*x) - 1)) + c", "params": dict.fromkeys("bsc", P)},
    "pareto": {"sf": "(k/x)^a", "params": {"a": P, "k": P}, "support": "x >= k"},
    "powered": {
        "pdf": "b/(2*a*gamma(1/b))*exp(-(abs(x-m)/a)^b)",
        "params": {"m": R, "a": P, "b": P},
        "support": R,
    },
    "signed": {
        "cdf": "1/2 + sign(x-m)/2*(1 - exp(-abs(x-m)/s))",
        "params": {"m": R, "s": P},
        "support": R,
    },
    "named": {"sf": "exp(-(x/rng)^size)", "params": {"size": P, "rng": P}},
}
NEAR = 2.0**-40


@cache
def module(name):
    names = {}
    exec(ws.export(ws.declare(name, **DECLARED[name])), names)
    return names


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "x", "params", "right"),
    [
        ("parabola", 1.7e9 + 900, (1.7e9, 1.7e9 + 3600), stats.beta(2, 2).logsf(0.25)),
        ("parabola", 1 - NEAR, (0, 1), log(3 * NEAR**2 - 2 * NEAR**3)),
        ("pareto", 3 + NEAR, (2, 3), -2 * log1p(NEAR / 3)),
        slow("wearing", 1e6 + 0.5, (1e6, 1), -0.5 - 0.5**3 / 3),
        slow("erlang", 1e8 + 3, (1e8, 1), stats.gamma(3).logsf(3)),
        slow("triangle", 1e6 + 0.875, (1e6, 1e6 + 1, 1e6 + 0.75), stats.triang(0.75).logsf(0.875)),
        slow("triangle", 1e6 + 0.5, (1e6, 1e6 + 1, 1e6 + 0.75), stats.triang(0.75).logsf(0.5)),
        slow("frail", 720, (1, 1000, 1e-3), -0.72 - (720 + log(1000)) / 1000),
    ],
)
def test_logsf_keeps_its_digits(name, x, params, right):
    assert module(name)["logsf"](x, *params) == pytest.approx(right, rel=1e-12, abs=0)


@pytest.mark.slow
def test_a_fit_follows_a_shift():
    time = stats.beta(2, 2).rvs(40, random_state=0)
    near, far = (module("parabola")["fit"](time + shift, time < 0.8) for shift in (0, 1e5))
    assert [value - 1e5 for value in far.values()] == pytest.approx(list(near.values()), abs=1e-7)


@pytest.mark.parametrize("language", ["python", slow("stan")])
def test_a_declared_form_that_cancels_far_from_the_origin_is_not_passed(language):
    family = ws.declare("opened", pdf="12*(x^2 - (a + b)*x + (a + b)^2/4)/(b - a)^3", **BETWEEN)
    assert "igits are lost" in exported(family, language)[1][0]


@pytest.mark.slow
def test_the_score_holds_on_a_centre():
    score, by_power = module("powered")["score"], 1 + special.digamma(0.5) / 2
    assert score([0, 1, 2], [0.0, 1]) == pytest.approx([2, 0, by_power])
    assert score([5, 1, 2], [5.0], [0]) == pytest.approx([2 / sqrt(pi), 0, 0])


def test_a_slope_does_not_vanish_through_abs_and_sign():
    compiled = ws.declare("signed", **DECLARED["signed"]).compiled
    log_sf = off_centre(compiled, compiled.sides[1].node, is_density=False)
    terms = with_derivatives(log_sf, compiled.variables)[:3]
    found = compile_function([compiled.x, *compiled.variables], terms)(5.0, 5.0, 2.0)
    assert list(found) == pytest.approx([log(1 / 2), 1 / 2, 0])


def test_parameters_may_be_named_as_the_options_of_rvs():
    own, params = module("named"), {"size": 2, "rng": 3}
    assert own["sf"](3, **params) == pytest.approx(exp(-1))
    x = own["rvs"](**params, size_=200, rng_=0)
    assert stats.kstest(x, stats.weibull_min(2, scale=3).cdf).pvalue > 0.01
