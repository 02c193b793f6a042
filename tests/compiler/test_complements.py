"""Generators applied to a base keep their digits in both tails, with no help from mpmath."""

from math import log, pi

import numpy as np
import pytest

import weibsym as ws
from tests.compiler.generators import BASES, GENERATORS, P, compiled_law, errors
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.rewriting.extremes import without_cancellation

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
QUICK = ("odd_log_logistic", "marshall_olkin", "transmuted", "alpha_power", "topp_leone", "sine")


def logs_of(law):
    return [law.at_x.log(formula) for formula in (law.law.pdf, law.law.cdf, law.law.sf)]


def at(law, graph, *point):
    return compile_function([law.x, *law.variables], [graph])(*np.float64(point))[0]


def worst(name, base, is_typed):
    law = compiled_law(name, base, is_typed)
    logs = logs_of(law)
    in_fits = [*logs[:2], law.at_x.brief_log(law.law.sf)]
    return max(errors(name, base, law, own).max() for own in (logs, in_fits))


@pytest.mark.parametrize(("name", "base"), [*zip(QUICK, [*BASES] * 2, strict=True)])
def test_the_usual_generators(name, base):
    assert worst(name, base, False) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("name", GENERATORS)
def test_every_generator_on_every_base_typed_out_or_not(name):
    cases = [(name, base, is_typed) for base in BASES for is_typed in (False, True)]
    assert [case for case in cases if not worst(*case) < 1e-9] == []


def test_a_tail_at_a_finite_end():
    law = ws.declare("t", cdf="(x/s*(2 - x/s))^a", support=(0, "s"), params={"a": P, "s": P})
    x = 3 - 2.0**-30
    found = at(law.compiled, logs_of(law.compiled)[2], x, 2, 3)
    assert found == pytest.approx(log(2 * ((3 - x) / 3) ** 2), rel=1e-13)


@pytest.mark.parametrize(
    ("cdf", "side", "point", "right"),
    [
        ("1 - (1 - x^a)^b", 1, (0.02, 200, 2), log(2) + 200 * log(0.02)),
        ("sin(pi/2*x^a)^b", 1, (0.02, 200, 2), 2 * (log(pi / 2) + 200 * log(0.02))),
        ("sin(pi/2*(1 - (1 - x)^a))^b", 2, (0.5, 2000, 3), log(3 * pi**2 / 8) - 4000 * log(2)),
    ],
)
def test_the_log_of_a_tail_goes_on_where_floats_underflow(cdf, side, point, right):
    law = ws.declare("u", cdf=cdf, support=(0, 1), params={"a": P, "b": P}).compiled
    graph = without_cancellation(logs_of(law)[side])
    assert at(law, graph, *point) == pytest.approx(right, rel=1e-13)
    assert without_cancellation(graph) is graph


@pytest.mark.parametrize("x", [0.5, 3, 12])
def test_a_far_tail_has_its_slope_at_a_removable_singularity(x):
    """At a = 1 the alpha power law is its base, and its logsf rises with a as G / 2."""
    law = compiled_law("alpha_power", "weibull", False)
    log_sf = logs_of(law)[2]
    slope = Derivative(law.variables[0])(log_sf)
    assert at(law, log_sf, x, 1, 2, 1) == pytest.approx(-(x**2), rel=1e-13)
    assert at(law, slope, x, 1, 2, 1) == pytest.approx(-np.expm1(-(x**2)) / 2, rel=1e-11)


def test_a_high_odd_power_keeps_the_sign_of_its_base():
    family = ws.declare("odd", cdf="(1 - (2*exp(-x/s) - 1)^21)/2", params={"s": (0, np.inf)})
    x = np.array([0.01, 0.5, 3.0, 8.0])
    assert family(1).cdf(x) == pytest.approx((1 - (2 * np.exp(-x) - 1) ** 21) / 2, rel=1e-11)


@pytest.mark.parametrize(
    ("formula", "member", "x", "log_multiple", "rate"),
    [
        ({"sf": "(1 - sin(pi/2*G)^a)^b"}, (2, 0.005), 2000, 0.005 * log(pi**2 / 4), 0.01),
        ({"cdf": "(1 - (1 - sin(pi/2*G))^a)^b"}, (2, 2), 1024, log(pi**4 / 32), 4),
        ({"sf": "(1 - (0.3*G + 0.7*G^2)^a)^b"}, (2, 0.05), 4000, 0.05 * log(3.4), 0.05),
        ({"sf": "(1 - (1 - cos(pi/2*G))^a)^b"}, (2, 0.1), 2000, 0.1 * log(pi), 0.1),
        ({"cdf": "betainc(a, b, G)"}, (2, 0.5), 5000, log(1.5), 0.5),
    ],
)
def test_a_nested_tail_goes_on_where_the_base_underflows(formula, member, x, log_multiple, rate):
    """So far out, the sf is its leading term, a multiple of exp(-rate x)."""
    law = ws.declare("n", **formula, base="exponential", params={"a": P, "b": P})(*member, 1)
    log_sf = log_multiple - rate * x
    assert law.logsf(x) == pytest.approx(log_sf, rel=1e-12)
    assert law.logpdf(x) == pytest.approx(log_sf + log(rate), rel=1e-12)
    assert law.hazard(x) == pytest.approx(rate, rel=1e-9)
    assert law.isf(1e-100) == pytest.approx((log_multiple - log(1e-100)) / rate, rel=1e-11)
    assert law.hazard(1e12) != 0


def test_acosh_keeps_its_digits_where_its_argument_nears_1():
    family = ws.declare("a", cdf="exp(-a*acosh(1/x)^b)", support=(0, 1), params={"a": P, "b": P})
    gap = 2.0**-50  # acosh(1 + d) is sqrt(2 d) (1 - d/12 + ...)
    assert family(3, 0.5).logcdf(1 - gap) == pytest.approx(-3 * (2 * gap) ** 0.25, rel=1e-12)
