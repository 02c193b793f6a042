"""The operators of a model formula, which combine terms even where they read as arithmetic."""

import ast
import re
from collections.abc import Collection

import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Token

from weibsym.errors import FormulaError
from weibsym.estimation.regression.factors import QUOTED, Code

_EXPONENTIAL = re.compile(r"[\d.]+[eE]\d*")  # formulaic reads 1e3, and the 1e of 1e-3, as names
_AS_PYTHON = {":": "@", "in": "%"}
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def with_powers(formula: str) -> str:
    """With ** for ^, which inside a call would be Python's exclusive or."""
    return re.sub(rf"{QUOTED.pattern}|\^", lambda m: "**" if m[0] == "^" else m[0], formula)


def operands(formula: str) -> list[Code]:
    """The columns and calls in a formula, whether or not its operators make sense."""
    return [Code.of(t.to_factor()) for t in tokenize(with_powers(formula)) if _is_operand(t)]


def refuse_arithmetic(formula: str, table: pd.DataFrame) -> None:
    """`1/x` and `x^2` are both plain x to formulaic, which is never what was meant."""
    reading = _Reading(formula, table)
    try:
        tree = ast.parse(reading.source.strip(), mode="eval").body
    except SyntaxError:  # formulaic will say what is wrong
        return
    mended = reading.mended(tree, is_outermost=True)
    if not reading.is_faulty:
        return
    advice = "Put arithmetic on numbers inside I(), as in I(1/x)."
    if reading.is_mendable:
        advice = f'For arithmetic, write "{reading.text(mended)}".'
    if reading.has_ratio:
        advice += " To nest b within a, write C(a)/b, or a + a:b."
    raise FormulaError(
        f"The model formula {formula!r} would not be computed as it reads: outside I(), the "
        f"signs + - * / ^ add, remove and cross terms. {advice}"
    )


