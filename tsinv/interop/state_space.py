"""The results of statsmodels' ARIMA, SARIMAX and VARMAX as descriptions.

Every number comes from `results.params`. The model's matrices, and the polynomials that the results
share with it, are overwritten whenever the model is evaluated at other parameters.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.labels import Labels
from tsinv.errors import DataError, NonStationaryError, UnsupportedModelError
from tsinv.interop.sample import Description, Regressors
from tsinv.interop.stored import endog_names, exog_names, stored_data
from tsinv.kernels.grouping import multiply
from tsinv.model import mean as means
from tsinv.processes.noise import add_noise
from tsinv.processes.varma import VarmaProcess

_SHRINK = 1 - 1e-12
"""Moves an MA root on the unit circle just far enough inside to serve as an AR root."""


def describe_sarimax(results: Any, params: Array, is_arima: bool) -> Description:
    """The parameters are: trend, exog, AR, MA, seasonal AR and MA, measurement variance, sigma2."""
    model = results.model
    refuse_state_regression(model)
    spec, trends, size = model._spec, model.k_trend, model.k_exog
    differences = (1,) * model.k_diff + (model.seasonal_periods,) * model.k_seasonal_diff

    start, parts = trends + size, []
    for lags in (spec.ar_lags, spec.ma_lags, spec.seasonal_ar_lags, spec.seasonal_ma_lags):
        parts.append(at_lags(params[start : start + len(lags)], lags) if lags else ())
        start += len(lags)
    ar, ma, long_ar, long_ma = parts
    seasonal = [(long_ar, long_ma, model.seasonal_periods)] if len(long_ar) + len(long_ma) else []
    variance = results.scale if model.concentrate_scale else params[-1]
    process = VarmaProcess(ar, ma, variance, seasonal)
    factors = process._factors
    if model.measurement_error:
        noise = params[start] * (variance if model.concentrate_scale else 1.0)
        process = _with_noise(process, noise, () if model.simple_differencing else differences)

    def fitted() -> tuple[Array, Array | None, Labels]:
        if differences and model.simple_differencing and model.endog is not None:
            return _levels(model, differences)
        exog = model.exog if size else None
        # ARIMA keeps its trend in the first columns of exog.
        return stored_data(model, model.endog, exog if exog is None else exog[:, -size:])

    def trend(rows: int) -> Array:
        powers, offset = trend_terms(model, is_arima)
        coefficients = params[:trends, None]
        if powers == (0,) and not differences:
            level = coefficients if is_arima else means.steady_mean(factors, coefficients)
            return np.full((rows, 1), level.item())
        if is_arima:
            return means.trend_columns(powers, offset, rows).dot(coefficients)
        count = max(rows - sum(differences), 0) if model.simple_differencing else rows
        if count == 0:
            return np.zeros((rows, 1))
        if model.hamilton_representation:
            forcing = means.trend_columns(powers, offset, count).dot(coefficients)
            return means.in_levels(means.steady_mean(factors, forcing), differences, rows)
        forcing = means.sarimax_forcing(powers, offset, count).dot(coefficients)
        return means.in_levels(means.equation_mean(factors, forcing), differences, rows)

    def mean(labels: Labels, exog: Array | None) -> Array:
        if exog is None or not size:
            return trend(labels.rows)
        regression = exog.dot(params[trends : trends + size, None])
        return regression + trend(labels.rows) if trends else regression

    regressors = Regressors(size, exog_names(model, size))
    names = endog_names(model)
    return Description(
        process, differences, names, fitted, mean if trends + size else None, regressors
    )


def describe_varmax(results: Any, params: Array) -> Description:
    """The parameters are: trend, AR, MA, exog (each equation by equation), then the covariances."""
    model = results.model
    d, trends, size = model.k_endog, model.k_trend, model.k_exog
    ar = params[model._params_ar].reshape(d, model.k_ar, d).transpose(1, 0, 2)
    ma = params[model._params_ma].reshape(d, model.k_ma, d).transpose(1, 0, 2)
    if model.error_cov_type == "diagonal":
        cov = np.diag(params[model._params_state_cov])
    else:
        root = np.zeros((d, d))
        root[model._idx_lower_state_cov] = params[model._params_state_cov]
        cov = root.dot(root.T)
    process = VarmaProcess(ar, ma, cov)
    factors = process._factors
    if model.measurement_error:
        process = add_noise(process, np.diag(params[model._params_obs_cov]))

    def fitted() -> tuple[Array, Array | None, Labels]:
        return stored_data(model, model.endog, model.exog)

    def mean(labels: Labels, exog: Array | None) -> Array:
        coefficients = params[model._params_trend].reshape(d, trends)
        if size:
            regression = params[model._params_regression].reshape(d, size)
            coefficients = np.concatenate([coefficients, regression], axis=1)
        terms = trend_terms(model, False)
        return means.varmax_mean(factors, coefficients.T, *terms, labels.rows, exog)

    regressors = Regressors(size, exog_names(model, size), in_equation=True)
    names = endog_names(model)
    return Description(process, (), names, fitted, mean if trends + size else None, regressors)


def trend_terms(model: Any, is_arima: bool) -> tuple[tuple[int, ...], int]:
    """Return the powers of time in a model's trend, and the time of its first row."""
    source = model._spec_arima if is_arima else model
    marks = source.trend_poly if is_arima else model.polynomial_trend
    return tuple(marks.nonzero()[0].tolist()), int(source.trend_offset)


