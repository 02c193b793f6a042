"""A regression does not depend on how its table is stored, and predicts from what it fitted."""

import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import weibsym as ws

pytestmark = pytest.mark.filterwarnings("error")

VOLTAGE, BATCH = np.repeat([20, 25, 30], 8), np.array(["a", "b"] * 12)
TIME = np.exp(9 - 0.2 * VOLTAGE) * np.random.default_rng(1).weibull(2, 24)
TABLE = pd.DataFrame({"time": TIME, "v": VOLTAGE, "g": BATCH})


def least_squares_median(columns, row):
    """A lognormal regression of complete data is least squares on the logs."""
    matrix = np.column_stack([np.ones(24), *columns])
    sizes = np.abs(matrix).max(axis=0)
    return np.exp(np.r_[1, row] / sizes @ np.linalg.lstsq(matrix / sizes, np.log(TIME))[0])


def test_a_number_stored_as_a_category():
    fit = ws.regress("weibull", TABLE.astype({"v": "category"}), "v")
    assert fit.at(v=25).median() == pytest.approx(36.67, abs=0.005)
    assert fit.at(fit.design.typed({"v": "25.0"})).median() == fit.at(v=25).median()
    with pytest.raises(ws.DataError, match=r"no level 26.*\[20, 25, 30\]"):
        fit.at(v=26)


def test_a_term_centred_on_its_column():
    fit = ws.regress("weibull", TABLE, "I(v - v.mean())")
    assert [fit.at(v=v).median() for v in (15, 30)] == pytest.approx([331.7, 18.3], abs=0.05)
    assert list(fit.params)[1] == "I(v - v.mean())"
    assert pickle.loads(pickle.dumps(fit.design)).row({"v": 15}).tolist() == [1, -10]


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("I(v / v.max())", lambda v: v),
        ("I((v - np.mean(v)) / np.std(v))", lambda v: v),
        ("I((v.min() - 50) ** 2 * v / len(v))", lambda v: v),
        ("I((v - v.median()) ** 2)", lambda v: (v - 25) ** 2),
        ("I(v - Q('v').iloc[0])", lambda v: v),
        ("center(log(v / v.mean()))", np.log),
        ("C(v > v.mean())", lambda v: v > 25),
        ("v.clip(22)", lambda v: np.maximum(v, 22)),
        ("v.apply(lambda u: u**2)", lambda v: v**2),
        ("I(v**-1)", lambda v: 1 / v),
        ("I(v**15)", lambda v: v**15.0),
        ("I(v & 1)", lambda v: v % 2),
        ("I(v.astype(str) == '30')", lambda v: v == 30),
        ("poly(v, 1)", lambda v: v),
    ],
)
def test_a_prediction_uses_the_fitted_term(formula, term):
    fit = ws.regress("lognormal", TABLE, formula)
    for v in (15, 30):
        expected = least_squares_median([term(VOLTAGE)], [term(v)])
        assert fit.at(v=v).median() == pytest.approx(expected)


@pytest.mark.parametrize(
    "formula",
    [
        "v.rank()",
        "v.cumsum()",
        "I(v - v.groupby(g).transform('mean'))",
        "I(v.shift().fillna(0))",
        "C(v.rank() > 12)",
    ],
)
def test_a_term_that_reads_other_rows_is_fitted_but_gives_no_prediction(formula):
    fit = ws.regress("lognormal", TABLE, formula)
    with pytest.raises(ws.FormulaError, match="depends on other rows"):
        fit.at(v=25, g="a")


STORED = {
    "nullable": TABLE.convert_dtypes(),
    "small": TABLE.astype({"v": "int8", "g": "string"}),
    "unsigned": TABLE.astype({"v": "uint16", "g": object}),
    "single": TABLE.astype({"v": "float32", "g": "category"}),
    "category": TABLE.astype({"v": "category"}),
    "object": TABLE.astype(object).astype({"time": float}),
    "decimal": TABLE.assign(v=[Decimal(int(v)) for v in VOLTAGE]),
}


@pytest.mark.parametrize("stored", STORED)
@pytest.mark.parametrize("batch", ["g", "I(g=='b')"])
def test_the_type_of_a_column_changes_nothing(stored, batch):
    fit = ws.regress("lognormal", STORED[stored], f"I((22 - v)**7) + {batch}")
    expected = least_squares_median([(22.0 - VOLTAGE) ** 7, BATCH == "b"], [-(5**7), 1])
    assert fit.at(v=np.int8(27), g="b").median() == pytest.approx(expected)


def test_a_cube_of_a_short_integer():
    table = TABLE.assign(rpm=(200 * VOLTAGE).astype("int32"))
    expected = least_squares_median([(200.0 * VOLTAGE) ** 3], [5500.0**3])
    median = ws.regress("lognormal", table, "I(rpm**3)").at(rpm=np.int32(5500)).median()
    assert median == pytest.approx(expected)


def test_whole_levels_keep_their_names():
    fit = ws.regress("weibull", TABLE, "C(v, contr.treatment(25)) + I(v**-1):I(g=='b')")
    assert [name[-6:] for name in list(fit.params)[1:3]] == ["[T.20]", "[T.30]"]


@pytest.mark.parametrize(
    ("formula", "at"),
    [
        ("g", {"g": "z"}),
        ("I(g=='b')", {"g": "z"}),
        ("C(g)", {"g": None}),
        ("C(v)", {"v": 22}),
        ("C(v // 10)", {"v": 45}),
    ],
)
def test_an_unknown_level_is_refused(formula, at):
    with pytest.raises(ws.DataError, match="no level"):
        ws.regress("weibull", TABLE, formula).at(at)


@pytest.mark.parametrize("formula", ["C(v, levels=[20, 25])", "C(v.map({20: 'low', 25: 'high'}))"])
def test_a_row_outside_the_levels_is_not_taken_for_the_first(formula):
    with pytest.raises(ws.DataError, match="no level"):
        ws.regress("weibull", TABLE, formula)


def test_an_unknown_level_is_refused_in_every_thread():
    fit = ws.regress("weibull", TABLE, "g")

    def is_accepted(level):
        try:
            return bool(fit.at(g=level))
        except ws.DataError:
            return False

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(2) as pool:
            assert list(pool.map(is_accepted, "azz" * 40)) == [True, False, False] * 40
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("formula", ["I(`load (kV)` - `load (kV)`.mean())", "Q('load (kV)')"])
def test_a_quoted_name_inside_a_term(formula):
    table = TABLE.rename(columns={"v": "load (kV)"})
    fit = ws.regress("lognormal", table, formula)
    assert fit.at({"load (kV)": 15}).median() == pytest.approx(
        least_squares_median([VOLTAGE], [15])
    )


@pytest.mark.parametrize("formula", ["v + g", "I(v**-1) + g"])
def test_the_plot_is_drawn_among_the_data(formula):
    fit = ws.regress("weibull", TABLE.astype({"v": "category"}), formula)
    low, high = ws.plot(fit, kind="regression", covariate="v", level=None).get_ylim()
    assert 1 < low < high < 1e4
