"""A gamma or beta kernel in a form that keeps its digits at a large order.

The terms of a log z - z - log gamma(a) are of the size a log a, and cancel to one of about 1. With
u = log(z / a) they are log(a / 2 pi) / 2 - a (exp(u) - 1 - u) less Stirling's remainder, where
nothing cancels. A beta kernel is two such, less a third. See Loader (2000), Fast and Accurate
Computation of Binomial Probabilities.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Values
from weibsym.compiler import ops
from weibsym.compiler.graph import ZERO, Node, Op, substitute, walk
from weibsym.compiler.rewriting.identities import restated
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.symbolic.algebra.products import log_of, multiplied_out
from weibsym.symbolic.quantities.law import Law


def exp_remainder(u: Values) -> Values:
    return np.expm1(u) - u


# One operation, since a sum over rows would otherwise take its two terms apart.
_EXP_REMAINDER = Op("exp_remainder", exp_remainder, lambda node, i: ops.EXPM1(*node.args))


class Kernel(NamedTuple):
    """A multiple of a log z - z - log gamma(a)."""

    multiple: int
    order: sp.Expr
    log_z: sp.Expr

    def graph(self, rewriter: Rewriter) -> Node:
        a, log_a = rewriter.value(self.order), rewriter.log(self.order)
        peak = (log_a - math.log(2 * math.pi)) / 2 - ops.STIRLING(ZERO, 1 / a)
        return self.multiple * (peak - a * _EXP_REMAINDER(rewriter.value(self.log_z) - log_a))


class SaddlePoint(NamedTuple):
    """A log-density, as kernels and a rest."""

    kernels: list[Kernel]
    rest: sp.Expr

    @property
    def log_shares(self) -> list[sp.Expr]:
        """Of a beta kernel, log z and log(1 - z). An order is large where either is far below 0."""
        *own, total = self.kernels
        return [kernel.log_z - total.log_z for kernel in own]

    def graph(self, rewriter: Rewriter) -> Node:
        return sum((kernel.graph(rewriter) for kernel in self.kernels), rewriter.value(self.rest))


def with_uniform_tails(node: Node) -> Node:
    """With each incomplete gamma function in Temme's form, whose slopes do not cancel either."""
    forms = {}
    for call in walk([node]):
        if (is_upper := call.calls(ops.LOG_GAMMAINCC)) or call.calls(ops.LOG_GAMMAINC):
            a, log_z = call.args
            q = a**-0.5 * (-1 if is_upper else 1)
            forms[call] = ops.LOG_GAMMAINC_UNIFORM(q, (log_z - ops.log(a)) / q)
    return substitute(node, forms)


@lru_cache(maxsize=512)
def saddle_point_of(law: Law) -> SaddlePoint | None:
    """None unless the kernels hold all that an order has to do with x."""
    if not law.pdf.has(sp.gamma, sp.beta) or law.pdf.has(sp.Sum, sp.Integral, sp.Piecewise):
        return None
    pdf = law.pdf.replace(lambda part: isinstance(part, sp.beta), restated)
    logpdf = log_of(pdf, law.domain)
    orders = [
        gamma.args[0]
        for gamma in sorted(pdf.atoms(sp.gamma), key=sp.default_sort_key)
        if -sp.log(gamma) in logpdf.args and gamma.free_symbols and not gamma.has(law.x)
    ]
    for kernels, points in _candidates(law, logpdf, orders):
        plain = (k.multiple * (k.order * k.log_z - sp.log(sp.gamma(k.order))) for k in kernels)
        rest = multiplied_out(logpdf + points - sp.Add(*plain))
        symbols = sp.Tuple(*(kernel.order for kernel in kernels)).free_symbols
        if not any(term.has(law.x) and term.has(*symbols) for term in sp.Add.make_args(rest)):
            return SaddlePoint(kernels, rest)
    return None


def _candidates(
    law: Law, logpdf: sp.Expr, orders: list[sp.Expr]
) -> Iterator[tuple[list[Kernel], sp.Expr]]:
    """Kernels that a log-density may hold, with the sum of their multiples of z."""
    for a in (a for a in orders if law.domain.sign(a) > 0):
        for z in (-term for term in logpdf.args if term.has(law.x)):
            if law.domain.sign(z) > 0:
                yield [Kernel(1, a, log_of(z, law.domain))], z
    if len(orders) == 2 and all(a.is_Symbol and a.is_positive for a in orders):
        terms, total = sp.Add.make_args(multiplied_out(logpdf)), sp.Add(*orders)
        logs = [sp.Add(*(t / a for t in terms if not (t / a).has(a))) for a in orders]
        if sp.cancel(sp.Add(*map(sp.exp, logs)) - 1) == 0:
            own = [Kernel(1, a, log + sp.log(total)) for a, log in zip(orders, logs, strict=True)]
            yield [*own, Kernel(-1, total, sp.log(total))], sp.S.Zero
