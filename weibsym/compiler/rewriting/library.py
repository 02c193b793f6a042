"""The Op of a function that has no rewriting rule, from its entry in the language's table."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from weibsym.compiler.graph import ONE, Node, Op, const
from weibsym.compiler.jets import JointOp
from weibsym.compiler.ops import jet_of, stepwise
from weibsym.errors import FormulaError
from weibsym.language.function_table import BY_CLASS, entry_of

_UNDERFLOW = 1e-290  # in units of 2^-53; a value that small has lost digits, or all of them


def library_sign(head: type, *args: Node) -> Node:
    """The sign that goes with the log of a function."""
    entry = entry_of(head)
    if entry.keeps_sign and args[0].sign:
        return const(args[0].sign)
    return stepwise(entry.sign)(*args) if entry.sign else ONE


@cache
def library_op(head: type, convert: Callable[[sp.Expr, dict[sp.Symbol, Node]], Node]) -> Op:
    """It gives the log, if the entry has that. `convert` makes a graph of a derivative."""
    entry = entry_of(head)
    evaluate = entry.log or entry.floats
    if evaluate is None:
        raise FormulaError(
            f"The function {head.__name__} cannot be compiled. Write it in other terms."
        )
    blanks = [sp.Dummy(real=True) for _ in range(entry.counts[-1])]

    @cache
    def derivative(count: int, i: int) -> sp.Expr | None:
        call = head(*blanks[:count])
        found = entry.slopes(head, *blanks[:count])[i] if entry.slopes else call.diff(blanks[i])
        if found is None or found.has(sp.Derivative):
            return None
        heads = (f.func for f in found.atoms(sp.Function) if not f.is_Piecewise)
        if any(entry_of(inner) not in BY_CLASS.values() for inner in heads):
            return None  # it is in terms of a function that the language lacks
        return found / call if entry.log else found

    def slope(node: Node, i: int) -> Node | None:
        found = derivative(len(node.args), i)
        return None if found is None else convert(found, dict(zip(blanks, node.args, strict=False)))

    def sign(node: Node) -> int:
        if entry.log:
            return 0
        return node.args[0].sign if entry.keeps_sign else int(entry.bounds[0] >= 0)

    lacking = [i for i in range(len(blanks)) if derivative(len(blanks), i) is None]
    jet = jet_of(evaluate, entry.step, lacking[-1] + 1, entry.series) if lacking else None
    absolute_ulps = entry.ulps if entry.log else _UNDERFLOW * bool(entry.error)  # a log passes 0
    error = stepwise(entry.error) if entry.error else None
    ulps = min(entry.ulps, 4) if entry.log else entry.ulps
    kind = JointOp if entry.is_joint else Op
    return kind(evaluate.__name__, evaluate, slope, sign, jet, ulps, absolute_ulps, error)
