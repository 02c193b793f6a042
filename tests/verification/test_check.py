from math import inf

import pytest

import weibsym as ws


@pytest.mark.slow
@pytest.mark.parametrize("name", ws.catalog)
def test_the_catalogue_passes(name):
    assert [verdict for verdict in ws.check(name) if not verdict.holds] == []


@pytest.mark.slow
def test_an_estimate_may_lean_on_one_that_lies_at_the_edge_of_the_data():
    params = {"a": (1, inf), "m": (0, inf)}
    verdicts = ws.check(ws.declare("pareto", sf="(m/x)^a", params=params, support=("m", inf)))
    equations = [verdict for verdict in verdicts if verdict.quantity.startswith("diff(loglik")]
    assert [verdict.status for verdict in equations] == ["verified"] * 2


def test_a_wrong_closed_form_and_a_wrong_compiled_function_are_caught(monkeypatch):
    family = ws.declare("spoilt", sf="exp(-n*x)", params={"n": (0, inf)})
    monkeypatch.setitem(family.__dict__, "entropy", family.entropy + family.params["n"] / 10**14)
    hazard = ws.Distribution.hazard
    monkeypatch.setattr(ws.Distribution, "hazard", lambda self, x: hazard(self, x) * (1 + 1e-10))
    verdicts = ws.check(family)
    failed = [verdict for verdict in verdicts if not verdict.holds]
    assert [(v.status, v.quantity) for v in failed] == [
        ("refuted", "entropy"),
        ("refuted", "hazard(x)"),
    ]
    assert failed[1].error == pytest.approx(1e-10, rel=1e-3)
    covered = {verdict.quantity for verdict in verdicts}
    assert {"quantile(u)", "moment(r)", "loglik", "fisher(n, n)", "bias(n)", "isf(p)"} <= covered
