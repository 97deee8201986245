"""The predictor of a process with long memory, which is outside Theorem 4.1.

Let psi_j be the coefficients of ma(z)⁻¹ ar(z), and b_i(k) those of (1 - z)^(d_i). Column i of φ_k
is -Σ_j psi_j b_i(k - j), which decays like k^(-1-d_i): too slowly for the tail to be listed. But
once the psi_j have died out, k^(1+d_i) times that column is a smooth function of 1 / k. A short
Chebyshev series holds it, and the rest of the tail is an integral.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import adjoint, through_factors
from tsinv.algebra.exponentials import binomial_series
from tsinv.algebra.sequences import padded
from tsinv.analysis.convergence.conditions import short_memory_symbol
from tsinv.analysis.convergence.filters import Norms, block_norms
from tsinv.analysis.convergence.required_length import find_length
from tsinv.analysis.convergence.systems import Predictors
from tsinv.errors import TheoremConditionError
from tsinv.forms.long_memory import LongMemoryForm
from tsinv.inference.predictor import project
from tsinv.processes.base import Process

_MAX_SIZE_ENTRIES = 10**6
_ALWAYS_LISTED = 2**14
"""The integral differs from the sum by a share of about the inverse square of this."""
_NODES = 16
_DECAYS = 40
"""The integral ends where the slowest column has fallen by e to this power."""
_ROUNDING = 1e-13


class LongMemoryPredictors(Predictors):
    """The error is the difference of two predictors, which is safe as it decays so slowly."""

    rate = None

    def __init__(self, process: Process, form: LongMemoryForm) -> None:
        super().__init__(short_memory_symbol(form.arma), form.dimension, 0)
        self.symbol.require_fast("The tail under long memory", "Refit with fewer differences.")
        self.limit = _MAX_SIZE_ENTRIES // form.dimension**2
        self._process, self._factors = process, form.arma.invertible.factors
        self.d = np.full(form.dimension, form.d)

    def tails(self, sizes: Sequence[int]) -> Array:
        if self.d.min() < 0:
            return np.full(len(sizes), math.inf)
        count = max(max(sizes) + 2, 2 * self.symbol.memory, _ALWAYS_LISTED)
        return Norms.of(self._phi(count), count, self._sum_from(count)).tails[np.add(sizes, 1)]

    def required_length(self, tol: float) -> int:
        if self.d.min() < 0:
            raise TheoremConditionError(
                f"With d = {self.d.min():.4g} the predictor coefficients are not summable, and the "
                "error grows with n, so no length is enough. Difference the series once less."
            )
        # A power of n does not oscillate, and so needs no room to spare.
        return find_length(self, tol, 2 * self.symbol.memory + self.symbol.order, room=1)

    def omitted(self, n: int) -> Array:
        return block_norms(self._phi(n + 1 + self._lookahead)[n + 1 :])

    @lazy
    def resolution(self) -> float:
        """The rounding of the coefficients that are subtracted."""
        return _ROUNDING * self._scale()

    def affordable(self, n: int) -> int:
        return int(np.clip(2e5 / (1e3 + n * self._entries), 8, 256))

    def _deviation(self, n: int) -> Array:
        return adjoint(project(self._process, n, 1)[0] - self._phi(n + 1)[1:])

    def _scale(self) -> float:
        return float(block_norms(self._psi).sum())

    def _blocks(self, n: int) -> int:
        return n

    @lazy
    def _psi(self) -> Array:
        impulse = padded(np.eye(len(self.d))[None], self.symbol.memory + 1)
        return through_factors(self._factors, impulse)

    def _phi(self, count: int) -> Array:
        """Return φ_0 = -I, φ_1, ..., `count` blocks in all."""
        series = np.column_stack([binomial_series(d, count) for d in self.d])
        return -through_factors(self._factors, series[:, :, None] * np.eye(len(self.d)))

    def _sum_from(self, count: int) -> float:
        """Return Σ ‖φ_k‖ over k >= count, as the integral over k = (count - 1/2) exp(u)."""
        from scipy import integrate

        start, d = count - 0.5, self.d
        nodes = chebyshev.chebpts1(_NODES)
        values = [self._levelled(2 * start / (node + 1)).ravel() for node in nodes]
        series = chebyshev.chebfit(nodes, values, _NODES - 1)

        def integrand(u: float) -> float:
            block = np.cos(np.arange(_NODES) * math.acos(2 * math.exp(-u) - 1)) @ series
            block = block.reshape(1, len(d), -1) * np.exp(-d * (u + math.log(start)))
            return float(block_norms(block)[0])

        end = _DECAYS / d[d > 0].min()
        points = 2.0 ** np.arange(-1, math.log2(end))
        return integrate.quad(
            integrand, 0, end, epsabs=0, epsrel=1e-10, points=points, limit=len(points) + 200
        )[0]

    def _levelled(self, k: float) -> Array:
        """Return -φ_k with column i multiplied by k^(1+d_i), at a real k beyond the psi_j."""
        d, lags = self.d, k - np.arange(len(self._psi) - 1)[:, None]
        first = special.poch(k + 1, -1 - d) * k ** (1 + d) * special.rgamma(-d)
        b = np.concatenate([first[None], lags / (lags - 1 - d)]).cumprod(axis=0)
        return np.einsum("jai,ji->ai", self._psi, b)
