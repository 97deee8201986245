"""The average of models: its weights and intervals against oracles, odd series, and its file."""

import hashlib
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tsinv
from tests.samples import arma, monthly, months, regressors
from tsinv import errors
from tsinv.selection.automatic import AutoResults, pool_of
from tsinv.selection.seasons import periods_in_values

AIRLINE = tsinv.datasets.airline()
TIME = np.arange(48.0)
rng = np.random.default_rng


@pytest.fixture(scope="module")
def airline():
    return tsinv.AutoARIMA(AIRLINE[:-12]).fit()


def alone(results, position):
    """Return the results of one member by itself."""
    pool = pool_of(results)
    return AutoResults(pool._replace(members=[pool.members[position]._replace(weight=1.0)]))


def test_forecasts_and_weights_against_statsmodels():
    y = tsinv.datasets.nile().to_numpy(float) / 100
    results = tsinv.AutoARIMA(y).fit()
    table, mean, aicc = results.table, 0, []
    for row, member in zip(table.itertuples(), pool_of(results).members, strict=True):
        z, params = np.log(y) if row.log else y, member.fit.params
        theirs = sm.tsa.ARIMA(z, order=row.order, trend=row.trend).filter(params)
        mean += row.weight * (np.exp if row.log else np.array)(theirs.forecast(5))
        llf, k = theirs.llf_obs[1:].sum() - row.log * z[1:].sum(), len(params)
        aicc.append(2 * k * 99 / (99 - k - 1) - 2 * llf)
    assert_allclose(results.forecast(5), mean, rtol=1e-5)
    assert_allclose(table["aicc"], aicc, atol=1e-2)
    for log, group in table.groupby("log"):
        weights = np.exp(-group["aicc"] / 8)
        assert_allclose(group["weight"], (0.25 if log else 0.75) * weights / weights.sum())
    assert results.best.model.order == table["order"][0]
    assert set(table["log"]) == {False, True}


def test_a_regression_member_has_the_textbook_interval():
    x = rng(0).normal(size=(18, 2)) * [1, 1e4]
    y = x[:15] @ [2, 1e-4] + rng(1).normal(size=15)
    results = tsinv.AutoARIMA(y, x[:15], period=None).fit()
    member = alone(results, list(results.table["order"]).index((0, 0, 0)))
    ols = sm.OLS(y, sm.add_constant(x[:15])).fit().get_prediction(sm.add_constant(x[15:]))
    assert_allclose(member.get_forecast(3, x[15:]).conf_int(0.1), ols.conf_int(True, 0.1), 1e-6)


@pytest.mark.parametrize("y", [AIRLINE[:60], [1.0, 100, 3], [1.0, 3, 2, 4, 8]])
@pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-3])
def test_limits_are_quantiles_of_the_mixture(y, alpha):
    results, below = tsinv.AutoARIMA(y).fit(), 0
    limits = np.asarray(results.get_forecast(4).conf_int(alpha))
    for position, row in enumerate(results.table.itertuples()):
        fit = pool_of(results).members[position].fit
        law = stats.t(fit.nobs_effective - fit.df_model + 1)
        quartiles = np.asarray(alone(results, position).get_forecast(4).conf_int(0.5))
        low, high = (np.log(quartiles) if row.log else quartiles).T[:, :, None]
        with np.errstate(divide="ignore"):
            x = np.log(limits.clip(0)) if row.log else limits
        below += row.weight * law.cdf((2 * x - low - high) / (high - low) * law.ppf(0.75))
    assert_allclose(below, np.tile([alpha / 2, 1 - alpha / 2], (4, 1)), atol=1e-8)


def test_intervals_hold_their_share_of_short_random_walks():
    inside = []
    for walk in (0.3 + rng(0).normal(size=(100, 21))).cumsum(axis=1) - 20:
        lower, upper = tsinv.AutoARIMA(walk[:15], period=None).fit().get_forecast(6).conf_int().T
        inside.append((lower < walk[15:]) & (walk[15:] < upper))
    assert 0.88 < np.mean(inside) < 0.98


def test_airline_forecasts(airline):
    table = airline.get_forecast("1960-12").summary_frame()
    assert table.index.equals(AIRLINE.index[-12:])
    assert (table["mean"] / AIRLINE[-12:] - 1).abs().mean() < 0.04
    assert_allclose(airline.forecast(12), table["mean"])
    one_sigma = airline.get_forecast(12).conf_int(2 * stats.norm.cdf(-1)).to_numpy()
    assert_allclose(table["mean_se"], np.ptp(one_sigma, axis=1) / 2)


