from itertools import pairwise
from math import inf

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import weibsym as ws
from tests.published import AL_FAWZAN, BEARINGS, TEIMOURI_1, own_weibull, values

METHODS = ["mle", "kls", "moments", "lmoments", "mps", "rrx", "rry", "hazard", "correlation"]
STOPPED = ws.Sample(np.minimum(BEARINGS, 100), (BEARINGS < 100) & (np.arange(23) % 5 != 2))


def minimum(objective, start):
    options = {"xatol": 1e-9, "fatol": 1e-13}
    return np.exp(
        optimize.minimize(
            lambda u: objective(*np.exp(u)), np.log(start), method="Nelder-Mead", options=options
        ).x
    )


# By mpmath, from the papers' definitions, on Al-Fawzan's Table 2.
@pytest.mark.parametrize("family", [lambda: "weibull", own_weibull])
@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("mle", {}, (2.923082028707, 4.552772355734)),
        ("kls", {}, (4.104390089891, 4.735424097880)),
        ("moments", {}, (2.943441942849, 4.599485780295)),
        ("rry", {"positions": "mean"}, (1.419861174503, 5.174838192656)),
        ("rrx", {"positions": "mean"}, (1.851491835378, 4.756946478588)),
        ("hazard", {}, (1.915632532112, 4.566757777201)),
    ],
)
def test_reference_values(family, method, options, expected):
    fit = ws.fit(family(), AL_FAWZAN, method, **options)
    assert values(fit) == pytest.approx(expected, rel=1e-10)
    assert fit.loglik == pytest.approx(
        stats.weibull_min.logpdf(AL_FAWZAN, expected[0], scale=expected[1]).sum()
    )
    assert np.isnan(list(fit.se.values())).all() == (method != "mle")


def test_correlation_with_a_free_threshold():
    params = {"g": (-inf, inf), "r": (0, inf), "k": (0, inf)}
    mine = ws.declare("mine", cumhazard="(r*(x - g))^k", params=params, support=("g", inf))
    shape, scale, loc = 1.132091931727, 13.30198592823, 10.19833333333
    fit = ws.fit("weibull3", TEIMOURI_1, "correlation")
    assert values(fit) == pytest.approx([shape, scale, loc], rel=1e-10)
    assert values(ws.fit(mine, TEIMOURI_1, "correlation")) == pytest.approx(
        [loc, 1 / scale, shape], rel=1e-10
    )
    assert "depends on the unit" in fit.warnings[0]
    small = np.array(TEIMOURI_1) / 1000
    assert ws.fit("weibull3", small, "correlation").params["shape"] == pytest.approx(
        6.093, abs=1e-3
    )
    variants = [ws.fit("weibull3", x, "correlation", unit_free=True) for x in (TEIMOURI_1, small)]
    assert values(variants[0]) == pytest.approx(np.array(values(variants[1])) * [1, 1000, 1000])
    assert not variants[0].warnings


def test_correlation_is_eq_3_1_with_mean_ranks_for_ties():
    x, n = np.round(BEARINGS, -1), 23
    rho = stats.pearsonr(x, stats.rankdata(x))[0]
    shape = -np.log(2) / np.log(
        1 - rho / np.sqrt(3) * stats.variation(x, ddof=1) * np.sqrt((n + 1) / (n - 1))
    )
    assert values(ws.fit("weibull", x, "correlation")) == pytest.approx(
        [shape, np.mean(x**shape) ** (1 / shape)]
    )


@pytest.mark.slow
def test_moments_and_lmoments_are_matched():
    x = BEARINGS
    assert values(ws.fit("gamma", x, "moments")) == pytest.approx(
        [x.mean() ** 2 / x.var(), x.var() / x.mean()]
    )
    shape, scale, loc = values(ws.fit("weibull3", x, "moments"))
    assert stats.weibull_min(shape, loc, scale).stats("mvs") == pytest.approx(
        [x.mean(), x.var(), stats.skew(x)]
    )
    first, second = stats.lmoment(x, [1, 2])
    assert values(ws.fit("normal", x, "lmoments")) == pytest.approx(
        [first, second * np.sqrt(np.pi)]
    )
    # With the mean held, the first moment says nothing of sigma.
    assert ws.fit("normal", x, "moments", {"mu": 60}).params["sigma"] == pytest.approx(
        np.sqrt(np.mean((x - 60) ** 2))
    )
    with pytest.raises(ws.NoEstimateError, match="No member"):
        ws.fit("frechet3", -x, "moments")


@pytest.mark.parametrize("name", ["weibull", "gamma", "gompertz"])
def test_censored_kls_minimises_the_divergence_up_to_the_last_time(name):
    law = {"weibull": stats.weibull_min, "gamma": stats.gamma, "gompertz": stats.gompertz}[name]
    curve = stats.ecdf(stats.CensoredData.right_censored(STOPPED.time, ~STOPPED.event)).sf

    def divergence(shape, scale):
        def integrand(t):
            return law.sf(t, shape, scale=scale) - curve.evaluate(t) * law.logsf(
                t, shape, scale=scale
            )

        edges = np.array(list(pairwise([0, *curve.quantiles])))
        return integrate.fixed_quad(
            lambda s: np.diff(edges).T @ integrand(edges[:, :1] + np.diff(edges) * s), 0, 1, n=40
        )[0][0]

    fit = ws.fit(name, STOPPED, "kls")
    assert values(fit) == pytest.approx(minimum(divergence, np.array(values(fit)) * 1.1), rel=1e-5)