class _Reading:
    """A formula as Python reads it, with a short name for each column or call."""

    def __init__(self, formula: str, table: pd.DataFrame) -> None:
        self.source, self._names = "", dict[str, str]()
        self._labels: set[str] = set()  # text and C(...), on which there is no arithmetic
        self._categories: set[str] = set()  # those, and numbers that are stored as a category
        self.is_faulty, self.is_mendable, self.has_ratio = False, True, False
        for token in tokenize(with_powers(formula)):
            is_operand = _is_operand(token)
            word = self._named(token, table) if is_operand else token.token
            self.source += f" {word} " if is_operand else _AS_PYTHON.get(word, word)

    def text(self, node: ast.expr) -> str:
        text = ast.unparse(node).replace(" ** ", "^").replace(" / ", "/").replace(" * ", "*")
        text = text.replace(" @ ", ":").replace(" % ", " %in% ")
        written = {name: operand for operand, name in self._names.items()}
        return re.sub(r"\bx\d+\b", lambda found: written[found[0]], text)

    def mended(self, node: ast.expr, is_outermost: bool = False) -> ast.expr:
        """With I() around each part that reads as arithmetic."""
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return self._protected(node) if self._is_numeric(node) and _names(node) else node
        if not isinstance(node, ast.BinOp):
            return node
        is_sum = isinstance(node.op, ast.Add | ast.Sub)
        if is_sum and self._shifts(node, is_outermost):
            return self._mended_sum(node, is_outermost)
        if not is_sum and self._computes(node):
            return self._protected(node)
        left, right = (self.mended(n, is_outermost and is_sum) for n in (node.left, node.right))
        return ast.BinOp(left, node.op, right)

    def _named(self, token: Token, table: pd.DataFrame) -> str:
        code, written = Code.of(token.to_factor()), token.token
        if (opener := _opener(token)) in "`{":
            written = f"`{written}`" if opener == "`" else f"I({written})"
        name = self._names.setdefault(written, f"x{len(self._names)}")
        column = table.get(code.names[0]) if code.is_column else None
        if isinstance(column, pd.Series) and isinstance(column.dtype, pd.CategoricalDtype):
            self._categories.add(name)
            column = column.cat.categories
        is_text = column is not None and pd.api.types.infer_dtype(column) not in _NUMBERS
        if is_text or code.is_category or code.is_condition:
            self._labels.add(name)
            self._categories.add(name)
        return name

    def _is_numeric(self, node: ast.expr) -> bool:
        return self._labels.isdisjoint(_names(node))

    def _shifts(self, node: ast.BinOp, is_outermost: bool) -> bool:
        """Whether a sum has a number that is no intercept, or takes away what is not there."""
        if any(not _names(side) and not _is_intercept(side) for side in (node.left, node.right)):
            return True
        if isinstance(node.op, ast.Add):
            return False
        if _is_intercept(node.right):
            return not is_outermost and self._is_numeric(node)
        return self._is_numeric(node.right) and _terms(node.left).isdisjoint(_terms(node.right))

    def _computes(self, node: ast.BinOp) -> bool:
        """Whether a product, ratio or power is something else as an operation on terms."""
        left, op, right = node.left, node.op, node.right
        if isinstance(op, ast.Pow):
            has_number = any(isinstance(part, ast.Constant) for part in ast.walk(left))
            is_idle = has_number or _terms(node) <= _terms(left)
            return self._is_numeric(node) and is_idle and ast.unparse(right) != "1"
        if isinstance(op, ast.Mult | ast.Div) and not (_names(left) and _names(right)):
            return True
        if isinstance(op, ast.Div):
            is_ratio = self._categories.isdisjoint(_names(node))
            self.has_ratio |= is_ratio
            return is_ratio
        is_repeated = isinstance(right, ast.Name) and right.id in _multiplied(left)
        return is_repeated and self._is_numeric(right)

    def _mended_sum(self, node: ast.BinOp, is_outermost: bool) -> ast.expr:
        """In a + b - 273, the number belongs to b."""
        before, last = None, node.left
        if isinstance(last, ast.BinOp) and isinstance(last.op, ast.Add) and _names(last.right):
            before, last = last.left, last.right
        if not self._is_numeric(last) and isinstance(node.op, ast.Sub) and _names(node.right):
            before, part = node.left, self._protected(ast.UnaryOp(ast.USub(), node.right))
        else:
            part = self._protected(ast.BinOp(last, node.op, node.right))
        return ast.BinOp(self.mended(before, is_outermost), ast.Add(), part) if before else part

    def _protected(self, node: ast.expr) -> ast.expr:
        self.is_faulty = True
        self.is_mendable &= self._is_numeric(node) and bool(_names(node))
        product = ast.parse(ast.unparse(node).replace("@", "*"), mode="eval").body
        return ast.Call(ast.Name("I"), [product], [])


def _opener(token: Token) -> str:
    return (token.source or "")[token.source_start or 0]


def _is_operand(token: Token) -> bool:
    if token.kind is Token.Kind.NAME:
        return _opener(token) == "`" or not _EXPONENTIAL.fullmatch(token.token)
    return token.kind is Token.Kind.PYTHON


def _names(node: ast.expr) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def _is_intercept(node: ast.expr) -> bool:
    """Whether it only puts the intercept in or takes it out, as 0, -1 and 0 + 1 do."""
    return bool(re.fullmatch(r"[-+ ]*[01]( [-+] [01])*", ast.unparse(node)))


def _multiplied(node: ast.expr) -> Collection[str]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.MatMult):
        return {*_multiplied(node.left), *_multiplied(node.right)}
    return {node.id} if isinstance(node, ast.Name) else ()


def _terms(node: ast.expr) -> set[frozenset[str]]:
    """Those that formulaic makes of it, without the intercept; none if it makes no sense of it."""
    try:
        formula = Formula(ast.unparse(node).replace("@", ":").replace("%", "%in%"))
    except (FormulaicError, StopIteration, TypeError, ValueError):  # the last three from x**-1
        return set()
    return {frozenset(f.expr for f in term.factors) for term in formula} - {frozenset("1")}
