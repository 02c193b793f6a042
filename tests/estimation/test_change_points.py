"""A free change point, against an enumeration of the closed forms between the observations."""

from math import inf

import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws

POSITIVE = (0, inf)


def declared(hazard, t=POSITIVE):
    return ws.declare("changing", hazard=hazard, params={"a": POSITIVE, "b": POSITIVE, "t": t})


def lives(n, seed):
    z = np.random.default_rng(seed).exponential(size=n)
    return 1e4 * np.where(z < 0.5, z, 0.5 + (z - 0.5) / 1.5)


def two_rates(time, failed, places):
    def at(t):
        early, exposure = failed[time < t].sum(), np.minimum(time, t).sum()
        counts = np.array([early, failed.sum() - early])
        rates = counts / [exposure, time.sum() - exposure]
        return counts @ np.log(rates) - failed.sum(), *rates, t

    return max(at(t * side) for t in places for side in (1 - 1e-12, 1 + 1e-12))


@pytest.mark.parametrize(("n", "seed"), [(40, 0), (60, 1), (200, 2), (700, 3)])
def test_a_step_in_the_hazard(n, seed):
    time = np.minimum(lives(n, seed), 1.4e4)
    failed = time < 1.4e4
    best = two_rates(time, failed, np.sort(time[failed])[1:-1])
    fit = ws.fit(declared("Piecewise((a, x < t), (b, True))"), ws.Sample(time, failed))
    assert (fit.loglik, *fit.params.values()) == pytest.approx(best, rel=1e-6)


def test_the_spike_at_the_last_failure_is_passed_over():
    time = np.sort(lives(200, 2))
    best = two_rates(time, time > 0, time[1:-1])
    fit = ws.fit(declared("Piecewise((a, x < exp(t)), (b, True))", (-inf, inf)), time)
    assert (fit.loglik, np.exp(fit.params["t"])) == pytest.approx(best[::3], rel=1e-7)
    assert any("spike is ignored" in warning for warning in fit.warnings)


def test_a_maximum_between_two_corners_has_standard_errors():
    time = np.minimum(lives(60, 1), 1.4e4)
    failed = time < 1.4e4

    def loss(u):
        a, b, t = np.exp(u)
        late = np.maximum(time - t, 0)
        return (a * time + b * late**2 / 2).sum() - np.log(a + b * late[failed]).sum()

    options = {"xatol": 1e-9, "fatol": 1e-12}
    starts = ([-9, -19, np.log(t)] for t in np.quantile(time[failed], np.linspace(0.1, 1, 10)))
    best = min(
        optimize.minimize(loss, u, method="Nelder-Mead", options=options).fun for u in starts
    )
    fit = ws.fit(declared("a + b*max(x - t, 0)"), ws.Sample(time, failed))
    assert fit.loglik == pytest.approx(-best, abs=1e-6)
    assert np.isfinite(list(fit.se.values())).all() and not fit.warnings


def test_a_rate_that_runs_to_0_before_the_first_failure_is_no_maximum():
    time = 50 + 10 * -np.log1p(-(np.arange(20) + 0.5) / 20)
    with pytest.raises(ws.NoEstimateError, match=r"a runs to 0.* t = 50\.25"):
        ws.fit(declared("Piecewise((a, x < t), (b, True))"), time)


def triangle():
    return ws.declare(
        "triangle",
        pdf="2/(b - a) * Piecewise(((x - a)/(c - a), x < c), ((b - x)/(b - c), True))",
        params={"a": (-inf, inf), "b": ("a", inf), "c": ("a", "b")},
        support=("a", "b"),
    )


def best_triangle(x):
    """The mode is at an observation (Oliver, 1972), so SciPy's density is fitted at each."""

    def at(c):
        def loss(u):
            a, b = x.min() - np.exp(u[0]), x.max() + np.exp(u[1])
            return -stats.triang.logpdf(x, (c - a) / (b - a), a, b - a).sum()

        return -optimize.minimize(loss, [0, 0], bounds=[(-20, 5)] * 2).fun, c

    return max(map(at, x))


@pytest.mark.slow
def test_a_change_point_whose_range_moves_is_held_still():
    x = np.random.default_rng(3).triangular(2, 5, 11, 30)
    fit = ws.fit(triangle(), x)
    assert (fit.loglik, fit.params["c"]) == pytest.approx(best_triangle(x), rel=1e-7)


@pytest.mark.slow
def test_a_higher_edge_of_that_range_is_not_overlooked():
    x = np.array(
        [6.813, 8.186, 5.242, 5.581, 8.859, 6.500, 9.725, 4.372, 8.037, 6.377, 6.381, 8.805]
    )
    assert best_triangle(x)[1] == x.max()
    with pytest.raises(ws.NoEstimateError):
        ws.fit(triangle(), x)


@pytest.mark.slow
def test_a_height_that_rounding_made_is_not_named():
    trapezoid = ws.declare(
        "trapezoid",
        pdf="2/(d + c - a - b) * min((x - a)/(b - a), 1, (d - x)/(d - c))",
        params={"a": (-inf, inf), "b": ("a", inf), "c": ("b", inf), "d": ("c", inf)},
        support=("a", "d"),
    )
    with pytest.raises(ws.NoEstimateError, match=r"c (= 9,|runs to d)"):  # the uniform is best
        ws.fit(trapezoid, np.linspace(2, 9, 40))
