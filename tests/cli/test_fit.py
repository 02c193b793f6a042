import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.published import BEARINGS, EXAMPLES, SCHOLZ
from weibsym.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": SCHOLZ}).to_csv("scholz.csv", index=False)
    batch = np.resize(["a", "[red]b"], 23)
    pd.DataFrame({"time": BEARINGS, "batch": batch, "load": np.arange(23) % 3}).to_csv(
        "lab.csv", index=False
    )
    (tmp_path / "tied.csv").write_text("time\n5\n5\n5\n")
    (tmp_path / "negative.csv").write_text("time\n5\n-1\n7\n")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_is_one_document_and_the_same_each_time(run):
    status, out, err = run("fit", "scholz.csv", "--json")
    document = json.loads(out)
    assert (status, err, document["family"], document["method"], document["warnings"]) == (
        0,
        "",
        "weibull",
        "mle",
        [],
    )
    assert document["params"] == pytest.approx({"shape": 2.799793, "scale": 28.914017}, abs=1e-6)
    assert document["loglik"] == pytest.approx(
        stats.weibull_min.logpdf(SCHOLZ, 2.799793, scale=28.914017).sum()
    )
    assert run("fit", "scholz.csv", "--json")[1] == out


def test_the_summary_has_lives_a_test_and_the_hazard(run):
    out = run("fit", "scholz.csv", "--target", "sf(20)")[1]
    for text in (
        "2.79979",
        "B10 life",
        "median life",
        "mean life",
        "sf(20)",
        "exact",
        "Anderson-Darling",
        "hazard rises",
    ):
        assert text in out
    assert "and then falls" in run("fit", "scholz.csv", "--family", "lognormal")[1]
    assert "hazard is constant" in run("fit", "scholz.csv", "--fix", "shape=1")[1]


def test_a_family_from_a_file_and_another_method(run):
    family = EXAMPLES / "exponentiated_exponential.toml"
    document = json.loads(run("fit", "lab.csv", "--family", family, "--quick", "--json")[1])
    power, _, _, scale = stats.exponweib.fit(BEARINGS, fc=1, floc=0)
    assert document["params"] == pytest.approx({"alpha": power, "lambda": 1 / scale}, rel=1e-3)
    ranked = json.loads(run("fit", "lab.csv", "--method", "rrx", "--json", "--nsim", 99)[1])
    assert (ranked["se"]["shape"], ranked["intervals"]["shape"]["method"]) == (None, "bootstrap")


def test_regression_and_groups_keep_the_users_names(run):
    status, out, _ = run(
        "fit",
        "lab.csv",
        "--formula",
        "load + C(batch)",
        "--at",
        "load=1",
        "--at",
        "batch=a",
        "--nsim",
        99,
    )
    assert (status, "C(batch)[T.a]" in out, "B10 life" in out) == (0, True, True)
    assert "batch = [red]b" in run("fit", "lab.csv", "--by", "batch", "--nsim", 99)[1]
    document = json.loads(
        run("fit", "lab.csv", "--by", "batch", "--family", "lognormal", "--json")[1]
    )
    logs = np.log(BEARINGS)
    assert document["groups"]["a"]["params"]["mu"] == pytest.approx(logs[::2].mean())
    assert document["k_sample"]["pvalue"] == pytest.approx(
        stats.f_oneway(logs[::2], logs[1::2]).pvalue, abs=0.02
    )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["fit", "tied.csv"], 1, "shape grows without bound"),
        (["fit", "negative.csv"], 2, "Line 3"),
        (["fit", "absent.csv"], 2, "absent.csv"),
        (["fit", "scholz.csv", "--family", "wiebull"], 2, "Did you mean"),
        (["fit", "scholz.csv", "--fix", "shape"], 2, "NAME=VALUE"),
        (["fit", "scholz.csv", "--by", "lot"], 2, "no column 'lot'"),
        (["study", "--param", "shape=2"], 2, "each of shape, scale"),
        (["study", "--param", "shape=2,scale=1", "-o", "lab.csv"], 2, "--force"),
    ],
)
def test_errors_have_a_status_and_a_message(run, arguments, status, message):
    found, out, err = run(*arguments)
    assert (found, out) == (status, "")
    assert message in err


def test_families_compare_and_study(run):
    assert "weibull1d" in run("families")[1]
    assert "was not fitted" in run("compare", "tied.csv", "--family", "weibull,exponential")[1]
    ranking = json.loads(run("compare", "lab.csv", "--family", "exponential,gamma", "--json")[1])
    assert [row["family"] for row in ranking["candidates"]] == ["gamma", "exponential"]
    run(
        "study",
        "--family",
        "exponential",
        "--param",
        "rate=1",
        "-n",
        10,
        "--method",
        "mle",
        "-o",
        "out.csv",
    )
    assert pd.read_csv("out.csv")["mean"][0] == pytest.approx(10 / 9, abs=0.02)
