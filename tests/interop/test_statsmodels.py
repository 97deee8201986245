"""Descriptions of statsmodels' results, against its Kalman filter.

The description is evaluated here by a dense Cholesky factor, so a wrong coefficient, variance or
mean shows whatever tsinv's own likelihood does.
"""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, VAR, VARMAX, ArmaProcess, AutoReg
from statsmodels.tsa.api import UnobservedComponents as Components
from statsmodels.tsa.deterministic import CalendarFourier, DeterministicProcess

from tsinv.errors import DataError, InputError, NonStationaryError, UnsupportedModelError
from tsinv.interop.reading import read_model
from tsinv.processes.varma import VarmaProcess

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:Estimation of VARMA")

N = 48
RNG = np.random.default_rng(3)
DATES = pd.date_range("2000-01-01", periods=N, freq="MS")
FRAME = pd.DataFrame(RNG.normal(size=(N, 3)) + 1, DATES, ["a", "b", "c"])
EXOG = pd.DataFrame(RNG.normal(size=(N, 2)), DATES, ["u", "v"])
Y = FRAME["a"]


def describe(results):
    return read_model(results).model


def sample(results, endog=None, exog=None):
    """Return the values, their mean and their labels."""
    subject = read_model(results)
    data = subject.dataset(endog, exog)
    return data.values, subject.model.mean(data), data.labels


def dense_loglike(results, endog=None, exog=None):
    description = describe(results)
    values, mean, _ = sample(results, endog, exog)
    x = values if mean is None else values - mean
    for lag in description.differences:
        x = x[lag:] - x[:-lag]
    n, d = x.shape
    gamma = description.process.autocovariance(n).reshape(n, d, d)
    cov = np.block(
        [[gamma[s - t] if s >= t else gamma[t - s].T for t in range(n)] for s in range(n)]
    )
    seen = ~np.isnan(x.ravel())
    return multivariate_normal(cov=cov[seen][:, seen]).logpdf(x.ravel()[seen])


def at_some_params(model):
    """Filter at parameters that all differ, so that no mix-up can hide."""
    rng = np.random.default_rng(1)
    params = rng.uniform(0.05, 0.25, len(model.param_names)) * rng.choice([-1, 1], 1)
    for i, name in enumerate(model.param_names):
        if any(part in name for part in ("var", "snr", "sigma2")):
            params[i] = rng.uniform(0.5, 2)
        elif name.startswith(("drift", "trend")):
            params[i] /= 100
    return model.filter(params, cov_type="none")


def kalman_loglike(results):
    """The filter's value given the first d + sD rows, from an exactly diffuse start."""
    model = results.model
    start = getattr(model, "_k_states_diff", 0)
    if start:
        model.use_exact_diffuse = True
        model.initialize_default()
    model.ssm.tolerance = 0
    return model.loglikeobs(np.asarray(results.params))[start:].sum()


ORDERS = [
    {"order": (2, 0, 1)},
    {"order": (0, 0, 0)},
    {"order": ([1, 3], 0, [0, 1]), "seasonal_order": ([2], 0, 1, 4)},
    {"order": (1, 1, 1), "seasonal_order": (1, 1, 1, 4)},
    {"order": (1, 2, 0), "seasonal_order": (0, 0, [1, 3], 3)},
]
TRENDS = [{"trend": "n"}, {"trend": "c"}, {"trend": "ct"}, {"trend": [0, 1, 1], "trend_offset": -4}]


@pytest.mark.parametrize("orders", ORDERS, ids=str)
@pytest.mark.parametrize("trend", TRENDS, ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"exog": EXOG},
        {"exog": EXOG, "simple_differencing": True},
        {"exog": EXOG, "simple_differencing": True, "hamilton_representation": True},
    ],
    ids=lambda options: "+".join(options),
)
def test_sarimax(orders, trend, options):
    results = at_some_params(SARIMAX(Y, **orders, **trend, **options))
    expected = kalman_loglike(results)
    assert_allclose(dense_loglike(results), expected, rtol=1e-9)
    assert_allclose(dense_loglike(results, Y, options.get("exog")), expected, rtol=1e-9)


@pytest.mark.parametrize("orders", ORDERS, ids=str)
@pytest.mark.parametrize("exog", [None, EXOG, EXOG["u"].to_numpy()], ids=type)
@pytest.mark.parametrize("trend", [{}, {"trend": [0, 0, 1, 1], "trend_offset": -20}], ids=str)
def test_arima(orders, exog, trend):
    results = at_some_params(ARIMA(Y, exog, **orders, **trend))
    expected = kalman_loglike(results)
    assert_allclose(dense_loglike(results._results), expected, rtol=1e-9)
    assert_allclose(dense_loglike(results, Y, exog), expected, rtol=1e-9)


