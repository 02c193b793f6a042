"""Each sentence of conclusion follows from what was computed."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import weibsym as ws
from tests.published import BEARINGS
from weibsym.cli.main import main
from weibsym.report.fits.fit_summary import SummaryRequest, summarise

# ReliaSoft's worked example of warranty returns, in months that are rounded up.
WARRANTY = "time,status,count\n1,F,9\n2,F,7\n3,F,5\n1,S,146\n2,S,134\n3,S,89\n"
ONE = "hours,status\n1180,F\n1842,S\n2000,S\n2000,S\n2000,S\n"
# Turbine wheels, each inspected once, and fans: in Meeker and Escobar (1998).
TURBINE = {
    "hours": [4, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46],
    "Left": [0, 4, 2, 7, 5, 9, 9, 6, 22, 21, 21],
    "Right": [39, 49, 31, 66, 25, 30, 33, 7, 12, 19, 15],
}
FAN = {
    "hours": [
        450, 460, 1150, 1560, 1600, 1660, 1850, 2030, 2070, 2080, 2200, 3000, 3100, 3200,
        3450, 3750, 4150, 4300, 4600, 4850, 5000, 6100, 6100, 6300, 6450, 6700, 7450, 7800,
        8100, 8200, 8500, 8750, 8750, 9400, 9900, 10100, 11500,
    ],
    "event": [
        1, 0, 1, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1, 0,
        1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0,
        0, 0, 0, 0, 1, 0, 0, 0, 0,
    ],
    "count": [
        1, 1, 2, 1, 1, 1, 5, 3, 2, 1, 1, 4, 1, 1,
        1, 2, 4, 4, 1, 4, 3, 3, 1, 1, 2, 1, 1, 2,
        2, 1, 3, 2, 1, 1, 1, 3, 1,
    ],
}  # fmt: skip
POSITIVE = (0, np.inf)


@pytest.fixture
def fit(capsys, tmp_path):
    def fit(data, *options, status=0):
        path = tmp_path / "data.csv"
        path.write_text(data if isinstance(data, str) else pd.DataFrame(data).to_csv(index=False))
        with pytest.raises(SystemExit) as stop:
            main(["fit", str(path), *map(str, options)])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return json.loads(out) if "--json" in options else out + err

    return fit


def hazard(family, data, fixed=None, method="mle", **request):
    return summarise(ws.fit(family, data, method, fixed), SummaryRequest(nsim=49, **request)).hazard


def weibull_sample(shape, n=40):
    return stats.weibull_min(shape, scale=10).ppf((np.arange(n) + 0.5) / n)


def test_rounded_times_are_not_rejected_and_the_advice_leads_to_the_right_fit(fit):
    out = fit(WARRANTY)
    assert "consistent with weibull" in out
    assert "wear-out" not in out  # as intervals, the shape's bounds hold 1
    assert "a failure at 2 is 1 to 2 if it was rounded up" in fit(WARRANTY, "--quick")
    advised = fit("lower,upper,count\n0,1,9\n1,2,7\n2,3,5\n1,,146\n2,,134\n3,,89\n", "--json")
    assert advised["params"] == pytest.approx({"shape": 1.393701, "scale": 15.35112}, rel=1e-6)
    assert advised["gof"]["ad"]["pvalue"] == pytest.approx(0.50, abs=0.07)


def test_single_inspections_get_a_test(fit):
    table = pd.DataFrame(TURBINE).melt("hours", var_name="event", value_name="count")
    document = fit(table, "--json")
    assert document["params"] == pytest.approx({"shape": 2.17578, "scale": 46.777}, rel=1e-5)
    assert all(test["pvalue"] > 0.05 for test in document["gof"].values())
    assert fit(table, "--family", "exponential", "--json")["gof"]["ad"]["pvalue"] < 0.01


@pytest.mark.parametrize("side", ["lower", "upper", "both"])
@pytest.mark.parametrize("data", [FAN, ONE], ids=["fan", "one"])
def test_a_shape_that_may_be_1_is_no_wear_out(fit, data, side):
    document = fit(data, "--side", side, "--nsim", 49, "--json")
    assert document["params"]["shape"] > 1
    assert "do not rule out a constant" in document["hazard"]


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
@pytest.mark.parametrize(
    ("shape", "side"), [(1.25, "lower"), (1.25, "both"), (0.8, "upper"), (0.8, "both")]
)
def test_the_conclusion_agrees_with_the_printed_bound(shape, side, level):
    request = SummaryRequest(level=level, side=side, nsim=999)
    summary = summarise(ws.fit("weibull", weibull_sample(shape)), request)
    bounds = summary.intervals["shape"]
    assert ("wear-out" in summary.hazard) == (bounds.low > 1)
    assert ("early failures" in summary.hazard) == (bounds.high < 1)


def test_a_bound_on_the_other_side_is_computed_and_quoted():
    assert "95% confidence it is at least" in hazard("weibull", BEARINGS, side="upper")
    assert "it is at most" in hazard("weibull", weibull_sample(0.5), side="lower")
    assert "at 80% the data do not" in hazard("weibull", weibull_sample(1.05), level=0.05)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("weibull", {"fixed": {"shape": 2}}),
        ("weibull", {"fixed": {"shape": 0.5}}),
        ("rayleigh", {}),
        ("normal", {}),
        ("lindley", {}),
        ("gompertz", {"method": "mps"}),
    ],
)
def test_a_trend_that_the_model_assumes_is_no_finding(family, options):
    assert "as this model assumes" in hazard(family, BEARINGS, **options)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gamma", "gompertz"])
def test_other_families_can_show_wear_out(family):
    assert "wear-out" in hazard(family, weibull_sample(2.5))
    assert "wear-out" not in hazard(family, weibull_sample(1.1))


@pytest.mark.slow
def test_a_change_far_from_the_data_is_seen():
    step = "Piecewise((rate, x < 1e6), (5*rate, True))"
    family = ws.declare("step", hazard=step, params={"rate": POSITIVE}, support=POSITIVE)
    assert "constant over the ages of the data, and rises" in hazard(family, weibull_sample(1))
    params, sf = {"shape": POSITIVE, "scale": POSITIVE}, "exp(-(x/scale)^shape - (x/1e6)^6)"
    family = ws.declare("tub", sf=sf, params=params, support=POSITIVE)
    assert "then rises; it turns beyond" in hazard(family, weibull_sample(0.6))


def test_a_test_that_could_not_have_rejected_gives_no_verdict(fit):
    assert "too few failures" in fit(ONE)
    far_off = {"time": np.linspace(10, 11, 50), "lot": [1, 2] * 25}
    options = ("--family", "exponential", "--interval", "wald", "--nsim", 9)
    assert "consistent" not in fit(far_off, *options, "--by", "lot")


def test_a_rejection_names_what_was_held(fit):
    assert "against weibull with shape = 1" in fit({"time": BEARINGS}, "--fix", "shape=1")


def test_every_setting_gets_its_lives(fit):
    table = {"time": BEARINGS, "v": np.arange(23) % 3, "g": np.resize(["a", "b"], 23)}
    options = ["--family", "lognormal", "--formula", "v + g", "--nsim", 99]
    options += ["--at", "v=-1", "--at", "g=b", "--at", "v=4"]
    matrix = np.c_[np.ones(23), table["v"], table["g"] == "b"]
    medians = np.exp([[1, -1, 1], [1, 4, 1]] @ np.linalg.lstsq(matrix, np.log(BEARINGS))[0])
    document = fit(table, *options, "--json")
    settings = document["settings"]
    assert [each["at"] for each in settings] == [{"v": -1, "g": "b"}, {"v": 4, "g": "b"}]
    assert [each["intervals"]["median"]["estimate"] for each in settings] == pytest.approx(medians)
    assert document["at"] == {"v": 4, "g": "b"}
    assert document["intervals"]["median"] == settings[1]["intervals"]["median"]
    out = fit(table, *options)
    assert all(text in out for text in ("At v = -1, g = b:", *(f"{m:.6g}" for m in medians)))


@pytest.mark.parametrize("flag", ["--fix", "--start"])
def test_two_values_for_one_parameter_are_refused(fit, flag):
    assert "two values, 1 and 2" in fit(ONE, flag, "shape=1", flag, "shape=2", status=2)
