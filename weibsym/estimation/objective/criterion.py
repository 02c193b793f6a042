"""Objectives that add up one term for each observation, and the log-likelihood among them.

The likelihood's term is written four ways, each from a kind's event: as a graph and as a formula
for the search, and in guarded floats and as it was declared for the checks.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Values, floats
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import POSITION, ZERO, Node, const, substitute
from weibsym.compiler.literal import literal
from weibsym.compiler.rewriting.saddle_point import saddle_point_of, with_uniform_tails
from weibsym.estimation.capping import capped
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.centre_and_spread import centre_and_spread
from weibsym.estimation.objective.kinds import Event, Kind
from weibsym.estimation.objective.mixed_tails import tails_of
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.numerics.broadcasting import Compiled
from weibsym.symbolic.quantities.ends import where_finite
from weibsym.symbolic.quantities.law import Law

Route = Callable[[CompiledLaw, Batch, Sequence[Values]], Values]  # to the log-likelihood

_TOLERANCE = 1e-10  # of one term, so that a long sum is still good to the digits that are compared
TIGHT = 5e-3  # a spread, mostly of logs, at which a gamma's order is 4e4 and costs six digits
_AT_END = const(300.0)  # e-folds toward an end: no probability is left, and no square underflows


class Criterion(Hashable, Protocol):
    """What one observation of each kind adds to an objective that is to be maximised."""

    @property
    def name(self) -> str: ...

    def term(self, law: CompiledLaw, kind: Kind, x: Sequence[Node], values: Sequence[Node]) -> Node:
        """As a graph in the observation's columns and the parameters."""

    def formula(self, law: Law, kind: Kind) -> sp.Expr | None:
        """As an expression inside the support, where it is one in a single x."""

    def without_unit(self, batch: Batch) -> Batch:
        """Unscaled data, weighted so that a change of 1 in the objective is of some weight."""


class Likelihood(NamedTuple):
    name: str = "likelihood"
    integrates: bool = False  # takes probabilities from the density, though a closed form exists
    is_tight: bool = False  # takes the forms for a large order, and so no sufficient statistics

    def suited_to(self, law: CompiledLaw, batch: Batch) -> "Likelihood":
        """In the form that keeps its digits on these data."""
        if not saddle_point_of(law.law):
            return self
        with np.errstate(all="ignore"):
            centre, spread = centre_and_spread(batch, None, logs=law.x.sign > 0)
            logs = _log_shares(law)(np.exp(centre) if law.x.sign > 0 else centre)
        is_lopsided = any(np.any(log < 2 * np.log(TIGHT)) for log in logs)
        return self._replace(is_tight=is_lopsided or bool((spread < TIGHT).any()))

    def term(self, law: CompiledLaw, kind: Kind, x: Sequence[Node], values: Sequence[Node]) -> Node:
        log = capped(self._log_probability(law, _event_of(kind), x, values))
        log = with_uniform_tails(log) if self.is_tight else log
        return -log if kind.is_truncation else log

    def formula(self, law: Law, kind: Kind) -> sp.Expr | None:
        if kind.event not in (Event.AT, Event.AFTER) or self.is_tight or _can_be_outlived(law):
            return None
        log = law.logpdf if kind.event is Event.AT else -law.cumhazard
        return -log if kind.is_truncation else log

    def without_unit(self, batch: Batch) -> Batch:
        return batch

    def _log_probability(
        self, law: CompiledLaw, event: Event, x: Sequence[Node], values: Sequence[Node]
    ) -> Node:
        symbolic, first, last = law.law, law.rewriter(x[0], values), law.rewriter(x[-1], values)
        if event is Event.AT:
            form = saddle_point_of(symbolic) if self.is_tight else None
            return form.graph(first) if form else first.log(symbolic.pdf)
        if _can_be_outlived(symbolic):
            return _with_survivors(law, event, x, values)
        ends = (symbolic.low, symbolic.high)
        is_open = symbolic.declaration.kind == "pdf" and symbolic.sf.has(sp.Integral)
        if is_open and law.is_series and event is Event.BEFORE and not self.integrates:
            # A series mostly cancels toward the low end, which the upper tail keeps clear of.
            rest = unless_beyond(law, 0, x[0], values, first.log(symbolic.sf))
            return unless_beyond(law, 1, x[0], values, ops.LOG1MEXP(rest))
        by_quadrature = (is_open or self.integrates) and not any(end.free_symbols for end in ends)
        if by_quadrature and event is not Event.AFTER:
            start = x[0] if event is Event.BETWEEN else None
            return first.log_integral(symbolic.pdf, symbolic.x, ends, start, x[-1])
        cdf, sf, is_mixed = tails_of(symbolic)
        if event is Event.BEFORE:
            return unless_beyond(law, 1, x[0], values, first.log(cdf))
        if event is Event.AFTER:
            return unless_beyond(law, 0, x[0], values, first.brief_log(sf))
        log_sf = unless_beyond(law, 0, x[0], values, first.log(sf))
        rest = ops.LOG1MEXP(last.log(sf) - log_sf)
        from_above = log_sf + unless_beyond(law, 1, x[1], values, rest)
        if not is_mixed:
            return from_above
        # The log of a sum that is near 1 has lost the digits of the lower tail.
        log_cdf = unless_beyond(law, 1, x[1], values, last.log(cdf))
        rest = ops.LOG1MEXP(first.log(cdf) - log_cdf)
        from_below = log_cdf + unless_beyond(law, 0, x[0], values, rest)
        return ops.where_positive(log_sf - log_cdf, from_below, from_above)


