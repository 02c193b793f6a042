"""Where a formula changes branch, and where one of its terms may have a peak of its own.

Quadrature breaks at these points, and the checks of a declaration look around them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.core.relational import Relational

from weibsym.arrays import Bools, Floats
from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import ArrayFunction, compile_function
from weibsym.compiler.graph import POSITION, Node
from weibsym.language.size_limits import RADICAL_DIGITS
from weibsym.numerics.rays import Cuts
from weibsym.numerics.root_finding import bisect

# Logs of distances from an end: finely from 1e-20 to 1e20, then to the end of the floats.
# The offset keeps them off round numbers, where a switch may be exactly 0.
_FAR = np.geomspace(47, 700, 30)
_SCAN = np.r_[-_FAR[::-1], np.linspace(-46, 46, 921) + 0.0123, _FAR]
_MOST_ROOTS = 32  # of a periodic switch; halving finds the others, as it does any kink
_ROUNDS, _PARTS = 14, 16  # of bisection: from a step of the scan down to the last bit


@lru_cache(maxsize=1024)
def switches(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Expressions in x that pass through 0 where the formula changes branch."""
    found = {relation.lhs - relation.rhs for relation in expr.atoms(Relational)}
    found |= {part.args[0] for part in expr.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    for extreme in expr.atoms(sp.Min, sp.Max):
        found |= {a - b for a, b in combinations(extreme.args, 2)}
    # (x^2)^(1/3) is a power of |x|.
    roots = [part.base for part in expr.atoms(sp.Pow) if not part.exp.is_integer]
    found |= {
        p.base for root in roots for p in sp.Mul.make_args(root) if p.is_Pow and p.exp.is_even
    }
    known = expr.free_symbols
    own = (margin for margin in found if margin.has(x) and margin.free_symbols <= known)
    return tuple(sorted(own, key=sp.default_sort_key))


@lru_cache(maxsize=1024)
def landmarks(expr: sp.Expr, x: sp.Symbol) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """The points that have a formula, and the switches whose roots have none.

    A point that proves to be no root does no harm, so signs and domains are not looked into.
    """
    solved = {margin: solutions(margin, sp.S.Zero, x) for margin in switches(expr, x)}
    points = {point for roots in solved.values() for point in roots or ()}
    for part, level in _centres(expr, x, False):
        points.update(solutions(part, sp.Integer(level), x) or ())
    points = {point for point in points if point.free_symbols <= expr.free_symbols}
    finite = [p for p in points if not p.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I)]
    unsolved = [margin for margin, roots in solved.items() if roots is None]
    return tuple(sorted(finite, key=sp.default_sort_key)), tuple(unsolved)


@dataclass(eq=False)
class Landmarks:
    """The landmarks of an integrand as coordinates on its axis, for any parameters.

    `points` are graphs in the parameters, and `margins` also in POSITION.
    """

    points: Sequence[Node]
    margins: Sequence[Node]
    parameters: Sequence[Node]
    on_line: bool

    def __bool__(self) -> bool:
        return bool(self.points or self.margins)

    def __call__(self, *values: ArrayLike) -> Cuts:
        found: list[ArrayLike] = []
        if self:
            arrays = [np.asarray(value, float) for value in values]
            with np.errstate(all="ignore"):
                found += self._points(*arrays)
                for margin in self._margins:
                    found += list(_sign_changes(margin, scan(self.on_line), arrays))
        return Cuts(found, 0.0 if self.on_line else 1.0)

    @cached_property
    def _points(self) -> ArrayFunction:
        return compile_function(self.parameters, self.points)

    @cached_property
    def _margins(self) -> list[ArrayFunction]:
        return [compile_function([POSITION, *self.parameters], [m]) for m in self.margins]


def scan(on_line: bool, logs: Floats = _SCAN) -> Floats:
    """Rising coordinates that pass through every order of magnitude."""
    return np.r_[-np.exp(logs[::-1]), np.exp(logs)] if on_line else logs


