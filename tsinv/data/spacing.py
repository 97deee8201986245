"""The rule by which one label of an index follows another."""

from __future__ import annotations

from itertools import accumulate, repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from tsinv._checks import Array
from tsinv.errors import SizeLimitError

MAX_FILL = 3
"""Filling in absent dates may multiply the rows by at most this."""
YEARS = range(1500, 2200)
"""The integers that are taken for years."""
DAY = 86_400_000_000
WEEK = 7 * DAY
"""Opening times are counted in microseconds."""
MONTH = 31
YEAR = 12 * MONTH
"""The dates of a year are counted as if all months were equally long."""
_MONDAY = np.datetime64("1970-01-05", "us")


class Spacing(NamedTuple):
    """The step from one label to the next."""

    step: Any
    """A pandas offset for dates and durations; a number for numbers and for periods."""
    wall_clock: bool = False
    """Whether the step counts on the local clock, and so stretches when the clocks change."""
    day: int = 0
    """For a step of months: a day that some months lack, and replace by their last."""
    opening: tuple[int, ...] = ()
    """For opening hours: the only times of a week that are labels, counted from Monday 00:00."""
    yearly: tuple[int, ...] = ()
    """For closed months, or several days of a month: the only dates of a year that are labels."""

    def holds(self, index: pd.Index) -> bool:
        """Tell whether this is a calendar with closed times, and `index` an unbroken part of it."""
        business = isinstance(self.step, offsets.BusinessDay | offsets.BusinessHour)
        closes = business or self.opening or self.yearly
        return bool(closes) and self.grid(index, 0, len(index)).equals(index)

    def grid(self, index: pd.Index, row: int, count: int) -> pd.Index:
        """Return `count` labels of the type of `index`, starting at its label in `row`."""
        try:
            return self._grid(index, index[row], count).rename(index.name)
        except (OverflowError, ValueError) as error:
            raise SizeLimitError(
                f"The index cannot be continued {count - 1:,} steps from {index[row]} ({error}). "
                "Ask for fewer steps, or pass the values without their index."
            ) from None

    def _grid(self, index: pd.Index, first: Any, count: int) -> pd.Index:
        step = self.step
        if isinstance(index, pd.PeriodIndex):
            if isinstance(step, int):
                return periods(first.ordinal + step * np.arange(count), index.dtype)
            return self._dates(first.start_time, count, "us").to_period(index.freq)
        if isinstance(index, pd.TimedeltaIndex):
            return pd.timedelta_range(first, periods=count, freq=step, unit=index.unit)
        if isinstance(index, pd.DatetimeIndex):
            if not self.wall_clock or self.opening:
                return self._dates(first, count, index.unit)
            local = self._dates(first.tz_localize(None), count, index.unit)
            dates = local.tz_localize(index.tz, np.ones(count, bool), nonexistent="shift_forward")
            return dates if local.freq is None else with_frequency(dates, step)
        if isinstance(step, int):
            return pd.RangeIndex(int(first), int(first) + step * count, step)
        return pd.Index(first + step * np.arange(count))

    def _dates(self, first: pd.Timestamp, count: int, unit: str) -> pd.DatetimeIndex:
        if self.opening:
            dates = self._open_times(first, count)
        elif self.yearly:
            start = first.to_datetime64()
            years, ticks = np.divmod(np.arange(count + len(self.yearly)), len(self.yearly))
            months, days = np.divmod(YEAR * years + np.array(self.yearly)[ticks], MONTH)
            dates = days_in(start.astype("M8[Y]").astype("M8[M]") + months, days + 1)
            dates = dates + (start - start.astype("M8[D]"))
            dates = dates[dates >= start][:count]
        elif self.day:
            start = first.to_datetime64()
            months = start.astype("M8[M]") + self.step.months * np.arange(count)
            dates = days_in(months, self.day) + (start - start.astype("M8[D]"))
        elif getattr(self.step, "offset", None):
            # date_range misplaces the ends of a range whose step shifts the time of day.
            dates = list(accumulate(repeat(self.step, count - 1), initial=first))
        else:
            return pd.date_range(first, periods=count, freq=self.step, unit=unit)
        return pd.DatetimeIndex(dates).as_unit(unit)

    def _open_times(self, first: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        start = since_monday(first.tz_localize(None).to_datetime64()) // WEEK
        # The spare weeks make up for the times that are lost when the clocks go forward.
        weeks = start + np.arange(int(1.02 * count / len(self.opening)) + 3)
        ticks = np.add.outer(WEEK * weeks, self.opening).ravel()
        dates = pd.DatetimeIndex(_MONDAY + ticks.astype("m8[us]"))
        if first.tz is not None:
            summer, winter = (
                dates.tz_localize(first.tz, np.full(len(dates), early), "NaT").dropna()
                for early in (True, False)
            )
            # Hourly rows have the hour twice that is repeated when the clocks go back.
            hourly = pd.Timedelta(self.step) <= pd.Timedelta(hours=1)
            dates = summer.union(winter) if hourly else summer
        return dates[dates >= first][:count]


def since_monday(times: Array) -> Array:
    """Count the microseconds from the start of a Monday."""
    return (times.astype("M8[us]") - _MONDAY).astype(np.int64)


def days_in(months: Array, day: int | Array) -> Array:
    """Return that day of each month, or the last day of a month that is shorter."""
    last = (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")
    return np.minimum(months.astype("M8[D]") + np.asarray(day - 1, "m8[D]"), last)


def periods(ordinals: Array, dtype: Any) -> pd.PeriodIndex:
    return pd.PeriodIndex(pd.arrays.PeriodArray(np.asarray(ordinals, np.int64), dtype=dtype))


def with_frequency(index: pd.Index, step: Any) -> pd.Index:
    """Return dates or durations with `freq` set, if pandas agrees that it fits them."""
    try:
        return type(index)(index, freq=step)
    except Exception:  # The class of an error about a clock change depends on the zone's library.
        return index


def declared_spacing(index: pd.Index) -> Spacing | None:
    """Return the spacing that a rising index carries with it, without reading its labels."""
    if isinstance(index, pd.RangeIndex):
        return Spacing(index.step) if index.step > 0 else None
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        step = index.freq
        if step is not None and step.n > 0:
            if getattr(index, "tz", None) is None:
                return Spacing(step)
            # In pandas 2, freq="D" may stand for 24 hours as well as for a calendar day.
            if not isinstance(step, offsets.Day) or len(index) < 2:
                return Spacing(
                    step, isinstance(step, offsets.Day) or not isinstance(step, offsets.Tick)
                )
    return None
