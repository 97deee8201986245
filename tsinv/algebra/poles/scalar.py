"""Partial fractions of one series, from the roots of each factor on its own.

Every lag polynomial is a product of terms 1 - u z^s, so its roots are s-th roots of the few u, and
a residue is a short product. The work is linear in the period.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import through_factors
from tsinv.algebra.eigenvalues import spectrum
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.algebra.realisation import balanced_companion
from tsinv.errors import SizeLimitError
from tsinv.kernels import fractions
from tsinv.kernels.grouping import LagFactor, require_state

MAX_TERMS = 2**20
"""The most poles, and the longest polynomial part, that are listed."""


def scalar_fractions(factors: Sequence[LagFactor], deviation: float) -> Fractions:
    """Return the fractions of -ar(z) / (deviation ma(z)), for invertible factors."""
    factors = [(_trim(ar), _trim(ma), period) for ar, ma, period in factors]
    p = sum(len(ar) * period for ar, _, period in factors)
    q = sum(len(ma) * period for _, ma, period in factors)
    if max(p, q) > MAX_TERMS:
        raise SizeLimitError(
            f"The model reaches back {max(p, q):,} lags, past the limit of {MAX_TERMS:,} for a "
            "list of its poles. Use a shorter period."
        )
    head = np.zeros((max(p - q, 0) + 1, 1, 1))
    head[0] = -1 / deviation
    head = through_factors(factors, head)
    if q == 0:
        return Fractions.polynomial(head)

    terms = [term for _, ma, period in factors for term in _terms(ma, period, 1)]
    terms += [term for ar, _, period in factors for term in _terms(-ar, period, -1)]
    delay, is_real = len(head), head.dtype.kind != "c"
    return Fractions.ordered(
        *fractions.expand(terms, delay, delay + q - p, -1 / deviation, is_real), head
    )


def _trim(coefficients: Array) -> Array:
    count = len(coefficients)
    while count and not coefficients.item(count - 1):
        count -= 1
    return coefficients[:count]


def _terms(coefficients: Array, period: int, sign: int) -> list[tuple[complex, int, int]]:
    """Factorise 1 + Σ coefficients[j-1] z^(j period) into (u, period, sign times the power)."""
    if len(coefficients) == 0:
        return []
    spacing = math.gcd(*[j for j, value in enumerate(coefficients.ravel().tolist(), 1) if value])
    coefficients, period = coefficients[spacing - 1 :: spacing], period * spacing
    if len(coefficients) == 1:
        return [(-coefficients.item(), period, sign)]
    require_state(len(coefficients))
    roots = fractions.simple_roots(coefficients.ravel()) if coefficients.dtype == float else None
    sizes = [1] * len(coefficients)
    if roots is None:
        clusters = spectrum(balanced_companion(coefficients)[0])
        roots, sizes = clusters.centres.tolist(), clusters.sizes.tolist()
    # A root that rounds to zero stays a root, so that the degrees still add up.
    return [(u or 1e-30, period, sign * size) for u, size in zip(roots, sizes, strict=True)]
