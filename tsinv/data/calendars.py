"""Closed weekdays and months, and opening hours: absent times that recur are no gaps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from tsinv._checks import Array, refuse_dense
from tsinv.data.spacing import DAY, MONTH, WEEK, YEAR, Spacing, since_monday

CHANCE = 0.02
"""A time that is always absent is closed if gaps at random would do that less often than this."""
_MOST_DAYS = 4
"""With more days of a month than this, the rows are rather weeks or days."""
_FEWEST_MONTHS = 6
"""A monthly series is short, so fewer absent months than this may well coincide by chance."""
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def weekmask(weekdays: Array) -> str:
    """Write the weekdays that occur, with 0 for Monday, as pandas and numpy take them."""
    return " ".join(_WEEKDAYS[day] for day in np.unique(weekdays))


def open_days(step: offsets.BaseOffset) -> int:
    """Count the days of a week on which a business offset has labels."""
    return 5 if step.calendar is None else int(step.calendar.weekmask.sum())


def day_and_week(spacing: Spacing) -> tuple[int, int]:
    """Count a calendar's rows in an open day, or give 0 if its days differ; and in a week."""
    if not spacing.opening:
        return 1, open_days(spacing.step)
    hours, days = np.unique(np.array(spacing.opening) % DAY, return_counts=True)
    return len(hours) if np.ptp(days) == 0 else 0, len(spacing.opening)


