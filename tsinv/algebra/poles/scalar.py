"""Partial fractions of one series, from the roots of each factor on its own.

Every lag polynomial is a product of terms 1 - u z^s, so its roots are s-th roots of the few u, and
a residue is a short product. The work is linear in the period.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import through_factors
from tsinv.algebra.eigenvalues import spectrum
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.algebra.realisation import balanced_companion
from tsinv.errors import SizeLimitError
from tsinv.kernels import grouping
from tsinv.kernels.grouping import require_state

MAX_TERMS = 2**20
"""The most poles, and the longest polynomial part, that are listed."""

_SAME_ROOT = 1e-12
"""Roots of different polynomials are one if they differ by this much, relatively."""


class _Term(NamedTuple):
    """(1 - u z^period) to the power -order, so that an AR root has a negative order."""

    u: complex
    period: int
    order: int

    def root(self, turn: Array) -> Array:
        """Return the period-th roots of u by number. Conjugates and real roots are exact."""
        if self.period == 1:
            return np.full(turn.shape, self.u)
        turn = np.where(2 * turn + np.angle(self.u) / np.pi > self.period, turn - self.period, turn)
        half_turns = (2 * turn + np.angle(self.u) / np.pi) / self.period
        direction = np.where(np.abs(half_turns) == 1, -1, np.exp(1j * np.pi * half_turns))
        return abs(self.u) ** (1 / self.period) * direction

    def offset(self, points: Array) -> Array:
        """Return point / root - 1 for the nearest root, exactly zero where the two are one."""
        turn = np.rint((np.angle(points) * self.period - np.angle(self.u)) / (2 * np.pi))
        nearest = self.root(turn % self.period)
        offset = (points - nearest) / nearest
        return np.where(np.abs(offset) <= _SAME_ROOT, 0, offset)


def scalar_fractions(factors: Sequence[grouping.LagFactor], deviation: float) -> Fractions:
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
    roots = _distinct_roots(terms)
    terms += [term for ar, _, period in factors for term in _terms(-ar, period, -1)]
    offsets = [term.offset(roots) for term in terms]
    orders = sum(term.order * (offset == 0) for term, offset in zip(terms, offsets, strict=True))
    multiplicities = np.maximum(orders, 0)
    size = max(multiplicities.max(), 1)

    # The Taylor series in t = 1 - λ z of t^order z^-(m0+1) ar(z) / ma(z), at every root λ at once.
    series = _binomial_series(-len(head), size) * roots[:, None] ** (len(head) + q - p)
    for term, offset in zip(terms, offsets, strict=True):
        expansion = _term_series(term, roots, offset, size)
        for _ in range(abs(term.order)):
            series = (_divide if term.order > 0 else _multiply)(series, expansion)
    index = multiplicities[:, None] - 1 - np.arange(size)
    residues = np.where(index >= 0, np.take_along_axis(series, index.clip(min=0), 1), 0)
    if not np.iscomplexobj(head):
        residues.imag[roots.imag == 0] = 0
    return Fractions(roots, multiplicities, -residues[..., None, None] / deviation, head).sorted()


def _trim(coefficients: Array) -> Array:
    return coefficients[: np.flatnonzero(coefficients).max(initial=-1) + 1]


def _terms(coefficients: Array, period: int, sign: int) -> list[_Term]:
    """Factorise 1 + Σ coefficients[j-1] z^(j period)."""
    if len(coefficients) == 0:
        return []
    spacing = int(np.gcd.reduce(np.flatnonzero(coefficients) + 1))
    coefficients, period = coefficients[spacing - 1 :: spacing], period * spacing
    if len(coefficients) == 1:
        return [_Term(complex(-coefficients.item()), period, sign)]
    require_state(len(coefficients))
    roots = spectrum(balanced_companion(coefficients)[0])
    # A root that rounds to zero stays a root, so that the degrees still add up.
    centres = np.where(roots.centres == 0, 1e-30, roots.centres)
    return [_Term(u, period, sign * int(m)) for u, m in zip(centres, roots.sizes, strict=True)]


def _distinct_roots(terms: Sequence[_Term]) -> Array:
    roots = np.zeros(0, complex)
    for term in terms:
        roots = np.concatenate([roots[term.offset(roots) != 0], term.root(np.arange(term.period))])
    return roots


def _term_series(term: _Term, roots: Array, offset: Array, size: int) -> Array:
    """Expand λ^s (1 - u z^s) = λ^s - u (1 - t)^s, divided by t where it vanishes."""
    from scipy.special import expm1, log1p

    series = np.tile(-term.u * _binomial_series(term.period, size + 1), (len(roots), 1))
    series[:, 0] += roots**term.period
    # The large residues of close roots cancel only if both see the very same distance.
    close = np.abs(offset) * term.period < 0.5
    series[close, 0] = term.u * expm1(term.period * log1p(offset[close]))
    return np.where((offset == 0)[:, None], series[:, 1:], series[:, :-1])


def _binomial_series(exponent: int, size: int) -> Array:
    """Return the first coefficients of (1 - t)^exponent."""
    j = np.arange(1, size)
    return np.concatenate([[1.0], np.cumprod((j - 1 - exponent) / j)])


def _multiply(series: Array, factor: Array) -> Array:
    product = np.empty_like(series)
    for j in range(series.shape[1]):
        product[:, j] = (series[:, : j + 1] * factor[:, j::-1]).sum(axis=1)
    return product


def _divide(series: Array, factor: Array) -> Array:
    quotient = np.empty_like(series)
    for j in range(series.shape[1]):
        known = (quotient[:, :j] * factor[:, j:0:-1]).sum(axis=1)
        quotient[:, j] = (series[:, j] - known) / factor[:, 0]
    return quotient
