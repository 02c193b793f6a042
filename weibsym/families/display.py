"""A declaration as LaTeX, for notebooks. It derives nothing, so it shows at once."""

import re

import sympy as sp

from weibsym.language.declaration import Declaration

_LETTERS = {"pdf": "f", "cdf": "F", "sf": "S", "hazard": "h", "cumhazard": "H"}


def latex_of(declaration: Declaration) -> str:
    def between(symbol: sp.Symbol, low: sp.Expr, high: sp.Expr) -> str:
        return rf"{sp.latex(symbol)} \in \left({sp.latex(low)}, {sp.latex(high)}\right)"

    # Renderers differ in how they escape, so a name keeps only what all take as text.
    name = re.sub(r"[\W_]+", " ", declaration.name).strip()
    sign = r"\propto" if declaration.normalize else "="
    ranges = [between(declaration.x, *declaration.support)]
    ranges += [between(p.symbol, p.low, p.high) for p in declaration.parameters]
    formula = f"{_LETTERS[declaration.kind]}(x) {sign} {sp.latex(declaration.formula)}"
    return rf"$\displaystyle \text{{{name}: }} " + r",\quad ".join([formula, *ranges]) + "$"
