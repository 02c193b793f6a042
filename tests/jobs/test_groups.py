import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.estimation.grouped_lives import SNUBBERS
from weibsym.inference.simulation.replicator import Replicator
from weibsym.report.jobs import group_fits

RNG = np.random.default_rng(5)
A, B = RNG.normal(5, 0.4, 9), RNG.normal(5.3, 0.7, 9)
LOTS = {"hours": np.exp([*A, *B]), "lot": ["a"] * 9 + ["b"] * 9}


def test_the_snubbers_shapes_agree_with_survreg_and_quick_simulates_nothing(fit, monkeypatch):
    monkeypatch.delattr(Replicator, "in_blocks")
    found = fit(SNUBBERS, "--by design --quick --json")
    test = found["tests"]["shape"]
    assert (round(test["statistic"], 5), round(test["pvalue"], 4)) == (1.78258, 0.1818)
    assert found["k_sample"]["nsim"] == 0
    assert fit(LOTS, "--by lot --quick --json")["tests"]["scale"]["method"] == "likelihood ratio"


def test_exact_tests_of_lognormals_are_those_of_fisher_and_student(fit):
    tests = fit(LOTS, "--by lot --family lognormal --nsim 4000 --json")["tests"]
    f = A.var() / B.var()
    expected = {"shape": 2 * stats.f.cdf(min(f, 1 / f), 8, 8), "scale": stats.ttest_ind(A, B)[1]}
    for name, p in expected.items():
        assert tests[name]["method"] == "exact"
        assert tests[name]["pvalue"] == pytest.approx(p, abs=3 * np.sqrt(p * (1 - p) / 4000))


@pytest.mark.parametrize(("side", "tail"), [("both", 0.025), ("lower", 0.05)])
def test_the_ratio_of_exponential_lives_has_nearly_the_bounds_of_f(fit, side, tail):
    found = fit(LOTS, f"--by lot --family exponential --side {side} --nsim 4000 --json")
    ratio, expected = found["ratios"]["b"], np.exp(B).mean() / np.exp(A).mean()
    factor = stats.f.isf(tail, 18, 18)
    assert ratio["estimate"] == pytest.approx(expected)
    assert ratio["low"] == pytest.approx(expected / factor, 0.05)
    assert ratio["high"] == (pytest.approx(expected * factor, 0.05) if side == "both" else "inf")
    assert list(found["tests"]) == ["scale"]


def test_with_no_free_scale_the_whole_distribution_is_tested(fit):
    tests = fit(LOTS, "--by lot --family lognormal --fix mu=5 --quick --json")["tests"]
    a, b = (np.mean((logs - 5) ** 2) for logs in (A, B))
    assert list(tests) == ["distribution"]
    assert tests["distribution"]["statistic"] == pytest.approx(9 * np.log((a + b) ** 2 / 4 / a / b))


def test_months_keep_their_order_and_the_width_and_every_row_is_counted(fit):
    months = np.repeat([12, *range(1, 11)], 8)
    table = pd.DataFrame({"hours": 12_000 * np.random.default_rng(0).weibull(1.5, 88)})
    table["date"] = ["", *(f"2023-{month:02}-15" for month in months[1:])]
    table["status"] = np.where(months == 5, "S", "F")
    out = fit(table, "--by month(date) --interval wald --nsim 19", status=1)
    rows = [line for line in out.splitlines() if line.startswith(" ")]
    order = [row.split()[0] for row in rows if row[1:4].istitle()]
    assert " ".join(order) == "Jan Feb Mar Apr Jun Jul Aug Sep Oct Dec"
    assert max(map(len, rows)) <= 80
    assert "1 of 88 rows were left out" in out
    assert "May was not fitted" in out


def test_shares_have_no_size_bounds_or_tests(fit):
    table = {"speed": ["0-2", "2-4", "4-6", ">6"] * 2, "site": [*"aaaabbbb"]}
    table["percent"] = [7.4, 30.6, 31.3, 30.7, 17.4, 40.6, 21.3, 20.7]
    found = fit(table, "--weight percent --by site --json")
    assert (found["tests"], found["groups"]["a"]["n"], found["ratios"]["b"]["low"]) == (
        {},
        None,
        None,
    )
    assert "units " not in fit(table, "--weight percent --by site")


@pytest.mark.slow
def test_large_groups_on_threads_get_what_each_gets_alone(fit, monkeypatch):
    monkeypatch.setattr(group_fits, "cores", lambda: 2)
    lots = np.repeat(list("abcd"), [3200, 3300, 3200, 3200])
    table = pd.DataFrame({"hours": np.random.default_rng(1).weibull(2, len(lots)), "lot": lots})
    groups = fit(table, "--by lot --nsim 200 --json")["groups"]
    assert list(groups) == list("abcd")
    for lot in "bd":
        alone, own = fit(table[lots == lot][["hours"]], "--nsim 200 --json"), groups[lot]
        assert own["intervals"]["B10"]["low"] == pytest.approx(alone["intervals"]["B10"]["low"])
        assert own["gof"]["ad"]["pvalue"] == alone["gof"]["ad"]["pvalue"]
