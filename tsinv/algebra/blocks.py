"""Block algebra and filters for complex, correlated series, on the real, white kernels."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.eigenvalues import balance
from tsinv.kernels import solver
from tsinv.kernels.grouping import LagFactor

_UNBALANCED = 100.0


def embed(blocks: Array) -> Array:
    """Turn complex blocks (..., m, k) into real ones (..., 2m, 2k) that act on `y.view(float)`.

    Sums, products, inverses and conjugate transposes all carry over.
    """
    *leading, m, k = blocks.shape
    real = np.empty((*leading, 2 * m, 2 * k))
    real[..., 0::2, 0::2] = real[..., 1::2, 1::2] = blocks.real
    real[..., 1::2, 0::2] = blocks.imag
    real[..., 0::2, 1::2] = -blocks.imag
    return real


def unembed(blocks: Array) -> Array:
    """Undo `embed`."""
    return join_rows(blocks[..., 0::2])


def split_rows(y: Array) -> Array:
    """Turn columns (..., d, k) into the real columns (..., 2d, k) that embedded blocks act on."""
    *leading, d, k = y.shape
    return np.stack([y.real, y.imag], axis=-2).reshape(*leading, 2 * d, k)


def join_rows(y: Array) -> Array:
    """Undo `split_rows`."""
    return y[..., 0::2, :] + 1j * y[..., 1::2, :]


def adjoint(blocks: Array) -> Array:
    """Return the conjugate transpose of each block."""
    return blocks.conj().swapaxes(-1, -2)


def times_each(matrix: Array, y: Array) -> Array:
    """Multiply every block of y, (n, d, columns), from the left."""
    if len(matrix) == 1:
        return matrix * y
    if y.shape[2] == 1:
        return (y[..., 0] @ matrix.T)[..., None]
    return matrix @ y


def whiten(blocks: Array, cholesky: Array) -> Array:
    """Return L⁻¹ blocks L: the lag coefficients of L⁻¹ X, whose innovations are white."""
    if len(cholesky) == 1:
        return blocks
    return np.linalg.solve(cholesky, blocks @ cholesky) if len(blocks) else blocks


def square_root(cov: Array) -> Array:
    """Return R with R R* = cov, which may be singular and may mix unlike units."""
    scale = np.sqrt(cov.diagonal().real.clip(min=0))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return scale[:, None] * vectors * np.sqrt(values.clip(min=0))


def gramian(a: Array, b: Array, n: int | None = None) -> tuple[Array, Array]:
    """Return the sum of a^t b b* a*^t over t < n, and a^n, for real or complex matrices."""
    if len(a) == 0:
        return a, a
    if np.abs(a).max() > _UNBALANCED:
        # Series in unlike units give large entries, which the kernel would take for growth.
        a, scale = balance(a)
        total, power = _gramian(a, b / scale[:, None], n)
        return total * np.outer(scale, scale), power * (scale[:, None] / scale)
    return _gramian(a, b, n)


def _gramian(a: Array, b: Array, n: int | None) -> tuple[Array, Array]:
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        total, power = solver.gramian(embed(a), embed(b), n)
        return unembed(total), unembed(power)
    return solver.gramian(a, b, n)


def lag_filter(ar: Array, ma: Array, period: int, y: Array) -> Array:
    """Return ma(B^period)⁻¹ ar(B^period) y from rest, for real or complex y (n, d, columns)."""
    if y.size == 0:
        return y.copy()
    if "c" not in (ar.dtype.kind, ma.dtype.kind, y.dtype.kind):
        return solver.lag_filter(ar, ma, period, y)
    # The kernel's periods are for one real series, so each phase becomes a column.
    n, period = len(y), max(min(period, len(y)), 1)
    phases = np.pad(y, ((0, -n % period), (0, 0), (0, 0)))
    phases = phases.reshape(-1, y.shape[1], period * y.shape[2])
    filtered = join_rows(solver.lag_filter(embed(ar), embed(ma), 1, split_rows(phases)))
    return filtered.reshape(-1, *y.shape[1:])[:n]


def through_factors(factors: Iterable[LagFactor], y: Array) -> Array:
    """Apply the `lag_filter` of each factor in turn."""
    for ar, ma, period in factors:
        y = lag_filter(ar, ma, period, y)
    return y


def block_diagonal(*blocks: Array) -> Array:
    """Do what `scipy.linalg.block_diag` does for square blocks, in a tenth of its time."""
    size, first = sum(map(len, blocks)), 0
    matrix = np.zeros((size, size), np.result_type(*{block.dtype for block in blocks}))
    for block in blocks:
        matrix[first : first + len(block), first : first + len(block)] = block
        first += len(block)
    return matrix


def recur(matrix: Array, pushes: Array) -> Array:
    """Return x_t = matrix x_{t-1} + pushes_t from rest, for pushes of shape (n, r, columns)."""
    return lag_filter(matrix[None][:0], -matrix[None], 1, pushes) if len(matrix) else pushes
