"""Which fits to one sample are the same law, written in other parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.estimation.result import Fit
from weibsym.families.evaluation.compiled_law import LOOSE

# Out into both tails, since coarse classes let different laws agree at every observation.
_SHARES = np.array([1e-4, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1 - 1e-4])
_SAME_HEIGHT = 1e-6  # a search ends within 1e-7 of the highest log-likelihood
_SAME_QUANTILE = 1e-3  # relative; the root of that, as the likelihood is level at its top
_ROWS = 5  # of a regression, at which the laws are compared


def equivalents(fits: Sequence[Fit | None], known: Mapping[Fit, Floats] = {}) -> dict[int, int]:
    """For each fit that repeats another, the index of the one that stands for them all.

    That one is the same in any unit if it can be, and has the shortest formula. The
    `marking_quantiles` of some fits may be `known`.
    """
    fitted = {i: fit for i, fit in enumerate(fits) if fit}
    tied = [i for i in fitted if any(_is_tied(fitted[i], other) for other in fitted.values())]
    found: dict[int, int] = {}
    distinct: list[int] = []
    for i in sorted(tied, key=lambda i: _intricacy(fitted[i])):
        first = next((j for j in distinct if _is_same(fitted[i], fitted[j], known)), None)
        if first is None:
            distinct.append(i)
        else:
            found[i] = first
    return found


def marking_quantiles(fit: Fit) -> Floats:
    """Shape (shares, rows): the fitted quantiles at a few rows of the sample."""
    rows = np.unique(np.linspace(0, len(fit.sample) - 1, _ROWS).astype(int))
    with np.errstate(all="ignore"):
        return fit.family.compiled.quantile(_SHARES[:, None], fit.members_at(rows), False, LOOSE)


def depends_on_unit(fit: Fit) -> bool:
    """Such a fit warns of it, so one with no warning needs no proof of its family's symmetry."""
    return bool(fit.warnings and fit.model.unit_warnings)


def _intricacy(fit: Fit) -> tuple[bool, int]:
    return depends_on_unit(fit), int(sp.count_ops(fit.family.declaration.formula))


def _is_tied(one: Fit, other: Fit) -> bool:
    return (
        one.family is not other.family
        and (one.method, len(one.params)) == (other.method, len(other.params))
        and bool(np.isclose(one.loglik, other.loglik, rtol=1e-12, atol=_SAME_HEIGHT))
    )


def _is_same(one: Fit, other: Fit, known: Mapping[Fit, Floats]) -> bool:
    if not _is_tied(one, other):
        return False
    ours, theirs = (known[fit] if fit in known else marking_quantiles(fit) for fit in (one, other))
    # Against the steps between quantiles, so that neither the origin nor the unit matters.
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(np.gradient(ours, axis=0), nan=0, posinf=0)
        return bool(((ours == theirs) | (np.abs(ours - theirs) <= _SAME_QUANTILE * steps)).all())
