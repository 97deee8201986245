"""Series that are fractional integrals of a VARMA process u: (1 - B)^(d_i) X_i = u_i.

Let g be the cross-covariances of such series when every u_i is the same unit white noise. Then the
autocovariances of X are the convolution of g with those of u, entry by entry, and for k >= 1

    g_ij(k) = (sin(π d_i) / π) ∫ exp(-(k + d_i) t) (1 - exp(-t))^(-d_i - d_j) dt.

The trapezoid rule in log t turns that into a short sum of exponentials, which is exact to rounding.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import fft, special

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.exponentials import binomial_series
from tsinv.algebra.realisation import Expansion
from tsinv.algebra.sequences import convolve
from tsinv.errors import PrecisionError, UnsupportedModelError
from tsinv.forms.base import ExponentialSum, Form
from tsinv.forms.lags import LagForm

_STEP = 0.3
"""The step of the trapezoid rule, whose relative error is about exp(-π² / step), or 5e-15."""
_LOG_FASTEST = 4.3
"""Past this log t, the integrand is below rounding at every lag."""
_SLOW_RATES = 10
"""Rates below 1 / n are moved onto this many Chebyshev rates, by interpolation."""
_MAX_SHORT_ENTRIES = 2**22
_FEW_LAGS = 8


class LongMemoryForm(Form):
    """Any number of real series, with one memory parameter each."""

    is_complex = False

    def __init__(self, d: Array | float, arma: LagForm) -> None:
        self.d, self.arma, self.dimension = d, arma, arma.dimension
        self._each = np.full(self.dimension, d)

    def autocovariance(self, n: int) -> Array:
        return self._convolved(self._short_lags(), n)

    def exponential_sum(self, n: int) -> ExponentialSum:
        short = self._short_lags()
        m, d = len(short) // 2, self._each[:, None]
        if m + 1 >= n:
            return ExponentialSum(self._convolved(short, max(n, 2)))
        nodes, log_losses, rates, compression = _quadrature((n + 2 * m).bit_length())
        both = d + d.T
        weights = np.exp(-nodes * d - log_losses * both) * (
            nodes * (_STEP / np.pi * np.sin(np.pi * d))
        )
        # The slowest node stands for all slower ones too, whose weights are a geometric series.
        weights[0] /= -np.expm1(-_STEP * (1 - both))
        weights = compression @ weights.reshape(len(nodes), -1)
        weights *= np.exp(np.outer(-rates, np.arange(2 * m + 1, 0, -1))) @ short.reshape(
            2 * m + 1, -1
        )
        blocks = np.concatenate([self._convolved(short, m + 1), weights.reshape(-1, *both.shape)])
        return ExponentialSum(blocks, rates)

    def spectral_density(self, theta: Array) -> Array:
        short = self.arma.spectral_density(theta)
        d, turn = self._each[:, None], np.angle(-np.expm1(1j * theta))[:, None, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            size = np.abs(2 * np.sin(theta / 2))[:, None, None] ** -(d + d.T)
            # A zero of the MA part is of order 2 at least, and so outweighs the pole.
            turned = short * np.exp(-1j * turn * (d - d.T))
            return np.where(short == 0, 0, turned.real * size) + 1j * np.where(
                np.isfinite(size), turned.imag * size, 0
            )

    def expansion(self, count: int) -> Expansion:
        raise UnsupportedModelError(
            "The backward factor of several series with long memory has no closed form. Pass one "
            "series, or use tsinv.inverse and tsinv.predictor, which do not need it."
        )

    def forward(self, count: int) -> tuple[Array, Array]:
        a, c = self.arma.forward(count)
        return convolve(a, self._powers(1, count))[:count], convolve(self._powers(-1, count), c)[
            :count
        ]

    def impulse_responses(self, count: int) -> tuple[Array, Array]:
        responses, cholesky = self.arma.impulse_responses(count)
        return convolve(self._powers(-1, count), responses)[:count], cholesky

    def _powers(self, sign: int, count: int) -> Array:
        """Return the diagonal matrices of the coefficients of (1 - z)^(sign d)."""
        series = np.column_stack([binomial_series(sign * d, count) for d in self._each])
        return series[:, :, None] * np.eye(self.dimension)

    def _short_lags(self) -> Array:
        """Return the autocovariances of u from lag -m to m, past which they are negligible."""
        limit = _MAX_SHORT_ENTRIES // self.dimension**2
        gamma = self.arma.leading_lags(limit)
        if len(gamma) >= limit:
            raise PrecisionError(
                f"An AR root is so near the unit circle that its memory outlasts {limit:,} lags, "
                "beside the fractional memory. Difference the series."
            )
        return np.concatenate([adjoint(gamma[:0:-1]), gamma])

    def _convolved(self, short: Array, n: int) -> Array:
        m, d = len(short) // 2, self._each[:, None]
        k = np.arange(n + m, dtype=float)[:, None, None]
        ratios = np.empty((n + m, self.dimension, self.dimension))
        ratios[1:] = (k[:-1] + d) / (k[1:] - d.T)
        ratios[0] = special.gamma(1 - d - d.T) * special.rgamma(1 - d) * special.rgamma(1 - d.T)
        g = ratios.cumprod(axis=0)
        g = np.concatenate([adjoint(g[m:0:-1]), g])
        if m < _FEW_LAGS:
            gamma = short[0] * g[2 * m :]
            for h in range(1, 2 * m + 1):
                gamma += short[h] * g[2 * m - h : 2 * m - h + n]
        else:
            size = fft.next_fast_len(len(g), real=True)
            product = fft.rfft(short, size, axis=0) * fft.rfft(g, size, axis=0)
            gamma = fft.irfft(product, size, axis=0)[2 * m : 2 * m + n]
        gamma[0] = (gamma[0] + gamma[0].T) / 2
        return gamma


@lru_cache(maxsize=32)
def _quadrature(bits: int) -> tuple[Array, Array, Array, Array]:
    """Return the nodes t and log(1 - exp(-t)), for lags below 2**bits, as (nodes, 1, 1) arrays.

    Then come the fewer rates that stand for the nodes, and the matrix that moves the weights there.
    """
    edge = 2.0**-bits
    count = math.ceil((_LOG_FASTEST - math.log(1e-15 * edge)) / _STEP)
    nodes = np.exp(_LOG_FASTEST - _STEP * np.arange(count, -1, -1))
    slow = int(np.searchsorted(nodes, edge))
    points = np.polynomial.chebyshev.chebpts1(_SLOW_RATES)
    at_points, at_nodes = (
        np.polynomial.chebyshev.chebvander(x, _SLOW_RATES - 1)
        for x in (points, 2 * nodes[:slow] / edge - 1)
    )
    rates = np.concatenate([edge * (points + 1) / 2, nodes[slow:]])
    compression = np.eye(len(rates), len(nodes), slow - _SLOW_RATES)
    compression[:_SLOW_RATES, :slow] = np.linalg.solve(at_points.T, at_nodes.T)
    nodes = nodes[:, None, None]
    return nodes, np.log(-np.expm1(-nodes)), rates, compression
