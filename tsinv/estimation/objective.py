"""A model's likelihood on one sample, and the search for its maximum: what all models share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.errors import DataError, NonStationaryError, NotPositiveDefiniteError
from tsinv.kernels import ascent
from tsinv.kernels.layout import Layout
from tsinv.kernels.likelihood import Likelihood
from tsinv.kernels.sample import Differenced

GRADIENT_TEST = 1e-4
"""A fit has converged when a Gauss-Newton step promises a gain below half of this."""

_RESTARTS = 8
_LONG_GAP = 50
_STRETCHES = (1, 10, 100, 1000, 10_000)


class Optimum(NamedTuple):
    params: Array
    llf: float
    converged: bool
    iterations: int


class Objective(ABC):
    """Read-only once built, so threads may share it."""

    def __init__(
        self,
        layout: Layout,
        sample: Differenced,
        forcing: Array | None,
        skipped: int,
        regressors: Array | None,
    ) -> None:
        if forcing is not None and (forcing == forcing[0]).all():
            forcing = forcing[:1]
        self._layout, self._mean_terms = layout, (forcing, skipped, regressors)
        self._bind(sample)
        empty = int(sample.missing.all(axis=1).sum()) if len(sample.gaps) else 0
        self.nobs = len(sample.differenced) - empty

    def _bind(self, sample: Differenced) -> None:
        self._sample = sample
        self._likelihood = Likelihood(self._layout, sample, *self._mean_terms)
        self.loglike, self.score = self._likelihood.loglike, self._likelihood.score

    def maximise(self, start: Array | None, fixed: dict[int, float]) -> Optimum:
        """Climb from `start`, or from the model's own starts, and keep the highest summit."""
        found: list[Optimum] = []
        try:
            if start is not None:
                found.append(self._settle(hold(np.array(start, dtype=float), fixed), fixed))
            if not found or not found[0].converged:
                for params in self._starts(fixed, found):
                    found.append(self._settle(hold(params, fixed), fixed))
        except NotPositiveDefiniteError:
            if fixed:
                raise
            raise exact_fit() from None
        best = highest(found)
        if best.llf == -np.inf:
            raise NonStationaryError(
                "No stationary model was found with the fixed parameters. Change fixed_params, or "
                "pass start_params that are stationary together with them."
            )
        return Optimum(best.params, best.llf, best.converged, sum(x.iterations for x in found))

    def covariance(self, params: Array, free: Array) -> tuple[Array | None, str]:
        """Invert the observed information of the free parameters."""
        steps = self._steps(params, free)

        def invert(stretch: float) -> Array | None:
            matrix = ascent.inverse_information(self._likelihood, params, stretch * steps)
            return matrix if matrix is None or free.all() else matrix[np.ix_(free, free)]

        if not _has_long_gap(self._sample):
            return invert(1), "observed information"
        # The score is noisy there, so the steps grow until two lengths give the same variances.
        for short, long in pairwise(map(invert, _STRETCHES)):
            if short is None or long is None:
                continue
            if np.allclose(short.diagonal(), long.diagonal(), rtol=0.02, atol=0):
                return long, "observed information"
        return None, "observed information"

    def _settle(self, params: Array, fixed: dict[int, float]) -> Optimum:
        """Climb, and start again with a fresh metric after a stall or a reflection."""
        reached, total = Optimum(params, -np.inf, False, 0), 0
        for attempt in range(_RESTARTS):
            llf, slope, iterations, outside = self._climb(params, fixed, attempt < _RESTARTS - 2)
            if llf == -np.inf:
                break
            moved, total = self._make_invertible(params, fixed), total + iterations
            gained, converged = llf > reached.llf + 1e-6, slope <= GRADIENT_TEST
            reached = Optimum(params, llf, converged, total)
            stalled = not converged and attempt < _RESTARTS // 2
            if not (outside or ((moved or stalled) and gained)):
                break
        return reached

    @abstractmethod
    def _starts(self, fixed: dict[int, float], found: list[Optimum]) -> Iterator[Array]:
        """Yield new arrays to start from, for as long as the summits in `found` leave doubt."""

    @abstractmethod
    def _climb(
        self, params: Array, fixed: dict[int, float], may_stop: bool
    ) -> tuple[float, float, int, bool]:
        """Call `ascent.climb`; `may_stop` allows it to stop for a reflection."""

    @abstractmethod
    def _make_invertible(self, params: Array, fixed: dict[int, float]) -> bool:
        """Reflect MA roots inside, in place, where the model allows it. Tell if they moved far."""

    @abstractmethod
    def _steps(self, params: Array, free: Array) -> Array:
        """Return rows of short steps that span the free parameters, to difference the score."""


def _has_long_gap(sample: Differenced) -> bool:
    """Tell whether an integrated series lacks many values in a row."""
    if len(sample.gaps) < _LONG_GAP or not len(sample.differencing):
        return False
    counts = np.pad(sample.missing, ((1, 0), (0, 0))).cumsum(axis=0)
    return bool((counts[_LONG_GAP:] - counts[:-_LONG_GAP] == _LONG_GAP).any())


def exact_fit() -> DataError:
    return DataError(
        "The model fits the data exactly, or their squares underflow, so the likelihood has no "
        "maximum. Drop series or regressors that repeat others, or rescale the data."
    )


def hold(params: Array, fixed: dict[int, float]) -> Array:
    for index, value in fixed.items():
        params[index] = value
    return params


def highest(found: list[Optimum]) -> Optimum:
    """Among summits that differ by rounding alone, prefer the first that has converged."""
    best = found[0]
    for other in found[1:]:
        if other.llf + 1e-4 * other.converged > best.llf + 1e-4 * best.converged + 1e-6:
            best = other
    return best
