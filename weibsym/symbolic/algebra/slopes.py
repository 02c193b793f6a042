"""Derivatives of real formulas."""

from functools import lru_cache

import sympy as sp
from sympy.core.function import ArgumentIndexError

from weibsym.symbolic.algebra.products import gathered

_INNER = sp.Dummy("inner", real=True)


class _RealAbs(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.sign(self.args[0])


class _RealSign(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


@lru_cache(maxsize=4096)
def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Equal to `expr.diff(x)`, without its slow inquiry whether each part is zero or finite."""
    if expr.is_Atom or not expr.has_free(x):
        return sp.S.One if expr == x else sp.S.Zero
    is_call = isinstance(expr, sp.Function)
    is_plain = is_call and type(expr)._eval_derivative is sp.Function._eval_derivative
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or is_plain):
        return expr.diff(x)
    args = expr.args
    inner = [(i, d) for i, arg in enumerate(args) if (d := derivative(arg, x)) is not sp.S.Zero]
    if expr.is_Add:
        return sp.Add(*(d for _, d in inner))
    if expr.is_Mul and (slope := _slope_of_share(expr, x)) is not None:
        return slope
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*args[:i], d, *args[i + 1 :]) for i, d in inner))
    if expr.is_Pow:
        base, exponent = args
        return expr * sp.Add(*(d * sp.log(base) if i else d * exponent / base for i, d in inner))
    try:
        return sp.Add(*(expr.fdiff(i + 1) * d for i, d in inner))
    except ArgumentIndexError:  # SymPy has no formula, and leaves a Derivative
        return expr.diff(x)


def _slope_of_share(product: sp.Mul, x: sp.Symbol) -> sp.Expr | None:
    """Of a power of u / (u + v). The product rule leaves u u' - u' u in it, which cancels."""
    varying = product.as_independent(x, as_Add=False)[1]
    for total, power in (factor.as_base_exp() for factor in sp.Mul.make_args(varying)):
        for u in total.args if total.is_Add and not power.has(x) else ():
            own = u.as_independent(x, as_Add=False)[1]
            if (v := total - u).has(x) and varying * own**power == total**power:
                rise = derivative(u, x) / u - derivative(v, x) / v
                return -power * product * v / total * rise
    return None


def _through_product(formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """By the chain rule, where x comes in several times, and always through one product.

    The slope of that is a sum, which could not be found again among the terms of the whole.
    """
    if formula.has(sp.Piecewise, sp.Integral, sp.Sum):
        return None
    places: dict[sp.Expr, list[sp.Expr]] = {}
    for part in sp.preorder_traversal(formula):
        if part.is_Mul and (varying := part.as_independent(x, as_Add=False)[1]).is_Mul:
            places.setdefault(varying, []).append(part)
    for inner, parts in places.items():
        if len(parts) > 1:
            outer = formula.xreplace({part: part / inner * _INNER for part in parts})
            if not outer.has(x):
                slope = gathered(derivative(outer, _INNER))
                return slope.xreplace({_INNER: inner}) * derivative(inner, x)
    return None


def slope_of(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative. SymPy cannot know that what abs and sign are given is always real."""
    stand_ins = {sp.Abs: _RealAbs, sp.sign: _RealSign}
    for function, real in stand_ins.items():
        formula = formula.replace(function, real)
    # SymPy leaves the slope of a Sum up to floor(x) undone.
    slope = (_through_product(formula, x) or derivative(formula, x)).replace(
        lambda e: isinstance(e, sp.Derivative) and isinstance(e.expr, sp.Sum),
        lambda e: e.expr.func(e.expr.function.diff(*e.variable_count), *e.expr.limits),
    )
    for function, real in stand_ins.items():
        slope = slope.replace(real, function)
    if formula.has(_RealSign):
        # With sign(0) = 0 the density would be neither of its limits at the change point.
        slope = slope.replace(
            lambda e: e.is_Pow and e.base.func is sp.sign and e.exp.is_even, lambda _: sp.S.One
        )
        slope = slope.replace(sp.sign, lambda z: sp.Piecewise((-1, z < 0), (1, True)))
    return slope.replace(sp.im, lambda z: sp.S.Zero).replace(sp.re, lambda z: z)
