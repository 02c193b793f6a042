"""Fit a family to many samples at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Ints
from weibsym.caching import cached_property
from weibsym.compiler.backends.choice import LONG_SEARCH, is_native, part_of_job
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.sample import Sample
from weibsym.errors import DataError, WeibsymError
from weibsym.estimation.estimators import NotApplicableError, estimator_named, prepared
from weibsym.estimation.objective.batch import Batch, alike, classified
from weibsym.estimation.objective.kinds import Kind, Recorded
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates, joined
from weibsym.families.family import Family, FamilyLike
from weibsym.numerics.threads import on_threads
from weibsym.progress import watched

if TYPE_CHECKING:
    import pandas as pd

CELLS = 131_072  # observations in a batch: enough to spread the overhead, and few for the cache
_NATIVE_CELLS = 2 * CELLS  # a native loop makes no temporaries


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """`params` and `loglik` by sample. Where `ok` is False they are NaN, and `errors` says why."""

    family: Family
    method: str
    params: dict[str, Floats]
    loglik: Floats
    ok: Bools
    warnings: list[str]
    _reason: Callable[[int], str]

    @cached_property
    def errors(self) -> dict[int, str]:
        return {int(i): self._reason(int(i)) for i in np.flatnonzero(~self.ok)}

    def table(self) -> pd.DataFrame:
        """One row per sample, as a DataFrame."""
        import pandas as pd

        results = pd.DataFrame({"loglik": self.loglik, "ok": self.ok})
        return pd.concat([pd.DataFrame(self.params), results], axis=1)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_reason": self.errors.get}

    def __len__(self) -> int:
        return len(self.ok)

    def __repr__(self) -> str:
        fitted = f"{self.ok.sum():,} of {len(self):,} samples fitted"
        title = f"{self.family.name} by {self.method}: {fitted}"
        return "\n".join([title, *(f"Warning: {warning}" for warning in self.warnings)])


@watched("fitting")
def fit_many(
    family: FamilyLike,
    samples: ArrayLike | Iterable[DataLike],
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    workers: int = 1,
    **options: object,
) -> Fits:
    """Fit a `family` to each row of an array, or each of a list of `samples`, on `workers` threads.

    `method`, `fixed` and `options` are those of `fit`. A sample that is invalid or has no estimate
    is marked in `ok`, and does not affect the others.

    >>> ws.fit_many("normal", [[1, 2, 6], [4, 5, 9]]).params["mu"]
    array([3., 6.])
    """
    model = Model.of(family, fixed)
    estimate, estimator = prepared(method, model, options), estimator_named(method)
    if not isinstance(workers, int) or workers < 1:
        raise WeibsymError(f"workers is {workers!r}; it must be a whole number, 1 or more.")
    rows = _as_rows(samples)
    errors: dict[int, str] = {}
    warnings: list[str] = []
    refusals: list[NotApplicableError] = []

    def run(part: tuple[Ints, Batch]) -> tuple[Ints, Estimates] | None:
        places, batch = part
        try:
            with part_of_job(cells * (LONG_SEARCH if len(model.free) > 2 else 1)):
                found = estimate(batch)
        except NotApplicableError as error:
            refusals.append(error)
            errors.update(dict.fromkeys(places.tolist(), str(error)))
            return None
        return places, replace(found, objective=estimator.loglik(model, batch, found))

    sizes = np.ones(len(rows))  # the nominal ones of shares, whose loglik is of one observation
    batches = list(_batches(model, rows, errors, warnings, sizes))
    cells = sum(batch.size * batch.width for _, batch in batches)
    parts = [
        (places[cut], batch.take(cut))
        for places, batch in batches
        for cut in batch.slices(_NATIVE_CELLS if is_native(cells) else CELLS)
    ]
    results = list(filter(None, on_threads(run, parts, workers)))
    if refusals and len(refusals) == len(parts):
        raise refusals[0]
    found = joined(results, len(model.names), len(rows))
    return Fits(
        model.family,
        method,
        dict(zip(model.names, np.where(found.ok, found.values, np.nan), strict=True)),
        np.where(found.ok, found.objective / sizes, np.nan),
        found.ok,
        [*warnings, *found.warnings, *model.unit_warnings],
        lambda sample: errors.get(sample) or found.reason(sample),
    )


def fit_simulated(
    estimate: Callable[[Batch], Estimates], model: Model, draws: Recorded, weights: Floats | None
) -> Estimates:
    """One sample to a row. A value that overflowed spoils only its own sample."""
    lower, upper, (low, high) = draws.lower, draws.upper, model.outer_support
    is_truncated = draws.entry is not None or draws.cutoff is not None
    if lower is upper and not is_truncated and low < lower.min() and lower.max() < high:
        return estimate(Batch.complete(lower))
    valid = np.flatnonzero((model.admits(lower) | (lower < upper)).all(axis=1))
    rows = {kind: own.take(valid) for kind, own in classified(draws, weights, (low, high)).items()}
    weights = weights[valid] if weights is not None and weights.ndim == 2 else weights
    batches = alike(rows, weights) if rows else ()
    parts = [(valid[places], estimate(batch)) for places, batch in batches]
    return joined(parts, len(model.names), len(lower))


def _as_rows(samples: ArrayLike | Iterable[DataLike]) -> Floats | Sequence[DataLike]:
    """A float array of two dimensions where the samples make one, or else a list."""
    if isinstance(samples, Sample | str | Mapping) or not np.iterable(samples):
        raise DataError("fit_many takes an array with one sample to a row, or a list of samples.")
    rows = np.asarray(samples) if hasattr(samples, "columns") else samples
    rows = rows if isinstance(rows, np.ndarray) else list(rows)
    if len(rows) and np.isscalar(rows[0]) and not isinstance(rows[0], str):
        raise DataError("These data are one sample; use fit, or give fit_many a list of samples.")
    if isinstance(rows, list):
        plain = all(type(row) in (list, tuple, np.ndarray) for row in rows)
        try:
            rows = np.array(rows) if plain else rows
        except ValueError:  # rows of different lengths
            return rows
    if type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "fiu" and rows.size:
        return np.ascontiguousarray(rows, dtype=float)
    return list(rows)


def _batches(
    model: Model,
    samples: Floats | Sequence[DataLike],
    errors: dict[int, str],
    warnings: list[str],
    sizes: Floats,
) -> Iterator[tuple[Ints, Batch]]:
    """Batches of samples that are alike in kind and size, each with the samples' places."""
    singly: Sequence[int] = range(len(samples))
    if isinstance(samples, np.ndarray):
        low, high = model.outer_support
        if low < samples.min() and samples.max() < high:
            yield np.arange(len(samples)), Batch.complete(samples)
            return
        valid = model.admits(samples).all(axis=1)
        if valid.any():
            yield np.flatnonzero(valid), Batch.complete(samples[valid])
        singly = np.flatnonzero(~valid).tolist()
    similar: dict[tuple[Kind | int, ...], dict[int, Batch]] = {}
    for i in singly:
        try:
            sample = as_sample(samples[i])
            batch = model.batch(sample)
        except DataError as error:
            errors[i] = str(error)
        else:
            sizes[i] = sample.n if sample.is_shares else 1
            warnings += [f"Sample {i}: {warning}" for warning in sample.warnings]
            similar.setdefault((*batch.groups, batch.width.bit_length()), {})[i] = batch
    for members in similar.values():
        yield np.array(list(members)), Batch.stacked(list(members.values()))
