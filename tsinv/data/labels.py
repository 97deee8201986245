"""The rows and columns of a user's series, kept so that answers come back in the same form."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array, refuse_dense
from tsinv.data import label_format
from tsinv.data.indexes import show
from tsinv.data.spacing import Spacing


class Labels:
    """The form of a table of values. Nothing changes it once it is built.

    Attributes
    ----------
    rows : int
        The number of rows, absent dates included.
    ndim : int
        1 for a Series or a flat array, 2 for a frame or a matrix.
    index : pandas.Index or None
        None for numpy input.
    names : tuple or None
        The columns of a frame, the name of a Series in a 1-tuple, or None for numpy input.
    spacing : Spacing or None
        How the index continues. Without one, later rows are numbered.
    positions : ndarray or None
        For each row as the user gave it, its row here. None if nothing moved.
    start : int
        The number of the first row, which is not 0 for rows that continue a series.
    levels : tuple
        The name of a frame's axis of columns, or of each of its levels.
    filled : ndarray or None
        The rows whose dates were absent, and filled in. By default, those not in `positions`.
    """

    __slots__ = (
        "filled",
        "index",
        "levels",
        "names",
        "ndim",
        "positions",
        "rows",
        "spacing",
        "start",
    )

    def __init__(
        self,
        rows: int,
        ndim: int = 1,
        index: pd.Index | None = None,
        names: tuple[Hashable, ...] | None = None,
        spacing: Spacing | None = None,
        positions: Array | None = None,
        start: int = 0,
        levels: tuple[Hashable, ...] = (None,),
        filled: Array | None = None,
    ) -> None:
        self.rows = rows
        self.ndim = ndim
        self.index = index
        self.names = names
        self.spacing = spacing
        self.positions = positions
        self.start = start
        self.levels = levels
        if filled is None and positions is not None and len(positions) < rows:
            filled = np.flatnonzero(np.bincount(positions, minlength=rows) == 0)
        self.filled = filled if filled is not None and len(filled) else None

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.index, self.names, self.spacing, self.positions, self.start, self.levels
        return Labels, (self.rows, self.ndim, *fields, self.filled)

    @classmethod
    def of(cls, table: Any) -> Labels:
        """Return the labels of an array or a pandas object, with its rows as they stand."""
        if isinstance(table, pd.Series):
            index = table.index
            return cls(len(index), 1, index, (table.name,))
        if isinstance(table, pd.DataFrame):
            index, columns = table.index, table.columns
            return cls(len(index), 2, index, tuple(columns.tolist()), levels=tuple(columns.names))
        return cls(len(table), np.ndim(table))

    @property
    def column_names(self) -> tuple[Hashable, ...] | None:
        """The names that the user chose: None for arrays and for a Series without one."""
        return None if self.names == (None,) else self.names

    def row_index(self) -> pd.Index:
        """Return the index, or for numpy input the row numbers."""
        if self.index is None:
            return pd.RangeIndex(self.start, self.start + self.rows)
        return self.index

    def with_rows(
        self,
        rows: int,
        index: pd.Index | None,
        spacing: Spacing | None,
        positions: Array | None = None,
        start: int = 0,
        filled: Array | None = None,
    ) -> Labels:
        """Return labels of the same columns on other rows."""
        fields = index, self.names, spacing, positions, start, self.levels, filled
        return Labels(rows, self.ndim, *fields)

    def series(self, name: Hashable) -> Labels:
        """Return the labels of one flat series on the same rows."""
        names = None if self.index is None else (name,)
        fields = self.index, names, self.spacing, self.positions, self.start
        return Labels(self.rows, 1, *fields, filled=self.filled)

    def wrap(
        self, values: Array, name: Hashable = None, columns: Sequence[Hashable] | None = None
    ) -> Any:
        """Give (rows, d) values back as a Series, a frame, a flat array or a matrix.

        `name` replaces the name of a Series. With `columns`, the answer is a frame or a matrix of
        those columns. The answer may share memory with `values`.
        """
        flat = self.ndim == 1 and columns is None
        values = values.reshape(self.rows) if flat else values.reshape(self.rows, -1)
        if self.index is None or self.names is None:
            return values
        index = self.index.view()
        if flat:
            return pd.Series(
                values, index, name=self.names[0] if name is None else name, copy=False
            )
        return pd.DataFrame(
            values, index, self._columns() if columns is None else columns, copy=False
        )

    def _columns(self) -> pd.Index:
        if len(self.levels) > 1:
            return pd.MultiIndex.from_tuples(self.names, names=self.levels)
        return pd.Index(self.names, name=self.levels[0], tupleize_cols=False)

    def future(self, steps: int) -> Labels:
        """Return the labels of the next `steps` rows."""
        refuse_dense(steps, "The index of the forecast", "Ask for fewer steps.")
        start = self.start + self.rows
        index = None
        if self.index is not None and self.spacing is not None:
            index = self.spacing.grid(self.index, -1, steps + 1)[1:]
        elif self.index is not None:
            index = pd.RangeIndex(start, start + steps)
        return self.with_rows(steps, index, self.spacing, start=start)

    def between(self, first: int, stop: int) -> Labels:
        """Return the labels of the rows from `first` up to, and without, `stop`."""
        index = None if self.index is None else self.index[first:stop]
        filled = self.filled
        if filled is not None:
            filled = filled[(first <= filled) & (filled < stop)] - first
        return self.with_rows(stop - first, index, self.spacing, None, self.start + first, filled)

    def join(self, later: Labels) -> Labels:
        """Return the labels of these rows followed by those of `tables.read_continuation`."""
        rows = self.rows + later.rows
        index = self.index
        if index is not None and later.index is not None:
            if self.spacing is not None or index.dtype == later.index.dtype:
                index = index.append(later.index).rename(index.name)
            if len(index) < rows or not index.is_unique:
                index = pd.RangeIndex(self.start, self.start + rows)
        filled = self.filled
        if later.filled is not None:
            added = self.rows + later.filled
            filled = added if filled is None else np.concatenate([filled, added])
        return self.with_rows(rows, index, self.spacing, None, self.start, filled)

    def describe(self, row: int | None = None, column: int | None = None) -> str:
        """Name a cell, a row or a column for a message: "column 'gdp' at 2020-03-31"."""
        parts = []
        if column is not None and self.column_names is not None:
            parts.append(f"column {self.column_names[column]!r}")
        elif column is not None and self.ndim == 2:
            parts.append(f"column {column}")
        if row is not None:
            parts.append(f"row {self.start + row}" if self.index is None else self._row(row))
        return " at ".join(parts) or "the series"

    def _row(self, row: int) -> str:
        index = self.row_index()
        if index.dtype.kind in "iuf":
            return f"{'index' if index.name is None else index.name} {index[row]}"
        return show(index[row])

    def to_json(self) -> dict[str, Any]:
        """Return plain lists, numbers and text, from which `from_json` builds these labels."""
        saved: dict[str, Any] = {"rows": self.rows, "ndim": self.ndim}
        if self.index is not None and self.names is not None:
            saved["names"] = [label_format.write_label(name) for name in self.names]
            if self.levels != (None,):
                saved["levels"] = label_format.write_label(self.levels)
            saved["index"] = label_format.write_index(self.index, self.spacing)
            if self.filled is not None:
                saved["filled"] = self.filled.tolist()
        return saved

    @classmethod
    def from_json(cls, saved: Any, rows: int | None = None) -> Labels:
        """Undo `to_json`. Raise FileFormatError for damage, or for a length other than `rows`."""
        with label_format.reading():
            count, ndim = saved["rows"], saved["ndim"]
            if type(count) is not int or count < 1 or ndim not in (1, 2):
                raise ValueError("their shape is not valid")
            if rows not in (None, count):
                raise ValueError(f"they have {count} rows, and the values have {rows}")
            if "index" not in saved:
                return cls(count, ndim)
            names = tuple(label_format.read_label(name) for name in saved["names"])
            if not names or (ndim == 1 and len(names) > 1):
                raise ValueError("the names do not fit the shape")
            index, spacing = label_format.read_index(saved["index"], count)
            levels: Any = label_format.read_label(saved["levels"]) if "levels" in saved else (None,)
            filled = label_format.read_rising(saved.get("filled", []), count)
            labels = cls(count, ndim, index, names, spacing, None, 0, tuple(levels), filled)
            labels._columns()  # This fails if the names do not fit the levels.
            return labels
