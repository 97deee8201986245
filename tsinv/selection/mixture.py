"""The forecast of an average of models: a mixture of Student's distributions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.data.labels import Labels
from tsinv.errors import PrecisionError
from tsinv.estimation.fit import Fit
from tsinv.results.forecast import Forecast, normal_quantile
from tsinv.selection.members import Member

_ONE_SIGMA = NormalDist().cdf(-1)
_LARGEST_EXPONENT = 300.0
"""Logarithms are cut here, so that the squares of their levels stay finite."""
_TOLERANCE, _ITERATIONS = 1e-10, 200


def point_forecast(members: Sequence[Member], later_exog: Array) -> Array:
    """Return the (steps, 1) weighted mean of the members' forecasts, in levels."""
    return _average(members, [member.fit.forecast(later_exog)[0] for member in members])


class MixtureForecast(Forecast):
    """Its limits are quantiles of the mixture.

    The logarithm of a Student variable leaves the levels without a variance. So the standard error
    is half the width of the central 68.3%, as it is for a normal forecast.
    """

    def __init__(
        self, data: Dataset, labels: Labels, members: Sequence[Member], later_exog: Array
    ) -> None:
        centres, scales, degrees = zip(*(_student(x.fit, later_exog) for x in members), strict=True)
        mean = _average(members, centres)
        self._centres, self._scales = np.hstack(centres), np.hstack(scales)
        self._degrees = np.array(degrees)
        self._weights = np.array([member.weight for member in members])
        self._logs = np.array([member.log for member in members])
        lower, upper = self._quantiles(_ONE_SIGMA)
        super().__init__(data, labels, mean, ((upper - lower) / 2) ** 2)

    def _limits(self, alpha: float) -> tuple[Array, Array]:
        normal_quantile(alpha)  # This checks alpha.
        return self._quantiles(float(alpha) / 2)

    def _quantiles(self, tail: float) -> tuple[Array, Array]:
        """Return the levels that leave this chance below and above them, by the Illinois method.

        The chance is taken to normal scores and the level through asinh, in which the mixture's
        distribution function is nearly straight however long its tails are.
        """
        sides, logs = np.array([1.0, -1.0])[:, None, None], self._logs
        own = _levels(self._centres + sides * stdtrit(self._degrees, tail) * self._scales, logs)
        middle = _levels(self._centres[:, :1], logs[:1])
        unit = np.abs(own[0, :, :1] - own[1, :, :1]) + np.spacing(np.abs(middle)) + 1e-150

        def excess(u: Array) -> Array:
            x = middle + unit * np.sinh(u)
            with np.errstate(divide="ignore"):
                x = np.where(logs, np.log(np.maximum(x, 0)), x)
            chance = (
                stdtr(self._degrees, sides * (x - self._centres) / self._scales) @ self._weights
            )
            return ndtri(np.clip(chance, 1e-300, 1 - 1e-16))[..., None] - ndtri(tail)

        # The quantile of a mixture lies between those of its members.
        own = np.arcsinh((own - middle) / unit)
        a, b = own.min(axis=2, keepdims=True), own.max(axis=2, keepdims=True)
        fa, fb = excess(a), excess(b)
        b = np.where(np.abs(fa) < np.abs(fb) * (fa * fb >= 0), a, b)
        for _ in range(_ITERATIONS):
            unsolved = (fa * fb < 0) & (np.abs(fb) > _TOLERANCE) & (np.abs(b - a) > _TOLERANCE)
            if not unsolved.any():
                break
            c = b - (b - a) * np.divide(fb, fb - fa, out=np.zeros_like(b), where=unsolved)
            fc = np.where(unsolved, excess(c), 0)
            crossed = fc * fb < 0
            a, fa, b, fb = np.where(crossed, b, a), np.where(crossed, fb, fa / 2), c, fc
        lower, upper = middle + unit * np.sinh(b)
        return lower, upper


def _student(fit: Fit, later_exog: Array) -> tuple[Array, Array, int]:
    """Return the centre, the scale and the degrees of freedom of one member's forecasts.

    For a regression with known ARMA coefficients this is the exact predictive distribution. Each
    estimated coefficient costs one more degree of freedom.
    """
    centre, variance = fit.forecast(later_exog)
    sample = fit.data if fit.sample is None else fit.sample
    rows = int(np.count_nonzero(sample.observed)) - sum(fit.series_model.differences)
    weights = fit.series_model.weights
    if fit.df_model and weights is not None:
        others = tuple(range(len(weights), len(fit.params)))
        covariance = replace(fit, fixed=others).information[0]
        if covariance is not None:
            # The forecast is linear in the regression, so a step along each axis is exact.
            for step in _square_root(covariance).T:
                params = fit.params + np.r_[step, np.zeros(len(others))]
                moved = replace(fit, params=params).forecast(later_exog)[0]
                variance = variance + (moved - centre) ** 2
    degrees = max(rows - fit.df_model + 1, 1)
    return centre, np.sqrt(variance * rows / degrees), degrees


def _square_root(covariance: Array) -> Array:
    """Return R with R R' = covariance, whatever the units of its entries."""
    errors = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    return errors[:, None] * vectors * np.sqrt(np.maximum(values, 0))


def _average(members: Sequence[Member], centres: Sequence[Array]) -> Array:
    logs, stacked = np.array([member.log for member in members]), np.hstack(centres)
    if (stacked[:, logs] > _LARGEST_EXPONENT).any():
        raise PrecisionError(
            "The forecasts of the logarithm grow past what double precision can hold. Ask for "
            "fewer steps, or pass log=False."
        )
    return _levels(stacked, logs) @ np.array([[member.weight] for member in members])


def _levels(values: Array, logs: Array) -> Array:
    return np.where(logs, np.exp(np.clip(values, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)), values)
