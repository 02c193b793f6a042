"""Large files take the array route, which must agree with float() and with the general route."""

import io
import random

import numpy as np
import pytest

import weibsym as ws
from weibsym.data.files import delimited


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


@pytest.mark.parametrize("form", ["{},{}\n", "{}, {}\r\n", '"{}";"{}"\n', "{} {}\n", "{}\t{}\t\n"])
def test_regular_forms_take_the_array_route(form, monkeypatch):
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
]


@pytest.mark.parametrize("odd", ODD_ROWS)
@pytest.mark.parametrize("after", ["", "7.5,1\n"])
def test_odd_row_is_treated_as_in_a_small_file(odd, after, monkeypatch):
    text = "time,event\n" + "1.5,1\n2.25,0\n" * 300 + odd + "\n" + after
    general = outcome(text)
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 2000)
    assert outcome(text) == general
