"""Turn measurements into Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from benchmarks.timing import Measurement


class Ratio(NamedTuple):
    """A peer's time over ours. It is a lower bound where the peer ran past the cap."""

    value: float
    is_bound: bool = False

    def __str__(self) -> str:
        return f"{'> ' if self.is_bound else ''}{figure(self.value)}×"


def ratio(theirs: Measurement, ours: Measurement) -> Ratio | None:
    """Return how many times faster `ours` is, or None if either has no time."""
    seconds = theirs.seconds or theirs.at_least
    if seconds is None or ours.seconds is None:
        return None
    return Ratio(seconds / ours.seconds, theirs.seconds is None)


def comparison(ours: Measurement, theirs: Measurement) -> list:
    """Return three cells: our time, the peer's, and their ratio."""
    return [time_of(ours), time_of(theirs), ratio(theirs, ours)]


def figure(value: float) -> str:
    """Write three significant digits, or all the digits of a larger whole number."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{figure(seconds * scale)} {unit}"


def time_of(measurement: Measurement) -> str:
    """Write the time, or why there is none."""
    if measurement.seconds is None:
        return str(measurement.problem)
    return duration(measurement.seconds)


def megabytes(size: int | None) -> str:
    return "" if size is None else f"{size / 1e6:,.0f} MB"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Write a Markdown table, in which None is an empty cell."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)


def _cell(content: object) -> str:
    return "" if content is None else str(content).replace("|", r"\|")
