"""Targets that break down, and bounds that do not agree with their estimate or each other."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import weibsym as ws
from tests.published import BEARINGS, SCHOLZ
from weibsym.inference.intervals.bounds import Bounds
from weibsym.inference.intervals.pivots import Pivots

METHODS = ["exact", "profile", "wald", "bootstrap"]


@pytest.fixture(scope="module")
def fit():
    return ws.fit("weibull", BEARINGS)  # a shape of 2.10, from about 1.4 to 2.8


def interval(fit, target, method="auto", **options):
    return ws.interval(fit, target, method=method, nsim=399, rng=1, **options)


@pytest.mark.parametrize(
    "target",
    [
        "log(shape - 5)",
        "sqrt(shape - 5)",
        "(shape - 5)^(1/3)",
        "(shape - 5)^scale",
        "sf(log(shape - 5))",
        "loggamma(shape - 2.5)",
        "acos(shape)",
        "quantile(shape)",
    ],
)
def test_a_target_outside_its_domain_is_an_error(fit, target):
    with pytest.raises(ws.FormulaError, match="no value at the estimates: shape"):
        ws.interval(fit, target)


def test_what_is_real_stays_so(fit):
    shape = interval(fit, "shape")
    cube = interval(fit, "(shape - 5)^3")
    assert (cube.low, cube.high) == pytest.approx(((shape.low - 5) ** 3, (shape.high - 5) ** 3))
    branch = interval(fit, "Piecewise((log(shape - 5), shape > 5), (shape, True))")
    assert (branch.low, branch.high) == pytest.approx((shape.low, shape.high))


@pytest.mark.parametrize("method", ["exact", "profile", "bootstrap"])
def test_a_target_that_is_undefined_in_part(fit, method):
    shape, root, log = interval(
        fit, ["shape", "sqrt(shape - 2)", "log(shape - 2)"], method
    ).values()
    assert (root.low, log.low, root.failed) == (0, -inf, 0)
    assert (root.high**2, np.exp(log.high)) == pytest.approx((shape.high - 2,) * 2, rel=1e-3)
    assert "no value beyond shape - 2 = 0" in root.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_poles(fit, method):
    for target in ("1/(shape - 2)", "gamma(shape - 2)"):
        found = interval(fit, target, method)
        assert (found.low, found.high) == (-inf, inf)
        assert "pole" in found.warnings[0]
    for target in ("1/(shape - 1)", "(exp(shape - 2) - 1)/(shape - 2)"):  # out of reach; removable
        found = interval(fit, target, method)
        assert 0 < found.low < found.high < 4


def test_a_target_that_turns(fit):
    shape, square = interval(fit, "shape", "profile"), interval(fit, "(shape - 2)^2")
    assert (square.method, square.low) == ("profile", 0)
    assert square.high == pytest.approx((shape.high - 2) ** 2, rel=1e-5)
    assert interval(fit, "shape*exp(-shape/2)").high == pytest.approx(2 / np.e)
    with pytest.raises(ws.NoEstimateError, match="Use the method profile"):
        interval(fit, "shape*exp(-shape/2)", "wald")


def test_an_infinite_mean():
    x = 1 / np.random.default_rng(1).weibull(0.9, 20)
    fit = ws.fit("frechet", x)
    found = interval(fit, "mean", "profile")
    assert (found.estimate, found.high) == (inf, inf)
    shape, scale = np.meshgrid(np.linspace(1.001, 1.3, 150), np.linspace(0.6, 1.6, 150))
    loglik = stats.invweibull.logpdf(x[:, None, None], shape, 0, scale).sum(axis=0)
    inside = 2 * (fit.loglik - loglik) < stats.chi2.ppf(0.95, 1)
    least = (scale * special.gamma(1 - 1 / shape))[inside].min()
    assert found.low == pytest.approx(least, rel=0.02)


def test_draws_without_a_value_widen_the_bounds_and_are_not_called_failures():
    found = interval(ws.fit("frechet", 1 / np.random.default_rng(1).weibull(1.3, 20)), "std/mean")
    assert (found.low, found.failed) == (0, 0)
    assert "has no value for" in found.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_outside_the_support(fit, method):
    for target, value in (("sf(-5)", 1), ("cdf(0)", 0), ("hazard(-1)", 0)):
        found = interval(fit, target, method)
        assert (found.low, found.estimate, found.high) == (value,) * 3


def test_outside_the_estimated_support():
    fit = ws.fit("weibull3", 20 + 50 * np.random.default_rng(3).weibull(3, 150))
    loc = ws.interval(fit, "loc")
    found = ws.interval(fit, f"sf({(loc.low + loc.estimate) / 2})")
    assert 0.99 < found.low < found.estimate == found.high == 1


def test_a_coefficient_does_not_take_the_range_of_its_namesake():
    v = np.arange(10) % 2
    table = pd.DataFrame({"time": SCHOLZ, "rate": v, "v": v})
    named, plain = (
        interval(ws.regress("exponential", table[["time", name]], name), name, "wald")
        for name in ("rate", "v")
    )
    assert plain.low < 0
    assert (named.low, named.high) == pytest.approx((plain.low, plain.high))


@pytest.mark.parametrize(
    ("family", "data", "target", "options", "cause"),
    [
        ("uniform", SCHOLZ, "upper", {}, "end of the support"),
        ("weibull", BEARINGS, "shape", {"level": 0.2, "side": "lower"}, "below 50%"),
        ("weibull", [1, 2.0], "shape", {"level": 0.4}, "bias"),
    ],
)
def test_bounds_that_exclude_their_estimate_say_why(family, data, target, options, cause):
    found = interval(ws.fit(family, data), target, **options)
    assert not found.low <= found.estimate <= found.high
    assert cause in found.warnings[-1]


@pytest.mark.parametrize("wrong", [(3.0, 4.0), (2.5, 1.5), (np.nan, 3.0)])
def test_wrong_bounds_give_way_to_the_profile(fit, monkeypatch, wrong):
    monkeypatch.setattr(Pivots, "bounds", lambda *_: Bounds(np.array(wrong), nsim=399))
    assert interval(fit, "shape") == interval(fit, "shape", "profile")
    with pytest.raises(ws.NoEstimateError, match="Use the method profile"):
        interval(fit, "shape", "exact")


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_bound_past_its_estimate_by_rounding_is_the_estimate(fit, monkeypatch, side):
    shape = fit.params["shape"]
    past = shape * (1 + (1e-12 if side == "lower" else -1e-12))
    monkeypatch.setattr(Pivots, "bounds", lambda *_: Bounds(np.array([past]), nsim=399))
    found = interval(fit, "shape", "exact", side=side)
    assert (found.low if side == "lower" else found.high) == shape
    assert not found.warnings


@pytest.mark.parametrize("order", [1, -1])
def test_bounds_on_quantiles_keep_their_order(order):
    fit = ws.fit("weibull", ws.Sample([300, 800, 1000], [1, 1, 0], [1, 1, 500]))
    lives = ["B1", "B10", "median"]
    assert interval(fit, "median", "wald").low < interval(fit, "B1", "wald").low
    found = interval(fit, lives[::order], "wald")
    assert (np.diff([(found[life].low, found[life].high) for life in lives], axis=0) >= 0).all()
    assert any("held level" in warning for one in found.values() for warning in one.warnings)
