"""Exported code is right at the ends of a law, and elsewhere right or warned of."""

import warnings
from functools import cache
from math import exp, inf, log

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from tests.exporting.r_session import run_r
from tests.exporting.test_export import module_of
from weibsym.exporting import routines
from weibsym.exporting.export import exported
from weibsym.exporting.stan import routes

P, R, SHARE = (0, inf), (-inf, inf), (0, 1)
DECLARED = {
    "plateau": {
        "cdf": "f*x^k/(s^k + x^k)",
        "params": {"f": SHARE, "k": P, "s": P},
        "defective": True,
    },
    "topp": {"cdf": "(x/s*(2 - x/s))^a", "params": {"a": P, "s": P}, "support": (0, "s")},
    "kuma": {"cdf": "1 - (1 - x^a)^b", "params": {"a": P, "b": P}, "support": (0, 1)},
    "odd": {"cdf": "G^a/(G^a + (1 - G)^a)", "base": "lognormal", "params": {"a": P}},
    # A curve less its tangent: the density and the upper tail cancel toward the end.
    "touching": {
        "pdf": "(exp(x/s) - exp(1)*x/s)/(s*(exp(1)/2 - 1))",
        "params": {"s": P},
        "support": (0, "s"),
    },
    "cosine": {
        "pdf": "(1 + cos(pi*(x - m)/s))/(2*s)",
        "params": {"m": R, "s": P},
        "support": ("m - s", "m + s"),
    },
    "step": {"hazard": "Piecewise((a, x < c), (b, True))", "params": dict.fromkeys("abc", P)},
    "laplace": {"pdf": "exp(-abs(x - m)/s)/(2*s)", "params": {"m": R, "s": P}, "support": R},
}
NEAR = 2.0**-30
# At 1 - NEAR, from two terms of the series in that gap.
TOUCHING = {
    "pdf": (NEAR**2 / 2 - NEAR**3 / 6) / (1 / 2 - exp(-1)),
    "sf": (NEAR**3 / 6 - NEAR**4 / 24) / (1 / 2 - exp(-1)),
}


@cache
def family(name):
    return ws.declare(name, **DECLARED[name]) if name in DECLARED else name


@cache
def module(name):
    return module_of(exported(family(name))[0])


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def odd_density(x, a, mu, sigma):
    with mp.workdps(60):
        z = (mp.log(x) - mu) / sigma
        below, above = mp.ncdf(z), mp.ncdf(-z)
        odds = (below * above) ** (a - 1) / (below**a + above**a) ** 2
        return float(a * mp.npdf(z) / (x * sigma) * odds)


@pytest.mark.parametrize("name", ["cure(loglogistic)", slow("plateau")])
def test_the_units_that_never_fail_are_kept(name):
    own = module(name)
    for shape in (0.03, 2, 300):
        assert own.sf(inf, 0.6, shape, 10) == pytest.approx(0.4, rel=1e-12)
    assert own.ppf([0.3, 0.6, 0.7, 0.9], 0.6, 2, 10) == pytest.approx([10, inf, inf, inf])
    assert np.isinf(own.rvs(0.6, 2, 10, size=2000, rng=1)).mean() == pytest.approx(0.4, abs=0.04)
    assert own.tail_error() < 1e-11


@pytest.mark.parametrize("language", ["python", slow("r"), slow("stan")])
def test_a_wrong_share_is_an_error_at_export(language, monkeypatch):
    right = routines.far_survival
    for place in (routines, routes):
        monkeypatch.setattr(place, "far_survival", lambda compiled: right(compiled) - 1)
    with pytest.raises(ws.WeibsymError, match=r"cannot be exported.*sf\(inf\)"):
        ws.export(family("cure(loglogistic)" if language == "python" else "plateau"), language)


@pytest.mark.filterwarnings("ignore:Full precision")
@pytest.mark.slow
def test_the_files_own_check_sees_a_wrong_share_or_quantile():
    text = exported("cure(loglogistic)")[0]
    assert module_of(text + "_FAMILY.logsf_on_axis = lambda t, *p: -t").tail_error() > 0.1
    assert module_of(text + "_FAMILY.ppf = lambda q, *p: q").tail_error() > 0.1


