"""--plot, --report and the export command."""

import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from weibsym.cli.main import main
from weibsym.report.web import typeset
from weibsym.verification.verdict import Verdict

EXAMPLES = Path(__file__).parents[2] / "examples"
STOPPED = EXAMPLES / "bearings_stopped.xlsx"
HOSTILE = "<script>alert(1)</script>"
CLAIMS = f"""
title = "{HOSTILE}"
family = "weibull"
[[claim]]
ref = "{HOSTILE}"
quantity = "hazard(x)"
printed = "shape/scale*(x/scale)^shape"
note = "{HOSTILE}"
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        assert tag not in ("script", "link")
        assert all(v.startswith("data:") for k, v in attributes if k in ("src", "href"))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_each_format_is_written_the_same_every_time(run, name, start):
    status, out, _ = run("fit", STOPPED, "--quick", "--json", "--plot", name)
    first = Path(name).read_bytes()
    assert (status, json.loads(out)["family"], first[: len(start)]) == (0, "weibull", start)
    assert run("fit", STOPPED, "--quick", "--plot", name, "--force")[0] == 0
    assert Path(name).read_bytes() == first


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", STOPPED, "--side", "lower", "--interval", "wald"], "one-sided 95% pointwise"),
        (["fit", STOPPED, "--quick", "--plot-kind", "density"], "Life (million revolutions)"),
        (["compare", STOPPED, "--family", "weibull,normal", "--plot-kind", "cdf"], "Kaplan"),
        (
            ["study", "--param", "shape=2,scale=1", "--nsim", 20, "--plot-kind", "mse"],
            "error of scale",
        ),
    ],
)
def test_the_plot_follows_the_options(run, arguments, words):
    assert run(*arguments, "--plot", "a.svg")[0] == 0
    assert words in Path("a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv", "--plot", "a.gif"], ".png or .svg or .pdf"),
        (["fit", "absent.csv", "--plot", "no/a.png"], "folder that exists"),
        (["fit", "absent.csv", "--plot", "kept.png"], "--force"),
        (["fit", "absent.csv", "--plot", "a.png", "--plot-kind", "bias"], "use one of"),
        (["fit", "absent.csv", "--plot", "a.png", "--plot-kind", "regression"], "--formula"),
        (["fit", "absent.csv", "--plot-kind", "cdf"], "needs --plot"),
        (["compare", "absent.csv", "--report", "kept.html"], "--force"),
        (["study", "--param", "absent=1", "--plot", "kept.png"], "--force"),
        (["derive", "absent", "--report", "a.pdf"], ".html"),
        (["verify", "absent.toml", "--report", "kept.html"], "--force"),
        (["export", "absent", "-o", "kept.py"], "--force"),
        (["export", "absent", "-o", "a.toml"], ".py"),
    ],
)
def test_outputs_are_checked_before_any_work(run, arguments, message):
    kept = [Path(f"kept.{suffix}") for suffix in ("html", "png", "py")]
    for path in kept:
        path.write_text("mine")
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"] * 3


def test_a_plain_fit_does_not_load_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "weibsym", "fit", STOPPED, "--quick"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "numpy" in imports
    assert not re.search(r"\| +(matplotlib|latex2mathml)", imports)


def test_the_report_of_a_fit(run):
    Path("own.toml").write_text(
        f'name = "{HOSTILE}"\nsf = "exp(-x^k)"\n[params]\nk = [0, inf]', "utf-8"
    )
    _, out, _ = run(
        "fit", STOPPED, "--family", "own.toml", "--quick", "--json", "--report", "a.html"
    )
    page, printed = Page("a.html"), json.loads(out)
    assert (page.tags.count("img"), page.tags.count("math")) == (5, 2)
    for words in (HOSTILE, f"{printed['params']['k']:.6g}", printed["warnings"][0]):
        assert words in page.text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "--by", "volts", "--quick", "--nsim", 200], "volts = 20"),
        (["fit", "--formula", "volts", "--at", "volts=5", "--quick"], "against the covariate"),
        (["compare", "--family", "weibull,lognormal"], "RSS AIC"),
    ],
)
@pytest.mark.slow
def test_reports_of_several_fits(run, arguments, words):
    life = np.random.default_rng(0).weibull(2, 24)
    rows = (f"{t * 1000 / v},{v}" for t, v in zip(life, [10, 20] * 12, strict=True))
    Path("a.csv").write_text("\n".join(["time,volts", *rows]))
    assert run(*arguments, "a.csv", "--report", "a.html", "--plot", "a.png")[0] == 0
    page = Page("a.html")
    assert words in page.text
    assert page.tags.count("img") >= 4


def test_with_no_estimate_the_report_says_why(run):
    Path("a.csv").write_text("time\n5\n5\n5\n")
    status, _, err = run(
        "compare", "a.csv", "--family", "weibull", "--report", "a.html", "--plot", "a.png"
    )
    assert (status, Path("a.png").exists()) == (1, False)
    assert "a.png was not written" in err
    assert "no maximum" in Page("a.html").text


def test_the_report_of_a_refuted_claim(run):
    Path("claims.toml").write_text(CLAIMS)
    assert run("verify", "claims.toml", "--report", "a.html")[0] == 1
    page = Page("a.html")
    assert "mfrac" in page.tags
    assert "refuted" in page.text
    assert "Not as expected" in page.text


@pytest.mark.parametrize(
    ("typed", "latex"),
    [
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("2a[1 + b]", r"2 \, a\left(1 + b\right)"),
        ("-x^2", r"-{x}^{2}"),
        ("(-x)^2", r"{\left(-x\right)}^{2}"),
        ("λ/lambda*2", r"\frac{\lambda}{\lambda} \cdot 2"),
        ("(n - r)!", r"\left(n - r\right)!"),
        ("Sum(x[i], (i, 1, n))*b", r"\left(\sum_{i=1}^{n} {x}_{i}\right) \, b"),
    ],
)
def test_a_claim_is_typeset_as_it_was_typed(typed, latex):
    assert typeset.claim(Verdict("verified", "y", "<= " + typed)) == typeset.display(
        rf"y \le {latex}"
    )


def test_a_claim_that_cannot_be_typeset_is_left_as_text():
    assert typeset.claim(Verdict("verified", "a", "a.b")) == ""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_lays_out_the_formulas_and_plots(run, tmp_path):
    assert run("derive", "exponential", "--report", "a.html")[0] == 0
    assert run("fit", STOPPED, "--quick", "--report", "b.html")[0] == 0
    # The pages forbid scripts, so the measuring is done in a page that holds them both.
    body = "".join(Path(name).read_text("utf-8") for name in ("a.html", "b.html"))
    probe = """<script>onload = () => {
        const all = name => [...document.querySelectorAll(name)];
        const top = part => part.getBoundingClientRect().top;
        const stacked = all("mfrac").map(f => top(f.children[0]) < top(f.children[1]));
        document.title = JSON.stringify([stacked, all("img").map(i => i.naturalWidth > 0)]);
    }</script>"""
    Path("c.html").write_text(probe + re.sub(r"<meta http-equiv[^>]*>", "", body), "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "c.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    stacked, loaded = json.loads(re.search(r"<title>(.*?)</title>", dom)[1])
    assert (set(stacked), loaded) == ({True}, [True] * 5)


def test_export_writes_what_it_would_print(run):
    toml = EXAMPLES / "exponentiated_exponential.toml"
    assert run("export", toml, "-o", "own.py")[0] == 0
    assert run("export", toml)[1] == Path("own.py").read_text("utf-8")
    assert "def cdf(x, alpha, lambda_):" in Path("own.py").read_text("utf-8")
