import pytest
import sympy as sp

import weibsym as ws
from weibsym.language.parser import parse, split_relation

X = sp.Symbol("x", positive=True)


def test_a_bound_variable_does_not_inherit_the_assumptions_of_an_outer_one():
    assert parse("Integral(|x|, (x, -1, 0))", {"x": X}).doit() == sp.S.Half
    assert parse("Integral(x, (x, 0, x))", {"x": X}).doit() == X**2 / 2
    assert parse("Integral(y, (y, 0, x), (x, -3, 0))", {"x": X}).doit() == sp.Rational(9, 2)


def test_a_leading_relation_is_split_off():
    assert split_relation("≥ x - 1") == (">=", "x - 1")
    assert split_relation("x - 1") == ("=", "x - 1")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Integral(x, x)", "variable, from, to"),
        ("Sum(x, (i, 1, 10^299))", "limited to"),
        ("diff(x, x, 99)", "limited to"),
        ("factorial(x < 1)", "needs values"),
        ("B((1, 2), x)", "needs values"),
        ("Piecewise((1, x), (2, True))", "value, condition"),
    ],
)
def test_misplaced_lists_and_conditions_are_refused(formula, message):
    with pytest.raises(ws.FormulaError, match=message):
        parse(formula, {"x": X})
