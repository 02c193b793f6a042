"""Objectives that add up one term for each observation, such as the log-likelihood."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import ZERO, Node
from weibsym.estimation.objective.batch import Batch
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.symbolic.quantities.law import Law


class Criterion(Hashable, Protocol):
    """What one observation of each kind adds to an objective that is to be maximised."""

    @property
    def name(self) -> str: ...

    def term(self, law: CompiledLaw, kind: str, x: Sequence[Node], values: Sequence[Node]) -> Node:
        """As a graph in the observation's columns and the parameters."""

    def formula(self, law: Law, kind: str) -> sp.Expr | None:
        """As an expression inside the support, where it is one in a single x."""

    def without_unit(self, batch: Batch) -> Batch:
        """Unscaled data, weighted so that a change of 1 in the objective is of some weight."""


@dataclass(frozen=True)
class Likelihood:
    name: str = "likelihood"
    integrates: bool = False  # takes probabilities from the density, though a closed form exists

    def term(self, law: CompiledLaw, kind: str, x: Sequence[Node], values: Sequence[Node]) -> Node:
        symbolic, first, last = law.law, law.rewriter(x[0], values), law.rewriter(x[-1], values)
        if kind == "exact":
            return first.log(symbolic.pdf)
        ends = (symbolic.low, symbolic.high)
        is_open = symbolic.declaration.kind == "pdf" and symbolic.sf.has(sp.Integral)
        by_quadrature = (is_open or self.integrates) and not any(end.free_symbols for end in ends)
        if by_quadrature and kind in ("left", "between"):
            start = x[0] if kind == "between" else None
            return first.log_integral(symbolic.pdf, symbolic.x, ends, start, x[-1])
        if kind == "left":
            return unless_beyond(law, 1, x[0], values, first.log(symbolic.cdf))
        log_sf = unless_beyond(law, 0, x[0], values, first.log(symbolic.sf))
        if kind != "between":
            return log_sf if kind == "right" else -log_sf
        rest = ops.LOG1MEXP(last.log(symbolic.sf) - log_sf)
        return log_sf + unless_beyond(law, 1, x[1], values, rest)

    def formula(self, law: Law, kind: str) -> sp.Expr | None:
        if kind in ("right", "entry"):
            return law.cumhazard * (1 if kind == "entry" else -1)
        return law.logpdf if kind == "exact" else None

    def without_unit(self, batch: Batch) -> Batch:
        return batch


LIKELIHOOD = Likelihood()


def group_of(law: CompiledLaw, kind: str, weighted: bool = False) -> Group:
    return Group(kind, (law.x.sign,) * (2 if kind == "between" else 1), weighted)


def unless_beyond(law: CompiledLaw, side: int, x: Node, values: Sequence[Node], term: Node) -> Node:
    """The term, or 0 where x lies past an end of the support that moves."""
    end = (law.law.low, law.law.high)[side]
    if not end.free_symbols:
        return term
    margin = x - law.rewriter(x, values).value(end)
    return ops.where_positive(-margin if side else margin, term, ZERO)


def log_likelihood(law: CompiledLaw, batch: Batch, values: Sequence[Any]) -> Any:
    """Of each sample at its own parameters, through the functions that guard their accuracy."""
    values = (
        values if batch.is_single else [np.reshape(v, (-1, 1)) if np.ndim(v) else v for v in values]
    )
    total = 0.0
    with np.errstate(all="ignore"):
        for kind, (*x, weights) in batch.groups.items():
            if kind == "exact":
                terms = law.logpdf(x[0], values, 1e-10)
            else:
                below, above = law.log_tails(x[0], values, 1e-10)
                terms = below if kind == "left" else -above if kind == "entry" else above
            if kind == "between":
                terms = above + np.log(-np.expm1(law.log_tails(x[1], values, 1e-10)[1] - above))
            weighted = terms if weights is None else np.where(weights > 0, weights * terms, 0.0)
            total = total + weighted.sum(axis=-1)
    return total
