"""What is to be estimated: a family with some parameters held, and the data that it admits."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from weibsym.arrays import Bools, Floats, Values
from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import const, var
from weibsym.compiler.rewriting.landmarks import landmarks, solutions, switches
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.data.sample import Sample
from weibsym.errors import DataError, WeibsymError
from weibsym.estimation.objective.axes import Axis
from weibsym.estimation.objective.batch import Batch, Classified, classified
from weibsym.estimation.objective.feasible_region import (
    FeasibleRegion,
    dependent_margins,
    feasible_region_of,
)
from weibsym.estimation.objective.kinds import EXACT, Kind
from weibsym.estimation.objective.parameterisation import Parameterisation, parameterisation_of
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.family import Family, FamilyLike, as_family, checked_values
from weibsym.families.structure.location_scale import Fixed, LocationScale, location_scale_of
from weibsym.families.structure.probing import tamed
from weibsym.families.structure.symmetry import Symmetry, symmetry_of
from weibsym.language.levels import Level, U
from weibsym.numerics.broadcasting import Compiled
from weibsym.symbolic.algebra.signs import Domain

_FEW_MEMBERS = 3  # each takes a quantile far in the tail, which may need mpmath
_FAR_TAIL = 1e-14  # a probability at which 1 - sf has no more than two digits left
_LOSSY = 1e-9  # a larger error in a log-probability would spoil the search
_WORTH = 10  # times the density's error: quadrature is dear, and must win at least a digit


@dataclass(frozen=True)
class Model:
    family: Family
    fixed: Fixed  # (index, value), in order
    is_general: bool = False  # takes the general path: no scaling of the data and no closed forms

    @staticmethod
    def of(family: FamilyLike, fixed: Mapping[str, float] | None = None) -> Model:
        family = as_family(family)
        return _model(family, _indexed(family, fixed, "fixed") if fixed is not None else ())

    @cached_property
    def general(self) -> Model:
        return Model(self.family, self.fixed, is_general=True)

    @property
    def law(self) -> CompiledLaw:
        return self.family.compiled

    @cached_property
    def parameterisation(self) -> Parameterisation:
        return parameterisation_of(self.law, self.free, normalised=not self.is_general)

    @cached_property
    def names(self) -> list[str]:
        return list(self.family.params)

    @cached_property
    def free(self) -> tuple[int, ...]:
        return tuple(i for i in range(len(self.names)) if i not in dict(self.fixed))

    @cached_property
    def bounds(self) -> list[tuple[float, float]]:
        """The outer range of each parameter, given the held ones that a range may depend on."""
        parameters = self.family.declaration.parameters
        spans = {parameter.symbol: parameter.bounds for parameter in parameters}
        if self.has_dependent_ranges:
            for i in self._ranges.order:
                low, high = spans[theta := self.law.symbols[i]]
                for limit in self._ranges.of[i]:
                    least, most = Domain(spans).span(limit.formula.subs(self._held_symbols))
                    low, high = (
                        (low, min(high, most)) if limit.from_above else (max(low, least), high)
                    )
                spans[theta] = low, high
        return list(spans.values())

    @cached_property
    def has_dependent_ranges(self) -> bool:
        return any(parameter.is_dependent for parameter in self.family.declaration.parameters)

    @cached_property
    def held(self) -> list[float]:
        return [value for _, value in self.fixed]

    @property
    def fixed_by_name(self) -> dict[str, float]:
        return {self.names[i]: value for i, value in self.fixed}

    @property
    def symmetry(self) -> Symmetry:
        return symmetry_of(self.law, self.free)

    @property
    def location_scale(self) -> LocationScale | None:
        return location_scale_of(self.law, self.fixed)

    @cached_property
    def location_scale_above_threshold(self) -> LocationScale | None:
        """The structure in log(x - threshold), where a free threshold just shifts the law."""
        shift = self.symmetry.shift
        if not shift or [self.law.symbols[i] for i in shift.moved] != [self.family.support[0]]:
            return None
        found = location_scale_of(self.law, tuple(sorted([*self.fixed, (shift.moved[0], 0.0)])))
        return found if found and found.is_group and found.origin is not None else None

    @cached_property
    def moving_ends(self) -> tuple[bool, ...]:
        """Whether each end of the support depends on a free parameter."""
        return tuple(bool(end.has(*self._free_symbols)) for end in self.support)

    @cached_property
    def support(self) -> tuple[sp.Expr, ...]:
        """Its ends, with the held values put in."""
        return tuple(end.subs(self._held_symbols) for end in self.family.support)

    @cached_property
    def has_heavy_tails(self) -> bool:
        """Whether it is a location-scale family that is not log-concave, as Cauchy's is not."""
        found = None if any(self.moving_ends) or len(self.free) != 2 else self.location_scale
        return found is not None and not found.is_log_concave

    @cached_property
    def may_be_multimodal(self) -> bool:
        """Whether the formula adds up terms that compete to explain the data, or has no scale.

        Each term of a sum of hazards or of a mixture may take the early failures or the late ones.
        """
        x = self.family.x
        for total in self.family.declaration.formula.atoms(sp.Add):
            if len({frozenset(term.free_symbols - {x}) for term in total.args if term.has(x)}) > 1:
                return True
        return not self.symmetry.scale

    @cached_property
    def needs_anchors(self) -> bool:
        """Whether a parameter may be far from 1: the data are not scaled, or a constant is far."""
        formula = self.family.declaration.formula
        return not self.parameterisation.scale or tamed(formula) != formula

    def needs_quadrature(self, kinds: Collection[Kind]) -> bool:
        """Whether the likelihood of such data holds an integral, which makes every start dear."""
        law, is_complete = self.family.law, len(kinds) == 1 and EXACT in kinds
        return _has_integral(law.pdf) or (not is_complete and _has_integral(law.sf))

    @cached_property
    def has_kinks(self) -> bool:
        """Whether the density has a corner or a jump at a point that a free parameter moves."""
        changes = self.family.declaration.formula.atoms(sp.Abs, sp.sign, sp.Min, sp.Max, sp.Rel)
        margins = [*changes, *_quantile_margins(self.family.declaration.formula)]
        return any(s.has(self.family.x) and s.has(*self._free_symbols) for s in margins)

    @cached_property
    def outer_support(self) -> tuple[float, float]:
        """The range that holds every lifetime. That of a unit that never fails is infinite."""
        low, high = self._failure_range
        return low, np.inf if self.family.declaration.defective else high

    @cached_property
    def _failure_range(self) -> tuple[float, float]:
        """The range that holds every member's support."""
        low, high = map(self.family.law.domain.span, self.support)
        return low[0], high[1]

    @cached_property
    def closed_ends(self) -> tuple[bool, ...]:
        """Whether a value may lie at each end: the density can be positive there, with no pole."""
        values = self.probes(count=6, reach=1.5)

        def is_closed(side: int) -> bool:
            logs = self.law.log_edge_density(side, values)
            is_bounded = (logs < np.inf) | np.isinf(self.law.support(values)[side])
            return bool(is_bounded.all() and np.isfinite(logs).any())

        return tuple(not e.is_infinite and is_closed(side) for side, e in enumerate(self.support))

    @cached_property
    def unit_warnings(self) -> tuple[str, ...]:
        # Data on a fixed range, such as proportions, have no unit to change.
        has_fixed_range = any(e.is_number and e.is_finite and e != 0 for e in self.family.support)
        if has_fixed_range or not Model.of(self.family).symmetry.depends_on_unit:
            return ()
        return (
            f"{self.family.name} has no scale parameter, so this fit depends on the unit of the "
            "data: the same data in another unit would fit better or worse.",
        )

    def probes(self, count: int, reach: float) -> list[Floats]:
        """Some members, with coordinates up to about `reach` from 0, at which to try a guess."""
        if not self.has_dependent_ranges:
            return self.law.probes(count, reach, dict(self.fixed))
        t = np.random.default_rng(1).uniform(-reach, reach, (len(self.free), 8 * count))
        values = self.member(t)
        low, high = self.law.support(list(values))
        return list(values[:, self.contains(values) & (low < high)][:, :count])

    def member(self, coordinates: Floats) -> Floats:
        """All the parameters, from a row for each free one, which is mapped into its range."""
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_arrays(*self._member(*coordinates)))

    def with_fixed(self, free_values: Sequence[Values]) -> list[Values]:
        """All the parameters in order, given the free ones."""
        values = {**dict(self.fixed), **dict(zip(self.free, free_values, strict=True))}
        return [values[i] for i in range(len(values))]

    def start_values(self, start: Mapping[str, float] | None) -> list[float] | None:
        """All the parameters in order, given the user's start for the free ones."""
        if start is None:
            return None
        given = dict(_indexed(self.family, start, "start")) | dict(self.fixed)
        if missing := [self.names[i] for i in self.free if i not in given]:
            raise WeibsymError(
                f"start needs a value for every free parameter, so for {missing[0]} too."
            )
        checked_values(self.family, {self.names[i]: value for i, value in given.items()})
        return [given[i] for i in range(len(given))]

    def contains(self, values: Floats) -> Bools:
        """Whether each column of parameter values is inside the declared ranges."""
        low, high = self._bound_columns
        inside = np.logical_and.reduce((values > low) & (values < high))
        if self.has_dependent_ranges:
            with np.errstate(all="ignore"):
                for margin in self._margins(*values):
                    inside &= margin > 0
        return inside

    def has_member(self, values: Sequence[float]) -> bool:
        """The same for one set of values."""
        if self.has_dependent_ranges:
            return bool(self.contains(np.c_[values])[0])
        return all([low < v < high for v, (low, high) in zip(values, self.bounds, strict=True)])  # noqa: C419

    @property
    def _ranges(self) -> FeasibleRegion:
        return feasible_region_of(self.law.law, self.free, holds_data=False)

    @cached_property
    def _margins(self) -> Compiled:
        margins = map(self.law.at_x.value, dependent_margins(self.law.law))
        return compile_function(self.law.variables, list(margins))

    @cached_property
    def _member(self) -> Compiled:
        symbols, coordinates = self.law.symbols, {i: var(f"u{i}") for i in self.free}
        values = {theta: const(value) for theta, value in self._held_symbols.items()}
        for i in self._ranges.order:
            values[symbols[i]] = Axis.of(self._ranges.of[i], Rewriter(values)).point(coordinates[i])
        return compile_function([*coordinates.values()], [values[theta] for theta in symbols])

    @property
    def _held_symbols(self) -> dict[sp.Symbol, float]:
        return {self.law.symbols[i]: value for i, value in self.fixed}

    @property
    def _free_symbols(self) -> list[sp.Symbol]:
        return [self.law.symbols[i] for i in self.free]

    @cached_property
    def _bound_columns(self) -> Floats:
        return np.array(self.bounds).T[:, :, None]

    def admits(self, time: Floats) -> Bools:
        """Whether each value can be a failure time."""
        low, high = self._failure_range
        inside = (time > low) & (time < high)
        if not inside.all():
            for side, end in enumerate((low, high)):
                if not self.moving_ends[side] and (time == end).any() and self.closed_ends[side]:
                    inside |= time == end
        return inside

    def batch(self, sample: Sample) -> Batch:
        """The sample by kind of observation."""
        lower, upper, weights = sample.lower, sample.upper, sample.count
        low, high = self._failure_range
        if upper is lower and weights is None and sample.is_complete:
            least, most = sample.extent
            if not low < least <= most < high:
                self._check(sample)
            return Batch.complete(lower)
        return Batch.of(self.rows(sample), weights)

    def without_idle_entry(self, sample: Sample) -> Sample:
        """A sample whose units were all observed from the start is not truncated."""
        return sample.without_idle_truncation(*self.outer_support)

    def has_lossy_cdf(self, members: Floats) -> bool:
        """Whether the cdf's formula cancels in the lower tail, near 1 or in some columns given."""
        if self.law.is_series and _has_integral(self.family.law.sf):
            return True  # it is taken as 1 - sf, and a far quantile would take minutes
        members = members[:, self.contains(members)][:, :_FEW_MEMBERS]
        values = list(np.hstack([self.probes(_FEW_MEMBERS, reach=0.6), members]))
        with np.errstate(all="ignore"):
            x = self.law.middle(values, _FAR_TAIL)
            error = self.law.sides[0].with_error(x, *values)[1]
            # On a law that is all but a step, the density has lost as much, and is no help.
            least = np.fmax(_LOSSY, _WORTH * self.law.density.with_error(x, *values)[1])
        return bool((error >= least).any() or np.isnan(error[:_FEW_MEMBERS]).any())

    @cached_property
    def change_points(self) -> list[float]:
        """The values of x at which the formula changes branch, whatever the free parameters."""
        marks = landmarks(self.family.law.pdf, self.family.x)[0]
        points = (p.subs(self._held_symbols) for p in marks)
        low, high = self.outer_support
        return [float(p) for p in points if p.is_number and p.is_real and low < p < high]

    def rows(self, sample: Sample) -> Classified:
        """The rows of each kind, once every row is seen to be possible under the family."""
        self._check(sample)
        rows = classified(sample, sample.count, self.outer_support)
        if not rows:
            raise DataError("No row tells anything about the time of failure.")
        return rows

    def _check(self, sample: Sample) -> None:
        lower, upper, name = sample.lower, sample.upper, self.family.name
        low, high = self._failure_range
        outside = f"is outside the support of {name}, ({low:g}, {high:g})"
        if low == 0:
            outside = f"is negative, and {name} is a law of positive values"
        advice = "Correct the row, or choose a family that allows it"
        # A unit may be seen to work before the support begins, though not at a negative age.
        working = min(low, 0)
        for column, what, least in (
            (lower, "time", np.where(sample.exact, low, working) if low > 0 else low),
            (upper, "time", low),
            (sample.entry, "entry", working),
        ):
            if column is not None:
                possible = (column >= least) | (column == -np.inf)
                sample.require(possible, column, f"the {what} {{}} {outside}. {advice}")
        if sample.cutoff is not None:
            problem = f"the cutoff {{}} leaves no time in which {name} can fail. {advice}"
            sample.require(sample.cutoff > low, sample.cutoff, problem)
        possible = (lower < high) & (upper > low)
        possible[sample.exact] = self.admits(lower[sample.exact])  # an end may be dear to judge
        if self.family.declaration.defective:  # a unit may outlast all that can fail
            possible |= upper == np.inf
        if low == 0:
            sample.require(
                possible | (upper != 0),
                upper,
                f"a failure at exactly 0 is impossible under {name}. To leave zeros out, read the "
                'data with zeros="drop" (--zeros drop); to take them as below a detection limit, '
                'that is left-censored, with zeros="censor" (--zeros censor)',
            )
        problem = f"the time {{}} is not inside the support of {name}, ({low:g}, {high:g})"
        sample.require(possible, np.where(lower > -np.inf, lower, upper), f"{problem}. {advice}")


def _quantile_margins(formula: sp.Expr) -> Iterator[sp.Expr]:
    """What is 0 where a declared quantile changes branch; if that has no formula, the level."""
    for level in formula.atoms(Level):
        for margin in switches(level.curve, U):
            roots = None if margin.free_symbols != {U} else solutions(margin, sp.S.Zero, U)
            if roots is None:
                yield level
            else:
                inside = (u for u in roots if u.is_positive and (1 - u).is_positive)
                yield from (level.args[0] - level.curve_at(u) for u in inside)


@lru_cache(maxsize=512)
def _has_integral(expr: sp.Expr) -> bool:
    return expr.has(sp.Integral)


_model = lru_cache(maxsize=512)(Model)


def _indexed(family: Family, values: Mapping[str, float], argument: str) -> Fixed:
    """Named values of some parameters, as (index, value) in the declared order."""
    if not isinstance(values, Mapping):
        raise WeibsymError(f'{argument} must map names to numbers, such as {{"shape": 2}}.')
    checked = checked_values(family, values)
    if any(np.ndim(value) for value in checked.values()):
        raise WeibsymError(f"{argument} takes one number for each parameter, not an array.")
    return tuple((i, checked[name]) for i, name in enumerate(family.params) if name in checked)
