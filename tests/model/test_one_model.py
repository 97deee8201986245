"""Every way into and out of a model gives the numbers of dense algebra, whatever features cross."""

import pickle
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.api import ARIMA, SARIMAX

import tsinv
from tests.kernels.dense import differencing

pytestmark = pytest.mark.filterwarnings(
    "ignore:::statsmodels", "ignore::tsinv.errors.ConvergenceWarning"
)
ROWS, STEPS, PERIOD = 50, 3, 4
DATES = pd.period_range("2000Q1", periods=ROWS + STEPS, freq="Q")


class Features(NamedTuple):
    seed: int
    kind: str
    d: int
    D: int
    season: bool
    trend: bool
    exog: bool
    gaps: bool
    fixed: bool
    unit: float

    @property
    def lags(self):
        return (1,) * self.d + (PERIOD,) * self.D

    def data(self):
        rng = np.random.default_rng(self.seed)
        x, y = rng.normal(size=ROWS + STEPS).cumsum(), rng.normal(size=ROWS + 1)
        y = lfilter([1, 0.5], [1, -0.4], y)[1:]
        for lag in self.lags:
            y = lfilter([1], np.r_[1, np.zeros(lag - 1), -1], y)
        y = self.unit * (y + self.exog * 2 * x[:ROWS])
        if self.gaps:
            y[rng.choice(np.arange(6, ROWS), 4, replace=False)] = np.nan
        return pd.Series(y, DATES[:ROWS], name="y"), pd.DataFrame(
            {"x": x}, DATES
        ) if self.exog else None

    def statsmodels(self, rows=ROWS):
        y, x = self.data()
        orders = {"order": (1, self.d, 1), "seasonal_order": (int(self.season), self.D, 0, PERIOD)}
        x = None if x is None else x[:rows]
        if self.kind == "ARIMA":
            trend = [0] * len(self.lags) + [1] if self.trend else "n"
            return ARIMA(y[:rows], x, trend=trend, **orders)
        trend = "c" if self.trend else "n"
        return SARIMAX(
            y[:rows], x, trend=trend, simple_differencing=self.kind == "simple", **orders
        )


def dense(features, params, as_differences):
    """Return the likelihood, the forecasts, their errors and the outlier scores."""
    y, x = features.data()
    y, total, lags = np.r_[y, [np.nan] * STEPS], ROWS + STEPS, features.lags
    season = np.r_[1, np.zeros(PERIOD - 1), -params.get("ar.S.L4", 0)]
    ar = np.convolve([1, -params["ar.L1"]], season)
    psi = lfilter([1, params["ma.L1"]], ar, np.eye(1, 60_000)[0])
    gamma = params["sigma2"] * np.array([psi[k:] @ psi[: len(psi) - k] for k in range(total)])
    regression = np.zeros(total) if x is None else params["x"] * x["x"].to_numpy()
    level = params.iloc[0] if features.trend else 0
    D = differencing(lags, total, 1)
    if features.kind == "ARIMA":
        mean = regression + level * np.arange(1.0, total + 1) ** len(lags)
    else:
        mean = regression + np.linalg.lstsq(D, np.full(len(D), level / ar.sum()), rcond=None)[0]
    if as_differences:
        for lag in lags:
            y, mean = y[lag:] - y[:-lag], mean[lag:] - mean[:-lag]
        y[-STEPS:], D = np.nan, np.eye(len(y))
    T = toeplitz(gamma[: len(D)])
    precision, gaps = D.T @ np.linalg.solve(T, D), np.isnan(y)
    among, across = precision[np.ix_(gaps, gaps)], precision[np.ix_(gaps, ~gaps)]
    centred, cov = (y - mean)[~gaps], np.linalg.inv(among)
    seen = precision[np.ix_(~gaps, ~gaps)] - across.T @ cov @ across
    logdet = np.linalg.slogdet(T)[1] + np.linalg.slogdet(among)[1]
    llf = -((len(D) - gaps.sum()) * np.log(2 * np.pi) + logdet + centred @ seen @ centred) / 2
    forecast = (mean[gaps] - cov @ across @ centred)[-STEPS:]
    return (
        llf,
        forecast,
        np.sqrt(cov.diagonal()[-STEPS:]),
        seen @ centred / np.sqrt(seen.diagonal()),
    )


