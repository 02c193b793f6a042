"""How the printer spells R."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, Op, const, walk
from weibsym.compiler.rewriting.extremes import without_cancellation
from weibsym.compiler.rewriting.integrand import Integrand
from weibsym.compiler.subgraph import Subgraph
from weibsym.exporting.printer import WIDTH, Code, Nodes, Printer, Rank, Routine, Written, flattened
from weibsym.exporting.r.linker import runtime
from weibsym.exporting.text import comment, safe_names

# Any other Op has a function of its own name in the runtime, or else no form in R.
_SPELLED = {
    **{name: name for name in ("exp", "expm1", "log", "log1p", "abs", "sign", "floor")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "digamma", "trigamma")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "absolute": "abs",
    "gammaln": "lgamma",
    "maximum": "larger",
    "where": "if_positive",
    "either": "if_positive",
    "_riemann_zeta": "zeta",
}
_INLINE = (ops.WHOLE, ops.POSITIVE, ops.RATIO)
RESERVED = frozenset(
    """
    if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_
    NA_character_ NA_complex_
    """.split()  # noqa: SIM905
)
_TAKEN = re.compile(
    r"[xqpn]|log|(term|integrand)\d+(_cuts|_terms)?"
)  # R's usual arguments, and `inner`
# In asinh(t). Beyond the first, rounding swamps a log-integrand; on the whole line even a tail that
# falls as a power has died away by the second.
_REACH, _WHOLE_LINE_REACH = 17, 700


def r_names(declared: Sequence[str]) -> list[str]:
    """Each name as it is, or with an underscore if R or its conventions have a use for it."""
    return safe_names(declared, lambda name: name in RESERVED or _TAKEN.fullmatch(name))


def spelling(op: Op) -> str | None:
    """The R function for an Op, if there is one."""
    if isinstance(op.function, Integrand):
        return "log_integral"
    name = op.function.routine.__name__ if isinstance(op.function, Subgraph) else op.name
    return _SPELLED.get(name, name if name in runtime() else None)


def lacking(results: Nodes) -> Op | None:
    """An Op that R has no function for, here or in an integrand or a term."""
    for node in walk(flattened(results)):
        if node.kind not in ("call", "jet") or node.op in _INLINE:
            continue
        if not spelling(node.op):
            return node.op
        function = node.op.function
        if isinstance(function, Integrand) and (inner := lacking(function.log_f)):
            return inner
        if isinstance(function, Subgraph) and (inner := lacking(function.outputs)):
            return inner
    return None


class RPrinter(Printer):
    """`called` gathers the names of the runtime that the formulas use."""

    indent, room, prefix, breaks_after_sign = "  ", WIDTH - 4, "", True

    def __init__(self) -> None:
        super().__init__()
        self.called: set[str] = set()
        self._cut: set[str] = set()

    def prepared(self, graph: Node) -> Node:
        return without_cancellation(graph)

    def number(self, value: float) -> str:
        return literal(float(value))

    def power(self, base: Code, exponent: float) -> str:
        if exponent == 0.5:
            return f"sqrt({base.text})"
        return f"{base.at_least(Rank.ATOM)}^{self.number(exponent)}"

    def call(self, node: Node, args: Sequence[Code]) -> Code:
        if node.kind == "item":
            return Code(f'{args[0].text}[["{" ".join(map(str, node.data))}"]]')
        if node.calls(ops.RATIO):
            return Code(" / ".join(arg.at_least(Rank.POWER) for arg in args), Rank.SUM)
        function, *first = self._callee(node)
        self.called |= {name.strip('"') for name in (function, *first)} & runtime().keys()
        return Code(f"{function}({', '.join([*first, *(arg.text for arg in args)])})")

    def assignment(self, name: str, text: str) -> str:
        return self.wrapped(f"{name} <- ", text)

    def returned(self, results: Mapping[str, Written]) -> list[str]:
        if len(results) == 1:
            return [self._listed("", *results.values())]
        items = [self._listed(f"{name} = ", value) for name, value in results.items()]
        return [called("list", items)]

    def definition(self, name: str, routine: Routine, body: str) -> str:
        meaning = f"{comment(routine.meaning, '#', WIDTH - 2)}\n" if routine.meaning else ""
        head = f"{name} <- function({', '.join(routine.arguments.values())})"
        is_short = "\n" not in body and len(head + body) <= self.room
        return meaning + (f"{head} {body.strip()}" if is_short else f"{head} {{\n{body}\n}}")

    def _listed(self, start: str, value: Written) -> str:
        if isinstance(value, str):
            return self.wrapped(start, value)
        return called(f"{start}list", [self._listed("", item) for item in value])

    def _callee(self, node: Node) -> list[str]:
        """The function that a call or a jet runs, and the arguments that precede the node's own."""
        op, name = node.op, spelling(node.op)
        assert name, "`lacking` comes first"
        if isinstance(op.function, Integrand):
            first = [self.integrand(op.function), self._cuts(op.function)]
            if node.kind == "jet":
                return ["integral_slopes", *first, self.integrand_terms(op.function)]
            return [name, *first]
        if isinstance(op.function, Subgraph):
            return [name, self.subgraph(op.function)]
        if node.kind == "jet":
            assert isinstance(op.jet, partial)
            step, orders = op.jet.args[-2:]  # differences serve where the engine has a series
            # By name, since a parameter may be called as the function is.
            return ["stencil_jet", f'"{name}"', f'"{step.__name__}"', str(orders)]
        return [name]

    def _cuts(self, integrand: Integrand) -> str:
        name, marks = f"{self.integrand(integrand)}_cuts", integrand.landmarks
        if name not in self._cut:
            self._cut.add(name)
            reach = const(_WHOLE_LINE_REACH if marks.on_line else _REACH)
            points = [point for point in marks.points if not lacking(point)]
            arguments = {p: f"p{i}" for i, p in enumerate(integrand.parameters)}
            self.inner.append(self.function(name, Routine(arguments, {"cuts": [reach, *points]})))
        return name


def called(function: str, items: Sequence[str]) -> str:
    """A call on one line, or else with a line for each argument."""
    line = f"{function}({', '.join(items)})"
    if len(line) <= WIDTH - 8 and "\n" not in line:
        return line
    return f"{function}(\n  " + ",\n".join(items).replace("\n", "\n  ") + "\n)"


def literal(value: object) -> str:
    """A constant as source: a number, a flag, a word of the package's own, or a vector of them."""
    if isinstance(value, list | tuple):
        return f"c({', '.join(map(literal, value))})" if value else "numeric(0)"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return f'"{value}"'
    assert isinstance(value, int | float)
    text = repr(float(value)).removesuffix(".0")
    return text if math.isfinite(value) else text.replace("inf", "Inf").replace("nan", "NaN")
