"""Interpolation, leave-one-out, one-step predictions and forecasts, against dense conditioning."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import tsinv
from tests import oracles
from tests.analysis.precise_smoother import smooth
from tests.kernels.dense import differencing
from tsinv import VarmaProcess, errors
from tsinv.inference import innovations
from tsinv.kernels.layout import Layout

VECTOR = oracles.random_model(5, 3, 2, 1)
MODELS = {
    "arma": (VarmaProcess([0.6, -0.3], [0.4], 2.0), ()),
    "outside": (VarmaProcess([0.5], [2.5], 1e-12), (1,)),
    "twice integrated": (VarmaProcess(ma=[-0.5], cov=1e12), (1, 1)),
    "random walk": (VarmaProcess(), (1,)),
    "airline": (VarmaProcess(ma=[-0.4], seasonal=[([], [-0.6], 4)]), (1, 4)),
    "two seasons": (VarmaProcess([0.5], seasonal=[([0.4], [], 3), ([], [-1.0], 6)]), (6,)),
    "vector": (VarmaProcess(VECTOR.ar, VECTOR.ma, VECTOR.cov), ()),
    "integrated vector": (VarmaProcess(VECTOR.ar, VECTOR.ma, VECTOR.cov), (1,)),
}


def integrated(process, differences):
    """Return results of a real model whose differences are this process."""
    d, order = process.dimension, (len(process.ar), differences.count(1), len(process.ma))
    y = np.zeros((sum(differences) + 1, d))
    if d > 1:
        lags = [part.swapaxes(0, 1).ravel() for part in (process.ar, process.ma)]
        root = np.linalg.cholesky(process.cov)[np.tril_indices(d)]
        return tsinv.VARMAX(y, order=order, trend="n").filter(np.concatenate([*lags, root]))
    factors = {s: ((), ()) for s in differences if s > 1} | {
        s: (a, m) for a, m, s in process.seasonal
    }
    seasons = [(len(a), differences.count(s), len(m), s) for s, (a, m) in factors.items()]
    params = [
        process.ar,
        process.ma,
        *(part for f in factors.values() for part in f),
        [process.cov],
    ]
    return tsinv.ARIMA(y, None, order, seasons, "n").filter(np.concatenate(params))


@pytest.fixture(params=["kalman", "solves", "band"])
def route(request, monkeypatch):
    cost, costs = 0.0 if request.param == "kalman" else 1e9, Layout.costs
    forced = {"solves": {"banded": False}, "band": {"solve": 1e6}}.get(request.param, {})
    monkeypatch.setattr(Layout, "kalman_cost", lambda *_: cost)
    monkeypatch.setattr(Layout, "costs", lambda *given: costs(*given)._replace(**forced))
    monkeypatch.setattr(innovations, "_QUICK", np.inf)


def sample(name, share, n=36):
    process, differences = MODELS[name]
    rng = np.random.default_rng(7)
    y = rng.standard_normal((n, process.dimension)) * np.sqrt(np.max(process.cov))
    y[rng.random(y.shape) < share] = np.nan
    if share:
        y[0, 0] = y[2, -1] = y[-1, 0] = np.nan
    return process, differences, y


def precision(process, differences, n):
    D = differencing(differences, n, process.dimension)
    return D.T @ np.linalg.solve(oracles.toeplitz(process, n - sum(differences)), D)


def condition(matrix, y):
    """The mean and variance of each cell given those that are not NaN; NaN if undetermined."""
    gaps, mean, variance = np.isnan(y), y.copy(), np.zeros(len(y))
    among = matrix[np.ix_(gaps, gaps)]
    values, vectors = np.linalg.eigh(among)
    kept = values > 1e-10 * np.abs(matrix).max()
    cov = vectors[:, kept] / values[kept] @ vectors[:, kept].T
    free = np.where(np.abs(vectors[:, ~kept]).sum(axis=1) > 1e-6, np.nan, 0)
    mean[gaps] = -cov @ matrix[np.ix_(gaps, ~gaps)] @ y[~gaps] + free
    variance[gaps] = cov.diagonal() + free
    return mean, variance


def close(actual, expected):
    assert_allclose(np.ravel(actual), np.ravel(expected), 1e-8, 1e-9 * np.nanmax(np.abs(expected)))


@pytest.mark.parametrize("name", MODELS)
def test_interpolate(name, route):
    process, differences, y = sample(name, 0.15)
    mean, variance = condition(precision(process, differences, len(y)), y.ravel())
    result = tsinv.interpolate(integrated(process, differences), y)
    close(result.mean, mean)
    close(result.se, np.sqrt(variance))


@pytest.mark.parametrize("share", [0, 0.15])
@pytest.mark.parametrize("name", MODELS)
def test_leave_one_out(name, share, route):
    process, differences, y = sample(name, share)
    matrix, cells = precision(process, differences, len(y)), np.arange(y.size)
    each = [condition(matrix, np.where(cells == i, np.nan, y.ravel())) for i in cells]
    mean, variance = np.array(each)[cells, :, cells].T
    result = tsinv.leave_one_out(integrated(process, differences), y)
    close(result.mean, mean)
    close(result.se, np.sqrt(variance))
    close(result.zscore, (y.ravel() - mean) / np.sqrt(variance))


@pytest.mark.parametrize("name", ["arma", "outside", "random walk", "airline", "integrated vector"])
def test_leave_one_out_among_more_gaps_than_one_group(name, route):
    process, differences, y = sample(name, 0.25, 1200 // MODELS[name][0].dimension)
    matrix, gaps = precision(process, differences, len(y)), np.isnan(y).ravel()
    cov, across = np.linalg.inv(matrix[np.ix_(gaps, gaps)]), matrix[np.ix_(gaps, ~gaps)]
    observed = matrix[np.ix_(~gaps, ~gaps)] - across.T @ cov @ across
    result = tsinv.leave_one_out(integrated(process, differences), y)
    close(np.ravel(result.se)[gaps], cov.diagonal() ** 0.5)
    close(np.ravel(result.se)[~gaps], observed.diagonal() ** -0.5)
    close(np.ravel(result.zscore)[~gaps], observed @ y.ravel()[~gaps] / observed.diagonal() ** 0.5)


@pytest.mark.parametrize("share", [0, 0.15])
@pytest.mark.parametrize("name", MODELS)
def test_one_step_and_forecasts(name, share, route):
    process, differences, y = sample(name, share)
    longer = np.vstack([y, np.full((9, y.shape[1]), np.nan)])
    matrix, times = precision(process, differences, len(longer)), np.arange(len(longer))
    each = [condition(matrix, np.where(times[:, None] < t, longer, np.nan).ravel()) for t in times]
    each = np.reshape(each, (len(longer), 2, *longer.shape))
    for actual, expected in zip(
        innovations.one_step(process, differences, y),
        each[times, :, times][: len(y)].swapaxes(0, 1),
        strict=True,
    ):
        close(actual, expected)
    for actual, expected in zip(
        innovations.forecast(process, differences, y, 9), each[len(y), :, len(y) :], strict=True
    ):
        close(actual, expected)


@pytest.mark.parametrize("name", MODELS)
def test_forecasts_after_many_gaps(name, route):
    process, differences, y = sample(name, 0.2, n=150)
    longer = np.vstack([y, np.full((9, y.shape[1]), np.nan)])
    expected = condition(precision(process, differences, len(longer)), longer.ravel())
    for found, dense in zip(
        innovations.forecast(process, differences, y, 9), expected, strict=True
    ):
        close(found, dense[y.size :])


@pytest.mark.parametrize("bits", [7, 10, 13])
def test_predictions_where_the_variance_is_vast(bits):
    """A double AR root near 1, as when a series needs two differences and gets none."""
    process = VarmaProcess(-np.poly([1 - 2.0**-bits] * 2)[1:], [-0.5, 0.875])
    y = np.random.default_rng(0).standard_normal(40).cumsum().cumsum()
    with mpmath.workdps(50):
        root = mpmath.cholesky(oracles.precise_toeplitz(process, 41))
        white = mpmath.lu_solve(root[:40, :40], y.tolist())
        means = [float(mpmath.fdot((root[t, j], white[j]) for j in range(t))) for t in range(41)]
    fitted = innovations.one_step(process, (), y[:, None]).predicted
    ahead, variance = innovations.forecast(process, (), y[:, None], 1)
    assert_allclose(np.r_[fitted, ahead][:, 0], means, rtol=0, atol=1e-4 if bits > 10 else 1e-6)
    assert_allclose(variance, float(root[40, 40]) ** 2, rtol=1e-7)


def test_a_vast_variance_is_reported_where_the_filter_is_too_large():
    process = VarmaProcess([0.5], seasonal=[([1 - 1e-10], [0.5], 3000)])
    with pytest.warns(errors.PrecisionWarning, match="Forecasts and residuals may be off"):
        innovations.forecast(process, (), np.random.default_rng(0).standard_normal((7000, 1)), 1)


@pytest.mark.parametrize("name", MODELS)
def test_windows_change_nothing(name, monkeypatch):
    process, differences, y = sample(name, 0, n=9000)
    y[[3, 4000, 4003, 8990], 0] = np.nan
    results = []
    for quick in (0, np.inf):
        monkeypatch.setattr(innovations, "_QUICK", quick)
        arguments = process, differences, y
        results.append([*innovations.one_step(*arguments), *innovations.forecast(*arguments, 300)])
    for actual, expected in zip(*results, strict=True):
        close(actual, expected)


@pytest.mark.parametrize(
    "process",
    [tsinv.FarimaProcess(0.35), VarmaProcess([0.5j], [0.3 - 0.2j])],
    ids=["farima", "complex"],
)
def test_other_processes(process):
    T = oracles.block_toeplitz(process.autocovariance(20)[:, None, None])
    y = oracles.random_array(np.random.default_rng(0), (20,), np.iscomplexobj(T))
    y[[4, 5, 19]] = np.nan
    gaps = np.isnan(y)
    weights = np.linalg.solve(T[np.ix_(~gaps, ~gaps)], T[np.ix_(~gaps, gaps)]).conj().T
    variance = (T[np.ix_(gaps, gaps)] - weights @ T[np.ix_(~gaps, gaps)]).diagonal().real
    result = tsinv.interpolate(process, y)
    close(result.mean[gaps], weights @ y[~gaps])
    close(result.se[gaps], np.sqrt(variance))
    close(
        tsinv.leave_one_out(process, y).se[9],
        tsinv.interpolate(process, np.where(np.arange(20) == 9, np.nan, y)).se[9],
    )


def test_against_the_kalman_smoother_with_labels():
    rng = np.random.default_rng(0)
    index = pd.date_range("2000-01-01", periods=120, freq="MS")
    y = pd.Series(rng.standard_normal(120).cumsum(), index, name="sales")
    x = pd.Series(rng.standard_normal(120), index, name="price")
    y.iloc[[2, 30, 31, 77, 119]] = np.nan
    model = sm.tsa.SARIMAX(
        y, x, (1, 1, 1), (0, 1, 1, 12), trend="c", use_exact_diffuse=True, tolerance=0
    )
    results = model.smooth([0.1, 0.7, 0.4, -0.3, -0.6, 1.5], cov_type="none")
    smoothed, gaps = results.smoother_results, y.isna()
    filled = tsinv.interpolate(results)
    assert filled.mean.index.equals(index)
    assert filled.se.name == "sales"
    assert filled.mean[~gaps].equals(y[~gaps])
    design = model.ssm["design"][0]
    close(filled.mean[gaps], (design @ smoothed.smoothed_state + 0.7 * x)[gaps])
    variance = np.einsum("i,ijt,j->t", design, smoothed.smoothed_state_cov, design)
    close(filled.se[gaps], np.sqrt(variance[gaps]))


def test_the_plot_marks_the_outlier_and_keeps_labels_as_text():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    process = VarmaProcess([0.5])
    y = pd.Series(
        process.simulate(80, 0), pd.period_range("2001", periods=80, freq="M"), name="$a^$"
    )
    y.iloc[40] += 7
    result = tsinv.leave_one_out(process, y)
    ax = result.plot(threshold=5)
    ax.figure.canvas.draw()
    assert_allclose(ax.collections[0].get_offsets()[:, 1], [result.zscore.iloc[40]])
    assert ax.get_legend().get_texts()[0].get_text() == r"\$a^\$"
    pyplot.close(ax.figure)


def test_a_season_that_is_never_or_once_seen(route):
    model, y = integrated(VarmaProcess(ma=[0.3]), (4,)), np.sin(np.arange(20.0))
    y[5::4] = np.nan
    with pytest.warns(errors.PrecisionWarning, match="row 1"):
        assert np.isinf(tsinv.leave_one_out(model, y).se[1])
    y[1] = np.nan
    for function in (tsinv.interpolate, tsinv.loglike):
        with pytest.raises(errors.DataError, match="do not determine"):
            function(model, y)


@pytest.mark.parametrize("new_data", [False, True])
def test_a_gap_is_not_filled_without_its_exog(new_data):
    rng = np.random.default_rng(0)
    x = 100 + rng.standard_normal(60)
    y, partial = 2 * x + rng.standard_normal(60), x.copy()
    y[20] = partial[20] = np.nan
    results = tsinv.ARIMA(y, partial, trend="n").fit()
    data = (y, partial) if new_data else ()
    with pytest.raises(errors.DataError, match="row 20"):
        tsinv.interpolate(results, *data)
    assert np.flatnonzero(np.isnan(tsinv.leave_one_out(results, *data).mean)).tolist() == [20]
    close(tsinv.interpolate(results, exog=x).mean[20], results.params[0] * x[20])


def with_long_gap(ar, ma, differences, first, length):
    noise = np.random.default_rng(0).standard_normal(length + 120)
    y = lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], noise)
    for lag in differences:
        y = lfilter([1], np.r_[1, np.zeros(lag - 1), -1], y)
    y[first : first + length] = np.nan
    return integrated(VarmaProcess(ar, ma), differences), y


@pytest.mark.parametrize(("first", "length"), [(60, 1000), (1, 300), (0, 200)])
@pytest.mark.parametrize(
    ("ar", "ma", "differences"),
    [
        ([], [], (1, 1)),
        ([0.9], [2.0], (1,)),
        ([0.5], [-0.2, 0, 0, -0.6, 0.12], (1, 4)),
        ([1.98, -0.9801], [], ()),
    ],
)
def test_a_long_gap_keeps_its_digits_to_its_end(ar, ma, differences, first, length):
    model, y = with_long_gap(ar, ma, differences, first, length)
    expected, filled = smooth(ar, ma, differences, y), tsinv.interpolate(model, y)
    assert_allclose(filled.se, expected.se, rtol=1e-8)
    close(filled.mean, expected.mean)
    assert tsinv.loglike(model, y) == pytest.approx(expected.loglike, rel=1e-10)


def test_a_long_gap_in_several_series_reads_the_same_backward():
    # With symmetric lags and unit covariance, a VAR(1) is its own reverse.
    model = integrated(VarmaProcess([[[0.6, 0.3], [0.3, 0.5]]], cov=np.eye(2)), (1, 1))
    y = np.random.default_rng(0).standard_normal((400, 2))
    y[40:340, 0] = y[100:200, 1] = np.nan
    forward, backward = (tsinv.interpolate(model, x).se for x in (y, y[::-1]))
    assert_allclose(forward, backward[::-1], rtol=1e-9)


def test_a_gap_too_long_for_its_differences_is_announced():
    model, y = with_long_gap([], [], (1, 1, 1), 60, 1000)
    for function in (tsinv.interpolate, tsinv.leave_one_out):
        with pytest.warns(errors.PrecisionWarning, match="gap is so long"):
            function(model, y)
    with pytest.raises(errors.PrecisionError, match="gap is too long"):
        tsinv.loglike(*with_long_gap([], [], (1, 1, 1), 60, 2500))


@pytest.mark.parametrize("differences", [(1, 1), (1, 1, 1), (1, 1, 12)])
def test_a_long_forecast_keeps_its_standard_errors(differences):
    weights = np.eye(1, 3000)[0]
    for lag in differences:
        weights = lfilter([1], np.r_[1, np.zeros(lag - 1), -1], weights)
    variance = innovations.forecast(VarmaProcess(), differences, np.zeros((30, 1)), 3000)[1]
    assert_allclose(variance[:, 0], np.cumsum(weights**2), rtol=1e-8)


def test_standard_errors_of_estimates_survive_a_long_gap():
    _, y = with_long_gap([], [-0.4], (1, 1, 1), 60, 500)
    results = tsinv.ARIMA(y, order=(0, 3, 1)).fit(fixed_params={"sigma2": 1.0})
    theta, step = results.params[0], 1e-4
    below, at, above = (smooth([], [theta + k * step], (1, 1, 1), y).loglike for k in (-1, 0, 1))
    assert results.bse[0] == pytest.approx(step / np.sqrt(2 * at - below - above), rel=0.01)
