"""A slice of the stress run, its hard problems, and checks that its judge can be trusted."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

import weibsym as ws
from benchmarks.stress import arbiter
from benchmarks.stress.bounds import is_location_scale
from benchmarks.stress.combinations import COMBINATIONS
from benchmarks.stress.families import NAMED
from benchmarks.stress.findings import FAULTS, miss
from benchmarks.stress.formulas import random_law
from benchmarks.stress.hard import HARD
from benchmarks.stress.judge import judge, sample_of
from benchmarks.stress.law import KINDS
from benchmarks.stress.likelihood import Likelihood
from benchmarks.stress.problems import FIRST, Problem, Rows, draw_truth, law_of, problem

FIT = ws.fit  # the true one, for tests that put another in its place


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 96, 48))
def test_a_slice_has_no_fault(first):
    outcomes = [judge(seed) for seed in range(first, first + 48)]
    assert [
        (o.seed, f) for o in outcomes for f in o.findings if f.kind in (*FAULTS, "refused")
    ] == []
    assert sum("fitted" in o.kinds for o in outcomes) > 24


@pytest.mark.parametrize(("case", "kind"), HARD, ids=[case.description for case, _ in HARD])
def test_hard_problems(case, kind):
    assert judge(0, case, share=0).kinds[0] == kind


def assert_rival_matches_text(law, kinds):
    """On exact, left-censored, interval and truncated rows, at the rival's own quantiles."""
    rng, p = np.random.default_rng(4), np.array([0.02, 0.3, 0.6, 0.98])
    with np.errstate(all="ignore"):
        truth = draw_truth(law, rng)
        x = law.quantile(p, truth)
        lower, upper = [*x, -inf, x[1], x[3], x[1]], [*x, x[0], x[2], inf, inf]
        entry, cutoff = [-inf] * 6 + [x[1], x[0]], [x[2], *[inf] * 4, x[3], inf, x[2]]
        rows = Rows.of(lower, upper, 2, entry, cutoff)
        ours = Likelihood(law, rows)(truth)
    assert arbiter.log_odds(law, x[1], truth) == pytest.approx(np.log(3 / 7), abs=1e-6)
    for kind in kinds:
        assert ours == pytest.approx(arbiter.loglik(replace(law, kind=kind), rows, truth), abs=1e-7)


@pytest.mark.parametrize("law", NAMED.values(), ids=list(NAMED))
def test_the_rival_matches_mpmath_on_named_families(law):
    assert_rival_matches_text(law, [law.kind])


@pytest.mark.slow
def test_the_rival_matches_mpmath_on_all_five_texts_of_random_formulas():
    for number in range(120):
        assert_rival_matches_text(random_law(number), KINDS)


@pytest.mark.parametrize("shape", [-0.7, -0.05, 0.05, 0.7])
@pytest.mark.parametrize("name", ["gev", "gpd", "prentice_gamma"])
def test_the_rival_matches_mpmath_on_either_side_of_a_shape_of_0(name, shape):
    *others, last = NAMED[name].parameters
    law = replace(NAMED[name], parameters=[*others, replace(last, draw=lambda *_: shape)])
    assert_rival_matches_text(law, [law.kind])


def test_the_whole_catalogue_and_the_combinations_are_stressed():
    names = {law_of(seed).name for seed in range(FIRST, FIRST + 240)}
    assert {*ws.catalog, *(law.name for law in COMBINATIONS)} <= names


def test_some_problems_are_right_truncated_and_censored():
    samples = [sample_of(problem(seed).rows) for seed in range(FIRST, FIRST + 24)]
    assert any(s.cutoff is not None and (s.lower < s.upper).any() for s in samples)


def test_fresh_seeds_give_fresh_formulas():
    laws = [random_law(number) for number in range(200)]
    assert len({law.texts[law.kind] for law in laws}) > 195
    assert {law.kind for law in laws} == set(KINDS)
    assert {len(law.parameters) for law in laws} == {1, 2, 3, 4}
    assert min(law.size for law in laws) < 1e-14 < 1e14 < max(law.size for law in laws)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("weibull", True), ("normal", True), ("gamma", False), ("lindley", False)],
)
def test_the_rival_tells_location_scale_families(name, expected):
    with np.errstate(all="ignore"):
        assert is_location_scale(NAMED[name], np.random.default_rng(0)) is expected


@pytest.fixture
def kinds():
    """The judge's findings on a plain Weibull problem. The seed picks the target of the bounds."""
    times = 3e7 * np.random.default_rng(1).weibull(2, 60)
    case = Problem(NAMED["weibull"], {"shape": 2, "scale": 3e7}, Rows.of(times), "")
    return lambda seed=0: set(judge(seed, case, share=1).kinds)


def test_right_answers_pass(kinds):
    assert kinds() == {"fitted", "errors agree", "bound agrees", "exact agrees"}


def refuse(fit):
    raise ws.NoEstimateError("No maximum.")


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda fit: replace(fit, loglik=fit.loglik + 0.001), "wrong likelihood"),
        (lambda fit: replace(fit, se=fit.se | {"scale": 1.03 * fit.se["scale"]}), "wrong error"),
        (
            lambda fit: FIT("weibull", fit.sample, fixed={"shape": fit.params["shape"] + 0.01}),
            "beaten",
        ),
        (refuse, "refused"),
        (lambda fit: 1 / 0, "crashed"),
    ],
)
def test_a_spoiled_fit_is_found(kinds, monkeypatch, spoil, kind):
    monkeypatch.setattr(ws, "fit", lambda *arguments: spoil(FIT(*arguments)))
    assert kind in kinds()


@pytest.mark.parametrize("seed", [0, 1], ids=["quantile", "parameter"])
@pytest.mark.parametrize(
    ("method", "factor", "kind"),
    [
        ("profile", 0.97, "too narrow"),
        ("profile", 1.03, "too wide"),
        ("profile", inf, "falsely unbounded"),
        ("exact", 3, "wrong exact"),
    ],
)
def test_a_spoiled_bound_is_found(kinds, monkeypatch, seed, method, factor, kind):
    interval = ws.interval

    def spoiled(*arguments, **options):
        found = interval(*arguments, **options)
        high = found.estimate + factor * (found.high - found.estimate)
        return replace(found, high=high) if found.method == method else found

    monkeypatch.setattr(ws, "interval", spoiled)
    assert kinds(seed) & set(FAULTS) == {kind}


def test_only_a_warning_that_speaks_to_a_miss_excuses_it():
    claim = "The likelihood does not bound shape from above at this level."
    assert miss("falsely unbounded", "", [claim]).kind == "falsely unbounded"
    assert miss("beaten", "", ["A higher maximum may exist."]).kind == "warned"


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [30562, 31156, 31352, 32276, 33027, 33398, 33401, 35395, 35952, 2000303, 3003266]
)
def test_problems_that_once_had_a_fault(seed):
    assert not set(judge(seed, share=1).kinds) & {*FAULTS, "refused", "bounds refused"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [20, 2000357, 3002928, 4000091, 4000093, 4000131, 4000294])
def test_problems_that_were_once_refused(seed):
    assert judge(seed, share=0, limit=60).kinds[0] == "fitted"
