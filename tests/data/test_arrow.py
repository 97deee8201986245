"""polars and pyarrow give the answers that the same data give in pandas."""

import datetime as dt
import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tsinv
from tsinv.data.cells import as_pandas
from tsinv.data.frames import Columns, as_long
from tsinv.data.tables import read_endog
from tsinv.errors import DataError

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")

DAYS = [dt.date(2021, 1, 1) + dt.timedelta(k) for k in range(60)]
A, B, NOISE = np.random.default_rng(0).normal(size=(3, 60))
Y = 5 * A - B + NOISE
FRAMES = pytest.mark.parametrize(
    "frame",
    [pl.DataFrame, pl.LazyFrame, pa.table, pa.RecordBatch.from_pydict],
    ids=["polars", "lazy", "table", "batch"],
)


@pytest.mark.parametrize("make", [pl.Series, pa.array, lambda x: pa.chunked_array([x[:1], x[1:]])])
@pytest.mark.parametrize("kind", [int, float, bool, decimal.Decimal])
def test_a_null_is_a_missing_value(make, kind):
    values, labels = read_endog(make([kind(1), None, kind(0)]))
    assert_array_equal(values[:, 0], [1, np.nan, 0])
    assert (labels.names, type(labels.wrap(values))) == ((None,), pd.Series)


@FRAMES
@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        [str(day) for day in DAYS],
        pd.date_range("2021-10-30", periods=60, freq="60min"),
        pd.date_range("2021-10-30", periods=60, freq="60min", tz="Europe/Berlin"),
        [dt.timedelta(minutes=k) for k in range(60)],
    ],
    ids=["dates", "text", "hours", "zoned", "durations"],
)
def test_the_column_of_times_is_the_index(frame, times):
    times = list(times.to_pydatetime() if isinstance(times, pd.Index) else times)
    found = tsinv.VARMAX(frame({"a": A[::-1], "when": times[::-1], "y": Y[::-1]})).fit().forecast(3)
    expected = tsinv.VARMAX(pd.DataFrame({"a": A, "y": Y}, times)).fit().forecast(3)
    assert_allclose(found, expected)
    assert list(found.index) == list(expected.index)
    assert (list(found.columns), found.index.name) == (["a", "y"], "when")


@FRAMES
@pytest.mark.parametrize("dated", [False, True])
def test_exog_and_new_rows_are_read_by_name(frame, dated):
    def rows(first, stop, **columns):
        columns |= {"day": DAYS} if dated else {}
        return frame({name: column[first:stop] for name, column in columns.items()})

    found = tsinv.ARIMA(rows(0, 50, y=Y), rows(0, 50, a=A, b=B), order=(1, 0, 0)).fit()
    assert found.param_names[1:3] == ["a", "b"]
    found = found.append(rows(50, 55, y=Y), rows(50, 55, b=B, a=A))
    x = np.c_[A, B]
    expected = tsinv.ARIMA(Y[:50], x[:50], order=(1, 0, 0)).fit().append(Y[50:55], x[50:55])
    forecast = found.forecast(5, rows(55, 60, b=B, other=Y, a=A))
    assert_allclose(np.ravel(forecast), expected.forecast(5, x[55:]))
    assert list(forecast.index.date if dated else forecast.index) == [
        DAYS[row] if dated else row for row in range(55, 60)
    ]
    with pytest.raises(DataError, match=r"lacks the column\(s\) \['b'\]"):
        found.forecast(5, rows(55, 60, a=A, c=B))


def test_the_time_zone_is_kept():
    days = pl.Series(DAYS).cast(pl.Datetime).dt.replace_time_zone("Europe/Berlin")
    frame = pl.DataFrame({"day": days, "y": Y})
    for table in (frame, frame.to_arrow()):
        assert str(read_endog(table)[1].future(40).index[-1]) == "2021-04-10 00:00:00+02:00"


def test_a_series_of_arrays_is_a_matrix():
    assert_array_equal(read_endog(pl.Series(np.c_[A, B]))[0], np.c_[A, B])


def test_exog_without_times_goes_by_position():
    endog = pd.Series(Y, range(10, 70))
    found = tsinv.ARIMA(endog, pl.DataFrame({"a": A})).fit()
    assert_allclose(found.params, tsinv.ARIMA(Y, A).fit().params)


@FRAMES
@pytest.mark.parametrize("times", [DAYS[:30], list(range(30))], ids=["dates", "numbers"])
@pytest.mark.parametrize("names", [["a", "b"], [1, 2]])
def test_panels(frame, times, names):
    long = {"unique_id": np.repeat(names, 30).tolist(), "ds": 2 * times, "y": Y}
    renamed = dict(zip(["shop", "day", "sales"], long.values(), strict=True))
    chosen = {"id_col": "shop", "time_col": "day", "target_col": "sales"}
    for columns, keywords in ((long, {}), (renamed, chosen)):
        found, expected = (
            tsinv.fit_many(make(columns), order=(1, 0, 0), **keywords).forecast(2)
            for make in (frame, pd.DataFrame)
        )
        assert found.to_dict() == expected.to_dict()
        assert list(as_pandas(frame(columns))) == list(columns)
    one_row = frame({name: column[:1] for name, column in renamed.items()})
    assert set(as_long(one_row, Columns(*renamed), "exog")) == set(renamed)


@FRAMES
def test_a_wide_panel(frame):
    found = tsinv.fit_many(frame({"day": DAYS, "a": A, "b": B}), order=(1, 0, 0)).forecast(2)
    expected = tsinv.fit_many(pd.DataFrame({"a": A, "b": B}, DAYS), order=(1, 0, 0)).forecast(2)
    assert found.to_dict() == expected.to_dict()


def test_as_pandas_leaves_all_else_alone():
    for other in (None, A, [1.0], pd.Series(A), "a", pl.col("a"), pa.scalar(1)):
        assert as_pandas(other) is other
    assert list(as_pandas(pl.DataFrame({"day": DAYS, "a": A})).index.date) == DAYS


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pl.DataFrame({"from": DAYS, "to": DAYS, "y": Y}), "no number.*'from'"),
        (pl.DataFrame({"day": [None, *DAYS[1:]], "y": Y}), "no label.*row 0"),
        (pl.DataFrame({"day": [f"{day:%d/%m/%Y}" for day in DAYS], "y": Y}), "day first"),
        (pl.read_csv(b"a,b,\n1,2,\n3,4,\n"), "empty column"),
        (pl.DataFrame({"y": []}), "empty"),
        (pl.Series([[1, 2], [3]]), "no number"),
        (pa.table([A, B], ["a", "a"]), "its own name"),
    ],
)
def test_bad_tables_are_named(table, message):
    with pytest.raises(DataError, match=message):
        read_endog(table)


def test_narwhals_is_imported_late_and_polars_needs_no_pyarrow():
    program = """if True:
        import datetime, sys
        sys.modules["pyarrow"] = None
        import pandas, tsinv
        from tsinv.data.tables import read_endog
        read_endog(pandas.Series([1.0, 2, 4]))
        assert "narwhals" not in sys.modules
        import polars
        hours = [datetime.datetime(2021, 1, 1, k, tzinfo=datetime.timezone.utc) for k in range(5)]
        frame = polars.DataFrame({"t": hours, "y": [1, None, 4, 2, 5], "unique_id": ["a"] * 5})
        print(tsinv.fit_many(frame, order=(0, 1, 0), time_col="t").forecast(1).iloc[0].tolist())
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "2021-01-01 05:00:00+0000" in done.stdout, done.stderr
