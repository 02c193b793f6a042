"""Every way of writing a kind's term gives the probability of its event."""

import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from weibsym.estimation.objective.batch import Batch, Observations
from weibsym.estimation.objective.criterion import (
    LIKELIHOOD,
    literal_log_likelihood,
    log_likelihood,
)
from weibsym.estimation.objective.kinds import KINDS, Event
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import SummedProblem

VALUES, TRUTH = np.array([1.7, 3.0]), stats.weibull_min(1.7, scale=3)
START, STOP = np.array([0.5, 2.0, 4.0]), np.array([1.0, 2.5, 9.0])
PROBABILITIES = {
    Event.AT: TRUTH.pdf(START),
    Event.AFTER: TRUTH.sf(START),
    Event.BEFORE: TRUTH.cdf(START),
    Event.BETWEEN: TRUTH.cdf(STOP) - TRUTH.cdf(START),
}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_each_form_of_a_term(kind):
    model, weights = Model.of("weibull").general, np.array([1.0, 2.0, 3.0])
    columns = [START, STOP] if kind.event is Event.BETWEEN else [START]
    batch = Batch({kind: Observations(columns, weights)})
    terms = np.log(PROBABILITIES[kind.event]) * (-1 if kind.is_truncation else 1)
    problem = SummedProblem(LIKELIHOOD, model, batch, careful=True)
    compiled = problem.value(problem.points(VALUES), np.zeros(1, int))[0]
    checks = [route(model.law, batch, VALUES) for route in (log_likelihood, literal_log_likelihood)]
    assert [compiled, *checks] == pytest.approx([terms @ weights] * 3, rel=1e-10)
    law = model.family.law
    if (formula := LIKELIHOOD.formula(law, kind)) is not None:
        point = dict(zip([law.x, *model.law.symbols], [START[0], *VALUES], strict=True))
        assert float(formula.subs(point)) == pytest.approx(terms[0], rel=1e-10)


def test_a_plain_fit_and_a_regression_on_an_intercept_have_one_likelihood():
    table = {"lower": [1, 2, 0, 3, 5.0], "upper": [1, np.inf, 4, 6, 5], "entry": [0, 1, 0, 2, 0]}
    lower, upper, entry = map(np.array, table.values())
    chances = np.where(lower == upper, TRUTH.pdf(lower), TRUTH.sf(lower) - TRUTH.sf(upper))
    expected = np.log(chances / TRUTH.sf(entry)).sum()
    fits = ws.fit("weibull", table), ws.regress("weibull", table, "1")
    for fit, parameters in zip(fits, (VALUES, np.array([np.log(3), 1.7])), strict=True):
        problem = fit.likelihood()
        points = problem.points(np.c_[parameters, fit.estimates])
        there, top = problem.value(points, np.zeros(2, int))
        assert problem.declared(parameters) == pytest.approx(expected, rel=1e-10)
        assert fit.loglik + there - top == pytest.approx(expected, rel=1e-10)
