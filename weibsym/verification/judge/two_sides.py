"""Compare the two sides of a claim at one point, at rising precisions, until the result is sure."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from weibsym.verification.claims.statement import Statement
from weibsym.verification.oracle.callables import Env
from weibsym.verification.oracle.context import Number, bits, mp
from weibsym.verification.oracle.evaluator import evaluator
from weibsym.verification.oracle.failures import (
    FAILURES,
    UndefinedError,
    UnderflowError,
    UnresolvedError,
)
from weibsym.verification.oracle.inspection import is_costly
from weibsym.verification.oracle.mp_numbers import magnitude, real

Outcome = Literal["holds", "fails", "tie"]  # a tie is a strict inequality too close to call
DIGITS = 30  # to which the sides must agree
_PRECISIONS = {True: (32, 38, 56, 90), False: (45, 60, 150, 400)}  # by whether a side is costly
_SURE = 10**4  # a gap is real when it is this many times the rounding bound
_SHRINKING = 10**5  # a value that falls by this from one precision to the next is zero
_MINUTE = -(2**500)  # log2 of a size beside which a 0 may only be an underflow


class DisagreementError(UnresolvedError):
    """Both sides have values, but these change with the precision."""


@dataclass(frozen=True)
class RefinedValue:
    value: Number
    rounding: Number  # a bound: how far it moved from the precision before
    vanishes: bool  # it is zero, or shrinks as the precision grows

    @property
    def shown(self) -> Number:
        return mp.zero if self.vanishes else self.value


@dataclass(frozen=True)
class Comparison:
    outcome: Outcome
    values: tuple[Number, Number]
    digits: int
    error: Number  # relative to the quantity; for an inequality, minus the relative margin


def value_at(expr: sp.Expr, env: Env, digits: int) -> Number:
    """NaN if the value is known not to exist, and UnresolvedError if it was not found."""
    with mp.workprec(bits(digits)):
        try:
            value = evaluator(expr)(env)
        except UnderflowError:
            return mp.zero
        except UndefinedError:
            return mp.nan
        except UnresolvedError:
            raise
        except (*FAILURES, RecursionError):
            raise UnresolvedError("a formula is undefined there") from None
    if mp.isnan(value):
        raise UnresolvedError("a formula is undefined there")
    return value


def refined(earlier: Number, value: Number) -> RefinedValue:
    if earlier == value or (mp.isnan(earlier) and mp.isnan(value)):
        return RefinedValue(value, mp.zero, not value)
    shrinks = mp.isfinite(earlier) and abs(value) < abs(earlier) / _SHRINKING
    return RefinedValue(value, abs(value - earlier), shrinks)


def compare(statement: Statement, env: Env) -> Comparison:
    """A failure is believed only when the next precision, with other nodes, repeats it."""
    sides = statement.quantity, statement.printed
    first, *later = _PRECISIONS[any(map(is_costly, sides))]
    earlier, failed = [value_at(side, env, first) for side in sides], False
    for digits in later:
        values = [value_at(side, env, digits) for side in sides]
        with mp.workprec(bits(digits)):
            left, right = map(refined, earlier, values)
            result = _judged(statement, left, right, first)
        if result and result.outcome == "tie":
            return _broken_tie(statement, env, result)
        if result and (result.outcome == "holds" or failed):
            return result
        earlier, first, failed = values, digits, result is not None
    raise DisagreementError("the values change with the precision")


def _judged(
    statement: Statement, left: RefinedValue, right: RefinedValue, most: int
) -> Comparison | None:
    shown, rounding = (left.shown, right.shown), left.rounding + right.rounding
    equal: Outcome = "tie" if statement.relation in ("<", ">") else "holds"
    if mp.isnan(left.value) or mp.isnan(right.value):
        if not mp.isfinite(rounding):
            return None
        # What does not exist may be called infinite, but it equals no number.
        if statement.relation == "=" and not any(map(mp.isfinite, shown)):
            return Comparison("holds", shown, most, 0)
        return Comparison("fails", shown, 0, mp.inf)
    if (left.vanishes and right.vanishes) or (mp.isinf(left.value) and shown[0] == shown[1]):
        return Comparison(equal, shown, most, mp.zero) if mp.isfinite(rounding) else None
    gap, size = abs(left.value - right.value), max(abs(left.value), abs(right.value))
    if mp.isfinite(size) and gap + rounding <= size / 10**DIGITS:
        digits = min(most, int(-mp.log10((gap + rounding) / size))) if gap + rounding else most
        return Comparison(equal, shown, digits, gap / size)
    steady = all(
        side.vanishes or side.rounding <= abs(side.value) / _SURE for side in (left, right)
    )
    if not (steady and rounding * _SURE < gap and (gap > size / 10**DIGITS or mp.isinf(gap))):
        return None
    if magnitude(size) < _MINUTE:
        return None
    if statement.relation != "=":
        return _ordered(statement.relation, left, right, most)
    error = gap / abs(left.shown) if left.shown and mp.isfinite(gap) else mp.inf
    digits = max(0, int(-mp.log10(error))) if mp.isfinite(error) else 0
    within = statement.rtol is not None and error <= statement.rtol
    return Comparison("holds" if within else "fails", shown, digits, error)


def _ordered(relation: str, left: RefinedValue, right: RefinedValue, digits: int) -> Comparison:
    a, b = real(left.value), real(right.value)
    margin = (a - b) / (abs(a) + abs(b)) if mp.isfinite(a - b) else mp.sign(a - b)
    margin *= 1 if relation.startswith(">") else -1
    outcome: Outcome = "holds" if margin > 0 else "fails"
    return Comparison(outcome, (left.shown, right.shown), digits, -margin)


def _broken_tie(statement: Statement, env: Env, tie: Comparison) -> Comparison:
    """Sides that agree to every digit may still differ, so take the difference itself."""
    gap = statement.quantity - statement.printed
    if is_costly(gap) or not mp.isfinite(tie.values[0]):
        return tie
    coarse, fine, *_ = _PRECISIONS[False]
    try:
        with mp.workprec(bits(coarse)):
            exactly_zero = evaluator(gap)(env) == 0
    except FAILURES:
        return tie
    difference = refined(value_at(gap, env, coarse), value_at(gap, env, fine))
    if difference.vanishes and not exactly_zero:
        return tie
    holds = real(difference.value) * (1 if statement.relation == ">" else -1) > 0
    return Comparison("holds" if holds else "fails", tie.values, tie.digits, mp.zero)
