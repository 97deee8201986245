"""Closed weekdays, opening hours and pandas' rarer offsets, against dates picked out one by one."""

import datetime as dt
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas import offsets

import tsinv
from tests.data.indexes import REGULAR, assert_same_labels, without_freq
from tsinv.data.frames import Columns, split
from tsinv.data.labels import Labels
from tsinv.data.lookup import find_row
from tsinv.data.periods import calendar_periods
from tsinv.data.tables import read_continuation, read_endog
from tsinv.errors import FileFormatError, MissingDatesWarning, TsinvWarning


def days(*closed, **options):
    every = pd.date_range("2021-01-06", periods=420, name="when", **options)
    return every[~every.day_of_week.isin(closed)]


def hours(opened, closed=(), saturday=None, step="60min", start="2021-03-02", tz=None):
    first = pd.Timestamp(start)
    every = pd.date_range(first, first + pd.Timedelta(days=56), freq=step, tz=tz, name="when")
    kept = every.hour.isin(opened) & ~every.day_of_week.isin(closed)
    if saturday is not None:
        kept &= (every.day_of_week != 5) | every.hour.isin(saturday)
    return every[kept]


def months(day, every=1, first=1):
    start = pd.Timestamp(2001, first, day, 9)
    return pd.DatetimeIndex([start + pd.DateOffset(months=every * k) for k in range(60)])


def stepped(step, start="1990-01-03", rows=60):
    dates = [pd.Timestamp(start) + step]
    while len(dates) < rows:
        dates.append(dates[-1] + step)
    return pd.DatetimeIndex(dates)


def dated(days, opened=range(1, 13), **options):
    every = pd.date_range("2001-06-01 09:00", "2020-01-01", name="when", **options)
    last = every.is_month_end & (every.day < max(days))
    return every[(every.day.isin(days) | last) & every.month.isin(opened)]


SUMMER = range(5, 11)
NIGHT = [*range(5), *range(20, 24)]
CLOSING = {
    "closed on Sundays": days(6),
    "closed on Mondays": days(0),
    "closed on Fridays and Saturdays": days(4, 5),
    "Monday to Thursday": days(4, 5, 6),
    "Mondays and Thursdays": days(1, 2, 4, 5, 6),
    "closed on Sundays, zoned": days(6, tz="Europe/Berlin"),
    "closed on Sundays, periods": days(6).to_period("D"),
    "summers": dated([1], SUMMER),
    "summers, periods": dated([1], SUMMER).to_period("M"),
    "winters, month ends": dated([31], [11, 12, 1, 2, 3]),
    "no fourth quarter": dated([1], [1, 4, 7]),
    "the 5th and the 20th": dated([5, 20]),
    "the 15th and the 30th, zoned": dated([15, 30], tz="Europe/Berlin"),
    "thirds of months": dated([10, 20, 31]),
    "thirds of summer months": dated([1, 11, 21], SUMMER),
    "ten hours": hours(range(8, 18)),
    "ten hours, periods": hours(range(8, 18)).to_period(offsets.Hour()),
    "ten hours on six days": hours(range(8, 18), [6]),
    "office hours, zoned": hours(range(8, 17), [5, 6], tz="America/New_York"),
    "a lunch break": hours([9, 10, 11, 14, 15, 16], [6], step="30min").as_unit("s"),
    "a short Saturday": hours(range(9, 19), [6], saturday=range(9, 13)),
    "all hours of weekdays": hours(range(24), [5, 6]),
    "three readings a day": hours([7, 12, 20]),
    "nights, clocks forward": hours(NIGHT, tz="Europe/Berlin"),
    "nights, clocks back": hours(NIGHT, start="2021-10-01", tz="Europe/Berlin"),
    "nights, clocks back later": hours(NIGHT, start="2021-09-12", tz="Europe/Berlin"),
}
OFFSETS = {
    "semi-month ends": offsets.SemiMonthEnd(),
    "semi-month starts": offsets.SemiMonthBegin(day_of_month=16),
    "third Fridays": offsets.WeekOfMonth(week=2, weekday=4),
    "third Fridays of quarters": offsets.WeekOfMonth(3, week=2, weekday=4),
    "last Mondays": offsets.LastWeekOfMonth(weekday=0),
    "retail years": offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"),
    "fiscal years": offsets.FY5253(weekday=4, startingMonth=8, variation="last"),
    "retail quarters": offsets.FY5253Quarter(weekday=5, startingMonth=1, qtr_with_extra_week=4),
    "fiscal quarters": offsets.FY5253Quarter(
        weekday=5, startingMonth=9, qtr_with_extra_week=1, variation="last"
    ),
    "Easter": offsets.Easter(),
    "a working week from Sunday": offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
    "its month ends": offsets.CustomBusinessMonthEnd(weekmask="Sun Mon Tue Wed Thu"),
    "every third business day": offsets.BDay(3),
    "business hours": offsets.BusinessHour(),
}
CALENDARS = (
    CLOSING
    | {name: stepped(step, "1990-01-03 10:00", 120) for name, step in OFFSETS.items()}
    | {f"{name}, zoned": stepped(OFFSETS[name]).tz_localize("Asia/Tokyo") for name in OFFSETS}
    | {
        "the 29th": months(29),
        "the 30th": months(30),
        "the 30th, zoned": months(30).tz_localize("Europe/Berlin"),
        "quarters on the 30th": months(30, 3, 5),
        "quarters on the 30th, from March": months(30, 3, 3),
        "hours from half past": stepped(offsets.BusinessHour(start="09:30", end="16:30"), rows=150),
    }
)


