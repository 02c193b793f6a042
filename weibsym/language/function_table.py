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

from weibsym.language import function_values as values
from weibsym.language import incomplete_gamma
from weibsym.language.function_entry import FunctionEntry as Entry
from weibsym.numerics import hypergeometric as hyper
from weibsym.numerics import special
from weibsym.numerics.hypergeometric_series import gauss_series, kummer_series

_SEVERAL = range(sys.maxsize)
_ONE_OR_TWO = range(1, 3)
_HALF_LINE = (0, sp.oo)
_POSITIVE = (0, inf)
_FAR_TAIL = 1e9  # mpmath's erfc overflows a float far out, and its incomplete gamma does not


def _erfc(z: mpmath.mpf) -> mpmath.mpf:
    return mp.gammainc(0.5, z * z) / mp.sqrt(mp.pi) if _FAR_TAIL < z < mp.inf else mp.erfc(z)


class floor(sp.floor):  # SymPy prints and compiles a function by its class name
    """With the derivative that it has between its jumps."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class polylog(sp.polylog):
    """SymPy's own simplifies its argument each time that it is built, which is slow."""

    @classmethod
    def eval(cls, s: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return super().eval(s, z) if z.is_Number else None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        """Below -1 mpmath leaves a tiny imaginary part."""
        value, (s, z) = super()._eval_evalf(prec), self.args
        return sp.re(value) if value is not None and s.is_real and (1 - z).is_positive else value


def _poch(a: sp.Expr, n: sp.Expr) -> sp.Expr:
    is_plain = a.is_positive and not n.is_Integer
    return sp.gamma(a + n) / sp.gamma(a) if is_plain else sp.RisingFactorial(a, n)


def _poch_slopes(f: type, a: sp.Expr, n: sp.Expr) -> tuple[sp.Expr, ...]:
    return f(a, n) * (sp.digamma(a + n) - sp.digamma(a)), f(a, n) * sp.digamma(a + n)


def _owens_t_slopes(f: type, h: sp.Expr, a: sp.Expr) -> tuple[sp.Expr, ...]:
    by_h = -sp.exp(-(h**2) / 2) * sp.erf(a * h / sp.sqrt(2)) / sp.sqrt(8 * sp.pi)
    return by_h, sp.exp(-(h**2) * (1 + a**2) / 2) / (2 * sp.pi * (1 + a**2))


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
    Entry("floor", 1, sp.floor, np.floor, means=floor, slopes=lambda f, z: [sp.S.Zero], ulps=0),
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
    Entry("erfi", 1, sp.erfi, sc.erfi, log=special.log_erfi, sign=np.sign, keeps_sign=True),
    Entry("owens_t", 2, None, sc.owens_t, precise=values.owens_t, slopes=_owens_t_slopes,
          error=special.owens_t_error, bounds=(-0.25, 0.25), latex="T"),
    Entry("Phi", 1, means=lambda z: sp.erfc(-z / sp.sqrt(2)) / 2),
    Entry("phi", 1, means=lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)),

    Entry("gamma Gamma", _ONE_OR_TWO, sp.gamma, sc.gamma, expands=True, latex=r"\Gamma",
          means=lambda a, *z: sp.uppergamma(a, *z) if z else sp.gamma(a)),
    Entry("loggamma lgamma", 1, sp.loggamma, sc.gammaln, domain=_HALF_LINE, expands=True),
    Entry("factorial", 1, sp.factorial, expands=True),
    Entry("binomial", 2, sp.binomial, expands=True),
    Entry("poch", 2, sp.RisingFactorial, sc.poch, means=_poch, precise=mp.rf, slopes=_poch_slopes,
          log=special.log_poch, sign=special.poch_sign, error=special.poch_error, expands=True),
    Entry("beta Beta B", 2, sp.beta, sc.beta, expands=True),
    Entry("digamma psi", 1, means=sp.digamma, expands=True, latex=r"\psi"),
    Entry("harmonic", 1, means=lambda n: sp.digamma(n + 1) + sp.EulerGamma, expands=True),
    Entry("trigamma", 1, means=sp.trigamma, expands=True),
    Entry("polygamma", 2, sp.polygamma, precise=lambda n, z: mp.psi(int(n), z), expands=True),
    Entry("lowergamma", 2, sp.lowergamma, special.lowergamma,
          precise=incomplete_gamma.lowergamma,
          domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    Entry("uppergamma", 2, sp.uppergamma, special.uppergamma,
          precise=incomplete_gamma.uppergamma,
          domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    # SciPy's regularised forms, with SciPy's order of arguments.
    Entry("gammainc", 2, means=lambda a, z: sp.lowergamma(a, z) / sp.gamma(a), expands=True),
    Entry("gammaincc", 2, means=lambda a, z: sp.uppergamma(a, z) / sp.gamma(a), expands=True),
    Entry("betainc", 3, means=lambda a, b, z: sp.betainc_regularized(a, b, 0, z), expands=True),
    Entry("", 4, sp.betainc, domain=(0, 1)),
    Entry("", 4, sp.betainc_regularized, special.betainc_between, domain=(0, 1), bounds=(0, 1),
          precise=lambda *arguments: mp.betainc(*arguments, regularized=True)),
    Entry("gammaincinv", 2, None, sc.gammaincinv, precise=values.gammaincinv, ulps=40,
          log=special.log_gammaincinv, step=special.inverse_step, domain=(0, 1), bounds=_POSITIVE,
          is_quantile=True,
          slopes=lambda f, a, p: (None, sp.gamma(a) * sp.exp(f(a, p)) * f(a, p) ** (1 - a))),
    Entry("betaincinv", 3, None, sc.betaincinv, precise=values.betaincinv, ulps=40,
          log=special.log_betaincinv, step=special.inverse_step, domain=(0, 1), bounds=(0, 1),
          is_quantile=True, slopes=lambda f, a, b, p: (
              None, None, sp.beta(a, b) * f(a, b, p) ** (1 - a) * f(b, a, 1 - p) ** (1 - b))),

    Entry("Ei", 1, sp.Ei, sc.expi, precise=mp.ei, log=special.log_ei, sign=special.ei_sign),
    Entry("expint", 2, sp.expint, domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    Entry("zeta", _ONE_OR_TWO, sp.zeta, sc.zeta, step=special.zeta_step, ulps=60, expands=True),
    Entry("besseli", 2, sp.besseli, sc.iv, expands=True),
    Entry("besselj", 2, sp.besselj, sc.jv, step=special.any_step, ulps=60,
          error=special.besselj_error, expands=True),
    Entry("besselk", 2, sp.besselk, sc.kv, domain=_HALF_LINE, bounds=_POSITIVE, expands=True),
    Entry("hyp1f1", 3, None, hyper.hyp1f1, log=hyper.log_hyp1f1, sign=hyper.hyp1f1_sign, ulps=40,
          error=hyper.hyp1f1_error, series=kummer_series, is_joint=True, latex="{}_1F_1",
          at_zero=1, slopes=lambda f, a, b, z: (None, None, a / b * f(a + 1, b + 1, z))),
    Entry("hyp2f1", 4, None, sc.hyp2f1, log=hyper.log_hyp2f1, sign=hyper.hyp2f1_sign, ulps=40,
          error=hyper.hyp2f1_error, step=special.gauss_step, domain=(-sp.oo, 1), latex="{}_2F_1",
          series=gauss_series, is_joint=True, at_zero=1,
          slopes=lambda f, a, b, c, z: (None, None, None, a * b / c * f(a + 1, b + 1, c + 1, z))),
    Entry("polylog", 2, sp.polylog, hyper.polylog, means=polylog, precise=values.polylog,
          error=hyper.polylog_error, step=special.any_step, domain=(-sp.oo, 1), expands=True,
          slopes=lambda f, s, z: (None, sp.lerchphi(z, s - 1, 1))),
    Entry("lerchphi", 3, sp.lerchphi, hyper.lerchphi, precise=values.lerchphi, domain=_HALF_LINE,
          error=hyper.lerchphi_error, step=special.any_step, expands=True,
          slopes=lambda f, z, s, a: (
              f(z, s - 1, a + 1) - a * f(z, s, a + 1), None, -s * f(z, s + 1, a))),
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
