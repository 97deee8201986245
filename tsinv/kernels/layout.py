"""Where a model's parameters sit among the kernels' coefficients, and which route serves it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.kernels.grouping import MAX_STATE, LagFactor, choose_groups
from tsinv.kernels.sample import longest_gap

_KALMAN_ENTRIES = 2**28
_MAX_MERGED = 64
"""Up to this many lags, multiplying the factors out is a cheap way to keep more digits."""
_LONG_GAP, _ILL_CONDITIONED = 200, 1e6


class Costs(NamedTuple):
    """What `tsinv.kernels.routes` weighs. Times are in nanoseconds."""

    kalman: float
    solve: float
    rows: int
    gaps: int
    banded: bool
    long_gap: bool


def gap_costs(
    kalman: float, solve: float, missing: Array, differences: tuple[int, ...], banded: bool
) -> Costs:
    """Describe the gaps that `missing` marks."""
    gaps, longest = int(np.count_nonzero(missing)), longest_gap(missing)
    # Each difference raises the condition of a gap's precision by the square of its length.
    condition = math.prod(max(1, longest / lag) ** 2 for lag in differences)
    long_gap = longest >= _LONG_GAP or condition > _ILL_CONDITIONED
    return Costs(kalman, solve, len(missing), gaps, banded, long_gap)


class Layout:
    """The shape of a model. It is read-only, so models of one shape can share it.

    `orders` holds each factor's (p, q, period). The coefficients run: `terms` x d inside the AR
    equation, `regressors` outside it, each factor's AR then MA blocks, and the d x d Cholesky
    factor. `positions` says which of them each parameter is; by default, all in that order.
    """

    def __init__(
        self,
        orders: tuple[tuple[int, int, int], ...],
        dimension: int,
        terms: int = 0,
        regressors: int = 0,
        positions: Sequence[int] | Array | None = None,
        variances: bool = False,
    ) -> None:
        self.orders, self.dimension = orders, dimension
        self.terms, self.regressors, self.variances = terms, regressors, variances
        self.seasonal, self.period = choose_groups(orders, dimension)
        blocks = 1 + sum(p + q for p, q, _ in orders)
        self.size = terms * dimension + regressors + blocks * dimension**2
        self.positions = np.array(range(self.size) if positions is None else positions, dtype=float)
        self._p = sum(p * period for p, _, period in orders)
        self._q = sum(q * period for _, q, period in orders)
        self.lags = max(self._p, self._q)
        self.is_small = self.lags <= _MAX_MERGED

    def kalman_cost(self, n: int, used: int) -> float:
        """Estimate the filter's nanoseconds on n differences, or infinity where it does not fit."""
        d = self.dimension
        size = d * max(self._p + used, self._q + 1)
        if size > MAX_STATE or n * d * size > _KALMAN_ENTRIES:
            return np.inf
        return n * (100 + 60 * d + 0.25 * (d + 2) * size**2) + 4 * (d * self.lags) ** 3

    def columns_cost(self, n: int, gaps: int, unsettled: float) -> float:
        """Estimate the nanoseconds of Chandrasekhar's recursion with a column for each gap.

        `unsettled` counts the pairs of forecast steps over which the gain still changes.
        """
        if self.dimension > 1:
            return np.inf
        return n * ((20 + self.lags) * (2 + gaps) + gaps**2.0) + 2.0 * unsettled

    def costs(self, missing: Array, differences: tuple[int, ...]) -> Costs:
        """Return the costs of the ways past the gaps of (n, d) levels.

        The times are fitted to the kernels' own: a part for each row, and one for each product.
        """
        d, used = self.dimension, sum(differences)
        n, lags = len(missing) - used, sum(p + q for p, q, _ in self.orders)
        solve = n * (2 + 0.5 * lags if d == 1 else 20 + 0.3 * d * d * (lags + 2))
        is_autoregression = self._p > 0 and self.orders == ((self._p, 0, 1),)
        banded = d == 1 or (is_autoregression and n > 4 * (self._p + used))
        return gap_costs(self.kalman_cost(n, used), solve, missing, differences, banded)


def plain_layout(factors: Sequence[LagFactor]) -> Layout:
    """Return the layout of a process without a mean, with every coefficient a parameter."""
    orders = tuple((len(ar), len(ma), period) for ar, ma, period in factors)
    return _shared_layout(orders, factors[0][0].shape[-1])


_shared_layout = lru_cache(maxsize=256)(Layout)
