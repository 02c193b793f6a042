"""Tests of fit on rounded, grouped and interval-censored times."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import weibsym as ws
from benchmarks import tests_of_fit
from tests.published import BEARINGS
from weibsym.inference.significance.rounding import grid_of

# ReliaSoft's worked example of warranty returns, in months that are rounded up.
WARRANTY = ws.Sample([1, 2, 3, 1, 2, 3], [1, 1, 1, 0, 0, 0], [9, 7, 5, 146, 134, 89])
LIVES = stats.weibull_min(2, scale=7).rvs(300, np.random.default_rng(0))


def digits(x, count):
    place = 10 ** (np.floor(np.log10(x)) + 1 - count)
    return np.rint(x / place) * place


def test_warranty_returns_are_tested_as_grouped_data():
    for test in ws.gof(ws.fit("weibull", WARRANTY), rng=0).values():
        assert test.pvalue == pytest.approx(0.50, abs=0.07)  # that of the grouped chi-squared
        assert (test.method, np.isnan(test.adjusted)) == ("bootstrap", True)
        assert "rounded to steps of 1." in test.warnings[0]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (np.ceil(LIVES) * 24, "steps of 24"),
        (np.ceil(LIVES) * 1e-9, "steps of 1e-09"),
        ((np.ceil(LIVES) / 10).astype("float32"), "steps of 0.1"),
        (np.round(np.ceil(LIVES) / 12, 4), "steps of 0.0833"),
        (np.floor(LIVES) + 0.5, "steps of 1"),
        (digits(LIVES * 1e6, 1), "1 significant digit"),
        (digits(LIVES + 8, 2), "2 significant digits"),
        (np.round(np.ceil(LIVES) * 0.514, 1), "steps of 0.51"),
        (np.round(np.ceil(LIVES) * 0.514, 2), "steps of 0.51"),
        (np.round(np.ceil(LIVES * 2) * 1.852), "steps of 1.85"),
        (np.array([31, 59, 90, 181, 365])[np.ceil(LIVES / 4).astype(int) - 1], "5 values"),
    ],
)
def test_the_grid_is_found(times, words):
    assert words in grid_of(ws.fit("weibull", times)).words


def test_whole_numbers_are_not_taken_for_a_conversion():
    thirds = np.arange(3, 57, 3)  # each time is within 0.5 of its own multiple of 1.5
    times = np.repeat(np.r_[thirds, thirds + [1, 2, 2] * 6], 2)
    assert grid_of(ws.fit("weibull", times)).words == "steps of 1"


@pytest.mark.parametrize("times", [BEARINGS, LIVES, np.round(LIVES, 2), [10, 20, 30, 50]])
def test_times_with_few_ties_are_taken_as_exact(times):
    test = ws.gof(ws.fit("weibull", times), nsim=9, rng=0)["ad"]
    assert (test.method, test.warnings) == ("exact", ())


def test_a_heap_among_exact_times_is_not_called_rounding():
    test = ws.gof(ws.fit("weibull", np.r_[LIVES, [6.0] * 100]), nsim=99, rng=0)["ad"]
    assert (test.pvalue, "tied" in test.warnings[0]) == (0.01, True)


def test_the_statistics_of_intervals_are_their_integrals():
    lower, upper = np.array([0, 1, 2.5, 2, 4, 0.3]), np.array([2, 3, 2.5, np.inf, 4.1, 0.3])
    counts = np.array([3, 2, 1, 4, 1, 1])
    fit = ws.fit("weibull", ws.Sample.intervals(lower, upper, counts))
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    start, end = law.cdf(lower), law.cdf(upper)

    def gap(u):
        return counts @ np.clip((u - start) / (end - start + 1e-15), 0, 1) / 12 - u

    def integral(weight):
        return (
            12 * integrate.quad(lambda u: gap(u) ** 2 * weight(u), 0, 1, points=[*start, *end])[0]
        )

    expected = {
        "ks": max(abs(gap(u + side)) for u in (*start, *end) for side in (-1e-12, 1e-12)),
        "cvm": integral(lambda u: 1),
        "ad": integral(lambda u: 1 / (u * (1 - u))),
    }
    found = ws.gof(fit, nsim=9, rng=0)
    assert {name: test.statistic for name, test in found.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    "sample", [ws.Sample.intervals([0, 1, 2], [1, 2, np.inf], [20, 30, 50]), [1] * 20 + [2] * 30]
)
def test_too_few_intervals_give_no_p_value(sample):
    test = ws.gof(ws.fit("weibull", sample), nsim=49, rng=0)["ad"]
    assert np.isnan(test.pvalue)
    assert test.warnings[-1].startswith("No test of fit")


@pytest.mark.parametrize("rounded", [np.ceil, np.rint, np.floor])
def test_a_large_sample_is_rejected_only_if_it_is_false(rounded):
    def pvalue(law):
        times = rounded(law.rvs(20_000, np.random.default_rng(2)))
        return ws.gof(ws.fit("weibull", times[times > 0]), nsim=39, rng=0)["ad"].pvalue

    assert pvalue(stats.weibull_min(2, scale=6)) > 0.05 > pvalue(stats.gamma(3, scale=2))


@pytest.mark.parametrize("unit", [1852 / 3600, 0.1852])  # steps of 0.5 and 0.6, or of 0.1 and 0.2
def test_times_that_were_converted_and_rounded_again_test_as_they_did_before(unit):
    knots = np.ceil(stats.weibull_min(2, scale=12).rvs(5000, np.random.default_rng(4)))
    before, after = (
        ws.gof(ws.fit("weibull", speeds), nsim=9, rng=0)["ad"].statistic
        for speeds in (knots, np.round(knots * unit, 1))
    )
    assert after == pytest.approx(before, rel=1e-3)


def test_a_regression_on_rounded_times():
    v = np.arange(300) % 3
    table = pd.DataFrame({"time": np.ceil(LIVES * np.exp(v / 3) / 4), "v": v})
    true, false = (
        ws.gof(ws.regress(family, table, "v"), nsim=39, rng=0)["ad"].pvalue
        for family in ("weibull", "exponential")
    )
    assert true > 0.05 > false


def rejections(design, law, trials, nsim=19):
    found = [
        tests_of_fit.pvalues(design, law, seed, nsim=nsim) for seed in range(500, 500 + trials)
    ]
    return np.less_equal(found, 0.05).sum(axis=0)


@pytest.mark.parametrize("design", ["up, staggered ends", "one visit each"])
def test_true_samples_are_seldom_rejected(design):
    assert rejections(design, tests_of_fit.TRUE, 20).max() <= stats.binom.isf(0.003, 20, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("design", tests_of_fit.DESIGNS)
def test_the_level_is_kept(design):
    assert rejections(design, tests_of_fit.TRUE, 80).max() <= stats.binom.isf(0.001, 80, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["up", "grouped", "own visits", "three detection limits"])
def test_false_samples_are_mostly_rejected(design):
    assert rejections(design, tests_of_fit.FALSE, 8, nsim=99)[-1] >= 4
