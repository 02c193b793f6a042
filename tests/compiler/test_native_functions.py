"""The vector functions of the native back end, against mpmath and NumPy."""

import math
from itertools import product

import mpmath as mp
import numpy as np
import pytest
import scipy.special as sc

from weibsym.compiler.backends.native.functions import RULES
from weibsym.compiler.backends.native.kernel import Body
from weibsym.compiler.backends.native.machine_code import host
from weibsym.compiler.backends.native.row_loop import RowLoop
from weibsym.numerics import special

pytestmark = pytest.mark.skipif(host() is None, reason="this machine cannot run native code")
EDGES = [0.0, 5e-324, 1e-310, 2.0**-1022, 1e-200, 1e-17, 0.5, 1.0, 2.0, 3.0, 36.8, 709.7, 709.8]
EDGES += [745.1, 745.2, 1e16, 1e300, np.finfo(float).max, np.inf]
EDGES = np.array([*EDGES, *np.negative(EDGES), np.nan])


def natively(function, *arrays):
    loop = RowLoop(Body(lambda *given: (function(*given[:-1]),), len(arrays), 0, 0, 1))
    assert loop.machine_code(len(arrays[0]))
    return loop(arrays[0].shape, arrays, [], np.zeros(1, int))[1][0]


def spread(count, low, high):
    """Evenly, by powers of ten from each side of 0 and of 1, and where the reduction changes."""
    rng = np.random.default_rng(0)
    sign, turns = rng.choice([-1, 1], count), rng.integers(-6, 6, count) + 0.5
    parts = [
        rng.uniform(max(low, -800), min(high, 800), count),
        rng.uniform(-3, 3, count),
        sign * 10.0 ** rng.uniform(-323, 308, count),
        sign * 10.0 ** rng.uniform(-18, 2, count),
        1 + sign * 10.0 ** rng.uniform(-16, 0, count),
        sign * 10.0 ** rng.uniform(-16, 0, count) - 1,
        turns * math.log(2) + rng.normal(0, 0.01, count),
        2.0**turns * (1 + rng.normal(0, 0.02, count)) - (sign > 0),
        rng.uniform(-745.2, -706, count),
        rng.uniform(705, 709.78, count),
    ]
    x = np.concatenate(parts)
    return x[(low < x) & (x < high)]


ELEMENTARY = {
    "exp": (np.exp, mp.exp, -746, 709.78),
    "expm1": (np.expm1, mp.expm1, -1e4, 709.78),
    "log": (np.log, mp.log, 0, np.inf),
    "log1p": (np.log1p, mp.log1p, -1, np.inf),
    "expit": (sc.expit, lambda x: 1 / (1 + mp.exp(-x)), -1e4, 1e4),
    "exprel": (sc.exprel, lambda x: mp.expm1(x) / x, -1e4, 709.78),
    "softplus": (special.softplus, lambda x: mp.log1p(mp.exp(x)), -1e4, 1e4),
    "log1mexp": (
        special.log1mexp,
        lambda x: mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-mp.exp(x)),
        -1e4,
        0,
    ),
}


def worst_ulps(name, count):
    function, precise, low, high = ELEMENTARY[name]
    x = spread(count, low, high)
    with mp.workprec(90):
        pairs = zip(natively(function, x).tolist(), map(precise, map(mp.mpf, x)), strict=True)
        return max(float(abs(found - true) / math.ulp(float(true))) for found, true in pairs)


@pytest.mark.parametrize("count", [60, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ELEMENTARY)
def test_exp_log_and_their_relatives_are_within_2_ulp(name, count):
    assert worst_ulps(name, count) <= 2


@pytest.mark.parametrize(
    "function", [f for f in RULES if isinstance(f, np.ufunc)], ids=lambda f: f.__name__
)
def test_each_function_agrees_with_numpy_at_the_edges_of_the_floats(function):
    arrays = np.array([*product(EDGES, repeat=function.nin)]).T.copy()
    with np.errstate(all="ignore"):
        wanted = function(*arrays) * 1.0
    # SciPy's expit gives up among the subnormal numbers, and its exprel overflows early.
    np.testing.assert_allclose(natively(function, *arrays), wanted, rtol=2e-15, atol=1e-308)


@pytest.mark.parametrize(
    "function",
    [
        special.log_abs,
        special.log1p_abs,
        special.softplus,
        special.log1mexp,
        special.log1mexp_slope,
        special.capped_exp,
        special.log_gumbel,
        special.log_softplus,
        special.log_gumbel_log,
        special.arccot,
        lambda x: special.times(x, 1 / x),
        lambda x: np.polyval([2.0, -1.0, 0.5], np.clip(x, -3, 3)),
    ],
)
def test_the_engines_own_functions_are_traced(function):
    x = np.r_[EDGES, np.linspace(-6, 6, 50)]
    with np.errstate(all="ignore"):
        # exp(x) has the error of x, and log(1 - exp(x)) passes 0.
        np.testing.assert_allclose(natively(function, x), function(x), rtol=1e-13, atol=1e-308)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x + 1 if np.all(x > 0) else x,
        lambda x: x + 1 if (x > 0).any() else x,
        lambda x: np.asarray(x) + 1,
        lambda x: x + np.ones(x.shape),
        lambda x: sc.gammainc(2.0, x),
        lambda x: np.cumsum(x),
    ],
)
def test_what_has_no_native_form_runs_in_numpy(function):
    loop, x = RowLoop(Body(lambda x, ones: (function(x), ones), 1, 0, 1, 0)), np.arange(1.0, 41)
    assert loop.machine_code(len(x)) is None
    assert loop(x.shape, [x], [], np.zeros(1, int))[0] == pytest.approx(function(x).sum())


@pytest.mark.parametrize("rows", [1, 3, 4, 7, 8, 15, 16, 17, 31, 2047, 2048, 2049, 2063, 5000])
def test_a_sum_takes_each_row_of_the_right_sample_once(rows):
    x = np.random.default_rng(rows).integers(1, 1000, (3, rows)).astype(float)
    weights, samples, k = np.arange(rows) + 1.0, np.array([2, 0, 2, 1]), np.arange(1.0, 5)[:, None]
    loop = RowLoop(Body(lambda x, w, ones, k: (x * k, w, x, ones), 2, 1, 2, 0))
    sums, _ = loop(x.shape, [x, weights], [k], samples)
    assert sums.tolist() == [(x[samples] * k @ weights).tolist(), x[samples].sum(axis=1).tolist()]


def test_a_long_sum_keeps_its_digits():
    x = np.full(3_000_000, 0.1)
    loop = RowLoop(Body(lambda x, ones: (x, ones), 1, 0, 1, 0))
    assert loop(x.shape, [x], [], np.zeros(1, int))[0].item() == pytest.approx(3e5, rel=1e-13)


def test_a_sample_outside_the_batch_is_never_read():
    loop, x = RowLoop(Body(lambda x, ones: (x, ones), 1, 0, 1, 0)), np.ones((2, 20))
    with pytest.raises(IndexError):
        loop(x.shape, [x], [], np.array([2]))
