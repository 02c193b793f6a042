"""Try a claim across its domain, and reach a verdict."""

import math
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import mpmath
import sympy as sp

from weibsym.numerics.cpu_limit import within
from weibsym.verification.claims.claim_domain import EmptyRangeError, Position, described
from weibsym.verification.claims.statement import Statement
from weibsym.verification.judge import positions
from weibsym.verification.judge.two_sides import Comparison, DisagreementError, compare
from weibsym.verification.oracle.context import (
    FAILURES,
    Env,
    Number,
    OverBudgetError,
    UnresolvedError,
    budget,
    mp,
)
from weibsym.verification.oracle.evaluator import forget
from weibsym.verification.oracle.inspection import is_costly
from weibsym.verification.oracle.nodes import SAMPLE
from weibsym.verification.verdict import Verdict

T = TypeVar("T")
SECONDS = 120.0
_STEPS = 5_000  # once a claim has taken this many, only the body and corners are still tried
_ORACLE = threading.RLock()  # the precision and the remembered values are shared


def with_oracle(seconds: float, work: Callable[[], T]) -> T:
    """Do the work with sole use of the oracle, or raise TimeoutError."""
    with _ORACLE:
        mp.prec = 64  # the oracle's own context, which an interrupt may have left at another
        budget.limit = math.inf
        return within(seconds, work)


@dataclass(frozen=True)
class Outcome:
    position: Position
    env: Env
    comparison: Comparison


@dataclass
class Trial:
    statement: Statement
    results: list[Outcome] = field(default_factory=list)
    tried: set[Position] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)  # each makes a pass impossible
    moved: int = 0  # edge points that had to be moved inwards

    @property
    def failure(self) -> Outcome | None:
        failures = [r for r in self.results if r.comparison.outcome == "fails"]
        return max(failures, key=lambda r: r.comparison.error, default=None)

    @property
    def settled(self) -> bool:
        """An approximation goes on, to find its worst error."""
        return bool(self.failure and self.statement.rtol is None) or len(self.doubts) > 5

    def visit(self, places: Iterable[Position], tidy: bool = True, steps: float = math.inf) -> None:
        for position in places:
            if self.settled or budget.steps > steps:
                return
            if position not in self.tried:
                self.tried.add(position)
                budget.limit = steps + _STEPS
                with suppress(OverBudgetError):
                    self._try(position, tidy)
                budget.limit = math.inf

    def _try(self, position: Position, tidy: bool) -> None:
        """Beyond the oracle's reach a point moves inwards. In the body it may only miss a pole."""
        env: Env = {}
        stated = max(map(abs, position), default=0) <= positions.CORNER
        for attempt in range(8):
            reach = max(map(abs, position), default=0)
            try:
                env = self.statement.domain.point(position, tidy)
                self.results.append(Outcome(position, env, compare(self.statement, env)))
                self.moved += attempt > 0 and stated and reach > 0.75
                return
            except EmptyRangeError:
                return
            except FAILURES as error:
                disagrees = stated and isinstance(error, DisagreementError)
                if disagrees or not position or (attempt > 0 and reach <= 1) or attempt == 7:
                    self._doubt(error, env)
                    return
            position = tuple(p * (0.75 if reach > 1 else 0.97) for p in position)

    def _doubt(self, error: Exception, env: Env) -> None:
        where = ", ".join(f"{name} = {value}" for name, value in described(env).items())
        cause = str(error) if isinstance(error, UnresolvedError) else "a formula is undefined there"
        self.doubts.append(f"at {where}: {cause}" if where else cause)

    def climb(self, rounds: int, steps: float) -> None:
        """Move from the point nearest to failing, or furthest off, to a worse one."""
        stride = 0.4
        for _ in range(rounds):
            if not self.results:
                return
            start = max(self.results, key=lambda r: r.comparison.error)
            reach = max(positions.CORNER, *map(abs, start.position), 0)
            moves = [
                (*start.position[:i], p + step, *start.position[i + 1 :])
                for i, p in enumerate(start.position)
                for step in (-stride, stride)
                if abs(p + step) <= reach
            ]
            self.visit(moves, tidy=stride > 0.05, steps=steps)
            if max(self.results, key=lambda r: r.comparison.error) is start:
                stride /= 2


def tried(statement: Statement, closed: sp.Expr | None = None, brief: float = 0) -> Verdict:
    """The oracle's verdict. `closed`, the engine's form of the quantity, only suggests points.

    `brief` is for a short trial, of the body and two corners, and says how far out those lie.
    """
    trial = Trial(statement)
    try:
        with_oracle(SECONDS, lambda: _explore(trial, closed, brief))
    except TimeoutError:
        trial.doubts.append(f"the time limit of {SECONDS:g} s ran out; narrow `over`")
    return _verdict(trial)


def _explore(trial: Trial, closed: sp.Expr | None, brief: float) -> None:
    if not brief:
        # A remembered value costs no steps, so what was verified before, in any thread, would
        # decide how many points the budget reaches. Brief trials have a few set points.
        forget()
    statement, domain = trial.statement, trial.statement.domain
    sides, steps = (statement.quantity, statement.printed), budget.steps + _STEPS
    costly = domain.is_costly or any(map(is_costly, sides))
    for position in positions.body(domain, 60):
        if len(trial.results) < (1 if brief else 3):
            trial.visit([position])
    if closed is not None and costly and not (trial.settled or is_costly(closed - sides[1])):
        trial.visit(positions.suspects(domain, statement.printed, closed))
    trial.visit(positions.branches(domain, *sides), tidy=False)
    if brief and costly:
        first, *others = positions.corners(domain, brief)
        trial.visit([first, *others[-1:]], steps=steps + 6 * _STEPS)
        return
    trial.visit(positions.corners(domain))
    if costly:
        trial.visit([*positions.edges(domain, 3), *positions.body(domain, 3, 3)], steps=steps)
    elif brief:
        trial.visit([*positions.edges(domain, 3), *positions.body(domain, 5)], steps=steps)
    else:
        drawn = any(r.symbol == SAMPLE for r in domain.free)
        trial.visit(positions.everywhere(domain, 15 if drawn else 60), steps=steps)
    if statement.rtol is not None or statement.relation != "=":
        trial.climb(4 if costly else 40, budget.steps + _STEPS)


def _verdict(trial: Trial) -> Verdict:
    statement, results = trial.statement, trial.results
    compared = [r for r in results if r.comparison.outcome != "tie"]
    facts: dict[str, Any] = {
        "points": len(results),
        "digits": min((r.comparison.digits for r in results), default=0),
    }
    shown = trial.failure
    if statement.rtol is not None and results:
        shown = shown or max(results, key=lambda r: r.comparison.error)
        facts["worst"] = described(shown.env)
    if shown:
        facts["values"] = tuple(_public(value) for value in shown.comparison.values)
        facts["error"] = float(shown.comparison.error) if statement.relation == "=" else None
    if shown and trial.failure:
        return Verdict("refuted", *statement.texts, counterexample=described(shown.env), **facts)
    if trial.doubts or not compared:
        empty = "the sides are too close to order" if results else "the domain seems to be empty"
        return Verdict("undecided", *statement.texts, reason=[*trial.doubts, empty][0], **facts)
    if trial.moved:
        facts["reason"] = f"{trial.moved} of them moved in from an edge that was out of reach"
    return Verdict("verified", *statement.texts, **facts)


def _public(value: Number) -> Number:
    if hasattr(value, "_mpf_"):
        return mpmath.mp.make_mpf(value._mpf_)
    return mpmath.mp.make_mpc(value._mpc_)
