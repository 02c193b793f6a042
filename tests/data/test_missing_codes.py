import io

import numpy as np
import pandas as pd
import pytest

import weibsym as ws
from weibsym.data.read import read_table

WIND = (6 * np.random.default_rng(3).weibull(2, 200)).round(1) + 0.1


@pytest.mark.parametrize("code", [9999, -999, 999.9, -9999.9, 99.99, 99, -1, 32767, 6999, 1e20])
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_code_is_named(code, dtype):
    speeds = pd.DataFrame({"speed": np.append(WIND, [code, code]).astype(dtype)})
    for sample in (ws.read(speeds), ws.read(io.StringIO(speeds.to_csv()))):
        (warning,) = sample.warnings
        assert f"value {code:g} in column 'speed' (2 of 202 rows)" in warning


def test_codes_in_an_array_and_among_the_values():
    told = ws.fit("weibull", np.append(WIND, [999.9, 9999])).warnings
    assert ["999.9 " in told[0], "9999 " in told[1]] == [True, True]
    lives = np.append(np.arange(100, 3000, 70), [999] * 5)
    assert "value 999 " in ws.read({"time": lives}).warnings[0]


@pytest.mark.parametrize(
    "times",
    [[850, 999, 1200], [70, 85, 99, 99], [700, 850, 999], [-3.5, -1, 2], [9999, 12000], [9999]],
)
def test_ordinary_value_is_no_code(times):
    assert ws.read({"time": times}).warnings == ()


def test_code_in_a_bound_or_a_covariate():
    assert "leaves that side open" in ws.read({"lower": [1, 2], "upper": [2, 9999]}).warnings[0]
    with pytest.raises(ws.DataError, match="-999 in column 'upper'"):
        ws.read({"lower": [1, 2], "upper": [2, -999]})
    table = {"time": [5, 6, 7], "load": [20, -999, 30], "level": [-1, 0, 1], "temp": [1, 2, 9999]}
    (warning,) = read_table(table, covariates=["load", "level"])[0].warnings
    assert "-999 in column 'load'" in warning


def test_negative_code_is_the_cause_of_a_refusal():
    with pytest.raises(ws.DataError, match="-999 is a code"):
        ws.fit("weibull", np.append(WIND, -999))


def test_repeated_digits_are_a_code_only_far_above_the_rest():
    speeds = np.append(WIND, 88.8)
    for told in (ws.read({"speed": speeds}).warnings, ws.fit("weibull", speeds).warnings):
        assert "value 88.8 " in told[0]
    assert ws.read({"speed": np.append(WIND + 10, 33.3)}).warnings == ()
