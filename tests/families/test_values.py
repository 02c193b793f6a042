"""Values at the ends of a support, across change points, and with constants far from 1."""

from concurrent.futures import ThreadPoolExecutor
from math import e, inf, log, pi

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import quad

import weibsym as ws

POSITIVE, LINE = (0, inf), (-inf, inf)
A, AB = {"a": POSITIVE}, {"a": POSITIVE, "b": POSITIVE}
SHARE = {"w": (0, 1)}
BETA = {"pdf": "x^(a-1)*(1-x)^(b-1)/beta(a,b)", "params": AB, "support": (0, 1)}
RDIST = {"pdf": "(1-x^2)^(a/2-1)/beta(1/2,a/2)", "params": A, "support": (-1, 1)}
GEV = {"cdf": "exp(-max(1 + xi*x, 0)^(-1/xi))", "params": {"xi": LINE}, "support": LINE}
ANGLIT = {"pdf": "cos(2*x/a)/a", "params": A, "support": ("-a*pi/4", "a*pi/4")}
IRWIN_HALL = {
    "pdf": "Sum((-1)^k*binomial(4, k)*max(x/a - k, 0)^3, (k, 0, 3))/6/a",
    "params": A,
    "support": (0, "4*a"),
}
BOX = {"pdf": "Piecewise((1/a, x < a))", "params": A}
SPIKE = {"pdf": "w*exp(-x) + Piecewise((100*(1-w), 100 < x < 100.01), (0, True))", "params": SHARE}
HUMPS = {"pdf": "w*phi(x) + (1-w)*phi(x - 1e6)", "params": SHARE, "support": LINE}
STEP = {"hazard": "Piecewise((a, x < 1e9), (5*a, True))", "params": A}


def member(fields, *values):
    return ws.declare("f", **fields)(*values)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def test_the_incomplete_beta_function_stays_regularised_in_mpmath():
    x = 0.99999
    assert member(BETA, 2, 3).sf(x) == close((1 - x) ** 3 * (1 + 3 * x), 1e-11)


@pytest.mark.parametrize(
    ("fields", "values", "twin"),
    [
        (RDIST, [1.6], stats.beta(0.8, 0.8, -1, 2)),
        (RDIST, [0.05], stats.beta(0.025, 0.025, -1, 2)),
        (BETA, [0.01, 0.02], stats.beta(0.01, 0.02)),
        (
            {"cdf": "1-(1-(x/7)^a)^b", "params": AB, "support": (0, 7)},
            [1, 0.005],
            stats.beta(1, 0.005, 0, 7),
        ),
        (
            {"cdf": "2/pi*asin(sqrt(x/a))", "params": A, "support": (0, "a")},
            [3],
            stats.beta(0.5, 0.5, 0, 3),
        ),
        (
            {"pdf": "abs(x-5)^(a-1)*exp(-abs(x-5))/2/gamma(a)", "params": A, "support": LINE},
            [0.2],
            stats.dgamma(0.2, 5),
        ),
        (GEV, [-2], stats.genextreme(2)),
    ],
)
def test_moments_hold_the_mass_at_a_pole(fields, values, twin):
    dist = member(fields, *values)
    assert dist.mean() == pytest.approx(twin.mean(), rel=1e-7, abs=1e-12)
    assert dist.var() == close(twin.var(), 1e-7)
    assert dist.entropy() == close(twin.entropy(), 1e-6)


def test_a_pole_that_follows_no_plain_power_gives_no_rough_value():
    pdf = "a/2*abs(x - 1000)^(a - 1)*(1 + abs(x - 1000)^a)^(-2)*exp(-abs(x - 1000)^a)"
    fields = {"pdf": pdf, "params": A, "support": LINE, "normalize": True}
    found = member(fields, 0.3).pdf(1001)
    exact = 0.3 / 8 / e / quad(lambda u: np.exp(-u) / (1 + u) ** 2, 0, inf)[0]
    assert np.isnan(found) or found == close(exact, 1e-7)


