"""Turn formula text into a SymPy expression, by recursive descent. Nothing is evaluated as code."""

import difflib
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import SupportsFloat, TypeAlias

import sympy as sp

from weibsym.errors import ConditionError, FormulaError, UnknownNameError
from weibsym.language import size_limits
from weibsym.language.function_table import BY_NAME
from weibsym.language.tokens import Token, fault, tokenize
from weibsym.language.vocabulary import CONSTANTS, CONSTRUCTS, Function, spelled
from weibsym.numerics.cpu_limit import within

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq}
_RANGED = ("Integral", "Sum", "Product")
# Text, a number or a SymPy expression.
Formula: TypeAlias = str | SupportsFloat | sp.Basic


def parse(
    formula: Formula, names: Mapping[str, sp.Basic], functions: Mapping[str, Function] | None = None
) -> sp.Expr:
    """The expression for text, a number or a SymPy expression.

    `names` gives the value of each bare name, and `functions` adds to the callable ones.
    A function named like "x[]" is what `x[i]` means.
    """
    known = {spelled(name): value for name, value in names.items()}
    if isinstance(formula, str):
        expr = _Parser(formula, known, functions or {}).formula_in_time()
    else:
        expr = _adopted(formula, known)
    if not isinstance(expr, sp.Expr):
        raise ConditionError(f"{formula!r:.80} is a condition or a list; a value is needed here.")
    if expr.has(sp.nan, sp.zoo):
        raise FormulaError(f"{formula!r:.80} is undefined: it divides by zero or hits a pole.")
    return expr


def split_relation(formula: Formula) -> tuple[str, Formula]:
    """The relation that text such as ">= 0" starts with, "=" if none, and the rest of it."""
    if isinstance(formula, str) and len(formula) <= size_limits.MAX_LENGTH:
        first, *rest = tokenize(formula)
        if first.text in _RELATIONS:
            return first.text, formula[rest[0].position :]
    return "=", formula


def suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _adopted(formula: Formula, names: Mapping[str, sp.Basic]) -> sp.Basic:
    """A Python number or a SymPy expression, in our symbols and with exact decimals."""
    if not isinstance(formula, sp.Basic):
        if isinstance(formula, bool) or not hasattr(formula, "__float__"):
            raise FormulaError(f"A formula is text or a SymPy expression, not {formula!r:.60}.")
        return _Parser(str(formula), {}, {}).formula()
    unknown = sorted(str(s) for s in formula.free_symbols if spelled(str(s)) not in names)
    if unknown:
        told = f"Unknown name {unknown[0]!r}. The names here are {', '.join(names)}."
        raise UnknownNameError(told, unknown[0])
    try:
        exact = {f: size_limits.exact_number(repr(float(f))) for f in formula.atoms(sp.Float)}
        ours = {s: names[spelled(str(s))] for s in formula.free_symbols}
        return size_limits.checked(formula.xreplace(exact | ours))
    except ValueError as error:
        raise FormulaError(f"{error}.") from None


