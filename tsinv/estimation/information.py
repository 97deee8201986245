"""The information matrix that statsmodels calls "oim", from the one-step errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.kernels.curvature import at_both_ends


class Innovations(NamedTuple):
    """The errors of the one-step predictions, (n, d) with NaN where there is none."""

    errors: Array
    covariances: Array
    """Of shape (n, d, d)."""


def harvey_information(
    innovations: Callable[[Array], Innovations], params: Array, steps: Array
) -> Array | None:
    """Return the information of Harvey (1989, section 3.4.6), or None on the boundary.

    It is taken along the rows of `steps`, as `observed_information` is.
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
        if (ends := at_both_ends(innovations, params, step)) is None:
            return None
        above, below, length = ends
        of_errors = np.where(seen, above.errors - below.errors, 0) / length
        of_covariances = np.where(both_seen, above.covariances - below.covariances, 0) / length
        row[: errors.size] = (whitener @ of_errors[:, :, None]).ravel()
        row[errors.size :] = (whitener @ of_covariances @ whitener.swapaxes(1, 2)).ravel()
    jacobian[:, errors.size :] /= math.sqrt(2)
    return jacobian @ jacobian.T
