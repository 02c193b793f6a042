"""Exported code at extreme parameters and data: the right number, a warning, or a refusal."""

from math import inf

import mpmath as mp
import numpy as np
import pytest

import weibsym as ws
from tests.exporting.r_families import r_source
from tests.exporting.r_session import run_r

POSITIVE, REAL = (0, inf), (-inf, inf)
FORMULAS = {
    "stud": {
        "pdf": "gamma((n+1)/2)/(gamma(n/2)*sqrt(n*pi)*c)*(1 + ((x - m)/c)^2/n)^(-(n+1)/2)",
        "params": {"m": REAL, "c": POSITIVE, "n": POSITIVE},
        "support": REAL,
    },
    "exgauss": {
        "pdf": "l/2*exp(l/2*(2*m + l*s^2 - 2*x))*erfc((m + l*s^2 - x)/(sqrt(2)*s))",
        "params": {"m": REAL, "s": POSITIVE, "l": POSITIVE},
        "support": REAL,
    },
    "tilted": {
        "sf": "a*exp(-l*x)/(1 - (1 - a)*exp(-l*x))",
        "params": {"a": POSITIVE, "l": POSITIVE},
    },
    "gov": {"quantile": "s*((b + 1)*u^b - b*u^(b + 1))", "params": {"s": POSITIVE, "b": POSITIVE}},
}
SPEED = "(datasets::morley$Speed + 299000)"
# Each call, its value, and the relative error that is allowed.
RIGHT = {
    "dstud(1, 0, 1, 10^(0:16)) / dt(1, 10^(0:16))": (1, 1e-12),
    "dbeta(1e-9, 0.5, 1e9) / stats::dbeta(1e-9, 0.5, 1e9)": (1, 1e-12),
    "dbeta(1 - 1e-14, 2, 0.1) / stats::dbeta(1 - 1e-14, 2, 0.1)": (1, 1e-12),
    "dexgauss(0, 0, 1, c(1e7, 1e9)) / dnorm(0)": (1, 1e-12),
    "pexgauss(0, 0, 1, 1e5)": (0.5 - 1e-5 / np.sqrt(2 * np.pi), 1e-9),
    "ptilted(c(1e-12, 1e-17), c(1e-12, 1e-17), 1)": (0.5, 1e-12),
    "qtilted(0.5, 1e-15, 1)": (1e-15, 1e-12),
    "pgpd(1e300, 1e-9, 5, FALSE)": (float(mp.mpf("5e309") ** -0.2), 1e-12),
    "c(qgpd(1e-70, 0.001, 5, FALSE), -qstud(1e-5, 0, 0.01, 0.01))": (inf, 0),
    "qstud(4e-4, 0, 0.001, 0.01) / exp(log(-qt(0.004, 0.01)) + log(1e97))": (-1, 1e-9),
    "price(1e4, 1e4, 1)": (0.5 - 0.5e-4 / np.sqrt(2 * np.pi), 1e-9),
    "dweibull3(1e9, 1, 1e-3, 1e9)": (1000, 1e-10),
    f"fit_rice({SPEED})$se[2]": (5.558885, 1e-4),  # from mpmath's curvature
    # The estimates are near 1e-206 and 1e155. The heights are from profile likelihoods.
    "fit_gompertz(c(datasets::LakeHuron))$loglik": (-169.4988429286, 1e-9),
    "fit_tilted(datasets::beaver1$temp)$loglik": (29.5583724881, 1e-8),
    "x <- c(datasets::precip); fit_laplace(x + 1e9)$loglik / sum(dexp(abs(x - median(x)),"
    " 1 / mean(abs(x - median(x))), TRUE) - log(2))": (1, 1e-7),
}
WARNED = ["pgov(1 - 1e-11, 1, 1e4, FALSE)", "pgov(1 - 1e-14, 1, 100, FALSE)"]
WARNED += [f"{f}truncate_normal_lower_0_upper_12(0.2, 6, 1e12)" for f in "dpqh"]
# Their tails are lighter than normal ones, so the likelihood rises as n grows without end.
LIGHT = ["datasets::women$height", "1:10"]


def declared(name):
    return ws.declare(name, **FORMULAS[name])


def in_python(family):
    module = {}
    exec(ws.export(family), module)
    return module


@pytest.mark.slow
def test_r_is_right_or_says_that_it_is_not():
    run_r([], {})
    families = [*map(declared, FORMULAS), "truncate(normal, lower=0, upper=12)"]
    sources = [ws.export(family, language="r") for family in families]
    sources += map(r_source, ("beta", "gpd", "weibull3", "rice", "gompertz", "laplace"))
    refused = [f"fit_stud({data})" for data in LIGHT]
    found = run_r(sources, {code: code for code in (*RIGHT, *WARNED, *refused)})
    for code, (right, tolerance) in RIGHT.items():
        assert found[code].values == pytest.approx(right, rel=tolerance, abs=0), code
    assert [code for code in WARNED if "full precision" not in found[code].warnings] == []
    assert [code for code in refused if "No maximum" not in found[code].error] == []


@pytest.mark.slow
def test_python_takes_no_rounding_for_a_maximum():
    module = in_python(declared("stud"))
    assert module["pdf"](0, 0, 1, 1e15) == pytest.approx(1 / np.sqrt(2 * np.pi), rel=1e-12)
    for count in (10, 15, 20):
        with pytest.raises(module["NoEstimateError"]):
            module["fit"](np.arange(1.0, count + 1))
