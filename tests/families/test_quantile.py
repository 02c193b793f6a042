"""Families that are declared by their quantile function, against mpmath and SciPy."""

import pickle
from functools import cache
from math import inf

import numpy as np
import pandas as pd
import pytest
from mpmath import mp
from scipy import optimize, special, stats

import weibsym as ws

POSITIVE, REAL = (0, inf), (-inf, inf)
TAILS = (1e-100, 1e-12, 0.01, 0.4)


def _normal(u, v):
    return mp.findroot(
        lambda z: mp.log(mp.ncdf(z) / mp.ncdf(-z) * v / u),
        stats.norm.ppf(float(min(u, v))) * mp.sign(v - u),
    )


def _g_and_h(u, v, a, b, g, h):
    z = _normal(u, v)
    return a + b * mp.expm1(g * z) / g * mp.exp(h * z**2 / 2)


def _g_and_k(u, v, a, b, g, k):
    z = _normal(u, v)
    return a + b * (1 + mp.tanh(g * z / 2) * 4 / 5) * z * (1 + z**2) ** k


# The formula, the ranges, a member, and the formula again in u and v = 1 - u.
LAWS = {
    "davies": (
        "c * u^a / (1 - u)^b",
        dict.fromkeys("cab", POSITIVE),
        (3, 0.7, 0.2),
        lambda u, v, c, a, b: c * u**a / v**b,
    ),
    "govindarajulu": (
        "s*((b + 1)*u^b - b*u^(b + 1))",
        dict.fromkeys("sb", POSITIVE),
        (3, 2),
        lambda u, v, s, b: s * u**b * (1 + b * v),
    ),
    "tukey": (
        "m + s*(u^k - (1 - u)^k)/k",
        {"m": REAL, "s": POSITIVE, "k": REAL},
        (1, 2, -0.15),
        lambda u, v, m, s, k: m + s * (u**k - v**k) / k,
    ),
    "fkml": (
        "m + ((u^a - 1)/a - ((1 - u)^b - 1)/b)/r",
        {"m": REAL, "r": POSITIVE, "a": REAL, "b": REAL},
        (1, 2, 0.2, -0.1),
        lambda u, v, m, r, a, b: m + ((u**a - 1) / a - (v**b - 1) / b) / r,
    ),
    "g_and_h": (
        "a + b*(exp(g*z) - 1)/g*exp(h*z^2/2)",
        {"a": REAL, "b": POSITIVE, "g": REAL, "h": POSITIVE},
        (1, 2, 0.4, 0.1),
        _g_and_h,
    ),
    "g_and_k": (
        "a + b*(1 + 0.8*tanh(g*z/2))*z*(1 + z^2)^k",
        {"a": REAL, "b": POSITIVE, "g": REAL, "k": POSITIVE},
        (3, 1, 0.3, 0.5),
        _g_and_k,
    ),
    "wakeby": (
        "m + a/b*(1 - (1 - u)^b) - c/d*(1 - (1 - u)^(-d))",
        {"m": REAL, "a": POSITIVE, "b": POSITIVE, "c": POSITIVE, "d": REAL},
        (0, 5, 4, 1, 0.15),
        lambda u, v, m, a, b, c, d: m + a / b * (1 - v**b) - c / d * (1 - v**-d),
    ),
    "skew_logistic": (
        "m + s*((1 - d)*log(u) - d*log(1 - u))",
        {"m": REAL, "s": POSITIVE, "d": (0, 1)},
        (1, 2, 0.7),
        lambda u, v, m, s, d: m + s * ((1 - d) * mp.log(u) - d * mp.log(v)),
    ),
    "weibull": (
        "s*(-log(1 - u))^(1/k)",
        dict.fromkeys("sk", POSITIVE),
        (3, 1.7),
        lambda u, v, s, k: s * (-mp.log(v)) ** (1 / k),
    ),
}


@cache
def family(name):
    formula, params, *_ = LAWS[name]
    return ws.declare(name, quantile=formula, params=params, define={"z": "sqrt(2)*erfinv(2*u-1)"})


def member(name):
    return family(name)(*LAWS[name][2])


