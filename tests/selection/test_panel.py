"""Many series: the forms of a frame, failures, warnings, executors and progress."""

import io
import multiprocessing
import os
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tsinv
from tests.samples import monthly, regressors
from tsinv import errors
from tsinv.selection import progress

ORDER = (1, 0, 1)
WIDE = pd.DataFrame({f"s{i}": monthly(60, seed=i) for i in range(12)}).rename_axis("month")
LONG = WIDE.reset_index().melt("month", var_name="shop", value_name="sold")
NAMES = {"id_col": "shop", "time_col": "month", "target_col": "sold"}


@pytest.fixture(scope="module")
def expected():
    return tsinv.fit_many(WIDE, ORDER)


def assert_same(panel, expected):
    pd.testing.assert_frame_equal(panel.table, expected.table, check_exact=True)
    pd.testing.assert_frame_equal(panel.forecast(3), expected.forecast(3), check_exact=True)


def test_each_series_gets_its_own_fit(expected):
    forecasts = expected.forecast(3)
    assert list(expected.results) == list(forecasts) == list(expected.table.index) == list(WIDE)
    for name, series in WIDE.items():
        alone = tsinv.ARIMA(series, order=ORDER).fit()
        assert expected.results[name].bse.equals(alone.bse)
        assert expected.results[name].resid.name == name
        assert forecasts[name].equals(alone.forecast(3))
        assert expected.table.loc[name, "aicc"] == alone.aicc


@pytest.mark.filterwarnings("ignore:.*exog is missing in the first")
@pytest.mark.filterwarnings("ignore::tsinv.errors.ConvergenceWarning")
@pytest.mark.parametrize(
    ("order", "seasonal", "trend", "with_exog"),
    [
        ((0, 1, 1), (0, 1, 1, 12), None, False),
        (([1, 3], 1, 1), [(1, 0, 0, 4), (0, 0, 1, 6)], "t", False),
        ((2, 0, 1), (0, 0, 0, 0), "ct", True),
        ((0, 2, 0), (0, 0, 0, 0), None, False),
    ],
)
def test_more_series_than_take_turns_at_once(order, seasonal, trend, with_exog):
    """Ragged lengths, gaps, a late regressor, and a series that fails among the others."""
    x, members = regressors(70).rename_axis("month"), {}
    for i in range(40):
        frame = monthly(50 + i % 7, seed=i).rename_axis("month").to_frame("sold").join(x)
        frame.iloc[[5, 30] * (i % 5 == 0), 0] = np.nan
        frame.iloc[: 2 * (i % 6 == 1), 1] = np.nan
        members[f"s{i}"] = frame.assign(sold=1.0) if i == 9 else frame
    long = pd.concat(members, names=["shop"]).reset_index()
    future = {name: x[len(frame) :][:3] for name, frame in members.items()}
    options = {"trend": trend, "exog": list(x) if with_exog else None, "batch_size": 40}
    panel = tsinv.fit_many(long, order, seasonal, **options, **NAMES)
    assert list(panel.errors) == ["s9"]
    later = pd.concat(future, names=["shop"]) if with_exog else None
    for name, rows in panel.forecast(3, later).groupby("shop"):
        exog = members[name][list(x)] if with_exog else None
        alone = tsinv.ARIMA(members[name]["sold"], exog, order, seasonal, trend).fit()
        assert panel.results[name].params.equals(alone.params)
        expected = alone.forecast(3, future[name] if with_exog else None)
        assert list(rows["month"]) == list(expected.index)
        np.testing.assert_allclose(rows["sold"], expected, rtol=1e-12)


def test_a_process_of_vast_variance_is_forecast_alone():
    y = np.random.default_rng(0).standard_normal((300, 2)).cumsum(axis=0).cumsum(axis=0) + 1e4
    panel = tsinv.fit_many(pd.DataFrame(y), (2, 0, 1), trend="n")
    for name, results in panel.results.items():
        assert results.process.autocovariance(1)[0] > 1e6 * results.params["sigma2"]
        assert panel.forecast(3)[name].equals(results.forecast(3))


def test_search():
    panel = tsinv.fit_many(WIDE.iloc[:, :2], period=4, criterion="bic")
    for name, results in panel.results.items():
        best = tsinv.select_order(WIDE[name], period=4, criterion="bic").best
        assert results.params.equals(best.params)
        assert panel.table.loc[name, "order"] == best.model.order


@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (LONG.sample(frac=1, random_state=0), NAMES),
        (LONG.astype({"month": str, "shop": "category", "sold": "Float64"}), NAMES),
        (LONG.set_axis(["ds", "unique_id", "y"], axis=1), {}),
        (LONG.set_index(["shop", "month"]), {}),
        (WIDE.stack(), {}),
    ],
)
def test_long_forms(frame, names, expected):
    forecasts = tsinv.fit_many(frame, ORDER, **names).forecast(3)
    name, time, value = forecasts.columns
    wide = forecasts.pivot(index=time, columns=name, values=value)[list(WIDE)]
    assert_array_equal(wide, expected.forecast(3))
    assert list(wide.index) == list(expected.forecast(3).index)


