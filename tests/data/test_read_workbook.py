import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import weibsym as ws
from weibsym.data.files.formats import workbook
from weibsym.data.read import read_table

EXAMPLES = Path(__file__).parents[2] / "examples"
DATA = [["Hours", "Failed"], [5.5, True], ["6,5", False]]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def edited(file, old, new):
    with zipfile.ZipFile(file) as before, zipfile.ZipFile(result := io.BytesIO(), "w") as after:
        parts = {name: before.read(name) for name in before.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            after.writestr(name, part.replace(old, new))
    return io.BytesIO(result.getvalue())


def test_example_is_the_bearings_stopped_at_100():
    lives = np.loadtxt(EXAMPLES / "bearings.csv", skiprows=1)
    sample = ws.read(EXAMPLES / "bearings_stopped.xlsx")
    assert sample.time.tolist() == np.minimum(lives, 100).tolist()
    assert sample.event.tolist() == (lives < 100).tolist()
    assert sample.warnings == ()


def test_table_is_found_behind_notes_and_margins():
    sample = ws.read(book(Notes=[["Read me"]], Data=[["Report"], [], *([None, *r] for r in DATA)]))
    assert (sample.time.tolist(), sample.event.tolist()) == ([5.5, 6.5], [True, False])
    assert list(sample.lines) == [4, 5]
    assert "Read from sheet 'Data'." in sample.notes


def test_two_sheets_of_data_need_a_choice():
    sheets = {"A": DATA, "B": [["time"], [9]]}
    for choice in (None, "C", 0):
        with pytest.raises(ws.DataError, match=r"'A' and 'B'.*--sheet"):
            ws.read(book(**sheets), sheet=choice)
    for choice in ("b", 2, "2"):
        assert ws.read(book(**sheets), sheet=choice).time.tolist() == [9]


@pytest.mark.parametrize("cell", ["=A2*2", "#DIV/0!", datetime.date(2024, 1, 5)])
def test_cell_without_a_number_is_not_an_open_bound(cell):
    with pytest.raises(ws.DataError, match="Line 3, column 'upper'"):
        ws.read(book(Data=[["lower", "upper"], [1, 2], [3, cell]]))


def test_rows_beyond_a_wrong_declared_size_are_read():
    assert ws.read(edited(book(Data=DATA), b'ref="A1:B3"', b'ref="A1:B2"')).n == 2


def test_limits_and_damage(monkeypatch):
    with pytest.raises(ws.DataError, match="damaged"):
        ws.read(io.BytesIO(book(Data=DATA).read(900)))
    with pytest.raises(ws.DataError, match="damaged"):
        ws.read(edited(book(Data=DATA), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'))
    with pytest.raises(ws.DataError, match="limit of 1,048,576 rows"):
        ws.read(edited(book(Data=DATA), b'<row r="3"', b'<row r="9999999999"'))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ws.DataError, match="unpacks"):
        ws.read(book(Data=DATA))


def sheet_of(rows, formats=(), merged=(), change=None):
    """`formats` pairs a column's letter with its number format."""
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    for letter, code in dict(formats).items():
        for cell in made.active[letter][1:]:
            cell.number_format = code
    for block in merged:
        made.active.merge_cells(block)
    if change:
        change(made.active)
    made.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def storing(file, *results):
    """The workbook with these results stored for its formulas, in order."""
    stored = iter(results)
    with zipfile.ZipFile(file) as before, zipfile.ZipFile(result := io.BytesIO(), "w") as after:
        for name in before.namelist():
            part = re.sub(
                rb"<v ?/>|<v></v>", lambda _: b"<v>%g</v>" % next(stored), before.read(name)
            )
            after.writestr(name, part)
    return io.BytesIO(result.getvalue())


@pytest.mark.parametrize("heading", ["time", "entry", "count", "censored", "upper", "load"])
@pytest.mark.parametrize("flag", [b'fullCalcOnLoad="1"', b""])
def test_formulas_that_all_store_zero_are_refused(heading, flag):
    other = {"time": "x", "upper": "lower"}.get(heading, "time")
    file = storing(sheet_of([[other, heading], [5, "=A2/5"], [7, "=A3/7"]]), 0, 0)
    with pytest.raises(ws.DataError, match=f"Line 2, column '{heading}'.*recalculate"):
        read_table(edited(file, b'fullCalcOnLoad="1"', flag), covariates="load")


def test_uncalculated_column_is_not_passed_over():
    with pytest.raises(ws.DataError, match="'x' and 'y'"):
        ws.read(storing(sheet_of([["x", "y"], [5, "=A2/5"], [7, "=A3/7"]]), 0, 0))
    sample = ws.read(storing(sheet_of([["time", "y"], [5, "=A2/5"], [7, "=A3/7"]]), 0, 0))
    assert "no saved results" in sample.warnings[0]


def test_stored_results_are_read():
    rows = [["time", "entry"], [5, "=A2-5"], [7, "=A3-5"]]
    assert ws.read(storing(sheet_of(rows), 0, 2)).entry.tolist() == [0, 2]
    # As Excel saves it: calculated, and with the order of calculation.
    file = edited(storing(sheet_of(rows), 0, 0), b'fullCalcOnLoad="1"', b"")
    assert ws.read(edited(file, b"relationships/theme", b"relationships/calcChain")).n == 2


def test_merged_cells_hold_their_value_in_each_row():
    rows = [["Report"], ["lower", "upper", "load"], [1, 5, 20], [2], [6, None, 30], [7, 9]]
    merged = ["A1:C1", "B3:B4", "C3:C4", "C5:C6", "A5:B5"]
    sample, table = read_table(sheet_of(rows, merged=merged), covariates="load")
    assert (sample.lower.tolist(), sample.upper.tolist()) == ([1, 2, 6, 7], [5, 5, 6, 9])
    assert (table["load"].tolist(), sample.warnings) == ([20, 20, 30, 30], ())


def test_tall_rows_and_headers_are_not_doubled():
    rows = [["time", "status"], [], [5, "F"], [], [7, "S"]]
    merged = [f"{letter}{line}:{letter}{line + 1}" for letter in "AB" for line in (1, 3, 5)]
    assert ws.read(sheet_of(rows, merged=merged)).time.tolist() == [5, 7]


@pytest.mark.parametrize("code", ["[h]:mm", "[hh]:mm:ss", "[mm]:ss", "[h]:mm;@", "h:mm"])
@pytest.mark.parametrize("heading", ["life", "Standzeit"])
def test_durations_are_read_in_hours(code, heading):
    rows = [["x", heading], [20.5, 130.5 / 24], [31.5, 7.25 / 24]]
    assert ws.read(sheet_of(rows, {"B": code})).time.tolist() == [130.5, 7.25]


def test_durations_as_text_and_in_a_dataframe():
    sample = ws.read(io.StringIO("load,Standzeit\n20,130:30:00\n31,7:15:00\n"))
    assert (sample.time.tolist(), sample.warnings) == ([130.5, 7.25], ())
    table = pd.DataFrame({"load": [20, 31], "x": pd.to_timedelta([130.5, 7.25], unit="h")})
    with pytest.raises(ws.DataError, match=r"Divide.*Timedelta\(hours=1\)"):
        ws.read(table)
    table["x"] /= pd.Timedelta(hours=1)
    assert ws.read(table, time="x").time.tolist() == [130.5, 7.25]


@pytest.mark.parametrize(
    ("code", "advice"), [("h:mm", r"'12:00:00'.*\[h\]:mm"), ("yyyy-mm-dd", "not a number")]
)
def test_clock_times_and_dates_are_no_lives(code, advice):
    with pytest.raises(ws.DataError, match=advice):
        ws.read(sheet_of([["load", "life"], [20, 0.5], [31, 0.25]], {"B": code}))


@pytest.mark.parametrize("code", ['0.0 "hours"', "0.0\\h", "[Red]0.00", "0.00E+00", '0" %"'])
def test_format_with_letters_is_still_a_number(code):
    sample = ws.read(sheet_of([["life"], [5.5], [7]], {"A": code}))
    assert (sample.time.tolist(), sample.warnings) == ([5.5, 7], ())


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "read too: line 3"),
        (
            lambda sheet: setattr(sheet.column_dimensions["C"], "hidden", True),
            "hides column 'count'",
        ),
        (lambda sheet: setattr(sheet["B2"], "number_format", "0%"), "fractions"),
        (lambda sheet: setattr(sheet["B2"], "number_format", "[h]:mm"), "Only some cells"),
        (lambda sheet: setattr(sheet["B3"], "value", "#N/A"), "#N/A in column 'upper'"),
        (lambda sheet: sheet.merge_cells("C2:C3"), "merged count"),
    ],
)
def test_what_the_sheet_does_not_show_is_told(change, warning):
    rows = [["lower", "upper", "count"], [1, 2, 3], [2, 4, 5]]
    (told,) = ws.read(sheet_of(rows, change=change)).warnings
    assert warning in told


def test_hidden_sheet_of_data_is_told():
    def add_hidden(sheet):
        old = sheet.parent.copy_worksheet(sheet)
        old.title, old.sheet_state = "Old", "hidden"

    assert "'Old' (hidden)" in ws.read(sheet_of(DATA, change=add_hidden)).warnings[0]


def test_reading_neither_warns_nor_touches_the_filters(monkeypatch):
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    file = edited(book(Data=DATA), b"</worksheet>", extension)
    with warnings.catch_warnings(), monkeypatch.context() as patch:
        warnings.simplefilter("error")
        patch.delattr(warnings, "catch_warnings")
        assert ws.read(file).n == 2
