"""The Op of a function that has no rewriting rule, from its entry in the language's table."""

from collections.abc import Callable
from functools import cache, partial

import sympy as sp

from weibsym.compiler.graph import Node, Op
from weibsym.errors import FormulaError
from weibsym.language.function_table import BY_CLASS, entry_of
from weibsym.numerics import special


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
        if any(f.func not in BY_CLASS and not f.is_Piecewise for f in found.atoms(sp.Function)):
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
    jet = partial(special.stencil_jet, evaluate, entry.step, lacking[-1] + 1) if lacking else None
    absolute_ulps = entry.ulps if entry.log else 0  # a log passes through 0
    return Op(evaluate.__name__, evaluate, slope, sign, jet, entry.ulps, absolute_ulps)
