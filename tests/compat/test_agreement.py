"""The quick answers against statsmodels itself, and against the filter that is built on demand."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa import api
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import tsinv
from tsinv import compat

N, STEPS = 70, 6
AIRLINE = {"order": (1, 1, 1), "seasonal_order": (0, 1, 1, 4)}
CASES = {
    "arma": ("ARIMA", {"order": (2, 0, 1)}),
    "drift": ("ARIMA", {"order": (1, 1, 0), "trend": "t"}),
    "seasonal": ("ARIMA", AIRLINE),
    "concentrated": ("ARIMA", AIRLINE | {"concentrate_scale": True}),
    "twice": ("SARIMAX", {"order": (0, 2, 1), "seasonal_order": (1, 0, 0, 4)}),
    "intercept": ("SARIMAX", AIRLINE | {"trend": "ct", "trend_offset": 3}),
    "lags": ("SARIMAX", {"order": (1, 0, [1, 3]), "trend": "c"}),
    "simple": ("SARIMAX", AIRLINE | {"simple_differencing": True, "trend": "ct"}),
    "hamilton": ("SARIMAX", {"order": (1, 0, 1), "trend": "c", "hamilton_representation": True}),
    "diffuse": ("SARIMAX", AIRLINE | {"use_exact_diffuse": True}),
    "var": ("VARMAX", {"order": (2, 0)}),
    "vma": ("VARMAX", {"order": (0, 1), "trend": "ct", "error_cov_type": "diagonal"}),
}
GAPS = {"complete": [], "gaps": [30, 31, 50, N - 1], "early-gaps": [0, 2, 7, 40]}


def sample(kind, gaps, with_exog):
    rng, index = np.random.default_rng(3), pd.date_range("2000", periods=N + STEPS, freq="QS")
    y = pd.DataFrame(rng.standard_normal((N, 2)), index[:N], ["a", "b"])
    y = y + 0.5 * y.shift(fill_value=0) + 2
    y.iloc[gaps, 0] = np.nan
    x = pd.DataFrame({"x": rng.standard_normal(N + STEPS)}, index)
    exog = (x[:N], x[N:]) if with_exog else (None, None)
    return (y if kind == "VARMAX" else y["a"].cumsum() / 5), *exog


@pytest.fixture(params=[(c, g, x) for c in CASES for g in GAPS for x in (0, 1)], ids=str)
def pair(request):
    """Our results, statsmodels' at the same parameters, future exog, and the gaps."""
    case, gaps, with_exog = request.param
    kind, arguments = CASES[case]
    y, x, later = sample(kind, GAPS[gaps], with_exog)
    ours = getattr(compat, kind)(y, x, **arguments).fit()
    model = getattr(api, kind)(y, x, **arguments)
    model.ssm.tolerance = 0
    return ours, model.smooth(ours.params), later, gaps


def same(ours, theirs, tolerance):
    assert type(ours) is type(theirs)
    if isinstance(ours, pd.Series | pd.DataFrame):
        for left, right in zip(ours.axes, theirs.axes, strict=True):
            pd.testing.assert_index_equal(left, right)
        assert getattr(ours.index, "freq", None) == getattr(theirs.index, "freq", None)
    assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)


def predictions(results, later):
    n = results.nobs
    yield results.get_forecast(STEPS, exog=later)
    yield results.get_prediction(20, n + STEPS - 1, exog=later)
    yield results.get_prediction(n + 2, n + STEPS - 1, exog=later)
    yield results.get_prediction(20, 40, dynamic=True)
    yield results.get_prediction("2006-01-01", n + STEPS - 1, dynamic="2010-01-01", exog=later)
    yield results.get_prediction(30, dynamic=-3)


def test_answers_are_those_of_statsmodels(pair):
    ours, theirs, later, gaps = pair
    # Its start is off by about one part in its variance of 1e6, times the size of the data.
    approximate = theirs.loglikelihood_burn > 0
    tolerance = 1e-4 if approximate else 1e-7
    for name in ("fittedvalues", "resid", "df_model", "nobs_effective", "nobs_diffuse"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), tolerance, tolerance)
    same(ours.resid, theirs.resid, tolerance)
    if approximate and gaps == "early-gaps":
        return  # It then counts diffuse rows in the likelihood and in the scale.
    for name in ("llf", "aic", "bic", "hqic", "aicc", "scale", "mse"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), tolerance, tolerance)
    for left, right in zip(predictions(ours, later), predictions(theirs, later), strict=True):
        same(left.predicted_mean, right.predicted_mean, tolerance)
        same(left.conf_int(), right.conf_int(), tolerance)
        same(left.summary_frame(), right.summary_frame(), tolerance)
    same(ours.test_normality(None), theirs.test_normality(None), 10 * tolerance)
    assert_allclose(ours.model.loglike(ours.params), ours.llf, 1e-12)
    expected = theirs.model.score_obs(theirs.params)
    scores = ours.model.score_obs(ours.params)
    assert_allclose(scores, expected, 1e-3, 1e-4 * np.abs(expected).max())