def assert_analyses_agree(results, expected, *data):
    assert_allclose(tsinv.loglike(results, *data), expected[0], rtol=1e-7, atol=1e-6)
    assert_allclose(tsinv.leave_one_out(results, *data).zscore.dropna(), expected[3], atol=1e-6)


flags = st.booleans()


@settings(
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    st.builds(
        Features,
        st.integers(0, 1000),
        st.sampled_from(["ARIMA", "SARIMAX", "simple"]),
        st.integers(0, 1),
        st.integers(0, 1),
        *[flags] * 5,
        st.sampled_from([1e-3, 1.0, 1e6]),
    )
)
def test_all_ways_agree_with_dense_algebra(tmp_path, features):
    y, x = features.data()
    past, future = (None, None) if x is None else (x[:ROWS], x[ROWS:])
    fixed = {"ar.L1": 0.4} if features.fixed else {}
    early = tsinv.fit(features.statsmodels(ROWS - 5), fixed_params=fixed)
    fitted = tsinv.fit(features.statsmodels(), fixed_params=fixed)
    fitted.save(tmp_path / "fit")
    ways = [
        fitted,
        fitted.model.filter(fitted.params),
        tsinv.load(tmp_path / "fit"),
        pickle.loads(pickle.dumps(fitted)),
        early.append(y[-5:], None if x is None else past[-5:]),
        early.apply(y, past),
    ]
    for results in ways:
        # The sums of the oracle do not converge at an AR root on the circle.
        if np.abs(results.arroots).min() < 1.001:
            continue
        expected = dense(features, results.params, features.kind == "simple")
        assert_allclose(results.llf, expected[0], rtol=1e-7, atol=1e-6)
        assert_analyses_agree(results, expected)
        assert_analyses_agree(results, expected, y, past)
        forecast = results.get_forecast(STEPS, future)
        assert_allclose(forecast.predicted_mean, expected[1], atol=1e-6 * expected[2][0])
        assert_allclose(forecast.se_mean, expected[2], rtol=1e-6)
    if np.abs(fitted.arroots).min() < 1.001:
        return
    expected = dense(features, fitted.params, features.kind == "simple")
    exported = fitted.to_statsmodels()
    assert_analyses_agree(exported, expected)
    assert_allclose([exported.llf, exported.aic], [expected[0], fitted.aic], rtol=1e-6, atol=1e-5)
    if features.kind != "simple" or x is None:
        assert_allclose(
            exported.forecast(STEPS, exog=future), expected[1], atol=1e-5 * expected[2][0]
        )
    # Results that statsmodels made itself stand for the levels, even under simple differencing.
    theirs = features.statsmodels().filter(fitted.params, cov_type="none")
    assert_analyses_agree(theirs, dense(features, fitted.params, False))


def test_exog_rows_that_differencing_drops_are_not_needed():
    macro = tsinv.datasets.macro()
    y, x = np.log(macro[["realgdp", "realinv"]]), macro[["unemp"]].diff().shift()
    with_gaps, filled = (tsinv.VARMAX(y, e, order=(1, 1, 0)).fit() for e in (x, x.fillna(0)))
    assert_allclose([with_gaps.llf, tsinv.loglike(with_gaps, y, x)], filled.llf)
    assert_allclose(
        tsinv.leave_one_out(with_gaps).zscore, tsinv.leave_one_out(filled).zscore, atol=1e-5
    )


def test_a_fit_uses_the_data_that_the_statsmodels_model_holds():
    buffer = tsinv.VarmaProcess(ar=[0.6]).simulate(200, 0)
    model, expected = ARIMA(buffer, order=(1, 0, 0)), tsinv.ARIMA(buffer, order=(1, 0, 0)).fit()
    buffer[:] = 0
    assert_allclose(tsinv.fit(model).params, expected.params)
