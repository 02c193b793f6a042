"""The functions of a graph: their derivatives, and the identities that keep them accurate.

For the logs of sums and differences see Mächler (2012), Accurately computing log(1 - exp(-|a|)).
"""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats, Values
from weibsym.compiler.graph import (
    ONE,
    POSITION,
    ZERO,
    Jet,
    Node,
    Op,
    const,
    factors_of,
    linear,
    multiple_of,
    product,
    terms_of,
    walk,
)
from weibsym.compiler.jets import JointOp
from weibsym.numerics import (
    bessel,
    incomplete_series,
    order_slopes,
    remainders,
    special,
    uniform_gamma,
)

_LARGEST_LOG = 700  # exp overflows a float soon after
_SPECIAL_ULPS = 20  # the rounding error of SciPy's functions with an order


def exp(a: Node) -> Node:
    if a.kind == "const" and abs(a.number) < _LARGEST_LOG:
        return const(math.exp(a.number))
    constant, terms = terms_of(a)
    if not constant and len(terms) <= 2 and all(t.calls(LOG) and abs(terms[t]) == 1 for t in terms):
        return product((term.args[0], power) for term, power in terms.items())
    return EXP(a)


def log(a: Node) -> Node:
    """log|a|, taken inside products and exponentials so that nothing overflows on the way."""
    if a.kind == "const":
        return const(math.log(abs(a.number)) if a.number else -math.inf)
    multiple, rest = multiple_of(a)
    if multiple != 1 and rest is not a:
        return log(rest) + math.log(abs(multiple))
    if a.kind == "mul":
        return linear((power, log(factor)) for factor, power in factors_of(a).items())
    if a.calls(EITHER):
        return either(a.args[0], log(a.args[1]), log(a.args[2]))
    if a.kind == "call" and a.op in _LOG_OF:
        return _LOG_OF[a.op](*a.args)
    constant, terms = terms_of(a)
    if terms.get(EXP(POSITION)) == 1 and (start := a - EXP(POSITION)).sign > 0:
        return log(start) + SOFTPLUS(POSITION - log(start))
    if abs(constant) == 1:
        rest = a * constant - 1
        return LOG1P(rest) if rest.sign > 0 else LOG1P_ABS(rest)
    return LOG(a * a.sign) if a.sign else LOG_ABS(a)


def log1mexp(a: Node) -> Node:
    """log|1 - exp(a)|"""
    if a.kind == "const":
        with np.errstate(all="ignore"):
            return const(float(special.log1mexp(a.number)))
    if (-a).calls(SOFTPLUS):
        return -SOFTPLUS(-(-a).args[0])
    if a.calls(LOG_GUMBEL):
        return -exp(a.args[0])
    if a.calls(LOG_NDTR):
        return LOG_NDTR(-a.args[0])
    if a.calls(LOG_STUDENT):
        return LOG_STUDENT(a.args[0], -a.args[1])
    if a.calls(LOG_GAMMAINC_UNIFORM):
        return LOG_GAMMAINC_UNIFORM(*(-arg for arg in a.args))
    if a.sign:
        return LOG_GUMBEL(log(a)) + (a if a.sign > 0 else ZERO)
    return LOG1MEXP(a)


def complemented(a: Node) -> Node:
    """The node, or c * expit(-t) if it is c - c * expit(t)."""
    for term, coefficient in terms_of(a)[1].items():
        for factor, power in factors_of(term).items():
            if factor.calls(EXPIT) and power == 1:
                whole = coefficient * term / factor
                if a - coefficient * term + whole is ZERO:
                    return -whole * EXPIT(-factor.args[0])
    return a


def absolute(a: Node) -> Node:
    return a * a.sign if a.sign or a is ZERO else ABS(a)


def where_positive(test: Node, then: Node, otherwise: Node) -> Node:
    if then is otherwise or test is ZERO:
        return otherwise
    # A test that holds a switch may be 0 over a whole range, though it is never negative.
    if test.sign < 0 or (test.sign and not any(n.data in (WHERE, SIGN) for n in walk([test]))):
        return then if test.sign > 0 else otherwise
    return WHERE(test, then, otherwise)


