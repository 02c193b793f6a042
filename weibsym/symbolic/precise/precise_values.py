"""Evaluate an expression with mpmath, raising the precision wherever digits cancel.

Each sum and log counts the bits that it loses, and the evaluation is repeated with that many more.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from mpmath import mp

from weibsym.language.function_table import entry_of
from weibsym.language.levels import Level, U
from weibsym.numerics.thread_precision import own_precision
from weibsym.symbolic.precise.precise_levels import far_erfinv, precise_level
from weibsym.symbolic.precise.precise_quadrature import NoValueError, Number, quadrature
from weibsym.symbolic.precise.precise_sums import outermost, precise_sum, upward

Point = Mapping[sp.Symbol, Number]
_Pairs = tuple[tuple[sp.Symbol, Number], ...]  # a point that can be a key
_GUARD_BITS, _SPARE_BITS = 40, 8  # added to the precision, and left for losses that are not counted
_MAX_BITS = 6000  # beyond this a value would take seconds
_HUGE_BITS = 1100  # an argument this large counts as infinite: exp of it would not finish
_NOTHING = mp.ldexp(1, -1200)  # far below any float
_MODERATE_BITS = 200  # at arguments within this, a sum that cancels to _NOTHING is 0
_PRECISIONS, _AGREEMENT = (64, 150, 500, 1500), 1e-17  # tried until two give the same float
_STEP_POWER = 3  # a formula's slope at a removable singularity may go as such a power of x
_BITS_STEP = 48  # precisions are rounded up, so that evalf's repeated requests share one result
_MAX_INTEGRAL_BITS = 400  # each node of a quadrature is an evaluation
_LARGEST_LOG = 1e6  # of a cut; one further out would make no difference
_FAR_ERF = 0.999  # nearer to 1, mpmath's erfinv is slow
_DISTINCT = 1e-13  # cuts that are nearer than this differ only by a float's rounding
_LOGIC: dict[type, Callable[..., Number]] = {
    sp.DiracDelta: lambda *_: mp.zero,
    sp.And: lambda *tests: all(tests),
    sp.Or: lambda *tests: any(tests),
    sp.Not: operator.not_,
    sp.ITE: lambda test, then, otherwise: then if test else otherwise,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Eq: operator.eq,
    sp.Ne: operator.ne,
}


def confirmed_float(expr: sp.Expr, point: Callable[[], Point], extra_bits: int, log: bool) -> float:
    """The value, or its log, on which two precisions agree; or else NaN.

    The point is made anew at each, so this also sees what is lost in rounding it.
    """
    previous = None
    for bits in _PRECISIONS:
        with own_precision(bits + extra_bits):
            value = value_or_nan(expr, point(), log)
            if value == previous or (previous and abs(value / previous - 1) < _AGREEMENT):
                return float(value)
            if previous is not None and mp.isnan(value) and mp.isnan(previous):
                break
            previous = value
    return float("nan")


def value_or_nan(expr: sp.Expr, point: Point, log: bool = False) -> Number:
    try:
        return value_at(sp.log(expr, evaluate=False) if log else expr, point)
    except NoValueError:
        # The log of an exact 0 never settles.
        return -mp.inf if log and value_or_nan(expr, point) == 0 else mp.nan


def value_at(expr: sp.Expr, point: Point) -> Number:
    """The value, good to mpmath's working precision. At a removable singularity, its limit."""
    for symbol in _poles(expr, point):
        with suppress(NoValueError):
            return _limit(expr, point, symbol)
    return _as_written(expr, point)


@lru_cache(maxsize=4096)
def _divisors(expr: sp.Expr) -> list[sp.Expr]:
    """Those of the form symbol - constant, or symbol - symbol, that may be 0."""
    bases = {p.base for p in expr.atoms(sp.Pow) if p.exp.is_negative and not p.base.is_nonzero}
    linear = (
        b for b in bases if all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(b))
    )
    return sorted((b for b in linear if b.free_symbols), key=sp.default_sort_key)


def _poles(expr: sp.Expr, point: Point) -> Iterator[sp.Symbol]:
    """A symbol of each divisor that is exactly 0 at the point."""
    for divisor in _divisors(expr):
        if divisor.free_symbols <= point.keys():
            terms = (_Run(point, mp.prec).value(term) for term in sp.Add.make_args(divisor))
            if mp.fsum(terms) == 0 and _divides(divisor, expr, point):
                yield min(divisor.free_symbols, key=sp.default_sort_key)


def _divides(divisor: sp.Expr, expr: sp.Basic, point: Point) -> bool:
    """Whether it does so on the branches that the point takes."""
    if divisor not in _divisors(expr):
        return False
    if not expr.has(sp.Piecewise) or (expr.is_Pow and expr.base == divisor):
        return True
    if isinstance(expr, sp.Piecewise) and expr.free_symbols <= point.keys():
        for piece, test in expr.args:
            if divisor in _divisors(test):
                return True
            if _as_written(sp.Piecewise((1, test), (0, True)), point):
                return _divides(divisor, piece, point)
    return any(_divides(divisor, part, point) for part in expr.args)


