"""Special functions and their derivatives by their orders, against mpmath."""

from itertools import product

import mpmath
import numpy as np
import pytest

from weibsym.compiler import ops
from weibsym.compiler.jets import JointOp
from weibsym.compiler.rewriting.library import library_op
from weibsym.compiler.rewriting.rewrite import value_of
from weibsym.language.function_table import BY_NAME
from weibsym.numerics import bessel, order_slopes, uniform_gamma

mp = mpmath.MPContext()
mp.dps = 50
STEP = mp.mpf("1e-12")
KUMMER, GAUSS = (library_op(BY_NAME[name].head, value_of) for name in ("hyp1f1", "hyp2f1"))


def gamma_tails(a, z):
    """The logs of the lower and the upper."""
    if z > a + 1:
        upper = mp.gammainc(a, z, regularized=True)
        return mp.log1p(-upper), mp.log(upper)
    lower = mp.exp(a * mp.log(z) - z - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, z)
    return mp.log(lower), mp.log1p(-lower)


def beta(a, b, logit):
    if logit < mp.log(a / b):
        return mp.log(mp.betainc(a, b, 0, 1 / (1 + mp.exp(-logit)), regularized=True))
    return mp.log1p(-mp.betainc(b, a, 0, 1 / (1 + mp.exp(logit)), regularized=True))


def student(a, z):
    tail = mp.exp(beta(a, mp.mpf(0.5), -mp.log(z * z))) / 2
    return mp.log(tail) if z < 0 else mp.log1p(-tail)


def uniform(q, w):
    return gamma_tails(q**-2, q**-2 * mp.exp(q * w))[q < 0]


def uniform_by_quadrature(q, w):
    """The smaller tail of the density, which has its value at q = 0 too."""

    def height(s):
        return mp.exp(-s * s * mp.hyp1f1(1, 3, q * s) / 2)

    whole = mp.sqrt(2 * mp.pi)
    if q:
        a = q**-2
        whole = mp.exp(mp.loggamma(a) + a - (a - 0.5) * mp.log(a))
    tail = mp.quad(height, [w + mp.sign(w) * s for s in (0, 2, 16)], method="gauss-legendre")
    return mp.log(-tail / whole) if w < 0 else mp.log1p(-tail / whole)


MEANINGS = {
    ops.LOG_GAMMAINC: lambda a, log_z: gamma_tails(a, mp.exp(log_z))[0],
    ops.LOG_GAMMAINCC: lambda a, log_z: gamma_tails(a, mp.exp(log_z))[1],
    ops.LOG_BETAINC: beta,
    ops.LOG_STUDENT: student,
    ops.LOG_GAMMAINC_UNIFORM: uniform,
    ops.LOG_IVE: lambda order, z: mp.log(mp.besseli(order, z)) - z,
    ops.LOG_KVE: lambda order, z: mp.log(mp.besselk(order, z)) + z,
    KUMMER: lambda a, b, z: mp.log(mp.hyp1f1(a, b, z, maxterms=10**5)),
    GAUSS: lambda a, b, c, z: mp.log(mp.hyp2f1(a, b, c, z)),
}
WITHIN_SERIES = [
    (ops.LOG_GAMMAINC, (0.3,), (-900, -3, 0.8)),
    (ops.LOG_GAMMAINC, (40,), (-20, 3.2, 3.9)),
    (ops.LOG_GAMMAINCC, (2.5,), (-30, 0.2, 1.9)),
    (ops.LOG_BETAINC, (0.001, 2), (-800, -1, 40)),
    (ops.LOG_BETAINC, (2.5, 4), (-40, -0.3, 0.1, 40)),
    (ops.LOG_BETAINC, (80, 120), (-2, -0.4, 1)),
    (ops.LOG_STUDENT, (2.5,), (-1e9, -0.7, 1e-6, 0.4, 1e4)),
    (ops.LOG_STUDENT, (40,), (-3, -0.1, 0.2, 2)),
    (ops.LOG_GAMMAINC_UNIFORM, (0.8,), (-30, -1, 1)),
    (ops.LOG_GAMMAINC_UNIFORM, (-0.4,), (-1.5, 0.5, 30)),
    (ops.LOG_IVE, (-0.9,), (1e-3, 2, 30)),
    (ops.LOG_IVE, (-1 + 2**-40,), (0.5, 30)),
    (ops.LOG_IVE, (200,), (1e-3, 300)),
    (KUMMER, (0.3, 2), (0.01, 40, 5000)),
    (KUMMER, (-13.3, 13.5), (-0.01, -60, -900, -1e6)),
    (KUMMER, (0.85, 3468.1), (-1783, -3)),
    (KUMMER, (-76.07, 312.3), (-2463, -500)),
    (KUMMER, (-300.4, 200.7), (-600, -1100)),
    (KUMMER, (500.5, 20.1), (700,)),
    (ops.LOG_KVE, (-0.3,), (1e-5, 0.7, 30)),
    (ops.LOG_KVE, (60.2,), (0.01, 9, 400)),
    (GAUSS, (0.3, 2.1, 1.5), (0.01, 0.7)),
    (GAUSS, (2.2, 1.1, 5), (-0.05, -4)),
    (GAUSS, (-26.5, 4.2, 7.2), (-0.7,)),
    (GAUSS, (-26.5, 4.2, 7.2), (0.6,)),
    (GAUSS, (-1.06, 10.43, 10.49), (0.998,)),
    (GAUSS, (1.08, 10.46, 12.6), (-2e7, 0.97)),
    (GAUSS, (0.4, 53.5, 21.4), (-24.4,)),
]
BEYOND_SERIES = [
    (ops.LOG_GAMMAINCC, (2.5,), (1, 4, 7)),
    (ops.LOG_GAMMAINCC, (5000,), (8.5, 8.55)),
    (ops.LOG_BETAINC, (3, 300), (-5, -2.5)),
    (ops.LOG_STUDENT, (900,), (-0.3, -0.01, 0.05)),
    (ops.LOG_GAMMAINC_UNIFORM, (0.19,), (-20, -6, -0.1, 2)),
    (ops.LOG_GAMMAINC_UNIFORM, (-0.05,), (-30, -8, 0.3, 2)),
    (ops.LOG_IVE, (9.5,), (3, 450, 510, 1e5)),
    (ops.LOG_IVE, (600,), (30, 900)),
    (ops.LOG_KVE, (9.5,), (3, 510, 1e5)),
    (ops.LOG_KVE, (600.3,), (1e-3, 30)),
]


