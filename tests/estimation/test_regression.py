import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import weibsym as ws
from tests.published import BEARINGS, own_weibull, values

V, G = np.resize([1, 2, 3, 4], 23), np.resize(["a", "b", "c"], 23)
Y = BEARINGS * np.exp(-V / 2)
TABLE = pd.DataFrame({"time": np.minimum(Y, 30), "event": Y < 30, "v": V, "g": G})


# R's survreg: coefficients, its scale, the log-likelihood, and the coefficients' standard errors.
@pytest.mark.parametrize(
    ("name", "r"),
    [
        (
            "weibull",
            "4.321377391526 -0.4962518228065 0.1382184775543 -0.005878163397697 0.4351826482474 "
            "-59.15640370261 0.3911080225255 0.123286168027 0.2526014574546 0.2867620945076",
        ),
        (
            "lognormal",
            "3.914052714624 -0.4342902648184 0.1090934768235 0.1220964690409 0.5205446289085 "
            "-58.336512539 0.3475528862039 0.1096851883457 0.271122848772 0.2895011441442",
        ),
        (
            "normal",
            "36.96252361176 -7.083234773392 1.590697181467 2.053372847986 8.845679636667 "
            "-63.28280304334 5.849542310967 1.84765311923 4.589365978882 4.887654336856",
        ),
        (
            "exponential",
            "4.851476793596 -0.6669955298703 0.1201622354007 0.1505161235317 -64.9318677599 "
            "0.82091407831 0.2485839570263 0.5777167637213 0.6508249708391",
        ),
    ],
)
def test_censored_regression_is_that_of_r(name, r):
    fit = ws.regress(name, TABLE, "v + g")
    assert list(fit.params)[:4] == ["Intercept", "v", "g[T.b]", "g[T.c]"]
    estimates = [1 / value if key == "shape" else value for key, value in fit.params.items()]
    assert [*estimates, fit.loglik, *list(fit.se.values())[:4]] == pytest.approx(
        [float(v) for v in r.split()], rel=1e-7
    )


def test_interval_censored_regression_is_that_of_r():
    lower = Y // 5 * 5
    table = pd.DataFrame({"lower": lower, "upper": np.where(Y > 35, np.inf, lower + 5), "v": V})
    fit = ws.regress(own_weibull(), table, "v")
    assert [*values(fit), fit.loglik] == pytest.approx(
        [4.82042523174, -0.6168711691691, 1 / 0.5308434425535, -40.1903395099], rel=1e-8
    )


def test_a_family_that_is_not_location_scale():
    def negative_loglik(p):
        return -stats.gamma.logpdf(Y, p[2], scale=np.exp(p[0] + p[1] * V)).sum()

    best = optimize.minimize(
        negative_loglik, [3, -0.5, 4], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}
    )
    fit = ws.regress("gamma", pd.DataFrame({"hours": Y, "v": V}), "hours ~ v")
    assert values(fit) == pytest.approx(best.x, rel=1e-6)
    assert fit.at(v=2).mean() == pytest.approx(best.x[2] * np.exp(best.x[0] + 2 * best.x[1]))


@pytest.mark.parametrize(
    "name", ["weibull3", "inverse_gaussian", "fractional_exponential", "burr12"]
)
def test_an_intercept_alone_gives_the_plain_fit(name):
    fit = ws.regress(name, pd.DataFrame({"time": BEARINGS}), "1")
    assert fit.at().params == pytest.approx(ws.fit(name, BEARINGS).params, rel=1e-6)


def test_rows_with_a_missing_covariate_are_counted():
    table = TABLE.assign(v=TABLE.v.mask(TABLE.index < 2), g=TABLE.g.mask(TABLE.index == 9))
    fit = ws.regress("weibull", table, "center(v) + g")
    assert "3 of 23 rows were left out" in fit.warnings[0]
    assert fit.loglik == pytest.approx(ws.regress("weibull", table.dropna(), "v + g").loglik)


@pytest.mark.parametrize(
    ("name", "table", "formula", "error", "message"),
    [
        ("weibull", TABLE.assign(w=2 * V), "v + g + w", ws.DataError, "columns v, w are"),
        (
            "weibull",
            TABLE.assign(event=G != "b"),
            "v + g",
            ws.NoEstimateError,
            r"g = b.* g\[T.b\] run",
        ),
        ("weibull", TABLE.assign(event=G != "a"), "C(g)", ws.NoEstimateError, "g = a"),
        ("weibull", TABLE, "volts", ws.DataError, "no column 'volts'"),
        ("weibull", TABLE, "log(v - 1)", ws.DataError, "Row 1 .*-inf"),
        ("weibull", TABLE, "v +", ws.FormulaError, "model formula"),
        ("weibull", TABLE.assign(v=["1O", *V[1:]]), "v", ws.DataError, "'1O'"),
        ("weibull", TABLE.assign(time=np.exp(V), event=1), "v", ws.NoEstimateError, "shape"),
        ("weibull1d", TABLE, "v", ws.WeibsymError, "has none"),
    ],
)
def test_what_cannot_be_fitted_is_explained(name, table, formula, error, message):
    with pytest.raises(error, match=message):
        ws.regress(name, table, formula)


def test_a_level_that_was_never_seen_is_refused():
    with pytest.raises(ws.DataError, match="levels"):
        ws.regress("weibull", TABLE, "g").at(g="z")


def test_long_runs_of_one_setting_are_fitted_as_shuffled_rows_are():
    rng = np.random.default_rng(4)
    load = np.repeat([1.0, 2.0, 4.0], [9000, 1, 1500])
    life = np.exp(1 - 0.3 * load) * rng.weibull(2, len(load))
    table = pd.DataFrame({"time": life.clip(max=2.5), "event": life < 2.5, "load": load})
    table["count"] = rng.integers(1, 3, len(load))
    runs, shuffled = (
        ws.regress("weibull", rows, "load")
        for rows in (table, table.sample(frac=1, random_state=1))
    )
    assert runs.params == pytest.approx(shuffled.params, rel=1e-8)
    assert runs.se == pytest.approx(shuffled.se, rel=1e-6)
    assert runs.loglik == pytest.approx(shuffled.loglik, rel=1e-12)
