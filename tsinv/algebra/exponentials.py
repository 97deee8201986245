"""Fractional noise, (1 - B)^d v = e with unit variance, as a sum over real poles.

With s = sin(pi d) / pi, its coefficients for k >= 1 are Laplace transforms:

    a_k      = s ∫ exp(-kt) (exp(t) - 1)^d dt
    beta_k   = s ∫ exp(-(k - d) t) dt
    gamma(k) = s ∫ exp(-(k + d) t) (1 - exp(-t))^(-2d) dt

The trapezoid rule in log t, whose error is about exp(-pi² / STEP) for every k, turns each into a
sum of powers of the poles exp(-t). The rates t are the same for every d and n.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.linalg import toeplitz

from tsinv._checks import Array

STEP = 0.25
RATES = np.exp(STEP * np.arange(-560, 19))
"""From 1e-61, where the square root of a rate times any n is below rounding, up to 90."""

CHUNK = 256


def strength(d: float) -> float:
    """Return s = sin(pi d) / pi."""
    return math.sin(math.pi * d) / math.pi


def binomial_series(power: float, count: int) -> Array:
    """Return the first `count` Taylor coefficients of (1 - z)^power."""
    k = np.arange(1, count)
    return np.cumprod(np.concatenate([[1.0], (k - 1 - power) / k]))[:count]


def noise_autocovariance(d: float, n: int) -> Array:
    """Return gamma(0), ..., gamma(n - 1)."""
    k = np.arange(1, n)
    variance = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
    return np.cumprod(np.concatenate([[variance], (k - 1 + d) / (k - d)]))


def autocovariance_weights(d: float) -> Array:
    """Return the weights for which gamma(k) = Σ weights exp(-k RATES), for k >= 1."""
    weights = strength(d) * STEP * RATES * np.exp(-d * RATES) * (-np.expm1(-RATES)) ** (-2 * d)
    # The poles below the first are all 1 to rounding, and their weights are a geometric series.
    weights[0] /= -math.expm1(-STEP * (1 - 2 * d))
    return weights


class Powers:
    """The matrix of exp(-k t), for k = 1..n and t in RATES, applied without being formed.

    Writing k as a multiple of a chunk plus a remainder leaves two small tables and one matrix
    product. Poles whose n-th power is 1 to rounding share one column.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        self.first = int(np.searchsorted(RATES, 1e-17 / n))
        """The index of the rate that also stands for all smaller ones."""
        chunk = min(n, max(CHUNK, math.isqrt(n)))
        self._within = _decay(np.arange(1, chunk + 1), RATES[self.first :])
        self._between = _decay(np.arange(0, n, chunk), RATES[self.first :])
        self._near = _decay(np.arange(min(n, CHUNK) + 1), RATES[self.first :])

    def moments(self, y: Array) -> Array:
        """Return Σ_k exp(-k t) y_k, of shape (rates, columns), for real y of shape (n, columns)."""
        parts = _chunks(y, len(self._within)) @ self._within
        parts = parts.reshape(y.shape[1], *self._between.shape)
        sums = np.einsum("cij,ij->jc", parts, self._between)
        return np.concatenate([np.repeat(sums[:1], self.first, axis=0), sums])

    def sequence(self, weights: Array) -> Array:
        """Return Σ_t exp(-k t) weights_t, of shape (n, columns); the transpose of `moments`."""
        merged = self._merged(weights).T
        parts = (merged[:, None, :] * self._between).reshape(-1, merged.shape[1]) @ self._within.T
        return parts.reshape(len(merged), len(self._between) * len(self._within))[:, : self.n].T

    def filter(self, head: Array, weights: Array, y: Array) -> Array:
        """Return Σ_k a_k y_{t-k} in O(n), where a_k = Σ_t exp(-k t) weights_t for k >= 1.

        `head` holds the first CHUNK of the a_k, which act within a chunk. All earlier chunks act
        through one state for each pole.
        """
        chunk, rates = len(self._near) - 1, RATES[self.first :]
        rows, chunks = _chunks(y, chunk), -(-self.n // chunk)
        states = (rows @ self._near[:0:-1].copy()).reshape(y.shape[1], chunks, len(rates))
        loss = np.expm1(-chunk * rates)  # A factor this near 1 would lose its digits.
        for before, state in pairwise(states.swapaxes(0, 1)):
            state += before + loss * before
        result = (rows @ np.triu(toeplitz(head[:chunk]))).reshape(y.shape[1], chunks, chunk)
        result[:, 1:] += states[:, :-1] @ (self._near[:-1] * self._merged(weights)).T
        return result.reshape(y.shape[1], chunks * chunk)[:, : self.n].T

    def _merged(self, weights: Array) -> Array:
        merged = weights[self.first :].copy()
        merged[0] += weights[: self.first].sum(axis=0)
        return merged


@lru_cache(maxsize=4)
def powers(n: int) -> Powers:
    """Return the tables for length n, which a likelihood profile shares among all its d."""
    return Powers(n)


def _chunks(y: Array, chunk: int) -> Array:
    """Cut each column of y into rows of this length, with zeros after its end."""
    rows = np.zeros((y.shape[1], len(y) + -len(y) % chunk))
    rows[:, : len(y)] = y.T
    return rows.reshape(-1, chunk)


def _decay(steps: Array, rates: Array) -> Array:
    exponents = np.outer(steps, rates)
    # Exact zeros keep subnormal numbers, which are slow, out of the products.
    return np.exp(-np.minimum(exponents, 100)) * (exponents < 100)
