from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import weibsym as ws
from benchmarks.stress.families import NAMED
from benchmarks.stress.judge import family_of
from tests.published import BEARINGS, EXAMPLES, SCHOLZ, TEIMOURI_1, TEIMOURI_2, own_weibull, values

STOPPED = ws.Sample(np.minimum(BEARINGS, 100), BEARINGS < 100)
GROUPED = ws.Sample.intervals([np.nan, 30, 60, 90, 120], [30, 60, 90, 120, inf], [2, 9, 5, 4, 3])


def test_scholzs_examples():
    assert values(ws.fit("weibull", SCHOLZ)) == pytest.approx([2.799793, 28.914017], abs=1e-6)
    type2 = ws.Sample.type2(SCHOLZ[:5], 10)
    assert values(ws.fit("weibull", type2)) == pytest.approx([2.432647, 30.725992], abs=1e-6)


@pytest.mark.parametrize(
    ("data", "printed"),
    [(TEIMOURI_1, [1.171, 13.550, 10.100]), (TEIMOURI_2, [1.217, 2.057, -0.008])],
)
def test_teimouri_and_guptas_rows_are_the_maximum_and_not_the_saddle(data, printed):
    fit = ws.fit("weibull3", data)
    assert values(fit) == pytest.approx(printed, rel=5e-4, abs=6e-4)
    assert "not supported by theory" in fit.warnings[0]


def test_the_1d_weibull_estimate_is_alexopoulos_eq_16():
    mu = BEARINGS.mean()
    fit = ws.fit("weibull1d", BEARINGS)
    assert fit.params["w"] == pytest.approx(
        np.exp((mu - 1 - np.sqrt(mu**2 + 4 * mu + 1)) / mu), rel=1e-13
    )
    assert "depends on the unit" in fit.warnings[0]


# R's survreg: the intercept, its scale, the log-likelihood, and the standard errors of the
# intercept and of the log of that scale.
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
@pytest.mark.parametrize(
    ("name", "sample", "r"),
    [
        (
            "weibull",
            STOPPED,
            (4.385958182767, 0.4464775452061, -91.93310892455, 0.10531609033, 0.19823214331),
        ),
        (
            "weibull",
            GROUPED,
            (4.406762856629, 0.501639275747, -34.81502775231, 0.11586098840, 0.19921677006),
        ),
        (
            "lognormal",
            STOPPED,
            (4.169090164641, 0.5538490360702, -91.19027036913, 0.11959190930, 0.17564036956),
        ),
        (
            "lognormal",
            GROUPED,
            (4.158530513919, 0.572007253765, -34.31210804024, 0.12542136775, 0.18395384514),
        ),
        (
            "loglogistic",
            STOPPED,
            (4.167424708596, 0.3207738922071, -91.19629846553, 0.11694140392, 0.19716965340),
        ),
        (
            "loglogistic",
            GROUPED,
            (4.160728366428, 0.3408963726332, -34.42755608029, 0.12860236479, 0.20360965273),
        ),
    ],
)
def test_censored_fits_are_those_of_r_in_any_unit(name, sample, r, unit):
    fit = ws.fit(name, ws.Sample.intervals(sample.lower * unit, sample.upper * unit, sample.count))
    (a, b), (a_se, b_se) = values(fit), fit.se.values()
    found = (
        (a, b, a_se, b_se / b) if name == "lognormal" else (np.log(b), 1 / a, b_se / b, a_se / a)
    )
    loglik = fit.loglik + sample.exact.sum() * np.log(unit)
    assert (found[0] - np.log(unit), found[1], loglik, *found[2:]) == pytest.approx(r, rel=1e-8)


def slow_search(negative_loglik, dimensions, starts=8):
    rng = np.random.default_rng(0)
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 3000}
    with np.errstate(all="ignore"):
        runs = [
            optimize.minimize(
                lambda u: np.nan_to_num(
                    negative_loglik(*np.exp(u)), nan=1e300, posinf=1e300, neginf=1e300
                ),
                rng.normal(0, 0.8, dimensions),
                method="Nelder-Mead",
                options=options,
            )
            for _ in range(starts)
        ]
    best = min(runs, key=lambda run: run.fun)
    return np.exp(best.x), -best.fun


def test_left_truncation():
    x = stats.weibull_min(2, scale=3).rvs(60, random_state=0)
    entry, event = np.where(np.arange(60) % 2, x / 2, 0), x < 4

    def negative_loglik(k, s):
        return -(event * np.log(k / s * (x / s) ** (k - 1)) - (x / s) ** k + (entry / s) ** k).sum()

    expected, loglik = slow_search(negative_loglik, 2, starts=2)
    fit = ws.fit("weibull", ws.Sample(x, event, entry=entry))
    assert (*values(fit), fit.loglik) == pytest.approx((*expected, loglik), rel=1e-6)


