"""The majorants of S₁ to S₄ in the proof of Theorem 4.1.

With F(n) = Σ_j ‖c̃_j‖ Σ_{l≥n} ‖a_l‖, α = Σ_{s≥1} ‖a_s‖, α̃ = Σ_{k≥0} ‖ã_k‖ and Y = Σ_t ‖y_t‖,

    S₁ ≤ α̃² Σ_{t>n} ‖y_t‖
    S₂ ≤ α Σ_{t≤n} Σ_{u≤t} ‖ã_{t-u}‖ ‖y_t‖ F(n+1-u)
    S₃ ≤ F(1) α α̃ Y F(n+1)² / (1 - F(n+1)²)
    S₄ ≤ F(1) α̃² Y F(n+1) / (1 - F(n+1)²)

The last two need F(n+1) < 1, and are infinite before.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.sequences import hankel
from tsinv.analysis.convergence.filters import Norms
from tsinv.analysis.convergence.symbol import Symbol

_OUTWARD = 1 + 1e-9
"""Covers the rounding of the sums, and the terms of a forgotten state."""
_BAND = 1e-4
_DIRECT = 10**7
"""The most products for which a plain sum beats the FFTs."""


def phase_majorant(symbol: Symbol, count: int, reverse: bool = False) -> Array:
    """Return F(0), ..., F(count - 1), of w or else of the time-reversed symbol."""
    return symbol.c_total(not reverse) * symbol.a_norms(count, reverse).tails


def majorants(symbol: Symbol, sizes: Sequence[int], y: Norms, reverse: bool) -> Array:
    """Return the four majorants at each n, of shape (len(sizes), 4).

    `y` holds the norms of y_k for k = 0, ..., max(sizes) + 1, of which the first is not used.
    """
    count = max(sizes) + 2
    F = phase_majorant(symbol, count, reverse)
    alpha = symbol.a_norms(2, reverse).tails[1]
    tilde = symbol.a_norms(min(count, symbol.memory + 1), not reverse)
    alpha_tilde, total = tilde.tails[0], y.tails[1]
    after = np.add(sizes, 1)
    first = alpha_tilde**2 * y.tails[after]
    live, weights = int(np.count_nonzero(F[1:])), tilde.terms
    second = [y.terms[n:0:-1].dot(_weighted_sums(F[1 : n + 1], live, weights)) for n in sizes]
    f, shared = F[after], np.full(len(sizes), math.inf)
    np.divide(F[1] * alpha_tilde * total * f, 1 - np.minimum(f, 1) ** 2, out=shared, where=f < 1)
    terms = first, alpha * np.array(second), shared * alpha * f, shared * alpha_tilde
    return _OUTWARD * np.column_stack(terms)


def _weighted_sums(F: Array, live: int, weights: Array) -> Array:
    """Return Σ_v weights_v F_{j+v} for each j, where F decreases and is zero from `live` on.

    One FFT serves each band over which F falls by four digits, so small sums keep their digits.
    """
    sums, weights = np.zeros(len(F)), weights[: len(F)]
    if (live := min(live, len(F))) * len(weights) <= _DIRECT:
        sums[:live] = np.correlate(F[: live + 1], weights, "full")[len(weights) - 1 :][:live]
        return sums
    rising, start = -F, 0
    while start < len(F) and F[start] > 0:
        stop = max(int(np.searchsorted(rising, -_BAND * F[start])), start + 1)
        band = hankel(F[start:, None, None], weights[:, None, None], stop - start)
        sums[start:stop], start = band[:, 0, 0], stop
    return sums
