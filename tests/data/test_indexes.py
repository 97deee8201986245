"""Order, spacing and absent dates."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tests.data.indexes import REGULAR, ROWS, assert_same_labels, without_freq
from tsinv.data.tables import read_endog
from tsinv.errors import DataError, IrregularIndexWarning, MissingDatesWarning, SizeLimitError

VALUES = np.arange(float(ROWS))


def series(index):
    return pd.Series(np.arange(float(len(index))), index)


@pytest.mark.parametrize("name", REGULAR)
@pytest.mark.parametrize("form", ["with freq", "without", "newest first"])
def test_a_regular_index_continues_as_pandas_would(name, form):
    index = REGULAR[name]
    data = series(index if form != "without" else without_freq(index)).iloc[:40]
    values, labels = read_endog(data.iloc[::-1] if form == "newest first" else data)
    assert_array_equal(values[:, 0], VALUES[:40])
    assert_same_labels(labels.index, index[:40])
    assert_same_labels(labels.future(20).index, index[40:])


@pytest.mark.parametrize("name", REGULAR)
def test_absent_dates_become_missing_values(name):
    index, absent = REGULAR[name], [1, 7, 8, 9, 48]
    with pytest.warns(MissingDatesWarning, match="^5 (dates|labels)"):
        values, labels = read_endog(series(index).iloc[:50].drop(index[absent]))
    assert_array_equal(values[:, 0], np.where(np.isin(VALUES, absent), np.nan, VALUES)[:50])
    assert_same_labels(labels.index, index[:50])
    assert_same_labels(labels.future(10).index, index[50:])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(sorted(REGULAR)), st.permutations(range(1, ROWS - 1)), st.integers(0, 10))
def test_any_shuffle_with_some_rows_absent_is_undone(name, order, absent):
    data = series(REGULAR[name]).iloc[[ROWS - 1, *order[absent:], 0]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values, labels = read_endog(data)
    assert [item.category for item in caught] == [MissingDatesWarning] * (absent > 0)
    assert labels.index.equals(REGULAR[name])
    assert_array_equal(values[labels.positions, 0], data)
    assert np.isnan(values).sum() == absent


def test_unnamed_years_are_sorted_with_a_warning():
    data = series(range(1900, 1960))
    assert read_endog(data)[1].spacing is not None
    with pytest.warns(IrregularIndexWarning, match="taken for years"):
        values, labels = read_endog(data.iloc[::-1])
    assert_array_equal(values[:, 0], data)
    assert list(labels.future(1).index) == [1960]


def test_holidays_are_missing_and_weekends_are_not():
    days = pd.bdate_range("2020-12-01", "2021-01-31").drop(["2020-12-25", "2021-01-01"])
    with pytest.warns(MissingDatesWarning, match=r"2 dates \(first 2020-12-25\)") as caught:
        assert read_endog(series(days))[1].rows == len(days) + 2
    assert caught[0].filename == __file__


@pytest.mark.parametrize("step", ["bh", "WOM-3FRI"])
def test_rarer_frequencies_that_pandas_knows(step):
    index = pd.date_range("2020-01-06 09:00", periods=60, freq=step)
    assert read_endog(series(without_freq(index[:50])))[1].future(10).index.equals(index[50:])


def test_a_declared_calendar_is_trusted():
    index = pd.bdate_range(
        "2020-12-21", periods=12, freq="C", holidays=["2020-12-25", "2021-01-01"]
    )
    assert read_endog(series(index[:6]))[1].future(6).index.equals(index[6:])


def test_days_continue_over_a_midnight_that_does_not_exist():
    index = pd.date_range("2018-10-25", periods=10, tz="America/Sao_Paulo")
    future = read_endog(series(index))[1].future(3).index
    assert list(future.strftime("%d %H")) == ["04 01", "05 00", "06 00"]


MONTHS = REGULAR["month starts"]
HOURS = REGULAR["hours, clocks back"]
DAYS = REGULAR["days, clocks forward"]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (MONTHS.strftime("%Y-%m-%d"), MONTHS),
        (MONTHS.strftime(" %Y-%m"), MONTHS),
        (MONTHS.strftime("%Y/%m/%d"), MONTHS),
        (MONTHS.strftime("%Y-%m-%dT%H:%M:%S").astype("string"), MONTHS),
        (MONTHS.strftime("%Y-%m-%dT%H:%M:%SZ"), MONTHS.tz_localize("UTC")),
        (pd.CategoricalIndex(MONTHS.strftime("%Y-%m-%d")), MONTHS),
        (pd.Index(MONTHS.date), MONTHS),
        (pd.Index(MONTHS.to_pydatetime(), object), MONTHS),
        (HOURS.astype(str), HOURS),
        (pd.Index([dt.datetime.fromisoformat(str(hour)) for hour in HOURS], object), HOURS),
        (DAYS.astype(str), DAYS.tz_localize(None)),
        (MONTHS.to_period("M").astype(object), MONTHS.to_period("M")),
        (pd.Index(["1959Q3", "1959Q4", "1960Q1"]), pd.period_range("1959Q3", periods=3, freq="Q")),
        (pd.Index(["1999", "2000", "2001"]), [1999, 2000, 2001]),
        (pd.Index([1999, 2000, 2001], "Int64"), [1999, 2000, 2001]),
    ],
)
def test_dates_in_other_types(index, expected):
    values, labels = read_endog(series(index).iloc[::-1])
    assert_array_equal(values[:, 0], np.arange(len(index)))
    assert list(labels.index) == list(expected)
    assert labels.spacing is not None


@pytest.mark.parametrize("dtype", ["timestamp[s][pyarrow]", "date32[pyarrow]"])
def test_arrow_dates(dtype):
    pytest.importorskip("pyarrow")
    index = pd.Index(pd.array(list(MONTHS.date), "date32[pyarrow]")).astype(dtype)
    assert list(read_endog(series(index[:50]))[1].future(10).index) == list(MONTHS[50:])


def test_rounded_fractions_of_a_year():
    times = (1949 + np.arange(ROWS) / 12).round(3)
    with pytest.warns(MissingDatesWarning, match="1 label"):
        labels = read_endog(series(np.delete(times, 5)))[1]
    assert_array_equal(labels.index.delete(5), np.delete(times, 5))
    assert labels.future(1).index[0] == pytest.approx(1954, abs=1e-3)


START = pd.Timestamp("2020-01-01")
STEPS = np.random.default_rng(0).integers(1, 9, ROWS).cumsum()


@pytest.mark.parametrize(
    "index",
    [
        START + pd.to_timedelta(STEPS, "D"),
        START + pd.to_timedelta(STEPS * 1009 + np.arange(ROWS), "s"),
        START + pd.to_timedelta([*range(ROWS - 1), 10**9], "s"),
        pd.Index(MONTHS.year * 100 + MONTHS.month),
        pd.Index([*range(202001, 202053), *range(202101, 202109)]),
        START + pd.to_timedelta([31 * (row // 6) + row % 6 for row in range(ROWS)], "h"),
        pd.Index([*range(ROWS - 1), 2**62]),
        pd.Index(np.sqrt(STEPS)),
    ],
)
def test_an_irregular_index_is_taken_in_time_order(index):
    with pytest.warns(IrregularIndexWarning, match="no regular spacing"):
        values, labels = read_endog(series(index.rename("when")).iloc[::-1])
    assert_array_equal(values[:, 0], VALUES)
    assert labels.index.equals(index)
    assert list(labels.future(2).index) == [ROWS, ROWS + 1]


@pytest.mark.parametrize("index", [["02/01/2024", "01/02/2024", "01/03/2024"], [2, 0, 1], [*"cab"]])
def test_labels_that_do_not_tell_the_time_leave_the_rows_as_given(index):
    with pytest.warns(IrregularIndexWarning, match="as given"):
        values, labels = read_endog(series(index))
    assert_array_equal(values[:, 0], [0, 1, 2])
    assert list(labels.index) == index


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (MONTHS[[0, 1, 1, 2]], "2001-04-01 more than once"),
        (HOURS.tz_localize(None), "2021-10-31 02:00:00 more than once.*time zone"),
        (["2020-01-01", "2020-01-01 00:00"], "2020-01-01 more than once"),
        ([0, 1, 0, 1], "0 more than once.*reset_index"),
        (MONTHS.insert(3, pd.NaT), "NaT.*row 3"),
        (["2020-01-01", None, "2020-01-03"], "NaT.*row 1"),
        (["2020-01-01", "2020-02-30", "2020-03-01"], "'2020-02-30' in row 1"),
        (["2020-01-01", "2020-02-01", "Total"], "'Total' in row 2"),
        (["2020-01-01 00:00", "2020-01-01 01:00+01:00"], "time zone"),
        (pd.MultiIndex.from_product([["a"], MONTHS], names=["id", "when"]), "MultiIndex.*'id'"),
    ],
)
def test_a_bad_index_is_named(index, message):
    with pytest.raises(DataError, match=message):
        read_endog(series(index))


@pytest.mark.parametrize("steps", [10**6, 10**12])
def test_an_index_is_not_continued_past_the_calendar(steps):
    with pytest.raises(SizeLimitError, match="fewer steps"):
        read_endog(series(REGULAR["year starts"].as_unit("ns")))[1].future(steps)
