"""Values and exog in every form that people have them."""

import decimal
import fractions
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tsinv.data.tables import read_endog, read_exog, read_rows
from tsinv.errors import DataError, MissingDatesWarning

NUMBERS = [3, 1, 4, 1, 5, 9]
GAPPED = [3, 1, np.nan, 1, 5, 9]
DATES = pd.date_range("2020-01-01", periods=6, freq="MS")
SERIES = pd.Series(NUMBERS, DATES, float, "sales")
EXOG = pd.DataFrame({"price": np.arange(6.0), "promo": [True, False] * 3}, DATES)
EXOG_VALUES = EXOG.to_numpy(float)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "endog",
    [
        NUMBERS,
        tuple(NUMBERS),
        [[number] for number in NUMBERS],
        [decimal.Decimal(number) for number in NUMBERS],
        [fractions.Fraction(number) for number in NUMBERS],
        *(np.array(NUMBERS, dtype) for dtype in ("i1", "u8", "f2", "f4", ">f8", "g", object)),
        read_only(np.array(NUMBERS, float)),
        np.repeat(NUMBERS, 2).astype(float)[::2],
        np.array(NUMBERS[::-1], float)[::-1],
        *(pd.Series(NUMBERS, dtype=d) for d in ("Int64", "Float32", "category", object, "Sparse")),
        pd.Index(NUMBERS),
        pd.array(NUMBERS, "Int64"),
        pd.DataFrame({"sales": NUMBERS}),
        {"sales": NUMBERS},
    ],
)
def test_every_form_gives_the_same_floats(endog):
    values, labels = read_endog(endog)
    assert_array_equal(values, np.array(NUMBERS, float)[:, None], strict=True)
    assert values.flags.c_contiguous
    assert values.flags.writeable
    assert labels.rows == 6


@pytest.mark.parametrize(
    "endog",
    [
        [3, 1, None, 1, 5, 9],
        [3, 1, pd.NA, 1, 5, 9],
        [3, 1, decimal.Decimal("NaN"), 1, 5, 9],
        np.ma.masked_equal(NUMBERS, 4),
        np.ma.masked_invalid([3, 1, np.inf, 1, 5, 9]),
        pd.Series([3, 1, None, 1, 5, 9], dtype="Int64"),
        pd.Series([3, 1, None, 1.0, 5, 9], dtype=object),
        pd.DataFrame({"y": GAPPED}, dtype="Float64"),
        pd.DataFrame({"y": GAPPED}, dtype="category"),
    ],
)
def test_every_mark_of_a_missing_value_becomes_nan(endog):
    assert_array_equal(read_endog(endog)[0][:, 0], GAPPED)


@pytest.mark.parametrize("dtype", ["int64", "float32", "decimal"])
def test_arrow_columns(dtype):
    pa = pytest.importorskip("pyarrow")
    kind = pa.decimal128(5, 2) if dtype == "decimal" else getattr(pa, dtype)()
    column = pd.Series(pd.arrays.ArrowExtensionArray(pa.array([3, 1, None, 1, 5, 9], kind)))
    assert_array_equal(read_endog(column)[0][:, 0], GAPPED)
    assert_array_equal(
        read_endog(pd.DataFrame({"a": column, "b": NUMBERS}))[0].T, [GAPPED, NUMBERS]
    )


def test_booleans_are_zeros_and_ones():
    frame = pd.DataFrame({"a": [True, False], "b": pd.array([None, True], "boolean"), "c": 2.5})
    assert_array_equal(read_endog(frame)[0], [[1, np.nan, 2.5], [0, 1, 2.5]])


@pytest.mark.parametrize("make", [np.array, pd.Series, pd.DataFrame])
def test_later_changes_to_the_input_do_not_reach_what_was_read(make):
    data = make(np.arange(4.0))
    values, labels = read_endog(data)
    exog, _ = read_exog(data, labels)
    data[:] = -1.0
    assert_array_equal(values[:, 0], np.arange(4.0))
    assert_array_equal(exog[:, 0], np.arange(4.0))


