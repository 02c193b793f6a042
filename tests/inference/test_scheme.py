import numpy as np
import pytest

import weibsym as ws
from weibsym.inference.simulation.scheme import scheme_of

LAW = ws.catalog["exponential"].compiled


def draws(sample):
    return scheme_of(sample).draw(LAW, [1.0], 4000, np.random.default_rng(0))


def test_a_test_stopped_at_a_time_is_stopped_there_again():
    found = draws(ws.Sample([0.2, 0.5, 1], [1, 1, 0], [1, 1, 3]))
    suspended = found.upper == np.inf
    assert set(found.lower[suspended]) == {1}
    assert suspended.mean(axis=0) == pytest.approx([np.exp(-1)] * 5, abs=0.03)


def test_a_test_stopped_at_a_failure_has_its_order_statistics():
    found = draws(ws.Sample.type2([0.1, 0.2], 5))
    assert found.lower.mean(axis=0) == pytest.approx(
        [1 / 5, 1 / 5 + 1 / 4, 1 / 5 + 1 / 4], rel=0.05
    )
    assert found.weights.tolist() == [1, 1, 3]


def test_a_late_entry_has_survived_until_then():
    found = draws(ws.Sample([1, 5], entry=[0, 3]))
    assert found.lower.mean(axis=0) == pytest.approx([1, 4], abs=0.06)


def test_common_inspections_are_kept():
    found = draws(ws.Sample.intervals([0, 1, 2], [1, 2, np.inf], [3, 2, 1]))
    shares = [(found.upper == end).mean() for end in (1, 2, np.inf)]
    assert shares == pytest.approx(-np.diff(np.exp([0, -1, -2, -np.inf])), abs=0.01)


def test_a_detection_limit_is_kept():
    found = draws(ws.Sample.intervals([np.nan, 0.7, 2], [0.5, 0.7, 2]))
    assert (found.lower == -np.inf).mean() == pytest.approx(1 - np.exp(-0.5), abs=0.02)


def test_common_inspections_at_uneven_times_are_kept():
    found = draws(ws.Sample.intervals([0, 0.3, 1.1, 1.4], [0.3, 1.1, 1.4, np.inf]))
    assert set(found.upper.ravel()) == {0.3, 1.1, 1.4, np.inf}
