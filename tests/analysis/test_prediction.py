import pickle
import tracemalloc

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import matmul_toeplitz
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import levinson_durbin
from statsmodels.tsa.vector_ar.var_model import VAR

import tsinv
from tests import oracles, symbols
from tests.analysis.recursions import whittle
from tests.oracles import Model, random_model
from tsinv.errors import (
    DataError,
    InputError,
    IrregularIndexWarning,
    PrecisionError,
    PrecisionWarning,
    SizeLimitError,
)

MODELS = {
    "white": Model(cov=2.0),
    "arma": Model([0.6, -0.3], [0.4], 1.7),
    "unit ma": Model(ma=[-1.0]),
    "double unit ma": Model([0.3], [-2.0, 1.0]),
    "ma outside": Model([0.5], [2.5, 0.4]),
    "seasonal": Model([0.7], [0.3], 0.5, [([0.8], [-0.4], 6)]),
    "two seasons": Model(ma=[0.3], seasonal=[([0.5], [], 3), ([], [-1.0], 4)]),
    "complex seasonal": Model([0.5j], [0.3], seasonal=[([0.2], [0.4j], 3)]),
    "complex": random_model(1, 1, 2, 1, complex_=True),
    "var": random_model(2, 3, 3, 0),
    "varma": random_model(3, 3, 2, 1),
    "varma outside": random_model(4, 2, 1, 2, ma_radius=1.4),
    "complex varma": random_model(5, 2, 2, 3, complex_=True),
}


def dense_predictor(gamma, n, steps):
    d = gamma.shape[1]
    cross = np.hstack(list(gamma[n + steps - 1 : steps - 1 : -1]))
    weights = np.linalg.solve(oracles.block_toeplitz(gamma[:n]), cross.conj().T).conj().T
    return weights.reshape(d, n, d).swapaxes(0, 1)[::-1], gamma[0] - weights @ cross.conj().T


def assert_predictor(result, coefficients, cov, tol=1e-9):
    assert_allclose(result.coefficients.reshape(coefficients.shape), coefficients, 0, tol)
    assert_allclose(np.reshape(result.error_cov, cov.shape), cov, 0, tol * np.abs(cov).max())


def test_durbin_levinson():
    model = MODELS["arma"]
    variance, coefficients, *_ = levinson_durbin(
        oracles.autocovariance(model, 41).ravel(), 40, isacov=True
    )
    result = tsinv.predictor(tsinv.VarmaProcess(*model), 40)
    assert result.coefficients.shape == (40,)
    assert isinstance(result.error_cov, float)
    assert_predictor(result, coefficients, np.array(variance), 1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_whittle_recursion_at_every_length(name):
    process = tsinv.VarmaProcess(*MODELS[name])
    for n, step in enumerate(whittle(oracles.autocovariance(MODELS[name], 16)), 1):
        assert_predictor(tsinv.predictor(process, n), step.phi, step.cov)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("n", "steps"), [(1, 2), (2, 7), (1, 70), (3, 3), (7, 2), (20, 9)])
def test_several_steps(name, n, steps):
    gamma = oracles.autocovariance(MODELS[name], n + steps)
    result = tsinv.predictor(tsinv.VarmaProcess(*MODELS[name]), n, steps)
    assert_predictor(result, *dense_predictor(gamma, n, steps))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 3), st.integers(0, 3), st.data())
def test_random_models(seed, d, p, q, data):
    model = random_model(seed, d, p, q, complex_=data.draw(st.booleans()))
    n, steps = data.draw(st.integers(1, 12)), data.draw(st.integers(1, 6))
    expected = dense_predictor(oracles.autocovariance(model, n + steps), n, steps)
    assert_predictor(tsinv.predictor(tsinv.VarmaProcess(*model), n, steps), *expected)


@pytest.mark.parametrize(("n", "steps"), [(1, 1), (1, 3), (12, 1), (12, 2), (12, 80)])
@pytest.mark.parametrize(
    "model", [Model([1 - 1e-6], [0.4]), Model([2 * 0.9999, -(0.9999**2)], [-0.5])]
)
def test_error_covariance_does_not_cancel_for_ar_roots_near_one(model, n, steps):
    with mpmath.workdps(50):
        T = oracles.precise_toeplitz(model, n + steps)
        cross = T[:n, n + steps - 1]
        weights = mpmath.lu_solve(T[:n, :n], cross)
        variance = float(T[0, 0] - (cross.T * weights)[0])
    result = tsinv.predictor(tsinv.VarmaProcess(*model), n, steps)
    assert_allclose(result.error_cov, variance, 1e-9)
    assert_allclose(result.coefficients, [float(x) for x in weights][::-1], 1e-9, 1e-10)


