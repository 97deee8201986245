"""Deviations as in Baxter's own proof: T_n (z_n - z) = Σ_{t>n} gamma(· - t) z_t, one solve each."""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.sequences import hankel
from tsinv.forms.lags import LagForm
from tsinv.forms.spectral import SpectralForm
from tsinv.toeplitz.phases import rational_solver
from tsinv.toeplitz.series import ShortMemorySolver


def predictor_deviation(
    process: LagForm | SpectralForm, gamma: Array, omitted: Array, n: int
) -> Array:
    """Return (φ_{n,k} - φ_k)* for k = 1, ..., n, from the omitted φ_{n+1}, φ_{n+2}, ...."""
    return _solve(process, hankel(gamma[1:], adjoint(omitted), n))[::-1]


def solution_deviation(
    process: LagForm | SpectralForm, gamma: Array, omitted: Array, n: int
) -> Array:
    """Return z_{n,k} - z_k for k = 1, ..., n, from the omitted z_{n+1}, z_{n+2}, ...."""
    return _solve(process, hankel(adjoint(gamma[1:]), omitted, n)[::-1])


def _solve(process: LagForm | SpectralForm, residual: Array) -> Array:
    if not residual.any():
        return residual
    if isinstance(process, SpectralForm):
        return ShortMemorySolver(process, len(residual), backward=False).solve(residual)
    return rational_solver(process, len(residual)).solve(np.ascontiguousarray(residual))
