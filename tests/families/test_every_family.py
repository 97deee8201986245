"""What the results of every family can do, where gaps, regressors and labels meet."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tsinv
from tests import oracles

MACRO = 100 * np.log(tsinv.datasets.macro()[["realgdp", "realcons", "realdpi"]]).diff().dropna()
Y, X = MACRO.iloc[:90, :2].copy(), MACRO[["realdpi"]]
Y.iloc[[5, 40], 0] = Y.iloc[[40, 88], 1] = np.nan


def autoregression(params):
    return tsinv.VarmaProcess([params[0]], cov=params[1])


MODELS = {
    "ARFIMA": lambda y: tsinv.ARFIMA(y["realgdp"], X, order=(1, 0)),
    "VARFIMA": lambda y: tsinv.VARFIMA(y, X),
    "ProcessModel": lambda y: tsinv.ProcessModel(y["realgdp"], autoregression, [0, 1], exog=X),
    "PoleModel": lambda y: tsinv.PoleModel(y, X),
}


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    return MODELS[request.param], MODELS[request.param](Y).fit()


def endog(results):
    return Y if results.process.dimension > 1 else Y["realgdp"]


def test_forecasts_and_gaps_are_the_conditional_means(case):
    results, d = case[1], case[1].process.dimension
    mean = (np.c_[np.ones(93), X[:93]] @ results.params.to_numpy()[: 2 * d].reshape(d, 2).T).ravel()
    y = np.r_[np.ravel(endog(results)), np.full(3 * d, np.nan)] - mean
    matrix, seen = (
        oracles.block_toeplitz(results.process.autocovariance(93).reshape(93, d, d)),
        ~np.isnan(y),
    )
    weights = np.linalg.solve(matrix[np.ix_(seen, seen)], matrix[seen])
    filled, variance = mean + y[seen] @ weights, (matrix - matrix[:, seen] @ weights).diagonal()
    forecast = results.get_forecast(3, exog=X[90:93])
    assert forecast.predicted_mean.index.equals(X.index[90:93])
    np.testing.assert_allclose(np.ravel(forecast.predicted_mean), filled[-3 * d :])
    np.testing.assert_allclose(np.ravel(forecast.se_mean) ** 2, variance[-3 * d :])
    np.testing.assert_allclose(np.ravel(tsinv.interpolate(results).mean), filled[: -3 * d])
    assert results.llf == pytest.approx(oracles.gaussian_loglike(matrix, y))
    assert tsinv.loglike(results) == pytest.approx(results.llf)
    assert np.isnan(np.ravel(tsinv.leave_one_out(results).zscore)).sum() == (~seen).sum() - 3 * d


def test_append_and_fixed_parameters(case):
    build, results = case
    head = build(Y[:80]).filter(results.params)
    assert head.append(endog(results)[80:], exog=X[80:90]).llf == pytest.approx(results.llf)
    name = results.param_names[0]
    held = build(Y).fit(fixed_params={name: results.params[name]})
    assert held.llf == pytest.approx(results.llf, abs=1e-5)
    assert held.df_model == results.df_model - 1


def test_saving_and_pickling(case, tmp_path):
    results = case[1]
    results.save(tmp_path / "fit")
    code = {"process": autoregression} if isinstance(results.model, tsinv.ProcessModel) else {}
    for copy in (tsinv.load(tmp_path / "fit", **code), pickle.loads(pickle.dumps(results))):
        assert type(copy.model) is type(results.model)
        pd.testing.assert_series_equal(copy.bse, results.bse)
        assert copy.resid.equals(results.resid)


def test_tables_paths_and_plots(case):
    from matplotlib import pyplot

    results = case[1]
    assert type(results.model).__name__ in str(results.summary())
    paths = np.asarray(results.simulate(1, 2000, exog=X[90:91], rng=0)).reshape(-1, 2000)
    np.testing.assert_allclose(
        paths.std(axis=1), np.ravel(results.get_forecast(1, exog=X[90:91]).se_mean), rtol=0.06
    )
    assert results.plot_diagnostics().axes
    pyplot.close("all")


def test_fit_many():
    panel = tsinv.fit_many(MACRO, model=tsinv.ARFIMA)
    assert panel.results["realgdp"].llf == pytest.approx(tsinv.ARFIMA(MACRO["realgdp"]).fit().llf)


@pytest.mark.parametrize("model", [tsinv.VARFIMA, tsinv.PoleModel])
def test_a_degenerate_series_is_named_before_the_search(model):
    y = MACRO["realgdp"]
    with pytest.raises(tsinv.errors.DataError, match=r"'other'.*the lags of all series"):
        model(pd.DataFrame({"y": y, "other": y.shift()})).fit()
    with pytest.raises(tsinv.errors.DataError, match=r"Too few values in .*'other'.*: 2,"):
        model(pd.DataFrame({"y": y, "other": y[:2] ** 2})).fit()
