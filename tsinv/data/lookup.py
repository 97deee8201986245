"""Find the row that a date or a position names, in the data or after their end."""

from __future__ import annotations

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from tsinv._warnings import warn
from tsinv.data.indexes import TIME_INDEXES, are_row_numbers, show
from tsinv.data.labels import Labels
from tsinv.data.spacing import YEARS
from tsinv.errors import InputError, MissingDatesWarning

MAX_STEPS = 2**22
"""How far past the end of the data a date is sought."""


def find_row(labels: Labels, key: Any, what: str, last: bool = False) -> int:
    """Return the first row at or after `key`, or with `last` the last row at or before it.

    An integer is a position, as in statsmodels, unless the index holds years or named numbers that
    no position reaches. Text may name a span, as "2024-03" does on a daily index.
    """
    index = labels.row_index()
    whole = isinstance(key, int | np.integer) and not isinstance(key, bool)
    counted = are_row_numbers(index) and int(index[0]) not in YEARS
    if whole and (counted or not (index.dtype.kind in "iuf" and labels.rows < index[0] <= key)):
        if key < -labels.rows:
            raise _before_start(labels, key, what)
        return _position(labels, int(key), what)
    if index.dtype.kind in "iuf" and isinstance(key, str) and key.isdecimal():
        key = int(key)
    if _bound(index, key, what, "right") == 0:
        raise _before_start(labels, key, what)
    steps = 1
    # One row past the key shows that the span which it names has ended.
    while _bound(index, key, what, "right") == len(index):
        if labels.spacing is None and index.slice_locs(key, key)[0] < len(index):
            break
        if labels.spacing is None or steps > MAX_STEPS:
            cause = "do not continue" if labels.spacing is None else "end too long before that"
            raise InputError(
                f"{what} is {key!r}, but the labels of the data run to "
                f"{labels.describe(labels.rows - 1)} and {cause}. Pass a number of rows."
            )
        index, steps = labels.join(labels.future(steps)).row_index(), 2 * steps
    return _bound(index, key, what, "right" if last else "left") - last


def _position(labels: Labels, key: int, what: str) -> int:
    """Count from the start or the end; past a filled date, the user's own count is another."""
    row, filled = key + labels.rows * (key < 0), labels.filled
    if filled is not None and (row <= filled[-1] if key < 0 else row >= filled[0]):
        if row < labels.rows:
            meaning = f"{labels.describe(row)}, inside the data"
        else:
            meaning = f"step {row + 1 - labels.rows:,} of the forecast"
        message = (
            f"{what} is the position {key:,}, which here means {meaning}. Positions count the "
            f"{labels.rows - len(filled):,} rows that were given and the {len(filled):,} absent "
            f"that were filled in (first {labels.describe(int(filled[0]))}). Pass a date, or call "
            "forecast for the rows after the data."
        )
        warn(MissingDatesWarning(message))
    return row


def _bound(index: pd.Index, key: Any, what: str, side: Any) -> int:
    try:
        if index.dtype.kind in "iuf" and not isinstance(key, int | float | np.number):
            raise TypeError
        if isinstance(index, TIME_INDEXES) and isinstance(key, float | bool):
            raise TypeError
        if pd.isna(key):
            raise ValueError
        if isinstance(index, pd.DatetimeIndex) and isinstance(key, pd.Period):
            key = (key.start_time if side == "left" else key.end_time).floor("us")
        if isinstance(index, pd.DatetimeIndex) and isinstance(key, dt.date | np.datetime64):
            key = pd.Timestamp(key)
            key = key if key.tz is not None else key.tz_localize(index.tz)
        return int(index.get_slice_bound(key, side))
    except (TypeError, ValueError, LookupError, OverflowError, pd.errors.InvalidIndexError):
        raise InputError(
            f"{what} is {key!r:.60}, which names no row. Pass an integer, or a label like "
            f"{show(index[-1])}."
        ) from None


def _before_start(labels: Labels, key: Any, what: str) -> InputError:
    return InputError(
        f"{what} is {key!r}, but the data start at {labels.describe(0)}. Pass a later row."
    )
