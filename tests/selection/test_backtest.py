"""Rolling origins: against fits by hand, and blind to the future."""

import io
import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import tsinv
from tests.samples import arma, monthly, regressors, vector
from tsinv import errors
from tsinv.estimation.problem import Problem
from tsinv.families.base import model_of, problem_of
from tsinv.model.design import Effect

Y, X = monthly(60), regressors(60)
PARTS = ["mean", "se", "lower", "upper"]
MODELS = {
    "ARIMA": lambda y: tsinv.ARIMA(y, X, (1, 0, 1)),
    "results": lambda y: tsinv.ARIMA(y, X, (1, 0, 1)).fit(),
    "VARMAX": lambda y: tsinv.VARMAX(vector(60)[["a"]].assign(y=y), order=(1, 0)),
    "AutoARIMA": lambda y: tsinv.AutoARIMA(y, X),
    "AutoResults": lambda y: tsinv.AutoARIMA(y.to_numpy()).fit(),
    "simple differences": lambda y: tsinv.fit(
        sm.tsa.SARIMAX(y, X.astype(float), order=(1, 1, 0), simple_differencing=True)
    ),
}


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("name", ["ARIMA", "AutoARIMA", "simple differences"])
def test_each_origin_is_a_fit_by_hand(name, refit):
    def fitted(rows):
        if name == "simple differences":
            x = X[:rows].astype(float)
            return tsinv.fit(sm.tsa.SARIMAX(Y[:rows], x, (1, 1, 0), simple_differencing=True))
        return MODELS[name](Y[:rows]).fit()

    found = tsinv.backtest(MODELS[name](Y), 3, 44, 6, refit, alpha=0.2).forecasts
    assert list(found["origin"].unique()) == list(Y.index[[43, 49, 55]])
    for rows, (_, part) in zip((44, 50, 56), found.groupby("origin"), strict=True):
        results = fitted(rows if refit else 44)
        results = results if refit or rows == 44 else results.append(Y[44:rows], X[44:rows])
        expected = results.get_forecast(3, X[rows:]).summary_frame(alpha=0.2)
        assert_allclose(part[PARTS], expected, rtol=1e-7)
        assert part.index.equals(expected.index)
        assert_allclose(part["actual"], (Y.diff() if "simple" in name else Y)[part.index])


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_changing_the_future_changes_no_earlier_forecast(name, refit):
    other = Y.copy()
    other.iloc[48:] = np.resize([-900.0, 40, 700], 12) + arma(12)
    first, second = (tsinv.backtest(MODELS[name](y), 2, 40, 8, refit) for y in (Y, other))
    a, b = (x.forecasts[PARTS].to_numpy().reshape(3, -1) for x in (first, second))
    assert_array_equal(a[:2], b[:2])
    assert not np.allclose(a[2], b[2])
    assert_array_equal(first._scales[:2], second._scales[:2])


@pytest.mark.parametrize(
    ("dated", "period", "lag"), [(True, None, 12), (False, None, 1), (True, 3, 3)]
)
def test_scores_of_a_random_walk(dated, period, lag):
    y = Y.mask(Y.index == Y.index[20]).to_numpy()
    y = np.r_[y[:-1], np.nan]
    model = tsinv.ARIMA(pd.Series(y, Y.index) if dated else y, order=(0, 1, 0))
    outcome = tsinv.backtest(model, 2, 40, period=period)
    for step, row in outcome.scores.iterrows():
        origins = [n for n in range(40, 59) if n + step < 60]
        missed = np.array([abs(y[n + step - 1] - y[n - 1]) for n in origins])
        scales = [np.nanmean(abs(y[lag:n] - y[: n - lag])) for n in origins]
        se = outcome.forecasts.query("step == @step")["se"].to_numpy()[: len(origins)]
        expected = missed.mean(), (missed**2).mean() ** 0.5, (missed / scales).mean()
        assert_allclose(row, [*expected, (missed < 1.959964 * se).mean(), len(origins)])


