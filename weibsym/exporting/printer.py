"""Graphs as Python that a person can read: real names, and a statement only for what is shared."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.special as sc

from weibsym.compiler import ops
from weibsym.compiler.derivatives import with_derivatives
from weibsym.compiler.graph import Node, factors_of, terms_of, walk
from weibsym.compiler.rewriting.integrand import Integrand

WIDTH = 100
_INLINE = 44  # characters; a longer subexpression gets a name
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
LOCAL = re.compile(r"(v|u|g)\d+|log_\w+")


class Printer:
    """Writes function bodies, and gathers the integrands that they call."""

    def __init__(self) -> None:
        self.integrands: list[str] = []
        self._numbers: dict[Integrand, int] = {}

    def body(self, names: Mapping[Node, str], **results: Any) -> str:
        """Statements that return the results: nodes, or lists of them to any depth."""
        return _Body(self, names, list(results.values())).text(results)

    def integrand(self, integrand: Integrand) -> int:
        if integrand not in self._numbers:
            number = self._numbers[integrand] = len(self._numbers) + 1
            parameters = integrand.parameters
            names = {integrand.t: "t"} | {p: f"p{i}" for i, p in enumerate(parameters)}
            head = f"({', '.join(names.values())}):"
            slopes = self.body(names, **derivatives(integrand.log_f, parameters))
            value = self.body(names, value=integrand.log_f)
            what = '"""The log of an integrand, with its range mapped onto the whole line."""'
            self.integrands += [
                f"def _integrand{number}{head}\n    {what}\n    {value}",
                f"def _integrand{number}_terms{head}\n    {slopes}",
            ]
        return self._numbers[integrand]


def derivatives(value: Node, variables: Sequence[Node]) -> dict[str, Any]:
    """The value, the gradient, and the Hessian's upper triangle by rows."""
    found, count = with_derivatives(value, variables), len(variables)
    second = [found[1 + count * (i + 1) + j] for i in range(count) for j in range(i, count)]
    return {"value": value, "first": found[1 : 1 + count], "second": second}


