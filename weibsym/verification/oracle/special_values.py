"""The mpmath function behind each SymPy function, kept from arguments it would never finish."""

from collections.abc import Callable

import sympy as sp

from weibsym.verification.oracle.context import (
    Number,
    OverflowedError,
    UnderflowError,
    UnresolvedError,
    magnitude,
    mp,
    real,
)

HUGE = 600  # exp(2^600) is the largest number that is worked with


def exp(z: Number) -> Number:
    if magnitude(z) > HUGE and not mp.isinf(z):
        raise (UnderflowError if z.real < 0 else OverflowedError)("a value is out of all range")
    return mp.exp(z)


def expm1(z: Number) -> Number:
    if magnitude(z) > 30:
        return -mp.one if z.real < 0 else exp(z)
    return z if magnitude(z) < -mp.prec else mp.expm1(z)


def log1p(z: Number) -> Number:
    return z if magnitude(z) < -mp.prec else mp.log1p(z)


def _erfc(z: Number) -> Number:
    if magnitude(z) > HUGE // 2 and not mp.isinf(z):
        if real(z) > 0:
            raise UnderflowError("a value is out of all range")
        return mp.mpf(2)
    return mp.erfc(z)


def _erfcinv(p: Number) -> Number:
    if real(p) > 1:
        return -_erfcinv(2 - p)
    if p > 1e-3 or p <= 0:
        return _erfinv(1 - p)
    target, z = mp.log(p), mp.sqrt(-mp.log(p))
    for _ in range(12 + mp.prec.bit_length()):  # Newton's method on log erfc, which is concave
        tail = _erfc(z)
        z += (mp.log(tail) - target) * tail * exp(z * z) * mp.sqrt(mp.pi) / 2
    return z


def _erfinv(y: Number) -> Number:
    if abs(real(y)) > 1:
        raise UnresolvedError("erfinv is given a value beyond 1")
    return mp.sign(y) * _erfcinv(1 - abs(y)) if 0.9995 < abs(y) < 1 else mp.erfinv(y)


def _upper_gamma(a: Number, z: Number) -> Number:
    if magnitude(z) > HUGE and not mp.isinf(z) and real(z) > 0:
        raise UnderflowError("a value is out of all range")
    if magnitude(z) < -4 * mp.prec and real(a) > 0:
        with mp.extraprec(mp.prec):
            return mp.gamma(a) - _lower_gamma(a, z)
    return mp.gammainc(a, z)


def _lower_gamma(a: Number, z: Number) -> Number:
    if magnitude(z) < -mp.prec and real(a) > 0:
        return mp.power(z, a) / a
    if z.real > 4 * (abs(a) + mp.prec):
        return mp.gamma(a)
    return mp.gammainc(a, 0, z)


def _expint(order: Number, z: Number) -> Number:
    return mp.power(z, order - 1) * _upper_gamma(1 - order, z) if z else mp.expint(order, z)


def _polygamma(order: Number, z: Number) -> Number:
    if not mp.isint(order) or order < 0:
        raise UnresolvedError("the order of polygamma is not a whole number")
    return mp.psi(int(order), z)


def _growing(function: Callable[..., Number]) -> Callable[..., Number]:
    """For a function whose work grows with the number of digits before the point."""

    def guarded(*arguments: Number) -> Number:
        if any(magnitude(a) > HUGE and not mp.isinf(a) for a in arguments):
            raise UnresolvedError("a function is given too large a value")
        return function(*arguments)

    return guarded


def _tanh(z: Number) -> Number:
    return mp.sign(real(z)) if magnitude(z) > 30 else mp.tanh(z)


_GROWING = "sin cos tan cot sinh cosh sech csch gamma loggamma factorial binomial beta zeta"
_TAME = "asin acos atan asinh acosh atanh sign re im arg"

FUNCTIONS: dict[type, Callable[..., Number]] = {
    **{getattr(sp, name): _growing(getattr(mp, name)) for name in _GROWING.split()},
    **{getattr(sp, name): getattr(mp, name) for name in _TAME.split()},
    sp.Abs: abs,
    sp.conjugate: mp.conj,
    sp.floor: _growing(mp.floor),
    sp.ceiling: _growing(mp.ceil),
    sp.Min: lambda *values: min(map(real, values)),
    sp.Max: lambda *values: max(map(real, values)),
    sp.Heaviside: lambda z, middle: mp.mpf(real(z) > 0) if z else middle,
    sp.tanh: _tanh,
    sp.coth: lambda z: 1 / _tanh(z),
    sp.erf: lambda z: mp.sign(real(z)) if magnitude(z) > 30 else mp.erf(z),
    sp.erfi: _growing(mp.erfi),
    sp.erfc: _erfc,
    sp.erfinv: _erfinv,
    sp.erfcinv: _erfcinv,
    sp.uppergamma: _upper_gamma,
    sp.lowergamma: _lower_gamma,
    sp.expint: _expint,
    sp.Ei: lambda z: -_upper_gamma(mp.zero, -z) if real(z) < 0 else _growing(mp.ei)(z),
    sp.polygamma: _polygamma,
    sp.harmonic: lambda n, m=1: mp.harmonic(n) if m == 1 else mp.zeta(m) - mp.zeta(m, n + 1),
    sp.RisingFactorial: _growing(mp.rf),
    sp.LambertW: lambda z, branch=0: mp.lambertw(z, int(branch)),
    sp.besseli: _growing(mp.besseli),
    sp.besselk: _growing(mp.besselk),
    sp.betainc: _growing(mp.betainc),
    sp.betainc_regularized: _growing(lambda *z: mp.betainc(*z, regularized=True)),
}

CONSTANTS: dict[sp.Basic, Callable[[], Number]] = {
    sp.pi: lambda: +mp.pi,
    sp.E: lambda: +mp.e,
    sp.EulerGamma: lambda: +mp.euler,
    sp.Catalan: lambda: +mp.catalan,
    sp.I: lambda: mp.mpc(0, 1),
    sp.oo: lambda: mp.inf,
    -sp.oo: lambda: -mp.inf,
}
