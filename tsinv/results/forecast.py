"""Forecasts with their standard errors and intervals."""

from __future__ import annotations

import numbers
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.data.labels import Labels
from tsinv.errors import InputError


def normal_quantile(alpha: Any) -> float:
    """Return the half-width, in standard errors, of an interval that misses with chance alpha."""
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha is {alpha!r}. Pass a number between 0 and 1: 0.05 gives 95%.")
    return -NormalDist().inv_cdf(float(alpha) / 2)


class Forecast:
    """Forecasts in levels, as `Results.get_forecast` and `get_prediction` return them.

    The errors are exact for the finite past, and take the parameters as known.

    Examples
    --------
    >>> results = tsinv.ARIMA([1.0, 3.0, 2.0], order=(0, 1, 0)).filter([1.0])
    >>> results.get_forecast(2).summary_frame().round(2)
       mean  mean_se  mean_ci_lower  mean_ci_upper
    3   2.0     1.00           0.04           3.96
    4   2.0     1.41          -0.77           4.77
    """

    def __init__(self, data: Dataset, labels: Labels, mean: Array, variance: Array) -> None:
        self._data = data
        self._labels = labels
        self._mean = mean
        self._errors = np.sqrt(variance)

    @property
    def predicted_mean(self) -> Any:
        """The forecasts, (steps,) or (steps, d), on the continued index."""
        return self._labels.wrap(self._mean.copy(), "predicted_mean")

    @property
    def se_mean(self) -> Any:
        """The standard errors of the forecasts, in the same shape."""
        return self._labels.wrap(self._errors.copy(), "mean_se")

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the forecast intervals.

        Parameters
        ----------
        alpha : float
            The chance that an interval misses.

        Returns
        -------
        DataFrame or ndarray
            Of shape (steps, 2d): the lower limits of all series, then the upper ones.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 3.0, 2.0], order=(0, 1, 0)).filter([1.0])
        >>> results.get_forecast(1).conf_int(alpha=0.1).round(2)
        array([[0.36, 3.64]])
        """
        columns = [f"{side} {name}" for side in ("lower", "upper") for name in self._data.names]
        return self._labels.wrap(np.hstack(self._limits(alpha)), columns=columns)

    def summary_frame(self, endog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return the forecasts, their standard errors and their intervals in one frame.

        Parameters
        ----------
        endog : str or int, optional
            One series of a vector model, by name or position. By default the series form a
            second level of the columns.
        alpha : float
            The chance that an interval misses.

        Returns
        -------
        DataFrame
            With the columns mean, mean_se, mean_ci_lower and mean_ci_upper.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 3.0, 2.0], order=(0, 1, 0)).filter([1.0])
        >>> results.get_forecast(1).summary_frame(alpha=0.1).round(2)
           mean  mean_se  mean_ci_lower  mean_ci_upper
        3   2.0      1.0           0.36           3.64
        """
        parts = [self._mean, self._errors, *self._limits(alpha)]
        columns: Any = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        if endog is not None:
            parts = [part[:, [self._data.column(endog)]] for part in parts]
        elif self._mean.shape[1] > 1:
            columns = pd.MultiIndex.from_product([columns, self._data.names])
        return pd.DataFrame(np.hstack(parts), self._labels.row_index().view(), columns)

    def _limits(self, alpha: float) -> tuple[Array, Array]:
        """Return the lower and the upper limits. A forecast that is not normal overrides this."""
        width = normal_quantile(alpha) * self._errors
        return self._mean - width, self._mean + width

    def __repr__(self) -> str:
        return f"Forecast, with 95% intervals\n{self.summary_frame()}"
