"""The candidates of a comparison in order. pandas is loaded only for a table of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf, isnan
from typing import TYPE_CHECKING, NamedTuple

from weibsym.arrays import Floats
from weibsym.estimation.result import Fit
from weibsym.inference.studies.candidates import CRITERIA, Candidate
from weibsym.inference.studies.equivalence import equivalents

if TYPE_CHECKING:
    import pandas as pd

    from weibsym.estimation.regression.design import Formulas


class Ranking(NamedTuple):
    candidates: list[Candidate]  # best first
    by: str  # the measure
    formula: Formulas | None = None

    @property
    def fits(self) -> list[Fit]:
        return [own.fit for own in self.candidates if own.fit]

    def table(self) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame([own.record() | {"fit": own.fit} for own in self.candidates])
        table.attrs = {"ranked_by": self.by} | ({"formula": self.formula} if self.formula else {})
        return table


def ranked(
    given: Sequence[Candidate], by_error: bool = False, quantiles: Mapping[Fit, Floats] = {}
) -> Ranking:
    """`quantiles` has the `marking_quantiles` of any fits for which they are known."""
    candidates = list(given)
    for twin, first in equivalents([own.fit for own in given], quantiles).items():
        # Or the last digits of two searches would decide their order.
        measures = {**given[twin].measures, **{c: given[first].measure(c) for c in CRITERIA}}
        candidates[twin] = given[twin]._replace(measures=measures, same_as=given[first].family)
    least = min(inf, *(own.measure("aicc") for own in candidates))  # NaN is never less
    candidates = [
        own._replace(measures={**own.measures, "delta_aicc": own.measure("aicc") - least})
        for own in candidates
    ]
    by = "mse" if by_error and any(not isnan(own.measure("mse")) for own in given) else "aicc"
    if by == "aicc" and any(own.fit and own.fit.sample.is_shares for own in given):
        by = "loglik"  # of one observation: with no number of units there is no penalty

    def place(own: Candidate) -> tuple[object, ...]:
        scores = own.measure(by) * (-1 if by == "loglik" else 1), own.measure("aic")
        return *((True, 0) if isnan(s) else (False, s) for s in scores), bool(own.same_as)

    return Ranking(sorted(candidates, key=place), by)
