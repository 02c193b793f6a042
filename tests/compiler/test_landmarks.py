"""The points at which a formula changes branch."""

import pytest
import sympy as sp

from weibsym.compiler.rewriting.landmarks import solutions


def test_a_root_of_a_decimal_times_radicals_is_one_decimal():
    """A change point under two decimal powers gives these, and SymPy labours on them for long."""
    x, level = sp.Symbol("x"), sp.Float(1e-7) * sp.cbrt(157) * sp.sqrt(2)
    [root] = solutions(x ** sp.Rational(5, 7), level, x)
    assert root.is_Float
    assert float(root) == pytest.approx((1e-7 * 157 ** (1 / 3) * 2**0.5) ** (7 / 5), rel=1e-13)
