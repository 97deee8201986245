"""Numerical derivatives of a log-likelihood, with steps that do not depend on the units."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from tsinv._checks import Array

Function = Callable[[Array], float]

GRADIENT_STEP = 3e-3
"""The step of a first difference, in standard errors.

Its square bounds the relative error of the difference, and the second difference that checks the
step, 1e-5, stays far above the rounding of a log-likelihood.
"""
HESSIAN_STEP = 2e-2
"""The step of a second difference, in standard errors. It leaves four digits or more."""

_FIRST_GUESS = 0.05
"""A standard error as a share of its parameter, before anything is known about it."""
_SLACK = 4.0
"""A step within this factor of the wanted one is kept."""
_MOST_CHANGE = 1e3
_SHORTEST = 1e-14
"""As a share of its parameter. Rounding would otherwise shrink a step to nothing."""
_FINEST = 1e-8
"""A standard error below this share of its parameter means the very edge of the region."""
_TRIES = 12
_LARGE = 1e7
"""The rounding of a log-likelihood larger than this would swamp a step of the usual length."""


class Differences:
    """Central differences of one function, which remember the scale of each coordinate.

    `bounds` has a row (low, high) for each coordinate, and no step crosses those. `size` is the
    number of observations: a score is at most about its root, in standard errors.
    """

    def __init__(self, function: Function, bounds: Array, size: int) -> None:
        self._function, self._bounds, self._size = function, bounds, size
        self.scales = np.zeros(len(bounds))
        """The standard error of each coordinate, given the others, at the last gradient."""
        self._stretch = 1.0

    def gradient(self, point: Array, value: float, chosen: Sequence[int]) -> Array:
        """Return the derivatives in the chosen coordinates, NaN where no step is in the region."""
        self._stretch = math.sqrt(max(abs(value) / _LARGE, 1.0))
        return np.array([self._derivative(point, value, i) for i in chosen])

    def are_lost(self, point: Array) -> bool:
        """Tell whether the last gradient met a scale so fine that rounding decides its value."""
        scales = self.scales * self._stretch
        return bool(((scales > 0) & (scales < _FINEST * np.abs(point))).any())

    def _derivative(self, point: Array, value: float, i: int) -> float:
        room = min(point[i] - self._bounds[i, 0], self._bounds[i, 1] - point[i])
        longest = room / 2 if room > 0 else math.inf
        wanted = GRADIENT_STEP * self._stretch
        step = GRADIENT_STEP * (
            self.scales[i] * self._stretch or _FIRST_GUESS * (abs(point[i]) or 1.0)
        )
        derivative = math.nan
        for _ in range(_TRIES):
            step = min(max(step, _SHORTEST * abs(point[i])), longest)
            above, below = point.copy(), point.copy()
            above[i], below[i] = point[i] + step, point[i] - step
            rise, fall = self._function(above) - value, self._function(below) - value
            if rise + fall == -math.inf:
                longest = step / 30
                continue
            if above[i] > below[i]:
                derivative = (rise - fall) / (above[i] - below[i])
            # The slope stands in for the curvature at a point of inflection.
            length = math.sqrt(
                abs(rise + fall) + (rise - fall) ** 2 / (4 * max(self._size, -value))
            )
            change = wanted / max(length, wanted / _MOST_CHANGE)
            self.scales[i] = step * change / wanted
            if 1 / _SLACK < change < _SLACK or (change > 1 and step == longest):
                break
            step *= max(change, 1 / _MOST_CHANGE)
        return derivative


def second_differences(function: Function, point: Array, steps: Array) -> Array:
    """Return B H B' for the Hessian H and the rows B of `steps`, from m (m + 1) values."""
    twice = 2 * function(point)

    def along(step: Array) -> float:
        return function(point + step) + function(point - step) - twice

    own = [along(step) for step in steps]
    matrix = np.diag(own)
    for i, j in zip(*np.tril_indices(len(steps), -1), strict=True):
        matrix[i, j] = matrix[j, i] = (along(steps[i] + steps[j]) - own[i] - own[j]) / 2
    return matrix
