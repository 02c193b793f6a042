"""Expectations under a law, each within a time limit, with a record of what fell back."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import TypeVar

import sympy as sp

from weibsym.caching import cached_property
from weibsym.errors import FormulaError
from weibsym.numerics.cpu_limit import within
from weibsym.progress import watched
from weibsym.symbolic.algebra.products import gathered
from weibsym.symbolic.algebra.terms import TooLongError
from weibsym.symbolic.integration.definite import ClosedIntegral, Measure
from weibsym.symbolic.precise.unevaluated import Sum, erfcinv, erfinv
from weibsym.symbolic.quantities import information
from weibsym.symbolic.quantities.cases import (
    Case,
    cases_at,
    fails_at,
    poles_of,
    substituted,
    value_with,
)
from weibsym.symbolic.quantities.closed_functions import ClosedFunctions
from weibsym.symbolic.quantities.estimating_equations import (
    SymbolicSample,
    edge_solutions,
    sample_equations,
)
from weibsym.symbolic.quantities.expectations import Expectations
from weibsym.symbolic.quantities.from_quantile import inverted
from weibsym.symbolic.quantities.law import Law

T = TypeVar("T")
SECONDS = 20.0  # the wait for each quantity, after which its definition is given


class Derivation:
    def __init__(self, law: Law) -> None:
        self.law, self.expectations = law, Expectations(law)
        self.sample = SymbolicSample.beside(*law.thetas)
        self.fallbacks: dict[str, str] = {}
        self.cases = cache(self._cases)

    @property
    def density(self) -> Measure:
        return self.expectations.density

    @cached_property
    def functions(self) -> ClosedFunctions:
        return ClosedFunctions(self.law, self.density)

    def function(self, name: str) -> sp.Expr:
        """A function of x in one formula, which may hold only as a limit for some members."""
        return self.noted(name, getattr(self.law if name == "logpdf" else self.functions, name))

    @watched("deriving")
    def with_limits(self, derive: Callable[[Derivation], sp.Expr]) -> sp.Expr:
        """What `derive` gives, with a branch from the limiting law where that is 0/0."""
        expr = derive(self)
        limits = [
            (case.outward(own.with_limits(derive)), case.condition)
            for cut in poles_of(self.law)
            if fails_at(expr, *cut)
            for case, own in self.cases(*cut)
            if isinstance(case.condition, sp.Eq)
        ]
        limits = [pair for pair in limits if not pair[0].has(sp.nan, sp.zoo)]
        pieces = expr.args if expr.is_Piecewise else [(expr, sp.true)]
        return sp.Piecewise(*limits, *pieces) if limits else expr

    def _cases(self, theta: sp.Symbol, at: sp.Expr) -> list[tuple[Case, Derivation]]:
        return [(case, Derivation(case.law)) for case in cases_at(self.law, theta, at, inverted)]

    @watched("deriving")
    def limited(self, name: str, derive: Callable[[], T], fall_back: Callable[[], T]) -> T:
        """What `derive` gives in time, or else the definition that `fall_back` writes down."""
        try:
            result = within(SECONDS, derive)
        except TimeoutError:
            self.fallbacks[name] = f"left as defined: the time limit of {SECONDS:g} s was reached"
        except (TooLongError, RecursionError):
            self.fallbacks[name] = "left as defined: it has too many terms to multiply out"
        else:
            return self.noted(name, result)
        return fall_back()

    def noted(self, name: str, result: T) -> T:
        if _holds_integral(result):
            self.fallbacks[name] = "holds an integral for which no closed form was found"
        return result

    @watched("deriving")
    def quantile(self, level: sp.Expr) -> sp.Expr | None:
        quantile = self.functions.quantile(level)
        if quantile is None:
            return None
        if level in (0, 1):
            quantile = self.law.high if level else self.law.low
        else:
            quantile = self._through_poles(quantile)
        if (never := self.expectations.never) != 0:
            shares = (
                sp.piecewise_exclusive(never).args if never.is_Piecewise else [(never, sp.true)]
            )
            beyond = sp.Or(*(c.simplify() & (level > 1 - v) for v, c in shares if v != 0))
            pieces = quantile.args if quantile.is_Piecewise else [(quantile, True)]
            quantile = sp.Piecewise((sp.oo, beyond), *pieces)
        # SymPy cannot evaluate its erfcinv; erfinv is the usual form.
        quantile = quantile.replace(sp.erfinv, erfinv)
        return quantile.replace(sp.erfcinv, erfcinv if level.is_number else lambda z: erfinv(1 - z))

    def _through_poles(self, expr: sp.Expr) -> sp.Expr:
        """With a branch for each value of a parameter at which it holds only as a limit."""
        for theta, at in poles_of(self.law):
            if substituted(expr, theta, at).has(sp.nan, sp.zoo):
                pieces = expr.args if expr.is_Piecewise else [(expr, sp.true)]
                limits = [(value_with(v, theta, at), c & sp.Eq(theta, at)) for v, c in pieces]
                expr = sp.Piecewise(*(pair for pair in limits if pair[0] is not sp.nan), *pieces)
        return expr

    def expectation(self, name: str, g: sp.Expr) -> sp.Expr:
        under = self.expectations
        if name == "entropy":
            return self.limited(
                name, under.entropy, lambda: self.density.unevaluated(g) + under.atom_entropy
            )
        return self.limited(name, lambda: under.of(g), lambda: self._as_defined(g))

    def _as_defined(self, g: sp.Expr) -> sp.Expr:
        return self.expectations.with_atom(g, self.density.unevaluated(g))

    def has_dear_moments(self) -> bool:
        """Whether the search for a closed mean has only its slow routes left, which mostly fail."""
        law = self.law
        if law.declaration.composition or law.is_implicit or law.has_open_end or poles_of(law):
            return False
        try:
            return not within(SECONDS, lambda: self.density.closes_by_terms(law.x))
        except (TimeoutError, TooLongError, RecursionError):
            return True

    def moment(self, order: sp.Expr) -> sp.Expr:
        law = self.law
        if order.has(law.x) or (order.is_number and not order.is_real):
            raise FormulaError(f"The order of a moment is a real number or a symbol, not {order}.")
        if order.is_number and not order.is_integer and law.domain.sign(law.axis[0]) < 0:
            raise FormulaError(
                f"{law.declaration.name} takes negative values, so x^({order}) is not real. "
                f'Use a whole order, or expect("abs(x)^({order})").'
            )
        return self.limited(
            "mean" if order == 1 else f"moment({order})",
            lambda: self.expectations.moment(order),
            lambda: self._as_defined(law.x**order),
        )

    def variance(self) -> sp.Expr:
        under = self.expectations
        return self.limited("variance", under.variance, under.defined_variance)

    @cached_property
    @watched("deriving")
    def fisher(self) -> list[list[ClosedIntegral]]:
        by = (
            self._with_survivors
            if self.law.declaration.defective
            else partial(information.information, self.law)
        )
        expect = self._by_cases if self.law.has_open_end else self.density.integral
        return self.limited("fisher", lambda: by(expect), lambda: by(self._defined))

    def _by_cases(self, g: sp.Expr, bounded_below: bool) -> ClosedIntegral:
        return ClosedIntegral(self.expectations.of(g))

    def _with_survivors(self, expect: information.Expect) -> list[list[ClosedIntegral]]:
        """E[score score'] for a defective law, in which never failing is one more outcome."""
        law, under = self.law, self.expectations

        def entry(a: sp.Symbol, b: sp.Symbol) -> ClosedIntegral:
            failures = expect(law.logpdf.diff(a) * law.logpdf.diff(b), a == b).expr
            atom = under.never.diff(a) * under.never.diff(b) / under.never if under.never else 0
            return ClosedIntegral(failures + under.if_defective(atom, sp.S.Zero))

        upper = {pair: entry(*pair) for pair in combinations_with_replacement(law.thetas, 2)}
        return [[upper.get((a, b)) or upper[b, a] for b in law.thetas] for a in law.thetas]

    @watched("deriving")
    def bias(self) -> list[sp.Expr]:
        def missing(reason: str) -> list[sp.Expr]:
            self.fallbacks["bias"] = f"is nan: {reason}"
            return [sp.nan] * len(self.law.thetas)

        if self.law.declaration.defective:
            return missing("a sample in which some units never fail is not complete")
        if self.law.has_open_end:
            return missing("the support has an end that is finite for only some members")
        if reason := information.irregularity(self.law):
            return missing(f"the Cox-Snell formula does not apply, as {reason}")
        cox_snell = partial(information.cox_snell, self.law, self.fisher)

        def as_defined() -> list[sp.Expr]:
            try:
                return within(SECONDS, lambda: cox_snell(self._defined))
            except TimeoutError:
                return missing("even its definition is too long to write down")

        return self.limited("bias", lambda: cox_snell(self.density.integral), as_defined)

    def likelihood_equations(self) -> list[sp.Eq]:
        at_edge = edge_solutions(self.law, self.sample.x[1], self.sample.x[self.sample.n])
        return self._equations("likelihood_equations", self.law.logpdf, at_edge)

    def kls_equations(self) -> list[sp.Eq]:
        mean = self.moment(sp.S.One)
        if mean.is_Piecewise and mean.args[-1].expr == sp.oo:
            # No minimum lies where the objective is infinite.
            mean = sp.Piecewise(*mean.args[:-2], (mean.args[-2].expr, True))
        return self._equations("kls_equations", self.kls_term + mean, {})

    def _equations(
        self, name: str, term: sp.Expr, at_edge: dict[sp.Symbol, sp.Expr]
    ) -> list[sp.Eq]:
        """Where the sum of a term over the sample is stationary."""
        scores = {theta: term.diff(theta) for theta in self.law.thetas}
        return self.limited(
            name,
            lambda: sample_equations(scores, self.density.x, self.sample, at_edge),
            lambda: [
                sp.Eq(self.sample.total(score, self.law.x), 0, evaluate=False)
                for score in scores.values()
            ],
        )

    def score(self) -> list[sp.Expr]:
        scores = [self.law.logpdf.diff(theta) for theta in self.law.thetas]
        return self.noted("score", [sp.Add(*map(gathered, sp.Add.make_args(s))) for s in scores])

    @cached_property
    def kls_term(self) -> sp.Expr:
        """What an observation x adds to n KLS: the integral of H up to x, less x."""
        law = self.law
        area = law.integral_to_x(law.cumhazard)
        term = self.density.x.product(area)
        return (gathered(term.expr) if set(term.powers) == {law.x} else area) - law.x

    def kls_objective(self) -> sp.Expr:
        """Eq. 10 of the KLS paper, for any family."""
        x, n, i = self.sample.x, self.sample.n, self.sample.i
        steps = Sum((1 - i / n) * sp.log(1 - i / n) * (x[i + 1] - x[i]), (i, 1, n - 1))
        terms = sp.Add.make_args(self.sample.total(self.kls_term, self.law.x))
        objective = steps + sp.Add(*(term / n for term in terms))
        return self.noted("kls_objective", objective + self.moment(sp.S.One))

    def _defined(self, g: sp.Expr, bounded_below: bool) -> ClosedIntegral:
        return ClosedIntegral(self.density.unevaluated(g))


def _holds_integral(result: object) -> bool:
    if isinstance(result, list):
        return any(map(_holds_integral, result))
    expr = result.expr if isinstance(result, ClosedIntegral) else result
    return isinstance(expr, sp.Basic) and expr.has(sp.Integral)
