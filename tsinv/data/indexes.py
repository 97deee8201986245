"""Put the rows of a pandas index in time order, on a regular grid where there is one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data import day_first
from tsinv.data.detection import find_spacing
from tsinv.data.spacing import YEARS, Spacing, declared_spacing
from tsinv.errors import DataError, IrregularIndexWarning, MissingDatesWarning, TsinvWarning

TIME_INDEXES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d.*)?)?")
_QUARTER = re.compile(r"\d{4}-?Q[1-4]")
_UTC_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?(Z|[+-]\d\d(?::?\d\d)?)$")
_YEAR_FIRST = re.compile(r"^(\d{4})/(\d\d)/(?=\d\d)")


class Arrangement(NamedTuple):
    """Where the rows that a user gave belong."""

    labels: pd.Index
    """In time order, with absent dates filled in."""
    spacing: Spacing | None
    """None for an irregular index."""
    positions: Array | None
    """For each row as given, its row in `labels`. None if nothing moves."""
    warning: TsinvWarning | None
    """For the caller to pass to `warn`."""


def arrange(
    index: pd.Index, what: str = "endog", periods: Sequence[int] = (), known: Spacing | None = None
) -> Arrangement:
    """Sort an index and fill in its absent dates. This warns of nothing itself.

    Times that are regularly closed are filled in only if one of the seasonal `periods` counts them.
    A calendar that is `known` is kept if the index is a stretch of it.
    """
    if spacing := declared_spacing(index):
        return Arrangement(index, spacing, None, None)
    counted, index = are_row_numbers(index), read_index(index, what)
    ranks = doubt = None
    if not holds_times(index):
        reason = "holds neither dates in ISO form (2024-01-31) nor rising numbers"
        remedy = "Convert dates with pd.to_datetime(..., format=...), or pass the values alone."
        remedy = day_first.advice_on_text(index) or remedy
        return Arrangement(index, None, None, _irregular(what, reason, "as given", remedy))
    given = index
    if not index.is_monotonic_increasing:
        order = index.argsort()
        index, ranks = index[order], order.argsort()
        doubt = _sorted_as_years(what) if counted else None
    if known is not None and known.holds(index):
        return Arrangement(index, known, ranks, None)
    found = find_spacing(index, periods)
    absent = np.inf if found is None else int(found[1][-1]) + 1 - len(index)
    if swapped := day_first.check_index(given, absent, what):
        return Arrangement(index, None, ranks, swapped)
    if found is None:
        if len(index) == 1:
            return Arrangement(index, None, None, None)
        remedy = "If rows are absent, put the data on a grid with .asfreq() or .resample()."
        warning = _irregular(what, "has no regular spacing", "in time order", remedy)
        return Arrangement(index, None, ranks, warning)
    spacing, places = found
    if places[-1] == len(index) - 1:
        return Arrangement(index, spacing, ranks, doubt)
    grid = spacing.grid(index, 0, int(places[-1]) + 1)
    if grid.dtype.kind == "f":
        times = grid.to_numpy(copy=True)
        times[places] = index
        grid = pd.Index(times, name=index.name)
    positions = places if ranks is None else places[ranks]
    return Arrangement(grid, spacing, positions, absent_dates(grid, places, what))


def read_index(index: pd.Index, what: str) -> pd.Index:
    """Return the labels as dates, periods, durations or numbers if they are such; each once."""
    if isinstance(index, pd.MultiIndex):
        raise DataError(
            f"{what} has a MultiIndex, with the levels {list(index.names)}. Keep only the dates in "
            "the index, with .droplevel(), .xs() or .unstack()."
        )
    if index.hasnans:
        raise DataError(
            f"The index of {what} has no label (NaT or NaN) in row {index.isna().argmax()}. "
            "Give that row its date, or drop it."
        )
    if not isinstance(index, TIME_INDEXES):
        index = _convert(index, what).rename(index.name)
    if not index.is_unique:
        repeated = index[index.duplicated()]
        remedy = (
            "Drop or aggregate the repeated rows; if the clocks went back, set the time zone."
            if isinstance(index, TIME_INDEXES)
            else "Drop the repeated rows, or number the rows afresh with .reset_index(drop=True)."
        )
        raise DataError(
            f"The index of {what} has {show(repeated[0])} more than once "
            f"({len(repeated):,} repeated in all). {remedy}"
        )
    return index


def holds_times(index: pd.Index) -> bool:
    """Tell whether the labels give the order of the rows.

    Numbers without a name that do not rise are taken for the row numbers that `sort_values` leaves
    behind, unless they look like years.
    """
    if isinstance(index, TIME_INDEXES):
        return True
    if index.dtype.kind not in "iuf" or not np.isfinite(index.to_numpy()).all():
        return False
    if index.name is not None or index.is_monotonic_increasing:
        return True
    return index.min() >= YEARS.start and index.max() < YEARS.stop


def are_row_numbers(index: pd.Index) -> bool:
    """Tell whether the labels may be the numbers that pandas gives to rows by default."""
    return isinstance(index.dtype, np.dtype) and index.dtype.kind in "iu" and index.name is None


def absent_dates(grid: pd.Index, places: Array, what: str) -> MissingDatesWarning:
    """Return the warning about the labels of `grid` that are not at the sorted `places`."""
    count = len(grid) - len(places)
    first = show(grid[np.argmax(places != np.arange(len(places)))])
    noun = "date" if isinstance(grid, TIME_INDEXES) else "label"
    cause = f"1 {noun} ({first}) is" if count == 1 else f"{count} {noun}s (first {first}) are"
    return MissingDatesWarning(
        f"{cause} absent from the index of {what}, and treated as missing. To take the rows as "
        "consecutive instead, pass the values without their index."
    )


def show(label: Any) -> str:
    """Write a row's label for a message."""
    if isinstance(label, pd.Timestamp) and not any((label.hour, label.minute, label.second)):
        return str(label.date())
    return repr(label) if isinstance(label, str) else str(label)