def test_a_negative_moment_reaches_nearer_to_zero_than_a_float():
    assert member(BETA, 2, 3).moment(-1.99) == close(special.beta(0.01, 3) / special.beta(2, 3))


@pytest.mark.slow
def test_a_moment_beyond_the_reach_of_floats_is_not_cut_short():
    student = {"pdf": "(1+x^2/a)^(-(a+1)/2)/sqrt(a)/beta(1/2,a/2)", "params": A, "support": LINE}
    assert member(student, 2.5).var() == close(5)
    found = member(student, 2.01).var()
    assert np.isnan(found) or found == close(201, 1e-6)


@pytest.mark.parametrize(
    ("fields", "value", "twin"),
    [
        (GEV, 0.3, stats.genextreme(-0.3)),
        (GEV, -0.3, stats.genextreme(0.3)),
        (
            {
                "pdf": "max(1+a*x,0)^(-1/a-1)*exp(-max(1+a*x,0)^(-1/a))",
                "params": A,
                "support": LINE,
            },
            0.3,
            stats.genextreme(-0.3),
        ),
        ({"sf": "max(1+xi*x,0)^(-1/xi)", "params": {"xi": LINE}}, -0.3, stats.genpareto(-0.3)),
        (BOX, 2, stats.uniform(0, 2)),
        (ANGLIT, 2, stats.anglit(0, 2)),
        (IRWIN_HALL, 2, stats.irwinhall(4, scale=2)),
        (
            {"cdf": "1/2 + sign(log(x))*(1 - exp(-a*abs(log(x))))/2", "params": A},
            3,
            stats.loglaplace(3),
        ),
        (
            {"cdf": "1/2 + Integral(phi(t), (t, 0, x/a))", "params": A, "support": LINE},
            3,
            stats.norm(0, 3),
        ),
    ],
)
def test_functions_hold_on_every_branch_and_outside_the_support(fields, value, twin):
    dist, x, p = member(fields, value), [-1e3, -5, -0.5, 1, 5, 1e3], [0.01, 0.5, 0.9]
    for name in ("pdf", "cdf", "sf"):
        assert getattr(dist, name)(x) == close(getattr(twin, name)(x)), name
    assert dist.ppf(p) == pytest.approx(twin.ppf(p), rel=1e-9, abs=1e-12)
    assert dist.var() == close(twin.var())


def test_a_factor_that_is_switched_off_may_be_complex():
    pdf = "Piecewise((1, x > 5), (0, True))*(x-5)^(a-1)*exp(5-x)/gamma(a)"
    dist = member({"pdf": pdf, "params": A, "support": LINE}, 2.5)
    assert dist.pdf([-3, 7]) == close(stats.gamma(2.5, 5).pdf([-3, 7]))


@pytest.mark.parametrize(
    ("fields", "x"),
    [
        ({"sf": "exp(-x*(6 - log(a)))"}, 1),  # its density is negative
        ({"hazard": "(6 - log(a))^(1/3)"}, 1),
        ({"sf": "exp(-x*(1 + log(6 - log(a))^2))"}, 1),
    ],
)
def test_a_member_that_the_checks_did_not_reach_gives_no_modulus(fields, x):
    assert np.isnan(member(fields | {"params": A}, 1e5).pdf(x))


@pytest.mark.parametrize(
    ("fields", "values", "side", "power", "density"),
    [
        (ANGLIT, [2], 1, 2, 0),
        (IRWIN_HALL, [2], 0, 4, 0),
        (IRWIN_HALL, [2], 1, 4, 0),
        (RDIST, [1.6], 1, 0.8, inf),
        (RDIST, [2], 0, 1, 0.5),
        ({"pdf": "(1+cos(x/a))/(2*pi*a)", "params": A, "support": ("-pi*a", "pi*a")}, [2], 0, 3, 0),
        ({"hazard": "a + x^(1/100)", "params": A}, [3], 0, 1, 3),
        ({"cdf": "exp(-x^(-a))", "params": A}, [3], 0, inf, 0),
        ({"cdf": "Phi(log(x)/a)", "params": A}, [1], 0, inf, 0),
        ({"pdf": "(-log(x))^(a-1)/gamma(a)", "params": A, "support": (0, 1)}, [2], 0, 1, inf),
        ({"pdf": "(-log(x))^(a-1)/gamma(a)", "params": A, "support": (0, 1)}, [2.5], 1, 2.5, 0),
    ],
)
def test_the_power_and_the_density_at_an_end(fields, values, side, power, density):
    dist = member(fields, *values)
    assert dist.family.compiled.end_power(side, values) == close(power)
    assert dist.pdf(dist.support()[side]) == close(density)


