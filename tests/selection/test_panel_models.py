"""`fit_many` with a class or a function as its model, and executors that take no work."""

import pickle
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tsinv
from tests.samples import monthly, regressors
from tsinv import errors

WIDE = pd.DataFrame({f"s{i}": monthly(40, seed=i) for i in range(3)}).rename_axis("ds")
X = regressors(43).rename_axis("ds")


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (tsinv.AutoARIMA, {}),
        (tsinv.AutoARIMA, {"period": [4], "log": False}),
        (tsinv.ARIMA, {"order": (1, 0, 0), "seasonal_order": (0, 0, 1, 4), "trend": "ct"}),
        (tsinv.VARMAX, {"order": (1, 0)}),
        (lambda y, x, p: tsinv.ARIMA(np.log(y), x, (p, 0, 0)), {"p": 2}),
        (lambda y, lags, exog: tsinv.ARIMA(y[-30:], exog, (lags, 0, 0)), {"lags": 1}),
    ],
)
def test_each_series_gets_its_own_model(model, keywords):
    panel = tsinv.fit_many(WIDE.assign(short=WIDE["s0"][-2:]), model=model, exog=X, **keywords)
    assert list(panel.errors) == ["short"]
    long = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y").join(X, on="ds")
    in_long = tsinv.fit_many(long, model=model, exog=list(X), **keywords)
    future = pd.concat([X[40:].reset_index().assign(unique_id=name) for name in WIDE])
    forecasts = pickle.loads(pickle.dumps(panel)).forecast(3, X)
    assert_array_equal(in_long.forecast(3, future)["y"], forecasts.to_numpy().T.ravel())
    for name, y in WIDE.items():
        alone = (model(y, X, 2) if "p" in keywords else model(y, exog=X, **keywords)).fit()
        assert_array_equal(forecasts[name], np.ravel(alone.forecast(3, X)))
        assert type(panel.results[name]) is type(alone)
        assert panel.table.loc[name, "llf"] == getattr(alone, "best", alone).llf
    assert forecasts.index.equals(X.index[40:])


def test_a_function_may_fit_fail_or_end_early():
    def build(y, exog):
        if y.name == "s1":
            raise KeyError("no settings")
        y.iloc[0] = 0.0
        if y.name == "s0":
            return tsinv.select_order(y, max_p=1, max_q=0)
        return tsinv.ARIMA(y[:-1], order=(0, 1, 0)).fit()

    before = WIDE.copy()
    panel = tsinv.fit_many(WIDE, model=build)
    assert WIDE.equals(before)
    assert isinstance(panel.errors["s1"], KeyError)
    assert_allclose(panel.forecast(1)["s2"], [WIDE["s2"].iloc[-2], np.nan])


def test_automatic_models_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor = client.get_executor()
        panel = tsinv.fit_many(WIDE, model=lambda y, x: tsinv.AutoARIMA(y), executor=executor)
    assert panel.forecast(2).equals(tsinv.fit_many(WIDE, model=tsinv.AutoARIMA).forecast(2))
    with pytest.raises(errors.InputError, match="takes no work"):
        tsinv.fit_many(WIDE, (1, 0, 0), executor=executor)


def test_an_executor_that_is_shut_down():
    with ThreadPoolExecutor(1) as pool:
        pass
    with pytest.raises(errors.InputError, match="still running"):
        tsinv.fit_many(WIDE, (1, 0, 0), executor=pool)


def test_an_executor_that_breaks_on_the_way_keeps_what_it_finished():
    class Breaking(ThreadPoolExecutor):
        calls = 0

        def submit(self, work):
            self.calls += 1
            if self.calls > 1:
                raise BrokenExecutor("a worker ended")
            return super().submit(work)

    with Breaking(1) as pool:
        panel = tsinv.fit_many(WIDE, (1, 0, 0), executor=pool, batch_size=1)
        assert (list(panel.results), list(panel.errors)) == (["s0"], ["s1", "s2"])
        with pytest.raises(errors.InputError, match="takes no work"):
            tsinv.fit_many(WIDE, (1, 0, 0), executor=pool)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "auto"}, "Pass a class"),
        ({"order": tsinv.AutoARIMA}, "model=AutoARIMA"),
        ({"model": tsinv.AutoARIMA, "order": (1, 0, 0)}, "order"),
        ({"model": tsinv.AutoARIMA, "log": 3}, "log is 3"),
        ({"model": tsinv.ARIMA, "order": (1, 0)}, "order"),
        ({"model": lambda y: y}, "cannot be called"),
        ({"model": lambda y, x: y}, "returned a Series"),
        ({"model": lambda y, x: tsinv.VARMAX(WIDE)}, "several series"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(errors.InputError, match=message):
        tsinv.fit_many(WIDE, **options)


def autoregression(params):
    return tsinv.VarmaProcess(ar=[np.tanh(params[0])], cov=np.exp(params[1]))


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (tsinv.ARFIMA, {}),
        (tsinv.PoleModel, {}),
        (tsinv.ProcessModel, {"process": autoregression, "start_params": [0.3, 0.0]}),
    ],
)
@pytest.mark.filterwarnings("ignore::tsinv.errors.BoundaryWarning")
def test_other_families_in_panels_and_backtests(model, keywords):
    panel = tsinv.fit_many(WIDE[:37], model=model, **keywords)
    expected = np.ravel(model(WIDE["s1"][:37], **keywords).fit().forecast(3))
    assert_allclose(panel.forecast(3)["s1"], expected)
    assert list(panel.table["trend"]) == ["c"] * 3
    assert_allclose(
        tsinv.backtest(model(WIDE["s1"], **keywords), 3, 37).forecasts["mean"], expected
    )


def test_the_warnings_of_a_fit_are_kept_by_series():
    noise = np.random.default_rng(0).normal(size=200)
    frame = pd.DataFrame({"noise": noise, "walk": noise.cumsum()})
    with pytest.warns(errors.BoundaryWarning, match="1 of 2 series.*'walk'.*differences=1") as met:
        panel = tsinv.fit_many(frame, model=tsinv.ARFIMA)
    assert len(met) == 1
    assert panel.table["warning"].str.contains("differences=1").tolist() == [False, True]


def test_rows_lost_to_a_lagged_regressor_give_one_warning():
    with pytest.warns(errors.TsinvWarning, match="3 of 3 series.*lagged regressor") as met:
        tsinv.fit_many(WIDE, (1, 0, 0), exog=X[:40].astype(float).shift())
    assert len(met) == 1


def test_each_series_keeps_its_maxima():
    y = tsinv.datasets.airline()
    alone = tsinv.ARIMA(y, order=(1, 1, 1)).fit().maxima
    assert len(alone) > 1
    assert_allclose(tsinv.fit_many(y.to_frame("y"), (1, 1, 1)).results["y"].maxima, alone)
