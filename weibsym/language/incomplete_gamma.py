"""The incomplete gamma functions at mpmath's working precision.

Near a large order mpmath's series needs about the order's root in terms, and cancels. There it is
Temme's uniform expansion, summed as in Gil, Segura and Temme (2012), Efficient and accurate
algorithms for the computation and inversion of the incomplete gamma function ratios.
"""

import math
from functools import cache

from mpmath import mp, mpf

from weibsym.numerics.thread_precision import own_precision

_LARGE, _ENDLESS = 1e4, 1e7  # orders; below the first mpmath is as quick, and above the second slow
_GUARD_BITS, _MOST_BITS = 20, 640  # more would need a table that is slow to make
_RADIUS = 3.5  # of convergence in eta: twice the root of pi
_BLOCK = 32  # terms, by which the table grows


def lowergamma(a: mpf, z: mpf) -> mpf:
    if z == mp.inf:
        return mp.gamma(a)
    return _of_large_order(a, z, -1) or mp.gammainc(a, 0, z)


def uppergamma(a: mpf, z: mpf) -> mpf:
    if z == mp.inf:
        return mp.zero
    return _of_large_order(a, z, 1) or mp.gammainc(a, z)


def _of_large_order(a: mpf, z: mpf, side: int) -> mpf | None:
    """The upper function for the `side` 1, and the lower for -1. None where it does not serve."""
    bits = mp.prec + _GUARD_BITS
    if not (_LARGE <= a < mp.inf and z > 0):
        return None
    if bits >= _MOST_BITS:
        return mp.nan if a > _ENDLESS else None
    if a / 3 < z < 2 * a:
        return _uniform(a, z, side, bits)
    with mp.extraprec(_GUARD_BITS + mp.mag(a * abs(mp.log(z)))):
        smaller = _far_tail(a, z)
        return smaller if (z > a) == (side > 0) else mp.gamma(a) - smaller


def _far_tail(a: mpf, z: mpf) -> mpf:
    """DLMF 8.7.1 and 8.11.2, whose terms here fall by half at the least."""
    total, term, k = mp.zero, 1 / max(a, z), 0
    while term > mp.eps * total:
        total, k = total + term, k + 1
        term *= z / (a + k) if z < a else (a - k) / z
    return total * mp.exp(a * mp.log(z) - z)


def _uniform(a: mpf, z: mpf, side: int, bits: int) -> mpf:
    excess = z - a
    with mp.extraprec(_GUARD_BITS + mp.mag(a) + (max(-mp.mag(excess / a), 0) if excess else 0)):
        m = (z - a) / a
        eta = mp.sign(m) * mp.sqrt(2 * (m - mp.log1p(m)))
        # The terms fall at least as the powers of this, by eta and by the order together.
        ratio = max(abs(float(eta)), math.sqrt(bits / float(a))) / _RADIUS
        count = math.ceil(bits / -math.log2(ratio))
        d = _coefficients(count // _BLOCK + 1)
        series = nearer = farther = mp.zero  # the last two are beta(n + 1) and beta(n + 2)
        for n in range(count, -1, -1):
            nearer, farther = d[n + 1] + (n + 2) * farther / a, nearer
            series = series * eta + nearer
        shift = mp.exp(-a * eta**2 / 2) * series / (1 + farther / a) / mp.sqrt(2 * mp.pi * a)
        return (mp.erfc(side * eta * mp.sqrt(a / 2)) / 2 + side * shift) * mp.gamma(a)


@cache
def _coefficients(blocks: int) -> list[mpf]:
    """Those of eta / m in powers of eta, where m = z / a - 1 obeys m m' = eta (1 + m)."""
    with own_precision(2 * _MOST_BITS):
        m, d = [mp.zero, mp.one], [mp.one]
        for k in range(2, blocks * _BLOCK + 2):
            m.append(m[k - 1] / (k + 1) - mp.fdot(m[2:k], m[2:k][::-1]) / 2)
            d.append(-mp.fdot(m[2:], d[::-1]))
    return d
