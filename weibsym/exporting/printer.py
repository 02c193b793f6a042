"""Graphs as code that a person can read: real names, and a statement only for what is shared.

`Printer` decides what is named, bracketed and wrapped. Each language has a dialect, a subclass
that spells numbers, powers, calls and statements.
"""

import re
import textwrap
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import count, pairwise
from typing import NamedTuple

from weibsym.compiler import ops
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import Node, factors_of, terms_of, walk
from weibsym.compiler.rewriting.integrand import Integrand
from weibsym.compiler.subgraph import Subgraph

WIDTH = 100
_INLINE, _RESULT = 44, 80  # characters; a longer subexpression, or result, gets a name
LOCAL = re.compile(r"v\d+|log_\w+")  # the printer's own variables

Nodes = Node | Sequence["Nodes"]
Written = str | Sequence["Written"]  # the text of `Nodes`


@dataclass(frozen=True)
class Routine:
    """A function to be written: its arguments in order, and its results, each with a name."""

    arguments: Mapping[Node, str]
    results: Mapping[str, Nodes]
    meaning: str = ""

    @property
    def value(self) -> Node:
        """The result of one that gives a single number."""
        value = self.results["value"]
        assert isinstance(value, Node)
        return value


def expansion(
    value: Node, variables: Sequence[Node], logged: Collection[Node] = ()
) -> dict[str, Nodes]:
    """The value, the gradient, and the Hessian's upper triangle by rows; by the logs of some."""
    by = [Derivative(variable) for variable in variables]
    for derive in by:
        if derive.variable in logged:
            derive.done[derive.variable] = derive.variable
    first = [derive(value) for derive in by]
    second = [derive(slope) for i, slope in enumerate(first) for derive in by[i:]]
    return {"value": value, "first": first, "second": second}


class Rank(IntEnum):
    """How tightly an expression binds."""

    CHOICE, SUM, PRODUCT, POWER, ATOM = range(5)


class Code(NamedTuple):
    text: str
    rank: Rank = Rank.ATOM

    def at_least(self, rank: Rank) -> str:
        """The text, in brackets if it binds less tightly than that."""
        return self.text if self.rank >= rank else f"({self.text})"


