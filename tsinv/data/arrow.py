"""Turn the series and frames of polars and pyarrow into those of pandas, through narwhals."""

from __future__ import annotations

import sys
from typing import Any

import pandas as pd

from tsinv.data.indexes import TIME_INDEXES, read_index
from tsinv.errors import DataError

_LIBRARIES = ("polars", "pyarrow", "narwhals")


def is_foreign(data: object) -> bool:
    """Tell an object of those libraries by its class, which imports none of them."""
    return any(str(kind.__module__).partition(".")[0] in _LIBRARIES for kind in type(data).__mro__)


def to_pandas(data: Any, what: str) -> Any:
    """Return a Series or a frame with numbered rows; what is no table comes back as it is."""
    import narwhals.stable.v2 as nw

    # narwhals takes pyarrow's data only in chunks.
    if (pa := sys.modules.get("pyarrow")) is not None:
        if isinstance(data, pa.Array):
            data = pa.chunked_array([data])
        elif isinstance(data, pa.RecordBatch):
            data = pa.Table.from_batches([data])
    try:
        table = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(table, nw.LazyFrame):
            table = table.collect()
        if isinstance(table, nw.Series) and table.dtype == nw.Array:
            return pd.DataFrame(table.to_numpy())
        if isinstance(table, nw.Series):
            return _column(table).rename(table.name or None)
        if isinstance(table, nw.DataFrame):
            return pd.DataFrame({name: _column(table.get_column(name)) for name in table.columns})
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{what} cannot be read ({error}). Pass columns of numbers, each with its own name."
        ) from None
    return data


def with_time_index(table: Any, what: str) -> Any:
    """Make the one column of times in a frame its index.

    Dates come before durations, and those before dates that a file left as ISO text.
    """
    if not isinstance(table, pd.DataFrame) or table.empty:
        return table
    for kind in "MmO":
        names = [name for name, column in table.items() if _holds_times(column, kind, what)]
        if len(names) > 1:
            break
        if names:
            return table.set_index(names[0])
    return table


def _holds_times(column: pd.Series, kind: str, what: str) -> bool:
    if column.dtype.kind != kind or kind != "O":
        return column.dtype.kind == kind
    if pd.api.types.infer_dtype(column) != "string":
        return False
    return isinstance(read_index(pd.Index(column.dropna().unique()), what), TIME_INDEXES)


def _column(series: Any) -> pd.Series:
    """Go through numpy: polars' own `to_pandas` needs pyarrow."""
    import narwhals.stable.v2 as nw

    dtype = series.dtype
    if isinstance(dtype, nw.Datetime) and dtype.time_zone is not None:
        utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return _column(utc).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype == nw.Decimal or (dtype == nw.Boolean and series.null_count()):
        return pd.Series(series.cast(nw.Float64).to_numpy())
    if dtype.is_numeric() or dtype in (nw.Boolean, nw.Date, nw.Datetime, nw.Duration):
        return pd.Series(series.to_numpy(), copy=True)
    return pd.Series(series.to_list())
