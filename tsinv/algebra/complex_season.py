"""A complex process with a long season, whose two factors are kept apart.

The kernels take a seasonal factor only for one real series. Here v is the seasonal factor applied
to the noise, and y the short factor applied to v. Undoing the short factor from rest leaves v plus
the response H x to that factor's first state x. All is at unit innovation variance.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint, gramian, lag_filter, recur, square_root
from tsinv.algebra.realisation import (
    Realisation,
    impulse_response,
    lag_realisation,
    phase_covariance,
)
from tsinv.algebra.sequences import padded
from tsinv.kernels import grouping

_SMALL_STATE = 32
"""Up to this state the factors are simply multiplied out."""


class ComplexSeason(NamedTuple):
    """The invertible short factor (ar, ma), and the seasonal one in powers of B**period."""

    short: tuple[Array, Array]
    seasonal: tuple[Array, Array]
    period: int

    @classmethod
    def of(cls, factors: Sequence[grouping.LagFactor]) -> ComplexSeason | None:
        """Group the factors, or return None if they are better multiplied out."""
        short, seasonal, period = grouping.group(factors)
        if seasonal is None or period * max(map(len, seasonal)) <= _SMALL_STATE:
            return None
        return cls(short, seasonal, period)

    def start(self, n: int) -> tuple[Array, Array, Array]:
        """Return H and G = Cov(v, x), each (n, k), and P = Cov x, (k, k)."""
        short, season = self._forms()
        k, period = len(short.F), self.period
        forcing = np.zeros((n, 1, k), complex)
        forcing[:k, 0] = np.eye(k)[:n]
        H = lag_filter(self.short[1][:0], self.short[1], 1, forcing)[:, 0]

        # Each phase of v has its share in x, which is correlated with that phase's own state.
        joint = phase_covariance(short, season, period)
        seasons = -(-n // period)
        ends = recur(season.Phi.T, padded(season.C.T[None], seasons))[..., 0] @ joint[k:, :k]
        G = np.empty((seasons, period, k), complex)
        for phase in reversed(range(period)):
            G[:, phase], ends = ends, ends @ adjoint(short.Phi)
        P = gramian(short.Phi, square_root(joint[:k, :k]), period)[0]
        return H, G.reshape(seasons * period, k)[:n], P

    def autocovariance(self, n: int) -> Array:
        """Return gamma(0), ..., gamma(n - 1), of shape (n, 1, 1)."""
        season = self._forms()[1]
        (first, gain), gamma = season.covariances, np.zeros((n, 1, 1), complex)
        gamma[:: self.period] = impulse_response(
            first, season.C, season.Phi, gain, -(-n // self.period)
        )
        H, G, P = self.start(n)
        if len(P):
            # Cov(v_t + H_t x, y_1), with y_1 = v_1 + x[0], run forward through the short factor.
            gamma[:, 0, 0] += G[:, 0] + H @ (G[0].conj() + P[:, 0])
        gamma = lag_filter(-self.short[1], -self.short[0], 1, gamma)
        gamma[0] = gamma[0].real
        return gamma

    def _forms(self) -> tuple[Realisation, Realisation]:
        return lag_realisation(*self.short, np.eye(1)), lag_realisation(*self.seasonal, np.eye(1))