@pytest.mark.parametrize(
    ("fields", "values", "parts"),
    [
        (SPIKE, [0.7], [stats.expon(), stats.uniform(100, 0.01)]),
        (HUMPS, [0.999], [stats.norm(), stats.norm(1e6)]),
        (
            {"sf": "w*exp(-(x/1e-15)^a) + (1-w)*exp(-(x/1e15)^a)", "params": SHARE | A},
            [0.9, 20],
            [stats.weibull_min(20, scale=1e-15), stats.weibull_min(20, scale=1e15)],
        ),
        (
            {"pdf": "3*w/(1+x)^4 + (1-w)*x^(a-1)*exp(-x)/gamma(a)", "params": SHARE | A},
            [0.9, 1e5],
            [stats.lomax(3), stats.gamma(1e5)],
        ),
    ],
)
def test_a_far_or_narrow_component_is_found(fields, values, parts):
    dist, weights = member(fields, *values), np.array([values[0], 1 - values[0]])
    assert dist.mean() == close(weights @ [part.mean() for part in parts], 1e-8)
    assert dist.moment(2) == close(weights @ [part.moment(2) for part in parts], 1e-8)
    assert dist.isf(weights[1] / 2) == close(parts[1].median(), 1e-6)


@pytest.mark.parametrize(
    ("hazard", "value", "unit", "cumhazard", "breaks"),
    [
        (STEP["hazard"], 1e-9, 1e9, lambda u: u + 4 * max(u - 1, 0), [1]),
        ("a*max(1, x/1e15)", 1e-15, 1e15, lambda u: u + max(u - 1, 0) ** 2 / 2, [1]),
        ("a*abs(x - 1e-12)", 1e24, 1e-12, lambda u: (1 + (u - 1) * abs(u - 1)) / 2, [1]),
        (
            "a + exp(-(x - 1e4)^2)",
            1e-4,
            1e4,
            lambda u: u + pi**0.5 / 2 * special.erfc(1e4 * (1 - u)),
            [0.999, 1, 1.001],
        ),
        pytest.param(
            "a + Piecewise((atan(x)/(1 + x^2)*1e7, 1000 < x < 1000.01), (0, True))",
            1e-3,
            1e3,
            lambda u: (
                u
                + 5e6 * float(_atan_squared(np.clip(1e3 * u, 1000, 1000.01)) - _atan_squared(1000))
            ),
            [1, 1.00001],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_hazard_with_a_far_change_point(hazard, value, unit, cumhazard, breaks):
    dist = member({"hazard": hazard, "params": A}, value)
    sf = np.vectorize(lambda u: np.exp(-cumhazard(u)))
    assert dist.sf(unit * np.array([0.5, 3])) == close(sf([0.5, 3]), 1e-7)
    assert sf(dist.isf([0.9, 0.1]) / unit) == close([0.9, 0.1], 1e-7)
    assert dist.mean() / unit == close(quad(sf, 0, 40, points=breaks)[0], 1e-7)
    assert stats.kstest(dist.rvs(300, 0) / unit, lambda u: 1 - sf(u)).pvalue > 0.01


def _atan_squared(x):
    with mpmath.workdps(30):
        return mpmath.atan(x) ** 2 - mpmath.atan(1000) ** 2


def test_divergences_see_branches_and_far_components():
    exponential = ws.catalog["exponential"]
    assert ws.kl(exponential(1), member(BOX, 3)) == inf
    assert ws.kl(member(GEV, -0.3), member(GEV, 0.3)) == inf
    assert ws.kls(member(BOX, 3), member(BOX, 2)) == inf
    assert ws.kl(member(BOX, 2), member(BOX, 3)) == close(log(1.5))
    assert ws.kl(member(STEP, 1e-9), exponential(1e-9)) == close((log(5) - 0.8) / e)
    assert ws.kl(member(HUMPS, 0.9), member(HUMPS, 0.5)) == close(0.9 * log(1.8) + 0.1 * log(0.2))
    spike = 0.7 * log(0.7) + 0.3 * (log(30) + 100.005)
    assert ws.kl(member(SPIKE, 0.7), exponential(1)) == close(spike)
    nearest = ws.closest(ws.declare("f", **STEP), to=exponential(1e-9))
    assert nearest["a"] == close(1e-9 / (1 + 4 / e), 1e-7)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"hazard": "Piecewise((a, x < 1e6), (-a, True))"}, "hazard is negative"),
        ({"hazard": "a - x/1e15"}, "hazard is negative"),
        ({"hazard": "Piecewise((a, x < 1e12), (0, True))"}, "a probability of 0."),
        ({"hazard": "Piecewise((a, x < 1e4))"}, "a probability of 0."),
        ({"hazard": "Piecewise((a, x < 1e3), (a*sqrt(2000 - x), True))"}, "not real"),
        ({"hazard": "a + log(1e9 - x)^2"}, "not real"),
        ({"sf": "exp(-a*min(x, 1e8))"}, "a probability of 0."),
        ({"sf": "Piecewise((exp(-a*x), x < 1e6), (exp(-2*a*x), True))"}, r"jumps .* x = 1e\+06"),
        ({"cdf": "Piecewise((1 - exp(-a*x/2), x < 1e-12), (1 - exp(-a*x), True))"}, "cdf jumps"),
        ({"cdf": "(1 + sign(x - 1e5))/4 + (1 - exp(-a*x))/2"}, "jumps from 0.5 to 1"),
        ({"cumhazard": "Piecewise((a*x, x < 100), (5*a*x, True))"}, "jumps .* x = 100 "),
        ({"cdf": "betainc(a, 2, x)"}, "out of range"),
        ({"pdf": "a*exp(-a*x)*Piecewise((1, x < 1e9), (2, True))"}, "integrates to 1."),
        ({"pdf": "a*exp(-a*x)*Piecewise((3, x < 1e-15), (1, True))"}, "integrates to"),
        ({"pdf": "a*exp(-a*x)*Piecewise((1, a < 1000), (2, True))"}, "integrates to 2,"),
        (
            {"pdf": "a*exp(-a*x)*Piecewise((-1, 1000 < x < 1001), (1, True))"},
            "negative at x = 1000",
        ),
        ({"pdf": "a*exp(-a*x)*(1 + x/1e12)"}, "integrates to 1."),
        ({"pdf": "a*exp(-a*x)/2 + phi(x - 1e6)"}, "integrates to 1.5,"),
        ({"cumhazard": "(a + 1)*x + Integral(cos(t), (t, 0, x))"}, "integrand .* negative"),
    ],
)
def test_a_fault_far_from_one_is_refused_with_its_cause(fields, cause):
    with pytest.raises(ws.FormulaError, match=cause):
        ws.declare("f", params=A, **fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"cumhazard": "Piecewise((x/a, x < 96.4), (96.4/a + x^b - 96.4^b, True))"},
        {"cdf": "1 - exp(-Piecewise((x/a/1e14, x < 6e13), (0.6/a + b*(x - 6e13), True)))"},
        {"sf": "exp(-min(x, 2e4)/a - exp(max(x, 2e4)/4e3/b) + exp(5/b))"},
        {
            "pdf": "Piecewise((a*exp(-a*x), x < 0.01), "
            "(1e15*b*exp(-a/100 - 1e15*b*(x - 0.01)), True))"
        },
    ],
)
def test_a_cliff_too_steep_for_floats_is_no_fault(fields):
    assert 0 < ws.declare("f", params=AB, **fields)(1, 1).cdf(1e-3) < 0.01


