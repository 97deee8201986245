"""Forecasts from a rolling origin, scored against what came next."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array, integer, refuse_dense
from tsinv._extras import axes, label_times, legend_above, plain_text, plot_series
from tsinv._warnings import silenced, warn
from tsinv.data.dataset import Dataset
from tsinv.data.labels import Labels
from tsinv.data.lookup import find_row
from tsinv.data.periods import calendar_periods
from tsinv.errors import InputError, TsinvError, TsinvWarning, UnsupportedModelError
from tsinv.estimation.fit import Fit, estimate
from tsinv.estimation.problem import Problem
from tsinv.families.base import Model, problem_of
from tsinv.results.forecast import Forecast, normal_quantile
from tsinv.results.results import Results, fit_of
from tsinv.selection.automatic import AutoARIMA, AutoResults, rule_and_data_of
from tsinv.selection.mixture import MixtureForecast
from tsinv.selection.pool import NAME, Pool, fit_pool
from tsinv.selection.progress import progress_bar

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Subject(NamedTuple):
    """A model without its estimates."""

    title: str
    given: Dataset
    data: Dataset
    """The series that the model forecasts. It ends with the same row as `given`."""
    periods: tuple[int, ...]
    estimate: Callable[[Dataset], Fit | Pool]


class Backtest:
    """The outcome of `backtest`."""

    def __init__(
        self, title: str, data: Dataset, known: Array, parts: Array, scales: Array, alpha: float
    ) -> None:
        self._title, self._data, self._scales, self._alpha = title, data, scales, alpha
        # Each part, and the actual values, are (origins, horizon, d).
        self._mean, self._se, self._lower, self._upper = parts
        self._rows = known[:, None] + np.arange(parts.shape[2])
        self._actual = data.values[self._rows]

    @property
    def forecasts(self) -> pd.DataFrame:
        """One row for each origin and step, indexed by the time that is forecast.

        The columns are `origin`, the last row that the forecast knew, `step`, `actual`, `mean`,
        `se`, and the interval's `lower` and `upper`. A vector model adds `series`.
        """
        index, shape = self._data.labels.row_index(), self._mean.shape
        origin, step, series = np.indices(shape).reshape(3, -1)
        columns = {"origin": index[self._rows[origin, 0] - 1].array, "step": step + 1}
        if shape[2] > 1:
            columns["series"] = self._names()[series].array
        parts = self._actual, self._mean, self._se, self._lower, self._upper
        names = "actual", "mean", "se", "lower", "upper"
        columns |= {name: part.flatten() for name, part in zip(names, parts, strict=True)}
        return pd.DataFrame(columns, index[self._rows[origin, step]])

    @property
    def scores(self) -> pd.DataFrame:
        """`mae`, `rmse`, `mase` and `coverage` by step, and for a vector model by series too.

        They are means over the `count` origins whose actual value is observed, and NaN if there is
        none. `mase` also leaves out an origin before which the naive forecast had no error.
        """
        errors = np.abs(self._actual - self._mean)
        inside = (self._lower <= self._actual) & (self._actual <= self._upper)
        columns = {
            "mae": _mean(errors),
            "rmse": np.sqrt(_mean(errors**2)),
            "mase": _mean(errors / self._scales[:, None]),
            "coverage": _mean(np.where(np.isnan(errors), np.nan, inside)),
            "count": np.count_nonzero(~np.isnan(errors), axis=0),
        }
        index = pd.RangeIndex(1, errors.shape[1] + 1, name="step")
        if errors.shape[2] > 1:
            index = pd.MultiIndex.from_product([index, self._names()])
        return pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index)

    def plot(self, step: int | None = None, *, variable: Any = 0, ax: Axes | None = None) -> Axes:
        """Plot the series with the forecasts from each origin.

        Parameters
        ----------
        step : int, optional
            Draw only the forecasts this many rows ahead, with their intervals.
        variable : str or int
            Which series of a vector model, by name or position.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> model = tsinv.ARIMA(tsinv.datasets.nile(), order=(0, 1, 1))
        >>> tsinv.backtest(model, 5, 80, step=5).plot().get_title()
        'Backtest of ARIMA(0,1,1)'
        """
        data, rows, (origins, horizon, _) = self._data, self._rows, self._mean.shape
        column, times = data.column(variable), data.times(0)
        step = 1 if step is None and horizon == 1 else step
        if step is not None and (step := integer(step, "step")) > horizon:
            raise InputError(f"step is {step}, past the horizon. Pass at most {horizon}.")
        ax = axes(ax)
        first = max(0, rows[0, 0] - max(len(data.values) - rows[0, 0], 3 * horizon, 20))
        values = data.values[first:, column]
        plot_series(ax, times[first:], values, color="0.45", lw=1, label="observed")
        if step is None:
            # One line with a break after each origin draws quickly however many there are.
            paths = np.pad(self._mean[:, :, column], ((0, 0), (0, 1)), constant_values=np.nan)
            at = times[np.pad(rows, ((0, 0), (0, 1)), mode="edge").ravel()]
            ax.plot(at, paths.ravel(), color="C0", lw=1.2, label="forecasts")
        else:
            at, place = times[rows[:, step - 1]], (slice(None), step - 1, column)
            # A line between distant origins would show forecasts that were never made.
            joined = origins > 1 and rows[1, 0] - rows[0, 0] == 1
            style = "o" if not joined else ".-" if origins <= 100 else "-"
            ax.plot(at, self._mean[place], style, color="C0", label=f"{step} ahead")
            band = ax.fill_between if joined else partial(ax.vlines, lw=4)
            label = f"{100 * (1 - self._alpha):g}% interval"
            band(at, self._lower[place], self._upper[place], color="C0", alpha=0.25, label=label)
        ax.set_title(plain_text(f"Backtest of {self._title}"))
        ax.set_ylabel(plain_text(data.names[column]))
        legend_above(ax)
        label_times(ax, data.time_unit)
        return ax

    def _names(self) -> pd.Index:
        names = self._data.labels.column_names or self._data.names
        return pd.Index(names, name="series", tupleize_cols=False)

    def __repr__(self) -> str:
        return f"Backtest of {self._title} from {len(self._rows):,} origin(s)\n{self.scores}"


def backtest(
    model: Model | Results[Model] | AutoARIMA | AutoResults,
    horizon: int,
    start: Any,
    step: int = 1,
    refit: bool = True,
    *,
    alpha: float = 0.05,
    period: int | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast from a rolling origin, and score the forecasts against what came next.

    No origin sees a later value of the series: each fit starts afresh from the rows up to its
    origin. The regressors of the rows ahead are taken as known.

    Parameters
    ----------
    model : model or results
        Any tsinv model, with the whole series. Of results only the model and the fixed parameters
        are used, since their estimates have seen every row.
    horizon : int
        The rows to forecast from each origin. The last origin leaves at least that many.
    start : int, str or date
        The number of rows of the first fit, or the date of its last row.
    step : int
        The rows from one origin to the next.
    refit : bool
        Fit again at each origin. Otherwise the parameters of the first fit meet each new row.
    alpha : float
        The chance that an interval misses.
    period : int, optional
        The lag of the naive forecast whose errors before the origin scale the MASE. By default it
        is the shortest period of the index's calendar, or else of the model, or else 1.
    progress : bool, optional
        Show a progress bar. By default long work does so on a terminal or in a notebook.

    Returns
    -------
    Backtest
        With `forecasts`, `scores` and `plot`. The cost is one fit, or one likelihood, an origin.

    Raises
    ------
    InputError
        If `start` leaves fewer than `horizon` rows.
    DataError
        If the model cannot be fitted at an origin, which the message names.
    UnsupportedModelError
        If the model holds the effects of outliers, which were found with the later rows in view.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning
        Each at most once, with the number of origins.

    Notes
    -----
    An origin is the last row that a forecast may use. Orders that were chosen on the whole series
    have seen the future, so choose them on the rows before `start`.

    References
    ----------
    Hyndman, R. J. and Koehler, A. B., "Another look at measures of forecast accuracy",
    International Journal of Forecasting 22 (2006), 679-688, on the MASE.

    Examples
    --------
    >>> model = tsinv.ARIMA([1.0, 3.0, 2.0, 5.0, 4.0, 8.0], order=(0, 1, 0))
    >>> tsinv.backtest(model, horizon=2, start=3).scores["mae"].tolist()
    [2.0, 2.5]
    """
    subject = _subject(model)
    horizon, step, _ = integer(horizon, "horizon"), integer(step, "step"), normal_quantile(alpha)
    if not isinstance(refit, bool | np.bool_):
        raise InputError(f"refit is {refit!r:.60}. Pass True or False.")
    given, data = subject.given, subject.data
    origins = _origins(given.labels, start, horizon, step)
    known = origins - (len(given.values) - len(data.values))
    if period is None:
        periods = calendar_periods(data.labels) or subject.periods
        period = min((s for s in periods if s < known[0]), default=1)
    elif (period := integer(period, "period")) >= known[0]:
        raise InputError(
            f"period is {period:,}, but the first fit has {known[0]:,} rows. Pass a later start."
        )
    shape = 4, len(origins), horizon, data.values.shape[1]
    refuse_dense(int(np.prod(shape)), "The forecasts", "Pass a larger step or a shorter horizon.")

    parts = np.empty(shape)
    doubted: dict[type[TsinvWarning], dict[str, TsinvWarning]] = {}
    fitted: Fit | Pool | None = None
    with progress_bar(progress, len(origins), "origins") as advance, silenced():
        for i, rows in enumerate(origins.tolist()):
            labels = given.labels.between(0, rows)
            past = given.head(rows)._replace(labels=labels)
            try:
                if refit or fitted is None:
                    with silenced() as held:
                        fitted = subject.estimate(past)
                    doubts = list(fitted.doubts()) if isinstance(fitted, Fit) else held
                else:
                    fitted = fitted.on(past)
                parts[:, i] = _forecast(fitted, given.exog[rows : rows + horizon], alpha)
            except TsinvError as error:
                raise type(error)(f"At the origin {labels.describe(rows - 1)}: {error}") from None
            for doubt in doubts:
                doubted.setdefault(type(doubt), {}).setdefault(labels.describe(rows - 1), doubt)
            advance(1)
    for kind, by_origin in doubted.items():
        first, doubt = next(iter(by_origin.items()))
        warn(kind(f"At {len(by_origin):,} of {len(origins):,} origins, first {first}: {doubt}"))
    scales = _naive_errors(data.values, period, known)
    return Backtest(subject.title, data, known, parts, scales, float(alpha))


