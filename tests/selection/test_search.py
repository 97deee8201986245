"""The choice of differences and orders."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import kpss

import tsinv
from tests.samples import DATA, arma, monthly, passengers, regressors, vector
from tsinv import errors
from tsinv.selection.differencing import kpss_statistic


def chosen(search):
    model = search.best.model
    return model.order, model.seasonal_order, model.trend


@pytest.mark.parametrize("x", [arma(300), 1e9 * arma(90).cumsum(), arma(12)], ids=len)
def test_kpss_statistic_is_statsmodels(x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = kpss(x, nlags=int(3 * len(x) ** 0.5 / 13))[0]
    assert_allclose(kpss_statistic(x), expected)


@pytest.mark.parametrize("gaps", [[], [0, 1, 30, 61, 62, 134]])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_the_airline_model_is_found(gaps, unit):
    y = unit * passengers()
    y.iloc[gaps] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        search = tsinv.select_order(y, period=12)
    assert chosen(search) == ((0, 1, 1), (0, 1, 1, 12), "n")
    assert list(search.differencing["difference"]) == [True, True, False]


def test_a_month_that_is_never_observed_prevents_the_seasonal_difference():
    y = passengers()[:72]
    search = tsinv.select_order(y.mask(y.index.month == 4), period=12, max_p=1, max_q=0)
    assert chosen(search)[1][1] == 0


def test_no_season_is_guessed():
    assert chosen(tsinv.select_order(passengers()))[1] == (0, 0, 0, 0)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_differences_and_orders_of_a_simulation(d):
    y = 0.5 + arma(600, ar=(0.5, -0.4), ma=())
    for _ in range(d):
        y = y.cumsum()
    order, _, trend = chosen(
        tsinv.select_order(y - 0.25 * np.arange(600) ** 2 * (d == 2), criterion="bic")
    )
    assert (order, trend) == ((2, d, 0), "ctn"[d])


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
def test_the_table_holds_each_candidates_own_fit(criterion):
    y = monthly()
    search = tsinv.select_order(y, criterion=criterion, d=0, max_p=2, max_q=1, stepwise=False)
    table = search.table
    assert len(table) == 3 * 2 * 2
    for row in table.itertuples():
        results = tsinv.ARIMA(y, None, row.order, row.seasonal_order, row.trend).fit()
        assert getattr(row, criterion) == getattr(results, criterion)
    usable = table[table["reason"] == ""]
    assert usable[criterion].is_monotonic_increasing
    assert (table["status"][0], table[criterion][0]) == ("best", getattr(search.best, criterion))


def test_a_root_near_the_circle_is_set_aside():
    table = tsinv.select_order(arma(200, ar=(), ma=()), d=1, max_p=0, max_q=1).table
    aside = table[table["status"] == "set aside"]
    assert set(aside["order"]) == {(0, 1, 1)}
    assert aside["reason"].str.match("an MA root of modulus 1.00").all()
    assert aside["aicc"].min() < table["aicc"][0]


def test_stalled_candidates_are_set_aside_without_a_warning(stalling):
    search = tsinv.select_order(monthly(), d=0)
    assert chosen(search)[0] == (0, 0, 0)
    assert "no convergence" in set(search.table["reason"])


def test_exog_and_failures():
    x = regressors().assign(wave=20 * np.sin(np.arange(120) / 30), one=1.0)
    search = tsinv.select_order(monthly(ar=(0.3,), ma=()) + x["wave"], x, criterion="bic")
    failed = search.table.query("status == 'failed'")
    assert set(failed["trend"]) == {"c"}
    assert failed["reason"].str.contains("'one' is collinear").all()
    assert chosen(search)[0][1] == 0
    assert_allclose(search.best.params["wave"], 1, atol=0.1)


def test_a_frame_gets_a_varmax():
    search = tsinv.select_order(vector(400).cumsum(), criterion="bic", max_p=2, max_q=1)
    assert (search.best.model.order, search.best.model.trend) == ((1, 1, 0), "c")
    assert set(search.differencing["series"]) == {"a", "b", "c"}


@pytest.mark.parametrize("n", [4, 7, 13, 25, 26, 37])
def test_short_series(n):
    assert np.isfinite(tsinv.select_order(passengers()[:n], period=12).best.forecast(3)).all()


def test_a_long_period_with_gaps():
    co2 = pd.read_csv(DATA / "co2.csv", index_col=0, parse_dates=True)["co2"]
    search = tsinv.select_order(co2, period=52, max_p=1, max_q=1, max_P=0, max_Q=1)
    assert chosen(search)[1] == (0, 1, 1, 52)


@pytest.mark.parametrize(
    ("endog", "options", "message"),
    [
        (np.ones(30), {}, "constant"),
        (np.arange(40) / 7, {}, "exact trend"),
        (np.tile([1, 5, 2, 8], 9), {"period": 4}, "exact trend or season"),
        ([1.0, 2.0], {}, "longer series"),
        (arma(), {"criterion": "hqic"}, "criterion"),
        (arma(), {"period": [4, 12]}, "period"),
        (arma(), {"D": 1}, "no season"),
        (arma(), {"max_p": -1}, "max_p"),
        (arma(), {"max_p": 500, "max_q": 500, "stepwise": False}, "10,000"),
        (vector(), {"period": 12}, "no seasonal factor"),
    ],
)
def test_refusals(endog, options, message):
    with pytest.raises(errors.InputError, match=message):
        tsinv.select_order(endog, **options)


@pytest.mark.parametrize(("rows", "count"), [(3, 0), (4, 1)])
def test_too_few_values_for_the_aicc_of_a_mean_keep_the_mean(rows, count):
    y, x = np.array([1250.0, 1220, 1310, 1260])[:rows], np.array([[1.0], [-1], [0], [0]])
    search = tsinv.select_order(y, x if count else None)
    assert search.best.forecast(1, [[0.0]] if count else None) == pytest.approx(1260)
    assert list(search.table["status"]).count("fitted") == 0
