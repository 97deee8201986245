"""Exact predictions of each row from the rows before it: fitted values and forecasts.

A forecast is a gap at the end. Far from the start and from any gap, the prediction is the plain
filter's to rounding, so an exact recursion runs only on windows around those places: the Kalman
filter, or for one series with a long period Chandrasekhar's recursion, with a column for each gap.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array, refuse_dense
from tsinv.errors import SizeLimitError
from tsinv.inference.conditioning import KalmanRoute, indicators
from tsinv.kernels import chandrasekhar, givens, grouping, solver
from tsinv.kernels.layout import plain_layout
from tsinv.kernels.sample import difference, differencing, interpolated
from tsinv.kernels.workspace import undetermined
from tsinv.processes.embedding import whiten
from tsinv.processes.varma import VarmaProcess

_QUICK = 2e6
"""Nanoseconds below which it does not pay to look for windows."""
_APART = 2000
"""Windows nearer than this many rows are joined."""


class OneStep(NamedTuple):
    """Each (n, d), and NaN where the earlier rows do not yet determine the prediction."""

    predicted: Array
    variance: Array


def one_step(process: VarmaProcess, differences: tuple[int, ...], centred: Array) -> OneStep:
    """Predict every row of the centred levels, gaps included."""
    windows, used = _windows(process, differences, centred), sum(differences)
    predicted, variance = np.full(centred.shape, np.nan), np.full(centred.shape, np.nan)
    if windows != [(0, 0, len(centred))]:
        twin, filled = process._invertible(), interpolated(centred, np.isnan(centred))
        errors = difference(filled, differences)[:, :, None]
        for ar, ma, period in twin._factors:
            errors = solver.lag_filter(ar, ma, period, errors)
        predicted[used:], variance[used:] = filled[used:] - errors[:, :, 0], twin._cov.diagonal()
    for start, first, stop in windows:
        exact = _exact(process, differences, centred[start:stop], 0)
        predicted[first:stop] = exact.predicted[first - start :]
        variance[first:stop] = exact.variance[first - start :]
    return OneStep(predicted, variance)


def forecast(
    process: VarmaProcess, differences: tuple[int, ...], centred: Array, steps: int
) -> tuple[Array, Array]:
    """Return the means and variances of the next rows of the centred levels, each (steps, d)."""
    start = _windows(process, differences, centred, ahead=True)[-1][0]
    mean, variance = _exact(process, differences, centred[start:], steps)
    if np.isnan(mean[-steps:]).any():
        raise undetermined()
    return mean[-steps:], variance[-steps:]


def _windows(
    process: VarmaProcess, differences: tuple[int, ...], centred: Array, ahead: bool = False
) -> list[tuple[int, int, int]]:
    """Return rows (start, first, stop): a recursion from `start` is exact from `first` on."""
    n, used = len(centred), sum(differences)
    if plain_layout(process._factors).kalman_cost(n, used) < _QUICK:
        return [(0, 0, n)]
    twin = process._invertible()
    (ar, ma), seasonal, period = grouping.group(twin._factors)
    white = whiten(ar, twin._cholesky), whiten(ma, twin._cholesky)
    reach = solver.Solver(white, seasonal, period, n).memory + used + 1
    disturbed = np.r_[0, np.flatnonzero(np.isnan(centred).any(axis=1)), [n] * ahead].astype(int)
    breaks = np.flatnonzero(np.diff(disturbed) > 2 * reach + _APART * (not ahead))
    firsts, lasts = disturbed[np.r_[0, breaks + 1]], disturbed[np.r_[breaks, -1]]
    return [
        (max(0, first - reach), first, min(n, last + reach + 1))
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)
    ]


def _exact(
    process: VarmaProcess, differences: tuple[int, ...], centred: Array, steps: int
) -> OneStep:
    """Predict the rows and `steps` more. With steps, only those are sure to be filled in."""
    result = OneStep(*np.full((2, len(centred) + steps, centred.shape[1]), np.nan))
    missing, used = np.isnan(centred), sum(differences)
    # Before its first value, an integrated series is anywhere.
    first = int(missing.all(axis=1).argmin()) if used else 0
    centred, missing = centred[first:], missing[first:]
    if len(centred) < used or len(centred) + steps == used:
        return result
    n, gaps, layout = len(centred) - used, int(missing.sum()), plain_layout(process._factors)
    by_kalman = layout.kalman_cost(n + steps, used)
    by_columns = (n + steps) * ((20 + layout.lags) * (2 + gaps) + gaps**2.0) + 2.0 * steps**2
    if process.dimension == 1 and by_columns < by_kalman:
        equations, targets, variance = _chandrasekhar(process, differences, centred, missing, steps)
    elif by_kalman < np.inf:
        equations, targets, variance = _kalman(process, differences, centred, missing, steps)
    else:
        raise SizeLimitError(
            f"Predicting {n + steps:,} rows of a model this large needs more than 4 GiB. "
            "Use fewer rows or steps, or lower orders."
        )
    if steps:
        targets, variance = targets[-steps:], variance[-steps:]
    mean = targets[:, :, -1]
    if targets.shape[2] > 1:
        mean, spread = _resolve(equations, targets, np.sqrt(process._cov.diagonal()), steps > 0)
        variance = variance + spread
    result.predicted[-len(mean) :], result.variance[-len(mean) :] = mean, variance
    return result


def _columns(process: VarmaProcess, centred: Array, missing: Array, gaps: Array) -> Array:
    """Return an indicator, the size of an innovation, for each gap; then the filled series."""
    if len(gaps) == 0:
        return interpolated(centred, missing)[:, :, None]
    refuse_dense(4 * centred.size * (len(gaps) + 1), "The gaps' columns", "Use fewer rows or gaps.")
    columns = indicators(gaps, centred.shape, spare=1)
    columns *= np.sqrt(process._cov.diagonal())[:, None]
    columns[:, :, -1] = interpolated(centred, missing)
    return columns


def _resolve(equations: Array, targets: Array, unit: Array, at_end: bool) -> tuple[Array, Array]:
    """Estimate the gaps' weights from the earlier rows, or from all rows, and apply them."""
    count, targets = len(targets), targets / unit[:, None]
    if at_end:
        _, d, width = equations.shape
        triangle = scipy.linalg.qr(equations.reshape(-1, width), mode="raw", check_finite=False)[1]
        equations = np.zeros((len(triangle) + count, d, width))
        equations[: len(triangle), 0] = triangle
        targets = np.concatenate([np.zeros((len(triangle), d, width)), targets])
    mean, variance = givens.recursive_fit(equations, targets)
    return mean[-count:] * unit, variance[-count:] * unit**2


def _kalman(
    process: VarmaProcess, differences: tuple[int, ...], centred: Array, missing: Array, steps: int
) -> tuple[Array, Array, Array]:
    centred = np.concatenate([centred, np.full((steps, centred.shape[1]), np.nan)])
    missing = np.isnan(centred)
    route = KalmanRoute(process, differences, missing)
    return route.predict(_columns(process, centred, missing, route.remaining))


def _chandrasekhar(
    process: VarmaProcess, differences: tuple[int, ...], centred: Array, missing: Array, steps: int
) -> tuple[Array, Array, Array]:
    used, n = sum(differences), len(centred)
    levels = _columns(process, centred, missing, np.flatnonzero(missing))
    predicted, variance = chandrasekhar.predict(
        *grouping.group(process._factors), differencing(differences), levels[:, 0], steps
    )
    predicted, variance = predicted[used:, None], variance[used:, None] * process._cov
    errors = (levels[used:] - predicted[: n - used]) / np.sqrt(variance[: n - used, None])
    return errors, predicted, variance
