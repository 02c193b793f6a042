"""Families with constants far from 1, against searches from the truth that were written apart."""

import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws
from tests.families.test_proved_structure import POSITIVE, REAL, declared
from tests.published import values

MIDDLES = (np.arange(60) + 0.5) / 60


def highest(loglik, start):
    options = {"xatol": 1e-10, "fatol": 1e-13}
    return optimize.minimize(lambda u: -loglik(*u), start, method="Nelder-Mead", options=options).x


def test_a_location_as_small_as_the_data():
    z = stats.logistic(1, 0.7).ppf(MIDDLES)
    bent = np.where(z < 1, z, (z + 1) / 2)  # the clock runs twice as fast after 1
    sf = "1/(1 + exp(rate*(x + max(x - 1e-15, 0) - loc)))"
    fit = ws.fit(declared("sf", sf, REAL, loc=REAL, rate=POSITIVE), bent * 1e-15)
    loc, scale = highest(lambda m, s: stats.logistic.logpdf(z, m, s).sum(), [1, 0.7])
    assert values(fit) == pytest.approx([loc * 1e-15, 1e15 / scale], rel=1e-6, abs=0)


def test_a_coefficient_that_a_constant_carries_far_from_1_in_a_scale_family():
    z = stats.weibull_min(2).ppf(MIDDLES)
    family = declared("cumhazard", "rate*x + k*(x/5e8)^5", rate=POSITIVE, k=POSITIVE)
    rate, k = highest(lambda r, k: (np.log(r + 5 * k * z**4) - r * z - k * z**5).sum(), [0.7, 0.1])
    assert values(ws.fit(family, 5e8 * z)) == pytest.approx([rate / 5e8, k], rel=1e-6, abs=0)


def test_logs_of_rates_in_the_engine_and_in_the_export():
    z = stats.weibull_min(1.4).ppf(MIDDLES)
    family = declared("cumhazard", "exp(m)*x + exp(w)*(x/1e14)^2", m=REAL, w=REAL)
    a, b = highest(lambda a, b: (np.log(a + 2 * b * z) - a * z - b * z**2).sum(), [0.5, 0.5])
    module = {}
    exec(ws.export(family), module)
    for found in (ws.fit(family, 1e14 * z).params, module["fit"](1e14 * z)):
        assert list(found.values()) == pytest.approx(np.log([a / 1e14, b]), rel=1e-6)


def test_kls_where_the_closed_integral_of_the_hazard_cancels():
    x = 1e-8 * stats.weibull_min(2).ppf(MIDDLES)
    # For so large a theta, Lindley's law is the exponential, whose estimate is closed.
    theta = ws.fit("lindley", x, method="kls").params["theta"]
    assert theta == pytest.approx(np.sqrt(2 / np.mean(x**2)), rel=1e-6)
