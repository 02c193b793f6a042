"""A family's quantities, each written as its definition in terms of the declared formula.

This is all that the oracle knows of a family. It never sees what the engine derives.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import product

import sympy as sp

from weibsym.language.declaration import Declaration
from weibsym.verification.oracle import nodes
from weibsym.verification.oracle.nodes import by_calculus, define, derivative, variable

X = variable("x")
LEVEL = sp.Dummy("level", real=True)  # of the cumulative hazard
_T = sp.Dummy("t", real=True)
# What each function of x is below the support, and above it.
OUTSIDE = {
    "pdf": (0, 0),
    "logpdf": (-sp.oo, -sp.oo),
    "cdf": (0, 1),
    "logcdf": (-sp.oo, 0),
    "sf": (1, 0),
    "hazard": (0, 0),
    "cumhazard": (0, sp.oo),
}


class Definitions:
    """Each method gives an expression in the symbols that `names` makes for the parameters."""

    def __init__(self, declaration: Declaration, names: tuple[str, ...]) -> None:
        self.declaration = declaration
        self.parameters = tuple(variable(name) for name in names)
        self._ours = dict(zip(declaration.symbols.values(), self.parameters, strict=True))
        self._ours[declaration.x] = X
        self.formula = declaration.formula.xreplace(self._ours)
        self.low, self.high = (end.xreplace(self._ours) for end in declaration.support)
        self.size = variable("n_0" if "n" in names else "n")  # of a sample
        self._functions: dict[tuple, type[nodes.Defined]] = {}

    def at(self, role: str, x: sp.Expr) -> sp.Expr:
        """One of the functions of OUTSIDE, on the whole real line."""
        slopes = {"cdf": ("pdf", 1), "sf": ("pdf", -1), "cumhazard": ("hazard", 1)}
        slope = (lambda: slopes[role][1] * self.at(slopes[role][0], X)) if role in slopes else None
        return self.named((role,), lambda: self._everywhere(role), x, slope)

    def named(
        self,
        role: tuple,
        body: Callable[[], sp.Expr],
        x: sp.Expr | None = None,
        slope: Callable[[], sp.Expr] | None = None,
    ) -> sp.Expr:
        """A call, whose role tells the proof which of the engine's closed forms stands for it."""
        if role not in self._functions:
            variables = self.parameters if x is None else (X, *self.parameters)
            self._functions[role] = define(role, variables, body, self, slope)
        return self._functions[role](*([] if x is None else [x]), *self.parameters)

    def expect(self, g: sp.Expr) -> sp.Expr:
        pdf = self._within("pdf", sp.S.Zero)
        return nodes.Expectation(g, sp.Tuple(X), pdf, self.low, self.high)

    def quantile(self, u: sp.Expr) -> sp.Expr:
        def body() -> sp.Expr:
            inside = self.where_cumhazard(-sp.log(1 - X))
            return sp.Piecewise((self.low, sp.Eq(X, 0)), (self.high, sp.Eq(X, 1)), (inside, True))

        return self.named(("quantile",), body, u)

    def where_cumhazard(self, level: sp.Expr) -> sp.Expr:
        cumhazard = self._within("cumhazard", _T)
        return nodes.Inverse(cumhazard, sp.Tuple(_T), self.low, self.high, level)

    def mean(self) -> sp.Expr:
        return self.named(("mean",), lambda: self.expect(X))

    def variance(self) -> sp.Expr:
        return self.named(("variance",), lambda: self.expect((X - self.mean()) ** 2))

    def entropy(self) -> sp.Expr:
        return self.named(("entropy",), lambda: -self.expect(self._within("logpdf", X)))

    def score(self, *by: sp.Symbol, x: sp.Expr = X) -> sp.Expr:
        """A derivative of the log-density, of any order."""
        *earlier, last = sorted(by, key=self.parameters.index)

        def body() -> sp.Expr:
            lower = self.score(*earlier).body() if earlier else self._inside("logpdf")
            return derivative(lower, last)

        return self.named(("score", *earlier, last), body, x)

    def fisher(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        a, b = sorted((a, b), key=self.parameters.index)
        return self.named(("fisher", a, b), lambda: self.expect(self.score(a) * self.score(b)))

    def bias(self, of: sp.Symbol) -> sp.Expr:
        """n times the first-order bias of the MLE: Cox and Snell (1968), equation 20."""

        def body() -> sp.Expr:
            inverse, score, terms = self._inverse_information(), self.score, []
            for r, t, u in product(self.parameters, repeat=3):
                cumulants = self.expect(score(r, t, u)) / 2 + self.expect(score(r, t) * score(u))
                terms.append(inverse(of, r) * inverse(t, u) * cumulants)
            return sp.Add(*terms)

        return self.named(("bias", of), body)

    def _inverse_information(self) -> Callable[[sp.Symbol, sp.Symbol], sp.Expr]:
        every = self.parameters
        names = {self.fisher(a, b): sp.Dummy() for a in every for b in every}
        matrix = sp.Matrix([[names[self.fisher(a, b)] for b in every] for a in every])
        inverse = (matrix.adjugate() / matrix.det()).xreplace({d: f for f, d in names.items()})
        return lambda a, b: inverse[every.index(a), every.index(b)]

    def _everywhere(self, role: str) -> sp.Expr:
        below, above = OUTSIDE[role]
        if role in ("pdf", "logpdf", "hazard"):
            outside = (below, self.low > X), (above, self.high < X)
        else:
            outside = (below, self.low >= X), (above, self.high <= X)
        return sp.Piecewise(*outside, (self._within(role, X), True))

    def _within(self, role: str, x: sp.Expr) -> sp.Expr:
        slope = (lambda: self._within("hazard", X)) if role == "cumhazard" else None
        return self.named((role, "inside"), lambda: self._inside(role), x, slope)

    def _inside(self, role: str) -> sp.Expr:
        """The function, for an x inside the support."""
        kind, within = self.declaration.kind, self._within
        if role == "logpdf":
            return _log_of_factors(self._inside("pdf"))
        if kind == "pdf":
            return self._from_density(role)
        if role == "logcdf":
            return sp.log(within("cdf", X))
        if role == kind:
            return self.formula
        if kind in ("cdf", "sf"):
            sf = self.formula if kind == "sf" else 1 - self.formula
            pdf = self._declared_slope() * (1 if kind == "cdf" else -1)
            cumhazard, hazard = -sp.log(sf, evaluate=False), pdf / sf
        elif role == "cumhazard":
            return self._integral(self.formula, self.low, X)
        else:
            hazard = self.formula if kind == "hazard" else self._declared_slope()
            cumhazard = within("cumhazard", X)
            sf = sp.exp(-cumhazard)
            pdf = hazard * sf
        return {"sf": sf, "cdf": 1 - sf, "pdf": pdf, "hazard": hazard, "cumhazard": cumhazard}[role]

    def _from_density(self, role: str) -> sp.Expr:
        if role == "pdf":
            if not self.declaration.normalize:
                return self.formula
            total = self._integral(self.formula, self.low, self.high)
            return self.formula / self.named(("constant",), lambda: total)
        pdf, cdf, sf = (self._within(name, X) for name in ("pdf", "cdf", "sf"))
        if role == "cdf":
            return self._integral(pdf, self.low, X)
        if role == "sf":  # the complement avoids starting just beside a singularity
            upper = self._integral(pdf, X, self.high)
            return sp.Piecewise((1 - cdf, cdf < sp.S.Half), (upper, True))
        if role == "hazard":
            return pdf / sf
        # The smaller tail is the one that quadrature gives to full relative accuracy.
        if role == "logcdf":
            return sp.Piecewise((sp.log(cdf), cdf < sp.S.Half), (sp.log(1 - sf), True))
        return sp.Piecewise((-sp.log(1 - cdf), cdf < sp.S.Half), (-sp.log(sf), True))

    def _declared_slope(self) -> sp.Expr:
        return by_calculus(self.declaration.formula, self.declaration.x).xreplace(self._ours)

    def _integral(self, integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        t = sp.Dummy("t", real=True)
        return sp.Integral(integrand.xreplace({X: t}), (t, low, high))


def _log_of_factors(expr: sp.Expr) -> sp.Expr:
    """The log of a positive product as a sum, whose derivatives are far shorter."""
    if expr.is_Mul:
        return sp.Add(*(_log_of_factors(factor) for factor in expr.args))
    if isinstance(expr, sp.exp):
        return expr.args[0]
    if expr.is_Pow:
        return expr.exp * _log_of_factors(expr.base)
    return sp.S.Zero if expr in (1, -1) else nodes.LogSize(expr)


@lru_cache(maxsize=128)
def definitions_of(declaration: Declaration, taken: Sequence[str] = ()) -> Definitions:
    """A parameter whose name is taken, by the first of two families, gets `_2`."""
    names: list[str] = []
    for name in declaration.symbols:
        clashes = name in taken
        while clashes:
            name += "_2"
            clashes = name in (*taken, *names, *declaration.symbols)
        names.append(name)
    return Definitions(declaration, tuple(names))


@cache
def divergence(role: str, p: Definitions, q: Definitions) -> sp.Expr:
    """kl or kls of p from q."""

    def body() -> sp.Expr:
        if role == "kl":
            return p.expect(p.at("logpdf", X) - q.at("logpdf", X))
        low, high = sp.Min(p.low, q.low), sp.Max(p.high, q.high)
        return survival_divergence(p.at("sf", X), p.at("cumhazard", X), p.high, q, low, high)

    both = (*p.parameters, *q.parameters)
    return define((role, q), both, body, p)(*both)


def survival_divergence(
    sf: sp.Expr, cumhazard: sp.Expr, end: sp.Expr, q: Definitions, low: sp.Expr, high: sp.Expr
) -> sp.Expr:
    """The integral of G log(G/F) - (G - F), where G is `sf`, which is 0 from `end` on."""
    other = q.at("sf", X)
    integrand = sf * (q.at("cumhazard", X) - cumhazard) - sf + other
    beyond = 0 if end == high else sp.Integral(other, (X, end, high))
    return sp.Integral(integrand, (X, low, end)) + beyond
