import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import weibsym as ws
from tests.published import BEARINGS, TEIMOURI_1
from weibsym.inference.significance.stephens import modified
from weibsym.inference.simulation.pooling import pooled_width


def test_statistics_and_p_values_are_scipys():
    found = ws.gof(ws.fit("weibull", BEARINGS), rng=0)
    for name, test in found.items():
        expected = stats.goodness_of_fit(
            stats.gumbel_l, np.log(BEARINGS), statistic=name, n_mc_samples=499, rng=1
        )
        assert test.statistic == pytest.approx(expected.statistic)
        assert test.pvalue == pytest.approx(expected.pvalue, abs=0.07)
        assert test.method == "exact"
    assert found["ad"].adjusted == pytest.approx(found["ad"].statistic * (1 + 0.2 / np.sqrt(23)))
    assert found["ks"].adjusted == pytest.approx(found["ks"].statistic * np.sqrt(23))


def test_teimouri_and_guptas_distance():
    test = ws.gof(ws.fit("weibull3", TEIMOURI_1), nsim=50, rng=0)["ad"]
    assert (test.statistic, test.method) == (pytest.approx(0.301, abs=0.003), "bootstrap")


def test_censored_statistics_integrate_up_to_the_last_time():
    fit = ws.fit("weibull", ws.Sample.type2(BEARINGS[:12], 23))
    v, found = fit.dist.cdf(BEARINGS[:12]), ws.gof(fit, nsim=9, rng=0)

    def integral(weight):
        return (
            23
            * integrate.quad(
                lambda u: ((v <= u).sum() / 23 - u) ** 2 * weight(u), 0, v[-1], points=v[:-1]
            )[0]
        )

    assert found["cvm"].statistic == pytest.approx(integral(lambda u: 1))
    assert found["ad"].statistic == pytest.approx(integral(lambda u: 1 / (u * (1 - u))))


@pytest.mark.parametrize("case", ["complete", "type2", "random", "gamma", "regression"])
def test_p_values_are_uniform_under_the_null(case):
    rng, ranks, v = np.random.default_rng(7), [], np.arange(20) % 4
    for _ in range(150):
        x, ends = rng.weibull(1.5, 20), rng.uniform(0.5, 3, 20)
        if case == "regression":
            fit = ws.regress("weibull", pd.DataFrame({"time": x * np.exp(v), "v": v}), "v")
        elif case == "gamma":
            fit = ws.fit("gamma", rng.gamma(3, 1, 20))
        else:
            samples = {
                "type2": ws.Sample.type2(np.sort(x)[:10], 20),
                "random": ws.Sample(np.minimum(x, ends), x < ends),
            }
            fit = ws.fit("weibull", samples.get(case, x))
        ranks.append([round(10 * test.pvalue) for test in ws.gof(fit, nsim=9, rng=rng).values()])
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column, minlength=11)[1:]).pvalue > 0.002


def test_a_p_value_is_never_zero():
    fit = ws.fit("exponential", np.linspace(10, 11, 50))
    assert {test.pvalue for test in ws.gof(fit, nsim=99, rng=0).values()} == {0.01}


# The 5% points of Stephens's modified D, W² and A², in D'Agostino and Stephens (1986).
@pytest.mark.parametrize(
    ("family", "fixed", "points"),
    [
        ("normal", None, (0.895, 0.126, 0.752)),
        ("lognormal", None, (0.895, 0.126, 0.752)),
        ("exponential", None, (1.094, 0.222, 1.321)),
        ("weibull", {"shape": 2}, (1.094, 0.222, 1.321)),
        ("frechet", None, (0.874, 0.124, 0.757)),
        ("loglogistic", None, (0.780, 0.098, 0.660)),
        ("weibull", {"shape": 2, "scale": 80}, (1.358, 0.461, 2.492)),
    ],
)
def test_an_adjusted_statistic_meets_stephenss_table(family, fixed, points):
    fit = ws.fit(family, BEARINGS[::2], fixed=fixed)
    truth, rng = fit.dist, np.random.default_rng(0)
    samples = np.sort(truth.rvs((4000, 12), rng))
    many = ws.fit_many(family, samples, fixed=fixed)
    u = fit.family(**{name: value[:, None] for name, value in many.params.items()}).cdf(samples)
    i = np.arange(1, 13)
    null = {
        "ks": np.maximum(i / 12 - u, u - (i - 1) / 12).max(axis=1),
        "cvm": ((u - (i - 0.5) / 12) ** 2).sum(axis=1) + 1 / 144,
        "ad": -12 - ((2 * i - 1) * np.log(u * (1 - u[:, ::-1]))).mean(axis=1),
    }
    found = modified(fit, {name: np.quantile(values, 0.95) for name, values in null.items()})
    assert list(found.values()) == pytest.approx(points, rel=0.07)


def test_the_adjustment_follows_the_formula_and_not_the_name():
    bell = ws.declare(
        "weibull",
        pdf="exp(-(x - m)^2 / (2*s^2)) / (s*sqrt(2*pi))",
        params={"m": (-np.inf, np.inf), "s": (0, np.inf)},
        support=(-np.inf, np.inf),
    )
    test = ws.gof(ws.fit(bell, BEARINGS), nsim=9)["ad"]
    assert test.adjusted == pytest.approx(test.statistic * (1 + 0.75 / 23 + 2.25 / 23**2))


@pytest.mark.parametrize(
    "fit",
    [
        lambda: ws.fit("gamma", BEARINGS),
        lambda: ws.fit("weibull", BEARINGS, "rrx"),
        lambda: ws.fit("weibull", BEARINGS, fixed={"scale": 80}),
        lambda: ws.fit("weibull", ws.Sample.type2(BEARINGS[:12], 23)),
        lambda: ws.regress("weibull", {"time": BEARINGS, "v": np.arange(23) % 3}, "v"),
    ],
)
def test_there_is_no_adjustment_without_a_table(fit):
    assert np.isnan([test.adjusted for test in ws.gof(fit(), nsim=9, rng=0).values()]).all()


def test_units_are_pooled_only_if_they_share_their_intervals():
    rng = np.random.default_rng(1)
    days = np.ceil(30 + 50 * rng.random(1000))
    before, after = rng.integers(1, 30, (2, 1000))
    assert pooled_width(ws.Sample.intervals(days - 1, days)) == 50
    assert pooled_width(ws.Sample.intervals(days - before, days + after)) is None
