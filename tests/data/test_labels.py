"""Answers in the caller's form, appended rows, and saved labels."""

import datetime as dt
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.data.indexes import REGULAR, ROWS, assert_same_labels, without_freq
from tsinv.data.labels import Labels
from tsinv.data.tables import read_continuation, read_endog, read_exog
from tsinv.errors import (
    DataError,
    FileFormatError,
    InputError,
    IrregularIndexWarning,
    MissingDatesWarning,
)

MONTHS = REGULAR["month ends"]
FRAME = pd.DataFrame(np.arange(2.0 * ROWS).reshape(-1, 2), MONTHS, ["a", "b"])
KNOWN = read_endog(FRAME[:50])[1]


def saved_and_read(labels):
    return Labels.from_json(json.loads(json.dumps(labels.to_json(), allow_nan=False)), labels.rows)


@pytest.mark.parametrize(
    "data",
    [
        *(FRAME, FRAME["a"], FRAME[["b"]], FRAME.to_numpy(), np.ones(3), np.ones((3, 1))),
        FRAME.rename_axis(columns="shop"),
        pd.concat({"north": FRAME, "south": FRAME}, axis=1, names=["region", "shop"]),
    ],
)
def test_values_come_back_in_the_form_they_had(data):
    values, labels = read_endog(data)
    for kept in (labels, saved_and_read(labels), pickle.loads(pickle.dumps(labels))):
        wrapped = kept.wrap(values)
        assert type(wrapped) is type(data)
        assert_array_equal(np.asarray(wrapped), np.asarray(data), strict=True)
        pd.testing.assert_frame_equal(pd.DataFrame(wrapped), pd.DataFrame(data))


@pytest.mark.parametrize("name", REGULAR)
def test_appended_rows_continue_the_index_and_skipped_dates_are_gaps(name):
    series = pd.Series(np.arange(float(ROWS)), REGULAR[name])
    labels = read_endog(series.iloc[:40])[1]
    with pytest.warns(MissingDatesWarning, match="^3 "):
        values, added = read_continuation(series.iloc[[45, 42, 43]], labels, 1)
    assert_array_equal(values[:, 0], [np.nan, np.nan, 42, 43, np.nan, 45])
    exog, _ = read_exog([450, 420, 430], added, ~np.isnan(values[:, 0]))
    assert_array_equal(exog, 10 * values)
    joined = labels.join(added)
    assert_same_labels(joined.index, series.index[:46])
    assert_same_labels(joined.future(14).index, series.index[46:])


@pytest.mark.parametrize(
    "row",
    [
        FRAME[50:51],
        FRAME[50:51][["b", "a"]],
        FRAME[50:51].reset_index(drop=True),
        FRAME[50:51].to_period("M"),
        FRAME.iloc[50],
        FRAME.iloc[50, ::-1],
        {"b": 101, "a": 100},
        [100, 101],
        np.array([[100, 101]]),
    ],
)
def test_a_single_new_row(row):
    values, added = read_continuation(row, KNOWN, 2)
    assert_array_equal(values, [[100, 101]])
    assert KNOWN.join(added).index.equals(MONTHS[:51])


@pytest.mark.parametrize(("value", "expected"), [(2, 2), (np.array(2.0), 2), (np.nan, np.nan)])
def test_a_single_new_number(value, expected):
    labels = read_endog(np.ones(5))[1]
    values, added = read_continuation(value, labels, 1)
    assert_array_equal(values, [[expected]])
    assert (added.describe(0), labels.join(added).rows) == ("row 5", 6)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (FRAME[49:], "2005-03-31, but the data already run to 2005-03-31"),
        (FRAME[50:].shift(1, "D"), "2005-05-01, which is off the spacing"),
        (FRAME[50:51].shift(1200, pd.offsets.MonthEnd()), "Check that date"),
        (FRAME[50:].rename(columns={"a": "c"}), r"lacks the column\(s\) \['a'\]"),
        (FRAME[50:].tz_localize("UTC"), "time zone"),
        (FRAME[50:] * np.inf, "infinity"),
        (np.ones((3, 3)), "3 column"),
    ],
)
def test_bad_new_rows_are_named(rows, message):
    with pytest.raises(DataError, match=message):
        read_continuation(rows, KNOWN, 2)