def test_a_tail_that_overflows_its_own_log_does_not_diverge():
    pdf = "exp((x - 1e12)/a/1e8 - exp((x - 1e12)/a/1e8))/a/1e8"
    dist = member({"pdf": pdf, "params": A, "support": LINE}, 2)
    assert dist.var() == close(stats.gumbel_l(1e12, 2e8).var())


def test_parameters_are_read_by_name():
    for family in (ws.catalog["weibull"], "weibull"):
        dist = ws.Distribution(family, {"scale": 80, "shape": 2})
        assert dist.mean() == close(40 * pi**0.5)
        assert list(dist.params) == ["shape", "scale"]


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"shape": 2}, "scale has none"),
        ({"shape": 2, "scale": 1, "loc": 0}, "no parameter 'loc'"),
        ({"shape": -2, "scale": 1}, "strictly between"),
        ({"shape": np.nan, "scale": 1}, "strictly between"),
        ({"shape": [1, 2], "scale": [1, 2, 3]}, "broadcast"),
        ({"shape": 2, "scale": 1, "scale_": 3}, "twice"),
        ([2, 1], "must map"),
    ],
)
def test_wrong_parameters_are_refused(params, cause):
    with pytest.raises(ws.WeibsymError, match=cause):
        ws.Distribution(ws.catalog["weibull"], params)


