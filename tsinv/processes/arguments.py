"""Read the coefficients and the covariance of a process into private, checked arrays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tsinv._checks import Array, finite_array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.eigenvalues import EPS
from tsinv.errors import InputError, NotPositiveDefiniteError
from tsinv.kernels.scans import surely_finite

_PLAIN = (list, tuple, float)


def read_numbers(value: Any, name: str) -> Array:
    """Return a copy that is complex only if some imaginary part is not zero."""
    if isinstance(value, _PLAIN):
        try:
            if surely_finite(array := np.array(value)):
                return array
        except (TypeError, ValueError):
            pass  # The full check names the fault.
    array = finite_array(value, name)
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    return array.copy()


def read_blocks(value: Any, name: str) -> Array:
    """Return (k, d, d) from a number, k numbers, one square matrix or k square matrices."""
    array = read_numbers(value, name)
    if array.ndim < 2 or 0 in array.shape[1:] or array.shape[:-1] == (0,):
        return array.reshape(-1, 1, 1)
    if array.ndim > 3 or array.shape[-1] != array.shape[-2]:
        raise InputError(
            f"{name} has shape {array.shape}. Pass a list of numbers for one series, or of square "
            "matrices, shaped (count, d, d), for d series."
        )
    return array if array.ndim == 3 else array[None]


def read_covariance(cov: Array, d: int) -> tuple[Array, Array]:
    """Return the (d, d) covariance and its Cholesky factor. A number multiplies the identity."""
    if cov.size == 1 and cov.ndim <= (2 if d == 1 else 0):
        variance = cov.item()
        if abs(variance.imag) > 1e-10 * variance.real or variance.real <= 0:
            raise NotPositiveDefiniteError(f"cov is {variance}. Pass a positive variance.")
        if d == 1:
            return np.array(variance.real, ndmin=2), np.array(math.sqrt(variance.real), ndmin=2)
        return np.eye(d) * variance.real, np.eye(d) * math.sqrt(variance.real)
    if cov.shape != (d, d):
        raise InputError(
            f"cov has shape {cov.shape}, but the model has {d} series. "
            f"Pass a number or a matrix of shape ({d}, {d})."
        )
    deviations = np.sqrt(np.abs(cov.diagonal()))
    if (np.abs(cov - adjoint(cov)) > 1e-10 * np.outer(deviations, deviations)).any():
        raise NotPositiveDefiniteError(
            "cov is not symmetric (Hermitian, if complex). Pass the covariance of the innovations, "
            "not a factor of it."
        )
    cov = (cov + adjoint(cov)) / 2
    try:
        cholesky = np.linalg.cholesky(cov)
        if (cholesky.diagonal().real > math.sqrt(d * EPS) * deviations).all():
            return cov, cholesky
    except np.linalg.LinAlgError:
        pass
    raise NotPositiveDefiniteError(
        f"cov is not positive definite: its smallest eigenvalue is {np.linalg.eigvalsh(cov)[0]:.3g}"
        ". Pass a positive definite matrix, or drop a series that the others determine."
    )


def read_only(array: Array) -> Array:
    """Return a view through which `array` cannot be changed."""
    view = array.view()
    view.setflags(write=False)
    return view