def test_a_far_horizon_from_a_past_below_the_order():
    model, n, steps = Model([1 - 1e-6], [0.4], seasonal=[([0.5], [], 12)]), 6, 70
    with mpmath.workdps(50):
        T = oracles.precise_toeplitz(model, n + steps)
        cross = T[:n, n + steps - 1]
        variance = float(T[0, 0] - (cross.T * mpmath.lu_solve(T[:n, :n], cross))[0])
    assert_allclose(tsinv.predictor(tsinv.VarmaProcess(*model), n, steps).error_cov, variance, 1e-9)


def test_a_cancelling_error_covariance_is_announced():
    process = tsinv.FarimaProcess(0.45, ar=[1 - 1e-5])
    variances = [tsinv.predictor(process, 5, steps).error_cov for steps in (62, 63, 64)]
    with pytest.warns(PrecisionWarning, match="subtraction"):
        far = tsinv.predictor(process, 5, steps=65).error_cov
    assert_allclose(far, np.dot([1, -3, 3], variances), 1e-5)
    with pytest.raises(PrecisionError, match="subtraction"):
        tsinv.predictor(tsinv.FarimaProcess(0.45, ar=[1 - 1e-7]), 5, steps=65)


@pytest.mark.parametrize("steps", [1, 3, 70])
def test_every_process_class(steps):
    density, gamma = symbols.SYMBOLS["complex matrix"]
    fractional = symbols.farima_autocovariance(0.3, [0.5], [0.4], 9 + steps)[:, None, None]
    model = MODELS["varma"]
    cases = [
        (tsinv.SpectralProcess(density), gamma(9 + steps)),
        (tsinv.FarimaProcess(0.3, [0.5], [0.4]), fractional),
        (tsinv.pole_residue(tsinv.VarmaProcess(*model)), oracles.autocovariance(model, 9 + steps)),
    ]
    for process, lags in cases:
        assert_predictor(tsinv.predictor(process, 9, steps), *dense_predictor(lags, 9, steps))


@pytest.mark.parametrize("steps", [1, 24])
def test_a_period_of_8760_needs_no_large_matrix(steps):
    n, process = 20_000, tsinv.VarmaProcess([0.7], [0.3], seasonal=[([0.8], [-0.4], 8760)])
    result = tsinv.predictor(process, n, steps)
    gamma = process.autocovariance(n + steps)
    for k in (0, 1, 8735, 8759, 8760, n - 1):
        fitted = result.coefficients @ gamma[np.abs(np.arange(n) - k)]
        assert_allclose(fitted, gamma[k + steps], atol=1e-10)
    assert_allclose(result.error_cov, gamma[0] - result.coefficients @ gamma[steps:], 1e-10)
    assert result.limits.shape == (n,)


def test_a_far_horizon_gives_the_stationary_law():
    model = MODELS["varma"]
    result = tsinv.predictor(tsinv.VarmaProcess(*model), 5, steps=10**12)
    assert_predictor(result, np.zeros((5, 3, 3)), oracles.autocovariance(model, 1)[0])


@pytest.mark.parametrize(("name", "n"), [("arma", 10**6), ("varma", 150_000)])
def test_memory_stays_within_four_times_the_result(name, n):
    process = tsinv.VarmaProcess(*MODELS[name])
    for steps in (1, 12):
        tracemalloc.start()
        coefficients = tsinv.predictor(process, n, steps).coefficients
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 4 * coefficients.nbytes
        assert_allclose(coefficients[:9], tsinv.predictor(process, 9, steps).limits, atol=1e-12)


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("name", ["arma", "ma outside", "varma outside", "complex varma"])
def test_limits_are_the_coefficients_of_a_long_past(name, steps):
    process = tsinv.VarmaProcess(*MODELS[name])
    long = tsinv.predictor(process, 400, steps).coefficients
    assert_allclose(tsinv.predictor(process, 6, steps).limits, long[:6], atol=1e-10)


def test_predict_matches_the_kalman_forecast():
    y = pd.Series(tsinv.VarmaProcess([0.5], [-0.9]).simulate(30, rng=1))
    fitted = ARIMA(y, order=(1, 0, 1), trend="n").filter([0.5, -0.9, 1.3])
    forecast = fitted.get_forecast(3)
    result = tsinv.predictor(fitted, 30, steps=3)
    assert_allclose(result.predict(y), forecast.predicted_mean.iloc[-1], 1e-9)
    assert_allclose(result.error_cov, forecast.var_pred_mean.iloc[-1], 1e-9)
    assert result.predict([np.nan, 5.0, *y]) == result.predict(y.to_numpy())


@pytest.fixture(scope="module")
def var():
    path = tsinv.VarmaProcess(*random_model(0, 2, 2, 0)).simulate(80, rng=2)
    frame = pd.DataFrame(path, pd.date_range("2001", periods=80), ["<b>$a$", "_b"])
    return frame, VAR(frame).fit(2, trend="n")


