"""How far each free parameter may go, given the data and the parameters that come before it.

The support must hold the data, and each parameter must keep to its range. Each such inequality is
solved for one parameter, and what that asks of earlier ones is passed on to them, as in
Fourier-Motzkin elimination (Schrijver, 1986, Theory of Linear and Integer Programming, 12.2).
A parameter that the data limit is a threshold. What cannot be solved is left as a barrier.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.estimation.objective.anchors import anchors_of
from weibsym.estimation.objective.inequalities import Branch, bound_in, branches, solved_for, under
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.quantities.law import Law

EXTREMES = (sp.Dummy("lowest", real=True), sp.Dummy("highest", real=True))  # of the data
ENDS = (sp.Dummy("low", real=True), sp.Dummy("high", real=True))  # of the support


class Limit(NamedTuple):
    formula: sp.Expr
    from_above: bool
    side: int | None = None  # the end of the support that meets an observation there
    condition: sp.Basic = sp.true
    rate: sp.Expr = sp.S.One  # by how much that end moves with the parameter, where that varies

    def margin(self, value: sp.Expr) -> sp.Expr:
        return self.formula - value if self.from_above else value - self.formula


class Threshold(NamedTuple):
    side: int  # the end of the support that the parameter moves
    from_above: bool  # whether the data bound the parameter from above


class _Choice(NamedTuple):
    """A parameter that could keep one end clear of the data. The lowest rank serves best."""

    rank: tuple[int, bool, int]
    parameter: int
    limits: list[Limit]


class FeasibleRegion:
    """With `holds_data` off, only the declared ranges count.

    Where another parameter ends the range of one that is `apart`, that end is left as a barrier.
    """

    def __init__(
        self, law: Law, free: tuple[int, ...], holds_data: bool = True, apart: tuple[int, ...] = ()
    ) -> None:
        self._law, self._parameters = law, law.declaration.parameters
        self._free = {self._parameters[i].symbol: i for i in free}
        self._domain = Domain({p.symbol: p.bounds for p in self._parameters})
        self.of: dict[int, list[Limit]] = {i: [] for i in free}
        self.thresholds: dict[int, Threshold] = {}
        self.by_ends: dict[int, sp.Expr] = {}  # two thresholds that are formulas in both ENDS
        self.barriers: list[sp.Expr] = []  # margins that must be positive, and that no limit keeps
        margins = self._read_ranges(apart)
        if holds_data and sp.Tuple(law.low, law.high).has(*self._free):
            self.span = self._domain.span(law.low)[0], self._domain.span(law.high)[1]
            self._domain = self._domain.including(dict.fromkeys((*EXTREMES, *ENDS), self.span))
            self._choose_thresholds()
        self.order = self._ordered(self.of, self.by_ends) or []
        for i in self.by_ends:
            self.barriers += [limit.margin(self._parameters[i].symbol) for limit in self.of[i]]
            self.of[i] = []
        for margin in margins:
            self._require(margin)
        for i in reversed(self.order):
            self._leave_room_for(i)

    def sides_moved(self, i: int) -> list[int]:
        """The ends of the support that this parameter's coordinate keeps clear of the data."""
        if i in self.by_ends:
            return [self.thresholds[i].side]
        return sorted({limit.side for limit in self.of.get(i, []) if limit.side is not None})

    def _read_ranges(self, apart: tuple[int, ...]) -> list[sp.Expr]:
        """Gives the margins of the held parameters, which limit the free ones that they name."""
        margins = []
        for (i, parameter), side in product(enumerate(self._parameters), (0, 1)):
            end, outer = (parameter.low, parameter.high)[side], parameter.bounds[side]
            own = [Limit(branch.formula, bool(side)) for branch in branches(end, side)]
            if end.has(sp.Piecewise):
                own = [Limit(end, bool(side))]
            if end.free_symbols and (i in apart or end.has(sp.oo, -sp.oo)):
                self.barriers.append(Limit(end, bool(side)).margin(parameter.symbol))
                own = [Limit(sp.Float(outer), bool(side))] if np.isfinite(outer) else []
            if i in self.of:
                self.of[i] += own
            else:
                margins += [limit.margin(parameter.symbol) for limit in own]
        return margins

    def _choose_thresholds(self) -> None:
        ends, moving = (self._law.low, self._law.high), [self._moving(side) for side in (0, 1)]
        options = [[*self._choices(side, moving[side]), None] for side in (0, 1)]
        best = min(filter(self._is_possible, product(*options)), key=_cost)
        chosen = [choice for choice in best if choice]
        # One parameter that both ends hold back leaves the others a corner where they take turns.
        is_short = all(moving) and len({choice.parameter for choice in chosen}) < 2
        if not (is_short and self._solve_for_ends()):
            for _, i, limits in chosen:
                self.of[i] += limits
                self.thresholds.setdefault(i, Threshold(limits[0].side or 0, limits[0].from_above))
            self.barriers += [
                Limit(ends[side], bool(side)).margin(EXTREMES[side])
                for side in (0, 1)
                if moving[side] and not best[side]
            ]

    def _moving(self, side: int) -> list[Branch]:
        """The branches of an end that the free parameters can bring up to an observation."""
        found = []
        for branch in branches((self._law.low, self._law.high)[side], side):
            low, high = under(branch.condition, self._domain).span(branch.formula)
            is_idle = low >= self.span[1] if side else high <= self.span[0]
            found += [branch] * (sp.Tuple(*branch).has(*self._free) and not is_idle)
        return found

    def _choices(self, side: int, moving: list[Branch]) -> Iterator[_Choice]:
        end = (self._law.low, self._law.high)[side]
        whole = [] if end.has(sp.oo, -sp.oo) else [Branch(end, sp.true)]
        for theta, i in self._free.items() if moving else ():
            limits = self._limits(theta, side, whole) or self._limits(theta, side, moving)
            if not limits:
                continue
            same_way = [own for own in self.of[i] if own.from_above == limits[0].from_above]
            if any(limit.condition is not sp.true for limit in limits):
                if not same_way:  # where no condition holds, it would have no end to start from
                    continue
                rank = 3
            elif end.diff(theta).is_number:
                rank = 0
            else:  # a limit that can cross the declared one puts a corner in the coordinates
                margins = (own.margin(limit.formula) for own, limit in product(same_way, limits))
                rank = 1 if all(self._domain.sign(margin) > 0 for margin in margins) else 2
            # A parameter that only places the end is the one to call a boundary estimate.
            yield _Choice((rank, bool(rank and anchors_of(self._law, theta)), -i), i, limits)

    def _limits(self, theta: sp.Symbol, side: int, moving: list[Branch]) -> list[Limit]:
        """One for each branch, all from the same way; or else none."""
        limits, x, low = [], EXTREMES[side], self._law.low
        known = self._domain
        if side and low.free_symbols and not low.has(theta, sp.oo, -sp.oo):
            known = known.between(x, low, sp.oo)
        for formula, condition in moving:
            found = solved_for(theta, formula, x, not side, under(condition, known))
            if not found:
                return []
            if condition.has(theta):
                # As with xi > -scale/x for xi < 0, the limit may hold of itself past the condition.
                bound = bound_in(condition, known)
                if not bound or bound[1].from_above == found.from_above:
                    return []
                if known.sign(Limit(*found).margin(bound[1].formula)) <= 0:
                    return []
                condition = sp.true
            slope = formula.diff(theta)
            is_rate = condition is sp.true and slope.free_symbols and not slope.has(theta)
            limits.append(Limit(*found, side, condition, abs(slope) if is_rate else sp.S.One))
        return limits if len({limit.from_above for limit in limits}) == 1 else []

    def _is_possible(self, choices: tuple[_Choice | None, ...]) -> bool:
        limits = {i: list(own) for i, own in self.of.items()}
        for _, i, own in filter(None, choices):
            limits[i] += own
            if len({limit.from_above for limit in limits[i] if limit.side is not None}) > 1:
                return False
        return self._ordered(limits, {}) is not None

    def _solve_for_ends(self) -> bool:
        """Put two parameters in terms of the ends, as for the support (m - s, m + s)."""
        (low, high), domain = (self._law.low, self._law.high), self._domain
        if sp.Tuple(low, high).has(sp.oo, -sp.oo):
            return False
        for (first, i), (second, j) in permutations(self._free.items(), 2):
            one = solved_for(first, low, ENDS[0], True, domain)
            other = one and solved_for(
                second, high.subs(first, one.formula), ENDS[1], False, domain
            )
            if one and other:
                by_ends = {i: one.formula.subs(second, other.formula), j: other.formula}
                if self._ordered(self.of, by_ends) is not None:
                    self.by_ends = by_ends
                    self.thresholds = {
                        i: Threshold(0, one.from_above),
                        j: Threshold(1, other.from_above),
                    }
                    return True
        return False

    def _ordered(
        self, limits: Mapping[int, list[Limit]], by_ends: Mapping[int, sp.Expr]
    ) -> list[int] | None:
        """The free parameters, each after those that it needs; None if they need each other."""
        needs = {}
        for i, own in limits.items():
            parts = [part for limit in own for part in (limit.formula, limit.condition)]
            named = by_ends[i] if i in by_ends else sp.Tuple(*parts)
            needs[i] = [j for theta, j in self._free.items() if named.has(theta)]
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError:
            return None

    def _leave_room_for(self, i: int) -> None:
        for low, high in product(self.of[i], repeat=2):
            if high.from_above and not low.from_above:
                if low.condition is high.condition is sp.true:
                    self._require(high.formula - low.formula)
                else:
                    plain = low if low.condition is sp.true else high
                    self.barriers.append(plain.margin(self._parameters[i].symbol))

    def _require(self, margin: sp.Expr) -> None:
        """Keep a margin positive, by a limit on the last free parameter in it."""
        named = [i for i in self.order if margin.has(self._parameters[i].symbol)]
        if not named or self._domain.sign(margin) > 0:
            return
        i = named[-1]
        found = solved_for(self._parameters[i].symbol, margin, sp.S.Zero, False, self._domain)
        if not found or i in self.by_ends:
            self.barriers.append(margin)
        elif Limit(*found) not in self.of[i]:
            self.of[i].append(Limit(*found))


feasible_region_of = lru_cache(maxsize=1024)(FeasibleRegion)


def _cost(choices: tuple[_Choice | None, ...]) -> tuple[object, ...]:
    """As many ends as can be, each with a parameter of its own; the low end chooses first."""
    chosen = [choice for choice in choices if choice]
    ranks = [choice.rank for choice in chosen]
    distinct = len({choice.parameter for choice in chosen})
    return -len(chosen), -distinct, sum(rank[0] for rank in ranks), choices[0] is None, ranks


def dependent_margins(law: Law) -> list[sp.Expr]:
    """What must be positive, for parameters to lie in ranges that depend on other ones."""
    return [
        Limit(end, bool(side)).margin(p.symbol)
        for p in law.declaration.parameters
        for side, end in enumerate((p.low, p.high))
        if end.free_symbols
    ]
