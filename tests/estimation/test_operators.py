"""A model formula is computed as it reads, or refused with advice that works."""

import re

import numpy as np
import pandas as pd
import pytest

import weibsym as ws

V, W = np.repeat([20, 25, 30], 8), np.tile([1.0, 2, 4, 7], 6)
TIME = np.exp(9 - 0.2 * V) * np.random.default_rng(1).weibull(2, 24)
TABLE = pd.DataFrame({"time": TIME, "v": V, "w": W, "g": list("aab") * 8, "m^2": W})
IS_B = TABLE["g"] == "b"


def assert_least_squares(formula, columns, table=TABLE):
    """A lognormal regression of complete data is least squares on the logs."""
    matrix = np.column_stack([np.ones(24), *columns])
    fit = ws.regress("lognormal", table, formula)
    expected = np.linalg.lstsq(matrix, np.log(TIME))[0]
    assert list(fit.params.values())[:-1] == pytest.approx(expected, rel=1e-5)
    assert fit.at(table.iloc[[3]]).median() == pytest.approx(np.exp(matrix[3] @ expected))


@pytest.mark.parametrize(
    ("formula", "column"),
    [
        ("I(v^2)", V**2),
        ("I(1 - 2*v^2/w)", 1 - 2 * V**2 / W),
        ("log(v^-0.5 + 1)", np.log(V**-0.5 + 1)),
        ("{`m^2`^2}", W**2),
        ("I(v * len('^'))", V),
    ],
)
def test_a_caret_is_a_power(formula, column):
    assert_least_squares(formula, [column])


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("1/v", [1 / V]),
        ("-1/v", [-1 / V]),
        ("v + v^2", [V, V**2]),
        ("v + v**2", [V, V**2]),
        ("v + v*v", [V, V**2]),
        ("2*v", [2 * V]),
        ("v/1000", [V / 1000]),
        ("g + v - 273", [IS_B, V - 273]),
        ("g - 1/v", [IS_B, -1 / V]),
        ("g*(1/v)", [IS_B, 1 / V, IS_B / V]),
        ("v - w", [V - W]),
        ("v/w", [V / W]),
        ("(v - 1)^2", [(V - 1) ** 2]),
        ("log(v)^2 + w^-1", [np.log(V) ** 2, 1 / W]),
        ("1/(8.6e-5*(`m^2` + 273))", [1 / (8.6e-5 * (W + 273))]),
    ],
)
def test_arithmetic_outside_a_call_is_refused_with_the_formula_to_write(formula, columns):
    with pytest.raises(ws.FormulaError, match="as it reads") as error:
        ws.regress("lognormal", TABLE, formula)
    assert_least_squares(re.search('write "(.*)"', str(error.value))[1], columns)


@pytest.mark.parametrize(
    ("formula", "count"),
    {
        "(v + w)^2": 4,
        "(v + w + g)**2 - v:w": 6,
        "g/v": 4,
        "g/v - 1": 4,
        "C(v)/w": 6,
        "v - 1": 1,
        "-1 + v": 1,
        "0 + v": 1,
        "1 + v*w": 4,
    }.items(),
)
def test_operations_on_terms_keep_their_meaning(formula, count):
    assert len(ws.regress("lognormal", TABLE, formula).design.names) == count


@pytest.mark.parametrize("formula", ["v + time", "v + log(time)", "time ~ v + time"])
@pytest.mark.parametrize("columns", [["time", "v", "w"], ["time", "v"]])
def test_the_time_is_no_covariate(formula, columns):
    with pytest.raises(ws.DataError, match=r"'time' .* cannot also be a covariate"):
        ws.regress("weibull", TABLE[columns], formula)


def test_a_covariate_may_be_called_time_when_the_times_are_named():
    assert "time" in ws.regress("weibull", TABLE, "w ~ time").params


@pytest.mark.parametrize(
    ("start", "days"),
    [(pd.Timedelta(0), V), (pd.Timestamp(0), V - 20), (pd.Timestamp(0, tz="UTC"), V - 20)],
)
def test_dates_and_durations_need_a_unit(start, days):
    table = TABLE.assign(d=start + pd.to_timedelta(V, unit="D"))
    with pytest.raises(ws.DataError, match="unit") as error:
        ws.regress("lognormal", table, "d")
    advised = re.search("write (.*) in its place", str(error.value))[1]
    assert list(ws.regress("lognormal", table, advised).design.matrix[:, 1]) == list(days)
    assert_least_squares(advised, [days], table)


def test_a_module_is_not_called_a_missing_column():
    with pytest.raises(ws.FormulaError, match="only module is np"):
        ws.regress("weibull", TABLE, "I(pd.cut(v, 2))")
