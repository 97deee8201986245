"""An infinite autoregression with a few free lags, and a few poles for all the later ones.

The innovation is e_t = y_t - Σ_{j≤m} A_j y_{t-j} - Σ_k C F^k B y_{t-m-1-k}. The eigenvalues of F
are the poles, and each has a residue of rank one. This is (5.1), with the residues delayed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint

_DEPENDENT_LOADINGS = 1e-4
"""Past this inverse condition number of C, its left inverse would cost too many digits."""


class Realisation(NamedTuple):
    """The matrices above, and the Cholesky factor of the covariance of e."""

    A: Array
    """Of shape (m, d, d)."""
    F: Array
    B: Array
    C: Array
    cholesky: Array

    def flat(self) -> Array:
        return np.concatenate(self, axis=None)

    def with_flat(self, entries: Array) -> Realisation:
        """Return the matrices of the same shapes that have these entries."""
        parts, start = [], 0
        for part in self:
            parts.append(entries[start : start + part.size].reshape(part.shape))
            start += part.size
        return Realisation(*parts)

    def powers(self, count: int) -> Array:
        """Return F^k for k < count."""
        powers = np.eye(len(self.F))[None]
        while len(powers) < count:
            powers = np.concatenate([powers, powers @ (powers[-1] @ self.F)])
        return powers[:count]

    def damped(self, factor: float) -> Realisation:
        """Multiply lag k by factor**k, which moves the poles and the AR roots inwards."""
        weights = factor ** np.arange(1, len(self.A) + 2)
        A = self.A * weights[:-1, None, None]
        return self._replace(A=A, F=self.F * factor, B=self.B * weights[-1])

    def in_sections(self) -> Realisation:
        """Return the same filter with a block of F for each pair of poles, and one for the last.

        A block is [[sum, 1], [-product, 0]], and the first series loads on its first state alone.
        Conjugate pairs come first, and larger poles before smaller ones.
        """
        poles, vectors = np.linalg.eig(self.F)
        order = np.lexsort((poles.imag, poles.real, -np.abs(poles), poles.imag == 0))
        poles, vectors = poles[order], vectors[:, order]
        vectors = vectors / (self.C[0] @ vectors)
        pairs = [poles[i : i + 2] for i in range(0, len(poles) - 1, 2)]
        single = [np.ones((1, 1))] * (len(poles) % 2)
        modes = scipy.linalg.block_diag(
            *(np.array([[1, 1], -pair[::-1]]) for pair in pairs), *single
        )
        change = (vectors @ np.linalg.inv(modes)).real
        F, B = np.linalg.solve(change, self.F @ change), np.linalg.solve(change, self.B)
        return self._replace(F=F, B=B, C=self.C @ change)

    def jacobian(self, count: int) -> Array:
        """Return the derivative of the first `count` lags in each entry of F, B and C.

        The shape is (entries, d, count d): the lags stand side by side.
        """
        (m, d, _), r = self.A.shape, len(self.F)
        powers, eye = self.powers(count - m), np.eye(d)
        left, right = self.C @ powers, powers @ self.B
        earlier = np.subtract.outer(np.arange(count - m), np.arange(count - m)) - 1
        before = np.where((earlier >= 0)[:, :, None, None], right[earlier], 0)
        parts = [
            np.tensordot(left, before, (0, 1)).transpose(1, 3, 0, 2, 4),
            np.einsum("kai,jb->ijakb", left, eye),
            np.einsum("ia,kjb->ijakb", eye, right),
        ]
        later = np.concatenate([part.reshape(-1, d, (count - m) * d) for part in parts])
        return np.concatenate([np.zeros((r * (r + 2 * d), d, m * d)), later], axis=2)


class LagPolynomials:
    """The VARMA model of a realisation: an MA part that clears the poles, times the filter.

    Its degree is the least q with q d >= r, and it solves Σ_j θ_j C F^(q-j) = 0. Where the
    loadings are too dependent for that, it is det(I - F z) I.
    """

    def __init__(self, of: Realisation) -> None:
        (d, r), self._of = of.C.shape, of
        powers = of.powers(-(-r // d) + 1)
        self._inverse = _left_inverse(of.C @ powers[:-1], np.linalg.norm(of.cholesky, axis=1))
        if self._inverse is not None:
            self.ma = -(of.C @ powers[-1] @ self._inverse)[::-1]
        else:
            self.ma, powers = np.poly(of.F)[1:, None, None].real * np.eye(d), of.powers(r + 1)
        self._powers = powers
        self._lags = np.concatenate([of.A, of.C @ powers[:-1] @ of.B])
        self.ar = self._lags.copy()
        for j, block in enumerate(self.ma):
            self.ar[j] -= block
            self.ar[j + 1 :] += block @ self._lags[: len(self._lags) - j - 1]

    def pull_back(self, in_ar: Array, in_ma: Array, in_cholesky: Array) -> Realisation:
        """Turn a gradient in the VARMA coefficients into the gradient in the realisation."""
        (A, F, B, C, _), lags, powers = self._of, self._lags, self._powers
        in_lags, in_ma = in_ar.copy(), in_ma - in_ar[: len(in_ma)]
        for j, block in enumerate(self.ma):
            in_lags[: len(lags) - j - 1] += block.T @ in_ar[j + 1 :]
            in_ma[j] += (in_ar[j + 1 :] @ adjoint(lags[: len(lags) - j - 1])).sum(axis=0)
        later, in_F = in_lags[len(A) :], np.zeros_like(F)
        in_B = (adjoint(C @ powers[:-1]) @ later).sum(axis=0)
        in_outputs = np.concatenate([later @ B.T, np.zeros_like(C)[None]])  # In each C F^k.
        if self._inverse is not None:
            shared = (in_ma[::-1] @ adjoint(self._inverse)).sum(axis=0)
            in_outputs[:-1] -= adjoint(self.ma[::-1]) @ shared
            in_outputs[-1] -= shared
        else:
            adjugate = np.eye(len(F))  # Its coefficients are those of Faddeev and LeVerrier.
            for block, slope in zip(self.ma, in_ma, strict=True):
                in_F -= np.trace(slope) * adjugate.T
                adjugate = F @ adjugate + block[0, 0] * np.eye(len(F))
        in_C = in_outputs[-1]
        for k in range(len(later) - 1, -1, -1):
            in_F += (C @ powers[k]).T @ in_C
            in_C = in_outputs[k] + in_C @ F.T
        return Realisation(in_lags[: len(A)], in_F, in_B, in_C, in_cholesky)


def _left_inverse(outputs: Array, units: Array) -> Array | None:
    """Invert the stacked C F^k from the left, as (q, r, d) blocks, unless they are near singular.

    The inverse is that of a system with further poles at zero, so that it brings in no MA root.
    """
    q, d, r = outputs.shape
    with np.errstate(all="ignore"):
        stacked = (outputs / units[:, None]).reshape(q * d, r)
        lengths = np.linalg.norm(stacked, axis=0)
        square = np.zeros((q * d, q * d))
        square[:, :r] = stacked / lengths
    if not np.isfinite(square).all():
        return None
    if r < q * d:
        square[:d, r:] = np.linalg.qr(np.linalg.svd(square[:, :r])[0][:d, r:])[0]
    u, s, vh = np.linalg.svd(square)
    if s[-1] < _DEPENDENT_LOADINGS * s[0]:
        return None
    return ((vh.T[:r] / s) @ u.T / lengths[:, None]).reshape(r, q, d).swapaxes(0, 1) / units


def realise(lags: Array, cholesky: Array, free_lags: int, poles: int) -> Realisation:
    """Fit poles to the lags after the free ones, by the Hankel method of Ho and Kalman."""
    d = len(cholesky)
    later = np.linalg.solve(cholesky, lags[free_lags:]) @ cholesky
    index = np.add.outer(*[np.arange(len(later) // 2)] * 2)
    hankel, shifted = (later[index + k].swapaxes(1, 2).reshape(len(index) * d, -1) for k in (0, 1))
    u, s, vh = np.linalg.svd(hankel)
    u, root, vh = u[:, :poles], np.sqrt(np.maximum(s[:poles], 1e-12)), vh[:poles]
    F = (u / root).T @ shifted @ (vh.T / root)
    B = np.linalg.solve(cholesky.T, (vh[:, :d] * root[:, None]).T).T
    return Realisation(lags[:free_lags], F, B, cholesky @ (u[:d] * root), cholesky)


def autoregression_of(ar: Array, ma: Array, count: int) -> Array:
    """Return the first lags of the infinite autoregression of a VARMA model."""
    lags = np.zeros((count, *ar.shape[1:]))
    lags[: len(ar)] += ar[:count]
    lags[: len(ma)] += ma[:count]
    for k in range(1, count):
        lags[k] -= (ma[:k] @ lags[:k][::-1][: len(ma)]).sum(axis=0)
    return lags
