"""Check that a declaration is a distribution, at parameter values all over their ranges."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from mpmath import mp

from weibsym.arrays import Bools, Floats
from weibsym.errors import FormulaError
from weibsym.families.trial_members import trial_members
from weibsym.numeric import axis
from weibsym.numeric.calculus import rounding_error
from weibsym.numeric.codegen import compile_function
from weibsym.numeric.compiled import CompiledLaw
from weibsym.numeric.graph import ONE, POSITION, Node
from weibsym.numeric.landmarks import scan, switches
from weibsym.numeric.quadrature import Rule, over_rules
from weibsym.numeric.reality import requirements
from weibsym.numeric.rewrite import Rewriter
from weibsym.symbolic.evaluate import NoValueError, value_at
from weibsym.symbolic.precision import own_precision

Members = list[Floats]  # an array for each parameter
_TOLERANCE = 1e-7
_GRID = np.sinh(np.linspace(-3.5, 3.5, 141)) + 0.0123
_DECADES = np.r_[np.arange(-46, 46, 0.5), 60, 90, 140, -60, -90, -140] + 0.0123
_BESIDE = np.outer([1e-9, 1e-6, 1e-3, 0.03], [1, -1]).ravel()  # relative steps from a landmark
_CONFIRMATIONS = 5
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
    values = trial_members(law)
    if not len(values[0]):
        raise FormulaError("The support is empty: its low end must be below its high end.")
    with np.errstate(all="ignore"):
        x = _points(law, values)
        _check_real(law, x, values)
        _check_integrands(law, x, values)
        _check_sign(law, x, values)
        _check_continuity(law, values)
        _check_total(law, values)


def _at(law: CompiledLaw, values: Members, column: int) -> str:
    return ", ".join(f"{s} = {v[column]:.4g}" for s, v in zip(law.symbols, values, strict=True))


def _cuts(law: CompiledLaw, values: Members) -> tuple[Floats, Floats]:
    """The landmarks' coordinates, a column for each member, and the size to which they round."""
    points, unit = law.cuts(values)
    t = np.sort(np.broadcast_arrays(values[0], *points)[1:], axis=0).reshape(-1, len(values[0]))
    return t, np.maximum(np.abs(t), unit)


def _points(law: CompiledLaw, values: Members) -> Floats:
    """A column of points for each member: at every size, and beside and between its landmarks."""
    grid = np.r_[_GRID, scan(law.on_axis.on_line, _DECADES)]
    grid = grid[np.argsort(np.abs(grid))][:, None] + np.zeros_like(values[0])
    cuts, size = _cuts(law, values)
    t = np.vstack([grid, cuts[:-1] / 2 + cuts[1:] / 2, *(cuts + s * size for s in _BESIDE[::-1])])
    low, high = law.support(values)
    x = axis.point(t, low, high)
    # Within rounding of an end, a point may be on its other side.
    is_inside = (x - low > 1e-13 * np.abs(x)) & (high - x > 1e-13 * np.abs(x))
    return np.where(is_inside, x, np.nan)


def _check_real(law: CompiledLaw, x: Floats, values: Members) -> None:
    """Compiled logs and powers take absolute values, so their arguments are checked here."""
    rewriter = law.rewriter(law.x, law.variables)
    for part, quantity, is_used in dict.fromkeys(
        requirements(law.law.declaration.formula, rewriter)
    ):
        if where := _where_negative(law, quantity, x, values, is_used):
            fault = f"holds {part}, whose argument is out of range"
            if part.is_Pow or isinstance(part, sp.log):
                fault = f"takes a log or a power of {quantity}, which is negative"
            raise FormulaError(
                f"The formula is not real: it {fault} at {where}. "
                "Check the support and the parameters' ranges."
            )