def either(test: Node, far: Node, near: Node) -> Node:
    """Two forms of one smooth function: the first where the test is positive."""
    return near if far is near else EITHER(test, far, near)


def _branch_slope(node: Node, i: int) -> Node:
    return node.op(node.args[0], *((ONE, ZERO) if i == 1 else (ZERO, ONE))) if i else ZERO


def where(test: Values, then: Values, otherwise: Values) -> Floats:
    return np.where(test > 0, then, otherwise)


def whole(a: Values) -> Values:
    return a


def _always(sign: int) -> Callable[[Node], int]:
    return lambda node: sign


def _sign_of_argument(node: Node) -> int:
    return node.args[0].sign


def _unary(
    name: str,
    function: Callable[[Values], Values],
    slope: Callable[[Node, Node], Node],
    sign: Callable[[Node], int] = lambda node: 0,
    ulps: float = 1,
) -> Op:
    """An Op whose slope is given in terms of its argument and its own value."""
    return Op(name, function, lambda node, i: slope(node.args[0], node), sign, ulps=ulps)


@cache
def stepwise(function: Callable[..., Values]) -> Op:
    """An exact Op that counts as constant, such as a sign or a bound."""
    return Op(function.__name__, function, lambda node, i: ZERO, ulps=0)


def _gumbel_slope(z: Node, value: Node) -> Node:
    return EXP(z - CAPPED_EXP(z) - value)


def _gamma_slope(node: Node, i: int) -> Node | None:
    a, log_z = node.args
    slope = EXP(a * log_z - exp(log_z) - GAMMALN(a) - node)
    return None if i == 0 else slope if node.calls(LOG_GAMMAINC) else -slope


def _beta_slope(node: Node, i: int) -> Node | None:
    a, b, logit = node.args
    edge = -a * SOFTPLUS(-logit) - b * SOFTPLUS(logit) + GAMMALN(a + b) - GAMMALN(a) - GAMMALN(b)
    return EXP(edge - node) if i == 2 else None


def _student_slope(node: Node, i: int) -> Node | None:
    a, z = node.args
    edge = GAMMALN(a + 0.5) - GAMMALN(a) - (a + 0.5) * LOG1P(z**2)
    return EXP(edge - node) / math.sqrt(math.pi) if i else None


def _uniform_slope(node: Node, i: int) -> Node | None:
    q, w = node.args
    u = q * w
    near, far = w**2 * EXPREL(ZERO, ONE, u), (EXPM1(u) - u) / q**2
    bend = either(u**2 - remainders.EXPREL_REACH**2, far, near)
    return EXP(-bend - STIRLING(ZERO, q**2) - node) / math.sqrt(2 * math.pi) if i else None


def _upper_slope(node: Node, i: int) -> Node | None:
    a, log_z = node.args
    return None if i == 0 else -EXP(a * log_z - exp(log_z) - node)


def besseli_sign(order: Node, z: Node) -> Node:
    is_even = order.kind == "const" and order.number % 2 == 0
    return ONE if is_even or (order.sign > 0 and z.sign > 0) else BESSELI_SIGN(order, z)


def _bessel_slope(node: Node, i: int) -> Node | None:
    if i == 0:
        return None
    order, z = node.args
    if order is ONE:  # from the order 0, since those two are the quickest. DLMF 10.29.2
        way = -1 if node.calls(LOG_KVE) else 1
        return way * (EXP(node.op(ZERO, z) - node) - 1) - 1 / z
    ratio = EXP(node.op(order + 1, z) - node)
    if node.calls(LOG_KVE):
        return order / z - ratio + 1
    return order / z + besseli_sign(order + 1, z) * besseli_sign(order, z) * ratio - 1


