"""How the printer spells Python."""

import json
import keyword
import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from weibsym.compiler import ops
from weibsym.compiler.graph import Node
from weibsym.compiler.rewriting.integrand import Integrand
from weibsym.compiler.subgraph import Subgraph
from weibsym.exporting.printer import Code, Printer, Rank, Routine, Written
from weibsym.exporting.python.linker import Linker
from weibsym.exporting.python.runtime import clenshaw_curtis
from weibsym.exporting.text import safe_names

# What the functions that take the parameters by name also mention.
_TAKEN = """
    x q np sc logpdf logcdf logsf ppf value first second lowest highest unit shift
    jacobian bend self cause position place
""".split()  # noqa: SIM905
_OF_SEARCH = re.compile(r"(u|g)\d+")


def python_names(declared: Sequence[str]) -> list[str]:
    """Each name as it is, or with an underscore if Python or the module has a use for it."""
    return safe_names(
        declared,
        lambda name: keyword.iskeyword(name) or name in _TAKEN or _OF_SEARCH.fullmatch(name),
    )


class PythonPrinter(Printer):
    """`linker` gathers the routines that are called."""

    def __init__(self, linker: Linker, is_on_whole_line: bool = False) -> None:
        super().__init__()
        self._linker, self._reach = linker, "WHOLE_LINE_REACH" if is_on_whole_line else "REACH"

    def number(self, value: float) -> str:
        return literal(float(value))

    def power(self, base: Code, exponent: float) -> str:
        if exponent == 0.5:
            return f"np.sqrt({base.text})"
        return f"{base.at_least(Rank.ATOM)}**{self.number(exponent)}"

    def call(self, node: Node, args: Sequence[Code]) -> Code:
        if node.kind == "item":
            key = ", ".join(map(str, node.data)) + "," * (len(node.data) == 1)
            return Code(f"{args[0].text}[{key}]")
        if node.calls(ops.LOG_ABS):
            return Code(f"np.log(np.abs({args[0].text}))")
        function, *first = self._callee(node)
        return Code(f"{function}({', '.join([*first, *(arg.text for arg in args)])})")

    def assignment(self, name: str, text: str) -> str:
        return self.wrapped(f"{name} = ", text)

    def returned(self, results: Mapping[str, Written]) -> list[str]:
        if len(results) == 1:
            return [self._statement("return ", *results.values())]
        last = [self._statement(f"{name} = ", value) for name, value in results.items()]
        return [*last, f"return {', '.join(results)}"]

    def definition(self, name: str, routine: Routine, body: str) -> str:
        meaning = f'{self.indent}"""{routine.meaning}"""\n' * bool(routine.meaning)
        return f"def {name}({', '.join(routine.arguments.values())}):\n{meaning}{body}"

    def _statement(self, start: str, value: Written) -> str:
        if isinstance(value, str):
            return self.wrapped(start, value)
        if len(line := start + _listed(value)) <= self.room:
            return line
        return f"{start}[\n{self.indented([f'{_listed(item)},' for item in value])}\n]"

    def _callee(self, node: Node) -> list[str]:
        """The function that a call or a jet runs, and the arguments that precede the node's own."""
        op, spelled, is_jet = node.op, self._linker.spelled, node.kind == "jet"
        if isinstance(op.function, Integrand):
            name = self.integrand(op.function)
            reach = self._linker.named(clenshaw_curtis, self._reach)
            if is_jet:
                terms = self.integrand_terms(op.function)
                return [spelled(clenshaw_curtis.integral_slopes), name, terms, reach]
            return [spelled(clenshaw_curtis.log_integral), name, reach]
        if isinstance(op.function, Subgraph):
            return [spelled(op.function.routine), self.subgraph(op.function)]
        function = op.jet if is_jet and op.jet else op.function
        if isinstance(function, partial) and not function.keywords:
            parts = (function.func, *function.args)
            return [spelled(part) if callable(part) else literal(part) for part in parts]
        return [spelled(function, op.name)]


def _listed(value: Written) -> str:
    return value if isinstance(value, str) else f"[{', '.join(map(_listed, value))}]"


def literal(value: object) -> str:
    """A constant as source: a number, a flag or a name, or a tuple or dict of them."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(k)}: {literal(v)}' for k, v in value.items())}}}"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if not isinstance(value, float):
        return repr(value)
    text = repr(float(value)).removesuffix(".0")
    return text if np.isfinite(value) else text.replace("inf", "np.inf").replace("nan", "np.nan")