LIKELIHOOD = Likelihood()


@lru_cache(maxsize=512)
def _log_shares(law: CompiledLaw) -> Compiled:
    """Those of a beta kernel that x alone decides."""
    form = saddle_point_of(law.law)
    logs = [log for log in (form.log_shares if form else []) if log.free_symbols == {law.law.x}]
    return (
        compile_function([law.x], [law.at_x.value(log) for log in logs]) if logs else lambda x: ()
    )


def _can_be_outlived(law: Law) -> bool:
    """Whether the support may end, though some units never fail."""
    return law.declaration.defective and law.high is not sp.oo


def _with_survivors(
    law: CompiledLaw, event: Event, x: Sequence[Node], values: Sequence[Node]
) -> Node:
    """The log-probability of an event, where the survival stays level past the high end."""
    symbolic, member = law.law, law.rewriter(law.x, values)
    ends = symbolic.axis[0], where_finite(symbolic.high)
    never = substitute(member.log_on_axis(symbolic.sf, symbolic.x, ends), {POSITION: _AT_END})

    def log_sf(age: Node) -> Node:
        inside = unless_beyond(law, 0, age, values, law.rewriter(age, values).log(symbolic.sf))
        return ops.where_positive(member.value(symbolic.high) - age, inside, never)

    if event is Event.AFTER:
        return log_sf(x[0])
    start = log_sf(x[0]) if event is Event.BETWEEN else ZERO
    return start + ops.LOG1MEXP(log_sf(x[-1]) - start)


def group_of(law: CompiledLaw, kind: Kind, weighted: bool = False) -> Group:
    return Group(kind.name, (law.x.sign,) * (2 if kind.event is Event.BETWEEN else 1), weighted)


def unless_beyond(law: CompiledLaw, side: int, x: Node, values: Sequence[Node], term: Node) -> Node:
    """The term, or 0 where x lies past an end of the support that moves."""
    end = (law.law.low, law.law.high)[side]
    if not end.free_symbols:
        return term
    margin = x - law.rewriter(x, values).value(end)
    return ops.where_positive(-margin if side else margin, term, ZERO)


def log_likelihood(
    law: CompiledLaw, batch: Batch, values: Sequence[Values], rounding: float = 0.0
) -> Floats:
    """Of each sample at its own parameters, through the functions that guard their accuracy.

    Where the caller allows for `rounding` anyway, no row is sent to mpmath for less than its share
    of that. A series, for which mpmath is very slow, may take all of it.
    """
    tolerance = max(_TOLERANCE, rounding / (1 if law.is_series else batch.width))
    if not batch.is_single:
        values = [np.reshape(v, (-1, 1)) if np.ndim(v) else v for v in values]
    total = floats(0)
    with np.errstate(all="ignore"):
        for kind, (x, weights) in batch.groups.items():
            if (event := _event_of(kind)) is Event.AT:
                logs = law.logpdf(x[0], values, tolerance)
            else:
                start = None if event is Event.BEFORE else x[0]
                stop = None if event is Event.AFTER else x[-1]
                logs = law.log_between(start, stop, values, tolerance)
            part = (logs if weights is None else np.where(weights > 0, weights * logs, 0.0)).sum(-1)
            total = total - part if kind.is_truncation else total + part
    return total


def literal_log_likelihood(law: CompiledLaw, sample: Batch, values: Sequence[Values]) -> float:
    """Of a single sample, from the formulas as they are written."""
    total = 0.0
    for kind, (x, weights) in sample.groups.items():
        found = _literal_probability(law, kind)(*x, *values)[0]
        logs = np.log(found if isinstance(found, np.ndarray) else np.full(len(x[0]), found))
        part = float(np.add.reduce(logs) if weights is None else logs.dot(weights))
        total += -part if kind.is_truncation else part
    return total


@lru_cache(maxsize=1024)
def _literal_probability(law: CompiledLaw, kind: Kind) -> Compiled:
    """The density or probability of an observation, from its columns and the parameters."""
    event, columns = _event_of(kind), group_of(law, kind).columns
    own = law.law.pdf if event is Event.AT else law.law.cdf if event is Event.BEFORE else law.law.sf
    known = dict(zip(law.symbols, law.variables, strict=True))
    found = [literal(own, known | {law.law.x: x}) for x in columns]
    probability = found[0] - found[1] if event is Event.BETWEEN else found[0]
    return compile_function([*columns, *law.variables], [probability])


def _event_of(kind: Kind) -> Event:
    assert kind.event, f"{kind.name} has no term in a likelihood"
    return kind.event
