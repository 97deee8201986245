"""From an unfitted statsmodels model to a fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsinv.data.dataset import read_dataset
from tsinv.errors import DataError, UnsupportedModelError
from tsinv.estimation.problem import Problem
from tsinv.families.base import Model, model_of
from tsinv.interop.recognition import statsmodels_kind
from tsinv.interop.state_space import model_data, on_differences, read_family
from tsinv.interop.stored import stored_variables
from tsinv.model.design import Convention
from tsinv.results.results import Results


def fit(
    model: Any,
    start_params: ArrayLike | None = None,
    fixed_params: Mapping[str, float] | None = None,
    **keywords: Any,
) -> Results[Model]:
    """Fit an unfitted statsmodels model by the exact likelihood.

    The parameters keep their names, order and meaning: SARIMAX's intercept and drift stay inside
    the AR equation, and with ``simple_differencing=True`` the data, and so the forecasts, are
    the differences, while new rows and future exog are passed in levels. The model is not changed.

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

    See Also
    --------
    ARIMA, VARMAX : The same models, built without statsmodels.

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
    problem = read_problem(model)
    fixed = {} if fixed_params is None else problem.read_named(fixed_params, "fixed_params")
    by_name = dict(model._fixed_params or {}) | {problem.names[i]: x for i, x in fixed.items()}
    return model_of(problem).fit(start_params, by_name, **keywords)


def read_problem(model: Any) -> Problem:
    """Read an unfitted ARIMA, SARIMAX or VARMAX, and refuse what tsinv cannot estimate."""
    cls: type = type(model)
    kind = statsmodels_kind(cls)
    if kind not in ("ARIMA", "SARIMAX", "VARMAX"):
        fitted = hasattr(model, "params") and hasattr(model, "model")
        raise UnsupportedModelError(
            f"This is of type {cls.__name__}. Pass an unfitted ARIMA, SARIMAX or VARMAX of "
            f"statsmodels{', such as results.model' if fitted else ''}."
        )
    if model.measurement_error:
        raise UnsupportedModelError(
            "tsinv cannot estimate a model with measurement_error=True. Raise the MA order, which "
            "describes the same series, or fit with statsmodels and pass tsinv the results."
        )
    family = read_family(model, kind)
    if family.design.convention is Convention.HAMILTON:
        raise UnsupportedModelError(
            "tsinv cannot estimate a time trend with hamilton_representation=True, which gives the "
            "trend another meaning. Leave that option out, or use ARIMA's trend."
        )
    if model.data.orig_endog is None:
        raise DataError("remove_data() took the data from this model. Build it again.")
    if getattr(model, "simple_differencing", False):
        family = on_differences(family)
    family = type(family).from_arguments(**family.arguments())  # This checks the limits of size.
    held = model_data(model, family.design, stored_variables(model, model.k_endog, model.k_exog))
    # The rows are read again as a user's are: sorted by their dates, with absent ones filled in.
    exog: np.ndarray | pd.DataFrame | None = held.exog if held.exog.size else None
    if held.exog_names is not None:
        exog = pd.DataFrame(exog, held.labels.index, list(held.exog_names))
    return Problem(family, read_dataset(held.labels.wrap(held.values), exog, family.periods))
