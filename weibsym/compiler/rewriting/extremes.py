"""Forms that keep their digits at extreme parameters, where the engine would turn to mpmath.

Exported code has no mpmath, and takes these. They would slow down a fit, which seldom needs them.
The engine takes those for an underflow, at the points that it has lost: mpmath may not reach them.
Each rule is an identity on a graph. DLMF is the NIST Digital Library of Mathematical Functions.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import combinations, permutations

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.graph import (
    ZERO,
    Node,
    add,
    const,
    factors_of,
    linear,
    multiple_of,
    product,
    substitute,
    terms_of,
    walk,
)
from weibsym.compiler.rewriting.removable import exprel, near_or_far

_FAR_NORMAL, _MILLS_TERMS = 40, 6  # so far out, the next term of DLMF 7.12.1 is below 1e-17
_LARGE_ORDER = 1000  # from here on two terms of Stirling's series are exact in floats
_MOST_LEAVES = 8  # of a polynomial that is worth factoring or multiplying out
_SIMPLE = 1000  # the largest denominator of a coefficient that is taken for a ratio
_RESIDUE = 1e-15  # how far rounding moves a coefficient from that ratio
_LIKE_ARGUMENT = ("expm1", "log1p", "log1p_abs", "sin", "arcsin", "arctan", "arcsinh", "arctanh")
_LOG_LINEAR = -40  # below the exp of this, each of those is its argument to the last bit


def without_cancellation(root: Node) -> Node:
    """The same function, by the rules below wherever they apply."""
    return _rewritten(root, lambda node: _log_rule(_sum_rules(node)))


def without_underflow(root: Node) -> Node:
    """The same function, with logs that go on where their arguments are too small for a float."""

    def rule(node: Node) -> Node:
        return _log_rule(node.op(_factored(*node.args))) if _is_log(node) else node

    return _rewritten(root, rule)


def _rewritten(root: Node, rule: Callable[[Node], Node]) -> Node:
    new: dict[Node, Node] = {}
    for node in walk([root]):
        changed = {arg: new[arg] for arg in node.args if new[arg] is not arg}
        new[node] = rule(substitute(node, changed) if changed else node)
    return new[root]


def _sum_rules(node: Node) -> Node:
    if node.kind != "add":
        return node
    return _scaled_normal_tail(_completed_square(_saddle_point(_gamma_ratios(node))))


def _is_log(node: Node) -> bool:
    return node.kind == "call" and node.op in (ops.LOG, ops.LOG_ABS, ops.LOG1MEXP)


def _log_rule(node: Node) -> Node:
    if not _is_log(node):
        return node
    y = ops.EXPM1(*node.args) if node.calls(ops.LOG1MEXP) else node.args[0]
    return _log_past_underflow(y) if _may_underflow(y) else node


def _gamma_ratios(node: Node) -> Node:
    """log gamma(a + b) - log gamma(a), and the log of a beta function, by DLMF 5.11.1."""

    def rest(a: Node) -> Node:
        return ops.STIRLING(ZERO, 1 / a)

    def logs() -> dict[Node, float]:
        terms = terms_of(node)[1].items()
        return {t.args[0]: c for t, c in terms if t.calls(ops.GAMMALN) and t.args[0].sign > 0}

    for a, b in combinations(logs(), 2):
        if (c := logs().get(a + b)) and logs().get(a) == logs().get(b) == -c:
            main = (a - 0.5) * ops.LOG1P(b / a) + (b - 0.5) * ops.LOG1P(a / b)
            main += (ops.log(a + b) - math.log(2 * math.pi)) / 2 + rest(a + b) - rest(a) - rest(b)
            node += c * (main - ops.GAMMALN(a + b) + ops.GAMMALN(a) + ops.GAMMALN(b))
    for whole, a in permutations(logs(), 2):
        b = whole - a
        is_part = b.sign > 0 and terms_of(a)[1].keys().isdisjoint(terms_of(b)[1])
        if is_part and (c := logs().get(whole)) and logs().get(a) == -c:
            main = (a - 0.5) * ops.LOG1P(b / a) + b * ops.log(whole) - b + rest(whole) - rest(a)
            node += c * (main - ops.GAMMALN(whole) + ops.GAMMALN(a))
    return node


def _saddle_point(node: Node) -> Node:
    """z^a exp(-z) / gamma(a) at a large a, in terms of log(z / a).

    Loader (2000), Fast and accurate computation of binomial probabilities.
    """
    terms = terms_of(node)[1]
    for gamma, term in permutations(terms, 2):
        if not (gamma.calls(ops.GAMMALN) and terms[gamma] == -1):
            continue
        [a], z = gamma.args, -terms[term] * term
        if a.sign < 1 or z.sign < 1 or z.variables <= a.variables:
            continue
        rest = _rearranged(node + gamma + z - a * ops.log(z), sp.expand)
        if rest is not None and all(t.kind == "call" for t in terms_of(rest)[1]):
            w = ops.WHOLE(ops.log(z) - ops.log(a))
            far = (ops.log(a) - math.log(2 * math.pi)) / 2 - 1 / (12 * a) + 1 / (360 * a**3)
            bend = near_or_far(w**2 * exprel(2, w) / 2, ops.EXPM1(w) - w)
            return ops.either(a - _LARGE_ORDER, far + rest - a * bend, node)
    return node


def _log_past_underflow(y: Node) -> Node:
    """log|y|, which goes on where y is a function of something too small for a float."""
    multiple, rest = multiple_of(y)
    if rest is not y or y.kind == "mul":
        logs = ((power, _log_past_underflow(f)) for f, power in factors_of(rest).items())
        return linear(logs) + ops.log(const(multiple))
    if y.calls(ops.EITHER):
        return ops.either(y.args[0], *map(_log_past_underflow, y.args[1:]))
    if not _may_underflow(y) or y.op in (ops.EXP, ops.LOG_GUMBEL, ops.SOFTPLUS):
        return ops.log(y)
    [z] = y.args
    small = z if y.calls(ops.LOG1MEXP) else _log_past_underflow(z)
    return ops.either(small - _LOG_LINEAR, ops.log(y.op(ops.WHOLE(z))), small)


def _factored(y: Node) -> Node:
    """With each sum whose terms may all underflow as a multiple of the largest."""
    if y.calls(ops.WHOLE):
        inner = _factored(*y.args)
        return y if multiple_of(inner)[1].kind == "add" else inner
    if y.calls(ops.EITHER):
        return ops.either(y.args[0], *map(_factored, y.args[1:]))
    if y.kind == "call" and y.op.name in _LIKE_ARGUMENT:
        return y.op(_factored(*y.args))
    if y.kind == "mul":
        return product((_factored(f) if p > 0 else f, p) for f, p in factors_of(y).items())
    if y.kind != "add" or terms_of(y)[0]:
        return y
    y = linear((c, _factored(term)) for term, c in terms_of(y)[1].items())
    constant, terms = terms_of(y)
    if constant or len(terms) < 2 or not all(map(_may_underflow, terms)):
        return y
    logs = {term: _log_past_underflow(term) for term in terms}
    pivot = reduce(ops.PIVOT, logs.values())
    shares = ((c, _sign_past_underflow(t) * ops.EXP(logs[t] - pivot)) for t, c in terms.items())
    return linear(shares) * ops.EXP(pivot)


def _sign_past_underflow(y: Node) -> Node:
    multiple, rest = multiple_of(y)
    if y.sign:
        return const(y.sign)
    if rest is not y or y.kind == "mul":
        odd = (f for f, power in factors_of(rest).items() if power % 2 == 1)
        return math.copysign(1, multiple) * product((_sign_past_underflow(f), 1) for f in odd)
    if y.calls(ops.EITHER):
        return ops.either(y.args[0], *map(_sign_past_underflow, y.args[1:]))
    if not _may_underflow(y):
        return ops.SIGN(y)
    near = const(-1) if y.calls(ops.LOG1MEXP) else _sign_past_underflow(y.args[0])
    return ops.WHERE(ops.absolute(y), ops.SIGN(y), near)


def _may_underflow(y: Node) -> bool:
    if (rest := multiple_of(y)[1]).kind == "mul":
        return any(power > 0 and _may_underflow(f) for f, power in factors_of(rest).items())
    if rest.kind != "call" or rest.args[0].calls(ops.WHOLE):  # that marks what has been seen to
        return False
    if rest.op is ops.EITHER or rest.op.name in _LIKE_ARGUMENT:
        return any(map(_may_underflow, rest.args[rest.op is ops.EITHER :]))
    return rest.op in (ops.EXP, ops.LOG1MEXP, ops.LOG_GUMBEL, ops.SOFTPLUS)


def _completed_square(node: Node) -> Node:
    """Terms that add up to a square, as x v - (x^2 + v^2) / 2 do beside a Bessel function."""
    terms = terms_of(node)[1]
    scaled = [t for t in terms if t.calls(ops.LOG_IVE) or t.calls(ops.LOG_KVE)]
    polynomial = _polynomial_part(node)
    square = _as_square(polynomial) if scaled else None
    return node if square is None else node - polynomial + square


def _scaled_normal_tail(node: Node) -> Node:
    """exp(g) Phi(z) far below 0, where g - z^2 / 2 is a square that is simpler than either."""
    for term, c in terms_of(node)[1].items():
        if not term.calls(ops.LOG_NDTR) or c != 1:
            continue
        [z], polynomial = term.args, _polynomial_part(node)
        if polynomial is ZERO or (square := _as_square(polynomial - z**2 / 2)) is None:
            continue
        series = ZERO
        for k in range(_MILLS_TERMS, 0, -1):
            series = (1 - 2 * k) * (1 + series) / z**2
        far = square + ops.LOG1P_ABS(series) - ops.log(z) - math.log(2 * math.pi) / 2
        return node - term - polynomial + ops.either(-z - _FAR_NORMAL, far, term + polynomial)
    return node


def _polynomial_part(node: Node) -> Node:
    return linear((c, term) for term, c in terms_of(node)[1].items() if term.kind == "mul")


def _as_square(node: Node) -> Node | None:
    """The node as the square of a sum times single factors, if it is one."""
    found = _rearranged(node, sp.factor)
    factors = factors_of(multiple_of(found or ZERO)[1]).items()
    return found if [power for f, power in factors if f.kind == "add"] == [2] else None


def _rearranged(node: Node, change: Callable[[sp.Expr], sp.Expr]) -> Node | None:
    """As a rational function of its other parts, which SymPy may change; None if it is large."""
    leaves: dict[Node, sp.Symbol] = {}

    def number(value: float) -> sp.Expr:
        if not math.isfinite(value):
            return leaf(const(value))
        ratio = Fraction(value).limit_denominator(_SIMPLE)
        ratio = ratio if abs(ratio - value) <= _RESIDUE * abs(value) else Fraction(value)
        return sp.Rational(ratio.numerator, ratio.denominator)

    def written(part: Node) -> sp.Expr:
        if part.kind in ("add", "const"):
            constant, terms = terms_of(part)
            return sp.Add(number(constant), *(number(c) * written(t) for t, c in terms.items()))
        if part.kind == "mul" and not any(power % 1 for power in part.data):
            return sp.Mul(*(written(f) ** int(power) for f, power in factors_of(part).items()))
        if part.calls(ops.EXP) and not terms_of(part.args[0])[0]:
            powers = terms_of(part.args[0])[1]
            if not any(power % 1 for power in powers.values()):
                return sp.Mul(*(exponential(t) ** int(power) for t, power in powers.items()))
        return leaf(part)

    def exponential(log: Node) -> sp.Expr:
        if log.calls(ops.LOG):
            return written(log.args[0])
        if log.calls(ops.SOFTPLUS):
            return 1 + written(ops.EXP(log.args[0]))
        return leaf(ops.EXP(log))

    def leaf(part: Node) -> sp.Symbol:
        return leaves.setdefault(part, sp.Symbol(f"leaf{len(leaves)}"))

    def graph(part: sp.Expr) -> Node:
        if part.is_Add:
            return add(map(graph, part.args))
        if part.is_Mul or part.is_Pow:
            powers = (factor.as_base_exp() for factor in sp.Mul.make_args(part))
            return product((graph(base), float(power)) for base, power in powers)
        return const(float(part)) if part.is_Number else nodes[part]

    expr = written(node)
    nodes = {symbol: part for part, symbol in leaves.items()}
    return graph(change(expr)) if len(leaves) <= _MOST_LEAVES else None
