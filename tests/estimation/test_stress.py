import pytest

from benchmarks.stress.judge import FAULTS, judge


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 440, 44))
def test_no_fit_is_beaten_by_an_independent_search(first):
    outcomes = [judge(seed) for seed in range(first, first + 44)]
    assert [o.detail for o in outcomes if o.kind in (*FAULTS, "refused")] == []
    assert sum(o.kind == "fitted" for o in outcomes) > 22


def test_a_sum_that_underflows_does_not_beat_the_maximum():
    assert judge(12389).kind == "fitted"