def test_long_series_keep_their_own_dates_and_errors():
    early = LONG[(LONG["shop"] == "s0") & (LONG["month"] < "2004")]
    frame = pd.concat([early, LONG[LONG["shop"].isin(["s1", "s2"])], LONG.iloc[[125]]])
    panel = tsinv.fit_many(frame, ORDER, **NAMES)
    assert list(panel.forecast()["month"].dt.year) == [2004, 2006]
    assert "2001-06-01 more than once" in str(panel.errors["s2"])


def test_exog():
    x, frame = regressors(63).rename_axis("month"), WIDE.iloc[:, :2]
    alone = tsinv.ARIMA(frame["s1"], x, ORDER).fit().forecast(3, x)
    assert tsinv.fit_many(frame, ORDER, exog=x).forecast(3, x)["s1"].equals(alone)

    long = LONG[:120].join(x, on="month")[::-1]
    panel = tsinv.fit_many(long, ORDER, exog=["price", "promo"], **NAMES)
    future = pd.concat([x[60:].reset_index().assign(shop=name) for name in frame])
    assert_array_equal(panel.forecast(3, future).query("shop == 's1'")["sold"], alone)
    with pytest.raises(errors.DataError, match="no rows for the series 's1'"):
        panel.forecast(3, future[:3])


def test_a_failure_costs_only_its_series(expected):
    first = WIDE["s0"]
    frame = WIDE.assign(
        flat=1.0, empty=np.nan, text="n/a", short=first[:3], huge=first.mask(first > 11, np.inf)
    )
    panel = tsinv.fit_many(frame, ORDER)
    assert list(panel.errors) == ["flat", "empty", "text", "short", "huge"]
    assert all(isinstance(error, errors.DataError) for error in panel.errors.values())
    assert "column 'huge' at 200" in panel.table.loc["huge", "error"]
    assert panel.forecast(3).equals(expected.forecast(3))
    with pytest.raises(errors.DataError, match="No series"):
        tsinv.fit_many(frame[["flat", "empty"]], ORDER).forecast()


