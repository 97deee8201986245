"""From partial fractions back to lag polynomials."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint, through_factors, whiten
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.poles.jordan import jordan_realisation
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.errors import InputError, NonStationaryError, PrecisionError
from tsinv.forms.lags import LagForm
from tsinv.kernels.grouping import require_state
from tsinv.processes.rational import lag_form
from tsinv.processes.varma import VarmaProcess

_TOLERANCE = 1e-8
"""The largest relative error in the a_k that a conversion may leave."""

_DEPENDENT = 1e-11
"""An output whose new part is this small, relatively, adds nothing to the state."""

_SHORT = 24
"""Polynomials up to this degree are not searched for a seasonal factor."""


def to_lags(fractions: Fractions) -> LagForm:
    """Return the lag polynomials with this -h⁻¹, checked against its coefficients a_k."""
    first = fractions.head[0]
    d = len(first)
    if not first.any(axis=0).all() or np.linalg.cond(first / np.abs(first).max(axis=0)) > 1e14:
        raise InputError(
            "h(0)⁻¹ is singular, so these terms describe no process. "
            "Pass a constant term that makes it invertible."
        )
    h0 = -np.linalg.inv(first)
    white = fractions.times(h0)
    ma = _scalar_denominator(white) if d == 1 else _matrix_denominator(white)
    degree = len(white.head) + len(ma) - 2
    ar = _convolve(ma, -white.coefficients(degree + 1))
    noise = 16 * EPS * (degree + 1) * max(np.abs(ar).max(), np.abs(ma).max())
    ar, ma = (_tidy(part, noise, white.cancellation()) for part in (ar, ma))
    try:
        form = lag_form(_assemble(ar, ma, h0, noise))
    except NonStationaryError:
        require_digits(EPS * white.cancellation())
        raise NonStationaryError(
            "h(z)⁻¹ is singular at a point of the closed unit disc, so h is no outer function of a "
            "stationary process. Check the signs: (5.1) has a minus before every term."
        ) from None
    require_digits(mismatch(fractions, form))
    return form


def mismatch(fractions: Fractions, form: LagForm) -> float:
    """Return the largest error of the a_k that the fractions give, beside the largest a_k."""
    delay, count = len(fractions.head), 2 * sum(fractions.multiplicities.tolist()) + 32
    steps = np.arange(count)
    if count > 96:
        steps = np.append(steps[:32], np.linspace(32, count - 1, 64).astype(int))
    given, form = fractions.leading(steps), form.invertible
    cancelled = EPS * fractions.cancellation(given[: delay + 8])
    # Bring both to a_0 = I in white coordinates, which undoes the scale of each series and any
    # unitary factor.
    L, exact = form.cholesky, np.zeros((delay + count, *form.cov.shape))
    exact[0].flat[:: len(L) + 1] = 1
    exact = whiten(through_factors(form.factors, exact), L)
    if len(steps) < count:
        exact = np.concatenate([exact[:delay], exact[delay + steps]])
    given = given / given[0] if len(L) == 1 else np.linalg.solve(given[0] @ L, given @ L)
    return max(float(np.abs(given - exact).max() / np.abs(exact).max()), cancelled)


def require_digits(error: float) -> None:
    """Refuse fractions that fix the a_k only to this relative error, if it is large."""
    if not error <= _TOLERANCE:
        raise PrecisionError(
            f"These poles and residues fix the process only to a relative error of {error:.1g}, "
            "because their terms cancel. Use PoleResidue.from_delayed if the polynomial is long, "
            "join close poles into one multiple pole, or describe the model as a VarmaProcess."
        ) from None


def _assemble(ar: Array, ma: Array, h0: Array, noise: float) -> VarmaProcess:
    """Build the process from the monic polynomials of h0⁻¹ X."""
    cov = h0 @ adjoint(h0)
    if len(h0) == 1:
        ar_factors, ma_factors = _seasons(ar.ravel(), noise), _seasons(ma.ravel(), noise)
        seasonal = [(-lags, lags[:0], period) for lags, period in ar_factors[1:]]
        seasonal += [(lags[:0], lags, period) for lags, period in ma_factors[1:]]
        return VarmaProcess(-ar_factors[0][0], ma_factors[0][0], cov.real, seasonal)
    # In units of each deviation, an imaginary part at rounding level marks a real process.
    units = np.sqrt(cov.diagonal().real)
    h0, ratios = h0 / units[:, None], units[:, None] / units
    parts = [h0 @ part @ np.linalg.inv(h0) for part in (-ar[1:], ma[1:])] + [h0 @ adjoint(h0)]
    if all(np.abs(part.imag).max(initial=0) <= _TOLERANCE / 100 for part in parts):
        parts = [part.real for part in parts]
    return VarmaProcess(parts[0] * ratios, parts[1] * ratios, parts[2] * np.outer(units, units))


def _scalar_denominator(fractions: Fractions) -> Array:
    """Multiply out Π (1 - λ z)^m, in Leja's order, which keeps the partial products small."""
    roots = fractions.roots
    order, score = [], np.abs(roots)
    with np.errstate(divide="ignore"):
        for _ in roots:
            order.append(int(score.argmax()))
            score = score + np.log(np.abs(roots - roots[order[-1]]))
    multiplicities, roots = fractions.multiplicities[order], roots[order]
    passes = [roots[multiplicities > j] for j in range(fractions.residues.shape[1])]
    return np.reshape(np.poly(np.concatenate(passes)), (-1, 1, 1))


