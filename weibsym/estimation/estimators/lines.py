"""The members that lie on lines fitted to a probability plot, confirmed by the declared formula."""

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.compiler.derivatives import EPSILON
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.confirmation import sampled_rows, unconfirmed_reason
from weibsym.estimation.search.estimates import Estimates
from weibsym.families.structure.location_scale import LocationScale

_TOLERANCE = 1e-6  # in a log-probability; a member is found to about 1e-12
_ULPS = 64 * EPSILON  # the rounding of a point on the line, with a margin


def on_lines(
    model: Model,
    location_scale: LocationScale,
    location: Floats,
    spread: Floats,
    ok: Bools,
    threshold: Floats | None = None,
) -> Estimates:
    """One estimate for each line. With a `threshold`, the plot's axis starts there."""
    values = location_scale.member(location, spread)
    if threshold is not None:
        assert model.symmetry.shift is not None
        values = model.symmetry.shift(values, threshold)
    estimates = Estimates.of(model, values, ok)
    offset = np.zeros(len(ok)) if threshold is None else threshold

    def misses(rows: Ints) -> Bools:
        p, z = location_scale.landmarks
        t = location[rows] + spread[rows] * z[:, None]
        x = offset[rows] + location_scale.from_axis(t)
        values, log_p = list(estimates.values[:, rows]), np.log(p)[:, None]
        if (np.abs(model.law.sides[0].plain(x, *values) - log_p) <= _TOLERANCE).all():
            return np.zeros(len(rows), bool)
        error = np.abs(model.law.log_tails(x, values)[0] - log_p)
        above = x if location_scale.origin is None else x - offset[rows] - location_scale.origin
        rounding = _ULPS * (np.abs(t) + np.abs(x / above)) / spread[rows]
        return ~(error <= _TOLERANCE + np.nan_to_num(rounding, nan=0.0)).all(axis=0)

    if not estimates.ok.any() or not misses(np.asarray(sampled_rows(estimates))).any():
        return estimates
    failed = np.zeros(len(ok), bool)
    failed[estimates.ok] = misses(np.flatnonzero(estimates.ok))
    return estimates.except_where(failed, unconfirmed_reason(model, "member on the fitted line"))