def _limit(expr: sp.Expr, point: Point, symbol: sp.Symbol) -> Number:
    """From a step to each side, so short beside every argument that it changes no digit."""
    sizes = [abs(mp.mag(z)) for z in point.values() if z and mp.isfinite(z)]
    wanted = mp.prec
    bits = wanted + _GUARD_BITS + min(_STEP_POWER * max(sizes, default=0), _HUGE_BITS)
    with own_precision(wanted + 2 * bits):
        step = mp.ldexp(1, -bits)
        left, right = (value_at(expr, {**point, symbol: point[symbol] + k * step}) for k in (-1, 2))
    if left == right or abs(left - right) < mp.ldexp(abs(left), -wanted):
        return left
    if max(abs(left), abs(right)) < mp.ldexp(step, _GUARD_BITS):
        return mp.zero
    raise NoValueError


def _as_written(expr: sp.Expr, point: Point) -> Number:
    wanted, extra, previous = mp.prec, _GUARD_BITS, mp.nan
    is_moderate = all(abs(mp.mag(z)) < _MODERATE_BITS for z in point.values() if z)
    while extra <= _MAX_BITS:
        run = _Run(point, wanted)
        try:
            with own_precision(wanted + extra):
                value = run.value(expr)
        except (ZeroDivisionError, ValueError, OverflowError, mp.NoConvergence, NoValueError):
            value = mp.nan
        if run.lost <= extra - _SPARE_BITS and mp.isnan(value):
            break
        if run.lost <= extra - _SPARE_BITS or abs(value - previous) < mp.eps * abs(value):
            return value
        if is_moderate and run.lost > _HUGE_BITS and abs(value) < _NOTHING:
            return mp.zero
        extra, previous = max(2 * extra, run.lost + _GUARD_BITS), value
    raise NoValueError


class _Run:
    """One evaluation, which counts the most bits that any step lost."""

    def __init__(self, point: Point, wanted: int) -> None:
        self.known: dict[sp.Basic, Number] = dict(point)
        self.point = point
        self.wanted = wanted
        self.lost = 0

    def value(self, expr: sp.Basic) -> Number:
        value = self.known.get(expr)
        if value is None:
            value = self.known[expr] = self._computed(expr)
            if isinstance(value, mp.mpc):
                raise NoValueError
        return value

    def _computed(self, expr: sp.Basic) -> Number:
        if expr.is_Atom:
            return self._atom(expr)
        if isinstance(expr, sp.Piecewise):
            return next((self.value(e) for e, test in expr.args if self.value(test)), mp.nan)
        if isinstance(expr, sp.Integral):
            point = tuple((s, v) for s, v in self.point.items() if s in expr.free_symbols)
            return integral_value(expr, point, self.wanted)
        if isinstance(expr, sp.Sum):
            return self._summed(expr) if (rising := upward(expr)) is expr else self.value(rising)
        parts = [self.value(part) for part in expr.args]
        if isinstance(expr, Level):
            level, lost = _level(expr.func, tuple(parts), mp.prec)
            self.lost = max(self.lost, lost)
            return level
        if expr.is_Mul:
            # A factor that underflowed to zero outweighs one that overflowed.
            return mp.fprod(parts) if all(parts) else mp.zero
        if expr.is_Add and expr.is_integer and max(map(mp.mag, parts)) < self.wanted:
            return mp.fsum(parts)  # exact, as the k - 1 of (-1)^(k - 1) must be
        if expr.is_Add:
            return self._cancelled(mp.fsum(parts), max(map(mp.mag, parts)))
        if expr.is_Pow:
            base, exponent = parts
            if mp.mag(exponent) > _HUGE_BITS and not mp.mag(exponent * (base - 1)) < _HUGE_BITS:
                return mp.exp(mp.inf * exponent * mp.log(base))
            if base and mp.isfinite(exponent) and mp.mag(base - 1) < 0:
                self.lost = max(self.lost, mp.mag(exponent))  # it magnifies the base's rounding
            return mp.inf if not base and exponent < 0 else base**exponent
        if isinstance(expr, sp.erfinv) and _FAR_ERF < abs(parts[0]) <= 1 and not expr.is_number:
            return mp.sign(parts[0]) * far_erfinv(self._cancelled(1 - abs(parts[0]), 0))
        if isinstance(expr, sp.log):
            return self._cancelled(mp.log(parts[0]), 0)
        if expr.is_Function and mp.mag(parts[-1]) > _HUGE_BITS and not isinstance(expr, sp.Abs):
            parts[-1] *= mp.inf
        if isinstance(expr, sp.exp | sp.cosh | sp.sinh) and mp.isfinite(parts[0]):
            self.lost = max(self.lost, mp.mag(parts[0]))
        head = expr.func
        if entry_of(head).is_quantile and not expr.args[-1].is_Atom:  # 1 - u may have lost its u
            parts[-1] = 1 - self._cancelled(1 - parts[-1], 0) if parts[-1] > 0.5 else parts[-1]
        function = _LOGIC.get(head) or entry_of(head).precise or getattr(mp, head.__name__, None)
        if function is None:
            raise NoValueError
        return function(*parts)

    def _summed(self, total: sp.Sum) -> Number:
        function, j, low, high = outermost(total)

        # Each term counts its own losses, and is taken again if they are more than can be spared.
        def term(index: Number) -> Number:
            run = _Run(point := {**self.point, j: index}, self.wanted)
            value = run.value(function)
            return value if run.lost < _GUARD_BITS // 2 else _as_written(function, point)

        found, largest = precise_sum(term, self.value(low), self.value(high))
        return self._cancelled(found, mp.mag(largest))

    def _atom(self, atom: sp.Basic) -> Number:
        if atom.is_Rational:
            return mp.mpf(atom.p) / atom.q if atom.q != 1 else mp.mpf(atom.p)
        if atom.is_Boolean:
            return bool(atom)
        if atom.is_Symbol or atom is sp.zoo:
            raise NoValueError
        return atom._to_mpmath(mp.prec)

    def _cancelled(self, result: Number, size: Number) -> Number:
        if mp.isfinite(result) and mp.isfinite(size):
            self.lost = max(self.lost, min(size - mp.mag(result), mp.prec))
            # Noise in place of nothing shows, at the next precision, whether the loss matters.
            if mp.mag(result) < size - mp.prec:
                return mp.ldexp(1, size - mp.prec)
        return result


