"""Exports of families with components, with a defect, or with ranges and ends that depend."""

from math import inf

import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from tests.exporting.test_export import module_of

POSITIVE = (0, inf)


@pytest.mark.slow
def test_a_mixture_is_ordered_and_does_not_collapse():
    family = ws.mixture("weibull", "weibull")
    module = module_of(ws.export(family))
    parts = [(3, 1, 25), (5, 4, 35)]
    x = np.concatenate([stats.weibull_min.rvs(k, 0, s, n, random_state=n) for k, s, n in parts])
    for data in (x, np.r_[x, 2.5, 2.5, 2.5001] * 1e3):
        found = module.fit(data)
        assert found == pytest.approx(ws.fit(family, data).params, rel=1e-5)
        assert found["scale_1"] < found["scale_2"]


def test_units_that_never_fail():
    params = {"r": POSITIVE, "k": (-inf, inf)}
    module = module_of(
        ws.export(ws.declare("f", hazard="r*exp(k*x)", params=params, defective=True))
    )
    assert module.sf([1e300, inf], 1, -0.5) == pytest.approx(np.exp(-2))
    assert module.sf(inf, 1, 0.5) == 0
    assert module.ppf([0.5, 0.9, 1], 1, -0.5) == pytest.approx(
        [-2 * np.log(1 - np.log(2) / 2), inf, inf]
    )
    assert module.isf(0.1, 1, -0.5) == inf
    assert module.sf(2, 1, 0) == pytest.approx(np.exp(-2))


@pytest.mark.slow
def test_units_that_never_fail_beside_an_end_that_is_finite_for_some_members():
    params, support = {"p": (0, 1), "k": (-inf, inf)}, "x > 0 and 1 + k*x > 0"
    family = ws.declare(
        "f", cdf="p*(1 - (1 + k*x)^(-1/k))", params=params, support=support, defective=True
    )
    module, x = module_of(ws.export(family)), np.array([1, 3, inf])
    for k in (-0.5, 0, 0.5):
        assert module.sf(x, 0.7, k) == pytest.approx(1 - 0.7 * stats.genpareto(k).cdf(x))
    time = np.minimum(family(0.7, -0.2).rvs(200, rng=1), 9)
    expected = ws.fit(family, ws.Sample(time, time < 9)).params
    assert module.fit(time, time < 9) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_a_truncation_keeps_its_digits_where_the_mass_is_far_from_an_end():
    module, known = module_of(ws.export("truncate(weibull, lower=1, upper=12)")), stats.weibull_min
    right = known.logsf(2.0, 12, scale=1.5) - known.logsf(1, 12, scale=1.5)
    assert module.logsf(2.0, 12, 1.5) == pytest.approx(right, rel=1e-12)


def test_a_range_that_depends_on_another_parameter_is_kept():
    params = {"s": POSITIVE, "m": (0, "s")}
    family = ws.declare("f", sf="exp(-x/s - (x/m)^2)", params=params)
    with pytest.raises(ValueError, match="must have"):
        module_of(ws.export(family)).pdf(1, s=1, m=2)


@pytest.mark.parametrize("xi", [-0.3, 0, 1e-9, 0.4])
def test_an_end_that_is_finite_for_some_members(xi, gpd):
    x, known = np.array([0.1, 3, 50]), stats.genpareto(xi, scale=2)
    assert gpd.sf(x, s=2, xi=xi) == pytest.approx(known.sf(x), rel=1e-12)
    assert gpd.ppf([0.3, 1], s=2, xi=xi) == pytest.approx(known.ppf([0.3, 1]), rel=1e-12)


@pytest.fixture(scope="module")
def gpd():
    params, support = {"s": POSITIVE, "xi": (-inf, inf)}, "x > 0 and 1 + xi*x/s > 0"
    family = ws.declare("f", sf="(1 + xi*x/s)^(-1/xi)", params=params, support=support)
    return module_of(ws.export(family))
