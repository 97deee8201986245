"""What a fit returns: its estimates and predictions, with tables, plots and ways to carry on."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from tsinv._checks import Array
from tsinv.data.labels import Labels
from tsinv.interop.sample import Description, Regressors
from tsinv.results import plots
from tsinv.results.predictions import Predictions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Results(Predictions):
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

    def append(self, endog: Any, exog: Any = None, refit: bool = False) -> Results:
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
        model = self._model._on(self._model._data.extended(endog, exog), self._model._spec)
        if refit:
            fixed = {model._names[i]: self._params[i] for i in self._fixed}
            return model.fit(self._params[: model._shown], fixed)
        return model._results(self._params, self._converged, self._fixed, self._rows)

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

        return ResultsSummary(self, alpha)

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
        column = self._model._data.column(variable)
        return plots.plot_forecast(self, self.get_forecast(steps, exog), column, alpha, history, ax)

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
            The lags of the autocorrelation: by default two seasons, or ten.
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
        return plots.plot_diagnostics(self, self._model._data.column(variable), lags, figsize, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, its data and its parameters to one file, which `load` reads.

        The file holds no pickle. It appears whole or not at all, and replaces an older one.

        Parameters
        ----------
        path : str or path-like

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "mean.tsinv")
        ...     tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().save(path)
        ...     tsinv.load(path).params.round(3)
        array([3. , 3.5])
        """
        from tsinv.results.storage import save

        save(self, path)

    def to_statsmodels(self) -> Any:
        """Return statsmodels' results for the same model, data and parameters.

        This runs statsmodels' Kalman smoother once, which is slow for a long period.

        Returns
        -------
        ARIMAResults, SARIMAXResults or VARMAXResults
            For a VARMAX model with d > 0, those of the differenced series.

        Raises
        ------
        UnsupportedModelError
            For several seasonal periods, which statsmodels does not have.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().to_statsmodels().params.round(3)
        array([3. , 3.5])
        """
        from tsinv.interop.conversion import to_statsmodels

        return to_statsmodels(self)

    def _describe(self) -> Description:
        model, data = self._model, self._model._data

        def mean(labels: Labels, exog: Array | None) -> Array | None:
            return model._mean(self._params, labels.rows, exog)

        return Description(
            self._process,
            model._spec.differences,
            data.labels.column_names,
            lambda: (data.values, data.exog, data.labels),
            mean,
            Regressors(data.exog.shape[1], data.exog_names, model._exog_in_equation),
        )

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not known to be a maximum"
        pairs = zip(self.param_names[:12], self._params, strict=False)
        more = ", ..." if self._model._shown > 12 else ""
        return (
            f"<Results of {self._model._spec.title()} on {self.nobs:,} rows: llf {self.llf:.3f}, "
            f"{state}\n {', '.join(f'{name} {value:.4g}' for name, value in pairs)}{more}>"
        )
