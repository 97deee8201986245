"""From a user's dates and regressors to the rows that a fit is to predict."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array, integer, refuse_dense
from tsinv._warnings import silenced, warn
from tsinv.data.cells import as_pandas
from tsinv.data.dataset import Dataset
from tsinv.data.labels import Labels
from tsinv.data.lookup import find_row
from tsinv.errors import DataError, InputError, TsinvWarning
from tsinv.estimation.fit import Fit
from tsinv.results.forecast import Forecast


def forecast(fit: Fit, steps: Any, exog: Any) -> Forecast:
    """Forecast a number of rows, or up to a date."""
    labels, later = future_rows(fit, steps, exog)
    return Forecast(fit.data, labels, *fit.forecast(later))


def simulate(fit: Fit, steps: Any, paths: int | None, exog: Any, rng: np.random.Generator) -> Any:
    """Draw paths after the data, labelled as forecasts are."""
    (labels, later), names = future_rows(fit, steps, exog), fit.data.names
    refuse_dense(labels.rows * len(names) * (paths or 1), "The paths", "Ask for fewer.")
    values = fit.simulate(later, paths or 1, rng)
    if paths is None:
        return labels.wrap(values[:, :, 0])
    if labels.index is None:
        return values[:, 0] if len(names) == 1 else values
    columns = pd.RangeIndex(paths, name="repetition")
    if len(names) > 1:
        columns = pd.MultiIndex.from_product([pd.Index(labels.names, tupleize_cols=False), columns])
    return labels.wrap(values, columns=columns)


def appended(fit: Fit, endog: Any, exog: Any) -> Dataset:
    """Return the data of a fit followed by new rows."""
    longer = fit.problem.given.extended(endog, exog)
    if longer.exog.size and _rows_of(exog) > len(longer.values) - len(fit.problem.given.values):
        _warn_of_other_exog(fit, exog, None)
    return longer


def future_rows(fit: Fit, steps: Any, exog: Any) -> tuple[Labels, Array]:
    """Return the labels and the regressors of the rows after the data."""
    data, rows = fit.data, len(fit.data.values)
    if not isinstance(steps, numbers.Number | np.ndarray):
        last = find_row(data.labels, steps, "steps", True)
        if last < rows:
            raise InputError(
                f"steps is {steps!r}, but the data run to {data.span()[1]}. Pass a later date, or "
                "call predict for rows inside the data."
            )
        steps = last + 1 - rows
    labels = data.labels.future(integer(steps, "steps"))
    later = data.later_exog(exog, labels)
    if later.size and _rows_of(exog) > labels.rows:
        _warn_of_other_exog(fit, exog, None)
    return labels, later


def prediction(fit: Fit, start: Any, end: Any, dynamic: Any, exog: Any) -> Forecast:
    """Predict a stretch of rows, inside the data or past their end."""
    data, rows = fit.data, len(fit.data.values)
    first = 0 if start is None else find_row(data.labels, start, "start")
    stop = max(rows, first + 1) if end is None else find_row(data.labels, end, "end", True) + 1
    if stop <= first:
        raise InputError(f"end is {end!r}, which is before start, {start!r}. Pass a later end.")
    known = min(rows, stop, _dynamic_from(fit, dynamic, first))
    labels, later = data.labels, data.exog[:0]
    if stop > rows:
        future = labels.future(stop - rows)
        labels, later = labels.join(future), data.later_exog(exog, future)
    if exog is not None and (stop <= rows or _rows_of(exog) > stop - rows):
        _warn_of_other_exog(fit, exog, slice(first, stop) if stop <= rows else None)
    parts = np.empty((2, stop, data.values.shape[1]))
    if first < known:
        parts[:, :known] = [part[:known] for part in fit.one_step]
    if known < stop:
        ahead = fit.forecast(later, None if known == rows else known)
        parts[:, known:] = [part[: stop - known] for part in ahead]
    return Forecast(data, labels.between(first, stop), *parts[:, first:])


def _dynamic_from(fit: Fit, dynamic: Any, first: int) -> int:
    """Return the number of rows that a prediction from row `first` may use."""
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        known = first if dynamic else len(fit.data.values)
    elif isinstance(dynamic, numbers.Real):
        known = first + integer(dynamic, "dynamic", 0)
    else:
        known = find_row(fit.data.labels, dynamic, "dynamic")
    if known < (needed := sum(fit.series_model.differences)):
        raise InputError(
            f"A dynamic prediction from row {known} has too few rows before it: differencing "
            f"takes {needed:,}. Pass a later start."
        )
    return known


def _rows_of(exog: Any) -> int:
    """Return the number of rows that have labels, and so may lie inside the sample."""
    table = as_pandas(exog)
    return len(table) if isinstance(table, pd.Series | pd.DataFrame) else 0


def _warn_of_other_exog(fit: Fit, exog: Any, inside: slice | None) -> None:
    """Warn if exog has values inside the sample that are not the model's own.

    `inside` holds the rows of a prediction that ends there, and so has no use for exog at all.
    """
    given = fit.problem.given
    if not given.exog.size:
        given.later_exog(exog, given.labels)  # This says that the model has no regressors.
    stretches = [slice(0, given.labels.rows)]
    if inside is not None:
        lost = given.labels.rows - fit.data.labels.rows
        stretches.append(slice(inside.start + lost, inside.stop + lost))
    for rows in stretches:
        labels = (
            given.labels.between(rows.start, rows.stop)
            if rows is not stretches[0]
            else given.labels
        )
        try:
            with silenced():
                other = given.later_exog(exog, labels, np.zeros(labels.rows, bool))
        except DataError:
            continue
        own = given.exog[rows]
        same = np.isnan(other + own) | np.isclose(other, own, rtol=1e-12, atol=0)
        if same.all() and (inside is None or not np.isnan(other).all()):
            return
        break
    else:
        if inside is None:
            return
    warn(
        TsinvWarning(
            "exog has values for rows inside the sample that are not those of the model, and they "
            "are not used. To see what they would have led to, call .apply(endog, exog) first."
        )
    )
