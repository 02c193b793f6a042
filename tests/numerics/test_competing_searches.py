"""A search that heads where a higher one does is spared its steps only if a maximum is there."""

import numpy as np
import pytest

from weibsym.numerics.optimiser import maximise
from weibsym.numerics.quadratic_model import least_curvature, stacked
from weibsym.numerics.stopping import Limits


def searched(objective, starts):
    """The ends of searches of one sample, and how many points each took."""
    counts = np.zeros(len(starts), int)

    def evaluate(points, rows):
        counts[rows] += 1
        return objective(points)

    lower = np.full((1, len(starts)), -np.inf)
    limits = Limits(np.zeros(len(starts), int), lower, lambda at, _: 0 * at)
    with np.errstate(all="ignore"):
        return maximise(evaluate, np.array([starts]), limits, 1e-7, 200), counts


def bowl(u):
    return np.vstack([u - np.exp(u), 1 - np.exp(u), -np.exp(u)])


def test_one_that_follows_takes_no_step_to_a_maximum_that_another_finds():
    ends, counts = searched(bowl, [0.04, 0.2])
    assert ends.converged[0] and ends.point[0, 0] == pytest.approx(0, abs=1e-12)
    assert counts[1] == 1


def test_one_that_follows_goes_on_if_the_other_is_stuck():
    def walled(u):
        """A parabola with its top at 0, and no value around that."""
        return np.where((u > -0.01) & (u < 0.02), np.nan, np.vstack([-u * u, -2 * u, 0 * u - 2]))

    ends, _ = searched(walled, [0.03, -0.5])
    assert not ends.converged.any()
    assert ends.point[0] == pytest.approx([0.02, -0.01], abs=1e-6)


def test_the_least_of_two_curvatures_keeps_its_digits():
    # The determinant is 1e8 * 2e-8 - 1, and the greater curvature 1e8 to 16 digits.
    hessian = -np.array([[1e8, 1], [1, 2e-8]])[:, :, None]
    found = least_curvature(stacked(np.zeros(1), np.zeros((2, 1)), hessian), 2)
    assert found == pytest.approx([1e-8], rel=1e-12, abs=0)
