"""Find roots outside the unit disc, and reflect MA roots without changing the process."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint, embed, whiten
from tsinv.algebra.eigenvalues import ON_CIRCLE, Spectrum, spectrum
from tsinv.algebra.realisation import balanced_companion, lag_realisation
from tsinv.errors import PrecisionError
from tsinv.kernels import solver


def is_stable(ar: Array) -> bool:
    """Tell whether all the eigenvalues of the companion matrix of `ar` lie inside the circle."""
    if len(ar) == 0 or solver.is_stationary(embed(ar) if ar.dtype.kind == "c" else ar):
        return True
    # Series in unlike units make the powers too large for the kernel to follow.
    if ar.shape[1] == 1:
        return False
    return bool(np.abs(np.linalg.eigvals(balanced_companion(-ar)[0])).max() < 1 - ON_CIRCLE)


def is_within(ar: Array, radius: float) -> bool:
    """Tell whether those eigenvalues lie within `radius`, far more quickly than finding them."""
    return is_stable(ar / (radius ** np.arange(1.0, len(ar) + 1))[:, None, None])


def companion_radius(ar: Array) -> float:
    """Return the largest modulus among the eigenvalues of the companion matrix of `ar`."""
    return float(np.abs(spectrum(balanced_companion(-ar)[0]).centres).max())


def reflect(ma: Array, cholesky: Array) -> tuple[Array, Array] | None:
    """Return the invertible form (ma, Cholesky factor), or None if no pole is outside."""
    if len(ma) == 0:
        return None
    is_complex = "c" in (ma.dtype.kind, cholesky.dtype.kind)
    if len(cholesky) == 1 and not is_complex:
        inside, multiplier = solver.invertible_ma(ma.ravel())
        if multiplier == 1:
            return None
        # Rounding splits a repeated root on the circle, and half of it seems to lie outside.
        if multiplier < 1.01 and not _reaches_outside(spectrum(balanced_companion(ma)[0])):
            return None
        return inside.reshape(-1, 1, 1), cholesky * np.sqrt(multiplier)
    if is_stable(-ma):
        return None
    reflected = _reflect_white(whiten(ma, cholesky))
    if reflected is None:
        return None
    white, factor = reflected if is_complex else (part.real for part in reflected)
    if len(cholesky) == 1:
        return white, cholesky * factor.real
    return cholesky @ white @ np.linalg.inv(cholesky), cholesky @ factor


def _reflect_white(ma: Array) -> tuple[Array, Array] | None:
    """Reflect at unit covariance.

    With F U = U F_u the part of F outside the circle and F_u* Y F_u - Y = (C U)* (C U), the state
    keeps the covariance X = U Y⁻¹ U* given the whole past. One Kalman step from X is the answer.
    """
    d = ma.shape[-1]
    form = lag_realisation(ma[:0], ma, np.eye(d))
    F, scale = balanced_companion(ma)
    roots = spectrum(F)
    if not _reaches_outside(roots):
        return None
    try:
        triangle, basis, count = scipy.linalg.schur(
            F, output="complex", sort=lambda value: abs(roots.centre_of(value)) > 1 + ON_CIRCLE
        )
        U = scale[:, None] * basis[:, :count]
        X = U @ np.linalg.solve(_outward_gramian(triangle[:count, :count], U[:d]), adjoint(U))
        cov = np.eye(d) + X[:d, :d]
        factor = np.linalg.cholesky((cov + adjoint(cov)) / 2)
    except np.linalg.LinAlgError:
        raise PrecisionError(
            "The MA roots outside the unit circle cannot be told from those on it, so they cannot "
            "be reflected. Pass an invertible MA part."
        ) from None
    gain = (form.Phi @ X[:, :d] + form.K) @ np.linalg.inv(cov)
    return gain.reshape(ma.shape), factor


def _reaches_outside(roots: Spectrum) -> bool:
    return bool(np.abs(roots.centres).max() > 1 + ON_CIRCLE)


def _outward_gramian(triangle: Array, output: Array) -> Array:
    """Solve triangle* Y triangle - Y = output* output by columns, for an upper triangle."""
    lower, source = adjoint(triangle), adjoint(output) @ output
    Y = np.zeros_like(source)
    for j in range(len(Y)):
        known = source[:, j] - lower @ (Y[:, :j] @ triangle[:j, j])
        shifted = triangle[j, j] * lower - np.eye(len(Y))
        Y[:, j] = scipy.linalg.solve_triangular(shifted, known, lower=True)
    return (Y + adjoint(Y)) / 2
