"""Expression graphs: the form a formula takes between SymPy and generated code.

Equal subexpressions are one node, so derivatives share their work with the value, and a rewriting
that was chosen for its accuracy is never simplified away again. This is hash consing:
Filliâtre and Conchon (2006), Type-safe modular hash-consing.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from operator import attrgetter
from typing import Any, Literal
from weakref import WeakValueDictionary

from weibsym.arrays import Values

Kind = Literal["const", "var", "add", "mul", "call", "jet", "item", "sum", "marks"]
_RESIDUE = 1e-15  # a few units in the last place; of 1 for a small constant, which may be a log
_CANCELLED = 1e-10  # of a term: a larger sum is no residue, however small
Jet = Mapping[tuple[int, ...], Values]  # first and second derivatives, keyed by (i,) and (i, j)


@dataclass(frozen=True, eq=False, repr=False)
class Op:
    """A function that generated code calls."""

    name: str
    function: Callable[..., Values]
    # The derivative of a call by its i-th argument, or None where only `jet` can give it.
    partial: Callable[[Node, int], Node | None]
    sign: Callable[[Node], int] = lambda node: 0
    jet: Callable[..., Jet] | None = None  # the derivatives, numerically
    ulps: float = 1.0  # its rounding error, relative to its value
    absolute_ulps: float = 0.0  # and relative to 1
    error: Callable[..., Node] | None = (
        None  # from its arguments: what adds to that, where it varies
    )

    def __call__(self, *args: Node) -> Node:
        return _recent("call", self, args)

    def __repr__(self) -> str:
        return self.name


class Node:
    """One of these kinds, with its `data`:

    const   the value
    var     (name, sign)
    add     (constant, coefficients of the args)
    mul     exponents of the args
    call    the Op
    jet     the Op, whose numerical derivatives this holds
    item    the key of one derivative in its arg, a jet
    sum     the group of observations over which its arg is summed
    marks   anything; it only gives one key to several graphs
    """

    __slots__ = ("__weakref__", "args", "data", "key", "kind", "sign", "variables")
    kind: Kind
    data: Any  # typed by `op`, `number`, `terms_of` and `factors_of`
    args: tuple[Node, ...]
    key: str
    sign: int  # 1 or -1 where it is known, else 0
    variables: frozenset[Node]

    @property
    def op(self) -> Op:
        return self.data

    @property
    def number(self) -> float:
        return self.data

    def calls(self, op: Op) -> bool:
        return self.kind == "call" and self.data is op

    def __add__(self, other: Node | float) -> Node:
        return linear([(1.0, self), (1.0, as_node(other))])

    def __sub__(self, other: Node | float) -> Node:
        return linear([(1.0, self), (-1.0, as_node(other))])

    def __rsub__(self, other: float) -> Node:
        return as_node(other) - self

    def __neg__(self) -> Node:
        return linear([(-1.0, self)])

    def __mul__(self, other: Node | float) -> Node:
        return product([(self, 1.0), (as_node(other), 1.0)])

    def __truediv__(self, other: Node | float) -> Node:
        return product([(self, 1.0), (as_node(other), -1.0)])

    def __rtruediv__(self, other: float) -> Node:
        return as_node(other) / self

    def __pow__(self, exponent: float) -> Node:
        return product([(self, float(exponent))])

    __radd__ = __add__
    __rmul__ = __mul__


_nodes: WeakValueDictionary[str, Node] = WeakValueDictionary()
_lock = threading.RLock()
_BY_KEY = attrgetter("key")
_NO_VARIABLES: frozenset[Node] = frozenset()


def make(kind: Kind, data: Hashable, args: Iterable[Node] = ()) -> Node:
    """The one node with this content, as given and without simplification."""
    args = tuple(args)
    # Operands are ordered by this digest, so every process adds them up in the same order.
    content = f"{kind}{data!r}{''.join(map(_BY_KEY, args))}"
    key = blake2b(content.encode(), digest_size=12).hexdigest()
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = Node()
            node.kind, node.data, node.args, node.key = kind, data, args, key
            variables = frozenset([node]) if kind == "var" else _NO_VARIABLES
            for arg in args:
                if not arg.variables <= variables:
                    variables = variables | arg.variables if variables else arg.variables
            node.variables, node.sign = variables, _sign(node)
            _nodes[key] = node
    return node


# Most nodes are asked for again soon, and this finds them with no digest. It is only for data
# that are written alike where they are equal, as 1 and 1.0 are not.
_recent = lru_cache(maxsize=8192)(make)


def _sign(node: Node) -> int:
    kind, data = node.kind, node.data
    if kind == "add":
        sign = (data[0] > 0) - (data[0] < 0)
        for term, coefficient in zip(node.args, data[1], strict=True):
            own = term.sign if coefficient > 0 else -term.sign
            if not own or own == -sign:
                return 0
            sign = own
        return sign
    if kind == "mul":
        sign = 1
        for factor, exponent in zip(node.args, data, strict=True):
            sign *= factor.sign if exponent % 2 == 1 else 1
        return sign
    if kind == "const":
        return (data > 0) - (data < 0)
    if kind == "var":
        return int(data[1])
    return data.sign(node) if kind == "call" else 0


def const(value: float) -> Node:
    return _recent("const", float(value) + 0.0)


def var(name: str, sign: int = 0) -> Node:
    return make("var", (name, sign))


def as_node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else const(value)


def terms_of(node: Node) -> tuple[float, dict[Node, float]]:
    """The node as a constant plus multiples of terms."""
    if node.kind == "const":
        return node.data, {}
    if node.kind == "add":
        return node.data[0], dict(zip(node.args, node.data[1], strict=True))
    return 0.0, {node: 1.0}


def factors_of(node: Node) -> dict[Node, float]:
    return dict(zip(node.args, node.data, strict=True)) if node.kind == "mul" else {node: 1.0}


def multiple_of(node: Node) -> tuple[float, Node]:
    """The node as a number times the rest."""
    if node.kind == "const":
        return node.data, ONE
    if node.kind == "add" and node.data[0] == 0 and len(node.args) == 1:
        return node.data[1][0], node.args[0]
    return 1.0, node


def linear(parts: Iterable[tuple[float, Node]]) -> Node:
    constant = 0.0
    terms: dict[Node, float] = {}
    for weight, part in parts:
        if part.kind == "add":
            offset, coefficients = part.data
            for term, coefficient in zip(part.args, coefficients, strict=True):
                terms[term] = terms.get(term, 0.0) + weight * coefficient
        elif part.kind == "const":
            offset = part.data
        else:
            terms[part] = terms.get(part, 0.0) + weight
            continue
        if offset:
            constant += weight * offset
            # Two routes to one constant leave a residue, which a large factor would magnify unseen.
            size = abs(weight * offset)
            if abs(constant) < min(_RESIDUE * max(size, 1), _CANCELLED * size):
                constant = 0.0
    kept, weights = _in_order(terms)
    if not kept:
        return const(constant)
    if weights == (1,) and not constant:
        return kept[0]
    return _recent("add", (float(constant) + 0.0, weights), kept)


def _in_order(weights: dict[Node, float]) -> tuple[tuple[Node, ...], tuple[float, ...]]:
    """The operands whose weights are not 0, and those weights."""
    if len(weights) == 1:
        [(node, weight)] = weights.items()
        return ((node,), (float(weight),)) if weight else ((), ())
    if not weights:
        return (), ()
    kept = tuple(sorted(filter(weights.get, weights), key=_BY_KEY))
    return kept, tuple([float(weights[node]) for node in kept])


def add(parts: Iterable[Node]) -> Node:
    return linear((1.0, part) for part in parts)


def product(parts: Iterable[tuple[Node, float]]) -> Node:
    number = 1.0
    powers: dict[Node, float] = {}
    for part, exponent in parts:
        if part is ONE:
            continue
        multiple, rest = multiple_of(part)
        # A root may be taken factor by factor only if each factor is positive.
        if exponent % 1 and (multiple < 0 or any(f.sign < 1 for f in factors_of(rest))):
            powers[part] = powers.get(part, 0.0) + exponent
            continue
        if multiple != 1:
            if multiple == 0 and exponent > 0:
                return ZERO
            number *= _power(multiple, exponent)
        if rest.kind == "mul":
            for factor, power in zip(rest.args, rest.data, strict=True):
                powers[factor] = powers.get(factor, 0.0) + power * exponent
        elif rest is not ONE:
            powers[rest] = powers.get(rest, 0.0) + exponent
    kept, exponents = _in_order(powers)
    if not kept:
        return const(number)
    whole = kept[0] if exponents == (1,) else _recent("mul", exponents, kept)
    return whole if number == 1 else linear([(number, whole)])


def _power(number: float, exponent: float) -> float:
    try:
        return float(number**exponent)
    except (OverflowError, ZeroDivisionError):
        return float("inf")


def walk(roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Each node once, after its arguments. Nodes at which to `stop` are left out."""
    seen: set[Node] = set()
    path: list[Node] = []
    pending = [iter(list(roots))]
    while pending:
        for node in pending[-1]:
            if node not in seen and not (stop and stop(node)):
                seen.add(node)
                if not node.args:
                    yield node
                    continue
                path.append(node)
                pending.append(iter(node.args))
                break
        else:
            pending.pop()
            if path:
                yield path.pop()


def substitute(root: Node, values: Mapping[Node, Node]) -> Node:
    return substitute_all([root], values)[0]


def substitute_all(roots: Sequence[Node], values: Mapping[Node, Node]) -> list[Node]:
    """What the roots share is rebuilt once, and what holds none of the `values` not at all."""
    new = dict(values)
    for node in walk(roots, stop=values.__contains__):
        args = node.args and tuple(map(new.__getitem__, node.args))
        if args == node.args:
            new[node] = node
        elif node.kind == "add":
            constant, coefficients = node.data
            new[node] = linear([*zip(coefficients, args, strict=True), (constant, ONE)])
        elif node.kind == "mul":
            new[node] = product(zip(args, node.data, strict=True))
        else:
            new[node] = make(node.kind, node.data, args)
    return [new[root] for root in roots]


ZERO = const(0)
ONE = const(1)
# The variable of every integral. Its exponential runs far beyond the range of a float.
POSITION = var("position")
