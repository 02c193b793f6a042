import pytest

from benchmarks.stress.judge import FAULTS, judge


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 440, 44))
def test_no_fit_is_beaten_by_an_independent_search(first):
    outcomes = [judge(seed) for seed in range(first, first + 44)]
    assert [o.detail for o in outcomes if o.kind in (*FAULTS, "refused")] == []
    assert sum(o.kind == "fitted" for o in outcomes) > 22


@pytest.mark.parametrize(
    ("seed", "kind"),
    [
        pytest.param(12389, "fitted", id="a sum underflows far from the maximum"),
        pytest.param(25430, "fitted", id="a nearly normal lognormal3"),
        pytest.param(28292, "fitted", id="every centred start misses an interval"),
        pytest.param(31895, "no maximum", id="a Cauchy likelihood is higher at an outlying value"),
        pytest.param(29742, "no maximum", id="the normal limit beats a local maximum"),
    ],
)
def test_hard_problems(seed, kind):
    assert judge(seed).kind == kind
