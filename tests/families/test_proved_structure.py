"""Structure is used only where it is proved, and is proved however the formula is dressed."""

from math import inf

import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws
from tests.published import BEARINGS, values
from weibsym.estimation.objective.model import Model
from weibsym.families.structure import symmetry
from weibsym.families.structure.probing import Probing
from weibsym.verification.family_checks.check_structure import structure_verdicts

POSITIVE, REAL = (0, inf), (-inf, inf)
STEP = "Piecewise((rate, x < {at}), (5*rate, True))"
WORN = "exp(-(x/scale)^shape - (x/1000)^6)"


def declared(kind, formula, support=POSITIVE, **ranges):
    return ws.declare("f", params=ranges, support=support, **{kind: formula})


def stepped_sample(at):
    """From a hazard of 0.2/at, and five times that after `at`; with the exact estimate."""
    exposure = np.random.default_rng(0).exponential(5 * at, 500)
    return np.where(exposure < at, exposure, at + (exposure - at) / 5), 1 / exposure.mean()


@pytest.mark.parametrize("at", [1e-15, 100, 1e15])
def test_a_change_point_far_from_1_spoils_the_scale(at):
    times, rate = stepped_sample(at)
    fit = ws.fit(declared("hazard", STEP.format(at=at), rate=POSITIVE), times)
    assert fit.params["rate"] == pytest.approx(rate, rel=1e-9)
    assert "depends on the unit" in fit.warnings[0]
    bounds = ws.interval(fit, "rate")
    assert bounds.method == "profile"
    # The exposures are exponential, so the rate's exact bounds are chi-squared.
    exact = rate * stats.chi2(1000).ppf([0.025, 0.975]) / 1000
    assert [bounds.low, bounds.high] == pytest.approx(exact, rel=2e-3)
    with pytest.raises(ws.WeibsymError, match="not proved to be location-scale"):
        ws.interval(fit, "rate", method="exact")


def worn_sample():
    rng = np.random.default_rng(3)
    return np.minimum(1500 * rng.weibull(1.2, 500), 1000 * rng.weibull(6, 500))


def worn_estimate(x):
    def depth(logs):
        shape, scale = np.exp(logs)
        hazard = shape / scale * (x / scale) ** (shape - 1) + 6 / 1000 * (x / 1000) ** 5
        return ((x / scale) ** shape - np.log(hazard)).sum()

    options = {"xatol": 1e-10, "fatol": 1e-12}
    return np.exp(optimize.minimize(depth, [0, 7], method="Nelder-Mead", options=options).x)


@pytest.mark.slow
def test_a_term_that_is_negligible_near_1_counts():
    family, x = declared("sf", WORN, shape=POSITIVE, scale=POSITIVE), worn_sample()
    assert values(ws.fit(family, x)) == pytest.approx(worn_estimate(x), rel=1e-6)
    many = ws.fit_many(family, [x, x[::-1]])
    assert many.params["scale"] == pytest.approx(worn_estimate(x)[1], rel=1e-6)
    module = {}
    exec(ws.export(family), module)
    assert list(module["fit"](x).values()) == pytest.approx(worn_estimate(x), rel=1e-6)
    for method in ("rrx", "hazard", "correlation"):
        with pytest.raises(ws.WeibsymError, match="does not apply"):
            ws.fit(family, x, method=method)
    with pytest.raises(ws.WeibsymError, match="has none"):
        ws.regress(family, {"time": x, "v": np.arange(500) % 2}, "v")


@pytest.mark.parametrize("method", ["moments", "lmoments", "mps", "kls"])
def test_every_estimator_finds_the_rate_behind_a_far_change_point(method):
    exposure = stats.expon(scale=500).ppf((np.arange(2000) + 0.5) / 2000)
    times = np.where(exposure < 100, exposure, 100 + (exposure - 100) / 5)
    fit = ws.fit(declared("hazard", STEP.format(at=100), rate=POSITIVE), times, method=method)
    assert fit.params["rate"] == pytest.approx(0.002, rel=2e-3)


