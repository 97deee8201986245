"""Names, order and meaning are statsmodels', judged by its Kalman filter with no shortcuts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

import tsinv
from tests.samples import AIRLINE, monthly, passengers, regressors, vector
from tsinv.errors import UnsupportedModelError

pytestmark = pytest.mark.filterwarnings("ignore:Estimation of VARMA")

TRENDS = [None, "n", "c", "t", "ct", "ctt", [1, 0, 1], [0, 0, 1]]
Y, X, FRAME = monthly(80), regressors(86).astype(float), vector(80)
PAST, FUTURE = X[:80], X[80:]


def assert_same_model(ours, theirs, future=None, skip=0):
    """Compare the likelihood, the one-step predictions and the forecasts at our estimates."""
    assert ours.param_names == list(theirs.param_names)
    theirs.ssm.tolerance = 0
    kalman = theirs.filter(np.asarray(ours.params), cov_type="none")
    if not skip:
        assert_allclose(ours.llf, kalman.llf, rtol=1e-9)
    fitted = np.asarray(kalman.fittedvalues)
    assert_allclose(np.asarray(ours.fittedvalues)[skip:], fitted[skip:], atol=1e-7)
    mine, other = ours.get_forecast(6, future), kalman.get_forecast(6, exog=future)
    assert_allclose(mine.predicted_mean, other.predicted_mean, atol=1e-7)
    assert_allclose(mine.se_mean, other.se_mean, rtol=1e-7)
    return kalman


@pytest.mark.parametrize("trend", TRENDS, ids=str)
@pytest.mark.parametrize("endog", [Y, Y.to_numpy()], ids=["series", "array"])
@pytest.mark.parametrize("exog", [None, PAST, PAST.to_numpy(), PAST["price"]], ids=type)
def test_arima_names(endog, exog, trend):
    arguments = {"order": ([1, 3], 0, 1), "seasonal_order": (1, 0, [2], 4), "trend": trend}
    theirs = ARIMA(endog, exog, **arguments).param_names
    assert tsinv.ARIMA(endog, exog, **arguments).param_names == theirs


@pytest.mark.parametrize("trend", TRENDS, ids=str)
@pytest.mark.parametrize("kind", [ARIMA, SARIMAX])
def test_trend_and_exog_keep_their_meaning(kind, trend):
    gappy = Y.mask(np.isin(np.arange(80), [0, 17, 18, 79]))
    model = kind(gappy, PAST, (1, 0, 1), (1, 0, 0, 4), trend=trend)
    assert_same_model(tsinv.fit(model), model, FUTURE)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_sarimax_trend_under_differencing(trend):
    model = SARIMAX(Y.cumsum(), PAST, (1, 1, 0), (0, 1, 1, 4), trend, use_exact_diffuse=True)
    assert_same_model(tsinv.fit(model), model, FUTURE, skip=5)


@pytest.mark.parametrize("concentrate", [False, True])
@pytest.mark.parametrize("trend", ["n", "ct"])
def test_simple_differencing_and_concentrated_scale(trend, concentrate):
    options = {"simple_differencing": True, "concentrate_scale": concentrate, "trend_offset": 3}
    model = SARIMAX(Y.cumsum(), None, (1, 1, 1), (0, 1, 0, 4), trend, **options)
    ours = tsinv.fit(model)
    kalman = assert_same_model(ours, model)
    assert_allclose([ours.scale, ours.aic, ours.aicc], [kalman.scale, kalman.aic, kalman.aicc])
    assert ours.resid.index.equals(Y.index[5:])
    point = ours.params.to_numpy() * 0.9
    assert_allclose(ours.model.loglike(point), model.loglike(point), rtol=1e-9)
    assert_allclose(ours.model.score(point), model.score(point), rtol=1e-5)


def test_concentrated_scale_changes_only_the_parameter_list():
    full = tsinv.ARIMA(Y, order=(1, 0, 1)).fit()
    short = tsinv.ARIMA(Y, order=(1, 0, 1), concentrate_scale=True).fit()
    assert_allclose([*short.params, short.scale], full.params)
    assert_allclose(short.cov_params(), full.cov_params().iloc[:-1, :-1])
    assert short.model.loglike([10, 1.2, 0]) == -np.inf
    assert "sigma2" not in str(short.summary())


@pytest.mark.parametrize("pandas", [True, False])
@pytest.mark.parametrize(
    ("order", "trend", "covariance", "with_exog"),
    [
        ((1, 0), "c", "unstructured", False),
        ((2, 0), "ct", "diagonal", True),
        ((0, 1), "t", "unstructured", True),
        ((1, 1), "n", "diagonal", False),
        ((1, 0), [1, 0, 1], "unstructured", True),
    ],
)
def test_varmax(order, trend, covariance, with_exog, pandas):
    endog = FRAME.mask(np.isin(np.arange(240), [4, 30, 31, 32, 100]).reshape(80, 3))
    exog, future = (PAST, FUTURE) if with_exog else (None, None)
    if not pandas:
        endog, exog, future = (x if x is None else x.to_numpy() for x in (endog, exog, future))
    model = VARMAX(endog, exog, order, trend, covariance)
    ours = tsinv.fit(model)
    kalman = assert_same_model(ours, model, future)
    assert_allclose(ours.aic, kalman.aic)
    # statsmodels counts the one empty row too.
    assert_allclose(ours.bic, kalman.bic + ours.df_model * np.log(79 / 80))
    assert np.array_equal(
        tsinv.VARMAX(endog, exog, order, trend, covariance).fit().params, ours.params
    )


def test_integrated_varmax_is_the_model_of_the_differences():
    levels = FRAME.cumsum()
    ours = tsinv.VARMAX(levels, PAST, (1, 1, 0), "ct").fit()
    differences = tsinv.VARMAX(levels.diff()[1:], PAST[1:], (1, 0), "ct").filter(ours.params)
    assert_allclose(ours.llf, differences.llf)
    assert_allclose(ours.resid[1:], differences.resid, atol=1e-8)
    ahead = differences.forecast(6, FUTURE)
    assert_allclose(ours.forecast(6, FUTURE), levels.iloc[-1] + ahead.cumsum())
    assert_allclose(ours.to_statsmodels().forecast(6, exog=FUTURE), ahead)


def test_optimum_is_at_least_statsmodels():
    model = SARIMAX(Y, PAST, (2, 0, 1), trend="c")
    theirs = model.fit(disp=False, maxiter=500)
    ours = tsinv.fit(model)
    assert ours.llf >= ours.model.loglike(theirs.params) - 1e-6


def test_fix_params_context_is_followed():
    model = SARIMAX(Y, order=(2, 0, 0), trend="c", enforce_stationarity=False)
    with model.fix_params({"ar.L2": 0.1}):
        results = tsinv.fit(model, fixed_params={"sigma2": 2.0})
    assert results.fixed_params == ["ar.L2", "sigma2"]
    assert list(results.params[results.fixed_params]) == [0.1, 2.0]


@pytest.mark.parametrize(
    "build",
    [
        lambda: tsinv.ARIMA(Y, PAST, (1, 0, [2]), trend="ct").fit(),
        lambda: tsinv.ARIMA(Y.to_numpy(), PAST, (1, 0, 0), concentrate_scale=True).fit(),
        lambda: tsinv.fit(SARIMAX(Y, PAST.to_numpy(), (1, 0, 0), trend="ct")),
        lambda: tsinv.VARMAX(FRAME, PAST).fit(fixed_params={"L1.c.a": 0}),
    ],
)
def test_to_statsmodels(build):
    ours = build()
    theirs = ours.to_statsmodels()
    assert_same_model(ours, theirs.model, FUTURE)
    assert_allclose(theirs.bse, ours.bse)


def test_to_statsmodels_of_a_vector_model_of_one_series():
    ours = tsinv.VARMAX(Y).fit()
    assert_allclose(ours.to_statsmodels().llf, ours.llf)


def test_to_statsmodels_continues_the_dates():
    ours = tsinv.ARIMA(passengers(), **AIRLINE).fit()
    pd.testing.assert_series_equal(
        ours.to_statsmodels().forecast(3), ours.forecast(3), check_names=False
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tsinv.fit(SARIMAX(Y, measurement_error=True)), "measurement_error"),
        (lambda: tsinv.fit(AutoReg(Y, 1)), "AutoReg"),
        (lambda: tsinv.fit(SARIMAX(Y).filter([0.5, 1])), "unfitted"),
        (lambda: tsinv.VARMAX(FRAME, order=(0, 0)).fit().to_statsmodels(), "refuses"),
        (
            lambda: (
                tsinv.ARIMA(Y, None, (0, 0, 0), [(1, 0, 0, 3), (1, 0, 0, 5)]).fit().to_statsmodels()
            ),
            "2 seasonal periods",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(UnsupportedModelError, match=message):
        call()
