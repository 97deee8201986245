"""T_n⁻¹ of a FARIMA process: Theorem 2.1 for its noise, Woodbury's identity for its filter."""

from __future__ import annotations

import math

import numpy as np

from tsinv._checks import Array, refuse_dense
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.phase_series import count_terms
from tsinv.errors import PrecisionError, PrecisionWarning
from tsinv.forms.fractional import FractionalForm
from tsinv.toeplitz.first_state import FirstState
from tsinv.toeplitz.fractional_noise import FractionalNoise
from tsinv.toeplitz.innovations import InnovationsSolver
from tsinv.toeplitz.solver import Solver

_SHORT_MEMORY, _MODEST_VARIANCE = 2048, 1e4
"""Up to these lags of the ARMA part, and this variance in innovation variances, the recursion keeps
eleven digits and costs less than the series."""
_REMEDY = "Move d away from ±1/2, or the ARMA roots away from the unit circle."


class LongMemorySolver(Solver):
    """The series for a `FarimaProcess`, at O(n) time and memory a column."""

    coordinates = "series"

    def __init__(self, process: FractionalForm, n: int, backward: bool) -> None:
        refuse_dense(
            n * (2 * process.order + 2), "The long-memory solver", "Lower n or the orders."
        )
        self.n, self._process, self._backward = n, process, backward

    @property
    def terms(self) -> int:
        """The norm of B is |sin(pi d)| for every n."""
        return count_terms(math.cos(math.pi * self._process.d) ** 2, EPS)

    @property
    def error_estimate(self) -> float:
        return self._discrepancy(self._start)

    def gram(self, y: Array) -> tuple[float, Array]:
        """The recursion is quicker, unless the series and the memory of its ARMA part are long."""
        if self.n < _SHORT_MEMORY or self._process.short_memory(_SHORT_MEMORY) < _SHORT_MEMORY:
            recursion = InnovationsSolver(self._process, self.n)
            if recursion.variance.item() < _MODEST_VARIANCE * self._process.arma.cov.item():
                return recursion.gram(y)
        return super().gram(y)

    @lazy
    def _noise(self) -> FractionalNoise:
        return FractionalNoise(self._process.d, self.n)

    @lazy
    def _start(self) -> FirstState | None:
        process, solve = self._process, self._noise.solve
        if not process.order:
            return None
        H, G = process.start_response(self.n), process.start_covariance(self.n)
        start = FirstState(solve, H, G, process.start_variance, _REMEDY)
        # Only large terms can cancel, so an ordinary model is spared the measurement.
        if EPS * start.growth > 1e-10 and (error := self._discrepancy(start)) > 1e-6:
            message = (
                f"T_n is so ill-conditioned that its inverse may be off by {error:.0e} of its "
                f"norm. {_REMEDY}"
            )
            if error > 1e-2:
                raise PrecisionError(message)
            warn(PrecisionWarning(message))
        return start

    def _discrepancy(self, start: FirstState | None) -> float:
        """Return how far the two parts of the theorem differ, on an impulse and on white noise.

        They run in opposite directions of time, and so share no rounding error. A residual would
        measure the condition of T_n instead, which the formulas do not suffer from.
        """
        y = np.zeros((self.n, 1, 2))
        y[0, 0, 0] = 1
        y[:, 0, 1] = np.random.default_rng(0).standard_normal(self.n)
        forward, backward = self._solve(y, start), self._solve(y[::-1], start)[::-1]
        difference = np.abs(forward - backward).max(axis=0) / np.abs(forward).max(axis=0)
        return float(difference.max() + 8 * EPS)

    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in a new array, for y of shape (n, 1, columns)."""
        if np.iscomplexobj(y):
            return self.solve(y.real) + 1j * self.solve(y.imag)
        return self._solve(y, self._start)

    def _solve(self, y: Array, start: FirstState | None) -> Array:
        process = self._process
        y = y[::-1] if self._backward else y
        if start is not None:
            u = process.to_noise(y)[:, 0]
            v = self._noise.solve(u) - start.correction(u)
            z = process.to_noise(v[::-1, None])[::-1]
        else:
            z = self._noise.solve(y[:, 0])[:, None]
        return (z[::-1] if self._backward else z) / process.sigma**2

    def logdet(self) -> float:
        """Return log det T_n, in O(n)."""
        scale = 2 * self.n * math.log(self._process.sigma)
        return float(scale + self._noise.logdet() + (self._start.logdet if self._start else 0))
