"""Exact predictions of each row from the rows before it: fitted values and forecasts.

Far from the start and from any gap, the prediction of an ARMA model is the plain filter's to
rounding, so an exact recursion runs only on windows around those places. It is the process's own
recursion with a column for each gap, or the Kalman filter where that is cheaper or more exact.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array, refuse_dense
from tsinv._warnings import warn
from tsinv.algebra.blocks import through_factors, whiten
from tsinv.errors import DataError, PrecisionError, PrecisionWarning, SizeLimitError
from tsinv.forms.base import Form
from tsinv.forms.lags import LagForm
from tsinv.inference.conditioning import Conditioning
from tsinv.inference.routes import KalmanRoute, indicators
from tsinv.kernels import givens, grouping, solver
from tsinv.kernels.chandrasekhar import LARGEST_VARIANCE
from tsinv.kernels.layout import plain_layout
from tsinv.kernels.sample import difference, integrate, interpolated
from tsinv.kernels.workspace import undetermined
from tsinv.processes.base import Process, form_of

_QUICK = 2e6
"""Nanoseconds below which it does not pay to look for windows."""
_APART = 2000
"""Windows nearer than this many rows are joined."""
_MANY_GAPS, _FEW_STEPS, _WIDEST_RANGE = 16, 1000, 1e4
"""After many gaps, a few forecasts are cheapest as further gaps. They keep ten digits while the
variances of all gaps stay within that range."""
_BATCH_ENTRIES = 2**22
_AFFORDABLE = 2e9
"""The most nanoseconds that the Kalman filter may take for the sake of its digits."""


class OneStep(NamedTuple):
    """Each (n, d), and NaN where the earlier rows do not yet determine the prediction."""

    predicted: Array
    variance: Array


class _Window(NamedTuple):
    """A recursion from row `start` is exact from row `first` on, and is needed up to `stop`."""

    start: int
    first: int
    stop: int


def one_step(process: Process, differences: tuple[int, ...], centred: Array) -> OneStep:
    """Predict every row of the centred levels, gaps included."""
    form, used, missing = form_of(process), sum(differences), np.isnan(centred)
    windows = _windows(form, differences, missing)
    predicted, variance = np.full(centred.shape, np.nan), np.full(centred.shape, np.nan)
    if isinstance(form, LagForm) and windows != [(0, 0, len(centred))]:
        filled, invertible = interpolated(centred, missing), form.invertible
        errors = through_factors(invertible.factors, difference(filled, differences)[:, :, None])
        predicted[used:] = filled[used:] - errors[:, :, 0]
        variance[used:] = invertible.cov.diagonal()
    for start, first, stop in windows:
        exact = _exact(form, differences, centred[start:stop], 0)
        predicted[first:stop] = exact.predicted[first - start :]
        variance[first:stop] = exact.variance[first - start :]
    return OneStep(predicted, variance)


def forecast(
    process: Process, differences: tuple[int, ...], centred: Array, steps: int
) -> tuple[Array, Array]:
    """Return the means and variances of the next rows of the centred levels, each (steps, d)."""
    form = form_of(process)
    centred = centred[_relevant_from(form, differences, np.isnan(centred)) :]
    if np.count_nonzero(np.isnan(centred)) > _MANY_GAPS and steps <= _FEW_STEPS:
        extended = np.pad(centred, ((0, steps), (0, 0)), constant_values=np.nan)
        missing = np.isnan(extended)
        with suppress(DataError, PrecisionError):
            given = Conditioning(process, differences, missing)
            variance = given.variances(len(centred))
            # The rough variances of the earlier gaps tend to overstate their range.
            if (
                given.spread(variance) < _WIDEST_RANGE
                or given.spread(given.variances()) < _WIDEST_RANGE
            ):
                filled = given.apply(interpolated(extended, missing)[:, :, None])[1]
                return filled[-steps:, :, 0], variance[-steps:]
    mean, variance = _exact(form, differences, centred, steps)
    if np.isnan(mean[-steps:]).any():
        raise undetermined()
    return mean[-steps:], variance[-steps:]


def forecast_errors(
    process: Process,
    differences: tuple[int, ...],
    missing: Array,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    """Draw (steps, d, paths) errors of the forecasts from a past with these gaps.

    `shape` is (steps, paths). Each is the error with which a simulated series is forecast.
    """
    form, (steps, paths) = form_of(process), shape
    missing = missing[_relevant_from(form, differences, missing) :]
    missing = np.pad(missing, ((0, steps), (0, 0)), constant_values=True)
    given, errors = Conditioning(process, differences, missing), []
    width = max(1, _BATCH_ENTRIES // missing.size)
    for first in range(0, paths, width):
        levels = integrate(form.simulate(len(missing), min(width, paths - first), rng), differences)
        errors.append((levels - given.apply(levels)[1])[-steps:])
    return np.concatenate(errors, axis=2)


def _relevant_from(form: Form, differences: tuple[int, ...], missing: Array) -> int:
    """Return the first row that bears on a forecast."""
    n, used = len(missing), sum(differences)
    # Before its first value, an integrated series is anywhere.
    first = int(missing.all(axis=1).argmin()) if used else 0
    if (reach := _reach(form, n, used)) < n:
        disturbed = np.r_[0, np.flatnonzero(missing.any(axis=1)), n]
        calm = np.flatnonzero(np.diff(disturbed) > 2 * reach)
        first = max(first, int(disturbed[calm[-1] + 1]) - reach) if len(calm) else first
    return first


def _windows(form: Form, differences: tuple[int, ...], missing: Array) -> list[_Window]:
    n = len(missing)
    if (reach := _reach(form, n, sum(differences))) >= n:
        return [_Window(0, 0, n)]
    disturbed = np.r_[0, np.flatnonzero(missing.any(axis=1))]
    breaks = np.flatnonzero(np.diff(disturbed) > 2 * reach + _APART)
    firsts, lasts = disturbed[np.r_[0, breaks + 1]], disturbed[np.r_[breaks, -1]]
    return [
        _Window(max(0, first - reach), first, min(n, last + reach + 1))
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)
    ]


def _reach(form: Form, n: int, used: int) -> int:
    """Return the rows after which a start or a gap is forgotten, or n if that saves nothing."""
    if not isinstance(form, LagForm) or plain_layout(form.factors).kalman_cost(n, used) < _QUICK:
        return n
    invertible = form.invertible
    (ar, ma), seasonal, period = grouping.group(invertible.factors)
    white = whiten(ar, invertible.cholesky), whiten(ma, invertible.cholesky)
    with suppress(PrecisionError):
        return solver.Solver(white, seasonal, period, n).memory + used + 1
    return n


def _exact(form: Form, differences: tuple[int, ...], centred: Array, steps: int) -> OneStep:
    """Predict the rows and `steps` more. With steps, only those are sure to be filled in."""
    result = OneStep(*np.full((2, len(centred) + steps, centred.shape[1]), np.nan))
    missing, used = np.isnan(centred), sum(differences)
    first = int(missing.all(axis=1).argmin()) if used else 0
    centred, missing = centred[first:], missing[first:]
    if len(centred) < used or len(centred) + steps == used:
        return result
    predictions = None
    if not (isinstance(form, LagForm) and _prefers_kalman(form, missing, used, steps)):
        columns, unit = _columns(form, centred, missing, np.flatnonzero(missing))
        predictions = form.predict(differences, columns, steps)
    if isinstance(form, LagForm) and (
        predictions is None or _needs_kalman(form, predictions.variances, used)
    ):
        centred = np.pad(centred, ((0, steps), (0, 0)), constant_values=np.nan)
        route = KalmanRoute(form, differences, missing := np.isnan(centred))
        columns, unit = _columns(form, centred, missing, route.remaining)
        predictions = route.predict(columns)
    assert predictions is not None
    equations, targets, variance = predictions
    if steps:
        targets, variance = targets[-steps:], variance[-steps:]
    mean = targets[:, :, -1]
    if targets.shape[2] > 1:
        mean, spread = _resolve(equations, targets, unit, steps > 0)
        variance = variance + spread
    result.predicted[-len(mean) :], result.variance[-len(mean) :] = mean, variance
    return result


def _prefers_kalman(form: LagForm, missing: Array, used: int, steps: int) -> bool:
    layout, n = plain_layout(form.factors), len(missing) - used
    unsettled = steps * min(steps, max(_reach(form, n + steps, used) - n, 0))
    by_kalman = layout.kalman_cost(n + steps, used)
    by_columns = layout.columns_cost(n + steps, int(np.count_nonzero(missing)), unsettled)
    if min(by_kalman, by_columns) == np.inf:
        raise SizeLimitError(
            f"Predicting {n + steps:,} rows of a model this large needs more than 4 GiB. "
            "Use fewer rows or steps, or lower orders."
        )
    return by_kalman <= by_columns


def _needs_kalman(form: LagForm, variances: Array, used: int) -> bool:
    """Tell whether Chandrasekhar's recursion, which gave these variances, has lost its digits."""
    if (ratio := variances.item(0) / form.cov.item(0)) <= LARGEST_VARIANCE:
        return False
    if plain_layout(form.factors).kalman_cost(len(variances), used) < _AFFORDABLE:
        return True
    if ratio > 100 * LARGEST_VARIANCE:
        warn(
            PrecisionWarning(
                f"An AR root is so near the unit circle that the process has {ratio:.0e} times the "
                "variance of an innovation. Forecasts and residuals may be off by "
                f"{1e-12 * ratio:.0e} of its deviation. Difference the series instead."
            )
        )
    return False


def _columns(form: Form, centred: Array, missing: Array, gaps: Array) -> tuple[Array, Array]:
    """Return an indicator for each gap and then the filled series, and the indicators' sizes."""
    variance = form.cov if isinstance(form, LagForm) else form.autocovariance(1)[0]
    unit = np.sqrt(variance.diagonal())
    if len(gaps) == 0:
        return interpolated(centred, missing)[:, :, None], unit
    refuse_dense(4 * centred.size * (len(gaps) + 1), "The gaps' columns", "Use fewer rows or gaps.")
    columns = indicators(gaps, centred.shape, spare=1)
    columns *= unit[:, None]
    columns[:, :, -1] = interpolated(centred, missing)
    return columns, unit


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
