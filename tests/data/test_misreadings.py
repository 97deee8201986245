"""Input that could be taken in another sense than the user's is named."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import tsinv
from tsinv.data.frames import Columns, as_long
from tsinv.data.tables import read_continuation, read_endog, read_exog
from tsinv.errors import DataError, IrregularIndexWarning, MissingDatesWarning, TsinvWarning

YEAR = pd.date_range("2021-01-01", "2021-12-31")
MONTHS = pd.date_range("2018-01-01", periods=48, freq="MS")


def noise(index, name="y"):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index, name=name)


def misread(index):
    return pd.to_datetime(index.strftime("%d/%m/%Y"), format="mixed")


@pytest.fixture
def gapped():
    with pytest.warns(MissingDatesWarning):
        return tsinv.ARIMA(noise(YEAR[:50].delete([10, 30])), order=(1, 0, 0)).fit()


def test_a_position_after_a_filled_date_warns(gapped, tmp_path):
    gapped.save(tmp_path / "fit")
    copies = tsinv.load(tmp_path / "fit"), pickle.loads(pickle.dumps(gapped))
    for results in (gapped, gapped.append([1.0]), *copies):
        with pytest.warns(TsinvWarning, match="position 48.*2021-02-18, inside") as caught:
            results.predict(48)
        assert caught[0].filename == __file__
        for keywords in ({"end": 10}, {"end": 60}, {"start": -25}):
            with pytest.warns(TsinvWarning, match="position"):
                results.predict(**keywords)


def test_positions_that_no_filled_date_moves_do_not_warn(gapped):
    assert gapped.predict(0, 9).index.equals(YEAR[:10])
    assert gapped.predict(-19).index.equals(YEAR[31:50])
    assert gapped.predict("2021-02-18", "2021-02-25").index.equals(YEAR[48:56])


def test_dates_skipped_by_appended_rows_count_too():
    results = tsinv.ARIMA(noise(YEAR[:50])).fit()
    with pytest.warns(MissingDatesWarning):
        results = results.append(noise(YEAR[52:55]))
    assert len(results.predict(40, 49)) == 10
    with pytest.warns(TsinvWarning, match="position 53"):
        results.predict(53)


LONG = pd.DataFrame(
    {"unique_id": np.repeat(["a", "b"], 48), "ds": np.tile(MONTHS, 2), "y": noise(range(96))}
)


@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (LONG.set_index("unique_id"), {}),
        (LONG.set_index("unique_id").rename_axis(None), {}),
        (LONG.set_index("unique_id").rename_axis("shop"), {}),
        (LONG.set_index("unique_id").rename_axis("shop"), {"id_col": "shop"}),
        (LONG.set_index("unique_id").rename(columns={"ds": "day"}), {"time_col": "day"}),
    ],
)
def test_a_long_frame_with_its_names_in_the_index(frame, names):
    found, expected = (
        tsinv.fit_many(table, order=(1, 0, 0), **keywords).forecast(2)
        for table, keywords in ((frame, names), (LONG, {}))
    )
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("index", ["unique_id", "ds", ["unique_id", "ds"]])
def test_names_and_times_come_out_of_the_index(index):
    found = as_long(LONG.set_index(index), Columns(*LONG.columns), "exog")
    pd.testing.assert_frame_equal(found[LONG.columns], LONG)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%d.%m.%y", "%d-%m-%Y %H:%M"])
@pytest.mark.parametrize("index", [YEAR, MONTHS])
def test_text_that_is_typed_day_first(index, form):
    typed = noise(index.strftime(form))
    with pytest.warns(IrregularIndexWarning, match="day first.*dayfirst=True"):
        read_endog(typed)
    with pytest.raises(DataError, match="day first"):
        read_exog(typed, read_endog(noise(index))[1])
    with pytest.raises(DataError, match="day first"):
        read_endog(typed.reset_index())
    with pytest.warns(IrregularIndexWarning, match="day first"):
        tsinv.fit_many(typed.to_frame(), order=(0, 0, 0))


def test_text_that_is_typed_month_first_is_not_called_day_first():
    with pytest.warns(IrregularIndexWarning) as caught:
        read_endog(noise(YEAR.strftime("%m/%d/%Y")))
    assert "day first" not in str(caught[0].message)


@pytest.mark.parametrize(
    "index",
    [
        misread(YEAR),
        misread(YEAR[::-1]),
        misread(YEAR[:100]),
        misread(YEAR[40:200]).sort_values(),
        misread(pd.bdate_range("2020-03-02", periods=300).delete([7, 90])),
        misread(pd.date_range("2020-03-01", periods=100, freq="7D")),
    ],
)
def test_a_swap_of_day_and_month_that_spoils_the_order_is_refused(index):
    with pytest.raises(DataError, match="day first"):
        read_endog(noise(index))
    with pytest.raises(DataError, match="day first"):
        tsinv.fit_many(noise(index).to_frame(), order=(0, 0, 0))


@pytest.mark.parametrize("index", [MONTHS, MONTHS[::3], MONTHS[5:30]])
def test_a_swap_that_keeps_the_order_warns(index):
    with pytest.warns(IrregularIndexWarning, match="day first"):
        values, _ = read_endog(noise(misread(index)))
    assert values[:, 0].tolist() == noise(index).tolist()


@pytest.mark.parametrize("index", [YEAR, MONTHS])
def test_swapped_dates_in_exog_and_in_appended_rows(index):
    labels = read_endog(noise(index[:-8]))[1]
    with pytest.raises(DataError, match=r"exog.*day first"):
        read_exog(noise(misread(index)), labels)
    labels = read_endog(noise(index[:32]))[1]
    with pytest.raises(DataError, match=r"exog.*day first"):
        read_exog(noise(misread(index[32:35])), labels.future(3))
    with pytest.raises(DataError, match="day first"):
        read_continuation(noise(misread(index[32:35])), labels, 1)


def test_an_empty_last_column_from_a_spreadsheet():
    lines = [f"{day.date()},{k % 5},{k % 7}," for k, day in enumerate(MONTHS)]
    frame = pd.read_csv(io.StringIO("\n".join(["day,a,b,", *lines])), index_col=0)
    cause = "empty column, 'Unnamed: 3'.*spreadsheet"
    for arguments in ((frame,), (noise(MONTHS).to_frame().assign(z=np.arange(48) % 2), frame)):
        with pytest.raises(DataError, match=cause):
            tsinv.VARMAX(*arguments, order=(1, 0))
    panel = tsinv.fit_many(frame, order=(0, 0, 0))
    assert list(panel.results) == ["a", "b"]
    assert "spreadsheet" in str(panel.errors["Unnamed: 3"])
    fitted = tsinv.ARIMA(noise(MONTHS[:40]), frame[["a", "b"]]).fit()
    assert len(fitted.forecast(8, frame)) == 8
