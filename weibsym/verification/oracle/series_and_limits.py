"""Evaluators of series, products, derivatives and limits.

A slow series takes the Euler-Maclaurin formula, and an alternating one the acceleration of Cohen,
Rodriguez Villegas and Zagier (2000), Experimental Mathematics 9. Both are mpmath's.
"""

from collections.abc import Iterable
from itertools import pairwise

import sympy as sp

from weibsym.verification.oracle.callables import Build, Env, Evaluator, along, end_point
from weibsym.verification.oracle.context import GUARD, Curve, Number, budget, mp, trusted
from weibsym.verification.oracle.failures import UnderflowError, UnresolvedError
from weibsym.verification.oracle.inspection import is_costly
from weibsym.verification.oracle.mp_numbers import exact_sum, magnitude, real, summed
from weibsym.verification.oracle.nodes import Difference, derivative, key

_MOST_TERMS = 100_000  # of a finite sum or product, which is taken term by term
_TRIED_TERMS = 3000  # of a series, before it is extrapolated
_FAR, _APART = 10**9, 10**6  # the terms at _FAR and at _FAR * _APART show how a series decays
_DECAYED = 0.9  # alternating terms need only tend to 0, so any clear fall between those will do
_APPROACHES = 24  # points on the way to a limit, each with twice the exponent of the last or more
_STABLE = 1e-6  # a value that changes more than this with the precision is rounding error
_SHRINKS, _GROWS = 0.7, 1.4  # ratios of successive values that show a limit of 0 or infinity
_STEADY = 0.01  # ratios that move towards 1 by more than this may lead to a finite limit


def series(expr: sp.Sum | sp.Product, build: Build) -> Evaluator:
    *inner, (index, low, high) = expr.limits
    body = type(expr)(expr.function, *inner) if inner else expr.function
    term, ends, costly = build(body), (build(low), build(high)), is_costly(body)

    def total(env: Env) -> Number:
        first, last = (real(end(env)) for end in ends)
        if not all(mp.isint(end) or mp.isinf(end) for end in (first, last)):
            raise UnresolvedError("an end of a sum or product is not a whole number")
        curve = along(term, env, index)

        def at(k: Number) -> Number:
            budget.step()
            try:
                return curve(mp.mpf(k))
            except UnderflowError:
                if isinstance(expr, sp.Product):
                    raise
                return mp.zero

        if mp.isinf(last - first) and last > first:
            if isinstance(expr, sp.Product):
                return mp.exp(_infinite_sum(lambda k: mp.ln(at(k)), first, last))
            return _infinite_sum(at, first, last)
        if not -1 <= last - first <= _MOST_TERMS:
            raise UnresolvedError(f"a sum or product runs backwards or past {_MOST_TERMS} terms")
        indices = range(int(first), int(last) + 1)
        if isinstance(expr, sp.Product):
            return mp.fprod(at(k) for k in indices)
        return summed(lambda: [at(k) for k in indices], costly)

    return total


def _infinite_sum(term: Curve, first: Number, last: Number) -> Number:
    if mp.isinf(first):
        rest, start = (_infinite_sum(term, mp.one, last), mp.zero) if mp.isinf(last) else (0, -last)
        return rest + _infinite_sum(lambda k: term(-k), start, mp.inf)
    terms, top = [], -mp.inf
    for k in range(_TRIED_TERMS):
        terms.append(term(first + k))
        top = max(top, magnitude(terms[-1]))
        if k % 20 == 19 and max(map(magnitude, terms[-10:])) < top - mp.prec:
            later = (term(first + k * 3**power) for power in range(1, 7))
            if all(magnitude(value) < top - mp.prec for value in later):
                return summed(lambda: [term(first + i) for i in range(len(terms))], costly=False)
    # Extrapolation gives divergent series a value too, so see first how the far terms behave.
    far, next_far, farther = (term(first + k) for k in (_FAR, _FAR + 1, _FAR * _APART))
    alternating = (far * next_far).real < 0
    if not alternating and far and abs(farther) * _APART >= abs(far) * (1 - 1 / _APART):
        return mp.inf * mp.sign(real(farther))
    if not abs(farther) < abs(far) * (_DECAYED if alternating else 1 / _APART):
        raise UnresolvedError("a series converges too slowly, if at all")
    if alternating:
        return mp.nsum(term, [first, mp.inf], method="alternating")
    return mp.fsum(terms) + mp.sumem(term, [first + _TRIED_TERMS, mp.inf])


