"""Split a wide or a long frame into its series, reading each distinct index once."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data.cells import as_pandas, as_table
from tsinv.data.dataset import Dataset
from tsinv.data.indexes import TIME_INDEXES, YEARS, are_row_numbers, arrange, read_index
from tsinv.data.labels import Labels
from tsinv.data.tables import read_endog, read_exog
from tsinv.errors import DataError, InputError, TsinvWarning
from tsinv.kernels.scans import surely_finite


class Columns(NamedTuple):
    """The columns of a long frame."""

    id: Hashable
    time: Hashable
    target: Hashable


_USUAL = Columns("unique_id", "ds", "y")


class Split(NamedTuple):
    series: dict[Hashable, Dataset | DataError]
    warnings: dict[Hashable, TsinvWarning]
    """What is wrong with the index of a series."""
    columns: Columns | None
    """None for a wide frame."""
    names: pd.Index
    """The keys of `series`, with the name and the levels that they have in the frame."""


def split(frame: Any, exog: Any, columns: Columns, periods: Sequence[int] = ()) -> Split:
    """Read every series of a frame. One that cannot be read is an error in the answer.

    `periods` are the model's seasonal periods, which say whether closed times count as rows.
    """
    for name in columns:
        if name is pd.NA or not isinstance(name, Hashable):
            raise InputError(f"{name!r:.60} is given as a column's name. Pass one label for each.")
    if isinstance(frame, Mapping):
        _refuse_different_indexes(frame)
    frame = as_table(frame, "frame")
    if isinstance(frame, pd.Series) and frame.name is None:
        frame = frame.rename(_USUAL.target)
    frame = pd.DataFrame(frame)
    if frame.index.nlevels == 2:
        if _time_comes_first(frame.index, columns):
            frame = frame.swaplevel()
        levels = _or(frame.index.names, _USUAL[:2])
        lone = frame.columns[0] if frame.shape[1] == 1 else None
        columns = Columns(*_or(columns, (*levels, lone)))
        frame = frame.rename_axis(levels).reset_index()
    elif columns.id is not None or _USUAL.id in (frame.index.name, *frame.columns):
        frame, columns = _index_as_column(frame, columns)
    elif _index_holds_names(frame, columns):
        columns = columns._replace(id=_or([frame.index.name], [_USUAL.id])[0])
        frame = frame.rename_axis(columns.id).reset_index()
    if not frame.columns.is_unique:
        raise DataError(
            f"frame has more than one column named {frame.columns[frame.columns.duplicated()][0]!r}"
            ". Give each column its own name."
        )
    if columns == (None, None, None) and not set(_USUAL) <= set(frame.columns):
        return _split_wide(frame, exog, periods)
    return _split_long(frame, exog, Columns(*_or(columns, _USUAL)), periods)


def as_long(frame: Any, columns: Columns, what: str) -> pd.DataFrame:
    """Return a long frame of any library as one of pandas, with its names and times as columns."""
    frame = as_pandas(frame, what)
    if isinstance(frame, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(frame)
        levels = [name for name in columns[:2] if name in frame.index.names and name not in frame]
        frame = frame.reset_index(levels)
    require_columns(frame, list(columns[:2]), what)
    return frame


def groups(frame: pd.DataFrame, id_column: Hashable) -> Iterator[tuple[Hashable, Array]]:
    """Yield each name in a long frame, with the positions of its rows."""
    codes, names = pd.factorize(frame[id_column])
    if codes.min(initial=0) < 0:
        raise DataError(
            f"Column {id_column!r} has no name in row {codes.argmin()}. Fill it in, or drop it."
        )
    rows = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return zip(names.tolist(), rows, strict=False)


def require_columns(frame: Any, wanted: list[Hashable], what: str) -> None:
    found = list(frame.columns) if isinstance(frame, pd.DataFrame) else []
    if lacking := [name for name in wanted if name not in found]:
        raise InputError(
            f"{what} lacks the column(s) {lacking}; it has {found!s:.200}. Pass a long frame, and "
            "name its columns with id_col, time_col and target_col; a wide frame takes none of "
            "them, and has its dates in the index."
        )


def _refuse_different_indexes(members: Mapping[Hashable, Any]) -> None:
    """In one wide frame, the dates of each series would be gaps in the others."""
    indexes = [x.index for x in members.values() if isinstance(x, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise DataError(
            "frame is a dict of series with different indexes. Pass pd.concat(frame), a long "
            "form in which each series keeps its own dates."
        )


def _time_comes_first(index: Any, columns: Columns) -> bool:
    """Tell the order of two levels by the user's names, or else by which is more like time."""
    if columns.time is not None and columns.time in index.names:
        return columns.time == index.names[0]
    if columns.id is not None and columns.id in index.names:
        return columns.id == index.names[1]
    first, second = (_likeness_to_time(level) for level in index.levels)
    return first > second


def _likeness_to_time(level: pd.Index) -> int:
    try:
        level = read_index(level, "frame")
    except DataError:
        return 0
    if isinstance(level, TIME_INDEXES):
        return 3
    if level.dtype.kind not in "iuf":
        return 0
    return 2 if level.min() >= YEARS.start and level.max() < YEARS.stop else 1