def curve(name):
    """The member's quantile by the logit of the level."""
    *_, values, formula = LAWS[name]
    return lambda t: formula(1 / (1 + mp.exp(-t)), 1 / (1 + mp.exp(t)), *map(mp.mpf, values))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("g_and" in name)) for name in LAWS]
)
def test_both_tails_keep_their_digits(name):
    dist, quantile = member(name), curve(name)
    low, high = dist.support()
    for way, inverse, tail in ((1, dist.ppf, dist.cdf), (-1, dist.isf, dist.sf)):
        for p in TAILS:
            with mp.workdps(150):
                t, x = way * mp.log(p / (1 - mp.mpf(p))), float(inverse(p))
                assert x == pytest.approx(float(quantile(t)), rel=1e-11, abs=0)
                if min(x - low, high - x) < 1e-9 * abs(x):
                    continue  # no float lies that near the end
                slope = (quantile(t + 1e-25) - quantile(t)) / 1e-25
                for _ in range(3):
                    t -= (quantile(t) - x) / slope
                slope = (quantile(t + 1e-25) - quantile(t)) / 1e-25
                chance, density = 1 / (1 + mp.exp(-way * t)), 1 / (slope * (2 + 2 * mp.cosh(t)))
            assert tail(x) == pytest.approx(float(chance), rel=1e-11, abs=0)
            assert dist.pdf(x) == pytest.approx(float(density), rel=1e-11, abs=0)


@pytest.mark.parametrize("k", [-0.3, 0, 1e-9, 0.14, 1, 3.1])
def test_tukeys_lambda_is_scipys_through_a_shape_of_0(k):
    dist = family("tukey")(1, 2, k)
    theirs = stats.tukeylambda(k, 1, 2) if abs(k) > 1e-6 else stats.logistic(1, 2)
    x = theirs.ppf([0.02, 0.3, 0.5, 0.9])
    assert dist.support() == pytest.approx((1 - 2 / k, 1 + 2 / k) if k > 0 else (-inf, inf))
    for name in ("cdf", "pdf"):
        assert getattr(dist, name)(x) == pytest.approx(getattr(theirs, name)(x), rel=1e-8)
    assert dist.var() == pytest.approx(theirs.var(), rel=1e-8)
    assert dist.entropy() == pytest.approx(theirs.entropy(), rel=1e-7)


def test_the_density_at_a_finite_end_is_its_limit():
    assert family("tukey")(0, 1, [0.5, 1, 2]).pdf([2, 1, 0.5]) == pytest.approx([0, 0.5, 1])
    assert member("wakeby").pdf(0) == pytest.approx(1 / 6)
    assert member("govindarajulu").pdf(3) == inf


def test_davies_moments_are_beta_functions():
    davies = family("davies")
    values = dict(zip(davies.params.values(), (3, 0.7, 0.2), strict=True))
    assert float(davies.moment(2).subs(values)) == pytest.approx(9 * special.beta(2.4, 0.6))
    assert not davies.fallbacks.keys() & {"moment(2)"}
    expected = [3 * special.beta(1.7, 0.8), 3 * special.beta(1.7, 0.02), inf]
    assert davies(3, 0.7, [0.2, 0.98, 1.2]).mean() == pytest.approx(expected, rel=1e-10)
    assert float(davies.cdf.subs(values).subs(davies.x, 3 * 2**-0.5)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("formula", "theirs"),
    [
        ("s*(u/(1 - u))^(1/k)", stats.fisk(1.5, scale=2)),
        ("s*exp(k*sqrt(2)*erfinv(2*u - 1))", stats.lognorm(1.5, scale=2)),
        ("k + s*(log(u) - log(1 - u))", stats.logistic(1.5, 2)),
        ("k + s*u", stats.uniform(1.5, 2)),
    ],
)
def test_a_closed_inverse_is_used(formula, theirs):
    own = ws.declare("closed", quantile=formula, params=dict.fromkeys("sk", POSITIVE))
    x = theirs.ppf([1e-3, 0.3, 0.999])
    assert "root" not in str(own.cdf)
    assert own(2, 1.5).support() == theirs.support()
    assert own(2, 1.5).sf(x) == pytest.approx(theirs.sf(x), rel=1e-11)


def test_a_quantile_may_have_pieces():
    formula = "m + s*Piecewise((log(2*u), u < 1/2), (-log(2*(1 - u)), True))"
    dist = ws.declare("laplace", quantile=formula, params={"m": REAL, "s": POSITIVE})(1, 2)
    x, theirs = np.array([-300, 0, 1.5, 300]), stats.laplace(1, 2)
    assert dist.sf(x) == pytest.approx(theirs.sf(x), rel=1e-11, abs=0)
    assert dist.logpdf(x) == pytest.approx(theirs.logpdf(x), rel=1e-11)
    assert (dist.var(), dist.entropy()) == pytest.approx((theirs.var(), theirs.entropy()))


def test_an_inverse_gamma_function_spans_the_half_line():
    own = ws.declare("gamma", quantile="s*gammaincinv(a, u)", params=dict.fromkeys("sa", POSITIVE))
    assert own.support == (0, inf)
    assert own(2, 3).entropy() == pytest.approx(stats.gamma.entropy(3, scale=2), rel=1e-11)
    assert own(2, 3).sf(5) == pytest.approx(stats.gamma.sf(5, 3, scale=2), rel=1e-11)