def refuse_state_regression(model: Any) -> None:
    if model.state_regression:
        option = "time_varying_regression=True"
        raise UnsupportedModelError(
            f"With {option if model.time_varying_regression else 'mle_regression=False'} the "
            "regression coefficients are states, not parameters, so the model has no stationary "
            "ARMA form. Use mle_regression=True and time_varying_regression=False."
        )


def at_lags(coefficients: Array, lags: Sequence[int]) -> Array:
    """Spread coefficients over lags 1 to max(lags), with zeros between."""
    highest = max(lags, default=0)
    if highest == len(lags):
        return coefficients
    spread = np.zeros(highest)
    spread[np.sort(lags) - 1] = coefficients
    return spread


def _levels(model: Any, differences: tuple[int, ...]) -> tuple[Array, Array | None, Labels]:
    """With simple_differencing the model copies the differences; the levels are the user's own."""
    data = model.data
    stored = stored_data(model, np.asarray(data.orig_endog), data.orig_exog)
    for levels, kept in zip(stored[:2], (model.endog, model.exog), strict=True):
        if levels is None:
            continue
        # The model may have taken its differences in single precision.
        rounding = 2.0 ** (len(differences) - 20) * np.nanmax(np.abs(levels))
        for lag in differences:
            levels = levels[lag:] - levels[:-lag]
        kept = np.asarray(kept, float)
        if levels.shape != kept.shape or not np.allclose(levels, kept, 0, rounding, True):
            raise DataError(
                "The data were changed in place after the model was built, and with "
                "simple_differencing it keeps only their differences. Pass endog and exog."
            )
    return stored


def _with_noise(process: VarmaProcess, noise: float, differences: tuple[int, ...]) -> VarmaProcess:
    """Return the process of the differences, when white noise is added to the levels.

    With g = ar(B) Π(1 - B^s), its MA spectrum is σ²|ma|² + noise |g|². Over |ma|² that is the
    spectrum of ma(B) x = g(B) e plus white noise σ², so `add_noise` factorises it.
    """
    if not differences or noise <= 0:
        return add_noise(process, np.array([[noise]]))
    signal = process._invertible()
    one = np.ones((1, 1, 1))
    g, ma = multiply([*signal._factors, *((one, one[:0], lag) for lag in differences)])
    ma = ma * _SHRINK ** np.arange(1, len(ma) + 1)[:, None, None]
    try:
        swapped = add_noise(VarmaProcess(-ma, -g, noise), signal._cov)
    except NonStationaryError:
        raise UnsupportedModelError(
            "The model has measurement error, differencing and a repeated MA root on the unit "
            "circle, which tsinv cannot merge into one ARMA form. Drop the measurement error or "
            "the differences that the roots cancel."
        ) from None
    seasonal = [(ar, (), period) for ar, _, period in signal._factors[1:]]
    return VarmaProcess(signal._factors[0][0], swapped.ma, swapped.cov, seasonal)
