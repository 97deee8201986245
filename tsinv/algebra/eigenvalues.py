"""Eigenvalues, with those that only rounding tells apart joined into one multiple root."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array

EPS = float(np.finfo(float).eps)

ON_CIRCLE = 1e-12
"""A root whose modulus is this near 1 counts as lying on the unit circle."""

_ROUNDING = 16 * EPS


class Spectrum(NamedTuple):
    """The eigenvalues and right eigenvectors of a matrix, and the clusters that they form."""

    values: Array
    vectors: Array
    labels: Array
    """The cluster of each eigenvalue."""
    centres: Array
    """The mean of each cluster, which is well conditioned although its members are not."""
    sizes: Array

    def centre_of(self, value: complex) -> complex:
        """Return the centre of the cluster that a recomputed eigenvalue belongs to."""
        return self.centres[self.labels[np.abs(self.values - value).argmin()]]


def balance(matrix: Array) -> tuple[Array, Array]:
    """Return D⁻¹ matrix D with rows and columns of like size, and the diagonal of D."""
    with np.errstate(invalid="ignore"):  # scipy casts the scales to integers, for no use of ours
        balanced, (scale, _) = scipy.linalg.matrix_balance(matrix, permute=False, separate=True)
    return balanced, scale


def spectrum(matrix: Array) -> Spectrum:
    """Cluster the eigenvalues of a balanced, non-empty matrix.

    Two neighbours are one root if the point midway between them is an eigenvalue as well, of a
    matrix within rounding of this one. A double root splits by about 1e-8, a triple one by 1e-5.
    """
    size = len(matrix)
    values, left, right = scipy.linalg.eig(matrix, left=True, check_finite=False)
    rounding = _ROUNDING * np.linalg.norm(matrix, 1)
    alignment = np.abs(np.sum(left.conj() * right, axis=0))
    distance = np.abs(values[:, None] - values)
    # To first order an eigenvalue moves by rounding / alignment, which rules out most pairs.
    near = distance * np.minimum.outer(alignment, alignment) <= 4 * size * rounding
    labels = np.arange(size)
    for i, j in sorted(np.argwhere(np.triu(near, 1)).tolist(), key=lambda ij: distance[tuple(ij)]):
        if labels[i] == labels[j]:
            continue
        middle = (values[i] + values[j]) / 2
        if np.abs(values - middle).min() < 0.49 * distance[i, j] - rounding:
            continue
        if scipy.linalg.svdvals(matrix - middle * np.eye(size))[-1] <= rounding:
            labels[labels == labels[j]] = labels[i]
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    centres = (np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)) / sizes
    return Spectrum(values, right, labels, centres, sizes)
