"""Regressors before a search: how independent they are, and their least-squares weights."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from tsinv._checks import Array

WELL_APART = 1e-3
"""Regressors keep ten digits in the normal equations if the earlier ones leave each this share of
its length."""


def independent_root(gram: Array) -> Array | None:
    """Return the Cholesky factor of the columns' inner products, if they are well apart."""
    root, failed = lapack.dpotrf(gram, lower=True)
    return (
        None
        if failed or not (root.diagonal() ** 2 > WELL_APART**2 * gram.diagonal()).all()
        else root
    )


def least_squares(columns: Array, y: Array) -> Array:
    """Return the weights of the columns. Only those that are nearly dependent are copied."""
    gram = columns.T @ columns
    if (root := independent_root(gram)) is not None:
        weights = lapack.dpotrs(root, y @ columns, lower=True)[0]
        return weights + lapack.dpotrs(root, (y - columns @ weights) @ columns, lower=True)[0]
    scale = np.sqrt(gram.diagonal() + (gram.diagonal() == 0))
    return np.linalg.lstsq(columns / scale, y, rcond=None)[0] / scale
