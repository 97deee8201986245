"""The two kinds of Toeplitz system whose finite solutions are compared with the infinite one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsinv._checks import Array, integer
from tsinv._lazy import lazy
from tsinv.analysis.convergence.conditions import symbol_of
from tsinv.analysis.convergence.filters import block_norms
from tsinv.analysis.convergence.majorants import majorants
from tsinv.analysis.convergence.required_length import find_length
from tsinv.analysis.convergence.right_hand_side import RightHandSide
from tsinv.analysis.convergence.short_past import predictor_deviation
from tsinv.analysis.convergence.symbol import UNDERFLOW, Symbol
from tsinv.errors import InputError, SizeLimitError
from tsinv.processes.base import Process

MAX_SIZE_ENTRIES = 10**7
"""The most numbers in the solution at the largest size."""

MAX_SIZES = 10_000
"""The most sizes in one table."""

_PASS_BUDGET = 3e6
_CALL_COST = 3e3
_SVD_COST = 10
_LOOKAHEAD = 2**14


class System(ABC):
    """T_n Z_n = Y_n for every n, beside T_∞ Z = Y."""

    def __init__(self, symbol: Symbol, columns: int, support: int) -> None:
        self.symbol = symbol
        self._entries = symbol.dimension * max(columns, symbol.dimension)
        self._support = support
        self._lookahead = min(symbol.memory, 4 * symbol.order + _LOOKAHEAD)
        self.limit = MAX_SIZE_ENTRIES // self._entries

    @property
    def rate(self) -> float | None:
        """The factor by which the predictor's error falls with each value, if it is geometric."""
        return self.symbol.rate

    def errors(self, sizes: Sequence[int]) -> Array:
        """Return the error at each size."""
        return np.array([self.error(n) for n in sizes])

    def error(self, n: int) -> float:
        """Return Σ_{k≤n} ‖z_{n,k} - z_k‖, or 0 if it is below the resolution."""
        error = float(block_norms(self._deviation(n)).sum())
        return 0.0 if error < self.resolution else error

    def required_length(self, tol: float) -> int:
        """Return the n from which the error stays within `tol`."""
        start = self._support + self.symbol.memory // 4 + self.symbol.order
        return find_length(self, tol, start)

    def read_sizes(self, sizes: Any, minimum: int = 1) -> list[int]:
        """Return the distinct sizes in the order given."""
        try:
            listed = list(zip(range(MAX_SIZES + 1), sizes, strict=False))
        except TypeError:
            listed = [(0, sizes)]
        if not listed:
            raise InputError("sizes is empty. Pass the lengths to study, such as [10, 20, 50].")
        if len(listed) > MAX_SIZES:
            raise SizeLimitError(
                f"sizes holds more than {MAX_SIZES:,} lengths, the limit. Pass fewer, "
                "for instance spaced geometrically."
            )
        lengths = list(dict.fromkeys(integer(n, "A size", minimum) for _, n in listed))
        if max(lengths) > self.limit:
            raise SizeLimitError(
                f"The size {max(lengths):,} is past the limit of {self.limit:,} for this model. "
                "Pass smaller sizes."
            )
        return lengths

    @lazy
    def resolution(self) -> float:
        """The smallest error that is told from zero."""
        precision = self.symbol.precision
        return max(precision * self._scale(), UNDERFLOW) if precision else UNDERFLOW

    def affordable(self, n: int) -> int:
        """Return the number of errors near n that one pass of a search computes."""
        weight = self._entries * (_SVD_COST if self._entries > 1 else 1)
        cost = _CALL_COST + weight * self._blocks(n) + self.symbol.cost(n)
        return int(np.clip(_PASS_BUDGET / cost, 8, 1024))

    @abstractmethod
    def omitted(self, n: int) -> Array:
        """Return ‖z_{n+1}‖, ‖z_{n+2}‖, ..., over a few seasons or the memory of the symbol."""

    @abstractmethod
    def _deviation(self, n: int) -> Array: ...

    @abstractmethod
    def _scale(self) -> float:
        """Return the size of Σ ‖z_k‖."""

    @abstractmethod
    def _blocks(self, n: int) -> int:
        """Return the number of blocks that one deviation passes over."""


class Predictors(System):
    """The predictor: z_k = φ_k* and y_k = gamma(k)*, for the time-reversed symbol."""

    @abstractmethod
    def tails(self, sizes: Sequence[int]) -> Array:
        """Return Σ_{k>n} ‖φ_k‖ at each n."""


class YuleWalker(Predictors):
    """The predictor of a process with short memory."""

    def __init__(self, symbol: Symbol) -> None:
        super().__init__(symbol, symbol.dimension, 0)

    def errors(self, sizes: Sequence[int]) -> Array:
        shared = self.symbol.shared_errors(sizes)
        errors = np.array([shared[n] if n in shared else self.error(n) for n in sizes])
        return np.where(errors < self.resolution, 0.0, errors)

    def majorants(self, sizes: Sequence[int]) -> Array:
        """Return the majorants of S₁ to S₄, of shape (len(sizes), 4)."""
        return majorants(self.symbol, sizes, self.symbol.gamma_norms(max(sizes) + 2), reverse=True)

    def tails(self, sizes: Sequence[int]) -> Array:
        return self.symbol.predictor_norms(max(sizes) + 2).tails[np.add(sizes, 1)]

    def omitted(self, n: int) -> Array:
        return self.symbol.predictor_terms(n + 1 + self._lookahead)[n + 1 :]

    def _deviation(self, n: int) -> Array:
        return predictor_deviation(self.symbol, n)

    def _scale(self) -> float:
        return float(self.symbol.predictor_norms(1).tails[0])

    def _blocks(self, n: int) -> int:
        return min(n, self.symbol.memory)


class GeneralSystem(System):
    """Any summable right-hand side."""

    def __init__(self, symbol: Symbol, rhs: Any) -> None:
        self.rhs = RightHandSide(rhs, symbol.dimension)
        super().__init__(symbol, self.rhs.head(1).shape[2], self.rhs.support)
        if not self.rhs.support:
            symbol.require_fast("A function as rhs", "Cut it off and pass an array.")

    def majorants(self, sizes: Sequence[int]) -> Array:
        """Return the majorants of S₁ to S₄, of shape (len(sizes), 4)."""
        y = self.rhs.norms(max(sizes) + 2, self.symbol.memory)
        return majorants(self.symbol, sizes, y, reverse=False)

    def omitted(self, n: int) -> Array:
        return block_norms(self.infinite_solution(max(n, self._support) + self._lookahead)[n:])

    def infinite_solution(self, count: int) -> Array:
        """Return z_1, ..., z_count."""
        return self.symbol.infinite_solution(self._needed(count))[:count]

    def _deviation(self, n: int) -> Array:
        return self.symbol.solution_deviation(n, self._needed(n))

    def _needed(self, n: int) -> Array:
        """Return the y_k on which z_1, ..., z_n depend."""
        return self.rhs.head(max(n + 1, self._support) if self._support else n + self.symbol.memory)

    def _scale(self) -> float:
        a = self.symbol.a_norms(1, tilde=True)
        return float(a.terms[0] * a.tails[0] * self.rhs.norms(2, 0).tails[1])

    def _blocks(self, n: int) -> int:
        return max(n, self._support) if self._support else n + self.symbol.memory


def system_of(process: Process, rhs: Any) -> YuleWalker | GeneralSystem:
    """Return the Yule-Walker system if `rhs` is None, and else the system with that side."""
    symbol = symbol_of(process)
    return YuleWalker(symbol) if rhs is None else GeneralSystem(symbol, rhs)
