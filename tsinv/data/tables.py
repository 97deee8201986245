"""Read endog and exog as people have them: arrays, lists, series and frames of any dtype."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.data.alignment import continue_index, find_rows
from tsinv.data.cells import as_table, labels_of, read_cells, refuse_cells
from tsinv.data.indexes import arrange
from tsinv.data.labels import Labels
from tsinv.errors import DataError
from tsinv.kernels.scans import surely_finite

Names = tuple[Hashable, ...]


def read_endog(
    endog: Any,
    names: Sequence[Hashable] | None = None,
    count: int | None = None,
    *,
    periods: Sequence[int] = (),
    like: Labels | None = None,
    allow_complex: bool = False,
    copy: bool = True,
    what: str = "endog",
) -> tuple[Array, Labels]:
    """Return C-ordered (n, d) values in time order, with NaN where one is missing, and labels.

    A model that is already fitted passes its `count` of series and their `names`, by which the
    columns of a frame are picked. With `copy=False` the values may be the user's own memory.
    `periods` are the model's seasonal periods, which say whether closed times count as rows.
    `like` labels the data of its fit, whose calendar a few rows would not reveal.
    """
    table = _pick_columns(as_table(endog, what), names, count, what)
    labels = Labels.of(table)
    values = read_cells(table, labels, what, allow_complex)
    if not _is_complete(values, labels, what) and np.isnan(values).all():
        where = f" ({labels.describe(None, 0)})" if labels.column_names else ""
        raise DataError(f"Every value of {what} is missing{where}. Pass observed values.")
    if labels.index is not None:
        known = like.spacing if like and like.row_index().dtype == labels.index.dtype else None
        index, spacing, positions, warning = arrange(labels.index, what, periods, known)
        warn(warning)
        # A view, because the name of the user's index can be set in place.
        labels = labels.with_rows(len(index), index.view(), spacing, positions)
    return _place(values, labels.positions, labels.rows, copy), labels


def read_continuation(
    endog: Any, labels: Labels, count: int, what: str = "endog"
) -> tuple[Array, Labels]:
    """Read rows that follow those of `labels`; dates skipped on the way become rows of NaN.

    The answer's labels are those of the added rows alone: pass them to `read_exog`, and to
    `labels.join`.
    """
    names = labels.column_names
    table = as_table(_as_rows(endog, names, count), what)
    table = _pick_columns(table, names, count, what)
    given = labels_of(table, endog)
    values = read_cells(table, given, what)
    _is_complete(values, given, what)
    added = continue_index(labels, given, what)
    return _place(values, added.positions, added.rows, True), added


def read_exog(
    exog: Any,
    labels: Labels,
    needed: Array | None = None,
    names: Sequence[Hashable] | None = None,
    count: int | None = None,
    what: str = "exog",
) -> tuple[Array, Names | None]:
    """Return a new (labels.rows, k) array, and the names of its columns if the user gave any.

    Rows are found by their dates, or else follow endog's rows as the user gave them. `needed`
    marks the rows that must be there (all, for None); elsewhere a missing cell stays NaN. A model
    that is already fitted passes its `count` of regressors and their `names`.
    """
    count = len(names) if names is not None else count
    if exog is None:
        if count:
            listed = "" if names is None else f" {list(names)}"
            raise DataError(
                f"The model has {count} regressor(s){listed}, but {what} is not given. Pass their "
                f"values from {labels.describe(0)} to {labels.describe(labels.rows - 1)}."
            )
        return np.empty((labels.rows, 0)), None
    if count == 0:
        raise DataError(f"The model has no regressors, but {what} is given. Leave it out.")
    if labels.rows == 1 or (labels.positions is not None and len(labels.positions) == 1):
        exog = _as_rows(exog, names, count)
    table = _pick_columns(as_table(exog, what), names, count, what, strict=True)
    given = labels_of(table, exog)
    values = read_cells(table, given, what)
    sources = find_rows(given, labels, what)
    if sources is None:
        values = np.array(values, order="C")
    else:
        values = np.ascontiguousarray(values[sources])
        values[sources < 0] = np.nan
    names = given.column_names if names is None else tuple(names)
    cells = Labels(labels.rows, given.ndim, labels.index, names, start=labels.start)
    if not _is_complete(values, cells, what):
        missing = np.isnan(values) if needed is None else np.isnan(values) & needed[:, None]
        remedy = "Fill it in, or check that the index of exog covers these rows."
        if sources is not None and missing[sources < 0].any():
            remedy = (
                f"Its rows run from {given.describe(0)} to {given.describe(given.rows - 1)}, and "
                f"are matched by label to those from {labels.describe(0)} to "
                f"{labels.describe(labels.rows - 1)}. Pass rows with those labels, or .to_numpy() "
                "to match by position."
            )
        refuse_cells(missing, cells, f"{what} is missing where it is needed", remedy)
    return values, names


def read_rows(y: Any, what: str = "y", allow_complex: bool = True) -> tuple[Array, Labels]:
    """Return finite (n, d) values, which may be the user's own memory, with the rows as given."""
    table = as_table(y, what)
    labels = Labels.of(table)
    values = read_cells(table, labels, what, allow_complex)
    if not _is_complete(values, labels, what):
        remedy = "Fill it in first, for instance with tsinv.interpolate."
        refuse_cells(np.isnan(values), labels, f"{what} has a missing value", remedy)
    return values, labels


