"""Turn an expression into a function of its symbols' values, at whatever precision is current."""

import operator
from bisect import bisect_right
from collections.abc import Callable
from functools import cache, lru_cache, reduce
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from weibsym.verification.oracle import (
    arithmetic,
    expected_values,
    nodes,
    series_and_limits,
    solving,
    special_values,
)
from weibsym.verification.oracle.arithmetic import Build
from weibsym.verification.oracle.context import (
    LONG,
    Env,
    Evaluator,
    Number,
    OverflowedError,
    UnderflowError,
    UnresolvedError,
    exact_sum,
    identity,
    mp,
    real,
)
from weibsym.verification.oracle.inspection import is_costly
from weibsym.verification.oracle.nodes import Defined, LogSize, key

_REMEMBERED = 6000


@lru_cache(maxsize=20_000)
def evaluator(expr: sp.Basic) -> Evaluator:
    if expr.is_Symbol:
        return operator.itemgetter(key(expr))
    if expr.is_Integer:
        whole = mp.make_mpf(sp.Float(expr, precision=max(expr.p.bit_length(), 2))._mpf_)
        return lambda env: whole
    builder = next((b for kind, b in _BUILDERS.items() if isinstance(expr, kind)), _function)
    compute, names = builder(expr, evaluator), sorted(key(s) for s in expr.free_symbols)
    if is_costly(expr) or isinstance(expr, Defined | sp.Sum):
        return _remembering(compute, names)
    return _remembering_last(compute, names)


def forget() -> None:
    """Drop every remembered value."""
    evaluator.cache_clear()
    expected_values.forget_rules()


def _remembering_last(compute: Evaluator, names: list[str]) -> Evaluator:
    """Shares a repeated part, and takes what does not depend on x out of the loop over x."""
    inputs = operator.itemgetter(*names) if names else lambda env: None
    last: dict[int, tuple[Any, Number]] = {}

    def value(env: Env) -> Number:
        given, entry = inputs(env), last.get(mp._prec)
        if entry is None or entry[0] != given:
            entry = last[mp._prec] = given, compute(env)
        return entry[1]

    return value


def _remembering(compute: Evaluator, names: list[str]) -> Evaluator:
    known: dict[tuple, Number] = {}

    def value(env: Env) -> Number:
        label = (mp._prec, *[identity(env[name]) for name in names])
        result = known.get(label)
        if result is None:
            if len(known) > _REMEMBERED:
                known.clear()
            result = known[label] = compute(env)
        return result

    return value


def _atom(expr: sp.Basic, build: Build) -> Evaluator:
    if expr.is_Rational:
        return lambda env: mp.fdiv(expr.p, expr.q)
    if expr.is_Float:
        return lambda env: mp.make_mpf(expr._mpf_)
    if expr in (sp.true, sp.false):
        return lambda env: bool(expr)
    if expr is sp.nan:
        return lambda env: mp.nan
    if expr in special_values.CONSTANTS:
        return lambda env: special_values.CONSTANTS[expr]()
    return _unknown(f"{expr} is not a number")


def _unknown(reason: str) -> Evaluator:
    def refuse(env: Env) -> Number:
        raise UnresolvedError(reason)

    return refuse


def _function(expr: sp.Basic, build: Build) -> Evaluator:
    if expr.func not in special_values.FUNCTIONS:
        return _unknown(f"the oracle does not know the function {expr.func.__name__}")
    function = special_values.FUNCTIONS[expr.func]
    arguments = [_unrounded(part, build) for part in expr.args]

    def call(env: Env) -> Number:
        try:
            values = [argument(env) for argument in arguments]
        except (UnderflowError, OverflowedError):
            if expr.func is sp.Abs:
                raise
            raise UnresolvedError("a function is given a value out of all range") from None
        return function(*values)

    return call


def _unrounded(expr: sp.Expr, build: Build) -> Evaluator:
    """An argument such as loc + y or 1 - p, whose small part the function may bring back."""
    rounded = build(expr)
    if not expr.is_Add or is_costly(expr):
        return rounded
    parts = [build(term) for term in expr.args]

    def value(env: Env) -> Number:
        total = rounded(env)
        try:
            exact = reduce(lambda a, b: exact_sum(a, b, LONG), (part(env) for part in parts))
        except UnresolvedError:
            return total
        return exact if +exact == total else total

    return value


