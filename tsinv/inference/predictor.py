"""The best linear prediction of X_{n+steps} from X_1, ..., X_n, by one solve with T⁻¹.

The Yule-Walker equations give it directly, but an AR root near 1 makes the autocovariances huge
beside the error covariance, which is then a difference of large numbers. Two routes avoid them:
the last block columns of the inverse at n + steps, and the ARMA equation.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array, refuse_dense
from tsinv._warnings import warn
from tsinv.algebra.blocks import adjoint, through_factors
from tsinv.algebra.sequences import convolve, convolve_adjoint, padded
from tsinv.errors import PrecisionError, PrecisionWarning, SizeLimitError
from tsinv.kernels.grouping import LagFactor
from tsinv.processes.base import Process, form_of, solver_of
from tsinv.processes.rational import RationalProcess, lag_form

MAX_HORIZON_ENTRIES = 2**25
"""The most numbers in the coefficients that span the horizon, unless they vanish before."""

_FEW_STEPS = 64
_SMALL_SOLVE = 2**20
_WORST_CORNER = 1e8
_SHORT_PAST = 4096
_REFINEMENTS, _SETTLED = 20, 1e-8
"""One refinement is enough unless roots crowd 1 and the past is shorter than the AR order."""


def project(process: Process, n: int, steps: int) -> tuple[Array, Array]:
    """Return the coefficients (n, d, d), newest value first, and the error covariance (d, d)."""
    d = process.dimension
    refuse_dense(n * d * d, "The coefficients", "Predict from a shorter past.")
    if (recent := _weighted_past(process, n)) < n:
        coefficients, cov = _project(process, recent, steps)
        return padded(coefficients, n), cov
    return _project(process, n, steps)


def _weighted_past(process: Process, n: int) -> int:
    """Return a length past which the coefficients have died out, or n if asking would not pay."""
    if isinstance(process, RationalProcess) and n > _SHORT_PAST + lag_form(process).state_size ** 2:
        return _SHORT_PAST + 2 * solver_of(process, n).memory
    return n


def _project(process: Process, n: int, steps: int) -> tuple[Array, Array]:
    found = None
    if steps > 1 and isinstance(process, RationalProcess) and n >= lag_form(process).degrees[0]:
        found = _by_equation(process, n, steps)
    elif steps == 1 or steps <= min(_FEW_STEPS, _SMALL_SOLVE // (n * process.dimension**2)):
        found = _by_last_columns(process, n, steps)
    coefficients, cov = found or _by_yule_walker(process, n, steps)
    return coefficients, (cov + adjoint(cov)) / 2 if len(cov) > 1 else cov.real


def infinite_past(process: Process, n: int, steps: int) -> Array:
    """Return the first n coefficients of the prediction from the infinite past."""
    _refuse_horizon(steps, process.dimension)
    a, c = form_of(process).forward(n + steps)
    return c[0] @ a[1:] if steps == 1 else convolve(c[:steps], a)[steps : steps + n]


def _by_last_columns(process: Process, n: int, steps: int) -> tuple[Array, Array] | None:
    """Regress the future on the past: the corner of T⁻¹ inverts its conditional covariance.

    Return None if that corner is too ill-conditioned.
    """
    d = process.dimension
    width = steps * d
    is_complex = width > 1 and form_of(process).is_complex
    columns = np.zeros((n + steps, d, width), complex if is_complex else float)
    columns.reshape(-1)[n * d * width :: width + 1] = 1
    columns = _solve(process, columns)
    corner, past = columns[n:].reshape(width, width), columns[n - 1 :: -1]
    if width == 1:
        return past.conj() / -corner.item().real, np.reciprocal(corner)
    scale = np.sqrt(np.abs(corner.diagonal()))
    if steps > 1 and np.linalg.cond(corner / np.outer(scale, scale)) > _WORST_CORNER:
        return None
    last = np.linalg.solve(corner, np.eye(width)[:, -d:])
    return adjoint(np.tensordot(past, -last, 1)), last[-d:]


def _by_equation(process: RationalProcess, n: int, steps: int) -> tuple[Array, Array]:
    """Step the ARMA equation forward, which leaves only the last q innovations to be estimated.

    With g the first `steps` terms of ar(z)⁻¹, write g ar = I - z^steps m and g ma = ψ + z^steps η.
    Then X_{n+steps} = m(B) X_n + η(B) e_n + ψ(B) e_{n+steps}, and the last term is new.
    """
    form = lag_form(process)
    p, q = form.degrees
    d, cov = process.dimension, form.cov
    # Transposed, a product from the right is a filter.
    factors = [(ar.swapaxes(1, 2), ma.swapaxes(1, 2), s) for ar, ma, s in form.factors]
    g = _ar_inverse(factors, d, steps, max(p, q))
    horizon = len(g)
    g = np.concatenate([g, np.zeros((max(p, q), d, d))])
    m = -through_factors([(ar, ma[:0], s) for ar, ma, s in factors], g).swapaxes(1, 2)[horizon:][:p]
    weights = through_factors([(-ma, ar[:0], s) for ar, ma, s in factors], g).swapaxes(1, 2)
    error_cov = _sandwich(weights, cov)

    coefficients = np.zeros((n, d, d), complex if form_of(process).is_complex else float)
    if q:
        eta = weights[horizon : horizon + q]
        shaping = [(-ma, -ar, s) for ar, ma, s in form.factors]
        cross = through_factors(shaping, cov @ adjoint(eta[::-1]))[-n:]  # Cov(X_t, η(B) e_n)
        coefficients[n - len(cross) :] = cross
        solution = _solve(process, coefficients)
        error_cov = error_cov - (adjoint(cross) @ solution[n - len(cross) :]).sum(axis=0)
        coefficients = adjoint(solution[::-1])
    coefficients[:p] += m
    return coefficients, error_cov


def _by_yule_walker(process: Process, n: int, steps: int) -> tuple[Array, Array]:
    """Solve the normal equations, and refine so that their condition counts only once."""
    _refuse_horizon(steps, process.dimension)
    gamma, inverse = form_of(process).autocovariance(n + steps), solver_of(process, n)
    cross = np.ascontiguousarray(adjoint(gamma[: steps - 1 : -1]))
    solution = inverse.solve(cross)
    for _ in range(_REFINEMENTS):
        solution += (correction := inverse.solve(cross - _toeplitz(gamma[:n], solution)))
        if np.abs(correction).max() <= _SETTLED * np.abs(solution).max():
            break
    # The covariance of the error that these very coefficients make, which is stationary in them.
    explained = np.einsum("tji,tjk->ik", solution.conj(), cross)
    spread = np.einsum("tji,tjk->ik", solution.conj(), _toeplitz(gamma[:n], solution))
    error_cov = gamma[0] - explained - adjoint(explained) + spread

    precision = inverse.block(n - 1, n - 1).diagonal().real
    smallest = np.minimum(error_cov.diagonal().real, 1 / np.abs(precision))
    variance = gamma[0].diagonal().real
    share, magnified = (smallest / variance).min(), 1.0
    if isinstance(process, RationalProcess):
        # These autocovariances come from a recursion, whose rounding the coefficients magnify.
        spread = np.einsum("tji,j->i", np.abs(solution) ** 2, variance)
        largest = np.maximum(spread, variance) * np.sqrt(np.abs(precision) * variance)
        magnified = (error_cov.diagonal().real / largest).min()
    if share < 1e-8 or magnified < 1e-9:
        message = (
            "The variance of the prediction errors is found by subtraction, and is only "
            f"{abs(min(share, magnified)):.0e} of its terms. Predict from a longer past or fewer "
            "steps ahead, or difference the series."
        )
        if share < 1e-13 or magnified < 1e-12:
            raise PrecisionError(message)
        warn(PrecisionWarning(message))
    return adjoint(solution[::-1]), error_cov


def _solve(process: Process, y: Array) -> Array:
    """Return T⁻¹ y. A long y is overwritten column by column, which bounds the peak memory."""
    inverse = solver_of(process, len(y))
    if y.size <= _SMALL_SOLVE or y.shape[2] == 1:
        return inverse.solve(y)
    for j in range(y.shape[2]):
        y[..., j : j + 1] = inverse.solve(np.ascontiguousarray(y[..., j : j + 1]))
    return y


def _toeplitz(gamma: Array, x: Array) -> Array:
    """Return T_n x."""
    return convolve(gamma, x)[: len(x)] + convolve_adjoint(gamma, x) - gamma[0] @ x


def _ar_inverse(factors: Sequence[LagFactor], d: int, steps: int, order: int) -> Array:
    """Return the first `steps` coefficients of ar(z)⁻¹, or fewer if all later ones vanish."""
    length = 4096 + 4 * order
    while True:
        length = min(length, steps)
        _refuse_horizon(length, d)
        impulse = np.zeros((length, d, d))
        impulse[0] = np.eye(d)
        g = through_factors([(ma[:0], -ar, s) for ar, ma, s in factors], impulse)
        if length == steps or np.abs(g[-order - 1 :]).max() < 1e-280:
            return g
        length *= 4


def _sandwich(weights: Array, cov: Array) -> Array:
    """Return Σ weights_j cov weights_j*."""
    return np.tensordot(np.tensordot(weights, cov, 1), weights.conj(), ((0, 2), (0, 2)))


def _refuse_horizon(steps: int, d: int) -> None:
    if steps * d * d > MAX_HORIZON_ENTRIES:
        raise SizeLimitError(
            f"The horizon spans more than {MAX_HORIZON_ENTRIES // d**2:,} steps, the limit for "
            "this model. Predict fewer steps ahead."
        )
