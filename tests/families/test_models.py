"""Arguments, data and parameters as users pass them."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tsinv
from tests import oracles
from tests.samples import AIRLINE, arma, monthly, passengers, regressors, vector
from tsinv import errors
from tsinv.families.arima.family import arima_family

Y, X, FRAME = monthly(), regressors(), vector()
COUNTS = (10 * Y).round()


@pytest.mark.parametrize(
    "form",
    [
        list,
        lambda y: y.astype(int),
        lambda y: y.astype("float32"),
        lambda y: y.astype("Int64"),
        lambda y: y.astype("float64[pyarrow]"),
        lambda y: y.astype(object),
        lambda y: y.to_frame(),
        lambda y: np.repeat(y.to_numpy(), 2)[::2],
        lambda y: y[::-1],
        lambda y: y.to_period(),
        lambda y: y.tz_localize("Europe/Berlin"),
        lambda y: y.set_axis(y.index.strftime("%Y-%m-%d")),
    ],
)
def test_every_form_of_a_series_gives_the_same_answer(form):
    clean, other = (tsinv.ARIMA(y, order=(1, 0, 1)).fit() for y in (COUNTS, form(COUNTS)))
    assert_array_equal(other.params, clean.params)
    assert_array_equal(np.ravel(other.forecast(3)), clean.forecast(3))


def test_absent_dates_are_gaps_that_need_no_exog():
    kept = np.arange(120) % 25 != 7
    with pytest.warns(errors.MissingDatesWarning, match="5 dates"):
        absent = tsinv.ARIMA(Y[kept], X[kept], (1, 0, 0)).fit()
    marked = tsinv.ARIMA(Y.where(kept), X[::-1], (1, 0, 0)).fit()
    assert_array_equal(absent.params, marked.params)
    assert (absent.nobs, absent.nobs_effective) == (120, 115)
    assert marked.fittedvalues.notna().all()
    assert_array_equal(absent.fittedvalues.notna(), kept)


def test_the_model_keeps_its_own_data():
    y, x, params = arma(), X.to_numpy(float), np.array([0, 0.1, 0.2, 0.5, 1.0])
    model = tsinv.ARIMA(y, x, (1, 0, 0))
    expected = tsinv.ARIMA(y.copy(), x.copy(), (1, 0, 0)).filter(params.copy())
    results = model.filter(params)
    y[:], x[:], params[:], results.params[:], results.fittedvalues[:] = 0, 0, 0, 0, 0
    assert_array_equal(results.resid, expected.resid)
    assert model.loglike(results.params) == expected.llf
    with pytest.raises(AttributeError):
        results.llf = 0


@pytest.mark.parametrize("model", [tsinv.ARIMA(Y, X, (1, 1, 1)), tsinv.VARMAX(FRAME, X)], ids=repr)
def test_pickle_and_threads(model):
    results = model.fit()
    assert_array_equal(pickle.loads(pickle.dumps(model)).fit().params, results.params)
    for name in ("bse", "resid"):
        expected = getattr(results, name)
        assert getattr(pickle.loads(pickle.dumps(results)), name).equals(expected)
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda _: model.fit().bse.equals(results.bse), range(6)))


def test_parameters_are_read_by_name():
    model = tsinv.ARIMA(Y, order=(1, 0, 1))
    params = pd.Series([10, 0.5, 0.2, 1.3], model.param_names)
    for form in (params[::-1], params.to_dict(), list(params), params.reset_index(drop=True)):
        assert model.loglike(form) == model.loglike(params.to_numpy())
        assert_array_equal(model.score(form), model.score(params.to_numpy()))


def test_outside_the_region():
    model = tsinv.ARIMA(Y, order=(1, 0, 0))
    for params, error in [
        ([10, 1.0, 1], errors.NonStationaryError),
        ([10, 0.5, 0], errors.NotPositiveDefiniteError),
    ]:
        assert model.loglike(params) == -np.inf
        for call in (model.score, model.filter, model.fit):
            with pytest.raises(error):
                call(params)


@pytest.mark.parametrize(
    "seasons",
    [
        [(1, 0, 1, 4), (0, 0, 1, 12)],
        [(0, 0, 1, 7), (1, 0, 0, 5)],
        [(1, 0, 0, s) for s in (2, 3, 8)],
    ],
)
def test_several_seasons_match_dense_algebra(seasons):
    y = arma(70)
    y[[5, 40]] = np.nan
    model = tsinv.ARIMA(y, order=(1, 0, 0), seasonal_order=seasons, trend="n")
    results = model.filter([0.5, *[0.4, -0.3, 0.6][: len(model.param_names) - 2], 2.0])
    named = dict(zip(results.param_names, results.params, strict=True))
    factors = [
        (*([named[f"{part}.S{s}.L{s}"]] if n else [] for part, n in (("ar", P), ("ma", Q))), s)
        for P, _, Q, s in seasons
    ]
    matrix = oracles.toeplitz(([0.5], [], 2.0, factors), 75)
    assert_allclose(results.llf, oracles.gaussian_loglike(matrix[:70, :70], y), rtol=1e-10)
    seen = np.flatnonzero(~np.isnan(y))
    weights = np.linalg.solve(matrix[np.ix_(seen, seen)], matrix[seen, 70:]).T
    forecast = results.get_forecast(5)
    assert_allclose(forecast.predicted_mean, weights @ y[seen], atol=1e-9)
    assert_allclose(forecast.se_mean**2, np.diag(matrix[70:, 70:] - weights @ matrix[seen, 70:]))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    plain = tsinv.ARIMA(Y, X, (1, 0, 1)).fit()
    scaled = tsinv.ARIMA(Y * unit, X * [1 / unit, unit], (1, 0, 1)).fit()
    factors = [unit, unit**2, 1, 1, 1, unit**2]
    assert_allclose(scaled.params / factors, plain.params, atol=1e-5)
    assert_allclose(scaled.bse / factors, plain.bse, rtol=1e-4)


def test_fixed_and_start_params():
    model = tsinv.ARIMA(Y, order=(2, 0, 1))
    held = model.fit(fixed_params={"ar.L1": 0})
    sparse = tsinv.ARIMA(Y, order=([2], 0, 1)).fit()
    assert_allclose(held.params.drop("ar.L1"), sparse.params, atol=1e-4)
    assert_allclose(held.bse.drop("ar.L1"), sparse.bse, rtol=1e-3)
    assert_allclose([held.aic, held.aicc, held.bic], [sparse.aic, sparse.aicc, sparse.bic])
    assert (held.bse["ar.L1"], held.pvalues["ar.L1"], *held.conf_int().loc["ar.L1"]) == (0, 1, 0, 0)
    assert not held.cov_params()["ar.L1"].any()
    assert "ar.L1 (fixed)" in str(held.summary())
    assert "nan" not in str(held.summary())
    for start in ([10, 0.2, 0.5, 1], [10, 0.9, 0.2, 0.5, 1], sparse.params[::-1]):
        assert_allclose(model.fit(start, {"ar.L1": 0}).llf, held.llf)

    everything = model.fit(fixed_params=held.params)
    assert (everything.df_model, everything.bse.any()) == (0, False)
    assert_allclose(everything.llf, held.llf)


def test_a_stalled_fit_says_what_to_try(stalling):
    with pytest.warns(errors.ConvergenceWarning, match="lower orders") as caught:
        assert not tsinv.ARIMA(Y, order=(1, 0, 0)).fit().converged
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": (1, 1)}, r"\(p, d, q\)"),
        ({"order": 3}, r"\(p, d, q\)"),
        ({"order": (-1, 0, 0)}, "p is -1"),
        ({"order": (1, 0.5, 0)}, "d is 0.5"),
        ({"order": ([2, 2], 0, 0)}, "distinct"),
        ({"seasonal_order": (1, 0, 0)}, r"\(P, D, Q, s\)"),
        ({"seasonal_order": (1, 0, 0, 1)}, "at least 2"),
        ({"seasonal_order": [(1, 0, 0, 4), (0, 0, 1, 4)]}, "twice"),
        ({"trend": "x"}, "trend is 'x'"),
        ({"order": (0, 1, 0), "trend": "c"}, "trend='t'"),
        ({**AIRLINE, "trend": "t"}, r"\[0, 0, 1\]"),
        ({"enforce_stationarity": False}, "every estimate is stationary"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        tsinv.ARIMA(Y, **arguments)


@pytest.mark.parametrize(
    "build",
    [
        lambda: tsinv.ARIMA(Y, order=(10**12, 0, 0)),
        lambda: tsinv.ARIMA(Y, order=(300, 0, 300)),
        lambda: tsinv.ARIMA(Y, order=([10**9], 0, 0)),
        lambda: tsinv.ARIMA(Y, order=(0, 10**9, 0)),
        lambda: tsinv.ARIMA(Y, seasonal_order=(1, 0, 0, 10**9)),
        lambda: tsinv.ARIMA(Y, seasonal_order=[(1, 0, 0, s) for s in range(2, 50)]),
        lambda: tsinv.ARIMA(Y, seasonal_order=[(1, 0, 0, 9973), (1, 0, 0, 9967)]),
        lambda: tsinv.VARMAX(FRAME, order=(1000, 0)),
        lambda: tsinv.VARMAX(FRAME.to_numpy().T),
    ],
)
def test_limits_are_refused_at_once(build):
    start = time.perf_counter()
    with pytest.raises(errors.SizeLimitError, match="limit"):
        build()
    assert time.perf_counter() - start < 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.loglike([1, 2]), "3 real parameters"),
        (lambda m: m.loglike(np.ones(5)), "3"),
        (lambda m: m.score([10, np.nan, 1]), "NaN"),
        (lambda m: m.filter({"const": 1}), "lacks.*ar.L1"),
        (lambda m: m.fit([1]), "start_params"),
        (lambda m: m.fit(fixed_params={"ar1": 0}), "'ar1'.*ar.L1"),
        (lambda m: m.fit(fixed_params=[0]), "by name"),
        (lambda m: m.fit(fixed_params={"const": [1, 2]}), "one real number"),
        (lambda m: m.fit(fixed_params={"ar.L1": 1.5}), "stationary"),
        (lambda m: m.fit(fixed_params={"sigma2": -1}), "positive"),
        (lambda m: m.fit(method="yule_walker"), "one estimator"),
        (lambda m: m.fit(cov_type="robust"), "observed information"),
        (lambda m: m.fit(method_kwargs={"transformed": False}), "transformed=False"),
        (lambda m: m.fit(dsip=False), "no argument 'dsip'"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(errors.InputError, match=message):
        call(tsinv.ARIMA(Y, order=(1, 0, 0)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tsinv.ARIMA(0 * Y + 4), "constant, at 4.*'sales'"),
        (lambda: tsinv.ARIMA(Y * np.nan), "missing"),
        (lambda: tsinv.ARIMA(np.arange(30.0), order=(0, 2, 1)), "exact|constant"),
        (lambda: tsinv.ARIMA(FRAME), "VARMAX"),
        (lambda: tsinv.ARIMA(Y[:4], order=(2, 0, 1)), "4 observed.*at least 6"),
        (lambda: tsinv.ARIMA(Y[:13], **AIRLINE), "differencing takes 13"),
        (lambda: tsinv.ARIMA(Y, seasonal_order=(1, 0, 0, 365)), "lag 365"),
        (lambda: tsinv.ARIMA(Y, X.drop(X.index[3])), "'price' at 2001-04-01"),
        (lambda: tsinv.ARIMA(Y, X.assign(one=7.0)), "'one' is collinear"),
        (lambda: tsinv.ARIMA(Y, X.assign(cents=1e12 * X["price"] - 3)), "'cents' is collinear"),
        (lambda: tsinv.ARIMA(Y, X.assign(one=0.1), (0, 1, 0)), "'one' is zero after differencing"),
        (lambda: tsinv.ARIMA(Y, X.assign(t=np.arange(120) / 7), (0, 2, 0)), "'t' is zero"),
        (lambda: tsinv.ARIMA(Y, X.assign(may=X.index.month == 5), **AIRLINE), "'may' is zero"),
        (lambda: tsinv.ARIMA(Y.mask(X["promo"]), X), "'promo' is zero"),
        (lambda: tsinv.ARIMA(Y.mask(X["promo"]), X, (0, 1, 0)), "'promo' is zero"),
        (lambda: tsinv.VARMAX(FRAME.assign(b=2.0)), "constant.*'b'"),
        (lambda: tsinv.VARMAX(FRAME.assign(b=np.nan)), "only missing.*'b'"),
        (lambda: tsinv.VARMAX(FRAME.assign(b=FRAME["b"][:3])), "Too few values in column 'b'"),
        (lambda: tsinv.VARMAX(FRAME.assign(sum=FRAME.sum(axis=1))), "'sum'.*singular"),
        (lambda: tsinv.VARMAX(FRAME[:9], order=(2, 0)), "Too few rows"),
        (lambda: tsinv.VARMAX(FRAME, X.assign(one=1)), "'one' is collinear"),
        (lambda: tsinv.VARMAX(FRAME.mask(X["promo"], axis=0), X[~X["promo"]]), "'price' at"),
    ],
)
def test_bad_data(build, message):
    with pytest.raises(errors.DataError, match=message):
        build().fit()


def test_regressors_that_only_look_collinear():
    y, pulse = passengers(), pd.DataFrame({"strike": np.arange(144) == 50}, passengers().index)
    # Both differences that hold the pulse touch a gap, yet the levels determine it.
    y.iloc[[49, 51]] = np.nan
    assert tsinv.ARIMA(y, pulse, (0, 1, 1)).fit().bse["strike"] < 1
    twice = X.assign(again=X["price"])
    assert tsinv.ARIMA(Y, twice).fit(fixed_params={"again": 1}).converged


_LAGS = st.integers(0, 3) | st.lists(st.integers(1, 6), unique=True, max_size=3)
_SEASON = st.tuples(_LAGS, st.integers(0, 1), _LAGS, st.sampled_from([2, 4, 12]))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(_LAGS, st.integers(0, 2), _LAGS, st.lists(_SEASON, max_size=3, unique_by=lambda s: s[3]))
def test_a_specification_is_rebuilt_from_its_arguments(p, d, q, seasons):
    spec = arima_family((p, d, q), seasons, None)
    assert arima_family(**spec.arguments()) == spec
    assert len(set(spec.orders.names())) == len(spec.orders.lags)


@pytest.mark.parametrize("unit", [1e200, 1e100, 1e-100, 1e-200])
def test_units_past_double_precision_are_refused_by_name(unit):
    for call, column in [
        (lambda: tsinv.ARIMA(Y * unit, order=(1, 0, 1)).fit(), "endog"),
        (lambda: tsinv.select_order(Y * unit), "endog"),
        (lambda: tsinv.VARMAX(FRAME * unit).fit(), "endog .column"),
        (lambda: tsinv.ARIMA(Y, (Y.shift().bfill() * unit).rename("x")).fit(), "exog .column 'x'"),
    ]:
        with pytest.raises(errors.DataError, match=f"{column}.*Change the units"):
            call()


@pytest.mark.parametrize("unit", [1e68, 1e-70])
def test_standard_errors_hold_up_to_the_limits(unit):
    plain, scaled = (tsinv.ARIMA(y, order=(1, 0, 0)).fit().bse for y in (Y, Y * unit))
    assert_allclose(scaled, plain * [unit, 1, unit**2], rtol=1e-5)


def test_the_aicc_of_a_vector_model_counts_values():
    frame = FRAME[:14].cumsum()
    frame.iloc[5, 0] = np.nan
    results = tsinv.VARMAX(frame, order=(1, 1, 0)).fit()
    k, n = results.df_model, 13 * frame.shape[1] - 1
    assert_allclose(results.aicc, -2 * results.llf + 2 * k * n / (n - k - 1))
