"""The objective of a regression whose errors follow any process: the default of a new family.

At each step of the search the weights of the regressors are solved for by generalised least
squares, and so is a variance that multiplies the whole covariance. BFGS then moves the remaining
parameters of the process alone, and sees neither the units nor the level of the data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array, finite_array
from tsinv._warnings import silenced
from tsinv.errors import InputError, PrecisionError, TsinvError
from tsinv.estimation.bounds import FreeCoordinates, strictly_inside
from tsinv.estimation.derivatives import HESSIAN_STEP, Differences, second_differences
from tsinv.estimation.objective import Fixed, Objective, exact_fit, hold
from tsinv.estimation.optimiser import Optimum, Run
from tsinv.estimation.whittle import whittle_information
from tsinv.inference.conditioning import Conditioning
from tsinv.inference.likelihood import log_density
from tsinv.kernels import ascent
from tsinv.kernels.sample import difference, interpolated, require_rows
from tsinv.kernels.workspace import undetermined
from tsinv.processes.base import Process

_TOLERANCE = 1e-8
"""Twice the gain at which BFGS stops. Numerical derivatives cannot resolve much less."""
_LEGS, _ITERATIONS = 20, 25
_TINY = 1e-300
_EXACT = 1e-14
"""Residuals below this share of the fitted values are their rounding error."""
_REPEATED = 1e-7
"""A series repeats the others if they leave less than this share of its length."""
_DEPENDENT = 1e-13
"""A regressor is dependent if the earlier ones leave less than this share of its length."""


class _Basis(NamedTuple):
    """The regression for one choice of fixed weights, in a form that keeps its digits."""

    weights: Array
    """All the weights, with the free ones at their least-squares values."""
    directions: Array
    """A row for each free weight: a change of the weights. Their effects are orthonormal."""
    columns: Array
    """Of shape (n, d, free + 1): those effects in levels, and last the residuals."""


class RegressionObjective(Objective):
    """The exact likelihood of a regression with errors from any process.

    The parameters are the d k weights, series by series, and then the process's own, theta.

    Parameters
    ----------
    values : ndarray
        The (n, d) levels, with NaN at the gaps.
    differences : tuple of int
        The lag of each difference that makes the errors stationary.
    regressors : ndarray
        The (n, k) levels. They may be NaN in a row that has no value.
    process : callable
        Takes theta to the process of the differenced errors. Outside its region it raises a
        TsinvError.
    starts : callable
        Takes the differenced least-squares residuals, with their gaps filled, to starting thetas.
    bounds : sequence
        A pair (low, high) for each entry of theta. Either may be None or infinite.
    scale : int, optional
        The position in theta of a variance that multiplies the whole covariance.
    gradient : callable, optional
        Takes theta and the centred (n, d) levels to the gradient of the log-likelihood in theta.
        By default that comes from central differences, at two likelihoods for each entry.
    invertible : callable, optional
        Takes theta to the theta of the same process that a fit should report.
    plain_start : callable, optional
        Takes those residuals, and the fixed values by their positions in theta, to a last theta. It
        is tried if no search has converged.
    spectral : bool
        Whether the process has a spectral density in closed form, which then guides the search.
    """

    def __init__(
        self,
        values: Array,
        differences: tuple[int, ...],
        regressors: Array,
        process: Callable[[Array], Process],
        starts: Callable[[Array], Iterable[Array]],
        bounds: Sequence[tuple[float | None, float | None]],
        scale: int | None = None,
        gradient: Callable[[Array, Array], Array] | None = None,
        invertible: Callable[[Array], Array] | None = None,
        plain_start: Callable[[Array, Fixed], Array | None] = lambda residuals, fixed: None,
        spectral: bool = False,
    ) -> None:
        self._reported, self._plain_start, self._spectral = invertible, plain_start, spectral
        missing = np.isnan(values)
        empty = np.asarray(missing.all(axis=1))
        seen = np.flatnonzero(~empty)
        rows = slice(seen[0], seen[-1] + 1) if len(seen) else slice(0)
        require_rows(len(values[rows]), sum(differences))
        self.values, self.missing, self.differences = values[rows], missing[rows], differences
        unused = np.broadcast_to(empty[:, None], regressors.shape)
        self.regressors = interpolated(regressors[rows], unused[rows])
        self.process, self._theta_starts, self._gradient = process, starts, gradient
        self.linear = values.shape[1] * regressors.shape[1]
        """The number of weights."""
        self.nobs = len(seen) - sum(differences)
        self._observed = int((~missing).sum()) - values.shape[1] * sum(differences)
        self._scale = None if scale is None else self.linear + scale % len(bounds)
        limits = np.array([*[(None, None)] * self.linear, *bounds], float).reshape(-1, 2)
        self._bounds = np.where(np.isnan(limits), [-np.inf, np.inf], limits)

    def centred(self, params: Array) -> Array:
        """Return the (n, d) values less their regression."""
        weights = params[: self.linear].reshape(self.values.shape[1], -1)
        return self.values - self.regressors @ weights.T

    def loglike(self, params: Array) -> float:
        """Return the log-likelihood, or minus infinity where theta gives no process."""
        params = self._read(params)
        try:
            process = self.process(params[self.linear :])
        except TsinvError:
            return -math.inf
        return log_density(process, self.differences, self.centred(params))

    def score(self, params: Array) -> Array:
        """Return the gradient: exact in the weights, and by central differences in theta."""
        params = self._read(params)
        self.process(params[self.linear :])  # Outside the region, this names the cause.
        differences = Differences(self._loglike_or_nothing, self._bounds, self._observed)
        theta = list(range(self.linear, len(params)))
        slopes = self._slopes(params, self.loglike(params), theta, differences)
        if np.isnan(slopes).any():
            raise PrecisionError(
                "The parameters are on the edge of the model's region, where the likelihood has "
                "no derivative. Move them inside."
            )
        given = Conditioning(self.process(params[self.linear :]), self.differences, self.missing)
        solved = given.apply(interpolated(self.centred(params), self.missing)[:, :, None])[0]
        return np.r_[(solved[:, :, 0].T @ self.regressors).ravel(), slopes]

    def gram(self, theta: Array, columns: Array) -> tuple[float, Array]:
        """Return the log-determinant in the likelihood, and the inner products of the columns.

        The columns are finite levels of shape (n, d, c). The inner product is the precision matrix
        of the observed cells.
        """
        return Conditioning(self.process(theta), self.differences, self.missing).gram(columns)

    def _slopes(
        self, params: Array, llf: float, chosen: list[int], differences: Differences
    ) -> Array:
        if self._gradient is None:
            return differences.gradient(params, llf, chosen)
        gradient = self._gradient(params[self.linear :], self.centred(params))
        return gradient[np.subtract(chosen, self.linear)]

    def _read(self, params: Array) -> Array:
        params = finite_array(params, "params")
        if params.shape != (len(self._bounds),) or params.dtype.kind == "c":
            raise InputError(
                f"params has shape {params.shape} and dtype {params.dtype}, but the model has "
                f"{len(self._bounds)} real parameters. Pass one number for each of `param_names`."
            )
        return params

    def _loglike_or_nothing(self, params: Array) -> float:
        """Return the log-likelihood, or minus infinity where it cannot be computed."""
        try:
            with silenced():
                return self.loglike(params)
        except TsinvError:
            return -math.inf

    def _columns(self, directions: Array, params: Array) -> Array:
        """Return the effect of each row of changes in the weights, and last the centred values."""
        n, d = self.values.shape
        changes = directions.reshape(len(directions), d, self.regressors.shape[1])
        columns = np.empty((n, d, len(directions) + 1))
        columns[:, :, :-1] = np.tensordot(self.regressors, changes.T, 1)
        columns[:, :, -1] = interpolated(self.centred(params), self.missing)
        return columns

    def _basis(self, fixed: Fixed) -> _Basis:
        d, k = self.values.shape[1], self.regressors.shape[1]
        params = hold(np.zeros(len(self._bounds)), fixed)
        weights, blocks = params[: self.linear], []
        for j, centred in enumerate(self.centred(params).T):
            free = [i for i in range(k) if j * k + i not in fixed]
            rows = np.column_stack([self.regressors[:, free], centred])
            gaps = np.broadcast_to(self.missing[:, [j]], rows.shape)
            rows = difference(interpolated(rows, gaps), self.differences)
            inverse, fitted = _least_squares(rows)
            blocks.append(np.zeros((len(free), k)))
            blocks[-1][:, free] = inverse.T
            weights.reshape(d, k)[j, free] = fitted
        directions = scipy.linalg.block_diag(*blocks)
        return _Basis(weights, directions, self._columns(directions, params))

    def _least_squares_start(self, fixed: Fixed) -> tuple[Array, Array]:
        """Return the weights and the differenced residuals, or refuse series without noise."""
        basis = self._basis(fixed)
        residuals = difference(basis.columns[:, :, -1], self.differences)
        noise = np.abs(residuals).max(axis=0)
        if (noise <= _EXACT * np.nanmax(np.abs(self.values), axis=0)).any():
            raise exact_fit()
        spreads = np.linalg.svd(residuals / noise, compute_uv=False)
        if spreads[-1] <= _REPEATED * spreads[0]:
            raise exact_fit()
        return basis.weights, residuals

    def _starts(self, fixed: Fixed, found: list[Optimum], further: bool) -> Iterator[Array]:
        weights, residuals = self._least_squares_start(fixed)
        start = weights
        for theta in self._theta_starts(residuals):
            yield (start := np.r_[weights, theta])
        held = {i - self.linear: value for i, value in fixed.items() if i >= self.linear}
        if (
            not any(end.converged for end in found)
            and (plain := self._plain_start(residuals, held)) is not None
        ):
            yield (start := np.r_[weights, plain])
        if not fixed and all(end.llf == -math.inf for end in found):
            self.score(start)  # This names the cause.

    def _invertible(self, theta: Array) -> Array:
        return theta if self._reported is None else self._reported(theta)

    def _make_invertible(self, params: Array, fixed: Fixed) -> bool:
        moved = np.r_[params[: self.linear], self._invertible(params[self.linear :])]
        changed = ~np.isclose(moved, params, rtol=1e-12, atol=0)
        if not changed.any() or changed[list(fixed)].any():
            return False
        if abs(self._loglike_or_nothing(moved) - self._loglike_or_nothing(params)) > 1e-7:
            return False
        params[changed] = moved[changed]
        return True

    def _profile(self, params: Array, basis: _Basis, fixed: Fixed) -> float:
        """Solve for the free weights and the scale in place, and return the log-likelihood."""
        scale = None if self._scale in fixed else self._scale
        if scale is None and not len(basis.directions):
            return self._loglike_or_nothing(params)
        if scale is not None:
            params[scale] = 1.0
        try:
            with silenced():
                logdet, gram = self.gram(params[self.linear :], basis.columns)
        except TsinvError:
            return -math.inf
        root, failed = scipy.linalg.lapack.dpotrf(gram, lower=True)
        if failed:
            return -math.inf
        if len(root) > 1:
            step = scipy.linalg.lapack.dtrtrs(root[:-1, :-1], root[-1, :-1], lower=True, trans=1)[0]
            params[: self.linear] = basis.weights + step @ basis.directions
        quadratic, variance = root[-1, -1] ** 2, 1.0
        if scale is not None:
            low, high = self._bounds[scale]
            variance = params[scale] = min(max(quadratic / self._observed, low, _TINY), high)
        deviance = self._observed * math.log(2 * math.pi * variance) + logdet + quadratic / variance
        return float(-deviance / 2)

    def _ascend(self, params: Array, may_stop: bool, fixed: Fixed) -> Run:
        """Run BFGS in legs, each with a fresh metric, until that metric has stopped changing."""
        moving = [i for i in range(self.linear, len(params)) if i not in fixed and i != self._scale]
        basis = self._basis(fixed)
        params[moving] = strictly_inside(params[moving], self._bounds[moving])
        run = Run(self._profile(params, basis, fixed), 0.0, 0, False)
        differences = Differences(self._loglike_or_nothing, self._bounds, self._observed)
        if run.llf == -math.inf or not moving:
            return run
        differences.gradient(params, run.llf, moving)
        for _ in range(_LEGS):
            if differences.are_lost(params):
                break
            scales, before = differences.scales[moving], run
            run = self._leg(
                params, moving, differences, partial(self._profile, basis=basis, fixed=fixed)
            )
            ended = run.iterations < _ITERATIONS + len(moving)
            run = run._replace(iterations=run.iterations + before.iterations)
            steady = np.allclose(differences.scales[moving], scales, rtol=0.5, atol=0)
            if (ended and steady) or run.llf < before.llf + 1e-6:
                return run
        return run._replace(slope=max(run.slope, 1.0))

    def _leg(
        self,
        params: Array,
        moving: list[int],
        differences: Differences,
        profile: Callable[[Array], float],
    ) -> Run:
        scales = differences.scales[moving] + (differences.scales[moving] == 0)
        # Where the variance is far too small, a step of the usual length gains far more than n.
        centred = interpolated(self.centred(params), self.missing)[:, :, None]
        with silenced():
            size = max(self._observed, self.gram(params[self.linear :], centred)[1].item())
        coordinates = FreeCoordinates(self._bounds[moving], scales * math.sqrt(size))
        x = coordinates.to_free(params[moving])
        # Near a bound the coordinates level off, and the identity keeps a step there short.
        slopes = coordinates.from_free(x)[1]
        information = self._guessed_information(params, moving, scales) * slopes * slopes[:, None]
        metric = np.linalg.inv(np.eye(len(x)) + information)

        def evaluate(x: Array, gradient: Array, least: float) -> float:
            params[moving], jacobian = coordinates.from_free(x)
            if differences.are_lost(params) or not np.isfinite(params).all():
                return -math.inf
            llf = profile(params)
            if llf == -math.inf or llf < least:
                return llf
            # What was solved for has a zero derivative, so it may be held still.
            try:
                gradient[:] = jacobian * self._slopes(params, llf, moving, differences)
            except TsinvError:
                return -math.inf
            return llf if np.isfinite(gradient).all() else -math.inf

        most = _ITERATIONS + len(x)
        run = ascent.ascend_function(evaluate, x, metric, size, _TOLERANCE, most)
        params[moving] = coordinates.from_free(x)[0]
        # An infinite slope would claim an exact fit. Here it means that there is no gradient.
        return Run(profile(params), min(run[1], 1.0), *run[2:])

    def _guessed_information(self, params: Array, moving: list[int], scales: Array) -> Array:
        """Return the measured curvatures, with the correlations of Whittle's information."""
        correlation, theta = np.eye(len(moving)), params[self.linear :]
        if self._spectral and len(moving) > 1:
            chosen, units = np.subtract(moving, self.linear), np.abs(theta) + 1e-100
            units[chosen] = np.copysign(scales * math.sqrt(self._observed), -theta[chosen])
            with suppress(TsinvError, np.linalg.LinAlgError), np.errstate(all="ignore"):
                whittle = whittle_information(self.process, theta, units, self.nobs)[
                    np.ix_(chosen, chosen)
                ]
                root = np.sqrt(whittle.diagonal())
                if np.isfinite(found := whittle / root / root[:, None]).all():
                    correlation = 0.999 * (found + found.T) / 2 + 0.001 * correlation
        return correlation / scales / scales[:, None]

    def steps(self, params: Array, free: Array) -> Array:
        theta = np.flatnonzero(free[self.linear :]) + self.linear
        differences = Differences(self._loglike_or_nothing, self._bounds, self._observed)
        differences.gradient(params, self.loglike(params), theta.tolist())
        basis = self._basis({i: params[i] for i in np.flatnonzero(~free).tolist()})
        directions = basis.directions
        if len(directions):
            gram = self.gram(params[self.linear :], basis.columns)[1]
            directions = directions / np.sqrt(gram.diagonal()[:-1, None])
        of_theta = np.diag(differences.scales[self.linear :])[free[self.linear :]]
        return HESSIAN_STEP * scipy.linalg.block_diag(directions, of_theta)

    def _observed_information(self, params: Array, steps: Array) -> Array | None:
        low, high = self._bounds.T
        reach = np.abs(steps).max(axis=0)
        if ((reach > 0) & ((params - reach <= low) | (params + reach >= high))).any():
            return None
        if self._gradient is not None:
            return super()._observed_information(params, steps)
        count = int(np.count_nonzero(steps[:, : self.linear].any(axis=1)))
        information = np.empty((len(steps), len(steps)))
        information[count:, count:] = -second_differences(
            self._loglike_or_nothing, params, steps[count:]
        )
        if count and np.isfinite(information[count:, count:]).all():
            # The log-likelihood is quadratic in the weights, so they need no differences.
            columns = self._columns(steps[:count, : self.linear], params)
            theta = params[self.linear :]
            information[:count, :count] = self.gram(theta, columns)[1][:-1, :-1]
            for i, step in enumerate(steps[count:, self.linear :], count):
                above, below = (self.gram(theta + s, columns)[1][-1, :-1] for s in (step, -step))
                information[i, :count] = information[:count, i] = (below - above) / 2
        return information


def _least_squares(rows: Array) -> tuple[Array, Array]:
    """Regress the last column on the others. Return R⁻¹ of their QR factors, and the weights."""
    count = rows.shape[1] - 1
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))[:count]
    lengths = np.linalg.norm(triangle[:, :count], axis=0)
    if len(triangle) < count or (np.abs(triangle.diagonal()) <= _DEPENDENT * lengths).any():
        raise undetermined()
    inverse = np.linalg.inv(triangle[:, :count])
    return inverse, inverse @ triangle[:, count]
