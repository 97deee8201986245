"""From an unfitted statsmodels model to its arguments, and from arguments back to results."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data.indexes import arrange
from tsinv.data.spacing import with_frequency
from tsinv.errors import DataError, SizeLimitError, UnsupportedModelError
from tsinv.interop.recognition import statsmodels_kind
from tsinv.interop.state_space import refuse_state_regression, trend_terms

MAX_FILTER_WORK = 10**13
"""The most rows times states³ that `to_statsmodels` asks of the Kalman filter: some minutes."""
_MAX_SMOOTHED_ENTRIES = 2**23
"""The most rows times states² at which it keeps the smoother's output, a dozen such arrays."""


@dataclass(frozen=True)
class ModelSpec:
    """The arguments of statsmodels' ARIMA, SARIMAX or VARMAX that bear on the exact likelihood."""

    kind: str
    endog: Any
    """In levels, also with simple_differencing."""
    exog: Any
    """Without ARIMA's trend columns."""
    order: tuple[Any, ...]
    seasonal_order: tuple[Any, ...] = (0, 0, 0, 0)
    trend: str | list[int] = "n"
    trend_offset: int = 1
    error_cov_type: str = "unstructured"
    simple_differencing: bool = False
    """If true, SARIMAX's trend starts at the first row of the differences."""
    concentrate_scale: bool = False
    fixed_params: dict[str, float] = field(default_factory=dict)
    """Those of an enclosing `with model.fix_params(...)`."""

    @property
    def trend_in_equation(self) -> bool:
        return self.kind != "ARIMA"


def read_model(model: Any) -> ModelSpec:
    """Read an unfitted ARIMA, SARIMAX or VARMAX, and refuse what tsinv cannot estimate."""
    cls: type = type(model)
    kind = statsmodels_kind(cls)
    if kind not in ("ARIMA", "SARIMAX", "VARMAX"):
        fitted = hasattr(model, "params") and hasattr(model, "model")
        raise UnsupportedModelError(
            f"This is of type {cls.__name__}. Pass an unfitted ARIMA, SARIMAX or VARMAX of "
            f"statsmodels{', such as results.model' if fitted else ''}."
        )
    powers, offset = trend_terms(model, kind == "ARIMA")
    _refuse_options(model, kind, powers)
    if model.data.orig_endog is None:
        raise DataError("remove_data() took the data from this model. Build it again.")
    common: dict[str, Any] = {
        "kind": kind,
        "endog": model.data.orig_endog,
        "exog": _user_exog(model, kind),
        "trend": [int(power in powers) for power in range(powers[-1] + 1)] if powers else "n",
        "trend_offset": offset,
        "fixed_params": dict(model._fixed_params or {}),
    }
    if kind == "VARMAX":
        order = (model.k_ar, model.k_ma)
        return ModelSpec(order=order, error_cov_type=model.error_cov_type, **common)
    return ModelSpec(
        order=tuple(model.order),
        seasonal_order=tuple(model.seasonal_order),
        simple_differencing=bool(model.simple_differencing),
        concentrate_scale=bool(model.concentrate_scale),
        **common,
    )


def to_statsmodels(spec: ModelSpec, params: Array, cov_params: Array | None = None) -> Any:
    """Return statsmodels' results at `params`, from one pass of its Kalman filter.

    `cov_params` becomes their covariance matrix. A large state, as a long period makes it, is
    filtered with `low_memory=True`; past `MAX_FILTER_WORK` it is refused.
    """
    rows, states = len(spec.endog), _state_size(spec)
    if rows * states**3 > MAX_FILTER_WORK:
        raise SizeLimitError(
            f"statsmodels would filter {rows:,} rows with a state of size {states:,}, past the "
            f"limit of {MAX_FILTER_WORK:.0e} for rows times states³. Use tsinv's own results."
        )
    model = _build(spec)
    options: dict[str, Any] = {"cov_type": "none"}
    if cov_params is not None:
        keywords = {
            "custom_cov_type": "oim",
            "custom_cov_params": np.array(cov_params),
            "custom_description": "Covariance matrix from tsinv's exact likelihood.",
        }
        options = {"cov_type": "custom", "cov_kwds": keywords}
    if rows * states**2 > _MAX_SMOOTHED_ENTRIES:
        return model.filter(np.array(params), low_memory=True, **options)
    return model.smooth(np.array(params), **options)


def _refuse_options(model: Any, kind: str, powers: tuple[int, ...]) -> None:
    if model.measurement_error:
        raise UnsupportedModelError(
            "tsinv cannot estimate a model with measurement_error=True. Raise the MA order, which "
            "describes the same series, or fit with statsmodels and pass tsinv the results."
        )
    if kind == "VARMAX":
        return
    refuse_state_regression(model)
    if model.hamilton_representation and any(powers):
        raise UnsupportedModelError(
            "tsinv cannot estimate a time trend with hamilton_representation=True, which gives the "
            "trend another meaning. Leave that option out, or use ARIMA's trend."
        )


def _user_exog(model: Any, kind: str) -> Any:
    if not model.k_exog:
        return None
    exog = model.data.orig_exog
    if kind == "ARIMA":
        pandas = isinstance(exog, pd.DataFrame)
        exog = exog.iloc[:, model.k_trend :] if pandas else exog[:, model.k_trend :]
    return exog


def _state_size(spec: ModelSpec) -> int:
    if spec.kind == "VARMAX":
        return np.shape(spec.endog)[1] * (max(spec.order[0], 1) + spec.order[1])
    *seasonal, period = spec.seasonal_order
    p, d, q = (
        _highest_lag(short) + period * _highest_lag(long)
        for short, long in zip(spec.order, seasonal, strict=True)
    )
    return max(p, q + 1) + (0 if spec.simple_differencing else d)


def _highest_lag(order: Any) -> int:
    if np.ndim(order) == 0:
        return int(order)
    return max(*order, len(order), 0)


def _build(spec: ModelSpec) -> Any:
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.statespace.sarimax import SARIMAX
    from statsmodels.tsa.statespace.varmax import VARMAX

    endog, exog = _with_frequency(spec.endog), _with_frequency(spec.exog)
    if exog is not None:
        # statsmodels refuses a missing regressor even where it has no effect.
        exog = np.nan_to_num(exog) if isinstance(exog, np.ndarray) else exog.fillna(0.0)
    options = {"order": spec.order, "trend": spec.trend, "trend_offset": spec.trend_offset}
    if spec.kind == "VARMAX":
        return VARMAX(endog, exog, error_cov_type=spec.error_cov_type, **options)
    options |= {"seasonal_order": spec.seasonal_order, "concentrate_scale": spec.concentrate_scale}
    if spec.kind == "ARIMA":
        return ARIMA(endog, exog, **options)
    return SARIMAX(endog, exog, simple_differencing=spec.simple_differencing, **options)


def _with_frequency(table: Any) -> Any:
    """Return a copy, with `freq` set on its dates so that statsmodels can continue them."""
    if not isinstance(table, pd.Series | pd.DataFrame):
        return None if table is None else np.array(table, float)
    table = table.copy()
    if isinstance(table.index, pd.DatetimeIndex) and table.index.freq is None:
        spacing = arrange(table.index).spacing
        if spacing is not None:
            table.index = with_frequency(table.index, spacing.step)
    return table
