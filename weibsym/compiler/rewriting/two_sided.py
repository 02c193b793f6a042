"""Smooth cdfs that a formula can only write in two branches, each singular where they meet.

Student's is an incomplete beta function on each side of its centre. An incomplete gamma function
of order 1 / q^2 is the lower one for q > 0 and the upper for q < 0, and tends to the normal cdf.
"""

from functools import lru_cache

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.graph import ONE, Node, add, substitute, terms_of, walk
from weibsym.compiler.rewriting.scaled import Scaled


@lru_cache(maxsize=1024)
def student_arguments(expr: sp.Piecewise) -> tuple[sp.Expr, sp.Expr] | None:
    """a and z, if the expression is the function whose log is `log_student`."""
    betas = expr.atoms(sp.betainc_regularized)
    if len(expr.args) != 2 or len(betas) != 1:
        return None
    [beta], ((then, test), (otherwise, rest)) = betas, expr.args
    if rest is not sp.true or not isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return None
    a, b, start, end = beta.args
    if {a, b} == {sp.S.Half} or sp.S.Half not in (a, b) or start != 0 or then + otherwise != 1:
        return None
    # Either series may be written, as I(x; a, b) = 1 - I(1 - x; b, a).
    a, tail, end = (a, beta / 2, end) if b == sp.S.Half else (b, (1 - beta) / 2, 1 - end)
    if tail not in (then, otherwise):
        return None
    margin = test.gts - test.lts
    factor = sp.factor((1 / end - 1) / margin**2)
    if not factor.is_positive:
        return None
    return a, sp.sqrt(factor) * (-margin if then == tail else margin)


def signed_root(order: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """q and the factor that gives it its sign, if the order is 1 / q^2 and that sign is open."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(order)]
    signed = [base for base, power in powers if power == -2 and not base.is_nonzero]
    if len(signed) != 1 or not (rest := order * signed[0] ** 2).is_positive:
        return None
    return signed[0] / sp.sqrt(rest), signed[0]


def gamma_share(is_upper: bool, q: Node, margin: Node, log_ratio: Node) -> Node:
    """The log of a regularised incomplete gamma function, from q and the log of z / a."""
    constant, terms = terms_of(log_ratio)
    w = add(c * term / q for term, c in terms.items()) + constant / q
    way = _side(margin) * (-1 if is_upper else 1)
    return ops.LOG_GAMMAINC_UNIFORM(way * q, way * w)


def on_side(node: Node, margin: Node, sign: int) -> Node:
    """The node where the margin has this sign. Branches that are one function become one node."""
    known = {_side(margin): ONE * sign, _side(-margin): -ONE * sign}
    calls = [n for n in walk([node]) if n.calls(ops.LOG_GAMMAINC_UNIFORM)]
    return substitute(node, {call: substitute(call, known) for call in calls}) if calls else node


def as_shares(*branches: Scaled) -> tuple[Scaled, ...]:
    """Beside such a function all branches are held as logs, so that 1 - cdf keeps its digits."""
    if any(branch.factor.sign < 1 for branch in branches):
        return branches
    nodes = walk([node for branch in branches for node in branch])
    has_share = any(node.calls(ops.LOG_GAMMAINC_UNIFORM) for node in nodes)
    return tuple(Scaled(ONE, branch.log) for branch in branches) if has_share else branches


def _side(margin: Node) -> Node:
    return ops.WHERE(margin, ONE, -ONE)