@pytest.mark.parametrize(
    "whole",
    [0 * TIME, 0 * TIME - 7.3, 3 - 0.1 * TIME, 1.1**TIME, np.resize([1, 5, -2, 8], 48) + TIME],
    ids=["zeros", "constant", "line", "growth", "season"],
)
@pytest.mark.parametrize("gap", [False, True])
def test_a_series_without_noise_is_continued(whole, gap, tmp_path):
    y = np.where((TIME == 17) & gap, np.nan, whole)[:40]
    tsinv.AutoARIMA(y).fit().save(tmp_path / "file")
    results = tsinv.load(tmp_path / "file")
    assert_allclose(results.get_forecast(8).conf_int(), np.c_[whole, whole][40:], 1e-9, 1e-9)
    assert "no noise" in str(results.summary())
    assert results.append(whole[40:] + arma(8)).get_forecast(1).se_mean > 0.01


@pytest.mark.parametrize(
    "y",
    [[1250.0, 1220, 1310], [-3.0, -5, -4, -6], rng(0).poisson(0.4, 40), -50 + arma(40)],
    ids=["three", "four", "counts", "negative"],
)
def test_odd_series_get_forecasts_in_their_range(y):
    table = tsinv.AutoARIMA(y).fit().get_forecast(3).summary_frame()
    assert table["mean"].between(np.min(y) - 1, np.max(y) + 1).all()
    assert table["mean"].between(table["mean_ci_lower"], table["mean_ci_upper"], "neither").all()


def test_the_logarithm_is_dropped_where_it_is_hopeless_and_can_be_chosen():
    line = 1 + TIME + 0.01 * arma(48)
    assert_allclose(tsinv.AutoARIMA(line).fit().forecast(10)[-1], 58, atol=0.1)
    assert not tsinv.AutoARIMA(AIRLINE[:48], log=False).fit().table["log"].any()
    logs = tsinv.AutoARIMA(AIRLINE[:48], log=True).fit()
    assert logs.best.resid.name == "log passengers"
    assert 180 < logs.forecast(1).iloc[0] < 220
    with pytest.raises(errors.PrecisionError, match="fewer steps"):
        tsinv.AutoARIMA(2**TIME).fit().forecast(2000)


def test_units_do_not_matter(airline):
    scaled = tsinv.AutoARIMA(1e-30 * AIRLINE[:-12]).fit().get_forecast(6).summary_frame()
    assert_allclose(1e30 * scaled, airline.get_forecast(6).summary_frame(), rtol=1e-3)


def test_exog_and_gaps():
    x = regressors(63)
    whole = 0.1 * monthly(63) - 3 * x["price"] + 5 * x["promo"]
    results = tsinv.AutoARIMA(whole[:60].mask(rng(0).random(60) < 0.2), x).fit()
    assert_allclose(results.forecast(3, x), whole[60:], atol=0.4)
    with pytest.raises(errors.DataError, match="exog is not given"):
        results.forecast(3)


def test_a_position_of_the_season_that_is_never_observed():
    y = np.resize([1, np.nan, 2, 8], 48) + 0.3 * rng(0).normal(size=48)
    forecast = tsinv.AutoARIMA(y, period=4).fit().get_forecast(4)
    assert_allclose(forecast.predicted_mean[[0, 2, 3]], [1, 2, 8], atol=0.7)
    assert forecast.se_mean.argmax() == 1


@pytest.mark.parametrize(
    ("freq", "rows", "periods"),
    [
        ("h", 340, (24, 168)),
        ("h", 300, (24,)),
        ("D", 730, (7, 365)),
        ("D", 100, (7,)),
        ("MS", 23, ()),
        ("QS", 20, (4,)),
        ("YS", 40, ()),
    ],
)
def test_periods_of_the_calendar(freq, rows, periods):
    values = np.resize([0, 9, 3, 0], rows) * (freq == "YS") + arma(rows)
    results = tsinv.AutoARIMA(pd.Series(values, pd.date_range("2001", None, rows, freq))).fit()
    assert results.periods == periods
    assert f"{', '.join(map(str, periods)) or 'none'} (inferred)" in str(results.summary())


