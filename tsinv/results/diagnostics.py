"""Tests of the standardised residuals: their autocorrelation and their normality."""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array, flag, integer
from tsinv.errors import DataError, InputError
from tsinv.estimation.fit import Fit


def autocorrelation(z: Array, lags: int) -> Array:
    """Return the sample autocorrelation at lags 1 to `lags`, over the pairs that are observed."""
    from statsmodels.tsa.stattools import acf

    return acf(z, nlags=lags, fft=True, missing="conservative")[1:]


def default_lags(fit: Fit, observed: int) -> int:
    """Return two of the shortest seasons or else ten lags, within a fifth of the sample."""
    wanted = max(2 * min(fit.problem.family.periods, default=5), _fitted_lags(fit) + 3)
    return max(1, min(wanted, observed // 5))


def portmanteau(z: Array, lags: int, lost: int, ljung_box: bool = True) -> Array:
    """Return the statistics up to each lag and their p-values, less `lost` degrees of freedom.

    Each squared autocorrelation is weighed by its number of observed pairs, which is n - lag
    without gaps. A lag with no pair gives no degree of freedom.
    """
    from scipy.special import chdtrc
    from statsmodels.tsa.stattools import acovf

    seen = ~np.isnan(z)
    n = int(seen.sum())
    pairs = np.rint(len(z) * acovf(seen.astype(float), demean=False, fft=True)[1 : lags + 1])
    weights = n * (n + 2 if ljung_box else n - np.arange(1, lags + 1)) / np.maximum(pairs, 1)
    statistics = np.cumsum(np.where(pairs > 0, weights * autocorrelation(z, lags) ** 2, 0))
    freedom = np.cumsum(pairs > 0) - lost
    return np.array(
        [statistics, np.where(freedom > 0, chdtrc(freedom.clip(1), statistics), np.nan)]
    )


def ljung_box(fit: Fit, column: int) -> tuple[float, int, float | None]:
    """Return the statistic, its lags, and its p-value if it has any degree of freedom."""
    z = fit.standardised_residuals()[:, column]
    lags = default_lags(fit, int(np.count_nonzero(~np.isnan(z))))
    statistic, p = portmanteau(z, lags, _fitted_lags(fit))[:, -1].tolist()
    return statistic, lags, None if np.isnan(p) else p


def serial_correlation(fit: Fit, method: str | None, df_adjust: bool, lags: int | None) -> Array:
    """Return the portmanteau tests of every series."""
    if str(method) not in ("None", "ljungbox", "boxpierce"):
        raise InputError(f'method is {method!r}. Pass "ljungbox" or "boxpierce".')
    z = _testable(fit)
    observed = int(np.count_nonzero(~np.isnan(z), axis=0).min())
    lags = max(1, min(10, observed // 5)) if lags is None else integer(lags, "lags")
    if lags >= observed:
        raise InputError(f"lags is {lags}, and there are {observed} residuals. Pass fewer lags.")
    lost = _fitted_lags(fit) if flag(df_adjust, "df_adjust") else 0
    return np.array([portmanteau(series, lags, lost, method != "boxpierce") for series in z.T])


def normality(fit: Fit, method: str | None) -> Array:
    """Return the Jarque-Bera test of every series."""
    from statsmodels.stats.stattools import jarque_bera

    if str(method) not in ("None", "jarquebera"):
        raise InputError(f'method is {method!r}. Pass "jarquebera".')
    return np.array([jarque_bera(series[~np.isnan(series)]) for series in _testable(fit).T])


def mean_squared_error(fit: Fit) -> float:
    """Return the sum over the series of their mean squared residuals."""
    squares = (fit.data.values - fit.one_step[0]) ** 2
    if np.isnan(squares).all(axis=0).any():
        raise DataError("A series has no residual. Pass more rows.")
    return float(np.nanmean(squares, axis=0).sum())


def is_testable(z: Array) -> bool:
    """Tell whether one series has enough distinct residuals for a test."""
    seen = z[~np.isnan(z)]
    return len(seen) >= 4 and bool(np.ptp(seen))


def _testable(fit: Fit) -> Array:
    z = fit.standardised_residuals()
    if not all(map(is_testable, z.T)):
        raise DataError("There are too few distinct residuals to test. Pass a longer series.")
    return z


def _fitted_lags(fit: Fit) -> int:
    return fit.problem.family.fitted_lags(fit.free, fit.problem.variables)
