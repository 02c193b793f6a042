"""Ends of the support that are formulas, and ranges that depend on other parameters.

Expected values are closed forms, or maxima of SciPy's densities by SciPy's optimisers.
"""

from functools import cache
from math import inf

import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws
from weibsym.inference.intervals.joint_profile import Side, root_deviances
from weibsym.inference.intervals.profile import Profile

REAL, POSITIVE = (-inf, inf), (0, inf)
DROP = stats.chi2.ppf(0.95, 1) / 2
# From a public bug report about another fitter.
_MAXIMA = """
    0.87 0.87 1.29 1.5 1.7 0.66 1.5 0.5 1.0 1.25 2.3 1.03 2.85 0.68 1.74 1.94 0.63 2.04 1.2 0.64
    2.05 0.97 2.81 1.02 2.76 0.86 1.36 1.29 1.68 0.72 1.67 1.15 3.26 0.93 0.83 0.91 0.92 2.32
    1.12 3.21 1.23 1.22 1.29 2.08 0.64 2.83 2.68 1.77 0.69 1.69 0.7 1.83 2.25 1.23 1.17 0.94
    1.22 0.76 0.69 0.48 1.04 2.49 1.38 1.57 1.79 1.59 1.3 1.54 1.07 1.03 0.76 2.35 2.05 2.02
    2.36 1.59 0.97 1.63 1.66 0.94 1.45 1.26 1.25 0.68 2.96 0.8 1.16 0.82 0.64 0.87 1.33 1.28
    1.26 1.19 1.24 1.12 1.45 1.03 1.37 1.4 1.35 1.28 1.04 1.31 0.87 0.96 2.55 1.72 1.05 1.15
    1.73 1.03 1.53 2.41 1.36 2.08 0.92 0.73 1.56 1.94 0.78
    """
MAXIMA = np.array(_MAXIMA.split(), float)


@cache
def gev():
    ends = [
        f"Piecewise((mu - sigma/xi, xi {way}), ({end}, True))"
        for way, end in (("> 0", "-oo"), ("< 0", "oo"))
    ]
    params = {"mu": REAL, "sigma": POSITIVE, "xi": REAL}
    return ws.declare("g", cdf="exp(-(1 + xi*(x - mu)/sigma)^(-1/xi))", params=params, support=ends)


@cache
def capped_gamma():
    params = {"k": POSITIVE, "s": (0, "2*k")}
    return ws.declare("capped", pdf="x^(k-1)*exp(-x/s)/(gamma(k)*s^k)", params=params)


def maximum(loglik, start):
    options = {"xatol": 1e-9, "fatol": 1e-11, "maxfev": 5000}
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda p: -loglik(*p), start, method="Nelder-Mead", options=options
        )
    return found.x, -found.fun


def gev_loglik(x):
    return lambda mu, sigma, xi: stats.genextreme.logpdf(x, -xi, mu, sigma).sum()


def test_gev_and_the_bounds_on_its_mean():
    fit = ws.fit(gev(), MAXIMA)
    assert fit.estimates == pytest.approx([1.102487, 0.437637, 0.114834], abs=1e-6)
    assert not fit.warnings
    mean = ws.interval(fit, "mean")
    assert (mean.low, mean.high) == pytest.approx((1.30167, 1.55821), abs=1e-5)


@pytest.mark.slow
def test_gev_profile_passes_through_a_shape_of_zero():
    fit = ws.fit(gev(), MAXIMA)
    low = ws.interval(fit, "xi").low
    top = maximum(lambda mu, sigma: gev_loglik(MAXIMA)(mu, sigma, low), [1.1, 0.45])[1]
    assert low < 0
    assert fit.loglik - top == pytest.approx(DROP, abs=1e-4)


@pytest.mark.parametrize(("xi", "is_irregular"), [(-0.8, True), (-0.2, False), (1.0, False)])
def test_gev_passes_over_its_spike(xi, is_irregular):
    x = stats.genextreme.rvs(-xi, size=60, random_state=2)
    fit = ws.fit(gev(), x)
    assert fit.estimates == pytest.approx(maximum(gev_loglik(x), [0, 1, xi])[0], abs=1e-5)
    assert any("not supported by theory" in w for w in fit.warnings) == is_irregular


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [None, {"sigma": 1}])
def test_gev_with_only_a_spike_names_it(fixed):
    x = stats.genextreme.rvs(1.5, size=60, random_state=2)
    with pytest.raises(ws.NoEstimateError, match=r"high end of the support .* largest observation"):
        ws.fit(gev(), x, fixed=fixed)


