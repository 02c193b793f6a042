"""A claims file's own notation: `xbar`, `G(z)` or `y[i]`, each standing for a formula."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from weibsym.errors import FormulaError
from weibsym.language.parser import Formula, parse
from weibsym.language.size_limits import MAX_LENGTH
from weibsym.language.tokens import tokenize
from weibsym.language.vocabulary import Function, spelled
from weibsym.verification.oracle.nodes import define

NAME = r"[^\W\d_]\w{0,39}"
_HEAD = re.compile(rf"({NAME})(?:\(({NAME}(?:,{NAME})*)\)|\[({NAME})\])?")


@dataclass(frozen=True)
class Abbreviation:
    name: str
    arguments: tuple[str, ...]
    indexed: bool
    formula: str

    @property
    def word(self) -> str:
        """As it is used: z, z() and z[] are three things."""
        return self.name + ("[]" if self.indexed else "()" if self.arguments else "")


def read_abbreviation(head: str, formula: object) -> Abbreviation:
    match = _HEAD.fullmatch(head.replace(" ", ""))
    if not match or not isinstance(formula, str) or len(formula) > MAX_LENGTH:
        raise FormulaError(
            f'Cannot read the definition of {head!r:.60}. Write name = "formula", '
            '"G(z)" = "formula" or "y[i]" = "formula".'
        )
    arguments = match[2] or match[3]
    names = tuple(spelled(name) for name in arguments.split(",")) if arguments else ()
    return Abbreviation(spelled(match[1]), names, bool(match[3]), formula)


def expanded(
    abbreviations: Sequence[Abbreviation],
    formula: Formula,
    names: Mapping[str, sp.Basic],
    functions: Mapping[str, Function],
) -> tuple[dict[str, sp.Basic], dict[str, Function]]:
    """The names and functions, with those abbreviations that the formula needs.

    Each may use those before it.
    """
    names, functions = dict(names), dict(functions)
    wanted, needed = _words(formula), []
    for entry in reversed(abbreviations):
        if entry.word in wanted:
            needed.append(entry)
            wanted |= _words(entry.formula) - set(entry.arguments)
    for entry in reversed(needed):
        arguments = {name: sp.Dummy(name, real=True) for name in entry.arguments}
        try:
            body = parse(entry.formula, names | arguments, functions)
        except FormulaError as error:
            raise FormulaError(f"In the definition of {entry.name}: {error}") from None
        if arguments:
            functions[entry.name + "[]" * entry.indexed] = _function(body, [*arguments.values()])
        else:
            names[entry.name] = body
    return names, functions


def _words(formula: Formula) -> set[str]:
    if not isinstance(formula, str) or len(formula) > MAX_LENGTH:
        return set()
    uses = {"(": ["()"], "{": ["()"], "[": ["()", "[]"]}
    pairs = (pair for pair in pairwise(tokenize(formula)) if pair[0].kind == "name")
    return {spelled(name.text) + use for name, after in pairs for use in uses.get(after.text, [""])}


def _function(body: sp.Expr, arguments: list[sp.Symbol]) -> Function:
    """A call, not a copy of the body, in which a sum could capture an argument's index."""
    others = sorted(body.free_symbols - set(arguments), key=str)
    function = define(("abbreviation",), [*arguments, *others], lambda: body)

    def call(*values: sp.Expr) -> sp.Expr:
        if len(values) != len(arguments) or not all(isinstance(v, sp.Expr) for v in values):
            raise FormulaError(f"This function takes {len(arguments)} value(s)")
        return function(*values, *others)

    return call
