"""Check that a declaration gives its support a probability of 1, or if defective at most 1."""

import numpy as np
import sympy as sp

from weibsym.arrays import Bools, Floats
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import rounding_error
from weibsym.compiler.graph import POSITION
from weibsym.compiler.rewriting.landmarks import switches
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.errors import FormulaError
from weibsym.families.evaluation.axis_density import SCANNED
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.validation.trial_members import Members, cuts_of, described, is_extreme
from weibsym.numerics import transforms
from weibsym.numerics.quadrature import Rule, over_rules

TOLERANCE = 1e-7  # of a probability; the quadrature accepts no larger error
_CONFIRMATIONS = 10  # of faults that floats propose; each may take mpmath
_DEPTHS = np.array([[2], [5], [10], [20], [40], [85], [170], [340], [680.0]])  # logs of distances
_DEEPEST = 1e6  # only a graph in log space comes so near an end
_STEEP = 1e6  # a log-density with this slope is beyond what quadrature resolves at a change point
_BESIDE = 1e-10  # relative: the step from a change point at which that slope is measured
_NEXT_FLOAT = 1 + 4e-16
_SAFETY = 100  # a bound on rounding error is itself rough
_TELLING = 1e-3  # a total, or a log-density, that may err by more shows nothing
_LOST = 1e-6  # a log-density that errs by more at a change point may hide a spike


def check_total(law: CompiledLaw, values: Members) -> None:
    """Floats propose a fault. It stands if a search for missed peaks and lost digits confirms it.

    The formula is already known to be real, monotone and continuous at its change points.
    """
    _check_depth(law)
    is_whole = _reaches_its_limits(law, values)
    is_seen = is_whole.any()
    # Without change points, only the integral of the density would show a jump at a pole.
    if not law.is_cumulative or switches(law.declaration.formula, law.law.x):
        values, is_whole = [value[~is_whole] for value in values], is_whole[~is_whole]
        if not len(is_whole):
            return
    below, total, slack = _integrals(law, values)
    failing = _failing(law, values)
    is_right = np.abs(total - failing) <= slack
    may_seem_endless = is_whole | _is_noisy(law, values) | is_extreme(law, values)
    is_hidden = _is_unresolved(law, values) | ((total == np.inf) & may_seem_endless)
    is_hidden |= _is_spent_at_once(law, values)
    suspects = np.flatnonzero((np.abs(total - failing) > slack) & ~is_hidden).tolist()
    if not (suspects or is_seen or (is_right & (slack < _TELLING)).any()):
        # Floats have shown nothing, so one member is integrated with more digits.
        suspects = np.flatnonzero(~_is_unresolved(law, values))[:1].tolist()
        slack[suspects] = 10 * TOLERANCE
    for column in suspects[:_CONFIRMATIONS]:
        member = [value[column] for value in values]
        cuts, share = law.cuts(member), failing[column]
        total[column] = law.on_axis.whole_mass(member, cuts, TOLERANCE / 10, share)[0]
        if abs(total[column] - share) > slack[column]:
            where = described(law, values, column)
            raise FormulaError(_wrong_total(law, total[column], share, where))
    if np.isnan(total).all() and not is_seen:
        if law.is_series:
            raise FormulaError(
                f"The total probability could not be found: the {law.declaration.kind}'s Sum "
                "diverges, cancels or converges too slowly on a part of the support that is not "
                "negligible. Check its terms, or write that part in another form with Piecewise."
            )
        raise FormulaError(
            f"The {law.declaration.kind} could not be integrated over the support. It may be "
            "undefined, infinite or oscillating there; check the formula and the support."
        )
    if law.is_cumulative:
        _check_start(law, values, np.where(is_right & ~is_whole, below, np.nan), slack)


