"""The outer factors of a smooth density, w = h h* = h_♯* h_♯, on a grid that refines itself.

One series takes the cepstrum, and several take Wilson's iteration, which is Newton's method for
h h* = w. Both h and h̃ come from the same routine, since h̃ is the h of w(-theta). A grid is
accepted when the factors also reproduce w on a second grid, which shares no angle with it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.densities import FIRST_GRID, MAX_GRID_ENTRIES, Sampler, angles, on_grid
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.realisation import Expansion
from tsinv.algebra.sequences import padded
from tsinv.errors import InputError, NotPositiveDefiniteError, SizeLimitError

_SHIFT = (math.sqrt(5) - 1) / 2
"""The offset of the second grid. It is irrational, so that no lag aliases alike on both."""
_MAX_RANGE = 1e14
_MAX_ROUNDING = 1e-7
"""The largest misfit that is put down to rounding, once it has stopped falling."""
_MAX_NEWTON_STEPS = 60


class Factors(NamedTuple):
    """A resolved density. All its sequences have one length, and are negligible after it."""

    gamma: Array
    expansion: Expansion
    szego: float | None
    """Szegő's constant for one series, Σ k |cepstrum_k|². Several series have no such formula."""
    grid_size: int
    residual: float
    """The largest ‖h⁻¹ w h⁻* - I‖ on the second grid: the relative change made to every T_n."""


def factorise(sample: Sampler, tol: float, lags: int = 0) -> Factors:
    """Double the grid until the Fourier coefficients of the misfit are below `tol`, or rounding.

    `lags` is the number of autocovariances that the first grid must hold.
    """
    size = max(FIRST_GRID, 2 ** math.ceil(math.log2(max(2 * lags, 1))))
    previous = math.inf
    while True:
        w = sample(size, 0.0)
        if w.size > MAX_GRID_ENTRIES:
            raise SizeLimitError(
                f"{w.shape[-1]} series on {size:,} angles are past the limit of "
                f"{MAX_GRID_ENTRIES:,} numbers in a grid. Use fewer series or fewer lags."
            )
        white, scale, rounding = _whiten(w)
        last = 2 * w.size > MAX_GRID_ENTRIES
        # Transforms of w and w⁻¹ cost far less than a factorisation that is bound to fail.
        misfit = max(_tail(_coefficients(white)), _tail(_coefficients(_invert(white))))
        if misfit <= max(100 * tol, rounding):
            factors, misfit = _attempt(sample, white, scale)
            stalled = misfit <= rounding and (last or misfit > previous / 2)
            if misfit <= tol or stalled:
                return factors
            previous = misfit
        if last:
            raise SizeLimitError(
                f"The density is not resolved on {size:,} angles, the limit: its Fourier "
                f"coefficients stop at {misfit:.1e}, where tol = {tol:g} is asked for. It has a "
                "jump, a corner, a pole or a zero. Raise tol for a corner; use FarimaProcess for "
                "long memory, and VarmaProcess for roots near the unit circle."
            )
        size *= 2


def _whiten(w: Array) -> tuple[Array, Array, float]:
    """Return S⁻¹ w S⁻*, the Cholesky factor S of gamma(0), and the misfit that rounding allows."""
    variances = np.diagonal(w, axis1=1, axis2=2).real
    units = np.sqrt(np.abs(variances).max(axis=0))
    units[units == 0] = 1
    balanced = w / np.outer(units, units)
    lowest = balanced[:, 0, 0].real if w.shape[-1] == 1 else np.linalg.eigvalsh(balanced)[:, 0]
    if lowest.min() <= 1 / _MAX_RANGE:
        raise NotPositiveDefiniteError(
            f"The density is not positive definite: at theta = "
            f"{angles(len(w), 0.0)[lowest.argmin()]:.6g} its least eigenvalue is "
            f"{lowest.min():.1e} times its largest value, and it must be above {1 / _MAX_RANGE:g} "
            "times. Check it or add white noise; VarmaProcess and FarimaProcess allow zeros."
        )
    scale = np.linalg.cholesky(w.mean(axis=0))
    rounding = min(16 * EPS / float(lowest.min()), _MAX_ROUNDING)
    return _sandwich(np.linalg.inv(scale), w), scale, rounding


