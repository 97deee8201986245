"""T_n⁻¹ of any process, from the recursion that finds its innovations.

The recursion whitens a series in one pass, which gives a likelihood. Its partial correlations give
the forward and the backward predictor, A and B, with the error covariances v and v̄. A solve is then
four convolutions, by the formula of Gohberg and Semencul, in which L is lower block Toeplitz::

    T⁻¹ = L(b) v̄⁻¹ L(b)' - L(a) v⁻¹ L(a)',    b_s = B_{n-1-s}',    a_s = A_{n-s}'
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from tsinv._checks import Array, refuse_dense
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.algebra.blocks import adjoint, join_rows, split_rows
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.sequences import convolve, convolve_adjoint
from tsinv.errors import PrecisionWarning, SizeLimitError
from tsinv.forms.base import Form
from tsinv.kernels import schur
from tsinv.toeplitz.solver import Solver

MAX_WORK = 10**12
"""The most rows times lags times d³ of one pass: some minutes."""
_ILL_CONDITIONED = 1e9
"""The variance of a series over that of its innovations, past which seven digits are in doubt."""


class InnovationsSolver(Solver):
    """A pass costs O(n m d³) for m lags and poles, and each solve after it O(n log n)."""

    coordinates = "innovations"

    def __init__(self, process: Form, n: int) -> None:
        self.n, self.dimension, self._is_complex = n, process.dimension, process.is_complex
        refuse_dense(4 * n * self.dimension**2, "The recursion", "Lower n.")
        self._sum = process.exponential_sum(n)
        self.variance = self._sum.blocks[0]
        if n * self._sum.blocks.size * self.dimension > MAX_WORK:
            raise SizeLimitError(
                f"The recursion over {n:,} rows and {len(self._sum.blocks):,} lags is past the "
                f"limit of {MAX_WORK:.0e} for rows times lags times d³. Use fewer rows, or a "
                "process with a solver of linear cost, such as SpectralProcess."
            )

    def gram(self, y: Array) -> tuple[float, Array]:
        if self._is_complex or np.iscomplexobj(y):
            return super().gram(y)
        white, _, moments, _ = schur.innovations(*self._sum, y)
        white = white.reshape(-1, y.shape[2])
        return self._logdet(moments), white.T @ white

    def logdet(self) -> float:
        return self._logdet(self._moments) / (1 + self._is_complex)

    def solve(self, y: Array) -> Array:
        y = split_rows(y) if self._is_complex else y
        backward, forward = (
            convolve(half, convolve_adjoint(half, y))[: self.n] for half in self._generators
        )
        return join_rows(backward - forward) if self._is_complex else backward - forward

    @property
    def solve_error(self) -> float:
        # The product is the mean of the spectral density times the mean of its inverse.
        squares = (self._generators[0] ** 2).sum(axis=(0, 2))
        return float(EPS * (squares * self.variance.diagonal()).max())

    @lazy
    def _moments(self) -> Array:
        return schur.innovations(*self._sum, np.empty((self.n, len(self.variance), 0)))[2]

    def _logdet(self, moments: Array) -> float:
        v = moments[:, 0]
        if (ratio := (v[0].diagonal() / v[-1].diagonal()).max()) > _ILL_CONDITIONED:
            warn(
                PrecisionWarning(
                    f"The variance of this process is {ratio:.0e} times that of its innovations, "
                    "so results may have fewer than seven digits. Difference the series."
                )
            )
        return float(np.log(v).sum() if v.shape[1] == 1 else np.linalg.slogdet(v)[1].sum())

    @lazy
    def _generators(self) -> tuple[Array, Array]:
        """The sequences b and a, each times a square root of its inverse covariance."""
        self._logdet(self._moments)
        v, backward, delta = self._moments.swapaxes(0, 1)
        ahead = adjoint(np.linalg.solve(backward[:-1], adjoint(delta[:-1])))
        behind = adjoint(np.linalg.solve(v[:-1], delta[:-1]))
        A, B = np.split(_predictors(ahead, behind), 2, axis=1)
        b = adjoint(np.linalg.inv(np.linalg.cholesky(backward[-1])) @ B[::-1])
        a = adjoint(np.linalg.inv(np.linalg.cholesky(v[-1])) @ A[:0:-1])
        return b, np.concatenate([np.zeros_like(b[:1]), a])


def _predictors(ahead: Array, behind: Array) -> Array:
    """Return the coefficients of A above those of B, from the partial regression coefficients.

    Each step of Levinson's recursion multiplies [A; B] by [I, -ahead z; -behind, z]. The steps are
    multiplied in pairs, by FFT, until one is left.
    """
    count, d, _ = ahead.shape
    steps = np.zeros((1 << max(count - 1, 0).bit_length(), 2, 2 * d, 2 * d))
    steps[:, 0] = np.eye(2 * d)
    steps[:count, 0, d:, :d], steps[:count, 0, d:, d:] = -behind, 0
    steps[:count, 1, :d, d:], steps[:count, 1, d:, d:] = -ahead, np.eye(d)
    while len(steps) > 1:
        length = 2 * steps.shape[1] - 1
        size = fft.next_fast_len(length, real=True)
        spectra = fft.rfft(steps, size, axis=1)
        steps = fft.irfft(spectra[1::2] @ spectra[::2], size, axis=1)[:, :length]
    return steps[0, : count + 1, :, :d] + steps[0, : count + 1, :, d:]
