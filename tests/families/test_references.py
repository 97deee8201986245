"""The public interface reaches the optima, standard errors and forecasts of R and Stata."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.tests.results import results_sarimax, results_varmax

import tsinv

R_CASES = json.loads((Path(__file__).parents[1] / "reference" / "r-arima.json").read_text())


@pytest.mark.parametrize("case", R_CASES, ids=lambda c: f"{c['series'][:20]}{c['order']}")
def test_r(case):
    model = tsinv.ARIMA(*(case[k] for k in ("endog", "exog", "order", "seasonal_order", "trend")))
    assert_allclose(model.loglike(case["params"]), case["exact_loglike"], rtol=1e-8)

    results = model.fit()
    assert results.converged
    assert results.llf >= case["exact_loglike"] - 1e-3
    assert_allclose(results.bse[:-1], case["r_bse"], rtol=0.05)
    if case["exog"] is None:
        assert_allclose(results.forecast(6), case["r_forecast"], rtol=1e-4)
        forecast = model.filter(case["params"]).get_forecast(6)
        assert_allclose(forecast.predicted_mean, case["r_forecast"], rtol=1e-4)
        assert_allclose(forecast.se_mean, case["r_forecast_se"], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "transform", "arguments"),
    [
        ("wpi1_ar3", np.diff, {"order": (3, 0, 0), "trend": "n"}),
        ("wpi1_stationary", np.array, {"order": (1, 1, 1), "trend": "t"}),
        ("wpi1_seasonal", np.log, {"order": (1, 1, [1, 4]), "trend": "t"}),
        ("air2_stationary", np.log, {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}),
    ],
)
def test_stata_arima(name, transform, arguments):
    stata = getattr(results_sarimax, name)
    results = tsinv.ARIMA(transform(stata["data"]), **arguments).fit()
    kinds = "mean", "ar", "ma", "seasonal_ma"
    coefficients = np.concatenate([stata.get(f"params_{kind}", []) for kind in kinds])
    assert_allclose(results.params[:-1], coefficients, atol=1e-3)
    assert_allclose(results.llf, stata["loglike"], atol=1e-3)
    assert_allclose([results.aic, results.bic], [stata["aic"], stata["bic"]], atol=2e-3)
    errors = np.concatenate([stata.get(f"se_{kind}_oim", []) for kind in kinds])
    if not len(errors):  # Stata's errors for this case are of another kind, so statsmodels judges.
        theirs = SARIMAX(transform(stata["data"]), **arguments)
        errors = theirs.smooth(results.params, cov_type="approx").bse[:-1]
    assert_allclose(results.bse[:-1], errors, rtol=0.01)


def test_stata_regression():
    stata = results_sarimax.friedman2_mle
    data = pd.DataFrame(stata["data"])
    results = tsinv.ARIMA(data["consump"], data[["m2"]], order=(1, 0, 1)).fit()
    assert_allclose(results.llf, stata["loglike"], atol=1e-3)
    assert_allclose(results.params[["const", "m2"]], stata["params_exog"], rtol=2e-3)


def test_stata_mean_is_sarimax_intercept():
    stata = results_sarimax.wpi1_stationary
    intercept, ar, _, _ = tsinv.fit(SARIMAX(stata["data"], order=(1, 1, 1), trend="c")).params
    assert_allclose(intercept / (1 - ar), stata["params_mean"][0], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "columns", "p", "covariance"),
    [
        ("lutkepohl_var1", 3, 1, "unstructured"),
        ("lutkepohl_var1_diag", 3, 1, "diagonal"),
        ("lutkepohl_var1_obs_intercept", 3, 1, "diagonal"),
        ("lutkepohl_var2", 2, 2, "unstructured"),
    ],
)
def test_stata_var(name, columns, p, covariance):
    stata = getattr(results_varmax, name)
    growth = np.diff(np.log(results_varmax.lutkepohl_data), axis=0)[:75, :columns]
    trend = "c" if "obs_intercept" in stata else "n"
    results = tsinv.VARMAX(growth, None, (p, 0), trend, covariance).fit()
    assert results.converged
    assert_allclose(results.llf, stata["loglike"], atol=1e-3)
    count, first = p * columns**2, columns * (trend == "c")
    assert_allclose(results.params[first:][:count], stata["params"][:count], atol=1e-3)
    assert_allclose(results.bse[first:][:count] ** 2, stata["var_oim"][:count], rtol=0.01)


@pytest.mark.parametrize(("name", "order"), [("fred_varma11", (1, 1)), ("fred_vma1", (0, 1))])
def test_stata_varma_with_fixed_zeros(name, order):
    stata = getattr(results_varmax, name)
    table = pd.read_stata(Path(results_varmax.__file__).with_name("manufac.dta"))
    model = tsinv.VARMAX(table[["lncaputil", "lnhours"]].diff()[1:], None, order, "n", "diagonal")
    zeros = {k: 0 for k, value in zip(model.param_names, stata["params"], strict=True) if not value}
    results = model.fit(fixed_params=zeros)
    assert_allclose(results.llf, stata["loglike"], atol=1e-3)
    assert_allclose(results.params, stata["params"], rtol=2e-3)
    assert_allclose(results.bse**2, stata["var_oim"], rtol=0.02)
    assert_allclose(results.aic, stata["aic"], atol=2e-3)