def read(index, periods=()):
    return read_endog(pd.Series(np.arange(float(len(index))), index), periods=periods)


def saved_and_read(labels):
    return Labels.from_json(json.loads(json.dumps(labels.to_json())), labels.rows)


@pytest.mark.parametrize("name", CALENDARS)
def test_a_calendar_is_continued_searched_appended_to_and_saved(name):
    index = CALENDARS[name]
    known = 2 * len(index) // 3
    values, labels = read(without_freq(index[:known]))
    assert_array_equal(values[:, 0], np.arange(known))
    for kept in (labels, saved_and_read(labels), pickle.loads(pickle.dumps(labels))):
        assert_same_labels(kept.index, index[:known])
        assert_same_labels(kept.future(len(index) - known).index, index[known:])
    assert find_row(labels, index[-2], "end") == len(index) - 2
    _, added = read_continuation(pd.Series(1.0, index[known:-5]), labels, 1)
    assert_same_labels(labels.join(added).future(5).index, index[-5:])


@pytest.mark.parametrize("name", CALENDARS)
def test_holidays_stay_gaps(name):
    index, absent = CALENDARS[name], [4, 5, 33]
    with pytest.warns(MissingDatesWarning, match="^3 dates"):
        values, labels = read(index[:-9].delete(absent))
    assert list(np.flatnonzero(np.isnan(values))) == absent
    assert_same_labels(labels.index, index[:-9])
    assert_same_labels(labels.future(9).index, index[-9:])


@pytest.mark.parametrize("rows", [1, 4, 9])
@pytest.mark.parametrize("name", CLOSING)
def test_a_few_rows_keep_the_calendar_of_the_fit(name, rows):
    y = pd.Series(np.sin(np.arange(len(CLOSING[name]))), CLOSING[name])
    results = tsinv.ARIMA(y, order=(1, 0, 0), trend="n").filter([0.5, 1.0])
    window = y.iloc[30 : 30 + rows]
    assert_same_labels(results.apply(window).forecast(12).index, y.index[30 + rows :][:12])
    assert tsinv.loglike(results, window) == tsinv.loglike(results, window.to_numpy())


def test_the_same_month_absent_from_a_few_years_is_a_gap():
    index = pd.date_range("2020-01", periods=40, freq="MS")
    with pytest.warns(MissingDatesWarning, match="^3 dates"):
        results = tsinv.ARIMA(pd.Series(np.sin(np.arange(40)), index)[index.month != 12]).fit()
    assert 12 in results.forecast(12).index.month


def test_whole_days_that_are_absent_from_opening_hours_stay_gaps():
    index = CLOSING["ten hours on six days"]
    with pytest.warns(MissingDatesWarning, match="^20 dates"):
        labels = read(index[~index.day_of_year.isin([70, 92])])[1]
    assert_same_labels(labels.index, index)


SHIFTED = [
    offsets.BDay(offset=dt.timedelta(hours=2)),
    offsets.BDay(offset=dt.timedelta(hours=-2)),
    offsets.BDay(offset=dt.timedelta(days=1)),
    offsets.CustomBusinessDay(offset=dt.timedelta(minutes=30), weekmask="Mon Tue Sat"),
    offsets.CustomBusinessMonthEnd(offset=dt.timedelta(hours=2)),
]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("step", [*OFFSETS.values(), *SHIFTED], ids=str)
def test_a_declared_frequency_is_added_to_the_last_date(step, zone):
    index = pd.date_range("1990-01-03", periods=30, freq=step, tz=zone)
    results = tsinv.ARIMA(pd.Series(np.arange(len(index)) % 3, index)).filter([0.0, 1.0])
    expected = stepped(step, index[-1], 7)
    assert list(results.forecast(7).index) == list(expected)
    assert list(results.append([1.0]).forecast(expected[-1]).index) == list(expected[1:])
    labels = saved_and_read(read(index)[1])
    assert list(labels.join(labels.future(7)).index) == [*index, *expected]


