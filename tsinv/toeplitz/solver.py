"""The one interface in front of the closed form, the series of Theorem 2.1 and the recursion."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from tsinv._checks import Array, refuse_dense


class Solver(ABC):
    """T_n⁻¹ of one process at one length. Immutable, so threads may share it."""

    n: int
    dimension: int = 1
    coordinates: str
    """Either "poles" or "lags" for the closed form, "series" for Theorem 2.1, or "innovations"."""

    @property
    def terms(self) -> int | None:
        """The number of terms of Theorem 2.1 that reach the tolerance, if it is summed."""
        return None

    @property
    def error_estimate(self) -> float | None:
        """The error of that series, relative to its norm."""
        return None

    @property
    def memory(self) -> int:
        """The distance from the diagonal past which T_n⁻¹ is below rounding, or n or more."""
        return self.n

    @property
    def solve_error(self) -> float:
        """About the relative error of a solve, where nothing else warns of it."""
        return 0.0

    @abstractmethod
    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in a new array, for finite real or complex y of shape (n, d, columns)."""

    @abstractmethod
    def logdet(self) -> float:
        """Return log det T_n."""

    def block(self, s: int, t: int) -> Array:
        """Return the (d, d) block of T_n⁻¹ in block row s and block column t, counted from 0."""
        return self.solve(unit_column(self.n, self.dimension, t))[s].copy()

    def gram(self, y: Array) -> tuple[float, Array]:
        """Return log det T_n and the matrix y* T_n⁻¹ y, which is all that a likelihood needs."""
        return self.logdet(), np.tensordot(y.conj(), self.solve(y), ((0, 1), (0, 1)))


def unit_column(n: int, d: int, t: int) -> Array:
    """Return block column t of the identity, of shape (n, d, d)."""
    refuse_dense(n * d * d, "One block column", "Lower n.")
    unit = np.zeros((n, d, d))
    unit[t] = np.eye(d)
    return unit