@lru_cache(maxsize=256)
def _level(head: type[Level], arguments: tuple[Number, ...], bits: int) -> tuple[Number, int]:
    y, *values = arguments
    point = dict(zip(head.symbols, values, strict=True))

    def of_tail(curve: sp.Expr) -> Callable[[Number, bool], Number]:
        sides = curve, curve.xreplace({U: 1 - U})
        return lambda tail, upper: value_at(sides[upper], point | {U: tail})

    return precise_level(of_tail(head.curve), of_tail(head.slope()), y)


def integral_value(integral: sp.Integral, point: _Pairs, bits: int) -> Number:
    """The integral with its other symbols at the point. One that diverges both ways is +inf."""
    steps = max(-(-bits // _BITS_STEP), 2)
    value = _remembered(integral, point, min(steps * _BITS_STEP, _MAX_INTEGRAL_BITS))
    if value is None:
        raise NoValueError
    return value


@lru_cache(maxsize=1024)
def _remembered(integral: sp.Integral, point: _Pairs, bits: int) -> Number | None:
    try:
        return _integrated(integral, point, bits)
    except NoValueError:
        return None


def _integrated(integral: sp.Integral, point: _Pairs, bits: int) -> Number:
    *inner, (t, *ends) = integral.limits
    f = integral.func(integral.function, *inner) if inner else integral.function
    if len(ends) != 2:
        raise NoValueError
    known = dict(point)
    with own_precision(bits):
        start, end = (value_at(e, known) for e in ends)
        low, high = sorted((start, end))
        if low == high:
            return mp.zero
        cuts = [low, *_cuts(f, t, known, low, high), high]
        areas = [quadrature(lambda z: value_at(f, known | {t: z}), a, b) for a, b in pairwise(cuts)]
        return (mp.inf if mp.inf in areas else mp.fsum(areas)) * (1 if start < end else -1)


def _cuts(f: sp.Expr, t: sp.Symbol, known: Point, low: Number, high: Number) -> list[Number]:
    """Where a part that is linear in t vanishes: the kinks, jumps, poles and centres of f."""
    parts = {relation.lhs - relation.rhs for relation in f.atoms(sp.core.relational.Relational)}
    parts |= {a - b for extreme in f.atoms(sp.Min, sp.Max) for a, b in pairwise(extreme.args)}
    found = [mp.zero] if mp.isinf(low) and mp.isinf(high) else []
    for part in parts | f.atoms(sp.Add):
        constant, rest = part.as_independent(t, as_Add=True)
        slope, variable = rest.as_independent(t, as_Add=False)
        if variable in (t, sp.log(t)) and (constant / slope).free_symbols <= set(known):
            root = value_at(-constant / slope, known) if constant != 0 else mp.zero
            found.append(root if variable == t else mp.exp(min(root, _LARGEST_LOG)))
    cuts = [low]
    for root in sorted(found):
        if cuts[-1] < root < high and min(root - cuts[-1], high - root) > _DISTINCT * abs(root):
            cuts.append(root)
    return cuts[1:]
