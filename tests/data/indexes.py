"""Regular indexes of every kind, built by pandas itself."""

import numpy as np
import pandas as pd
from pandas import offsets

ROWS = 60


def dates(start, step, **options):
    return pd.date_range(start, periods=ROWS, freq=step, name="when", **options)


REGULAR = {
    "month starts": dates("2001-03-01", offsets.MonthBegin()),
    "month ends": dates("2001-02-28", offsets.MonthEnd()),
    "every other month": dates("2001-02-28", offsets.MonthEnd(2)),
    "mid-month": dates("2001-02-15", pd.DateOffset(months=1)),
    "business month starts": dates("2001-01-01", offsets.BMonthBegin()),
    "business month ends": dates("2001-01-01", offsets.BMonthEnd()),
    "quarter starts": dates("2001-01-01", offsets.QuarterBegin(startingMonth=2)),
    "quarter ends": dates("2001-01-01", offsets.QuarterEnd(startingMonth=12)),
    "year ends": dates("1950-01-01", offsets.YearEnd(month=6), unit="s"),
    "year starts": dates("1950-01-01", offsets.YearBegin()),
    "weeks": dates("1958-03-29", offsets.Week(weekday=5)),
    "four weeks": dates("2001-01-02", offsets.Week(4, weekday=1)),
    "days": dates("2020-02-01", offsets.Day()),
    "days at noon": dates("2020-02-01 12:00", offsets.Day()),
    "business days": dates("2020-02-05", offsets.BDay()),
    "days, clocks forward": dates("2021-03-01", offsets.Day(), tz="America/New_York"),
    "days, clocks back": dates("2021-09-10", offsets.Day(), tz="Europe/Berlin"),
    "every second business day": dates("2020-01-31", offsets.BDay(2)),
    "business days, zoned": dates("2021-03-01", offsets.BDay(), tz="Europe/Berlin"),
    "months, zoned": dates("2021-01-01", offsets.MonthBegin(), tz="Europe/Berlin"),
    "hours, clocks forward": dates("2021-03-27", offsets.Hour(), tz="Europe/Berlin"),
    "hours, clocks back": dates("2021-10-30", offsets.Hour(), tz="Europe/Berlin"),
    "hours, fixed zone": dates("2021-10-30 00:00+05:30", offsets.Hour()),
    "six local hours": dates("2021-03-20", offsets.Hour(6)).tz_localize("Europe/Berlin"),
    "half hours": dates("2000-06-05", offsets.Minute(30), unit="s"),
    "milliseconds": dates("2000-06-05", offsets.Milli(250)),
    "durations": pd.timedelta_range("1h", periods=ROWS, freq="90s"),
    "monthly periods": pd.period_range("1949-01", periods=ROWS, freq="M", name="month"),
    "fiscal quarters": pd.period_range("1949Q1", periods=ROWS, freq="Q-MAR"),
    "two-month periods": pd.period_range("1949-01", periods=ROWS, freq="2M"),
    "weekday periods": dates("2020-02-05", offsets.BDay()).to_period("D"),
    "years": pd.Index(np.arange(1900, 1900 + ROWS), name="year"),
    "every fifth": pd.RangeIndex(10, 10 + 5 * ROWS, 5, name="age"),
    "fractional years": pd.Index(1949 + np.arange(ROWS) / 4),
}


def without_freq(index):
    """Return the same labels as they come from a file."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return type(index)(index, freq=None)
    return index


def assert_same_labels(found, expected):
    """Compare the labels, their type and their name; a frequency may be spelt in several ways."""
    assert (list(found), found.dtype, found.name) == (list(expected), expected.dtype, expected.name)
