"""One model for each series of a frame, on threads, processes or a cluster."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import pandas as pd

from tsinv._checks import integer
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.data.dataset import Dataset
from tsinv.data.frames import Columns, Split, split
from tsinv.errors import ConvergenceWarning, DataError, InputError, TsinvWarning
from tsinv.estimation.family import Family
from tsinv.estimation.fit import NOT_CONVERGED
from tsinv.families.base import Model
from tsinv.results.results import Results, fit_of
from tsinv.selection.automatic import AutoResults, pool_of
from tsinv.selection.batches import cores, run_batches
from tsinv.selection.panel_forecasts import Members, long_forecasts, wide_forecasts
from tsinv.selection.progress import progress_bar
from tsinv.selection.tasks import Fitted, Recipe, Task, fit_batch, periods_of, read_task

_ROWS_IN_A_BATCH = 50_000
_FITS_IN_A_SEARCH = 30
_MODEL_COLUMNS = ("order", "seasonal_order", "trend")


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
        self._datasets = {
            name: data if x.results is None else data_of(x.results)
            for name, data in source.series.items()
            if isinstance(data, Dataset) and isinstance(x := outcomes[name], Fitted)
        }

    @lazy
    def results(self) -> dict[Hashable, Results[Model] | AutoResults]:
        """The results of each series that was fitted, by its name."""
        fitted = zip(self._datasets.items(), self._fits(), strict=True)
        return {name: x.results_on(data) for (name, data), x in fitted}

    @lazy
    def errors(self) -> dict[Hashable, Exception]:
        """The exception of each series that failed, by its name."""
        return {name: x for name, x in self._outcomes.items() if isinstance(x, Exception)}

    @property
    def table(self) -> pd.DataFrame:
        """One row a series: its model, likelihood, criteria, `converged`, `warning` and `error`.

        A series that failed has the cause under `error`, and NaN for its numbers. An order that
        the model lacks is None. For `AutoARIMA` the row describes the member `best`.
        """
        rows: list[tuple[Any, ...]] = []
        specs = {x.family for x in self._outcomes.values() if isinstance(x, Fitted)}
        models = {spec: tuple(map(spec.arguments().get, _MODEL_COLUMNS)) for spec in specs}
        for name, x in self._outcomes.items():
            warning = " ".join(map(str, _warnings_of(self._warnings.get(name), x)))
            if isinstance(x, Fitted):
                rows.append((*models[x.family], x.llf, *x.criteria, x.converged, warning, ""))
            else:
                error = f"{type(x).__name__}: {x}"
                rows.append((*[None] * 3, *[math.nan] * 4, False, warning, error))
        columns = [*_MODEL_COLUMNS, "llf", "aic", "aicc", "bic", "converged", "warning", "error"]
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
        if not self._datasets:
            raise DataError("No series was fitted, so there is nothing to forecast. See .errors.")
        names = self._names[[name in self._datasets for name in self._outcomes]]
        members = Members(names, self._fits(), list(self._datasets.values()))
        if self._columns is None:
            return wide_forecasts(members, steps, exog)
        return long_forecasts(members, steps, exog, self._columns)

    def _fits(self) -> list[Fitted]:
        return [x for x in self._outcomes.values() if isinstance(x, Fitted)]

    def __repr__(self) -> str:
        failed = len(self._outcomes) - len(self._datasets)
        note = f", {failed:,} failed (see .errors)" if failed else ""
        return f"<PanelResults: {len(self._datasets):,} series fitted{note}>"


def data_of(results: Results[Model] | AutoResults) -> Dataset:
    """Return the data that the results hold."""
    return pool_of(results).data if isinstance(results, AutoResults) else fit_of(results).data


def fit_many(
    frame: Any,
    order: Any = None,
    seasonal_order: Any = (0, 0, 0, 0),
    executor: Executor | None = None,
    *,
    model: Callable[..., object] | None = None,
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
    """Fit one model to each series of a frame.

    A series that fails lands in `errors` and costs the others nothing. The results are the same
    on every executor. Ctrl-C cancels the batches that have not started.

    Parameters
    ----------
    frame : DataFrame or Series
        Wide, with one series a column; or long, with the name, the time and the value in
        columns. The name and the time may be in the index.
    order, seasonal_order, trend : optional
        As for `ARIMA`. Without `order` or `model`, `select_order` chooses for each series.
    executor : concurrent.futures.Executor, optional
        Where the batches run; it is left open. The default is one thread a processor. For Dask,
        pass ``client.get_executor()``.
    model : class or callable, optional
        Any tsinv model, such as `AutoARIMA`, or a function of endog and exog that returns a model
        or its results. It gets each series as a pandas Series, and every further keyword.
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
        `period`, `criterion` and the other options of `select_order`, or the keywords of `model`.

    Returns
    -------
    PanelResults
        With `table`, `results`, `errors` and `forecast`.

    Raises
    ------
    InputError
        If an argument suits no series, or the executor is shut down.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning, MissingDatesWarning, IrregularIndexWarning
        Each at most once, with a count. `table` says which series are meant.
    TsinvWarning
        If a column of a wide frame holds dates or names.

    See Also
    --------
    VARMAX : One joint model of all the series.
    select_order : The search that runs when no order is given.

    Examples
    --------
    >>> frame = pd.DataFrame({"a": [1.0, 3, 2, 5, 4], "b": [2.0, 4, 3, 1, 7]})
    >>> tsinv.fit_many(frame, order=(0, 0, 0)).results["a"].params.round(3)
    const     3.0
    sigma2    2.0
    dtype: float64
    """
    task = read_task(model, order, seasonal_order, trend, search_options)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is a {type(executor).__name__}. Pass a concurrent.futures.Executor; for "
            "a Dask client that is client.get_executor()."
        )
    pending = max(64, 4 * cores()) if max_pending is None else integer(max_pending, "max_pending")
    source = split(frame, exog, Columns(id_col, time_col, target_col), periods_of(task))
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
    if isinstance(task, Recipe):
        _refuse_common_error([outcomes[name] for name in names])
    _warn_once(source, outcomes)
    return PanelResults(source, outcomes)


def _refuse_common_error(outcomes: list[Fitted | Exception]) -> None:
    """Raise the error of a wrong argument, which every series meets whatever its data."""
    if outcomes and all(
        isinstance(x, InputError) and not isinstance(x, DataError) for x in outcomes
    ):
        raise next(x for x in outcomes if isinstance(x, InputError))


def _batch_size(items: list[Dataset], task: Task) -> int:
    """Make a batch outweigh the cost of sending it, and leave several for each processor."""
    work = sum(len(data.values) for data in items) / max(len(items), 1)
    work *= 1 if isinstance(task, Family) else _FITS_IN_A_SEARCH
    return max(1, min(int(_ROWS_IN_A_BATCH / max(work, 100)), len(items) // (8 * cores())))


def _warnings_of(read: TsinvWarning | None, outcome: Fitted | Exception) -> list[TsinvWarning]:
    """Return the first warning of each kind that reading and fitting one series gave."""
    first = {} if read is None else {type(read): read}
    for warning in outcome.warnings if isinstance(outcome, Fitted) else ():
        first.setdefault(type(warning), warning)
    return list(first.values())


def _warn_once(source: Split, outcomes: dict[Hashable, Any]) -> None:
    stalled = ConvergenceWarning(f"The fit {NOT_CONVERGED}")
    marked = [
        (name, x)
        for name, x in outcomes.items()
        if name in source.warnings or (isinstance(x, Fitted) and (x.warnings or not x.converged))
    ]
    found: list[tuple[Hashable, TsinvWarning]] = [
        *((n, w) for n, x in marked for w in _warnings_of(source.warnings.get(n), x)),
        *((n, stalled) for n, x in marked if isinstance(x, Fitted) and not x.converged),
    ]
    for kind, count in Counter(type(warning) for _, warning in found).items():
        name, first = next(pair for pair in found if type(pair[1]) is kind)
        warn(
            kind(f"For {count:,} of {len(outcomes):,} series (see .table), first {name!r}: {first}")
        )
