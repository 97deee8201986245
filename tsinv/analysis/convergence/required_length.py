"""The search for the length from which an error, which need not be monotone, stays small."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np

from tsinv._checks import Array
from tsinv.errors import SizeLimitError

_PEAKS, _LONG = 4, 100_000
"""The peaks that are tried. Past that length each is dear, and only the largest is."""
_FINE = 32
"""A grid of fewer points is too coarse to look for peaks."""


class Errors(Protocol):
    """What the search asks of a Toeplitz system."""

    limit: int

    def error(self, n: int) -> float:
        """Return the error at length n."""

    def affordable(self, n: int) -> int:
        """Return the number of lengths up to n that one pass may try."""

    def omitted(self, n: int) -> Array:
        """Return ‖z_{n+1}‖, ‖z_{n+2}‖, ... for as long as they matter."""


def find_length(problem: Errors, tol: float, start: int, room: float = 4) -> int:
    """Return one more than the last n found with an error above `tol`.

    The error may rise before `start`, and from there on it decays, perhaps with oscillations.
    """
    at, limit = cache(problem.error), problem.limit
    high = min(start, limit)
    # Several lengths must pass with room to spare, since one may be a node of an oscillation.
    while any(at(n) > tol / room for n in (high, high * 7 // 8 + 1, high * 4 // 5 + 1)):
        if high == limit:
            if at(limit) <= tol:
                break
            raise SizeLimitError(
                f"The error is still {at(limit):.2g} at n = {limit:,}, the limit. Raise tol."
            )
        high = min(2 * high, limit)

    n = _narrow(at, problem.affordable, tol, high)
    while late := [m for m in _suspects(problem.omitted(n), n) if m < high and at(m) > tol]:
        step = 1
        while at(min(max(late) + step, high)) > tol:
            step *= 2
        n = _crossing(at, tol, max(late) + step // 2, min(max(late) + step, high))
    return n


def _narrow(at: Callable[[int], float], points: Callable[[int], int], tol: float, high: int) -> int:
    """Come down from `high` on ever finer grids, each starting well above the last failure."""
    low = 0
    while high - low > 1:
        count = points(high)
        spacing = -(-(high - low) // count)
        low = next((n for n in range(high - spacing, low, -spacing) if at(n) > tol), low)
        if spacing == 1:
            break
        if low and count < _FINE:
            return _crossing(at, tol, low, low + spacing)
        high = min(high, low + spacing * max(count // 8, 1))
    return low + 1


def _suspects(omitted: Array, n: int) -> list[int]:
    """Return lengths past n where a grid may have missed a peak: those about a large z_k.

    A seasonal model has one such peak in each season, only a step or two wide.
    """
    inner = omitted[1:-1]
    peaks = np.flatnonzero((inner > omitted[:-2]) & (inner >= omitted[2:])) + 1
    largest = peaks[np.argsort(omitted[peaks])[-_PEAKS if n < _LONG else -1 :]]
    return [m for peak in largest.tolist() for m in range(n + peak - 1, n + peak + 2)]


def _crossing(at: Callable[[int], float], tol: float, low: int, high: int) -> int:
    """Close in on an n where the error falls to `tol`, from at(low) > tol >= at(high).

    Its logarithm is nearly linear, so a secant needs few steps. Bisection takes over if it stalls.
    """
    stalled = 0
    while (width := high - low) > 1:
        share = 0.5
        if stalled < 3 and at(high) > 0:
            share = math.log(at(low) / tol) / math.log(at(low) / at(high))
        n = min(max(low + round(share * width), low + 1), high - 1)
        low, high = (n, high) if at(n) > tol else (low, n)
        stalled = stalled + 1 if 2 * (high - low) > width + 1 else stalled % 3
    return high
