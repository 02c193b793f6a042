"""A law's functions for a search, which visits far corners: floats only, NaN where they fail."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, floats, subset
from weibsym.compiler.graph import Node, Op, const, substitute, walk
from weibsym.families.evaluation.compiled_law import UNCHECKED, CompiledLaw
from weibsym.families.expectations import functionals
from weibsym.families.expectations.expectation import mean, moment, variance
from weibsym.numerics.fixed_rules import tanh_sinh
from weibsym.numerics.inversion import invert
from weibsym.numerics.special import log1mexp

_TOLERANCE = 1e-6  # on the log of a probability or density
_NODES = np.arange(-40, 41) / 8  # of the tanh-sinh rule, whose last probability is then 1e-101
_BELOW, _ABOVE, _FINE = tanh_sinh(_NODES)
_HALF_RULE = 1e-7  # the error of every other node; that of them all is about its square

Moment = Callable[..., Floats]


def quickened(
    law: CompiledLaw, root: Node, at_estimates: Callable[[Node], float], orders: Iterable[float]
) -> Node:
    """The graph, with the law's guarded functions, and moments of these orders, made quick."""
    quick = _ops(law, tuple(orders))
    new: dict[Node, Node] = {}
    for node in walk([root]):
        if node.kind == "call" and node.data in quick:
            args = [substitute(arg, new) for arg in node.args]
            if node.data is functionals.quantile(law, law.x, law.variables).data:
                args.insert(0, const(at_estimates(node)))
            new[node] = quick[node.data](*args)
    return substitute(root, new)


@lru_cache(maxsize=256)
def _ops(law: CompiledLaw, orders: tuple[float, ...]) -> dict[Op, Op]:
    ops = {}
    for guarded, quick in (
        (functionals.log_pdf, _log_pdf),
        (functionals.log_sf, _log_sf),
        (functionals.quantile, _quantile),
    ):
        op = guarded(law, law.x, law.variables).data
        ops[op] = Op(f"quick_{op.name}", partial(quick, law), lambda node, i: None, op.sign)
    moments: dict[Node, tuple[Moment, Callable[[Floats], Floats]]] = {
        functionals.mean(law, law.variables): (mean, lambda x: x),
        functionals.variance(law, law.variables): (variance, lambda x: (x - np.c_[x @ _FINE]) ** 2),
    }
    for k in orders:
        node = functionals.raw_moment(k, law, law.variables)
        moments[node] = partial(moment, order=k), partial(_power, k)
    for node, routes in moments.items():
        op = node.data
        ops[op] = Op(f"quick_{op.name}", partial(_moment, law, *routes), lambda node, i: None)
    return ops


def _power(order: float, x: Floats) -> Floats:
    return x**order


def _moment(
    law: CompiledLaw, adaptive: Moment, integrand: Callable[[Floats], Floats], *values: Floats
) -> Floats:
    """By a fixed rule over a closed quantile, where half of its nodes give the same."""
    shape = np.broadcast(0, *values).shape
    flat = [np.broadcast_to(value, shape).ravel() for value in values]
    is_settled = law.has_sound_quantile(flat)
    if not is_settled.any():
        return adaptive(law, values, tolerance=UNCHECKED)
    columns = [value[:, None] for value in flat]
    halves = (_BELOW[_NODES <= 0], False), (_ABOVE[_NODES > 0], True)
    terms = integrand(np.hstack([law.quantile(p, columns, up, UNCHECKED) for p, up in halves]))
    found = terms @ _FINE
    offsets = terms - found[:, None]
    size, ends = np.abs(offsets) @ _FINE, np.abs(offsets[:, [0, -1]]) @ _FINE[[0, -1]]
    is_settled &= np.abs(offsets[:, ::2] @ _FINE[::2]) < _HALF_RULE * size
    is_settled &= (ends < _HALF_RULE**2 * size) & (size < np.inf)
    if not is_settled.all():
        found[~is_settled] = adaptive(law, subset(flat, ~is_settled), tolerance=UNCHECKED)
    return found.reshape(shape)


@lru_cache(maxsize=256)
def _has_closed_quantile(law: CompiledLaw) -> bool:
    return law.law.quantile(sp.Dummy("p", positive=True)) is not None


def _checked(value: Floats, error: Floats) -> Floats:
    return np.where(error <= _TOLERANCE * np.maximum(np.abs(value), 1), value, np.nan)


def _log_pdf(law: CompiledLaw, x: Floats, *values: Floats) -> Floats:
    low, high = law.support(values)
    inside = _checked(*law.density.with_error(floats(x), *values))
    return np.where((x < low) | (x > high), -np.inf, inside)


def _log_tails(law: CompiledLaw, x: Floats, *values: Floats) -> tuple[Floats, Floats]:
    return _completed(*(_checked(*side.with_error(floats(x), *values)) for side in law.sides))


def _completed(below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """The smaller tail stands, and the other is its complement."""
    is_lower = (below < np.log(0.5)) | (above > np.log(0.5))
    return np.where(is_lower, below, log1mexp(above)), np.where(is_lower, log1mexp(below), above)


def _log_sf(law: CompiledLaw, x: Floats, *values: Floats) -> Floats:
    low, high = law.support(values)
    never = law.log_limits(values)[1] if np.any(x >= high) else -np.inf
    return np.where(x <= low, 0.0, np.where(x >= high, never, _log_tails(law, x, *values)[1]))


def _quantile(law: CompiledLaw, start: float, p: Floats, *values: Floats) -> Floats:
    """A quantile counts only if the tails lead back to its probability."""
    shape = np.broadcast(p, *values).shape
    p, *flat = (np.broadcast_to(a, shape).ravel() for a in (p, *values))
    logit = np.log(p) - np.log1p(-p)

    def logs(x: Floats, *values: Floats) -> tuple[Floats, Floats, Floats]:
        below, above = (np.minimum(side.plain(x, *values), 0) for side in law.sides)
        return law.density.plain(x, *values), *_completed(below, above)

    def confirmed(x: Floats) -> Floats:
        miss = np.subtract(*_log_tails(law, x, *flat)) - logit
        return np.where((np.abs(miss) < _TOLERANCE) | np.isinf(logit), x, np.nan)

    x = np.full(len(p), np.nan)
    if _has_closed_quantile(law):
        x = confirmed(law.quantile(p, flat, tolerance=UNCHECKED))
    is_never = np.log(p) > law.log_limits(flat)[0]
    lost = np.isnan(x) & np.isfinite(logit) & ~is_never
    if lost.any():
        own = [value[lost] for value in flat]
        x[lost] = invert(logs, logit[lost], law.axis(own), own, np.full(lost.sum(), start))
        x = confirmed(x)
    return np.where(is_never, np.inf, x).reshape(shape)