def derivative(function, orders, z, key):
    """By central differences, which at this precision are exact."""
    total = 0
    for signs in product((1, -1), repeat=len(key)):
        moved = list(map(mp.mpf, orders))
        for i, sign in zip(key, signs, strict=True):
            moved[i] += sign * STEP
        total += np.prod(signs) * function(*moved, mp.mpf(z))
    return float(total / (2 * STEP) ** len(key))


def check(op, orders, points, tolerance):
    cells = np.tile(np.array(points, float), 100)  # enough to repay a series
    with np.errstate(all="ignore"):
        value, jet = op.function(*map(float, orders), cells), op.jet(*map(float, orders), cells)
    used = [(key, values) for key, values in jet.items() if key or isinstance(op, JointOp)]
    for key, values in [((), value), *used]:
        expected = [derivative(MEANINGS[op], orders, z, key) for z in points]
        # Only the log of a probability keeps its relative accuracy near 0.
        floor = 1e-14 if op in (ops.LOG_IVE, ops.LOG_KVE, KUMMER, GAUSS) else 0
        own = tolerance if key else 1e-13
        assert values[: len(points)] == pytest.approx(expected, rel=own, abs=floor), key


@pytest.mark.parametrize(("op", "orders", "points"), WITHIN_SERIES, ids=str)
def test_series_alone(op, orders, points, monkeypatch):
    monkeypatch.delattr(order_slopes, "stencil_jet")
    check(op, orders, points, 1e-9)


@pytest.mark.parametrize(("op", "orders", "points"), BEYOND_SERIES, ids=str)
def test_differences_take_the_cells_that_a_series_leaves(op, orders, points):
    check(op, orders, points, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0, 1e-9, -1e-4])
def test_the_uniform_function_is_smooth_through_zero(q):
    w = np.array([-7, 1.5])
    with np.errstate(all="ignore"):
        found = {**ops.LOG_GAMMAINC_UNIFORM.jet(q, w), (): uniform_gamma.log_gammainc_uniform(q, w)}
    for key, values in found.items():
        with mp.workdps(70):  # the order is 1e24 a step from 0
            expected = [derivative(uniform_by_quadrature, [q], point, key) for point in w]
        assert values == pytest.approx(expected, rel=1e-8 if key else 1e-14, abs=0), key


@pytest.mark.parametrize(
    "arguments", [(-7.2e9, 1.15, -0.003), (3e6, 2.5, 1.5), (-900.5, 60.2, -3000)]
)
def test_a_long_series_is_taken_around_its_peak(arguments):
    with np.errstate(all="ignore"):
        found = KUMMER.function(*arguments)
    assert found == pytest.approx(float(MEANINGS[KUMMER](*arguments)), rel=1e-13)


def test_each_row_has_its_own_orders():
    a, b = np.array([[0.4], [3], [25]]), np.array([[6], [0.7], [20]])
    logit = np.linspace(-3, 3, 3000)  # more than one block of powers
    with np.errstate(all="ignore"):
        jet = ops.LOG_BETAINC.jet(a, b, logit)
    for row, cell in enumerate((2900, 1500, 7)):
        expected = derivative(beta, (a[row, 0], b[row, 0]), logit[cell], (0, 1))
        assert jet[0, 1][row, cell] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("order", [0.0, 1.0, -0.4])
def test_bessel_functions_of_a_common_order(order):
    z = np.array([1e-200, 0.3, 700, 1e12])
    with np.errstate(all="ignore"):
        first, second = bessel.log_ive(order, z), bessel.log_kve(order, z)
    assert first == pytest.approx([mp.log(mp.besseli(order, x)) - x for x in z], rel=1e-14)
    assert second == pytest.approx([mp.log(mp.besselk(order, x)) + x for x in z], rel=1e-14)


@pytest.mark.parametrize("arguments", [(12362.2, 7.01, 7.37, -402.7), (2.1e5, 10.9, 16.6, -1e-4)])
def test_eulers_integral_at_a_large_order(arguments, monkeypatch):
    monkeypatch.delattr(order_slopes, "stencil_jet")
    with np.errstate(all="ignore"):
        jet = GAUSS.jet(*arguments)
    for key, value in jet.items():
        expected = derivative(MEANINGS[GAUSS], arguments[:3], arguments[3], key)
        assert value == pytest.approx(expected, rel=1e-9 if key else 1e-14, abs=1e-14), key