def test_predict_matches_columns_by_name(var):
    frame, fitted = var
    result = tsinv.predictor(fitted, 5, steps=2)
    expected = fitted.forecast(frame.to_numpy()[-2:], 2)[-1]
    prediction = result.predict(frame.assign(other=np.nan).iloc[:, ::-1])
    assert list(prediction.index) == list(frame.columns)
    assert_allclose(prediction, expected)
    assert_allclose(result.predict(frame.to_numpy()), expected)


def test_bad_histories_are_named(var):
    frame, fitted = var
    result = tsinv.predictor(fitted, 5)
    gap = frame.copy()
    gap.iloc[-2, 1] = np.nan
    for history, cause in [
        (frame.iloc[:3], "needs 5 rows"),
        (frame.iloc[::-1], "do not rise"),
        (frame.rename(columns={"_b": "c"}), "no column '_b'"),
        (frame["_b"], "1 series"),
        (gap, "missing value"),
    ]:
        with pytest.raises(DataError, match=cause):
            result.predict(history)


def test_absent_dates_are_announced_where_they_matter(var):
    frame, fitted = var
    result = tsinv.predictor(fitted, 5)
    assert result.predict(frame.drop(frame.index[-6])).equals(result.predict(frame))
    with pytest.warns(IrregularIndexWarning, match="consecutive"):
        result.predict(frame.drop(frame.index[-5]))


def test_tables_and_text(var):
    result = tsinv.predictor(var[1], 12)
    table = result.to_frame()
    assert list(table.index) == list(range(1, 13))
    assert_allclose(table.loc[2, ("_b", "<b>$a$")], var[1].coefs[1, 1, 0])
    assert "12 values, 1 step ahead" in repr(result)
    assert "2 more lags" in repr(result)
    assert "<b>" not in result._repr_html_()
    scalar = tsinv.predictor(tsinv.VarmaProcess(ma=[0.5]), 3).to_frame()
    assert_allclose(scalar["limit"], [0.5, -0.25, 0.125])


def test_results_cannot_be_changed_and_survive_pickling():
    result = tsinv.predictor(tsinv.VarmaProcess(ma=[0.5]), 3)
    before = result.coefficients.copy()
    table = result.to_frame()
    table.iloc[:] = 0
    with pytest.raises(ValueError, match="read-only"):
        result.coefficients[0] = 1
    assert_allclose(pickle.loads(pickle.dumps(result)).coefficients, before)


@pytest.mark.parametrize(("name", "pairs"), [("arma", 1), ("complex", 2), ("varma", 9)])
def test_plot_draws_coefficients_beside_limits(name, pairs):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    result = tsinv.predictor(tsinv.VarmaProcess(*MODELS[name]), 8)
    ax = pyplot.subplots()[1]
    assert result.plot(ax=ax) is ax
    assert len(ax.lines) == 2 * pairs
    assert_allclose(ax.lines[0].get_ydata(), result.coefficients.reshape(8, -1)[:, 0].real)
    assert_allclose(ax.lines[1].get_ydata(), result.limits.reshape(8, -1)[:, 0].real)


def test_plot_keeps_names_as_text(var):
    pytest.importorskip("matplotlib")
    texts = [text.get_text() for text in tsinv.predictor(var[1], 4).plot().get_legend().texts]
    assert len(texts) == 5
    assert r"<b>\$a\$" in texts[0]


@pytest.mark.parametrize(("n", "steps"), [(0, 1), (2.5, 1), ("3", 1), (3, 0), (3, None)])
def test_bad_sizes_are_named(n, steps):
    with pytest.raises(InputError, match="integer"):
        tsinv.predictor(tsinv.VarmaProcess(), n, steps)


def test_size_limits():
    with pytest.raises(SizeLimitError, match="shorter past"):
        tsinv.predictor(tsinv.VarmaProcess(), 10**12)
    with pytest.raises(SizeLimitError, match="fewer steps"):
        tsinv.predictor(tsinv.FarimaProcess(0.2), 10, steps=10**12)


@pytest.mark.parametrize("steps", [1, 5])
@pytest.mark.parametrize("theta", [0.6, -0.999, -1.0])
def test_a_long_past_solves_the_normal_equations(theta, steps):
    process, n = tsinv.VarmaProcess([0.5], [theta], 2.0, [([0.3], [-0.4], 12)]), 150_000
    gamma, found = process.autocovariance(n + steps), tsinv.predictor(process, n, steps)
    assert_allclose(matmul_toeplitz(gamma[:n], found.coefficients), gamma[steps:], 0, 1e-9)
    assert_allclose(found.error_cov, gamma[0] - found.coefficients @ gamma[steps:], 1e-9)
