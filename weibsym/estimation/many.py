"""Fit a family to many samples at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.data.coerce import as_sample
from weibsym.data.sample import Sample
from weibsym.errors import DataError, WeibsymError
from weibsym.estimation.estimators import NotApplicableError, estimator
from weibsym.estimation.fit import loglik_of, unit_warnings
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fits
from weibsym.estimation.search.estimates import Estimates, joined

_CELLS = 131_072


def fit_many(
    family: Any,
    samples: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    workers: int = 1,
    **options: Any,
) -> Fits:
    """Fit each row of an array, or each of a list of samples, on `workers` threads.

    A sample that is invalid or has no estimate is marked in `ok`, and does not affect the others.
    """
    model = Model.of(family, fixed)
    estimate = estimator(method, model, options)
    if not isinstance(workers, int) or workers < 1:
        raise WeibsymError(f"workers is {workers!r}; it must be a whole number, 1 or more.")
    samples = _as_rows(samples)
    errors: dict[int, str] = {}
    warnings: list[str] = []
    refusals: list[NotApplicableError] = []

    def run(part: tuple[Any, Batch]) -> tuple[Any, Estimates]:
        places, batch = part
        try:
            found = estimate(batch)
        except NotApplicableError as error:
            refusals.append(error)
            errors.update(dict.fromkeys(places.tolist(), str(error)))
            return places[:0], _nothing(model)
        return places, replace(found, objective=loglik_of(method, model, batch, found))

    parts = [
        (places[cut], batch.take(cut))
        for places, batch in _batches(model, samples, errors, warnings)
        for cut in batch.slices(_CELLS)
    ]
    results = [(np.zeros(0, int), _nothing(model))]
    if workers == 1:
        results += map(run, parts)
    else:
        with ThreadPoolExecutor(workers) as pool:
            results += pool.map(run, parts)
    if refusals and len(refusals) == len(parts):
        raise refusals[0]
    found = joined(results, len(samples))
    return Fits(
        model.family,
        method,
        dict(zip(model.names, np.where(found.ok, found.values, np.nan), strict=True)),
        np.where(found.ok, found.objective, np.nan),
        found.ok,
        [*warnings, *found.warnings, *unit_warnings(model.family)],
        lambda sample: errors.get(sample) or found.reason(sample),
    )


def _nothing(model: Model) -> Estimates:
    return Estimates(np.zeros((len(model.names), 0)), np.zeros(0, bool), np.zeros(0))


def _as_rows(samples: Any) -> Any:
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
    is_table = (
        type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "fiu" and rows.size
    )
    return np.ascontiguousarray(rows, dtype=float) if is_table else list(rows)


def _batches(
    model: Model, samples: Any, errors: dict[int, str], warnings: list[str]
) -> Iterator[tuple[Any, Batch]]:
    """Batches of samples that are alike in kind and size, each with the samples' places."""
    singly: Any = range(len(samples))
    if isinstance(samples, np.ndarray):
        low, high = model.outer_support
        if low < samples.min() and samples.max() < high:
            yield np.arange(len(samples)), Batch({"exact": (samples, None)})
            return
        valid = model.admits(samples).all(axis=1)
        if valid.any():
            yield np.flatnonzero(valid), Batch({"exact": (samples[valid], None)})
        singly = np.flatnonzero(~valid).tolist()
    alike: dict[Any, dict[int, Batch]] = {}
    for i in singly:
        try:
            sample = as_sample(samples[i])
            batch = model.batch(sample)
        except DataError as error:
            errors[i] = str(error)
        else:
            warnings += [f"Sample {i}: {warning}" for warning in sample.warnings]
            alike.setdefault((*batch.groups, batch.width.bit_length()), {})[i] = batch
    for members in alike.values():
        yield np.array(list(members)), Batch.stacked(list(members.values()))
