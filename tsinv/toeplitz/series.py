"""T_n⁻¹ by the series of Theorem 2.1.

In matrix form, part (ii) of the theorem (as Corollary 2.1 writes it) is

    T_n⁻¹ y = A_n* (A_n y + [beta_{u+l}] x),    x = Σ_{k≥0} (B* B)^k (b + B* f),

where B = [beta_{n+1+l+m}], and f_l = Σ_t a_{n+1-t+l} y_t and b_l = Σ_t ã_{t+l} y_t are what the
forward and the backward filter leave beyond the ends of the sample. Part (i) is part (ii) for the
process run backward, which swaps a with ã and beta with beta*. The determinant is

    log det T_n = n log det Σ + Szegő's constant + log det(I - B* B).
"""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.phase_series import PhaseSeries, count_terms
from tsinv.algebra.sequences import convolve, convolve_adjoint, hankel
from tsinv.forms.spectral import SpectralForm
from tsinv.toeplitz.solver import Solver, unit_column

_BATCH_ENTRIES = 2**21
"""Columns are solved in batches of this size, since each is as long as the memory meanwhile."""


class ShortMemorySolver(Solver):
    """The series for a `SpectralProcess`, whose coefficients vanish after its memory."""

    coordinates = "series"

    def __init__(self, process: SpectralForm, n: int, backward: bool) -> None:
        self.n = n
        self._process = process
        self._backward = backward
        a, _, a_tilde, _ = process.expansion(process.memory)
        beta = process.phase(process.memory)
        self._a, self._a_tilde, self._beta = (
            (a_tilde, a, adjoint(beta)) if backward else (a, a_tilde, beta)
        )
        self._series = PhaseSeries(self._beta[n + 1 :])
        self._error, self.dimension = process.error_after(self._series), process.dimension

    @property
    def terms(self) -> int:
        return count_terms(self._series.margin, self._process.tol)

    @property
    def error_estimate(self) -> float:
        """The grid's error, as the series magnifies it."""
        return self._error

    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in a new array, for y of shape (n, d, columns)."""
        z = np.empty(y.shape, np.result_type(y, self._a))
        time = slice(None, None, -1 if self._backward else 1)
        width = max(_BATCH_ENTRIES // ((len(y) + len(self._a)) * y.shape[1]), 1)
        for first in range(0, y.shape[2], width):
            batch = slice(first, first + width)
            z[time, :, batch] = self._sum(y[time, :, batch])
        return z

    def _sum(self, y: Array) -> Array:
        n, memory = len(y), len(self._a)
        filtered = convolve(self._a, y)
        b = hankel(self._a_tilde[1:], y, memory - 1)
        x = self._series.sum_series(b + self._series.apply_adjoint(filtered[n:]))
        return convolve_adjoint(self._a, filtered[:n] + hankel(self._beta[1:], x, n))

    def block(self, s: int, t: int) -> Array:
        """Return one block, at a cost that does not grow with n."""
        memory, d, _ = self._a.shape
        n = self.n
        if n > 3 * memory:
            # Nothing further than the memory from s and t shows, so a shorter sample serves.
            if abs(s - t) >= memory:
                return np.zeros((d, d), self._a.dtype)
            start = max(min(s, t) - memory, 0)
            n, s, t = min(max(s, t) + memory + 1, n) - start, s - start, t - start
        return self.solve(unit_column(n, d, t))[s].copy()

    def logdet(self) -> float:
        """Return log det T_n, at a cost that does not grow with n."""
        innovation = -2 * np.log(np.abs(self._a[0].diagonal())).sum()
        return float(self.n * innovation + self._process.szego_constant + self._series.logdet())
