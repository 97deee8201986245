"""How often to difference a series, by the tests of Hyndman and Khandakar."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.errors import DataError
from tsinv.kernels.sample import difference

KPSS_LIMIT = 0.463
"""The 5% point of the KPSS statistic for a stationary level."""
STRENGTH_LIMIT = 0.64
"""The seasonal strength above which a series is differenced at its period."""

_ROUNDING = 16 * np.finfo(float).eps


class Evidence(NamedTuple):
    """One test, made after `d` ordinary and `D` seasonal differences."""

    test: str
    series: str
    d: int
    D: int
    statistic: float
    limit: float
    difference: bool


def choose_differences(
    series: Array, exog: Array, name: str, period: int, d: int | None, D: int | None, max_d: int
) -> tuple[int, int, list[Evidence]]:
    """Return d, D and the tests behind them, for a series with NaN. A given d or D is kept."""
    noise = _ROUNDING * np.nanmax(np.abs(series))
    x = regression_residuals(series, exog)
    evidence = []
    if D is None:
        D = 0
        if _covers_seasons(x, period):
            strength = seasonal_strength(x, period, noise)
            D = int(strength > STRENGTH_LIMIT)
            evidence.append(
                Evidence("seasonal strength", name, 0, 0, strength, STRENGTH_LIMIT, bool(D))
            )
    if d is None:
        x, d = difference(x, (period,) * D), 0
        x = x[~np.isnan(x)]
        while d < max_d and len(x) > 3 and np.ptp(x) > noise:
            statistic = kpss_statistic(x)
            rejected = statistic > KPSS_LIMIT
            evidence.append(Evidence("KPSS", name, d, D, statistic, KPSS_LIMIT, rejected))
            if not rejected:
                break
            x, d = np.diff(x), d + 1
    left = difference(series, (period,) * D + (1,) * d)
    if len(left) > 2 and np.ptp(left) <= noise:
        raise DataError(
            f"The series {name!r} is constant after d = {d} and D = {D} differences: an exact "
            "trend or season, with no noise to model. Extrapolate it as it is."
        )
    return d, D, evidence


def has_season(series: Array, exog: Array, period: int) -> bool:
    """Tell whether what exog leaves of a series calls for a seasonal difference."""
    x, noise = regression_residuals(series, exog), _ROUNDING * np.nanmax(np.abs(series))
    return _covers_seasons(x, period) and seasonal_strength(x, period, noise) > STRENGTH_LIMIT


def kpss_statistic(x: Array) -> float:
    """Return the statistic of statsmodels' `kpss`, which itself warns outside its table."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    n = len(x)
    centred = x - x.mean()
    centred /= np.abs(centred).max()
    long_run = S_hac_simple(centred, nlags=int(3 * math.sqrt(n) / 13)).item()
    sums = np.cumsum(centred)
    return float(sums @ sums / (n * long_run))


def seasonal_strength(x: Array, period: int, noise: float) -> float:
    """Return the share of the detrended variance that STL gives to the season, in [0, 1]."""
    from statsmodels.tsa.seasonal import STL

    seen = np.flatnonzero(~np.isnan(x))
    x = x[seen[0] : seen[-1] + 1]
    observed = ~np.isnan(x)
    # Each smoother is evaluated at every tenth of its window, as in R.
    jumps = {"trend_jump": math.ceil(period / 6), "low_pass_jump": math.ceil(period / 10)}
    filled = np.interp(np.arange(len(x)), seen - seen[0], x[observed])
    for _ in range(1 if observed.all() else 4):
        parts = STL(filled, period, seasonal=11, seasonal_deg=0, **jumps).fit(inner_iter=2)
        filled = np.where(observed, x, parts.trend + parts.seasonal)
    detrended = np.std((parts.seasonal + parts.resid)[observed])
    if detrended <= 1000 * noise:
        return 0.0
    return max(0.0, 1 - float(np.std(parts.resid[observed]) / detrended) ** 2)


def _covers_seasons(x: Array, period: int) -> bool:
    """A seasonal difference needs a value at every position of the season."""
    phases = np.flatnonzero(~np.isnan(x)) % period
    return period > 1 and len(phases) > 2 * period and len(np.unique(phases)) == period


def regression_residuals(series: Array, exog: Array) -> Array:
    """Return what a regression on exog leaves of a series with NaN."""
    if not exog.shape[1]:
        return series
    observed = ~np.isnan(series)
    design = exog[observed] - exog[observed].mean(axis=0)
    design /= np.abs(design).max(axis=0, initial=np.finfo(float).tiny)
    centred = series[observed] - series[observed].mean()
    residuals = np.full(len(series), np.nan)
    residuals[observed] = centred - design @ np.linalg.lstsq(design, centred, rcond=None)[0]
    return residuals