def _bound(body: Callable[[], Evaluator], symbols: Any, values: Any, build: Build) -> Evaluator:
    pairs = [(key(z), _unrounded(v, build)) for z, v in zip(symbols, values, strict=True)]
    return lambda env: body()(env | {name: value(env) for name, value in pairs})


def _call(expr: Defined, build: Build) -> Evaluator:
    return _bound(cache(lambda: build(expr.body())), expr.variables, expr.args, build)


def _substitution(expr: nodes.Replacement, build: Build) -> Evaluator:
    body, symbols, values = expr.args
    return _bound(cache(lambda: build(body)), symbols, values, build)


def _log_size(expr: LogSize, build: Build) -> Evaluator:
    (inner,) = expr.args
    if not isinstance(inner, Defined):
        return arithmetic.log_size(inner, build)
    return _bound(cache(lambda: build(LogSize(inner.body()))), inner.variables, inner.args, build)


def _observation(expr: nodes.Observation, build: Build) -> Evaluator:
    index, sample = (build(part) for part in expr.args)

    def observation(env: Env) -> Number:
        i, values = real(index(env)), sample(env)
        if not mp.isint(i) or not 1 <= i <= len(values):
            raise UnresolvedError(f"x[{mp.nstr(i, 6)}] is outside the sample, x[1] to x[n]")
        return values[int(i) - 1]

    return observation


def _ecdf(expr: nodes.Ecdf, build: Build) -> Evaluator:
    x, sample = (build(part) for part in expr.args)
    return lambda env: mp.fdiv(bisect_right(sample(env), real(x(env))), len(sample(env)))


def _piecewise(expr: sp.Piecewise, build: Build) -> Evaluator:
    branches = [(build(value), build(where)) for value, where in expr.args]

    def chosen(env: Env) -> Number:
        for value, where in branches:
            if where(env):
                return value(env)
        raise UnresolvedError("no branch of a Piecewise applies")

    return chosen


def _relation(expr: Relational, build: Build) -> Evaluator:
    compare = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}[expr.rel_op]
    holds, gap = getattr(operator, compare), build(expr.lhs - expr.rhs)
    return lambda env: holds(real(gap(env)), 0)


def _logic(expr: sp.Basic, build: Build) -> Evaluator:
    if isinstance(expr, sp.ITE):
        return build(expr.to_nnf())
    parts = [build(part) for part in expr.args]
    if isinstance(expr, sp.Not):
        return lambda env: not parts[0](env)
    join = all if isinstance(expr, sp.And) else any
    return lambda env: join(part(env) for part in parts)


_BUILDERS: dict[Any, Callable[[Any, Build], Evaluator]] = {
    sp.Add: arithmetic.addition,
    sp.Mul: arithmetic.product,
    sp.Pow: arithmetic.power,
    sp.exp: arithmetic.exponential,
    sp.log: arithmetic.logarithm,
    LogSize: _log_size,
    sp.Atom: _atom,
    (type(sp.true), type(sp.false)): _atom,
    Defined: _call,
    nodes.Replacement: _substitution,
    nodes.Observation: _observation,
    nodes.Ecdf: _ecdf,
    nodes.Size: lambda expr, build: lambda env: mp.mpf(len(env[key(nodes.SAMPLE)])),
    nodes.Expectation: expected_values.expectation,
    nodes.Difference: series_and_limits.difference,
    nodes.Minimiser: solving.minimiser,
    nodes.Root: solving.root,
    nodes.Inverse: solving.inverse,
    sp.Integral: expected_values.integral,
    (sp.Sum, sp.Product): series_and_limits.series,
    sp.Derivative: series_and_limits.differentiated,
    sp.Limit: series_and_limits.limit,
    sp.Piecewise: _piecewise,
    Relational: _relation,
    (sp.And, sp.Or, sp.Not, sp.ITE): _logic,
}
