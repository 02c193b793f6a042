"""Sums over a symbolic sample, and estimating equations solved as far as they can be."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

from weibsym.symbolic.domain import Domain
from weibsym.symbolic.integral import Sum, fresh
from weibsym.symbolic.roots import only_root
from weibsym.symbolic.terms import Variable
from weibsym.symbolic.tidy import tidy


@dataclass(frozen=True)
class SymbolicSample:
    """The observations x[1], ..., x[n]."""

    x: sp.IndexedBase
    n: sp.Symbol
    i: sp.Symbol

    @classmethod
    def beside(cls, *parameters: sp.Symbol) -> "SymbolicSample":
        n, i = (fresh(name, *parameters, integer=True, positive=True) for name in "ni")
        return cls(sp.IndexedBase("x", real=True), n, i)

    def total(self, expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """The sum of a function of x over the sample, with constants taken out of each term."""
        groups: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(expr):
            constant, varying = term.as_independent(x, as_Add=False)
            groups[varying] = groups.get(varying, sp.S.Zero) + constant
        limits = (self.i, 1, self.n)
        return sp.Add(
            *(
                c * (self.n if g == 1 else Sum(g.xreplace({x: self.x[self.i]}), limits))
                for g, c in groups.items()
            )
        )


def sample_equations(
    scores: Mapping[sp.Symbol, sp.Expr], x: Variable, sample: SymbolicSample
) -> list[sp.Eq]:
    """For each parameter, its solution, or else its equation with the solutions put in."""
    means: dict[sp.Expr, sp.Symbol] = {}

    def mean_of(monomial: sp.Expr) -> sp.Expr:
        # A function of the parameters, so that the solver sees which of them it hides.
        arguments = sorted(monomial.free_symbols & set(scores), key=str)
        name = f"#mean{len(means)}"
        return means.setdefault(
            monomial, sp.Function(name)(*arguments) if arguments else sp.Symbol(name)
        )

    equations = {theta: averaged(score, x, mean_of) for theta, score in scores.items()}
    spans = {mean: x.domain.span(monomial) for monomial, mean in means.items()}
    solved, left = solved_in_turn(equations, x.domain, spans)
    sums = {mean: sample.total(monomial, x.symbol) / sample.n for monomial, mean in means.items()}
    return [
        sp.Eq(theta, solved[theta].xreplace(sums), evaluate=False)
        if theta in solved
        else sp.Eq(left[theta].xreplace(sums), 0, evaluate=False)
        for theta in scores
    ]


def averaged(expr: sp.Expr, x: Variable, mean_of: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    terms = x.terms(expr)
    return sp.Add(*(t.constant * (mean_of(t.monomial) if t.powers else 1) for t in terms))


def solved_in_turn(
    equations: Mapping[sp.Symbol, sp.Expr],
    domain: Domain,
    spans: Mapping[sp.Expr, tuple[float, float]],
) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The unknowns that their own equations give, and the equations that remain.

    `spans` has the range of each opaque part, such as a sample mean.
    """
    opaque = {part: sp.Dummy(real=True) for part in spans}
    domain = domain.including({opaque[part]: span for part, span in spans.items()})
    hides = {symbol: part.free_symbols for part, symbol in opaque.items()}
    left = {theta: equation.xreplace(opaque) for theta, equation in equations.items()}
    solved: dict[sp.Symbol, sp.Expr] = {}

    def is_hidden(theta: sp.Symbol, equation: sp.Expr) -> bool:
        inner = (hides.get(symbol, ()) for symbol in equation.free_symbols)
        return any(theta in symbols for symbols in inner) or any(
            part.has(theta) for part in equation.atoms(sp.Integral)
        )

    for theta in [*reversed(left), *left]:
        if theta in solved or is_hidden(theta, left[theta]):
            continue
        if (root := only_root(left[theta], theta, domain)) is not None:
            del left[theta]
            solved = {k: v.xreplace({theta: root}) for k, v in solved.items()} | {theta: root}
            left = {k: _put_in(v, theta, root, domain) for k, v in left.items()}
    back = {symbol: part for part, symbol in opaque.items()}
    return tuple(  # type: ignore[return-value]
        {k: _tidy_inside(v, domain).xreplace(back) for k, v in group.items()}
        for group in (solved, left)
    )


def _put_in(equation: sp.Expr, theta: sp.Symbol, root: sp.Expr, domain: Domain) -> sp.Expr:
    if not equation.has(theta):
        return equation
    stand_in = sp.Dummy(positive=True)
    # Passing through the normal form takes the powers and logarithms of the root apart.
    opened = Variable(stand_in, domain).terms(equation.xreplace({theta: stand_in * root}))
    return tidy(sp.Add(*(term.expr for term in opened)).xreplace({stand_in: sp.S.One}), domain)


def _tidy_inside(expr: sp.Expr, domain: Domain) -> sp.Expr:
    if expr.is_Pow and not expr.exp.is_Integer:
        return tidy(expr.base, domain) ** expr.exp
    return min(tidy(expr, domain), expr, key=sp.count_ops)
