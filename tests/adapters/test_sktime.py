"""The forecasters against sktime's own checks, and against the models that they wrap."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.utils.estimator_checks import check_estimator

import tsinv
from tsinv.adapters import sktime as forecasters
from tsinv.errors import DataError

MACRO = tsinv.datasets.macro()[-90:]
X = MACRO[["tbilrate"]]
SETTINGS = {
    "ARIMA": {"order": (1, 1, 0), "seasonal_order": (0, 0, 1, 4)},
    "ARFIMA": {"order": (0, 0)},
    "VARMAX": {"order": (1, 0), "initial_mean": "estimated"},
    "AutoARIMA": {},
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", forecasters.__all__)
def test_sktime_accepts_the_forecaster(name):
    outcomes = check_estimator(getattr(forecasters, name), verbose=False)
    assert len(outcomes) > 100
    assert {check: outcome for check, outcome in outcomes.items() if outcome != "PASSED"} == {}


@pytest.mark.parametrize("name", forecasters.__all__)
def test_forecasts_intervals_and_updates_are_those_of_the_model(name):
    y = MACRO[["infl", "unemp"]] if name == "VARMAX" else MACRO["infl"]
    forecaster = getattr(forecasters, name)(**SETTINGS[name]).fit(y[:70], X[:70])
    forecaster.update(y[70:80], X[70:80], update_params=False)
    native = getattr(tsinv, name)(y[:70], X[:70], **SETTINGS[name]).fit()
    expected = native.append(y[70:80], X[70:80]).get_forecast(4, X[80:84])

    fh, rows = [1, 4], [0, 3]
    mean = forecaster.predict(fh, X[80:])
    assert mean.index.equals(expected.predicted_mean.index[rows])
    assert_allclose(mean, expected.predicted_mean.iloc[rows], 1e-6)
    variance = forecaster.predict_var(fh, X[80:])
    assert_allclose(variance.squeeze(axis=1), expected.se_mean.iloc[rows] ** 2, 1e-6)
    limits = expected.conf_int(0.2).to_numpy()[rows].reshape(2, 2, -1)[:, :, 0]
    assert_allclose(forecaster.predict_interval(fh, X[80:], [0.5, 0.8])["infl"][0.8], limits, 1e-6)
    quantiles = forecaster.predict_quantiles(fh, X[80:], [0.1, 0.5, 0.9])["infl"]
    assert_allclose(quantiles[[0.1, 0.9]], limits, 1e-6)

    refitted = getattr(tsinv, name)(y[:85], X[:85], **SETTINGS[name]).fit()
    forecaster.update(y[80:85], X[80:85])
    assert_allclose(forecaster.predict([1, 2], X[85:]), refitted.forecast(2, X[85:87]), 1e-5)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 45),
        pd.period_range("2020-01", periods=40, freq="M"),
        pd.date_range("2020-01-05", periods=40, freq="W"),
    ],
    ids=lambda index: type(index).__name__,
)
def test_skipped_rows_are_missing_values(index):
    y = pd.Series(MACRO["infl"].to_numpy()[:40], index)
    forecaster = forecasters.ARIMA((2, 0, 0)).fit(y[:30]).update(y[33:], update_params=False)
    gappy = np.where(np.isin(np.arange(40), [30, 31, 32]), np.nan, y)
    expected = tsinv.ARIMA(y[:30], order=(2, 0, 0)).fit().apply(gappy)
    assert_allclose(forecaster.predict([-7, -6, 0, 2]), expected.predict(0, 41)[[32, 33, 39, 41]])


def test_a_cutoff_inside_the_data_hides_the_later_rows():
    y = MACRO["infl"]
    forecaster = forecasters.ARIMA((1, 0, 0)).fit(y).update(y[40:50], update_params=False)
    assert_allclose(forecaster.predict([1, 2]), forecaster.results_.apply(y[:50]).forecast(2))


def test_missing_regressors_are_named():
    forecaster = forecasters.ARIMA((1, 0, 0)).fit(MACRO["infl"][:80], X[:80])
    with pytest.raises(DataError, match="exog"):
        forecaster.predict([1, 2])
    with pytest.raises(DataError, match="exog"):
        forecaster.update(MACRO["infl"][80:])
    assert forecaster.predict(1, X[80:]).index[0] == MACRO.index[80]
