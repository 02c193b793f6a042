import numpy as np
import pytest
from scipy.special import gammaln, log_ndtr

from weibsym.numeric.quadrature import log_integral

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
