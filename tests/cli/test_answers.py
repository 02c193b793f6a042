"""What can be passed on: the answer first, words that fit the data, and a recommendation."""

import html
import json
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
import typer
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

import weibsym as ws
from tests.published import BEARINGS, EXAMPLES
from weibsym.cli import main as cli
from weibsym.report.plots.plot_kinds import COMPARISON_KINDS
from weibsym.report.plots.style import new_axes

OF_LIVES = (
    r"(?i)\bB10|\bli(?:fe|ves)|\bfail|suspen|\bunits\b|reliab|wear-out|surviv|the times|times from"
)
SHAPE, _, SCALE = stats.weibull_min.fit(BEARINGS, floc=0)
TRUTH = stats.weibull_min(SHAPE, scale=SCALE)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")

    def run(line, **columns):
        if columns:
            pd.DataFrame(columns).to_csv("a.csv", index=False)
        with pytest.raises(SystemExit) as stop:
            cli.main(shlex.split(line))
        run.status = stop.value.code
        return "".join(capsys.readouterr())

    return run


def test_the_answer_comes_first_at_the_level_and_side_asked_for(run):
    line = "fit a.csv --level 0.9 --side lower --nsim 99"
    document = json.loads(run(f"{line} --json", hours=BEARINGS))
    low = np.floor(100 * document["intervals"]["B10"]["low"]) / 100
    told = f"The B10 life is {TRUTH.ppf(0.1):.4g} h; with 90% confidence, at least {low:g} h."
    assert run(line).splitlines()[0] == document["answer"] == told
    first = run('fit a.csv --target "R(20)" --quick').splitlines()[0]
    assert first == f"The reliability at 20 h is {100 * TRUTH.sf(20):.4g}%."


def test_a_regression_answers_at_its_setting_or_with_its_effect(run):
    # The second half is the first, halved.
    columns = {"hours": np.r_[BEARINGS, np.divide(BEARINGS, 2)], "load": np.repeat([0, 1], 23)}
    line = "fit a.csv --formula load --quick"
    assert run(line, **columns).startswith("Each rise of 1 in load multiplies the life by 0.5.")
    told = f"At load = 1, the B10 life is {TRUTH.ppf(0.1) / 2:.4g} h."
    assert run(f"{line} --at load=1").startswith(told)


@pytest.mark.parametrize("heading", ["Strength (MPa)", "Wind speed (m/s)", "Breakdown (kV)"])
def test_other_quantities_have_no_words_of_lives(run, heading):
    columns = {heading: [*np.round(np.divide(BEARINGS, 10)).astype(int), "20+"]}
    for line in ("fit a.csv --nsim 39", "compare a.csv --family weibull,normal"):
        assert re.findall(OF_LIVES, run(line, **columns)) == []
    assert re.findall(OF_LIVES, run("fit a.csv", **{heading: [5, 5, 5]})) == []
    advice = run("fit a.csv", **{heading: [0, 2.5, 3.1, 7.2]})
    assert re.findall(OF_LIVES + "|=", advice) == []
    run(f"fit a.csv --quick {re.search('--zeros [a-z]+', advice)[0]}")
    assert run.status == 0


def test_the_page_of_shares_begins_with_the_answer_and_has_no_count(run, tmp_path):
    columns = {"Strength (MPa)": ["0-2", "2-4", "4-6", ">6"], "percent": [7.4, 30.6, 31.3, 30.7]}
    out = run("fit a.csv --weight percent --target B5 --report a.html", **columns)
    page = re.sub(r'(?s)<style.*</style>|src="[^"]*"', "", (tmp_path / "a.html").read_text("utf-8"))
    assert html.unescape(re.search("<h1>(.*)</h1>", page)[1]) == out.splitlines()[0]
    assert out.startswith("The 5% quantile of strength is ")
    assert re.findall(OF_LIVES, re.sub("<[^>]*>", " ", page)) == []
    nominal = ws.read("a.csv", weight="percent").n
    assert not re.search(rf"(?<![\d.])({nominal}|{nominal:,})(?![\d.%])", out + page)