def test_the_deferred_filter_agrees_with_the_quick_answers(pair):
    ours, _, later, _ = pair
    quick = ours.filter_results
    full = quick.results.filter_results
    assert_allclose(full.llf, ours.llf, 1e-9)
    for name in ("forecasts", "forecasts_error", "forecasts_error_cov"):
        assert_allclose(getattr(quick, name), getattr(full, name), 1e-7, 1e-7)
    errors = quick.standardized_forecasts_error, full.standardized_forecasts_error
    assert_allclose(*errors, 1e-7, 1e-7)
    for prediction in predictions(ours, later):
        mean, variance = prediction.predicted_mean, prediction.var_pred_mean
        by_filter = prediction.prediction_results
        assert_allclose(mean, by_filter.forecasts.T.squeeze(), 1e-7, 1e-7)
        assert_allclose(variance, by_filter.forecasts_error_cov.T.squeeze(), 1e-7)


@pytest.mark.parametrize("case", CASES)
def test_no_estimate_is_worse_and_every_public_name_works(case):
    kind, arguments = CASES[case]
    y, x, _ = sample(kind, [], True)
    ours = getattr(compat, kind)(y, x, **arguments).fit()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = getattr(api, kind)(y, x, **arguments).fit()
    assert ours.llf >= ours.model.loglike(theirs.params) - 1e-7
    assert isinstance(ours, type(theirs))
    assert isinstance(ours._results, type(theirs._results))
    names = [name for name in dir(theirs) if name[0] != "_" and hasattr(theirs, name)]
    assert [name for name in names if name not in dir(ours) or not hasattr(ours, name)] == []


@pytest.mark.parametrize("cov_type", ["opg", "approx", "oim", "robust", "robust_approx"])
@pytest.mark.parametrize("case", ["drift", "concentrated", "var"])
def test_standard_errors(case, cov_type):
    kind, arguments = CASES[case]
    y, x, _ = sample(kind, GAPS["gaps"], True)
    ours = getattr(compat, kind)(y, x, **arguments).fit(cov_type=cov_type)
    theirs = getattr(api, kind)(y, x, **arguments).smooth(ours.params, cov_type=cov_type)
    assert_allclose(ours.bse, theirs.bse, 1e-3)


@pytest.mark.parametrize("units", [1e-4, 1e6])
def test_states_and_estimates_do_not_depend_on_the_units(units):
    y = sample("ARIMA", [], False)[0]
    plain, scaled = (compat.ARIMA(y * k, order=(1, 1, 0)).fit() for k in (1, units))
    assert_allclose(scaled.params.iloc[0], plain.params.iloc[0], 1e-6)
    assert_allclose(scaled.smoothed_state / units, plain.smoothed_state, 1e-6, 1e-9)


def test_the_usual_work_runs_no_filter(monkeypatch):
    def refuse(*arguments, **keywords):
        raise AssertionError("The Kalman filter ran.")

    monkeypatch.setattr(KalmanFilter, "_filter", refuse)
    y, x, later = sample("SARIMAX", GAPS["gaps"], True)
    for model in (compat.ARIMA, compat.SARIMAX):
        results = model(y, x, **AIRLINE, enforce_stationarity=False).fit()
        assert "nan" not in str(results.summary())
        assert len(results.plot_diagnostics().axes) == 4
        assert results.get_prediction().conf_int().notna().all(axis=None)
        assert all(len(prediction.conf_int()) for prediction in predictions(results, later))
        assert results.append(later["x"].rename("a"), later).nobs == N + STEPS
        assert results.apply(y[:40], x[:40], refit=True).nobs == 40
        assert_allclose(tsinv.loglike(results), results.llf, 1e-10)
        assert np.isfinite(tsinv.interpolate(results).mean).all()
        assert np.isfinite(tsinv.leave_one_out(results).zscore.iloc[10])
        results.remove_data()
        assert np.isfinite(results.bse).all()
    y = sample("VARMAX", GAPS["gaps"], True)[0]
    results = compat.VARMAX(y, x).fit()
    assert results.forecast(STEPS, exog=later).shape == (STEPS, 2)
    assert results.resid.shape == y.shape
    assert_allclose(tsinv.loglike(results), results.llf, 1e-10)
    assert tsinv.predictor(results, 5).n == 5
