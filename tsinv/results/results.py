"""The one class through which users see a fit. The modules beside it do the work."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from tsinv._checks import Array, flag, generator, integer
from tsinv._warnings import warn
from tsinv.data.dataset import Dataset, read_like
from tsinv.estimation.fit import Fit
from tsinv.estimation.keywords import PREDICTION, check_keywords
from tsinv.estimation.problem import Problem
from tsinv.processes.base import Process
from tsinv.results import diagnostics, dynamics, estimates, plots, predictions, storage
from tsinv.results.export import to_statsmodels
from tsinv.results.forecast import Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

M = TypeVar("M")


class Results(Generic[M]):
    """A model at its parameters, as `fit`, `filter` and `load` return it.

    Nothing changes it: each attribute gives a new copy, as pandas objects for pandas data and as
    arrays otherwise. It can be pickled and shared by threads, and every function that takes a
    `model` takes it.

    Examples
    --------
    >>> y = pd.Series([3.0, 5, 4, 6, 8, 7], pd.period_range("2024-01", periods=6, freq="M"))
    >>> tsinv.ARIMA(y, order=(0, 1, 0), trend="t").fit().forecast(2).round(2)
    2024-07    7.8
    2024-08    8.6
    Freq: M, Name: predicted_mean, dtype: float64
    """

    def __init__(self, fit: Fit, bind: Callable[[Problem], M], model: M | None = None) -> None:
        self._fit, self._bind, self._model = fit, bind, model

    # The estimates

    @property
    def model(self) -> M:
        """The model, such as an `ARIMA`, with its data."""
        if self._model is None:
            self._model = self._bind(self._fit.problem)
        return self._model

    @property
    def process(self) -> Process:
        """The fitted stationary process: that of the series less its mean, once differenced."""
        return self._fit.series_model.process

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters."""
        return list(self._fit.problem.names)

    @property
    def params(self) -> Any:
        """The parameters, fixed ones included: a Series for pandas data, else an array."""
        return estimates.by_name(self._fit, self._fit.params)

    @property
    def fixed_params(self) -> list[str]:
        """The names of the parameters that were held fixed."""
        return [self._fit.problem.names[i] for i in sorted(self._fit.fixed)]

    @property
    def scale(self) -> float:
        """The variance where `concentrate_scale` leaves it out of `params`, and otherwise 1."""
        return self._fit.problem.family.scale(self._fit.params)

    @property
    def llf(self) -> float:
        """The exact log-likelihood at `params`."""
        return float(self._fit.llf)

    @property
    def converged(self) -> bool:
        """Whether `params` come from a fit whose gradient test held."""
        return bool(self._fit.converged)

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct maxima that the fit met, the best first: ``llf``, then the parameters."""
        return estimates.maxima(self._fit)

    @property
    def nobs(self) -> int:
        """The number of rows, missing ones included."""
        return len(self._fit.data.values)

    @property
    def nobs_effective(self) -> int:
        """The rows with an observed value, less the d + sD that differencing takes."""
        return self._fit.nobs_effective

    @property
    def df_model(self) -> int:
        """The number of parameters that were not fixed, the variance included."""
        return self._fit.df_model

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k - 2 llf, for k = `df_model`."""
        return self._fit.aic

    @property
    def aicc(self) -> float:
        """The corrected AIC, which adds 2k(k + 1) / (n - k - 1) and is infinite unless n > k + 1.

        For one series n is `nobs_effective`. For several it is the sum of that count over them.
        """
        return self._fit.aicc

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n - 2 llf, for k = `df_model` and n = `nobs_effective`."""
        return self._fit.bic

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, 2k log log n - 2 llf, with k and n as for `bic`."""
        return self._fit.hqic

    @property
    def bse(self) -> Any:
        """Standard errors from the observed information; 0 for a fixed parameter.

        If the information is not positive definite they are NaN, with a `PrecisionWarning`.
        """
        return estimates.by_name(self._fit, self._fit.standard_errors())

    @property
    def tvalues(self) -> Any:
        """Each parameter over its standard error; 0 for a fixed one."""
        return estimates.by_name(self._fit, estimates.wald(self._fit).z)

    @property
    def pvalues(self) -> Any:
        """Two-sided normal p-values of the hypothesis that a parameter is 0; 1 for a fixed one."""
        return estimates.by_name(self._fit, estimates.wald(self._fit).p)

    def cov_params(self) -> Any:
        """Return the covariance of the estimates: the inverse of the observed information.

        Returns
        -------
        DataFrame or ndarray
            Of shape (k, k), with zeros in the row and the column of a fixed parameter. The first
            use costs a few scores for each parameter.

        Warns
        -----
        PrecisionWarning
            If the information is not positive definite. The free entries are then NaN.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().cov_params().diagonal().round(3)
        array([0.875, 6.125])
        """
        return estimates.covariance(self._fit)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return normal confidence intervals of the parameters.

        Parameters
        ----------
        alpha : float
            The chance that an interval misses.

        Returns
        -------
        DataFrame or ndarray
            Of shape (k, 2): the lower and the upper limit. Both equal a fixed parameter.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().conf_int()[0].round(2)
        array([1.17, 4.83])
        """
        return estimates.by_name(self._fit, estimates.wald(self._fit, alpha).limits)

    # The dynamics

    @property
    def arparams(self) -> Array:
        """The non-seasonal AR coefficients by lag, (p,) or (p, d, d), with 0 at a lag left out."""
        return dynamics.coefficients(self._fit)[0]

    @property
    def maparams(self) -> Array:
        """The non-seasonal MA coefficients, likewise. `process` has the seasonal ones too."""
        return dynamics.coefficients(self._fit)[1]

    @property
    def arroots(self) -> Array:
        """The zeros of the whole AR polynomial, seasons included. They lie outside the circle."""
        return dynamics.roots(self._fit)[0]

    @property
    def maroots(self) -> Array:
        """The zeros of the whole MA polynomial. For several series, those of its determinant."""
        return dynamics.roots(self._fit)[1]

    def impulse_responses(
        self, steps: int = 1, orthogonalized: bool = False, cumulative: bool = False
    ) -> Any:
        """Return the responses of the levels to one shock, at once and for `steps` rows after it.

        Parameters
        ----------
        steps : int
            The last horizon.
        orthogonalized : bool
            By default a shock has size 1. With this it is a column of the Cholesky factor of the
            innovations' covariance: one standard deviation, and in the order of the series.
        cumulative : bool
            Sum the responses over the horizons.

        Returns
        -------
        Series, DataFrame or ndarray
            Of shape (steps + 1,), or (steps + 1, d, d) by horizon, response and impulse. A frame
            has the pairs (response, impulse) as its columns.

        Examples
        --------
        >>> model = tsinv.ARIMA([1.0, 4.0], order=(1, 0, 0), trend="n")
        >>> model.filter([0.5, 4.0]).impulse_responses(2)
        array([1.  , 0.5 , 0.25])
        """
        responses = dynamics.impulse_responses(self._fit, steps, orthogonalized, cumulative)
        return dynamics.by_pair(self._fit, responses, 0)

    def variance_decomposition(self, steps: int = 1) -> Any:
        """Return the share of each orthogonalised shock in each series' forecast variance.

        Parameters
        ----------
        steps : int
            The last horizon. The first is 1.

        Returns
        -------
        Series, DataFrame or ndarray
            Shaped as `impulse_responses`, with `steps` rows. The shares of a response sum to 1.

        Examples
        --------
        >>> model = tsinv.VARMAX(np.eye(4, 2), order=(0, 0), trend="n")
        >>> model.filter([1.0, 3.0, 4.0]).variance_decomposition(1)
        array([[[1.  , 0.  ],
                [0.36, 0.64]]])
        """
        return dynamics.by_pair(self._fit, dynamics.variance_shares(self._fit, steps), 1)

    # The residuals

    @property
    def fittedvalues(self) -> Any:
        """The exact prediction of each row from all earlier ones, also in a gap; shaped as endog.

        It is NaN where the past does not determine it, as in the first d + sD rows, and where the
        exog of a gap is missing.
        """
        return self._fit.data.labels.wrap(self._fit.one_step[0].copy())

    @property
    def resid(self) -> Any:
        """Endog less `fittedvalues`, and NaN where either is."""
        return self._fit.data.labels.wrap(self._fit.data.values - self._fit.one_step[0])

    @property
    def standardized_resid(self) -> Any:
        """Each residual over its own exact standard error."""
        return self._fit.data.labels.wrap(self._fit.standardised_residuals())

    @property
    def mse(self) -> float:
        """The mean over the rows of the squared residuals, summed over the series."""
        return diagnostics.mean_squared_error(self._fit)

    def test_serial_correlation(
        self, method: str | None = "ljungbox", df_adjust: bool = False, lags: int | None = None
    ) -> Array:
        """Test whether the standardised residuals are uncorrelated.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}
        df_adjust : bool
            Take the fitted AR and MA coefficients off the degrees of freedom. A p-value that has
            none left is NaN.
        lags : int, optional
            The largest lag: by default 10, or a fifth of the residuals if that is less.

        Returns
        -------
        ndarray
            Of shape (d, 2, lags), as in statsmodels: the statistics up to each lag, and their
            p-values.

        Examples
        --------
        >>> results = tsinv.ARIMA(tsinv.datasets.nile()).fit()
        >>> results.test_serial_correlation(lags=2)[0].round(2)
        array([[25.59, 40.99],
               [ 0.  ,  0.  ]])
        """
        return diagnostics.serial_correlation(self._fit, method, df_adjust, lags)

    def test_normality(self, method: str | None = "jarquebera") -> Array:
        """Test whether the standardised residuals are normal, as Jarque and Bera do.

        Returns
        -------
        ndarray
            Of shape (d, 4), as in statsmodels: the statistic, its p-value, the skewness and the
            kurtosis.

        Examples
        --------
        >>> tsinv.ARIMA(tsinv.datasets.nile()).fit().test_normality().round(2)
        array([[2.12, 0.35, 0.32, 2.7 ]])
        """
        return diagnostics.normality(self._fit, method)

    # Predictions

    def forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """Return forecasts in levels, on the continued index.

        Parameters
        ----------
        steps : int, str or date
            How many rows to forecast, or the date of the last. For an ARMA process the cost is
            linear in the rows and the steps. For any other it grows with the square of the steps.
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
        return predictions.forecast(self._fit, steps, exog)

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
            The regressors of the rows after the data, up to `end`. Inside the sample the
            model's own are used, with a warning if others are given.
        **keywords
            Those of statsmodels that change nothing here, such as ``typ="levels"``.

        Returns
        -------
        Series, DataFrame or ndarray
            In levels, shaped like endog, and NaN where `fittedvalues` is.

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
        return predictions.prediction(self._fit, start, end, dynamic, exog)

    def simulate(
        self,
        steps: Any,
        repetitions: int | None = None,
        exog: Any = None,
        rng: np.random.Generator | int | None = None,
    ) -> Any:
        """Draw paths that continue the data, from their exact distribution given all of them.

        Parameters
        ----------
        steps, exog
            As for `forecast`.
        repetitions : int, optional
            The number of paths. By default there is one, shaped like a forecast.
        rng : numpy.random.Generator or int, optional
            The source of randomness, or a seed.

        Returns
        -------
        Series, DataFrame or ndarray
            With `repetitions`, of shape (steps, repetitions) or (steps, d, repetitions). A frame
            of several series has the pairs (series, repetition) as its columns.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 4.0], order=(0, 1, 0)).filter([1.0])
        >>> results.simulate(4, 5000, rng=0).var(axis=1).round()
        array([1., 2., 3., 4.])
        """
        paths = None if repetitions is None else integer(repetitions, "repetitions")
        return predictions.simulate(self._fit, steps, paths, exog, generator(rng))

    # Other data

    def append(self, endog: Any, exog: Any = None, refit: bool = False) -> Results[M]:
        """Return results on the longer series, by default with the same parameters and errors.

        Parameters
        ----------
        endog : array_like
            The rows that follow. Dates skipped on the way are missing values.
        exog : array_like, optional
            Their regressors, which may be constant there.
        refit : bool
            Estimate the free parameters again, starting from the present ones.

        Returns
        -------
        Results
            At the cost of one likelihood, or with `refit` of a fit.

        Raises
        ------
        DataError
            If the new rows overlap the old ones, are off their spacing, or lack exog.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 4.0], order=(1, 0, 0), trend="n").filter([0.5, 1.0])
        >>> results.append([3.0, 6.0]).forecast(1).round(3)
        array([3.])
        """
        return self._on(predictions.appended(self._fit, endog, exog), refit)

    def apply(self, endog: Any, exog: Any = None, refit: bool = False) -> Results[M]:
        """Return results on other data, by default with the same parameters and errors.

        Parameters
        ----------
        endog, exog : array_like
            The same series and regressors over any other span. They start afresh.
        refit : bool
            Estimate the free parameters again, starting from the present ones.

        Returns
        -------
        Results

        Raises
        ------
        UnsupportedModelError
            If the model has the effects of outliers, which belong to the dates of its own data.

        Examples
        --------
        >>> results = tsinv.ARIMA([1.0, 4.0], order=(1, 0, 0), trend="n").filter([0.5, 1.0])
        >>> results.apply([3.0, 8.0]).forecast(1).round(3)
        array([4.])
        """
        problem = self._fit.problem
        problem.family.design.refuse_effects()
        periods, like = problem.family.periods, problem.given.labels
        return self._on(read_like(problem.variables, endog, exog, periods, like=like), refit)

    def _on(self, given: Dataset, refit: bool) -> Results[M]:
        fit = self._fit.refitted(given) if flag(refit, "refit") else self._fit.on(given)
        for doubt in fit.doubts() if refit else ():
            warn(doubt)
        return Results(fit, self._bind)

    # Tables, plots and files

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the fit, its parameters and tests of its residuals, in statsmodels' tables.

        Parameters
        ----------
        alpha : float
            The chance that a confidence interval misses.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call its ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> "Log Likelihood" in str(tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().summary())
        True
        """
        from tsinv.results.summary import ResultsSummary

        return ResultsSummary(self._fit, alpha)

    def plot_forecast(
        self,
        steps: int,
        exog: Any = None,
        alpha: float = 0.05,
        *,
        variable: Any = 0,
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the end of a series, its forecasts and their intervals.

        Parameters
        ----------
        steps, exog
            As for `forecast`.
        alpha : float
            The chance that an interval misses.
        variable : str or int
            Which series of a vector model, by name or position.
        history : int, optional
            How many observed rows to show: by default 100, or four times `steps` if that is more.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().plot_forecast(3).get_title()
        'ARIMA(0,0,0)'
        """
        data, title = self._fit.data, self._fit.problem.family.title()
        column, forecast = data.column(variable), self.get_forecast(steps, exog)
        return plots.plot_forecast(data, title, forecast, column, alpha, history, ax)

    def plot_diagnostics(
        self,
        variable: Any = 0,
        lags: int | None = None,
        *,
        figsize: tuple[float, float] | None = None,
        ax: Any = None,
    ) -> Figure:
        """Plot the standardised residuals, their histogram, Q-Q plot and autocorrelation.

        Parameters
        ----------
        variable : str or int
            Which series of a vector model, by name or position.
        lags : int, optional
            The lags of the autocorrelation: by default two of the longest seasons, or ten.
        figsize : tuple of float, optional
            The width and the height of a new figure, in inches.
        ax : sequence of four matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> len(tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().plot_diagnostics().axes)
        4
        """
        return plots.plot_diagnostics(self._fit, self._fit.data.column(variable), lags, figsize, ax)

    def plot_impulse_responses(
        self, steps: int, orthogonalized: bool = False, cumulative: bool = False, *, ax: Any = None
    ) -> Figure:
        """Plot `impulse_responses`, with a row of panels for each series that responds.

        Parameters
        ----------
        steps, orthogonalized, cumulative
            As for `impulse_responses`.
        ax : sequence of d² matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> len(tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().plot_impulse_responses(4).axes)
        1
        """
        responses = dynamics.impulse_responses(self._fit, steps, orthogonalized, cumulative)
        kind = "Cumulative responses" if cumulative else "Responses"
        title = f"{kind} to {'orthogonalised' if orthogonalized else 'unit'} shocks"
        return plots.plot_responses(responses, self._fit.data.names, title, ax)

    def plot_variance_decomposition(self, steps: int, *, ax: Any = None) -> Figure:
        """Plot `variance_decomposition` as stacked bars, with a panel for each series.

        Parameters
        ----------
        steps : int
            The last horizon.
        ax : sequence of d matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> results = tsinv.VARMAX(np.eye(4, 2), order=(0, 0), trend="n").filter([1.0, 3.0, 4.0])
        >>> len(results.plot_variance_decomposition(3).axes)
        2
        """
        return plots.plot_shares(
            dynamics.variance_shares(self._fit, steps), self._fit.data.names, ax
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, its data and its parameters to one file, which `load` reads.

        The file holds no pickle. It appears whole or not at all, and replaces an older one.

        Parameters
        ----------
        path : str or path-like

        Raises
        ------
        PathError
            If the file cannot be written. It is also the OSError of that cause.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "mean.tsinv")
        ...     tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().save(path)
        ...     tsinv.load(path).params.round(3)
        array([3. , 3.5])
        """
        storage.write(path, *storage.fit_contents(self._fit))

    def to_statsmodels(self) -> Any:
        """Return statsmodels' results for the same model, data and parameters.

        This runs statsmodels' Kalman smoother once, which is slow for a long period. An
        integrated model gets the exact diffuse start, so that its forecasts are the same as here.

        Returns
        -------
        ARIMAResults, SARIMAXResults or VARMAXResults
            For a VARMAX model with d > 0, those of the differenced series.

        Raises
        ------
        UnsupportedModelError
            For a model that statsmodels does not have, such as one with several periods.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().to_statsmodels().params.round(3)
        array([3. , 3.5])
        """
        return to_statsmodels(self._fit)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not known to be a maximum"
        pairs = zip(self.param_names[:12], self._fit.params, strict=False)
        more = ", ..." if self._fit.problem.shown > 12 else ""
        return (
            f"<Results of {self._fit.problem.family.title()} on {self.nobs:,} rows: llf "
            f"{self.llf:.3f}, {state}\n {', '.join(f'{name} {x:.4g}' for name, x in pairs)}{more}>"
        )


def fit_of(results: Results[M]) -> Fit:
    """Return the fit behind a user's results."""
    return results._fit
