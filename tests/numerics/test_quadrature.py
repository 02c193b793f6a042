import numpy as np
import pytest
import sympy as sp
from scipy.special import gammaln, log_ndtr

from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.numerics.quadrature import log_integral

LOG_ROOT_2PI = np.log(2 * np.pi) / 2


def normal(t, mean, deviation):
    return -(((t - mean) / deviation) ** 2) / 2 - np.log(deviation) - LOG_ROOT_2PI


def test_a_peak_is_found_whatever_its_place_and_width():
    mean, deviation = np.array([0, 37, -1e3, 1e-9, 3e11]), np.array([1, 1e-3, 5, 1e-12, 1e10])
    assert log_integral(normal, -np.inf, np.inf, mean, deviation) == pytest.approx(0, abs=1e-10)


def test_tails_hold_far_below_the_smallest_float():
    limits = np.linspace(-300, 5, 400)
    assert log_integral(normal, -np.inf, limits, 0, 1) == pytest.approx(
        log_ndtr(limits), rel=1e-12, abs=1e-12
    )


def test_slow_and_divergent_tails_are_told_apart():
    shapes = np.array([1e-3, 0.5, 300, 0, -0.1])
    found = log_integral(lambda t, a: a * t - np.exp(t), -np.inf, np.inf, shapes)
    assert found == pytest.approx([*gammaln(shapes[:3]), np.inf, np.inf], rel=1e-11)


def test_the_slope_of_an_integral_over_a_jump():
    early, late, t = sp.symbols("early late t", positive=True)
    piecewise = sp.Piecewise((sp.exp(-early * t), t < 3), (late * sp.exp(-t), True))
    variables = [var("early", 1), var("late", 1)]
    rewriter = Rewriter(dict(zip((early, late), variables, strict=True)))
    total = rewriter.value(sp.Integral(piecewise, (t, 0, sp.oo)))
    slopes = compile_function(variables, [Derivative(v)(total) for v in variables])
    with np.errstate(all="ignore"):
        found = slopes(np.float64(0.5), np.float64(40))
    assert found == pytest.approx([10 * np.exp(-1.5) - 4, np.exp(-3)], rel=1e-10)
