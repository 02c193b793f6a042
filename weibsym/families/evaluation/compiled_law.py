"""A law as array functions: `LawFunctions`, its quantiles, and the use of its components."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import compress

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Values, floats, subset
from weibsym.caching import cached_property
from weibsym.compiler.backends.choice import is_native
from weibsym.compiler.graph import var
from weibsym.compiler.guarded import Guarded
from weibsym.compiler.rewriting.landmarks import switches
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.families.evaluation.components import (
    BY_TAILS,
    balance,
    joined_tails,
    weighed,
    weights_of,
)
from weibsym.families.evaluation.law_functions import LOOSE, STRICT, LawFunctions
from weibsym.families.evaluation.parameter_space import sign_of
from weibsym.numerics import special, transforms
from weibsym.numerics.broadcasting import ParameterValues, flattened
from weibsym.numerics.inversion import invert
from weibsym.numerics.rays import Cuts
from weibsym.symbolic.quantities.law import Law

__all__ = ["LOOSE", "STRICT", "UNCHECKED", "CompiledLaw", "sign_of"]

UNCHECKED = np.inf  # for a search, which visits far corners and needs no more than the formula
_INVERTED = 1e-7  # in a log-probability; a cancellation or a wrong branch is far beyond it
_FAR_PROBABILITY, _FAR_ACCURACY = 1e-40, 1e-9  # what a fixed rule needs of a closed quantile
_LINEAR = 1e-3  # up to this error in a log-probability, the density converts it to one in x
_P = sp.Dummy("p", positive=True)
_HUMP = (1e-6, 0.5, 1 - 1e-6)  # quantiles that mark a component's peak and its feet


class CompiledLaw(LawFunctions):
    """Methods take points and a sequence of parameter values, and broadcast them all."""

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self._composition = law.declaration.composition
        self.operation = self._composition.operation if self._composition else None

    def components(self, values: ParameterValues) -> list[tuple["CompiledLaw", list[Floats]]]:
        """The laws that this one was made from, each with its own values."""
        parts = self._composition.components if self._composition else ()
        return [(self.of(c.declaration), [floats(values[i]) for i in c.indices]) for c in parts]

    def weights(self, values: ParameterValues) -> list[Floats]:
        """A mixture's share of each component; or the shares that can fail and that are cured."""
        return weights_of(self._composition, values) if self._composition else []

    def log_limits(self, values: ParameterValues) -> Floats:
        if self.operation in BY_TAILS and self.declaration.defective:
            with np.errstate(all="ignore"):
                return np.array(self._tails(STRICT, floats(np.inf), *map(floats, values)))
        return super().log_limits(values)

    def logpdf(
        self,
        x: ArrayLike,
        values: ParameterValues,
        tolerance: float = STRICT,
        near_zero: bool = False,
    ) -> Floats:
        if self.operation not in ("mixture", "cure"):
            return super().logpdf(x, values, tolerance, near_zero)
        logs = [law.logpdf(x, own, tolerance) for law, own in self.components(values)]
        with np.errstate(all="ignore"):
            return weighed(self.weights(values)[: len(logs)], logs)

    def cuts(self, values: ParameterValues) -> Cuts:
        cuts = super().cuts(values)
        if not self._composition:
            return cuts
        with np.errstate(all="ignore"):
            ends = self.axis(values)
            return cuts.also(*(transforms.coordinate(x, *ends) for x in self._humps(values)))

    def _humps(self, values: ParameterValues) -> Iterator[Floats]:
        """Points around each component's mass, which may be too narrow for a search to find."""
        for law, own in self.components(values):
            yield from law._humps(own)
            if self.operation in ("mixture", "minimum"):
                yield from (law.middle(own, share, UNCHECKED) for share in _HUMP)

    def _tails(self, tolerance: float, x: Floats, *values: Floats) -> tuple[Floats, Floats]:
        if self.operation not in BY_TAILS:
            return super()._tails(tolerance, x, *values)
        tails = self._of_components(x, values, tolerance)
        log_cdf, log_sf = joined_tails(self.operation, self.weights(values), tails)
        return log_cdf, log_sf

    def _of_components(self, x: Floats, values: ParameterValues, tolerance: float) -> list[Floats]:
        x = np.broadcast_to(x, np.broadcast(x, *values).shape)
        return [law.log_tails(x, own, tolerance) for law, own in self.components(values)]

    def quantile(
        self, p: ArrayLike, values: ParameterValues, upper: bool = False, tolerance: float = STRICT
    ) -> Floats:
        """The point that has the probability p below it, or above it if `upper`."""
        if not self.declaration.defective:
            return self._among_failures(p, values, upper, tolerance)
        with np.errstate(all="ignore"):
            limit, p = np.exp(self.log_limits(values)[int(upper)]), floats(p)
            excess = np.where((p >= 0) & (p <= 1), limit - p if upper else p - limit, np.nan)
            x = self._among_failures(np.where(excess < 0, p, np.nan), values, upper, tolerance)
        return np.where(excess > 0, np.inf, np.where(excess == 0, self.support(values)[1], x))

    def middle(
        self, values: ParameterValues, share: Values = 0.5, tolerance: float = LOOSE
    ) -> Floats:
        """The median, or another quantile, of the units that fail."""
        return self.quantile(share * np.exp(self.log_limits(values)[0]), values, False, tolerance)

    def draw(self, uniform: Floats, values: ParameterValues) -> Floats:
        """Quantiles for a simulation, which needs speed more than the last digits of a tail."""
        if not self.declaration.defective and (formula := self._lower_quantile):
            if is_native(uniform.size):
                formula = _with_ones(self, tuple(not np.ndim(v) and v == 1 for v in values))
            with np.errstate(all="ignore"):
                x = formula.plain(floats(uniform), *map(floats, values))
            # The extremes also show any NaN.
            places = np.unravel_index([x.argmin(), x.argmax()] if x.size else [], x.shape or 1)
            spots = [np.broadcast_to(a, x.shape or 1)[places] for a in (x, uniform, *values)]
            if np.isfinite(spots[0]).all() and self._inverts(False, *spots).all():
                return x
        return self.quantile(uniform, values, tolerance=LOOSE)

    def has_sound_quantile(self, values: ParameterValues) -> Bools:
        """For each member, whether the quantile has a smooth formula that holds in far tails."""
        is_sound = np.full(np.broadcast(0, *values).shape, bool(self._lower_quantile))
        with np.errstate(all="ignore"):
            for formula in filter(None, map(self._closed_quantile, (False, True))):
                x, error = formula.with_error(floats(_FAR_PROBABILITY), *values)
                is_sound &= (error <= _FAR_ACCURACY * np.abs(x)) & np.isfinite(x)
        is_sound &= self.log_limits(values)[1] == -np.inf
        return is_sound & (not switches(self.law.pdf, self.law.x))

    @cached_property
    def _lower_quantile(self) -> Guarded | None:
        """A formula in the probability of the lower tail, where there is one."""
        return self._quantile_at(_P)

    @cached_property
    def _upper_quantile(self) -> Guarded | None:
        return self._quantile_at(1 - _P)

    def _closed_quantile(self, upper: bool) -> Guarded | None:
        return self._upper_quantile if upper else self._lower_quantile

    def _quantile_at(self, u: sp.Expr) -> Guarded | None:
        formula = self.law.quantile(u)
        return None if formula is None else self._of_probability(formula)

    def _of_probability(self, formula: sp.Expr) -> Guarded:
        values = {_P: var("probability", 1), **dict(zip(self.symbols, self.variables, strict=True))}
        return Guarded(formula, Rewriter(values), log=False)

    def _among_failures(
        self, p: ArrayLike, values: ParameterValues, upper: bool, tolerance: float
    ) -> Floats:
        if tolerance == UNCHECKED and (formula := self._closed_quantile(upper)):
            with np.errstate(all="ignore"):
                return formula.plain(floats(p), *map(floats, values))
        p, values, shape = flattened(p, values)
        low, high = self.support(values)
        x = np.where(p == upper, low, np.where(p == (not upper), high, np.nan))
        first_half, second_half = (p > 0) & (p <= 0.5), (p > 0.5) & (p < 1)
        with np.errstate(all="ignore"):
            for is_upper, chosen in (upper, first_half), (not upper, second_half):
                if chosen.any():
                    tail = np.minimum(p[chosen], 1 - p[chosen])
                    x[chosen] = self._quantile(tail, is_upper, subset(values, chosen), tolerance)
        return x.reshape(shape)

    def _quantile(
        self, tail: Floats, upper: bool, values: list[Floats], tolerance: float
    ) -> Floats:
        ends = self.axis(values)
        logit = _logit(tail, upper)
        if tolerance == UNCHECKED:
            return invert(partial(self._plain_logs, upper), logit, ends, values)
        if formula := self._closed_quantile(upper):
            x, error = formula.with_error(tail, *values)
            x = np.clip(x, *self.support(values))
            error = np.where(self._inverts(upper, x, tail, *values), error, np.inf)
        else:
            start = None
            if self.is_series and self._is_cdf_an_integral:  # noise is slow to integrate
                start = transforms.point(self._series.rough_mode(*values) + 0 * tail, *ends)
            x = invert(partial(self._plain_logs, upper), logit, ends, values, start)
            log_tail, error = self.sides[upper].with_error(x, *values)
            error = np.maximum(error, np.abs(log_tail - np.log(tail)))
            if self._is_cdf_an_integral:
                error = np.fmax(error, self._rounding_in_tail(upper, log_tail, x, *values) / 10)
            density = np.exp(self.density.plain(x, *values))
            error = np.where(error < _LINEAR, error * tail / density, np.inf)
        lost = ~(error <= 5 * tolerance * np.abs(x)) | ~np.isfinite(x)
        if lost.any():
            x[lost] = self._refined(x[lost], tail[lost], upper, subset(values, lost), tolerance)
        return np.clip(x, *self.support(values)) if self.law.has_open_end else x

    def _inverts(self, upper: bool, x: Floats, tail: Floats, *values: Floats) -> Bools:
        """Whether the declared tail bears out a closed quantile, which may cancel unseen."""
        with np.errstate(all="ignore"):
            miss = np.abs(self.sides[upper].plain(x, *values) - np.log(tail))
            if (is_close := miss <= _INVERTED).all():
                return is_close
            error = self.sides[upper].with_error(x, *values)[1]
            # Near an end other than 0, the next float already has another probability.
            blur = 8 * np.spacing(np.abs(x)) * np.exp(self.density.plain(x, *values)) / tail
            return is_close | (x != 0) & ~(miss > _INVERTED + 10 * error + blur)

    def _plain_logs(self, upper: bool, x: Floats, *values: Floats) -> tuple[Floats, Floats, Floats]:
        tail = np.minimum(self.sides[upper].plain(x, *values), 0.0)
        if self.is_series and (is_blank := np.isnan(tail)).any():  # as toward one end it may be
            other = self.sides[not upper].plain(*subset((x, *values), is_blank))
            tail[is_blank] = special.log1mexp(np.minimum(other, 0.0))
        tails = (special.log1mexp(tail), tail) if upper else (tail, special.log1mexp(tail))
        log_pdf = self.density.plain(x, *values)
        if not self.law.has_open_end:
            return log_pdf, *tails
        low, high = self.support(values)
        log_cdf = np.where(x <= low, -np.inf, np.where(x >= high, 0.0, tails[0]))
        return log_pdf, log_cdf, np.where(x <= low, 0.0, np.where(x >= high, -np.inf, tails[1]))

    def _refined(
        self, x: Floats, tail: Floats, upper: bool, values: list[Floats], tolerance: float
    ) -> Floats:
        """Quantiles from the guarded functions, starting at x."""

        def logs(x: Floats, *values: Floats) -> tuple[Floats, Floats, Floats]:
            log_cdf, log_sf = self.log_tails(x, values, tolerance)
            return self.logpdf(x, values, LOOSE), log_cdf, log_sf

        def balanced(x: Floats, tail: Floats, *values: Floats) -> tuple[Floats, Floats, Floats]:
            tails = self._of_components(x, values, tolerance)
            more, less = balance(self.weights(values), tails, tail, upper)
            return self.logpdf(x, values, LOOSE) + np.minimum(more, less), more, less

        if self.operation == "mixture":
            return invert(balanced, np.zeros_like(tail), self.axis(values), [tail, *values], x)
        return invert(logs, _logit(tail, upper), self.axis(values), values, x)


@lru_cache(maxsize=256)
def _with_ones(law: CompiledLaw, is_one: tuple[bool, ...]) -> Guarded:
    """The closed quantile with 1 put for some parameters. A power of 1 spares a log and an exp."""
    general = law._lower_quantile
    assert general
    formula = general.expr.xreplace(dict.fromkeys(compress(law.symbols, is_one), sp.S.One))
    is_plainer = formula != general.expr and not formula.has(sp.nan, sp.zoo)
    return law._of_probability(formula) if is_plainer else general


def _logit(tail: Floats, upper: bool) -> Floats:
    return (np.log(tail) - np.log1p(-tail)) * (-1 if upper else 1)
