"""A symbol w under the conditions of Theorem 4.1: its sequences, and the deviations z_n - z."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.algebra.sequences import padded
from tsinv.analysis.convergence import baxter
from tsinv.analysis.convergence.filters import Norms, block_norms
from tsinv.analysis.convergence.slow_tail import slow_tail
from tsinv.errors import PrecisionWarning, SizeLimitError
from tsinv.forms.lags import LagForm

MAX_MEMORY_ENTRIES = 5_000_000
"""The most numbers in the a_k that are summed one by one."""

EXPLICIT_ENTRIES = 2**20
"""The most numbers in the c_k or the gamma(k) that are."""

UNDERFLOW = 1e-280
"""Below this, products lose their digits to underflow."""

_BEFORE_QUADRATURE = 4096
_QUADRATURE_MARGIN = 1.05
_WARN_ABOVE = 1e-2


class Symbol(ABC):
    """With `tilde`, a method speaks of ã and c̃ in place of a and c."""

    dimension: int
    memory: int
    """The number of lags after which the a_k and ã_k are negligible."""
    order: int
    """The number of lags before their decay sets in."""
    rate: float | None = None
    precision: float = 0.0
    """The error of a deviation beside the solution, or 0 if it is relative to the deviation."""

    @abstractmethod
    def a_norms(self, count: int, tilde: bool) -> Norms:
        """Return the norms of a_0, a_1, ...."""

    @abstractmethod
    def c_total(self, tilde: bool) -> float:
        """Return Σ ‖c_k‖."""

    @abstractmethod
    def gamma_norms(self, count: int) -> Norms:
        """Return the norms of gamma(0), gamma(1), ...."""

    @abstractmethod
    def predictor_norms(self, count: int) -> Norms:
        """Return the norms of φ_k = c_0 a_k, from φ_0 = -I on."""

    def predictor_terms(self, count: int) -> Array:
        """Return those norms without their tails, which may cost much less."""
        return self.predictor_norms(count).terms

    @abstractmethod
    def phase(self, count: int) -> Array:
        """Return beta_k = Σ_j a_{j+k} c̃_j for k < count."""

    @abstractmethod
    def predictor_deviation(self, n: int) -> Array:
        """Return (φ_{n,k} - φ_k)* for rising k up to n, from where it is not negligible."""

    def shared_errors(self, sizes: Sequence[int]) -> dict[int, float]:
        """Return the predictor's error at those sizes that are cheaper together than one by one."""
        return {}

    @abstractmethod
    def solution_deviation(self, n: int, y: Array) -> Array:
        """Return the z_{n,k} - z_k in any order, for more than n of y_k and zeros after."""

    @abstractmethod
    def infinite_solution(self, y: Array) -> Array:
        """Return z_1, ..., z_m of T_∞ Z = Y, for y_1, ..., y_m followed by zeros."""

    @abstractmethod
    def cost(self, n: int) -> float:
        """Return the work of one deviation besides its passes over n blocks, in such blocks."""

    @property
    def is_slow(self) -> bool:
        """Whether the a_k take too long to die out for all of them to be listed."""
        return self.memory * self.dimension**2 > MAX_MEMORY_ENTRIES

    def require_fast(self, what: str, remedy: str) -> None:
        """Refuse `what`, which needs every a_k, if the symbol is slow."""
        if self.is_slow:
            raise SizeLimitError(
                f"{what} needs all the predictor coefficients, and they take {self.memory:.1e} "
                f"lags to die out, past the limit of {MAX_MEMORY_ENTRIES // self.dimension**2:,}: "
                f"an MA root is very near the unit circle. {remedy}"
            )


class ArmaSymbol(Symbol):
    """A rational symbol. All its results keep their relative accuracy down to underflow."""

    def __init__(self, process: LagForm, memory: float) -> None:
        """Take an invertible process with no pole on the circle."""
        self.process, self.dimension = process, process.dimension
        self.rate = rate = process.pole_radius
        self.order = process.state_size
        # The powers of a matrix with a repeated root near the circle may never be seen to vanish.
        self.memory = int(min(memory, max(100 / (1 - rate), 2 * MAX_MEMORY_ENTRIES)))

    @property
    @abstractmethod
    def gamma_memory(self) -> float:
        """The number of lags after which the gamma(k) are negligible."""

    @abstractmethod
    def gamma(self, count: int) -> Array:
        """Return gamma(k) for k < count."""

    @abstractmethod
    def _a_sequence(self, count: int, tilde: bool = False) -> Array:
        """Return a_k for k < count, or ã_k."""

    def predictor_terms(self, count: int) -> Array:
        return block_norms(self.process.cholesky @ self._a_sequence(count))

    def predictor_norms(self, count: int) -> Norms:
        phi, remainder, error = self._listed(self.process.cholesky, count)
        if error > _WARN_ABOVE * remainder:
            warn(
                PrecisionWarning(
                    "Several poles are very near the unit circle, so the tail has a relative "
                    "error of "
                    f"about {error / remainder:.1g}. The error does not depend on it. Difference "
                    "less."
                )
            )
        return Norms.of(phi, count, remainder)

    def a_norms(self, count: int, tilde: bool) -> Norms:
        a, remainder, error = self._listed(
            np.eye(self.dimension), count, tilde and self.dimension > 1
        )
        return Norms.of(a, count, _QUADRATURE_MARGIN * remainder + 2 * error)

    def solution_deviation(self, n: int, y: Array) -> Array:
        reach = self._reach()
        z = self.infinite_solution(padded(y, max(len(y), n) + reach))
        return baxter.solution_deviation(self.process, self._spanned(len(z)), z[n:], n)

    def _listed(self, left: Array, count: int, tilde: bool = False) -> tuple[Array, float, float]:
        """Return `count` or more of `left` a_k, the sum of the norms of the rest, and its error."""
        length, remainder = count + self.memory, (0.0, 0.0)
        if self.is_slow:
            length = count + self.order + _BEFORE_QUADRATURE
            period = max(period for _, _, period in self.process.factors)
            fractions = self.process.backward_fractions() if tilde else self.process.fractions
            remainder = slow_tail(fractions.after(left), length, period)
        a = self._a_sequence(length, tilde)
        return a * left if self.dimension == 1 else left @ a, *remainder

    def _spanned(self, lags: int) -> Array:
        """Return gamma(0), ..., gamma(lags), or fewer if the rest are negligible."""
        return self.gamma(int(min(lags, self.gamma_memory)) + 1)

    def _reach(self) -> int:
        """Return the number of omitted z_k that a deviation depends on."""
        if (reach := min(self.memory, self.gamma_memory)) * self.dimension**2 > MAX_MEMORY_ENTRIES:
            raise SizeLimitError(
                f"Both the autocovariances and the predictor coefficients take more than "
                f"{MAX_MEMORY_ENTRIES // self.dimension**2:,} lags, the limit, to die out. Use a "
                "shorter period, or roots further from the unit circle."
            )
        return int(reach)