def _matrix_denominator(fractions: Fractions) -> Array:
    """Return the MA polynomial in echelon form, which has no root beyond the poles.

    The rows of C, C F, C F², ... join a basis until each series in turn depends on it. That
    dependence is the series' row of the polynomial.
    """
    require_state(len(fractions.roots))
    F, _, rows = jordan_realisation(fractions, is_real=False)
    d, r = rows.shape
    # Each state is seen with unit weight, so that a small residue keeps its pole.
    weights = np.abs(rows).max(axis=0)
    weights[weights == 0] = 1
    rows, F = rows / weights, F * weights[:, None] / weights
    polynomial = np.zeros((r + 1, d, d), complex)
    basis, origins = rows[:0], np.zeros((0, 2), int)
    active, lag = np.arange(d), 0
    while len(active):
        new = rows[active] - _combination(basis, rows[active]) @ basis
        rank, pivots = 0, np.arange(len(active))
        if len(basis) < r:
            triangle, pivots = scipy.linalg.qr(new.T, mode="r", pivoting=True)
            independent = np.abs(triangle.diagonal()) > _DEPENDENT * np.abs(rows).max()
            rank = min(int(independent.sum()), r - len(basis))
        active, finished = active[pivots[:rank]], active[pivots[rank:]]
        basis = np.vstack([basis, rows[active]])
        origins = np.vstack([origins, np.column_stack([np.full(rank, lag), active])])
        for i, combination in zip(finished, _combination(basis, rows[finished]), strict=True):
            polynomial[0, i, i] = 1
            polynomial[lag - origins[:, 0], i, origins[:, 1]] = -combination
        rows, lag = rows @ F, lag + 1
    return np.linalg.solve(polynomial[0], polynomial[:lag])


def _combination(basis: Array, rows: Array) -> Array:
    """Return the weights that bring combinations of the basis nearest to the rows."""
    if len(basis) == 0 or len(rows) == 0:
        return np.zeros((len(rows), len(basis)))
    unitary, triangle = np.linalg.qr(basis.T)
    return scipy.linalg.solve_triangular(triangle, adjoint(unitary) @ rows.T).T


def _convolve(left: Array, right: Array) -> Array:
    """Return the product of two matrix polynomials, up to the degree of the second."""
    if left.shape[1] == 1:
        return np.convolve(left.ravel(), right.ravel())[: len(right), None, None]
    product = np.zeros_like(right)
    for lag, block in enumerate(left):
        product[lag:] += block @ right[: len(right) - lag]
    return product


def _tidy(polynomial: Array, noise: float, cancellation: float) -> Array:
    """Drop trailing terms and imaginary parts that are only rounding."""
    sizes = np.abs(polynomial).max(axis=(1, 2))
    polynomial = polynomial[: np.flatnonzero(sizes > noise).max(initial=0) + 1]
    is_real = np.abs(polynomial.imag).max() <= noise * max(cancellation, 100)
    return polynomial.real if is_real else polynomial


def _seasons(polynomial: Array, noise: float) -> list[tuple[Array, int]]:
    """Split a monic polynomial into a short factor and any seasonal ones: (lags 1.., period)."""
    if len(polynomial) > _SHORT + 1:
        present = np.flatnonzero(np.abs(polynomial) > 100 * noise)
        for period in present[1:][np.diff(present) > 1][::-1][:_SHORT]:
            table = np.pad(polynomial, (0, -len(polynomial) % period)).reshape(-1, period)
            short = table[0, : present[present < period].max() + 1]
            product = np.outer(table[:, 0], np.pad(short, (0, period - len(short))))
            if np.abs(table - product).max() <= 100 * noise:
                return [*_seasons(short, noise), (table[1:, 0], int(period))]
    return [(polynomial[1:], 1)]
