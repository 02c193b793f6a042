"""Integrals that have no closed form.

Adaptive Clenshaw-Curtis quadrature (Numerische Mathematik 2, 1960, 197-205), summed in logs. The
derivatives of a log-integral are means under its integrand: of the score, and of the Hessian with
the score's covariance added.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from weibsym.arrays import Floats, Ints, Values
    from weibsym.exporting.python.runtime.family_protocol import Curve, Terms

REACH = 17  # in s = arcsinh(t). Beyond this, rounding swamps a log-integrand
WHOLE_LINE_REACH = 700  # in s = arcsinh(t), where even a tail that falls as a power dies away
ORDER = 32  # of a panel's rule; that of half the order shares its nodes and gives the error
MAX_HALVINGS, MAX_PANELS = 60, 2000  # a float has fewer bits; with ten more for each limit
WANTED, ACCEPTED = (1e-12, 1e-14), (1e-7, 1e-13)  # error in a log-integral: absolute, relative
NEGLIGIBLE = 1e-30  # where a weight is less, a derivative may have overflowed to no effect


def log_integral(log_f: Curve, reach: float, low: Values, high: Values, *params: Values) -> Values:
    """The log of the integral of exp(log_f(t, *params)). At least one limit is infinite."""
    if any(np.ndim(p) for p in params):
        each = np.vectorize(lambda *args: log_integral(log_f, reach, *args), [float])
        return each(low, high, *params)
    _, _, totals, places = panels(log_f, reach, low, high, params)
    return totals[places]


def integral_slopes(
    log_f: Curve, terms: Terms, reach: float, low: Values, high: Values, *params: Values
) -> dict[tuple[int, ...], Values]:
    """The derivatives of the log-integral, keyed by the places in (low, high, *params)."""
    pairs = [(i, j) for i in range(len(params)) for j in range(i, len(params))]
    keys = [(i + 2,) for i in range(len(params))] + [(i + 2, j + 2) for i, j in pairs]
    if any(np.ndim(p) for p in params):
        each = [integral_slopes(log_f, terms, reach, *a) for a in np.broadcast(low, high, *params)]
        return {key: np.array([one[key] for one in each]) for key in keys}
    t, logs, totals, places = panels(log_f, reach, low, high, params)
    peaks = np.maximum(logs.max(axis=1), -1e308)
    weights = np.exp(logs - peaks[:, None])

    def mean(values: Values) -> Values:
        sums = np.nansum(np.where(weights > NEGLIGIBLE, weights * values, 0), axis=1)
        above, below = (running_totals(peaks + np.log(s.clip(0, 1e308))) for s in (sums, -sums))
        return (np.exp(above - totals) - np.exp(below - totals))[places]

    _, first, second = terms(t, *params)
    means = [mean(slope) for slope in first]
    bends = [
        mean(bend + first[i] * first[j]) - means[i] * means[j]
        for bend, (i, j) in zip(second, pairs, strict=True)
    ]
    return dict(zip(keys, means + bends, strict=True))


def running_totals(logs: Floats) -> Floats:
    return np.logaddexp.accumulate(np.r_[-np.inf, logs])


def panels(
    log_f: Curve, reach: float, low: Values, high: Values, params: tuple[Values, ...]
) -> tuple[Floats, Floats, Floats, Ints]:
    """Clenshaw-Curtis panels from the infinite limit, halved until each running total is right.

    Gives the nodes, their log-weights, the running log-totals, and each limit's place in those.
    """
    way, limits = (1, high) if np.all(low == -np.inf) else (-1, -low)
    limits, powers = np.clip(np.arcsinh(limits), -reach, reach), 2.0 ** np.arange(-2, 11)
    cuts = np.r_[np.min(limits, initial=0) - powers, -powers, 0, powers].clip(-reach - 1)
    edges = np.union1d(cuts[cuts < np.max(limits, initial=1)], limits)
    degrees, half, most = np.arange(ORDER + 1), ORDER // 2 + 1, MAX_PANELS + 10 * len(edges)
    angles, areas = np.pi * degrees / ORDER, [0 if k % 2 else 1 / (1 - k * k) for k in degrees]
    fine = np.linalg.solve(np.cos(np.outer(degrees, angles)), areas)
    coarse = np.linalg.solve(np.cos(np.outer(degrees[:half], angles[::2])), areas[:half])
    for turn in range(1, MAX_HALVINGS + 1):
        widths = np.diff(edges)[:, None]
        s = edges[:-1, None] + widths * (1 - np.cos(angles)) / 2
        t = way * np.sinh(s)
        logs = log_f(t, *params) + np.log(widths * np.cosh(s))
        logs[~(logs < np.inf)] = -np.inf
        peaks = np.maximum(logs.max(axis=1), -1e308)
        values = np.exp(logs - peaks[:, None])
        totals = running_totals(peaks + np.log(values @ fine))
        # A panel must be right relative to the first total that is asked for after it.
        places = np.searchsorted(edges, limits)
        asked = np.append(np.unique(places), len(edges) - 1)
        needed = totals[asked[np.searchsorted(asked, np.arange(1, len(edges)))]]
        errors = peaks + np.log(np.abs(values @ fine - values[:, ::2] @ coarse))
        rough = errors - needed > np.log(WANTED[0] + WANTED[1] * np.abs(needed))
        if not rough.any() or turn == MAX_HALVINGS or len(edges) > most:
            break
        edges = np.union1d(edges, (edges[:-1] + widths[:, 0] / 2)[rough])
    allowed = np.log(ACCEPTED[0] + ACCEPTED[1] * np.abs(totals))
    totals[running_totals(errors) - totals > allowed] = np.nan
    return t, logs + np.log(fine), totals, places
