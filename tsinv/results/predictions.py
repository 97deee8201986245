"""What a fit predicts: fitted values, residuals, forecasts, and any stretch of the two."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from tsinv._checks import Array, integer
from tsinv._lazy import lazy
from tsinv.data.lookup import find_row
from tsinv.errors import InputError
from tsinv.estimation.keywords import PREDICTION, check_keywords
from tsinv.inference.innovations import forecast, one_step
from tsinv.processes.varma import VarmaProcess
from tsinv.results.estimates import Estimates
from tsinv.results.forecast import Forecast


class Predictions(Estimates):
    """The part of `Results` that predicts rows from earlier ones."""

    @property
    def fittedvalues(self) -> Any:
        """The exact prediction of each row from all earlier ones, also in a gap; shaped as endog.

        It is NaN where the past does not determine it, as in the first d + sD rows, and where the
        exog of a gap is missing.
        """
        return self._model._data.labels.wrap(self._one_step[0].copy())

    @property
    def resid(self) -> Any:
        """Endog less `fittedvalues`, and NaN where either is."""
        data = self._model._data
        return data.labels.wrap(data.values - self._one_step[0])

    @property
    def standardized_resid(self) -> Any:
        """Each residual over its own exact standard error."""
        return self._model._data.labels.wrap(self._standardised)

    def forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """Return forecasts in levels, on the continued index.

        Parameters
        ----------
        steps : int, str or date
            How many rows to forecast, or the date of the last. The cost is linear in the rows and
            the steps.
        exog : array_like, optional
            The regressors of those rows, matched by index and by column name.

        Returns
        -------
        Series, DataFrame or ndarray
            Of shape (steps,) or (steps, d), like endog.

        Raises
        ------
        DataError
            If the model has regressors and their future values are not given.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 4.0], order=(1, 0, 0), trend="n").filter([0.5, 1.0])
        >>> results.forecast(3).round(3)
        array([2. , 1. , 0.5])
        """
        return self.get_forecast(steps, exog).predicted_mean

    def get_forecast(self, steps: Any = 1, exog: Any = None) -> Forecast:
        """Return forecasts with their standard errors and intervals.

        Parameters
        ----------
        steps, exog
            As for `forecast`, with the same cost and errors.

        Returns
        -------
        Forecast
            With `predicted_mean`, `se_mean`, `conf_int` and `summary_frame`.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 4.0], order=(0, 1, 0)).filter([4.0]).get_forecast(4).se_mean.round(2)
        array([2.  , 2.83, 3.46, 4.  ])
        """
        data = self._model._data
        if not isinstance(steps, numbers.Number | np.ndarray):
            last = find_row(data.labels, steps, "steps", True)
            if last < self.nobs:
                raise InputError(
                    f"steps is {steps!r}, but the data run to {data.span()[1]}. Pass a later "
                    "date, or call predict for rows inside the data."
                )
            steps = last + 1 - self.nobs
        labels = data.labels.future(integer(steps, "steps"))
        return Forecast(data, labels, *self._predict(data.later_exog(exog, labels)))

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        *,
        exog: Any = None,
        **keywords: Any,
    ) -> Any:
        """Return the predictions of a stretch of rows, inside the data or past their end.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last row, both included; by default those of the data. An integer
            is a position, or a year if the index holds years.
        dynamic : bool, int, str or date
            By default each row is predicted from all the data before it. True uses only the data
            before `start`, an integer those before that many rows later, and a date those
            before that date.
        exog : array_like, optional
            The regressors of the rows after the data, up to `end`.
        **keywords
            Those of statsmodels that change nothing here, such as ``typ="levels"``.

        Returns
        -------
        Series, DataFrame or ndarray
            In levels, shaped like endog, and NaN where `fittedvalues` is. The cost is linear in
            the rows.

        Raises
        ------
        InputError
            If a row cannot be found, or `end` is before `start`.
        DataError
            If future regressors are needed and not given.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 4.0, 6.0], order=(1, 0, 0), trend="n").filter([0.5, 1.0])
        >>> results.predict(1, 4).round(3), results.predict(2, 3, dynamic=True).round(3)
        (array([0.5, 2. , 3. , 1.5]), array([2., 1.]))
        """
        return self.get_prediction(start, end, dynamic, exog=exog, **keywords).predicted_mean

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        *,
        exog: Any = None,
        **keywords: Any,
    ) -> Forecast:
        """Return the predictions of `predict` with their standard errors and intervals.

        Parameters
        ----------
        start, end, dynamic, exog, **keywords
            As for `predict`, with the same cost and errors.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 4.0], order=(0, 1, 0)).filter([4.0])
        >>> results.get_prediction(1, 3).se_mean.round(2)
        array([2.  , 2.  , 2.83])
        """
        check_keywords(keywords, PREDICTION)
        data, rows = self._model._data, self.nobs
        first = 0 if start is None else find_row(data.labels, start, "start")
        stop = max(rows, first + 1) if end is None else find_row(data.labels, end, "end", True) + 1
        if stop <= first:
            raise InputError(f"end is {end!r}, which is before start, {start!r}. Pass a later end.")
        known = min(rows, stop, self._dynamic_from(dynamic, first))

        labels, ahead = data.labels, data.exog[known:stop]
        if stop > rows:
            future = labels.future(stop - rows)
            labels, ahead = labels.join(future), np.vstack([ahead, data.later_exog(exog, future)])
        parts = np.empty((2, stop, data.values.shape[1]))
        if first < known:
            parts[:, :known] = [part[:known] for part in self._one_step]
        if known < stop:
            parts[:, known:] = self._predict(ahead, known)
        return Forecast(data, labels.between(first, stop), *parts[:, first:])

    def _dynamic_from(self, dynamic: Any, first: int) -> int:
        """Return the number of rows that a prediction from row `first` may use."""
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            known = first if dynamic else self.nobs
        elif isinstance(dynamic, numbers.Real):
            known = first + integer(dynamic, "dynamic", 0)
        else:
            known = find_row(self._model._data.labels, dynamic, "dynamic")
        if known < (needed := sum(self._model._spec.differences)):
            raise InputError(
                f"A dynamic prediction from row {known} has too few rows before it: differencing "
                f"takes {needed:,}. Pass a later start."
            )
        return known

    def _predict(self, future_exog: Array, rows: int | None = None) -> tuple[Array, Array]:
        """Return the means and the variances of the rows of `future_exog`, given the first rows."""
        model, data = self._model, self._model._data
        values, exog, unknown = data.values[:rows], None, None
        rows, steps = len(values), len(future_exog)
        if future_exog.size:
            exog = np.concatenate([data.exog[:rows], future_exog])
            unknown = model._unknown_mean(exog)[rows:]
            if unknown[0] and rows == len(data.values):
                data.require_exog(model._unknown_mean(data.exog))
            exog = np.nan_to_num(exog, copy=False)
        mean = model._mean(self._params, rows + steps, exog)
        centred = values if mean is None else values - mean[:rows]
        ahead, variance = forecast(self._process, model._spec.differences, centred, steps)
        if mean is not None:
            ahead = ahead + mean[rows:]
        if unknown is not None:
            ahead[unknown] = np.nan
        return ahead, variance

    @lazy
    def _process(self) -> VarmaProcess:
        return self._model._process(self._params)

    @lazy
    def _one_step(self) -> tuple[Array, Array]:
        model, data = self._model, self._model._data
        mean = model._mean(self._params, len(data.values), data.finite_exog)
        centred = data.values if mean is None else data.values - mean
        predicted, variance = one_step(self._process, model._spec.differences, centred)
        if mean is not None:
            predicted = predicted + mean
            predicted[model._unknown_mean(data.exog)] = np.nan
        return predicted, variance

    @property
    def _standardised(self) -> Array:
        predicted, variance = self._one_step
        return (self._model._data.values - predicted) / np.sqrt(variance)
