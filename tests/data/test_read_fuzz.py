"""Whatever the bytes, reading ends in a Sample or a WeibsymError."""

import io
import random
import zipfile
from pathlib import Path

import pytest

import weibsym as ws
from weibsym.data.files.formats import delimited
from weibsym.data.read import read_table

WORKBOOK = (Path(__file__).parents[2] / "examples" / "bearings_stopped.xlsx").read_bytes()
SEEDS = [
    b"time,event,count,entry\n" + b"12.5,1,2,0\n130,0,1,3\n0,1,1,0\n" * 4,
    b"Report\n\nHours;Status;load\n" + b"1.200,5;F;a\n34,25;S;2\n" * 4,
    b"lower\tupper\n\t5\n5\t9\n9\t\n",
    b"start,end,status,k\n5,5,Left,9\n5,9,Interval,1\n9,,Right,40\n0,0,F,2\n",
    b"last inspected,state,time,x,y\n0,F,5,0-9,130:45\n5,S,9,9-20,7:15\n5,F,9999,,\n",
    b"speed,hours,load\n" + b"".join(b"%d.5,%d,1\n" % (v, 20 - (v - 3) ** 2) for v in range(7)),
    b"17,88\n28,92\n33+\n",
    b'"time" "censored"\r\n"1" 5 0\r\n"2" 6 1\r\n"3" 7 1\r\n',
]
PIECES = [
    *(bytes([byte]) for byte in b",;\t |\n\r\"'+-<>.#()=e012\0\xff\xa0"),
    *b"time status lower upper count Total nan inf 1e999 1e308 1,234 sep=; --- ```".split(),
    b"\xff\xfe",
    *(text.encode() for text in ["\ufeff", "²", "٣", "ı", "\u2028", "\u00a0", "9" * 400, "# "]),
]
OPTIONS = {
    "time": ["time", 1, 2, "", "all"],
    "event": ["none", 2],
    "lower": [1],
    "upper": [2],
    "failed": ["F", 1, "", []],
    "ignore": [1, [2, 3]],
    "zeros": ["drop", "censor"],
    "decimal": ["point", "comma"],
    "separator": list(delimited.SEPARATORS),
    "encoding": ["utf-16", "cp1251", "utf-7", "idna", "hex"],
}


def mutated(content, rng):
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), b"", content[rng.randrange(at + 1) : at][:30]])
        content = content[:at] + piece + content[at + rng.choice([0, 0, 1, 2, 12]) :]
    return content


def mutated_workbook(rng):
    if rng.random() < 0.2:
        return mutated(WORKBOOK, rng)
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as before:
        parts = {name: before.read(name) for name in before.namelist()}
    name = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
    parts[name] = mutated(parts[name], rng)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as after:
        for name, part in parts.items():
            after.writestr(name, part)
    return file.getvalue()


def is_read(content, **options):
    try:
        sample, table = read_table(io.BytesIO(content), covariates=["load"], **options)
    except ws.WeibsymError:
        return False
    assert len(table) == len(sample) == len(sample.lines) > 0, content
    return True


@pytest.mark.parametrize("runs", [1000, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("head_bytes", [100_000, 60])
def test_damaged_text(runs, head_bytes, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", head_bytes)
    rng = random.Random(runs)
    n_read = 0
    for _ in range(runs):
        options = {name: rng.choice(each) for name, each in OPTIONS.items() if rng.random() < 0.06}
        n_read += is_read(mutated(rng.choice(SEEDS), rng), **options)
    assert 0 < n_read < runs


@pytest.mark.parametrize("runs", [100, pytest.param(2000, marks=pytest.mark.slow)])
def test_damaged_workbook(runs):
    rng = random.Random(runs)
    assert 0 < sum(is_read(mutated_workbook(rng)) for _ in range(runs)) < runs
