"""Statuses, truncations and results that are written where nobody expects them."""

import numpy as np
import pandas as pd
import pytest

import weibsym as ws
from tests.data.test_read_unused import advised, read, same
from tests.data.test_read_workbook import sheet_of, storing
from weibsym.data.read import read_table

TIME = np.array([12.5, 31, 47, 55, 68, 74, 83, 91, 22, 39, 61, 97])
FAILED = np.array([1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 1], bool)
EXPECTED = ws.Sample(TIME, FAILED)
ROWS = [["hours"], *([time] for time in TIME)]


def test_one_right_truncation_for_all_stops_the_reading():
    table = pd.DataFrame({"Time": TIME, "TrunTime": 100, "TrunType": "Right"})
    for options in ({}, {"ignore": "TrunTime"}, {"ignore": "TrunType"}):
        with pytest.raises(ws.DataError, match="right truncation"):
            read(table, **options)


def test_one_left_truncation_for_all_is_named():
    table = pd.DataFrame({"Time": TIME, "Truntime": 1, "Truncode": "Left"})
    sample = read(table, **advised(read(table).warnings[0], "entry"))
    assert (sample.entry.tolist(), sample.warnings) == ([1] * 12, ())


@pytest.mark.parametrize(
    ("title", "heading", "failure"),
    [
        ("", "Censored (0=yes)", 1),
        ("", "Censored (1=yes)", 0),
        ("", "Censored （0＝yes）", 1),
        ("", "Failed (0=yes)", 0),
        ("# status: 0 = failed, 1 = censored\n", "status", 0),
        ("# 1=suspended\n", "status", 0),
        ("# Table 1: censored data\n", "status", 1),
    ],
)
def test_legend_says_which_way_the_status_goes(title, heading, failure):
    table = pd.DataFrame({"time": TIME, heading: np.where(FAILED, failure, 1 - failure)})
    assert same(read(title + table.to_csv(index=False)), EXPECTED)


def test_event_free_is_asked_about():
    table = {"time": TIME, "event_free": 1 - FAILED}
    with pytest.raises(ws.DataError, match="--failed 0"):
        read(table)
    assert same(read(table, failed=0), EXPECTED)


@pytest.mark.parametrize(
    ("heading", "failures", "suspension"),
    [
        ("notes", ["seal", "shaft"], "still in service"),
        ("Bemerkung", ["Bruch"], "i.O."),
        ("type", [1, 2], 0),
        ("remarks", ["leak"], "test stopped"),
    ],
)
def test_status_under_a_harmless_heading(heading, failures, suspension):
    table = {"time": TIME, heading: np.where(FAILED, np.resize(failures, 12), suspension)}
    (warning,) = read(table).warnings
    assert same(read(table, **advised(warning, "event"), failed=failures), EXPECTED)


def test_groups_that_are_statuses_counts_or_just_groups():
    groups = {"time": TIME, "group": np.where(FAILED, "Failures", "Suspensions")}
    assert same(read(groups), EXPECTED)
    lots = {"time": TIME, "event": FAILED, "lot": np.where(FAILED, 1, 25)}
    assert read(lots, **advised(read(lots).warnings[0], "count")).n == 9 + 3 * 25
    assert read({"time": TIME, "technician": np.where(FAILED, "Ann", "Bob")}).warnings == ()


def test_labels_that_are_one_number(tmp_path):
    (path := tmp_path / "lots.csv").write_text("time,lot,volts\n5,1.1,2\n6,1.10,2.0\n7,1.2,3\n")
    sample, table = read_table(path, covariates=["lot", "volts"])
    (warning,) = sample.warnings
    assert "'1.1' and '1.10' were read as one number" in warning
    assert table["volts"].tolist() == [2, 2, 3]


@pytest.mark.parametrize("side", [1, -1], ids=["label first", "label last"])
def test_results_below_the_data_are_skipped(side):
    rows = ROWS if side < 0 else [[f"U{at}", *row] for at, row in enumerate(ROWS)]
    results = [row[::side] for row in (["MTBF", 56.7], ["Beta", 2.3], ["Eta", 64])]
    sample = read(sheet_of([*rows, *results]))
    assert sample.time.tolist() == TIME.tolist()
    assert "MTBF" in sample.warnings[0]


def test_units_called_beta_and_eta_are_data():
    assert read("unit,hours\nAlpha,5\nBeta,7\nEta,9\n").n == 3


def test_unlabelled_mean_is_named():
    assert "Line 14 equals the mean" in read(sheet_of([*ROWS, [TIME.mean()]])).warnings[0]
    (warning,) = read(storing(sheet_of([*ROWS, ["=STDEV(A2:A13)"]]), 26.9)).warnings
    assert "formula over the column's other cells was read as data, at line 14" in warning


@pytest.mark.parametrize("code", ['0"+"', "0\\+", '">"0', 'General"+"'])
def test_mark_in_a_number_format_is_read(code):
    def mark(sheet):
        for row in np.flatnonzero(~FAILED):
            sheet.cell(row + 2, 1).number_format = code

    assert same(read(sheet_of(ROWS, change=mark)), EXPECTED)


def test_formats_that_mark_no_cell_for_certain():
    assert "was not read" in read(sheet_of(ROWS, {"A": '[>90]0"+";0'})).warnings[0]
    for code in ("0.00E+00", "+0;-0", '0" h"', "_(* #,##0_)"):
        sample = read(sheet_of(ROWS, {"A": code}))
        assert (sample.failures, sample.warnings) == (12, ())


def test_suspensions_at_the_smallest_value_may_be_non_detects():
    table = {"conc": [0.5, 0.5, 0.5, 0.7, 1.2, 3], "censored": [1, 1, 1, 0, 0, 0]}
    assert "detection limit" in read(table).warnings[0]
    sample = read(table | {"censored": ["Left"] * 3 + ["Exact"] * 3})
    assert (sample.left_censored.sum(), sample.warnings) == (3, ())


def test_negative_times_may_be_suspensions():
    assert "47+" in read({"time": np.where(FAILED, TIME, -TIME)}).warnings[0]
    marked = [f"{time}{'' if failed else '+'}" for time, failed in zip(TIME, FAILED, strict=True)]
    assert same(read({"time": marked}), EXPECTED)


@pytest.mark.parametrize("last", ["70", ""])
@pytest.mark.parametrize("options", [{}, {"time": "failure time"}])
def test_two_lists_of_times_stop_the_reading(last, options):
    with pytest.raises(ws.DataError, match="all in one column"):
        read(f"failure time,suspension time\n10,50\n20,60\n30,{last}\n", **options)