def test_each_kind_of_warning_comes_once(stalling):
    with pytest.warns(errors.TsinvWarning) as caught:
        panel = tsinv.fit_many(LONG.drop([5, 70, 71]), ORDER, **NAMES)
    assert [w.category for w in caught] == [errors.MissingDatesWarning, errors.ConvergenceWarning]
    assert [str(w.message)[:12] for w in caught] == ["For 2 of 12 ", "For 12 of 12"]
    assert list(panel.table["warning"].str[:3])[:3] == ["1 d", "2 d", ""]
    assert not panel.table["converged"].any()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (WIDE, {"order": (1, 0)}, "order"),
        (WIDE, {"order": ORDER, "period": 12}, "option of the search"),
        (WIDE, {"seasonal_order": (0, 1, 1, 12)}, "as period"),
        (WIDE, {"perod": 12}, "perod"),
        (WIDE, {"executor": 4}, "get_executor"),
        (WIDE[["s0", "s0"]], {}, "more than one column"),
        (LONG, {"id_col": "shop"}, "lacks the column"),
        (LONG.assign(shop=None), NAMES, "no name in row 0"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises(errors.InputError, match=message):
        tsinv.fit_many(frame, **options)


class Wrapped(Executor):
    """Hands each batch to another executor through `wrapper`."""

    def __init__(self, inner, wrapper):
        self.inner, self.wrapper, self.futures, self.most = inner, wrapper, [], 0

    def submit(self, work):
        self.most = max(self.most, 1 + sum(not future.done() for future in self.futures))
        self.futures.append(self.inner.submit(partial(self.wrapper, work)))
        return self.futures[-1]


def test_processes(expected):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(tsinv.fit_many(WIDE, ORDER, executor=pool, batch_size=5), expected)


def test_batches_in_flight_are_bounded(expected):
    with ThreadPoolExecutor(1) as pool:
        executor = Wrapped(pool, lambda work: (threading.Event().wait(0.01), work())[1])
        panel = tsinv.fit_many(WIDE, ORDER, executor=executor, batch_size=2, max_pending=3)
    assert (len(executor.futures), executor.most) == (6, 3)
    assert_same(panel, expected)


def test_a_lost_batch_is_sent_again_series_by_series():
    def lose_s4(work):
        if any(data.names == ["s4"] for data in work.args[-1]):
            raise ConnectionError("the worker is gone")
        return work()

    with ThreadPoolExecutor(1) as pool:
        panel = tsinv.fit_many(WIDE, ORDER, executor=Wrapped(pool, lose_s4), batch_size=6)
    assert (list(panel.errors), len(panel.results)) == (["s4"], 11)


def test_ctrl_c_cancels_pending_batches():
    class Interrupted(Executor):
        futures = (Future(), Future(), Future())
        unused = iter(futures)

        def submit(self, work):
            for future in self.unused:
                return future
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tsinv.fit_many(WIDE, ORDER, executor=Interrupted(), batch_size=1)
    assert all(future.cancelled() for future in Interrupted.futures)


def end_worker_once(marker, work):
    if any(data.names == ["s7"] for data in work.args[-1]) and not marker.exists():
        marker.touch()
        os._exit(1)
    return work()


def test_dask_cluster_that_loses_a_worker(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same(tsinv.fit_many(WIDE, ORDER, executor=client.get_executor()), expected)
        executor = Wrapped(client.get_executor(), partial(end_worker_once, tmp_path / "ended"))
        panel = tsinv.fit_many(WIDE, ORDER, executor=executor, batch_size=2)
    assert (tmp_path / "ended").exists()
    assert_same(panel, expected)


@pytest.mark.parametrize(
    ("terminal", "choice", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_progress(terminal, choice, shown, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY", 0)
    tsinv.fit_many(WIDE, ORDER, progress=choice)
    tsinv.select_order(WIDE["s0"], progress=choice)
    text = stream.getvalue()
    assert ("12/12" in text and "models" in text) if shown else text == ""


def test_progress_without_tqdm(monkeypatch):
    monkeypatch.setattr(progress, "_is_interactive", lambda: True)
    for name in ("tqdm", "tqdm.auto"):
        monkeypatch.setitem(sys.modules, name, None)
    assert len(tsinv.fit_many(WIDE, ORDER).results) == 12
    with pytest.raises(errors.MissingExtraError, match="progress"):
        tsinv.fit_many(WIDE, ORDER, progress=True)


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        (["year", "shop"], {}),
        (["shop", "year"], {}),
        (["year"], {"id_col": "shop", "target_col": "sold"}),
        (["year"], NAMES | {"time_col": "year"}),
        (["shop"], NAMES | {"time_col": "year"}),
    ],
)
@pytest.mark.parametrize("shops", [list("abc"), [7, 8, 9]])
def test_name_and_time_in_the_index(keys, names, shops):
    wide = WIDE.iloc[:, :3].set_axis(shops, axis=1).set_axis(pd.RangeIndex(1950, 2010, name="year"))
    long = wide.reset_index().melt("year", var_name="shop", value_name="sold").set_index(keys)
    found = tsinv.fit_many(long, ORDER, **names).forecast(2)
    expected = tsinv.fit_many(wide, ORDER).forecast(2)
    assert_array_equal(found.pivot(index="year", columns="shop", values="sold"), expected)


def test_the_axis_of_columns_keeps_its_levels():
    frame = pd.concat({"north": WIDE.iloc[:, :2]}, axis=1, names=["region", "shop"])
    panel = tsinv.fit_many(frame, ORDER)
    pd.testing.assert_index_equal(panel.forecast(1).columns, frame.columns)
    pd.testing.assert_index_equal(panel.table.index, frame.columns)


def test_a_dict_of_series_never_shares_dates():
    members = {"a": monthly(40), "b": monthly(60, seed=1).to_period().to_timestamp(how="end")}
    members["b"].index = members["b"].index.normalize()
    with pytest.raises(errors.DataError, match=r"pd\.concat"):
        tsinv.fit_many(members, ORDER)
    panel = tsinv.fit_many(pd.concat(members), ORDER)
    for name, series in members.items():
        assert panel.results[name].llf == tsinv.ARIMA(series, order=ORDER).fit().llf


@pytest.mark.parametrize("column", ["shop", "month", "text"])
def test_a_column_of_labels_in_a_wide_frame_is_pointed_out(column):
    frame = LONG.assign(text=LONG["month"].astype(str))[[column, "sold"]]
    with pytest.warns(errors.TsinvWarning, match=f"'{column}'.*set_index.*id_col"):
        assert list(tsinv.fit_many(frame, ORDER).errors) == [column]


@pytest.mark.parametrize("origin", [None, "2020-01-01"])
def test_forecasts_of_an_irregular_series_have_no_times(origin):
    days = np.r_[np.arange(30), np.cumsum(np.random.default_rng(0).integers(50, 90, 30))]
    times = days if origin is None else pd.to_datetime(days, unit="D", origin=origin)
    frame = pd.DataFrame({"unique_id": np.repeat(["a", "b"], 30), "ds": times})
    with pytest.warns(errors.IrregularIndexWarning):
        panel = tsinv.fit_many(frame.assign(y=monthly(60).to_numpy()), ORDER)
    future = panel.forecast(2)["ds"]
    assert list(future.isna()) == [False, False, True, True]
    assert future[0] == (30 if origin is None else pd.Timestamp("2020-01-31"))
    assert future.dtype.kind == ("f" if origin is None else "M")