class _Parser:
    def __init__(
        self, text: str, names: Mapping[str, sp.Basic], functions: Mapping[str, Function]
    ) -> None:
        if len(text) > size_limits.MAX_LENGTH:
            raise FormulaError(
                f"The formula has {len(text):,} characters; "
                f"the limit is {size_limits.MAX_LENGTH:,}."
            )
        self.text = text
        self.names = dict(names)
        self.functions: dict[str, Function] = {**BY_NAME, **CONSTRUCTS, **functions}
        self.tokens = tokenize(text)
        self.index = 0
        self.depth = 0

    @property
    def token(self) -> Token:
        return self.tokens[self.index]

    def advance(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def error(self, token: Token, problem: str) -> FormulaError:
        return fault(self.text, token.position, problem)

    def build(self, token: Token, function: Function, *arguments: sp.Basic | str) -> sp.Basic:
        """One step of construction, with any failure reported at its place."""
        try:
            return size_limits.checked(function(*arguments))
        except FormulaError as error:
            raise self.error(token, str(error).rstrip(".")) from None
        except Exception:  # SymPy has no one error for arguments of the wrong number or kind
            raise self.error(token, f"{token.text!r} cannot take these arguments") from None

    def calculate(self, token: Token, function: Function, *operands: sp.Basic) -> sp.Basic:
        self.require_values(token, operands)
        return self.build(token, function, *operands)

    def require_values(self, token: Token, operands: Iterable[sp.Basic]) -> None:
        if not all(isinstance(operand, sp.Expr) for operand in operands):
            raise self.error(token, f"{token.text!r} needs values, not conditions or lists")

    def formula_in_time(self) -> sp.Basic:
        """SymPy evaluates a constant integral or sum to learn its sign, and may never finish."""
        if not any(token.text in (*_RANGED, "limit") for token in self.tokens):
            return self.formula()
        try:
            return within(size_limits.MAX_SECONDS, self.formula)
        except TimeoutError:
            raise self.error(self.token, "An integral or sum here takes too long") from None

    def formula(self) -> sp.Basic:
        expr = self.relation()
        if self.token.kind != "end":
            raise self.unexpected("an operator")
        return expr

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.token
        if token.kind == "end":
            return self.error(token, f"Syntax error: the formula ends where {wanted} should be")
        hint = "; write * to multiply" if token.kind != "sign" or token.text in _CLOSERS else ""
        return self.error(token, f"Syntax error: expected {wanted}, not {token.text!r}{hint}")

    def relation(self) -> sp.Basic:
        left, relations = self.sum(), []
        while self.token.text in _RELATIONS:
            token, right = self.advance(), self.sum()
            relations.append(self.calculate(token, _RELATIONS[token.text], left, right))
            left = right
        return sp.And(*relations) if relations else left

    def sum(self) -> sp.Basic:
        return self.chain(self.product, {"+": operator.add, "-": operator.sub})

    def product(self) -> sp.Basic:
        return self.chain(self.signed, {"*": operator.mul, "/": operator.truediv})

    def chain(self, operand: Callable[[], sp.Basic], operators: Mapping[str, Function]) -> sp.Basic:
        total = operand()
        while self.token.text in operators:
            token = self.advance()
            total = self.calculate(token, operators[token.text], total, operand())
        return total

    def signed(self) -> sp.Basic:
        self.depth += 1
        if self.depth > size_limits.MAX_DEPTH:
            raise self.error(self.token, f"Nesting is beyond the limit of {size_limits.MAX_DEPTH}")
        if self.token.text in ("+", "-"):
            token = self.advance()
            function = operator.pos if token.text == "+" else operator.neg
            value = self.calculate(token, function, self.signed())
        else:
            value = self.power()
        self.depth -= 1
        return value

    def power(self) -> sp.Basic:
        if self.token.text == "√":
            return self.calculate(self.advance(), CONSTRUCTS["sqrt"], self.signed())
        base = self.atom()
        if self.token.text == "!":
            base = self.calculate(self.advance(), self.function("factorial"), base)
        if self.token.text == "^":
            return self.calculate(self.advance(), size_limits.power, base, self.signed())
        return base

    def atom(self) -> sp.Basic:
        token = self.token
        if token.kind == "number":
            return self.build(self.advance(), size_limits.exact_number, token.text)
        if token.kind == "name":
            self.advance()
            return self.call(token) if self.token.text in _CLOSERS else self.name(token)
        if token.text in _CLOSERS:
            items = self.bracketed()
            return items[0] if len(items) == 1 else sp.Tuple(*items)
        if token.text == "|":
            self.advance()
            inside = self.sum()
            self.expect("|")
            return self.calculate(token, sp.Abs, inside)
        raise self.unexpected("a number, a name or a bracket")

    def expect(self, sign: str) -> None:
        if self.token.text != sign:
            raise self.unexpected(repr(sign))
        self.advance()

    def bracketed(self) -> list[sp.Basic]:
        closer = _CLOSERS[self.advance().text]
        items = [self.relation()]
        while self.token.text == ",":
            self.advance()
            items.append(self.relation())
        self.expect(closer)
        return items

    def name(self, token: Token) -> sp.Basic:
        name = spelled(token.text)
        if name in self.names:
            return self.names[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        known = ", ".join(self.names) or "none"
        hint = suggestion(name, self.names)
        told = f"Unknown name {token.text!r}.{hint} The names here are: {known}"
        raise UnknownNameError(str(self.error(token, told)), token.text)

    def function(self, name: str) -> Function:
        def guarded(*arguments: sp.Basic) -> sp.Expr:
            if name in BY_NAME and BY_NAME[name].expands:
                size_limits.check_orders(arguments)
            return self.functions[name](*arguments)

        return guarded

    def call(self, token: Token) -> sp.Basic:
        name = spelled(token.text)
        if self.token.text == "[" and f"{name}[]" in self.functions:
            name += "[]"
        if name not in self.functions:
            hint = suggestion(name, self.functions)
            if name in self.names:
                hint = f" To multiply, write {token.text}*(...)."
            told = f"Unknown function {token.text!r}.{hint}".rstrip(".")
            raise UnknownNameError(str(self.error(token, told)), token.text, is_function=True)
        outer = self.names
        if name in ("limit", "subs"):
            second = [spelled(t.text) for t, _ in self.argument_starts()[:1] if t.kind == "name"]
            self.names = {z: sp.Symbol(z, real=True) for z in second} | outer
        arguments = self.ranged(token) if name in _RANGED else self.bracketed()
        self.names = outer
        if name == "Piecewise":
            return self.build(token, CONSTRUCTS[name], *arguments)
        self.require_values(token, arguments[:1] if name in _RANGED else arguments)
        if name in ("Sum", "Product"):
            self.build(token, size_limits.short_ranges, sp.Tuple(*arguments[1:]))
        return self.build(token, self.function(name), *arguments)

    def ranged(self, token: Token) -> list[sp.Basic]:
        """The arguments `(f, (t, a, b), ...)`. Each t is new: it hides any outer name t."""
        starts = self.argument_starts()
        if not starts or any(a.text not in _CLOSERS or b.kind != "name" for a, b in starts):
            raise self.error(token, f"Write {token.text}(formula, (variable, from, to))")
        kind = {"real" if token.text == "Integral" else "integer": True}
        bound = [sp.Symbol(spelled(variable.text), **kind) for _, variable in starts]
        outer, closer = self.names, _CLOSERS[self.advance().text]
        self.names = outer | {z.name: z for z in bound}
        arguments = [self.sum()]
        for place, variable in enumerate(bound):
            self.names = outer | {z.name: z for z in bound[place + 1 :]}
            self.expect(",")
            inner_closer, ends = _CLOSERS[self.advance().text], []
            self.advance()
            for _ in range(2):
                self.expect(",")
                ends.append(self.calculate(token, operator.pos, self.sum()))
            self.expect(inner_closer)
            arguments.append(sp.Tuple(variable, *ends))
        self.expect(closer)
        return arguments

    def argument_starts(self) -> list[tuple[Token, Token]]:
        """The first two tokens of each argument but the first, in the call that starts here."""
        starts, depth = [], 0
        for i in range(self.index, len(self.tokens) - 2):
            first, second, third = self.tokens[i : i + 3]
            depth += (first.text in _CLOSERS) - (first.text in _CLOSERS.values())
            if depth == 0:
                break
            if depth == 1 and first.text == ",":
                starts.append((second, third))
        return starts
