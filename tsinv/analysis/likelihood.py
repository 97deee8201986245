"""The exact Gaussian log-likelihood of a given model."""

from __future__ import annotations

from typing import Any

from tsinv.inference.likelihood import log_density
from tsinv.interop.reading import read_model
from tsinv.processes.base import read_coordinates, refuse_coordinates
from tsinv.processes.rational import RationalProcess


def loglike(model: Any, endog: Any = None, exog: Any = None, coordinates: str = "auto") -> float:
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
    coordinates : {"auto", "poles", "lags"}, default "auto"
        The state of the closed form, as in `inverse`: the poles and residues of the paper, or the
        lag coefficients. The two agree to rounding where the poles are well apart. "auto" takes
        the lags, which need no roots.

    Returns
    -------
    float

    Raises
    ------
    UnsupportedModelError, NonStationaryError
        If the model is not fitted, or has no stationary form.
    DataError
        If the data do not fit the model, hold infinity, or have too few observed values.
    PrecisionError
        If "poles" would keep fewer than five digits. Below ten it warns.
    SizeLimitError
        Past 12,000 missing values, if the model neither has a small state nor forgets its past.

    Notes
    -----
    With T the covariance matrix of the N observed, centred values y, the log-likelihood is
    -(N log 2π + log det T + y' T⁻¹ y) / 2. Theorem 5.2 gives both terms without forming T.

    See Also
    --------
    inverse : The operator T⁻¹ itself.

    Examples
    --------
    >>> process = tsinv.VarmaProcess(ar=[0.5], ma=[0.3])
    >>> round(tsinv.loglike(process, [0.2, -0.4, np.nan, 1.1]), 6)
    -3.976747
    """
    coordinates, subject = read_coordinates(coordinates), read_model(model)
    process, differences = subject.model.process, subject.model.differences
    if not isinstance(process, RationalProcess):
        refuse_coordinates(process, coordinates)
    described, data = subject.on(endog, exog)
    return log_density(process, differences, described.centred(data), coordinates)