@pytest.mark.parametrize("orders", ORDERS, ids=str)
@pytest.mark.parametrize("simple", [False, True])
def test_measurement_error(orders, simple):
    model = SARIMAX(Y, **orders, trend="ct", measurement_error=True, simple_differencing=simple)
    results = at_some_params(model)
    assert_allclose(dense_loglike(results), kalman_loglike(results), rtol=1e-9)


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize("noise", [0.0, 1e-9, 0.4])
@pytest.mark.parametrize("ma", [2.5, -0.9999, -1.0])
def test_ma_roots_on_and_outside_the_circle(d, noise, ma):
    model = SARIMAX(Y, order=(1, d, 1), measurement_error=True, enforce_invertibility=False)
    results = model.filter([0.5, ma, noise, 1.3], cov_type="none")
    assert_allclose(dense_loglike(results), kalman_loglike(results), rtol=1e-8)


@pytest.mark.parametrize("noise", [False, True])
def test_a_concentrated_scale(noise):
    model = SARIMAX(Y, order=(1, 0, 1), trend="c", concentrate_scale=True, measurement_error=noise)
    results = at_some_params(model)
    assert_allclose(dense_loglike(results), kalman_loglike(results), rtol=1e-9)


@pytest.mark.parametrize(
    ("method", "order"),
    [
        ("statespace", (1, 0, 1)),
        ("innovations_mle", (1, 0, 0)),
        ("hannan_rissanen", (1, 0, 0)),
        ("yule_walker", (2, 0, 0)),
        ("burg", (2, 0, 0)),
        ("innovations", (0, 0, 1)),
    ],
)
def test_every_estimator_of_arima(method, order):
    results = ARIMA(Y, order=order).fit(method=method)
    assert_allclose(dense_loglike(results), kalman_loglike(results), rtol=1e-9)


def test_a_long_period_stays_a_factor_of_its_own():
    model = SARIMAX(Y, order=(1, 0, 0), seasonal_order=(0, 0, 1, 168), trend="ct")
    process = describe(model.filter([1, 0.1, 0.5, -0.4, 1], cov_type="none")).process
    assert repr(process) == "VarmaProcess(ar=[0.5], cov=1.0, seasonal=[([], [-0.4], 168)])"


def test_fixed_parameters():
    results = SARIMAX(Y, order=(1, 0, 1), trend="c").fit_constrained({"ar.L1": 0.3}, disp=False)
    assert describe(results).process.ar[0] == 0.3
    assert_allclose(dense_loglike(results), kalman_loglike(results), rtol=1e-9)


@pytest.mark.parametrize("order", [(2, 1), (0, 2), (1, 0)])
@pytest.mark.parametrize("trend", TRENDS, ids=str)
@pytest.mark.parametrize(
    "options",
    [{}, {"exog": EXOG, "error_cov_type": "diagonal"}, {"exog": EXOG, "measurement_error": True}],
    ids=lambda options: "+".join(options),
)
def test_varmax_with_missing_cells(order, trend, options):
    frame = FRAME[:20].mask(FRAME < 0)
    options = options | ({"exog": EXOG[:20]} if options else {})
    results = at_some_params(VARMAX(frame, order=order, **trend, **options))
    expected = kalman_loglike(results)
    assert_allclose(dense_loglike(results), expected, rtol=1e-9)
    shuffled = frame.iloc[::-1, ::-1], EXOG[["v", "u"]] if options else None
    assert_allclose(dense_loglike(results, *shuffled), expected, rtol=1e-9)


def equation_residuals(results):
    """Return ar(B) applied to the centred data: least squares has the same residuals."""
    description = describe(results)
    values, mean, _ = sample(results)
    x = values if mean is None else values - mean
    d = x.shape[1]
    ar = description.process.ar.reshape(-1, d, d)
    p = len(ar)
    return x[p:] - sum(x[p - lag : N - lag] @ ar[lag - 1].T for lag in range(1, p + 1))


TERMS = [CalendarFourier(pd.offsets.YearEnd().freqstr, 1)]
CALENDAR = DeterministicProcess(DATES, constant=True, order=1, additional_terms=TERMS, drop=True)


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 2},
        {"lags": None, "trend": "n"},
        {"lags": [1, 4], "trend": "ct", "exog": EXOG, "hold_back": 6},
        {"lags": 1, "seasonal": True, "exog": EXOG},
        {"lags": 1, "trend": "n", "seasonal": True, "period": 5},
        {"lags": 1, "trend": "n", "deterministic": CALENDAR},
    ],
    ids=lambda options: "+".join(options),
)
def test_autoreg(options):
    results = AutoReg(Y, **options).fit()
    assert_allclose(equation_residuals(results)[-results.nobs :, 0], results.resid, atol=1e-10)
    assert describe(results).process.cov == results.sigma2
    exog = EXOG[5:] if "exog" in options else None
    applied = sample(results.apply(Y[5:], exog))[1]
    fresh = sample(results, Y[5:].set_axis(DATES[5:].astype(str)), exog)[1]
    assert (applied is fresh is None) or np.allclose(fresh, applied, rtol=0, atol=1e-12)