def test_periods_in_the_values():
    assert tsinv.AutoARIMA(AIRLINE.to_numpy()).fit().periods == (12,)
    assert periods_in_values(tsinv.datasets.taylor().to_numpy(float)) == (48, 336)
    noise = rng(0).normal(size=(50, 80))
    assert sum(bool(periods_in_values(y)) for y in (*noise, *noise.cumsum(axis=1))) <= 1


def test_a_period_that_is_too_long_is_left_out():
    with pytest.warns(errors.TsinvWarning, match="period 52 is left out"):
        assert tsinv.AutoARIMA(arma(40), period=[52, 4]).fit().periods == (4,)


def test_append(airline):
    longer = airline.append(AIRLINE[-12:])
    pd.testing.assert_frame_equal(longer.table, airline.table)
    assert longer.best.forecast(2).equals(airline.best.append(AIRLINE[-12:]).forecast(2))
    refitted = airline.append(AIRLINE[-12:], refit=True).forecast(2)
    assert refitted.equals(tsinv.AutoARIMA(AIRLINE).fit().forecast(2))
    after_zero = airline.append([0.0]).table
    assert not after_zero["log"].any()
    assert after_zero["weight"].sum() == pytest.approx(1)


def test_polars():
    pl = pytest.importorskip("polars")
    x = pl.DataFrame({"a": arma(43, seed=1), "b": arma(43, seed=2)})
    y = 5 * x["a"][:40] + pl.Series(arma(40))
    expected = tsinv.AutoARIMA(y.to_numpy(), x[:40].to_numpy()).fit().forecast(3, x[40:].to_numpy())
    assert_array_equal(tsinv.AutoARIMA(y, x[:40]).fit().forecast(3, x[40:]["b", "a"]), expected)


@pytest.mark.parametrize("appended", [False, True])
def test_files_and_pickles(airline, appended, tmp_path):
    results = airline.append(AIRLINE[-12:]) if appended else airline
    results.save(tmp_path / "file")
    for copy in (tsinv.load(tmp_path / "file"), pickle.loads(pickle.dumps(results))):
        pd.testing.assert_frame_equal(copy.table, results.table)
        pd.testing.assert_frame_equal(*(x.get_forecast(5).summary_frame() for x in (copy, results)))
        assert str(copy.summary()) == str(results.summary())


@pytest.mark.parametrize(
    "damage",
    [
        lambda header: header["members"].pop(),
        lambda header: header["members"][0].update(weight=2.0),
        lambda header: header["members"][0].update(log="yes"),
        lambda header: header["members"][0]["arguments"].update(order=[1]),
        lambda header: header.update(fitted_rows=10**6),
        lambda header: header.pop("periods"),
    ],
)
def test_a_damaged_file_is_named(airline, damage, tmp_path):
    airline.save(path := tmp_path / "file")
    opening, _, text, numbers = path.read_bytes().split(b"\n", 3)
    damage(header := json.loads(text))
    body = json.dumps(header).encode() + b"\n" + numbers
    path.write_bytes(b"\n".join([opening, hashlib.sha256(body).hexdigest().encode(), body]))
    with pytest.raises(errors.FileFormatError, match="damaged"):
        tsinv.load(path)


def test_labels_stay_text():
    results = tsinv.AutoARIMA(pd.Series(arma(30), months(30), name="<b>$a$")).fit()
    assert "<b>" not in results.summary().as_html()
    ax = results.plot_forecast(4)
    assert ax.get_ylabel() == r"<b>\$a\$"
    assert_allclose(ax.lines[1].get_ydata(), results.forecast(4))


@pytest.mark.parametrize(
    ("endog", "options", "message"),
    [
        ([1.0, np.nan, 2.0], {}, "at least 3"),
        (np.eye(9, 2), {}, "one series"),
        (arma(30), {"period": "auto"}, "infer"),
        (arma(30), {"period": 2.5}, "integer"),
        (arma(30), {"period": [4, 0]}, "integer"),
        (arma(30), {"log": "auto"}, "log is"),
        (arma(30), {"log": True}, "not positive"),
        (arma(30), {"exog": np.c_[arma(30, seed=1), 2 * arma(30, seed=1)]}, "collinear"),
        (1e80 * arma(30), {}, "units"),
    ],
)
def test_refusals(endog, options, message):
    with pytest.raises(errors.InputError, match=message):
        tsinv.AutoARIMA(endog, **options).fit()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_logarithm_does_not_lift_the_limits_on_units(unit):
    with pytest.raises(errors.DataError, match="Change the units"):
        tsinv.AutoARIMA(unit * 2 ** TIME[:9]).fit()