def _attempt(sample: Sampler, white: Array, scale: Array) -> tuple[Factors, float]:
    """Factorise on one grid, and return the largest Fourier coefficient of the misfit too."""
    size, d, _ = white.shape
    gamma = _coefficients(white)
    c, a = _outer_factor(white)
    if d == 1:
        c_tilde, a_tilde = c.conj(), a.conj()
        cepstrum = _coefficients(np.log(white.real))[: size // 2, 0, 0]
        szego = float(np.arange(size // 2) @ np.abs(cepstrum) ** 2)
    else:
        szego = None
        c_tilde, a_tilde = _outer_factor(_reflect(white))
    sequences = [gamma, a, c, a_tilde, c_tilde]
    misfit = max(_tail(sequence) for sequence in sequences)
    sequences = [_trim(sequence) for sequence in sequences]
    memory = max(len(sequence) for sequence in sequences)
    sequences = [padded(sequence, memory) for sequence in sequences]
    units = np.abs(scale).max(axis=1, keepdims=True)
    if max(np.abs(gamma.imag).max(), np.abs(scale.imag / units).max()) <= 1e-14:
        sequences, scale = [sequence.real for sequence in sequences], scale.real
    gamma, a, c, a_tilde, c_tilde = sequences
    unscale = np.linalg.inv(scale)

    between = sample(size, _SHIFT)
    if between.shape != white.shape:
        raise InputError("The density changes its dimension between calls. Keep d fixed.")
    between = _sandwich(unscale, between)
    residual = 0.0
    for inverse in (on_grid(a, size, _SHIFT), on_grid(a_tilde.conj(), size, _SHIFT).conj()):
        error = _sandwich(inverse, between) - np.eye(d)
        residual = max(residual, float(np.linalg.norm(error, axis=(1, 2)).max()))
        misfit = max(misfit, float(np.abs(_coefficients(error)).max()))

    gamma = _sandwich(scale, gamma)
    gamma[0] = (gamma[0] + adjoint(gamma[0])) / 2
    expansion = Expansion(a @ unscale, scale @ c, a_tilde @ unscale, scale @ c_tilde)
    return Factors(gamma, expansion, szego, size, residual), misfit


def _outer_factor(w: Array) -> tuple[Array, Array]:
    """Return the Fourier coefficients of h and of -h⁻¹, with h(0) lower triangular."""
    h = np.exp(_causal_half(np.log(w.real))) if w.shape[-1] == 1 else _wilson(w)
    c, a = _coefficients(h), _coefficients(-_invert(h))
    for leading in (c[0], a[0]):
        leading[:] = np.tril(leading, -1) + np.diag(leading.diagonal().real)
    return c, a


def _wilson(w: Array) -> Array:
    identity = np.eye(w.shape[-1])
    h = np.broadcast_to(identity, w.shape)
    previous = math.inf
    for _ in range(_MAX_NEWTON_STEPS):
        error = _sandwich(_invert(h), w) - identity
        h = h + h @ _causal_half(error)
        largest = np.abs(error).max()
        # The step just taken squares the error. If it stops falling, only rounding is left.
        if largest < 1e-9 or previous / 2 < largest < 1e-2:
            break
        previous = largest
    return h


def _causal_half(values: Array) -> Array:
    """Split Hermitian values as f + f*, with f analytic in the disc and f(0) lower triangular."""
    coefficients = _coefficients(values)
    middle = len(values) // 2
    coefficients[0] = np.tril(coefficients[0], -1) + np.diag(coefficients[0].diagonal().real) / 2
    coefficients[middle] /= 2
    coefficients[middle + 1 :] = 0
    return fft.ifft(coefficients, axis=0, norm="forward")


def _coefficients(values: Array) -> Array:
    return fft.fft(values, axis=0, norm="forward")


def _reflect(values: Array) -> Array:
    """Return the values at -theta."""
    return np.roll(values[::-1], 1, axis=0)


def _invert(blocks: Array) -> Array:
    return 1 / blocks if blocks.shape[-1] == 1 else np.linalg.inv(blocks)


def _sandwich(outer: Array, inner: Array) -> Array:
    if inner.shape[-1] == 1:
        return np.abs(outer) ** 2 * inner
    return outer @ inner @ adjoint(outer)


def _tail(coefficients: Array) -> float:
    """Return the relative size of the last quarter of the lags that the grid holds."""
    size = len(coefficients)
    return float(np.abs(coefficients[3 * size // 8 : size // 2]).max() / np.abs(coefficients).max())


def _trim(coefficients: Array) -> Array:
    """Keep the coefficients that stand out from rounding and from the noise in the tail."""
    half = len(coefficients) // 2
    sizes = np.abs(coefficients[:half]).max(axis=(1, 2))
    rounding, noise = 2 * EPS * sizes.max(), 2 * sizes[3 * half // 4 :].max()
    length = 1 + int(np.flatnonzero(sizes > max(rounding, noise)).max(initial=0))
    if noise <= rounding:
        return coefficients[:length]
    # A sharp cut would spread the noise from the angles where the function is large to all others.
    start = min(length, half // 2)
    stop = min(2 * start + 256, half)
    ramp = np.clip((np.arange(stop) - start) / (stop - start), 0, 1)
    return coefficients[:stop] * (1 - ramp + np.sin(2 * np.pi * ramp) / (2 * np.pi))[:, None, None]
