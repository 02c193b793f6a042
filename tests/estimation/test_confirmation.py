"""The check on every answer. Each test plants a fault that only the check can catch."""

from math import inf

import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws
from tests.families.test_proved_structure import (
    POSITIVE,
    STEP,
    WORN,
    declared,
    stepped_sample,
    worn_estimate,
    worn_sample,
)
from tests.published import BEARINGS, values
from weibsym.compiler.guarded import Guarded
from weibsym.estimation.regression.predictor import RegressionProblem
from weibsym.estimation.search import confirmation
from weibsym.families.structure import location_scale_proof, symmetry
from weibsym.families.structure.probing import Probing


@pytest.fixture
def gullible(monkeypatch):
    """An engine that takes every conjecture for proved. Each test names its own families."""
    for module in (symmetry, location_scale_proof):
        monkeypatch.setattr(module, "is_invariant", lambda law, velocities: True)
    monkeypatch.setattr(Probing, "refutes", lambda *_: False)

    def declare(name, **fields):
        family = ws.declare(f"misjudged {name}", **fields)
        assert symmetry.symmetry_of(family.compiled, tuple(range(len(family.params)))).scale
        return family

    return declare


def test_a_fit_through_a_false_symmetry_is_made_again_by_the_general_path(gullible):
    family = gullible("mle", sf=WORN, params={"shape": POSITIVE, "scale": POSITIVE})
    x = worn_sample()
    assert values(ws.fit(family, x)) == pytest.approx(worn_estimate(x), rel=1e-6)


def test_so_is_every_row_of_a_batch(gullible):
    family = gullible("many", hazard=STEP.format(at=100), params={"rate": POSITIVE})
    rows = stepped_sample(100)[0].reshape(20, 25)
    exposure = np.where(rows < 100, rows, 100 + 5 * (rows - 100))
    assert ws.fit_many(family, rows).params["rate"] == pytest.approx(1 / exposure.mean(axis=1))


@pytest.mark.parametrize("method", ["mps", "kls"])
def test_so_are_the_other_criteria(gullible, method):
    family = gullible(method, hazard=STEP.format(at=100), params={"rate": POSITIVE})
    exposure = stats.expon(scale=500).ppf((np.arange(2000) + 0.5) / 2000)
    times = np.where(exposure < 100, exposure, 100 + (exposure - 100) / 5)
    assert ws.fit(family, times, method=method).params["rate"] == pytest.approx(0.002, rel=2e-3)


@pytest.mark.parametrize("method", ["rrx", "rry", "hazard"])
def test_a_line_that_the_member_does_not_lie_on_is_refused(gullible, method):
    family = gullible(method, sf=WORN, params={"shape": POSITIVE, "scale": POSITIVE})
    with pytest.raises(ws.NoEstimateError, match="could be confirmed"):
        ws.fit(family, worn_sample(), method=method)


def test_an_exported_fitter_checks_its_answer(gullible):
    family = gullible("export", sf=WORN, params={"shape": POSITIVE, "scale": POSITIVE})
    module, x = {}, worn_sample()
    exec(ws.export(family), module)
    assert list(module["fit"](x).values()) == pytest.approx(worn_estimate(x), rel=1e-6)


def test_a_likelihood_that_the_formula_does_not_give_is_never_returned(monkeypatch):
    for route in ("literal_log_likelihood", "log_likelihood"):
        monkeypatch.setattr(confirmation, route, lambda *_: -100.0)
    with pytest.raises(ws.NoEstimateError, match="cause is not known"):
        ws.fit("weibull", BEARINGS)
    assert not ws.fit_many("weibull", [BEARINGS, 2 * BEARINGS]).ok.any()


def test_a_regression_whose_coefficients_are_not_its_maximum_is_refused(monkeypatch):
    table = {"time": BEARINGS, "load": np.arange(23) % 3}
    parameters = RegressionProblem.parameters
    monkeypatch.setattr(RegressionProblem, "parameters", lambda *args: parameters(*args) * 1.001)
    with pytest.raises(ws.NoEstimateError, match="could be confirmed"):
        ws.regress("weibull", table, "load")


def test_a_spread_that_is_only_rounding_is_no_estimate():
    with pytest.raises(ws.NoEstimateError, match="no maximum"):
        ws.fit("normal", [0.1] * 3)


def test_data_far_from_the_origin_are_still_confirmed():
    x = 1e12 + stats.norm.ppf((np.arange(40) + 0.5) / 40)
    assert values(ws.fit("normal", x)) == pytest.approx([1e12, (x - 1e12).std()], rel=1e-7)


@pytest.mark.parametrize("x", [[-1, 0.3, 2], [-2, 0.3, 1]])
def test_a_half_width_stops_at_whichever_end_meets_the_data(x):
    family = declared("pdf", "1/(2*s)", ("-s", "s"), s=(0, inf))
    assert ws.fit(family, x).params["s"] == pytest.approx(2)


def test_nearly_tied_data_are_confirmed_without_high_precision(monkeypatch):
    x = 1000 + 0.003 * np.random.default_rng(1).weibull(1.7, 300)
    ws.fit("weibull", BEARINGS), ws.fit("gamma", BEARINGS)
    monkeypatch.setattr(Guarded, "precise", lambda *_: pytest.fail("mpmath was called"))
    logs = np.log1p(x / x.max() - 1)
    root = optimize.brentq(
        lambda k: np.average(logs, weights=np.exp(k * logs)) - 1 / k - logs.mean(), 1e4, 1e7
    )
    assert ws.fit("weibull", x).params["shape"] == pytest.approx(root, rel=1e-7)
    y = np.random.default_rng(1).gamma(4e5, 1, 1000)
    shape = stats.gamma.fit(y, floc=0)[0]
    assert ws.fit("gamma", y).params["shape"] == pytest.approx(shape, rel=1e-6)
