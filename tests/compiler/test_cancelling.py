"""Formulas that are 0/0 at a parameter's value, or cancel in floats, against mpmath."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from tests.compiler.test_functions import Form
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import var
from weibsym.compiler.rewriting.rewrite import Rewriter

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PRENTICE = "abs(a) * (a^-2)^(a^-2) / gamma(a^-2) * exp((a*b - exp(a*b))/a^2)"
# Each is singular at this value of a.
REMOVABLE = {
    "(1 + a*b)^(-1/a)": 0,
    "(1 + a*b^1.7)^(-1/a - 1)": 0,
    "1 - exp(-(1 + a*b)^(-(1 + a)/a))": 0,
    "log(1 + a*b)/a": 0,
    "((1 + a*b)^3 - 1)/a": 0,
    "(exp(a*b) - 1)/a": 0,
    "exp(1/a - exp(a*b)/a)": 0,
    "((b^a - 1)/a)^2": 0,
    "3 + 1/a - (1 - b)^a/a": 0,
    "(1 - exp(-a*b))/(1 - exp(-a))": 0,
    "(exp(a*b) - 1 - a*b)/a^2": 0,
    "(a*b - log(1 + a*b))/a^2": 0,
    "(a^b - 1)/(a - 1)": 1,
    "log(a)/(a - 1)*a^b": 1,
    "log(1 + (a - 1)*b)/log(a)": 1,
    "(1 - (1 - a)*b)^(1/(1 - a))": 1,
    "(exp(-3*a) - exp(-3*b))/(b - a)": 0.4,
    PRENTICE: 0,
}


def slopes_of(expr, symbols, point, orders):
    """By differences at 150 digits, a little off the point."""
    f = sp.lambdify(symbols, expr, "mpmath")
    with mpmath.workdps(150):
        a, b, h = point[0] + mpmath.mpf("1e-25"), mpmath.mpf(point[1]), mpmath.mpf("1e-20")
        return [float(mpmath.diff(lambda a: f(a, b), a, n, h=h)) for n in range(orders)]


@pytest.mark.parametrize("text", REMOVABLE)
def test_a_removable_singularity_has_its_value_and_derivatives(text):
    form = Form(text, (int(REMOVABLE[text] > 0), 1))
    nodes, by = [form.value.node], Derivative(form.inputs[0])
    for _ in range(3):
        nodes.append(by(nodes[-1]))
    compiled = compile_function(form.inputs, nodes)
    for gap in (0, 1e-300, -1e-9, 1e-4, -0.3, 2):
        point = np.float64([REMOVABLE[text] + gap, 0.4])
        expected = slopes_of(form.expr, form.symbols, point, 4)
        assert np.array(compiled(*point)) == pytest.approx(expected, rel=1e-8, abs=1e-12), gap
        value, bound = form.value.with_error(*point)
        assert abs(value - expected[0]) <= 4 * bound < 1e-12 * abs(value), gap
        printed = np.array(form.printed(*point))
        assert printed == pytest.approx([float(value), np.log(value)], rel=1e-13), gap


CANCELLING = {
    "log(a + sqrt(a^2 + 1))": (-1e9, 1e-12, -1e-12, 3),
    "a - 2 + sqrt((a - 2)^2 + 5)": (-1e9, 3),
    "(3*a/2 + sqrt((3*a/2)^2 + 1))^2": (-1e9, 3),
    "a + sqrt(a^2 + 4*a)": (-1e9, 3),
    "1 - a/sqrt(3 + a^2)": (1e9, -1e9, 0.5),
    "sqrt(1 + a) - 1": (1e-12, -1e-12, 3),
    "sqrt(9 + a^2) - 3": (1e-9, 3),
    "sqrt(a + 1) - sqrt(a)": (1e12, 3),
    "(exp(a) - exp(-a))/2": (1e-12, -3),
    "log((1 + a)/(1 - a))": (1e-12, -0.3),
    "1 - cos(a)": (1e-9, 2),
    "cosh(a) - 1": (1e-9, -2),
    "a - log(1 + a)": (1e-9, -0.9, 30),
    "exp(-2*a) - 1 + 2*a": (1e-9, -30, 30),
    "1/2 + atan(a)/pi": (-1e12, 3),
    "1 - 2*atan(a)/pi": (1e12, -3),
    "a + a*erf(a)": (-9, 3),
    "1/2 + erf(a)/2": (-9, 3),
    "erf(a + 1) - erf(a)": (-9, 9, -0.3),
}


@pytest.mark.parametrize("text", CANCELLING)
def test_a_formula_that_cancels_keeps_its_digits_in_floats(text):
    for a in CANCELLING[text]:
        for form in (Form(text, (sign,)) for sign in {0, int(a > 0)}):
            with mpmath.workdps(80):
                expected = float(sp.lambdify(form.symbols, form.expr, "mpmath")(mpmath.mpf(a)))
            value, bound = form.value.with_error(np.float64(a))
            assert abs(value - expected) <= 4 * bound < 1e-12 * abs(expected), a


@pytest.mark.parametrize("a", [-9.0, 9.0])
def test_the_normal_probability_of_an_interval_in_a_tail(a):
    value, bound = Form("Phi(a + 1) - Phi(a)", (0,)).value.with_error(np.float64(a))
    near = min(abs(a), abs(a + 1))
    expected = float(mpmath.ncdf(-near) - mpmath.ncdf(-near - 1))
    assert abs(value - expected) <= 4 * bound < 1e-11 * expected


def test_a_pole_is_removed_in_a_symbol_however_that_was_made():
    first = sp.Symbol("made", real=True)
    second, node = sp.Symbol("made", **first.assumptions0), var("made")
    rewriter = Rewriter({first: node})
    for power, a in enumerate((first, second), 1):
        graph = rewriter.value((sp.exp(3 * a) - 1) ** power / a**power)
        assert compile_function([node], [graph])(np.float64(0))[0] == 3**power


def test_a_true_pole_stays():
    form = Form("(exp(a*b) - 2)/a", (0, 1))
    assert np.isinf(form.value.plain(*np.float64([0, 1])))


def test_the_log_of_an_absolute_value_is_right_past_its_zero():
    form = Form("log(abs(1 + a*b))/a", (0, 1))
    assert form.value.plain(*np.float64([-2.1, 1])) == pytest.approx(np.log(1.1) / -2.1)


@pytest.mark.parametrize("rest", ["exp(-b^2.5)", "exp(-b^2.5) + exp(-b)"])
def test_a_term_whose_exponent_overflows_adds_nothing_to_the_slopes(rest):
    whole, others = (
        Form(text, (1, 1))
        for text in (f"exp(-b^a) + exp(-b^1.5) + {rest}", f"exp(-b^1.5) + {rest}")
    )
    found, expected = (f.slopes((0, 1), True)(*np.float64([900, 3])) for f in (whole, others))
    assert np.array(found) == pytest.approx(np.array(expected))


def test_a_remainder_of_exp_is_found_among_other_terms():
    """The cumulative hazard of Ryu's generalised exponential, on its way to a linear hazard."""
    x, a, b, c = symbols = sp.symbols("x a b c", positive=True)
    values = {symbol: var(symbol.name, 1) for symbol in symbols}
    node = Rewriter(values).value(a * x + b * x - b / c * (1 - sp.exp(-c * x)))
    with np.errstate(all="ignore"):
        [found] = compile_function(list(values.values()), [node])(*np.array([2, 3, 1e15, 1e-15]))
    assert found == pytest.approx(3 * 2 + 2**2 / 2, rel=1e-14)
