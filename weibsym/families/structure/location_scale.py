"""Location-scale structure: all members are t = location + spread * z, for one law of z.

t is x, or log(x - origin). Each member is then a straight line on a probability plot. A family
counts as such only once `location_scale_proof` has proved it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Values, floats
from weibsym.caching import cached_property
from weibsym.families.evaluation.compiled_law import UNCHECKED, CompiledLaw
from weibsym.families.structure import location_scale_proof as proof
from weibsym.families.structure.probing import MEMBERS, SPREAD, probing_of
from weibsym.families.structure.symmetry import Action, symmetry_of
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import ParameterValues
from weibsym.numerics.quadrature import Rule, over_rules
from weibsym.numerics.root_finding import secant

Fixed = tuple[tuple[int, float], ...]
Actions = tuple[Action | None, Action | None]
_PLOTTED = np.array([0.003, 0.05, 0.5, 0.93, 0.998])
_MISSED = 1e-6  # a share of the probability that is more than the error of a quadrature
_TRIAL_STEP = 0.1  # of a parameter's coordinate, for the first slope


@dataclass(frozen=True, eq=False)
class LocationScale:
    law: CompiledLaw
    free: tuple[int, ...]
    exact_origin: sp.Expr | None  # None where t is x itself
    reference: tuple[Floats, ...]  # the member that has location 0 and spread 1
    motions: tuple[proof.Motion, ...]  # the proof, for each free parameter

    @cached_property
    def origin(self) -> float | None:
        return None if self.exact_origin is None else float(self.exact_origin.subs(self._held))

    def to_axis(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return x if self.origin is None else np.log(np.maximum(x - self.origin, 0))

    def from_axis(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return t if self.origin is None else self.origin + np.exp(t)

    def standard(self, p: Values) -> Floats:
        """The quantile of z."""
        return self.to_axis(self.law.quantile(p, self.reference))

    def line(self, values: ParameterValues) -> tuple[Floats, Floats]:
        """The location and spread of members."""
        low, high = (
            self.to_axis(self.law.quantile(p, values, False, UNCHECKED)) for p in (0.25, 0.75)
        )
        with np.errstate(all="ignore"):
            spread = (high - low) / (self._quartiles[1] - self._quartiles[0])
            return low - spread * self._quartiles[0], spread

    def member(self, location: Values, spread: Values) -> list[Floats]:
        """The parameters on a given line. With one free parameter, the line must be a member's."""
        move, stretch = _actions(self.law, self.free, self.exact_origin)
        location, spread = np.broadcast_arrays(floats(location), floats(spread))
        with np.errstate(all="ignore"):
            if len(self.free) == 1:
                if self.direction[1]:
                    return self._solve(self.free[0], 1, np.log(spread))
                if move:
                    return move(self.reference, location)
                return self._solve(self.free[0], 0, location)
            assert move is not None
            if stretch:
                return move(stretch(self.reference, np.log(spread)), location)
            other = next(i for i in self.free if i not in move.moved)
            values = self._solve(other, 1, np.log(spread))
            return move(values, location - self.line(values)[0])

    @cached_property
    def direction(self) -> tuple[float, float]:
        """With one free parameter, the way in which (location, spread) leaves (0, 1)."""
        motion = self.motions[0]
        if motion.stretch == 0:
            return 1.0, 0.0
        member = dict(zip(self.law.symbols, self.reference, strict=True))
        return float((motion.shift / motion.stretch).subs(member)), 1.0

    @cached_property
    def is_group(self) -> bool:
        """Whether the lines are any lines, or all parallel, or all through one point."""
        return len(self.free) == 2 or self.motions[0].keeps_direction

    @cached_property
    def has_pivots(self) -> bool:
        """Whether, besides, the parameters' ranges leave out none of those lines."""
        move, stretch = _actions(self.law, self.free, self.exact_origin)
        if stretch:
            return True  # an action stays within the ranges, however far it goes
        motions = zip(self.free, self.motions, strict=True)
        others = [motion for i, motion in motions if not move or i not in move.moved]
        return self.is_group and all(motion.covers_all(self.law.law.domain) for motion in others)

    @cached_property
    def is_log_concave(self) -> bool:
        """If so, a sample's likelihood is concave in (location / spread, 1 / spread)."""
        return bool(proof.is_log_concave(self.law.law, self.exact_origin, self._held))

    @cached_property
    def landmarks(self) -> tuple[Floats, Floats]:
        """Probabilities across the range that a plot shows, and their z."""
        return _PLOTTED, self.standard(_PLOTTED)

    @cached_property
    def standard_moments(self) -> tuple[float, float]:
        """The mean and standard deviation of z, roughly."""
        if self.law.declaration.kind == "pdf" and np.isfinite(found := self._integrated()).all():
            return found  # with no wait for a cdf to be derived and inverted
        levels = (np.arange(100) + 0.5) / 100
        z = self.to_axis(self.law.quantile(levels, self.reference, False, UNCHECKED))
        z = z if np.isfinite(z).all() else self.standard(levels)
        return float(z.mean()), float(z.std())

    @cached_property
    def weibull_line(self) -> tuple[float, float] | None:
        """Where the reference member is a Weibull: the log of its scale, and 1 / its shape."""
        origin = self.exact_origin
        if origin is None or not proof.is_weibull(self.law.law, origin, self._held):
            return None
        w, z = np.log(-np.log([0.75, 0.25])), self._quartiles
        slope = (z[1] - z[0]) / (w[1] - w[0])
        return z[0] - slope * w[0], slope

    @cached_property
    def _held(self) -> dict[sp.Symbol, sp.Expr]:
        members = enumerate(zip(self.law.symbols, self.reference, strict=True))
        return {theta: sp.Rational(value) for i, (theta, value) in members if i not in self.free}

    @cached_property
    def _quartiles(self) -> Floats:
        return self.standard(np.array([0.25, 0.75]))

    def _integrated(self) -> tuple[float, float]:
        """The mean and standard deviation of z from its density, or NaN if mass was missed."""
        law, member = self.law, self.reference

        def use(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
            z = self.to_axis(transforms.point(rule.nodes, *law.axis(member)))
            mean = rule.mean(z)
            return [rule.log_total, mean, np.sqrt(rule.mean((z - mean) ** 2))]

        found = over_rules(use, law.on_axis.log_density, -np.inf, np.inf, member, law.cuts(member))
        log_total, mean, deviation = found.ravel().tolist()
        return (mean, deviation) if abs(log_total) < _MISSED else (np.nan, np.nan)

    def _varied(self, i: int, step: Values) -> list[Floats]:
        bounds = self.law.declaration.parameters[i].bounds
        moved = transforms.point(transforms.coordinate(self.reference[i], *bounds) + step, *bounds)
        return [moved if j == i else value for j, value in enumerate(self.reference)]

    def _solve(self, i: int, which: int, target: Floats) -> list[Floats]:
        """Move one parameter until the location (0) or log-spread (1) is met."""

        def reading(step: Values) -> Floats:
            line = self.line(self._varied(i, step))
            return np.log(line[1]) if which else line[0]

        start = target * (_TRIAL_STEP / reading(floats(_TRIAL_STEP)))
        return self._varied(i, secant(reading, target, start))


@lru_cache(maxsize=512)
def location_scale_of(law: CompiledLaw, fixed: Fixed = ()) -> LocationScale | None:
    """The structure of the members that have these fixed values, if they have any."""
    free = tuple(i for i in range(len(law.symbols)) if i not in dict(fixed))
    # The cdf of a defective law ends short of 1, so it has no line that its quartiles would give.
    if not 1 <= len(free) <= 2 or law.declaration.defective:
        return None
    values = law.probes(MEMBERS, SPREAD, dict(fixed))
    if len(values[0]) < MEMBERS:
        return None
    symbols, low = [law.symbols[i] for i in free], law.law.axis[0]
    ranges = (
        sp.Tuple(p.symbol, p.low, p.high) for p in law.declaration.parameters if p.is_dependent
    )
    is_tied = any(tie.has(*symbols) for tie in ranges)
    origins = [low] * (not low.is_infinite and not low.has(*symbols))
    origins += [sp.S.Zero] * bool(law.law.x.is_positive and origins != [0])
    for origin in [*origins, None]:
        if _is_refuted(law, free, origin):
            continue
        if is_tied and not all(_actions(law, free, origin)):
            continue  # only actions are proved to keep within ranges that depend on each other
        if len(free) == 2:
            move, stretch = _actions(law, free, origin)
            if not (move and (stretch or len(move.moved) == 1)):
                continue  # `member` could not reach every line
        motions = tuple(filter(None, (_motion(law, free, i, origin) for i in free)))
        if len(motions) == len(free) and (len(free) == 1 or proof.are_independent(*motions)):
            return LocationScale(law, free, origin, tuple(value[0] for value in values), motions)
    return None


def _motion(
    law: CompiledLaw, free: tuple[int, ...], i: int, origin: sp.Expr | None
) -> proof.Motion | None:
    """An action that needs this parameter alone has been proved already, and gives its motion."""
    symmetry, theta, zero = symmetry_of(law, free), law.symbols[i], sp.S.Zero

    def rate(action: Action | None) -> sp.Expr | None:
        return 1 / action.velocities[theta] if action and action.moved == [i] else None

    if origin is None and (shift := rate(symmetry.shift)):
        return proof.Motion(theta, shift, zero)
    if stretch := rate(symmetry.scale):
        if origin is None:
            return proof.Motion(theta, -stretch * symmetry.origin, stretch)
        if origin == symmetry.origin:
            return proof.Motion(theta, stretch, zero)
    return proof.motion_of(law.law, theta, origin)


def _is_refuted(law: CompiledLaw, free: tuple[int, ...], origin: sp.Expr | None) -> bool:
    x = law.law.x
    flows = [sp.S.One, x] if origin is None else [x - origin, (x - origin) * sp.log(x - origin)]
    return any(probing_of(law).refutes(flows, [i]) for i in free)


def _actions(law: CompiledLaw, free: tuple[int, ...], origin: sp.Expr | None) -> Actions:
    """The proved actions that move t and, with two free parameters, that stretch it."""
    symmetry = symmetry_of(law, free)
    if origin is None:
        return symmetry.shift, symmetry.scale if len(free) == 2 else None
    return symmetry.scale, None