def test_mps_maximises_the_spacings_with_a_density_for_each_tie():
    distinct = np.unique(BEARINGS)

    def objective(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return -np.log(np.diff([0, *law.cdf(distinct), 1])).sum() - law.logpdf(68.64)

    assert values(ws.fit("weibull", BEARINGS, "mps")) == pytest.approx(
        minimum(objective, [2, 80]), rel=1e-6
    )
    assert ws.fit("uniform", distinct, "mps").params["upper"] == pytest.approx(173.4 * 23 / 22)


def test_mps_is_the_way_out_for_a_threshold():
    x = 5 + ws.catalog["weibull"](0.6, 2).rvs(200, rng=1)
    x[np.argsort(x)[:4]] = x.min()
    with pytest.raises(ws.NoEstimateError, match="mps"):
        ws.fit("weibull3", x)
    assert values(ws.fit("weibull3", x, "mps")) == pytest.approx([0.6, 2, 5], rel=0.2)


def test_rank_regression_on_other_paper_and_with_censoring():
    order = np.lexsort((~STOPPED.event, STOPPED.time))
    rank, points = 0, []
    for place, row in enumerate(order):
        if STOPPED.event[row]:
            rank += (24 - rank) / (24 - place)
            points.append((stats.norm.ppf((rank - 0.3) / 23.4), np.log(STOPPED.time[row])))
    line = stats.linregress(*np.transpose(points))
    assert values(ws.fit("lognormal", STOPPED, "rrx")) == pytest.approx(
        [line.intercept, line.slope]
    )


def test_rank_regression_takes_the_threshold_that_makes_the_plot_straightest():
    z = np.log(-np.log1p(-(np.arange(1, 24) - 0.3) / 23.4))
    best = optimize.minimize_scalar(
        lambda g: -stats.pearsonr(np.log(BEARINGS - g), z)[0],
        bounds=(-50, 17),
        options={"xatol": 1e-9},
    )
    assert ws.fit("weibull3", BEARINGS, "rry").params["loc"] == pytest.approx(best.x, rel=1e-5)


TRUTHS = {
    "weibull": (1.5, 3),
    "weibull3": (3, 2, 5),
    "fractional_exponential": (0.5, 2),
    "lognormal": (1, 0.5),
    "loglogistic": (6, 2),
    "rayleigh": (2,),
}


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *((m, f) for m in METHODS[:5] for f in ("weibull", "lognormal", "loglogistic")),
        *((m, f) for m in METHODS[5:8] for f in ("weibull", "lognormal", "loglogistic")),
        *(("correlation", f) for f in ("weibull", "fractional_exponential", "rayleigh")),
    ],
)
def test_estimators_are_consistent(method, name):
    dist, errors = ws.catalog[name](*TRUTHS[name]), []
    for n in (40, 4000):
        many = ws.fit_many(name, dist.rvs((6, n), rng=n), method)
        errors.append(
            np.nanmean(np.abs(np.transpose(list(many.params.values())) / TRUTHS[name] - 1))
        )
    assert errors[1] < min(errors[0] / 3, 0.04)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("weibull", "shape"),
        ("weibull", "scale"),
        ("weibull3", "loc"),
        ("fractional_exponential", "rate"),
    ],
)
def test_every_method_takes_fixed_values(method, name, held):
    dist = ws.catalog[name](*TRUTHS[name])
    fit = ws.fit(name, dist.rvs(20_000, rng=3), method, fixed={held: dist.params[held]})
    assert fit.params[held] == dist.params[held]
    assert values(fit) == pytest.approx(TRUTHS[name], rel=0.08)


@pytest.mark.parametrize(
    ("name", "data", "method", "message"),
    [
        ("gamma", BEARINGS, "rrx", "no probability paper.*use mle, kls, moments, lmoments, mps\\."),
        ("lognormal", BEARINGS, "correlation", "for a Weibull"),
        ("normal", BEARINGS, "kls", "positive values"),
        ("weibull", STOPPED, "moments", "right-censored.*use mle, kls, mps, rrx, rry, hazard\\."),
        ("weibull", BEARINGS, "mel", "Did you mean 'mle'"),
    ],
)
def test_a_method_that_does_not_apply_names_those_that_do(name, data, method, message):
    with pytest.raises(ws.WeibsymError, match=message):
        ws.fit(name, data, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("data", [[4.2] * 6, [3.0]])
def test_no_method_invents_a_spread(method, data):
    with pytest.raises(ws.NoEstimateError):
        ws.fit("weibull", data, method)


@pytest.mark.parametrize("method", ["moments", "lmoments"])
def test_moments_that_do_not_exist_are_not_matched(method):
    params = {"m": (-inf, inf), "s": (0, inf)}
    cauchy = ws.declare("c", cdf="1/2 + atan((x - m)/s)/pi", params=params, support=(-inf, inf))
    with pytest.raises(ws.NoEstimateError, match="not finite"):
        ws.fit(cauchy, BEARINGS, method)