class Printer(ABC):
    """Writes functions, and gathers in `inner` the integrands and terms that they call."""

    indent = "    "
    room = WIDTH - 4  # for a statement
    prefix = "_"  # of the names in `inner`
    breaks_after_sign = False  # where a line that is complete would end the statement
    is_lazy = False  # whether what only one branch needs is computed in that branch

    def __init__(self) -> None:
        self.inner: list[str] = []
        self._numbers: dict[Integrand | Subgraph, int] = {}
        self._expanded: set[Integrand] = set()

    @abstractmethod
    def number(self, value: float) -> str:
        """Any float, also one that is not finite."""

    @abstractmethod
    def power(self, base: Code, exponent: float) -> str:
        """For a positive exponent other than 1. It must bind more tightly than a product."""

    @abstractmethod
    def call(self, node: Node, args: Sequence[Code]) -> Code:
        """A node of the kind call, jet or item."""

    @abstractmethod
    def assignment(self, name: str, text: str) -> str: ...

    @abstractmethod
    def returned(self, results: Mapping[str, Written]) -> list[str]:
        """The last statements of a function."""

    @abstractmethod
    def definition(self, name: str, routine: Routine, body: str) -> str:
        """A function around its body, which is indented already."""

    def choice(
        self, name: str, test: Code, then: tuple[list[str], str], otherwise: tuple[list[str], str]
    ) -> str:
        """If lazy: sets `name` by the sign of the test. A branch is its statements and value."""
        raise NotImplementedError

    def prepared(self, graph: Node) -> Node:
        """The graph of an integrand or a term, as it is to be written."""
        return graph

    def function(self, name: str, routine: Routine) -> str:
        return self.definition(name, routine, self.indented(self.statements(routine)))

    def statements(self, routine: Routine) -> list[str]:
        lines, results = self.computed(routine)
        return [*lines, *self.returned(results)]

    def computed(self, routine: Routine) -> tuple[list[str], dict[str, Written]]:
        """The statements, and the text of each result after them."""
        known = {node: Code(name) for node, name in routine.arguments.items()}
        block = _Block(self, routine.arguments, known, (f"v{i}" for i in count(1)))
        block.write(flattened(list(routine.results.values())))
        return block.lines, {name: block.text(value) for name, value in routine.results.items()}

    def indented(self, lines: Sequence[str]) -> str:
        return textwrap.indent("\n".join(lines), self.indent)

    def wrapped(self, start: str, text: str, end: str = "") -> str:
        """A long expression is broken at its signs, inside brackets."""
        if len(start + text + end) <= self.room:
            return start + text + end
        signs = re.finditer(r"(?<= [-+*/]) " if self.breaks_after_sign else r" (?=[-+*/] )", text)
        places = [sign.start() for sign in signs]
        depths = {i: text.count("(", 0, i) - text.count(")", 0, i) for i in places}
        lines, room = [text], self.room - len(self.indent)
        for depth in sorted(set(depths.values())):  # no deeper inside brackets than need be
            if max(map(len, lines)) > room:
                lines = _filled(text, [i for i in places if depths[i] <= depth], room)
        return f"{start}(\n{self.indented(lines)}\n){end}"

    def subgraph(self, subgraph: Subgraph) -> str:
        """The name of a function from its inputs to the list of its outputs."""
        name, is_new = self._inner_name("term", subgraph)
        if is_new:
            arguments = {node: f"p{i}" for i, node in enumerate(subgraph.inputs)}
            values = [self.prepared(output) for output in subgraph.outputs]
            self.inner.append(self.function(name, Routine(arguments, {"values": values})))
        return name

    def integrand(self, integrand: Integrand) -> str:
        """The name of a function of (t, *parameters), which gives the log of the integrand."""
        name, is_new = self._inner_name("integrand", integrand)
        if is_new:
            meaning = "The log of an integrand, with its range mapped onto the whole line."
            value = self.prepared(integrand.log_f)
            routine = Routine(_arguments_of(integrand), {"value": value}, meaning)
            self.inner.append(self.function(name, routine))
        return name

    def integrand_terms(self, integrand: Integrand) -> str:
        """The name of a function that gives its `expansion` by the parameters."""
        name = f"{self.integrand(integrand)}_terms"
        if integrand not in self._expanded:
            self._expanded.add(integrand)
            terms = expansion(integrand.log_f, integrand.parameters)
            self.inner.append(self.function(name, Routine(_arguments_of(integrand), terms)))
        return name

    def _inner_name(self, stem: str, function: Integrand | Subgraph) -> tuple[str, bool]:
        is_new = function not in self._numbers
        number = self._numbers.setdefault(function, len(self._numbers) + 1)
        return f"{self.prefix}{stem}{number}", is_new


def _filled(text: str, spaces: Sequence[int], room: int) -> list[str]:
    """In lines that are broken only at those places."""
    lines, start = [], 0
    for here, following in pairwise([*spaces, len(text)]):
        if following - start > room:
            lines.append(text[start:here])
            start = here + 1
    return [*lines, text[start:]]


def _arguments_of(integrand: Integrand) -> dict[Node, str]:
    return {integrand.t: "t"} | {p: f"p{i}" for i, p in enumerate(integrand.parameters)}


def is_choice(node: Node) -> bool:
    return node.calls(ops.WHERE) or node.calls(ops.EITHER)


def flattened(value: Nodes) -> list[Node]:
    return [value] if isinstance(value, Node) else [n for item in value for n in flattened(item)]


