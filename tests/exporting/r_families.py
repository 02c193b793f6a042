"""Families of every kind that can be declared, each with a member to draw from."""

from functools import cache
from math import inf

import weibsym as ws
from weibsym.exporting.export import exported

POSITIVE, REAL = (0, inf), (-inf, inf)


def declared(truth, ranges=None, **formulas):
    params = dict.fromkeys(truth, POSITIVE) | (ranges or {})
    return lambda name: ws.declare(name, params=params, **formulas), truth


OWN = {
    "genexp": declared({"alpha": 2, "lambda": 0.5}, cdf="(1 - exp(-lambda*x))^alpha"),
    "chen": declared({"a": 0.3, "b": 0.7}, cumhazard="a*(exp(x^b) - 1)"),
    "open_hazard": declared({"a": 1, "b": 1}, hazard="a*exp(-1/(1 + b*x^2))"),
    "open_pdf": declared({"a": 2, "s": 3}, pdf="x^(a-1)*exp(-x/s - (x/s)^3)", normalize=True),
    "beta": declared({"a": 2, "b": 3}, pdf="x^(a-1)*(1-x)^(b-1)/B(a, b)", support=(0, 1)),
    "pareto": declared({"a": 2, "s": 3}, sf="(s/x)^a", support=("s", inf)),
    "box": declared({"a": 2, "w": 3}, pdf="1/w", support=("a", "a + w")),
    "t": declared({"n": 4}, pdf="(1 + x^2/n)^(-(n+1)/2) / (sqrt(n)*B(1/2, n/2))", support=REAL),
    "davies": declared({"c": 2, "a": 0.5, "b": 0.3}, quantile="c * u^a / (1 - u)^b"),
    "laplace": declared(
        {"m": 5, "s": 2}, {"m": REAL}, pdf="exp(-abs(x - m)/s)/(2*s)", support=REAL
    ),
    "triangle": declared(
        {"b": 5, "c": 2},
        {"c": (0, "b")},
        pdf="Piecewise((2*x/(b*c), x < c), (2*(b - x)/(b*(b - c)), True))",
        support=(0, "b"),
    ),
    "tent": declared(
        {"m": 5, "s": 2}, {"m": REAL}, pdf="(s - abs(x - m))/s^2", support=("m - s", "m + s")
    ),
    "step": declared({"a": 0.3, "b": 2, "c": 2}, hazard="Piecewise((a, x < c), (b, True))"),
    "kw_exponential": (
        lambda name: ws.declare(
            name, cdf="1 - (1 - G^a)^2", base="exponential", params={"a": POSITIVE}
        ),
        {"a": 2, "rate": 0.5},
    ),
    "falling": declared({"r": 1, "k": -0.5}, {"k": REAL}, hazard="r*exp(k*x)", defective=True),
    "rice": declared({"v": 3, "s": 1}, pdf="x/s^2*exp(-(x^2 + v^2)/(2*s^2))*besseli(0, x*v/s^2)"),
    "series": declared(
        {"m": 2, "s": 1}, sf="Sum(m^j/factorial(j)*exp(-j*x/s), (j, 1, oo))/(exp(m) - 1)"
    ),
    "logarithmic": declared(
        {"w": 0.9, "s": 2}, {"w": (0, 1)}, sf="polylog(2, w*exp(-x/s))/polylog(2, w)"
    ),
    "cauchy": declared({"m": 5, "s": 2}, {"m": REAL}, pdf="s/(pi*(s^2 + (x - m)^2))", support=REAL),
    "cured": (lambda _: ws.cure("weibull"), {"fraction": 0.7, "shape": 2, "scale": 3}),
    "mixed": (
        lambda _: ws.mixture("weibull", "weibull"),
        {"weight_1": 0.4, "shape_1": 3, "scale_1": 1, "shape_2": 5, "scale_2": 4},
    ),
    "competing": (
        lambda _: ws.minimum("weibull", "weibull"),
        {"shape_1": 0.6, "scale_1": 9, "shape_2": 6, "scale_2": 3},
    ),
    "truncated": (lambda _: ws.truncate("weibull", lower=1, upper=12), {"shape": 2, "scale": 6}),
}


@cache
def family(name):
    return OWN[name][0](name) if name in OWN else ws.catalog[name]


@cache
def r_source(name):
    text, notes = exported(family(name), "r")
    # A polylogarithm has no form in logs, so its log is lost where it underflows.
    assert ["that underflows" in note for note in notes] == [True] * (name == "logarithmic")
    return text
