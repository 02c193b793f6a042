"""Left, Right and Interval statuses, and last inspections. The fits are those of R's survreg."""

import io
import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import weibsym as ws
from tests.data import life_tables
from weibsym.cli.main import app

INF = math.inf


def read(text, **options):
    return ws.read(io.StringIO(text), **options)


def bounds(sample):
    return list(zip(sample.lower.tolist(), sample.upper.tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "units", "shape", "scale"),
    [
        (life_tables.CRACKS, 167, 1.48477, 2182.0),
        (life_tables.TURBINE, 432, 2.17578, 46.777),
        (life_tables.V7_TUBE, 188, 0.82782, 29.213),
    ],
    ids=["cracks", "turbine", "v7tube"],
)
def test_published_table_needs_no_option(text, units, shape, scale):
    sample = read(text)
    assert (sample.n, sample.warnings) == (units, ())
    assert ws.fit("weibull", sample).params == pytest.approx({"shape": shape, "scale": scale}, 3e-5)


def test_number_in_group_is_the_count_of_a_regression():
    options = ["--family", "lognormal", "--formula", "I(11605/kelvin)", "--quick", "--json"]
    result = CliRunner().invoke(app, ["fit", "-", *options], input=life_tables.DEVICE_A)
    assert "0.62785" in result.output
    assert json.loads(result.output)["warnings"] == []
    assert read(life_tables.DEVICE_A).n == 165


@pytest.mark.parametrize("text", [life_tables.TURBINE, life_tables.V7_TUBE], ids=["one", "two"])
def test_failed_does_not_make_a_censored_row_exact(text):
    assert bounds(read(text, failed=["Left", "Interval"])) == bounds(read(text))


SPELLINGS = [
    ("Failed", "Right", "Left", "Interval"),
    ("exact", "right-censored", "left-censored", "interval-censored"),
    ("Exact Failure", "Right Censored", "LeftCensored", "INTERVAL_CENSORED"),
    ("F", "S", "L", "I"),
    ("E", "R", "L", "I"),
    ("F", "RC", "LC", "IC"),
    ("none", "right", "left", "interval"),
    ("Failure", "Censored", "Left", "Int."),
    ("Ausfall", "rechtszensiert", "linkszensiert", "Intervall"),
]
FOUR_KINDS = [(7, 7), (30, INF), (-INF, 5), (10, 20)]


@pytest.mark.parametrize("words", SPELLINGS)
@pytest.mark.parametrize("ends", ["lower,upper", "start,end", "time1,time2", "Zeit A,Zeit B"])
@pytest.mark.parametrize(
    "rows",
    ["7,7 30,30 5,5 10,20", "7,7 30, ,5 10,20", "7, 30, 5, 10,20", ",7 ,30 0,5 10,20"],
)
def test_four_kinds_with_two_times(words, ends, rows):
    lines = [f"{row},{word}" for row, word in zip(rows.split(), words, strict=True)]
    sample = read("\n".join([f"{ends},status", *lines]))
    assert (bounds(sample), sample.warnings) == (FOUR_KINDS, ())


@pytest.mark.parametrize("words", SPELLINGS)
@pytest.mark.parametrize("heading", ["status", "Censoring", "censoring type"])
def test_three_kinds_with_one_time(words, heading):
    sample = read("hours,{}\n7,{}\n30,{}\n5,{}\n".format(heading, *words))
    assert bounds(sample) == FOUR_KINDS[:3]


def test_status_is_found_by_its_values_and_by_a_legend():
    assert bounds(read("t,種別\n7,Exact\n30,Right\n5,Left\n")) == FOUR_KINDS[:3]
    legend = "t,status (0=right 1=exact 2=left)\n7,1\n30,0\n5,2\n"
    assert bounds(read(legend)) == FOUR_KINDS[:3]


def test_left_need_not_mean_left_censored():
    sides = read("km,side\n7,Left\n30,Right\n5,Left\n")
    assert (sides.is_complete, sides.warnings) == (True, ())
    assert "--event kind" in read("km,kind\n7,Left\n30,Right\n5,Left\n").warnings[0]
    study = "months,status\n7,Died\n30,Alive\n5,Left\n"
    assert "'left' was read as left-censored" in read(study).warnings[0]
    assert bounds(read(study, failed="Died")) == [(7, 7), (30, INF), (5, INF)]
    assert bounds(read("months,status\n7,Left\n30,Stayed\n", failed="Left")) == FOUR_KINDS[:2]


