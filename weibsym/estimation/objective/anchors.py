"""Start values where no scale ties a parameter to the data, or a constant carries it far from 1.

Its anchor is the value at which a part of the formula, such as x/s, a x^k or x - m, comes into play
at a given x. Anchors are only guesses: they set start values and the size of a step.
"""

from functools import lru_cache

import sympy as sp

from weibsym.compiler.rewriting.landmarks import solutions
from weibsym.families.structure.probing import tamed
from weibsym.symbolic.quantities.law import Law

_MOST = 3  # for each parameter; the shortest parts are the likeliest


@lru_cache(maxsize=2048)
def anchors_of(law: Law, theta: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Formulas in x and the other parameters, the simplest first."""
    x, declaration = law.x, law.declaration
    formulas = [declaration.formula]
    if declaration.kind == "hazard":  # times x, a term of a hazard is of the size of its integral
        formulas = [term * x for term in _summands(declaration.formula)]
    parts = {
        part
        for formula in formulas
        for part in sp.preorder_traversal(formula)
        if (part.is_Add or part.is_Mul) and part.has(x) and part.has(theta)
    }
    found: list[sp.Expr] = []
    for part in sorted(parts, key=lambda part: (sp.count_ops(part), sp.default_sort_key(part))):
        is_innermost = not any(other is not part and part.has(other) for other in parts)
        is_exponent = any(p.exp.has(theta) and p.base.has(x) for p in part.atoms(sp.Pow))
        if is_innermost and not is_exponent and not part.has(sp.Integral):
            level = sp.S.Zero if part.is_Add else sp.S.One
            found += (solutions(part, level, theta) or [])[:1]
    for part in sorted(declaration.formula.atoms(sp.Mul), key=sp.default_sort_key):
        if part.free_symbols == {theta} and tamed(part) != part:  # as in x^(1e-9 k)
            found += (solutions(part, sp.S.One, theta) or [])[:1]
    usable = (a for a in dict.fromkeys(found) if not a.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo))
    return tuple(usable)[:_MOST]


def _summands(hazard: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, and the branches of a piecewise formula."""
    if isinstance(hazard, sp.Piecewise):
        return [term for piece, _ in hazard.args for term in _summands(piece)]
    return [t for term in hazard.args for t in _summands(term)] if hazard.is_Add else [hazard]


def size_of(law: Law, theta: sp.Symbol) -> sp.Expr | None:
    """How large a real parameter is for data of the size x, where it carries their unit."""
    for anchor in (anchor for anchor in anchors_of(law, theta) if not anchor.has(sp.log)):
        if anchor.free_symbols == {law.x} and anchor.is_Mul:
            return anchor
        if anchor.is_Add or anchor == law.x or isinstance(anchor, sp.Piecewise | sp.Min | sp.Max):
            return law.x
    return None
