import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import weibsym as ws
from weibsym.data.files import workbook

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