class _Body:
    def __init__(self, printer: Printer, names: Mapping[Node, str], results: list[Any]) -> None:
        self.printer, self.lines, self.count = printer, list[str](), 0
        self.written = {node: (name, _ATOM) for node, name in names.items()}
        roots = _flattened(results)
        nodes = list(walk(roots, stop=names.__contains__))
        uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
        for node in nodes:
            text, _ = self.written[node] = self._expression(node)
            is_long = len(text) > (2 * _INLINE - 8 if node in roots else _INLINE)
            is_named = is_long or (uses[node] > 1 and node.kind != "item")
            is_last = len(roots) == 1 and (node is roots[0] or roots[0].args == (node,))
            if node.args and is_named and not text.isidentifier() and not is_last:
                self.written[node] = self._named(node, text, names), _ATOM

    def text(self, results: Mapping[str, Any]) -> str:
        if len(results) == 1:
            lines = [self._statement("return ", *results.values())]
        else:
            lines = [self._statement(f"{name} = ", value) for name, value in results.items()]
            lines.append(f"return {', '.join(results)}")
        return "\n".join([*self.lines, *lines]).replace("\n", "\n    ")

    def _statement(self, start: str, value: Any) -> str:
        if isinstance(value, Node):
            return _wrapped(start, self.written[value][0])
        line = start + self._listed(value)
        if len(line) + 4 <= WIDTH:
            return line
        return "\n".join([f"{start}[", *(f"    {self._listed(item)}," for item in value), "]"])

    def _listed(self, value: Any) -> str:
        if isinstance(value, Node):
            return self.written[value][0]
        return f"[{', '.join(map(self._listed, value))}]"

    def _named(self, node: Node, text: str, names: Mapping[Node, str]) -> str:
        name = f"log_{names.get(node.args[0])}"
        if not (node.calls(ops.LOG) and node.args[0] in names):
            self.count += 1
            name = f"v{self.count}"
        self.lines.append(_wrapped(f"{name} = ", text))
        return name

    def _operand(self, node: Node, least: int) -> str:
        text, rank = self.written[node]
        return text if rank >= least else f"({text})"

    def _expression(self, node: Node) -> tuple[str, int]:
        if node.kind == "const":
            return number_text(node.data), _SUM if node.data < 0 else _ATOM
        if node.kind == "add":
            return self._sum(node)
        if node.kind == "mul":
            return self._product(node)
        if node.kind == "item":
            key = ", ".join(map(str, node.data)) + "," * (len(node.data) == 1)
            return f"{self._operand(node.args[0], _ATOM)}[{key}]", _ATOM
        if node.calls(ops.WHOLE):
            return self.written[node.args[0]]
        op, args = node.data, [self.written[arg][0] for arg in node.args]
        if isinstance(op.function, Integrand):
            name = f"_integrand{self.printer.integrand(op.function)}"
            call = ["_log_integral", name]
            call = ["_integral_slopes", name, f"{name}_terms"] if node.kind == "jet" else call
        elif node.kind == "jet":
            call = [_spelled(part) for part in (op.jet.func, *op.jet.args)]
        else:
            call = [_spelled(op.function, op.name)]
        return f"{call[0]}({', '.join([*call[1:], *args])})", _ATOM

    def _sum(self, node: Node) -> tuple[str, int]:
        constant, terms = terms_of(node)
        parts = []
        for term, c in terms.items():
            text = self._operand(term, _PRODUCT)
            if abs(c) != 1:
                factor = number_text(abs(c))
                text = factor + (text[1:] if text.startswith("1 / ") else f" * {text}")
            parts.append((c, text))
        parts += [(constant, number_text(abs(constant)))] if constant else []
        # The engine's order of addition is kept, and with it the engine's rounding.
        parts.insert(0, parts.pop(next((i for i, part in enumerate(parts) if part[0] > 0), 0)))
        text = "".join(f" {'-' if c < 0 else '+'} {part}" for c, part in parts)[3:]
        if parts[0][0] < 0:
            return f"-{text}", _SUM
        return text, _SUM if len(parts) > 1 else _PRODUCT

    def _product(self, node: Node) -> tuple[str, int]:
        def power(factor: Node, exponent: float) -> str:
            if exponent == 0.5:
                return f"np.sqrt({self.written[factor][0]})"
            if exponent == 1:
                return self._operand(factor, _POWER)
            return f"{self._operand(factor, _ATOM)}**{number_text(exponent)}"

        factors = factors_of(node).items()
        above = " * ".join(power(f, e) for f, e in factors if e > 0) or "1"
        return above + "".join(f" / {power(f, -e)}" for f, e in factors if e < 0), _PRODUCT


def number_text(value: float) -> str:
    if not np.isfinite(value):
        return repr(float(value)).replace("inf", "np.inf").replace("nan", "np.nan")
    return repr(float(value)).removesuffix(".0")


def _spelled(function: Any, name: str = "") -> str:
    """A function under its name in NumPy or SciPy; any other is copied into the module."""
    if not callable(function):
        return repr(function)
    for prefix, library in (("np", np), ("sc", sc)):
        for known in (name, function.__name__):
            if getattr(library, known, None) is function:
                return f"{prefix}.{known}"
    return f"_{function.__name__}"


def _flattened(value: Any) -> list[Node]:
    return [value] if isinstance(value, Node) else [n for item in value for n in _flattened(item)]


def _wrapped(start: str, text: str) -> str:
    """A long expression is broken before its signs, inside brackets."""
    if len(start + text) + 4 <= WIDTH:
        return start + text
    lines = [""]
    for piece in re.split(r" (?=[-+*/] )", text):
        if len(lines[-1] + piece) + 9 > WIDTH:
            lines.append("")
        lines[-1] = f"{lines[-1]} {piece}".lstrip()
    return "\n".join([f"{start}(", *(f"    {line}" for line in lines if line), ")"])
