"""The deviations of a rational symbol, from its closed form.

A deviation is never the difference of two solutions. The closed form is
T_n⁻¹ = A_n* A_n - V* S_n V with V = H* A_n, and each deviation is A_n* H x for one small x:

    predictor        x = S_n F*ⁿ C*
    right-hand side  x = S_n V y + Σ_j F^j K y_{n+1+j}

The second holds for the process run backwards, with y_n, ..., y_1 in that order. There A_n* A_n is
the leading part of T_∞⁻¹, which makes this Theorem 5.2 (ii).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.eigenvalues import balance
from tsinv.algebra.poles.jordan import pole_realisation
from tsinv.algebra.realisation import Realisation
from tsinv.analysis.convergence.filters import (
    Norms,
    StateSpace,
    block_norms,
    covariance_filter,
    inverse_filter,
    outer_filter,
)
from tsinv.analysis.convergence.symbol import EXPLICIT_ENTRIES, ArmaSymbol
from tsinv.forms.lags import LagForm

_LARGE_STATE = 48
_NEAR_CIRCLE = 0.99
_SHARED_ROWS, _SHARED_ENTRIES = 2048, 2**21
"""The most rows d n, and numbers in all the Q_n, for which sizes share their work."""
_BATCH_COLUMNS = 64


class RationalSymbol(ArmaSymbol):
    """Any ARMA symbol, with its seasons multiplied out. A deviation costs the cube of the state."""

    def __init__(self, process: LagForm) -> None:
        self._forward = _without_cancelled_lead(process, process.pole_radius)
        self._a = inverse_filter(self._forward)
        super().__init__(process, self._a.memory)

    def c_total(self, tilde: bool) -> float:
        system = outer_filter(self._backward if tilde else self._forward)
        return float(self._slow_norms(system, 1).tails[0])

    def gamma(self, count: int) -> Array:
        return self._gamma.impulse(count)

    @property
    def gamma_memory(self) -> float:
        return self._gamma.memory

    def gamma_norms(self, count: int) -> Norms:
        return self._slow_norms(self._gamma, count)

    def phase(self, count: int) -> Array:
        outputs, state = self._a.run(outer_filter(self._backward).impulse(self.memory)[::-1])
        return np.concatenate([outputs[-1:], self._a.response(state, count - 1)])

    def predictor_deviation(self, n: int) -> Array:
        x = self._forward
        state = _start_covariance(x, self._a, n) @ self._a.adjoint.advance(adjoint(x.C), n)
        return -self._deviation(self._a, state, n)

    def shared_errors(self, sizes: Sequence[int]) -> dict[int, float]:
        """One H gives every Q_n as a running sum, and the deviations are filtered side by side."""
        x, d, r = self._forward, self.dimension, len(self._forward.F)
        # Within a season the closed form may cancel, which `short_past` mends size by size.
        shortest = self.order if len(self.process.factors) > 1 else 1
        longest = min(_SHARED_ROWS // d, _SHARED_ENTRIES // max(r * r, 1))
        n = np.array(sorted(n for n in sizes if shortest <= n <= longest))
        if len(n) < 8 or not r:
            return {}
        H = self._a.response(np.eye(r), n[-1] + 1)
        Q = np.cumsum(adjoint(H) @ H, axis=0)[n - 1]
        states = np.linalg.solve(np.eye(r) + x.P @ Q, x.P[None]) @ adjoint(x.L @ H[n])
        errors, width = [], max(_BATCH_COLUMNS // d, 1)
        for first in range(0, len(n), width):
            lengths, columns = n[first : first + width], states[first : first + width]
            rows = lengths[-1]
            pushed = H[rows - 1 :: -1].reshape(-1, r) @ columns.swapaxes(0, 1).reshape(r, -1)
            pushed = pushed.reshape(rows, d, -1)
            pushed *= np.arange(rows, 0, -1)[:, None, None] <= lengths.repeat(d)
            blocks = self._a.adjoint.run(pushed)[0].reshape(rows, d, -1, d).swapaxes(1, 2)
            errors += block_norms(blocks.reshape(-1, d, d)).reshape(rows, -1).sum(axis=0).tolist()
        return dict(zip(n.tolist(), errors, strict=True))

    def solution_deviation(self, n: int, y: Array) -> Array:
        if self.dimension > 1 and self.process.pole_radius > _NEAR_CIRCLE:
            # The state of the backward process is then large, and its terms cancel.
            return super().solution_deviation(n, y)
        system = self._a_tilde
        innovations, _ = system.run(y[n - 1 :: -1])
        _, seen = system.adjoint.run(innovations[::-1])
        _, unseen = system.run(y[: n - 1 : -1])
        start = _start_covariance(self._backward, system, n)
        return self._deviation(system, start @ seen + unseen, n)

    def infinite_solution(self, y: Array) -> Array:
        return self._a_tilde.adjoint.run(self._a_tilde.run(y[::-1])[0][::-1])[0]

    def cost(self, n: int) -> float:
        return self.order**3 / 200

    def _a_sequence(self, count: int, tilde: bool = False) -> Array:
        return (self._a_tilde if tilde else self._a).impulse(count)

    @lazy
    def _backward(self) -> Realisation:
        if self.dimension > 1 and self.is_slow:
            return _slow_modes_apart(self.process.reversed_realisation())
        return self._forward.reversed

    @lazy
    def _a_tilde(self) -> StateSpace:
        return inverse_filter(self._backward)

    @lazy
    def _gamma(self) -> StateSpace:
        return covariance_filter(self._forward)

    def _deviation(self, system: StateSpace, state: Array, n: int) -> Array:
        """Return A_n* H state, last block first."""
        return system.adjoint.run(system.response(state, min(n, self.memory))[::-1])[0]

    def _slow_norms(self, system: StateSpace, count: int) -> Norms:
        return system.norms(count, EXPLICIT_ENTRIES // self.dimension**2)


def _slow_modes_apart(x: Realisation) -> Realisation:
    """Give the modes near the circle coordinates of their own, scaled to the others' size.

    Backwards, such a mode has a huge gain and a tiny output. Mixed with the rest, they cancel.
    """
    F, scale = balance(x.F)
    F, basis, count = scipy.linalg.schur(F, sort=lambda *parts: abs(complex(*parts)) > _NEAR_CIRCLE)
    K, C = adjoint(basis) @ (x.K / scale[:, None]), (x.C * scale) @ basis
    gains = np.linalg.norm(K @ x.L, axis=1)
    sizes = np.ones(len(F))
    if 0 < count < len(F):
        sizes[:count] = max(gains[:count].max() / max(gains[count:].max(), 1.0), 1.0)
    return Realisation(F * sizes / sizes[:, None], K / sizes[:, None], C * sizes, x.L)


def _start_covariance(realisation: Realisation, system: StateSpace, n: int) -> Array:
    """Return S_n, at the cost of one solve where the state is a long shift register.

    There H is block Toeplitz, so Q_n = H* H follows from its first block column.
    """
    d, r = realisation.C.shape
    if r < _LARGE_STATE or not np.array_equal(realisation.F[:, d:], np.eye(r, r - d)):
        return realisation.S(n)
    Q = np.empty((r, r), np.result_type(system.A, system.C))
    Q[:, :d] = system.adjoint.run(system.response(np.eye(r, d), n)[::-1])[1]
    Q[:d] = adjoint(Q[:, :d])
    last = system.adjoint.advance(adjoint(system.C), n - 1)[:-d]
    lost = last @ adjoint(last)
    for i in range(d, r):
        Q[i, d:] = Q[i - d, :-d] - lost[i - d]
    return np.linalg.solve(np.eye(r) + realisation.P @ Q, realisation.P)


def _without_cancelled_lead(process: LagForm, rate: float) -> Realisation:
    """Return lag coordinates, unless an AR root cancels their slowest mode.

    Rounding would excite that mode, and it would soon hide the true, faster decay.
    """
    lags = process.realisation
    poles = process.fractions.multiplicities.sum()
    # In a companion matrix, each vanishing row of the first block column ends one chain early.
    modes = np.flatnonzero(lags.F[:, : process.dimension].any(axis=1)).max(initial=-1) + 1
    if poles < modes and np.abs(np.linalg.eigvals(lags.F)).max() > rate * (1 + 1e-4):
        L = lags.L
        white = pole_realisation(process.fractions.times(L), not process.is_complex)
        return Realisation(white.F, white.K @ np.linalg.inv(L), L @ white.C, L)
    return lags