def test_autoreg_starts_as_sarimax_does():
    results = AutoReg(Y, 2, trend="ct").fit()
    twin = SARIMAX(Y, order=(2, 0, 0), trend="ct", trend_offset=2)
    expected = kalman_loglike(twin.filter([*results.params, results.sigma2], cov_type="none"))
    assert_allclose(dense_loglike(results), expected, rtol=1e-9)


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("exog", [None, EXOG], ids=type)
def test_var_is_varmax_at_its_estimates(trend, exog):
    results = VAR(FRAME, exog).fit(2, trend=trend)
    assert_allclose(equation_residuals(results), results.resid, atol=1e-9)
    table = np.asarray(results.params)
    trends, lags = results.k_trend, len(table) - 6
    root = np.linalg.cholesky(results.sigma_u_mle)[np.tril_indices(3)]
    parts = table[:trends].T, table[lags:].T, table[trends:lags].T, root
    twin = VARMAX(FRAME, exog, order=(2, 0), trend=trend)
    expected = kalman_loglike(twin.filter(np.concatenate(parts, None), cov_type="none"))
    assert_allclose(dense_loglike(results), expected, rtol=1e-9)
    assert_allclose(dense_loglike(results, FRAME.iloc[:, ::-1], exog), expected, rtol=1e-9)


def test_reordered_var_results_keep_each_series_with_its_name():
    results = VAR(FRAME).fit(2)
    reordered = results.reorder(["c", "a", "b"])
    values, _, labels = sample(reordered)
    pd.testing.assert_frame_equal(labels.wrap(values), FRAME[["c", "a", "b"]])
    assert_allclose(dense_loglike(reordered, FRAME), dense_loglike(results), rtol=1e-12)


def test_a_regressor_without_a_name_matches_any():
    results = ARIMA(Y, EXOG["u"].rename(None)).filter([1.0, 0.5, 1.0], cov_type="none")
    assert dense_loglike(results, Y, EXOG["u"]) == dense_loglike(results)


def test_var_without_lags():
    results = VAR(FRAME).fit(0)
    assert_allclose(dense_loglike(results), results.llf, rtol=1e-10)


@pytest.mark.parametrize(
    ("ar", "ma"), [([1, -0.5, 0.2], [1, 0.4]), ([1, 0.5], [3, -1]), (None, None)]
)
def test_arma_process(ar, ma):
    process = ArmaProcess(ar, ma)
    assert_allclose(describe(process).process.autocovariance(6), process.acovf(6), atol=1e-12)


def test_arma_process_with_other_leading_coefficients():
    described = describe(ArmaProcess([2, -1], [0, 4, 1])).process
    assert (list(described.ar), list(described.ma), described.cov) == ([0.5], [0.25], 4.0)
    with pytest.raises(InputError, match="lag 0"):
        describe(ArmaProcess([0, 1]))


def early(kind):
    data = FRAME if kind is VARMAX else Y
    order = (1, 1) if kind is VARMAX else (1, 0, 1)
    return data, at_some_params(kind(data[:30], EXOG[:30], order=order, trend="ct"))


@pytest.mark.parametrize("kind", [ARIMA, SARIMAX, VARMAX])
def test_results_after_append_and_apply(kind):
    data, results = early(kind)
    appended, applied = results.append(data[30:], EXOG[30:]), results.apply(data[30:], EXOG[30:])
    assert_allclose(dense_loglike(appended), kalman_loglike(appended), rtol=1e-9)
    assert_allclose(dense_loglike(appended, data, EXOG), kalman_loglike(appended), rtol=1e-9)
    assert_allclose(dense_loglike(applied), kalman_loglike(applied), rtol=1e-9)
    assert_allclose(dense_loglike(results, data[30:], EXOG), kalman_loglike(applied), rtol=1e-9)


