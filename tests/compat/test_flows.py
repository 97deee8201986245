"""What users of statsmodels do, with only the import changed."""

import inspect
import itertools
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools import sm_exceptions
from statsmodels.tsa import api

import tsinv
from tsinv import compat
from tsinv.errors import PrecisionWarning, TsinvWarning

Y = np.log(tsinv.datasets.airline())
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
FREE = {"enforce_stationarity": False, "enforce_invertibility": False}
NOISE = tsinv.VarmaProcess(ar=[0.5]).simulate(80, 0)


@pytest.fixture
def pair():
    ours = compat.SARIMAX(Y[:120], **AIRLINE).fit(disp=False)
    return ours, api.SARIMAX(Y[:120], **AIRLINE).smooth(ours.params)


@pytest.mark.parametrize("name", compat.__all__)
def test_signatures_are_those_of_statsmodels(name):
    ours, theirs = getattr(compat, name), getattr(api, name)
    assert issubclass(ours, theirs)
    for pair in ((ours, theirs), (ours.fit, theirs.fit)):
        left, right = (inspect.signature(f).parameters.values() for f in pair)
        assert [(p.name, p.default) for p in left] == [(p.name, p.default) for p in right]


def test_grid_search_by_aic():
    criteria = {}
    for p, d, q, *seasonal in itertools.product((0, 1), repeat=6):
        orders = {"order": (p, d, q), "seasonal_order": (*seasonal, 12)}
        with warnings.catch_warnings():  # Without differences, some maxima lie on the boundary.
            warnings.simplefilter("ignore", sm_exceptions.ConvergenceWarning)
            criteria[(p, d, q, *seasonal)] = compat.SARIMAX(Y, **orders, **FREE).fit(disp=0).aic
    assert np.isfinite(list(criteria.values())).all()
    assert_allclose(criteria[0, 1, 1, 0, 1, 1], tsinv.ARIMA(Y, **AIRLINE).fit().aic)


def test_ljung_box_and_dynamic_prediction_from_the_first_row(pair):
    ours, theirs = pair
    assert_allclose(*(acorr_ljungbox(r.resid, [12]) for r in pair), 1e-4)
    for start in (0, 5, 13, 14):
        left, right = (r.get_prediction(start, dynamic=True).summary_frame() for r in pair)
        assert_allclose(left, right, 1e-4, 1e-6)
    smoothed = (r.predict(information_set="smoothed") for r in (ours, theirs))
    assert_allclose(*smoothed, 1e-6)


@pytest.mark.parametrize("method", ["append", "extend", "apply"])
def test_new_data(pair, method):
    ours, theirs = (getattr(results, method)(Y[120:]) for results in pair)
    assert_allclose(ours.forecast(5), theirs.forecast(5), 1e-6)
    assert_allclose(ours.llf, theirs.llf, 1e-4)
    assert_allclose(ours.bse, theirs.bse, 1e-3)
    assert ours.forecast(5).index.equals(theirs.forecast(5).index)


@pytest.mark.parametrize("model", [compat.ARIMA, compat.SARIMAX])
@pytest.mark.parametrize("offset", [1, 7])
def test_a_time_trend_runs_on_through_each_extension(model, offset):
    results = model(Y[:120], order=(1, 0, 1), trend="ct", trend_offset=offset).fit()
    extended = results.extend(Y[120:130]).extend(Y[130:140]).extend(Y[140:])
    assert_allclose(extended.forecast(3), results.append(Y[120:]).forecast(3))


def test_a_vector_model_keeps_its_trend_offset():
    y, keywords = NOISE.reshape(40, 2), {"trend": "ct", "trend_offset": 50}
    results = compat.VARMAX(y[:35], **keywords).fit()
    whole = compat.VARMAX(y, **keywords).filter(results.params)
    assert_allclose(results.append(y[35:]).forecast(3), whole.forecast(3))


def test_what_needs_the_states(pair):
    def work(results):
        yield results.news(Y[:123], start=125, periods=2).total_impacts
        yield results.news(results.append(Y[120:123]), start=125, periods=2).total_impacts
        yield results.states.smoothed[14:]
        yield results.impulse_responses(14)
        yield results.simulate(4, anchor="end", state_shocks=np.ones(4), initial_state=np.ones(27))
        yield results.llf_obs[13:]

    for ours, theirs in zip(*map(work, pair), strict=True):
        assert_allclose(ours, theirs, 1e-3, 1e-5)


def test_the_smoothed_decomposition_adds_up_after_the_diffuse_rows():
    results = compat.ARIMA(Y[:30], order=(1, 1, 0)).fit()
    total = sum(part.sum(axis=1) for part in results.get_smoothed_decomposition())
    assert_allclose(total.unstack().iloc[:, 2:], results.smoothed_state[:, 2:], 1e-5, 1e-6)


@pytest.mark.parametrize("used", [False, True])
def test_pickles(pair, used, tmp_path):
    ours = pair[0]
    if used:
        ours.states, ours.bse  # noqa: B018
    copy = pickle.loads(pickle.dumps(ours))
    assert_array_equal(copy.forecast(3), ours.forecast(3))
    assert_allclose(copy.smoothed_state, ours.smoothed_state)
    assert copy.model.loglike(copy.params) == ours.llf
    assert_array_equal(
        pickle.loads(pickle.dumps(ours.get_forecast(3))).se_mean, copy.get_forecast(3).se_mean
    )
    ours.save(tmp_path / "small", remove_data=True)
    small = type(ours).load(tmp_path / "small")
    assert_allclose(small.bse, copy.bse)
    assert small.aic == copy.aic
    assert small.filter_results is small.model.endog is small.smoothed_state is None


