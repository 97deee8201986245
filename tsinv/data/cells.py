"""Turn whatever holds a user's numbers into one array, or name the cell that is no number."""

from __future__ import annotations

import decimal
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data import arrow, day_first
from tsinv.data.labels import Labels
from tsinv.errors import DataError

_DIGITS_AND_COMMAS = re.compile(r"\s*[+-]?[\d.' \xa0]*(,\d+)+(\.\d*)?([eE][+-]?\d+)?\s*")
_REAL_KINDS = ("floating", "integer", "mixed-integer-float", "boolean")
_NO_HEADING = re.compile(r"Unnamed: \d+|_duplicated_\d+|__UNNAMED__\d+|")
"""What pandas, polars and pyarrow call a column of a file that has no name."""


def as_pandas(data: Any, what: str = "The table") -> Any:
    """Return a series or a frame of polars or pyarrow as one of pandas, and all else untouched.

    A frame's one column of times becomes its index, unless the frame is long: then times repeat,
    or a column holds names.
    """
    if not arrow.is_foreign(data):
        return data
    plain = arrow.to_pandas(data, what)
    dated = arrow.with_time_index(plain, what)
    if dated is plain or "unique_id" in dated or not dated.index.is_unique:
        return plain
    return plain if any(dtype.kind == "O" for dtype in dated.dtypes) else dated


def labels_of(table: Any, data: Any) -> Labels:
    """Return the labels of a table made from `data`. Without times, polars has none for rows."""
    labels = Labels.of(table)
    if isinstance(labels.index, pd.RangeIndex) and arrow.is_foreign(data):
        return labels.with_rows(labels.rows, None, None)
    return labels


def as_table(data: Any, what: str) -> Any:
    """Return a Series, a frame, or an array with one or two axes; and at least one cell."""
    if type(data) is not np.ndarray and arrow.is_foreign(data):
        data = arrow.with_time_index(arrow.to_pandas(data, what), what)
    if type(data) is not np.ndarray and not isinstance(data, pd.Series | pd.DataFrame):
        data = _from_container(data, what)
    if data.ndim not in (1, 2):
        found = f"has shape {data.shape}" if data.ndim else f"is {data.item()!r:.60}"
        raise DataError(
            f"{what} {found}. Pass a Series, a DataFrame, or an array of shape (n,) or (n, d)."
        )
    if 0 in data.shape:
        hint = "; if it is from a file, check read_csv's sep=" if len(data) else ""
        raise DataError(f"{what} is empty, with shape {data.shape}. Pass at least one value{hint}.")
    return data


def read_cells(table: Any, labels: Labels, what: str, allow_complex: bool = False) -> Array:
    """Return the cells as an (n, d) float64 or complex128 array, with NaN for a missing one.

    The answer may share memory with `table`. Infinities pass.
    """
    if isinstance(table, pd.Series):
        table = _series_cells(table)
    elif isinstance(table, pd.DataFrame):
        table = _frame_cells(table)
    cells = table[:, None] if table.ndim == 1 else table
    if cells.dtype.kind not in "fiubc":
        cells = _read_objects(cells, labels, what)
    _refuse_empty_column(cells, labels, what)
    if cells.dtype.kind != "c":
        return cells.astype(float, copy=False)
    if not allow_complex:
        row, column = np.unravel_index(np.argmax(cells.imag != 0), cells.shape)
        raise DataError(
            f"{what} is complex ({labels.describe(int(row), int(column))}), but this needs real "
            "numbers. Pass the real part, or the two parts as columns."
        )
    return cells.astype(complex, copy=False)


def refuse_cells(bad: Array, labels: Labels, cause: str, remedy: str) -> None:
    """Raise a DataError that names the first marked cell, if there is one."""
    if count := np.count_nonzero(bad):
        row, column = np.unravel_index(bad.argmax(), bad.shape)
        more = f", and {count - 1:,} more" if count > 1 else ""
        raise DataError(f"{cause} ({labels.describe(int(row), int(column))}{more}). {remedy}")


