"""Partial fractions of several series, from the invariant subspaces of a realisation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.eigenvalues import Spectrum, balance, spectrum
from tsinv.algebra.poles.partial_fractions import Fractions, advance, pascal
from tsinv.errors import PrecisionError

NEGLIGIBLE = 1e-13
"""A singular value or a residue this small beside the terms that formed it counts as zero."""


def matrix_fractions(first: Array, C: Array, F: Array, K: Array) -> Fractions:
    """Return the fractions of first + Σ C F^{k-1} K z^k, for a model whitened to a like scale."""
    head = [first]
    input_size = max(float(np.abs(K).max(initial=0)), 1.0)
    # Each zero eigenvalue of F adds to the polynomial part, and leaves the state one step later.
    while len(F) and (basis := _range(F)).shape[1] < len(F):
        head.append(C @ K)
        step = adjoint(basis) @ F
        C, F, K = C @ basis, step @ basis, step @ K
    fractions = Fractions.polynomial(np.array(head))
    if len(F):
        try:
            fractions = Fractions.ordered(*_split(C, F, K, input_size), fractions.head)
        except np.linalg.LinAlgError:
            raise PrecisionError(
                "The poles are too tightly clustered to be separated in double precision. "
                'Use the model as it is: the likelihood and coordinates="lags" need no poles.'
            ) from None
    return _shortest_head(fractions, NEGLIGIBLE * input_size * np.abs(first).max())


def _range(F: Array) -> Array:
    """Return an orthonormal basis of the range, exact where whole rows vanish."""
    if not (rows := F.any(axis=1)).all():
        return np.eye(len(F))[:, rows]
    basis, levels, _ = np.linalg.svd(F)
    return basis[:, levels > NEGLIGIBLE * max(levels[0], 1.0)]


def _split(C: Array, F: Array, K: Array, input_size: float) -> tuple[Array, Array, Array]:
    """Return the roots, multiplicities and residues of the sequence C F^k K."""
    is_real = not any(np.iscomplexobj(matrix) for matrix in (C, F, K))
    F, scale = balance(F)
    clusters = spectrum(F)
    roots = clusters.centres
    right = [_invariant_basis(F, clusters, label) for label in range(len(roots))]
    left = np.split(np.linalg.inv(np.hstack(right)), np.cumsum(clusters.sizes)[:-1])

    size, d, norm = clusters.sizes.max(), len(C), np.linalg.norm(F, 1)
    jordan = np.zeros((len(roots), size, d, d), complex)
    multiplicities = np.zeros(len(roots), int)
    for mu, (root, V, W) in enumerate(zip(roots, right, left, strict=True)):
        outputs, inputs = (C * scale) @ V, (W / scale) @ K
        nilpotent = adjoint(V) @ F @ V - root * np.eye(len(W))
        noise = NEGLIGIBLE * np.abs(outputs).max() * np.abs(W / scale).max() * input_size
        for i in range(len(W)):
            jordan[mu, i] = outputs @ inputs
            if np.abs(jordan[mu, i]).max() > noise * norm**i:
                multiplicities[mu] = i + 1
            inputs = nilpotent @ inputs
    if is_real:
        partner = np.abs(roots[:, None] - roots.conj()).argmin(axis=0)
        roots, jordan = (roots + roots[partner].conj()) / 2, (jordan + jordan[partner].conj()) / 2
        multiplicities = np.maximum(multiplicities, multiplicities[partner])
    powers = np.arange(size)
    weights = (powers < multiplicities[:, None]) / (-roots[:, None]) ** powers
    signed = pascal(size) * (-1.0) ** powers[:, None]
    return roots, multiplicities, np.einsum("ji,mi,miab->mjab", signed, weights, jordan)


def _invariant_basis(F: Array, clusters: Spectrum, label: int) -> Array:
    """Return an orthonormal basis of the invariant subspace of one cluster."""
    if clusters.sizes[label] == 1:
        return clusters.vectors[:, clusters.labels == label]
    centre = clusters.centres[label]
    _, basis, count = scipy.linalg.schur(
        F, output="complex", sort=lambda value: clusters.centre_of(value) == centre
    )
    if count != clusters.sizes[label] or centre == 0:
        raise np.linalg.LinAlgError
    return basis[:, :count]


def _shortest_head(fractions: Fractions, noise: float) -> Fractions:
    """Hand the last terms of the head over to the poles, as long as the poles explain them."""
    while len(fractions.head) > 1:
        earlier = advance(fractions.roots, fractions.residues)
        if np.abs(fractions.head[-1] - earlier.sum(axis=(0, 1))).max() > 10 * noise:
            break
        fractions = replace(fractions, residues=earlier, head=fractions.head[:-1])
    return fractions
