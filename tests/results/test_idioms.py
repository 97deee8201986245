"""What a statsmodels user types: its keywords, `predict`, dates as horizons, and refits."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsinv
from tests.samples import monthly, regressors, vector
from tsinv import errors

Y, X, FRAME = monthly(), regressors(126).astype(float), vector()


def test_harmless_keywords_change_nothing():
    shared = {"enforce_stationarity": True, "enforce_invertibility": True, "freq": None}
    plain = tsinv.ARIMA(Y, order=(1, 0, 1)).fit()
    model = tsinv.ARIMA(Y, order=(1, 0, 1), validate_specification=False, missing="none", **shared)
    results = model.fit(method="statespace", method_kwargs={"maxiter": 1}, low_memory=True)
    assert_array_equal(results.params, plain.params)
    joint = tsinv.VARMAX(FRAME, measurement_error=False, **shared).fit(disp=False, maxiter=1000)
    panel = tsinv.fit_many(Y.to_frame("y"), (1, 0, 1), **shared)
    assert panel.results["y"].llf == plain.llf
    assert joint.llf == tsinv.VARMAX(FRAME).fit().llf
    assert_array_equal(plain.plot_diagnostics(figsize=(7, 5)).get_size_inches(), [7, 5])


@pytest.fixture(scope="module", params=["stationary", "integrated", "vector"])
def pair(request):
    if request.param == "vector":
        frame = FRAME.copy()
        frame.iloc[105, 0] = np.nan
        ours = tsinv.VARMAX(frame, order=(1, 0)).fit()
        return ours, ours.to_statsmodels(), None
    y = Y.mask(Y.index == Y.index[105])
    order = (1, int(request.param == "integrated"), 1)
    theirs = SARIMAX(y, X[:120], order, use_exact_diffuse=True, tolerance=0)
    ours = tsinv.fit(theirs)
    return ours, theirs.filter(ours.params), X[120:]


@pytest.mark.parametrize(
    ("start", "end", "dynamic"),
    [
        (1, None, False),
        (100, 125, False),
        (122, 125, False),
        (-5, None, False),
        (100, 110, True),
        (100, 125, 8),
        ("2009-03", "2011-06-01", "2010-01-01"),
        (dt.datetime(2010, 3, 1), pd.Timestamp("2011-06-01"), False),
    ],
)
def test_predictions_are_the_kalman_filters(pair, start, end, dynamic):
    ours, theirs, future = pair
    exog = future if end not in (None, 110) else None
    found, expected = (r.get_prediction(start, end, dynamic, exog=exog) for r in (ours, theirs))
    assert found.predicted_mean.index.equals(expected.predicted_mean.index)
    assert_allclose(found.predicted_mean, expected.predicted_mean, rtol=1e-7, atol=1e-8)
    assert_allclose(found.conf_int(), expected.conf_int(), rtol=1e-7, atol=1e-8)


def test_dynamic_prediction_from_no_data_is_the_mean():
    results = tsinv.ARIMA(Y.to_numpy(), order=(1, 0, 0)).filter([10, 0.6, 1.0])
    found = results.get_prediction(dynamic=True)
    assert_allclose(found.predicted_mean, np.full(120, 10))
    assert_allclose(found.se_mean, np.full(120, 1.25))


@pytest.mark.parametrize(
    ("index", "last", "steps"),
    [
        (pd.date_range("2024-01-01", periods=20), "2024-02", 40),
        (pd.date_range("2024-01-01", periods=20), dt.date(2024, 1, 22), 2),
        (pd.date_range("2024-01-01", periods=20), pd.Period("2024-01"), 11),
        (pd.date_range("2024-03-30", periods=20, freq="h", tz="Europe/Berlin"), "2024-03-31", 27),
        (pd.period_range("2020Q1", periods=20, freq="Q"), "2025", 4),
        (pd.period_range("2020Q1", periods=20, freq="Q"), pd.Timestamp("2025-05-05"), 2),
    ],
)
def test_forecast_up_to_a_date(index, last, steps):
    results = tsinv.ARIMA(Y[:20].set_axis(index), order=(1, 0, 0)).fit()
    pd.testing.assert_series_equal(results.forecast(last), results.forecast(steps))


def test_integers_are_positions_or_years():
    results = tsinv.ARIMA(Y[:20].set_axis(range(1990, 2010)), order=(1, 0, 0)).fit()
    assert list(results.predict(2009, 2011).index) == [2009, 2010, 2011]
    assert list(results.forecast("2011").index) == [2010, 2011]
    assert list(results.predict(19, 21).index) == [2009, 2010, 2011]
    shifted = tsinv.ARIMA(Y[:20].set_axis(range(1, 21)), order=(1, 0, 0)).fit()
    assert_array_equal(shifted.predict(20, 22), shifted.forecast(3))
    late = Y[:20].set_axis(range(100, 120))
    assert list(tsinv.ARIMA(late).fit().predict(100, 101).index) == [200, 201]
    assert list(tsinv.ARIMA(late.rename_axis("day")).fit().predict(100, 101).index) == [100, 101]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.predict("1990-01"), "data start at"),
        (lambda r: r.predict(-500), "data start at"),
        (lambda r: r.predict("soon"), "names no row"),
        (lambda r: r.predict([1, 2]), "names no row"),
        (lambda r: r.predict(5, 3), "before start"),
        (lambda r: r.predict(dynamic=True), "differencing takes 1"),
        (lambda r: r.predict(typ="linear"), "always in levels"),
        (lambda r: r.forecast("2005-01"), "data run to"),
        (lambda r: r.forecast(None), "names no row"),
    ],
)
def test_bad_rows(call, message):
    with pytest.raises(errors.InputError, match=message):
        call(tsinv.ARIMA(Y, order=(0, 1, 1)).fit())


def test_refit_keeps_fixed_parameters():
    past, whole = (
        tsinv.ARIMA(y, order=(1, 0, 1)).fit(fixed_params={"ma.L1": 0.2}) for y in (Y[:80], Y)
    )
    again = past.append(Y[80:], refit=True)
    assert again.fixed_params == ["ma.L1"]
    assert_allclose(again.params, whole.params, rtol=1e-4)
    assert_allclose(again.bse, whole.bse, rtol=1e-3)


def test_exog_with_other_dates_is_told_from_exog_with_gaps():
    results = tsinv.ARIMA(Y, X).fit()
    with pytest.raises(errors.DataError, match=r"2001-02-01, and .* 2011-01-01 .*to_numpy"):
        results.forecast(2, X[:2])
    with pytest.raises(errors.DataError, match="Fill it in"):
        results.forecast(2, X * np.nan)


def test_a_second_constant_is_traced_to_the_trend():
    with pytest.raises(errors.DataError, match='trend="n"'):
        tsinv.ARIMA(Y, X.assign(const=1.0)).fit()


def test_one_column_gives_what_a_series_gives():
    expected, found = (tsinv.ARIMA(y[:100], order=(1, 0, 0)).fit() for y in (Y, Y.to_frame()))
    pd.testing.assert_series_equal(found.resid, expected.resid)
    pd.testing.assert_series_equal(
        found.append(Y.to_frame()[100:]).forecast(2), expected.append(Y[100:]).forecast(2)
    )
    assert tsinv.ARIMA(Y.to_numpy()[:, None]).fit().forecast(2).shape == (2,)


@pytest.mark.parametrize("gaps", [[], [5, 6, 70]])
@pytest.mark.parametrize("options", [{}, {"fixed_params": {"ar.L1": 0.5}}])
def test_a_timestamp_as_regressor_is_a_shifted_count(gaps, options):
    t, y = np.arange(120.0), Y.to_numpy() + 0.25 * np.arange(120)
    y[gaps] = t[gaps] = np.nan
    near, far = (tsinv.ARIMA(y, t + origin, (1, 0, 0)).fit(**options) for origin in (0, 1.7e9))
    assert far.llf == pytest.approx(near.llf, abs=1e-6)
    assert_allclose(far.params[1:], near.params[1:], rtol=1e-6)
    assert_allclose(far.bse[1:], near.bse[1:], rtol=1e-5)
    assert far.bse[0] == pytest.approx(1.7e9 * near.bse[1], rel=1e-5)
    assert_allclose(far.forecast(1, [1.7e9 + 120]), near.forecast(1, [120]), rtol=1e-7)
    assert far.model.fit(far.params, **options).llf == pytest.approx(near.llf, abs=1e-6)


def test_varmax_refuses_a_level_that_drowns_the_series():
    with pytest.raises(errors.DataError, match=r"'b'.*Subtract that level"):
        tsinv.VARMAX(FRAME + np.array([0, 1e10, 0])).fit()
