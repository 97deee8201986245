"""Coordinates in which parameters with bounds move freely."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from tsinv._checks import Array

_MARGIN = 1e-3
"""How far inside a start on or past a bound is put, as a share of the range or of the bound."""


class FreeCoordinates:
    """The logit between two bounds, the logarithm of the distance from one, and else a multiple.

    `bounds` has a row (low, high) for each parameter, and `units` gives those multiples.
    """

    def __init__(self, bounds: Array, units: Array) -> None:
        low, high = bounds.T
        self._both = np.isfinite(low) & np.isfinite(high)
        self._none = ~(np.isfinite(low) | np.isfinite(high))
        self._origin = np.where(np.isfinite(low), low, np.where(self._none, 0, high))
        one_sided = np.where(np.isfinite(low), 1.0, -1.0)
        self._unit = np.where(self._both, high - low, np.where(self._none, units, one_sided))

    def to_free(self, values: Array) -> Array:
        """Return the coordinates of values that lie strictly inside their bounds."""
        x = (values - self._origin) / self._unit
        x[self._both] /= 1 - x[self._both]
        x[~self._none] = np.log(x[~self._none])
        return x

    def from_free(self, x: Array) -> tuple[Array, Array]:
        """Return the values, and the derivative of each in its coordinate."""
        share, slope = x.copy(), np.ones(len(x))
        one = ~(self._both | self._none)
        share[one] = slope[one] = np.exp(x[one])
        share[self._both] = expit(x[self._both])
        slope[self._both] = share[self._both] * expit(-x[self._both])
        return self._origin + self._unit * share, self._unit * slope


def strictly_inside(values: Array, bounds: Array) -> Array:
    """Return the values, with those on or past a bound moved a little inside it."""
    inside = values.copy()
    for i, (low, high) in enumerate(bounds):
        if not low < values[i] < high:
            bound, inward = (low, 1) if values[i] <= low else (high, -1)
            width = high - low if np.isfinite(high - low) else abs(bound) or 1.0
            inside[i] = bound + inward * _MARGIN * width
    return inside
