import numpy as np
import pandas as pd
import pytest
from scipy import stats

import weibsym as ws
from weibsym.data.empirical import Ranked, kaplan_meier


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ws.Sample([1, np.nan, 3]), "Row 2 .*nan"),
        (lambda: ws.Sample([1, 2, np.inf]), "Row 3 .*inf"),
        (lambda: ws.Sample([1, "two"]), "Row 2 .*'two'"),
        (lambda: ws.Sample([1, 2, 3], event=[1, 0]), "2 values for 3 rows"),
        (lambda: ws.Sample([1, 2], event=[1, 2]), "Row 2 .*event is 2"),
        (lambda: ws.Sample([1, 2], count=[1, -1]), "Row 2 .*count is -1"),
        (lambda: ws.Sample([1, 2], count=[1.5, 1]), "Row 1 .*whole"),
        (lambda: ws.Sample([1, 2], entry=[0, 3]), "Row 2 .*entry 3 is after"),
        (lambda: ws.Sample([]), "empty"),
        (lambda: ws.Sample([[1, 2], [3, 4]]), "fit_many"),
        (lambda: ws.Sample(np.ma.array([1.0, 2.0], mask=[0, 1])), "Row 2"),
        (lambda: ws.Sample(pd.to_timedelta([1, 2], unit="h")), "Convert"),
        (lambda: ws.Sample.intervals([1, 5], [2, 4]), "Row 2 .*above the upper"),
        (lambda: ws.Sample.intervals([1, np.nan], [2, np.inf]), "Row 2 .*both sides"),
        (lambda: ws.Sample.type2([1, 2, 3], 2), "at least 3"),
        (lambda: ws.fit("weibull", [1, -2, 3]), "Row 2 .*-2 is negative"),
        (lambda: ws.fit("weibull", ws.Sample([1, -2, 3], [1, 0, 1])), "Row 2 .*negative"),
        (lambda: ws.fit("weibull", [1, 0, 3]), 'Row 2 .*zeros="drop".*zeros="censor"'),
    ],
)
def test_a_bad_row_is_named(build, message):
    with pytest.raises(ws.DataError, match=message):
        build()


def test_a_sample_keeps_its_own_copy():
    time = np.array([1.0, 2.0])
    sample = ws.Sample(time)
    time[0] = 9
    assert sample.time.tolist() == [1, 2]


def test_type_two_is_told_from_type_one():
    assert ws.Sample.type2([3, 1, 2], 10).is_type2
    assert ws.Sample([1, 2, 2], [1, 1, 0]).is_type2
    assert not ws.Sample([1, 2, 3], [1, 1, 0]).is_type2


def test_kaplan_meier_is_scipys():
    rng = np.random.default_rng(0)
    time, event = rng.integers(1, 15, 60).astype(float), rng.random(60) < 0.6
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    curve = kaplan_meier(ws.Sample(time, event))
    assert curve.survival == pytest.approx(expected.evaluate(curve.time))


def test_adjusted_ranks_follow_johnsons_rule():
    # F S F S F: each rank is the last plus (n + 1 - last) / (1 + units from here on).
    ranked = Ranked.of((np.array([1.0, 3, 5]), None), (np.array([2.0, 4]), None))
    assert 6 * ranked.positions("mean")[ranked.event > 0] == pytest.approx([1, 2.25, 4.125])