# Densities written out by hand, with values of their parameters to draw from.
LITERATURE = {
    "exponentiated_exponential": (
        (3, 2),
        lambda x, a, r: a * r * np.exp(-r * x) * (1 - np.exp(-r * x)) ** (a - 1),
    ),
    "lomax": ((2, 1), lambda x, a, s: a / s * (1 + x / s) ** (-a - 1)),
    "nadarajah_haghighi": (
        (0.6, 2),
        lambda x, a, r: a * r * (1 + r * x) ** (a - 1) * np.exp(1 - (1 + r * x) ** a),
    ),
    "dagum": (
        (3, 0.6, 1),
        lambda x, k, a, s: a * k / x * (x / s) ** (a * k) / (1 + (x / s) ** k) ** (a + 1),
    ),
    "marshall_olkin_weibull": (
        (4, 1.5, 1),
        lambda x, a, k, s: (
            a
            * k
            / x
            * (x / s) ** k
            * np.exp(-((x / s) ** k))
            / (1 - (1 - a) * np.exp(-((x / s) ** k))) ** 2
        ),
    ),
    "power_generalized_weibull": (
        (2, 0.4, 1),
        lambda x, k, a, s: (
            a
            * k
            / x
            * (x / s) ** k
            * (1 + (x / s) ** k) ** (a - 1)
            * np.exp(1 - (1 + (x / s) ** k) ** a)
        ),
    ),
    "chen": (
        (0.5, 0.7),
        lambda x, a, b: a * b * x ** (b - 1) * np.exp(x**b + a * (1 - np.exp(x**b))),
    ),
    "linear_failure_rate": (
        (0.5, 1),
        lambda x, r, s: (r + x / s**2) * np.exp(-r * x - x * x / (2 * s * s)),
    ),
    "flexible_weibull": (
        (0.5, 1),
        lambda x, r, s: (r + s / x**2) * np.exp(r * x - s / x - np.exp(r * x - s / x)),
    ),
    "power_lindley": (
        (0.8, 1.6),
        lambda x, a, b: b * a * a / (a + 1) * (1 + x**b) * x ** (b - 1) * np.exp(-a * x**b),
    ),
}


@pytest.mark.parametrize("name", LITERATURE)
def test_families_from_the_literature_reach_the_maximum(name):
    truth, density = LITERATURE[name]
    x = family_of(NAMED[name])(*truth).rvs(150, rng=4)
    expected, loglik = slow_search(lambda *p: -np.log(density(x, *p)).sum(), len(truth))
    fit = ws.fit(family_of(NAMED[name]), x)
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)
    assert values(fit) == pytest.approx(expected, rel=1e-4)


def test_data_come_in_any_form():
    expected = values(ws.fit("weibull", STOPPED))
    table = pd.DataFrame({"time": STOPPED.time, "event": STOPPED.event})
    counted = ws.Sample([*BEARINGS[:18], 100, 5], [1] * 18 + [0, 1], [1] * 18 + [5, 0])
    for data in (table, counted, stats.CensoredData.right_censored(STOPPED.time, ~STOPPED.event)):
        assert values(ws.fit(own_weibull(), data)) == pytest.approx(expected, rel=1e-10)
    assert (
        ws.fit("weibull", EXAMPLES / "bearings.csv").params
        == ws.fit("weibull", pd.Series(BEARINGS)).params
    )


def test_fixed_parameters():
    fit = ws.fit("weibull", BEARINGS, fixed={"shape": 2})
    scale = np.sqrt(np.mean(BEARINGS**2))
    assert (*values(fit), *fit.se.values()) == pytest.approx(
        (2, scale, 0, scale / (2 * np.sqrt(23)))
    )
    assert fit.aic == pytest.approx(
        2 - 2 * stats.weibull_min.logpdf(BEARINGS, 2, scale=scale).sum()
    )
    shifted = ws.fit("weibull3", BEARINGS + 1e6, fixed={"loc": 1e6})
    assert values(shifted)[:2] == pytest.approx(values(ws.fit("weibull", BEARINGS)), rel=1e-8)
    nothing_free = ws.fit("gamma", BEARINGS, fixed={"shape": 4, "scale": 18})
    assert nothing_free.loglik == pytest.approx(stats.gamma.logpdf(BEARINGS, 4, scale=18).sum())
    with pytest.raises(ws.WeibsymError, match="no parameter 'k'"):
        ws.fit("weibull", BEARINGS, fixed={"k": 2})