def _by_hand(log_values, x, failed):
    """Minus the log-likelihood of the Davies law, with the level by bisection."""
    c, a, b = np.exp(log_values)
    u, step = np.full(len(x), 0.5), 0.25
    for _ in range(52):
        u, step = u + step * np.sign(x - c * u**a / (1 - u) ** b), step / 2
    return -np.where(failed, -np.log(x * (a / u + b / (1 - u))), np.log1p(-u)).sum()


@pytest.mark.parametrize("end", [inf, 4])
def test_a_fit_is_the_maximum_of_a_likelihood_written_by_hand(end):
    x = member("davies").rvs(200, 1)
    x, failed = np.minimum(x, end), x < end
    fit = ws.fit(family("davies"), ws.Sample(x, event=failed))
    options = {"xatol": 1e-7, "fatol": 1e-10}
    best = optimize.minimize(_by_hand, [1, 0, -1], (x, failed), "Nelder-Mead", options=options)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert list(fit.params.values()) == pytest.approx(np.exp(best.x), rel=1e-5)


@pytest.mark.slow
def test_a_fit_of_tukeys_lambda_is_scipys_in_any_unit():
    x = member("tukey").rvs(200, 1)
    fit, far = (ws.fit(family("tukey"), data) for data in (x, 1e9 * x + 1e11))
    m, s, k = fit.params.values()
    assert fit.loglik == pytest.approx(stats.tukeylambda.logpdf(x, k, m, s).sum(), abs=1e-7)
    assert fit.loglik >= stats.tukeylambda.logpdf(x, *stats.tukeylambda.fit(x, -0.1)).sum() - 1e-7
    assert list(far.params.values()) == pytest.approx([1e9 * m + 1e11, 1e9 * s, k], rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fkml", "g_and_h", "g_and_k", "wakeby", "skew_logistic"])
def test_no_neighbour_of_a_fit_is_higher(name):
    x = member(name).rvs(200, 1)
    fit = ws.fit(family(name), x)
    values = np.array(list(fit.params.values()))

    def loglik(values):
        def quantile(t):
            return LAWS[name][3](1 / (1 + mp.exp(-t)), 1 / (1 + mp.exp(t)), *map(mp.mpf, values))

        dist, total = family(name)(*values), 0
        for point in x:
            # The engine's level is only a start; at the low end any deep one serves.
            t = mp.mpf(max(float(dist.logcdf(point) - dist.logsf(point)), -25))
            slope = (quantile(t + 1e-10) - quantile(t - 1e-10)) / 2e-10
            assert abs(quantile(t) - point) < 1e-9
            total -= mp.log(slope * (2 + 2 * mp.cosh(t)))
        return float(total)

    with mp.workdps(35):
        assert fit.loglik == pytest.approx(loglik(values), abs=1e-7)
    for step in np.vstack([np.eye(len(values)), -np.eye(len(values))]):
        assert family(name)(*(values + 1e-4 * step)).logpdf(x).sum() < fit.loglik


def test_a_weibull_by_its_quantile_has_the_weibulls_paper():
    x = member("weibull").rvs(30, 1)
    own, usual = (ws.fit(each, x, method="rrx") for each in (family("weibull"), "weibull"))
    assert own.params == pytest.approx({"s": usual.params["scale"], "k": usual.params["shape"]})


@pytest.mark.slow
def test_with_its_shape_held_an_implicit_law_is_location_scale():
    p = (np.arange(1, 21) - 0.3) / 20.4
    x = 5 + 3 * (0.3 * np.log(p) - 0.7 * np.log1p(-p))
    fit = ws.fit(family("skew_logistic"), x, method="rrx", fixed={"d": 0.7})
    assert fit.params == pytest.approx({"m": 5, "s": 3, "d": 0.7}, rel=5e-3)


@pytest.mark.slow
def test_a_regression_finds_the_ratio_of_two_copies():
    x = member("davies").rvs(60, 1)
    table = pd.DataFrame({"time": np.r_[x, 2 * x], "z": np.repeat([0, 1], 60)})
    fit = ws.regress(family("davies"), table, "time ~ z")
    assert fit.params["z"] == pytest.approx(np.log(2))


def test_it_is_a_base_and_a_component():
    davies, median = family("davies"), 3 * 2**-0.5
    squared = ws.declare("power", cdf="G^k", base=davies, params={"k": POSITIVE})
    assert squared(2, 3, 0.7, 0.2).cdf(median) == pytest.approx(0.25)
    assert ws.cure(davies)(0.8, 3, 0.7, 0.2).cdf(median) == pytest.approx(0.4)
    assert ws.truncate(davies, upper=median)(3, 0.7, 0.2).ppf(0.5) == pytest.approx(
        3 * 0.25**0.7 / 0.75**0.2
    )


@pytest.mark.slow
def test_it_is_written_and_read_back(tmp_path):
    own = ws.declare(
        "p", quantile="u*p^a/(1 - p)", variable="p", params=dict.fromkeys("ua", POSITIVE)
    )
    (tmp_path / "p.toml").write_text(own.to_toml())
    ws.fit(own, own(2, 3).rvs(30, 1)).save(tmp_path / "fit.json")
    assert own(2, 3).cdf(0.5) == pytest.approx(0.5)
    assert ws.load(tmp_path / "p.toml").declaration == own.declaration
    assert ws.load_fit(tmp_path / "fit.json").family.declaration == own.declaration
    assert pickle.loads(pickle.dumps(own.pdf)) == own.pdf


@pytest.mark.slow
@pytest.mark.parametrize("name", ["davies", "g_and_h"])
def test_an_export_solves_for_the_level(name):
    module, values, x = {}, LAWS[name][2], member(name).rvs(100, 1)
    exec(ws.export(family(name)), module)
    with mp.workdps(40):
        low, high = (float(curve(name)(way * mp.log(1e80))) for way in (-1, 1))
    tails = module["cdf"](low, *values), module["sf"](high, *values)
    assert tails == pytest.approx((1e-80, 1e-80), rel=1e-11, abs=0)
    assert module["fit"](x) == pytest.approx(ws.fit(family(name), x).params, rel=1e-6)


@pytest.mark.slow
def test_claims_are_judged_by_the_quantile():
    davies, over = family("davies"), {"b": (0, 0.9)}
    assert ws.verify("mean", "c*beta(1 + a, 1 - b)", family=davies, over=over).holds
    assert ws.verify("mean", "c*beta(a, 1 - b)", family=davies, over=over).status == "refuted"
    assert ws.verify(
        "pdf(c*3^(b - a)/2^b)", "2^(b + 1)*3^(a - b - 1)/(c*(2*a + b))", family=davies
    ).holds


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"quantile": "a*(1 - u)^2"}, "falls at u = 0.50"),
        ({"quantile": "a*(-log(u))"}, "falls"),
        ({"quantile": "a*(u + sin(20*u)/10)"}, "falls"),
        ({"quantile": "a*log(u/(1 - u))", "params": {"a": REAL}}, "falls at .* a = -"),
        ({"quantile": "a/(1/2 - u)"}, "drops just after u = 0.49"),
        ({"quantile": "a*min(u, 0.7)"}, "is level at u = 0.70"),
        ({"quantile": "Piecewise((a*u, u < 0.3), (a*u + 1, True))"}, "jumps .* u = 0.3 "),
        ({"quantile": "a*sqrt(u - 0.2)"}, "not real"),
        ({"quantile": "a*x"}, "level u"),
        ({"quantile": "a"}, "does not hold it"),
        ({"quantile": "a*u", "support": (0, inf)}, "ends at oo, but the quantile tends to a"),
        ({"quantile": "u*u", "params": {"u": POSITIVE}}, "taken by the level .*`variable`"),
        ({"quantile": "a*u", "base": "weibull"}, "cannot be declared on a base"),
        ({"quantile": "a*u", "defective": True}, "cure"),
    ],
)
def test_what_is_no_quantile_is_refused(fields, message):
    with pytest.raises(ws.FormulaError, match=message):
        ws.declare("wrong", **{"params": {"a": POSITIVE}, **fields})