@pytest.mark.parametrize(
    ("name", "periods", "full"),
    [
        ("closed on Sundays", (6,), None),
        ("closed on Sundays", (6, 312), None),
        ("closed on Sundays", (42,), None),
        ("closed on Sundays", (7,), days()),
        ("closed on Sundays", (14,), days()),
        ("closed on Sundays", (365,), days()),
        ("closed on Sundays, zoned", (7,), days(tz="Europe/Berlin")),
        ("closed on Sundays, periods", (7,), days().to_period("D")),
        ("Monday to Thursday", (5,), days(5, 6)),
        ("Monday to Thursday", (7,), days()),
        ("summers", (6,), None),
        ("summers", (12,), dated([1])),
        ("no fourth quarter", (4,), dated([1], [1, 4, 7, 10])),
        ("thirds of summer months", (3, 18), None),
        ("thirds of summer months", (36,), dated([1, 11, 21])),
        ("ten hours", (10, 70), None),
        ("ten hours", (24,), hours(range(24))),
        ("ten hours", (168,), hours(range(24))),
        ("ten hours on six days", (10, 60), None),
        ("ten hours on six days", (60,), None),
        ("ten hours on six days", (10, 70), hours(range(8, 18))),
        ("office hours, zoned", (24, 168), hours(range(24), tz="America/New_York")),
        ("a lunch break", (48,), hours(range(24), step="30min")),
        ("a short Saturday", (54,), None),
        ("a short Saturday", (10,), hours(range(9, 19), [6])),
        ("all hours of weekdays", (24, 120), None),
        ("all hours of weekdays", (24, 168), hours(range(24))),
    ],
)
def test_closed_times_are_gaps_if_a_period_counts_them(name, periods, full):
    index = CLOSING[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TsinvWarning)
        values, labels = read(index, periods)
    assert [item.category for item in caught] == [MissingDatesWarning] * (full is not None)
    expected = index if full is None else full[(full >= index[0]) & (full <= index[-1])]
    assert list(labels.index) == list(expected)
    assert_array_equal(~np.isnan(values[:, 0]), expected.isin(index))


@pytest.mark.parametrize(("period", "rows"), [(6, 360), (7, 420)])
def test_panels_heed_the_periods(period, rows):
    wide = pd.DataFrame({"y": 1.0}, days(6).rename("ds"))
    for frame in (wide, wide.reset_index().assign(unique_id="y")):
        found = split(frame, None, Columns(None, None, None), (period,))
        assert found.series["y"].labels.rows == rows


@pytest.mark.parametrize(("step", "rows", "absent"), [("D", 30, 0.15), ("60min", 500, 0.1)])
def test_gaps_at_random_are_seldom_taken_for_a_calendar(step, rows, absent):
    index, random = pd.date_range("2021-01-04", periods=rows, freq=step), np.random.default_rng(0)
    mistaken = 0
    for _ in range(100):
        kept = np.r_[True, False, random.random(rows - 3) > absent, True]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MissingDatesWarning)
            mistaken += read(index[kept])[1].rows != rows
    assert mistaken <= 2


def test_one_absent_sunday_is_a_gap():
    with pytest.warns(MissingDatesWarning, match="1 date"):
        read(days(6)[:9])


def test_a_fit_on_a_calendar_is_the_fit_of_the_values_alone():
    index = days(6)
    y = np.tile([3.0, 9, 4, 1, 7, 5], 20) + np.random.default_rng(0).normal(size=120)
    dated, plain = (
        tsinv.ARIMA(z, seasonal_order=(0, 1, 1, 6)).fit() for z in (pd.Series(y, index[:120]), y)
    )
    assert_allclose(dated.forecast(8), plain.forecast(8))
    assert_same_labels(dated.forecast(8).index, index[120:128])


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["index"].update(opening=[5, 5]),
        lambda saved: saved["index"].update(opening=[-1]),
        lambda saved: saved["index"].update(opening="9 to 5"),
        lambda saved: saved["index"].update(day=30),
        lambda saved: saved.update(filled=[10**6]),
        lambda saved: saved.update(filled=[1.5]),
    ],
)
def test_a_damaged_calendar_is_named(damage):
    saved = read(CLOSING["ten hours"])[1].to_json()
    damage(saved)
    with pytest.raises(FileFormatError, match="damaged"):
        Labels.from_json(saved)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "month ends": (12,),
        "mid-month": (12,),
        "the 30th": (12,),
        "every other month": (6,),
        "business month starts": (12,),
        "monthly periods": (12,),
        "two-month periods": (6,),
        "quarter starts": (4,),
        "fiscal quarters": (4,),
        "retail quarters": (4,),
        "fractional years": (4,),
        "semi-month ends": (24,),
        "third Fridays": (12,),
        "weeks": (52,),
        "four weeks": (13,),
        "days": (7, 365),
        "days, clocks back": (7, 365),
        "business days": (5, 260),
        "weekday periods": (5, 260),
        "closed on Sundays": (6, 312),
        "hours, clocks back": (24, 168),
        "six local hours": (4, 28),
        "half hours": (48, 336),
        "business hours": (8, 40),
        "ten hours on six days": (10, 60),
        "a short Saturday": (54,),
        "durations": (40, 960),
        "year starts": (),
        "retail years": (),
        "years": (),
        "every fifth": (),
    }.items(),
)
def test_the_periods_that_a_calendar_suggests(name, expected):
    index = (REGULAR | CALENDARS)[name]
    for form in (index, without_freq(index)):
        labels = read(form)[1]
        assert calendar_periods(labels) == calendar_periods(saved_and_read(labels)) == expected


def test_an_array_suggests_no_period():
    assert calendar_periods(read_endog(np.ones(30))[1]) == ()
