"""Graphs of differences such as 1 - cdf, from the complements of their parts."""

from collections.abc import Iterator
from typing import Protocol

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.graph import ZERO, Node, add, const, terms_of
from weibsym.compiler.rewriting.end_gaps import Expm1, NearEnd, near_form
from weibsym.compiler.rewriting.near_end import DISTANCE
from weibsym.compiler.rewriting.scaled import Scaled

_MAY_VANISH = (sp.Add, sp.log, sp.sin, sp.cos, sp.acos)
_NEAR = 0.01  # a difference that is larger than this has lost two digits at most


class _Rewriter(Protocol):
    def scaled(self, expr: sp.Expr) -> Scaled: ...
    def value(self, expr: sp.Expr) -> Node: ...


def near_forms(expr: sp.Expr, support: tuple[sp.Expr, ...] | None) -> Iterator[NearEnd]:
    """One for each end at which the expression cancels."""
    if support and isinstance(expr, _MAY_VANISH):
        x, *ends = support if expr.has(support[0]) else (DISTANCE, sp.S.Zero)
        if expr.has(x):
            yield from filter(None, (near_form(expr, x, end) for end in ends))


def joined(plain: Scaled, near: NearEnd, rewriter: _Rewriter) -> Scaled:
    """The form for an end where that is near, and elsewhere the plain one."""
    form = rewriter.scaled(near.form)
    if form == plain or isinstance(near.form, Expm1) or isinstance(-near.form, Expm1):
        return form  # which is as good everywhere
    gap = add(ops.absolute(rewriter.value(term)) for term in near.terms)
    test = _NEAR * ops.absolute(rewriter.value(near.size)) - gap
    if form.exponent is plain.exponent:
        return Scaled(ops.either(test, form.factor, plain.factor), form.exponent)
    sign = const(form.factor.sign)
    if not sign.number:
        sign = ops.either(test, ops.SIGN(form.factor), ops.SIGN(plain.factor))
    return Scaled(sign, ops.either(test, form.log, plain.log))


def weighted_mean(expr: sp.Add, x: sp.Expr, rewriter: _Rewriter) -> Scaled | None:
    """c + (d - c) p as c (1 - p) + d p, for a share p and a c and d not of opposite signs."""
    constant, rest = expr.as_independent(x, as_Add=True)
    if constant == 0 or rest == 0 or rest.is_Add:
        return None
    multiple, share = rest.as_independent(x, as_Add=False)
    form = rewriter.scaled(share)
    log_p = form.log - (offset := terms_of(form.log)[0])  # as erfc is twice a share
    c = rewriter.value(constant)
    d = c + rewriter.value(multiple) * ops.exp(const(offset))
    if form.factor.sign < 1 or log_p.sign >= 0:
        return None
    if d is ZERO:
        return Scaled(-c * ops.EXPM1(log_p))
    if c.sign * d.sign < 1 or (d - c).kind == "const":  # with numbers alone, little cancels
        return None
    logs = ops.log(c) + ops.log1mexp(log_p), ops.log(d) + log_p
    return Scaled(const(c.sign), ops.LOGADDEXP(*logs))
