"""ARFIMA and VARFIMA, against dense matrices from the textbook autocovariances."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import gamma, gammaln, gammasgn
from statsmodels.tools.numdiff import approx_hess3

import tsinv
from tests import oracles
from tsinv.errors import BoundaryWarning, DataError, InputError, SizeLimitError


def noise_covariance(d, k):
    """Sowell's E[X_{t+k} X_t'] for series that share one unit white noise."""
    if k < 0:
        return noise_covariance(d, -k).T
    i, j = d[:, None], d[None, :]
    ratio = gammasgn(k + i) * np.exp(gammaln(k + i) - gammaln(k + 1 - j))
    return gamma(1 - i - j) / (gamma(i) * gamma(1 - i)) * ratio


def dense(d, short, n, reach=120):
    d, u = np.atleast_1d(d), oracles.autocovariance(short, reach + 1)
    u = np.concatenate([u[:0:-1].swapaxes(1, 2), u])
    g = np.array([noise_covariance(d, k) for k in range(-reach, n + reach)])
    return oracles.block_toeplitz(
        np.array([(u[::-1] * g[k : k + len(u)]).sum(axis=0) for k in range(n)])
    )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.floats(-0.49, 0.49).filter(lambda d: abs(d) > 1e-3),
    st.floats(-0.7, 0.7),
    st.floats(-1.5, 1.5),
)
def test_the_likelihood_with_a_season_exog_and_gaps(d, ar, ma):
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((2, 50))
    y[[0, 7, 8, 30]] = np.nan
    model = tsinv.ARFIMA(y, x, order=(1, 1), seasonal_order=(0, 0, 1, 4))
    assert model.param_names == ["const", "x1", "d", "ar.L1", "ma.L1", "ma.S.L4", "sigma2"]
    short = tsinv.VarmaProcess([ar], [ma], 2.0, [([], [0.4], 4)])
    expected = oracles.gaussian_loglike(dense(d, short, 50), y - 0.3 - 0.5 * x)
    assert model.loglike([0.3, 0.5, d, ar, ma, 0.4, 2.0]) == pytest.approx(expected, rel=1e-9)


def test_the_varves_give_the_published_memory():
    varves = pd.read_csv(files("astsa") / "data/csv/varve.csv").iloc[:, -1]
    results = tsinv.ARFIMA(np.log(varves)).fit()
    assert results.params["d"] == pytest.approx(0.3728, abs=1e-4)  # R's arfima
    assert results.bse["d"] == pytest.approx(0.0273, abs=1e-4)


def test_the_fit_its_errors_and_its_forecasts_are_those_of_the_dense_matrix():
    y = tsinv.datasets.nile().to_numpy() / 100
    y[[10, 50]] = np.nan

    def loglike(x):
        return oracles.gaussian_loglike(dense(x[1], tsinv.VarmaProcess(cov=x[2]), 100, 0), y - x[0])

    results = tsinv.ARFIMA(y).fit()
    best = minimize(lambda x: -loglike(x), [9, 0.3, 2], bounds=[(5, 15), (0.1, 0.49), (1, 4)])
    assert results.llf == pytest.approx(-best.fun, abs=1e-6)
    np.testing.assert_allclose(
        results.cov_params(),
        np.linalg.inv(-approx_hess3(results.params, loglike)),
        rtol=2e-3,
        atol=1e-5,
    )

    mean, d, variance = results.params
    matrix, seen = dense(d, tsinv.VarmaProcess(cov=variance), 105, 0), np.flatnonzero(~np.isnan(y))
    weights = np.linalg.solve(matrix[np.ix_(seen, seen)], matrix[seen, 100:])
    forecast = results.get_forecast(5)
    np.testing.assert_allclose(forecast.predicted_mean, mean + (y[seen] - mean) @ weights)
    np.testing.assert_allclose(
        forecast.se_mean**2, (matrix[100:, 100:] - matrix[100:, seen] @ weights).diagonal()
    )


@pytest.mark.filterwarnings("ignore::tsinv.errors.BoundaryWarning")
def test_a_fit_is_never_below_a_nested_one_and_lists_its_maxima():
    y = tsinv.datasets.nile()
    results = tsinv.ARFIMA(y, order=(1, 1)).fit()
    nested = [
        tsinv.ARFIMA(y, order=(1, 0)),
        tsinv.ARFIMA(y, order=(0, 1)),
        tsinv.ARIMA(y, order=(1, 0, 1)),
    ]
    assert results.llf > max(model.fit().llf for model in nested) - 1e-6
    assert len(results.maxima) > 1
    assert abs(results.params["ma.L1"]) <= 1


def test_no_memory_is_arima():
    y = np.log(tsinv.datasets.airline())
    arima = tsinv.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    held = tsinv.ARFIMA(y, None, (0, 1), (0, 1, 1, 12), differences=1).fit(fixed_params={"d": 0})
    assert held.llf == pytest.approx(arima.llf, abs=1e-6)
    pd.testing.assert_frame_equal(
        held.get_forecast(14).summary_frame(), arima.get_forecast(14).summary_frame(), rtol=1e-4
    )


@pytest.mark.parametrize(
    ("sums", "differences", "remedy"), [(1, 0, "differences=1"), (0, 1, "differences=0")]
)
def test_a_memory_at_the_boundary_names_differences(sums, differences, remedy):
    noise = np.random.default_rng(0).standard_normal(300)
    with pytest.warns(BoundaryWarning, match=remedy):
        tsinv.ARFIMA(noise.cumsum() if sums else noise, differences=differences).fit()


def test_a_vector_process_in_every_function():
    d, short = (
        np.array([0.35, -0.2]),
        ([[[0.4, 0.2], [-0.1, 0.3]]], [[[0.2, 0], [0.3, -0.4]]], [[1, 0.4], [0.4, 2]]),
    )
    process, matrix = tsinv.FarimaProcess(d, *short), dense(d, tsinv.VarmaProcess(*short), 31)
    np.testing.assert_allclose(tsinv.inverse(process, 31).toarray() @ matrix, np.eye(62), atol=1e-9)
    weights = np.linalg.solve(matrix[:60, :60], matrix[:60, 60:]).reshape(30, 2, 2)
    np.testing.assert_allclose(
        tsinv.predictor(process, 30).coefficients, weights[::-1].swapaxes(1, 2), atol=1e-9
    )
    y = process.simulate(31, 0)
    y[[3, 9, 9], [0, 0, 1]] = np.nan
    assert tsinv.loglike(process, y) == pytest.approx(
        oracles.gaussian_loglike(matrix, y), rel=1e-10
    )


def test_varfima_reports_the_dense_likelihood_of_its_parameters():
    y = tsinv.FarimaProcess([0.1, 0.3], [[[0.4, 0.3], [0, 0.2]]]).simulate(150, 1) + np.array(
        [5, -5]
    )
    results = tsinv.VARFIMA(pd.DataFrame(y, columns=["a", "b"]), order=(1, 0)).fit()
    assert results.param_names[:6] == ["const.a", "const.b", "d.a", "d.b", "L1.a.a", "L1.b.a"]
    x = results.params.to_numpy()
    lower = np.array([[x[8], 0], x[9:]])
    matrix = dense(
        x[2:4], tsinv.VarmaProcess([x[4:8].reshape(2, 2)], cov=lower @ lower.T), 150, 400
    )
    assert results.llf == pytest.approx(oracles.gaussian_loglike(matrix, y - x[:2]), rel=1e-9)
    assert np.abs(results.model.score(x) * results.bse).max() < 0.01
    assert np.isfinite(tsinv.convergence(results, [5, 10]).table["error"]).all()


def test_the_errors_of_varfima_match_the_spread_of_its_estimates():
    process = tsinv.FarimaProcess([0.2, 0.2], variance=[[1, 0.5], [0.5, 1]])
    fits = [
        tsinv.VARFIMA(process.simulate(200, seed), trend="n", common_d=True).fit()
        for seed in range(60)
    ]
    z = np.array([(fit.params - [0.2, 1, 0.5, 0.75**0.5]) / fit.bse for fit in fits])
    # The spread of 60 draws has a standard error of 0.09.
    np.testing.assert_allclose(z.std(axis=0), 1, atol=0.28)


Y = np.random.default_rng(0).standard_normal((40, 2))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: tsinv.ARFIMA(Y), DataError, "VARFIMA"),
        (lambda: tsinv.ARFIMA(Y[:, 0], order=(1, 1, 1)), InputError, "differences"),
        (lambda: tsinv.ARFIMA(Y[:, 0], differences=0.4), InputError, "differences"),
        (lambda: tsinv.ARFIMA(Y[:3, 0]).fit(), DataError, "Too few"),
        (lambda: tsinv.ARFIMA(Y[:, 0]).fit(fixed_params={"d": 0.7}), tsinv.TsinvError, "fixed"),
        (lambda: tsinv.VARFIMA(Y[:, [0, 0]]).fit(), DataError, "determine exactly"),
        (lambda: tsinv.VARFIMA(Y, common_d="yes"), InputError, "common_d"),
        (lambda: tsinv.VARFIMA(Y.T), SizeLimitError, "40 series"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("y", [np.arange(50.0), np.tile([1.0, -1.0], 15)])
def test_a_series_without_noise_gets_a_warning(y):
    with pytest.warns(tsinv.TsinvWarning):
        assert np.isfinite(tsinv.ARFIMA(y, order=(1, 0)).fit().llf)


def test_a_fixed_coefficient_may_need_the_others_to_be_stationary():
    y, fixed = tsinv.datasets.nile(), {"ar.L1": 1.6}
    short = tsinv.ARIMA(y, order=(2, 0, 0)).fit(fixed_params=fixed)
    results = tsinv.ARFIMA(y, order=(2, 0)).fit(fixed_params=fixed | {"d": 0})
    assert results.llf == pytest.approx(short.llf, abs=1e-6)
