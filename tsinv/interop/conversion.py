"""From a statsmodels model to a fit, and from a fit back to statsmodels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from tsinv.data.dataset import Dataset, read_dataset
from tsinv.data.labels import Labels
from tsinv.errors import DataError, TsinvError, UnsupportedModelError
from tsinv.families.arguments import arima_specification
from tsinv.families.arima.model import ARIMA
from tsinv.families.base import Model
from tsinv.families.varmax.model import VARMAX
from tsinv.interop import specs
from tsinv.kernels.sample import difference
from tsinv.results.results import Results


def fit(
    model: Any,
    start_params: ArrayLike | None = None,
    fixed_params: Mapping[str, float] | None = None,
    **keywords: Any,
) -> Results:
    """Fit an unfitted statsmodels model by the exact likelihood.

    The parameters keep their names, order and meaning: SARIMAX's intercept and drift stay inside
    the AR equation, and with ``simple_differencing=True`` the data, and so the forecasts, are
    the differences. The model is not changed.

    Parameters
    ----------
    model : statsmodels ARIMA, SARIMAX or VARMAX
    start_params, fixed_params, **keywords : optional
        As for `ARIMA.fit`. Parameters held by ``with model.fix_params(...)`` stay fixed too.

    Returns
    -------
    Results
        At the cost of `ARIMA.fit` or `VARMAX.fit`.

    Raises
    ------
    UnsupportedModelError
        For any other object, and for measurement error or regression in the state.

    Examples
    --------
    >>> from statsmodels.tsa.statespace.sarimax import SARIMAX
    >>> y = 10 + tsinv.VarmaProcess(ar=[0.5]).simulate(50_000, 0)
    >>> results = tsinv.fit(SARIMAX(y, order=(1, 0, 0), trend="c"))
    >>> results.param_names, results.params.round(1)
    (['intercept', 'ar.L1', 'sigma2'], array([5. , 0.5, 1. ]))
    """
    if isinstance(model, Model):
        return model.fit(start_params, fixed_params, **keywords)
    given = specs.read_model(model)
    own = _own_model(given)
    fixed = {} if fixed_params is None else own._read_named(fixed_params, "fixed_params")
    fixed_by_name = given.fixed_params | {own._names[i]: value for i, value in fixed.items()}
    return own.fit(start_params, fixed_by_name, **keywords)


def to_statsmodels(results: Results) -> Any:
    model, data, spec = results.model, results.model._data, results.model._spec
    arguments = spec.arguments()
    if isinstance(model, VARMAX):
        kind, data = "VARMAX", _differenced(data, spec.differences, exog_too=False)
        arguments["order"] = spec.p, spec.q
    elif len(spec.periods) > 1:
        raise UnsupportedModelError(
            f"{spec.title()} has {len(spec.periods)} seasonal periods, and statsmodels has one. "
            "Use these results as they are."
        )
    else:
        kind = "SARIMAX" if arguments.pop("trend_in_equation") else "ARIMA"

    exog = data.exog if data.exog.size else None
    if data.exog_names is not None:
        exog = pd.DataFrame(exog, data.labels.index, list(data.exog_names))
    covariance = None
    if results._covariance[0] is not None:
        covariance = results.cov_params()
    lone_column = kind == "VARMAX" and data.labels.ndim == 1
    endog = data.labels.wrap(data.values, columns=data.names if lone_column else None)
    given = specs.ModelSpec(kind, endog, exog, **arguments)
    try:
        return specs.to_statsmodels(given, results._params[: model._shown], covariance)
    except TsinvError:
        raise
    except ValueError as error:
        raise UnsupportedModelError(
            f"statsmodels refuses {spec.title()}: {error} Use these results as they are."
        ) from error


def _own_model(given: specs.ModelSpec) -> Model:
    if given.kind == "VARMAX":
        arguments = given.order, given.trend, given.error_cov_type
        return VARMAX(given.endog, given.exog, *arguments, trend_offset=given.trend_offset)
    data = read_dataset(given.endog, given.exog)
    rest = given.trend, given.trend_offset, given.concentrate_scale, given.trend_in_equation
    spec = arima_specification(given.order, given.seasonal_order, *rest)
    if given.simple_differencing:
        data = _differenced(data, spec.differences, exog_too=True)
        (p, _, q), (P, _, Q, period) = given.order, given.seasonal_order
        spec = arima_specification((p, 0, q), (P, 0, Q, period), *rest)
    return ARIMA._on(data, spec)


def _differenced(data: Dataset, differences: tuple[int, ...], exog_too: bool) -> Dataset:
    lost, old = sum(differences), data.labels
    if old.rows <= lost:
        raise DataError(
            f"Too few rows: differencing takes {lost:,}, and there are {old.rows:,}. Pass a longer "
            "series."
        )
    index = None if old.index is None else old.index[lost:]
    return Dataset(
        difference(data.values, differences),
        Labels(old.rows - lost, old.ndim, index, old.names, old.spacing),
        difference(data.exog, differences) if exog_too else data.exog[lost:],
        data.exog_names,
    )