class _Block:
    """The statements of a function, or of a branch in one."""

    def __init__(
        self,
        printer: Printer,
        arguments: Mapping[Node, str],
        known: Mapping[Node, Code],
        names: Iterator[str],
    ) -> None:
        self.printer, self.arguments, self.names = printer, arguments, names
        self.written, self.lines = dict(known), list[str]()

    def text(self, value: Nodes) -> Written:
        if isinstance(value, Node):
            return self.written[value].text
        return [self.text(item) for item in value]

    def write(self, roots: Sequence[Node]) -> None:
        nodes = list(walk(roots, stop=self.written.__contains__))
        uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
        for node in self._always_needed(roots, nodes) if self.printer.is_lazy else nodes:
            text, _ = self.written[node] = self._expression(node)
            is_long = len(text) > (_RESULT if node in roots else _INLINE)
            is_named = is_long or (uses[node] > 1 and node.kind != "item")
            is_last = len(roots) == 1 and (node is roots[0] or roots[0].args == (node,))
            if node.args and is_named and not text.isidentifier() and not is_last:
                self.written[node] = Code(self._named(node, text))

    @staticmethod
    def _always_needed(roots: Sequence[Node], nodes: Sequence[Node]) -> list[Node]:
        needed = set(roots)
        for node in reversed(nodes):
            if node in needed:
                needed.update(node.args[:1] if is_choice(node) else node.args)
        return [node for node in nodes if node in needed]

    def _named(self, node: Node, text: str) -> str:
        is_plain_log = node.calls(ops.LOG) and node.args[0] in self.arguments
        name = f"log_{self.arguments[node.args[0]]}" if is_plain_log else next(self.names)
        self.lines.append(self.printer.assignment(name, text))
        return name

    def _expression(self, node: Node) -> Code:
        if node.kind == "const":
            return Code(self.printer.number(node.data), Rank.SUM if node.data < 0 else Rank.ATOM)
        if node.kind == "add":
            return self._sum(node)
        if node.kind == "mul":
            return self._product(node)
        if node.calls(ops.WHOLE) or node.calls(ops.POSITIVE):
            return self.written[node.args[0]]
        if self.printer.is_lazy and is_choice(node):
            return self._choice(node)
        return self.printer.call(node, [self.written[arg] for arg in node.args])

    def _choice(self, node: Node) -> Code:
        test, branches = self.written[node.args[0]], list[tuple[list[str], Code]]()
        for value in node.args[1:]:
            block = _Block(self.printer, self.arguments, self.written, self.names)
            block.write([value])
            branches.append((block.lines, block.written[value]))
        length = len(test.text) + sum(len(code.text) for _, code in branches)
        if length <= _RESULT and not any(lines for lines, _ in branches):
            return self.printer.call(node, [test, *(code for _, code in branches)])
        name, texts = next(self.names), ((lines, code.text) for lines, code in branches)
        self.lines.append(self.printer.choice(name, test, *texts))
        return Code(name)

    def _sum(self, node: Node) -> Code:
        (constant, terms), number = terms_of(node), self.printer.number
        parts, one_over = [], f"{number(1.0)} / "
        for term, c in terms.items():
            text = self.written[term].at_least(Rank.PRODUCT)
            if abs(c) != 1:
                rest = f"/ {text[len(one_over) :]}" if text.startswith(one_over) else f"* {text}"
                text = f"{number(abs(c))} {rest}"
            parts.append((c, text))
        parts += [(constant, number(abs(constant)))] if constant else []
        # The engine's order of addition is kept, and with it the engine's rounding.
        parts.insert(0, parts.pop(next((i for i, part in enumerate(parts) if part[0] > 0), 0)))
        text = "".join(f" {'-' if c < 0 else '+'} {part}" for c, part in parts)[3:]
        if parts[0][0] < 0:
            return Code(f"-{text}", Rank.SUM)
        return Code(text, Rank.SUM if len(parts) > 1 else Rank.PRODUCT)

    def _product(self, node: Node) -> Code:
        def power(factor: Node, exponent: float) -> str:
            base = self.written[factor]
            return (
                base.at_least(Rank.POWER) if exponent == 1 else self.printer.power(base, exponent)
            )

        factors = factors_of(node).items()
        above = " * ".join(power(f, e) for f, e in factors if e > 0) or self.printer.number(1.0)
        below = "".join(f" / {power(f, -e)}" for f, e in factors if e < 0)
        return Code(above + below, Rank.PRODUCT)
