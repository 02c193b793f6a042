"""What versions of a dependency below its declared bound got wrong."""

import numpy as np
import pandas as pd
import pytest

import weibsym as ws


def test_parameters_in_arrays_of_one_value_keep_their_shape():
    dist = ws.catalog["weibull"]([2.0], [3.0])
    assert [np.shape(v) for v in (dist.mean(), dist.cdf(1), dist.ppf(0.5))] == [(1,)] * 3


def test_a_quoted_column_name():
    load, lives = np.arange(1.0, 7.0), np.array([90.0, 71, 38, 41, 17, 9])
    table = pd.DataFrame({"time": lives, "load (kN)": load})
    # Without censoring the lognormal regression is least squares on the logarithms.
    slope = np.polyfit(np.log(load), np.log(lives), 1)[0]
    dist = ws.regress("lognormal", table, "time ~ log(`load (kN)`)").at
    one, two = (dist(**{"load (kN)": value}).median() for value in (1.0, 2.0))
    assert two / one == pytest.approx(2**slope)
