import pytest
import sympy as sp

from weibsym.symbolic.algebra.slopes import derivative

x, a = sp.symbols("x a", positive=True)


@pytest.mark.parametrize(
    "expr",
    [
        1 - sp.exp(-((x / 3) ** a)),
        x**x * sp.log(1 + a * x) / sp.sqrt(1 + x**2),
        sp.lowergamma(a, x**2) * sp.erf(a / x) + sp.besseli(a, x),
        sp.Piecewise((x**2, x < a), (sp.Abs(x - 3), True)) * x,
        sp.Integral(sp.exp(-x * a**2), (a, 0, x)) + sp.Max(x, a),
    ],
    ids=str,
)
@pytest.mark.parametrize("by", [x, a])
def test_the_derivative_is_sympys(expr, by):
    assert sp.expand(derivative(expr, by) - expr.diff(by)) == 0
