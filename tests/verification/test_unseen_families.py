"""The oracle on each kind of declaration, against results from the literature."""

from math import inf

import pytest

import weibsym as ws

P, R = (0, inf), (-inf, inf)
CAUCHY = {"pdf": "1/(pi*s*(1 + (x/s)^2))", "params": {"s": P}, "support": R}
PARETO = {"sf": "(m/x)^a", "params": {"a": P, "m": P}, "support": ("m", inf)}
CASES = {
    "hazard": ({"hazard": "a*x", "params": {"a": P}}, "sf(x)", "exp(-a*x^2/2)"),
    "cumhazard": ({"cumhazard": "log(1 + x/s)", "params": {"s": P}}, "median", "s"),
    "singular at both ends": (
        {"cdf": "1 - (1 - x^a)^b", "params": {"a": P, "b": P}, "support": (0, 1)},
        "mean",
        "b*B(1 + 1/a, b)",
    ),
    "normalised": (
        {"pdf": "x^(a-1)*exp(-x^2)", "params": {"a": P}, "normalize": True},
        "fisher(a, a)",
        "trigamma(a/2)/4",
    ),
    "moving end": (
        {"sf": "(1 - k*x/s)^(1/k)", "params": {"k": P, "s": P}, "support": (0, "s/k")},
        "mean",
        "s/(1 + k)",
    ),
    "heavy tail": (PARETO, "mean", "Piecewise((a*m/(a - 1), a > 1), (oo, True))"),
    "kink": ({"pdf": "exp(-|x - m|)/2", "params": {"m": R}, "support": R}, "variance", "2"),
    "mixture": (
        {"pdf": "(phi(x) + phi(x - m))/2", "params": {"m": R}, "support": R},
        "mean",
        "m/2",
    ),
    "zero": (CAUCHY, "E(score(s))", "0"),
    "parameter called n": ({"sf": "exp(-n*x)", "params": {"n": P}}, "variance", "1/n^2"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_truth_holds_and_a_near_miss_does_not(case):
    fields, quantity, truth = CASES[case]
    family = ws.declare(case, **fields)
    assert ws.verify(quantity, truth, family)
    assert ws.verify(quantity, f"{truth} + 1e-14", family).status == "refuted"


def test_a_mean_that_does_not_exist_is_no_number():
    assert ws.verify("mean", "0", ws.declare("cauchy", **CAUCHY)).status == "refuted"


def test_an_integral_that_diverges_only_far_out():
    over = {"mu": 0, "sigma": 0.1}
    assert ws.verify("E(exp(x/100))", "oo", "lognormal", over=over)


def test_a_cdf_that_cancels_catastrophically():
    """Alexopoulos's eq. 6 loses 20 digits here."""
    over = {"w": 0.7, "x": 1e-9}
    assert ws.verify("cdf(x)", "9.62693689585e-21", "weibull1d", over=over, rtol=1e-11)


def test_a_divergence_between_supports_that_differ():
    truth = "Piecewise((log(upper_2/upper), upper <= upper_2), (oo, True))"
    assert ws.verify("kl", truth, "uniform", against="uniform")


def test_a_tiny_cdf_under_a_declared_hazard():
    family = ws.declare("linear", hazard="a*x", params={"a": P})
    assert ws.verify("cdf(x)", "1e-200", family, over={"a": 2, "x": 1e-100}).digits >= 30