def test_boundary_estimates_are_marked():
    fit = ws.fit("uniform", BEARINGS)
    assert (fit.params, fit.boundary) == ({"upper": 173.4}, ("upper",))
    assert np.isnan(fit.se["upper"])
    assert "boundary" in fit.warnings[0]
    pareto = ws.fit(family_of(NAMED["pareto"]), BEARINGS)
    assert values(pareto) == pytest.approx([1 / np.log(BEARINGS / 17.88).mean(), 17.88])
    assert ws.fit("uniform", STOPPED).params["upper"] == pytest.approx(100 * 23 / 18)


def test_a_maximum_at_a_corner():
    params = {"m": (-inf, inf), "b": (0, inf)}
    laplace = ws.declare("laplace", pdf="exp(-|x - m|/b)/(2*b)", params=params, support=(-inf, inf))
    fit = ws.fit(laplace, BEARINGS)
    assert values(fit) == pytest.approx([67.8, np.abs(BEARINGS - 67.8).mean()], rel=1e-5)
    assert "corner" in fit.warnings[0]


def test_a_closed_form_that_loses_digits_is_not_used():
    x = BEARINGS * 1e11
    fit = ws.fit("lindley", x)
    assert fit.params["theta"] == pytest.approx(2 / x.mean(), rel=1e-9)
    assert fit.loglik == pytest.approx(stats.gamma.logpdf(x, 2, scale=x.mean() / 2).sum(), abs=1e-8)


def test_a_large_sample_is_fitted_in_full():
    x = stats.gamma(3, scale=2).rvs(20_000, random_state=0)
    assert values(ws.fit("gamma", x)) == pytest.approx(stats.gamma.fit(x, floc=0)[::2], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("weibull", [10, 10, 10], "shape grows without bound"),
        ("weibull", ws.Sample([5, 7, 9], [0, 0, 1]), "shape grows without bound"),
        ("weibull", ws.Sample([5, 7, 9], [0, 0, 0]), "no failures"),
        ("lognormal", [3.3] * 7, "sigma runs to 0"),
        ("gamma", [0.1] * 3, "shape grows without bound"),
        ("weibull3", [1, 2, 4, 30], "loc runs to the smallest observation.*mps"),
        ("weibull3", 100 - BEARINGS**2 / 400, "loc falls without bound"),
        ("burr12", np.arange(1.0, 30), "k grows without bound"),
    ],
)
def test_a_runaway_parameter_is_named(name, data, message):
    with pytest.raises(ws.NoEstimateError, match=message):
        ws.fit(name, data)


def test_confounded_parameters_are_named():
    family = ws.declare("f", sf="exp(-a*b*x)", params={"a": (0, inf), "b": (0, inf)})
    with pytest.raises(ws.NoEstimateError, match="a and b can change together"):
        ws.fit(family, BEARINGS)


def test_rounding_on_level_ground_is_no_maximum():
    params = {"n": (0, inf), "s": (0, inf)}
    pdf = "gamma((n + 1)/2)/(gamma(n/2)*sqrt(n*pi)*s) * (1 + (x/s)^2/n)^(-(n + 1)/2)"
    student = ws.declare("t", pdf=pdf, params=params, support=(-inf, inf))
    with pytest.raises(ws.NoEstimateError, match="n grows without bound"):
        ws.fit(student, np.linspace(-1, 1, 50))


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_standard_errors_survive_any_unit(unit):
    plain, scaled = ws.fit("weibull", BEARINGS), ws.fit("weibull", BEARINGS * unit)
    assert scaled.se["scale"] / unit == pytest.approx(plain.se["scale"])


def test_left_censoring_where_the_closed_cdf_cancels():
    # So near 0, the probability of failing by 1e-9 is in proportion to the density there.
    fit = ws.fit("weibull1d", ws.Sample.intervals([np.nan, 1, 3, 5], [1e-9, 1, 3, 5]))
    mu = 9 / 4
    assert fit.params["w"] == pytest.approx(np.exp((mu - 1 - np.sqrt(mu**2 + 4 * mu + 1)) / mu))


def test_a_limit_of_the_family_that_beats_a_local_maximum_is_found():
    x = np.array([3.3466, 3.3519, 3.3585, 3.3631, 3.3657, 3.3805])
    with pytest.raises(ws.NoEstimateError, match="c grows without bound"):
        ws.fit("burr12", x)