def test_stl_forecast_has_intervals():
    ours, theirs = (
        api.STLForecast(Y, model, model_kwargs={"order": (1, 1, 0), "trend": "t"}, period=12).fit()
        for model in (compat.ARIMA, api.ARIMA)
    )
    assert_allclose(*(r.get_prediction(144, 150).conf_int() for r in (ours, theirs)), 1e-3)
    assert "ARIMA(1, 1, 0)" in str(ours.summary())


def test_fixed_parameters():
    ours, theirs = (
        model(NOISE, order=(2, 0, 0), **FREE).fit_constrained({"ar.L2": 0.1})
        for model in (compat.ARIMA, api.ARIMA)
    )
    assert ours.param_names == theirs.param_names
    assert ours.df_model == theirs.df_model == 3
    native = tsinv.ARIMA(NOISE, order=(2, 0, 0)).fit(fixed_params={"ar.L2": 0.1})
    assert_allclose(ours.params, native.params)
    assert_array_equal(np.isnan(ours.bse), np.isnan(theirs.bse))
    assert ours.append(NOISE[:9], refit=True).params[2] == 0.1
    held = dict(zip(ours.model.param_names, ours.params, strict=True))
    assert ours.model.fit_constrained(held).llf == pytest.approx(ours.llf)


def test_a_trend_offset_carries_into_forecasts():
    results = compat.ARIMA(NOISE, trend="t", trend_offset=50).filter([2.0, 1.0])
    prediction = results.get_forecast(1)
    assert prediction.predicted_mean == prediction.prediction_results.forecasts == 2 * 130


@pytest.mark.parametrize(
    "arguments",
    [
        {"measurement_error": True},
        {"exog": np.arange(80.0), "mle_regression": False},
        {"initialization": "approximate_diffuse"},
        {"loglikelihood_burn": 3},
        {"initial_variance": 10.0},
    ],
    ids=lambda arguments: [*arguments][-1],
)
def test_what_is_left_to_statsmodels_is_its_own(arguments):
    ours, theirs = (
        model(NOISE, order=(1, 1, 0), **arguments).fit(disp=False)
        for model in (compat.SARIMAX, api.SARIMAX)
    )
    assert_array_equal(ours.params, theirs.params)
    assert ours.llf == theirs.llf


def test_explosive_parameters_start_as_in_statsmodels():
    ours, theirs = (model(NOISE, **FREE) for model in (compat.SARIMAX, api.SARIMAX))
    stationary = ours.filter([0.5, 1.0])
    assert ours.filter([1.1, 1.0]).llf == theirs.filter([1.1, 1.0]).llf
    assert_allclose(stationary.llf_obs.sum(), api.SARIMAX(NOISE).loglike([0.5, 1.0]))


def test_changes_to_the_model_are_followed():
    class Doubled(compat.SARIMAX):
        def update(self, params, *args, **kwargs):
            return super().update(np.asarray(params) * [2, 1], *args, **kwargs)

    ours, theirs = compat.SARIMAX(NOISE), api.SARIMAX(NOISE)
    assert_allclose(Doubled(NOISE).loglike([0.25, 1.0]), theirs.loglike([0.5, 1.0]))
    earlier = ours.filter([0.5, 1.0])
    for model in (ours, theirs):
        model.ssm["obs_cov", 0, 0] = 9.0
    assert_allclose(ours.loglike([0.5, 1.0]), theirs.loglike([0.5, 1.0]))
    with pytest.warns(PrecisionWarning, match="model was changed"):
        earlier.filtered_state  # noqa: B018
    for model in (ours, theirs):
        model.initialize_known([3.0], [[0.1]])
        model.ssm.tolerance = 0  # The deferred filter has set this in ours.
    assert ours.loglike([0.5, 1.0]) == theirs.loglike([0.5, 1.0])


@pytest.mark.parametrize("name", ["SARIMAX", "VARMAX"])
@pytest.mark.parametrize("matrix", ["obs_intercept", "obs_cov", "design"])
def test_matrices_set_by_the_user_are_followed(name, matrix):
    y = NOISE.reshape(-1, 2) if name == "VARMAX" else NOISE
    ours, theirs = (getattr(module, name)(y) for module in (compat, api))
    for model in (ours, theirs):
        model[(matrix, 0) if matrix == "obs_intercept" else (matrix, 0, 0)] = 2.0
    assert ours.loglike(theirs.start_params) == theirs.loglike(theirs.start_params)


def test_a_filter_that_loses_small_data_is_reported():
    results = compat.ARIMA(NOISE * 1e-7, order=(1, 1, 0)).fit()
    with pytest.warns(PrecisionWarning, match="rescale"):
        results.smoothed_state  # noqa: B018


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_a_model_that_tsinv_refuses_is_fitted_by_statsmodels():
    x = np.c_[NOISE[::-1], NOISE[::-1]]
    with pytest.warns(TsinvWarning, match="statsmodels fits this model"):
        ours = compat.ARIMA(NOISE, x).fit()
    assert_allclose(ours.llf, api.ARIMA(NOISE, x).fit().llf)


def test_a_stalled_fit_warns_as_statsmodels_does(stalling):
    with pytest.warns(sm_exceptions.ConvergenceWarning):
        assert not compat.SARIMAX(NOISE).fit().mle_retvals["converged"]
    compat.ARIMA(NOISE, order=(1, 0, 0)).fit(method_kwargs={"warn_convergence": False})