def _bessel_error(order: Node, z: Node) -> Node:
    """A series has about z / 2 terms, each a little less exact, and z is taken from its log."""
    return where_positive(bessel.DEBYE_REACH - z, 3 * z, ZERO)


def jet_of(
    function: Callable[..., Values],
    step: special.Step,
    orders: int,
    series: Callable[..., order_slopes.Slopes] | None,
) -> Callable[..., Jet]:
    """The derivatives by the first arguments, from differences where no series gives them."""
    if series is None:
        return partial(special.stencil_jet, function, step, orders)
    return partial(order_slopes.series_jet, series, function, step, orders)


def _with_orders(
    function: Callable[..., Floats],
    slope: Callable[[Node, int], Node | None],
    orders: int,
    step: special.Step,
    series: Callable[..., order_slopes.Slopes] | None = None,
    sign: int = 0,
    is_joint: bool = False,
) -> Op:
    """A special function that has no closed derivative by its first arguments.

    It is joint if the series gives the value as exactly as the function does.
    """
    jet = jet_of(function, step, orders, series)
    # The log of a probability keeps its relative accuracy near 0; any other log only passes it.
    absolute = 0 if sign else 2 * _SPECIAL_ULPS
    kind = JointOp if is_joint else Op
    return kind(function.__name__, function, slope, _always(sign), jet, _SPECIAL_ULPS, absolute)


