"""A sample of lifetimes: exact, censored, counted and truncated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Ints
from weibsym.caching import cached_property
from weibsym.data.missing_codes import is_code
from weibsym.data.modes import Modes, as_modes, without_mode
from weibsym.data.wording import is_life
from weibsym.errors import DataError

_FEW, _BLOCK = 1000, 65_536  # values; a block fits in the cache


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Sample:
    """Observed times or values, which may be censored or truncated.

    - `event` is 1 for a failure at `time`, and 0 for a unit still running then.
    - `count` is the number of units in a row.
    - `entry` is the age at which a unit came under observation (left truncation).
    - `cutoff` is the age by which a unit had to fail to be in the data (right truncation). Give one
      number for all rows, or one for each, with None or infinity for none.
    - `mode` is each failure's cause. With no `event`, a unit whose mode is None or a word such as
      "Suspended" is still running.
    - `unit` ("h", "MPa") and `quantity` ("life", "strength", "wind speed") are the words for
      reports, or "" if not known.
    - `lines` are the rows' lines in a file, by which errors name them.

    Each is also an attribute. `lower` and `upper` are each row's bounds: equal for a failure, and
    infinite on an open side. `is_shares` says that the counts are only proportions, so that `n`
    means nothing. After `read`, `notes` and `warnings` say how the file was read.

    >>> ws.Sample([120, 340, 500], event=[1, 1, 0], count=[1, 1, 30])
    Sample(32 units: 2 failed, 30 suspended)
    """

    lower: Floats
    upper: Floats
    count: Floats | None = None
    entry: Floats | None = None
    cutoff: Floats | None = None  # infinite in a row that has none
    mode: Modes | None = None  # text, and None in a suspension's row
    unit: str = ""
    quantity: str = ""
    # The counts are only in proportion to the rows' shares: `n` is nominal, and bounds nothing.
    is_shares: bool = False
    zeros_dropped: int = 0  # units; they are no part of `n`
    removed: Bools | None = None  # suspensions known to be out of service, so in no forecast
    # Set by `read`: the file line of each row, what was read, and what the user must be told.
    lines: Ints | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        *,
        unit: str = "",
        quantity: str = "",
        lines: ArrayLike | None = None,
    ) -> None:
        self.__dict__.update(lines=lines, unit=unit, quantity=quantity)
        lower = upper = self._column(time, "time")
        least, most = self.__dict__["extent"] = _extent_of(lower)
        if not -np.inf < least <= most < np.inf:
            self.require(np.isfinite(lower), lower, "the time is {}; every row needs a finite time")
        if mode is not None and event is None:
            event = ~without_mode(as_modes(mode, len(lower)))
        if event is not None:
            failed = self._failed(event, len(lower))
            if not failed.all():
                upper = np.where(failed, lower, np.inf)
        self._store(lower, upper, count, entry, cutoff, mode)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        *,
        unit: str = "",
        quantity: str = "",
        lines: ArrayLike | None = None,
    ) -> Sample:
        """Failures between `lower` and `upper`. NaN or infinity leaves a side open.

        `count`, `entry`, `cutoff`, `mode`, `unit`, `quantity` and `lines` are as in `Sample`.
        """
        sample = cls.__new__(cls)
        sample.__dict__.update(lines=lines, unit=unit, quantity=quantity)
        low = sample._column(lower, "lower")
        high = sample._column(upper, "upper", len(low))
        low[np.isnan(low)] = -np.inf
        high[np.isnan(high)] = np.inf
        sample.require(low <= high, low, "the lower bound {} is above the upper bound; swap them")
        bounded = np.isfinite(low) | np.isfinite(high)
        sample.require(bounded, low, "both sides are open; give a bound or remove the row")
        sample._store(low, high, count, entry, cutoff, mode)
        return sample

    @classmethod
    def type2(cls, failures: ArrayLike, n: int) -> Sample:
        """The first `failures` among `n` units, the test being stopped at the last of them."""
        observed = cls(failures)
        r = len(observed.lower)
        if not isinstance(n, int | float | np.integer) or not (n >= r and n % 1 == 0):
            raise DataError(f"n is {n!r}; it must be the whole number of units, at least {r}.")
        if n == r:
            return observed
        time = np.sort(observed.lower)
        return cls(np.append(time, time[-1]), event=[1] * r + [0], count=[1] * r + [n - r])

    @cached_property
    def n(self) -> int:
        """The number of units, with counts."""
        return len(self.lower) if self.count is None else int(self.count.sum())

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest value of `lower`."""
        return _extent_of(self.lower)

    @cached_property
    def exact(self) -> Bools:
        return self.lower == self.upper

    @cached_property
    def right_censored(self) -> Bools:
        return self.upper == np.inf

    @cached_property
    def left_censored(self) -> Bools:
        return self.lower == -np.inf

    @cached_property
    def interval_censored(self) -> Bools:
        return ~(self.exact | self.right_censored | self.left_censored)

    @property
    def time(self) -> Floats:
        """Each row's failure or suspension time. Left- or interval-censored data have none."""
        if self.has_intervals:
            raise DataError("A left- or interval-censored row has no time; use lower and upper.")
        return self.lower

    @property
    def event(self) -> Bools:
        """Whether each row is known to have failed."""
        return ~self.right_censored

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.lower)) if self.count is None else self.count

    @property
    def failures(self) -> int:
        """The number of units that are known to have failed."""
        return self.units(self.event)

    @property
    def modes(self) -> list[str]:
        """The names of the modes by which units failed, in alphabetical order."""
        return [] if self.mode is None else sorted(set(self.mode[self.event & (self.weights > 0)]))

    @property
    def is_complete(self) -> bool:
        """Whether every failure time is known, and none is truncated."""
        return not self.is_truncated and (self.upper is self.lower or bool(self.exact.all()))

    @property
    def is_truncated(self) -> bool:
        """Whether it has entries or cutoffs."""
        return self.entry is not None or self.cutoff is not None

    @property
    def has_intervals(self) -> bool:
        """Whether any row is left- or interval-censored."""
        return not (self.exact | self.right_censored).all()

    @property
    def is_type2(self) -> bool:
        """Whether there are suspensions, all of them at the time of the last failure."""
        suspended = self.lower[self.right_censored]
        if self.is_truncated or self.has_intervals or not self.exact.any():
            return False
        return len(suspended) > 0 and bool((suspended == self.lower[self.exact].max()).all())

    def units(self, rows: Bools) -> int:
        """The number of units in the `rows` of a mask."""
        return int(np.count_nonzero(rows) if self.count is None else self.count[rows].sum())

    def take(self, rows: ArrayLike) -> Sample:
        """The sample of some `rows`, chosen by index or mask, with its notes and warnings."""
        index = np.asarray(rows)
        lines = None if self.lines is None else np.asarray(self.lines)[index]
        details = (None if c is None else c[index] for c in (self.count, self.entry, self.cutoff))
        part = Sample.intervals(self.lower[index], self.upper[index], *details, lines=lines)
        mode, removed = (None if c is None else c[index] for c in (self.mode, self.removed))
        part = part.like(self).stating(mode=mode, removed=removed)
        return part.noting(self.notes, self.warnings)

    def like(self, other: Sample) -> Sample:
        """The same rows, with the unit and the quantity of `other`, and as shares if it is."""
        return self.stating(unit=other.unit, quantity=other.quantity, is_shares=other.is_shares)

    def stating(self, **fields: object) -> Sample:
        """The same rows, with other values, unchecked, for fields such as `unit` and `notes`."""
        same = Sample.__new__(Sample)
        same.__dict__.update(self.__dict__, **fields)
        return same

    def require_size(self, wanted: str) -> None:
        """Refuse what is `wanted`, such as "bounds", if the number of units is not known."""
        if self.is_shares:
            raise DataError(
                f"The data are shares of an unknown number of observations, so they give no "
                f"{wanted}. Give that number as sample_size= in ws.read (--sample-size)."
            )

    def without_idle_truncation(self, low: float, high: float) -> Sample:
        """Entries and cutoffs that all lie outside a support from `low` to `high` hide nothing."""
        entry = None if self.entry is None or self.entry.max() <= low else self.entry
        cutoff = None if self.cutoff is None or self.cutoff.min() >= high else self.cutoff
        if entry is self.entry and cutoff is self.cutoff:
            return self
        return self.stating(entry=entry, cutoff=cutoff)

    def noting(self, notes: tuple[str, ...] = (), warnings: tuple[str, ...] = ()) -> Sample:
        """The same rows, with more to tell the user."""
        return self.stating(notes=self.notes + notes, warnings=self.warnings + warnings)

    def require(self, valid: Bools, values: Floats, problem: str) -> None:
        """Raise a DataError that names the first row that is not valid, and its value."""
        if valid.all():
            return
        bad = np.flatnonzero(~valid)
        row = int(bad[0])
        place = f"Row {row + 1} (index {row})" if self.lines is None else f"Line {self.lines[row]}"
        others = f" {len(bad)} rows have this fault." if len(bad) > 1 else ""
        value = f"{values[row]:.10g}"
        if is_code(values[row]):
            others += f" If {value} is a code for a missing value, remove those rows instead."
        raise DataError(f"{place}: {problem.replace('{}', value)}.{others}")

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"Sample({self.describe()})"

    def describe(self) -> str:
        """The number of units of each kind, in words."""
        of_lives = is_life(self.quantity)
        kinds = {
            "failed" if of_lives else "exact": self.exact,
            "suspended" if of_lives else "right-censored": self.right_censored,
            "left-censored": self.left_censored,
            "interval-censored": self.interval_censored,
        }
        parts = [f"{self.amount(rows)} {kind}" for kind, rows in kinds.items() if rows.any()]
        sides = {"left-": self.entry, "right-": self.cutoff}
        truncated = " and ".join(side for side, ages in sides.items() if ages is not None)
        truncated = truncated and f"; {truncated}truncated"
        whole = f"{self.n:,} {'unit' if of_lives else 'value'}{'s' * (self.n != 1)}"
        if self.is_shares:
            whole = f"{len(self):,} shares of an unknown number"
        if not of_lives and self.exact.all():
            return whole + truncated
        return f"{whole}: {', '.join(parts)}{truncated}"

    def amount(self, rows: Bools) -> str:
        """The units in the `rows` of a mask, as text: their number, or else their share."""
        units = self.units(rows)
        return f"{100 * units / self.n:.3g}%" if self.is_shares else f"{units:,}"

    def _failed(self, event: ArrayLike, length: int) -> Bools:
        if type(event) is np.ndarray and event.dtype == bool and event.shape == (length,):
            return event
        status = self._column(event, "event", length)
        problem = "the event is {}; use 1 for a failure and 0 for a unit still running"
        self.require((status == 1) | (status == 0), status, problem)
        return status == 1

    def _column(self, values: ArrayLike, name: str, length: int | None = None) -> Floats:
        column = as_floats(values, name)
        if column.ndim == 2 and column.shape[1] == 1:
            column = column[:, 0]
        if column.ndim != 1:
            hint = " To fit several samples at once, use fit_many." * (column.ndim == 2)
            raise DataError(f"{name} must be one list of numbers, not {values!r:.40}.{hint}")
        if length is not None and len(column) != length:
            raise DataError(
                f"{name} has {len(column)} values for {length} rows, so row "
                f"{min(len(column), length) + 1} is incomplete. Give one value per row."
            )
        if not len(column):
            raise DataError("The sample is empty. Give at least one observation.")
        return column

    def _store(
        self,
        lower: Floats,
        upper: Floats,
        count: ArrayLike | None,
        entry: ArrayLike | None,
        cutoff: ArrayLike | None,
        mode: ArrayLike | None,
    ) -> None:
        if mode is not None:
            self.__dict__["mode"] = self._modes(mode, lower, upper < np.inf)
        if count is not None:
            count = self._column(count, "count", len(lower))
            whole = (count >= 0) & (count == np.floor(count)) & (count < 2**53)
            self.require(whole, count, "the count is {}; it must be a whole number, 0 or more")
            if not count.any():
                raise DataError("Every count is 0, so the sample is empty.")
        if entry is not None:
            entry = self._column(entry, "entry", len(lower))
            problem = "the entry is {}; use 0 for a unit that was observed from new"
            self.require(~np.isnan(entry), entry, problem)
            in_order = np.where(lower == -np.inf, entry < upper, entry <= lower)
            problem = "the entry {} is after the row's time; a unit must enter before it leaves"
            self.require(in_order, entry, problem)
        if cutoff is not None:
            cutoff = self._cutoffs(cutoff, lower, upper, entry)
        for column in (lower, upper, count, entry, cutoff):
            if column is not None:
                column.setflags(write=False)
        self.__dict__.update(lower=lower, upper=upper, count=count, entry=entry, cutoff=cutoff)

    def _modes(self, given: ArrayLike, lower: Floats, failed: Bools) -> Modes:
        mode = as_modes(given, len(lower))
        problem = 'the unit failed, but has no mode; name one, if only "unknown"'
        self.require(~(failed & without_mode(mode)), np.zeros(len(lower)), problem)
        mode[~failed] = None
        mode.setflags(write=False)
        return mode

    def _cutoffs(
        self, given: ArrayLike, lower: Floats, upper: Floats, entry: Floats | None
    ) -> Floats | None:
        values, n = as_floats(given, "cutoff"), len(lower)
        cutoff = self._column(values if values.ndim else values.repeat(n), "cutoff", n)
        cutoff[np.isnan(cutoff)] = np.inf
        why = "a cutoff says that the unit is in the data only because it failed by that age"
        problem = (
            f"the cutoff {{}} is before the row's time; {why}. Leave it empty if there is none"
        )
        self.require((lower <= cutoff) & (cutoff > -np.inf), cutoff, problem)
        problem = (
            f"the unit was still running at its cutoff {{}}, but {why}. If that age is just "
            "where observation ended, and survivors are in the data, give no cutoff"
        )
        self.require((lower < cutoff) | (lower == upper), cutoff, problem)
        if entry is not None:
            self.require(entry < cutoff, cutoff, "the cutoff {} is not after the row's entry")
        return cutoff if cutoff.min() < np.inf else None


def _extent_of(values: Floats) -> tuple[float, float]:
    """NaN if any value is. On a few values, argmin takes a third of the time of min."""
    if len(values) <= _FEW:
        return values.item(values.argmin()), values.item(values.argmax())
    # Each block is read from memory once for both.
    blocks = (values[start : start + _BLOCK] for start in range(0, len(values), _BLOCK))
    ends = np.array([(block.min(), block.max()) for block in blocks])
    return float(ends.min()), float(ends.max())


class Unshared(np.ndarray):
    """A view of floats that no user holds, so that a sample may keep them without a copy."""


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A private float copy of the values, in which anything missing is NaN."""
    if isinstance(values, Unshared):
        return np.asarray(values)
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mMc":
            raise DataError(
                f"{name} holds {array.dtype} values. Convert them to real numbers, such as hours."
            )
        return np.array(array, dtype=float)
    except DataError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise DataError(_first_non_number(values, name)) from None


def _first_non_number(values: object, name: str) -> str:
    if np.iterable(values) and not isinstance(values, str | dict | set):
        for row, value in enumerate(values):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                return f"Row {row + 1} (index {row}): {name} is {value!r:.40}, not a number."
    return f"{name} must be a list or array of numbers, not {type(values).__name__}."