def _check_integrands(law: CompiledLaw, x: Floats, values: Members) -> None:
    """Integrals are taken in logs, so an integrand must keep one sign."""
    at_x, declared = law.rewriter(law.x, law.variables), law.law.declaration.formula
    if not declared.has(sp.Integral):
        return
    integrals = declared.atoms(sp.Integral)
    if law.law.declaration.kind not in ("pdf", "hazard"):
        integrals |= law.law.pdf.atoms(sp.Integral)
    for integral in sorted(integrals, key=sp.default_sort_key):
        (t, *ends), *outer = integral.limits
        if outer or len(ends) != 2 or not integral.free_symbols <= set(at_x.values):
            continue
        own = sp.Dummy("t", **t.assumptions0)
        integrand = integral.function.xreplace({t: own}).as_independent(own, as_Add=False)[1]
        inner = at_x.on_axis(
            own, tuple(sorted(ends, key=lambda end: (end is sp.oo) - (end is -sp.oo)))
        )
        arguments = [_GRID[::4, None, None], x, *values]
        inputs = [POSITION, law.x, *law.variables]
        for quantity, is_used in [
            *(r[1:] for r in requirements(integrand, inner)),
            (integrand, ONE),
        ]:
            if _is_negative(inner, quantity, is_used, inputs, arguments).any():
                fault = "negative" if quantity is integrand else "not real"
                source = "" if declared.has(integral) else ", which the pdf is derived to hold,"
                raise FormulaError(
                    f"The integrand of {integral}{source} is {fault} in places. An Integral takes "
                    "a positive function: write it as a difference of two such integrals."
                )


def _is_negative(
    rewriter: Rewriter,
    expr: sp.Expr,
    is_used: Node,
    inputs: Sequence[Node],
    arguments: Sequence[Floats],
) -> Bools:
    """Where the expression is negative by far more than its rounding error."""
    factor, shape = rewriter.scaled(expr).factor, np.broadcast(*arguments).shape
    if factor.sign > 0:
        return np.zeros(shape, bool)
    outputs = [factor, rounding_error(factor), is_used]
    value, error, used = compile_function(inputs, outputs)(*arguments)
    return np.broadcast_to((value < -1e-290) & (error < -1e-3 * value) & (used > 0), shape)


def _where_negative(
    law: CompiledLaw, expr: sp.Expr, x: Floats, values: Members, is_used: Node = ONE
) -> str | None:
    """The plainest point at which floats find the expression negative, and mpmath agrees."""
    rewriter, inputs = law.rewriter(law.x, law.variables), [law.x, *law.variables]
    negative = _is_negative(rewriter, expr, is_used, inputs, [x, *values]) & ~np.isnan(x)
    for column in np.flatnonzero(negative.any(axis=0))[:_CONFIRMATIONS]:
        at = x[np.argmax(negative[:, column]), column]
        point = zip([law.law.x, *law.symbols], [at, *(v[column] for v in values)], strict=True)
        try:
            with own_precision():
                exact = {symbol: mp.mpf(float(value)) for symbol, value in point}
                is_confirmed = expr.has(sp.Integral) or value_at(expr, exact) <= 0
        except NoValueError:
            continue
        if is_confirmed:
            return f"x = {at:.6g} with {_at(law, values, column)}"
    return None


def _check_sign(law: CompiledLaw, x: Floats, values: Members) -> None:
    declaration = law.law.declaration
    slope = {"pdf": declaration.formula, "hazard": declaration.formula}.get(declaration.kind)
    if slope is None:
        slope = law.law.hazard if declaration.kind == "cumhazard" else law.law.pdf
    if where := _where_negative(law, slope, x, values):
        raise FormulaError(
            f"{_WRONG_WAY[declaration.kind]} at {where}. "
            "Check its signs, the support and the parameters' ranges."
        )


