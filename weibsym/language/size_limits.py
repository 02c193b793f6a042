"""Limits on a formula's size, which keep SymPy's exact arithmetic from running away."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from weibsym.errors import FormulaError
from weibsym.language.function_table import entry_of
from weibsym.numerics.thread_precision import own_precision

# Each leaves room for any usual formula, and stops one that would take minutes to read.
MAX_LENGTH = 4000
MAX_DEPTH = 40
MAX_DIGITS = 300
MAX_EXPONENT = 1000
MAX_ORDER = 100
MAX_SECONDS = 5
MAX_TERMS = 100_000
MAX_DERIVATIVES = 6
# An exact radical such as 12^(123456789/10^9) would fill the memory. A higher root than this is
# taken as a decimal, with more digits than any check asks for.
_MAX_ROOT, RADICAL_DIGITS = 20, 120
_LARGEST = 10**MAX_DIGITS
_TOO_LARGE = f"A number here is beyond the limit of {MAX_DIGITS} digits"


def exact_number(text: str) -> sp.Rational:
    exponent = text.lower().partition("e")[2]
    if len(text) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
        raise FormulaError(_TOO_LARGE)
    return checked(sp.Rational(Fraction(text)))


@own_precision()
def checked(expr: sp.Basic) -> sp.Basic:
    """The expression, once its numbers and exponents are seen to be within the limits."""
    _check_parts(expr)
    calculus = (sp.Integral, sp.Sum, sp.Derivative, sp.Limit)
    if isinstance(expr, sp.Expr) and expr.is_number and expr.args and not expr.has(*calculus):
        size = abs(expr.evalf(5))
        if size.is_Float and size != 0 and not 1 / sp.Float(_LARGEST) <= size <= _LARGEST:
            raise FormulaError(_TOO_LARGE)
    return expr


@lru_cache(maxsize=4096)  # a formula is checked at every step of its building
def _check_parts(expr: sp.Basic) -> None:
    if expr.is_Rational and (abs(expr.p) > _LARGEST or expr.q > _LARGEST):
        raise FormulaError(_TOO_LARGE)
    for part in expr.args:
        _check_parts(part)
    if expr.is_Pow:
        _check_exponent(expr.exp)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return exponential(exponent)
    _check_exponent(exponent)
    factor, rest = base.as_coeff_Mul()
    if exponent.is_Rational and exponent.q > _MAX_ROOT and factor.is_Rational and abs(factor) != 1:
        size = sp.Float(abs(factor), RADICAL_DIGITS)
        return size**exponent * (sp.sign(factor) * rest) ** exponent
    return base**exponent


def exponential(argument: sp.Expr) -> sp.Expr:
    """exp, which SymPy turns into a power wherever its argument is a multiple of a log."""
    powers, others = [], []
    for term in sp.Add.make_args(argument):
        factor, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            powers.append(power(rest.args[0], factor))
        else:
            if term.has(sp.log) and term.is_number:
                _check_exponent(factor)
            others.append(term)
    return sp.Mul(*powers) * sp.exp(sp.Add(*others))


def check_orders(arguments: Iterable[sp.Basic]) -> None:
    if any(abs(a) > MAX_ORDER for a in arguments if a.is_Rational):
        raise FormulaError(f"This function takes numbers up to the limit of {MAX_ORDER}")


def substituted(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Like xreplace, with every step that the new values set off held to the limits."""
    if expr in values or not expr.has(*values):
        return values.get(expr, expr)
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product):  # its own variables are not replaced
        free = {z: value for z, value in values.items() if z not in expr.variables}
        ranges = ((z, *(substituted(end, values) for end in ends)) for z, *ends in expr.limits)
        return expr.func(substituted(expr.function, free), *ranges)
    arguments = [substituted(part, values) for part in expr.args]
    if expr.is_Pow:
        return checked(power(*arguments))
    if isinstance(expr, sp.exp):
        return checked(exponential(*arguments))
    if entry_of(expr.func).expands:
        check_orders(arguments)
    return checked(expr.func(*arguments))


def short_ranges(ranges: sp.Tuple) -> sp.Tuple:
    if any(abs(end) > MAX_TERMS for end in ranges.atoms(sp.Rational)):
        raise FormulaError(f"The ends of a sum are limited to {MAX_TERMS:,}, or oo")
    return ranges


def _check_exponent(exponent: sp.Expr) -> None:
    if any(abs(term) > MAX_EXPONENT for term in sp.Add.make_args(exponent) if term.is_Rational):
        raise FormulaError(f"An exponent here is beyond the limit of {MAX_EXPONENT}")
