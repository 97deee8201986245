"""T_n⁻¹ of a rational process: Theorems 5.1 and 5.2, and the solve of Section 6."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import (
    adjoint,
    embed,
    join_rows,
    lag_filter,
    split_rows,
    times_each,
    unembed,
    whiten,
)
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.realisation import lag_realisation
from tsinv.errors import PrecisionError, SizeLimitError
from tsinv.forms.lags import LagForm
from tsinv.kernels import grouping
from tsinv.kernels import solver as kernel
from tsinv.toeplitz.coordinates import kernel_form
from tsinv.toeplitz.entries import Entries, decimal_entries
from tsinv.toeplitz.solver import Solver

MAX_ROWS = 2**63 - 1
"""The largest d n."""

_SMALL_STATE = 32
"""Up to this state the formula for one block beats a solve, even in decimals."""

_MAX_DECIMAL_STATE = 64
_MAX_COLUMN = 2**25
"""The most numbers in a column that is solved for the sake of one block."""

_HARMLESS_GROWTH = 1e3
_TOLERANCE = 1e-9


class ClosedFormSolver(Solver):
    """The solver of a rational process. Building it takes no time or memory that grows with n."""

    def __init__(self, process: LagForm, n: int, coordinates: str = "auto") -> None:
        if n * process.dimension > MAX_ROWS:
            raise SizeLimitError(f"n is {n:,}, and d n must stay below 2**63. Pass a smaller n.")
        self.n, self.dimension = n, process.dimension
        self._process = process.invertible
        self._factors = kernel_form(self._process, n, coordinates)
        self.coordinates = self._factors.coordinates
        self._L = self._process.cholesky
        self._state = self._process.state_size * (2 if self._process.is_complex else 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._process, self.n, self.coordinates)

    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in a new array, for finite real or complex y of shape (n, d, columns)."""
        if self.n == 1:  # The recursions would reach a tiny inverse as a difference from 1.
            return times_each(self.block(0, 0), y)
        if self._process.is_complex:
            return join_rows(self._kernel.solve(split_rows(y)))
        if y.dtype.kind == "c":
            return self._kernel.solve(np.ascontiguousarray(y, complex).view(float)).view(complex)
        return self._kernel.solve(y)

    def block(self, s: int, t: int) -> Array:
        """Return the (d, d) block in block row s and block column t."""
        if self._phases:
            (row, phase), (column, other) = (divmod(i, self._factors.period) for i in (s, t))
            solver = self._phases[phase < self.n % self._factors.period]
            return solver.block(row, column) if phase == other else np.zeros((1, 1))
        if self._state > _SMALL_STATE:
            length, row, column = self._shortened(s, t)
            if length * self._factors.short[1].shape[-1] ** 2 <= _MAX_COLUMN:
                return self._colour(self._solved_block(length, row, column))
        growth = self._doubles.growth
        if growth > _HARMLESS_GROWTH and self._state <= _MAX_DECIMAL_STATE:
            block = self._decimals.block(s, t)
            return unembed(block) if self._process.is_complex else block
        self._require(EPS * growth <= _TOLERANCE)
        return self._colour(self._doubles.block(s, t))

    def gram(self, y: Array) -> tuple[float, Array]:
        """One real column needs only the forward filter."""
        if y.shape[2] > 1 or self._process.is_complex or np.iscomplexobj(y):
            return super().gram(y)
        logdet, quadratic = self._kernel.quadratic(y)
        scale = 2 * self.n * float(np.log(self._L.diagonal()).sum())
        return scale + logdet, np.full((1, 1), quadratic)

    def logdet(self) -> float:
        """Return log det T_n."""
        if self._phases:
            (shorter, longer), extra = self._phases, self.n % self._factors.period
            return (self._factors.period - extra) * shorter.logdet() + extra * longer.logdet()
        halves = 2 if self._process.is_complex else 1
        scale = 2 * self.n * float(np.log(self._L.diagonal().real).sum())
        if self._state > _SMALL_STATE and self._kernel.memory <= _MAX_COLUMN:
            return scale + self._kernel.logdet() / halves
        entries = self._doubles
        if entries.growth > _HARMLESS_GROWTH and self._state <= _MAX_DECIMAL_STATE:
            return self._decimals.logdet / halves
        self._require(EPS * entries.condition < _TOLERANCE * max(abs(entries.logdet), 1))
        return scale + entries.logdet / halves

    @property
    def memory(self) -> int:
        return self._kernel.memory + self._process.state_size

    @lazy
    def solve_error(self) -> float:  # type: ignore[override]
        """About the relative error of a solve: rounding, times the sum of squares of 1 / ma."""
        d, factors = self.dimension, [f for f in self._process.factors if len(f[1])]
        # The squares of one simple root add up to n at most.
        if not factors or (len(factors) == 1 and factors[0][1].size == 1):
            return EPS
        response = np.zeros((max(self._kernel.memory, 1), d, 1))
        response[0, :, 0] = [math.cos(i) for i in range(d)]
        for _, ma, period in factors:
            response = lag_filter(ma[:0], whiten(ma, self._L), period, response)
        return EPS * float(np.vdot(response, response).real)

    @lazy
    def _kernel(self) -> kernel.Solver:
        whitener = embed(self._whitener) if self._process.is_complex else self._whitener
        return self._factors.solver(self.n, whitener)

    @lazy
    def _phases(self) -> tuple[ClosedFormSolver, ...]:
        """For a seasonal factor alone, the solvers of its independent phases, short and long."""
        if self._factors.seasonal is None:
            return ()
        (ar, ma), seasonal, period = grouping.group(self._process.factors)
        if seasonal is None or ar.any() or ma.any() or self.n < period:
            return ()
        phase = LagForm([(*seasonal, 1)], self._L)
        return tuple(ClosedFormSolver(phase, self.n // period + extra) for extra in (0, 1))

    @lazy
    def _whitener(self) -> Array:
        return np.linalg.inv(self._L) if self.dimension > 1 else np.reciprocal(self._L)

    def _colour(self, block: Array) -> Array:
        """Take a block of the real, white process back to the process itself."""
        block = unembed(block) if self._process.is_complex else block
        return adjoint(self._whitener) @ block @ self._whitener

    def _shortened(self, s: int, t: int) -> tuple[int, int, int]:
        """Return (length, s, t) of the same block in a matrix with no stretch beyond the memory."""
        cap = self._kernel.memory + self._state
        before, between = min(s, t, cap), min(abs(s - t), 2 * cap)
        length = before + between + min(self.n - max(s, t), cap + 1)
        return (length, before, before + between) if s < t else (length, before + between, before)

    def _solved_block(self, length: int, s: int, t: int) -> Array:
        d = self._factors.short[1].shape[-1]
        # Late columns are the accurate ones, and the matrix of one series has both symmetries.
        if d == 1 and s + t < length - 1:
            s, t = length - 1 - s, length - 1 - t
        unit = np.zeros((length, d, d))
        unit[max(s, t)] = np.eye(d)
        block = self._factors.solver(length).solve(unit)[min(s, t)]
        return block if s < t else block.T

    @lazy
    def _doubles(self) -> Entries:
        """The formula of the white process: in the solver's coordinates, or multiplied out."""
        if self.coordinates == "poles" and self._factors.seasonal is None:
            F, K, C = self._factors.short
        else:
            self._require(self._process.state_size <= grouping.MAX_STATE)
            ar, ma = (whiten(part, self._L) for part in self._process.multiplied_out())
            form = lag_realisation(ar, ma, np.eye(len(self._L)))
            F, K, C = (
                embed(x) if self._process.is_complex else x for x in (form.F, form.K, form.C)
            )
        return Entries(F, K, C, np.eye(len(C)), self.n)

    @lazy
    def _decimals(self) -> Entries:
        return decimal_entries(self._process, self.n)

    def _require(self, accurate: bool) -> None:
        if not accurate:
            raise PrecisionError(
                f"An MA root lies on or very near the unit circle and the model has a state of "
                f"size {self._state:,}, so at n = {self.n:,} the answer is out of reach. "
                f"Use an n below {_MAX_COLUMN // len(self._L) ** 2:,}, or difference less."
            )
