"""How the printer spells Stan."""

import math
from collections.abc import Mapping, Sequence

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, Op, const, factors_of, substitute, walk
from weibsym.compiler.rewriting.integrand import Integrand
from weibsym.compiler.subgraph import Subgraph
from weibsym.exporting.printer import WIDTH, Code, Printer, Rank, Routine, Written, is_choice
from weibsym.exporting.stan.library import Library, definitions_in
from weibsym.exporting.text import comment

# By the name of the Op. Any other is the function of that name in special.stanfunctions.
BUILT_IN = {
    **{
        name: name
        for name in """exp expm1 log log1p abs floor sin cos tan sinh cosh tanh erf erfc digamma
        trigamma beta owens_t""".split()  # noqa: SIM905
    },
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "absolute": "abs",
    "erfcinv": "inv_erfc",
    "expit": "inv_logit",
    "gammaln": "lgamma",
    "logaddexp": "log_sum_exp",
    "maximum": "fmax",
    "softplus": "log1p_exp",
}
_ROUTINES = ("logit_at", "series_plan", "series_sum")
_CAP = 300.0  # as in capped_exp
# How far an integral is followed: on an axis of logs, as far as rounding allows; on x itself,
# as far as its square is a float.
_REACH, _WHOLE_LINE_REACH = 1e7, 1e150


class LackingError(Exception):
    def __init__(self, op: Op) -> None:
        self.op = op


def capped(graph: Node) -> Node:
    """With no exponential that overflows. In Stan one spoils the gradient even if it is unused."""
    new: dict[Node, Node] = {}
    for node in walk([graph]):
        if (node.calls(ops.EXP) or node.calls(ops.EXPM1)) and node.args[0].sign >= 0:
            a = substitute(node.args[0], new)
            is_plain = node.calls(ops.EXP)
            far = const(math.exp(_CAP))
            new[node] = ops.CAPPED_EXP(a) if is_plain else ops.either(a - _CAP, far, ops.EXPM1(a))
    return substitute(graph, new)