def _is_complete(values: Array, labels: Labels, what: str) -> bool:
    """Tell whether no value is missing. Infinity is refused."""
    if surely_finite(values) or np.isfinite(values).all():
        return True
    remedy = "Look for a logarithm of zero or a division by zero; NaN marks a missing value."
    refuse_cells(np.isinf(values), labels, f"{what} holds infinity", remedy)
    return False


def _place(values: Array, positions: Array | None, rows: int, copy: bool) -> Array:
    if positions is None:
        return values.copy() if copy else np.ascontiguousarray(values)
    placed = np.full((rows, values.shape[1]), np.nan, values.dtype)
    placed[positions] = values
    return placed


def _as_rows(data: Any, names: Sequence[Hashable] | None, count: int | None) -> Any:
    """Take a scalar, `frame.iloc[-1]`, or a flat list with one value a column, for one row."""
    if isinstance(data, dict) and all(np.ndim(value) == 0 for value in data.values()):
        data = pd.Series(data, dtype=object)
    if isinstance(data, pd.Series):
        by_name = names is not None and all(name in data.index for name in names)
        if by_name and ((count or 1) > 1 or data.index.inferred_type == "string"):
            return data.to_frame().T
        return data
    if np.isscalar(data) or data is pd.NA or getattr(data, "ndim", None) == 0:
        return [data]
    if (count or 1) > 1 and isinstance(data, list | tuple | np.ndarray):
        row = as_table(data, "The new row")
        return row[None] if row.shape == (count,) else row
    return data


def _pick_columns(
    table: Any, names: Sequence[Hashable] | None, count: int | None, what: str, strict: bool = False
) -> Any:
    """Put the columns in the order of `names`. Unless `strict`, a lone series may have any name."""
    width = 1 if table.ndim == 1 else table.shape[1]
    # Columns numbered from 0, as pandas does by default, have no names to disagree with.
    named = names is not None and list(names) != list(range(len(names)))
    if isinstance(table, pd.DataFrame):
        columns = table.columns
        if not columns.is_unique:
            raise DataError(
                f"{what} has more than one column named {columns[columns.duplicated()][0]!r}. "
                "Give each column its own name."
            )
        found = columns.tolist()
        if names is not None and found != list(names):
            if all(name in found for name in names):
                return table.iloc[:, [found.index(name) for name in names]]
            if named and found != list(range(width)) and (strict or width > 1):
                raise _lacks_columns(what, names, found)
    elif (
        names is not None
        and named
        and strict
        and getattr(table, "name", None) not in (None, *names)
    ):
        raise _lacks_columns(what, names, [table.name])
    if count is not None and width != count:
        listed = "" if names is None else f": {list(names)}"
        raise DataError(
            f"{what} has {width} column(s), but the model has {count}{listed}. Pass time along "
            f"the first axis, in the shape (n, {count})."
        )
    return table


def _lacks_columns(what: str, names: Sequence[Hashable], found: list[Hashable]) -> DataError:
    lacking = [name for name in names if name not in found]
    return DataError(
        f"{what} lacks the column(s) {lacking}; it has {found!s:.200}. Use the names that the "
        "model was fitted with, or pass an array with the columns in that order."
    )
