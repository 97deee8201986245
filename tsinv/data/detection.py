"""Find the spacing behind a sorted index, even where some of its labels are absent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from tsinv._checks import Array
from tsinv.data import calendars
from tsinv.data.spacing import MAX_FILL, YEARS, Spacing, days_in


def find_spacing(index: pd.Index, periods: Sequence[int] = ()) -> tuple[Spacing, Array] | None:
    """Return the spacing of a strictly rising index, and the place of each label on its grid.

    Of the grids that hold all labels, the one with the fewest absent wins. The index is irregular,
    and the answer None, unless at least half of its steps are single ones. Closed times are on the
    grid only if one of the seasonal `periods` counts them.
    """
    rows = len(index)
    limit = rows if _spells_dates(index) else rows * MAX_FILL
    best = None

    def fits(places: Array) -> bool:
        single = np.count_nonzero(np.diff(places) == 1)
        return bool(places[-1] < limit and 2 * single >= rows - 1)

    for spacing, places in _candidates(index):
        if places[-1] == rows - 1:
            return spacing, places
        if fits(places):
            best, limit = (spacing, places), places[-1]
    if (dated := calendars.on_yearly_dates(index, periods)) and fits(dated[1]):
        best, limit = dated, dated[1][-1]
    closed = None
    for spacing, places in calendars.with_closed_times(index):
        if fits(places):
            closed, limit = (spacing, places), places[-1]
    return best if closed is None else calendars.as_counted(index, *closed, periods)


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
        yield from _anchored(days, zoned)
    elif zoned:
        yield from _ticks(index.tz_convert(None).to_numpy(), False)
        yield from _ticks(local, True)
    else:
        yield from _ticks(local, False)
    if step := pd.DatetimeIndex(local, "infer").freq:  # Business hours.
        spacing = Spacing(step, zoned)
        if spacing.grid(index, 0, len(index)).equals(index):
            yield spacing, np.arange(len(index))


def _months(days: Array, zoned: bool) -> Iterator[tuple[Spacing, Array]]:
    if days[-1] - days[0] < np.timedelta64(25 * (len(days) - 1), "D"):
        return
    months = days.astype("M8[M]")
    found = _multiples(months.view(np.int64))
    if not found:
        return
    count, places = found
    month = int(months[0].astype(np.int64)) % 12 + 1
    first, last = days_in(months, 1), days_in(months, 31)
    step: Any
    if (days == first).all():
        step = _month_offset("", "Begin", count, month)
    elif (days == last).all():
        step = _month_offset("", "End", count, month)
    elif (days == np.busday_offset(first, 0, "forward")).all():
        step = _month_offset("B", "Begin", count, month)
    elif (days == np.busday_offset(last, 0, "backward")).all():
        step = _month_offset("B", "End", count, month)
    else:
        day = int((days - first).view(np.int64).max()) + 1
        if (days == days_in(months, day)).all():
            yield Spacing(pd.DateOffset(months=count), zoned, day if day > 28 else 0), places
        return
    yield Spacing(step, zoned), places


def _anchored(days: Array, zoned: bool) -> Iterator[tuple[Spacing, Array]]:
    """Try pandas' rarer offsets, none of which has less than about half a month for a step."""
    if len(days) < 4 or days[-1] - days[0] < np.timedelta64(13 * (len(days) - 1), "D"):
        return
    dates = pd.DatetimeIndex(days)
    sample = dates[:12].tolist()
    for step in _guesses(dates):
        if all(map(step.is_on_offset, sample)):
            places = pd.date_range(dates[0], dates[-1], freq=step, unit="s").get_indexer(dates)
            if places.min() == 0 and (found := _multiples(places)):
                yield Spacing(step * found[0], zoned), found[1]


def _guesses(dates: pd.DatetimeIndex) -> Iterator[Any]:
    for day in {int(dates.day.min()), int(dates.day.max())}:
        if 1 < day < 28:
            yield offsets.SemiMonthBegin(day_of_month=day)
            yield offsets.SemiMonthEnd(day_of_month=day)
    first, weekday = dates[0], dates[0].weekday()
    if (dates.day_of_week == weekday).all():
        # A fiscal year of 52 or 53 weeks ends near the end of a month, perhaps just after it.
        month = (first - pd.Timedelta(days=7)).month
        quarters = (dates[1] - first).days >= 84
        for variation in ("nearest", "last") if quarters else ():
            year = {"weekday": weekday, "variation": variation}
            yield offsets.FY5253(startingMonth=month, **year)
            for end in range((month - 1) % 3 + 1, 13, 3):
                for longer in (4, 1, 2, 3):
                    yield offsets.FY5253Quarter(
                        startingMonth=end, qtr_with_extra_week=longer, **year
                    )
        if first.day <= 28:
            yield offsets.WeekOfMonth(week=(first.day - 1) // 7, weekday=weekday)
        yield offsets.LastWeekOfMonth(weekday=weekday)
        yield offsets.Easter()
    elif len(dates) >= 12 and dates.day_of_week.nunique() < 7:
        mask = calendars.weekmask(dates.day_of_week)
        yield offsets.CustomBusinessMonthBegin(weekmask=mask)
        yield offsets.CustomBusinessMonthEnd(weekmask=mask)
    # Added again and again, a month takes the 30th to the 28th in February, and stays there.
    if first.day > 28 and dates[-1].day < first.day:
        yield pd.DateOffset(months=max(1, round((dates[1] - first).days / 30.4)))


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
