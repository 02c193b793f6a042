from math import inf

import pytest
import sympy as sp

import weibsym as ws
from weibsym.language.parser import parse

x, k, lam, gamma = sp.symbols("x k lambda gamma", positive=True)
NAMES = {"x": x, "k": k, "lambda": lam, "gamma": gamma}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("−λ·x²", -lam * x**2),
        ("x^k**2", x ** (k**2)),
        ("-x^2", -(x**2)),
        ("2^-k", 2**-k),
        ("0.1 + 1e-3", sp.Rational(101, 1000)),
        ("gamma * gamma(k) + Γ(k, x)", gamma * sp.gamma(k) + sp.uppergamma(k, x)),
        ("exp[-{x/k}] * ln(x)", sp.exp(-x / k) * sp.log(x)),
        ("e^x + π + EulerGamma", sp.exp(x) + sp.pi + sp.EulerGamma),
    ],
)
def test_formulas_are_read_as_typed(text, expected):
    assert parse(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + * k", r"column 5\):\n    x \+ \* k\n        \^"),
        ("2 x", r"write \* to multiply"),
        ("exp(x", "ends where"),
        ("lamda * x", "Did you mean 'lambda'"),
        ("k(x + 1)", r"write k\*"),
        ("9^9^9^9", "limit"),
        ("gamma(10^9)", "limit"),
        ("exp(10^9 * log(2))", "limit"),
        ("(" * 200 + "x" + ")" * 200, "Nesting"),
        ("x+" * 3000 + "x", "limit is 4,000"),
        ("__import__('os')", "no meaning"),
        ("x.real", "no meaning"),
        ("x/0", "undefined"),
    ],
)
def test_faults_are_pointed_at(text, message):
    with pytest.raises(ws.FormulaError, match=message):
        parse(text, NAMES)


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "E", "S", "N", "I"])
def test_any_name_may_be_a_parameter(name):
    family = ws.declare("f", sf=f"exp(-{name} * x)", params={name: (0, inf)})
    assert ws.fit(family, [1, 2, 3]).params == {name: pytest.approx(0.5)}