@pytest.mark.slow
def test_a_tail_that_cancels_or_underflows_is_mended():
    assert module("topp").sf(1 - NEAR, 2, 1) == pytest.approx(2 * NEAR**2, rel=1e-10, abs=0)
    for x in (0.02, 0.0245):  # the second leaves x^a with a few bits
        assert module("kuma").logcdf(x, 200, 2) == pytest.approx(log(2) + 200 * log(x), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "function", "arguments", "right"),
    [
        ("odd", "pdf", (200, 2, 1, 0.5), odd_density(200, 2, 1, 0.5)),
        ("touching", "pdf", (1 - NEAR, 1), TOUCHING["pdf"]),
        ("touching", "sf", (1 - NEAR, 1), TOUCHING["sf"]),
        ("touching", "hazard", (1 - NEAR, 1), TOUCHING["pdf"] / TOUCHING["sf"]),
        ("cosine", "pdf", (1 - NEAR, 0, 1), (np.pi * NEAR / 2) ** 2),
    ],
)
def test_python_is_right_or_warns(name, function, arguments, right):
    own = module(name)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        found = getattr(own, function)(*arguments)
    is_warned = [w.category for w in told] == [own.PrecisionWarning]
    assert is_warned or found == pytest.approx(right, rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("language", ["python", "r", "stan"])
def test_a_loss_next_to_an_end_is_warned_of_at_export(language):
    text, notes = exported(family("touching"), language)
    assert "igits are lost" in notes[0]
    assert "WARNING" in text


@pytest.mark.slow
def test_r_is_right_or_warns():
    run_r([], {})
    names = ("cure(loglogistic)", "plateau", "topp", "kuma", "odd", "touching")
    right = {
        "pcure_loglogistic(Inf, 0.6, 2, 10)": 0.6,
        "pplateau(Inf, 0.6, c(0.03, 2, 300), 10)": 0.6,
        "qcure_loglogistic(c(0.6, 0.7), 0.6, 2, 10)": inf,
        "qplateau(c(0.6, 0.7), 0.6, 2, 10)": inf,
        "ptopp(1 - 2^-30, 2, 1, FALSE)": 2 * NEAR**2,
        "qkuma(-800, 50, 2, log.p = TRUE)": exp((-800 - log(2)) / 50),
    }
    either = {
        "dodd(200, 2, 1, 0.5)": odd_density(200, 2, 1, 0.5),
        "dtouching(1 - 2^-30, 1)": TOUCHING["pdf"],
        "ptouching(1 - 2^-30, 1, FALSE)": TOUCHING["sf"],
    }
    fit = "fit_cure_loglogistic(c(1, 2, 3, 4, 5, 7, 11))"
    sources = [exported(family(name), "r")[0] for name in names]
    found = run_r(sources, {code: code for code in (*right, *either, fit, "check_plateau()")})
    for code, value in (right | either).items():
        if code in right or not found[code].warnings:  # of lost digits, or of NaN
            assert found[code].values == pytest.approx(value, rel=1e-9, abs=0), code
    assert "fraction ran to 1" in found[fit].error
    assert found["check_plateau()"].values.max() < 1e-11


def test_a_fit_with_no_maximum_says_what_ran_where():
    with pytest.raises(ValueError, match="highest as fraction ran to 1"):
        module("cure(loglogistic)").fit([1, 2, 3, 4, 5, 7, 11])
    with pytest.raises(ValueError, match="highest as shape ran to inf"):
        module("weibull").fit([5, 5, 5])


@pytest.mark.slow
def test_python_fits_a_corner_and_a_jump():
    assert module("laplace").fit([1, 2, 4, 7, 11]) == pytest.approx({"m": 4, "s": 3})
    time = np.sort(family("step")(0.3, 2, 2).rvs(60, rng=1))

    def profile(c, early):  # each rate is its failures over its time at risk
        counts = np.array([early, len(time) - early])
        risks = np.array([np.minimum(time, c).sum(), np.maximum(time - c, 0).sum()])
        return counts @ np.log(counts / risks) - len(time)

    best = max(profile(c, i + side) for i, c in enumerate(time[1:-1], 1) for side in (0, 1))
    own = module("step")
    assert own.loglik(own.fit(time), time) == pytest.approx(best, abs=1e-6)


@pytest.mark.slow
def test_python_fits_an_estimate_that_cannot_be_squared():
    time = 580 + 1.3 * np.random.default_rng(0).normal(size=90)
    found = module("gompertz").fit(time)
    assert found["shape"] < 1e-200
    # So far from 0 it is the smallest extreme value law.
    location, scale = stats.gumbel_l.fit(time)
    assert (log(found["shape"]), found["scale"]) == pytest.approx((-location / scale, scale))


@pytest.mark.slow
def test_stan_takes_a_log_near_zero_from_the_other_tail():
    assert routes.Routes(family("topp")).near_one[0] is routes.NearOne.COMPLEMENT