def differentiated(expr: sp.Derivative, build: Build) -> Evaluator:
    result = expr.expr.replace(sp.Derivative, lambda body, *by: _taken(body, by))
    return build(_taken(result, expr.variable_count))


def _taken(body: sp.Expr, orders: Iterable[tuple[sp.Symbol, int]]) -> sp.Expr:
    for symbol, order in orders:
        for _ in range(order):
            body = derivative(body, symbol)
    return body


def difference(expr: Difference, build: Build) -> Evaluator:
    """A central difference, with enough further digits to pay for the subtraction."""
    body, symbol = expr.args
    function, costly = build(body), is_costly(body)

    def slope(env: Env) -> Number:
        curve, z, lost = along(function, env, symbol), env[key(symbol)], trusted() // 2 + 8
        step = mp.ldexp(1, int(magnitude(z) if z else 0) - lost)
        with mp.extraprec(lost):
            ahead, behind = exact_sum(z, step), exact_sum(z, -step)
            rise = summed(lambda: [curve(ahead), -curve(behind)], costly)
        return rise / (2 * step)

    return slope


def limit(expr: sp.Limit, build: Build) -> Evaluator:
    """By evaluating ever nearer: mpmath's exponents reach 2^-2^100 at no extra cost."""
    body, symbol, to, side = expr.args
    function, target = build(body), end_point(to, build)

    def approached(env: Env) -> Number:
        curve, end, values = along(function, env, symbol), target(env), []
        for reach in range(_APPROACHES):
            budget.step()
            # Not a round number, at which an oscillation such as sin(pi z) would stand still.
            leaps = max(reach - 7, 0) * (mp.prec // 14)
            gap = mp.ldexp(mp.sqrt(1.37 + reach / 999), -(mp.prec // 8 + 1) << (reach + leaps))
            try:
                if mp.isinf(end):
                    z = mp.sign(end) / gap
                else:
                    z = exact_sum(end, gap if str(side) == "+" else -gap)
                value = curve(z)
                with mp.extraprec(GUARD):
                    if not mp.almosteq(value, curve(z), _STABLE, 0):
                        break
            except UnderflowError:
                return mp.zero
            except (UnresolvedError, ZeroDivisionError):  # as in 0/0, too far out in a tail
                break
            values.append(value)
            if reach > 3 and (value == values[-2] or _close(value, values[-2])):
                return value
        return _trend(values)

    return approached


def _close(a: Number, b: Number) -> bool:
    return magnitude(a - b) < magnitude(a) - trusted()


def _trend(values: list[Number]) -> Number:
    """The limit of values that could not be followed until they stood still."""
    last = values[-3:]
    if len(last) == 3 and all(last):
        ratios = [b / a for a, b in pairwise(last)]
        earlier, later = map(abs, ratios)
        if earlier < _SHRINKS and later < _SHRINKS and later < earlier * (1 + _STEADY):
            return mp.zero
        if all(ratio.real > _GROWS for ratio in ratios) and later > earlier * (1 - _STEADY):
            return mp.inf * mp.sign(real(last[-1]))
        first, second = (magnitude(b - a) - magnitude(b) for a, b in pairwise(last))
        if second < -trusted() and first < 0:
            return last[-1]
    raise UnresolvedError("a limit did not settle")
