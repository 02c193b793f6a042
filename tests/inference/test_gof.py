import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import weibsym as ws
from tests.published import BEARINGS, TEIMOURI_1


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
