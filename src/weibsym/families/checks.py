"""Check that a declaration is a distribution, at parameter values all over their ranges."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from weibsym.errors import FormulaError
from weibsym.numeric import axis
from weibsym.numeric.calculus import rounding_error
from weibsym.numeric.codegen import compile_function
from weibsym.numeric.compiled import CompiledLaw
from weibsym.numeric.quadrature import Rule, over_rules

_TOLERANCE = 1e-7
_GRID = np.sinh(np.linspace(-3.5, 3.5, 141))[:, None] + 0.0123
_WRONG_WAY = {
    "pdf": "The pdf is negative",
    "cdf": "The cdf falls",
    "sf": "The sf rises",
    "hazard": "The hazard is negative",
    "cumhazard": "The cumulative hazard falls",
}


@lru_cache(maxsize=256)
def check_distribution(law: CompiledLaw) -> None:
    """Raise a FormulaError that says what is wrong, and at which values."""
    values = [np.r_[a, b] for a, b in zip(law.probes(3, 0.7), law.probes(17, 3.0), strict=True)]
    if not len(values[0]):
        raise FormulaError("The support is empty: its low end must be below its high end.")
    with np.errstate(all="ignore"):
        x = axis.point(_GRID, *law.support(values)) + np.zeros_like(values[0])
        _check_real(law, x, values)
        _check_sign(law, x, values)
        _check_total(law, values)


def _at(law: CompiledLaw, values: list[Any], column: Any) -> str:
    return ", ".join(f"{s} = {v[column]:.4g}" for s, v in zip(law.symbols, values, strict=True))


def _check_real(law: CompiledLaw, x: Any, values: list[Any]) -> None:
    """Compiled logs and powers take absolute values, so their arguments are checked here."""
    formula, rewriter = law.law.declaration.formula, law.rewriter(law.x, law.variables)
    roots = [part.base for part in formula.atoms(sp.Pow) if not part.exp.is_integer]
    bases = roots + [part.args[0] for part in formula.atoms(sp.log)]
    for base in sorted(bases, key=sp.default_sort_key):
        if not formula.has(sp.Piecewise) and base.free_symbols <= set(rewriter.values):
            negative = _clearly_negative(law, base, x, values)
            if negative.any():
                row, column = np.argwhere(negative.T)[0][::-1]
                raise FormulaError(
                    f"The formula is not real: it takes a log or a power of {base}, which is "
                    f"negative at x = {x[row, column]:.4g} with {_at(law, values, column)}. "
                    "Check the support and the parameters' ranges."
                )


def _clearly_negative(law: CompiledLaw, expr: sp.Expr, x: Any, values: list[Any]) -> Any:
    scaled = law.rewriter(law.x, law.variables).scaled(expr)
    outputs = [scaled.factor, scaled.log, rounding_error(scaled.log)]
    factor, log, error = compile_function([law.x, *law.variables], outputs)(x, *values)
    return np.broadcast_to((factor < 0) & (log > -600) & (error < 1e-3), x.shape)


def _check_sign(law: CompiledLaw, x: Any, values: list[Any]) -> None:
    declaration = law.law.declaration
    slope = declaration.formula if declaration.kind in ("pdf", "hazard") else law.law.pdf
    negative = _clearly_negative(law, slope, x, values)
    if negative.any():
        column = np.argmax(negative.any(axis=0))
        row = min(np.flatnonzero(negative[:, column]), key=lambda row: abs(_GRID[row, 0]))
        raise FormulaError(
            f"{_WRONG_WAY[declaration.kind]} at x = {x[row, column]:.4g} with "
            f"{_at(law, values, column)}. Check its signs, the support and the parameters' ranges."
        )


def _check_total(law: CompiledLaw, values: list[Any]) -> None:
    declaration = law.law.declaration

    def mass(rule: Rule, at_nodes: list[Any]) -> list[Any]:
        x = axis.point(rule.nodes, *law.support(at_nodes))
        error = law.density.with_error(x, *at_nodes)[1]
        return [
            np.exp(rule.log_total),
            rule.mean(np.where(error < np.inf, np.minimum(error, 1), 0)),
        ]

    (below, doubt), (above, more_doubt) = (
        over_rules(mass, law.log_axis_density, low, high, values)
        for low, high in ((-np.inf, 0), (0, np.inf))
    )
    total, slack = below + above, _TOLERANCE + 100 * (doubt + more_doubt)
    if np.isnan(total).all():
        raise FormulaError(
            f"The {declaration.kind} could not be integrated over the support. It may be "
            "undefined, infinite or oscillating there; check the formula and the support."
        )
    wrong = np.abs(total - 1) > slack
    if wrong.any():
        column = np.argmax(wrong)
        raise FormulaError(_wrong_total(law, total[column], _at(law, values, column)))
    if declaration.kind not in ("pdf", "hazard"):
        middle = axis.point(np.zeros_like(total), *law.support(values))
        scaled = law.rewriter(law.x, law.variables).value(law.law.cdf)
        cdf = compile_function([law.x, *law.variables], [scaled])(middle, *values)[0]
        shifted = np.abs(cdf - below) > slack
        if shifted.any():
            column = np.argmax(shifted)
            start = (cdf - below)[column]
            raise FormulaError(
                f"The cdf runs from {start:.6g} to {start + 1:.6g} with "
                f"{_at(law, values, column)}, not from 0 to 1. Check the formula and the support."
            )


def _wrong_total(law: CompiledLaw, total: float, where: str) -> str:
    declaration = law.law.declaration
    if declaration.normalize:
        return f"The pdf has no finite integral with {where}, so it cannot be normalised."
    amount = "infinity" if np.isinf(total) else f"{total:.9g}"
    if declaration.kind == "pdf":
        return (
            f"The pdf integrates to {amount}, not 1, with {where}. Check its constant and the "
            "support, or set normalize to true if the constant is not known."
        )
    return (
        f"With {where}, the {declaration.kind} gives the support a probability of {amount}, not 1. "
        "The cdf must run from 0 to 1, and the cumulative hazard from 0 to infinity. "
        "Check the formula, the support and the parameters' ranges."
    )