def _check_depth(law: CompiledLaw) -> None:
    """Each level of quadrature takes hundreds of nodes, and the total adds one more level."""
    if not law.declaration.formula.has(sp.Integral):
        return
    for integral in law.law.pdf.atoms(sp.Integral):
        *limits, (outer, *_) = integral.limits
        body = sp.Integral(integral.function, *limits) if limits else integral.function
        if any({outer, law.law.x} <= inner.free_symbols for inner in body.atoms(sp.Integral)):
            raise FormulaError(
                f"The density is a double integral at each {law.law.x}, which is too slow to check "
                "or to fit. Write one of the two integrals in closed form."
            )


def _failing(law: CompiledLaw, values: Members) -> Floats:
    """The probability that each member must give its support."""
    return np.exp(law.log_limits(values)[0]) + np.zeros_like(values[0])


def _integrals(law: CompiledLaw, values: Members) -> tuple[Floats, Floats, Floats]:
    """The probability below the middle of the axis and in all, and how far rounding may move it."""
    density = law.on_axis

    def mass(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
        value, error = density.with_error(rule.nodes, *at_nodes)
        # A peak may also be too narrow for the floats around it.
        blur = np.abs(density.plain(rule.nodes * _NEXT_FLOAT, *at_nodes) - value)
        error = error + np.nan_to_num(blur, posinf=0)
        rounding = rule.mean(np.where(error < np.inf, np.minimum(error, 1), 0))
        total = np.exp(rule.log_total)
        return [total, np.nan_to_num(rounding * total, posinf=0)]

    halves = np.c_[[-np.inf, 0.0]], np.c_[[0.0, np.inf]]
    found = over_rules(mass, density.log_density, *halves, values, law.cuts(values))
    (below, above), (rounding, more_rounding) = found
    return below, below + above, TOLERANCE + _SAFETY * (rounding + more_rounding)


def _towards_end(law: CompiledLaw, way: int) -> Floats:
    """A column of coordinates that run out to one end."""
    return way * (np.exp(_DEPTHS) if law.on_axis.on_line else _DEPTHS)


def _reaches_its_limits(law: CompiledLaw, values: Members) -> Bools:
    """Whether the cdf is seen to run from 0 to 1, without integrating the density."""
    symbolic = law.law
    if law.declaration.kind == "hazard" and symbolic.cumhazard.has(sp.Integral):
        return _exhausts(law, values)
    if not law.is_cumulative:  # the integral then also checks the cdf that was derived
        return np.zeros(len(values[0]), bool)
    outer = Rewriter(dict(zip(law.symbols, law.variables, strict=True)))
    node = outer.on_axis(symbolic.x, law.declaration.support).value(symbolic.cdf)
    function = compile_function([POSITION, *law.variables], [node, rounding_error(node)])
    result = np.ones(len(values[0]), bool)
    for way, limit in ((-1, 0), (1, _failing(law, values))):
        t = _towards_end(law, way) + np.zeros_like(values[0])
        cdf, error, _ = np.broadcast_arrays(*function(t, *values), t)
        is_sound = np.isfinite(cdf) & ~(np.isfinite(error) & (error > TOLERANCE / 10))
        last = len(t) - 1 - np.argmax(is_sound[::-1], axis=0)
        result &= is_sound.any(axis=0) & (np.abs(np.choose(last, cdf) - limit) < TOLERANCE)
    return result


def _exhausts(law: CompiledLaw, values: Members) -> Bools:
    """Whether the hazard's integral starts finite, and grows until no probability is left."""
    hazard, x, ends = law.law.hazard, law.law.x, law.declaration.support
    halves = [law.at_x.log_integral(hazard, x, ends, *to) for to in ((None, law.x), (law.x, None))]
    middle = transforms.point(np.zeros_like(values[0]), *law.support(values))
    below, above = compile_function([law.x, *law.variables], halves)(middle, *values)
    is_spent = np.logaddexp(below, above) > np.log(-np.log(TOLERANCE))
    return (below < np.inf) & (is_spent | law.declaration.defective)


def _is_spent_at_once(law: CompiledLaw, values: Members) -> Bools:
    """Whether a vast hazard uses up probability nearer the start than a search for peaks goes."""
    if law.declaration.kind != "hazard" or law.law.low.is_infinite:
        return np.zeros(len(values[0]), bool)
    t = np.full(len(values[0]), -SCANNED)
    near = transforms.point(t, *law.support(values))
    function = compile_function([law.x, *law.variables], [law.at_x.log(law.law.hazard)])
    return function(near, *values)[0] + t > np.log(TOLERANCE)


def _is_unresolved(law: CompiledLaw, values: Members) -> Bools:
    """Whether floats lose the density at a change point, where a spike may hold any mass."""
    has_gap = any(p.args[-1].cond is not sp.true for p in law.law.pdf.atoms(sp.Piecewise))
    if has_gap or not switches(law.law.pdf, law.law.x):
        return np.zeros(len(values[0]), bool)
    cuts, size = cuts_of(law, values)
    steps = np.reshape([-1, 1, -2, 2], (2, 2, 1, 1)) * _BESIDE * size
    (near, far), (error, _) = law.on_axis.with_error(cuts + steps, *values)
    is_off = (near == -np.inf) & (error == 0)
    is_steep = ~(np.abs(far - near) <= _STEEP * _BESIDE) & ~is_off
    is_lost = ~(error < _LOST * np.maximum(np.abs(near), 1)) & ~is_off
    # Steep on both sides is a far tail.
    is_unresolved = (is_steep.sum(axis=0) == 1) | (is_lost & (near > -np.inf)).any(axis=0)
    is_unresolved |= np.isnan(near).all(axis=0)
    return (is_unresolved & ~np.isnan(cuts)).any(axis=0)


def _is_noisy(law: CompiledLaw, values: Members) -> Bools:
    """Whether rounding swamps the log-density towards an end, so that it may seem to diverge."""
    t = np.vstack([_towards_end(law, -1), _towards_end(law, 1)])
    if not law.on_axis.on_line:
        t = np.vstack([t, [[-_DEEPEST], [_DEEPEST]]])
    value, error = law.on_axis.with_error(t, *values)
    return (~(error < _TELLING * np.maximum(np.abs(value), 1)) & (value > -np.inf)).any(axis=0)


def _check_start(law: CompiledLaw, values: Members, below: Floats, slack: Floats) -> None:
    """`below` is the integral of the density up to the middle of the axis."""
    middle = transforms.point(np.zeros_like(below), *law.support(values))
    node = law.at_x.value(law.law.cdf)
    function = compile_function([law.x, *law.variables], [node, rounding_error(node)])
    cdf, error = function(middle, *values)
    shifted = np.abs(cdf - below) > slack + 10 * np.nan_to_num(error, posinf=0)
    if shifted.any():
        column = int(np.argmax(shifted))
        start = (cdf - below)[column]
        raise FormulaError(
            f"The cdf runs from {start:.6g} to {start + 1:.6g} with "
            f"{described(law, values, column)}, not from 0 to 1. Check the formula and the support."
        )


def _wrong_total(law: CompiledLaw, total: float, share: float, where: str) -> str:
    declaration = law.declaration
    if declaration.normalize:
        return f"The pdf has no finite integral with {where}, so it cannot be normalised."
    amount = "infinity" if np.isinf(total) else f"{total:.9g}"
    if declaration.defective:
        wanted = "more than 1" if total > 1 else f"but the cdf ends at {share:.9g}"
        return (
            f"With {where}, the {declaration.kind} gives the support a probability of {amount}, "
            f"{wanted}. The cdf must start at 0 and stay at or below 1, even if some units never "
            "fail. Check the formula, the support and the parameters' ranges."
        )
    advice = ""
    if 0 < total < 1:
        advice = (
            " If the rest never fail, add `defective = true` to its file. In Python, give "
            "defective=True."
        )
    if declaration.kind == "pdf":
        return (
            f"The pdf integrates to {amount}, not 1, with {where}. Check its constant and the "
            "support, or set normalize to true if the constant is not known." + advice
        )
    return (
        f"With {where}, the {declaration.kind} gives the support a probability of {amount}, not 1. "
        "The cdf must run from 0 to 1, and the cumulative hazard from 0 to infinity. "
        "Check the formula, the support and the parameters' ranges." + advice
    )
