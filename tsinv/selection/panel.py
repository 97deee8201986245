"""One ARIMA model for each series of a frame, on threads, processes or a cluster."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array, integer
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.data.dataset import Dataset
from tsinv.data.frames import Columns, Split, as_long, groups, split
from tsinv.data.labels import Labels
from tsinv.errors import ConvergenceWarning, DataError, InputError, TsinvError, TsinvWarning
from tsinv.estimation.family import Family
from tsinv.estimation.fit import NOT_CONVERGED, Fit, estimate
from tsinv.estimation.keywords import MODEL, check_keywords
from tsinv.estimation.problem import Problem
from tsinv.families.arima.family import arima_family
from tsinv.families.base import Model, results_of
from tsinv.results.results import Results, fit_of
from tsinv.selection.batches import cores, run_batches
from tsinv.selection.progress import progress_bar
from tsinv.selection.search import DEFAULTS, Settings, read_settings, search

_ROWS_IN_A_BATCH = 20_000
_FITS_IN_A_SEARCH = 30


class Fitted(NamedTuple):
    """What a worker sends back. The caller already has the data."""

    family: Family
    params: Array
    llf: float
    converged: bool
    criteria: tuple[float, float, float]


class PanelResults:
    """The outcome of `fit_many`. Series keep the order in which the frame has them.

    Examples
    --------
    >>> frame = pd.DataFrame({"a": [1.0, 3, 2, 5, 4], "b": [2.0, 2, 2, 2, 2]})
    >>> tsinv.fit_many(frame, order=(0, 1, 0))
    <PanelResults: 1 series fitted, 1 failed (see .errors)>
    """

    def __init__(self, source: Split, outcomes: dict[Hashable, Fitted | Exception]) -> None:
        self._columns = source.columns
        self._warnings = source.warnings
        self._names = source.names
        self._outcomes = outcomes
        self._results = {
            name: results_of(Fit(Problem(fitted.family, data), *fitted[1:4]))
            for name, data in source.series.items()
            if isinstance(data, Dataset) and isinstance(fitted := outcomes[name], Fitted)
        }

    @lazy
    def results(self) -> dict[Hashable, Results[Model]]:
        """The results of each series that was fitted, by its name."""
        return dict(self._results)

    @lazy
    def errors(self) -> dict[Hashable, Exception]:
        """The exception of each series that failed, by its name."""
        return {name: x for name, x in self._outcomes.items() if isinstance(x, Exception)}

    @property
    def table(self) -> pd.DataFrame:
        """One row a series: its model, likelihood, criteria, `converged`, `warning` and `error`.

        A series that failed has the cause under `error`, and NaN for its numbers.
        """
        rows: list[tuple[Any, ...]] = []
        specs = {x.family for x in self._outcomes.values() if isinstance(x, Fitted)}
        models = {spec: tuple(spec.arguments().values())[:3] for spec in specs}
        for name, x in self._outcomes.items():
            warning = str(self._warnings.get(name, ""))
            if isinstance(x, Fitted):
                rows.append((*models[x.family], x.llf, *x.criteria, x.converged, warning, ""))
            else:
                error = f"{type(x).__name__}: {x}"
                rows.append((*[None] * 3, *[math.nan] * 4, False, warning, error))
        columns = [
            "order",
            "seasonal_order",
            "trend",
            "llf",
            "aic",
            "aicc",
            "bic",
            "converged",
            "warning",
            "error",
        ]
        return pd.DataFrame(rows, self._names.copy(), columns)

    def forecast(self, steps: int = 1, exog: Any = None) -> pd.DataFrame:
        """Forecast every series that was fitted; those in `errors` are left out.

        Parameters
        ----------
        steps : int
            How many rows to forecast. The cost is linear in the number of series.
        exog : DataFrame, optional
            Future regressors: shared by all series of a wide frame, or in long form.

        Returns
        -------
        DataFrame
            In the form of the input: one column a series, or the columns of name, time and
            value. In long form each series continues its own index; the times of an irregular
            series are missing.

        Raises
        ------
        DataError
            If no series was fitted, or future regressors are missing.

        Examples
        --------
        >>> frame = pd.DataFrame({"a": [1.0, 3, 2, 5, 4], "b": [2.0, 4, 3, 1, 7]})
        >>> tsinv.fit_many(frame, order=(0, 1, 0)).forecast(2).round(3)
             a    b
        5  4.0  7.0
        6  4.0  7.0
        """
        steps = integer(steps, "steps")
        if not self._results:
            raise DataError("No series was fitted, so there is nothing to forecast. See .errors.")
        if self._columns is not None:
            return self._forecast_long(self._columns, steps, exog)
        data = fit_of(next(iter(self._results.values()))).data
        labels = data.labels.future(steps)
        future = data.later_exog(exog, labels)
        values = np.hstack(
            [fit_of(results).forecast(future)[0] for results in self._results.values()]
        )
        return pd.DataFrame(values, labels.row_index(), self._fitted_names())

    def _fitted_names(self) -> pd.Index:
        return self._names[[name in self._results for name in self._outcomes]]

    def _forecast_long(self, columns: Columns, steps: int, exog: Any) -> pd.DataFrame:
        rows: dict[Hashable, Array] = {}
        if exog is not None:
            exog = as_long(exog, columns, "exog")
            rows, exog = dict(groups(exog, columns.id)), exog.set_index(columns.time)
        futures: dict[int, Labels] = {}
        times, values = [], []
        for name, results in self._results.items():
            data = fit_of(results).data
            if id(data.labels.index) not in futures:
                futures[id(data.labels.index)] = data.labels.future(steps)
            labels = futures[id(data.labels.index)]
            if exog is not None and name not in rows and data.exog.size:
                raise DataError(f"exog has no rows for the series {name!r}. Add its next {steps}.")
            try:
                future = data.later_exog(exog.iloc[rows[name]] if name in rows else None, labels)
            except DataError as error:
                raise DataError(f"For the series {name!r}: {error}") from None
            dated = labels.spacing is not None
            times.append(labels.row_index() if dated else _unknown(data.labels.row_index(), steps))
            values.append(fit_of(results).forecast(future)[0][:, 0])
        names = self._fitted_names().repeat(steps)
        parts = names, times[0].append(times[1:]), np.concatenate(values)
        return pd.DataFrame(dict(zip(columns, parts, strict=True)))

    def __repr__(self) -> str:
        failed = len(self._outcomes) - len(self._results)
        note = f", {failed:,} failed (see .errors)" if failed else ""
        return f"<PanelResults: {len(self._results):,} series fitted{note}>"


def _unknown(times: pd.Index, count: int) -> pd.Index:
    """Return missing labels of the kind of `times`; row numbers would pass for real times."""
    return pd.Index(pd.Series(times[:0]).reindex(range(count)))


def fit_many(
    frame: Any,
    order: Any = None,
    seasonal_order: Any = (0, 0, 0, 0),
    executor: Executor | None = None,
    *,
    trend: Any = None,
    exog: Any = None,
    id_col: Hashable = None,
    time_col: Hashable = None,
    target_col: Hashable = None,
    batch_size: int | None = None,
    max_pending: int | None = None,
    progress: bool | None = None,
    **search_options: Any,
) -> PanelResults:
    """Fit one ARIMA model to each series of a frame.

    A series that fails lands in `errors` and costs the others nothing. The results are the same
    on every executor. Ctrl-C cancels the batches that have not started.

    Parameters
    ----------
    frame : DataFrame or Series
        Wide, with one series a column; or long, with the name, the time and the value in
        columns. The name and the time may be in the index.
    order, seasonal_order, trend : optional
        As for `ARIMA`. Without `order`, `select_order` chooses a model for each series.
    executor : concurrent.futures.Executor, optional
        Where the batches run; it is left open. The default is one thread a processor. For Dask,
        pass ``client.get_executor()``.
    exog : DataFrame or list of str, optional
        Regressors that all series of a wide frame share, or the columns of a long frame.
    id_col, time_col, target_col : str, optional
        The columns of a long frame. A frame with "unique_id", "ds" and "y" needs none of them.
    batch_size : int, optional
        Series in one task. The default suits their length.
    max_pending : int, optional
        The most batches in flight: by default 64, or four a processor if that is more.
    progress : bool, optional
        Show a progress bar. By default long work does so on a terminal or in a notebook.
    **search_options
        `period`, `criterion` and the other options of `select_order`.

    Returns
    -------
    PanelResults
        With `table`, `results`, `errors` and `forecast`.

    Warns
    -----
    ConvergenceWarning, MissingDatesWarning, IrregularIndexWarning
        Each at most once, with a count. `table` says which series are meant.
    TsinvWarning
        If a column of a wide frame holds dates or names.

    Examples
    --------
    >>> frame = pd.DataFrame({"a": [1.0, 3, 2, 5, 4], "b": [2.0, 4, 3, 1, 7]})
    >>> tsinv.fit_many(frame, order=(0, 0, 0)).results["a"].params.round(3)
    const     3.0
    sigma2    2.0
    dtype: float64
    """
    task = _read_task(order, seasonal_order, trend, search_options)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is a {type(executor).__name__}. Pass a concurrent.futures.Executor; for "
            "a Dask client that is client.get_executor()."
        )
    pending = max(64, 4 * cores()) if max_pending is None else integer(max_pending, "max_pending")
    periods = (task.period,) * (task.period > 1) if isinstance(task, Settings) else task.periods
    source = split(frame, exog, Columns(id_col, time_col, target_col), periods)
    names = [name for name, data in source.series.items() if isinstance(data, Dataset)]
    items = [data for data in source.series.values() if isinstance(data, Dataset)]
    size = _batch_size(items, task) if batch_size is None else integer(batch_size, "batch_size")

    outcomes: dict[Hashable, Any] = dict(source.series)
    with ExitStack() as stack:
        advance = stack.enter_context(progress_bar(progress, len(items), "series"))
        if executor is None:
            executor = ThreadPoolExecutor(cores(), "tsinv")
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        finished = run_batches(partial(fit_batch, task), items, executor, size, pending)
        for position, outcome in stack.enter_context(closing(finished)):
            outcomes[names[position]] = outcome
            advance(1)
    _warn_once(source, outcomes)
    return PanelResults(source, outcomes)


def fit_batch(task: Family | Settings, batch: list[Dataset]) -> list[Fitted | Exception]:
    """Fit each series of a batch. This is what runs on a worker, and it issues no warning."""
    outcomes: list[Fitted | Exception] = []
    for data in batch:
        try:
            if isinstance(task, Settings):
                fit = fit_of(search(data, task).best)
            else:
                fit = estimate(Problem(task, data))
            criteria = fit.aic, fit.aicc, fit.bic
            outcomes.append(
                Fitted(fit.problem.family, fit.params, fit.llf, fit.converged, criteria)
            )
        except TsinvError as error:
            outcomes.append(error.with_traceback(None))
        except Exception as error:
            outcomes.append(error)
    return outcomes


def _read_task(
    order: Any, seasonal_order: Any, trend: Any, options: dict[str, Any]
) -> Family | Settings:
    check_keywords({name: x for name, x in options.items() if name not in DEFAULTS}, MODEL)
    options = {name: x for name, x in options.items() if name in DEFAULTS}
    if order is not None and options:
        raise InputError(
            f"{next(iter(options))} is an option of the search, but order is given. Pass one or "
            "the other; a given season belongs in seasonal_order."
        )
    if order is not None:
        return arima_family(order, seasonal_order, trend)
    if trend is not None or arima_family((0, 0, 0), seasonal_order, None).periods:
        raise InputError(
            "Without order, the search chooses the seasonal orders and the trend too. Pass order "
            "as well, or pass only the length of the season as period."
        )
    return read_settings(**DEFAULTS | options)


def _batch_size(items: list[Dataset], task: Family | Settings) -> int:
    """Make a batch outweigh the cost of sending it, and leave several for each processor."""
    work = sum(len(data.values) for data in items) / max(len(items), 1)
    work *= _FITS_IN_A_SEARCH if isinstance(task, Settings) else 1
    return max(1, min(int(_ROWS_IN_A_BATCH / max(work, 100)), len(items) // (8 * cores())))


def _warn_once(source: Split, outcomes: dict[Hashable, Any]) -> None:
    stalled = ConvergenceWarning(f"The fit {NOT_CONVERGED}")
    found: list[tuple[Hashable, TsinvWarning]] = [
        *source.warnings.items(),
        *((n, stalled) for n, x in outcomes.items() if isinstance(x, Fitted) and not x.converged),
    ]
    for kind, count in Counter(type(warning) for _, warning in found).items():
        name, first = next(pair for pair in found if type(pair[1]) is kind)
        warn(
            kind(f"For {count:,} of {len(outcomes):,} series (see .table), first {name!r}: {first}")
        )
