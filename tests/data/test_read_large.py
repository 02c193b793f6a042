"""Large files are read by pandas, which must agree with float() and with the general route."""

import io
import random

import numpy as np
import pytest

import weibsym as ws
from weibsym.data.files.formats import delimited, large_files
from weibsym.data.read import read_table


@pytest.fixture(autouse=True, params=[1, 3], ids=["whole", "in parts"])
def threads(request, monkeypatch):
    monkeypatch.setattr(large_files.os, "cpu_count", lambda: request.param)
    monkeypatch.setattr(large_files, "_THREAD_BYTES", 100)


def read(text):
    return ws.read(io.BytesIO(text.encode()))


def outcome(text):
    try:
        sample = read(text)
    except ws.DataError as error:
        return str(error)
    return [a.tolist() for a in (sample.lower, sample.upper, sample.lines)], sample.warnings


@pytest.mark.parametrize("mark", [".", ","])
def test_every_number_is_the_nearest_float(mark, monkeypatch):
    rng = random.Random(1)
    texts = [repr(rng.gauss(0, 1) * 10 ** rng.randint(-6, 18)) for _ in range(20_000)]
    for _ in range(20_000):
        digits = "".join(rng.choices("0123456789", k=rng.randint(1, 22)))
        point = rng.randint(0, len(digits))
        texts.append(f"{digits[:point]}.{digits[point:]}")
    # Exactly halfway between two floats, and either side of it.
    texts += [f"{2**52 + k}.{tail}" for k in range(50) for tail in ("5", "49", "51", "50")]
    texts += [str(2**53 + k) for k in range(50)] + ["1" + "0" * 40, "-0.0", "+5"]
    monkeypatch.delattr(delimited, "build_table")
    sample = read("time;event\n" + "".join(f"{text.replace('.', mark)};1\n" for text in texts))
    assert sample.time.tolist() == list(map(float, texts))


@pytest.mark.parametrize("form", ["{!r}", "{:.17e}", "{:.0f}"])
def test_pandas_own_numbers_are_the_nearest_floats(form, monkeypatch):
    texts = list(map(form.format, (np.random.default_rng(3).random(10_000) * 2**60).tolist()))
    monkeypatch.delattr(delimited, "build_table")
    monkeypatch.setattr(large_files._Lines, "text", lambda *_: pytest.fail("read as text"))
    assert read("time\n" + "\n".join(texts)).time.tolist() == list(map(float, texts))


@pytest.mark.parametrize("form", ["{},{}\n", "{}, {}\r\n", '"{}";"{}"\n', "{} {}\n", "{}\t{}\t\n"])
def test_regular_forms_are_read_by_pandas(form, monkeypatch):
    rng = np.random.default_rng(2)
    time, failed = rng.weibull(2, 20_000) * 1000, rng.random(20_000) < 0.5
    rows = map(form.format, time.tolist(), np.where(failed, "failed", "S"))
    monkeypatch.delattr(delimited, "build_table")
    sample = read("Report\n\n" + form.format("time", "status") + "".join(rows))
    assert np.array_equal(sample.time, time)
    assert np.array_equal(sample.event, failed)
    assert sample.lines[-1] == 20_003


ODD_ROWS = [
    *["", ",", " , ", "5+,0", "5+,1", "x,1", "5,", "5,7", ",1", "5,1,2", "5", "5,1\r6,0", "1e3,1"],
    *['"1,234.5",1', '"12,5",1', '"5,1', "Total,", "# note,", "1e999,1", "1.2.3,1", "-,1", "５,1"],
    *["---,---", "Source: the test rig,", "5 ,  1.0", "1_0,1", "5e,1"],
    *["NA,1", "-nan,1", "True,1", "inf,1", "0x10,1", "5,NA", "5,01", "5,1,2\n6", "6\n5,1,2"],
    *['"5\n6",1', '5,"1\n6",1', "5,suspended at last", "18446744073709551617,1", "NA,NA"],
]


@pytest.mark.parametrize("odd", ODD_ROWS)
@pytest.mark.parametrize("after", ["", "7.5,1\n"])
@pytest.mark.parametrize("times", [[1.5, 2.25] * 150, np.arange(300) + 0.5], ids=["few", "many"])
def test_odd_row_is_treated_as_in_a_small_file(odd, after, times, monkeypatch):
    rows = "".join(f"{time},{at % 2}\n" for at, time in enumerate(times))
    text = f"time,event\n{rows}{odd}\n{after}"
    general = outcome(text)
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 1000)
    assert outcome(text) == general


@pytest.mark.parametrize("late", ["1.000", "1,5", "1.5", "7+", "", "1 250"])
@pytest.mark.parametrize("early", ["{}", "{},5", "{}.5"])
def test_a_late_cell_bears_on_the_decimal_mark_as_in_a_small_file(early, late, monkeypatch):
    rows = "".join(f"{early.format(at)};1\n" for at in range(300))
    text = f"time;event\n{rows}{late};0\n9;1\n"
    general = outcome(text)
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 1000)
    assert outcome(text) == general


def test_labels_keep_their_spelling_across_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 1000)
    monkeypatch.setattr(large_files, "_CHUNK_CELLS", 1)
    monkeypatch.setattr(large_files, "_FEWEST_ROWS", 200)
    monkeypatch.delattr(delimited, "build_table")
    lots = ["1.1"] * 300 + ["1.10"] * 300
    notes = ["a"] * 599 + ["a remark that is longer than all above"]
    rows = "".join(map("{}.5,{},{}\n".format, range(600), lots, notes))
    _, table = read_table(io.StringIO(f"time,lot,note\n{rows}"), covariates=["lot"], by="lot")
    assert table.lot.tolist() == lots
    assert table.note.tolist() == notes


@pytest.mark.parametrize("label", ["Total", '"Mean:"', " B10 life", "Sum (2 lots)"])
@pytest.mark.parametrize("name", ["unit{}", "{}", "lot"])
def test_a_total_in_the_middle_is_named_as_in_a_small_file(name, label, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 1000)
    rows = [f"{name.format(i)},{i + 0.5}\n" for i in range(400)]
    rows[300] = f"{label},123456\n"
    assert "labelled like totals" in read("id,time\n" + "".join(rows)).warnings[0]


def test_serial_numbers_are_not_read(monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 1000)
    monkeypatch.delattr(delimited, "build_table")
    monkeypatch.setattr(large_files._Lines, "text", lambda *_: pytest.fail("read as text"))
    assert len(read("id,time\n" + "".join(f"unit{i},{i + 0.5}\n" for i in range(400)))) == 400


def test_a_status_may_first_appear_in_a_late_chunk(monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 1000)
    monkeypatch.setattr(large_files, "_CHUNK_CELLS", 1)
    monkeypatch.setattr(large_files, "_FEWEST_ROWS", 200)
    words = ["uncensored"] * 200 + ["suspended"] * 200 + ["failed", "suspended"] * 100
    sample = read("time,status\n" + "".join(map("{}.5,{}\n".format, range(600), words)))
    assert sample.event.tolist() == [word != "suspended" for word in words]
