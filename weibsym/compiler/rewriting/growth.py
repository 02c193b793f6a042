"""Sums with a term such as c * expm1(z), whose factor is moderate only until z grows.

Once that has overflowed, the log of the sum and a quotient by it are lost, though both are modest.
"""

from collections.abc import Callable, Sequence
from functools import reduce

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, const, factors_of
from weibsym.compiler.rewriting.scaled import LOG_MODERATE, Scaled


def past_overflow(
    plain: Scaled, terms: Sequence[Scaled], summed: Callable[[list[Scaled]], Scaled]
) -> Scaled:
    """The `plain` sum of the terms, or one that is `summed` from their logs where they are huge."""
    sizes = [ops.log(term.factor) for term in terms if grows(term.factor)]
    if not sizes:
        return plain
    signs = [term.factor.sign for term in terms]
    is_pair = len(terms) == 2 and all(signs)
    if is_pair and terms[0].exponent is not terms[1].exponent:  # it is made from the logs already
        return plain
    logs = [
        Scaled(const(sign) if sign else ops.SIGN(term.factor), term.log)
        if grows(term.factor) or is_pair
        else term
        for term, sign in zip(terms, signs, strict=True)
    ]
    far = summed(sorted(logs, key=lambda term: (len(term.exponent.variables), term.exponent.key)))
    if is_pair and signs[0] == signs[1]:  # this keeps its digits everywhere
        return far
    test = reduce(ops.PIVOT, sizes) - LOG_MODERATE
    return Scaled(*(ops.either(test, *forms) for forms in zip(far, plain, strict=True)))


def grows(factor: Node) -> bool:
    """Whether it holds an expm1 that may overflow."""
    if factor.calls(ops.EXPM1):
        return factor.args[0].sign >= 0
    if factor.calls(ops.EITHER):  # its near form is for small arguments
        return grows(factor.args[1])
    if factor.kind == "mul":
        return any(grows(part) for part, power in factors_of(factor).items() if power > 0)
    return factor.kind == "add" and any(map(grows, factor.args))
