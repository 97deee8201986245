"""The data that a statsmodels model keeps, in the order in which it took them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from tsinv.data.cells import refuse_cells
from tsinv.data.dataset import Dataset, Variables
from tsinv.data.labels import Labels
from tsinv.errors import DataError


def column_names(table: Any) -> tuple[Hashable, ...] | None:
    """Return the names that a user gave to the columns, if any."""
    if isinstance(table, pd.Series):
        name = table.name
        return None if name is None else (name,)
    return tuple(table.columns.tolist()) if isinstance(table, pd.DataFrame) else None


def endog_names(model: Any) -> tuple[Hashable, ...] | None:
    data = model.data
    if data.orig_endog is not None:
        return column_names(data.orig_endog)
    names = _cached_names(data, "ynames")
    return names if names and len(names) > 1 else None


def exog_names(model: Any, count: int) -> tuple[Hashable, ...] | None:
    """Return the names of the last `count` regressors: ARIMA puts its trend before them."""
    if count == 0:
        return None
    data = model.data
    names = column_names(data.orig_exog) if data.orig_exog is not None else None
    if data.orig_endog is None:
        names = _cached_names(data, "xnames")
    return names and names[-count:]


def stored_variables(model: Any, dimension: int, regressors: int) -> Variables:
    """Return the series and the regressors that a model expects."""
    return Variables(dimension, endog_names(model), regressors, exog_names(model, regressors))


def stored_data(model: Any, endog: Any, exog: Any, variables: Variables) -> Dataset:
    """Return the model's `endog` and `exog` without a copy. ARIMA's trend columns are left out."""
    if endog is None:
        raise DataError("remove_data() took the data from these results. Pass endog.")
    rows = len(endog)
    original = model.data.orig_endog
    labels = Labels.of(original)
    if labels.rows != rows:
        labels = Labels(rows, labels.ndim)
    if endog.dtype.kind == "c":
        raise DataError("The model's endog is complex. Use tsinv.VarmaProcess for complex data.")
    values = np.ascontiguousarray(endog, float).reshape(rows, -1)
    refuse_cells(np.isinf(values), labels, "The model's endog holds infinity", "Refit without it.")
    count = variables.regressors
    exog = np.asarray(exog, float).reshape(rows, -1)[:, -count:] if count else values[:, :0]
    return Dataset(values, labels, exog, variables.exog_names)


def _cached_names(data: Any, key: str) -> tuple[Hashable, ...] | None:
    """After remove_data(), only the names that statsmodels has cached are left."""
    names = data._cache.get(key) if type(data).__name__ == "PandasData" else None
    return None if names is None else tuple(names) if isinstance(names, list) else (names,)
