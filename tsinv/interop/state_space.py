"""statsmodels' ARIMA, SARIMAX and VARMAX as tsinv's own families, whose parameters are the same.

Every number comes from `results.params`. The model's matrices, and the polynomials that the results
share with it, are overwritten whenever the model is evaluated at other parameters.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import DataError, UnsupportedModelError
from tsinv.families.arguments import ArmaOrders, Factor
from tsinv.families.arima.family import ArimaFamily
from tsinv.families.varmax.family import VarmaxFamily
from tsinv.families.varmax.orders import VectorOrders
from tsinv.interop.stored import stored_data, stored_variables
from tsinv.interop.subject import Subject
from tsinv.kernels.sample import difference
from tsinv.model.design import Convention, Design, Trend
from tsinv.processes.noise import add_noise, add_noise_to_levels
from tsinv.processes.varma import VarmaProcess
from tsinv.results.export import READ_AS_DIFFERENCES


def read_results(results: Any, params: Array, kind: str) -> Subject:
    """Read the results of one of the three. Simple differencing is read as that of the levels."""
    model = results.model
    family, variables = (
        read_family(model, kind),
        stored_variables(model, model.k_endog, model.k_exog),
    )
    if getattr(model, READ_AS_DIFFERENCES, False):
        family = on_differences(family)
    # The variance of a measurement error is last in VARMAX, and next to last in SARIMAX.
    if kind == "VARMAX":
        params, noise = (
            params[: model._params_state_cov.stop],
            params[model._params_state_cov.stop :],
        )
    else:
        params = np.append(params, results.scale) if model.concentrate_scale else params
        if model.measurement_error:
            noise = params[-2:-1] * (params[-1] if model.concentrate_scale else 1.0)
            params = np.delete(params, -2)
    described = family.series_model(params, variables)
    if model.measurement_error:
        process = described.process
        assert isinstance(process, VarmaProcess)
        if kind == "VARMAX" or model.simple_differencing:
            described = described._replace(process=add_noise(process, np.diag(noise)))
        else:
            noisy = add_noise_to_levels(process, noise.item(), family.design.differences)
            described = described._replace(process=noisy)
    return Subject(described, lambda: model_data(model, family.design, variables))


def read_family(model: Any, kind: str) -> ArimaFamily | VarmaxFamily:
    """Return the family of a model, fitted or not. No limit of size applies."""
    source = model._spec_arima if kind == "ARIMA" else model
    marks = source.trend_poly if kind == "ARIMA" else model.polynomial_trend
    trend = Trend(tuple(marks.nonzero()[0].tolist()), int(source.trend_offset))
    if kind == "VARMAX":
        orders = VectorOrders(model.k_ar, model.k_ma, model.error_cov_type == "diagonal")
        return VarmaxFamily(Design((), trend, Convention.EQUATION), orders)
    _refuse_state_regression(model)
    spec, convention = model._spec, Convention.REGRESSION
    factors = [Factor(tuple(spec.ar_lags), model.k_diff, tuple(spec.ma_lags), 1)]
    if model.seasonal_periods > 1:
        lags = tuple(spec.seasonal_ar_lags), model.k_seasonal_diff, tuple(spec.seasonal_ma_lags)
        factors.append(Factor(*lags, int(model.seasonal_periods)))
    if kind == "SARIMAX":
        # A constant has the same meaning in both representations.
        hamilton = model.hamilton_representation and any(trend.powers)
        convention = Convention.HAMILTON if hamilton else Convention.SARIMAX
    options = bool(model.simple_differencing), bool(model.concentrate_scale)
    return _arima_family(tuple(factors), trend, convention, *options)


def on_differences(family: ArimaFamily | VarmaxFamily) -> ArimaFamily | VarmaxFamily:
    """Return the family whose data are the differences, as under simple differencing."""
    if isinstance(family, VarmaxFamily):
        return family
    orders = ArmaOrders.of([factor._replace(d=0) for factor in family.orders.factors])
    design = family.design._replace(
        differences=(), start=0, simple_differences=family.orders.differences
    )
    return replace(family, design=design, orders=orders)


def model_data(model: Any, design: Design, variables: Variables) -> Dataset:
    """Return the levels that a model holds, which are not the user's arrays if it copied them."""
    differences = design.differences + design.simple_differences
    if not (differences and model.simple_differencing and model.endog is not None):
        return stored_data(model, model.endog, model.exog, variables)
    # With simple_differencing the model copies the differences; the levels are the user's own.
    data = stored_data(model, np.asarray(model.data.orig_endog), model.data.orig_exog, variables)
    for levels, kept in ((data.values, model.endog), (data.exog, model.exog)):
        if not levels.size:
            continue
        # The model may have taken its differences in single precision.
        rounding = 2.0 ** (len(differences) - 20) * np.nanmax(np.abs(levels))
        levels, kept = difference(levels, differences), np.asarray(kept, float)
        if levels.shape != kept.shape or not np.allclose(levels, kept, 0, rounding, True):
            raise DataError(
                "The data were changed in place after the model was built, and with "
                "simple_differencing it keeps only their differences. Pass endog and exog."
            )
    return data


@lru_cache(maxsize=256)
def _arima_family(
    factors: tuple[Factor, ...],
    trend: Trend,
    convention: Convention,
    simple: bool,
    concentrate: bool,
) -> ArimaFamily:
    orders = ArmaOrders.of(factors)
    design = Design(orders.differences, trend, convention, simple * sum(orders.differences))
    return ArimaFamily(design, orders, concentrate)


def _refuse_state_regression(model: Any) -> None:
    if model.state_regression:
        option = "time_varying_regression=True"
        raise UnsupportedModelError(
            f"With {option if model.time_varying_regression else 'mle_regression=False'} the "
            "regression coefficients are states, not parameters, so the model has no stationary "
            "ARMA form. Use mle_regression=True and time_varying_regression=False."
        )