def test_rates_on_far_stretches_are_not_confounded():
    """The Walton Jones laboratory's fruit flies, as lifelines reprints them."""
    # fmt: off
    deaths = {6: 1, 7: 1, 9: 3, 13: 3, 15: 2, 17: 1, 19: 3, 22: 4, 26: 5, 29: 5, 32: 1, 33: 3,
              36: 2, 38: 2, 41: 7, 43: 1, 45: 9, 47: 1, 48: 8, 51: 3, 53: 7, 54: 2, 56: 18, 58: 4,
              60: 15, 61: 9, 62: 2, 63: 9, 66: 3, 68: 9, 69: 12, 75: 1}
    # fmt: on
    lost = {7: 1, 45: 1, 60: 1, 61: 2, 68: 1, 69: 1}
    events = [1] * len(deaths) + [0] * len(lost)
    flies = ws.Sample([*deaths, *lost], events, [*deaths.values(), *lost.values()])
    hazard = "Piecewise((r1, x <= 40), (r2, x <= 60), (r3, True))"
    family = declared("hazard", hazard, r1=POSITIVE, r2=POSITIVE, r3=POSITIVE)
    assert values(ws.fit(family, flies)) == pytest.approx([36 / 5872, 75 / 1943, 45 / 272])


@pytest.mark.parametrize(
    ("kind", "formula", "support"),
    [
        ("sf", "exp(-(x/s)^k - 1e-15*x)", POSITIVE),
        ("sf", "exp(-(x/s)^k - exp(-1e6/x))", POSITIVE),
        ("sf", "exp(-(x/s)^k - max(x - 1e9, 0))", POSITIVE),
        ("sf", "exp(-(max(x, 1e-9*sqrt(x))/s)^k)", POSITIVE),
        ("sf", "exp(-(x/s)^Piecewise((k, s < 1e6), (2*k, True)))", POSITIVE),
        ("cdf", "Phi((x + 1e-30*x^3 - s)/k)", REAL),
    ],
)
def test_structure_that_holds_only_near_1_is_not_used(kind, formula, support):
    model = Model.of(declared(kind, formula, support, s=support, k=POSITIVE))
    assert (model.symmetry.shift, model.symmetry.scale, model.location_scale) == (None, None, None)


@pytest.mark.parametrize(
    ("kind", "formula", "ranges"),
    [
        ("pdf", "a*k*x^(k - 1)*exp(-a*x^k)", {}),
        ("hazard", "k*x^(k - 1)/a^k", {}),
        ("cumhazard", "exp((log10(x) - a)/k)", {"a": REAL}),
        ("sf", "exp(-(x*gamma(1 + 1/k)/a)^k)", {}),
        ("sf", "exp(-(x/(1e15*a))^k)", {}),
        ("sf", "exp(-(x/exp(a))^exp(k))", {"a": REAL, "k": REAL}),
    ],
)
def test_a_weibull_has_the_same_exact_bounds_in_any_dress(kind, formula, ranges):
    family = declared(kind, formula, **{"a": POSITIVE, "k": POSITIVE} | ranges)
    own, plain = (
        ws.interval(ws.fit(f, BEARINGS), "B10", nsim=199, rng=1) for f in (family, "weibull")
    )
    assert own.method == "exact"
    assert (own.low, own.high) == pytest.approx((plain.low, plain.high), rel=1e-6)


def test_a_range_that_leaves_out_some_shapes_has_no_pivots():
    fit = ws.fit(declared("sf", "exp(-(x/s)^k)", k=(1, 50), s=POSITIVE), BEARINGS)
    assert ws.interval(fit, "k").method == "profile"
    with pytest.raises(ws.WeibsymError, match="declared ranges"):
        ws.interval(fit, "k", method="exact")


def test_a_law_that_is_log_concave_only_in_its_bulk_gets_the_full_search():
    pdf = "((1 - 1e-12)*phi((x - m)/s) + 1e-12*phi((x - m)/s - 50))/s"
    family = declared("pdf", pdf, REAL, m=REAL, s=POSITIVE)
    location_scale = Model.of(family).location_scale
    assert location_scale is not None
    assert not location_scale.is_log_concave


def test_check_refutes_a_structure_that_was_wrongly_taken(monkeypatch):
    assert [v.status for v in structure_verdicts(ws.catalog["weibull"])] == ["verified"] * 3
    monkeypatch.setattr(symmetry, "is_invariant", lambda law, velocities: True)
    monkeypatch.setattr(Probing, "refutes", lambda *_: False)
    family = declared("hazard", STEP.format(at=12345), rate=POSITIVE)
    verdict, *_ = structure_verdicts(family)  # the location-scale form rests on it, and follows
    assert verdict.status == "refuted"
    assert "cdf(c*x)" in verdict.printed