def _subject(model: object) -> _Subject:
    if isinstance(model, AutoARIMA | AutoResults):
        rule, data = rule_and_data_of(model.model if isinstance(model, AutoResults) else model)
        return _Subject(NAME, data, data, rule.periods or (), lambda past: fit_pool(rule, past))
    if isinstance(model, Results):
        fit = fit_of(model)
        problem, fixed = fit.problem, {i: float(fit.params[i]) for i in fit.fixed}
    elif isinstance(model, Model):
        problem, fixed = problem_of(model), {}
    else:
        raise UnsupportedModelError(
            f"model is of the type {type(model).__name__}. Pass a tsinv model with its data, such "
            "as tsinv.ARIMA(y, order=(1, 1, 1)); tsinv.fit converts one of statsmodels."
        )
    family = problem.family
    if effects := family.design.effects:
        raise UnsupportedModelError(
            f"The model holds the effects of outliers, such as {effects[0].name!r}. They were "
            "found "
            "on the whole series, so they would leak the future. Pass the model without them."
        )
    return _Subject(
        family.title(),
        problem.given,
        problem.data,
        family.periods,
        lambda past: estimate(Problem(family, past), fixed=fixed),
    )


def _origins(labels: Labels, start: Any, horizon: int, step: int) -> Array:
    """Return the number of rows that each origin knows."""
    if isinstance(start, numbers.Real) and (float(start) <= labels.rows or labels.index is None):
        first = integer(start, "start")
    else:
        first = find_row(labels, start, "start", last=True) + 1
    if first + horizon > labels.rows:
        raise InputError(
            f"start is {start!r}, which leaves {max(labels.rows - first, 0):,} of the "
            f"{labels.rows:,} rows, but horizon is {horizon:,}. Pass an earlier start or a shorter "
            "horizon."
        )
    return np.arange(first, labels.rows - horizon + 1, min(step, labels.rows))


def _forecast(fitted: Fit | Pool, later_exog: Array, alpha: float) -> list[Array]:
    """Return the means, their errors and both limits, each (horizon, d)."""
    labels = Labels(len(later_exog), 2)
    forecast: Forecast
    if isinstance(fitted, Pool):
        forecast = MixtureForecast(fitted.data, labels, fitted.members, later_exog)
    else:
        forecast = Forecast(fitted.data, labels, *fitted.forecast(later_exog))
    return [forecast.predicted_mean, forecast.se_mean, *np.hsplit(forecast.conf_int(alpha), 2)]


def _naive_errors(values: Array, lag: int, known: Array) -> Array:
    """Return the mean absolute change over `lag` rows before each origin, or NaN if it is 0."""
    changes = np.abs(values[lag:] - values[:-lag])
    last = known - lag - 1
    sums, counts = np.nancumsum(changes, axis=0)[last], np.cumsum(~np.isnan(changes), axis=0)[last]
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=sums > 0)


def _mean(cells: Array) -> Array:
    """Return the mean over the origins of the cells that are not NaN."""
    counts = np.count_nonzero(~np.isnan(cells), axis=0)
    return np.nansum(cells, axis=0) / np.where(counts, counts, np.nan)
