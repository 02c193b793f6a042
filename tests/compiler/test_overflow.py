"""Sums whose terms overflow a float, though their logs and quotients are modest."""

from math import inf

import numpy as np
import pytest
import sympy as sp

import weibsym as ws
from weibsym.compiler.graph import var
from weibsym.compiler.guarded import Guarded
from weibsym.compiler.rewriting.rewrite import Rewriter

x, a = sp.symbols("x a", positive=True)
b = sp.Symbol("b", real=True)


def guarded(expr):
    return Guarded(expr, Rewriter({x: var("x", 1), a: var("a", 1), b: var("b")}))


def right(expr, *point):
    return float(
        sp.log(expr).subs(dict(zip((x, a, b), map(sp.Rational, point), strict=True))).n(30)
    )


@pytest.mark.parametrize(
    "total",
    [
        1 + a * (sp.exp(x) - 1),
        1 + b * (sp.exp(x) - 1),
        1 + a * (sp.exp(b * x) - 1) / b,
        1 + a * x + (sp.exp(x) - 1) ** 2,
        x + a * (sp.exp(x) - 1) + 2 * sp.exp(x / 2),
    ],
    ids=str,
)
def test_a_sum_with_a_growing_term_needs_no_more_than_floats(total):
    for expr in (total, a + sp.exp(b * x) / total):
        for point in [(at, 3.0, 1.0) for at in (1e-9, 2.0, 229.0, 231.0, 720.0, 1e4)]:
            with np.errstate(all="ignore"):
                found = guarded(expr).plain(*np.array(point))
            assert found == pytest.approx(right(expr, *point), rel=1e-11, abs=0)


def test_the_bound_notices_the_log_of_an_overflow():
    """The quotient is near 1, and was taken for 0 with no error."""
    formula = guarded(a + x ** (4 * b) / (1 + x**4))
    with np.errstate(all="ignore"):
        values, errors = formula.with_error(np.array([1e10, 1e100]), 1.0, 1.0)
    assert errors[0] < 1e-12
    assert np.all(np.abs(values - np.log(2)) <= errors)


def test_the_gamma_gompertz_makeham_hazard_levels_off():
    hazard = "a*exp(b*x)/(1 + s*a/b*(exp(b*x) - 1)) + c"
    family = ws.declare("frail", hazard=hazard, params=dict.fromkeys("absc", (0, inf)))
    assert family(1e-5, 0.11, 0.2, 5e-4).hazard(6500) == pytest.approx(0.11 / 0.2 + 5e-4)
