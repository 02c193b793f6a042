import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx, gammaln, log_ndtr

from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.numerics.logits import logit_at
from weibsym.numerics.quadrature import log_integral, log_moments
from weibsym.numerics.rays import Cuts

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


def normal_slopes(t, mean, deviation):
    z = (t - mean) / deviation
    bends = [-1 + 0 * z, -2 * z, -2 * z, 1 - 3 * z * z]
    return z / deviation, (z * z - 1) / deviation, *(bend / deviation**2 for bend in bends)


# From one that is flat over the limits to a narrow peak among them, and one far outside.
MEANS, DEVIATIONS = np.c_[[0, 0.3, 0.1, -40, 9, 2]], np.c_[[1, 0.1, 1e-4, 1, 0.03, 500]]
LIMITS = np.random.default_rng(1).normal(size=300).round(3)  # with ties


@pytest.mark.parametrize("way", [1, -1])
def test_tails_that_share_an_integrand_keep_their_digits_and_their_derivatives(way):
    ends = (-np.inf, LIMITS) if way > 0 else (LIMITS, np.inf)
    found = log_moments(normal, normal_slopes, *ends, [MEANS, DEVIATIONS], lambda *_: Cuts(), 2)
    z = way * (LIMITS - MEANS) / DEVIATIONS
    ratio = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    assert found[0] == pytest.approx(log_ndtr(z), rel=1e-13, abs=1e-12)
    assert found[1] * DEVIATIONS == pytest.approx(-way * ratio, rel=1e-9, abs=1e-10)
    assert found[2] * DEVIATIONS == pytest.approx(-z * ratio, rel=1e-9, abs=1e-10)
    near = np.abs(z) < 100  # further out the expected value cancels
    bend = (found[3] * DEVIATIONS**2)[near]
    assert bend == pytest.approx((-ratio * (z + ratio))[near], rel=1e-8, abs=1e-10)


def test_ranges_that_share_an_integrand_keep_their_digits_however_narrow():
    low = LIMITS[:60]
    high = low + np.geomspace(1e-13, 3, 60)
    found = log_integral(normal, low, high, MEANS[[0, 1, 3]], DEVIATIONS[[0, 1, 3]])
    with mpmath.workdps(50):
        for logs, mean, deviation in zip(found, (0, 0.3, -40), (1, 0.1, 1), strict=True):
            for log, *ends in zip(logs, low, high, strict=True):
                way = -1 if ends[0] > mean else 1
                a, b = (mpmath.ncdf(way * (mpmath.mpf(end) - mean) / deviation) for end in ends)
                assert log == pytest.approx(float(mpmath.log(abs(b - a))), rel=1e-14, abs=1e-12)


def test_the_work_of_many_limits_is_about_one_value_for_each():
    sizes = []

    def counted(t, mean, deviation):
        sizes.append(t.size)
        return normal(t, mean, deviation)

    log_integral(counted, -np.inf, np.linspace(-4, 4, 5000), np.c_[[0.0, 60]], np.c_[[1, 0.05]])
    assert sum(sizes) < 2 * 2 * 5000


def test_a_bump_between_the_nodes_of_a_shared_panel_is_found_at_a_limit():
    def bumpy(t):
        return np.logaddexp(normal(t, 0, 1), normal(t, 0.5123, 2e-4))

    limits = np.r_[np.linspace(-1, 1, 100), 0.5124]
    expected = np.logaddexp(log_ndtr(limits), log_ndtr((limits - 0.5123) / 2e-4))
    assert log_integral(bumpy, -np.inf, limits) == pytest.approx(expected, abs=1e-11)


def test_shared_ranges_pass_a_pole_and_keep_empty_and_unknown_ones_apart():
    limits = np.r_[np.linspace(-0.9, 2, 80), -1, -2, np.nan]
    found = log_integral(lambda t: -np.log(np.abs(t - 0.3)) / 2, -1, limits, cuts=Cuts([0.3]))
    expected = 2 * (np.sqrt(1.3) + np.sign(limits - 0.3) * np.sqrt(np.abs(limits - 0.3)))
    assert np.exp(found) == pytest.approx([*expected[:-2], 0, np.nan], rel=1e-8, nan_ok=True)


def test_the_inverse_of_a_curve_for_many_members_and_past_its_ends():
    def curve(t, power):  # levels off toward one end, at -1 / power
        return np.expm1(power * t) / power, np.exp(power * t)

    power, y = np.c_[[1e-3, 0.4, -2, 90]], np.sinh(np.linspace(-12, 12, 41))
    with np.errstate(all="ignore"):
        expected = np.log1p(np.maximum(power * y, -1)) / power
    assert logit_at(curve, y, power) == pytest.approx(expected, rel=1e-13, abs=1e-18)