@pytest.mark.parametrize("kind", COMPARISON_KINDS)
def test_a_plot_has_a_title_counts_a_mark_and_a_legend_outside(kind):
    fit = ws.fit("weibull", ws.Sample(BEARINGS, unit="h"))
    ax = ws.plot(fit, kind, new_axes(1, managed=False)[0], level=None, mark="B1")
    assert "weibull" in ax.get_title()
    assert "23 units: 23 failed" in ax.get_title()
    FigureCanvasAgg(ax.figure).draw()
    legend = ax.get_legend().get_window_extent()
    assert 0 <= legend.y0 < legend.y1 <= ax.xaxis.label.get_window_extent().y0
    if kind != "contour":
        (star,) = (line for line in ax.lines if line.get_marker() == "*")
        assert star.get_label() == f"B1 life: {TRUTH.ppf(0.01):.4g} h"
        assert star.get_xdata()[1] == pytest.approx(TRUTH.ppf(0.01), rel=1e-4)
        assert ax.get_xlabel() == "Time (h)"


def test_equivalent_families_are_found_from_their_laws():
    positive = {"a": (0, np.inf), "b": (0, np.inf)}
    twin = ws.declare("a_twin", sf="exp(-exp(a*log(x) + 2*log(b)))", params=positive)
    table = ws.compare(BEARINGS, ["fractional_exponential", twin, "weibull", "gamma"])
    assert table["family"].tolist()[:2] == ["gamma", "weibull"]
    assert table["same_as"].tolist() == ["", "", "weibull", "weibull"]
    # Two inspections give every family of two parameters the same likelihood.
    seen = ws.Sample.intervals([None, 10, 20], [10, 20, None], [5, 9, 6])
    tied = ws.compare(seen, ["weibull", "lognormal", "fractional_exponential"])
    assert np.ptp(tied["loglik"]) < 1e-6
    assert sorted(tied["same_as"]) == ["", "", "weibull"]


def test_compare_ends_in_a_recommendation(run):
    line = "compare a.csv --family weibull1d,gamma,lognormal,exponential --target B1"
    ranking, _, advice = run(line, hours=BEARINGS).partition("\nRecommendation: ")
    assert "B1 life (h)" in ranking
    assert advice.startswith("gamma, though the data cannot tell it from lognormal.")
    assert "Passed over, though ranked higher: weibull1d" in advice
    gamma, lognormal = (d(*d.fit(BEARINGS, floc=0)).ppf(0.01) for d in (stats.gamma, stats.lognorm))
    assert f"from {gamma:.4g} h (gamma) to {lognormal:.4g} h (lognormal)" in advice
    assert "mean is infinite" not in advice
    document = json.loads(run(f"{line} --json"))
    assert (document["recommended"], len(document["candidates"])) == ("gamma", 4)


def test_compare_says_when_its_choice_has_no_mean(run):
    times = stats.invweibull(0.6).ppf((np.arange(60) + 0.5) / 60)
    out = run("compare a.csv --family frechet,weibull", time=times)
    assert "Recommendation: frechet" in out and "its mean is infinite" in out


def test_compare_holds_no_shape_and_may_recommend_none(run):
    # The Weibull's AICc is the lower here, by less than 2.
    times = stats.weibull_min(1.25).ppf((np.arange(40) + 0.5) / 40)
    out = run("compare a.csv --family weibull,exponential", time=times)
    assert out.index("\n weibull") < out.index("\n exponential")
    assert "Recommendation: weibull." in out
    assert "exponential, which is weibull with a parameter held" in out
    out = run("compare examples/bearings.csv --family rayleigh,weibull,lognormal")
    assert out.index("\n rayleigh") < out.index("\n weibull")
    assert "Recommendation: lognormal, though the data cannot tell it from weibull." in out
    assert "Recommendation: rayleigh" in run(
        "compare examples/bearings.csv --family rayleigh,gamma"
    )
    bathtub = run("compare examples/aarset.csv --family weibull,exponential")
    assert "No recommendation: the data speak against" in bathtub
    assert "too few to choose" in run("compare a.csv --family weibull,exponential", time=[1, 2, 4])


@pytest.mark.parametrize("name", list(typer.main.get_command(cli.app).commands))
def test_each_commands_help_has_an_example_that_it_takes(run, name):
    command = typer.main.get_command(cli.app).commands[name]
    (example,) = re.findall(rf"(?m)^weibsym {name} (.*)$", command.help)
    assert f"weibsym {name} {example}" in " ".join(run(f"{name} --help").split())
    command.make_context(name, shlex.split(example))
    if name in ("demonstrate", "plan", "families"):  # the others take seconds
        run(f"{name} {example}")
        assert run.status == 0


def test_advice_on_intervals_and_methods_names_the_flag(run):
    line = "fit examples/bearings_stopped.xlsx --nsim 19"
    advised = re.search(r"--interval \w+", run(f"{line} --interval exact"))[0]
    assert run(f"{line} {advised}").startswith("The B10 life is")
    assert "--unit-free does not apply to --method mle" in run(f"{line} --unit-free")
