"""What the families with a memory parameter share: its range, its starts and its warning."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import fft

from tsinv._checks import Array
from tsinv.algebra.exponentials import binomial_series
from tsinv.errors import BoundaryWarning

MEMORY_BOUNDS = (-0.5, 0.5)
_EDGE = 0.48
"""A random walk of a hundred rows ends above this, since the likelihood turns down before 1/2."""


def fractional_differences(values: Array, d: Array | float) -> Array:
    """Apply (1 - B)^d from rest to (n, k) values, with one d for all columns or one for each."""
    n = len(values)
    size = fft.next_fast_len(2 * n, real=True)
    weights = np.column_stack([binomial_series(each, n) for each in np.atleast_1d(d)])
    return fft.irfft(fft.rfft(values, size, 0) * fft.rfft(weights, size, 0), size, 0)[:n]


def whittle_memory(values: Array, exponent: float) -> Array:
    """Return Whittle's estimate of d in each column, from the lowest n**exponent frequencies."""
    n = len(values)
    count = max(min(int(n**exponent), n // 2), 1)
    power = np.abs(fft.rfft(values, max(n, 2), 0)[1 : count + 1]) ** 2
    gains = 2 * np.log(2 * np.sin(np.pi / max(n, 2) * np.arange(1, count + 1)))
    grid = np.linspace(-0.45, 0.45, 19)
    loss = np.exp(np.outer(grid, gains - gains.mean())) @ power
    return grid[loss.argmin(axis=0)]


def boundary_doubts(
    title: str, name: str, d: float, remedies: tuple[str, str]
) -> Iterator[BoundaryWarning]:
    """Yield a warning if d is at an end of its range. The remedies are for -1/2 and for 1/2."""
    if abs(d) > _EDGE:
        cause = "not be stationary" if d > 0 else "be differenced too often"
        yield BoundaryWarning(
            f"The fit of {title} has {name} = {d:.3f}, at the edge of (-1/2, 1/2), where the "
            f"standard errors do not hold. The series may {cause}. {remedies[d > 0]}"
        )