@pytest.mark.parametrize(
    "heading", ["Last Inspected", "last_inspection (h)", "Previous inspection", "Letzte Prüfung"]
)
@pytest.mark.parametrize("last_of_suspension", ["30", "20", "0", ""])
def test_last_inspected(heading, last_of_suspension):
    text = f"{heading},state,hours\n7,F,7\n{last_of_suspension},S,30\n0,F,5\n10,F,20\n"
    for options in ({}, {"time": "hours"}):
        sample = read(text, **options)
        assert (bounds(sample), sample.warnings) == ([(7, 7), (30, INF), (0, 5), (10, 20)], ())
    assert read(text, ignore=heading).time.tolist() == [7, 30, 5, 20]


def test_failure_that_was_never_inspected_is_told():
    sample = read("last inspected,time\n,5\n10,20\n")
    assert bounds(sample) == FOUR_KINDS[2:]
    assert "left-censored" in sample.warnings[0]


def test_last_inspection_without_an_end_is_told():
    assert "no later column" in read("last inspected,state\n5,F\n9,S\n").warnings[0]


def test_year_of_the_last_inspection_is_no_bound():
    assert read("time,last inspection\n5,2021\n9,2023\n").is_complete


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status,Zahl\n7,Right,2\n9,Interval,3\n", "Line 3.*both ends"),
        ("time,status,Zahl\n7,Interval,2\n9,Interval,3\n", "Line 2.*both ends"),
        ("lower,upper,status\n3,3,Interval\n4,,Right\n", "Line 2.*contradicts"),
        ("lower,upper,status\n3,5,Left\n4,,Right\n", "Line 2.*contradicts"),
        ("lower,upper,status\n5,3,Interval\n4,,Right\n", "Line 2.*above the upper"),
        ("last inspected,time\n1,2\n9,3\n3,4\n", "Line 3.*after the row's time"),
        ("time,status\n5+,Left\n6,Right\n", "Line 2.*contradicts"),
        ("time,cens\n5,0\n6,1\n7,2\n", "Line 4.*replace the values by Failed, Right, Left"),
        ("time,status\n5,-1\n6,1\n7,0\n", "Line 2.*replace the values by Failed, Right, Left"),
    ],
)
def test_row_that_cannot_be_read_is_named(text, message):
    with pytest.raises(ws.DataError, match=message):
        read(text)


def test_suspension_with_two_times_is_settled_either_way():
    text = "from,to,status\n10,20,F\n15,30,S\n"
    with pytest.raises(ws.DataError, match=r"--time to.*--lower.*--entry"):
        read(text)
    assert bounds(read(text, time="to", lower="from")) == [(10, 20), (30, INF)]
    assert np.array_equal(read(text, time="to", entry="from").entry, [10, 15])


@pytest.mark.parametrize("repeats", [1, 3000])
def test_four_header_lines_of_a_logger(repeats):
    head = '"TOA5","mast","7000"\n"TIMESTAMP","RECORD","WS"\n"TS","RN","m/s"\n"","","Avg"\n'
    rows = '"2023-01-01 00:00:00",0,7.39\n"2023-01-01 00:10:00",1,6.2\n'
    sample = ws.read(io.StringIO(head + rows * repeats), time="WS")
    assert sample.time.tolist() == [7.39, 6.2] * repeats


@pytest.mark.parametrize("heading", ["Geschwindigkeit\n", "Mast 3\n\nv\n", ""])
@pytest.mark.parametrize(("first", "lowest"), [("0-2", 0), ("<2", -math.inf)])
def test_a_single_column_of_classes_with_units(heading, first, lowest):
    sample = ws.read(io.StringIO(f"{heading}{first} m/s\n2-4 m/s\n4-6 m/s\n>6 m/s\n"))
    assert sample.lower.tolist() == [lowest, 2, 4, 6]
    assert sample.upper.tolist() == [2, 4, 6, math.inf]


@pytest.mark.parametrize(
    ("name", "unit", "n_warnings"), [("WD", "-", 0), ("Vane", "(deg)", 0), ("Vane", "-", 1)]
)
def test_a_wind_direction_is_no_count(name, unit, n_warnings):
    rows = "7.39,227\n9.44,191\n8.75,18\n9.05,304\n8.72,354\n9.78,138\n8.92,53\n"
    sample = ws.read(io.StringIO(f"WS,{name}\nm/s,{unit}\n{rows}"), time="WS")
    assert len(sample.warnings) == n_warnings