@pytest.mark.slow
def test_a_limit_that_has_no_rule_is_asked_for_and_confirmed():
    fields = {"params": {"a": POSITIVE}, "define": {"z": "erfinv(2*u - 1)"}}
    fields["quantile"] = "a*(exp(z) - 1)/(exp(z) + 1)"
    for support in ({}, {"support": ("-a", "2*a")}, {"support": ("-a", "a/2")}):
        with pytest.raises(ws.FormulaError, match="give the right one in support"):
            ws.declare("bounded", **fields, **support)
    assert ws.declare("bounded", **fields, support=("-a", "a"))(2).cdf(0) == pytest.approx(0.5)


@pytest.mark.slow
def test_a_corner_of_the_quantile_is_one_of_the_likelihood():
    """Laplace's law, whose estimates are the median and the mean distance from it."""
    laplace = ws.declare(
        "laplace",
        quantile="Piecewise((m + s*log(2*u), u < 1/2), (m - s*log(2 - 2*u), True))",
        params={"m": (-np.inf, np.inf), "s": (0, np.inf)},
    )
    x = np.array([-1.3, 0.2, 0.9, 1.4, 2.2, 2.9, 5.1])
    fit = ws.fit(laplace, x)
    assert fit.params == pytest.approx({"m": 1.4, "s": np.abs(x - 1.4).mean()}, rel=1e-5)
    assert "corner" in fit.warnings[0]
    assert not ws.fit(laplace, x, fixed={"m": 1}).model.has_kinks
