"""Forecasts without a choice of orders: a weighted average of many ARIMA models."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from tsinv._checks import flag
from tsinv.data.dataset import Dataset, read_dataset
from tsinv.families.base import Model, results_of
from tsinv.families.regression import require_one_series
from tsinv.model.design import Design
from tsinv.results import plots, storage
from tsinv.results.forecast import Forecast
from tsinv.results.predictions import future_rows
from tsinv.results.results import Results
from tsinv.selection.mixture import MixtureForecast, point_forecast
from tsinv.selection.pool import NAME, Pool, Rule, fit_pool, pool_contents, read_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class AutoARIMA:
    """A weighted average of ARIMA models, over orders, differences, drift and a logarithm.

    Each member is an exact fit, weighted by how well it predicts the same rows. The model keeps a
    copy of the data.

    Parameters
    ----------
    endog : array_like
        Of shape (n,), with at least three observed values. NaN is a missing value.
    exog : array_like, optional
        Regressors of every member, as for `ARIMA`.
    period : "infer", None, int or list of int
        The seasonal periods. "infer" takes those of the index's calendar that the data cover twice,
        such as 24 and 168 for hours. Without dates it searches the values. None means no season.
    log : bool, optional
        Model only the logarithm, or only the levels. By default a positive series gets both.
        Forecasts are always in levels.

    Raises
    ------
    DataError
        If the values or the index cannot be used, or endog has several columns.

    See Also
    --------
    select_order : One model, for when its parameters matter.

    Examples
    --------
    >>> results = tsinv.AutoARIMA(tsinv.datasets.airline()).fit()
    >>> results.periods, results.forecast(2).round(-1).tolist()
    ((12,), [450.0, 420.0])
    """

    def __init__(
        self, endog: Any, exog: Any = None, period: Any = "infer", *, log: bool | None = None
    ) -> None:
        self._rule = read_rule(period, log)
        data = read_dataset(endog, exog, self._rule.periods or ()).as_series()
        require_one_series(NAME, data.variables, "VARMAX")
        self._data = Design().admit(data)

    def fit(self) -> AutoResults:
        """Fit the members, and weight them.

        Returns
        -------
        AutoResults
            At the cost of 10 to 30 fits, each from one start.

        Raises
        ------
        DataError
            If no member can be fitted, as with collinear regressors or fewer than three values.

        Warns
        -----
        TsinvWarning
            If a given period is left out, because the series is too short for it.

        Examples
        --------
        >>> tsinv.AutoARIMA([2.0, 4.0, 6.0, 8.0]).fit().forecast(2).round(6)
        array([10., 12.])
        """
        return AutoResults(fit_pool(self._rule, self._data))

    def __repr__(self) -> str:
        return f"<{NAME} on {len(self._data.values):,} rows>"


class AutoResults:
    """The fitted members of an `AutoARIMA`, and their joint forecasts.

    Nothing changes it, and it can be pickled.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    @property
    def model(self) -> AutoARIMA:
        """The model, with its data."""
        model = AutoARIMA.__new__(AutoARIMA)
        model._rule, model._data = self._pool.rule, self._pool.data
        return model

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods, given or inferred. `table` shows which members use them."""
        return self._pool.periods

    @property
    def table(self) -> pd.DataFrame:
        """One row for each member: those of the levels first, and then by weight.

        `aicc` is that of the rows which all members predict, in the units of endog, so it differs
        from a member's own. It is 0 for data without noise, which have one member.
        """
        rows = []
        for fit, log, aicc, weight in self._pool.members:
            arguments = fit.problem.family.arguments()
            row = {name: arguments[name] for name in ("order", "seasonal_order", "trend")}
            rows.append(
                row | {"log": log, "aicc": aicc, "weight": weight, "converged": fit.converged}
            )
        return pd.DataFrame(rows)

    @property
    def best(self) -> Results[Model]:
        """The results of the first member of `table`: the weightiest model of the levels.

        If every member models the logarithm, these are results for the series "log <name>".
        """
        return results_of(self._pool.members[0].fit)

    def forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """Return the weighted mean of the members' forecasts, in levels.

        Parameters
        ----------
        steps : int, str or date
            How many rows to forecast, or the date of the last.
        exog : array_like, optional
            The regressors of those rows, matched by index and by column name.

        Returns
        -------
        Series or ndarray
            Of shape (steps,), on the continued index.

        Examples
        --------
        >>> tsinv.AutoARIMA([7.0, 7.0, 7.0]).fit().forecast(2).round(6)
        array([7., 7.])
        """
        labels, later = future_rows(self._pool.members[0].fit, steps, exog)
        return labels.wrap(point_forecast(self._pool.members, later), "predicted_mean")

    def get_forecast(self, steps: Any = 1, exog: Any = None) -> Forecast:
        """Return the forecasts with intervals that allow for the choice of model and its estimates.

        Parameters
        ----------
        steps, exog
            As for `forecast`.

        Returns
        -------
        Forecast
            Its intervals are quantiles of the members' mixture, and need not be symmetric.
            `se_mean` is half the width of the 68.3% interval.

        Examples
        --------
        >>> forecast = tsinv.AutoARIMA(tsinv.datasets.nile()).fit().get_forecast(1)
        >>> forecast.conf_int().round(-2).to_numpy()
        array([[ 500., 1100.]])
        """
        pool = self._pool
        labels, later = future_rows(pool.members[0].fit, steps, exog)
        return MixtureForecast(pool.data, labels, pool.members, later)

    def append(self, endog: Any, exog: Any = None, refit: bool = False) -> AutoResults:
        """Return results on the longer series, by default with the same members and weights.

        Members of the logarithm are dropped if a new value is not positive. A series that had no
        noise so far is always fitted again.

        Parameters
        ----------
        endog : array_like
            The rows that follow. Dates skipped on the way are missing values.
        exog : array_like, optional
            Their regressors.
        refit : bool
            Choose the periods, the members and their weights again.

        Returns
        -------
        AutoResults

        Examples
        --------
        >>> y = tsinv.datasets.airline()
        >>> tsinv.AutoARIMA(y[:-12]).fit().append(y[-12:]).forecast(1).round(-1).tolist()
        [450.0]
        """
        pool = self._pool
        data = Design().admit(pool.data.extended(endog, exog))
        return AutoResults(fit_pool(pool.rule, data) if flag(refit, "refit") else pool.on(data))

    def summary(self) -> Summary:
        """Return the periods, the members and their weights, in statsmodels' tables.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call its ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> "12 (inferred)" in str(tsinv.AutoARIMA(tsinv.datasets.airline()).fit().summary())
        True
        """
        from tsinv.selection.summary import PoolSummary

        return PoolSummary(self._pool)

    def plot_forecast(
        self,
        steps: int,
        exog: Any = None,
        alpha: float = 0.05,
        *,
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the end of the series, its forecasts and their intervals.

        Parameters
        ----------
        steps, exog, alpha, history, ax
            As for `Results.plot_forecast`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> tsinv.AutoARIMA(tsinv.datasets.nile()).fit().plot_forecast(10).get_title()
        'AutoARIMA'
        """
        forecast = self.get_forecast(steps, exog)
        return plots.plot_forecast(self._pool.data, NAME, forecast, 0, alpha, history, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, the members and their weights to one file, which `load` reads.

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
        ...     path = pathlib.Path(folder, "line.tsinv")
        ...     tsinv.AutoARIMA([2.0, 4.0, 6.0]).fit().save(path)
        ...     tsinv.load(path).forecast(1).round(6)
        array([8.])
        """
        storage.write(path, *pool_contents(self._pool))

    def __repr__(self) -> str:
        pool = self._pool
        return (
            f"<Results of {NAME} on {len(pool.data.values):,} rows: {len(pool.members)} "
            f"member(s), periods {list(pool.periods) or 'none'}>"
        )


def rule_and_data_of(model: AutoARIMA) -> tuple[Rule, Dataset]:
    """Return the arguments and the data of a model."""
    return model._rule, model._data


def pool_of(results: AutoResults) -> Pool:
    """Return the average behind a user's results."""
    return results._pool
