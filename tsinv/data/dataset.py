"""The data of a model: its own copy of endog and exog, with their labels."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data.cells import refuse_cells
from tsinv.data.indexes import show
from tsinv.data.labels import Labels
from tsinv.data.tables import read_continuation, read_endog, read_exog
from tsinv.errors import DataError, InputError
from tsinv.kernels.sample import difference
from tsinv.kernels.scans import largest_sizes

MAX_MAGNITUDE = 1e70
"""The variance of an estimated variance is a fourth power of the data, and must stay finite."""


class Variables(NamedTuple):
    """The series and the regressors that a model expects, with the names that the user gave."""

    dimension: int
    names: tuple[Hashable, ...] | None = None
    regressors: int = 0
    exog_names: tuple[Hashable, ...] | None = None


class Dataset(NamedTuple):
    """Nothing writes to these arrays, so models and threads share them."""

    values: Array
    """(n, d), with NaN for a missing value."""
    labels: Labels
    exog: Array
    """(n, k), with NaN for a missing value. Each model says where that may be."""
    exog_names: tuple[Hashable, ...] | None

    @property
    def names(self) -> list[str]:
        """The names of the series, or statsmodels' defaults."""
        d, given = self.values.shape[1], self.labels.column_names
        if given is not None:
            return [as_text(name) for name in given]
        return ["y"] if d == 1 else [f"y{j + 1}" for j in range(d)]

    @property
    def observed(self) -> Array:
        """Marks the rows with an observed cell."""
        return np.logical_not(np.isnan(self.values).all(axis=1))

    @property
    def has_exog(self) -> Array:
        """Marks the rows in which no regressor is missing."""
        return np.logical_not(np.isnan(self.exog).any(axis=1))

    @property
    def variables(self) -> Variables:
        """What a model that is fitted to these data expects of others."""
        names = self.labels.column_names
        return Variables(self.values.shape[1], names, self.exog.shape[1], self.exog_names)

    def regressor_names(self, before: Array | None = None) -> list[str]:
        """Name exog; unnamed columns are numbered as in statsmodels, after any put `before`."""
        if self.exog_names is not None:
            return [as_text(name) for name in self.exog_names]
        columns = self.exog if before is None else np.hstack([before, self.exog])
        names = [f"x{j + 1}" for j in range(columns.shape[1])]
        constant = next((j for j, column in enumerate(columns.T) if is_constant(column)), None)
        return names if constant is None else [*names[:constant], "const", *names[constant:-1]]

    def column(self, choice: Any) -> int:
        """Return the position of a series that is given by name or by position."""
        names, d = list(self.labels.column_names or self.names), self.values.shape[1]
        if choice in names:
            return names.index(choice)
        if isinstance(choice, int | np.integer) and -d <= choice < d:
            return int(choice) % d
        raise InputError(f"There is no series {choice!r}. Pass one of {names}, or its position.")

    def head(self, rows: int) -> Dataset:
        """Return the first rows, without their labels."""
        return Dataset(self.values[:rows], Labels(rows), self.exog[:rows], self.exog_names)

    def extended(self, endog: Any, exog: Any) -> Dataset:
        """Return these data followed by new rows."""
        values, added = read_continuation(endog, self.labels, self.values.shape[1])
        columns = self.later_exog(exog, added, np.zeros(added.rows, bool))
        return Dataset(
            np.concatenate([self.values, values]),
            self.labels.join(added),
            np.concatenate([self.exog, columns]),
            self.exog_names,
        )

    def with_exog(self, variables: Variables, exog: Any) -> Dataset:
        """Return these values beside a user's values of the regressors that a model expects."""
        if exog is None and not variables.regressors:
            return self
        nowhere, names = np.zeros(self.labels.rows, bool), variables.exog_names
        columns = read_exog(exog, self.labels, nowhere, names, variables.regressors)[0]
        return self._replace(exog=columns, exog_names=names)

    def as_series(self) -> Dataset:
        """Return the data with a lone column labelled as a flat series."""
        if self.labels.ndim == 1 or self.values.shape[1] > 1:
            return self
        return self._replace(labels=self.labels.series((self.labels.names or (None,))[0]))

    def from_row(self, first: int) -> Dataset:
        """Return the data with every value before row `first` missing."""
        values = self.values.copy()
        values[:first] = np.nan
        return self._replace(values=values)

    def differenced(self, lags: tuple[int, ...]) -> Dataset:
        """Return the differences of the values and of exog, on the rows that are left."""
        lost, old = sum(lags), self.labels
        if old.rows <= lost:
            raise DataError(
                f"Too few rows: differencing takes {lost:,}, and there are {old.rows:,}. Pass a "
                "longer series."
            )
        index = None if old.index is None else old.index[lost:]
        labels = old.with_rows(old.rows - lost, index, old.spacing)
        values, exog = difference(self.values, lags), difference(self.exog, lags)
        return Dataset(values, labels, exog, self.exog_names)

    def later_exog(self, exog: Any, labels: Labels, needed: Array | None = None) -> Array:
        """Read the same regressors for the rows of `labels`."""
        return read_exog(exog, labels, needed, self.exog_names, self.exog.shape[1])[0]

    def require_exog(self, needed: Array) -> None:
        """Refuse exog that is missing in a marked row."""
        refuse_cells(
            np.isnan(self.exog) & needed[:, None],
            Labels(len(needed), 2, self.labels.index, self.exog_names),
            "exog is missing where it is needed",
            "Fill it in, or check that the index of exog covers these rows: they are matched by "
            "label, and .to_numpy() matches them by position.",
        )

    def refuse_unfit(self) -> None:
        """Refuse a series that does not vary, and units that double precision cannot hold."""
        for j in range(self.values.shape[1]):
            if is_constant(series := self.values[:, j]):
                seen = series[~np.isnan(series)]
                cause = f"is constant, at {seen[0]:g}" if len(seen) else "has only missing values"
                cause = "has a single observed value" if len(seen) == 1 else cause
                raise DataError(
                    f"endog {cause} ({self.labels.describe(None, j)}), so no model can be fitted. "
                    "Leave that series out."
                )
        _refuse_extreme(self.values, self.labels, "endog")
        if self.exog.size:
            _refuse_extreme(self.exog, Labels(len(self.exog), 2, None, self.exog_names), "exog")

    def span(self) -> tuple[str, str]:
        """Return the labels of the first and the last row, as text."""
        index = self.labels.row_index()
        return show(index[0]), show(index[-1])

    @property
    def time_unit(self) -> str:
        """The unit of `times`, where a plot must name it."""
        regular = self.labels.spacing is not None
        return "seconds" if regular and self.labels.row_index().dtype.kind == "m" else ""

    def times(self, steps: int) -> Any:
        """Return what a plot can put on its axis, for these rows and `steps` more."""
        if self.labels.spacing is None and (steps or self.labels.row_index().dtype.kind != "M"):
            return np.arange(self.labels.rows + steps)
        index = (self.labels.join(self.labels.future(steps)) if steps else self.labels).row_index()
        if isinstance(index, pd.TimedeltaIndex):
            return index.total_seconds()
        return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def read_dataset(endog: Any, exog: Any, periods: Sequence[int] = ()) -> Dataset:
    """Read and copy a user's data, for a model with these seasonal periods."""
    values, labels = read_endog(endog, periods=periods)
    if exog is None:
        return Dataset(values, labels, values[:, :0], None)
    return Dataset(values, labels, *read_exog(exog, labels, np.zeros(labels.rows, bool)))


