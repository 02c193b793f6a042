"""What the engine must find out from a formula."""

from math import inf

import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from weibsym.estimation.objective.compiled_objective import CriterionTerms, compiled_objective
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.kinds import KINDS
from weibsym.estimation.objective.model import Model


def declared(sf, names):
    return ws.declare("f", sf=sf, params={name: (0, 1 if name == "q" else inf) for name in names})


@pytest.mark.parametrize(
    "sf", ["exp(-a*x^k)", "exp(-(a*x)^k)", "exp(-x^k/a)", "exp(-(x/a)^(1/k))", "q^(x^k)"]
)
def test_a_weibull_is_known_in_any_dress(sf):
    family = declared(sf, "qk" if "q" in sf else "ak")
    model, dist = Model.of(family), family(0.6, 1.7)
    assert model.location_scale.weibull_line is not None
    in_tenths = family(*model.symmetry.scale([0.6, 1.7], np.log(10)))
    assert in_tenths.sf(13.0) == pytest.approx(dist.sf(1.3))


@pytest.mark.parametrize("name", ["gamma", "gompertz", "birnbaum_saunders", "weibull1d", "lindley"])
def test_other_families_have_no_paper(name):
    location_scale = Model.of(name).location_scale
    assert location_scale is None


@pytest.mark.parametrize(
    ("name", "searched"),
    [("weibull1d", []), ("weibull", ["shape"]), ("lognormal", []), ("burr12", ["c", "scale"])],
)
def test_what_solves_is_left_out_of_the_search(name, searched):
    model = Model.of(name)
    terms = CriterionTerms(LIKELIHOOD, model.parameterisation)
    kernel = compiled_objective(terms, ((KINDS[0], False),), True, True)
    assert [model.names[i] for i in kernel.searched] == searched


def test_derivatives_by_the_order_of_an_incomplete_gamma_function():
    x = stats.gamma(2.5, scale=3).rvs(40, random_state=1)
    data = stats.CensoredData.right_censored(np.minimum(x, 8), x > 8)
    fit = ws.fit("gamma", data)

    def loglik(shape, scale):
        return stats.gamma.logpdf(x[x <= 8], shape, scale=scale).sum() + (
            x > 8
        ).sum() * stats.gamma.logsf(8, shape, scale=scale)

    point, steps = np.array(list(fit.params.values())), 1e-4 * np.eye(2)
    hessian = [
        [
            (
                loglik(*(point + a + b))
                - loglik(*(point + a - b))
                - loglik(*(point - a + b))
                + loglik(*(point - a - b))
            )
            / 4e-8
            for a in steps
        ]
        for b in steps
    ]
    assert [loglik(*(point + s)) - loglik(*(point - s)) for s in steps] == pytest.approx(
        [0, 0], abs=1e-10
    )
    assert fit.cov == pytest.approx(np.linalg.inv(-np.array(hessian)), rel=1e-4)