class StanPrinter(Printer):
    """Every name that it makes begins with `prefix`. Raises LackingError for what Stan lacks."""

    indent = "  "
    room = WIDTH - 6
    is_lazy = True

    def __init__(self, prefix: str) -> None:
        super().__init__()
        self.prefix, self.library = prefix, Library(prefix)
        self._written: dict[Integrand | Subgraph, str] = {}
        self._plans: set[str] = set()  # the only values that are arrays

    def number(self, value: float) -> str:
        """Never an integer, which Stan would divide as one."""
        if math.isfinite(value):
            return repr(float(value))
        if math.isnan(value):
            return "not_a_number()"
        return "positive_infinity()" if value > 0 else "negative_infinity()"

    def power(self, base: Code, exponent: float) -> str:
        if exponent in (0.5, 2):
            return f"{'square' if exponent == 2 else 'sqrt'}({base.text})"
        return f"{base.at_least(Rank.ATOM)}^{self.number(exponent)}"

    def call(self, node: Node, args: Sequence[Code]) -> Code:
        name, texts = node.op.name, [arg.text for arg in args]
        if is_choice(node):
            test, then, otherwise = (arg.at_least(Rank.SUM) for arg in args)
            return Code(f"{test} > 0 ? {then} : {otherwise}", Rank.CHOICE)
        if name == "ratio":
            above, below = (arg.at_least(Rank.POWER) for arg in args)
            return Code(f"({above} / {below})")
        if name == "log_abs":
            return Code(f"log(abs({texts[0]}))")
        if name == "part_of":
            return Code(f"{texts[0]}[{int(node.args[1].number) + 1}]")
        if name == "log_betaincinv":
            return Code(f"log(inv_inc_beta({', '.join(texts)}))")
        function, texts = self._callee(node, texts)
        code = Code(f"{function}({', '.join(texts)})")
        self._plans |= {code.text} if name.startswith("series_plan") else set()
        return code

    def assignment(self, name: str, text: str) -> str:
        kind = "array[4] real" if text in self._plans else "real"
        return self.wrapped(f"{kind} {name} = ", text, ";")

    def choice(
        self, name: str, test: Code, then: tuple[list[str], str], otherwise: tuple[list[str], str]
    ) -> str:
        first, second = (
            self.indented([*lines, self.wrapped(f"{name} = ", value, ";")])
            for lines, value in (then, otherwise)
        )
        condition = f"{test.at_least(Rank.SUM)} > 0"
        return f"real {name};\nif ({condition}) {{\n{first}\n}} else {{\n{second}\n}}"

    def returned(self, results: Mapping[str, Written]) -> list[str]:
        [value] = results.values()
        text = value if isinstance(value, str) else f"{{{', '.join(map(str, value))}}}"
        return [self.wrapped("return ", text, ";")]

    def definition(self, name: str, routine: Routine, body: str) -> str:
        is_one = all(isinstance(value, Node) for value in routine.results.values())
        head = f"{'real' if is_one else 'array[] real'} {name}"
        return self.block(head, list(routine.arguments.values()), body, routine.meaning)

    def block(self, head: str, arguments: Sequence[str], body: str, meaning: str = "") -> str:
        """A function of real arguments, whose body is indented already."""
        declared = ", ".join(f"real {argument}" for argument in arguments)
        if len(head + declared) > self.room:
            declared = f"\n{self.indented([declared])}\n"
        above = f"{comment(meaning, '//', self.room)}\n" if meaning else ""
        return f"{above}{head}({declared}) {{\n{body}\n}}"

    def prepared(self, graph: Node) -> Node:
        """Searches and quadrature try far points, and then discard them."""
        return capped(graph)

    def _callee(self, node: Node, texts: list[str]) -> tuple[str, list[str]]:
        """The function that a call runs, and its arguments."""
        op, name = node.op, node.op.name
        if isinstance(op.function, Integrand | Subgraph):
            if op.function not in self._written:
                self._written[op.function] = self._routine(op, op.function)
            return self._written[op.function], texts
        if name in BUILT_IN:
            return BUILT_IN[name], texts
        if name == "arccot":
            return "atan2", ["1.0", *texts]
        if name in ("log_gammainc", "log_gammaincc"):
            return self.library.special("log_gamma_share"), [*texts, str(int(name.endswith("cc")))]
        if name == "lambert_w":
            branch = _whole(node.args[1], op, (0, -1)) if node.args[1:] else 0
            return "lambert_wm1" if branch else "lambert_w0", texts[:1]
        if name == "polygamma":
            return ("digamma", "trigamma")[_whole(node.args[0], op, (0, 1))], texts[1:]
        if name == "jv":
            return "bessel_first_kind", [str(_whole(node.args[0], op)), texts[1]]
        if name == "log_kve":
            texts = [str(_whole(node.args[0], op)), texts[1]]
        if name == "stirling_remainder":
            _whole(node.args[0], op, (0,))
            texts = texts[1:]
        if name not in definitions_in("special"):
            raise LackingError(op)
        return self.library.special(name), texts

    def _routine(self, op: Op, function: Integrand | Subgraph) -> str:
        if isinstance(function, Subgraph):
            if (routine := function.routine.__name__) not in _ROUTINES:
                raise LackingError(op)
            inner, count = self.subgraph(function), len(function.inputs) - 1
        else:
            routine, inner, count = (
                "log_integral",
                self.integrand(function),
                len(function.parameters),
            )
        names, number = [f"p{i}" for i in range(count)], str(len(self._written) + 1)
        blanks = {
            "INNER": inner,
            "PARAMETERS": ", ".join(f"real {name}" for name in names),
            "PASSED": ", ".join(names),
        }
        if isinstance(function, Integrand):
            marks, cuts = function.landmarks, "{low, high}"
            if marks.points:
                arguments = dict(zip(function.parameters, names, strict=True))
                points = Routine(arguments, {"points": [_guarded(capped(p)) for p in marks.points]})
                self.inner.append(self.function(f"{inner}_cuts", points))
                cuts = f"append_array({cuts}, {inner}_cuts({blanks['PASSED']}))"
            reach = _WHOLE_LINE_REACH if marks.on_line else _REACH
            blanks |= {
                "CUTS": cuts,
                "EDGE_COUNT": str(len(marks.points) + 2),
                "REACH": f"{reach:g}",
            }
        before = set(self.library.definitions)
        name = self.library.routine(routine, number, blanks)
        for new in [key for key in self.library.definitions if key not in before]:
            self.inner.append(self.library.definitions.pop(new))  # below the function that it runs
        return name


def _guarded(point: Node) -> Node:
    """NaN where it would divide by 0 or take the log of 0, which must not even be tried."""
    risks: list[Node] = []
    for node in walk([point]):
        if node.kind == "mul":
            risks += [factor for factor, power in factors_of(node).items() if power < 0]
        risks += node.args if node.calls(ops.LOG_ABS) else ()
    for risk in reversed(dict.fromkeys(risks)):
        point = point if risk.sign else ops.WHERE(ops.ABS(risk), point, const(math.nan))
    return point


def _whole(node: Node, op: Op, allowed: Sequence[int] = ()) -> int:
    """An argument that Stan takes only as a fixed whole number."""
    if node.kind != "const" or node.number % 1 or (allowed and node.number not in allowed):
        raise LackingError(op)
    return int(node.number)
