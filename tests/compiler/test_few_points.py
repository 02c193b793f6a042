"""A program gives the same for one point, for a few in floats, and for many in arrays."""

import numpy as np
import pytest
import scipy.special as sc

from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_program import BLOCK, Program
from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import var

# Python's floats raise an error at the last four, where NumPy gives inf or NaN.
POINTS = np.array([0.3, 2.0, np.inf, np.nan, 0.0, -1.5, 800.0, -np.inf])


@pytest.mark.parametrize("rows", [5, BLOCK + 5])
@pytest.mark.parametrize("at_once", [1, 2, 40])
def test_every_number_of_points_gives_the_values_of_the_libraries(at_once, rows):
    group, u, x = Group("exact", (0,)), var("u"), np.linspace(-3, 4, rows)
    z = group.columns[0] * u
    sums = [group.total(term) for term in (ops.EXPIT(z), ops.LOGADDEXP(z, 2 * z))]
    long = sum((u + k) * (u - 2 * k) for k in range(1, 30))  # which makes floats worth it
    program = Program([group], [], {"f": ([u], [*sums, ops.EXP(u), ops.LOG(u), 1 / u, long])})
    with np.errstate(all="ignore"):
        prepared = program.prepare([(x, None)], [])
        for turn in range(len(POINTS)):
            points = np.resize(np.roll(POINTS, turn), at_once)
            cells = np.outer(points, x)
            expected = [
                *(sc.expit(cells).sum(axis=1), np.logaddexp(cells, 2 * cells).sum(axis=1)),
                *(np.exp(points), np.log(points), 1 / points),
            ]
            found = program.run("f", prepared, points[None])[:5]
            assert found == pytest.approx(np.array(expected), rel=1e-12, nan_ok=True)
