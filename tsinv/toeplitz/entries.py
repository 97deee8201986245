"""Single blocks and the determinant of the closed form, in O(log n) small matrix products.

With weight = Σ⁻¹, Q_m the sum of F*^t C* Σ⁻¹ C F^t over t < m, and S = (I + P Q_n)⁻¹ P,

    T_n⁻¹[s, t] = (A* A)[s, t] - V_s* S V_t,     V_t = F*^t (F* Q_{n-1-t} K - C* Σ⁻¹)

A pole on the circle makes both terms grow like a power of n while their difference does not. The
same code therefore runs on doubles and, where these would lose the digits, on long decimals.
"""

from __future__ import annotations

import decimal
import functools
import math
from decimal import Decimal
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import embed
from tsinv.errors import PrecisionError
from tsinv.forms.lags import LagForm

_MAX_DIGITS = 600
_VANISHED = 1e-300

_decimals = np.frompyfunc(Decimal, 1, 1)


class _Powers:
    """The powers of a matrix a and the sums of a'^t b a^t, tabled at t = 1, 2, 4, ..."""

    def __init__(self, a: Array, b: Array, n: int, floor: float = _VANISHED) -> None:
        self._table = [(a, b)]
        while len(self._table) < n.bit_length() and np.abs(a).max(initial=0) > floor:
            a, b = a @ a, b + a.T @ b @ a
            self._table.append((a, b))

    @property
    def last_sum(self) -> Array:
        """The sum that the table ends with."""
        return self._table[-1][1]

    def _steps(self, m: int) -> list[tuple[Array, Array]]:
        """Split m into powers of two. Past the end of the table the powers have vanished."""
        if m >> len(self._table):
            return self._table[-1:]
        return [entry for j, entry in enumerate(self._table) if m >> j & 1]

    def power(self, m: int, x: Array, transposed: bool = False) -> Array:
        """Return a^m x, or a'^m x."""
        if m >> len(self._table):
            return 0 * x
        for a, _ in self._steps(m):
            x = (a.T if transposed else a) @ x
        return x

    def sum(self, m: int, x: Array) -> Array:
        """Return the sum over t < m, times x."""
        terms, total = [], 0 * x
        for a, b in self._steps(m):
            terms.append((a, b @ x))
            x = a @ x
        for a, term in reversed(terms):
            total = term + a.T @ total
        return total


class Entries:
    """The formula for a real (F, K, C, Σ), in doubles, or in decimals of the given length."""

    def __init__(self, F: Array, K: Array, C: Array, cov: Array, n: int, digits: int = 0) -> None:
        self._n, self._F, self._K, self._C = n, F, K, C
        self._context = _context(digits)
        identity = np.eye(len(F), dtype=int).astype(F.dtype)
        with decimal.localcontext(self._context), np.errstate(all="ignore"):
            self._weight, cov_logdet = _invert(cov)
            self._powers = _Powers(F, C.T @ self._weight @ C, n)
            floor = 10.0 ** -(max(digits, 24) / 2)
            P = _Powers((F + K @ C).T, K @ cov @ K.T, 2**64, floor).last_sum
            Q = self._powers.sum(n, identity)
            system = identity + P @ Q
            inverse, logdet = _invert(system)
            self._S = inverse @ P
            self.logdet = n * cov_logdet + logdet
            """log det T_n."""
            self.condition = _norm(system) * _norm(inverse)
            """That of I + P Q_n, which governs the determinant."""
            self.growth = max(_norm(K.T @ Q @ K @ cov), _norm(P @ Q), self.condition)
            """About how far the terms of a block exceed the block."""

    def block(self, s: int, t: int) -> Array:
        """Return the block in row s and column t."""
        if s < t:
            return self.block(t, s).T
        K, powers = self._K, self._powers
        with decimal.localcontext(self._context), np.errstate(under="ignore"):
            gram, reach = self._weight, K
            if s > t:
                reach = powers.power(s - t - 1, K)
                gram, reach = -self._weight @ self._C @ reach, self._F @ reach
            gram = gram + K.T @ powers.sum(self._n - 1 - s, reach)
            return (gram - self._v(s).T @ self._S @ self._v(t)).astype(float)

    def _v(self, t: int) -> Array:
        end = self._F.T @ self._powers.sum(self._n - 1 - t, self._K) - self._C.T @ self._weight
        return self._powers.power(t, end, transposed=True)


def decimal_entries(process: LagForm, n: int) -> Entries:
    """Return the formula in as many digits as it needs, from the exact coefficients."""
    digits = 80
    while digits <= _MAX_DIGITS:
        with decimal.localcontext(_context(digits)):
            entries = Entries(*_decimal_coordinates(process), n, digits)
        if entries.growth < Decimal(10) ** ((digits - 20) // 2):
            return entries
        digits *= 2
    raise PrecisionError(
        f"At n = {n:,} the answer hangs on digits that the MA coefficients do not have: rounding "
        "has split a repeated root on the unit circle. Use a smaller n, or difference less."
    )


def _decimal_coordinates(process: LagForm) -> tuple[Array, Array, Array, Array]:
    """Multiply the factors out without rounding, and return real lag coordinates and Σ."""
    d = process.dimension * (2 if process.is_complex else 1)
    identity = np.eye(d, dtype=int).astype(object)

    def exact(blocks: Array) -> Array:
        return np.asarray(_decimals(embed(blocks) if process.is_complex else blocks))

    def times(product: Array, factor: tuple[Array, int]) -> Array:
        coefficients, period = factor
        grown = np.zeros((len(product) + period * len(coefficients), d, d), object)
        for j, block in enumerate([identity, *exact(coefficients)]):
            grown[j * period : j * period + len(product)] += product @ block
        return grown

    ar = functools.reduce(times, [(-a, s) for a, _, s in process.factors], identity[None])
    ma = functools.reduce(times, [(m, s) for _, m, s in process.factors], identity[None])
    r = d * (max(len(ar), len(ma)) - 1)
    F, K = np.eye(r, k=d, dtype=int).astype(object), np.zeros((r, d), object)
    K[: d * (len(ma) - 1)] = ma[1:].reshape(-1, d)
    F[:, :d] = -K[:, :r]
    K[: d * (len(ar) - 1)] -= ar[1:].reshape(-1, d)
    return F, K, np.eye(d, r, dtype=int).astype(object), exact(process.cov)


def _context(digits: int) -> decimal.Context:
    return decimal.Context(
        max(digits, 28), decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[]
    )


def _norm(matrix: Array) -> Any:
    """Return the largest entry, and infinity for NaN."""
    size = np.abs(matrix).max(initial=0)
    return size if size == size else type(size)("inf")


def _invert(matrix: Array) -> tuple[Array, float]:
    """Return the inverse, infinite if there is none, and the logarithm of |det|."""
    size = len(matrix)
    if matrix.dtype != object:
        try:
            return np.linalg.inv(matrix), float(np.linalg.slogdet(matrix)[1])
        except np.linalg.LinAlgError:
            return np.full_like(matrix, np.inf), math.inf
    work = _decimals(np.hstack([matrix, np.eye(size, dtype=int).astype(object)]))
    determinant = Decimal(1)
    for j in range(size):
        pivot = j + int(np.abs(work[j:, j]).argmax())
        work[[j, pivot]] = work[[pivot, j]]
        determinant *= abs(work[j, j])
        row = work[j] / work[j, j]
        work -= np.outer(work[:, j], row)
        work[j] = row
    return work[:, size:], float(determinant.ln())
