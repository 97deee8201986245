"""The seasonal periods that the spacing of an index suggests."""

from __future__ import annotations

from fractions import Fraction

import pandas as pd
from pandas.tseries import offsets

from tsinv.data.calendars import day_and_week, open_days
from tsinv.data.labels import Labels
from tsinv.data.spacing import DAY, YEARS, Spacing

_STEPS_A_YEAR = {"SemiMonth": 24, "Month": 12, "Quarter": 4, "HalfYear": 2, "Week": 52}
"""By a part of the name of an offset's class; the first that matches counts."""


def calendar_periods(labels: Labels) -> tuple[int, ...]:
    """Return the numbers of rows in which the calendar repeats, shortest first.

    Rows within a day give a day and a week, and those less than five minutes apart an hour and a
    day. Days give a week and a year, and longer steps a year. The length of the series plays no
    part.
    """
    spacing, index = labels.spacing, labels.index
    if spacing is None or index is None:
        return ()
    step = spacing.step
    if isinstance(index, pd.PeriodIndex) and isinstance(step, int):
        spacing = Spacing(index.freq.base * step)
    elif isinstance(step, int | float):
        # Years with fractions, as R writes them.
        rows = round(1 / step)
        fractional = int(index[0]) in YEARS and abs(rows * step - 1) < 0.01
        return (rows,) if fractional and rows > 1 else ()
    return tuple(sorted({int(rows) for rows in _cycles(spacing) if rows > 1 and rows % 1 == 0}))


def _cycles(spacing: Spacing) -> tuple[int | Fraction, ...]:
    step = spacing.step
    if spacing.yearly:
        return (len(spacing.yearly),)
    if spacing.opening:
        return day_and_week(spacing)
    if isinstance(step, offsets.BusinessHour):
        minutes = sum(
            (60 * (end.hour - start.hour) + end.minute - start.minute) % 1440 or 1440
            for start, end in zip(step.start, step.end, strict=True)
        )
        day = Fraction(minutes, 60 * step.n)
        return day, day * open_days(step)
    if isinstance(step, offsets.BusinessDay):
        days = open_days(step)
        week, year = Fraction(days, step.n), Fraction(365 if days == 7 else 52 * days, step.n)
        return () if step.offset else (week, year)
    for part, steps in _STEPS_A_YEAR.items():
        if part in type(step).__name__:
            return (Fraction(steps, step.n),)
    if type(step) is pd.DateOffset and set(step.kwds) & {"months", "years"}:
        months = step.kwds.get("months", 0) + 12 * step.kwds.get("years", 0)
        return (Fraction(12, months * step.n),) if months else ()
    if not isinstance(step, offsets.Day | offsets.Tick) and type(step) is not pd.DateOffset:
        return ()
    start = pd.Timestamp("2001-01-01")
    day = Fraction(1000 * DAY, max(1, (start + step - start).value))
    if day > 288:
        return (day / 24, day) if day <= 1440 else (day / 1440, day / 24)
    if day > 1:
        return day, 7 * day
    return (7, 365) if day == 1 else (364 * day,) if day.denominator % 7 == 0 else ()
