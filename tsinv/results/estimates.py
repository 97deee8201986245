"""The parameters of a fit under their names, with their tests and intervals."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.estimation.fit import Fit
from tsinv.results.forecast import normal_quantile


class Wald(NamedTuple):
    """The normal tests of the hypothesis that a parameter is 0."""

    errors: Array
    z: Array
    p: Array
    limits: Array
    """The confidence intervals, of shape (k, 2)."""


def wald(fit: Fit, alpha: float = 0.05) -> Wald:
    """Return the tests of the parameters that users see."""
    from scipy.special import ndtr

    quantile, errors = normal_quantile(alpha), fit.standard_errors()
    params = fit.params[: len(errors)]
    z = np.divide(params, errors, out=np.zeros(len(errors)), where=errors != 0)
    limits = np.column_stack([params - quantile * errors, params + quantile * errors])
    return Wald(errors, z, 2 * ndtr(-np.abs(z)), limits)


def by_name(fit: Fit, values: Array) -> Any:
    """Return a copy of one row for each parameter, labelled if the data are."""
    values = values[: fit.problem.shown].copy()
    if fit.data.labels.index is None:
        return values
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, fit.problem.names)


def covariance(fit: Fit) -> Any:
    """Return a copy of the covariance of the estimates, labelled if the data are."""
    matrix, names = fit.covariance().copy(), fit.problem.names
    return matrix if fit.data.labels.index is None else pd.DataFrame(matrix, names, names)


def maxima(fit: Fit) -> pd.DataFrame:
    """Return a row for each distinct maximum that the search met."""
    rows = [[llf, *params[: fit.problem.shown]] for params, llf in fit.maxima]
    return pd.DataFrame(rows, columns=["llf", *fit.problem.names], dtype=float)
