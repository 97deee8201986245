"""Match the rows of exog, or of appended data, to the rows of a series."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.data import day_first
from tsinv.data.indexes import (
    TIME_INDEXES,
    absent_dates,
    are_row_numbers,
    holds_times,
    read_index,
    show,
)
from tsinv.data.labels import Labels
from tsinv.data.spacing import MAX_FILL
from tsinv.errors import DataError


def find_rows(given: Labels, labels: Labels, what: str) -> Array | None:
    """Return for each row of `labels` its row in `given`, or -1; None if they are the same."""
    if given.index is not None and labels.index is not None:
        if given.index.equals(labels.index):
            return None
        index, target = read_index(given.index, what), read_index(labels.index, "endog")
        comparable = _in_terms_of(index, target, what)
        if comparable is not None:
            sources = comparable.get_indexer(target)
            if sources.min() < 0 or not comparable.is_monotonic_increasing:
                day_first.check_match(comparable, target, what)
            # Rows that continue a series often come in a new frame, numbered from 0.
            afresh = labels.start > 0 and index.equals(pd.RangeIndex(labels.rows))
            if not are_row_numbers(index) or (sources.max() >= 0 and not afresh):
                return sources
    positions = labels.positions
    if positions is not None and given.rows == len(positions):
        sources = np.full(labels.rows, -1)
        sources[positions] = np.arange(given.rows)
        return sources
    if given.rows != labels.rows:
        raise DataError(
            f"{what} has {given.rows:,} rows, and no dates to match them by. Pass "
            f"{labels.rows if positions is None else len(positions):,} rows, for "
            f"{labels.describe(0)} to {labels.describe(labels.rows - 1)}."
        )
    return None


def continue_index(labels: Labels, given: Labels, what: str) -> Labels:
    """Return the labels from the end of `labels` to the last row of `given`, with its positions."""
    if given.index is None:
        return labels.future(given.rows)
    index = read_index(given.index, what)
    known = labels.index
    dated = None if known is None else _in_terms_of(index, known, what)
    if known is None or dated is None:
        added = labels.future(given.rows)
        ranks = index.argsort().argsort() if holds_times(index) else None
        return labels.with_rows(given.rows, added.index, added.spacing, ranks, added.start)
    start = labels.start + labels.rows
    ordered = holds_times(known) and holds_times(dated)
    overlap = dated <= known[-1] if ordered else dated.isin(known)
    if labels.spacing is not None and (overlap.any() or given.rows > 1):
        day_first.check_match(dated, labels.future(given.rows).row_index(), what)
    if overlap.any():
        raise DataError(
            f"{what} has {show(dated[overlap.argmax()])}, but the data already run to "
            f"{show(known[-1])}. Pass only later rows, or pass the values without their index."
        )
    if labels.spacing is None:
        order = dated.argsort() if ordered else np.arange(given.rows)
        return labels.with_rows(given.rows, dated[order], None, order.argsort(), start)

    grid = _grid_through(labels, dated, what)
    if grid.dtype.kind == "f":
        positions = grid.get_indexer(dated, "nearest", tolerance=0.2 * labels.spacing.step)
    else:
        positions = grid.get_indexer(dated)
    if positions.min() < 0:
        raise DataError(
            f"{what} has {show(dated[positions.argmin()])}, which is off the spacing of the "
            f"earlier rows: they continue with {show(grid[0])}, {show(grid[1])}. Pass such dates."
        )
    grid = grid[: positions.max() + 1]
    if len(grid) > given.rows:
        warn(absent_dates(grid, np.sort(positions), what))
    return labels.with_rows(len(grid), grid, labels.spacing, positions, start)


def _grid_through(labels: Labels, dates: pd.Index, what: str) -> pd.Index:
    """Continue `labels` until they pass all of `dates`."""
    last, steps = dates.max(), len(dates) + 1
    limit = MAX_FILL * (labels.rows + len(dates))
    while (grid := labels.future(steps).row_index())[-1] < last:
        if steps == limit:
            raise DataError(
                f"{what} has {show(last)}, more than {limit:,} steps after the data end at "
                f"{labels.describe(labels.rows - 1)}. Check that date, or fit the new rows afresh."
            )
        steps = min(2 * steps, limit)
    return grid


def _in_terms_of(index: pd.Index, target: pd.Index, what: str) -> pd.Index | None:
    """Return `index` as labels that compare with those of `target`; None to go by position."""
    if not isinstance(target, TIME_INDEXES):
        numeric = [labels.dtype.kind in "iuf" for labels in (index, target)]
        return None if isinstance(index, TIME_INDEXES) or numeric[0] != numeric[1] else index
    if are_row_numbers(index):
        return None
    if isinstance(target, pd.PeriodIndex) and isinstance(index, pd.DatetimeIndex):
        return read_index(index.tz_localize(None).to_period(target.freq), what)
    if isinstance(target, pd.DatetimeIndex) and isinstance(index, pd.PeriodIndex):
        own = target.tz_localize(None).to_period(index.freq)
        if own.is_unique:
            rows = own.get_indexer(index)
            at_end = target[-1].date() == own[-1].end_time.date()
            dates = index.to_timestamp(how="end" if at_end else "start")
            dates = dates.normalize() if at_end else dates
            dates = dates.tz_localize(target.tz, np.ones(len(dates), bool), "shift_forward")
            return dates.as_unit(target.unit).where(rows < 0, target[rows])
    if isinstance(target, pd.DatetimeIndex) and isinstance(index, pd.DatetimeIndex):
        if (index.tz is None) == (target.tz is None):
            return index if target.tz is None else index.tz_convert(target.tz)
    elif index.dtype == target.dtype or index.dtype.kind == target.dtype.kind == "m":
        return index
    remedy = day_first.advice_on_text(index) or (
        "Give both the same kind of dates and the same time zone, or pass the values without their "
        "index."
    )
    raise DataError(
        f"The index of {what} ({index.dtype}, such as {show(index[0])}) cannot be matched with "
        f"that of the series ({target.dtype}). {remedy}"
    )