def _centres(expr: sp.Basic, x: sp.Symbol, is_term: bool) -> Iterator[tuple[sp.Expr, int]]:
    """Parts of the terms of sums, each with the level at which its term turns.

    Quadrature finds a single peak by its slopes. In a sum the other terms may cover those.
    """
    if not expr.has(x) or isinstance(expr, sp.Integral | Relational):
        return
    if is_term and expr.is_Add:
        yield expr, 0
    elif is_term and isinstance(expr, sp.log | sp.exp):
        yield from ((expr.args[0], level) for level in (1, -1))
    elif is_term and expr.is_Pow and not expr.exp.is_integer:
        yield expr.args[0], 1
    for part in expr.args:
        yield from _centres(part, x, is_term or expr.is_Add or _raises_a_bell(expr, x))


def _raises_a_bell(expr: sp.Basic, x: sp.Symbol) -> bool:
    """exp(a bell) is 1 plus a bell, though it is written as no sum."""
    if not (isinstance(expr, sp.exp) or expr.is_Pow):
        return False
    inner = (e.exp for e in expr.exp.atoms(sp.exp))
    return any(p.exp.is_even and p.base.has(x) for e in inner for p in e.atoms(sp.Pow))


def solutions(expr: sp.Expr, level: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """Where the expression may be at the level, by undoing each step; None if x occurs twice."""
    if expr == x:
        return [level]
    varying = [part for part in expr.args if part.has(x)]
    if len(varying) != 1:
        return None
    [inner] = varying
    if expr.is_Add or expr.is_Mul:
        rest = expr.func(*(part for part in expr.args if part is not inner))
        levels = [level - rest if expr.is_Add else level / rest]
    elif expr.is_Pow and inner is expr.base:
        size = _size(level) ** (1 / expr.exp) if level != 0 else level
        levels = [size, -size] if expr.exp.is_integer else [size]
    elif expr.is_Pow or isinstance(expr, sp.exp):
        levels = [sp.log(_size(level)) / sp.log(_size(expr.base))] if level != 0 else []
    elif isinstance(expr, sp.log):
        levels = [sp.exp(level)]
    elif isinstance(expr, sp.Abs):
        levels = [level, -level]
    else:
        return None
    found = [solutions(inner, new, x) for new in dict.fromkeys(levels)]
    return None if None in found else [root for roots in found for root in roots or ()]


def _size(expr: sp.Expr) -> sp.Expr:
    """A base for a power or a log. Graphs take its absolute value themselves."""
    number, rest = expr.as_independent(*expr.free_symbols, as_Add=False)
    if number.has(sp.Float):  # SymPy takes many seconds over a root of a decimal times radicals
        expr = number.evalf(RADICAL_DIGITS) * rest
    return -expr if expr.is_negative else expr


def _sign_changes(margin: ArrayFunction, grid: Floats, values: list[Floats]) -> Floats:
    """The roots for each member, of shape (most roots, *members), filled up with NaN."""
    shape = np.broadcast_shapes(*(value.shape for value in values))
    columns = [np.broadcast_to(value, shape).reshape(-1, 1) for value in values]
    count = int(np.prod(shape))
    heights = np.broadcast_to(margin(grid, *columns)[0], (count, len(grid)))
    # A margin that has no value on one side, as a log, may still change branch there.
    is_on = heights > 0
    changes = is_on[:, :-1] != is_on[:, 1:]
    rank = np.cumsum(changes, axis=1) - 1
    member, place = np.nonzero(changes & (rank < _MOST_ROOTS))

    def is_before(points: Floats) -> Bools:
        own = (column[member] for column in columns)
        return (margin(points, *own)[0] > 0) == is_on[member, place, None]

    rounds = _ROUNDS if len(member) else 0
    _, above = bisect(is_before, grid[place], grid[place + 1], rounds, _PARTS)
    roots = np.full((rank[member, place].max(initial=-1) + 1, count), np.nan)
    roots[rank[member, place], member] = above
    return roots.reshape(len(roots), *shape)