EXP = _unary("exp", np.exp, lambda a, value: value, _always(1))
CAPPED_EXP = _unary("capped_exp", special.capped_exp, lambda a, value: value, _always(1))
EXPM1 = _unary("expm1", np.expm1, lambda a, value: exp(a), _sign_of_argument)
LOG = _unary("log", np.log, lambda a, value: 1 / a)
LOG_ABS = _unary("log_abs", special.log_abs, lambda a, value: 1 / a)
LOG1P = _unary("log1p", np.log1p, lambda a, value: 1 / (1 + a), _always(1))
LOG1P_ABS = _unary("log1p_abs", special.log1p_abs, lambda a, value: 1 / (1 + a))
EXPIT: Op = _unary("expit", sc.expit, lambda a, value: value * EXPIT(-a), _always(1))
SOFTPLUS = _unary("softplus", special.softplus, lambda a, value: EXPIT(a), _always(1))
LOG1MEXP = _unary("log1mexp", special.log1mexp, lambda a, value: LOG1MEXP_SLOPE(a))
LOG1MEXP_SLOPE: Op = _unary(
    "log1mexp_slope", special.log1mexp_slope, lambda a, value: value * LOG1MEXP_SLOPE(-a), ulps=2
)
LOG_GUMBEL = _unary("log_gumbel", special.log_gumbel, _gumbel_slope, _always(-1))
LOG_SOFTPLUS = _unary(
    "log_softplus", special.log_softplus, lambda a, value: EXP(-SOFTPLUS(-a) - value)
)
LOG_GUMBEL_LOG = _unary(
    "log_gumbel_log",
    special.log_gumbel_log,
    lambda z, value: -EXP(z - LOG_GUMBEL(z)) * EXP(-EXP(z) - value),
)
LOG_NDTR = _unary(
    "log_ndtr",
    sc.log_ndtr,
    lambda z, value: EXP(-0.5 * z**2 - value) / math.sqrt(2 * math.pi),
    _always(-1),
    ulps=4,
)
GAMMALN = Op("gammaln", sc.gammaln, lambda node, i: DIGAMMA(*node.args), ulps=2, absolute_ulps=1)
DIGAMMA: Op = _unary("digamma", sc.digamma, lambda a, value: TRIGAMMA(a), ulps=4)
TRIGAMMA: Op = _unary("trigamma", special.trigamma, lambda a, value: POLYGAMMA(const(2), a), ulps=4)
POLYGAMMA: Op = Op(
    "polygamma", special.polygamma, lambda node, i: POLYGAMMA(node.args[0] + 1, node.args[1])
)
ARCCOT = _unary("arccot", special.arccot, lambda a, value: -1 / (1 + a**2), _always(1))
GAMMA_SIGN = _unary("gammasgn", sc.gammasgn, lambda a, value: ZERO, ulps=0)
SIGN = _unary("sign", np.sign, lambda a, value: ZERO, ulps=0)
ABS = _unary("abs", np.abs, lambda a, value: SIGN(a), _always(1), ulps=0)
LOG_GAMMAINC = _with_orders(
    special.log_gammainc, _gamma_slope, 1, special.order_step, incomplete_series.gamma_series, -1
)
LOG_GAMMAINCC = _with_orders(
    special.log_gammaincc,
    _gamma_slope,
    1,
    special.order_step,
    incomplete_series.upper_gamma_series,
    -1,
)
LOG_BETAINC = _with_orders(
    special.log_betainc, _beta_slope, 2, special.order_step, incomplete_series.beta_series, -1
)
LOG_STUDENT = _with_orders(
    special.log_student, _student_slope, 1, special.order_step, incomplete_series.student_series, -1
)
LOG_GAMMAINC_UNIFORM = _with_orders(
    uniform_gamma.log_gammainc_uniform,
    _uniform_slope,
    1,
    uniform_gamma.uniform_step,
    uniform_gamma.uniform_series,
    -1,
)
LOG_UPPERGAMMA = _with_orders(special.log_uppergamma, _upper_slope, 1, special.any_order_step)
LOG_KVE = _with_orders(
    bessel.log_kve, _bessel_slope, 1, special.bessel_step, bessel.bessel_integral, is_joint=True
)
LOG_IVE = replace(
    _with_orders(
        bessel.log_ive, _bessel_slope, 1, special.bessel_step, bessel.bessel_series, is_joint=True
    ),
    error=_bessel_error,
)
BESSELI_SIGN = Op("besseli_sign", bessel.besseli_sign, lambda node, i: ZERO, ulps=0)
# The identity, which keeps a value whole: the log of x / c is then not taken as log x - log c.
WHOLE = _unary("whole", whole, lambda a, value: ONE, _sign_of_argument, ulps=0)
POSITIVE = _unary("positive", whole, lambda a, value: ONE, _always(1), ulps=0)
LOGADDEXP = Op("logaddexp", np.logaddexp, lambda node, i: EXPIT(node.args[i] - node.args[1 - i]))
# a / b, kept whole where both may be huge.
RATIO = Op("ratio", operator.truediv, lambda node, i: (-node if i else ONE) / node.args[1])
TIMES = Op("times", special.times, lambda node, i: node.args[1 - i], _always(1))
# A common factor taken out of a sum cancels again, so it counts as a constant.
PIVOT = Op("maximum", np.maximum, lambda node, i: ZERO, ulps=0)
WHERE: Op = Op(
    "where",
    where,
    _branch_slope,
    lambda node: node.args[1].sign if node.args[1].sign == node.args[2].sign else 0,
    ulps=0,
)
# Unlike WHERE it makes no kink, and a sign that is known of one form is that of both.
EITHER = Op("either", where, _branch_slope, lambda n: n.args[1].sign or n.args[2].sign, ulps=0)
EXPREL: Op = Op(
    "exprel_moment",
    remainders.exprel_moment,
    lambda node, i: EXPREL(node.args[0] + 1, *node.args[1:]),
    _always(1),
    ulps=4,
)
STIRLING: Op = Op(
    "stirling_remainder",
    remainders.stirling_remainder,
    lambda node, i: STIRLING(node.args[0] + 1, node.args[1]),
    ulps=4,
    absolute_ulps=60,
)

_LOG_OF: dict[Op, Callable[[Node], Node]] = {
    EXP: lambda a: a,
    ABS: log,
    EXPM1: log1mexp,
    EXPIT: lambda a: -SOFTPLUS(-a),
    SOFTPLUS: LOG_SOFTPLUS,
    LOG_GUMBEL: LOG_GUMBEL_LOG,
}
