"""The symbol of one series with a long season, whose factors are kept apart.

Its sequences come from the lag filters of the factors, one after the other, and each deviation from
one solve. No matrix of the period's size exists.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import through_factors
from tsinv.algebra.realisation import Realisation, lag_realisation
from tsinv.algebra.sequences import hankel, padded
from tsinv.analysis.convergence import baxter
from tsinv.analysis.convergence.filters import (
    Norms,
    StateSpace,
    covariance_filter,
    inverse_filter,
    outer_filter,
)
from tsinv.analysis.convergence.symbol import EXPLICIT_ENTRIES, ArmaSymbol
from tsinv.forms.lags import LagForm

_Factor = tuple[StateSpace, int]
"""The filter of one factor at unit variance, and its period."""


class SeasonalSymbol(ArmaSymbol):
    """A deviation costs O(n) and one FFT over the seasons that the autocovariances span."""

    def __init__(self, process: LagForm) -> None:
        forms = [(lag_realisation(ar, ma, np.eye(1)), s) for ar, ma, s in process.factors]

        def filters(build: Callable[[Realisation], StateSpace]) -> list[_Factor]:
            return [(build(form), period) for form, period in forms]

        super().__init__(process, _memory(filters(inverse_filter)))
        self._outer, self._covariance = filters(outer_filter), filters(covariance_filter)
        self._sigma = float(process.cholesky[0, 0].real)

    def c_total(self, tilde: bool) -> float:
        length = int(min(_memory(self._outer), EXPLICIT_ENTRIES))
        listed = np.abs(self.process.forward(length)[1]).sum()
        return float(listed + self._sigma * _remainder(self._outer, length, sides=1))

    def gamma(self, count: int) -> Array:
        return self.process.autocovariance(count)

    @property
    def gamma_memory(self) -> float:
        return _memory(self._covariance)

    def gamma_norms(self, count: int) -> Norms:
        length = count + int(min(self.gamma_memory, EXPLICIT_ENTRIES))
        remainder = self._sigma**2 * _remainder(self._covariance, length, sides=2)
        return Norms.of(self.gamma(length), count, remainder)

    def phase(self, count: int) -> Array:
        c_tilde = self.process.forward(self.memory)[1].conj()
        return hankel(self._a_sequence(count + self.memory), c_tilde, count)

    def predictor_deviation(self, n: int) -> Array:
        reach = self._reach()
        omitted = self._sigma * self._a_sequence(n + 1 + reach)[n + 1 :]
        return baxter.predictor_deviation(self.process, self._spanned(n + reach), omitted, n)

    def infinite_solution(self, y: Array) -> Array:
        backward = through_factors(self.process.factors, y[::-1].conj())[::-1].conj()
        return through_factors(self.process.factors, backward) / self._sigma**2

    def cost(self, n: int) -> float:
        return 5.0 * (n + self._reach())

    def _a_sequence(self, count: int, tilde: bool = False) -> Array:
        impulse = padded(np.full((1, 1, 1), -1 / self._sigma), count)
        a = through_factors(self.process.factors, impulse)
        return a.conj() if tilde else a


def _memory(factors: Sequence[_Factor]) -> float:
    return 1 + sum(system.memory * period for system, period in factors if len(system.A))


def _remainder(factors: Sequence[_Factor], start: int, sides: int) -> float:
    """Bound the norms of the convolution of the factors' sequences, from `start` on.

    A lag that large needs one factor at least to contribute more than its share of it.
    """
    if start >= _memory(factors):
        return 0.0
    spans = np.array([min(system.memory, 1e18) * period for system, period in factors])
    totals, tails = [], []
    for (system, period), share in zip(factors, start * spans / spans.sum(), strict=True):
        norms = system.norms(math.ceil(share / period) + 1, EXPLICIT_ENTRIES)
        totals.append(sides * norms.tails[1] + norms.terms[0])
        tails.append(norms.tails[-1])
    return float(np.prod(totals) * np.divide(tails, totals).sum())
