"""An expression as a function of its symbols' values."""

from collections.abc import Callable

import sympy as sp

from weibsym.verification.oracle.context import LONG, Curve, Number, mp
from weibsym.verification.oracle.inspection import is_costly
from weibsym.verification.oracle.mp_numbers import real
from weibsym.verification.oracle.nodes import key

Env = dict[str, Number]  # by `key` of the symbol; under that of SAMPLE stands a tuple of them
Evaluator = Callable[[Env], Number]
Build = Callable[[sp.Basic], Evaluator]


def along(evaluator: Evaluator, env: Env, symbol: sp.Symbol) -> Curve:
    """The value as a function of one symbol."""
    scope, name = dict(env), key(symbol)

    def curve(value: Number) -> Number:
        scope[name] = value
        return evaluator(scope)

    return curve


def end_point(expr: sp.Expr, build: Build) -> Evaluator:
    """An end of a range, to many more digits than the rest: a singularity may sit exactly there."""
    evaluator, extra = build(expr), 0 if is_costly(expr) or expr.is_Symbol else LONG // 2

    def end(env: Env) -> Number:
        with mp.extraprec(extra):
            return real(evaluator(env))

    return end
