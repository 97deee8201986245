"""Residuals, forecasts, appending, tables and plots."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsinv
from tests.samples import AIRLINE, arma, monthly, months, passengers, regressors, vector
from tsinv import errors
from tsinv.results.diagnostics import ljung_box
from tsinv.results.results import fit_of

Y, X, FRAME = monthly(), regressors(126), vector()
MODELS = {
    "arima": lambda n: tsinv.ARIMA(Y[:n], X, (1, 1, 1), (0, 0, 1, 4), "t").fit(),
    "sarimax": lambda n: tsinv.fit(SARIMAX(Y[:n], X[:n].astype(float), (1, 0, 0), trend="ct")),
    "varmax": lambda n: tsinv.VARMAX(FRAME[:n], X, (1, 0), "ct").fit(),
    "integrated varmax": lambda n: tsinv.VARMAX(FRAME[:n].cumsum(), X, (1, 1, 0)).fit(),
}
DATA = {"arima": Y, "sarimax": Y, "varmax": FRAME, "integrated varmax": FRAME.cumsum()}


@pytest.fixture(scope="module")
def airline():
    return tsinv.ARIMA(passengers(), **AIRLINE).fit()


def test_residuals_decompose_the_likelihood(airline):
    assert_array_equal(airline.resid.isna(), np.arange(144) < 13)
    assert_allclose((airline.resid + airline.fittedvalues)[13:], passengers()[13:])
    deviation = (airline.resid / airline.standardized_resid)[13:]
    assert_allclose(stats.norm.logpdf(airline.resid[13:], scale=deviation).sum(), airline.llf)


def test_intervals(airline):
    assert_allclose(airline.conf_int(0.1).T, stats.norm.interval(0.9, airline.params, airline.bse))
    assert_allclose(airline.pvalues, 2 * stats.norm.sf(abs(airline.params / airline.bse)))
    forecast = airline.get_forecast(4)
    limits = forecast.conf_int(0.2)
    assert_allclose(limits.T, stats.norm.interval(0.8, forecast.predicted_mean, forecast.se_mean))
    assert list(limits) == ["lower passengers", "upper passengers"]
    assert list(limits.index) == list(months(4, "1961-01-01"))
    assert_array_equal(forecast.summary_frame(alpha=0.2).iloc[:, 2:], limits)


def test_vector_forecast_frames():
    forecast = tsinv.VARMAX(FRAME).fit().get_forecast(2)
    assert forecast.summary_frame()["mean"].equals(forecast.predicted_mean)
    assert forecast.summary_frame("b").equals(forecast.summary_frame(1))
    assert_array_equal(forecast.summary_frame("b")["mean_ci_upper"], forecast.conf_int()["upper b"])


def test_arrays_give_arrays():
    results = tsinv.ARIMA(arma(), order=(1, 0, 0)).fit()
    forecast = results.get_forecast(2)
    values = results.params, results.bse, results.cov_params(), results.conf_int(), results.resid
    values += forecast.predicted_mean, forecast.se_mean, forecast.conf_int()
    assert {type(value) for value in values} == {np.ndarray}
    assert [v.shape for v in values] == [(3,), (3,), (3, 3), (3, 2), (120,), (2,), (2,), (2, 2)]


@pytest.mark.parametrize("name", MODELS)
def test_append_keeps_the_estimates(name):
    early, data = MODELS[name](100), DATA[name]
    later = early.append(data[100:110], X[["promo", "price"]]).append(data[110:].to_numpy(), X)
    whole = MODELS[name](120).model.filter(early.params)
    assert later.params.equals(early.params)
    assert later.bse.equals(early.bse)
    assert (later.llf, later.converged, early.nobs) == (whole.llf, True, 100)
    assert later.forecast(6, X).equals(whole.forecast(6, X))
    assert_allclose(np.asarray(later.fittedvalues)[100:101], early.forecast(1, X))


@pytest.mark.parametrize("name", MODELS)
def test_the_main_functions_take_results(name):
    results, data = MODELS[name](100), DATA[name]
    assert_allclose(tsinv.loglike(results), results.llf, rtol=1e-10)
    expected = MODELS[name](120).model.loglike(results.params)
    assert_allclose(tsinv.loglike(results, data, X), expected, rtol=1e-10)
    assert tsinv.inverse(results, 7).shape[0] == 7 * data.iloc[:1].size
    assert len(tsinv.predictor(results, 9).coefficients) == 9
    assert tsinv.pole_residue(results).to_frame() is not None
    assert tsinv.leave_one_out(results).mean.shape == data[:100].shape


def test_a_gap_at_the_end_is_a_forecast(airline):
    longer = airline.append([np.nan] * 3)
    assert_allclose(tsinv.interpolate(longer).mean[-3:], airline.forecast(3))
    assert_allclose(longer.forecast(2), airline.forecast(5)[3:])


def test_constant_future_exog_in_any_column_order():
    results = MODELS["arima"](120)
    future = pd.DataFrame({"promo": False, "price": 5.0}, X.index[120:])
    assert_array_equal(results.forecast(6, future), results.forecast(6, [[5, 0]] * 6))


def test_varmax_needs_exog_through_a_final_gap_only_to_forecast():
    results = tsinv.VARMAX(FRAME.reindex(X.index[:122]), X[:120]).fit()
    assert results.fittedvalues.notna().all(axis=1).sum() == 120
    with pytest.raises(errors.DataError, match="2011-01-01"):
        results.forecast(2, X)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.forecast(3), "price.*not given"),
        (lambda r: r.forecast(7, X), "2011-07-01"),
        (lambda r: r.forecast(0, X), "steps"),
        (lambda r: r.forecast(10**12, X), "limit"),
        (lambda r: r.append(Y[-1:], X), "already run to"),
        (lambda r: r.append([1.0]), "not given"),
        (lambda r: r.append([1.0], refit=True), "not given"),
        (lambda r: r.conf_int(95), "alpha"),
        (lambda r: r.plot_diagnostics("other"), "no series 'other'"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(errors.InputError, match=message):
        call(MODELS["arima"](120))


def test_indefinite_information_is_never_silent():
    results = tsinv.ARIMA(Y, order=(1, 0, 1)).filter([10, 0.3, -0.3, 1.0])
    for read in (lambda: results.bse, results.cov_params, results.conf_int):
        with pytest.warns(errors.PrecisionWarning, match="not positive definite"):
            assert np.isnan(read()).all(axis=None)
    with pytest.warns(errors.PrecisionWarning):
        assert "no standard errors" in str(results.summary())


def test_summary(airline):
    text = str(airline.summary())
    for part in ("ARIMA(0,1,1)(0,1,1,12)", "passengers", "1949-01-01", "244.696", "-0.4018"):
        assert part in text
    test = acorr_ljungbox(airline.standardized_resid[13:], [24], model_df=2).iloc[0]
    row = airline.summary().tables[2].data[1]
    assert row[1:4] == [f"{test['lb_stat']:.2f}", "24", f"{test['lb_pvalue']:.2f}"]


def test_labels_stay_text():
    label = "<script>$\\frac$&"
    results = tsinv.ARIMA(Y.rename(label), X.rename(columns={"price": "<b>"})).fit()
    page = results.summary()._repr_html_()
    assert "<script>" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;" in page
    assert label in str(results.summary())
    results.plot_diagnostics().canvas.draw()
    results.plot_forecast(2, X.rename(columns={"price": "<b>"})).figure.canvas.draw()


@pytest.mark.parametrize("form", [lambda y: y, lambda y: y.to_period(), lambda y: y.to_numpy()])
def test_plots_show_the_numbers(form):
    results = tsinv.VARMAX(form(FRAME)).fit()
    ax = Figure().subplots()
    assert results.plot_forecast(5, variable=2, history=30, ax=ax) is ax
    observed, forecast = ax.lines
    assert_array_equal(observed.get_ydata(), FRAME["c"][-30:])
    assert_array_equal(forecast.get_ydata(), np.asarray(results.forecast(5))[:, 2])
    assert forecast.get_xydata()[0, 0] > observed.get_xydata()[-1, 0]
    figure = results.plot_diagnostics(1, ax=Figure().subplots(2, 2))
    residuals = np.asarray(results.standardized_resid)[:, 1]
    assert_array_equal(figure.axes[0].lines[0].get_ydata(), residuals)


def test_values_between_two_gaps_are_drawn():
    y = Y[:20].copy()
    y.iloc[[3, 5, 18]] = np.nan
    results = tsinv.ARIMA(y, order=(1, 0, 0)).fit()
    for ax in (
        results.plot_forecast(2, ax=Figure().subplots()),
        results.plot_diagnostics(ax=Figure().subplots(4)).axes[0],
        tsinv.leave_one_out(results).plot(ax=Figure().subplots()),
        tsinv.find_outliers(tsinv.ARIMA(y + 50 * (np.arange(20) == 9))).plot(Figure().subplots()),
    ):
        assert list(np.flatnonzero(ax.lines[0].get_markevery())) == [4, 19]
        ax.figure.savefig(io.BytesIO())


def test_the_legend_hides_no_value_and_durations_name_their_unit():
    y = Y.set_axis(pd.to_timedelta(np.arange(len(Y)), "h"))
    ax = tsinv.ARIMA(y).fit().plot_forecast(30, ax=Figure().subplots())
    ax.figure.savefig(io.BytesIO())
    legend = ax.get_legend().get_window_extent().transformed(ax.transData.inverted())
    assert legend.y0 > max(ax.lines[0].get_ydata())
    assert ax.get_xlabel() == "seconds"


def test_ljung_box_keeps_its_mean_when_half_the_values_are_missing():
    rng = np.random.default_rng(0)
    noise = np.where(rng.random((300, 400)) < 0.5, np.nan, rng.standard_normal((300, 400)))
    tests = [ljung_box(fit_of(tsinv.ARIMA(y, trend="n").filter([1.0])), 0) for y in noise]
    statistics, lags, _ = np.transpose(tests)
    assert statistics.mean() == pytest.approx(lags.mean(), abs=3 * np.sqrt(2 * 10 / 300))


@pytest.mark.parametrize("value", [pd.NA, np.arange(2)], ids=["NA", "array"])
@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("impulse_responses", "cumulative"),
        ("impulse_responses", "orthogonalized"),
        ("test_serial_correlation", "df_adjust"),
        ("test_serial_correlation", "method"),
        ("test_normality", "method"),
        ("summary", "alpha"),
    ],
)
def test_an_argument_with_no_truth_value_is_named(method, name, value):
    results = tsinv.ARIMA(tsinv.datasets.nile(), order=(1, 0, 0)).fit()
    with pytest.raises(tsinv.errors.InputError, match=name):
        getattr(results, method)(**{name: value})
