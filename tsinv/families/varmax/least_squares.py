"""A VARMAX model as a regression on its past: starting values and Gauss-Newton matrices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tsinv._checks import Array
from tsinv.algebra.reflection import companion_radius, is_within
from tsinv.errors import NotPositiveDefiniteError, PrecisionError
from tsinv.kernels import solver

_MAX_RADIUS = 0.98
_CHUNK = 4096


class Estimate(NamedTuple):
    weights: Array
    """A row for each equation: the forcing, the lags of the series, and those of its errors."""
    cholesky: Array


class VarmaxRegression:
    """The differenced series y (n, d), with its gaps filled, and the terms of its equation."""

    def __init__(self, y: Array, forcing: Array, p: int, q: int) -> None:
        self.y, self.forcing, self.p, self.q = y, forcing, p, q
        self.n, self.d = y.shape
        self.before_ma = forcing.shape[1] + p * self.d
        self.is_small = self.n < 30 * self.d * (p + q) * self.d**0.5

    def blocks(self, weights: Array) -> tuple[Array, Array]:
        """Return the AR and the MA coefficients, as (p, d, d) and (q, d, d)."""
        lags = weights[:, self.forcing.shape[1] :].reshape(self.d, self.p + self.q, self.d)
        return lags.swapaxes(0, 1)[: self.p], lags.swapaxes(0, 1)[self.p :]

    def with_blocks(self, weights: Array, ar: Array, ma: Array) -> Array:
        return np.hstack([weights[:, : self.forcing.shape[1]], *ar, *ma])

    def hannan_rissanen(self) -> Estimate:
        """Regress on the lags of the series and of the residuals of a long autoregression."""
        if self.q == 0:
            return self.autoregression()
        order = max(self.p + self.q, min(round(math.log(self.n)), self.n // (4 * self.d)))
        errors = self._residuals(self._regress([(self.y, order)]).weights, order)
        return self._inside(self._regress([(self.y, self.p), (errors, self.q)]))

    def autoregression(self) -> Estimate:
        """Leave the MA part at zero."""
        weights, cholesky = self._regress([(self.y, self.p)])
        return self._inside(Estimate(np.pad(weights, ((0, 0), (0, self.q * self.d))), cholesky))

    def given_ma(self, ma: Array) -> Estimate:
        """Hold the MA part, and find the rest by generalised least squares on filtered columns."""
        rows = self._rows([(self.y, self.p)], 0, self.n)[self.p :]
        known, y, eye = rows[:, : -self.d], rows[:, -self.d :], np.eye(self.d)
        columns = (eye[None, :, :, None] * known[:, None, None, :]).reshape(len(y), self.d, -1)
        columns = solver.lag_filter(ma[:0], ma, 1, np.concatenate([columns, y[:, :, None]], axis=2))
        cholesky = self._regress([(self.y, self.p)]).cholesky
        white = (np.linalg.inv(cholesky) @ columns).reshape(y.size, -1)
        lengths = np.linalg.norm(white[:, :-1], axis=0) + 1e-300
        weights = np.linalg.lstsq(white[:, :-1] / lengths, white[:, -1], rcond=1e-10)[0] / lengths
        errors = columns[:, :, -1] - columns[:, :, :-1] @ weights
        cov = errors.T @ errors / len(y) + 1e-6 * cholesky @ cholesky.T
        return self._inside(
            Estimate(np.hstack([weights.reshape(self.d, -1), *ma]), np.linalg.cholesky(cov))
        )

    def separate_parts(self) -> Estimate:
        """Take the MA part from an autoregression of the AR part's residuals."""
        weights, cholesky = self._regress([(self.y, self.p)])
        errors = self._residuals(weights, self.p)
        second = VarmaxRegression(errors, self.forcing[:, :0], self.q, 0).autoregression()
        return self._inside(Estimate(np.hstack([weights, second.weights]), cholesky))

    def white_noise(self) -> Estimate:
        weights, cholesky = self._regress([])
        return Estimate(np.pad(weights, ((0, 0), (0, (self.p + self.q) * self.d))), cholesky)

    def kronecker_metric(self, estimate: Estimate) -> tuple[Array, Array]:
        """Return the two factors of the inverse Gauss-Newton matrix, which is exact for q = 0."""
        gram = self._gram([(self.y, self.p), (self._errors(estimate), self.q)], 0)
        size = estimate.weights.shape[1]
        right = positive_inverse(self._loosened(gram[:size, :size]))
        return estimate.cholesky @ estimate.cholesky.T, right

    def gauss_newton(self, estimate: Estimate) -> Array:
        """Return J'J for the whitened errors' derivatives J in the flattened weights.

        J is the regressors filtered by 1 / ma(B). A long series is judged by a few stretches.
        """
        size = estimate.weights.size
        length = max(100, 2 * estimate.weights.shape[1])
        stretches = [(0, self.n)]
        # Terms other than a constant, such as a dummy, need not show in a stretch.
        if self.n > 8 * length and (self.forcing == self.forcing[0]).all():
            stretches = [(self.n * k // 4, self.n * k // 4 + length) for k in range(4)]
        elif self.n * self.d * size > _CHUNK**2 // 4:
            step = max(length, _CHUNK**2 // (4 * self.d * size))
            stretches = [(t, min(t + step, self.n)) for t in range(0, self.n, step)]
        lagged = [(self.y, self.p), (self._errors(estimate), self.q)]
        ar, ma = self._stable_blocks(estimate)
        whitener = np.linalg.inv(estimate.cholesky)
        ma = whitener @ ma @ estimate.cholesky
        information = np.zeros((size, size))
        for first, last in stretches:
            regressors = self._rows(lagged, first, last)[:, : -self.d]
            jacobian = whitener[None, :, :, None] * regressors[:, None, None, :]
            jacobian = solver.lag_filter(ar[:0], ma, 1, jacobian.reshape(-1, self.d, size))
            jacobian = jacobian.reshape(-1, size)
            information += jacobian.T @ jacobian
        return self._loosened(information) * self.n / sum(last - first for first, last in stretches)

    def _loosened(self, information: Array) -> Array:
        """Weaken the ties between the AR and the MA weights, which are total where the two cancel.

        Unlike a ridge, this does not depend on the level or the units of the series.
        """
        width = self.before_ma + self.q * self.d
        is_ma = np.arange(len(information)) % max(width, 1) >= self.before_ma
        return information * np.where(is_ma[:, None] == is_ma, 1, 0.999)

    def _stable_blocks(self, estimate: Estimate) -> tuple[Array, Array]:
        ar, ma = self.blocks(estimate.weights)
        return ar, -_shrunk(-ma, 1.0)

    def _errors(self, estimate: Estimate) -> Array:
        if self.q == 0:
            return self.y
        ar, ma = self._stable_blocks(estimate)
        unexplained = self._residuals(estimate.weights, self.p)
        return solver.lag_filter(ar[:0], ma, 1, unexplained[:, :, None])[:, :, 0]

    def _residuals(self, weights: Array, order: int) -> Array:
        """Of the forcing and the first `order` lags; zero where they reach before the start."""
        terms = self.forcing.shape[1]
        lags = weights[:, terms : terms + order * self.d]
        ar = lags.reshape(self.d, order, self.d).swapaxes(0, 1)
        residuals = solver.lag_filter(ar, ar[:0], 1, self.y[:, :, None])[:, :, 0]
        residuals -= self.forcing @ weights[:, :terms].T
        residuals[:order] = 0
        return residuals

    def _rows(self, lagged: list[tuple[Array, int]], first: int, last: int) -> Array:
        """Return rows of [forcing, lags of each series, y]. Earlier lags repeat the first row."""
        times = np.arange(first, last)[:, None]
        parts = [
            series[np.maximum(times - np.arange(1, order + 1), 0)].reshape(last - first, -1)
            for series, order in lagged
        ]
        return np.hstack([self.forcing[first:last], *parts, self.y[first:last]])

    def _gram(self, lagged: list[tuple[Array, int]], first: int) -> Array:
        gram: Array = np.zeros(())
        for start in range(first, self.n, _CHUNK):
            rows = self._rows(lagged, start, min(start + _CHUNK, self.n))
            gram = gram + rows.T @ rows
        return gram

    def _regress(self, lagged: list[tuple[Array, int]]) -> Estimate:
        first = min(max((order for _, order in lagged), default=0), self.n // 2)
        gram = self._gram(lagged, first)
        size = len(gram) - self.d
        weights = gram[size:, :size] @ positive_inverse(gram[:size, :size])
        cov = np.zeros((self.d, self.d))
        for start in range(first, self.n, _CHUNK):
            rows = self._rows(lagged, start, min(start + _CHUNK, self.n))
            residuals = rows[:, size:] - rows[:, :size] @ weights.T
            cov += residuals.T @ residuals / (self.n - first)
        if self.n - first < size + 2 * self.d:  # too few rows to leave residuals of full rank
            cov += np.diag(self.y.var(axis=0)) / 2
        cholesky, info = lapack.dpotrf(cov, lower=True)
        floor = 1e-14 * cov.diagonal() + 1e-28 * gram.diagonal()[size:] / self.n
        if info or (cholesky.diagonal() ** 2 <= floor).any():
            raise NotPositiveDefiniteError(
                "The residuals of the series are collinear. Drop a series that repeats others."
            )
        return Estimate(weights, cholesky)

    def _inside(self, estimate: Estimate) -> Estimate:
        """Shrink the AR and MA parts into the circle, and refit the forcing to the new AR part."""
        ar, ma = self.blocks(estimate.weights)
        stationary = _shrunk(ar, 1 - 0.5 / self.n)
        weights = self.with_blocks(estimate.weights, stationary, -_shrunk(-ma, _MAX_RADIUS))
        terms = self.forcing.shape[1]
        if stationary is not ar and terms:
            residuals = self._residuals(weights, self.p)
            inverse = positive_inverse(self.forcing[self.p :].T @ self.forcing[self.p :])
            weights[:, :terms] += residuals.T @ self.forcing @ inverse
        return Estimate(weights, estimate.cholesky)


def _shrunk(ar: Array, radius: float) -> Array:
    """Scale all poles alike, so that none lies beyond `radius`."""
    if is_within(ar, radius) or (largest := companion_radius(ar)) <= radius:
        return ar
    return ar * ((radius / largest) ** np.arange(1, len(ar) + 1))[:, None, None]


def positive_root(matrix: Array) -> Array:
    """Return the Cholesky factor whatever the units of the columns, with a ridge if need be."""
    scale = np.sqrt(matrix.diagonal())
    scale = scale + (scale == 0)
    for ridge in (0, 1e-13, 1e-10, 1e-6):
        scaled = matrix / scale / scale[:, None] + ridge * np.eye(len(matrix))
        root, info = lapack.dpotrf(scaled, lower=True)
        if info == 0 and root.diagonal().min() > 3e-8:
            return scale[:, None] * root
    raise PrecisionError("The squares of the data overflow. Rescale the series.")


def positive_inverse(matrix: Array) -> Array:
    if matrix.size == 0:
        return matrix
    half = lapack.dtrtri(positive_root(matrix), lower=True)[0]
    return np.ascontiguousarray(half.T @ half)