@pytest.mark.parametrize("kind", [ARIMA, SARIMAX, VARMAX])
def test_results_after_extend_start_afresh_with_the_trend_continued(kind):
    data, results = early(kind)
    twin = kind(data[30:], EXOG[30:], order=results.model.order, trend="ct", trend_offset=31)
    expected = kalman_loglike(twin.filter(results.params, cov_type="none"))
    assert_allclose(dense_loglike(results.extend(data[30:], EXOG[30:])), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", [ARIMA, SARIMAX, VARMAX, AutoReg])
def test_results_after_remove_data_serve_new_data(kind):
    data, results = (Y, AutoReg(Y, 1, exog=EXOG).fit()) if kind is AutoReg else early(kind)
    expected = dense_loglike(results, data, EXOG)
    results.remove_data()
    reordered = data.iloc[:, ::-1] if kind is VARMAX else data, EXOG[["v", "u"]]
    assert dense_loglike(results, *reordered) == expected
    with pytest.raises(DataError, match=r"remove_data.*Pass endog"):
        sample(results)


@pytest.mark.parametrize("kind", [ARIMA, SARIMAX, VARMAX])
def test_the_model_is_neither_trusted_nor_touched(kind):
    _, results = early(kind)
    expected = dense_loglike(results)
    results.model.update(np.asarray(results.params) / 2)
    transition = results.model["transition"].copy()
    assert dense_loglike(results) == expected
    assert_array_equal(results.model["transition"], transition)


def test_simple_differencing_notices_data_changed_after_the_fit():
    y = Y.to_numpy("f4", copy=True)
    results = at_some_params(SARIMAX(y, order=(1, 1, 0), simple_differencing=True))
    assert_array_equal(sample(results)[0][:, 0], y)
    y[5] += 1
    with pytest.raises(DataError, match="changed in place"):
        sample(results)


def test_the_fitted_data_are_not_copied_and_keep_their_labels():
    results = at_some_params(SARIMAX(Y))
    values, mean, labels = sample(results)
    assert np.shares_memory(values, results.model.endog)
    assert mean is None
    pd.testing.assert_series_equal(labels.wrap(values), Y)


def test_exog_is_needed_in_a_gap_only_inside_an_equation():
    gap = DATES[10]
    _, regression = early(ARIMA)
    y = Y.mask(Y.index == gap)
    assert dense_loglike(regression, y, EXOG.drop(gap)) == dense_loglike(regression, y, EXOG)
    _, equation = early(VARMAX)
    assert dense_loglike(equation, FRAME, EXOG[1:]) == dense_loglike(equation, FRAME, EXOG)
    with pytest.raises(DataError, match=r"needed.*2000-11-01"):
        sample(equation, FRAME.drop(gap).reindex(DATES), EXOG.drop(gap))
    with pytest.raises(DataError, match="exog is not given"):
        sample(equation, FRAME)


class Renamed(SARIMAX):
    pass


class Reparametrised(SARIMAX):
    def update(self, params, **options):
        return super().update(np.abs(params), **options)


def test_a_subclass_passes_unless_it_changes_the_parameters():
    assert len(describe(at_some_params(Renamed(Y))).process.ar) == 1
    with pytest.raises(UnsupportedModelError):
        describe(at_some_params(Reparametrised(Y)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: at_some_params(SARIMAX(Y, EXOG, mle_regression=False)), "mle_regression=False"),
        (
            lambda: at_some_params(
                SARIMAX(Y, EXOG, mle_regression=False, time_varying_regression=True)
            ),
            "time_varying_regression=True",
        ),
        (lambda: ARIMA(Y), "ARIMA model is not fitted"),
        (lambda: VAR(FRAME), "VAR model is not fitted"),
        (lambda: ARDL(Y, 1, EXOG, 1).fit(), "ARDLResults"),
        (lambda: at_some_params(Components(Y, "llevel")), "UnobservedComponents"),
        (lambda: Y, "Series"),
        (lambda: None, "NoneType"),
        (lambda: VarmaProcess, "type type"),
    ],
)
def test_what_has_no_stationary_form_is_named(make, message):
    with pytest.raises(UnsupportedModelError, match=message):
        describe(make())


def test_bad_parameters_are_named():
    model = SARIMAX(Y, enforce_stationarity=False)
    with pytest.raises(NonStationaryError, match=r"1\.02"):
        describe(model.filter([1.02, 1.0], cov_type="none"))
    with pytest.raises(InputError, match="NaN"):
        describe(model.filter([np.nan, 1.0], cov_type="none"))


def test_a_process_has_no_data_and_takes_complex_ones():
    process = VarmaProcess(ar=[0.5])
    assert sample(process, [1j, 2])[0].dtype == complex
    with pytest.raises(DataError, match="Pass endog"):
        sample(process)


def test_statsmodels_is_not_imported_to_refuse_an_object():
    code = (
        "import sys, contextlib, tsinv\n"
        "from tsinv.interop.reading import read_model\n"
        "with contextlib.suppress(tsinv.TsinvError): read_model(object())\n"
        "sys.exit('statsmodels' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
