"""Exact identities that bring an expression into the few forms that the rewriter knows."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from weibsym.symbolic.algebra.products import multiplied_out
from weibsym.symbolic.algebra.signs import by_cases

_MAX_FACTORS = 20  # of a binomial coefficient that is written out
_MAX_KINKS = 4  # in a sum that is taken branch by branch; each may double the branches
_SATURATED = -100  # below this tanh is -1, and further down both its exponentials overflow


def _incomplete_beta(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if high == 1:
        return sp.betainc_regularized(b, a, 0, 1 - low)
    return sp.betainc_regularized(a, b, 0, high) - sp.betainc_regularized(a, b, 0, low)


def _binomial(n: sp.Expr, k: sp.Expr) -> sp.Expr:
    if k.is_Integer and 0 <= k <= _MAX_FACTORS:  # a polynomial, also at the poles of gamma
        return sp.Mul(*(n - j for j in range(k))) / sp.factorial(k)
    return sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1))


def _tanh(z: sp.Expr, power: int) -> sp.Expr:
    ratio = ((1 - sp.exp(-2 * z)) / (1 + sp.exp(-2 * z))) ** power
    return ratio if z.is_nonnegative else sp.Piecewise((ratio, z > _SATURATED), (-1, True))


_IDENTITIES: dict[type, Callable[..., sp.Expr]] = {
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.binomial: _binomial,
    sp.betainc: lambda a, b, *ends: sp.beta(a, b) * sp.betainc_regularized(a, b, *ends),
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.sech: lambda z: 2 / (sp.exp(z) + sp.exp(-z)),
    sp.tanh: lambda z: _tanh(z, 1),
    sp.coth: lambda z: _tanh(z, -1),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.Heaviside: lambda z, *_: sp.Piecewise((1, z > 0), (0, True)),
    sp.DiracDelta: lambda *_: sp.S.Zero,
}


@lru_cache(maxsize=4096)
def restated(expr: sp.Expr) -> sp.Expr:
    """An equal expression whose outermost operation is a plainer or a more accurate one."""
    if expr.func in _IDENTITIES:
        return _IDENTITIES[expr.func](*expr.args)
    if isinstance(expr, sp.Min | sp.Max):
        return by_cases(expr)
    if expr.func is sp.betainc_regularized and expr.args[2] != 0:
        return _incomplete_beta(*expr.args)
    if expr.func is sp.Ei and expr.args[0].is_nonpositive:
        return -sp.expint(1, -expr.args[0], evaluate=False)
    if expr.func in (sp.erfinv, sp.erfcinv):
        return _inverse_complement(expr)
    if expr.is_Add and (branches := _by_branch(expr)) is not None:
        return branches
    if expr.is_Add and len(expr.args) == 2:
        return _complement(expr) or _one_fraction(expr) or expr
    return expr


def _by_branch(expr: sp.Add) -> sp.Expr | None:
    """A sum whose terms cancel on a branch of abs, min or max, as x - c + |x - c| does below c."""
    factors = ((term, factor) for term in expr.args for factor in sp.Mul.make_args(term))
    kinks = [(term, f) for term, f in factors if isinstance(f, sp.Abs | sp.Min | sp.Max)]
    for term, kink in kinks if len(kinks) <= _MAX_KINKS else ():
        cases, others = by_cases(kink), [other for other in expr.args if other is not term]
        branches, cancels = [], False
        for value, condition in cases.args if cases.is_Piecewise else ():
            own = term / kink * value
            # Only terms that cancel wholly are multiplied out, since that would cost others digits.
            met = [other for other in others if _terms(-other) <= _terms(own)]
            opened = multiplied_out(sp.Add(own, *met)) if met else own
            branches.append((sp.Add(opened, *(t for t in others if t not in met)), condition))
            cancels = cancels or bool(met)
        if cancels:
            return sp.Piecewise(*branches)
    return None


def _terms(expr: sp.Expr) -> set[sp.Expr]:
    return set(sp.Add.make_args(multiplied_out(expr)))


def _complement(expr: sp.Add) -> sp.Expr | None:
    """1 ± erf z as erfc(∓z), 1 ± tanh z as 2 / (1 + exp(∓2 z)), and 1 - tanh² z as sech² z."""
    constant, term = expr.as_coeff_Add()
    multiple, function = term.as_coeff_Mul()
    if isinstance(function, sp.erf) and abs(constant) == abs(multiple):
        return constant * sp.erfc(-multiple / constant * function.args[0], evaluate=False)
    if isinstance(function, sp.tanh) and abs(constant) == abs(multiple):
        return 2 * constant / (1 + sp.exp(-2 * multiple / constant * function.args[0]))
    base, power = function.as_base_exp()
    if isinstance(base, sp.tanh) and power == 2 and constant == -multiple:
        return constant * sp.sech(base.args[0]) ** 2
    return None


def _inverse_complement(expr: sp.Expr) -> sp.Expr:
    """An inverse error function near an end of its range, by its distance from that end."""
    constant, rest = expr.args[0].as_coeff_Add()
    top, bottom = (1, -1) if expr.func is sp.erfinv else (2, None)
    if constant == top:
        return sp.erfcinv(-rest, evaluate=False) * (1 if expr.func is sp.erfinv else -1)
    return -sp.erfcinv(rest, evaluate=False) if constant == bottom else expr


def _one_fraction(expr: sp.Add) -> sp.Expr | None:
    """1 - a / (a + b) as b / (a + b)."""
    constant, term = expr.as_coeff_Add()
    above, below = term.as_numer_denom()
    if constant == 0 or not below.is_Add:
        return None
    numerator = constant * below + above
    return None if numerator.is_Add else numerator / below
