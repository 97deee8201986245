"""The forecasts of all the series of a panel, as one frame in the form of the input."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv._warnings import silenced
from tsinv.data.dataset import Dataset
from tsinv.data.frames import Columns, as_long, groups
from tsinv.data.labels import Labels
from tsinv.errors import DataError
from tsinv.families.arima.family import ArimaFamily
from tsinv.results.results import fit_of
from tsinv.selection.automatic import AutoResults, pool_of
from tsinv.selection.mixture import point_forecast
from tsinv.selection.tasks import Fitted

_SHORT = 5000
"""A series with more rows is forecast alone, which skips the rows that no longer matter."""
_BATCH = 1000


class Members(NamedTuple):
    """The series that were fitted, with the data that their models hold."""

    names: pd.Index
    fits: list[Fitted]
    datasets: list[Dataset]


def wide_forecasts(members: Members, steps: int, exog: Any) -> pd.DataFrame:
    """Return a column for each series."""
    # The series share their rows and regressors, unless a user's `model` changed them.
    alike: dict[tuple[Hashable, ...], tuple[Labels, Array, list[int]]] = {}
    later_exog = []
    for position, (_, rows, regressors, exog_names) in enumerate(members.datasets):
        if (key := (id(rows.index), rows.rows, regressors.shape[1], exog_names)) not in alike:
            labels = rows.future(steps)
            alike[key] = labels, members.datasets[position].later_exog(exog, labels), []
        _, future, positions = alike[key]
        positions.append(position)
        later_exog.append(future)
    means = _means(members, later_exog, steps)
    frames = [pd.DataFrame(means[at].T, labels.row_index(), at) for labels, _, at in alike.values()]
    if len(frames) > 1:
        frames = [pd.concat(frames, axis=1, sort=True).sort_index(axis=1)]
    return frames[0].set_axis(members.names, axis=1)


def long_forecasts(members: Members, steps: int, exog: Any, columns: Columns) -> pd.DataFrame:
    """Return the columns of name, time and value. Each series continues its own index."""
    rows: dict[Hashable, Array] = {}
    if exog is not None:
        exog = as_long(exog, columns, "exog")
        rows, exog = dict(groups(exog, columns.id)), exog.set_index(columns.time)
    futures: dict[tuple[int, int], tuple[Labels, int]] = {}
    times: list[pd.Index] = []
    later_exog, places = [], []
    for name, data in zip(members.names.tolist(), members.datasets, strict=True):
        if (key := (id(data.labels.index), data.labels.rows)) not in futures:
            futures[key] = (labels := data.labels.future(steps)), len(times)
            dated = labels.spacing is not None
            times.append(labels.row_index() if dated else _unknown(data.labels.row_index(), steps))
        labels, place = futures[key]
        if exog is not None and name not in rows and data.exog.size:
            raise DataError(f"exog has no rows for the series {name!r}. Add its next {steps}.")
        try:
            later_exog.append(
                data.later_exog(exog.iloc[rows[name]] if name in rows else None, labels)
            )
        except DataError as error:
            raise DataError(f"For the series {name!r}: {error}") from None
        places.append(place)
    values = _means(members, later_exog, steps).ravel()
    index = times[0].append(times[1:])[
        np.add.outer(np.multiply(places, steps), range(steps)).ravel()
    ]
    parts = members.names.repeat(steps), index, values
    return pd.DataFrame(dict(zip(columns, parts, strict=True)))


def _unknown(times: pd.Index, count: int) -> pd.Index:
    """Return missing labels of the kind of `times`; row numbers would pass for real times."""
    return pd.Index(pd.Series(times[:0]).reindex(range(count)))


def _means(members: Members, later_exog: list[Array], steps: int) -> Array:
    """Return a row of forecasts for each series: a batch of one model at a time, then the rest."""
    _, fits, datasets = members
    means, batches = np.full((len(fits), steps), np.nan), defaultdict(list)
    for i, (fitted, data) in enumerate(zip(fits, datasets, strict=True)):
        if fitted.results is None and len(data.values) <= _SHORT:
            batches[id(fitted.family), i // _BATCH].append(i)
    for batch in batches.values():
        if isinstance(family := fits[batch[0]].family, ArimaFamily):
            params = np.array([fits[i].params for i in batch])
            given = [datasets[i] for i in batch], [later_exog[i] for i in batch]
            with silenced():  # The fits have warned about the data.
                means[batch] = family.forecast_each(params, *given, steps)
    for i in np.flatnonzero(~np.isfinite(means).all(axis=1)).tolist():
        results = fits[i].results_on(datasets[i])
        if isinstance(results, AutoResults):
            means[i] = point_forecast(pool_of(results).members, later_exog[i])[:, 0]
        else:
            means[i] = fit_of(results).forecast(later_exog[i])[0][:, 0]
    return means
