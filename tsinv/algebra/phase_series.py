"""The Hankel matrix of the phase coefficients, whose powers are the series of Theorem 2.1.

Each term of the series reflects the one before at both ends of the sample: it multiplies by
G = B* B, where B has the blocks beta_{n+1+l+m}. The norm of G is below 1, but as near it as one
likes, so G is split as W W* + R. W is thin and holds the slow directions, in which the series
is geometric and is summed at once. R is positive and so small that a few passes finish the sum.
"""

from __future__ import annotations

import math

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.sequences import hankel
from tsinv.errors import PrecisionError, SizeLimitError

MAX_SKETCH_ENTRIES = 2**25
"""The most numbers in W."""

_CONTRACTION = 1e-7
"""What one pass may leave of the error. Its square is the error of the determinant."""


class PhaseSeries:
    """B, (I - B* B)⁻¹ and log det(I - B* B), from beta_{n+1}, beta_{n+2}, ... as (m, d, d)."""

    margin: float
    """A lower bound of 1 - ‖B‖²."""

    def __init__(self, beta: Array) -> None:
        self._beta = beta
        m, d, _ = beta.shape
        trace = float(np.arange(1, m + 1) @ (np.abs(beta) ** 2).sum(axis=(1, 2)))
        self._basis = self._thin = np.zeros((m * d, 0), beta.dtype)
        self._squares = np.zeros(0)
        self._rest = trace
        self.margin = 1 - trace
        rank, wanted = 0, 8 * d
        while rank < m * d and self._rest > max(_CONTRACTION * self.margin, 64 * EPS * trace):
            rank = min(wanted, m * d)
            self._sketch(rank)
            self._rest = max(trace - self._squares.sum(), 0.0)
            self.margin = float(1 - self._squares.max() - self._rest)
            # No direction holds more of the trace than the first, which bounds the rank below.
            wanted = max(2 * rank, math.ceil(trace / self._squares.max()) + 8)
        if self.margin < 1e3 * EPS * trace:
            raise PrecisionError(
                "The series of Theorem 2.1 does not converge in double precision: the past and "
                "the future of the process are almost perfectly correlated. Add white noise to "
                "the density."
            )

    def apply(self, x: Array) -> Array:
        """Return B x, for x of shape (any, d, columns)."""
        return hankel(self._beta, x, len(x))

    def apply_adjoint(self, x: Array) -> Array:
        """Return B* x."""
        return hankel(adjoint(self._beta), x, len(x))

    def sum_series(self, r: Array) -> Array:
        """Return r + G r + G² r + ..., to rounding, for r of at least m rows."""
        x = self._sum_slow(r)
        left = contraction = self._rest / (self._rest + self.margin)
        while left > EPS:
            x += self._sum_slow(r - x + self.apply_adjoint(self.apply(x)))
            left *= contraction
        return x

    def logdet(self) -> float:
        """Return log det(I - G): exact in W, and to first order in R."""
        outside = self._on_columns(self._beta, self._thin)
        outside -= self._basis @ (adjoint(self._basis) @ outside)
        coupling = (np.abs(outside) ** 2).sum(axis=0) / (1 - self._squares)
        return float(np.log1p(-self._squares).sum() - self._rest - coupling.sum())

    def _sketch(self, rank: int) -> None:
        """Set W = B* Q, with orthogonal columns, for an orthonormal Q near the range of B."""
        size = len(self._thin)
        if size * rank > MAX_SKETCH_ENTRIES:
            raise SizeLimitError(
                f"The series of Theorem 2.1 needs {rank:,} slow directions over "
                f"{len(self._beta):,} lags, past the limit of {MAX_SKETCH_ENTRIES:,} numbers. "
                "Use VarmaProcess for a model with long seasons, or raise tol."
            )
        probes = np.random.default_rng(0).standard_normal((size, rank))
        self._basis = np.linalg.qr(self._on_columns(self._beta, probes))[0]
        thin = self._on_columns(adjoint(self._beta), self._basis)
        self._squares, rotation = np.linalg.eigh(adjoint(thin) @ thin)
        self._thin = thin @ rotation

    def _sum_slow(self, r: Array) -> Array:
        """Return (I - W W*)⁻¹ r in a new array."""
        x = r.reshape(math.prod(r.shape[:2]), r.shape[2]).astype(np.result_type(r, self._thin))
        head = x[: len(self._thin)]
        head += self._thin @ (adjoint(self._thin) @ head / (1 - self._squares[:, None]))
        return x.reshape(r.shape)

    @staticmethod
    def _on_columns(kernel: Array, columns: Array) -> Array:
        m, d, _ = kernel.shape
        return hankel(kernel, columns.reshape(m, d, columns.shape[1]), m).reshape(columns.shape)


def count_terms(margin: float, tol: float) -> int:
    """Return the least K for which the later terms, (1 - margin)^K / margin, are below tol."""
    return 1 if margin >= 1 else max(1, math.ceil(math.log(tol * margin) / math.log1p(-margin)))
