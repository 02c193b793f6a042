"""The incomplete beta function where it underflows, against mpmath."""

import numpy as np
import pytest
from mpmath import mp

from weibsym.numerics.special import log_betainc


@pytest.mark.parametrize(
    ("a", "b", "logit"),
    [(642, 599.9, -2.648), (642, 599.9, -3.934), (2e3, 30.3, 0), (5e3, 0.5, 1.9), (1e-3, 5, -700)],
)
def test_a_far_tail_at_large_orders(a, b, logit):
    with mp.workdps(30):
        expected = mp.log(mp.betainc(a, b, 0, 1 / (1 + mp.exp(-logit)), regularized=True))
    with np.errstate(all="ignore"):
        assert log_betainc(a, b, logit) == pytest.approx(float(expected), rel=1e-13)