def read_like(
    variables: Variables, endog: Any, exog: Any, periods: Sequence[int], **options: Any
) -> Dataset:
    """Read other data for a model that is already fitted. Columns are picked by its names.

    The `options` are those of `read_endog`.
    """
    values, labels = read_endog(
        endog, variables.names, variables.dimension, periods=periods, **options
    )
    return Dataset(values, labels, values[:, :0], None).with_exog(variables, exog)


def _refuse_extreme(columns: Array, labels: Labels, what: str) -> None:
    for j, largest in enumerate(largest_sizes(columns)):
        if largest > MAX_MAGNITUDE or 0 < largest < 1 / MAX_MAGNITUDE:
            raise DataError(
                f"The largest value of {what} ({labels.describe(None, j)}) has the size "
                f"{largest:.3g}. A fit needs its fourth power, so the limits are "
                f"{1 / MAX_MAGNITUDE:g} and {MAX_MAGNITUDE:g}. Change the units, or put NaN where "
                "such a number marks a missing value."
            )


def is_constant(series: Array) -> bool:
    """Tell whether the observed values are all equal; a typical series takes two reads."""
    if abs(series[0] - series[-1]) > 0:
        return False
    return not np.fmax.reduce(series) > np.fmin.reduce(series)


def as_text(name: Hashable) -> str:
    """Write a column's name as statsmodels does in the names of parameters."""
    if isinstance(name, tuple):
        return "_".join(str(level) for level in name if level != "")
    return str(name)