def test_threads_and_a_users_precision_change_no_value():
    dist, x = member(BETA, 2, 3), 1 - np.geomspace(1e-9, 1e-5, 24)
    with mpmath.workdps(5), ThreadPoolExecutor(4) as pool:
        found = list(pool.map(dist.sf, x))
        assert mpmath.mp.dps == 5
    assert found == close((1 - x) ** 3 * (1 + 3 * x), 1e-11)


def test_a_closed_quantile_that_cancels_gives_way_to_the_cdf():
    cumhazard = "rate*scale*(exp((x/scale)^shape) - 1)"
    params = dict.fromkeys(("rate", "scale", "shape"), (0, inf))
    dist = ws.declare("extension", cumhazard=cumhazard, params=params)(6.9, 3e23, 1.15)
    right = 3e23 * np.log1p(-np.log1p(-0.1) / (6.9 * 3e23)) ** (1 / 1.15)
    assert dist.ppf(0.1) == pytest.approx(right, rel=1e-10)
    assert dist.rvs(50, rng=1).min() > 0


def test_a_hazard_whose_density_and_survival_are_both_vanishingly_small():
    params = {"a": (-inf, inf)}
    skewed = ws.declare("skewed", pdf="2*phi(x)*Phi(a*x)", params=params, support=(-inf, inf))
    x = np.array([1e4, 1e6, 1e10])  # Mills's ratio gives x + 1/x
    assert skewed(a=1).hazard(x) == pytest.approx(x + 1 / x, rel=1e-10)
    assert ws.catalog["inverse_gaussian"](1, 2).hazard([1e14, 1e20]) == pytest.approx(1, rel=1e-10)


def test_a_parameter_that_acts_only_beyond_a_far_change_point_is_accepted():
    cumhazard = "min(x, 3e12)/5e12 + rate*max(x, 3e12) - rate*3e12"
    dist = ws.declare("late", cumhazard=cumhazard, params={"rate": (0, inf)})(1e-12)
    assert dist.sf(4e12) == pytest.approx(np.exp(-1.6))


