"""Draws, pooled samples and refits. Expected values are SciPy's, or counted by hand."""

import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from weibsym.inference.intervals import pivots
from weibsym.inference.planning import refits
from weibsym.inference.significance.distances import distances, ranked_hazards
from weibsym.inference.simulation import replicator
from weibsym.inference.simulation.pooling import Pooled
from weibsym.inference.simulation.replicator import Replicator
from weibsym.inference.simulation.scheme import Draws, FirstFailures, UnitByUnit
from weibsym.inference.simulation.variates import from_tail, variates

GEV = "exp(-max(1 + xi*(x - mu)/sigma, 0)^(-1/xi))"
LINE = (-np.inf, np.inf)


def law_of(name):
    return ws.fit(name, "examples/bearings.csv").model.law


@pytest.mark.parametrize("shape", [0.05, 900.0])
def test_draws_from_a_table_are_the_quantiles(shape):
    chance = np.random.default_rng(0).random((3, 4000))
    time = variates(law_of("gamma"), [shape, 7.0], chance)
    assert stats.gamma.cdf(time, shape, scale=7) == pytest.approx(chance, rel=2e-8)
    assert stats.gamma.sf(time, shape, scale=7) == pytest.approx(1 - chance, rel=2e-8)
    late = from_tail(law_of("gamma"), [shape, 7.0], 1e-30 * chance, upper=True)
    assert 1e30 * stats.gamma.sf(late, shape, scale=7) == pytest.approx(chance, rel=2e-8)


@pytest.mark.slow
def test_draws_from_a_table_skip_a_gap():
    pdf = "Piecewise((rate*exp(-rate*x), x < 1), (0, x < 3), (rate*exp(-rate*(x - 2)), True))"
    law = ws.declare("gap", pdf=pdf, params={"rate": (0, np.inf)}).compiled
    chance = np.random.default_rng(0).random(20_000)
    plain = -np.log1p(-chance) / 0.8
    assert variates(law, [0.8], chance) == pytest.approx(plain + 2 * (plain > 1), rel=1e-7)


def test_samples_drawn_in_order_have_the_law_of_order_statistics():
    scheme, rng = FirstFailures(5, 5, in_order=True), np.random.default_rng(0)
    chances = stats.weibull_min.cdf(scheme.draw(law_of("weibull"), [2, 1], 4000, rng).lower, 2)
    for rank, own in enumerate(chances.T, 1):
        assert stats.kstest(own, stats.beta(rank, 6 - rank).cdf).pvalue > 0.005


def test_distances_of_a_batch_are_those_of_each_sample():
    law, rng = law_of("weibull"), np.random.default_rng(0)
    time = rng.weibull(2, (4, 30))
    found = distances(ranked_hazards(law, [2.2, 1.1], Draws(time, time), None))
    cdf = stats.weibull_min(2.2, scale=1.1).cdf
    assert found["ks"] == pytest.approx([stats.kstest(x, cdf).statistic for x in time])
    assert found["cvm"] == pytest.approx([stats.cramervonmises(x, cdf).statistic for x in time])
    upper = np.where(rng.random(time.shape) < 0.3, np.inf, time)
    found = distances(ranked_hazards(law, [2.2, 1.1], Draws(time, upper), None))
    for i, row in enumerate(zip(time, upper, strict=True)):
        alone = distances(ranked_hazards(law, [2.2, 1.1], Draws(*row), None))
        assert {name: own[i] for name, own in found.items()} == pytest.approx(alone)


def test_pooled_samples_count_the_units_of_each_cell():
    lower, upper = [0, 1, 2, 1, 2, 3], [1, 2, 3, 2, np.inf, np.inf]
    sample = ws.Sample.intervals(lower, upper, [30, 40, 20, 10, 15, 9], [0, 0, 0, 0.5, 0.5, 0])
    scheme, law = UnitByUnit(sample), law_of("weibull")
    units, pooled = (
        own.draw(law, [1.5, 2], 3, np.random.default_rng(1)) for own in (scheme, Pooled(scheme))
    )
    assert (pooled.weights.sum(axis=1) == sample.n).all()
    for j in range(pooled.lower.shape[1]):
        is_in = (units.lower == pooled.lower[0, j]) & (units.upper == pooled.upper[0, j])
        assert (
            (is_in & (units.entry == pooled.entry[j])).sum(axis=1) == pooled.weights[:, j]
        ).all()


def test_a_long_simulation_is_the_same_on_any_number_of_threads(monkeypatch):
    fit = ws.fit("weibull", "examples/bearings.csv")
    monkeypatch.setattr(replicator, "_LONG", 1000)
    monkeypatch.setattr(replicator, "_LONG_BLOCK", 2300)
    found = []
    for cores in (1, 3):
        monkeypatch.setattr(replicator, "cores", lambda cores=cores: cores)
        found.append(Replicator(fit).estimates(500, np.random.default_rng(0)))
    assert np.array_equal(*found)
    assert len(np.unique(found[0][0])) == 500