def test_rows_appended_to_an_irregular_index_keep_their_dates():
    frame = FRAME.iloc[[0, 2, 7, 10, 20, 24]]
    with pytest.warns(IrregularIndexWarning):
        labels = read_endog(frame[:4])[1]
    values, added = read_continuation(frame[:3:-1], labels, 2)
    assert_array_equal(values, frame[4:])
    assert labels.join(added).index.equals(frame.index)
    assert saved_and_read(labels.join(added)).index.equals(frame.index)
    assert list(labels.join(read_continuation([1, 2], labels, 2)[1]).index) == [0, 1, 2, 3, 4]


SAVED = REGULAR | {
    "calendar": pd.bdate_range("2020-11-01", periods=ROWS, freq="C", holidays=["2021-01-01"]),
    "business hours": pd.date_range("2020-01-06", periods=ROWS, freq=pd.offsets.BusinessHour()),
    "UTC": pd.date_range("2021-03-01", periods=ROWS, tz="UTC"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_index_keeps_its_type_frequency_unit_zone_and_name(name):
    for index in (SAVED[name], without_freq(REGULAR.get(name, MONTHS))):
        labels = read_endog(pd.Series(1.0, index[:40]))[1]
        read = saved_and_read(labels)
        pd.testing.assert_index_equal(read.index, index[:40], exact=True)
        assert getattr(read.index, "freq", None) == getattr(index, "freq", None)
        assert list(read.future(20).index.astype(str)) == list(index[40:].astype(str))
        assert len(json.dumps(labels.to_json())) < 600


@pytest.mark.skipif(pd.__version__ < "2.2", reason="pandas 2.0 cannot read recent zone files")
def test_a_zone_from_dateutil_is_saved_by_its_name():
    index = pd.date_range("2021-03-01", periods=ROWS, tz="dateutil/Europe/Berlin")
    read = saved_and_read(read_endog(pd.Series(1.0, index))[1])
    assert str(read.index.tz) == "Europe/Berlin"
    assert list(read.index) == list(index)


def test_saved_names_keep_their_types():
    names = [
        *("a", "1", 1, 2.5, np.inf, None, False, ("x", (2, None)), b"\xff"),
        *(dt.date(2020, 1, 2), pd.Timestamp("2020-01-02 03:00", tz="Asia/Tokyo")),
        *(pd.Period("2020Q1"), pd.Timedelta("1h")),
    ]
    frame = pd.DataFrame(np.ones((2, len(names))), columns=pd.Index(names, object))
    read = saved_and_read(read_endog(frame)[1])
    assert [(name, type(name)) for name in read.names] == [(name, type(name)) for name in names]
    with pytest.raises(InputError, match=r"frozenset.*cannot be saved"):
        read_endog(pd.Series([1.0], name=frozenset()))[1].to_json()


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved.update(rows=10**15),
        lambda saved: saved.update(ndim=3),
        lambda saved: saved.update(levels={"tuple": []}),
        lambda saved: saved.update(names=[["a"], "b"]),
        lambda saved: saved.update(index=None),
        lambda saved: saved["index"].pop("values"),
        lambda saved: saved["index"].update(values=[1, 2]),
        lambda saved: saved["index"].update(type="other"),
        lambda saved: saved["index"].update(unit="parsec"),
        lambda saved: saved["index"].update(zone="Nowhere/Else"),
        lambda saved: saved["index"]["step"].update(offset="__name__"),
        lambda saved: saved["index"]["step"].update(n=0),
    ],
)
def test_damaged_labels_are_named(damage):
    saved = KNOWN.to_json()
    damage(saved)
    with pytest.raises(FileFormatError, match="damaged"):
        Labels.from_json(saved, KNOWN.rows)
