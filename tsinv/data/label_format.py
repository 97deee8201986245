"""Indexes and column names as JSON, with their types and with no pickle."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from tsinv._checks import MAX_DENSE_ENTRIES, Array
from tsinv.data.spacing import WEEK, YEAR, Spacing, periods, with_frequency
from tsinv.errors import FileFormatError, InputError

_ISO_TYPES: dict[str, Any] = {"datetime": dt.datetime, "date": dt.date, "time": dt.time}


@contextmanager
def reading() -> Iterator[None]:
    """Turn whatever damaged labels cause into one named error."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, OSError) as error:
        raise FileFormatError(
            f"The saved labels are damaged ({error}). Save the results again."
        ) from None


def write_label(label: Any) -> Any:
    """Return a name as a JSON scalar, or as {type: content}."""
    if isinstance(label, np.datetime64):
        return {"day": str(label)}
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": str(label)}
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, tuple):
        return {"tuple": [write_label(item) for item in label]}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    if isinstance(label, pd.Timestamp | pd.Period | pd.Timedelta):
        return {"pandas": write_index(pd.Index([label]), None)}
    if isinstance(label, dt.timedelta):
        return {"timedelta": [label.days, label.seconds, label.microseconds]}
    for name, kind in _ISO_TYPES.items():
        if isinstance(label, kind):
            return {name: label.isoformat()}
    raise InputError(
        f"The label {label!r}, of type {type(label).__name__}, cannot be saved. Rename it to "
        "text, a number, a date or a tuple of those."
    )


def read_label(saved: Any) -> Hashable:
    if not isinstance(saved, dict):
        hash(saved)
        return saved
    ((kind, content),) = saved.items()
    match kind:
        case "day":
            return np.datetime64(content)
        case "float":
            return float(content)
        case "tuple":
            return tuple(read_label(item) for item in content)
        case "bytes":
            return bytes.fromhex(content)
        case "pandas":
            return read_index(content, 1)[0][0]
        case "timedelta":
            return dt.timedelta(*content)
    return _ISO_TYPES[kind].fromisoformat(content)


def write_index(index: pd.Index, spacing: Spacing | None) -> dict[str, Any]:
    """Describe an index. Of one that its spacing reproduces, only the first label is kept."""
    saved: dict[str, Any] = {"name": write_label(index.name)}
    rows = len(index)
    if spacing is not None:
        saved |= {"step": _write_step(spacing.step), "wall_clock": spacing.wall_clock}
        if spacing.day:
            saved["day"] = spacing.day
        if spacing.opening:
            saved["opening"] = list(spacing.opening)
        if spacing.yearly:
            saved["yearly"] = list(spacing.yearly)
    saved["has_freq"] = getattr(index, "freq", None) is not None
    if spacing is not None and spacing.grid(index, 0, rows).equals(index):
        index = index[:1]
    if isinstance(index, pd.PeriodIndex):
        return saved | {"type": "period", "freq": _write_step(index.freq), "values": _ticks(index)}
    if isinstance(index, pd.DatetimeIndex):
        saved |= {"type": "datetime", "unit": index.unit, "zone": _write_zone(index.tz)}
        return saved | {"values": _ticks(index)}
    if isinstance(index, pd.TimedeltaIndex):
        return saved | {"type": "timedelta", "unit": index.unit, "values": _ticks(index)}
    kind = "range" if isinstance(index, pd.RangeIndex) and spacing is not None else "labels"
    return saved | {"type": kind, "values": [write_label(label) for label in index]}