def with_closed_times(index: pd.Index) -> Iterator[tuple[Spacing, Array]]:
    """Yield the calendars that a rising index bears out, simplest first, with its places."""
    ticks = _local_ticks(index)
    if ticks is None:
        return
    zoned = getattr(index, "tz", None) is not None
    days = np.unique(ticks // DAY)
    weekdays, hours = np.unique(days % 7), np.unique(ticks % DAY)
    closes = len(weekdays) < 7 and _recurs(days, 7)
    if len(hours) == 1:
        if closes and len(days) == len(index):
            step = offsets.CustomBusinessDay(weekmask=weekmask(weekdays))
            yield Spacing(step, zoned), _places(days, 7, weekdays)
        return
    weeks = [np.arange(7)]
    if weekdays[-1] < 5 and days[-1] // 7 > days[0] // 7:
        weeks.append(np.arange(5))
    if closes:
        weeks.append(weekdays)
    # Days that are absent as a whole say nothing against the hours of the others.
    daily = _recurs(DAY * days.searchsorted(ticks // DAY) + ticks % DAY, DAY)
    timetables = [np.add.outer(DAY * week, hours).ravel() for week in weeks] if daily else []
    if _recurs(ticks, WEEK):
        timetables.append(np.unique(ticks % WEEK))
    for opening in timetables:
        spacing, places = _on_timetable(index, ticks, opening)
        if places.min() == 0:
            yield spacing, places


def on_yearly_dates(index: pd.Index, periods: Sequence[int]) -> tuple[Spacing, Array] | None:
    """Return the calendar of an index that has the same few days in the same months of each year.

    Closed months are on its grid if one of the seasonal `periods` counts them.
    """
    ticks = _local_ticks(index, offsets.MonthEnd)
    if ticks is None or np.ptp(ticks % DAY):
        return None
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)
    month = (12 * dates.year + dates.month - 1).to_numpy(np.int64)
    day = np.where(dates.is_month_end, dates.day.max(), dates.day).astype(np.int64) - 1
    days, months = np.unique(day), np.unique(month)
    # In February, two days from the 28th on would fall together.
    if len(days) > _MOST_DAYS or np.count_nonzero(days >= 27) > 1:
        return None
    if len(days) > 1 and not _recurs(MONTH * months.searchsorted(month) + day, MONTH):
        return None
    step, opened = int(np.gcd.reduce(np.diff(months), initial=12)), np.unique(months % 12)
    if step == 12:  # A few days of one month are quarters, with day and month swapped.
        return None
    own, full = len(opened) * len(days), 12 // step * len(days)
    closed = np.isin(np.arange(months[0], months[-1], step) % 12, opened, invert=True).sum()
    closes = closed >= _FEWEST_MONTHS and _recurs(months, 12)
    if not closes or any(p == full or (p % own and not p % full) for p in periods):
        opened = np.arange(months[0] % step, 12, step)
    yearly = np.add.outer(MONTH * opened, days).ravel()
    zoned = getattr(index, "tz", None) is not None
    spacing = Spacing(pd.DateOffset(months=step), zoned, yearly=tuple(yearly.tolist()))
    return spacing, _places(MONTH * month + day, YEAR, yearly)


def as_counted(
    index: pd.Index, spacing: Spacing, places: Array, periods: Sequence[int]
) -> tuple[Spacing, Array]:
    """Put back on the grid of a calendar those closed times that a seasonal period counts."""
    ticks, (day, week) = _local_ticks(index), day_and_week(spacing)
    assert ticks is not None
    # With 4 hours on 6 days, the periods (4, 24) are the calendar's own day and week.
    own = (day, week) if day in periods else (day,)
    others = [period for period in periods if period > 1 and period not in own]

    def counted(rows_a_day: int, days: int = 7) -> bool:
        full = rows_a_day * days
        named = [full, *(rows_a_day * n for n in ((1, 364, 365, 366) if days == 7 else (260, 261)))]
        return full > week and any(p in named or (p % week and not p % full) for p in others)

    if not spacing.opening:
        days = ticks // DAY
        if counted(1):
            return Spacing(offsets.Day(), spacing.wall_clock), days - days[0]
        if counted(1, 5) and (days % 7).max() < 5:
            return Spacing(offsets.BDay(), spacing.wall_clock), _places(days, 7, np.arange(5))
        return spacing, places
    tick = pd.Timedelta(spacing.step) // pd.Timedelta(microseconds=1)
    hours = np.unique(ticks % DAY)
    if counted(DAY // tick):
        refuse_dense(int(ticks[-1] - ticks[0]) // tick, "The index", "Pass the values alone.")
        if spacing.wall_clock and DAY // 24 % tick == 0:
            ticks = since_monday(index.tz_convert(None).to_numpy())
            return Spacing(spacing.step), (ticks - ticks[0]) // tick
        return Spacing(spacing.step, spacing.wall_clock), (ticks - ticks[0]) // tick
    weekdays = np.unique(ticks // DAY % 7)
    if 7 * len(hours) in others or (day and counted(len(hours))):
        weekdays = np.arange(7)
    elif len(hours) not in others and len(weekdays) * len(hours) not in others:
        return spacing, places
    # Every day has the same hours now, so a short Saturday ends in gaps.
    return _on_timetable(index, ticks, np.add.outer(DAY * weekdays, hours).ravel())


def _local_ticks(index: pd.Index, longest: type = offsets.Day) -> Array | None:
    """Return dates on the local clock as microseconds, or None for labels of any other kind.

    Periods count as dates if they last a day or less, or have the frequency `longest`.
    """
    if len(index) < 5:
        return None
    if isinstance(index, pd.PeriodIndex) and isinstance(
        index.freq, (offsets.Day, offsets.Tick, longest)
    ):
        try:
            index = index.to_timestamp()
        except pd.errors.OutOfBoundsDatetime:
            return None
    if not isinstance(index, pd.DatetimeIndex) or index.nanosecond.any():
        return None
    return since_monday(index.tz_localize(None).to_numpy())


def _places(ticks: Array, cycle: int, opening: Array) -> Array:
    cycles, within = np.divmod(ticks, cycle)
    places = cycles * len(opening) + opening.searchsorted(within)
    return places - places[0]


def _recurs(ticks: Array, cycle: int) -> bool:
    """Tell whether the times of a cycle that never occur were passed too often to be chance."""
    opening = np.unique(ticks % cycle)
    size = int(_places(ticks, cycle, opening)[-1]) + 1
    passed, absent = (size - 1) // len(opening), max(0, 1 - len(ticks) / size)
    return passed >= 2 and absent < 0.5 and len(opening) * absent**passed < CHANCE


def _on_timetable(index: pd.Index, ticks: Array, opening: Array) -> tuple[Spacing, Array]:
    tick = int(np.gcd.reduce(np.diff(opening), initial=DAY))
    step, zoned = to_offset(pd.Timedelta(microseconds=tick)), getattr(index, "tz", None) is not None
    spacing, places = (
        Spacing(step, zoned, 0, tuple(opening.tolist())),
        _places(ticks, WEEK, opening),
    )
    if zoned:  # The clocks may change while it is open.
        grid = spacing.grid(index, 0, int(1.02 * places[-1]) + len(opening))
        places = grid.get_indexer(index)
    return spacing, places
