"""The compiled functions against mpmath, from probability 1e-100 in either tail."""

from math import inf

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import weibsym as ws
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import var
from weibsym.compiler.rewriting.rewrite import value_of
from weibsym.language.parser import parse

PROBABILITIES = np.array([1e-100, 1e-40, 1e-12, 1e-5, 0.02, 0.4])
K_S = {"k": (0, inf), "s": (0, inf)}


def weibull(k, s):
    return lambda x: 1 - mp.exp(-((x / s) ** k))


def one_d(x):
    w = mp.mpf(0.7)
    log = mp.log(w)
    return 1 + w**x * (2 + log * (x * (x + 1) * log - 2 * x - 1)) / (log - 2)


def wald(x):
    root = mp.sqrt(3 / x)
    return mp.ncdf(root * (x / 2 - 1)) + mp.exp(3) * mp.ncdf(-root * (x / 2 + 1))


# The declaration, the values of k and s, and the cdf written for mpmath.
CASES = {
    "pdf": ({"pdf": "k/s*(x/s)^(k - 1)*exp(-(x/s)^k)"}, (5, 1), weibull(5, 1)),
    "cdf": ({"cdf": "1 - exp(-x^k/s^k)"}, (0.5, 1e9), weibull(0.5, 1e9)),
    "sf": ({"sf": "exp(-(x/s)^k)"}, (500, 1e12), weibull(500, 1e12)),
    "hazard": ({"hazard": "k*x^(k - 1)/s^k"}, (3, 1e-6), weibull(3, 1e-6)),
    "cumhazard": ({"cumhazard": "(x/s)^k"}, (2, 3), weibull(2, 3)),
    "normalised": (
        {"pdf": "x^(k - 1)*exp(-x/s)", "normalize": True},
        (2.5, 3),
        lambda x: mp.gammainc(2.5, 0, x / 3, regularized=True),
    ),
    "exponentiated": (
        {"cdf": "(1 - exp(-x^2))^k * (1 - exp(-x))^s"},
        (2, 3),
        lambda x: (1 - mp.exp(-x * x)) ** 2 * (1 - mp.exp(-x)) ** 3,
    ),
    "fraction": ({"cdf": "x^k/(s^k + x^k)"}, (3, 2), lambda x: x**3 / (8 + x**3)),
    "lomax": ({"sf": "(s/(s + x))^k"}, (3, 2), lambda x: 1 - (2 / (2 + x)) ** 3),
    "mixture": (
        {"sf": "(exp(-k*x) + exp(-x^2/s))/2"},
        (3, 2),
        lambda x: 1 - (mp.exp(-3 * x) + mp.exp(-x * x / 2)) / 2,
    ),
    "difference": (
        {"pdf": "k*(k + s)/s*(exp(-k*x) - exp(-(k + s)*x))"},
        (1, 2),
        lambda x: 1 - (3 * mp.exp(-x) - mp.exp(-3 * x)) / 2,
    ),
    "erf": (
        {"cdf": "1/2 + erf(log(x/s)/k)/2"},
        (0.7, 2),
        lambda x: mp.erfc(-mp.log(x / 2) / 0.7) / 2,
    ),
    "no closed H": (
        {"hazard": "k*atan(x/s) + asinh(x)"},
        (2, 1),
        lambda x: (
            1
            - mp.exp(
                mp.log(1 + x * x) - 2 * x * mp.atan(x) - x * mp.asinh(x) + mp.sqrt(1 + x * x) - 1
            )
        ),
    ),
    "pieces": (
        {"hazard": "Piecewise((k, x < 1), (s, True))"},
        (2, 5),
        lambda x: 1 - mp.exp(-2 * min(x, 1) - 5 * max(x - 1, 0)),
    ),
}
CATALOGUE = {"weibull1d": ((0.7,), one_d), "inverse_gaussian": ((2, 3), wald)}


@pytest.mark.parametrize("case", [*CASES, *CATALOGUE])
def test_every_function_keeps_its_digits_in_both_tails(case):
    if case in CASES:
        fields, values, cdf = CASES[case]
        dist = ws.declare(case, params=K_S, **fields)(*values)
    else:
        values, cdf = CATALOGUE[case]
        dist = ws.catalog[case](*values)
    for points, is_upper in ((dist.ppf(PROBABILITIES), False), (dist.isf(PROBABILITIES), True)):
        for p, x in zip(PROBABILITIES, points, strict=True):
            with mp.workdps(330):
                below, step = cdf(mp.mpf(x)), mp.mpf(x) * mp.mpf(10) ** -30
                density = (cdf(x + step) - cdf(x - step)) / (2 * step)
                plain = {"pdf": density, "cdf": below, "sf": 1 - below}
                expected = plain | {f"log{name}": mp.log(value) for name, value in plain.items()}
                expected |= {"hazard": density / (1 - below), "cumhazard": -mp.log(1 - below)}
                assert abs(plain["sf" if is_upper else "cdf"] - p) < 1e-10 * x * density
            for name, value in expected.items():
                assert getattr(dist, name)(x) == pytest.approx(float(value), rel=1e-11, abs=0), (
                    name,
                    x,
                )


def test_many_lost_points_go_through_quadrature_as_accurately():
    x = np.geomspace(1e-30, 1e-3, 200)
    with mp.workdps(120):
        expected = [float(one_d(mp.mpf(point))) for point in x]
    assert ws.catalog["weibull1d"](0.7).cdf(x) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        "x + (k - 1)*(x - c + abs(x - c))/2",
        "x + (x - 0.3 + abs(x - 0.3))/2",
        "x + k*(x - c) + k*abs(x - c)",
        "x + k*max(x, c) - k*c",
        "c - min(c - x, c/2, k)",
        "(c - abs(x - c))^2 + x^3",
        "(x - c)^2 + 2*c*abs(x - c)",  # which would cancel near c if it were multiplied out
    ],
)
def test_terms_that_cancel_on_a_branch_leave_no_noise_in_floats(text):
    symbols = {name: sp.Symbol(name, positive=True) for name in "xck"}
    expr, nodes = parse(text, symbols), {z: var(name, 1) for name, z in symbols.items()}
    compiled = compile_function(list(nodes.values()), [value_of(expr, nodes)])
    exact = sp.lambdify(list(nodes), expr, "mpmath")
    x = np.array([1e-40, 1e-17, 1e-9, 0.2, 0.3, 0.3 + 1e-9, 1e9])
    with mp.workdps(80):
        expected = [float(exact(*map(mp.mpf, (point, 0.3, 2.7)))) for point in x]
    assert compiled(x, 0.3, 2.7)[0] == pytest.approx(expected, rel=1e-14, abs=0)


def test_logs_hold_where_the_functions_underflow():
    dist = ws.catalog["weibull"](5, 1)
    assert dist.logpdf(10) == pytest.approx(np.log(5e4) - 1e5, rel=1e-13)
    assert dist.logcdf(1e-100) == pytest.approx(-500 * np.log(10), rel=1e-13)
    assert dist.hazard(1e6) == pytest.approx(5e24, rel=1e-12)
    assert ws.catalog["gamma"](3, 1).logsf(2000) == pytest.approx(
        np.log(1 + 2000 + 2e6) - 2000, rel=1e-13
    )