def read_index(saved: Any, rows: int) -> tuple[pd.Index, Spacing | None]:
    if rows > MAX_DENSE_ENTRIES:
        raise ValueError("the index is too long")
    kind, values = saved["type"], saved["values"]
    index: pd.Index
    if kind == "period":
        index = periods(values, pd.PeriodDtype(_read_step(saved["freq"])))
    elif kind in ("datetime", "timedelta"):
        index = pd.Index(np.array(values, np.int64).view(f"{kind}64[{saved['unit']}]"))
        if saved.get("zone") is not None:
            index = index.tz_localize("UTC").tz_convert(_read_zone(saved["zone"]))
    elif kind in ("range", "labels"):
        index = pd.Index([read_label(label) for label in values], tupleize_cols=False)
    else:
        raise ValueError(f"{kind!r} is no type of index")
    spacing = None
    if "step" in saved:
        day, opening = saved.get("day", 0), read_rising(saved.get("opening", []), WEEK).tolist()
        calendar = day, tuple(opening), tuple(read_rising(saved.get("yearly", []), YEAR).tolist())
        spacing = Spacing(_read_step(saved["step"]), bool(saved["wall_clock"]), *calendar)
        if type(day) is not int or not 0 <= day <= 31 or (day and spacing.step.months < 1):
            raise ValueError("the day of the month is not valid")
        if not getattr(spacing.step, "n", spacing.step) > 0:
            raise ValueError("the step is not positive")
        if len(index) == 1:
            index = spacing.grid(index, 0, rows)
        if kind == "labels":
            index = pd.Index(index.to_numpy())
        elif kind in ("datetime", "timedelta"):
            index = with_frequency(index, spacing.step if saved["has_freq"] else None)
    if len(index) != rows:
        raise ValueError(f"the index has {len(index)} labels for {rows} rows")
    return index.rename(read_label(saved["name"])), spacing


def read_rising(saved: Any, stop: int) -> Array:
    """Return a list of rising integers from 0 up to, and without, `stop`."""
    if type(saved) is not list or not all(type(n) is int and 0 <= n < stop for n in saved):
        raise ValueError("a row or a time is out of range")
    if (np.diff(saved) <= 0).any():
        raise ValueError("rows or times do not rise")
    return np.array(saved, np.int64)


def _ticks(index: Any) -> list[int]:
    return index.asi8.tolist()


def _write_step(step: Any) -> Any:
    """Keep an offset's class and arguments: its alias changes between releases of pandas."""
    if isinstance(step, int | float):
        return step
    name = type(step).__name__
    if getattr(offsets, name, None) is not type(step):
        raise InputError(
            f"The frequency {step!r} is not one of pandas' own, and cannot be saved. "
            "Set the index's freq to None before the fit."
        )
    # A calendar is no more than the weekmask and the holidays beside it.
    arguments = {key: value for key, value in step.kwds.items() if key != "calendar"}
    if "weekmask" in arguments and not isinstance(arguments["weekmask"], str):
        arguments["weekmask"] = tuple(arguments["weekmask"])
    return {
        "offset": name,
        "n": int(step.n),
        "normalize": bool(step.normalize),
        "arguments": {key: write_label(value) for key, value in arguments.items()},
    }


def _read_step(saved: Any) -> Any:
    if isinstance(saved, int | float):
        return saved
    kind = getattr(offsets, saved["offset"])
    if not isinstance(kind, type) or not issubclass(kind, offsets.BaseOffset):
        raise ValueError(f"{saved['offset']!r} is no frequency")
    arguments = {key: read_label(value) for key, value in saved["arguments"].items()}
    return kind(saved["n"], normalize=saved["normalize"], **arguments)


def _write_zone(zone: Any) -> str | float | None:
    """Return a zone's name in the IANA database, or its fixed offset in seconds."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    if (offset := zone.utcoffset(None)) is not None:
        return offset.total_seconds()
    if name := getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]:
        return name
    raise InputError(
        f"The time zone {zone!r} has no name, and cannot be saved. Convert the index to a named "
        "zone with .tz_convert()."
    )


def _read_zone(saved: Any) -> Any:
    if not isinstance(saved, str):
        return dt.timezone(dt.timedelta(seconds=saved))
    if saved.startswith("dateutil/"):  # pandas would take the rest for the path of a file.
        raise ValueError(f"{saved!r} is no time zone")
    return saved
