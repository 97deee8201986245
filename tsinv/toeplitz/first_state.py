"""Woodbury's identity for an ARMA filter applied to any stationary series v.

Undoing the filter from rest, by a triangular matrix A of determinant 1, leaves v plus the response
H x to the filter's first state. So, with G = Cov(v, x) and P = Cov x,

    A T_n A* = T_v + U Ω U*,    U = [H  G],    Ω = [[P, I], [I, 0]].
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.errors import PrecisionError


class FirstState:
    """What the first state adds to T_v⁻¹ and to log det T_v. `solve` is T_v⁻¹ on (n, columns)."""

    def __init__(
        self, solve: Callable[[Array], Array], H: Array, G: Array, P: Array, remedy: str
    ) -> None:
        k, U = len(P), np.hstack([H, G])
        Omega = np.block([[P, np.eye(k)], [np.eye(k), np.zeros((k, k))]])
        self._solved = solve(U)
        gram = adjoint(U) @ self._solved
        capacitance = np.eye(2 * k) + Omega @ gram
        sign, self.logdet = np.linalg.slogdet(capacitance)
        if not sign.real > 0:
            raise PrecisionError(f"T_n is singular in double precision. {remedy}")
        self._middle = np.linalg.solve(capacitance, Omega)
        self.growth = float((np.abs(Omega) @ np.abs(gram)).max())
        """The size of the terms that may cancel."""

    def correction(self, u: Array) -> Array:
        """Return T_v⁻¹ u - (A T_n A*)⁻¹ u."""
        return self._solved @ (self._middle @ (adjoint(self._solved) @ u))
