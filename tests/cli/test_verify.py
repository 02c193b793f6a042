import json
from pathlib import Path

import pytest

from weibsym.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "claims.toml"
MARKUP = r"""
title = "[red]<b>50% & $x_1$ \\input{f}\u001b[2J"
[[claim]]
ref = "a | b"
quantity = "|a|"
printed = "a"
over = { a = [-1, 1] }
note = "<script>"
"""


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


@pytest.mark.slow
def test_json_has_every_status_and_all_that_a_report_needs(capsys):
    status, out, err = run(capsys, "verify", EXAMPLE, "--json")
    claims = {claim["ref"]: claim for claim in json.loads(out)["claims"]}
    assert (status, err) == (0, "")
    assert [ref for ref, c in claims.items() if c["status"] == "refuted"] == [
        "Weibull median",
        "Lomax mean",
    ]
    lomax = claims["Lomax mean"]
    assert lomax["counterexample"]["a"] < 1
    assert lomax["values"]["quantity"] == "+inf"
    assert lomax["correction"]["over"] == {"a": "(1, oo)"}
    assert (lomax["kind"], lomax["note"]) == ("wrong", "The mean exists only for a > 1.")


@pytest.mark.parametrize(
    ("page", "wanted", "unwanted"),
    [
        ("text", "[red]<b>50%", "\x1b"),
        ("markdown", r"| a \| b | refuted | `\|a\| = a` |", "<script>"),
        ("latex", r"50\% \& \$x\_1\$ \textbackslash{}input\{f\}", r"\input"),
    ],
)
def test_a_surprise_exits_with_1_and_text_stays_text(capsys, tmp_path, page, wanted, unwanted):
    (tmp_path / "c.toml").write_text(MARKUP)
    status, out, _ = run(capsys, "verify", tmp_path / "c.toml", "--format", page)
    assert status == 1
    assert wanted in out
    assert unwanted not in out


def test_one_ref_can_be_chosen(capsys):
    assert "1 claim: 1 verified" in run(capsys, "verify", EXAMPLE, "--ref", "Stirling")[1]
    status, _, err = run(capsys, "verify", EXAMPLE, "--ref", "Sterling")
    assert status == 2
    assert "Did you mean 'Stirling'" in err


@pytest.mark.slow
def test_the_sheet_has_each_formula_with_its_verdict(capsys):
    status, out, _ = run(capsys, "derive", "exponential", "--against", "exponential", "--json")
    formulas = {entry["quantity"]: entry for entry in json.loads(out)["formulas"]}
    assert status == 0
    assert formulas["mean"]["formula"] == "1/rate"
    assert formulas["bias(rate)"]["formula"] == "rate"
    assert formulas["argmin(kl, rate_2)"]["formula"] == "rate"
    assert {entry["status"] for entry in formulas.values()} == {"verified"}