@pytest.mark.slow
def test_an_end_written_with_max_is_tested_as_a_declared_end_is():
    time = stats.genextreme.rvs(-0.1, 5, size=60, random_state=1)
    params = {"mu": LINE, "sigma": (0, np.inf), "xi": LINE}
    clipped = ws.declare("clipped", cdf=GEV, params=params, support=LINE)
    first, second = (ws.gof(ws.fit(own, time), 99, rng=0)["ad"] for own in (clipped, "gev"))
    assert (first.pvalue, first.failed) == (second.pvalue, 0)


@pytest.mark.slow
@pytest.mark.parametrize("has_covariate", [False, True])
def test_refits_of_a_mixture_are_regular(has_covariate):
    rng = np.random.default_rng(3)
    time, k = np.r_[rng.normal(0, 1, 40), rng.normal(3, 0.2, 5)], rng.normal(size=45)
    family = "mixture(normal, normal)"
    fit = (
        ws.regress(family, {"time": time, "k": k}, {"mu_1": "k"})
        if has_covariate
        else ws.fit(family, time)
    )
    values = dict(zip(fit.params, Replicator(fit).estimates(300, rng), strict=True))
    weight = next(own for name, own in values.items() if name.startswith("w"))
    is_narrow = values["sigma_1"] > 10 * values["sigma_2"]
    assert not (is_narrow & (45 * (1 - weight) < 9.5)).any()
    assert 150 < len(weight) < 295


def test_bounds_found_together_are_those_found_alone():
    fit, targets = ws.fit("gamma", "examples/bearings.csv"), ["shape", "sf(50)", "mean"]
    for text, found in ws.interval(fit, targets, method="profile").items():
        alone = ws.interval(fit, text, method="profile")
        assert (found.low, found.high) == pytest.approx((alone.low, alone.high), rel=1e-7)


@pytest.mark.slow
def test_tied_rows_give_the_bounds_of_their_counts():
    time = np.ceil(50 * np.random.default_rng(0).weibull(2, 3000))
    times, counts = np.unique(time, return_counts=True)
    rows, counted = (
        ws.interval(ws.fit("gamma", data), "shape")
        for data in (time, ws.Sample(times, None, counts))
    )
    assert (rows.low, rows.high) == pytest.approx((counted.low, counted.high), rel=1e-7)


@pytest.mark.parametrize("shape", [0.1, 2.5, 400.0])
def test_long_samples_take_their_hazards_from_a_table(shape):
    time = np.sort(np.random.default_rng(0).gamma(shape, 7, (2, 9000)))
    shapes = shape * np.array([[0.98], [1.01]])
    found = ranked_hazards(law_of("gamma"), [shapes, 7.0], Draws(time, time), None).time
    cdf, log_sf = stats.gamma.cdf(time, shapes, scale=7), stats.gamma.logsf(time, shapes, scale=7)
    assert found == pytest.approx(np.where(cdf < 0.5, -np.log1p(-cdf), -log_sf), rel=2e-8, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("is_weighted", [False, True])
def test_refits_for_a_forecast_of_a_mixture_are_regular(is_weighted, monkeypatch):
    monkeypatch.setattr(refits, "_SIMULATED_UNITS", 0 if is_weighted else 45)
    rng = np.random.default_rng(3)
    fit = ws.fit("mixture(normal, normal)", np.r_[rng.normal(0, 1, 40), rng.normal(3, 0.2, 5)])
    found = refits.refits(fit, 300, rng)
    values = dict(zip(fit.params, found.estimates, strict=True))
    weight = next(own for name, own in values.items() if name.startswith("w"))
    is_narrow = values["sigma_1"] > 10 * values["sigma_2"]
    assert not (is_narrow & (45 * (1 - weight) < 5)).any()
    assert f"{300 - len(weight)} of 300" in found.warnings[0]


def test_pivots_are_the_same_when_they_are_shared(monkeypatch):
    rng = np.random.default_rng(1)
    fits = [ws.fit("weibull", rng.weibull(2, n)) for n in (12, 12, 13)]
    fits += [ws.fit("weibull", fits[0].sample, fixed={"shape": 2})]
    fits += [ws.fit("weibull", ws.Sample([*range(1, 9), 8, 8, 8, 8], [1] * 8 + [0] * 4))]

    def bounds(seed):
        return [ws.interval(fit, "scale", method="exact", nsim=200, rng=seed) for fit in fits]

    alone, runs, estimates = bounds(5), [], pivots.Replicator.estimates
    monkeypatch.setattr(pivots.Replicator, "estimates", lambda *a: runs.append(a) or estimates(*a))
    assert bounds(pivots.SharedSeed(5)) == alone
    assert len(runs) == len(fits) - 1


@pytest.mark.slow
def test_many_draws_with_a_parameter_of_one():
    """The second quantile is 0/0 there."""
    chance = np.random.default_rng(1).random((100, 3000))
    drawn = ws.catalog["weibull"].compiled.draw(chance, [1.0, 3.0])
    np.testing.assert_allclose(drawn, stats.expon(scale=3).ppf(chance), rtol=1e-13)
    family = ws.declare("q", quantile="((1 - u)^(1 - a) - 1)/(a - 1)", params={"a": (0, 2)})
    drawn = family.compiled.draw(chance, [1.0])
    np.testing.assert_allclose(drawn, stats.expon.ppf(chance), rtol=1e-7)