def test_renaming_an_index_in_place_reaches_neither_way():
    series = SERIES.set_axis(DATES.copy())
    values, labels = read_endog(series)
    series.index.name = "theirs"
    labels.wrap(values).index.name = "answer"
    assert labels.index.name is None


def test_complex_values_pass_only_where_they_are_allowed():
    endog = pd.Series([1, 2 + 1j, None], DATES[:3], object)
    assert_array_equal(read_endog(endog, allow_complex=True)[0][:, 0], [1, 2 + 1j, np.nan])
    with pytest.raises(DataError, match=r"complex.*2020-02-01"):
        read_endog(endog)


def from_csv(text, **options):
    return pd.read_csv(io.StringIO(text), index_col=0, **options)


@pytest.mark.parametrize(
    ("endog", "message"),
    [
        (from_csv("d,y\n2020-01,1.5\n2020-02,n.a.\n"), r"'n\.a\.' \(column 'y' at '2020-02'"),
        (from_csv("d;y\n2020-01;1\n2020-02;2,5\n", sep=";"), "'2,5'.*'y'.*decimal=','"),
        (pd.Series(["1.5", "2"]), "pd.to_numeric"),
        ([1.0, "two", 3.0], r"'two' \(row 1\)"),
        (SERIES.reset_index(), "no number.*column 'index'"),
        (DATES.to_numpy(), "2020-01-01"),
        (pd.Series(pd.to_timedelta([1, 2], "D")), "no number"),
        (SERIES.replace(4.0, -np.inf), "infinity.*'sales' at 2020-03-01"),
        (np.array([[1, 2], [3, np.inf]]), "infinity.*column 1 at row 1"),
        ([1, 10**400], "1e308"),
        (SERIES * np.nan, "missing.*'sales'"),
        ([], "empty"),
        (pd.DataFrame(index=DATES), "empty"),
        (None, "None"),
        (2.0, "2.0"),
        ("data.csv", "data.csv"),
        (np.ones((2, 2, 2)), "shape"),
        ([[1, 2], [3]], "equal length"),
        (pd.concat([SERIES, SERIES], axis=1), "more than one column named 'sales'"),
    ],
)
def test_bad_values_are_named(endog, message):
    with pytest.raises(DataError, match=message):
        read_endog(endog)


def test_columns_of_a_fitted_model_are_picked_by_name():
    frame = pd.DataFrame([[1, 2, "x"]] * 2, columns=[("b", 1), 7, "note"])
    values, labels = read_endog(frame, (7, ("b", 1)), 2)
    assert_array_equal(values, [[2, 1]] * 2)
    assert labels.names == (7, ("b", 1))
    with pytest.raises(DataError, match=r"lacks the column\(s\) \['a'\]"):
        read_endog(frame, (7, "a"), 2)
    with pytest.raises(DataError, match=r"3 column.*model has 2"):
        read_endog(np.ones((2, 3)), (7, "a"), 2)
    assert read_endog(SERIES, ("other",), 1)[1].names == ("sales",)


def test_rows_for_a_product_stay_as_they_are():
    series = SERIES.iloc[[3, 0, 0, 5]]
    values, labels = read_rows(series)
    pd.testing.assert_series_equal(labels.wrap(values), series)
    with pytest.raises(DataError, match=r"missing value.*row 2"):
        read_rows(GAPPED)


