"""The autocorrelation of standardised residuals, and the Ljung-Box test."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tsinv._checks import Array

if TYPE_CHECKING:
    from tsinv.results.results import Results


def autocorrelation(z: Array, lags: int) -> Array:
    """Return the sample autocorrelation at lags 1 to `lags`, over the pairs that are observed."""
    from statsmodels.tsa.stattools import acf

    return acf(z, nlags=lags, fft=True, missing="conservative")[1:]


def default_lags(results: Results, observed: int) -> int:
    """Return two of the shortest seasons or else ten lags, within a fifth of the sample."""
    model = results.model
    wanted = max(2 * min(model._spec.periods, default=5), model._estimated_lags(results._free) + 3)
    return max(1, min(wanted, observed // 5))


def ljung_box(results: Results, column: int) -> tuple[float, int, float | None]:
    """Return the statistic, its lags, and its p-value if it has any degree of freedom.

    Each squared autocorrelation is divided by its number of observed pairs, which is n - lag
    without gaps. A lag with no pair gives no degree of freedom.
    """
    from scipy.special import chdtrc
    from statsmodels.tsa.stattools import acovf

    z = results._standardised[:, column]
    seen = ~np.isnan(z)
    observed = int(seen.sum())
    lags = default_lags(results, observed)
    pairs = np.rint(len(z) * acovf(seen.astype(float), demean=False, fft=True)[1 : lags + 1])
    terms = autocorrelation(z, lags)[pairs > 0] ** 2 / pairs[pairs > 0]
    statistic = float(observed * (observed + 2) * terms.sum())
    freedom = len(terms) - results.model._estimated_lags(results._free)
    return statistic, lags, float(chdtrc(freedom, statistic)) if freedom > 0 else None
