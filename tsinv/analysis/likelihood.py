"""The exact Gaussian log-likelihood of a given model."""

from __future__ import annotations

from typing import Any

from tsinv.inference.likelihood import log_density
from tsinv.interop.description import describe


def loglike(model: Any, endog: Any = None, exog: Any = None) -> float:
    """Return the exact Gaussian log-likelihood.

    For an integrated model it is the density of the observed values given the first d + sD, which
    is the likelihood of the differenced series. The cost is O(n) for an ARMA model of any period
    and for FARIMA, and O(n log m) for a density with a memory of m lags.

    Parameters
    ----------
    model : results, ArmaProcess or process
        Fitted statsmodels or tsinv results, or a description of a process.
    endog : array_like, Series or DataFrame, optional
        Of shape (n,) or (n, d); by default the data of the fit. New data start afresh. NaN marks a
        missing value, also in a single column of a row. Complex data are circular Gaussian.
    exog : array_like, Series or DataFrame, optional
        The regressors for `endog`, if the model has any.

    Returns
    -------
    float

    Raises
    ------
    UnsupportedModelError, NonStationaryError
        If the model is not fitted, or has no stationary form.
    DataError
        If the data do not fit the model, hold infinity, or have too few observed values.
    SizeLimitError
        Past 12,000 missing values, unless the model is a VARMA with a small state.

    Examples
    --------
    >>> process = tsinv.VarmaProcess(ar=[0.5], ma=[0.3])
    >>> round(tsinv.loglike(process, [0.2, -0.4, np.nan, 1.1]), 6)
    -3.976747
    """
    description = describe(model)
    values, mean, _ = description.sample(endog, exog)
    centred = values if mean is None else values - mean
    return log_density(description.process, description.differences, centred)
