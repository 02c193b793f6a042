"""Write graphs out as NumPy source, and compile it.

Every name in the source is made here, so no user's text reaches it.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import zip_longest
from types import CodeType
from typing import Any

import numpy as np

from weibsym.compiler.backends.plain_floats import ONE_POINT
from weibsym.compiler.graph import Node, factors_of, terms_of, walk
from weibsym.compiler.ops import whole

# From one array for each input to one for each output.
ArrayFunction = Callable[..., tuple]
_INFIX: dict[object, str] = {
    operator.add: "+",
    operator.mul: "*",
    operator.truediv: "/",
    operator.pow: "**",
}


class Writer:
    """Statements that compute nodes, and the functions that those statements call."""

    def __init__(self, row_forms: Mapping[object, object] = {}) -> None:
        self._row_forms = row_forms  # what stands in for a function on arrays of rows
        self.names: dict[Node, str] = {}
        self.namespace: dict[str, Any] = {"inf": np.inf, "nan": np.nan}

    def name(self, node: Node) -> str:
        if (name := self.names.get(node)) is None:
            name = f"v{len(self.names)}"
            if node.kind == "const":
                return repr(node.number) if node.number >= 0 else f"({node.number!r})"
            self.names[node] = name
        return name

    def listed(self, nodes: Sequence[Node]) -> str:
        """The nodes as the items of a tuple."""
        return ", ".join(map(self.name, nodes)) + "," * bool(nodes)

    def assignment(self, node: Node, is_single: bool = False) -> str:
        """A node that `is_single` has one value for a sample, and may be computed `in_floats`."""
        return f"{self.name(node)} = {self._expression(node, ONE_POINT * is_single)}"

    def statements(self, nodes: Sequence[Node], passing: set[Node]) -> list[str]:
        """A `passing` array is let go once used, so that the next takes memory in the cache."""
        last_use = {arg: node for node in nodes for arg in node.args if arg in passing}
        lines = []
        for node in nodes:
            lines.append(self.assignment(node))
            if spent := [arg for arg in dict.fromkeys(node.args) if last_use.get(arg) is node]:
                lines.append(f"del {self.listed(spent)}")
        return lines

    def _expression(self, node: Node, prefix: str) -> str:
        if node.kind == "add":
            return self._sum(node)
        if node.kind == "mul":
            return self._product(node, prefix)
        if node.kind == "sum":  # one block's part, by the `dot` that a program is given
            return f"dot({self.listed(node.args)})"
        if node.kind == "item":
            return f"{self.name(node.args[0])}[{node.data}]"
        op = node.op
        if op.function is whole:
            return self.name(node.args[0])
        if node.kind == "call" and op.function in _INFIX:
            return f" {_INFIX[op.function]} ".join(map(self.name, node.args))
        name, function = (
            (f"{op.name}_jet", op.jet) if node.kind == "jet" else (op.name, op.function)
        )
        return self._call(prefix + name, function, ", ".join(map(self.name, node.args)))

    def _call(self, name: str, function: object, arguments: str) -> str:
        is_single = name.startswith(ONE_POINT)
        self.namespace[name] = function if is_single else self._row_forms.get(function, function)
        return f"{name}({arguments})"

    def compile(self, name: str, arguments: str, body: Sequence[str]) -> ArrayFunction:
        source = "\n    ".join([f"def {name}({arguments}):", *body])
        exec(_code(source, name), self.namespace)
        return self.namespace.pop(name)

    def _sum(self, node: Node) -> str:
        constant, terms = terms_of(node)
        parts = [
            (c, self.name(term) if abs(c) == 1 else f"{abs(c)!r} * {self.name(term)}")
            for term, c in terms.items()
        ]
        parts += [(constant, repr(abs(constant)))] if constant else []
        if parts[0][0] < 0:  # a leading minus would cost a pass over the array
            parts.insert(0, parts.pop(next((i for i, p in enumerate(parts) if p[0] > 0), 0)))
        text = "".join(f" {'-' if c < 0 else '+'} {part}" for c, part in parts)
        return text[3:] if parts[0][0] >= 0 else f"-{text[3:]}"

    def _product(self, node: Node, prefix: str) -> str:
        sides: tuple[list[str], list[str]] = [], []
        factors = factors_of(node)
        for factor, exponent in sorted(factors.items(), key=lambda own: abs(own[1]) < 2):
            name, size = self.name(factor), abs(exponent)
            side = sides[exponent < 0]
            if size in (1, 2, 3, 4):  # many times quicker than NumPy's power
                side += [name] * int(size)
            elif size == 0.5:
                side.append(self._call(f"{prefix}sqrt", np.sqrt, name))
            else:
                side.append(self._call(f"{prefix}power", np.power, f"{name}, {size:.17g}"))
        # Factors and divisors take turns, since x^2 leaves the floats long before x^2 / s^2 does.
        if len(sides[1]) > 1 and max(factors.values()) >= 2:
            turns = [f" * {name}" for name in sides[0]], [f" / {name}" for name in sides[1]]
            return "".join(map("".join, zip_longest(*turns, fillvalue=""))).removeprefix(" * ")
        return " / ".join([" * ".join(sides[0]) or "1.0", *sides[1]])


@lru_cache(maxsize=1024)
def _code(source: str, name: str) -> CodeType:
    """Names are given in order, so graphs of one shape have one source. Most short ones recur."""
    return compile(source, f"<weibsym {name}>", "exec")


def compile_function(inputs: Sequence[Node], outputs: Sequence[Node]) -> ArrayFunction:
    """A function from arrays to a tuple of arrays. An output that is constant comes as a number."""
    writer = Writer()
    nodes = [node for node in walk(outputs, set(inputs).__contains__) if node.args]
    body = writer.statements(nodes, {*nodes, *(n for n in inputs if n.args)} - set(outputs))
    body.append(f"return ({writer.listed(outputs)})")
    return writer.compile("function", writer.listed(inputs), body)