def _index_holds_names(frame: pd.DataFrame, columns: Columns) -> bool:
    """Tell whether the times and the values are columns, beside an index whose labels repeat."""
    index, rest = frame.index, _or(columns, _USUAL)[1:]
    if index.nlevels > 1 or index.is_unique or index.name in frame.columns:
        return False
    # pd.concat leaves row numbers that repeat.
    return not are_row_numbers(index) and all(name in frame.columns for name in rest)


def _index_as_column(frame: pd.DataFrame, columns: Columns) -> tuple[pd.DataFrame, Columns]:
    """Bring the name or the time of a long frame out of its index, if it is there."""
    wanted, name = Columns(*_or(columns, _USUAL)), frame.index.name
    if frame.index.nlevels > 1 or name in frame.columns:
        return frame, columns
    if name is not None and name in wanted[:2]:
        return frame.reset_index(), columns
    timed = name is not None or isinstance(frame.index, TIME_INDEXES)
    if timed and columns.time is None and wanted.time not in frame.columns:
        time = wanted.time if name is None else name
        return frame.rename_axis(time).reset_index(), columns._replace(time=time)
    return frame, columns


def _or(names: Sequence[Hashable], defaults: Sequence[Hashable]) -> list[Hashable]:
    return [other if name is None else name for name, other in zip(names, defaults, strict=True)]


def _split_wide(frame: pd.DataFrame, exog: Any, periods: Sequence[int]) -> Split:
    labels, warning = _arranged(frame.index, periods)
    regressors = read_exog(exog, labels, np.zeros(labels.rows, bool))
    series: dict[Hashable, Dataset | DataError] = {}
    for name, cells in zip(frame.columns.tolist(), _cells(frame).T, strict=True):
        try:
            series[name] = Dataset(*_values(cells, frame.index, labels, name), *regressors)
        except DataError as error:
            series[name] = error
    warnings = {} if warning is None else dict.fromkeys(series, warning)
    for name, outcome in series.items():
        if isinstance(outcome, DataError) and _holds_labels(frame[name]):
            warnings[name] = TsinvWarning(
                "This column holds dates or names, but every column of a wide frame is a series. "
                "Move dates to the index with .set_index(), or name the columns of a long frame "
                "with id_col, time_col and target_col."
            )
    return Split(series, warnings, None, frame.columns.copy())


def _holds_labels(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    texts = column.dropna().astype(str)
    return texts.nunique() > 1 and texts.str.contains(r"^[^\W\d]|\d[-/]\d|\d\.\d+\.\d").all()


def _split_long(frame: pd.DataFrame, exog: Any, columns: Columns, periods: Sequence[int]) -> Split:
    if exog is not None and not isinstance(exog, str | list | tuple):
        raise InputError("With a long frame, pass exog as a list of the names of its columns.")
    exog_names = [exog] if isinstance(exog, str) else list(exog or ())
    require_columns(frame, [*columns, *exog_names], "frame")
    cells, exog_cells = _cells(frame[[columns.target]])[:, 0], _cells(frame[exog_names])
    time_codes, times = pd.factorize(frame[columns.time], use_na_sentinel=False)
    indexes: dict[bytes, tuple[pd.Index, Labels, TsinvWarning | None]] = {}
    members = dict(groups(frame, columns.id))
    result = Split({}, {}, columns, pd.Index(list(members), name=columns.id, tupleize_cols=False))
    for name, rows in members.items():
        try:
            key = time_codes[rows].tobytes()
            if key not in indexes:
                index = times.take(time_codes[rows]).rename(columns.time)
                indexes[key] = index, *_arranged(index, periods)
            index, labels, warning = indexes[key]
            given = (exog_cells[rows], exog_names) if exog_names else (None, None)
            regressors = read_exog(given[0], labels, np.zeros(labels.rows, bool), given[1])
            result.series[name] = Dataset(*_values(cells[rows], index, labels, name), *regressors)
        except DataError as error:
            result.series[name] = error
        else:
            if warning is not None:
                result.warnings[name] = warning
    return result


def _arranged(index: pd.Index, periods: Sequence[int]) -> tuple[Labels, TsinvWarning | None]:
    regular, spacing, positions, warning = arrange(index, "the series", periods)
    return Labels(len(regular), 1, regular.view(), (None,), spacing, positions), warning


def _cells(frame: pd.DataFrame) -> Array:
    cells = frame.to_numpy()
    return cells if cells.dtype.kind in "fiubO" else frame.astype(object).to_numpy()


def _values(cells: Array, index: pd.Index, labels: Labels, name: Hashable) -> tuple[Array, Labels]:
    try:
        values = cells[:, None].copy()
        if not (len(values) and surely_finite(values)):
            values = read_endog(cells)[0]
    except DataError:
        values = None
    if values is None:  # Fail again, with the dates in the message.
        values = read_endog(pd.Series(cells, index, name=name, dtype=cells.dtype))[0]
    if labels.positions is not None:
        given, values = values, np.full((labels.rows, 1), np.nan)
        values[labels.positions] = given
    return values, labels.series(name)