def test_several_series():
    frame = vector(60)
    outcome = pickle.loads(pickle.dumps(tsinv.backtest(tsinv.VARMAX(frame), 2, 58)))
    wide = outcome.forecasts.pivot(columns="series", values="mean")
    assert_allclose(wide, tsinv.VARMAX(frame[:58]).fit().forecast(2))
    assert outcome.scores.loc[(2, "b"), "mae"] == abs(wide["b"] - frame["b"]).iloc[-1]
    assert_allclose(outcome.plot(2, variable="c").lines[1].get_ydata(), wide["c"][-1:])


def test_fixed_parameters_stay_fixed():
    results = tsinv.ARIMA(Y, order=(1, 0, 0), trend="n").fit(fixed_params={"ar.L1": 0.5})
    assert_allclose(tsinv.backtest(results, 1, 50).forecasts["mean"], 0.5 * Y[49:59])


def test_start_as_a_date_or_a_year():
    model = tsinv.ARIMA(Y, order=(1, 0, 0))
    expected = tsinv.backtest(model, 2, 48).forecasts
    for start in ("2004", "2004-12-01", pd.Timestamp("2004-12-15")):
        assert tsinv.backtest(model, 2, start).forecasts.equals(expected)
    yearly = tsinv.ARIMA(Y.set_axis(range(1950, 2010)))
    for start in (1999, 50):
        assert tsinv.backtest(yearly, 2, start).forecasts["origin"].iloc[0] == 1999


@pytest.mark.parametrize(
    "index", [Y.index, Y.index.to_period(), Y.index.tz_localize("UTC"), range(60)]
)
def test_plot(index):
    outcome = tsinv.backtest(tsinv.ARIMA(Y.set_axis(index), order=(1, 0, 0)), 3, 48, 4)
    drawn = outcome.plot().lines[1].get_ydata()
    assert_array_equal(drawn[~np.isnan(drawn)], outcome.forecasts["mean"])
    assert outcome.plot(2).lines[1].get_linestyle() == "None"  # The origins are four rows apart.
    with pytest.raises(errors.InputError, match="at most 3"):
        outcome.plot(4)


def test_one_warning_and_a_progress_bar(stalling, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    with pytest.warns(errors.ConvergenceWarning, match="At 5 of 5 origins") as caught:
        tsinv.backtest(tsinv.ARIMA(Y, order=(1, 0, 0)), 1, 55, progress=True)
    assert len(caught) == 1
    assert "5/5" in stream.getvalue()


def test_outlier_effects_are_refused():
    problem = problem_of(tsinv.ARIMA(Y))
    design = problem.family.design._replace(effects=(Effect("shift", 30, 1.0),))
    model = model_of(Problem(replace(problem.family, design=design), problem.given))
    with pytest.raises(errors.UnsupportedModelError, match=r"'shift'.*leak the future"):
        tsinv.backtest(model.fit(), 1, 50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": Y}, "tsinv model"),
        ({"horizon": 0}, "horizon"),
        ({"start": 59}, "leaves 1 of the 60"),
        ({"start": 500}, "leaves 0"),
        ({"start": "2030"}, "leaves 0"),
        ({"start": 0.8}, "integer"),
        ({"start": None}, "names no row"),
        ({"start": 2}, "At the origin 2001-02-01: Too few rows"),
        ({"start": 1}, "At the origin"),
        ({"step": -1}, "step"),
        ({"refit": 3}, "refit"),
        ({"alpha": 5}, "alpha"),
        ({"period": 50}, "later start"),
    ],
)
def test_refusals(options, message):
    arguments = {"model": tsinv.ARIMA(Y, order=(1, 0, 0)), "horizon": 2, "start": 50}
    with pytest.raises(errors.InputError, match=message):
        tsinv.backtest(**arguments | options)


def test_the_warnings_of_the_fits_come_once():
    walk = np.random.default_rng(0).normal(size=200).cumsum()
    with pytest.warns(errors.BoundaryWarning, match="At 3 of 3 origins.*differences=1") as caught:
        tsinv.backtest(tsinv.ARFIMA(walk), 1, 197)
    assert len(caught) == 1
    with pytest.warns(errors.TsinvWarning, match="At 2 of 4 origins.*period 12 is left out"):
        tsinv.backtest(tsinv.AutoARIMA(Y[:20], period=12), 1, 16)


def test_a_step_past_the_data_leaves_one_origin():
    assert tsinv.backtest(tsinv.ARIMA(Y), 1, 50, step=10**30).scores["count"].tolist() == [1]
