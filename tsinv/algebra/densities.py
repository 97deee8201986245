"""Read a user's density or autocovariances as checked values on a grid of angles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import fft

from tsinv._checks import Array, finite_array
from tsinv.algebra.blocks import adjoint
from tsinv.errors import InputError, NotPositiveDefiniteError, SizeLimitError

Sampler: TypeAlias = Callable[[int, float], Array]
"""(size, shift) gives w at the angles 2 pi (j + shift) / size, of shape (size, d, d)."""

FIRST_GRID = 2048
MAX_GRID_ENTRIES = 2**22
"""The most numbers, angles times d², in one grid."""

_ASYMMETRY = 1e-9
"""The relative departure from a Hermitian matrix that is put down to rounding."""


def angles(size: int, shift: float) -> Array:
    """Return the grid in the order of an FFT, within [-pi, pi)."""
    return 2 * np.pi * (fft.fftfreq(size) + shift / size)


def on_grid(coefficients: Array, size: int, shift: float) -> Array:
    """Return Σ_k coefficients_k exp(ik theta) on the grid, for at most `size` coefficients."""
    turn = np.exp(2j * np.pi * shift / size * np.arange(len(coefficients)))
    return fft.ifft(coefficients * turn[:, None, None], size, axis=0, norm="forward")


def density_sampler(density: Callable[[Array], Any]) -> Sampler:
    """Wrap a function of theta, so that each grid is checked for shape, finiteness and symmetry."""
    if not callable(density):
        raise InputError(
            f"density is a {type(density).__name__}, not a function. Pass a function of theta, "
            "or give autocovariances to SpectralProcess.from_autocovariance."
        )

    def sample(size: int, shift: float) -> Array:
        try:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                values = density(angles(size, shift))
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"The density failed on an array of {size} angles ({error}). Write it with numpy "
                "functions, so that theta of shape (m,) gives (m,) or (m, d, d)."
            ) from error
        w = finite_array(values, "The density")
        blocks = _as_blocks(np.full(size, w) if w.ndim == 0 else w)
        if blocks is None or len(blocks) != size:
            raise InputError(
                f"The density gave shape {w.shape} for {size} angles. Return shape (m,) or "
                "(m, d, d) for theta of shape (m,)."
            )
        return _hermitian(blocks, "The density")

    return sample


def autocovariance_sampler(gamma: Array) -> Sampler:
    """Return the sampler of the density whose autocovariances are `gamma`, and zero after."""
    half = np.concatenate([_hermitian(gamma[:1], "The autocovariance at lag 0") / 2, gamma[1:]])

    def sample(size: int, shift: float) -> Array:
        values = on_grid(half, size, shift)
        return values + adjoint(values)

    return sample


def read_autocovariances(gamma: Any, tol: float) -> tuple[Array, float]:
    """Return the lags that matter, (m, d, d), and the relative size of those left out."""
    if not callable(gamma):
        lags = _lag_blocks(gamma)
        return lags[: 1 + np.flatnonzero(lags.any(axis=(1, 2))).max(initial=0)], 0.0
    lags = _evaluate(gamma, 0, FIRST_GRID)
    while True:
        count = len(lags)
        sizes = np.abs(lags / _scales(lags[:1])).max(axis=(1, 2))
        if sizes[count // 2 :].max() <= tol:
            kept = 1 + np.flatnonzero(sizes > 1e-20).max(initial=0)
            return lags[:kept], float(count * sizes[-count // 8 :].max())
        if 4 * lags.size > MAX_GRID_ENTRIES:
            raise SizeLimitError(
                f"The autocorrelations are still {sizes[count // 2 :].max():.1e} past lag "
                f"{count // 2:,}, the limit, where tol = {tol:g} is asked for. Raise the tol of "
                "the SpectralProcess, or use FarimaProcess for long memory."
            )
        lags = np.concatenate([lags, _evaluate(gamma, count, 2 * count)])


def _evaluate(gamma: Callable[[Any], Any], start: int, stop: int) -> Array:
    """Call `gamma` on all the lags at once, or one at a time if it takes no array."""
    try:
        # Floats, because powers of integer arrays overflow silently.
        with np.errstate(over="ignore"):
            values = np.asarray(gamma(np.arange(start, stop, dtype=float)))
        vectorised = values.shape[:1] == (stop - start,)
    except (TypeError, ValueError, IndexError):
        vectorised = False
    return _lag_blocks(values if vectorised else [gamma(k) for k in range(start, stop)])


def _lag_blocks(values: Any) -> Array:
    array = finite_array(values, "gamma")
    blocks = _as_blocks(array)
    if blocks is None:
        raise InputError(
            f"The autocovariances have shape {array.shape}. Give lags 0, 1, ... in shape (m,) or "
            "(m, d, d), with m at least 1."
        )
    return blocks


def _as_blocks(values: Array) -> Array | None:
    blocks = values[:, None, None] if values.ndim == 1 else values
    square = blocks.ndim == 3 and blocks.size and blocks.shape[1] == blocks.shape[2]
    return blocks if square else None


def _scales(blocks: Array) -> Array:
    """Return the (d, d) products of the series' scales, so that no test depends on their units."""
    scale = np.sqrt(np.abs(np.diagonal(blocks, axis1=1, axis2=2)).max(axis=0))
    scale[scale == 0] = 1
    return np.outer(scale, scale)


def _hermitian(blocks: Array, name: str) -> Array:
    asymmetry = np.abs((blocks - adjoint(blocks)) / _scales(blocks)).max()
    if asymmetry > _ASYMMETRY:
        raise NotPositiveDefiniteError(
            f"{name} is not Hermitian: it differs from its conjugate transpose by {asymmetry:.1e} "
            "of its size. Make it real for one series, and check the conjugates for several."
        )
    return (blocks + adjoint(blocks)) / 2
