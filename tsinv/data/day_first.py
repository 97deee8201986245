"""Recognise dates that were typed day first: as text, or after pandas read them month first."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tsinv.data.detection import find_spacing
from tsinv.errors import DataError, IrregularIndexWarning

_YEAR_LAST = re.compile(r"\s*([0-3]?\d)([./-]) ?([0-3]?\d)\2 ?(\d{4}|\d\d)(\s.*)?")
_REMEDY = "Read them with dayfirst=True, in pd.read_csv or pd.to_datetime."
_FEWEST_ROWS = 6
"""Fewer dates than this fall into order by chance when their days and months are swapped."""


def advice_on_text(labels: Iterable[object]) -> str | None:
    """Return two sentences on dates such as 31/01/2024, or None if they cannot be day first."""
    found = []
    for label in labels:
        match = _YEAR_LAST.fullmatch(label) if isinstance(label, str) else None
        if match is None or int(match[3]) > 12:
            return None
        found.append(match)
    if not found:
        return None
    if sure := next((match for match in found if int(match[1]) > 12), None):
        return f"Dates such as {sure[0]!r} are typed day first. {_REMEDY}"
    return (
        f"Dates such as {found[-1][0]!r} may be typed day first or month first. Say which with "
        "dayfirst=True or dayfirst=False, in pd.read_csv or pd.to_datetime."
    )


def check_index(index: pd.Index, absent: float, what: str) -> IrregularIndexWarning | None:
    """Refuse dates whose order is wrong by a swap of day and month; warn if it is unharmed.

    `absent` is the number of labels that the sorted index lacks, and infinite if it is irregular.
    """
    if len(index) < _FEWEST_ROWS or (absent < _FEWEST_ROWS and _is_sorted(index)):
        return None
    other = _swapped(index)
    if other is None or (found := find_spacing(other.sort_values())) is None:
        return None
    fewer = int(found[1][-1]) + 1 - len(index)
    tidier = _is_sorted(other) and not _is_sorted(index) and fewer <= absent
    if not tidier and not 4 * fewer < min(absent, len(index)):
        return None
    if (index.argsort() != other.argsort()).any():
        raise DataError(_misread(index, other, what))
    return IrregularIndexWarning(
        f"{_misread(index, other, what)} Until then the rows are taken as consecutive, and "
        "forecasts are numbered by row."
    )


def check_match(index: pd.Index, wanted: pd.Index, what: str) -> None:
    """Refuse dates that rise, or hold the `wanted` ones, only with day and month swapped."""
    other = _swapped(index)
    if other is None or not _is_sorted(other):
        return
    covered, by_other = (wanted.isin(dates).sum() for dates in (index, other))
    tidier = len(index) >= _FEWEST_ROWS and not _is_sorted(index) and by_other >= covered
    if tidier or covered < by_other == min(len(wanted), len(index)):
        raise DataError(_misread(index, other, what))


def _is_sorted(index: pd.Index) -> bool:
    return index.is_monotonic_increasing or index.is_monotonic_decreasing


def _swapped(index: pd.Index) -> pd.DatetimeIndex | None:
    """Swap day and month wherever the day could be a month. None if that changes nothing."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    local = index.tz_localize(None).to_numpy()
    days, months = local.astype("M8[D]"), local.astype("M8[M]")
    day, month = (days - months).view(np.int64), months.view(np.int64) % 12
    moved = np.where(day < 12, (months - month + day).astype("M8[D]") + month, days)
    if (moved == days).all():
        return None
    other = pd.DatetimeIndex(local + (moved - days))
    other = other.tz_localize(index.tz, np.ones(len(index), bool), "shift_forward")
    return other if other.is_unique else None


def _misread(index: pd.Index, other: pd.Index, what: str) -> str:
    row = int(np.argmax(index != other))
    return (
        f"The dates of {what} seem to be typed day first and read month first, so that day and "
        f"month are swapped: {index[row].date()} in row {row} would be {other[row].date()}. "
        f"{_REMEDY}"
    )