def test_an_end_that_no_parameter_can_be_solved_for():
    x = stats.genextreme.rvs(0.6, size=30, random_state=2)
    expected = maximum(lambda mu, xi: gev_loglik(x)(mu, 1, xi), [-0.3, -0.4])[0]
    assert ws.fit(gev(), x, fixed={"sigma": 1}).estimates[::2] == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5])
def test_censored_generalised_pareto(xi):
    ends = [0, "Piecewise((-σ/ξ, ξ<0), (oo, True))"]
    gpd = ws.declare("p", cdf="1-(1+ξ*x/σ)^(-1/ξ)", params={"σ": POSITIVE, "ξ": REAL}, support=ends)
    x = stats.genpareto.rvs(xi, scale=40, size=100, random_state=2)
    failed = np.arange(100) % 5 > 0

    def loglik(scale, shape):
        law = stats.genpareto(shape, scale=scale)
        return law.logpdf(x[failed]).sum() + law.logsf(x[~failed]).sum()

    found = ws.fit(gpd, ws.Sample(x, failed)).estimates
    assert found == pytest.approx(maximum(loglik, [45, xi + 0.1])[0], abs=1e-4)


@pytest.mark.parametrize(
    ("params", "support", "expected"),
    [
        ({"m": REAL, "s": POSITIVE}, ("m - s", "m + s"), [5, 3]),
        ({"a": REAL, "b": ("a", inf)}, ("a", "b"), [2, 8]),
        ({"m": POSITIVE, "r": (1, inf)}, ("m/r", "m*r"), [4, 2]),
    ],
)
def test_both_ends_on_the_data(params, support, expected):
    pdf = f"1/(({support[1]}) - ({support[0]}))"
    uniform = ws.declare("u", pdf=pdf, params=params, support=support)
    fit = ws.fit(uniform, [2, 3, 4.5, 7, 8])
    assert fit.estimates == pytest.approx(expected, rel=1e-12)
    assert fit.boundary == tuple(params)
    assert fit.loglik == pytest.approx(-5 * np.log(6))


def test_ends_that_are_products():
    family = ws.declare(
        "truncated",
        pdf="phi(x/s)/(s*(Phi(b) - Phi(a)))",
        params={"a": REAL, "b": ("a", inf), "s": POSITIVE},
        support=("a*s", "b*s"),
    )
    x = stats.truncnorm.rvs(-1, 2, scale=3e4, size=200, random_state=1)
    low, high = x.min() * (1 + 1e-13), x.max() * (1 + 1e-13)
    [s], _ = maximum(lambda s: stats.truncnorm.logpdf(x, low / s, high / s, 0, s).sum(), [3e4])
    fit = ws.fit(family, x)
    assert fit.estimates == pytest.approx([low / s, high / s, s], rel=1e-6)
    assert fit.boundary == ("a", "b")
    assert np.isfinite(fit.dist.logpdf(x)).all()


def test_a_held_parameter_limits_an_earlier_one():
    x = stats.gamma.rvs(3, scale=2.4, size=12, random_state=1)
    [k], _ = maximum(lambda k: stats.gamma.logpdf(x, k, scale=3.6).sum(), [2])
    fit = ws.fit(capped_gamma(), x, fixed={"s": 3.6})
    assert fit.params["k"] == pytest.approx(k, rel=1e-6)
    for method in ("wald", "profile"):
        assert 1.8 <= ws.interval(fit, "k", method=method).low < k
    with pytest.raises(ws.NoEstimateError, match="k runs to 10"):
        ws.fit(capped_gamma(), x, fixed={"s": 20})
    with pytest.raises(ws.WeibsymError, match=r"s is 3\.6"):
        ws.fit(capped_gamma(), x, fixed={"s": 3.6}, start={"k": 1})


def test_a_profile_keeps_to_a_dependent_range():
    x = stats.gamma.rvs(3, scale=2.4, size=12, random_state=1)
    fit = ws.fit(capped_gamma(), x)

    def on_edge(s):
        return stats.gamma.logpdf(x, s / 2, scale=s).sum() - fit.loglik + DROP

    high = ws.interval(fit, "s").high
    assert high == pytest.approx(optimize.brentq(on_edge, 4, 20), rel=1e-3)
    with pytest.raises(ws.NoEstimateError, match=r"s runs to 2\*k"):
        ws.fit(capped_gamma(), 10 * x)