def _refuse_empty_column(cells: Array, labels: Labels, what: str) -> None:
    for column, name in enumerate(labels.names or ()):
        unnamed = isinstance(name, str) and _NO_HEADING.fullmatch(name)
        if unnamed and np.isnan(cells[:, column]).all():
            raise DataError(
                f"{what} has an empty column, {name!r}. A spreadsheet leaves one when each line of "
                'its file ends in a separator. Drop it, in pandas with .dropna(axis=1, how="all").'
            )


def _from_container(data: Any, what: str) -> Any:
    try:
        if isinstance(data, np.ma.MaskedArray):
            cells = data.data if data.dtype.kind in "fiubc" else data.data.astype(object)
            return np.where(np.ma.getmaskarray(data), np.nan, cells)
        if isinstance(data, Mapping):
            flat = all(np.ndim(value) == 0 for value in data.values())
            return pd.Series(data, dtype=object) if flat else pd.DataFrame(data)
        if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
            return _series_cells(pd.Series(data))
        array = np.asarray(data)
        # One piece of text in a list would turn all its numbers into text.
        return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{what} is not a table of numbers ({error}). Pass rows of equal length."
        ) from None


def _series_cells(series: pd.Series) -> Array:
    dtype = series.dtype
    if dtype.kind not in "fiubc":
        return series.to_numpy(dtype=object)
    if isinstance(dtype, np.dtype) or dtype.kind == "c":
        return np.asarray(series.values)
    return series.to_numpy(dtype=float, na_value=np.nan)


def _frame_cells(frame: pd.DataFrame) -> Array:
    cells = frame.to_numpy()
    if cells.dtype.kind in "fiubc":
        return cells
    return np.column_stack([_series_cells(column) for _, column in frame.items()])


def _read_objects(cells: Array, labels: Labels, what: str) -> Array:
    if cells.dtype.kind != "O":
        cells = cells.astype(str).astype(object) if cells.dtype.kind in "mM" else cells.astype("O")
    cells = np.where(pd.isna(cells), np.nan, cells)
    kind: type = float
    if pd.api.types.infer_dtype(cells.ravel()) not in _REAL_KINDS:
        others = [
            (place, cell)
            for place, cell in np.ndenumerate(cells)
            if not isinstance(cell, numbers.Real | decimal.Decimal | np.bool_)
            or isinstance(cell, np.timedelta64)
        ]
        faults = [item for item in others if not isinstance(item[1], complex | np.complexfloating)]
        if faults:
            # One stray word makes read_csv keep a whole column as text: name the word.
            (row, column), cell = next((f for f in faults if not _spells_number(f[1])), faults[0])
            where = labels.describe(row, column)
            if advice := day_first.advice_on_text(cells[~pd.isna(cells[:, column]), column]):
                raise DataError(
                    f"{what} holds the text {cell!r} ({where}). {advice} Dates belong in the index."
                )
            raise DataError(f"{what} holds {_fault(cell, where)}")
        kind = complex if others else float
    try:
        return cells.astype(kind)
    except OverflowError:
        raise DataError(f"{what} holds a number past 1e308. Scale the values down.") from None


def _spells_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def _fault(cell: Any, where: str) -> str:
    if not isinstance(cell, str):
        return (
            f"{cell!r:.60}, which is no number ({where}). Pass only columns of numbers; dates "
            "belong in the index."
        )
    text = f"the text {str(cell)!r:.60} ({where})"
    if _DIGITS_AND_COMMAS.fullmatch(cell):
        return (
            f"{text}. If that is a decimal comma, read the file with decimal=','; if it parts "
            "thousands, with thousands=','."
        )
    if _spells_number(cell):
        return f"{text}. Convert the column with pd.to_numeric."
    return (
        f"{text}. Pass only columns of numbers, with dates in the index and NaN for a missing "
        "value (na_values= in read_csv)."
    )
