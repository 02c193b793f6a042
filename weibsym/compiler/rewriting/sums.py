"""A sum over an index, as Ops that graphs can call and differentiate.

One Op plans which terms matter. The sum, its derivatives and its rounding bound are then each a
finite sum over those, of a graph that is derived from the term's.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Protocol

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.derivatives import EPSILON, Derivative, rounding_error
from weibsym.compiler.graph import ZERO, Node, Op, const, var, walk
from weibsym.compiler.rewriting.scaled import Scaled
from weibsym.compiler.subgraph import Subgraph
from weibsym.numerics import series
from weibsym.symbolic.precise.precise_sums import outermost

# A term that holds one of these may jump or swing from one index to the next.
_ROUGH = (sp.Piecewise, sp.Heaviside, sp.sign, sp.Abs, sp.Min, sp.Max, sp.floor, sp.sin, sp.cos)
_SHIFT = var("shift")  # the log of a large term, which is taken out of them all
_PLANNED = 4  # arguments that come from the plan: first, stride, count and shift
_ADDING_ULPS = 4  # NumPy adds in pairs, so this hardly grows with the number of terms


class _Rewriter(Protocol):
    def scaled(self, expr: sp.Expr) -> Scaled: ...
    def value(self, expr: sp.Expr) -> Node: ...
    def knowing(self, forms: Mapping[sp.Symbol, Scaled]) -> "_Rewriter": ...


def summed(
    total: sp.Sum, outer: _Rewriter, new: Callable[[Mapping[sp.Symbol, Node]], _Rewriter]
) -> Scaled:
    """The graph of a sum whose symbols `outer` knows. `new` makes a rewriter for its term."""
    term, j, low, high = outermost(total)
    is_smooth = not term.has(*_ROUGH)
    # To a graph a sign of 1 means above 0, which matters only to a test.
    is_tested = not is_smooth or term.has(sp.uppergamma)
    index = var("index", int(bool(low.is_positive or (low.is_nonnegative and not is_tested))))
    forms, actual = dict[sp.Symbol, Scaled](), dict[Node, Node]()
    for i, symbol in enumerate(sorted(term.free_symbols - {j}, key=sp.default_sort_key)):
        parts = outer.scaled(symbol)
        blanks = [var(f"term{i}_{k}", n.sign) if n.variables else n for k, n in enumerate(parts)]
        forms[symbol] = Scaled(*blanks)
        actual |= {blank: n for blank, n in zip(blanks, parts, strict=True) if n.variables}
    own = new({j: index} | {symbol: form.value for symbol, form in forms.items()})
    own = own.knowing({s: form for s, form in forms.items() if form.exponent is not ZERO})
    factor, exponent = own.scaled(term)
    # A factor with a sign of its own, such as (-1)^j, may swing between whole indices.
    swings = not factor.sign or any(n.calls(ops.GAMMA_SIGN) for n in walk([factor, exponent]))
    kind = series.ROUGH if not is_smooth else series.SMOOTH if swings else series.ANALYTIC
    if is_smooth and (size := _without_alternation(term, j, low)) is not None:
        kind = series.ALTERNATING if own.scaled(size).factor.sign else kind
    exponent = ops.WHOLE(exponent)  # so that it is rounded alike in the plan and in the sum
    planner = _plan_op((index, *actual), (ops.SIGN(factor), exponent + ops.log(factor)))
    plan = planner(const(kind), outer.value(low), outer.value(high), *actual.values())
    planned = [ops.stepwise(series.part_of)(plan, const(i)) for i in range(_PLANNED)]
    adder = _sum_op((index, _SHIFT, *actual), factor * ops.EXP(exponent - _SHIFT))
    return Scaled(adder(*planned, *actual.values()), planned[-1])


def is_sum(node: Node) -> bool:
    function = node.op.function if node.kind == "call" else None
    return isinstance(function, Subgraph) and function.routine is series.series_sum


def _without_alternation(term: sp.Expr, j: sp.Symbol, low: sp.Expr) -> sp.Expr | None:
    """f, if the term is (-1)^j f and f plainly has no pole or peak of its own at a later index."""
    powers = (f for f in sp.Mul.make_args(term) if f.is_Pow and f.base.is_negative)
    turning = [f for f in powers if f.exp.has(j)]
    if len(turning) != 1 or turning[0].base.has(j) or not turning[0].exp.diff(j).is_odd:
        return None
    rest = (f for f in sp.Mul.make_args(term) if f != turning[0])
    size = sp.Mul(*rest, (-turning[0].base) ** turning[0].exp)
    if any(f.has(j) for f in size.atoms(sp.Function, sp.Sum) if not isinstance(f, sp.exp)):
        return None
    for part in size.atoms(sp.Add):
        slope = part.diff(j)
        if slope != 0 and (slope.has(j) or not (slope * part.xreplace({j: low + 1})).is_positive):
            return None
    return size


# Nodes know an Op by its name, so equal sums must be one object.
@cache
def _plan_op(inputs: tuple[Node, ...], outputs: tuple[Node, ...]) -> Op:
    plan = Subgraph(series.series_plan, inputs, outputs)
    return Op(plan.name, plan, lambda node, i: ZERO, ulps=0)


@cache
def _sum_op(inputs: tuple[Node, ...], term: Node) -> Op:
    def slope(node: Node, i: int) -> Node:
        inner = ZERO if i < _PLANNED else Derivative(inputs[i - _PLANNED + 2])(term)
        return ZERO if inner is ZERO else _sum_op(inputs, inner)(*node.args)

    def error(*arguments: Node) -> Node:
        each = rounding_error(term) / EPSILON + _ADDING_ULPS * ops.absolute(term)
        return _sum_op(inputs, each)(*arguments)

    total = Subgraph(series.series_sum, inputs, (term,))
    return Op(total.name, total, slope, lambda node: term.sign, error=error)
