"""Information matrices of any log-likelihood, and the covariance of the estimates from them.

Every matrix here is taken along the rows B of `steps`, as B I B'. Each step is a small share of a
standard error, so that matrix is well scaled whatever the units of the parameters.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import lapack

from tsinv._checks import Array
from tsinv.errors import InputError, PrecisionError

T = TypeVar("T")

_SINGULAR = 1e-12
"""A pivot below this share of its diagonal entry is the rounding error of the differences."""
_SHORTER = (1.0, 1e-2, 1e-4, 1e-6)
"""The shares of a step that are tried in turn, when it leaves the region of the model."""


class Innovations(NamedTuple):
    """The errors of the one-step predictions, (n, d) with NaN where there is none."""

    errors: Array
    covariances: Array
    """Of shape (n, d, d)."""


def observed_information(
    score: Callable[[Array], Array], params: Array, steps: Array
) -> Array | None:
    """Return minus the Hessian, by central differences of the score, or None on the boundary."""
    above, below, lengths = np.empty_like(steps), np.empty_like(steps), np.empty((len(steps), 1))
    for i, step in enumerate(steps):
        if (ends := _at_both_ends(score, params, step)) is None:
            return None
        above[i], below[i], lengths[i, 0] = ends
    half = ((below - above) / (2 * lengths)).dot(steps.T)
    return half + half.T


def harvey_information(
    innovations: Callable[[Array], Innovations], params: Array, steps: Array
) -> Array | None:
    """Return the information of Harvey (1989, section 3.4.6), or None on the boundary.

    For errors v with covariances F, entry (i, j) is the sum over the rows of
    ∂_i v' F⁻¹ ∂_j v + tr(F⁻¹ ∂_i F F⁻¹ ∂_j F) / 2.
    """
    errors, covariances = innovations(params)
    seen = ~np.isnan(errors)
    both_seen = seen[:, :, None] & seen[:, None, :]
    covariances = np.where(both_seen, covariances, np.eye(errors.shape[1]))
    whitener = np.linalg.inv(np.linalg.cholesky(covariances))
    jacobian = np.empty((len(steps), errors.size + covariances.size))
    for row, step in zip(jacobian, steps, strict=True):
        if (ends := _at_both_ends(innovations, params, step)) is None:
            return None
        above, below, length = ends
        of_errors = np.where(seen, above.errors - below.errors, 0) / length
        of_covariances = np.where(both_seen, above.covariances - below.covariances, 0) / length
        row[: errors.size] = (whitener @ of_errors[:, :, None]).ravel()
        row[errors.size :] = (whitener @ of_covariances @ whitener.swapaxes(1, 2)).ravel()
    jacobian[:, errors.size :] /= math.sqrt(2)
    return jacobian @ jacobian.T


def covariance_along(information: Array | None, steps: Array) -> Array | None:
    """Return B' information⁻¹ B, or None unless the information is positive definite."""
    if information is None or not np.isfinite(information).all():
        return None
    root, failed = lapack.dpotrf(information, lower=True)
    if failed or (root.diagonal() ** 2 <= _SINGULAR * information.diagonal()).any():
        return None
    half = lapack.dtrtrs(root, steps, lower=True)[0]
    return half.T @ half


def _at_both_ends(
    function: Callable[[Array], T], params: Array, step: Array
) -> tuple[T, T, float] | None:
    """Return the values a step above and below `params`, and their distance in steps."""
    for share in _SHORTER:
        move = step if share == 1 else share * step
        try:
            return function(params + move), function(params - move), 2 * share
        except (InputError, PrecisionError):
            continue
    return None