def _sorted_as_years(what: str) -> IrregularIndexWarning:
    return IrregularIndexWarning(
        f"The index of {what} holds unnamed integers that do not rise. They are taken for years, "
        'and the rows are sorted by them. If they are years, say so with .rename_axis("year"); if '
        "they are row numbers, use .reset_index(drop=True)."
    )


def _irregular(what: str, reason: str, order: str, remedy: str) -> IrregularIndexWarning:
    return IrregularIndexWarning(
        f"The index of {what} {reason}, so its rows are taken as consecutive, {order}, and "
        f"forecasts are numbered by row. {remedy}"
    )


def _convert(index: pd.Index, what: str) -> pd.Index:
    if isinstance(index.dtype, np.dtype) and index.dtype.kind != "O":
        return index
    labels = index.tolist()
    kind = pd.api.types.infer_dtype(labels)
    try:
        if kind == "string":
            return _parse(index, [label.strip() for label in labels], what)
        if kind in ("date", "datetime", "datetime64"):
            zones = {str(getattr(label, "tzinfo", None)) for label in labels}
            if len(zones) > 1 and "None" not in zones:
                return _parse(index, [label.isoformat() for label in labels], what)
            return pd.DatetimeIndex(labels)
    except DataError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise DataError(
            f"The dates in the index of {what} cannot be read ({str(error).splitlines()[0]}). "
            "Convert them with pd.to_datetime or pd.PeriodIndex."
        ) from None
    return pd.Index(labels, tupleize_cols=False)


def _parse(index: pd.Index, texts: list[str], what: str) -> pd.Index:
    """Read ISO dates, quarters such as 1959Q1, and digits. Other text is never guessed at."""
    if all(_QUARTER.fullmatch(text) for text in texts):
        return pd.PeriodIndex(texts, freq="Q")
    if all(text.isdecimal() for text in texts):
        return pd.Index([int(text) for text in texts])
    if "/" in texts[0]:
        texts = [_YEAR_FIRST.sub(r"\1-\2-", text) for text in texts]
    dated = np.array([_ISO_DATE.fullmatch(text) is not None for text in texts])
    if 2 * dated.sum() < len(texts):
        return index
    matches = [_UTC_OFFSET.search(text) for text in texts]
    zones = {match and match[2] for match in matches}
    if len(zones) > 1 and None in zones and dated.all():
        raise ValueError("only some of them have a time zone")
    if len(zones) > 1 and len({text[11:19] for text in texts}) == 1:
        # One row a day, across a clock change: the local clock is regular, and UTC is not.
        texts, zones = [_UTC_OFFSET.sub("", text) for text in texts], {None}
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=len(zones) > 1)
    unread = dates.isna() | ~dated
    if unread.any():
        row = int(unread.argmax())
        raise DataError(
            f"The index of {what} holds dates, but {texts[row]!r} in row {row} cannot be read as "
            "one. Mend or drop that row."
        )
    return dates