def _check_continuity(law: CompiledLaw, values: Members) -> None:
    """A jump stays the same size as two points close in on a change point. A steep rise shrinks."""
    declaration = law.law.declaration
    if declaration.kind in ("pdf", "hazard") or not switches(declaration.formula, law.law.x):
        return
    cuts, size = _cuts(law, values)
    steps = np.reshape([-1e-13, 1e-13, -1e-10, 1e-10], (2, 2, 1, 1))
    x = axis.point(cuts + steps * np.where(size > 0, size, 1e-280), *law.support(values))
    node = law.rewriter(law.x, law.variables).value(declaration.formula)
    function = compile_function([law.x, *law.variables], [node, rounding_error(node)])
    value, error = (np.broadcast_to(a, x.shape) for a in function(x, *values))
    close, wide = value[:, 1] - value[:, 0]
    least = _TOLERANCE * np.maximum(np.abs(value[0, 0]), 1) + 100 * np.nan_to_num(error[0]).sum(0)
    jumps = (np.abs(close) > least) & (np.abs(wide - close) < 1e-3 * np.abs(close))
    if jumps.any():
        column, row = np.argwhere(jumps.T)[0]
        before, after = value[0, :, row, column]
        raise FormulaError(
            f"The {declaration.kind} jumps from {before:.8g} to {after:.8g} at "
            f"x = {x[0, :, row, column].mean():.6g} with {_at(law, values, column)}. It must be "
            "continuous: make the pieces meet there, or declare the hazard or the pdf, "
            "which may jump."
        )


def _check_total(law: CompiledLaw, values: Members) -> None:
    declaration, density = law.law.declaration, law.on_axis

    def mass(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
        value, error = density.with_error(rule.nodes, *at_nodes)
        # A peak may also be too narrow for the floats around it.
        blur = np.abs(density.plain(rule.nodes * (1 + 4e-16), *at_nodes) - value)
        error = error + np.nan_to_num(blur, posinf=0)
        doubt = rule.mean(np.where(error < np.inf, np.minimum(error, 1), 0))
        return [np.exp(rule.log_total), np.nan_to_num(doubt)]

    (below, doubt), (above, more_doubt) = (
        over_rules(mass, density.log_density, low, high, values, law.cuts(values))
        for low, high in ((-np.inf, 0), (0, np.inf))
    )
    total = below + above
    slack = _TOLERANCE + 100 * (doubt * np.fmin(below, 1) + more_doubt * np.fmin(above, 1))
    # Floats propose a fault. It stands if a search for missed peaks and lost digits confirms it.
    is_wrong = np.abs(total - 1) > slack
    is_known = (np.abs(total - 1) <= slack) & (slack < 1e-3)
    suspects = np.flatnonzero(is_wrong) if is_known.any() or is_wrong.any() else [0]
    for column in suspects[: 2 * _CONFIRMATIONS]:
        member = [value[column] for value in values]
        careful = float(density.whole_mass(member, law.cuts(member), _TOLERANCE / 10)[0])
        if abs(careful - 1) > (slack[column] if is_wrong[column] else 10 * _TOLERANCE):
            raise FormulaError(_wrong_total(law, careful, _at(law, values, column)))
        total[column] = careful
    if np.isnan(total).all():
        raise FormulaError(
            f"The {declaration.kind} could not be integrated over the support. It may be "
            "undefined, infinite or oscillating there; check the formula and the support."
        )
    if declaration.kind not in ("pdf", "hazard"):
        _check_start(law, values, np.where(is_wrong | np.isnan(total), np.nan, below), slack)


def _check_start(law: CompiledLaw, values: Members, below: Floats, slack: Floats) -> None:
    """`below` is the integral of the density up to the middle of the axis."""
    middle = axis.point(np.zeros_like(below), *law.support(values))
    node = law.rewriter(law.x, law.variables).value(law.law.cdf)
    function = compile_function([law.x, *law.variables], [node, rounding_error(node)])
    cdf, error = function(middle, *values)
    shifted = np.abs(cdf - below) > slack + 10 * np.nan_to_num(error, posinf=0)
    if shifted.any():
        column = int(np.argmax(shifted))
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
