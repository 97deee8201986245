"""The even spacing behind a sorted index, found even where some of its labels are absent."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from tsinv._checks import Array
from tsinv.errors import SizeLimitError

MAX_FILL = 3
"""Filling in absent dates may multiply the rows by at most this."""
YEARS = range(1500, 2200)
"""The integers that are taken for years."""


class Spacing(NamedTuple):
    """The step from one label to the next."""

    step: Any
    """A pandas offset for dates and durations; a number for numbers and for periods."""
    wall_clock: bool = False
    """Whether the step counts on the local clock, and so stretches when the clocks change."""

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
            return pd.date_range(first.start_time, periods=count, freq=step).to_period(index.freq)
        if isinstance(index, pd.TimedeltaIndex):
            return pd.timedelta_range(first, periods=count, freq=step, unit=index.unit)
        if isinstance(index, pd.DatetimeIndex):
            if not self.wall_clock:
                return pd.date_range(first, periods=count, freq=step, unit=index.unit)
            local = pd.date_range(
                first.tz_localize(None), periods=count, freq=step, unit=index.unit
            )
            dates = local.tz_localize(index.tz, np.ones(count, bool), nonexistent="shift_forward")
            return with_frequency(dates, step)
        if isinstance(step, int):
            return pd.RangeIndex(int(first), int(first) + step * count, step)
        return pd.Index(first + step * np.arange(count))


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


def find_spacing(index: pd.Index) -> tuple[Spacing, Array] | None:
    """Return the spacing of a strictly rising index, and the place of each label on its grid.

    Of the grids that hold all labels, the one with the fewest absent wins. The index is irregular,
    and the answer None, unless at least half of its steps are single ones.
    """
    rows = len(index)
    limit = rows if _spells_dates(index) else rows * MAX_FILL
    best = None
    for spacing, places in _candidates(index):
        if places[-1] == rows - 1:
            return spacing, places
        if places[-1] < limit and 2 * np.count_nonzero(np.diff(places) == 1) >= rows - 1:
            best, limit = (spacing, places), places[-1]
    if isinstance(index, pd.DatetimeIndex) and (step := pd.DatetimeIndex(index, "infer").freq):
        # Business hours, or the third Friday of each month.
        spacing = Spacing(step, index.tz is not None)
        if spacing.grid(index, 0, rows).equals(index):
            return spacing, np.arange(rows)
    return best


def _spells_dates(index: pd.Index) -> bool:
    """Tell whether integers read as 20204, 202052 or 20201231, whose jumps are no gaps."""
    if index.dtype.kind not in "iu":
        return False
    for base, most in ((10, 4), (100, 53), (10_000, 1231)):
        years, parts = np.divmod(index.to_numpy(np.int64), base)
        if (
            int(years[0]) in YEARS
            and int(years[-1]) in YEARS
            and parts.min() >= 1
            and parts.max() <= most
        ):
            return True
    return False


def _candidates(index: pd.Index) -> Iterator[tuple[Spacing, Array]]:
    if isinstance(index, pd.PeriodIndex):
        if len(index) == 1:
            yield Spacing(index.freq.n), np.zeros(1, int)
        elif found := _multiples(index.asi8):
            yield Spacing(found[0]), found[1]
            if index.freqstr == "D":
                yield from _business_days(index.asi8.view("M8[D]"), False)
    elif len(index) < 2:
        return
    elif isinstance(index, pd.DatetimeIndex):
        yield from _date_candidates(index)
    elif isinstance(index, pd.TimedeltaIndex):
        yield from _ticks(index.to_numpy(), False)
    elif index.dtype.kind == "f":
        yield from _fractions(index.to_numpy())
    elif index.dtype.kind in "iu" and (found := _multiples(index.to_numpy())):
        yield Spacing(found[0]), found[1]


def _date_candidates(index: pd.DatetimeIndex) -> Iterator[tuple[Spacing, Array]]:
    zoned = index.tz is not None
    local = (index.tz_localize(None) if zoned else index).to_numpy()
    days = local.astype("M8[D]")
    clock = local - days
    if (clock == clock[0]).all():
        yield from _months(days, zoned)
        if found := _multiples(days.view(np.int64)):
            count, places = found
            week = offsets.Week(count // 7, weekday=days[0].item().weekday()) if count > 6 else None
            yield Spacing(offsets.Day(count) if count % 7 else week, zoned), places
            yield from _business_days(days, zoned)
    elif zoned:
        yield from _ticks(index.tz_convert(None).to_numpy(), False)
        yield from _ticks(local, True)
    else:
        yield from _ticks(local, False)


def _months(days: Array, zoned: bool) -> Iterator[tuple[Spacing, Array]]:
    if days[-1] - days[0] < np.timedelta64(25 * (len(days) - 1), "D"):
        return
    months = days.astype("M8[M]")
    found = _multiples(months.view(np.int64))
    if not found:
        return
    count, places = found
    month = int(months[0].astype(np.int64)) % 12 + 1
    first, last = months.astype("M8[D]"), (months + 1).astype("M8[D]") - 1
    step: Any
    if (days == first).all():
        step = _month_offset("", "Begin", count, month)
    elif (days == last).all():
        step = _month_offset("", "End", count, month)
    elif (days == np.busday_offset(first, 0, "forward")).all():
        step = _month_offset("B", "Begin", count, month)
    elif (days == np.busday_offset(last, 0, "backward")).all():
        step = _month_offset("B", "End", count, month)
    elif np.ptp(day := (days - first).view(np.int64)) == 0 and day[0] < 28:
        step = pd.DateOffset(months=count)
    else:
        return
    yield Spacing(step, zoned), places


def _month_offset(business: str, side: str, count: int, month: int) -> Any:
    """Name the offset by its class: the aliases, such as "M" and "ME", change between releases."""
    if count % 12 == 0:
        return getattr(offsets, f"{business}Year{side}")(count // 12, month=month)
    if count % 3 == 0:
        anchor = (month - 1) % 3 + (10 if side == "End" else 1)
        return getattr(offsets, f"{business}Quarter{side}")(count // 3, startingMonth=anchor)
    return getattr(offsets, f"{business}Month{side}")(count)


def _business_days(days: Array, zoned: bool) -> Iterator[tuple[Spacing, Array]]:
    if np.is_busday(days).all():
        places = np.busday_count(days[0], days)
        yield Spacing(offsets.BDay(), zoned), places
        if (found := _multiples(places)) and found[0] > 1:
            yield Spacing(offsets.BDay(found[0]), zoned), found[1]


def _ticks(times: Array, wall_clock: bool) -> Iterator[tuple[Spacing, Array]]:
    if found := _multiples(times.view(np.int64)):
        step = to_offset(pd.Timedelta(np.diff(times).min()))
        if times.dtype.kind == "M" and isinstance(step, offsets.Day):
            step = offsets.Hour(24 * step.n)
        yield Spacing(step, wall_clock), found[1]


def _fractions(times: Array) -> Iterator[tuple[Spacing, Array]]:
    """Fit a grid to times such as 1949.083, which are often rounded."""
    steps = np.diff(times)
    single = steps[steps < 1.5 * steps.min()].mean()
    if times[-1] - times[0] < single * MAX_FILL * len(times):
        places = np.concatenate([[0], np.rint(steps / single).astype(int).cumsum()])
        step = float(times[-1] - times[0]) / int(places[-1])
        if np.abs(times - times[0] - step * places).max() < 0.1 * step:
            yield Spacing(step), places


def _multiples(counts: Array) -> tuple[int, Array] | None:
    """Return the smallest step between integers and their places, if it divides every step."""
    steps = counts[1:] - counts[:-1]
    step = steps.min()
    if step <= 0:
        return None
    if step == steps.max():
        return int(step), np.arange(len(counts))
    places, remainder = np.divmod(counts - counts[0], step)
    return None if remainder.any() else (int(step), places.astype(np.intp))
