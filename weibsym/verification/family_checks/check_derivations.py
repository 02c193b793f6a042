"""Everything that the engine derives for a family, each with the claim that tests it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations_with_replacement

import sympy as sp
from sympy.core.function import AppliedUndef

from weibsym.errors import WeibsymError
from weibsym.families.combinations.order_statistics import order_density
from weibsym.families.divergences import closest, kl, kls
from weibsym.families.family import Family
from weibsym.progress import counted
from weibsym.symbolic.precise.unevaluated import fresh
from weibsym.symbolic.quantities.summaries import series_in
from weibsym.verification.claims.definitions import OUTSIDE, SHAPES, definitions_of
from weibsym.verification.claims.ranges import RangeLike
from weibsym.verification.claims.statement import EngineSide, Statement, read_statement
from weibsym.verification.judge import positions
from weibsym.verification.judge.trial import tried
from weibsym.verification.oracle.inspection import is_costly
from weibsym.verification.oracle.nodes import Replacement, adopted
from weibsym.verification.slow_series import binomial_exponents
from weibsym.verification.verdict import Verdict

INFORMATION = "Information"  # the section that takes longest
_WHOLE = range(2, 4)  # exponents at which a slow series ends after a few terms
_MOST_INTEGRALS = 3  # beyond this a formula only restates its definition
_HEAVY_CORNER = 1.2  # just beyond the interior, where quadratures are still quick


@dataclass(frozen=True)
class DerivedFormula:
    """`expr` is the value of `quantity`, or the equation that it names."""

    quantity: str  # in the language of claims
    expr: sp.Basic | None
    note: str = ""
    claims: tuple[Statement, ...] = field(default=(), repr=False)  # it is right if one holds
    is_heavy: bool = False  # its definition takes dozens of integrals

    def verdict(self) -> Verdict | None:
        verdicts = []
        for claim in self.claims:
            verdicts.append(tried(claim, brief=_reach(claim, self.is_heavy)))
            if verdicts[-1].holds:
                return verdicts[-1]
        return verdicts[0] if verdicts else None


def _reach(claim: Statement, is_heavy: bool) -> float:
    """How far out the corners lie: less far where many integrals would each be slow there."""
    ranges = [r for r in claim.domain.free if r.kind == "real"]
    if is_heavy or is_costly(claim.printed):
        return _HEAVY_CORNER
    return positions.NEAR_CORNER if len(ranges) > 2 else positions.CORNER


Section = Callable[[], Iterator[DerivedFormula]]


def sections_of(family: Family, against: Family | None = None) -> dict[str, Section]:
    """By title. Each derives its formulas only as they are asked for, and needs no other."""
    sections: dict[str, Section] = {
        "Functions": partial(_functions, family),
        "Moments": partial(_moments, family),
        "Mode and entropy": partial(_mode_and_entropy, family),
        "Likelihood": partial(_likelihood, family),
        INFORMATION: partial(_information, family),
        "KLS estimation": partial(_survival_fit, family),
    }
    return sections | ({"Divergences": partial(_between, family, against)} if against else {})


def formulas_of(family: Family) -> Iterator[DerivedFormula]:
    """Lazily, as each may take a moment to derive."""
    sections = sections_of(family)
    for title in counted(sections, "section", str):
        yield from sections[title]()


def _letter(name: str, family: Family, **assumptions: bool) -> sp.Symbol:
    """For an argument, under a name that the family does not use."""
    return fresh(name, *map(sp.Symbol, family.declaration.names), **assumptions)


def _functions(family: Family) -> Iterator[DerivedFormula]:
    x, u = family.x.name, _letter("u", family, positive=True)
    printed = family.derivation.function  # one formula each, as a paper gives them
    for name in (name for name in OUTSIDE if name != "logcdf"):
        yield _formula(f"{name}({x})", printed(name), family)
    yield _formula(f"quantile({u})", family.quantile(u), family, over={u.name: (0, 1)})
    yield _if_closed("mrl", f"mrl({x})", lambda: family.mrl, family)
    if not printed("cdf").has(sp.Integral):
        k, n = (_letter(name, family, integer=True, positive=True) for name in "kn")
        quantity = f"diff(betainc({k}, {n} - {k} + 1, cdf({x})), {x})"
        sizes = {k.name: range(1, 4), n.name: range(3, 8)}
        density = order_density(printed("pdf"), printed("cdf"), printed("sf"), k, n)
        note = f"the density of the {k}-th smallest of {n}"
        yield replace(_formula(quantity, density, family, over=sizes), note=note)


def _moments(family: Family) -> Iterator[DerivedFormula]:
    r, t = (_letter(name, family, real=True) for name in "rt")
    orders = (-3, 6) if family.support[0].is_nonnegative else range(6)
    yield _series(f"moment({r})", family.moment(r, series=True), family, {r.name: orders})
    yield _series("mean", family.moment(1, series=True), family)
    yield _series("variance", family.summaries.variance_series(), family)
    for name in SHAPES:
        yield _if_closed(name, name, partial(getattr, family, name), family)
    yield _if_closed("mgf", f"mgf({t})", partial(family.mgf, t), family, {t.name: (-3, 3)})


def _mode_and_entropy(family: Family) -> Iterator[DerivedFormula]:
    g = _letter("g", family, positive=True)
    yield _if_closed("mode", "mode", lambda: family.mode, family)
    yield _formula("entropy", family.entropy, family)

    def renyi() -> sp.Expr:
        """Without the case of order 1, which is the entropy."""
        return family.renyi(g).xreplace({sp.Eq(g, 1): sp.false})

    formula = _if_closed("renyi", f"renyi({g})", renyi, family, {g.name: (0, 4)})
    has_other_end = any(end not in (0, sp.oo, -sp.oo) for end in family.support)
    if formula.expr is not None and has_other_end and formula.expr.has(-sp.oo):
        # Only at 0 can the oracle get near enough to an end to see a power of the density diverge.
        claims = tuple(_where_defined(claim, formula.expr, -sp.oo) for claim in formula.claims)
        formula = replace(formula, claims=claims, note="not tried where it is -oo")
    yield formula


def _if_closed(
    word: str,
    quantity: str,
    derive: Callable[[], sp.Expr | None],
    family: Family,
    over: Mapping[str, RangeLike] | None = None,
) -> DerivedFormula:
    """For a quantity whose integral would only restate its definition."""
    if word in family.declaration.names:
        return DerivedFormula(quantity, None, "left out, since the family uses that name")
    expr = derive()
    branches = [] if expr is None else expr.args if expr.is_Piecewise else [(expr, True)]
    usual = (value for value, test in branches if not isinstance(test, sp.Eq))
    is_closed = any(not value.has(sp.Integral, sp.oo, -sp.oo, sp.nan) for value in usual)
    is_closed |= expr is not None and not expr.has(sp.Integral)
    return _formula(quantity, expr if is_closed else None, family, over=over)


def _series(
    quantity: str, expr: sp.Expr, family: Family, over: Mapping[str, RangeLike] | None = None
) -> DerivedFormula:
    """A series is shown with its range of convergence, and not what holds beyond that."""
    pieces = series_in(expr) if not family.derivation.function("pdf").has(sp.Sum) else []
    if not pieces:
        return _formula(quantity, expr, family, over=over)
    series = sp.Piecewise(*pieces)
    where = "only under its condition" if series.is_Piecewise else "for every member"
    note, exponents = f"a series, valid {where}", binomial_exponents(series)
    if whole := [p for p in family.declaration.parameters if p.symbol in exponents]:
        if not all(p.bounds[0] < _WHOLE[0] and _WHOLE[-1] < p.bounds[1] for p in whole):
            return _formula(quantity, None, family)
        over = {**(over or {}), **{p.name: _WHOLE for p in whole}}
        note += f"; tried only for whole {' and '.join(p.name for p in whole)}, where it ends"
    return replace(_formula(quantity, series, family, over=over), note=note)


def _likelihood(family: Family) -> Iterator[DerivedFormula]:
    for name in family.params:
        yield _formula(f"score({name})", family.score[name], family)
    yield _formula("loglik", family.loglik, family)
    yield from _equations("loglik", family.likelihood_equations, family)


def _information(family: Family) -> Iterator[DerivedFormula]:
    for (i, a), (j, b) in combinations_with_replacement(enumerate(family.params), 2):
        yield _formula(f"fisher({a}, {b})", family.fisher[i, j], family)
    for name in family.params:
        label = f"bias({name})"
        if family.fisher.has(sp.Integral) or family.bias[name].has(sp.Integral):
            yield _formula(label, None, family)
        elif family.bias[name] is sp.nan:
            yield DerivedFormula(label, None, family.fallbacks.get("bias", ""))
        else:
            yield replace(_formula(label, family.bias[name], family), is_heavy=True)


def _survival_fit(family: Family) -> Iterator[DerivedFormula]:
    try:
        objective = family.kls_objective
    except WeibsymError:  # it is defined for lifetimes only
        return
    if objective.has(sp.Integral):
        yield _formula("kls", None, family)
        return
    size = {str(family.sample.n): range(2, 4)}
    yield _formula("kls", objective, family, over=size)
    if not objective.has(sp.oo) or objective.has(sp.Piecewise):
        yield from _equations("kls", family.kls_equations, family, objective)


def _equations(
    name: str,
    equations: dict[str, sp.Eq],
    family: Family,
    closed: sp.Expr | None = None,
) -> Iterator[DerivedFormula]:
    """`closed` is the objective, where that is verified already and far quicker to evaluate."""
    ours = definitions_of(family.declaration).ours
    solved = {ours(e.lhs): ours(e.rhs) for e in equations.values() if e.lhs.is_Symbol}
    for parameter, equation in equations.items():
        label, symbol = f"diff({name}, {parameter})", family.params[parameter]
        if equation.has(sp.Integral):
            yield _formula(f"{label} = 0", None, family)
            continue
        slope = label if closed is None else EngineSide(sp.Derivative(closed, symbol))
        if isinstance(equation.rhs, sp.Indexed):  # the objective rises until it meets the data
            sign = "> 0" if equation.rhs.indices == (1,) else "< 0"
            claims = [read_statement(slope, sign, family)]
        elif equation.lhs.is_Symbol:
            claims = [_with(solved, label, read_statement(slope, "0", family))]
        else:  # an equation may be written for the mean over the sample, or for the total
            n = family.sample.n
            multiples = (n, 1) if closed is None else (1, 1 / n)
            sides = (EngineSide(multiple * equation.lhs) for multiple in multiples)
            claims = [_with(solved, label, read_statement(slope, side, family)) for side in sides]
        if closed is not None:
            claims = [_where_defined(claim, closed, sp.oo) for claim in claims]
        yield DerivedFormula(f"{label} = 0", equation, "", tuple(claims))


def _with(solved: dict[sp.Symbol, sp.Expr], label: str, claim: Statement) -> Statement:
    """The claim, with the solved parameters at their solutions."""
    sides = [claim.quantity, claim.printed]
    leaning = {z: value for z, value in solved.items() if value.has(*solved)}
    for values in leaning, {z: value for z, value in solved.items() if z not in leaning}:
        pairs = sp.Tuple(*values), sp.Tuple(*values.values())
        sides = [Replacement(side, *pairs) for side in sides]
    texts = label + f" at the solved {', '.join(map(str, solved))}" * bool(solved), claim.texts[1]
    return replace(claim, quantity=sides[0], printed=sides[1], texts=texts)


def _between(p: Family, q: Family) -> Iterator[DerivedFormula]:
    for name, divergence in ("kl", kl), ("kls", kls):
        try:
            yield _formula(name, divergence(p, q), p, against=q)
        except WeibsymError as error:
            yield DerivedFormula(name, None, str(error))
    try:
        values = closest(q, to=p).values()
    except WeibsymError as error:
        yield DerivedFormula("argmin(kl)", None, str(error))
        return
    other = definitions_of(q.declaration, tuple(p.params))
    nearest = dict(zip(other.parameters, values, strict=True))
    # A value that is found numerically is an undefined function of the parameters.
    closed = {z: adopted(value) for z, value in nearest.items() if not value.atoms(AppliedUndef)}
    for z, value in nearest.items():
        quantity, label = f"argmin(kl, {z})", f"E(score_2({z}))"
        if z not in closed:
            yield _formula(quantity, None, p)
        elif z in other.low.free_symbols | other.high.free_symbols:
            yield DerivedFormula(quantity, value, "an end of the support")
        else:
            claim = _with(closed, label, read_statement(label, "0", p, q))
            yield DerivedFormula(quantity, value, "", (_where_defined(claim, value),))


def _formula(
    quantity: str,
    expr: sp.Expr | None,
    family: Family,
    against: Family | None = None,
    over: Mapping[str, RangeLike] | None = None,
) -> DerivedFormula:
    # Over a support with a loose end, one whole integral is the definition, cut off at that end.
    is_restated = family.law.has_open_end and isinstance(expr, sp.Integral)
    if expr is None or is_restated or len(expr.atoms(sp.Integral)) > _MOST_INTEGRALS:
        return DerivedFormula(quantity, None, "no closed form was found")
    note = "holds an integral for which no closed form was found" * expr.has(sp.Integral)
    statement = read_statement(quantity, EngineSide(expr), family, against, over)
    return DerivedFormula(quantity, expr, note, (_where_defined(statement, expr),))


def _where_defined(statement: Statement, expr: sp.Expr, void: sp.Expr = sp.nan) -> Statement:
    """A formula that is nan beyond some condition, or has no branch, claims nothing there."""
    where = sp.true
    for part in expr.atoms(sp.Piecewise):
        if part.args[-1].cond is not sp.true or any(value is void for value, _ in part.args):
            left, valid = sp.true, sp.false
            for value, condition in part.args:
                if value is void:
                    left &= ~condition
                else:
                    valid |= left & condition
            where &= valid
    where = sp.And(statement.domain.where, statement.adopted(where))
    return replace(statement, domain=replace(statement.domain, where=where))