@pytest.mark.parametrize(
    ("clock", "value"),
    [
        ("x + (x - 3 + abs(x - 3))/2", 0.01),
        ("x + atan(x + 1) - pi/4", 0.01 + np.arctan(0.01 / 2.01)),
    ],
)
def test_a_tail_by_quadrature_where_the_density_cancels_near_the_end(clock, value):
    rate = "Piecewise((1, x < 3), (2, True))" if "abs" in clock else f"diff({clock}, x)"
    pdf = f"a*({clock})^(a - 1)*{rate}*exp(-({clock})^a)*(2 + tanh(({clock})^a))"
    dist = ws.declare("bent", pdf=f"{pdf}/(1 + pi/2)", params={"a": (0, inf)})(0.4)
    right = mpmath.quad(lambda z: mpmath.exp(-z) * (2 + mpmath.tanh(z)), [0, value**0.4]) / (
        1 + pi / 2
    )
    assert dist.cdf(0.01) == pytest.approx(float(right), rel=1e-10)
    assert dist.ppf(float(right)) == pytest.approx(0.01, rel=1e-9)


def test_a_tail_that_cancels_with_its_density_is_not_taken_for_an_overflow():
    cdf = "Phi(x/s) - sin(Phi(x/s))*(1 - Phi(x/s))"
    dist = ws.declare("sine", cdf=cdf, params={"s": (0, inf)}, support=(-inf, inf))(1)
    # This far out, the cdf is the square of Phi.
    assert dist.logcdf([-9, -20]) == pytest.approx(2 * special.log_ndtr([-9, -20]), rel=1e-11)
    assert dist.ppf(1e-40) == pytest.approx(special.ndtri(1e-20), rel=1e-10)


def test_a_quantile_whose_search_overshoots_far_into_a_tail():
    sf = "exp(-(rate*(x + k*3.94e13*erf(x/3.94e13)))^0.976)"
    dist = ws.declare("bent", sf=sf, params=dict.fromkeys(["k", "rate"], (0, inf)))
    p = np.linspace(0.8, 0.99, 39)
    x = dist(0.897677131, 1.10641087e-14).ppf(p)
    clock = 1.10641087e-14 * (x + 0.897677131 * 3.94e13 * special.erf(x / 3.94e13))
    assert -np.expm1(-(clock**0.976)) == pytest.approx(p, rel=1e-11)


def test_a_hazard_that_is_vast_at_the_start_for_some_members():
    params = dict.fromkeys("abc", (0, inf))
    dist = ws.declare("centred", hazard="a*exp(-b*(x - 50)) + c", params=params)(0.01, 0.02, 0.03)
    assert dist.cumhazard(50) == pytest.approx(0.5 * (e - 1) + 1.5)
    for hazard in ("a/x + b + c", "a*exp(-b*c*(x - 50))"):  # endless at 0, and never exhausted
        with pytest.raises(ws.FormulaError):
            ws.declare("wrong", hazard=hazard, params=params)


@pytest.mark.parametrize("a", [0.7, 1.02, 2.39, 5.15])
def test_constants_that_cancel_leave_nothing_for_a_large_power_to_magnify(a):
    family = ws.declare("least", sf=f"exp(n*log(gammaincc({a}, x)))", params={"n": (0, inf)})
    x = 1e14 ** (-1 / a)
    right = log(1e14) + stats.gamma(a).logpdf(x) + (1e14 - 1) * np.log1p(-special.gammainc(a, x))
    assert family(1e14).logpdf(x) == pytest.approx(right, rel=1e-11)


def test_a_narrow_bell_in_an_exponent_is_integrated():
    hazard = "a/(1 + x^2)^(1/3) * exp(3*exp(-((x - 1.3)/0.001)^2))"
    dist, x = ws.declare("bell", hazard=hazard, params={"a": (0, inf)})(1), np.linspace(0.05, 4, 60)
    right = mpmath.quad(
        lambda t: mpmath.exp(3 * mpmath.exp(-(((t - 1.3) / 0.001) ** 2))) / mpmath.cbrt(1 + t * t),
        [0, 1.29, 1.298, 1.3, 1.302, 1.31, 4],
    )
    assert dist.cumhazard(x)[-1] == pytest.approx(float(right), rel=1e-10)
