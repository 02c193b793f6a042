import threading
from contextlib import closing

import numpy as np
import pytest
from scipy import special, stats

import weibsym as ws
from weibsym.estimation.estimators import by_mle
from weibsym.inference.studies.candidates import Contest
from weibsym.report.jobs import comparison_work
from weibsym.verification.processes import SharedWork


@pytest.mark.parametrize("n", [23, 3000])
def test_kls_of_a_sample_from_a_weibull(n):
    """The integral of a power over each step is exact, and the survival's is the mean."""
    x = np.sort(stats.weibull_min(1.7, scale=80).rvs(n, random_state=1))
    t, level = np.r_[0, x], 1 - np.arange(n) / n
    steps = level * ((np.log(level) - 1) * np.diff(t) + 80 * np.diff((t / 80) ** 2.7) / 2.7)
    exact = steps.sum() + 80 * special.gamma(1 + 1 / 1.7)
    assert ws.kls(x, ws.catalog["weibull"](1.7, 80)) == pytest.approx(exact, abs=1e-10)


def test_a_family_with_no_kls_is_ranked():
    sample = ws.Sample(np.r_[2.0, 3, 4, 4.5, 6, 7, [40] * 6], [1] * 6 + [0] * 6)
    table = ws.compare(sample, ["exponential", "cure(exponential)"])
    assert table["family"].tolist() == ["cure(exponential)", "exponential"]
    assert table["kls"].isna().tolist() == [True, False]


@pytest.mark.slow
def test_a_fit_that_explains_a_refusal_is_not_made_again(monkeypatch):
    x, models = stats.weibull_min(2).ppf(np.linspace(0.01, 0.99, 60)), []
    alone, optimum = ws.fit("gev", x), by_mle.optimum
    monkeypatch.setattr(by_mle, "optimum", lambda *a: models.append(a[1]) or optimum(*a))
    table = ws.compare(x, ["frechet3", "gev"])
    assert "The wider family" in table["reason"][1]
    assert table["params"][0] == alone.params
    assert models.count(alone.model) == 1
    contest = Contest(alone.sample, False, {alone.family: alone}.get)
    assert contest.candidate(ws.catalog["frechet3"], "mle").reason == table["reason"][1]
    assert models.count(alone.model) == 1


@pytest.mark.slow
def test_nor_is_a_search_that_found_no_maximum(monkeypatch):
    x, names = stats.weibull_min(0.8).ppf(np.linspace(0.01, 0.99, 40)), []
    with pytest.raises(ws.NoEstimateError) as alone:
        ws.fit("burr12", x)
    optimum = by_mle.optimum
    monkeypatch.setattr(by_mle, "optimum", lambda *a: names.append(a[1].family.name) or optimum(*a))
    contest = Contest(ws.Sample(x), False)
    reasons = [contest.candidate(ws.catalog[f], "mle").reason for f in ("gompertz", "burr12")]
    assert reasons[1] == str(alone.value)
    assert names.count("gompertz") == 1


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_worker_changes_no_result(monkeypatch, is_killed):
    sample, done = ws.read("examples/bearings.csv"), threading.Event()
    received, found, answers = SharedWork._receive, comparison_work._found, []

    def receive(work, place, answer):
        received(work, place, answer)
        answers.append(answer)
        if len(answers) == (2 if is_killed else 14):
            if is_killed:
                work._workers[0][0].kill()
            done.set()

    monkeypatch.setattr(SharedWork, "_receive", receive)
    monkeypatch.setattr(comparison_work, "_found", lambda *a: done.wait(300) and found(*a))
    with closing(SharedWork()) as shared:
        shared.start(1, comparison_work.__name__)
        ranking, estimates = comparison_work.compare_catalogue(sample, None, True, shared)
    assert all(answers)
    table = ranking.table()
    assert table.drop(columns="fit").equals(ws.compare(sample).drop(columns="fit"))
    assert all(estimates[fit].value == fit.dist.ppf(0.1) for fit in table["fit"])
