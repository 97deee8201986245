"""Unfitted statsmodels models, read and built again."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import ARIMA, SARIMAX, VARMAX, AutoReg

import tsinv
from tests.interop.test_statsmodels import DATES, EXOG, FRAME, Y, at_some_params, kalman_loglike
from tsinv.errors import SizeLimitError, UnsupportedModelError
from tsinv.families.base import model_of
from tsinv.interop.conversion import read_problem

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:Estimation of VARMA")

SEASONAL = {"order": ([1, 3], 1, 1), "seasonal_order": (0, 1, [0, 1], 4)}


@pytest.mark.parametrize(
    "make",
    [
        lambda: ARIMA(Y, order=(1, 0, 0)),
        lambda: ARIMA(Y, EXOG, trend=[0, 0, 1], trend_offset=7, **SEASONAL),
        lambda: ARIMA(Y.to_numpy(), EXOG["u"].to_numpy(), (0, 0, 1), concentrate_scale=True),
        lambda: SARIMAX(Y, EXOG, trend="ct", trend_offset=-3, **SEASONAL),
        lambda: SARIMAX(Y, EXOG, trend="ct", simple_differencing=True, **SEASONAL),
        lambda: SARIMAX(Y, trend="c", hamilton_representation=True),
        lambda: VARMAX(FRAME, EXOG, (1, 1), "t", "diagonal", trend_offset=4),
        lambda: VARMAX(FRAME.to_numpy(), order=(0, 1), trend="n"),
    ],
)
def test_a_model_survives_the_round_trip(make):
    expected = at_some_params(make())
    results = model_of(read_problem(make())).filter(np.asarray(expected.params)).to_statsmodels()
    assert type(results.model) is type(expected.model)
    assert results.param_names == expected.param_names
    exact = (
        expected.llf
        if expected.model.__dict__.get("concentrate_scale")
        else kalman_loglike(expected)
    )
    assert_allclose(results.llf, exact, rtol=1e-9)


def test_fixed_parameters_are_read():
    model = ARIMA(Y, order=(1, 0, 1))
    with model.fix_params({"ar.L1": 0.2}):
        assert tsinv.fit(model).params["ar.L1"] == 0.2
    assert tsinv.fit(model).fixed_params == []


def test_statsmodels_gets_a_frequency_and_no_missing_regressor():
    y = Y.set_axis(pd.DatetimeIndex(DATES, freq=None)).mask(Y > 2)
    model = tsinv.ARIMA(y, EXOG.set_axis(y.index).mask(y.isna(), axis=0), (1, 0, 0))
    forecast = model.filter([1, 1, 1, 0.5, 1]).to_statsmodels().forecast(1, exog=[[0, 0]])
    assert_array_equal(forecast.index, DATES.shift(1)[-1:])
    assert y.index.freq is None


def test_a_long_period_is_filtered_in_little_memory_or_refused():
    y = np.random.default_rng(0).normal(size=1000)
    short, long = (
        tsinv.ARIMA(y, seasonal_order=(0, 0, 1, s)).filter([0, -0.5, 1]) for s in (96, 8760)
    )
    results = short.to_statsmodels()
    assert results.filter_results.memory_no_predicted_cov
    assert_allclose(results.forecast(2), short.forecast(2))
    with pytest.raises(SizeLimitError, match="8,761"):
        long.to_statsmodels()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SARIMAX(Y, measurement_error=True), "measurement_error"),
        (lambda: VARMAX(FRAME, measurement_error=True), "measurement_error"),
        (lambda: SARIMAX(Y, EXOG, mle_regression=False), "mle_regression"),
        (lambda: SARIMAX(Y, trend="t", hamilton_representation=True), "hamilton_representation"),
        (lambda: at_some_params(SARIMAX(Y)), r"results\.model"),
        (lambda: AutoReg(Y, 1), "AutoReg"),
    ],
)
def test_what_cannot_be_estimated_is_named(make, message):
    with pytest.raises(UnsupportedModelError, match=message):
        tsinv.fit(make())
