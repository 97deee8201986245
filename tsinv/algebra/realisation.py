"""A rational process in innovations form, and the small matrices of the closed form.

    x_{t+1} = Φ x_t + K e_t,    y_t = C x_t + e_t,    Cov e = L L*,    F = Φ - K C

The paper's a_k are a_0 = -L⁻¹ and a_k = C̄ F^{k-1} K, with C̄ = L⁻¹ C.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import adjoint, gramian, square_root
from tsinv.algebra.eigenvalues import balance


class Expansion(NamedTuple):
    """The paper's Taylor coefficients from k = 0 on, each of shape (count, d, d)."""

    a: Array
    """Of -h⁻¹, with a_0 = -L⁻¹ for the Cholesky factor L of the innovation covariance."""
    c: Array
    """Of h."""
    a_tilde: Array
    """Of -h̃⁻¹, where h̃(z) = h_♯(z̄)*."""
    c_tilde: Array
    """Of h̃."""


@dataclass(frozen=True, eq=False)
class Realisation:
    """F (r, r), K (r, d), C (d, r) and the lower Cholesky factor L (d, d), real or complex."""

    F: Array
    K: Array
    C: Array
    L: Array

    @lazy
    def Phi(self) -> Array:
        """The transition matrix of the state."""
        return self.F + self.K @ self.C

    @lazy
    def P(self) -> Array:
        """The stationary covariance of the state."""
        return gramian(self.Phi, self.K @ self.L)[0]

    @lazy
    def a0(self) -> Array:
        """The paper's a_0 = -L⁻¹."""
        return -np.tril(np.linalg.inv(self.L))

    @lazy
    def C_bar(self) -> Array:
        """L⁻¹ C."""
        return -self.a0 @ self.C

    @lazy
    def covariances(self) -> tuple[Array, Array]:
        """gamma(0), and the N with gamma(k) = C Φ^{k-1} N for k >= 1."""
        cov, shared = self.L @ adjoint(self.L), self.P @ adjoint(self.C)
        return self.C @ shared + cov, self.Phi @ shared + self.K @ cov

    def gramian(self, n: int | None = None) -> tuple[Array, Array]:
        """Return Q_n, the sum of F*^t C̄* C̄ F^t over t < n, and F^n. None is n = ∞."""
        total, power = gramian(adjoint(self.F), adjoint(self.C_bar), n)
        return total, adjoint(power)

    def S(self, n: int | None = None) -> Array:
        """Return (I + P Q_n)⁻¹ P, the covariance of the first state given n observations."""
        s = np.linalg.solve(np.eye(len(self.F)) + self.P @ self.gramian(n)[0], self.P)
        return (s + adjoint(s)) / 2

    @lazy
    def reversed(self) -> Realisation:
        """The process run backwards, whose outer factor is the paper's h̃.

        For d > 1 every pole must lie inside the circle.
        """
        F, K, a0 = self.F, self.K, self.a0
        if len(a0) == 1:
            return Realisation(F.conj(), K.conj(), self.C.conj(), self.L)
        Q, prior = self.gramian()[0], square_root(self.P)
        r, R = len(F), adjoint(square_root(Q))
        # The first column of A is regressed on H, whose rows after the first compress to R F.
        # The normal equations would lose the cube of the digits that a slow pole costs here.
        design = np.vstack([self.C_bar @ prior, R @ F @ prior, np.eye(r)])
        target = np.vstack([a0, R @ K, np.zeros_like(K)])
        triangle = np.asarray(np.linalg.qr(np.hstack([design, target]), mode="r"))
        state = prior @ np.linalg.solve(triangle[:r, :r], triangle[:r, r:])
        root = np.linalg.inv(triangle[r:, r:])
        cov = root @ adjoint(root)
        E = adjoint(self.C_bar) @ a0 + adjoint(F) @ Q @ K
        return Realisation(adjoint(F), E, cov @ adjoint(F @ state - K), np.linalg.cholesky(cov))

    def precision_density(self, z: complex) -> Array:
        """Return w⁻¹ = h⁻¹* h⁻¹ at a point of the circle."""
        resolved = np.linalg.solve(np.eye(len(self.F)) - z * self.F, self.K)
        factor = self.a0 + z * self.C_bar @ resolved
        return adjoint(factor) @ factor

    def forward(self, count: int) -> tuple[Array, Array]:
        """Return the paper's a_k and c_k for k < count."""
        a = impulse_response(self.a0, self.C_bar, self.F, self.K, count)
        c = impulse_response(self.L, self.C, self.Phi, self.K @ self.L, count)
        return a, c

    def expansion(self, count: int) -> Expansion:
        """Return a_k, c_k, ã_k and c̃_k for k < count."""
        return Expansion(*self.forward(count), *self.reversed.forward(count))


def lag_realisation(ar: Array, ma: Array, cholesky: Array) -> Realisation:
    """Return the lag coordinates: F is the block companion matrix of the MA part."""
    d = len(cholesky)
    r = d * max(len(ar), len(ma))
    dtype = np.result_type(ar, ma, cholesky)
    K = np.zeros((r, d), dtype)
    K[: d * len(ma)] = ma.reshape(-1, d)
    F = np.eye(r, k=d, dtype=dtype)
    if r:
        F[:, :d] = -K
    K[: d * len(ar)] += ar.reshape(-1, d)
    return Realisation(F, K, np.eye(d, r, dtype=dtype), cholesky)


def balanced_companion(ma: Array) -> tuple[Array, Array]:
    """Return the block companion matrix of an MA part, balanced, and the scales that do so."""
    return balance(lag_realisation(ma[:0], ma, np.eye(ma.shape[-1])).F)


def phase_covariance(short: Realisation, season: Realisation, period: int) -> Array:
    """Return the joint covariance of one phase's share in the short state and its own state.

    The phases of a seasonal factor are independent, and the short factor's state is a sum over
    them, so no matrix of the period's size is needed.
    """
    leap = np.linalg.matrix_power(short.Phi, period)
    corner = np.zeros((len(season.F), len(short.F)))
    cascade = np.block([[leap, short.K @ season.C], [corner, season.Phi]])
    return gramian(cascade, np.concatenate([short.K, season.K]))[0]


def impulse_response(first: Array, left: Array, matrix: Array, right: Array, count: int) -> Array:
    """Return `first`, then left matrix^k right for k = 0, 1, ..., `count` blocks in all."""
    stride = math.isqrt(count) + 1
    rows, columns = [left], [right]
    for _ in range(stride - 1):
        rows.append(rows[-1] @ matrix)
    leap = np.linalg.matrix_power(matrix, stride)
    for _ in range(stride - 1):
        columns.append(leap @ columns[-1])
    d = len(first)
    blocks = (np.concatenate(rows) @ np.stack(columns)).reshape(-1, d, d)
    return np.concatenate([first[None], blocks])[:count]
