"""Reduce a series to monthly tallies as it streams by, for the functions and the pipeline."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..core import tally as sums
from ..core.arrays import Array
from ..errors import RegionalError
from ..vocabulary import units
from ..vocabulary.calendars import Clock
from ..vocabulary.variables import INPUTS

TRIAL_GAPS = (1.0, 2.0, 3.0, 4.0, 6.0, 9.0, 12.0, 18.0, 24.0, 36.0, 48.0)
MOST_RAIN_IN_AN_HOUR = 400.0  # This is in mm.
MINIMUM_GAP = 6.0  # hours
DRIZZLE = 0.1


class StormOptions(NamedTuple):
    minimum_gap: float | str = MINIMUM_GAP
    drizzle: float = DRIZZLE


class Progress(NamedTuple):
    """This holds the tallies so far, by calendar month, and the state for the next time steps."""

    months: dict[int, Array]
    carry: Array | None


@dataclass(frozen=True)
class Reducer:
    """A reducer tallies the series of one variable."""

    name: str
    clock: Clock
    conversion: units.Conversion
    options: StormOptions = StormOptions()  # noqa: RUF009

    def __post_init__(self) -> None:
        gap = self.options.minimum_gap
        if gap != "auto" and (isinstance(gap, str) or not gap > 0):
            raise RegionalError(
                f"minimum_gap cannot be {gap!r}. Give a positive number of hours, or 'auto'"
            )
        if not self.options.drizzle >= 0:
            raise RegionalError("drizzle must be a depth of 0 mm or more")
        if self.conversion.per == "step" and self.clock.resolution == "single":
            raise RegionalError(
                "it has only one time step, so the period that its amount covers is unknown. Give "
                "its units as a rate, such as mm/day"
            )

    @property
    def finds_storms(self) -> bool:
        return self.name == "precipitation" and self.clock.resolution == "sub-daily"

    @property
    def gaps(self) -> Array:
        gap = self.options.minimum_gap
        return np.array(TRIAL_GAPS if gap == "auto" else [gap], dtype=float)

    @property
    def rows(self) -> int:
        if self.finds_storms:
            return sums.FIRST_STORM_ROW + sums.STORM_ROWS * len(self.gaps)
        daily_rain = self.name == "precipitation" and self.clock.resolution == "daily"
        return sums.DAILY_ROWS if daily_rain else sums.MEAN_ROWS

    @property
    def limits(self) -> sums.Limits:
        variable = INPUTS[self.name]
        low, high = variable.in_a_step or variable.readable
        if self.finds_storms:  # Packing and differencing leave small negative amounts.
            low, high = -1.0, 24 * MOST_RAIN_IN_AN_HOUR / np.sqrt(self.clock.step)
        floor = 0.0 if self.name == "precipitation" else low
        return sums.Limits(float(low), float(high), float(floor), float(self.options.drizzle))

    def convert(self, values: Array, steps: Any) -> Array:
        """Convert values of shape (time, cells) to the variable's own units."""
        scale, offset, per = self.conversion
        values = values.astype(np.float32 if values.itemsize <= 4 else np.float64, copy=False)
        if per is not None:
            days = self.clock.days if per == "step" else self.clock.month_days
            factor = (scale / days[steps]).astype(values.dtype)[:, None]
            return values if (factor == 1).all() else values * factor
        return values if (scale, offset) == (1, 0) else values * scale + offset

    def add(
        self, progress: Progress | None, values: Array, steps: Array, in_place: bool = False
    ) -> Progress:
        """Add the values of the time steps `steps` to the tallies.

        Unless `in_place` is true, `progress` is left as it was, so that a dask task may run again.
        """
        values = np.ascontiguousarray(self.convert(values.reshape(len(steps), -1), steps))
        # A read-only array would make the kernels compile a second time.
        values = values if values.flags.writeable else values.copy()
        cells, clock, limits = values.shape[1], self.clock, self.limits
        months, carry = (dict(progress.months), progress.carry) if progress else ({}, None)
        if self.finds_storms:
            shape = (sums.FIRST_OPEN + len(self.gaps), cells)
            carry = np.zeros(shape) if carry is None else carry.copy()
        counted = clock.months[steps] if clock.has_months else np.zeros(len(steps), dtype=int)
        edges = [0, *(np.flatnonzero(np.diff(counted)) + 1), len(steps)]
        copied = set(months) if in_place else set()
        for first, last in pairwise(edges):
            month, part, these = int(counted[first] % 12), values[first:last], steps[first:last]
            if month not in copied:
                before = months.get(month)
                months[month] = np.zeros((self.rows, cells)) if before is None else before.copy()
                copied.add(month)
            sums.add_steps(months[month], part, clock.days[these], limits)
            if carry is not None:
                slots = (clock.hours[these] % 24 / clock.step + 1e-6).astype(np.int64)
                since = clock.hours[these] - clock.hours[np.maximum(these - 1, 0)]
                skipped = np.maximum(since - clock.step, 0.0)
                part = part.astype(np.float64, copy=False)
                sums.add_days(months[month], carry, part, slots, clock.step, limits)
                sums.add_storms(
                    months[month],
                    carry,
                    part,
                    skipped,
                    int(counted[first]),
                    clock.step,
                    self.gaps,
                    limits,
                )
        return Progress(months, carry)

    def finish(self, progress: Progress, dtype: Any = np.float64) -> Array:
        """Give the finished tally, of shape (rows, 12, cells).

        A series without months is stored in the first month.
        """
        cells = next(iter(progress.months.values())).shape[1]
        whole = np.zeros((self.rows, 12, cells), dtype)
        for month, tally in progress.months.items():
            whole[:, month] = tally
        return whole
