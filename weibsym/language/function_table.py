"""The functions of the language, one entry each.

A new one also needs its own value in `verification/oracle/special_values.py`, and its name in
`docs/declaring.md`. The tests then try it on every route.
"""

import sys
from math import inf

import mpmath
import numpy as np
import scipy.special as sc
import sympy as sp
from mpmath import mp

from weibsym.language.function_entry import FunctionEntry as Entry
from weibsym.numerics import special

_SEVERAL = range(sys.maxsize)
_ONE_OR_TWO = range(1, 3)
_HALF_LINE = (0, sp.oo)
_POSITIVE = (0, inf)
_FAR_TAIL = 1e9  # mpmath's erfc overflows a float far out, and its incomplete gamma does not


def _erfc(z: mpmath.mpf) -> mpmath.mpf:
    return mp.gammainc(0.5, z * z) / mp.sqrt(mp.pi) if _FAR_TAIL < z < mp.inf else mp.erfc(z)


# fmt: off
TABLE = (
    Entry("exp", 1, sp.exp, np.exp),
    Entry("log ln", _ONE_OR_TWO, sp.log, np.log, domain=_HALF_LINE, inverse=sp.exp),
    Entry("log10", 1, means=lambda z: sp.log(z, 10)),
    Entry("log2", 1, means=lambda z: sp.log(z, 2)),
    Entry("log1p", 1, means=lambda z: sp.log(1 + z)),
    Entry("expm1", 1, means=lambda z: sp.exp(z) - 1),

    Entry("abs Abs", 1, sp.Abs, np.abs, precise=abs, bounds=_POSITIVE),
    Entry("sign", 1, sp.sign, np.sign),
    Entry("min Min", _SEVERAL, sp.Min, precise=min),
    Entry("max Max", _SEVERAL, sp.Max, precise=max),
    Entry("", 2, sp.Heaviside, np.heaviside, precise=lambda z, _: mp.mpf(z > 0)),

    Entry("sin", 1, sp.sin, np.sin),
    Entry("cos", 1, sp.cos, np.cos),
    Entry("tan", 1, sp.tan, np.tan),
    Entry("cot", 1, sp.cot),
    Entry("asin arcsin", 1, sp.asin, np.arcsin, domain=(-1, 1), keeps_sign=True, inverse=sp.sin),
    Entry("acos arccos", 1, sp.acos, np.arccos, domain=(-1, 1), inverse=sp.cos),
    Entry("atan arctan", 1, sp.atan, np.arctan, keeps_sign=True, direction=1, inverse=sp.tan),
    Entry("sinh", 1, sp.sinh, np.sinh, direction=1, inverse=sp.asinh),
    Entry("cosh", 1, sp.cosh, np.cosh, bounds=_POSITIVE),
    Entry("tanh", 1, sp.tanh, np.tanh, direction=1, inverse=sp.atanh),
    Entry("coth", 1, sp.coth),
    Entry("sech", 1, sp.sech, bounds=_POSITIVE),
    Entry("asinh", 1, sp.asinh, np.arcsinh, keeps_sign=True, direction=1, inverse=sp.sinh),
    Entry("acosh", 1, sp.acosh, np.arccosh, domain=(1, sp.oo)),
    Entry("atanh", 1, sp.atanh, np.arctanh, domain=(-1, 1), keeps_sign=True, inverse=sp.tanh),

    Entry("erf", 1, sp.erf, sc.erf, keeps_sign=True, direction=1, inverse=sp.erfinv),
    Entry("erfc", 1, sp.erfc, sc.erfc, precise=_erfc, direction=-1, inverse=sp.erfcinv),
    Entry("erfinv", 1, sp.erfinv, sc.erfinv, domain=(-1, 1), keeps_sign=True, inverse=sp.erf),
    Entry("erfcinv", 1, sp.erfcinv, sc.erfcinv, domain=(0, 2), inverse=sp.erfc,
          precise=lambda z: mp.extraprec(max(-mp.mag(z), 0))(lambda: mp.erfinv(1 - z))()),
    Entry("", 1, sp.erfi, sc.erfi),
    Entry("Phi", 1, means=lambda z: sp.erfc(-z / sp.sqrt(2)) / 2),
    Entry("phi", 1, means=lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)),

    Entry("gamma Gamma", _ONE_OR_TWO, sp.gamma, sc.gamma, expands=True, latex=r"\Gamma",
          means=lambda a, *z: sp.uppergamma(a, *z) if z else sp.gamma(a)),
    Entry("loggamma lgamma", 1, sp.loggamma, sc.gammaln, domain=_HALF_LINE, expands=True),
    Entry("factorial", 1, sp.factorial, expands=True),
    Entry("binomial", 2, sp.binomial, expands=True),
    Entry("beta Beta B", 2, sp.beta, sc.beta, expands=True),
    Entry("digamma psi", 1, means=sp.digamma, expands=True, latex=r"\psi"),
    Entry("trigamma", 1, means=sp.trigamma, expands=True),
    Entry("polygamma", 2, sp.polygamma, precise=lambda n, z: mp.psi(int(n), z), expands=True),
    Entry("lowergamma", 2, sp.lowergamma, special.lowergamma,
          precise=lambda a, z: mp.gamma(a) if z == mp.inf else mp.gammainc(a, 0, z),
          domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    Entry("uppergamma", 2, sp.uppergamma, special.uppergamma,
          precise=lambda a, z: mp.zero if z == mp.inf else mp.gammainc(a, z),
          domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    # SciPy's regularised forms, with SciPy's order of arguments.
    Entry("gammainc", 2, means=lambda a, z: sp.lowergamma(a, z) / sp.gamma(a), expands=True),
    Entry("gammaincc", 2, means=lambda a, z: sp.uppergamma(a, z) / sp.gamma(a), expands=True),
    Entry("betainc", 3, means=lambda a, b, z: sp.betainc_regularized(a, b, 0, z), expands=True),
    Entry("", 4, sp.betainc, domain=(0, 1)),
    Entry("", 4, sp.betainc_regularized, special.betainc_between, domain=(0, 1), bounds=(0, 1),
          precise=lambda *arguments: mp.betainc(*arguments, regularized=True)),

    Entry("Ei", 1, sp.Ei, sc.expi, precise=mp.ei),
    Entry("expint", 2, sp.expint, domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    Entry("zeta", _ONE_OR_TWO, sp.zeta, sc.zeta, step=special.zeta_step, ulps=60, expands=True),
    Entry("besseli", 2, sp.besseli, sc.iv, expands=True),
    Entry("besselk", 2, sp.besselk, sc.kv, domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    Entry("LambertW", _ONE_OR_TWO, sp.LambertW, special.lambert_w,
          precise=lambda z, branch=0: mp.lambertw(z, int(branch))),
)
# fmt: on

BY_NAME = {name: entry for entry in TABLE for name in entry.names.split()}
BY_CLASS = {entry.head: entry for entry in TABLE if entry.sympy or not entry.means}
_UNKNOWN = Entry("", _SEVERAL)


def entry_of(head: type) -> Entry:
    """The entry of a SymPy class, or one that says nothing."""
    return BY_CLASS.get(head) or BY_CLASS.get(head.__mro__[1], _UNKNOWN)


def __getattr__(name: str) -> type:
    """Pickle finds here the classes that entries have made."""
    if name not in BY_NAME:
        raise AttributeError(name)
    return BY_NAME[name].head
