"""Any encoding, a closed pipe and an unexpected error: no traceback, and no status of a verdict."""

import io
import json
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import weibsym as ws
from weibsym.cli import streams
from weibsym.cli.main import main
from weibsym.report import gathered_warnings
from weibsym.report.text.stand_ins import encodable

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {
    "寿命.csv": "Life (μs),lot\n12,α\n19,α\n25,α\n31,α\n22,寿\n37,寿\n48,寿\n70,寿\n",
    "λ.toml": 'description = "≥ 0"\nsf = "exp(-λ*x)"\nparams = { "λ" = [0, inf] }',
    "claims.toml": 'title = "Γ, é"\n[[claim]]\nref = "§2"\nquantity = "Γ(5)"\nprinted = "24"',
}
COMMANDS = [
    "fit 寿命.csv --quick",
    "fit 寿命.csv --quick --by lot --family λ.toml",
    "compare 寿命.csv --family λ.toml,weibull",
    "verify claims.toml",
    pytest.param("derive λ.toml", marks=pytest.mark.slow),
    "study --family λ.toml --param λ=1 --nsim 20 --method mle",
    "families",
]


@pytest.fixture
def run(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    monkeypatch.chdir(tmp_path)

    def run(command, encoding="utf-8"):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            main(command.split())
        return stop.value.code, out.detach().getvalue(), err.detach().getvalue()

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_prints_in_any_encoding(run, command):
    for encoding in ("cp1252", "ascii"):
        status, out, _ = run(command, encoding)
        assert status == 0 and out.decode(encoding)
    status, out, _ = run(f"{command} --json", "ascii")
    assert status == 0
    assert json.loads(out) == json.loads(run(f"{command} --json")[1])


def test_what_an_encoding_lacks_is_spelled_out(run):
    assert "Life (µs)" in run("fit 寿命.csv --quick", "cp1252")[1].decode("cp1252")
    assert b"Gamma(5) = 24" in run("verify claims.toml", "ascii")[1]
    assert b"Gamma(5) = 24" in run("verify claims.toml --format markdown", "ascii")[1]
    status, _, err = run("fit Γ.csv", "ascii")
    assert status == 2 and b"Gamma.csv" in err
    assert run("fit --help", "ascii")[0] == 0


def test_source_for_python_and_latex_is_always_utf8(run):
    assert "é" in run("verify claims.toml --format latex", "cp1252")[1].decode("utf-8")
    assert run("export λ.toml", "ascii")[1].decode("utf-8") == ws.export("λ.toml")


@pytest.mark.parametrize(
    ("text", "encoding", "shown"),
    [
        ("10⁻³ ≤ θ", "cp1252", "10^-3 <= theta"),
        ("A² − é", "cp1252", "A² - é"),
        ("A² ½ 寿", "ascii", r"A^2 \xbd \u5bff"),
        ("bad\udcffname", "utf-8", r"bad\udcffname"),
    ],
)
def test_a_stand_in_never_reads_as_another_number(text, encoding, shown, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    streams.prepare()
    print(text, end="", flush=True)
    assert sys.stdout.buffer.getvalue().decode(encoding) == encodable(text, encoding) == shown


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyError("k"), 3, b"unexpected error stopped the work: KeyError: 'k'"),
        (RecursionError(), 3, b"RecursionError"),
        (EOFError(), 3, b"EOFError"),
        (MemoryError(), 3, b"memory ran out"),
        (KeyboardInterrupt(), 130, b"weibsym: Interrupted.\n"),
    ],
)
def test_an_unexpected_failure_is_no_verdict(run, monkeypatch, error, status, words):
    def failing(claim):
        raise error

    monkeypatch.setattr("weibsym.verification.workers.result_of", failing)
    code, out, err = run("verify claims.toml")
    assert (code, out) == (status, b"")
    assert words in err and b"Traceback" not in err
    if status == 3:
        monkeypatch.setenv("WEIBSYM_TRACEBACK", "1")
        assert b"in failing" in run("verify claims.toml")[2]


def test_a_missing_argument_is_bad_input(run):
    for command in ("fit", "compare", "verify", "study"):
        status, _, err = run(command)
        assert status == 2 and b"Missing" in err


@pytest.mark.skipif(os.name != "posix", reason="a closed pipe is told by another error there")
@pytest.mark.parametrize("command", ["--version", "--help", "families"])
def test_a_closed_pipe_ends_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = subprocess.run(
            [sys.executable, "-m", "weibsym", *command.split()], stdout=pipe, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="a closed pipe is told by another error there")
@pytest.mark.parametrize("more", [[], ["--json"]])
def test_a_closed_pipe_does_not_cost_the_plot(tmp_path, more):
    (tmp_path / "t.csv").write_text("time\n3\n5\n6\n9\n")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "weibsym", "fit", "t.csv", "--quick", "--plot", "p.png", *more]
    with open(writer, "wb") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (141, b"")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_named():
    with open("/dev/full", "wb") as full:
        done = subprocess.run(
            [sys.executable, "-m", "weibsym", "--version"], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 2
    assert done.stderr.startswith(b"weibsym: ") and done.stderr.count(b"\n") == 1


def test_a_warning_of_matplotlib_reaches_the_user(run):
    status, _, err = run("fit 寿命.csv --quick --by lot --plot lots.svg")
    assert status == 0 and b"Warning: Glyph 23551" in err


def test_each_thread_gathers_its_own_notes(capsys):
    def work(name):
        with gathered_warnings.gathered() as told:
            for _ in range(2000):
                warnings.warn_explicit(name, UserWarning, "plots.py", 1, "weibsym.plots")
        return told

    streams.prepare()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "abab")) == [["a"], ["b"], ["a"], ["b"]]
    warnings.warn("not gathered", stacklevel=1)
    assert capsys.readouterr().err == "Warning: not gathered\n"
