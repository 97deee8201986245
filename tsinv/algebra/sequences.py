"""Products of block Toeplitz and block Hankel matrices with vectors, by FFT.

A kernel has shape (k, d, d) and a vector (m, d, columns).
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint

_PIECE = 8192
"""A long vector is transformed in pieces of at least this many rows, which stay in the cache."""


def padded(blocks: Array, count: int) -> Array:
    """Return the first `count` blocks in a new array, with zeros past the last one."""
    result = np.zeros((count, *blocks.shape[1:]), blocks.dtype)
    result[: len(blocks)] = blocks[:count]
    return result


def convolve(kernel: Array, x: Array) -> Array:
    """Return Σ_j kernel_{t-j} x_j for t < k + m - 1."""
    length = len(kernel) + len(x) - 1
    real = not (np.iscomplexobj(kernel) or np.iscomplexobj(x))
    forward, backward = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
    piece = max(min(len(x), max(_PIECE, 8 * len(kernel))), 1)
    size = fft.next_fast_len(len(kernel) + piece - 1, real)
    left = forward(kernel, size, axis=0)
    result = np.zeros((length, kernel.shape[1], x.shape[2]), float if real else complex)
    for first in range(0, len(x), piece):
        right = forward(x[first : first + piece], size, axis=0)
        product = left * right if kernel.shape[-1] == 1 else left @ right
        reached = result[first : first + len(kernel) + piece - 1]
        reached += backward(product, size, axis=0)[: len(reached)]
    return result


def hankel(kernel: Array, x: Array, rows: int) -> Array:
    """Return Σ_j kernel_{l+j} x_j for l < rows. Both sequences are zero past their ends."""
    x = x[: len(kernel)]
    if not len(x):
        return np.zeros((rows, *x.shape[1:]), np.result_type(kernel, x))
    return padded(convolve(kernel[: rows + len(x) - 1], x[::-1])[len(x) - 1 :], rows)


def convolve_adjoint(kernel: Array, x: Array) -> Array:
    """Return Σ_k kernel_k* x_{t+k} for t < m: the paper's A_m* x when the kernel is a_k."""
    return convolve(adjoint(kernel[: len(x)]), x[::-1])[: len(x)][::-1]
