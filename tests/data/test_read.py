"""Text files as people save them: each is read as the clean file is, or refused with the cause."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import weibsym as ws
from weibsym.data.files.formats import delimited, source
from weibsym.data.read import read_table

INF = np.inf
CLEAN = "time,event\n1200.5,1\n34.25,0\n15000,1\n"


def read(content, **options):
    return ws.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def bounds(sample):
    return list(zip(sample.lower.tolist(), sample.upper.tolist(), strict=True))


def with_status(name, failed, suspended):
    return f"time,{name}\n1200.5,{failed}\n34.25,{suspended}\n15000,{failed}\n"


SAME_AS_CLEAN = [
    CLEAN,
    *(CLEAN.encode(code) for code in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    CLEAN.replace("time", "Durée (µs)").encode("cp1252"),
    *(CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n \n"]),
    *(CLEAN.replace(",", gap) for gap in [";", "\t", "|", " ", "    ", ", ", " ,"]),
    *(CLEAN.replace("time", name) for name in ["TIME", "Time (h)", "life_hours", "TTF [h]", "x"]),
    CLEAN.rstrip(),
    "sep=;\n" + CLEAN.replace(",", ";"),
    "Life test 12\n\n" + CLEAN,
    "Pump report,\nVoltage,26\nOperator,night shift\n,\n" + CLEAN,
    "# Exported: 2024-01-11\n# " + CLEAN,
    "2024 life test\n" + CLEAN.replace(",", " "),
    "time,E,age\n1200.5,1,3\n34.25,0,4\n15000,1,5\n",
    "id,life,status\nA,1200.5,F\nB,34.25,S\nC,15000,F\nMean,5411,\nSD,8324,\n",
    "Details,Values\n" + CLEAN,
    CLEAN.replace("event\n", "event\n(h),\n"),
    CLEAN + "Total,2\n",
    CLEAN + "\nSource: the pump test rig\n",
    f"```csv\n{CLEAN}```\n",
    "| time | event |\n|---|--:|\n| 1200.5 | 1 |\n| 34.25 | 0 |\n| 15000 | 1 |\n",
    "time;status\n1200,5;F\n34,25;S\n15000;F\n",
    "time;status\n1.200,5;F\n34,25;S\n15.000;F\n",
    "time;status\n1\u00a0200,5;F\n34,25;S\n15\u202f000;F\n",
    "time;status\n1'200.5;F\n34.25;S\n15'000;F\n",
    'time,status\n"1,200.5",F\n34.25,S\n"15,000",F\n',
    '"time","status"\n"1200,5","F"\n"34,25","S"\n"15000","F"\n',
    "time,event\n1.2005E+03,1.0\n３４.２５,0.0\n1.5e4,1.0\n",
    "Time to failure (h)   Unit status\n1200.5   F\n34.25   S\n15000   F\n",
    "Time (h) Status\n1200.5 F\n34.25 S\n15000 F\n",
    "1200.5,1\n34.25,0\n15000,1\n",
    "Pump report\n1200.5,1\n34.25,0\n15000,1\n",
    "1200,5 F\n34,25 S\n15000 F\n",
    "F\t1200.5\nS\t34.25\nF\t15000\n",
    "1200.5\n34.25+\n15000\n",
    "time\n1200,5\n>34,25\n15000\n",
    "1200.5, 34.25+, 15000\n",
    ",time,event\n0,1200.5,1\n1,34.25,0\n2,15000,1\n",
    '"time" "event"\n"1" 1200.5 1\n"2" 34.25 0\n"3" 15000 1\n',
    'id,hours,state,note\nA,1200.5,F,"leak;\nseal, worn"\nB,34.25,S\nC,15000,F,\n',
    "n,strength,F/S\n1,1200.5,F\n2,34.25,S\n3,15000,F\n",
    with_status("status", "Failed", "Right-censored"),
    with_status("Failed?", "TRUE", "FALSE"),
    with_status("event", "T", "F"),
    with_status("failed", "yes", "no"),
    with_status("censored", 0, 1),
    with_status("Is Censored", "F", "T"),
    with_status("censored", "F", "S"),
    with_status("Status (1 = censored)", 0, 1),
    with_status("Status (2=failed; 1=suspended)", 2, 1),
    with_status("what happened", "failure", "suspension"),
    with_status("unit status", 1, 0),
]


@pytest.mark.parametrize("content", SAME_AS_CLEAN)
def test_saved_form_is_read_as_the_clean_file(content):
    assert bounds(read(content)) == [(1200.5, 1200.5), (34.25, INF), (15000, 15000)]


@pytest.mark.parametrize(
    ("content", "times"),
    [
        ("time\n17,88\n28,92\n", [17.88, 28.92]),
        ("time,load\n5,26\n6\n7,30\n", [5, 6, 7]),
        ("time, load\n5,26\n7,30\n", [5, 7]),
        ("failure\n5\n7\n", [5, 7]),
        ("17,88\n33\n28,92\n", [17.88, 33, 28.92]),
        ("time,voltage\n17,88\n28,92\n", [17, 28]),
        ("time temp\n12 170\n15 180\n", [12, 15]),
        ("Failure time\n1 250\n2 500\n", [1250, 2500]),
        ("Time to failure\n950\n1 250\n2 500\n", [950, 1250, 2500]),
        ("time\n1,250\n1,250,000\n", [1250, 1250000]),
        ("time\n1.234\n2.345\n", [1.234, 2.345]),
        ("time;load\n1.234;2,5\n2.345;3,5\n", [1234, 2345]),
        ("Bearing life data\n\nstrength\n−1.5\n0\n", [-1.5, 0]),
        ("1\n1\n2\n", [1, 1, 2]),
        ("0.1\n0.30000000000000004\n", [0.1, 0.1 + 0.2]),
    ],
)
def test_complete_times(content, times):
    assert bounds(read(content)) == [(time, time) for time in times]


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        ("time\n1,234\n2,345\n", "Line 2.*--decimal point", {"decimal": "point"}, 1234),
        ("time\n1,234\n950\n", "'1,234' is ambiguous", {"decimal": ","}, 1.234),
        ("time;event\n1.234;1\n2.345;0\n", "--decimal", {"decimal": "comma"}, 1234),
        ("time\n1.200\n850\n", "--decimal", {"decimal": "comma"}, 1200),
        ("17,88\n28,92\n", "one number or separate cells", {"decimal": "comma"}, 17.88),
        ("Life, h\n17,88\n28,92\n", "one number or", {"decimal": "comma"}, 17.88),
        ("time cycles\n12 170\n", "one number or", {"separator": " ", "time": 1}, 12),
        ("time\n12,1\n13,0\n", "--separator", {"decimal": "comma"}, 12.1),
        ("17,88\n28,92\n", "--separator", {"separator": "comma", "time": 2}, 88),
        ("hours,cycles\n5,70\n6,80\n", "'hours' and 'cycles'.*--time", {"time": "CYCLES"}, 70),
        ("hour,speed\n5,7.5\n6,8\n", "--time", {"time": "speed"}, 7.5),
        ("time,speed\n0,7.5\n1,8\n2,3\n", "--time", {"time": "speed"}, 7.5),
        ("week,returns\n1,4\n2,9\n3,7\n", "--time", {"time": 1, "count": 2}, 1),
        ("week,age\n20,27\n52,18\n", "--time", {"time": "week"}, 20),
        ("time,time\n5,70\n6,80\n", "--time", {"time": 2}, 70),
        ("a,b (h)\n5,70\n6,80\n", "--time", {"time": "b"}, 70),
        ("time,lower,upper\n5,4,6\n", "--time.*--lower", {"time": "time"}, 5),
        (with_status("status", 2, 1), "coded 1/2.*--failed", {"failed": 2}, 1200.5),
        (with_status("cens", 0, 1), "--failed", {"failed": "0"}, 1200.5),
        (with_status("not failed", 0, 1), "--failed", {"failed": False}, 1200.5),
        (with_status("status", "leak", "ok"), "Line 2.*--failed", {"failed": ["Leak"]}, 1200.5),
        (with_status("state", "TX", "CA"), "--event", {"event": "none"}, 1200.5),
        ("time,event,censored\n5,1,0\n", "--event", {"event": "censored"}, 5),
    ],
)
def test_ambiguity_is_refused_and_an_option_settles_it(content, message, options, first):
    with pytest.raises(ws.DataError, match=message):
        read(content)
    assert bounds(read(content, **options))[0] == (first, first)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Report\n\ntime,event\n5,1\nabout 6,0\n", "Line 5, column 'time': 'about 6' is not a"),
        ("time\nn/a\n5\n", "Line 2, column 'time'"),
        ("time\nabout 6\n5\n", "Line 2, column 'time'"),
        ("n/a\n5\n6\n", "Line 1, column 1"),
        ("time,event\n,1\n5,0\n", "Line 2, column 'time': an empty cell"),
        ("time,event\n5,1\n6,\n", "Line 3, column 'event': an empty cell"),
        ("time,event\n5\n6\n7,0\n", "Line 2, column 'event'"),
        ("time,event\n5,1\n6,0\n7,3\n", "Line 4, column 'event': '3'"),
        ("time\n5\ninf\n", "Line 3"),
        ("time\n5\n10³\n", "Line 3"),
        ("time\n5\n1_000\n", "Line 3"),
        ("time\n2024-01-05\n2024-02-01\n", "Line 2"),
        ("time,event\n5,1\n1,200.5,1\n", "Line 3 has 3 cells"),
        ("lower upper\n1 2\n3\n4 5\n", "Line 3 has 1 cell"),
        ("time;event\n1.5;1\n2,5;1\n", "Line 3.*one mark"),
        ("time,event\n5+,1\n", "Line 2.*contradicts"),
        ("time,count\n5,1.5\n", "Line 2, column 'count'"),
        ("lower,upper\n1,#REF!\n", "Line 2, column 'upper'"),
        ("lower,upper\n1,2\n4,3\n", "Line 3"),
        ("lower,upper,status\n1,2,S\n", "Line 2.*contradicts"),
        ('time,event,note\n5,1,"\n6,0,x\n7,1,"\n', "Line 2 opens a quote"),
        (CLEAN + "\n" + CLEAN, "Line 6"),
        ("", "No rows"),
        ("time,event\n", "No rows"),
        (b"\xd0\xcf\x11\xe0\0\0", r"\.xls"),
        (bytes(range(256)), "not text"),
    ],
)
def test_bad_input_is_named(content, message):
    with pytest.raises(ws.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Total,2\n", "line 5"),
        ("time\n1\n2\n4\n9\n16\n", "Line 6 equals the sum"),
        ("time\n\n5\n6\n", "at line 2"),
        ("time,failure mode\n5,leak\n6,\n", "'failure mode' looks like one"),
        ("12x\n13\n14\n", "header: line 1"),
        ("time\n5\n# lost\n6\n", "line 3"),
        ("id,life\na,5\nSum,5\nb,7\n", "labelled like totals: line 3"),
        ("time,grade\n5,C\n6,F\n", "Taken for the status"),
        ("time,treat\n5,1\n6,0\n", "'treat' looks like one"),
        ("time,freq\n5,50\n6,60\n", "number of units"),
        ("5,1\n6,0\n", "Taken for the status"),
    ],
)
def test_what_is_dropped_or_assumed_is_told(content, warning):
    assert any(warning in told for told in read(content).warnings)


def test_notes_name_the_columns_and_lines_are_the_files():
    sample = read("Report\nHours,Censored,Batch\n5,0,a\n\n6,1,b\n")
    assert "Times from column 'Hours'." in sample.notes
    assert "Status from column 'Censored': '0' = failed; '1' = suspended." in sample.notes
    assert sample.warnings == ()
    assert list(sample.lines) == [3, 5]


@pytest.mark.parametrize("block", ["12 15 22\n24 32+\n", "Days\n12, 15, 22,\n24, 32+\n"])
def test_block_of_numbers_from_a_paper(block):
    with pytest.raises(ws.DataError, match="--time all"):
        read(block)
    sample = read(block, time="all")
    assert (sample.time.tolist(), sample.failures) == ([12, 15, 22, 24, 32], 4)


def test_intervals_counts_and_entry():
    sample = read("lower,upper,count\n,186,5\n186,606,16\n606,NA,73\n7,7,1\n")
    assert bounds(sample) == [(-INF, 186), (186, 606), (606, INF), (7, 7)]
    assert sample.n == 95
    assert bounds(read("left,right,status\n1,2,F\n3,3,S\n")) == [(1, 2), (3, INF)]
    assert bounds(read("time\n<5\n6\n")) == [(-INF, 5), (6, 6)]
    assert read("time,event,entry\n5,1,2\n6,0,0\n").entry.tolist() == [2, 0]


def test_zeros_are_kept_dropped_or_censored():
    wind = "speed\n0\n2.5\n0\n1.5\n"
    assert read(wind).time.tolist() == [0, 2.5, 0, 1.5]
    dropped = read(wind, zeros="drop")
    assert (dropped.time.tolist(), list(dropped.lines)) == ([2.5, 1.5], [3, 5])
    assert "2 of 4" in dropped.warnings[0]
    censored = read(wind, zeros="censor")
    assert bounds(censored)[:2] == [(-INF, 1.5), (2.5, 2.5)]
    assert "below 1.5" in censored.warnings[0]
    assert bounds(read(wind, zeros="censor", detection_limit=0.5))[2] == (-INF, 0.5)
    assert bounds(read("lower,upper\n0,5\n", zeros="drop")) == [(0, 5)]


@pytest.mark.parametrize(
    "options",
    [
        {"zeros": "keep"},
        {"detection_limit": 1},
        {"zeros": "censor", "detection_limit": -1},
        {"decimal": ";"},
        {"separator": "::"},
        {"encoding": "rot13"},
        {"sheet": 1},
        {"time": "life"},
        {"time": "time", "event": "time"},
        {"time": "time", "upper": "event"},
        {"failed": "F"},
    ],
)
def test_bad_option_is_refused(options):
    with pytest.raises(ws.DataError):
        read(CLEAN, **options)


def test_encoding_can_be_given():
    content = "Наработка;Партия\n5;7\n6;8\n".encode("cp1251")
    assert read(content, encoding="cp1251", time="наработка").time.tolist() == [5, 6]


def test_paths_and_the_size_limit(tmp_path, monkeypatch):
    path = tmp_path / "life.CSV"
    for missing in (path, tmp_path):
        with pytest.raises(ws.DataError, match="Cannot read"):
            ws.read(missing)
    path.write_text(CLEAN)
    assert ws.read(str(path)).n == ws.read(io.StringIO(CLEAN)).n == 3
    monkeypatch.setattr(delimited, "MAX_IRREGULAR_LINES", 2)
    with pytest.raises(ws.DataError, match="must be regular"):
        ws.read(path)
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    for large in (path, io.StringIO(CLEAN)):
        with pytest.raises(ws.DataError, match="limit"):
            ws.read(large)


def test_dataframes():
    frame = pd.DataFrame({"Hours": ["5", "6,5", None], "Censored": [False, True, None]})
    sample = ws.read(frame)
    assert bounds(sample) == [(5, 5), (6.5, INF)]
    assert "skipped" in sample.warnings[0]
    assert ws.read(pd.Series([5, 6])).time.tolist() == [5, 6]
    with pytest.raises(ws.DataError, match=r"Row 2 \(index 1\), column 'time'"):
        ws.read(pd.DataFrame({"time": pd.array([5, None], dtype="Int64")}))
    with pytest.raises(ws.DataError, match="not a number"):
        ws.read(pd.DataFrame({"time": pd.to_timedelta([5, 6], unit="h")}))


def test_table_keeps_covariates_out_of_the_roles_and_rows_aligned():
    content = "time;age;state;load\n0;40;TX;1\n5,5;50;CA;2,5\n\n6;60;TX;\n"
    sample, table = read_table(io.StringIO(content), covariates=["age", "state"], zeros="drop")
    assert sample.time.tolist() == [5.5, 6]
    expected = {"time": [5.5, 6], "age": [50, 60], "state": ["CA", "TX"], "load": [2.5, np.nan]}
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected))


def test_bad_cell_in_a_covariate_is_told():
    content = "time,load\n5,1\n6,2\n7,3kN\n"
    assert "Line 4" in read_table(io.StringIO(content), covariates=["load"])[0].warnings[0]


def test_csv_is_read_without_pandas():
    code = (
        "import io, sys, weibsym; weibsym.read(io.StringIO('5')); sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,failures,suspensions\n10,2,0\n20,1,3\n33,0,4\n", "separate rows"),
        ("Hours,Failed,Running\n450,1,0\n460,0,1\n1150,2,0\n1850,0,5\n", "separate rows"),
        ("Hours,Failed,Running\n450,1,0\n1850,0,5\n", "separate rows"),
        ("Hours,Failed,Running\n450,2,0\n1850,0,1\n", "separate rows"),
        ("time,failed,survived\n10,5,0\n20,1,3\n", "separate rows"),
        ("Failures,Suspensions\n10,40\n20,50\n33,\n", "separate rows"),
        ("time,left censored\n10,1\n20,0\n33,0\n", "left-censored time as <5"),
        ("start,stop,event\n0,10,1\n5,20,0\n3,33,1\n", "--entry"),
    ],
)
def test_other_layouts_get_advice_that_leads_to_the_right_sample(content, cause):
    with pytest.raises(ws.DataError, match=cause):
        read(content)


@pytest.mark.parametrize(("heading", "suspended"), [("status", [7]), ("censored", [5, 12])])
def test_one_and_zero_keep_their_meanings_beside_left_censoring(heading, suspended):
    sample = ws.read(io.StringIO(f"time,{heading}\n5,1\n7,0\n9,left censored\n12,1\n"))
    assert sample.lower[sample.right_censored].tolist() == suspended
    assert sample.upper[sample.left_censored].tolist() == [9]
