import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws
from weibsym.data.turnbull import turnbull


def survival_at(found, times):
    return np.append(1, found.survival)[np.searchsorted(found.high, times, "right")]


def test_right_censored_data_give_kaplan_meier():
    rng = np.random.default_rng(0)
    time, event = np.ceil(20 * rng.weibull(2, 80)), rng.random(80) < 0.7
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf.evaluate(time)
    assert survival_at(turnbull(ws.Sample(time, event)), time) == pytest.approx(expected, abs=1e-7)


def test_current_status_data_give_the_isotonic_regression():
    rng = np.random.default_rng(1)
    seen = np.sort(rng.uniform(0, 2, 400))
    failed = rng.weibull(2, 400) < seen
    sample = ws.Sample.intervals(np.where(failed, np.nan, seen), np.where(failed, seen, np.nan))
    expected = optimize.isotonic_regression(failed).x
    assert 1 - survival_at(turnbull(sample), seen) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_overlapping_truncated_counted_rows_match_self_consistency(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 8, 60)
    upper = np.where(rng.random(60) < 0.2, np.inf, lower + rng.integers(1, 4, 60))
    entry, count = np.floor(lower * rng.random(60) ** 3), rng.integers(0, 4, 60)
    # Turnbull's own iteration, on every whole-number time, with the units that went unseen.
    times = np.arange(1, 13)
    holds, seen = (times > lower[:, None]) & (times <= upper[:, None]), times > entry[:, None]
    mass = np.full(12, 1 / 12)
    for _ in range(5000):
        mass *= (count / (holds @ mass)) @ holds + (count / (seen @ mass)) @ ~seen
        mass /= mass.sum()
    found = turnbull(ws.Sample.intervals(lower, upper, count, entry))
    assert survival_at(found, times[:7]) == pytest.approx(1 - mass.cumsum()[:7], abs=1e-4)


def test_no_failures_leave_no_mass():
    assert len(turnbull(ws.Sample([1, 2], [0, 0])).survival) == 0