@pytest.mark.parametrize("method", ["mle", "mps", "moments", "lmoments"])
def test_estimators_do_not_depend_on_how_ends_are_named(method):
    x = stats.uniform.rvs(3, 4, size=(2, 30), random_state=1)
    plain = ws.declare(
        "u", pdf="1/(b - a)", params={"a": REAL, "b": ("a", inf)}, support=("a", "b")
    )
    centred = ws.declare(
        "u", pdf="1/(2*s)", params={"m": REAL, "s": POSITIVE}, support=("m - s", "m + s")
    )
    least, most, n = x[0].min(), x[0].max(), 30
    pairs = np.abs(x[0][:, None] - x[0]).sum() / (n * (n - 1))
    m, s = {
        "mle": ((least + most) / 2, (most - least) / 2),
        "mps": ((least + most) / 2, (most - least) / 2 * (n + 1) / (n - 1)),
        "moments": (x[0].mean(), x[0].std() * 3**0.5),
        "lmoments": (x[0].mean(), 1.5 * pairs),
    }[method]
    assert ws.fit(plain, x[0], method).estimates == pytest.approx([m - s, m + s], rel=1e-6)
    assert ws.fit_many(centred, x, method).params["s"][0] == pytest.approx(s, rel=1e-6)


@pytest.mark.slow
def test_contours_do_not_mirror_what_leaves_out_an_observation():
    x = stats.genpareto.rvs(-0.33, size=80, random_state=1)
    fit = ws.fit("gpd", x)
    shape = 1 - int(np.argmax(fit.estimates))
    ranges = [(-0.9, 0.2) if i == shape else (0.4, 1.8) for i in range(2)]
    with np.errstate(all="ignore"):
        sides = [Side(i, *ends, is_log=False) for i, ends in enumerate(ranges)]
        *nodes, roots = root_deviances(Profile(fit, DROP).region, sides)
        logs = stats.genpareto.logpdf(x[:, None, None], nodes[shape], scale=nodes[1 - shape])
    assert ((roots < np.sqrt(2 * DROP)) == (logs.sum(axis=0) > fit.loglik - DROP)).all()


@pytest.mark.slow
def test_a_triangle_has_its_peak_at_an_observation_and_no_spike():
    triangle = ws.declare(
        "triangle",
        pdf="Piecewise((2*x/(b*c), x < c), (2*(b - x)/(b*(b - c)), True))",
        params={"b": POSITIVE, "c": (0, "b")},
        support=(0, "b"),
    )
    x = stats.triang.rvs(0.3, scale=100, size=60, random_state=1)
    b = np.linspace(x.max(), 1.2 * x.max(), 400)[1:, None, None]
    heights = stats.triang.logpdf(x, x[:, None] / b, scale=b).sum(axis=-1)
    fit = ws.fit(triangle, x)
    assert fit.loglik == pytest.approx(heights.max(), abs=1e-3)
    assert not any("spike" in warning for warning in fit.warnings)


def test_a_refusal_gives_the_limit_of_what_does_not_run_away():
    x = np.array([0.5, 0.7, 0.8, 0.9, 0.97, 1.0])
    shape = -1 / np.log(x).mean()  # of the power law that the Weibull tends to
    with pytest.raises(ws.NoEstimateError, match=f"shape tends to {shape:.5g}. Right-truncated"):
        ws.fit("weibull", ws.Sample(x, cutoff=np.ones(6)))


@pytest.mark.parametrize("n", [200, pytest.param(2900, marks=pytest.mark.slow)])
def test_a_parameter_with_a_limit_does_not_run_away_however_far_its_start_was(n):
    """Burr's law tends to Pareto's, whose threshold is estimated by the least value."""
    x = 5 + np.random.default_rng(0).weibull(1.01, n)
    with pytest.raises(ws.NoEstimateError, match=f"while scale tends to {x.min():.5g}"):
        ws.fit("burr12", x)


def test_a_unit_may_be_seen_to_work_before_a_fixed_threshold():
    times = [13, 15, 16, 18, 19, 21, 24, 28]
    shape, _, scale = stats.weibull_min.fit(times, floc=10)
    for sample in ws.Sample([3, *times], [0] + [1] * 8), ws.Sample(times, entry=[2] * 8):
        fit = ws.fit("weibull3", sample, fixed={"loc": 10})
        assert (fit.params["shape"], fit.params["scale"]) == pytest.approx((shape, scale), rel=1e-4)
    for refused in ws.Sample([3, *times]), ws.Sample([-3, *times], [0] + [1] * 8):
        with pytest.raises(ws.DataError, match="outside the support"):
            ws.fit("weibull3", refused, fixed={"loc": 10})
