import numpy as np
import pytest

from weibsym.numerics.differences import slope_per_step, with_differences
from weibsym.numerics.fixed_rules import tanh_sinh
from weibsym.numerics.quadratic_model import gradient_of, hessian_of, newton_step
from weibsym.numerics.quadrature import integral_over_x
from weibsym.numerics.root_finding import bisect, secant


@pytest.mark.parametrize(("rounds", "parts"), [(52, 2), (13, 16)])
def test_bisection_brackets_each_root(rounds, parts):
    squares = np.array([[2.0], [7.0]])
    below, above = bisect(lambda x: x * x < squares, np.zeros(2), np.full(2, 3.0), rounds, parts)
    assert [*below, *above] == pytest.approx([2**0.5, 7**0.5] * 2, rel=1e-14)


def test_the_secant_gives_nan_for_a_target_out_of_reach():
    with np.errstate(all="ignore"):
        found = secant(np.tanh, np.array([0.5, 2.0]), np.array([0.4, 1.0]))
    assert found == pytest.approx([np.log(3) / 2, np.nan], nan_ok=True)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_differences_are_exact_up_to_their_order(order):
    assert slope_per_step(lambda k: (2.0 + k) ** order, order) == pytest.approx(
        order * 2 ** (order - 1), rel=1e-13
    )


def test_one_newton_step_solves_a_quadratic():
    def height(z):
        return 3 * z[0] - z[0] ** 2 + z[0] * z[1] - z[1] ** 2

    found = with_differences(height, np.zeros((2, 1)), np.eye(2)[None], np.full((1, 2), 0.5))
    assert gradient_of(found, 2)[:, 0] == pytest.approx([3, 0])
    assert hessian_of(found, 2).ravel() == pytest.approx([-2, 1, 1, -2])
    step, is_maximum = newton_step(found, 2)
    assert step[:, 0] == pytest.approx([2, 1]) and is_maximum.all()


def test_tanh_sinh_takes_a_pole_at_each_end():
    p, q, weights = tanh_sinh(np.arange(-32, 33) / 8)
    assert weights @ (p * q) ** -0.5 == pytest.approx(np.pi, rel=1e-13)


def test_a_tail_that_outlasts_floats_has_no_value():
    with np.errstate(all="ignore"):
        found = integral_over_x(lambda x, a: -a * np.log(x), 1.0, np.inf, np.array([3.0, 1.001]))
    assert found[0] == pytest.approx(0.5) and not np.isfinite(found[1])
