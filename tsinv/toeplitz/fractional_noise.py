"""Theorem 2.1 for fractional noise, summed in one small linear solve.

Cutting the sums over l off would converge far too slowly. But b, f and x of `series` are all
sums of powers of the poles of `algebra.exponentials`, so each is held by one weight a pole, and
B is a small matrix on those weights. For one real series B* = B, and the series splits in two:

    2 x = (I - B)⁻¹ (b + f) + (I + B)⁻¹ (b - f).

For rates t far below 1 / n, B is a convolution in log t, and the weights of (I ∓ B)⁻¹ r are half
those of r plus a multiple of t^(1 ∓ d). Continuing them by that law stands for infinitely many
poles, so the system has under 200 unknowns for every n, however near |d| is to 1/2.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from tsinv._checks import Array
from tsinv.algebra import exponentials
from tsinv.algebra.exponentials import CHUNK, RATES, STEP

_ROOTS = np.sqrt(RATES)[:, None]
"""Weights are held divided by these, which makes B symmetric at small rates, and well scaled."""


@cache
def _overlaps() -> Array:
    """Return the inner products of the poles' sequences, 1 / (1 - p_i p_j), scaled."""
    return STEP * _ROOTS * _ROOTS.T / -np.expm1(-np.add.outer(RATES, RATES))


class FractionalNoise:
    """T_n⁻¹ and log det T_n of (1 - B)^d v = e, at unit innovation variance."""

    def __init__(self, d: float, n: int) -> None:
        self._d, self._n = d, n
        self._a = -exponentials.binomial_series(d, CHUNK)
        self._powers = exponentials.powers(n)
        strength = exponentials.strength(d)
        self._a_weights = strength * STEP * _ROOTS * np.expm1(RATES[:, None]) ** d
        self._beta_weights = strength * _ROOTS * np.exp(d * RATES[:, None])

        # Below these rates the power law holds, and above them B vanishes.
        first, stop = self._powers.first, int(np.searchsorted(RATES, 45 / (n + 1 - d)))
        self._unknown = slice(first, stop)
        decay = strength * np.exp(-(n + 1 - d) * RATES[first:stop, None])
        self._B = decay * _overlaps()[first:stop]
        self._halves = []
        for sign in (1, -1):
            law = np.exp(STEP * (0.5 - sign * d) * np.arange(-first, 0))
            system = np.eye(stop - first) - sign * self._B[:, first:stop]
            system[:, 0] -= sign * (self._B[:, :first] @ law)
            self._halves.append((sign, law, lu_factor(system, check_finite=False)))

    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y, for real y of shape (n, columns)."""
        b = self._a_weights * self._powers.moments(y)
        f = self._a_weights * self._powers.moments(y[::-1])
        first, stop = self._unknown.start, self._unknown.stop
        x = np.zeros_like(b)
        for sign, law, factors in self._halves:
            half = (b + sign * f) / 2
            half[:first] = (half[:first] - np.outer(law, half[first])) / 2
            outside = self._B[:, :first] @ half[:first] + self._B[:, stop:] @ half[stop:]
            known = half[first:stop] + sign * outside
            # LAPACK's wrapper shifts the pivots in place, so threads must not share them.
            half[first:stop] = lu_solve((factors[0], factors[1].copy()), known, check_finite=False)
            half[:first] += np.outer(law, half[first])
            x += half
        correction = self._powers.sequence(self._beta_weights * (_overlaps() @ x))
        return self._filter((self._filter(y) + correction)[::-1])[::-1]

    def _filter(self, y: Array) -> Array:
        """Return A_n y. Its adjoint is the same filter with time reversed."""
        return self._powers.filter(self._a, (self._a_weights * _ROOTS)[:, 0], y)

    def logdet(self) -> float:
        """Return log det T_n, from the partial autocorrelations d / (k - d).

        Szegő's constant is infinite here, and det(I - B* B) is zero.
        """
        d, k = self._d, np.arange(1, self._n)
        # 1 - (d / (k - d))² is factored at k = 1, where it cancels as d nears 1/2.
        shrinkage = np.log1p(-((d / (k - d)) ** 2))
        shrinkage[:1] = math.log1p(-2 * d) - 2 * math.log1p(-d)
        variance = exponentials.noise_autocovariance(d, 1)[0]
        return float(self._n * math.log(variance) + (self._n - k) @ shrinkage)
