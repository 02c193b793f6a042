"""Derivatives of real formulas."""

from functools import lru_cache

import sympy as sp
from sympy.core.function import ArgumentIndexError


class _RealAbs(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.sign(self.args[0])


class _RealSign(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


@lru_cache(maxsize=4096)
def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """What `expr.diff(x)` gives, without its slow inquiry whether each part is zero or finite."""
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
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*args[:i], d, *args[i + 1 :]) for i, d in inner))
    if expr.is_Pow:
        base, exponent = args
        return expr * sp.Add(*(d * sp.log(base) if i else d * exponent / base for i, d in inner))
    try:
        return sp.Add(*(expr.fdiff(i + 1) * d for i, d in inner))
    except ArgumentIndexError:  # SymPy has no formula, and leaves a Derivative
        return expr.diff(x)


def slope_of(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative. SymPy cannot know that what abs and sign are given is always real."""
    stand_ins = {sp.Abs: _RealAbs, sp.sign: _RealSign}
    for function, real in stand_ins.items():
        formula = formula.replace(function, real)
    # SymPy leaves the slope of a Sum up to floor(x) undone.
    slope = derivative(formula, x).replace(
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