@pytest.mark.parametrize(
    "exog",
    [
        EXOG,
        EXOG[::-1],
        EXOG.to_period("M"),
        EXOG.set_axis(DATES.strftime("%Y-%m-%d")).iloc[[2, 0, 1, 5, 4, 3]],
        EXOG.set_axis(DATES.as_unit("s")),
        EXOG.reindex(pd.date_range("2019-11-01", periods=12, freq="MS")),
        EXOG.reset_index(drop=True),
        EXOG[["promo", "price"]].assign(note="text"),
        EXOG.to_dict("list"),
        EXOG_VALUES,
        pd.DataFrame(EXOG_VALUES),
    ],
)
@pytest.mark.parametrize("endog", [SERIES, SERIES.to_period("M")])
def test_exog_is_aligned_by_date_and_name(endog, exog):
    values, names = read_exog(exog, read_endog(endog)[1], names=("price", "promo"))
    assert_array_equal(values, EXOG_VALUES)
    assert names == ("price", "promo")


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_exog_without_dates_follows_the_rows_as_they_were_given(form):
    given = [5, 0, 3, 1, 4]
    with pytest.warns(MissingDatesWarning):
        values, labels = read_endog(SERIES.iloc[given])
    exog, _ = read_exog(form(EXOG_VALUES[given]), labels, ~np.isnan(values[:, 0]))
    assert_array_equal(exog[given], EXOG_VALUES[given])
    assert np.isnan(exog[2]).all()
    with pytest.raises(DataError, match=r"needed.*2020-03-01"):
        read_exog(form(EXOG_VALUES[given]), labels)


def test_exog_in_another_time_zone_is_matched_by_the_instant():
    hours = pd.date_range("2021-10-31", periods=6, freq="h", tz="Europe/Berlin")
    labels = read_endog(SERIES.set_axis(hours))[1]
    exog = EXOG.set_axis(hours.tz_convert("UTC"))[::-1]
    assert_array_equal(read_exog(exog, labels)[0], EXOG_VALUES)
    with pytest.raises(DataError, match="time zone"):
        read_exog(exog.tz_localize(None), labels)


def test_future_exog_goes_by_date_or_else_by_position():
    future = read_endog(SERIES[:4])[1].future(2)
    assert_array_equal(read_exog(EXOG, future)[0], EXOG_VALUES[4:])
    assert_array_equal(read_exog(EXOG[:2].reset_index(drop=True), future)[0], EXOG_VALUES[:2])
    with pytest.raises(DataError, match=r"needed.*'price' at 2020-05-01"):
        read_exog(EXOG[:2], future)


@pytest.mark.parametrize("known", [2, 10])
def test_future_exog_of_a_numbered_series_may_be_numbered_from_zero(known):
    future = read_endog(pd.Series(np.arange(known)))[1].future(6)
    assert_array_equal(read_exog(EXOG.reset_index(drop=True), future)[0], EXOG_VALUES)
    assert_array_equal(read_exog(EXOG.set_axis(future.index)[::-1], future)[0], EXOG_VALUES)


@pytest.mark.parametrize("row", [[4.0, 1], EXOG.iloc[4], EXOG.iloc[4, ::-1], dict(EXOG.iloc[4])])
def test_one_row_of_exog_may_be_flat(row):
    future = read_endog(SERIES[:4])[1].future(1)
    assert_array_equal(read_exog(row, future, names=("price", "promo"))[0], [[4, 1]])


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, r"\['price', 'promo'\].*not given.*2020-01-01 to 2020-06-01"),
        (EXOG.drop(DATES[3]), "needed.*'price' at 2020-04-01"),
        (EXOG.rename(columns={"promo": "ad"}), r"lacks the column\(s\) \['promo'\]"),
        (EXOG.assign(price=np.inf), "infinity.*'price' at 2020-01-01"),
        (EXOG.assign(promo="yes"), "'yes'.*'promo' at 2020-01-01"),
        (pd.concat([EXOG, EXOG[1:2]]), "2020-02-01 more than once"),
        (EXOG.set_axis(DATES.strftime("%d/%m/%Y")), "cannot be matched"),
        (EXOG_VALUES[:5], "5 rows.*Pass 6 rows"),
        (EXOG_VALUES[:, 0], "1 column.*model has 2"),
    ],
)
def test_bad_exog_is_named(exog, message):
    with pytest.raises(DataError, match=message):
        read_exog(exog, read_endog(SERIES)[1], names=("price", "promo"))


def test_exog_for_a_model_without_regressors_is_refused():
    with pytest.raises(DataError, match="no regressors"):
        read_exog(EXOG, read_endog(SERIES)[1], count=0)
